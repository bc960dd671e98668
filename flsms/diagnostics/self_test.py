"""The self-test: whether a model recovers the truth from data that it simulated."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from flsms.diagnostics.runs import Where, at_optimum, by_quantity, refit, refit_all, run_table, stack, with_notices
from flsms.diagnostics.simulation import DATA, check_simulation, draw
from flsms.diagnostics.standardised_residuals import stomach_residuals
from flsms.diagnostics.support import unsupported
from flsms.estimate.tasks import check_whole
from flsms.objects import Fit

_QUANTITIES = ("ssb", "fbar", "recruits", "m2")


def selftest(
    fit: Fit,
    runs: int = 100,
    *,
    seed: int = 1,
    data: Sequence[str] = DATA,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Take the fit as the truth, and refit `runs` sets of data from `simulate`.

    Over all runs, years and ages, `bias` is the median of estimate / truth - 1, and `coverage` the share of 95%
    intervals that hold the truth. Years that `Fit.summary` flags are left out of both. Each run has the mean and
    standard deviation of its stomach residuals, and their share beyond 1.96 (`stomach_tails`).
    The other keywords are described in `flsms.diagnostics`.
    """
    check_simulation(fit, data)
    check_whole("runs", runs, 1)
    check_whole("seed", seed, 0)
    seeds = {str(run + 1): one for run, one in enumerate(np.random.SeedSequence(seed).spawn(runs))}
    truth = _with_stomachs(fit)
    tables = refit_all(partial(_recovered, fit, data), seeds, truth, "selftest", Where(threads, executor, progress))
    found = stack([truth, *tables], "run", ["truth", *seeds], "selftest").assign_attrs(seed=seed, data=list(data))
    return with_notices(found.assign(recovery(found)), "selftest", _left_out(fit))


def _left_out(fit: Fit) -> Iterator[str]:
    for quantity, title in (("fbar", "mean F"), ("recruits", "recruits")):
        years = unsupported(fit.summary, quantity).sum("year").to_series()
        if years.any():
            which = ", ".join(f"{name} ({count})" for name, count in years.items() if count)
            yield f"bias and coverage of {title} leave out the years that the summary flags: {which}"


def _recovered(fit: Fit, data: Sequence[str], seed: np.random.SeedSequence) -> xr.Dataset:
    return _with_stomachs(refit(fit, draw(fit, seed, data), hessian=True))


def _with_stomachs(fit: Fit) -> xr.Dataset:
    values = xr.DataArray([np.nan]) if fit.diet is None else stomach_residuals(fit).standardised
    tails = (abs(values) > 1.96).where(values.notnull())
    return run_table(fit).assign(stomach_mean=values.mean(), stomach_sd=values.std(), stomach_tails=tails.mean())


def recovery(runs: xr.Dataset) -> dict[str, xr.DataArray]:
    """Bias and coverage by species and quantity, the first run being the truth. A truth of 0 is left out."""
    truth = runs.isel(run=0, drop=True)
    fitted = runs.isel(run=slice(1, None))
    bias = {}
    coverage = {}
    for name in _QUANTITIES:
        true = truth[name].where((truth[name] > 0) & ~unsupported(truth, name))
        lower = fitted[f"{name}_lower"]
        upper = fitted[f"{name}_upper"]
        over = [dim for dim in lower.dims if dim != "species"]
        errors = (fitted[name] / true - 1).where(at_optimum(fitted))
        bias[name] = errors.median(over)
        coverage[name] = ((lower <= true) & (true <= upper)).where((lower * true).notnull()).mean(over)
    return {
        "bias": by_quantity(bias, "median relative error"),
        "coverage": by_quantity(coverage, "share of 95% intervals that hold the truth"),
    }
