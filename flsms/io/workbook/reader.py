"""Reading a whole model from tables."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import xarray as xr

from flsms.io.workbook.doubts import doubts
from flsms.io.workbook.faults import across_parts, within_part
from flsms.io.workbook.files import OTHER_WORKBOOKS, WORKBOOKS, csv_files
from flsms.io.workbook.layout import PARTS, SCHEMAS
from flsms.io.workbook.naming import role_by_name
from flsms.io.workbook.parts import Parts, read_parts
from flsms.objects import Assessment, Control, FLIndex, InputError
from flsms.objects.errors import raise_problems
from flsms.objects.notices import ranked


def read_tables(path: str | os.PathLike[str]) -> Assessment:
    """Read a whole model from an Excel workbook, or from a folder of CSV files.

    The name of a sheet or file starts with the part that it holds, such as "stocks", "surveys" or "stomachs". A
    year-by-age table is named after its slot and species, as in "catch_n Herring". The manual's page on tables lists
    the sheets and their columns, and `write_tables` writes a model to start from.

    Tables are read as people save them: with semicolons and decimal commas, headings in any case, a title above the
    header, empty rows and columns of remarks. A blank is a missing value.

    Parameters
    ----------
    path : str or path-like
        The .xlsx file or the folder.

    Returns
    -------
    Assessment
        Its ``notices`` name the sheets and columns that were not used.

    Raises
    ------
    InputError
        If a value cannot be read, can be read in two ways, or is impossible. It names the sheet and the cell.

    See Also
    --------
    flsms.write_tables : Write such tables.

    Examples
    --------
    >>> flsms.write_tables(flsms.demo(), "demo")
    >>> flsms.read_tables("demo").stocks.names
    ('Cod', 'Herring', 'Sprat')
    """
    parts = read_parts(path)
    try:
        model = _assessment(parts, parts.name if "about" in parts.tables else Path(path).resolve().stem)
    except InputError as error:  # a sheet or column that was passed over is the likely cause
        unused = [notice for notice in parts.notices if notice.startswith("not used")]
        raise InputError([*error.problems, *unused]) from None
    return model.replace(notices=ranked([*parts.notices, *doubts(parts, model)]))


def holds_tables(path: Path) -> bool:
    """Whether a RUN is a workbook, or a folder with a table of stocks."""
    if not path.is_dir():
        return path.suffix.lower() in (*WORKBOOKS, *OTHER_WORKBOOKS)
    roles = (role_by_name(file.stem) for file in csv_files(path))
    return any(role.part in ("about", "stocks") for role in roles if role)


def _assessment(parts: Parts, name: str) -> Assessment:
    if "stocks" not in parts.arrays:
        raise InputError("there is no table of stocks; its sheet or file must have a name that starts with 'stocks'")
    built: dict[tuple[str, str], Any] = {}
    faults: list[str] = []
    for (part, survey), data in _datasets(parts).items():
        try:
            built[part, survey] = FLIndex(data) if survey else PARTS[part](data)
        except InputError as error:
            faults += within_part(error, parts, part, survey)
    raise_problems(faults)
    indices = [index for (_, survey), index in built.items() if survey]
    others = {part: member for (part, survey), member in built.items() if not survey}
    try:
        return Assessment(indices=indices, control=Control(**parts.options), name=name, **others)
    except InputError as error:
        raise InputError(across_parts(problem, parts) for problem in error.problems) from None


def _datasets(parts: Parts) -> dict[tuple[str, str], xr.Dataset]:
    """By part and survey, with the attributes that the tables give."""
    found = {(part, ""): data for part, data in parts.arrays.items()}
    found |= {("surveys", name): data for name, data in parts.surveys.items()}
    if parts.stomachs is not None:
        found["stomachs", ""] = xr.Dataset({name: ("entry", v.to_numpy()) for name, v in parts.stomachs.items()})
    for part, survey, slot, attribute, value in _attributes(parts):
        data = found.get((part, survey))
        if data is not None and (not slot or slot in data):  # what it describes may have been deleted
            (data[slot] if slot else data).attrs.setdefault(attribute, value)
    return found


def _attributes(parts: Parts) -> Iterator[tuple[Any, ...]]:
    for table in parts.tables.get("attributes", []):
        rows = table.values.reindex(columns=[*SCHEMAS["attributes"].slots]).astype(object).fillna("").to_numpy()
        for record, (*keys, text) in enumerate(rows):
            try:
                (value,) = json.loads(text)
            except (ValueError, TypeError):
                raise InputError(f'{table.grid.place(table.rows[record], 0)}: its value must be like ["kg"]') from None
            yield *keys, value
