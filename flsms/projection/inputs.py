"""The biology and the food web of each step, for the fitted years and for those that are given after them."""

from typing import NamedTuple

import numpy as np

from flsms.engine.state import Population
from flsms.engine.summary import Summary
from flsms.model.build import Build
from flsms.model.grid import Grid, dense
from flsms.model.layout import ONE, ZERO
from flsms.model.notes import Notes
from flsms.model.population import population
from flsms.model.predation.entities import SpeciesInputs, area_shares, entities
from flsms.model.predation.keys import KeyTable
from flsms.model.predation.preferences import read_yearly_food
from flsms.model.predation.tables import Multispecies
from flsms.model.problem import Problem
from flsms.model.recruitment import spawners
from flsms.model.summary import landed_share, summary_table
from flsms.objects.errors import raise_problems
from flsms.projection.later_biology import LaterBiology


class PredatorsAndPrey(NamedTuple):
    predators: np.ndarray  # ENTITY rows
    prey: np.ndarray
    overlap: np.ndarray | None  # [predator, step, cell, area]


class Inputs(NamedTuple):
    """Arrays are by [step, cell] of `grid`, whose first steps are those of the fit."""

    grid: Grid
    averaged: dict[str, np.ndarray]  # stock_wt, catch_wt, landed and mat
    given: dict[str, np.ndarray]  # where these are given for a season that is not fitted
    mortality: np.ndarray
    exposed: np.ndarray
    spawning: np.ndarray  # [3, step, cell]; see `_spawning`
    feeding: PredatorsAndPrey | None


def fitted_steps(grid: Grid, first: int) -> np.ndarray:
    """[year, season] steps from the model year `first` on. A season that is not fitted is that of the year before."""
    steps = np.arange(first * grid.seasons, grid.years.size * grid.seasons).reshape(-1, grid.seasons)
    return np.where(steps < grid.steps, steps, steps - grid.seasons)


def averaged_slots(grid: Grid, summary: Summary) -> dict[str, np.ndarray]:
    """By [step, cell]: the slots whose future is a mean over years."""
    weights = {name: getattr(summary, name).reshape(-1, grid.cells) for name in ("stock_wt", "catch_wt")}
    return weights | {"landed": landed_share(grid), "mat": grid.values("mat", 0.0)}


def landed_is_known(grid: Grid) -> np.ndarray:
    """[step, cell]. Without a catch, landings tell nothing of the share that is landed."""
    caught = (grid.values("catch_n") > 0) & (grid.values("catch_wt") != 0)
    parts = ~np.isnan(grid.values("landings_n")) | ~np.isnan(grid.values("discards_n"))
    return ~np.isnan(grid.values("landed")) | (caught & parts)


def fitted_inputs(problem: Problem) -> Inputs:
    grid = problem.grid
    feeding = None
    if problem.multi:
        overlap = read_yearly_food(Build(problem.model, grid, Notes(problem.model.control))).overlap
        feeding = PredatorsAndPrey(problem.multi.pairs.predators, problem.multi.pairs.prey, overlap)
    return _inputs(grid, problem.tables.population, problem.summary, problem.tables.spawners, feeding)


def given_inputs(later_biology: LaterBiology) -> Inputs:
    """The later seasons are built as the fitted ones are, so that the same inputs give the same M2."""
    problem = later_biology.problem
    model = later_biology.model()
    build = Build(model, Grid(model), Notes(model.control))
    multi = problem.multi is not None
    stocks = population(build, multi)
    if len(build.grid.areas) > 1 and model.control.has_quirk("area_start_numbers"):
        stocks = stocks._replace(exposed=np.ones(stocks.exposed.size))
    summary = summary_table(build, stocks, problem.tables.dynamics)
    feeding = _predators_and_prey(build, problem.multi) if problem.multi else None
    inputs = _inputs(build.grid, stocks, summary, spawners(build, multi), feeding)
    raise_problems(f"in the years projected, {fault}" for fault in build.notes.problems)
    for slot in ("stock_wt", "catch_wt", "mat"):
        inputs.given[slot] = _is_given(later_biology, build.grid, slot)
    inputs.given["catch_wt"] |= inputs.given["stock_wt"] & np.isnan(build.grid.values("catch_wt"))
    inputs.averaged["landed"], inputs.given["landed"] = _later_landed(problem.grid, build.grid)
    return inputs


def _inputs(
    grid: Grid, stocks: Population, summary: Summary, spawning: np.ndarray, feeding: PredatorsAndPrey | None
) -> Inputs:
    averaged = averaged_slots(grid, summary)
    return Inputs(
        grid=grid,
        averaged=averaged,
        given={slot: np.zeros(grid.alive.shape, bool) for slot in averaged},
        mortality=stocks.mortality.reshape(-1, grid.cells),
        exposed=stocks.exposed.reshape(-1, grid.cells),
        spawning=_spawning(spawning, summary.mature_wt).reshape(3, -1, grid.cells),
        feeding=feeding,
    )


def _spawning(spawning: np.ndarray, mature_wt: np.ndarray) -> np.ndarray:
    """By `at`: any fixed discount on mature weight, and the shares of F and of M before spawning."""
    table = np.zeros((3, mature_wt.size))
    at = spawning["at"]
    table[0] = 1.0
    table[0, at] = np.divide(spawning["weight"], mature_wt[at], out=np.ones(at.size), where=mature_wt[at] > 0)
    table[1:, at] = spawning["f_share"], spawning["m_share"]
    return table


def _is_given(later_biology: LaterBiology, grid: Grid, slot: str) -> np.ndarray:
    """[step, cell] of the longer `grid`."""
    mask = np.zeros(grid.alive.shape, bool)
    if ("stocks", slot) in later_biology.given:
        stocks = later_biology.problem.model.stocks
        values = dense(stocks, slot, year=grid.years, season=grid.season_labels, species=grid.species, age=grid.ages)
        values = values[:, :, grid.cell_species, grid.cell_age - grid.ages[0]].reshape(-1, grid.cells)
        mask[:-1] = values >= 0 if slot == "mat" else values > 0
        mask[: later_biology.problem.grid.steps] = False
    return mask


def _later_landed(fitted: Grid, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """The share landed on the longer `grid`, and where it is given after the fit."""
    share = landed_share(grid)
    known = landed_is_known(grid)
    # FLR's future years have no catch, and hold the shares of landings and discards in their numbers.
    landings, discards = (grid.values(f"{part}_n") * grid.values(f"{part}_wt") for part in ("landings", "discards"))
    implied = ~known & (landings + discards > 0)
    implied[: fitted.steps] = False
    share[implied] = landings[implied] / (landings + discards)[implied]
    known |= implied
    later = (np.arange(len(share)) >= fitted.steps)[:, None]
    latest = fitted_steps(fitted, fitted.years.size - 1)[0]
    return np.where(later & ~known, share[latest[grid.step_season - 1]], share), later & known


def _predators_and_prey(build: Build, multi: Multispecies) -> PredatorsAndPrey:
    """Species come in the fit's order, so that the rows of their length keys are the fit's too."""
    grid = build.grid
    predators = tuple(build.model.control.predators)
    eaten = [name for k, name in enumerate(grid.species) if (multi.web.vulnerability[:, k] != ZERO).any()]
    present = dense(build.model.food_web, "present", 1.0, predator=predators, area=grid.areas) > 0
    yearly_food = read_yearly_food(build)
    keys = KeyTable(build)
    shares = area_shares(build)
    predator_rows = [multi.pairs.predators[:0]]
    prey = [multi.pairs.prey[:0]]
    for name in dict.fromkeys([*predators, *eaten]):
        table = entities(SpeciesInputs(build, name), keys, shares)
        if name in eaten:
            prey.append(table[~np.isnan(table["size"] + table["weight"])])
            prey[-1]["species"] = grid.species.index(name)
        if name in predators:
            p = predators.index(name)
            of_predator = table[present[p, table["area"]] & (table["size"] > 0) & (table["ration"] > 0)]
            of_predator["other_food"] = yearly_food.other_food[p, of_predator["step"], of_predator["area"]]
            predator_rows.append(_as_fitted(of_predator, p, multi))
    return PredatorsAndPrey(np.concatenate(predator_rows), np.concatenate(prey), yearly_food.overlap)


def _as_fitted(predators: np.ndarray, p: int, multi: Multispecies) -> np.ndarray:
    """The rows of predator `p`, with the fit's parameters for its ration and its numbers."""
    fitted = np.concatenate([multi.pairs.predators, multi.pairs.idle])
    fitted = fitted[fitted["species"] == p]
    fitted = fitted[np.argsort(fitted["step"], kind="stable")]  # a factor for each year leaves its last
    if not fitted.size:
        return predators[:0]
    factors = np.full(max(fitted["age"].max(), predators["age"].max(initial=0)) + 1, ONE)
    factors[fitted["age"]] = fitted["factor"]
    predators["species"] = p
    predators["multiplier"] = fitted["multiplier"][0]
    predators["factor"] = factors[predators["age"]]
    return predators
