"""Refitting variants of a model, and the table of runs that most diagnostics return."""

import dataclasses
import logging
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from flsms.diagnostics.retying import retied
from flsms.diagnostics.support import FLAGS, whole_years
from flsms.estimate import fit as fit_model
from flsms.estimate.tasks import Failure, run_tasks
from flsms.estimate.verdict import CONVERGED_GRADIENT
from flsms.model.layout import matching
from flsms.objects import Assessment, Fit, InputError
from flsms.objects.notices import ResultWarning

_T = TypeVar("_T")
_log = logging.getLogger("flsms")
_YEARLY = ("ssb", "fbar", "mean_f", "recruits", "catch")
_PARTS = ("", "_se", "_lower", "_upper")
BASE = "base"
_NO_CHANGE = 1e-8  # relative; a refit that starts at its optimum stays far closer


class Workers(NamedTuple):
    """Where refits run, and whether they show progress."""

    threads: int | None
    executor: Any
    progress: bool | None


def check_fit(fit: Fit) -> None:
    if not isinstance(fit, Fit):
        raise InputError(f"a diagnostic needs a Fit, not a {type(fit).__name__}; see flsms.fit")
    if not np.isfinite(fit.objective):
        raise InputError("the fit's objective is not finite, so there is nothing to diagnose")


def with_pinned_options(fit: Fit) -> Fit:
    """The fit with its derived options held, so that a variant differs from it only in what the diagnostic changes."""
    return dataclasses.replace(fit, model=fit.model.replace(control=fit.model.control.pinned()))


def refit(fit: Fit, model: Assessment, hessian: bool, start: pd.Series | None = None) -> Fit:
    """Fit a variant of the model in the same mode, by default from the same estimates."""
    given = fit if start is None else start
    return fit_model(model, mode=fit.mode, start=given, hessian=hessian, threads=1, progress=False)


def run_table(fit: Fit, notices: Iterable[str] = ()) -> xr.Dataset:
    """What is kept of one run: far less than its Fit."""
    series = {name + part: fit.summary[name + part] for name in _YEARLY for part in _PARTS}
    series |= {"m2" + part: whole_years(fit.annual["m2" + part], fit.summary) for part in _PARTS}
    series |= {flag: fit.summary[flag].astype(float) for flag in FLAGS}
    return xr.Dataset(series).assign(
        objective=fit.objective,
        max_gradient=fit.max_gradient,
        n_parameters=float(fit.n_parameters),
        converged=fit.converged,
        problems=_text("; ".join(fit.problems)),
        notices=_text("; ".join(notices)),
        warnings=_text("\n".join(fit.warnings)),
    )


def refit_all(
    task: Callable[[_T], xr.Dataset], items: Mapping[str, _T], base: xr.Dataset, name: str, workers: Workers
) -> list[xr.Dataset]:
    """The table of each item. A run that raises an error gets one like `base`, but empty."""
    if not base.converged:
        _log.warning("%s: the fit itself did not converge: %s", name, base.problems.item())
    if workers.executor is not None and workers.threads is not None:
        _log.warning("%s: threads has no effect, as the executor runs the refits", name)
    # Each refit would repeat the warnings of the fit.
    with warnings.catch_warnings(action="ignore", category=ResultWarning):
        results = list(run_tasks(task, list(items.values()), description=name, survive=True, **workers._asdict()))
    tables = [_failed(base, run.reason) if isinstance(run, Failure) else _own_warnings(run, base) for run in results]
    for label, table in zip(items, tables, strict=True):
        inherited = table.converged and table.problems == base.problems
        for remark in filter(None, (table.notices.item(), "" if inherited else table.problems.item())):
            _log.warning("%s, %s: %s", name, label, remark)
    _log_warnings(name, dict(zip(items, tables, strict=True)))
    return tables


def _own_warnings(table: xr.Dataset, base: xr.Dataset) -> xr.Dataset:
    known = base.warnings.item().splitlines()
    new = [warning for warning in table.warnings.item().splitlines() if warning not in known]
    return table.assign(warnings=_text("\n".join(new)))


def _log_warnings(name: str, tables: Mapping[str, xr.Dataset]) -> None:
    """One line for all the refits, of which there may be hundreds. Taking data away is bound to cause some."""
    warned = {label: table.warnings.item() for label, table in tables.items() if table.warnings.item()}
    if warned:
        label, first = next(iter(warned.items()))
        count = f"{len(warned)} of {len(tables)} refits have `warnings` that the fit has not"
        _log.info("%s: %s, such as %s: %s", name, count, label, first.splitlines()[0])


def refit_variants(
    fit: Fit, variants: Mapping[str, Callable[[Fit], Assessment]], name: str, hessian: bool, workers: Workers
) -> xr.Dataset:
    """The base run, and then each variant, along `run`."""
    base = run_table(fit)
    tables = refit_all(partial(_refit_variant, with_pinned_options(fit), hessian), variants, base, name, workers)
    return stack([base, *tables], "run", [BASE, *variants], name)


def _refit_variant(fit: Fit, hessian: bool, variant: Callable[[Fit], Assessment]) -> xr.Dataset:
    found = refit(fit, variant(fit), hessian)
    return run_table(found, ["this changes neither the objective nor SSB"] * _same_result(found, fit))


def _same_result(found: Fit, fit: Fit) -> bool:
    same_ssb = np.allclose(found.summary.ssb, fit.summary.ssb, rtol=_NO_CHANGE, atol=0, equal_nan=True)
    return same_ssb and bool(np.isclose(found.objective, fit.objective, rtol=_NO_CHANGE, atol=0))


def _failed(base: xr.Dataset, reason: str) -> xr.Dataset:
    empty = {name: xr.full_like(values, np.nan) for name, values in base.items() if values.dtype.kind == "f"}
    return base.assign(empty).assign(converged=False, problems=_text(reason), notices=_text(""), warnings=_text(""))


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
    """`model` without these surveys, or the settings of their parameters. Ties stay among what is left."""
    names = list(names)
    if not names:
        return retied(fit, model)
    labels = fit.parameters.indexes["parameter"]
    gone = fit.parameters.fleet.isin(names).values
    hits = {key: matching(labels, key) for key in model.control.parameters}
    orphans = [key for key, hit in hits.items() if hit.any() and gone[hit].all()]
    control = model.control.replace(fleets=dict.fromkeys(names), parameters=dict.fromkeys(orphans))
    return retied(fit, model.replace(indices=model.indices.drop(*names), control=control))


def with_notices(runs: xr.Dataset, name: str, notices: Iterable[str]) -> xr.Dataset:
    """The table of runs, with notices on the diagnostic as a whole. They are logged, and kept as an attribute."""
    said = list(notices)
    for notice in said:
        _log.warning("%s: %s", name, notice)
    return runs.assign_attrs(notices=said)


def described(values: xr.DataArray, long_name: str) -> xr.DataArray:
    return values.drop_attrs().assign_attrs(long_name=long_name)


def by_quantity(parts: Mapping[str, xr.DataArray], long_name: str) -> xr.DataArray:
    """Figures of several quantities side by side, along a last dimension `quantity`."""
    labels = pd.Index(list(parts), dtype=object, name="quantity")
    return described(xr.concat(list(parts.values()), labels).transpose(..., "quantity"), long_name)
