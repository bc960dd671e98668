"""sms.psv, the saved draws: a count of parameters as a 4-byte integer, then the free ones of each draw."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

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
    """A row for each draw, and a column for each free parameter."""
    data, offsets = read_bytes(path), _offsets(model, parameters)
    count = int.from_bytes(data[:4], "little")
    if count != offsets.size:
        raise InputError(f"{path.name}: its draws have {count} parameters, but the model estimates {offsets.size}")
    if len(data) <= 4 or (len(data) - 4) % (8 * count):
        raise InputError(f"{path.name}: it does not hold one or more whole draws")
    values = np.frombuffer(data, "<f8", offset=4).reshape(-1, count)
    if not np.isfinite(values).all():
        raise InputError(f"{path.name}: it holds values that are not finite")
    return pd.DataFrame(values + offsets.to_numpy(), columns=offsets.index)
