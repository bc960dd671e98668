"""Reading whatever tables a workbook or folder holds, be they a whole model or a piece of one."""

import difflib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from flsms.io.result_sets import outdated
from flsms.io.workbook.files import read_grids
from flsms.io.workbook.layout import ARRAYS, FORMAT, GUIDE, SCHEMAS
from flsms.io.workbook.naming import Role, role_by_name, role_of
from flsms.io.workbook.options import read_options
from flsms.objects import Assessment
from flsms.objects.diet import stomach_entries
from flsms.objects.errors import InputError, raise_problems
from flsms.objects.notices import Serious
from flsms.objects.sheets.arrays import assemble
from flsms.objects.sheets.grid import Grid
from flsms.objects.sheets.headings import find_header, fold, is_remark
from flsms.objects.sheets.numbers import is_number
from flsms.objects.sheets.parse import parse
from flsms.objects.sheets.surveys import read_surveys
from flsms.objects.sheets.table import Table

# The column that the name of a sheet can stand in for.
_OWNERS = {"surveys": "survey", "food_web": "predator"}


@dataclass
class Parts:
    """What `read_parts` found. Its docstring describes the fields."""

    arrays: dict[str, xr.Dataset] = field(default_factory=dict)
    surveys: dict[str, xr.Dataset] = field(default_factory=dict)
    stomachs: pd.DataFrame | None = None
    options: dict[str, Any] = field(default_factory=dict)
    name: str = ""
    notices: list[str] = field(default_factory=list)
    tables: dict[str, list[Table]] = field(default_factory=dict)
    option_places: dict[tuple[str, ...], str] = field(default_factory=dict)


def read_parts(path: str | os.PathLike[str], model: Assessment | None = None) -> Parts:
    """Read the tables of a workbook, a folder or one CSV file, without asking for a whole model.

    Parameters
    ----------
    path : str or path-like
        An .xlsx workbook, a folder of CSV files, or one such file.
    model : Assessment, optional
        The model that the tables are meant for. The name of a sheet may then name its species and surveys, and the
        rows of its other predators go to "predators" even if they stand among those of the stocks.

    Returns
    -------
    Parts
        It has only what the tables give: no default is filled in, and no range is checked.

        arrays : dict of str to Dataset
            By the name of the argument of `Assessment`: "stocks", "predators", "food_web", "stomach_key" and
            "length_key". Each variable is a slot, in floats, with NaN for a blank or absent cell. It has those of
            its dimensions for which its tables have a column.
        surveys : dict of str to Dataset
            The same for each survey, by name. The attributes are `name` and those that are given, such as `species`
            and `startf`. `FLIndex(data)` makes the survey. `index` is not computed from `catch_n` and `effort`.
        stomachs : DataFrame or None
            A row for each entry and a column for each slot that is given, ready for `Stomachs.from_dataframe`.
        options : dict
            Checked arguments for `Control`, or for `Assessment.with_control`.
        name : str
            The title of the model, or "".
        notices : list of str
            What was not used, or was guessed. Those that may change a result are `Serious`.
        tables, option_places
            Where each value stood, for messages.

    Raises
    ------
    InputError
        If a cell cannot be read, or two cells disagree. It names the sheet and the cell.
    """
    parts = Parts()
    grids = read_grids(Path(path))
    parts.notices += [Serious(f"{g.source} is empty") for g in grids if not g.filled.any() and role_by_name(g.name)]
    grids = [grid for grid in grids if grid.filled.any()]
    grids = [grid for grid in grids if (not is_remark(grid.name) and fold(grid.name) != GUIDE) or len(grids) == 1]
    roles = {grid: role_of(grid, alone=len(grids) == 1) for grid in grids}
    _read_about(parts, [grid for grid, role in roles.items() if role and role.part == "about"])
    found = _parsed({grid: role for grid, role in roles.items() if role and role.part != "about"}, parts.notices)
    parts.notices += [_strange_sheet(grid) for grid, role in roles.items() if role is None]
    if not found:
        raise InputError([f"{path} holds no table of a model", *parts.notices])
    for role, table in _with_owners(found, model, parts.notices):
        parts.tables.setdefault(role.part, []).append(table)
    if model and model.predators:
        _move_other_predators(parts.tables, model.predators.names)
    _assemble(parts)
    return parts


def _read_about(parts: Parts, grids: list[Grid]) -> None:
    """A sheet of this name without items and values is the user's own, and holds remarks."""
    tables = [parse(grid, SCHEMAS["about"]) for grid in grids if find_header(grid, SCHEMAS["about"])]
    for table in (table for table in tables if "item" in table and "value" in table):
        parts.tables.setdefault("about", []).append(table)
        for record, (item, value) in enumerate(table.values[["item", "value"]].fillna("").to_numpy()):
            if fold(item) == "format" and not re.fullmatch(rf"{FORMAT}([.,]0*)?", value):
                raise InputError(
                    f"{table.place('value', record)}: the tables have format {value}, "
                    f"and this version of flsms reads format {FORMAT}; a newer one may read them"
                )
            if fold(item) == "name":
                parts.name = value
            elif fold(item) in ("warning", "notice"):
                parts.notices.append(Serious(value) if fold(item) == "warning" else value)
            elif fold(item) != "format" and not is_remark(item):
                parts.notices.append(f"not used: {table.place('item', record)}, {item!r}")


def _strange_sheet(grid: Grid) -> str:
    """It is serious if the sheet has numbers, unless they are the results of a fit."""
    text = (
        f"not used: {grid.source}, as its name starts with no slot and none of {', '.join(SCHEMAS)}; "
        "start it with # if it holds remarks"
    )
    result = outdated({"summary.out"})(grid.source.lower())
    return Serious(text) if not result and any(map(is_number, grid.cells[grid.filled])) else text


def _parsed(roles: dict[Grid, Role], notices: list[str]) -> list[tuple[Role, Table]]:
    """The tables that have rows. One error names the faults of all sheets."""
    found = []
    faults: list[str] = []
    for grid, role in roles.items():
        try:
            table = parse(grid, SCHEMAS[role.part], role.slot)
        except InputError as error:
            faults += error.problems
            continue
        notices += [*table.notices, *(_strange_column(table, heading, role.part) for heading in table.unknown)]
        if role.guessed:
            notices.append(f"{grid.source} is read as {role.part}, going by its columns")
        if table.rows.size:
            found.append((role, table))
        elif role.part != "options":
            notices.append(Serious(f"{grid.source} has a header, but no rows"))
    raise_problems(faults)
    return found


def _strange_column(table: Table, heading: str, part: str) -> str:
    """A heading that is near a known one is more likely a slip than a remark."""
    known = [name for name in (*SCHEMAS[part].labels, *SCHEMAS[part].slots) if name not in table]
    near = difflib.get_close_matches(fold(heading.partition("[")[0]), known, n=1, cutoff=0.7)
    text = f"not used: the column {heading!r} of {table.grid.source}"
    return Serious(f"{text}; is it meant to be {near[0]}?") if near else text


def _with_owners(
    found: list[tuple[Role, Table]], model: Assessment | None, notices: list[str]
) -> Iterator[tuple[Role, Table]]:
    """Give each table without a column of species, or of surveys, the one that its name gives."""
    names = [*model.control.stocks, *model.control.predators, *model.indices] if model else []
    names += [role.rest for role, table in found if role.slot and "species" not in table and "survey" not in table]
    names += [name for _, t in found for key in ("species", "survey") if key in t for name in t.values[key].dropna()]
    known = {fold(name): name for name in dict.fromkeys(names)}
    for role, table in found:
        owner = _OWNERS.get(role.part, "species")
        if owner in SCHEMAS[role.part].labels and owner not in table:
            if role.rest and fold(role.rest) in known:
                table = table.with_column(owner, known[fold(role.rest)])
            elif owner == "survey":
                raise InputError(f"{table.grid.source} needs a column 'survey', or the survey's name in its own")
            elif role.rest and not fold(role.rest).startswith(("by_", "constants")):
                text = f"{table.grid.source} names no {owner}, so its values hold for all"
                misspelt = difflib.get_close_matches(fold(role.rest), known, cutoff=0.7)
                notices.append(Serious(text) if misspelt else text)
        yield role, table


def _move_other_predators(tables: dict[str, list[Table]], names: tuple[str, ...]) -> None:
    for table in tables.pop("stocks", []):
        theirs = table.values.reindex(columns=["species"])["species"].isin(names).to_numpy()
        if not theirs.all():
            tables.setdefault("stocks", []).append(table.where(~theirs))
        if theirs.any():
            moved = table.where(theirs)
            foreign = [name for name in moved.values if SCHEMAS["predators"].lookup(str(name)) is None]
            raise_problems(
                f"{moved.place(str(name), moved.values[name].notna().argmax())}: an other predator has no {name}"
                for name in foreign
                if moved.values[name].notna().any()
            )
            tables.setdefault("predators", []).append(moved.without(map(str, foreign)))


def _assemble(parts: Parts) -> None:
    tables = parts.tables
    parts.arrays = {name: assemble(tables[name], kind.SLOTS) for name, kind in ARRAYS.items() if name in tables}
    parts.surveys = read_surveys(tables.get("surveys", []), SCHEMAS["surveys"])
    parts.stomachs = stomach_entries(tables["stomachs"]) if "stomachs" in tables else None
    parts.options, parts.option_places = read_options(tables.get("options", []), parts.notices)
