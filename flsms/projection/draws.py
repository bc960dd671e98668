"""Starts from drawn parameters."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flsms.estimate.threads import serial_blas
from flsms.estimate.transform import ParameterTransform
from flsms.model.problem import Problem
from flsms.objects import Fit, InputError
from flsms.objects.notices import Serious
from flsms.projection import noise
from flsms.projection.initial_state import InitialState
from flsms.projection.joint_draws import PredatorErrors, Sensitivity, States
from flsms.projection.recruiting import log_expected
from flsms.projection.system import Start, System

_TRIED = 60  # draws that show whether any are wild
_WILD = 1.0  # a log standard deviation: the 95% range then spans a factor of 50


@dataclass(frozen=True)
class _Normal:
    """Draws around the estimates, with positive parameters on a log scale, and kept within their bounds."""

    initial_state: InitialState
    transform: ParameterTransform
    centre: np.ndarray
    root: np.ndarray
    predators: PredatorErrors | None = None
    states: States | None = None

    def __call__(self, replicates: range, seed: int) -> list[Start]:
        return self.initial_state.starts([self._theta(seed, replicate) for replicate in replicates])

    def _theta(self, seed: int, replicate: int) -> np.ndarray:
        rng = noise.stream(seed, replicate, noise.PARAMETERS)
        x = self.centre + self.root @ rng.standard_normal(self.centre.size)
        errors = np.zeros(0)
        if self.predators is not None:
            errors = rng.standard_normal(len(self.predators.moves))
            x += errors @ self.predators.moves
        x = x.clip(self.transform.lower, self.transform.upper)
        theta = self.transform.theta(x)
        if self.predators is not None:
            theta[self.predators.places] *= np.exp(errors @ self.predators.effects)
        if self.states is not None:
            changes = np.r_[x - self.centre, errors]
            theta[self.states.places] += self.states.deviation(changes, noise.stream(seed, replicate, noise.STATES))
        return theta


@dataclass(frozen=True)
class Listed:
    """Given draws, which the replicates use in turn."""

    initial_state: InitialState
    thetas: np.ndarray

    def __call__(self, replicates: range, seed: int) -> list[Start]:
        rows, which = np.unique(np.array(replicates) % len(self.thetas), return_inverse=True)
        starts = self.initial_state.starts(list(self.thetas[rows]))
        return [starts[i] for i in which]


@dataclass(frozen=True)
class _ListedWithoutStates(Listed):
    """Each replicate draws the random effects that go with its parameters."""

    transform: ParameterTransform
    states: States

    def __call__(self, replicates: range, seed: int) -> list[Start]:
        centre = self.transform.x(self.initial_state.theta)
        thetas = self.thetas[np.array(replicates) % len(self.thetas)]
        for replicate, theta in zip(replicates, thetas, strict=True):
            rng = noise.stream(seed, replicate, noise.STATES)
            theta[self.states.places] += self.states.deviation(self.transform.x(theta) - centre, rng)
        return self.initial_state.starts(list(thetas))


def sampler(
    problem: Problem, fit: Fit, initial_state: InitialState, parameters: Any, notices: list[str]
) -> _Normal | Listed:
    """See `flsms.forecast` for `parameters`."""
    theta = initial_state.theta
    if not isinstance(parameters, str):
        return _from_draws(problem, initial_state, parameters, notices)
    if parameters != "covariance":
        raise InputError(f'parameters must be "covariance", or draws such as those of flsms.mcmc, not {parameters!r}')
    if fit.covariance is None:
        raise InputError('parameters="covariance" needs a fit with a covariance: use flsms.fit(..., hessian=True)')
    table = problem.parameters
    labels = table.index[table.index.isin(fit.covariance.parameter.values)]
    covariance = fit.covariance.sel(parameter=labels.values, parameter_2=labels.values).values
    transform = ParameterTransform(table.loc[labels], theta)
    slope = transform.slope(theta)
    root = np.linalg.cholesky(covariance / slope / slope[:, None])
    if problem.state_space is None and not problem.uncertain:
        return _Normal(initial_state, transform, transform.x(theta), root)
    with serial_blas():
        sensitivity = Sensitivity(problem, theta, transform, predators=True)
        return _Normal(initial_state, transform, transform.x(theta), *sensitivity.split(root), sensitivity.states())


def _from_draws(problem: Problem, initial_state: InitialState, draws: Any, notices: list[str]) -> Listed:
    theta = initial_state.theta
    table = problem.parameters
    thetas, labels = _listed(problem, theta, draws, notices)
    lacking = table.index[table.random].difference(labels, sort=False)
    if not lacking.size:
        return Listed(initial_state, thetas)
    if lacking.size < table.random.sum():
        raise InputError(f"the draws must have all random effects or none, but they lack {lacking[0]}")
    notices.append("the draws have no random effects, so each replicate draws those that go with its parameters")
    transform = ParameterTransform(table[~table.fixed], theta)
    with serial_blas():
        states = Sensitivity(problem, theta, transform, predators=False).states()
    assert states is not None
    return _ListedWithoutStates(initial_state, thetas, transform, states)


def _listed(problem: Problem, theta: np.ndarray, draws: Any, notices: list[str]) -> tuple[np.ndarray, pd.Index]:
    """[draw, place]. Chains alternate, so that a few replicates see them all."""
    if isinstance(draws, xr.DataTree) and "posterior" in draws:
        draws = draws["posterior"]
    if isinstance(draws, xr.DataTree | xr.Dataset):
        draws = draws.get("parameters")
    if not isinstance(draws, xr.DataArray) or "parameter" not in draws.indexes or not draws.size:
        raise InputError("the draws must be the result of flsms.mcmc, or a DataArray labelled by parameter")
    table = problem.parameters
    labels = draws.indexes["parameter"]
    if (unknown := labels.difference(table.index)).size:
        raise InputError(f"the draws are of another model: this one has no parameter {unknown[0]!r}")
    values = draws.transpose(..., "chain", "parameter", missing_dims="ignore").values.reshape(-1, labels.size)
    if not np.isfinite(values).all():
        raise InputError(f"the draws of {labels[np.isfinite(values).all(0).argmin()]} are not all finite")
    if (lacking := table.index[~table.fixed].difference(labels, sort=False)).size:
        notices.append(f"the draws lack {lacking.size} parameter(s), such as {lacking[0]}: these keep their estimates")
    thetas = np.tile(theta, (len(values), 1))
    thetas[:, table.place[labels]] = values
    return thetas, labels


def wild_draws(system: System) -> Iterator[str]:
    """A warning for each quantity at the start that the draws leave all but open."""
    assert system.draw is not None
    with np.errstate(all="ignore"):
        logs = np.array([_log_levels(system, start) for start in system.draw(range(_TRIED), 0)])
        centre = _log_levels(system, system.start)
        spread = np.sqrt(np.square(logs - centre).mean(0))
    names = ("the biomass at the start", "the recruitment of the relation", "the status quo F")
    for i, s in np.argwhere(np.isfinite(centre) & ~(spread < _WILD)):
        low, high = np.exp([logs[:, i, s].min(), logs[:, i, s].max()] - centre[i, s])
        yield Serious(
            f"{system.shape.species[s]}: with drawn parameters, {names[i]} runs from {low:.2g} to {high:.2g} times its "
            f"estimate in {_TRIED} draws. The data hardly determine it, so means and risks are unreliable: "
            "use medians, or fix the parameters with large standard errors"
        )


def _log_levels(system: System, start: Start) -> np.ndarray:
    """[3, stock]: biomass, expected recruits and the status quo F."""
    shape = system.shape
    biomass = np.bincount(shape.stock, start.n * system.tables.cells[0, 0]["stock_wt"])
    recruits = [log_expected(state, ssb) for state, ssb in zip(start.stock_state, start.ssb[-1], strict=True)]
    return np.array(
        [np.log(biomass), recruits + np.log(start.stock_state["rec_factor"]), np.log(start.stock_state["status_quo"])]
    )
