"""From the M2 of prey entities to the M2 of an age.

An age that is one entity takes its M2. For one that is split by length or area, with D its deaths and D2
those by predation, M2 = ln(N / (N - D)) D2 / D. The entities of an age are consecutive.
"""

import math

import numpy as np

from flsms.engine.compile import kernel
from flsms.engine.predation import Feeding, Predation
from flsms.engine.special import mean_survival
from flsms.engine.state import State, StateBar

# Only an unconverged pass on mean numbers can ask for more deaths than there are fish.
_MOST_DEAD = 1.0 - 1e-9


@kernel
def _alive(z: float, mean_numbers: bool) -> tuple[float, float]:
    return (1.0, 0.0) if mean_numbers else mean_survival(z, math.exp(-z))


@kernel
def _deaths(
    first: int, end: int, prey: np.ndarray, feeding: Feeding, other: float, mean_numbers: bool
) -> tuple[int, float, float]:
    """Where the age that starts at entity `first` ends; its deaths; and those by predation."""
    last = first
    deaths = 0.0
    eaten = 0.0
    while last < end and prey[last].at == prey[first].at:
        z = other + feeding.m2[last]
        mean_n = feeding.numbers[last] * _alive(z, mean_numbers)[0]
        deaths += mean_n * z
        eaten += mean_n * feeding.m2[last]
        last += 1
    return last, deaths, eaten


@kernel
def pool(
    step: int,
    table: Predation,
    feeding: Feeding,
    mortality: np.ndarray,
    state: State,
    split: bool,
    mean_numbers: bool,
    pace: float,
) -> float:
    """Move M2 by the share `pace` towards its new value, and return the largest relative gap."""
    i = table.first_prey[step]
    end = table.first_prey[step + 1]
    gap = 0.0
    while i < end:
        at = table.prey[i].at
        if split:
            i, deaths, eaten = _deaths(i, end, table.prey, feeding, state.f[at] + mortality[at], mean_numbers)
            m2 = -math.log1p(-min(deaths / state.n[at], _MOST_DEAD)) * eaten / deaths if eaten else 0.0
        else:
            m2 = feeding.m2[i]
            i += 1
        if mean_numbers:
            gap = max(gap, abs(m2 - state.m2[at]) / (1.0 + m2))
            m2 = pace * m2 + (1.0 - pace) * state.m2[at]
        state.m2[at] = m2
    return gap


@kernel
def pool_adjoint(
    step: int,
    table: Predation,
    feeding: Feeding,
    mortality: np.ndarray,
    state: State,
    split: bool,
    mean_numbers: bool,
    pace: float,
    bar: StateBar,
    feeding_bar: Feeding,
) -> float:
    """Take the share `pace` of the adjoint of M2 to the entities, and return the size of what was taken."""
    first = table.first_prey[step]
    end = table.first_prey[step + 1]
    taken = 0.0
    while first < end:
        at = table.prey[first].at
        seed = pace * bar.m2[at]
        bar.m2[at] -= seed
        taken += abs(seed)
        if not split:
            feeding_bar.m2[first] = seed
            feeding_bar.numbers[first] = 0.0
            first += 1
            continue
        n = state.n[at]
        other = state.f[at] + mortality[at]
        last, deaths, eaten = _deaths(first, end, table.prey, feeding, other, mean_numbers)
        eaten_bar = deaths_bar = 0.0
        if eaten:
            eaten_bar = -seed * math.log1p(-deaths / n) / deaths
            deaths_bar = (seed / (n - deaths) - eaten_bar) * eaten / deaths
            bar.n[at] -= seed * eaten / (n * (n - deaths))
        for i in range(first, last):
            z = other + feeding.m2[i]
            alive, slope = _alive(z, mean_numbers)
            mean_bar = deaths_bar * z + eaten_bar * feeding.m2[i]
            z_bar = feeding.numbers[i] * (mean_bar * slope + deaths_bar * alive)
            feeding_bar.numbers[i] = mean_bar * alive
            feeding_bar.m2[i] = z_bar + eaten_bar * feeding.numbers[i] * alive
            bar.f[at] += z_bar
        first = last
    return taken
