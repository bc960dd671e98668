"""Whether a fit depends on its start values."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from flsms.diagnostics.runs import (
    BASE,
    Workers,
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
    """Refit from start values that are scattered around the estimates.

    All runs should return to the same objective. One that finds a lower objective shows that the fit stopped at a
    local optimum.

    Parameters
    ----------
    fit : Fit
        The fit to examine. Refits keep its mode and all its options, also those that were derived from the data.
    runs : int, default 10
        The number of refits.
    sd : float, default 0.25
        The standard deviation of the normal error that moves each free parameter. A parameter that must be positive
        is moved on the log scale, and all are kept within their bounds.
    seed : int, default 1
        The seed of the random errors.
    hessian : bool, default False
        Whether every refit gets standard errors and intervals, which takes longer.
    threads : int, optional
        The number of refits that run at once, which does not change the results. By default it is the environment
        variable ``FLSMS_THREADS``, or else the number of cores.
    executor : dask.distributed.Client, optional
        A cluster that runs the refits in place of local threads.
    progress : bool, optional
        Whether to show progress. By default it is shown on a terminal and in a notebook.

    Returns
    -------
    xarray.Dataset
        The runs lie along the dimension ``run``, whose labels are "base" for the fit itself and then "1", "2" and
        so on. Each has:

        - ``objective_change``, its objective less that of the fit.
        - ``ssb_change``, the largest relative change of SSB in any species and year.
        - ``ssb`` (t), ``fbar`` and ``mean_f`` (per year), ``recruits`` (thousands) and ``catch`` (t) by species and
          year, and annual ``m2`` by species, age and year. Each has ``_se``, ``_lower`` and ``_upper`` beside it.
        - ``f_unsupported``, ``recruits_unsupported`` and ``part_year``, the flags of `Fit.summary`.
        - ``objective``, ``max_gradient``, ``n_parameters``, ``converged``, ``problems``, ``notices`` and
          ``warnings``. A refit that fails does not stop the others; its ``problems`` say why it failed.

    See Also
    --------
    flsms.report.plot_diagnostic : Plot the result.

    Examples
    --------
    >>> import flsms
    >>> fit = flsms.fit(flsms.demo().window(2011), mode="single")
    >>> runs = flsms.jitter(fit, runs=1)
    >>> runs.run.values.tolist()
    ['base', '1']
    >>> bool(abs(runs.objective_change).max() < 0.01)
    True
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
    seeds = {str(run + 1): stream for run, stream in enumerate(np.random.SeedSequence(seed).spawn(runs))}
    task = partial(_from_scattered, fit, hessian, transform, transform.x(theta), sd)
    base = run_table(fit)
    tables = refit_all(task, seeds, base, "jitter", Workers(threads, executor, progress))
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
