"""One season of all stocks. Fits, simulations and projections all take this step."""

import math
from typing import NamedTuple

import numpy as np

from flsms.engine.arrays import span
from flsms.engine.compile import kernel
from flsms.engine.pooling import pool, pool_adjoint
from flsms.engine.predation import Feeding, Predation, Preferences, feed, feed_adjoint
from flsms.engine.state import Population, State, StateBar
from flsms.engine.survival import advance, advance_adjoint, survive, survive_adjoint

_MAX_PASSES = 500
_TOLERANCE = 1e-14


class Dynamics(NamedTuple):
    """How a season is run."""

    predation: bool  # if not, M2 is left as it stands
    mean_numbers: bool  # M2 comes from mean numbers, which depend on it: a fixed point
    split: bool  # prey ages are split by length or area


@kernel
def _pace(dynamics: Dynamics) -> float:
    """Plain iteration overshoots when pooled deaths come from mean numbers."""
    return 0.5 if dynamics.split and dynamics.mean_numbers else 1.0


@kernel
def run_season(
    step: int,
    dynamics: Dynamics,
    population: Population,
    table: Predation,
    theta: np.ndarray,
    given: Preferences,
    state: State,
    feeding: Feeding,
) -> None:
    """From the step's N and F: its M2, Z and mean numbers. The survivors are added to the next step's N.

    It may be repeated for one step if the next step's N is reset. M2 is NaN if it has no fixed point.
    """
    first, cells = span(step, population.cells)
    numbers = state.mean_n if dynamics.mean_numbers else state.n
    if dynamics.predation:
        for at in range(first, first + cells):
            state.m2[at] = 0.0
    for _ in range(_MAX_PASSES):
        if dynamics.mean_numbers:
            survive(step, population, state)
        for at in range(first, first + cells):
            state.exposed_n[at] = population.exposed[at] * numbers[at]
        if not dynamics.predation:
            break
        feed(step, table, theta, given, state.exposed_n, feeding)
        gap = pool(
            step, table, feeding, population.mortality, state, dynamics.split, dynamics.mean_numbers, _pace(dynamics)
        )
        if not gap > _TOLERANCE:
            break
    else:
        for at in range(first, first + cells):
            state.m2[at] = math.nan
    survive(step, population, state)
    advance(step, population, state)


@kernel
def run_seasons_adjoint(
    dynamics: Dynamics,
    population: Population,
    table: Predation,
    theta: np.ndarray,
    given: Preferences,
    state: State,
    feeding: Feeding,
    bars: tuple[StateBar, Feeding, Preferences],
    theta_bar: np.ndarray,
) -> None:
    """All steps, last first. At a fixed point the adjoint goes round the loop until nothing is left of it."""
    bar, feeding_bar, given_bar = bars
    numbers_bar = bar.mean_n if dynamics.mean_numbers else bar.n
    for step in range(population.steps - 1, -1, -1):
        first, cells = span(step, population.cells)
        advance_adjoint(step, population, state, bar)
        taken = math.inf if dynamics.predation else 0.0
        most = 0.0
        for turn in range(_MAX_PASSES):
            for at in range(first, first + cells):
                numbers_bar[at] += population.exposed[at] * bar.exposed_n[at]
                bar.exposed_n[at] = 0.0
            if turn == 0 or dynamics.mean_numbers:
                survive_adjoint(step, population, state, bar)
            if not taken > _TOLERANCE * most or (turn and not dynamics.mean_numbers):
                break
            taken = pool_adjoint(
                step, table, feeding, population.mortality, state,
                dynamics.split, dynamics.mean_numbers, _pace(dynamics), bar, feeding_bar,
            )  # fmt: skip
            most = max(most, taken)
            feed_adjoint(
                step, table, theta, given, state.exposed_n, feeding, feeding_bar, given_bar, bar.exposed_n, theta_bar
            )
