"""Each catch and survey index as it is predicted from those before it.

This is Kalman's filter on the model as linearised at the most likely states, so the filter's states are differences
from those. A year takes its recruitment terms first, then its catches and surveys, and last its stomachs.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from flsms.estimate.linearised import Differences
from flsms.estimate.observation_errors import correlation_roots, random_recruit_terms, spans
from flsms.estimate.process_draws import most_likely, residuals_near
from flsms.estimate.process_noise import ProcessNoise
from flsms.model.evaluator import Evaluator
from flsms.model.problem import Problem
from flsms.model.residuals import residual_sds
from flsms.model.state_space import StateSpace

_STEP = 2e-5  # of a central difference in a state
_FIRST_YEAR = 10.0  # SAM's standard deviation in place of the first year's flat priors, here about the estimates
_FLAT = 1e3  # that of later recruits, until their relation comes in
_UNKNOWN = 4.0**2  # a log observation whose prediction has more variance than this still rests on a prior


class Innovations(NamedTuple):
    """By residual of the engine: ln(observed / predicted) and its standard deviation, or NaN if it has none."""

    residual: np.ndarray
    sd: np.ndarray


def innovations(problem: Problem, theta: np.ndarray) -> Innovations:
    """Catches and surveys count with their variances as they are, whatever their weights in the objective."""
    evaluator = Evaluator(problem.tables)
    evaluator(theta)
    scale = residual_sds(evaluator)
    space = problem.state_space
    solution = None if space is None else most_likely(problem, theta)
    slopes = [] if space is None or solution is None else _slopes(space, solution.theta)
    # By residual: its value and then its slopes in the states of its year, made independent and of variance 1.
    terms = np.stack([evaluator.work.residuals.value, *slopes], axis=1) / scale[:, None]
    for members, root in correlation_roots(problem, theta):
        terms[members] = solve_triangular(root, np.eye(len(root)), lower=True) @ terms[members]
        scale[members] *= root.diagonal()
    if space is None or solution is None:
        return Innovations(-terms[:, 0] * scale, scale)

    noise = ProcessNoise(space, solution.theta)
    priors = np.where(space.flat, _FLAT, 1.0)
    priors[0, space.flat[0]] = _FIRST_YEAR
    roots = noise.roots() * priors[:, None]
    gaps = noise.times(solution.theta[space.multipliers[:-1]])  # the predictions less the most likely states
    stomachs = _stomach_information(space, solution.theta) if problem.multi else None
    state = _Belief(space.states.shape[1])
    miss, variance = np.full((2, len(terms)), np.nan)
    for y, members in enumerate(_by_year(problem, terms)):
        state.advance(solution.linearised.a[y - 1] * (y > 0), gaps[y], roots[y])
        for i in members:
            miss[i], variance[i] = state.observe(terms[i, 0], terms[i, 1:])
        if stomachs is not None:
            state.inform(stomachs[0][y], stomachs[1][y])
    known = np.where((variance - 1) * scale**2 < _UNKNOWN, scale, np.nan)
    return Innovations(-miss * known, np.sqrt(variance) * known)


class _Belief:
    """The normal distribution of one year's states, given the data so far."""

    def __init__(self, size: int) -> None:
        self.mean = np.zeros(size)
        self.covariance = np.zeros((size, size))

    def advance(self, transition: np.ndarray, shift: np.ndarray, root: np.ndarray) -> None:
        self.mean = transition @ self.mean + shift
        covariance = transition @ self.covariance @ transition.T + root @ root.T
        self.covariance = (covariance + covariance.T) / 2

    def observe(self, value: float, slopes: np.ndarray) -> tuple[float, float]:
        """Take in a residual of variance 1. Returns what was expected of it, and the variance of that."""
        miss = value + slopes @ self.mean
        pull = self.covariance @ slopes
        variance = 1 + slopes @ pull
        self.mean -= pull * (miss / variance)
        self.covariance -= np.outer(pull, pull) / variance
        return miss, variance

    def inform(self, gradient: np.ndarray, curvature: np.ndarray) -> None:
        """Take in a term of the objective with these derivatives."""
        self.covariance = np.linalg.solve(np.eye(gradient.size) + self.covariance @ curvature, self.covariance)
        self.mean -= self.covariance @ (gradient + curvature @ self.mean)


def _slopes(space: StateSpace, theta: np.ndarray) -> list[np.ndarray]:
    """By state. A residual depends on the states of one year alone, so all years move at once."""
    evaluator = Evaluator(space.tables)
    return [
        (residuals_near(evaluator, theta, places, _STEP) - residuals_near(evaluator, theta, places, -_STEP))
        / (2 * _STEP)
        for places in space.states.T
    ]


def _by_year(problem: Problem, terms: np.ndarray) -> list[np.ndarray]:
    """The residuals that depend on each year's states, in the order in which they are taken in."""
    assert problem.state_space is not None
    grid = problem.grid
    fleets = list(problem.model.indices)
    random = random_recruit_terms(problem)
    year, rank, where = np.full((3, len(terms)), -1)
    weights = problem.state_space.tables.observed.groups["weight"]
    for group, span, weight in zip(problem.groups, spans(problem), weights, strict=True):
        where[span] = group.where
        if group.kind in ("catch", "survey"):
            year[span] = group.rows["at"] // (grid.cells * grid.seasons)
            owner = fleets.index(group.fleet) + len(grid.species) if group.fleet else grid.species.index(group.species)
            rank[span] = owner
        elif group.kind == "recruitment" and weight > 0:
            year[span] = 1 + np.arange(span.size) if group.species in random else group.where % grid.years.size
    order = np.lexsort((where, rank, year))
    # A survey of the survivors follows the data of the last year, on whose states it depends.
    year = year.clip(max=grid.years.size - 1)
    return [order[year[order] == y] for y in range(grid.years.size)]


def _stomach_information(space: StateSpace, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By year, the gradient and the Hessian of the stomachs' terms in the states, less any negative curvature."""
    observed = space.tables.observed
    groups = observed.groups.copy()
    patterns = observed.errors.patterns.copy()
    groups["weight"] = 0.0
    patterns["weight"] = 0.0
    observed = observed._replace(groups=groups, errors=observed.errors._replace(patterns=patterns))
    differences = Differences(replace(space, tables=space.tables._replace(observed=observed)), 1)
    theta = theta.copy()
    theta[space.multipliers] = 0.0
    curvatures, axes = np.linalg.eigh(differences.slopes(theta)[0])
    hessians = (axes * curvatures.clip(min=0)[:, None]) @ axes.swapaxes(1, 2)
    return differences.evaluators[0](theta)[1][space.states], hessians
