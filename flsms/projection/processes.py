"""The random processes of a fit that go on in a projection, apart from recruitment."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from flsms.estimate.process_noise import ProcessNoise
from flsms.model.build import group_of
from flsms.model.problem import Problem

Process = Literal["numbers", "selection", "diet"]
PROCESSES: tuple[str, ...] = get_args(Process)
_OF_BLOCK = {"log_n": "numbers", "log_f": "selection", "log_drift": "diet"}


@dataclass(frozen=True)
class Processes:
    """Each year has a vector of errors, one for each of the fit's random effects of these kinds."""

    root: np.ndarray  # [error, error] of their covariance
    kind: np.ndarray  # [error] one of PROCESSES
    species: np.ndarray  # [error] the stock, or the predator
    place: np.ndarray  # [error] in theta, of the random effect of the last year
    of_numbers: np.ndarray  # [age] its error, or -1
    of_f: np.ndarray  # [age] the same
    fitted_years: int  # the years projected that are fitted too, and so have errors in numbers and diet of their own

    def members(self, kind: str, name: str) -> np.ndarray:
        """[error]"""
        return (self.kind == kind) & (self.species == name)

    def owners(self, kind: str) -> list[str]:
        return list(dict.fromkeys(self.species[self.kind == kind]))


def processes_of(problem: Problem, theta: np.ndarray, first: int) -> Processes | None:
    """For a projection from the model year `first`, counted from 0. None if the fit has no such process."""
    grid = problem.grid
    table = problem.parameters
    rows = table[table.block.isin(_OF_BLOCK) & (table.year == grid.years[-1])]
    if problem.state_space is None or rows.empty:
        return None
    columns = [problem.state_space.states[-1].tolist().index(place) for place in rows.place]
    kind = rows.block.map(_OF_BLOCK).to_numpy(object)
    species = rows.species.to_numpy(object)
    ages = rows.age.to_numpy()
    by_age = np.full((2, grid.cells), -1)
    for errors, process in zip(by_age, ("numbers", "selection"), strict=True):
        for s, name in enumerate(grid.species):
            own = np.flatnonzero((kind == process) & (species == name))
            if own.size:
                cells = np.flatnonzero((grid.cell_species == s) & (grid.cell_age >= ages[own[0]]))
                errors[cells] = own[group_of(ages[own].tolist(), grid.cell_age[cells])]
    root = ProcessNoise(problem.state_space, theta).roots()[-1][np.ix_(columns, columns)]
    return Processes(root, kind, species, rows.place.to_numpy(int), by_age[0], by_age[1], grid.years.size - first)
