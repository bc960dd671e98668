"""From long tables to labelled arrays. Several tables may each hold a piece of one slot."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flsms.objects.errors import InputError
from flsms.objects.labels import DIMS, WHOLE_DIMS
from flsms.objects.sheets.table import Table
from flsms.objects.slots import Slot


def dims_of(table: Table) -> list[str]:
    return [dim for dim in DIMS if dim in table]


def gather_labels(tables: Sequence[Table]) -> dict[str, pd.Index]:
    """The labels of each dimension. Names keep the order that they have in the table with the fewest dimensions."""
    ordered = sorted(tables, key=lambda table: len(dims_of(table)))
    labels = {}
    for dim in DIMS:
        if columns := [table[dim] for table in ordered if dim in table]:
            index = pd.Index(pd.unique(np.concatenate(columns)), name=dim)
            index = index.astype(np.int64) if index.dtype.kind == "f" else index
            labels[dim] = index.sort_values() if dim in WHOLE_DIMS or index.dtype.kind == "i" else index
    return labels


def assemble(tables: Sequence[Table], slots: Mapping[str, Slot]) -> xr.Dataset:
    """The slots that the tables hold, as floats, with NaN where they give no value."""
    tables = [table.with_labels(DIMS) for table in tables]
    for table in tables:
        table.check_unique(dims_of(table))
    labels = gather_labels(tables)
    variables = {}
    for name, slot in slots.items():
        if holders := [table for table in tables if name in table]:
            dims = [dim for dim in labels if dim in slot.dims and any(dim in table for table in holders)]
            variables[name] = (dims, _joined(name, holders, {dim: labels[dim] for dim in dims}))
    allowed = {dim for slot in slots.values() for dim in slot.dims}
    return xr.Dataset(variables, coords={dim: index for dim, index in labels.items() if dim in allowed})


def _joined(name: str, tables: Sequence[Table], labels: Mapping[str, pd.Index]) -> np.ndarray:
    """One slot from all its tables, which must agree where they overlap."""
    shape = tuple(map(len, labels.values()))
    values = np.full(shape, np.nan)
    earlier: list[tuple[Table, np.ndarray]] = []
    for table in tables:
        records = np.broadcast_to(_records(name, table, labels), shape)
        new = np.append(table[name], np.nan)[records]
        clashes = np.argwhere(np.atleast_1d(np.abs(new - values) > 0))
        if clashes.size:
            at = tuple(clashes[0][: len(shape)])
            other, theirs = next((other, theirs) for other, theirs in earlier if theirs[at] >= 0)
            raise InputError(clash(name, table, records[at], other, theirs[at]))
        values = np.where(np.isnan(new), values, new)
        earlier.append((table, records))
    return values


def _records(name: str, table: Table, labels: Mapping[str, pd.Index]) -> np.ndarray:
    """The record that fills each cell, or -1. An axis that the table lacks has length 1."""
    shape = [len(index) if dim in table else 1 for dim, index in labels.items()]
    filled = np.flatnonzero(~np.isnan(table[name]))
    cells = np.zeros(filled.size, int)
    for size, (dim, index) in zip(shape, labels.items(), strict=True):
        cells = cells * size + (index.get_indexer(pd.Index(table[dim][filled])) if dim in table else 0)
    records = np.full(np.prod(shape, dtype=int), -1)
    records[cells] = filled
    differing = filled[table[name][filled] != table[name][records[cells]]]
    if differing.size:  # the table repeats the slot along a dimension that it cannot have
        first = differing[0]
        extra = [dim for dim in dims_of(table) if dim not in labels]
        reason = f"it cannot vary by {' or '.join(extra)}" if extra else "no column of labels tells the two apart"
        raise InputError(f"{clash(name, table, first, table, records[cells[filled == first][0]])}; {reason}")
    return records.reshape(shape)


def clash(name: str, table: Table, record: Any, other: Table, theirs: Any) -> str:
    return f"{table.place(name, record)}: {name} is {table[name][record]}, but {other[name][theirs]} in " + (
        other.spot(name, theirs) if other.grid is table.grid else other.place(name, theirs)
    )
