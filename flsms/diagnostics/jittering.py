"""Whether a fit depends on its start values."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from flsms.diagnostics.runs import (
    BASE,
    Where,
    check_fit,
    described,
    refit,
    refit_all,
    run_table,
    stack,
    with_notices,
    with_pinned_options,
)
from flsms.diagnostics.support import flagged
from flsms.estimate.tasks import check_whole
from flsms.estimate.transform import ParameterTransform
from flsms.model import prepare
from flsms.objects import Fit, InputError

_SAME_SSB = 1e-3  # relative; refits that reach one optimum agree far better


def jitter(
    fit: Fit,
    runs: int = 10,
    *,
    sd: float = 0.25,
    seed: int = 1,
    hessian: bool = False,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Refit from `runs` starts scattered around the estimates. All should return to the same objective.

    Every free parameter is moved by a normal error of `sd`, on the log scale if it is positive, and kept within
    its bounds. The other keywords are described in `flsms.diagnostics`.
    """
    check_fit(fit)
    check_whole("runs", runs, 1)
    check_whole("seed", seed, 0)
    if not 0 <= sd < np.inf:
        raise InputError(f"sd must be 0 or more, not {sd!r}")
    fit = with_pinned_options(fit)
    problem = prepare(fit.model, fit.mode)
    theta = problem.theta_of(fit)
    transform = ParameterTransform(problem.parameters[~problem.parameters.fixed], theta)
    seeds = {str(run + 1): one for run, one in enumerate(np.random.SeedSequence(seed).spawn(runs))}
    task = partial(_from_scattered, fit, hessian, transform, transform.x(theta), sd)
    base = run_table(fit)
    tables = refit_all(task, seeds, base, "jitter", Where(threads, executor, progress))
    found = stack([base, *tables], "run", [BASE, *seeds], "jitter").assign_attrs(sd=sd, seed=seed)
    change = abs(found.ssb / base.ssb - 1)
    found = with_notices(found, "jitter", _unsupported_causes(fit, change))
    return found.assign(
        objective_change=described(found.objective - fit.objective, "objective less that of the base run"),
        ssb_change=described(change.max(["species", "year"]), "largest relative change of any SSB"),
    )


def _unsupported_causes(fit: Fit, change: xr.DataArray) -> Iterator[str]:
    moved = (change > _SAME_SSB).any(["run", "year"])
    loose = flagged(fit.summary, "f_unsupported", "recruits_unsupported").any("year")
    for name in moved.species.values[(moved & loose).values]:
        yield f"the SSB of {name} depends on the start; the cause may be its F or recruits that no data support"


def _from_scattered(
    fit: Fit, hessian: bool, transform: ParameterTransform, centre: np.ndarray, sd: float, seed: np.random.SeedSequence
) -> xr.Dataset:
    x = centre + np.random.default_rng(seed).normal(0, sd, transform.place.size)
    start = fit.parameters["value"].to_series().copy()
    start[transform.table.index] = transform.theta(x.clip(transform.lower, transform.upper))[transform.place]
    return run_table(refit(fit, fit.model, hessian, start))
