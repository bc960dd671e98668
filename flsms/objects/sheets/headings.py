"""Finding the header of a table, and what each of its headings means."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from flsms.objects.labels import DIMS, NAMED_DIMS, tidy
from flsms.objects.sheets.grid import Grid
from flsms.objects.slots import Slot

# For each unit of a slot, the ways to write it. The first is ours.
UNITS = {
    "1000": ("thousands", "thousand", "1000", "1000s", "000", "000s", "10_3", "1e3"),
    "t": ("tonnes", "t", "tonne", "tons"),
    "kg": ("kg", "kilograms"),
    "mm": ("mm", "millimetres", "millimeters"),
    "year": ("years", "year"),
}
_ALIASES = {
    **{"quarter": "season", "fleet": "survey", "stock": "species", "name": "survey"},
    **{"year_age": "year", "age_year": "age", "years": "year", "ages": "age", "data": "value"},
}
_REMARK = re.compile(r"(remark|comment|note|source|meaning|description|unit|readme|read_me|unnamed)s?(_.*|\d*)")
_WITH_UNITS = re.compile(r"(.+?)\s*(?:[\[(](.*)[\])]|\.\.(\w+)\.)")  # the last is what R makes of the first
_ACROSS = re.compile(r"(?:age|year|[axy])?[ _.]?(\d+)(?:\.0)?(\+?)", re.IGNORECASE)
_DEEPEST = 50  # rows in which the header is looked for
FIRST_YEAR = 1000  # a smaller number in a heading is an age


@dataclass(frozen=True)
class Schema:
    """The columns that a table may have."""

    labels: tuple[str, ...]
    slots: Mapping[str, Slot]

    def dtype(self, name: str) -> type:
        if name in self.slots:
            return self.slots[name].dtype
        return object if name in ("iter", "entry") else str if name in NAMED_DIMS or name not in DIMS else int

    def lookup(self, word: str) -> str | None:
        """The column that a folded word names."""
        known = (*self.labels, *self.slots)
        return next((name for name in (word, _ALIASES.get(word)) if name in known), None)


class Heading(NamedTuple):
    text: str
    name: str | None = None  # of a label or slot
    units: str = ""
    across: int | None = None  # the age or year above a column of a year-by-age table
    plus: bool = False


def fold(text: Any) -> str:
    """A heading or the name of a sheet, without its case and punctuation."""
    return re.sub(r"[\W_]+", "_", tidy(text).casefold()).strip("_")


def is_remark(text: str) -> bool:
    return text.startswith(("#", "_")) or bool(_REMARK.fullmatch(fold(text)))


def read_heading(cell: Any, schema: Schema) -> Heading:
    text = tidy(cell)
    if is_remark(text):
        return Heading(text)
    if across := _ACROSS.fullmatch(text):
        return Heading(text, across=int(across[1]), plus=bool(across[2]))
    if parts := _WITH_UNITS.fullmatch(text):
        return Heading(text, schema.lookup(fold(parts[1])), tidy(parts[2] or parts[3] or ""))
    return Heading(text, schema.lookup(fold(text)))


def find_header(grid: Grid, schema: Schema) -> tuple[int, list[Heading]] | None:
    """The first row that names the most columns, and its headings. Whatever stands above it is a title."""
    rows = np.flatnonzero(grid.filled.any(axis=1))[:_DEEPEST].tolist()
    found = {row: _headings(grid, row, schema) for row in rows}
    best = max(found, key=lambda row: merit(found[row]), default=None)
    if best is None or not merit(found[best]):
        return None
    return best, _with_corner(found[best])


def _headings(grid: Grid, row: int, schema: Schema) -> list[Heading]:
    cells = zip(grid.cells[row], grid.filled[row], strict=True)
    return [read_heading(cell, schema) if filled else Heading("") for cell, filled in cells]


def merit(headings: list[Heading]) -> int:
    """How many columns a row names. All the ages or years along its top count as one."""
    names = {heading.name for heading in _with_corner(headings)} - {None}
    return len(names) + bool(names & {"age", "year"} and any(heading.across is not None for heading in headings))


def _with_corner(headings: list[Heading]) -> list[Heading]:
    """R and pandas leave the corner of a matrix empty. Ages along its top mean years down its side."""
    corner, *rest = headings
    across = [heading.across for heading in rest if heading.text]
    if (corner.text and not corner.text.startswith("Unnamed")) or len(across) < 2 or across[0] is None:
        return headings
    if across != list(range(across[0], across[0] + len(across))):
        return headings
    return [Heading(corner.text, "year" if across[0] < FIRST_YEAR else "age"), *rest]


def wrong_units(heading: Heading, slot: Slot) -> str | None:
    """What is wrong with the units in a heading. Nothing is converted, so they must be the slot's."""
    given = fold(heading.units).removeprefix("in_")
    if slot.units in UNITS and heading.units and given not in UNITS[slot.units]:
        return f"{heading.name} must be in {UNITS[slot.units][0]}, not in {heading.units}"
    if slot.upper < 2 and (heading.units == "%" or given in ("percent", "per_cent") or heading.text.endswith("%")):
        return f"{heading.name} must be a share of 1, not per cent"
    return None
