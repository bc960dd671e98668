"""Fitted stomach contents, and who eats whom."""

import numpy as np
import xarray as xr

from flsms.engine import stomachs as engine
from flsms.model.evaluator import Evaluator
from flsms.model.labels import AT_AGE, labelled
from flsms.model.problem import Problem
from flsms.objects import OTHER_FOOD


def diet_results(problem: Problem, evaluator: Evaluator) -> xr.Dataset | None:
    """By stomach entry. A category's values stand at its first entry, a sample's at all that are fitted."""
    if problem.multi is None:
        return None
    diet = problem.tables.diet
    fitted = problem.multi.fitted
    entries = problem.multi.entries
    work = evaluator.work.diet
    sample = np.cumsum(entries.other[fitted.entries]) - 1
    precision = evaluator.theta[diet.samples["precision"]] * diet.samples["scale"] + diet.samples["shift"]
    precision = np.minimum(precision, diet.samples["cap"])[sample]
    observed = diet.categories["observed"]
    expected = work.expected
    first = fitted.entries[fitted.categories]
    residual = (
        diet.categories["log_observed"] - np.log(expected)
        if diet.likelihood == engine.LOGNORMAL
        else observed - expected
    )
    numbers = work.numbers[diet.entries["bin"]]
    suitability = evaluator.work.given.suitability[diet.entries["slot"]]
    columns = {
        "observed": (first, observed),
        "fitted": (first, expected),
        "residual": (first, residual),
        "sd": (first, np.sqrt(_variance(diet, expected, precision[fitted.categories]))),
        "sample_size": (first, fitted.sample_size),
        "concentration": (fitted.entries, precision if diet.likelihood == engine.DIRICHLET else np.nan),
        "objective": (fitted.entries[fitted.samples], work.sample_likelihood),
        "counts_objective": (fitted.entries[fitted.counted], work.counted_likelihood),
        "prey_n": (fitted.entries, np.where(entries.other[fitted.entries], np.nan, numbers)),
        "suitability": (fitted.entries, suitability),
        "available": (fitted.entries, numbers * suitability * diet.entries["weight"]),
    }
    table = {name: np.full(entries.sample.size, np.nan) for name in columns}
    for name, (rows, values) in columns.items():
        table[name][rows] = values
    table |= {"retained": entries.retained, "category": np.full(entries.sample.size, -1)}
    table["category"][fitted.entries] = diet.entries["category"]
    return labelled({name: ("entry", values) for name, values in table.items()})


def _variance(diet: engine.Diet, expected: np.ndarray, precision: np.ndarray) -> np.ndarray:
    if diet.likelihood == engine.DIRICHLET:
        return expected * (1 - expected) / (precision + 1)
    share = np.minimum(expected, 0.99)
    c = precision * diet.categories["scale"]
    return (
        c * share * (1 - share)
        if diet.likelihood == engine.NORMAL
        else np.log(0.5 + np.sqrt(0.25 + (1 / share - 1) / c))
    )


def pair_m2(problem: Problem, evaluator: Evaluator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each pair: its predator's row, its prey's `at`, and its part of the M2 there."""
    assert problem.multi is not None
    table = problem.tables.predation
    work = evaluator.work
    predator = np.repeat(np.arange(table.predators.size), problem.multi.pairs.counts)
    prey = problem.multi.pairs.eaten
    at = table.prey["at"]
    part = work.feeding.pressure[predator] * work.given.suitability[table.pairs["slot"]]
    if problem.tables.dynamics.split:
        z = work.state.f[at] + problem.tables.population.mortality[at] + work.feeding.m2
        alive = 1.0 if problem.tables.dynamics.mean_numbers else -np.expm1(-z.clip(min=1e-300)) / z.clip(min=1e-300)
        mean_n = work.feeding.numbers * alive
        eaten = np.bincount(at, mean_n * work.feeding.m2)[at]
        part *= (mean_n * work.state.m2[at] / np.where(eaten > 0, eaten, 1.0))[prey]
    return predator, at[prey], part


def predation_results(problem: Problem, evaluator: Evaluator) -> xr.Dataset | None:
    if problem.multi is None:
        return None
    grid = problem.grid
    predators = np.array(list(problem.model.control.predators), object)
    predator, at, part = pair_m2(problem, evaluator)
    place = problem.multi.pairs.predators["species"].astype(int)[predator] * grid.alive.size + at
    partial = np.bincount(place, part, predators.size * grid.alive.size).reshape(predators.size, -1)
    partial = np.array([grid.seasonal(values) for values in partial])
    biomass = grid.seasonal(evaluator.work.state.mean_n) * grid.seasonal(problem.summary.stock_wt)
    eaten = np.add.reduceat(np.nansum(partial * biomass, 2), grid.first_cell, axis=2).swapaxes(1, 2)
    eaten = np.concatenate([eaten, _other_food_eaten(problem, evaluator)[:, None]], axis=1)
    variables = {
        "partial_m2": (("predator", *AT_AGE), np.moveaxis(grid.by_species(partial), 2, 0).copy()),
        "eaten": (("predator", "prey", "year"), eaten),
    }
    return labelled(
        variables, predator=predators, prey=np.array([*grid.species, OTHER_FOOD], object), **grid.labels(*AT_AGE)
    )


def _other_food_eaten(problem: Problem, evaluator: Evaluator) -> np.ndarray:
    """[predator, year] tonnes. A predator that has no prey of its size eats other food alone."""
    assert problem.multi is not None
    pairs = problem.multi.pairs
    table = problem.tables.predation.predators
    work = evaluator.work
    theta = evaluator.theta
    idle = pairs.idle
    numbers = (
        idle["scale"] * work.given.key[idle["key"]] * np.where(idle["assessed"], work.state.exposed_n[idle["at"]], 1.0)
    )
    eaten = np.zeros((len(problem.model.control.predators), problem.grid.years.size))
    for predators, tonnes in (
        (pairs.predators, work.feeding.pressure * table["other_food"] * work.given.suitability[table["food"]]),
        (idle, numbers * idle["ration"] * theta[idle["multiplier"]] * theta[idle["factor"]]),
    ):
        np.add.at(eaten, (predators["species"], predators["step"] // problem.grid.seasons), tonnes)
    return eaten
