"""A fit's biology and food web, for the fitted years that are projected again and then for the future."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from flsms.engine.projection.tables import World
from flsms.model.build import Build
from flsms.model.grid import Grid
from flsms.model.notes import Notes
from flsms.model.pairs import find_pairs
from flsms.model.preferences import environment
from flsms.model.problem import Problem
from flsms.objects import InputError
from flsms.projection.scenario import by_name, whole_number
from flsms.projection.system import FoodChain, Shape, food_chain, make_world

AVERAGED = ("stock_wt", "catch_wt", "landed", "mat")
USUAL_YEARS = 3
Average = int | tuple[int, int] | Mapping[str, Any]


def shape_of(grid: Grid) -> Shape:
    names = ("min_age", "max_age", "plus_group", "min_fbar", "max_fbar", "rec_season")
    return Shape(grid.species, seasons=grid.seasons, **{name: getattr(grid.stocks, name).values for name in names})


def fitted_steps(grid: Grid, first: int) -> np.ndarray:
    """[year, season] steps from the model year `first` on. A season that is not fitted is that of the year before."""
    steps = np.arange(first * grid.seasons, grid.years.size * grid.seasons).reshape(-1, grid.seasons)
    return np.where(steps < grid.steps, steps, steps - grid.seasons)


def fitted_slots(problem: Problem) -> dict[str, np.ndarray]:
    """By [step, cell]."""
    grid = problem.grid
    weights = {name: getattr(problem.summary, name).reshape(-1, grid.cells) for name in ("stock_wt", "catch_wt")}
    return weights | {"landed": grid.values("landed", 1.0), "mat": grid.values("mat", 0.0)}


def year_range(grid: Grid, what: str, choice: Any) -> tuple[int, int]:
    """The first and last year of a pair of years, or of a number of final years."""
    first, last = grid.years[[0, -1]].tolist()
    if not isinstance(choice, tuple | list):
        return max(first, last + 1 - whole_number(what, choice, 1)), last
    if len(choice) != 2:
        raise InputError(f"{what} must be a number of years, or a first and a last year, not {choice!r}")
    low = whole_number(f"{what}: the first year", choice[0], first, last)
    return low, whole_number(f"{what}: the last year", choice[1], low, last)


def mean_over(grid: Grid, values: np.ndarray, ranges: list[tuple[int, int]], positive: bool) -> np.ndarray:
    """[season, cell] means of [step, cell] values over each stock's range of years, or of the `positive` ones."""
    low, high = np.array(ranges).T[:, grid.cell_species]
    by_year = values[fitted_steps(grid, 0)]
    used = ((grid.years[:, None] >= low) & (grid.years[:, None] <= high))[:, None] & ((by_year > 0) | (not positive))
    return (by_year * used).sum(0) / used.sum(0).clip(min=1)


def world_of(problem: Problem, first: int, average: Average) -> World:
    """The periods are the model years from `first`, which may be none, and then the future."""
    grid, population = problem.grid, problem.tables.population
    steps = np.concatenate([fitted_steps(grid, first), fitted_steps(grid, grid.years.size - 1)])
    fitted, slots = fitted_slots(problem), {}
    for slot, choice in zip(AVERAGED, by_name("average", average, AVERAGED, USUAL_YEARS), strict=True):
        what = f"average, {slot}"
        choices = zip(grid.species, by_name(what, choice, grid.species, USUAL_YEARS), strict=True)
        ranges = [year_range(grid, f"{what}, {name}", one) for name, one in choices]
        slots[slot] = fitted[slot][steps]
        slots[slot][-1] = mean_over(grid, fitted[slot], ranges, positive=slot.endswith("_wt"))
    before = fitted["stock_wt"][steps]
    growth = np.divide(slots["stock_wt"], before, out=np.ones(before.shape), where=before > 0)
    discount, f_spawn, m_spawn = _spawning(problem)
    biology = {
        "inside": population.exposed.reshape(-1, grid.cells)[steps],
        "mortality": population.mortality.reshape(-1, grid.cells)[steps],
        "stock_wt": slots["stock_wt"],
        "mature_wt": slots["stock_wt"] * slots["mat"] * discount[steps],
        "f_spawn": f_spawn[steps],
        "m_spawn": m_spawn[steps],
        "catch_wt": slots["catch_wt"],
        "landed_wt": slots["catch_wt"] * slots["landed"],
    }
    chain = _chain(problem, steps.ravel(), growth.ravel()) if problem.multi else None
    by_area = {name: values[:, :, None] for name, values in biology.items()}
    return make_world(shape_of(grid), chain, share=1.0, prey=population.prey, value=0.0, **by_area)


def _spawning(problem: Problem) -> np.ndarray:
    """By [step, cell]: any fixed discount on mature weight, and the shares of F and of M before spawning."""
    spawners, mature = problem.tables.spawners, problem.summary.mature_wt
    table, at = np.zeros((3, mature.size)), spawners["at"]
    table[0] = 1.0
    table[0, at] = np.divide(spawners["weight"], mature[at], out=np.ones(at.size), where=mature[at] > 0)
    table[1:, at] = spawners["f_share"], spawners["m_share"]
    return table.reshape(3, -1, problem.grid.cells)


def _chain(problem: Problem, steps: np.ndarray, growth: np.ndarray) -> FoodChain:
    """The fit's own predators and prey of `steps`. Prey keep their sizes, but weigh `growth` [at] times as much."""
    multi, grid = problem.multi, problem.grid
    assert multi is not None

    def moved(entities: np.ndarray) -> np.ndarray:
        parts = [entities[entities["step"] == step] for step in steps]
        table = np.concatenate(parts, dtype=entities.dtype)
        table["step"] = np.repeat(np.arange(steps.size), [part.size for part in parts])
        table["at"] = table["step"] * grid.cells + table["at"] % grid.cells
        return table

    hunters, prey = moved(multi.pairs.hunters), moved(multi.pairs.prey)
    prey["weight"] *= growth[prey["at"]]
    overlap = environment(Build(problem.model, grid, Notes(problem.model.control))).overlap

    def yearly_overlap(p: np.ndarray, eaten: np.ndarray) -> np.ndarray:
        assert overlap is not None
        return overlap[p, steps[eaten["step"]], eaten["at"] % grid.cells, eaten["area"]]

    pairs = find_pairs(multi.web, hunters, prey, None if overlap is None else yearly_overlap)
    return food_chain(multi.web, pairs, steps.size, multi.dynamics, multi.keys)
