"""Fits, diagnostics and forecasts as the lists of data frames that the R package returns."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from flsms.io.support import whole_years
from flsms.objects import Fit

from .files import named_parts
from .robject import array_to_r, named_list

if TYPE_CHECKING:
    from flsms.projection import Forecast

Parts = dict[str, Any]
_EXACT_IN_R = 2**53
_M2 = ("m2", "m2_se", "m2_lower", "m2_upper", "m")
# A table that has one of these columns gets this name. Any other is named after its first.
_TABLES = {"objective": "runs", "ssb": "summary", "m2": "m2", "observed": "surveys", "estimate": "limits"}


def fit_parts(fit: Fit) -> Parts:
    parts: Parts = named_parts(fit)
    status = parts["status"].named() | {"status": parts["status"]}  # read_flsms() has always given the list too
    first = {name: parts.pop(name) for name in ("stocks", "indices", "control", "summary", "parameters")}
    if fit.predation is None:
        return first | status
    eaten = frame(whole_years(fit, "who_eats_whom"))
    m2 = frame(whole_years(fit, "annual")[list(_M2)])
    links = eaten.groupby(["predator", "prey"]).eaten.transform("max") > 0
    return first | status | {"m2": m2, "who_eats_whom": eaten[links]}


def diagnostic_parts(result: xr.Dataset | xr.DataTree) -> Parts:
    if isinstance(result, xr.Dataset):
        return {_title(table): frame(table) for table in _by_dims(result)}
    if "posterior" not in result:
        return {name: frame(_widest(node.to_dataset())) for name, node in result.children.items()}
    # Draws are arrays, since a data frame would repeat each label thousands of times.
    groups = {name: result[name].to_dataset() for name in ("posterior", "sample_stats")}
    draws = {name: named_list({str(key): array_to_r(group[key]) for key in group}) for name, group in groups.items()}
    return draws | {"convergence": frame(result["convergence"].to_dataset()), "problems": result.attrs["problems"]}


def forecast_parts(future: "Forecast") -> Parts:
    summary = future.summary
    quantiles = [name for name, values in summary.items() if "quantile" in values.dims]
    parts: Parts = {
        "summary": frame(summary.drop_dims("quantile")),
        "quantiles": frame(summary[quantiles]),
        "statistics": frame(future.statistics()),
    }
    tables = {"replicates": future.replicates, "at_age": future.at_age}
    parts |= {name: frame(table) for name, table in tables.items() if table is not None}
    seed = future.seed if future.seed < _EXACT_IN_R else str(future.seed)
    return parts | {"iters": future.iters, "seed": seed, "warnings": future.warnings}


def frame(table: xr.Dataset) -> pd.DataFrame:
    """A row for each cell that has a value. Ages that a species lacks have none, nor have years after a peel."""
    dims = max((values.dims for values in table.values()), key=len)
    widest = [name for name, values in table.items() if len(values.dims) == len(dims)]
    rows = table.to_dataframe(dims).dropna(how="all", subset=widest).reset_index()
    labels = [name for name in rows if name not in table.data_vars]
    return rows[[*labels, *table.data_vars]]


def _by_dims(result: xr.Dataset) -> list[xr.Dataset]:
    groups: dict[frozenset[Hashable], list[Hashable]] = {}
    for name, values in result.items():
        groups.setdefault(frozenset(values.dims), []).append(name)
    return [result[names] for names in groups.values()]


def _widest(table: xr.Dataset) -> xr.Dataset:
    return max(_by_dims(table), key=lambda part: len(part.dims))


def _title(table: xr.Dataset) -> str:
    return next((title for column, title in _TABLES.items() if column in table), str(next(iter(table))))
