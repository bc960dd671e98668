"""A DataFrame as a table, for `from_dataframe`."""

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from flsms.objects.errors import InputError, raise_problems
from flsms.objects.labels import DIMS
from flsms.objects.sheets.arrays import assemble, dims_of
from flsms.objects.sheets.grid import Grid
from flsms.objects.sheets.headings import Schema
from flsms.objects.sheets.parse import parse
from flsms.objects.sheets.table import Table
from flsms.objects.slots import Slot


def frame_grid(frame: pd.DataFrame, only: Collection[str] | None = None) -> Grid:
    """An index with names holds labels, and so becomes columns. `only` limits the names that do."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"the table must be a DataFrame, not a {type(frame).__name__}")
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    named = [name for name in named if only is None or name in only]
    return Grid.from_frame(frame.reset_index(named) if named else frame)


def frame_table(grid: Grid, schema: Schema, kind: str, slot: str | None = None) -> Table:
    """There is no list of notices here, so a column that is neither known nor a remark is refused."""
    table = parse(grid, schema, slot)
    raise_problems(f"{kind} has no slot {name!r}; it has {', '.join(schema.slots)}" for name in table.unknown)
    if not table.rows.size:
        raise InputError("the table has no rows")
    return table


def table_slots(table: Table, slots: Mapping[str, Slot]) -> dict[str, Any]:
    """The slots of a table, as a constructor takes them."""
    if not dims_of(table):
        raise InputError(f"the table has no column of labels, such as {', '.join(DIMS[2:6])}")
    data = assemble([table], slots)
    return {str(name): values for name, values in data.data_vars.items()}
