"""Refitting variants of a model, and the table of runs that most diagnostics return."""

import logging
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from flsms.estimate import fit as fit_model
from flsms.estimate.tasks import Failure, run_tasks
from flsms.estimate.verdict import CONVERGED_GRADIENT
from flsms.model.layout import matching
from flsms.objects import Assessment, Fit, InputError

_T = TypeVar("_T")
_log = logging.getLogger("flsms")
_YEARLY = ("ssb", "fbar", "mean_f", "recruits", "catch")
_PARTS = ("", "_se", "_lower", "_upper")
BASE = "base"


class Where(NamedTuple):
    """Where refits run, and whether they show progress."""

    threads: int | None
    executor: Any
    progress: bool | None


def check_fit(fit: Fit) -> None:
    if not isinstance(fit, Fit):
        raise InputError(f"a diagnostic needs a Fit, not a {type(fit).__name__}; see flsms.fit")
    if not np.isfinite(fit.objective):
        raise InputError("the fit's objective is not finite, so there is nothing to diagnose")


def refit(fit: Fit, model: Assessment, hessian: bool, start: pd.Series | None = None) -> Fit:
    """Fit a variant of the model in the same mode, by default from the same estimates."""
    given = fit if start is None else start
    return fit_model(model, mode=fit.mode, start=given, hessian=hessian, threads=1, progress=False)


def run_table(fit: Fit, notices: Iterable[str] = ()) -> xr.Dataset:
    """What is kept of one run: far less than its Fit."""
    series = {name + part: fit.summary[name + part] for name in _YEARLY for part in _PARTS}
    series |= {"m2" + part: fit.annual["m2" + part] for part in _PARTS}
    return xr.Dataset(series).assign(
        objective=fit.objective,
        max_gradient=fit.max_gradient,
        n_parameters=float(fit.n_parameters),
        converged=fit.converged,
        problems=_text("; ".join(fit.problems)),
        notices=_text("; ".join(notices)),
    )


def refit_all(
    task: Callable[[_T], xr.Dataset], items: Mapping[str, _T], base: xr.Dataset, name: str, where: Where
) -> list[xr.Dataset]:
    """The table of each item. A run that raises an error gets one like `base`, but empty."""
    if not base.converged:
        _log.warning("%s: the fit itself did not converge: %s", name, base.problems.item())
    results = run_tasks(task, list(items.values()), description=name, survive=True, **where._asdict())
    tables = [_failed(base, result.reason) if isinstance(result, Failure) else result for result in results]
    for label, table in zip(items, tables, strict=True):
        for remark in filter(None, (table.notices.item(), table.problems.item())):
            _log.warning("%s, %s: %s", name, label, remark)
    return tables


def refit_variants(
    fit: Fit, variants: Mapping[str, Callable[[Fit], Assessment]], name: str, hessian: bool, where: Where
) -> xr.Dataset:
    """The base run, and then each variant, along `run`."""
    base = run_table(fit)
    tables = refit_all(partial(_refit_variant, fit, hessian), variants, base, name, where)
    return stack([base, *tables], "run", [BASE, *variants], name)


def _refit_variant(fit: Fit, hessian: bool, variant: Callable[[Fit], Assessment]) -> xr.Dataset:
    return run_table(refit(fit, variant(fit), hessian))


def _failed(base: xr.Dataset, reason: str) -> xr.Dataset:
    empty = {name: xr.full_like(values, np.nan) for name, values in base.items() if values.dtype.kind == "f"}
    return base.assign(empty).assign(converged=False, problems=_text(reason), notices=_text(""))


def _text(words: str) -> np.ndarray:
    return np.array(words, object)


def stack(tables: list[xr.Dataset], dim: str, labels: Iterable[Any], name: str) -> xr.Dataset:
    """The tables along a new dimension, with NaN where one lacks a year, an age or a species."""
    index = np.array(list(labels))
    joined = xr.concat(tables, dim, data_vars="all", coords="minimal", compat="override", join="outer")
    joined = joined.assign_coords({dim: index.astype(object) if index.dtype.kind == "U" else index})
    if "species" in joined.dims:
        # An outer join sorts names.
        order = dict.fromkeys(species for table in tables for species in table.species.values)
        joined = joined.sel(species=np.array(list(order), object))
    joined.attrs = {"diagnostic": name}
    return joined


def at_optimum(runs: xr.Dataset) -> xr.DataArray:
    """The runs whose estimates count. One without standard errors is among them."""
    return runs.max_gradient <= CONVERGED_GRADIENT


def without_surveys(fit: Fit, model: Assessment, names: Iterable[str]) -> Assessment:
    """`model` without these surveys, or the settings of their parameters."""
    names = list(names)
    if not names:
        return model
    labels, gone = fit.parameters.indexes["parameter"], fit.parameters.fleet.isin(names).values
    hits = {key: matching(labels, key) for key in model.control.parameters}
    orphans = [key for key, hit in hits.items() if hit.any() and gone[hit].all()]
    control = model.control.replace(fleets=dict.fromkeys(names), parameters=dict.fromkeys(orphans))
    return model.replace(indices=model.indices.drop(*names), control=control)


def described(values: xr.DataArray, long_name: str) -> xr.DataArray:
    return values.drop_attrs().assign_attrs(long_name=long_name)


def by_quantity(parts: Mapping[str, xr.DataArray], long_name: str) -> xr.DataArray:
    """Figures of several quantities side by side, along a last dimension `quantity`."""
    labels = pd.Index(list(parts), dtype=object, name="quantity")
    return described(xr.concat(list(parts.values()), labels).transpose(..., "quantity"), long_name)
