"""Likelihood profiles, by component."""

import logging
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flsms.diagnostics.runs import (
    Workers,
    at_optimum,
    check_fit,
    described,
    refit,
    refit_all,
    run_table,
    stack,
    with_pinned_options,
)
from flsms.estimate.tasks import check_whole
from flsms.model import prepare
from flsms.model.layout import matching, no_such_parameter
from flsms.objects import Fit, InputError
from flsms.objects.errors import raise_problems
from flsms.objects.random_effects import has_random_recruits

_log = logging.getLogger("flsms")
_POINTS = 9
_Z95 = 1.959963984540054  # the normal quantile of a 95% interval; half its square is the rise of 1.92
_REACH = 3.0  # standard errors to each side
_USUAL_ERROR = 0.15  # stands in for a standard error that the fit lacks
_MOST_LOG_ERROR = 2.0  # keeps the values of a poorly known parameter within a factor of 400 of its estimate
_WEIGHT_OPTIONS = {
    "catch": ("stocks", "catch_weight"),
    "survey": ("stocks", "survey_weight"),
    "recruitment": ("stocks", "recruitment_weight"),
    "stomach": ("predators", "stomach_weight"),
    "prey_numbers": ("predators", "numbers_weight"),
    "noise": ("predators", "noise_weight"),
}


def profile(
    fit: Fit,
    parameters: str | Sequence[str] | Mapping[str, Sequence[float]],
    points: int = _POINTS,
    *,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Profile the likelihood: hold a parameter at a series of values, and refit all others.

    Parameters
    ----------
    fit : Fit
        The fit to examine. Refits keep its mode and all its options, also those that were derived from the data.
    parameters : str, sequence of str, or mapping of str to sequence of float
        Labels of `Fit.parameters`, their first parts, or patterns with ``*``. Each parameter that matches is
        profiled on its own. A mapping also gives the values to hold it at.
    points : int, default 9
        The number of values, at least 3, unless a mapping gives them. They reach three standard errors to each side
        of the estimate, on the log scale for a positive parameter, and stay within the bounds of an estimated one.
        A missing standard error is taken as 0.15 on that scale.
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
        By ``parameter``, it has the ``estimate`` and the 95% limits ``lower`` and ``upper``. These are where the
        objective has risen by 1.92, and are NaN if the values do not reach that far. By ``parameter`` and
        ``point``, it has:

        - ``value``, at which the parameter was held, and the ``objective`` there.
        - ``components`` (species, component), the weighted negative log likelihoods, and ``penalty``. Together they
          sum to the objective. With random effects, the components are those at the most likely states, and
          ``penalty`` also has the processes and all else that the marginal likelihood adds.
        - ``survey_objective`` (fleet), the weighted negative log likelihood of each survey.
        - ``ssb`` (species, year), in tonnes.
        - ``max_gradient``, ``converged``, ``problems``, ``notices`` and ``warnings`` of the refit.

    Raises
    ------
    InputError
        If a label matches no parameter or a random effect, or a value is impossible for its parameter.

    See Also
    --------
    flsms.mcmc : Sample all parameters together.
    flsms.report.plot_diagnostic : Plot the result.
    """
    check_fit(fit)
    check_whole("points", points, 3)
    if isinstance(parameters, Mapping) and points != _POINTS:
        _log.warning("profile: points has no effect, as the values are given")
    fit = with_pinned_options(fit)
    problem = prepare(fit.model, fit.mode)
    estimates = problem.in_order(fit.parameters)
    table = problem.parameters.assign(value=estimates["value"].values, se=estimates.se.values)
    grids = _grids(table, parameters, points)
    cases = {f"{label} = {value!r}": (label, value) for label, grid in grids.items() for value in grid.tolist()}
    workers = Workers(threads, executor, progress)
    refits = refit_all(partial(_held, fit), cases, _point(fit), "profile", workers)
    found = dict(zip(cases.values(), refits, strict=True))
    profiles = []
    for label, grid in grids.items():
        curve = stack([found[label, value] for value in grid.tolist()], "point", range(grid.size), "profile")
        rise = (curve.objective - fit.objective).where(at_optimum(curve)).values
        pole = table.pole[label]
        lower, upper = np.add(interval(grid - pole, rise, table.value[label] - pole, table.log[label]), pole)
        profiles.append(curve.assign(value=("point", grid), estimate=table.value[label], lower=lower, upper=upper))
    return stack(_padded(profiles), "parameter", grids, "profile")


def _grids(table: pd.DataFrame, parameters: Any, points: int) -> dict[str, np.ndarray]:
    keys = [parameters] if isinstance(parameters, str) else list(parameters)
    labels = {key: table.index[matching(table.index, key)] for key in keys}
    raise_problems(no_such_parameter(key, table.index) for key in keys if labels[key].empty)
    raise_problems(
        f"{key!r} names {labels[key][random][0]}, a random effect, which is integrated out and has no profile"
        for key in keys
        if (random := table.random[labels[key]].to_numpy()).any()
    )
    if not keys:
        raise InputError("a profile needs a parameter")
    if not isinstance(parameters, Mapping):
        return {label: _usual_grid(table.loc[label], points) for key in keys for label in labels[key]}
    grids = {label: np.unique(np.asarray(parameters[key], float)) for key in keys for label in labels[key]}
    raise_problems(
        f"the values of {label} must be {'positive' if table.log[label] else 'finite'} numbers"
        for label, grid in grids.items()
        if not grid.size
        or not np.isfinite(grid).all()
        or (table.log[label] and (grid[0] < 0 or grid[0] <= table.pole[label]))
    )
    return grids


def _usual_grid(row: Any, points: int) -> np.ndarray:
    """Evenly spaced on the scale that the parameter is estimated on. An input is not held to any bounds."""
    steps = np.linspace(-_REACH, _REACH, points)
    # A variance that may vanish has its pole below 0, so it has a grid even if it is 0.
    scale = row.value - row.pole if row.log else 1.0
    error = row.se / scale if np.isfinite(row.se) else _USUAL_ERROR
    if row.pole and not np.isfinite(row.se):
        error = _MOST_LOG_ERROR
        steps = steps if row.value else np.linspace(0, _REACH, points)
    grid = row.pole + scale * np.exp(steps * min(error, _MOST_LOG_ERROR)) if row.log else row.value + steps * error
    grid = grid.clip(min=0) if row.pole else grid
    return np.unique(grid if row.fixed else grid.clip(row.lower, row.upper))


def _held(fit: Fit, case: tuple[str, float]) -> xr.Dataset:
    label, value = case
    # Settings apply in order, so this one must come last.
    control = fit.model.control.replace(parameters={label: None})
    control = control.replace(parameters={label: {"start": value, "fixed": True}})
    return _point(refit(fit, fit.model.replace(control=control), hessian=False))


def _point(fit: Fit) -> xr.Dataset:
    control = fit.model.control
    names = fit.components.species.values
    weights = [
        [getattr(getattr(control, part).get(name), option, 0.0) for part, option in _WEIGHT_OPTIONS.values()]
        for name in names
    ]
    components = fit.components.sel(component=list(_WEIGHT_OPTIONS))
    # Random recruits have no weight.
    random = components.species.isin([name for name, options in control.stocks.items() if has_random_recruits(options)])
    components = (components * np.array(weights)).where(~random | (components.component != "recruitment"), components)
    survey_weights = [control.stocks[name].survey_weight for name in fit.surveys.species.values]
    surveys = (fit.surveys.objective * np.array(survey_weights)).rename(species="fleet_species")
    kept = run_table(fit)[["ssb", "objective", "max_gradient", "converged", "problems", "notices", "warnings"]]
    return kept.reindex(species=names).assign(
        components=described(components, "weighted negative log likelihood"),
        penalty=described(fit.objective - components.sum(), "the rest of the objective"),
        survey_objective=described(surveys, "weighted negative log likelihood of the survey"),
    )


def _padded(profiles: list[xr.Dataset]) -> list[xr.Dataset]:
    """Profiles of equal length, in which a point that was not run has not converged, and has no remarks."""
    points = np.arange(max(curve.sizes["point"] for curve in profiles))
    blank = {"converged": False, "problems": "", "notices": "", "warnings": ""}
    return [curve.reindex(point=points, fill_value=blank) for curve in profiles]


def interval(values: np.ndarray, rise: np.ndarray, estimate: float, log: bool) -> tuple[float, float]:
    """The 95% limits. The root of twice the rise is nearly linear in the parameter, so that is interpolated."""
    x, centre = (np.log(values), np.log(estimate)) if log else (values, estimate)
    limits = []
    for side in (-1, 1):
        taken = (side * (x - centre) > 0) & np.isfinite(rise)
        places = np.r_[centre, x[taken][::side]]
        root = np.r_[0, np.sqrt(2 * rise[taken][::side].clip(min=0))]
        beyond = int(np.argmax(root >= _Z95))
        near = slice(beyond - 1, beyond + 1)
        limits.append(np.interp(_Z95, root[near], places[near]) if beyond else np.nan)
    lower, upper = np.exp(limits) if log else limits
    return float(lower), float(upper)
