"""The population's constants, and the arrays that hold its state."""

from typing import NamedTuple

import numpy as np


class Population(NamedTuple):
    """What happens to the cells, apart from fishing and predation."""

    steps: int
    seasons: int
    cells: int
    mortality: np.ndarray  # [at] natural mortality other than M2
    exposed: np.ndarray  # [at] share inside the predation area
    prey: np.ndarray  # [cell] 1.0 where M2 is part of Z
    next_cell: np.ndarray  # [cell] where the survivors go at the end of the year
    stays: np.ndarray  # [cell] 0.0 where they are lost instead
    carried: np.ndarray  # [cell] 0.0 where a state takes their place, in all years but the last


class State(NamedTuple):
    """All by `at`, with one step more than is run, for the survivors."""

    n: np.ndarray
    f: np.ndarray
    m2: np.ndarray
    z: np.ndarray
    mean_n: np.ndarray
    exposed_n: np.ndarray  # the numbers that eat and are eaten
    survival: np.ndarray  # e^-z
    mean: np.ndarray  # mean_n / n
    mean_slope: np.ndarray  # its derivative with respect to z


class StateBar(NamedTuple):
    """Derivatives of the objective with respect to the state."""

    n: np.ndarray
    f: np.ndarray
    m2: np.ndarray
    z: np.ndarray
    mean_n: np.ndarray
    exposed_n: np.ndarray


def new_state(population: Population) -> State:
    return State(*np.zeros((len(State._fields), (population.steps + 1) * population.cells)))


def new_state_bar(population: Population) -> StateBar:
    return StateBar(*np.zeros((len(StateBar._fields), (population.steps + 1) * population.cells)))
