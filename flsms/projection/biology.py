"""A fit's biology and food web, year by year, as the engine's ProjectionTables."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from flsms.engine.projection.tables import ProjectionTables
from flsms.model.grid import Grid
from flsms.model.predation.pairs import find_pairs
from flsms.model.problem import Problem
from flsms.objects import InputError
from flsms.projection.inputs import Inputs, PredatorsAndPrey, averaged_slots, fitted_steps, landed_is_known
from flsms.projection.scenario import by_name, whole_number
from flsms.projection.system import PredationTables, Shape, make_tables, predation_tables

AVERAGED = ("stock_wt", "catch_wt", "landed", "mat")
USUAL_YEARS = 3
Average = int | tuple[int, int] | Mapping[str, Any]


def shape_of(grid: Grid) -> Shape:
    return Shape(**asdict(grid.age_grid))


def year_range(grid: Grid, what: str, choice: Any) -> tuple[int, int]:
    """The first and last year of a pair of years, or of a number of final years."""
    first, last = grid.years[[0, -1]].tolist()
    if not isinstance(choice, tuple | list):
        return max(first, last + 1 - whole_number(what, choice, 1)), last
    if len(choice) != 2:
        raise InputError(f"{what} must be a number of years, or a first and a last year, not {choice!r}")
    low = whole_number(f"{what}: the first year", choice[0], first, last)
    return low, whole_number(f"{what}: the last year", choice[1], low, last)


class Means:
    """The [season, cell] means that stand for AVERAGED where nothing is given.

    A weight of 0, and a share landed without a catch, are no values. If a cell has none in the years averaged, the
    latest year that has one is taken, unless `zeros` keeps such a weight at 0, as SMS does.
    """

    def __init__(self, problem: Problem, average: Average, zeros: bool) -> None:
        self._grid = grid = problem.grid
        self._steps = fitted_steps(grid, 0)
        self._zeros = zeros
        self.notices: list[str] = []
        self.values: dict[str, np.ndarray] = {}
        self.borrowed: dict[str, np.ndarray] = {}  # where the value is of another year
        fitted = averaged_slots(grid, problem.summary)
        known = {slot: fitted[slot] > 0 for slot in ("stock_wt", "catch_wt")}
        known |= {"landed": landed_is_known(grid), "mat": np.ones(grid.alive.shape, bool)}
        for slot, choice in zip(AVERAGED, by_name("average", average, AVERAGED, USUAL_YEARS), strict=True):
            self._add(slot, fitted[slot][self._steps], known[slot][self._steps], self._chosen(slot, choice))

    def _chosen(self, slot: str, choice: Any) -> np.ndarray:
        """[year, 1, cell]: the years to average."""
        grid = self._grid
        what = f"average, {slot}"
        choices = list(zip(grid.species, by_name(what, choice, grid.species, USUAL_YEARS), strict=True))
        if any(isinstance(wanted, int) and wanted > max(grid.years.size, USUAL_YEARS) for _, wanted in choices):
            self.notices.append(f"average asks for more years than the {grid.years.size} fitted, so all these are used")
        low, high = np.array([year_range(grid, f"{what}, {name}", wanted) for name, wanted in choices]).T[
            :, grid.cell_species
        ]
        return ((grid.years[:, None] >= low) & (grid.years[:, None] <= high))[:, None]

    def _add(self, slot: str, values: np.ndarray, known: np.ndarray, chosen: np.ndarray) -> None:
        used = chosen & known
        mean = (values * used).sum(0) / used.sum(0).clip(min=1)
        latest = np.take_along_axis(values, len(known) - 1 - known[::-1].argmax(0)[None], 0)[0]
        lacking = ~used.any(0)
        if self._zeros and slot != "landed":
            lacking &= ~np.logical_or.reduceat(used.any((0, 1)), self._grid.first_cell)[self._grid.cell_species]
        self.values[slot] = np.where(lacking, latest, mean)
        self.borrowed[slot] = lacking & known.any(0) & self._grid.exists[: self._grid.seasons]


def tables_of(problem: Problem, first: int, inputs: Inputs, means: Means) -> ProjectionTables:
    """The periods are the model years from `first`, which may be none, any later years of `inputs`, and the future."""
    grid = problem.grid
    steps = np.concatenate([fitted_steps(inputs.grid, first), fitted_steps(grid, grid.years.size - 1)])
    future = (first + np.arange(len(steps)) >= grid.years.size)[:, None, None]
    slots = {
        slot: np.where(future & ~inputs.given[slot][steps], means.values[slot], inputs.averaged[slot][steps])
        for slot in AVERAGED
    }
    before = inputs.averaged["stock_wt"][steps]
    growth = np.divide(slots["stock_wt"], before, out=np.ones(before.shape), where=before > 0)
    discount, f_spawn, m_spawn = inputs.spawning
    biology = {
        "inside": inputs.exposed[steps],
        "mortality": inputs.mortality[steps],
        "stock_wt": slots["stock_wt"],
        "mature_wt": slots["stock_wt"] * slots["mat"] * discount[steps],
        "f_spawn": f_spawn[steps],
        "m_spawn": m_spawn[steps],
        "catch_wt": slots["catch_wt"],
        "landed_wt": slots["catch_wt"] * slots["landed"],
    }
    predation = _predation_of(problem, inputs.feeding, steps.ravel(), growth.ravel()) if inputs.feeding else None
    by_area = {name: values[:, :, None] for name, values in biology.items()}
    return make_tables(shape_of(grid), predation, share=1.0, prey=problem.tables.population.prey, value=0.0, **by_area)


def _predation_of(
    problem: Problem, feeding: PredatorsAndPrey, steps: np.ndarray, growth: np.ndarray
) -> PredationTables:
    """The predators and prey of `steps`. Prey keep their sizes, but weigh `growth` [at] times as much."""
    multi = problem.multi
    grid = problem.grid
    assert multi is not None

    def moved(entities: np.ndarray) -> np.ndarray:
        parts = [entities[entities["step"] == step] for step in steps]
        table = np.concatenate(parts, dtype=entities.dtype)
        table["step"] = np.repeat(np.arange(steps.size), [part.size for part in parts])
        table["at"] = table["step"] * grid.cells + table["at"] % grid.cells
        return table

    predators = moved(feeding.predators)
    prey = moved(feeding.prey)
    prey["weight"] *= growth[prey["at"]]

    def yearly_overlap(p: np.ndarray, eaten: np.ndarray) -> np.ndarray:
        assert feeding.overlap is not None
        return feeding.overlap[p, steps[eaten["step"]], eaten["at"] % grid.cells, eaten["area"]]

    web = multi.web
    if web.change is not None:
        year = (steps[:: grid.seasons] // grid.seasons).clip(max=grid.years.size - 1)
        by_period = web.change._replace(drift=web.change.drift[..., year], covariate=web.change.covariate[:, year])
        web = replace(web, change=by_period)
    pairs = find_pairs(web, predators, prey, None if feeding.overlap is None else yearly_overlap)
    return predation_tables(web, pairs, steps.size, multi.dynamics, multi.keys)
