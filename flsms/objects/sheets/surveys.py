"""Tables of surveys, which hold both their observations and what describes them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flsms.objects.errors import InputError
from flsms.objects.sheets.arrays import assemble, clash
from flsms.objects.sheets.headings import Schema
from flsms.objects.sheets.table import Table
from flsms.objects.slots import Slot


def survey_schema(slots: Mapping[str, Slot], attributes: Mapping[str, type]) -> Schema:
    dims = dict.fromkeys(dim for slot in slots.values() for dim in slot.dims)
    described = {name: Slot(name, "", (), dtype=kind) for name, kind in attributes.items() if name != "name"}
    return Schema(("survey", *dims), {**slots, **described})


def read_surveys(tables: Sequence[Table], schema: Schema) -> dict[str, xr.Dataset]:
    """Each survey's slots, with what describes it as attributes. The tables without years set their order."""
    tables = sorted((table.with_labels(["survey"]) for table in tables), key=lambda table: "year" in table)
    names = dict.fromkeys(name for table in tables for name in table["survey"])
    return {
        name: read_survey([table.where(table["survey"] == name) for table in tables], schema).assign_attrs(name=name)
        for name in names
    }


def read_survey(tables: Sequence[Table], schema: Schema) -> xr.Dataset:
    """One survey, from its own rows."""
    tables = [table for table in tables if table.rows.size]
    described = [name for name, slot in schema.slots.items() if not slot.dims]
    observed = [_observations(table, described) for table in tables]
    data = assemble(observed, {name: slot for name, slot in schema.slots.items() if slot.dims})
    for table in observed:
        lacking = [name for name in data if name in table and "age" in data[name].dims and "age" not in table]
        if lacking:
            raise InputError(f"{table.place(str(lacking[0]), 0)}: this needs an age, as the survey's other rows have")
    if not {"index", "catch_n"} & set(data) and "year" in data.dims and any("index" in table for table in tables):
        data = data.assign(index=(list(data.dims), np.full(list(data.sizes.values()), np.nan)))  # it is all blank
    return data.assign_attrs(read_attributes(tables, schema))


def read_attributes(tables: Sequence[Table], schema: Schema) -> dict[str, Any]:
    """What the tables say of one survey as a whole, such as its species."""
    found = {name: _single(name, tables, slot.dtype) for name, slot in schema.slots.items() if not slot.dims}
    return {name: value for name, value in found.items() if value is not None}


def _observations(table: Table, described: Sequence[str]) -> Table:
    """Surveys share a table, so one that is a total has no ages in it, and one without effort no effort."""
    empty = [name for name in table.values.columns if name != "year" and table.values[name].isna().all()]
    return table.without({*empty, *(name for name in described if name in table)})


def _single(name: str, tables: Sequence[Table], dtype: type) -> Any:
    """The one value of a column that describes the survey, or None."""
    found: list[tuple[Table, Any]] = []
    for table in (table for table in tables if name in table):
        distinct = pd.Series(table[name]).dropna().drop_duplicates()
        found += [(table, record) for record in distinct.index if distinct[record] != "NA"]
    values = np.array([table[name][record] for table, record in found], object)
    if len(set(values)) > 1:
        raise InputError(clash(name, *found[int(np.argmax(values != values[0]))], *found[0]))
    return dtype(values[0]) if found else None
