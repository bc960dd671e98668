"""sms.psv, the saved draws: a count of parameters as a 4-byte integer, then the free ones of each draw."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from flsms.io.sms.par_layouts import (
    FULL,
    SPARE,
    Layout,
    all_rows,
    block_rows,
    only_one,
    single_species_layouts,
    told_by_values,
)
from flsms.io.sms.par_names import file_order
from flsms.io.sms.text import read_bytes
from flsms.objects import Assessment, InputError


def _offsets(model: Assessment, parameters: xr.Dataset) -> pd.Series:
    """Of the free parameters, in the order of sms.par."""
    table = parameters.isel(parameter=file_order(model, parameters))
    return table.offset.to_series()[table.status.values != "fixed"]


def psv_bytes(draws: pd.DataFrame, model: Assessment, parameters: xr.Dataset) -> bytes:
    """`draws` has a column for each label of the table of parameters."""
    offsets = _offsets(model, parameters)
    values = draws[offsets.index].to_numpy() - offsets.to_numpy()
    return offsets.size.to_bytes(4, "little") + values.astype("<f8").tobytes()


def read_psv(path: Path, model: Assessment, parameters: xr.Dataset) -> pd.DataFrame:
    """A row for each draw, and a column for each free parameter.

    Parameters without influence that the program leaves out of its files keep their values in `parameters`.
    """
    table = parameters.isel(parameter=file_order(model, parameters))
    layouts = _free_layouts(model, table)
    data = read_bytes(path)
    count = int.from_bytes(data[:4], "little")
    fitting = {programs: layout for programs, layout in layouts.items() if all_rows(layout).size == count}
    if not fitting:
        estimated = all_rows(layouts[FULL]).size
        raise InputError(f"{path.name}: its draws have {count} parameters, but the model estimates {estimated}")
    if len(data) <= 4 or (len(data) - 4) % (8 * count):
        raise InputError(f"{path.name}: it does not hold one or more whole draws")
    values = np.frombuffer(data, "<f8", offset=4).reshape(-1, count)
    if not np.isfinite(values).all():
        raise InputError(f"{path.name}: it holds values that are not finite")
    rows = all_rows(fitting[only_one(path.name, told_by_values(path.name, fitting, values[0], table))])
    held = rows[rows != SPARE]
    draws = np.tile(table.value.values, (len(values), 1))
    draws[:, held] = values[:, rows != SPARE] + table.offset.values[held]
    return pd.DataFrame(draws, columns=table.indexes["parameter"]).loc[:, table.status.values != "fixed"]


def _free_layouts(model: Assessment, table: xr.Dataset) -> dict[str, Layout]:
    """The distinct layouts of a draw, by the programs that write them."""
    is_free = table.status.values != "fixed"
    layouts: dict[str, Layout] = {}
    for programs, single in single_species_layouts(model, table).items():
        whole = block_rows(table) | single
        layout = {block: rows[(rows == SPARE) | is_free[rows]] for block, rows in whole.items()}
        if not any(np.array_equal(all_rows(layout), all_rows(known)) for known in layouts.values()):
            layouts[programs] = layout
    return layouts
