"""Tidy CSV tables: a column for each dimension, then one for each variable."""

import csv
import os
from collections.abc import Sequence
from typing import Any

import pandas as pd
import xarray as xr

from flsms.io.atomic import atomic_file
from flsms.io.support import with_marks
from flsms.objects import Assessment, Fit, FLIndex, FLIndices, InputError
from flsms.objects.fit import TABLES
from flsms.objects.labelled import Labelled
from flsms.objects.support import FLAGS

_INPUTS = ("stocks", "indices", "predators", "stomachs")
_RESULTS = (*(name for name in TABLES if name != "predation"), "components", "partial_m2", "who_eats_whom")
# A spreadsheet takes text that starts with one of these for a formula.
_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def write_csv(source: Any, path: str | os.PathLike[str], table: str | None = None) -> None:
    """Write one tidy table as CSV, with a column for each dimension and then one for each variable.

    Cells that do not exist, such as ages that a species lacks, get no row. Text is quoted, and gets an apostrophe
    in front if a spreadsheet would take it for a formula. A fit's tables carry its flags of estimates without
    support, and have no sums over a year that lacks seasons.

    Parameters
    ----------
    source : Fit, Assessment, FLStock, FLIndex, FLIndices, xarray.Dataset, xarray.DataArray or pandas.DataFrame
        The table, or the fit or model that holds it. Values keep their units.
    path : str or path-like
        The CSV file to write.
    table : str, optional
        The part of a fit or model to write. An Assessment has "stocks" (the default), "indices", "predators" and
        "stomachs". A Fit has these too, and "summary" (the default), "parameters", "at_age", "annual", "catches",
        "surveys", "stock_recruit", "components", "diet", "partial_m2" and "who_eats_whom".

    Raises
    ------
    InputError
        If `source` has no such table. The message lists those that it has.

    See Also
    --------
    flsms.write_sag : Write a stock's summary for ICES.
    flsms.Fit.to_netcdf : Save a whole fit.

    Examples
    --------
    >>> import flsms
    >>> import pandas as pd
    >>> flsms.write_csv(flsms.demo_truth(), "summary.csv")
    >>> table = pd.read_csv("summary.csv")
    >>> len(table), table.columns[:3].tolist()
    (90, ['species', 'year', 'ssb'])
    """
    frame = _tidy(_part(source, table)).rename(columns=_inert)
    words = frame.select_dtypes(exclude=["number", "bool"]).columns
    frame[words] = frame[words].astype(object).map(_inert)
    with atomic_file(path) as staged:
        frame.to_csv(staged, index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")


def tidy_table(source: Assessment | Fit, table: str) -> pd.DataFrame:
    """What `write_csv` writes, as a data frame."""
    return _tidy(_part(source, table))


def _inert(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA) else value


def _part(source: Any, table: str | None) -> Any:
    parts: dict[str, Any] = {}
    if isinstance(source, Fit):
        parts = {name: getattr(source.model, name) for name in _INPUTS}
        parts |= {name: getattr(source, name, None) for name in _RESULTS}
    elif isinstance(source, Assessment):
        parts = {name: getattr(source, name) for name in _INPUTS}
    elif table is None:
        return source
    parts = {name: part for name, part in parts.items() if part is not None}
    table = table or ("summary" if isinstance(source, Fit) else "stocks")
    if table not in parts:
        raise InputError(
            f"this {type(source).__name__} has no table {table!r}; it has {', '.join(parts) or 'no parts'}"
        )
    if isinstance(source, Fit) and table in _RESULTS:
        return with_marks(source, table)
    return parts[table]


def _tidy(source: Any) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source.reset_index(drop=source.index.names == [None])
    if isinstance(source, FLIndices):
        if not source:
            raise InputError("there are no surveys to write")
        keys = ("species", "season", "startf", "endf")
        about = {name: {"fleet": name} | {key: getattr(index, key) for key in keys} for name, index in source.items()}
        frame = pd.concat(_tidy(index).assign(**about[name], **_kind(index, source)) for name, index in source.items())
        if "age" in frame:
            frame["age"] = frame["age"].astype("Int64")  # a total has none
        return frame[["fleet", *keys, *frame.columns.difference(["fleet", *keys], sort=False)]]
    data = source.data if isinstance(source, Labelled) else source
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name=data.name or "value")
    if not isinstance(data, xr.Dataset) or not data.dims or not data.data_vars:
        raise InputError(f"this {type(source).__name__} is not a table")
    widest = max((values.dims for values in data.values()), key=len)
    frame = data.to_dataframe([*widest, *(dim for dim in data.dims if dim not in widest)])
    # Cells that do not exist, such as ages that a species lacks, get no row.
    cells = [name for name, values in data.items() if len(values.dims) == len(widest) and name not in FLAGS]
    return frame.dropna(how="all", subset=cells).reset_index()


def _kind(index: FLIndex, indices: FLIndices) -> dict[str, Any]:
    """Further columns, where not all surveys are plain numbers at age."""
    if all(survey.by_age and survey.type == "number" and not survey.plus_group for survey in indices.values()):
        return {}
    return {key: getattr(index, key) for key in ("type", "plus_group", "min_age", "max_age")}


def one_species(names: Sequence[str], species: str | None, target: str) -> str:
    """The species to write to a format that holds only one."""
    if species is None and len(names) == 1:
        return names[0]
    if species is None or species not in names:
        given = "" if species is None else f", not {species!r}"
        raise InputError(f"{target} holds one stock, so species must be one of {', '.join(names)}{given}")
    return species
