"""A fit as a System, with or without the uncertainty of its parameters."""

import weakref
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from flsms.estimate.space import Space
from flsms.model.grid import dense
from flsms.model.problem import Problem, prepare
from flsms.objects import Fit, InputError
from flsms.projection import noise
from flsms.projection.biology import USUAL_YEARS, Average, world_of
from flsms.projection.origin import Origin
from flsms.projection.scenario import whole_number
from flsms.projection.system import Start, System

HISTORY = ("ssb", "tsb", "recruits", "fbar", "catch", "landings", "eaten")


_latest: tuple[Callable[[], Fit | None], Problem] | None = None


def prepared(fit: Fit) -> Problem:
    """Preparing takes as long as many replicates, so the latest is kept for as long as its fit lives."""
    global _latest
    latest = _latest
    if latest is None or latest[0]() is not fit:
        latest = _latest = weakref.ref(fit, _forget), prepare(fit.model, fit.mode)
    return latest[1]


def _forget(gone: object) -> None:
    global _latest
    _latest = None


def fitted_theta(problem: Problem, fit: Fit) -> np.ndarray:
    theta = problem.theta.copy()
    theta[problem.parameters.place] = fit.parameters.value.to_series()[problem.parameters.index]
    return theta


def system_of(
    source: Fit | System, parameters: Any = None, average: Average | None = None, first_year: int | None = None
) -> System:
    """See `flsms.forecast` for the arguments."""
    if isinstance(source, System):
        if any(option is not None for option in (parameters, average, first_year)):
            raise InputError("parameters, average and first_year need a Fit")
        return source
    if not isinstance(source, Fit):
        raise InputError(f"a projection starts from a Fit, not from a {type(source).__name__}")
    problem = prepared(source)
    grid, theta = problem.grid, fitted_theta(problem, source)
    begin, end = int(grid.years[0]), int(grid.years[-1]) + 1
    first_year = end if first_year is None else whole_number("first_year", first_year, begin, end)
    sd = np.array([np.r_[0.0, row[~np.isnan(row)]][-1] for row in source.stock_recruit.sd.values])
    origin = Origin(problem, first_year - begin, theta, sd)
    return System(
        shape=origin.shape,
        first_year=first_year,
        world=world_of(problem, first_year - begin, USUAL_YEARS if average is None else average),
        start=origin.starts([theta])[0],
        blim=dense(grid.stocks, "blim", species=grid.species),
        predators=tuple(source.model.control.predators) if problem.multi else (),
        history=source.summary[list(HISTORY)].sel(year=slice(first_year - 1)),
        draw=None if parameters is None else _sampler(problem, source, origin, parameters),
    )


@dataclass(frozen=True)
class _Normal:
    """Draws around the estimates, with positive parameters on a log scale, and kept within their bounds."""

    origin: Origin
    space: Space
    centre: np.ndarray
    root: np.ndarray

    def __call__(self, replicates: range, seed: int) -> list[Start]:
        deviates = (noise.stream(seed, r, noise.PARAMETERS).standard_normal(self.centre.size) for r in replicates)
        points = ((self.centre + self.root @ z).clip(self.space.lower, self.space.upper) for z in deviates)
        return self.origin.starts([self.space.theta(x) for x in points])


@dataclass(frozen=True)
class Listed:
    """Given draws, which the replicates use in turn."""

    origin: Origin
    thetas: np.ndarray

    def __call__(self, replicates: range, seed: int) -> list[Start]:
        rows, which = np.unique(np.array(replicates) % len(self.thetas), return_inverse=True)
        starts = self.origin.starts(list(self.thetas[rows]))
        return [starts[i] for i in which]


def _sampler(problem: Problem, fit: Fit, origin: Origin, parameters: Any) -> _Normal | Listed:
    theta, table = fitted_theta(problem, fit), problem.parameters
    if not isinstance(parameters, str):
        return Listed(origin, _listed(problem, theta, parameters))
    if parameters != "covariance":
        raise InputError(f'parameters must be "covariance", or draws such as those of flsms.mcmc, not {parameters!r}')
    if fit.covariance is None:
        raise InputError('parameters="covariance" needs a fit with a covariance: use flsms.fit(..., hessian=True)')
    space = Space(table.loc[fit.covariance.parameter.values], theta)
    slope = space.slope(theta)
    return _Normal(origin, space, space.x(theta), np.linalg.cholesky(fit.covariance.values / slope / slope[:, None]))


def _listed(problem: Problem, theta: np.ndarray, draws: Any) -> np.ndarray:
    """[draw, place]. Chains alternate, so that a few replicates see them all."""
    if isinstance(draws, xr.DataTree) and "posterior" in draws:
        draws = draws["posterior"]
    if isinstance(draws, xr.DataTree | xr.Dataset):
        draws = draws.get("parameters")
    if not isinstance(draws, xr.DataArray) or "parameter" not in draws.indexes or not draws.size:
        raise InputError("the draws must be the result of flsms.mcmc, or a DataArray labelled by parameter")
    table, labels = problem.parameters, draws.indexes["parameter"]
    if (unknown := labels.difference(table.index)).size:
        raise InputError(f"the draws are of another model: this one has no parameter {unknown[0]!r}")
    values = draws.transpose(..., "chain", "parameter", missing_dims="ignore").values.reshape(-1, labels.size)
    if not np.isfinite(values).all():
        raise InputError(f"the draws of {labels[np.isfinite(values).all(0).argmin()]} are not all finite")
    thetas = np.tile(theta, (len(values), 1))
    thetas[:, table.place[labels]] = values
    return thetas
