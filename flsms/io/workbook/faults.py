"""Tracing a fault that the classes find back to its sheet and cell."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from flsms.io.workbook.layout import SCHEMAS
from flsms.io.workbook.parts import Parts
from flsms.objects import InputError, Stomachs
from flsms.objects.diet import entry_faults, name_entries
from flsms.objects.labelled import range_faults
from flsms.objects.sheets.grid import first_few
from flsms.objects.sheets.table import Table

# How a message names the column that holds an unknown name.
_HOLDERS = {"a survey's": "surveys", "the stomachs'": "stomachs", "the food web's": "food_web"}


def within_part(error: InputError, parts: Parts, part: str, survey: str) -> list[str]:
    """The faults of one part, or of one survey, each with its place."""
    tables = [table.where(table["survey"] == survey) if survey else table for table in parts.tables[part]]
    tables = [table for table in tables if table.rows.size]
    if cells := [fault for table in tables for fault in _out_of_range(table, part)]:
        return cells
    if part == "stomachs" and error.problems[0].startswith("stomachs:"):
        return list(_stomach_faults(parts))
    return [f"{_place(problem, tables, survey)}: {problem}" for problem in error.problems]


def _out_of_range(table: Table, part: str) -> Iterator[str]:
    for name, slot in SCHEMAS[part].slots.items():
        if name in table and slot.dims and slot.dtype in (float, int):
            for fault, mask, hint in range_faults(slot, table[name]):
                text = f"{name} ({slot.long_name}) {fault}"
                yield from first_few([f"{table.place(name, i)}: {text}{hint}" for i in np.flatnonzero(mask)])


def _stomach_faults(parts: Parts) -> Iterator[str]:
    assert parts.stomachs is not None
    frame = parts.stomachs.assign(**{k: v for k, v in Stomachs._DEFAULTS.items() if k not in parts.stomachs})
    frame = frame.astype({name: int for name in frame if Stomachs.SLOTS[str(name)].dtype is int})
    entries = xr.Dataset({name: ("entry", column.to_numpy()) for name, column in frame.items()})
    records = [(table, record) for table in parts.tables["stomachs"] for record in range(table.rows.size)]
    for fault, mask in entry_faults(entries).items():
        if mask.any():
            table, record = records[mask.argmax()]
            column = next((word for word in fault.split() if word in table), "prey")
            yield f"{table.place(column, record)}: {fault}: {name_entries(entries, mask)}"


def _place(problem: str, tables: Sequence[Table], survey: str) -> str:
    """The label beyond a gap, the row of a survey or species, or else the sheets of the part."""
    if gap := re.match(r"(age|year) (\d+) is missing from the labels", problem):
        dim = gap[1]
        beyond = min(label for table in tables if dim in table for label in table[dim] if label > int(gap[2]))
        return first_cell(tables, dim, beyond) or ""
    fewest = sorted(tables, key=lambda table: table.rows.size)
    cell = first_cell(fewest, "survey", survey) or first_cell(fewest, "species", problem.partition(":")[0])
    return cell or ", ".join(table.grid.source for table in tables)


def first_cell(tables: Sequence[Table], column: str, value: object) -> str | None:
    for table in tables:
        if column in table and (found := table[column] == value).any():
            return table.place(column, found.argmax())
    return None


def across_parts(problem: str, parts: Parts) -> str:
    """A fault of the whole model, with the cell of the name or the option that it is about."""
    place = _unknown_name(problem, parts) or _option(problem, parts)
    return f"{place}: {problem}" if place else problem


def _unknown_name(problem: str, parts: Parts) -> str | None:
    for owner, part in _HOLDERS.items():
        if found := re.match(rf"{owner} (\w+): ['\"]?(.*?)['\"]? is not one of", problem):
            value = int(found[2]) if found[1] == "season" else found[2]
            return first_cell(parts.tables[part], found[1], value)
    return None


def _option(problem: str, parts: Parts) -> str | None:
    for path, place in parts.option_places.items():
        if problem.startswith(f"control.{path[0]}: {path[1]!r}" if path[1:] else "\0"):
            return place
        if re.search(rf"\b{re.escape(path[-1])}\b", problem) and (len(path) == 1 or f"{path[1]}:" in problem):
            return place
    if survey := re.match(r"survey (.*?): ", problem):
        return first_cell(sorted(parts.tables["surveys"], key=lambda table: table.rows.size), "survey", survey[1])
    return None
