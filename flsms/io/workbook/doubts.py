"""Tables that make a valid model, but probably not the one that was meant."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from flsms.io.workbook.faults import first_cell
from flsms.io.workbook.layout import SCHEMAS
from flsms.io.workbook.parts import Parts
from flsms.objects import Assessment, FLIndex
from flsms.objects.labelled import name_cells
from flsms.objects.notices import Serious
from flsms.objects.sheets.headings import fold
from flsms.objects.sheets.table import Table

_AMOUNTS = ("1000", "t")  # units of what is not the same for a year as for each of its seasons


def doubts(parts: Parts, model: Assessment) -> Iterator[str]:
    for part, data in parts.arrays.items():
        yield from _spread(parts.tables[part], data, part)
        yield from _alike([str(name) for name in data.indexes.get("species", ())], part)
        yield from _strays(parts.tables[part], data, model)
        if "min_age" in SCHEMAS[part].slots:
            yield from _beyond_ages(parts.tables[part], getattr(model, part).data)
    yield from _alike(list(parts.surveys), "surveys")
    for name, data in parts.surveys.items():
        yield from _lost_catches(data, model.indices[name])


def _spread(tables: Sequence[Table], data: xr.Dataset, part: str) -> Iterator[str]:
    """Values that are repeated along a dimension, because their table lacks a column that one would expect."""
    for table in tables:
        for name in (str(name) for name in data if name in table and not np.isnan(table[str(name)]).all()):
            expected = ("species", "age", "year", "season") if name == "catch_n" else data[name].dims
            lacking = " and ".join(str(dim) for dim in expected if dim not in table and data.sizes.get(dim, 1) > 1)
            if lacking:
                text = f"{table.grid.source} has no column of {lacking}, so each {name} in it holds for every one"
                yield Serious(text) if SCHEMAS[part].slots[name].units in _AMOUNTS else text


def _alike(names: Sequence[str], part: str) -> Iterator[str]:
    seen: dict[str, str] = {}
    for name in names:
        if seen.setdefault(fold(name), name) != name:
            yield Serious(f"{part}: there are both {seen[fold(name)]!r} and {name!r}, which are taken to differ")


def _strays(tables: Sequence[Table], data: xr.Dataset, model: Assessment) -> Iterator[str]:
    """A slip in a name, or a row of totals, makes a species that has next to no data."""
    numbers = next((data[name] for name in ("catch_n", "stock_n") if name in data), None)
    for name in data.indexes.get("species", ()):
        if numbers is None:
            stray = name not in (*model.control.stocks, *model.control.predators)
        else:
            own = numbers.sel(species=name) if "species" in numbers.dims else numbers
            stray = bool(own.count() < min(2, own.size))
        if stray:
            reason = "is no species of the model" if numbers is None else f"has next to no {numbers.name}"
            yield Serious(f"{first_cell(tables, 'species', name)}: {name!r} {reason}; is its name right?")


def _beyond_ages(tables: Sequence[Table], data: xr.Dataset) -> Iterator[str]:
    """A class blanks what lies outside the ages of a species. That is harmless only for zeros and biology."""
    for table in (table for table in tables if "species" in table and "age" in table):
        places = data.indexes["species"].get_indexer(pd.Index(table["species"]))
        outside = (table["age"] < data.min_age.values[places]) | (table["age"] > data.max_age.values[places])
        for name in (str(name) for name in table.values if name in data.data_vars and "age" in data[name].dims):
            lost = np.flatnonzero(outside & (table[name] > 0))
            if lost.size:
                text = (
                    f"not used: {lost.size} value(s) of {name} from {table.place(name, lost[0])}, "
                    f"as {table['species'][lost[0]]} has no such age; see its min_age and max_age"
                )
                yield Serious(text) if data[name].attrs.get("units") in _AMOUNTS else text


def _lost_catches(given: xr.Dataset, index: FLIndex) -> Iterator[str]:
    """Only the index is fitted, so a catch counts only through it."""
    if "catch_n" not in given:
        return
    if "index" in given:
        lost = (given.catch_n > 0) & given["index"].isnull()
        reason = "index is blank there, and a survey that has an index is fitted by that alone"
    else:
        lost = (given.catch_n > 0) & given.get("effort", xr.DataArray(1.0)).isnull()
        reason = "effort is blank there"
    if lost.any():
        yield Serious(f"survey {index.name}: catch_n is not used at {name_cells(lost)}, as {reason}")
