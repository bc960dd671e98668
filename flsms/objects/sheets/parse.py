"""From raw cells to a long table of typed columns."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from flsms.objects.errors import InputError, raise_problems
from flsms.objects.labels import is_blank, tidy
from flsms.objects.notices import Serious
from flsms.objects.sheets.grid import Grid, first_few
from flsms.objects.sheets.headings import FIRST_YEAR, Heading, Schema, find_header, is_remark, read_heading, wrong_units
from flsms.objects.sheets.numbers import Notation, is_number
from flsms.objects.sheets.table import Table

_NUMERIC = ("floating", "integer", "mixed-integer-float", "boolean")
_PLUS_AGE = re.compile(r"\d+ ?\+")


def parse(grid: Grid, schema: Schema, slot: str | None = None) -> Table:
    """Read a long or a year-by-age table. `slot` says what the second holds, or a column headed "value"."""
    found = find_header(grid, replace(schema, labels=(*schema.labels, "value")) if slot else schema)
    if found is None:
        raise InputError(f"{grid.source} has no header that names a column, such as {', '.join(schema.labels[:6])}")
    header, headings = found
    headings = [heading._replace(name=slot) if slot and heading.name == "value" else heading for heading in headings]
    rows, notices = _body(grid, header, headings)
    raise_problems([*_heading_faults(grid, header, headings, schema), *_shifted(grid, header, headings, rows)])
    columns = {heading.name: np.full(rows.size, place) for place, heading in enumerate(headings) if heading.name}
    across = {place: h for place, h in enumerate(headings) if h.across is not None}
    if not across or len({"age", "year"} & set(columns)) != 1:
        table = _typed(grid, schema, rows, columns)
        across = {}
    else:
        table = _lengthened(grid, schema, rows, columns, across, _slot_of(grid, header, schema, slot))
    unused = [h.text for place, h in enumerate(headings) if h.text and not h.name and place not in across]
    return replace(table, unknown=tuple(text for text in unused if not is_remark(text)), notices=tuple(notices))


def _body(grid: Grid, header: int, headings: list[Heading]) -> tuple[np.ndarray, list[str]]:
    """The rows of data, and notices on those that are left out or cut short."""
    used = np.flatnonzero([bool(heading.name) or heading.across is not None for heading in headings])
    counts = grid.filled[:, used].sum(axis=1)
    rows = header + 1 + np.flatnonzero(counts[header + 1 :])
    repeats = pd.DataFrame(grid.cells[np.ix_(rows, used)]).eq(grid.cells[header, used]).all(axis=1)
    rows = rows[~repeats.to_numpy()]
    comments = [int(row) for row in rows if grid.index is None and _is_comment(grid.cells[row, 0], counts[row])]
    kept = np.setdiff1d(rows, comments).tolist()
    notices = []
    if hidden := [row for row in comments if counts[row] > 1]:
        notices.append(f"not used: {len(hidden)} row(s) that start with #, from {grid.place(hidden[0], 0)}")
    # In a table of species alone, a last row with only a text would be a species.
    dated = used.size > 2 and any(heading.name in ("age", "year") for heading in headings)
    while dated and kept and counts[kept[-1]] == 1 and _starts_with_text(grid, kept[-1]):
        notices.append(f"not used: {grid.place(kept.pop(), 0)}, which is taken for a footnote")
    return np.array(kept, int), [*notices, *_lost_values(grid, header, used, kept)]


def _is_comment(first: Any, count: int) -> bool:
    return isinstance(first, str) and (first.startswith("# ") or (count == 1 and first.startswith("#")))


def _starts_with_text(grid: Grid, row: int) -> bool:
    return bool(grid.filled[row, 0]) and not is_number(grid.cells[row, 0])


def _lost_values(grid: Grid, header: int, used: np.ndarray, rows: list[int]) -> Iterator[str]:
    if above := [row for row in range(header) if sum(map(is_number, grid.cells[row, used])) > 1]:
        yield Serious(f"not used: the numbers above the header, from {grid.place(above[0], 0)}")
    if short := [row for row in rows if grid.widths and grid.widths[row] <= used[-1]]:
        where = grid.place(short[0], grid.widths[short[0]])
        yield Serious(f"{where}: {len(short)} row(s) end before the header does; the rest is taken as blank")


def _heading_faults(grid: Grid, header: int, headings: list[Heading], schema: Schema) -> Iterator[str]:
    seen = set()
    for place, heading in enumerate(headings):
        key = heading.name or heading.across
        if key is not None and key in seen:
            yield f"{grid.source} has two columns named {key!r}; the second is {grid.spot(header, place)}"
        seen.add(key)
        if heading.name in schema.slots and (fault := wrong_units(heading, schema.slots[str(heading.name)])):
            yield f"{grid.place(header, place)}: {fault}"


def _shifted(grid: Grid, header: int, headings: list[Heading], rows: np.ndarray) -> Iterator[str]:
    """Values under no heading. They are the mark of a lost heading, or of a number that its comma has split."""
    if grid.separator == "," and rows.size:
        usual = max(grid.widths[header], min(grid.widths[row] for row in rows))
        advice = "the row has more fields than the header; a decimal comma needs quotes, or semicolons between fields"
        yield from first_few([f"{grid.place(row, usual)}: {advice}" for row in rows if grid.widths[row] > usual])
    for place, heading in enumerate(headings):
        if place and not heading.text:  # R and pandas number the rows in the first column
            numbers = [row for row in rows[grid.filled[rows, place]] if is_number(grid.cells[row, place])]
            if numbers:
                yield f"{grid.place(numbers[0], place)}: this number stands in a column without a heading"


def _slot_of(grid: Grid, header: int, schema: Schema, slot: str | None) -> str:
    """What a year-by-age table holds: `slot`, or else the one that its title names."""
    titles = [read_heading(cell, schema) for cell in grid.cells[:header][grid.filled[:header]]]
    for title in (title for title in titles if title.name in schema.slots):
        fault = wrong_units(title, schema.slots[str(title.name)])
        if slot not in (None, title.name):
            fault = f"its title names {title.name}, but it is read as {slot}"
        if fault:
            raise InputError(f"{grid.source}: {fault}")
        slot = title.name
    if slot is None:
        raise InputError(
            f"{grid.source} is a year-by-age table, so its name or its title must be that of the slot it holds, "
            f"such as {next(iter(schema.slots))}"
        )
    return slot


def _lengthened(
    grid: Grid, schema: Schema, rows: np.ndarray, columns: dict[str, np.ndarray], across: dict[int, Heading], slot: str
) -> Table:
    """A year-by-age table, with a record for each cell."""
    dim = "age" if "year" in columns else "year"
    labels = np.array([heading.across for heading in across.values()], float)
    if slot in columns or ((labels < FIRST_YEAR) != (dim == "age")).any():
        raise InputError(f"{grid.source}: a year-by-age table has years down its side and ages on top, or the reverse")
    places = {name: np.repeat(column, len(across)) for name, column in columns.items()}
    table = _typed(grid, schema, np.repeat(rows, len(across)), places | {slot: np.tile(list(across), rows.size)})
    table = table.with_column(dim, np.tile(labels, rows.size))
    plus = np.tile([heading.plus for heading in across.values()], rows.size)
    return _with_plus_group(table, schema, plus & ~np.isnan(table[slot]))


def _with_plus_group(table: Table, schema: Schema, plus: np.ndarray) -> Table:
    """An age such as "4+" says that there is a plus group."""
    if not plus.any() or "plus_group" not in schema.slots or "plus_group" in table:
        return table
    return table.with_column("plus_group", np.where(plus, 1.0, np.nan))


def _typed(grid: Grid, schema: Schema, rows: np.ndarray, columns: dict[str, np.ndarray]) -> Table:
    cells = {name: grid.cells[rows, places] for name, places in columns.items()}
    texts = (cell for name in cells if schema.dtype(name) is not str for cell in set(cells[name]))
    notation = Notation(texts, grid.separator if grid.index is None else ",")  # Python has decimal points
    table = Table(grid, pd.DataFrame(index=range(rows.size)), rows, pd.DataFrame(columns))
    plus = np.zeros(rows.size, bool)
    if "age" in cells and (older := [cell for cell in set(cells["age"]) if _PLUS_AGE.fullmatch(tidy(cell))]):
        plus = pd.Series(cells["age"]).isin(older).to_numpy()
        cells["age"][plus] = [tidy(cell).rstrip("+") for cell in cells["age"][plus]]
    faults: list[str] = []
    for name in cells:
        values, wrong = _column(cells[name], schema.dtype(name), notation)
        faults += first_few([f"{table.place(name, record)}: {name} {fault}" for record, fault in wrong.items()])
        table = table.with_column(name, values)
    raise_problems(faults)
    return _with_plus_group(table, schema, plus)


def _column(cells: np.ndarray, dtype: type, notation: Notation) -> tuple[Any, dict[int, str]]:
    """The values of a column, and what is wrong with any of them."""
    if dtype is object and all(map(is_number, set(cells[~pd.isna(cells)]) - {""})):
        dtype = int
    if dtype in (str, object):
        texts = np.array([cell if isinstance(cell, str) else _name(cell) for cell in cells], object)  # True is not 1
        return pd.Series(_each(texts, _name, object)[0], dtype=object), {}
    wrong: dict[int, str] = {}
    if pd.api.types.infer_dtype(cells) in _NUMERIC:
        values = np.where(pd.isna(cells), np.nan, cells).astype(float)
    else:
        values, wrong = _each(cells, lambda cell: notation.number(cell, truth=dtype is bool), float)
    if dtype is not float:
        good = np.isin(values, (0, 1)) if dtype is bool else np.isfinite(values) & (values == np.round(values))
        rule = "be true or false" if dtype is bool else "hold whole numbers"
        wrong |= {int(i): f"must {rule}, not {values[i]:g}" for i in np.flatnonzero(~good & ~np.isnan(values))}
    return values, wrong


def _each(cells: np.ndarray, read: Callable[[Any], Any], dtype: type) -> tuple[np.ndarray, dict[int, str]]:
    """Read each distinct cell once."""
    codes, distinct = pd.factorize(cells)
    values: np.ndarray = np.full(len(distinct) + 1, np.nan, dtype)  # the code of a blank is -1
    faults = {}
    for code, cell in enumerate(distinct):
        try:
            values[code] = read(cell)
        except ValueError as error:
            faults[code] = str(error)
    return values[codes], {int(i): faults[codes[i]] for i in np.flatnonzero(np.isin(codes, list(faults)))}


def _name(cell: Any) -> Any:
    if is_blank(cell):
        return np.nan
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else tidy(cell)
