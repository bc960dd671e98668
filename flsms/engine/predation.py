"""Predation mortality of one season.

Predators and prey are entities: an age, or one length class of it, in one area. An entity's numbers are
scale * key[key] * exposed_n[at]. For a predator j and a prey i,

    available[j] = sum_i numbers[i] weight[i] S[j, i] + other food
    m2[i] = sum_j numbers[j] ration[j] S[j, i] / available[j]

S is sparse, and is held as tiles: runs of eight consecutive prey of one predator, which take one vector
instruction. Predators without a size preference share their tiles, so most of S stays in the cache.
"""

from typing import NamedTuple

import numpy as np

from flsms.engine.arrays import clear
from flsms.engine.compile import kernel, record
from flsms.engine.simd import WIDTH, add_product, aligned_zeros, every, lane_sum, load, store

PREY = record("at key", "scale weight")
# scale includes the ration, and for an other predator (assessed = 0) its numbers. multiplier and factor are
# parameters on both. food is the slot of its suitability of other food. first and last delimit its tiles.
PREDATOR = record("at assessed key multiplier factor food first last", "scale other_food")
# prey counts from the step's first; values is where the tile starts in Feeding.tiles.
TILE = record("prey values")
TILE_VALUE = record("value slot")
PAIR = record("prey slot")


class Predation(NamedTuple):
    prey: np.ndarray
    predators: np.ndarray
    tiles: np.ndarray
    tile_values: np.ndarray  # those that are not 0
    pairs: np.ndarray  # S entry by entry, for results by predator
    first_prey: np.ndarray  # [step + 1]
    first_predator: np.ndarray  # [step + 1]


class Preferences(NamedTuple):
    """What predation takes from the parameters, or the adjoints of that."""

    suitability: np.ndarray  # [slot]
    key: np.ndarray  # [key row]


class Feeding(NamedTuple):
    numbers: np.ndarray  # [prey]
    m2: np.ndarray  # [prey]
    available: np.ndarray  # [predator]
    pressure: np.ndarray  # [predator] food eaten / available
    tiles: np.ndarray
    step_biomass: np.ndarray  # [prey of one step], padded to whole tiles
    step_m2: np.ndarray


def new_feeding(table: Predation) -> Feeding:
    """Also serves for the adjoints."""
    tiled = int(table.tiles["values"].max(initial=0)) + WIDTH
    most = int(np.diff(table.first_prey).max(initial=0)) + WIDTH
    by_entity = (*np.zeros((2, table.prey.size)), *np.zeros((2, table.predators.size)))
    return Feeding(*by_entity, *map(aligned_zeros, (tiled, most, most)))


@kernel
def fill_tiles(table: Predation, suitability: np.ndarray, feeding: Feeding) -> None:
    """Needed whenever suitability has changed."""
    for row in table.tile_values:
        feeding.tiles[row.value] = suitability[row.slot]


@kernel
def fill_tiles_adjoint(table: Predation, bar: Feeding, suitability_bar: np.ndarray) -> None:
    for row in table.tile_values:
        suitability_bar[row.slot] += bar.tiles[row.value]


@kernel
def _predator_numbers(predator: np.record, exposed_n: np.ndarray) -> float:
    return exposed_n[predator.at] if predator.assessed else 1.0


@kernel
def _suitable(predator: np.record, tiles: np.ndarray, values: np.ndarray, of_prey: np.ndarray) -> float:
    """sum_i S[predator, i] of_prey[i]"""
    total = every(0.0)
    for k in range(predator.first, predator.last):
        total = add_product(total, load(values, tiles[k].values), load(of_prey, tiles[k].prey))
    return lane_sum(total)


@kernel
def feed(
    step: int, table: Predation, theta: np.ndarray, given: Preferences, exposed_n: np.ndarray, feeding: Feeding
) -> None:
    tiles = table.tiles
    values = feeding.tiles
    biomass = feeding.step_biomass
    m2 = feeding.step_m2
    first = np.uint64(table.first_prey[step])
    last = np.uint64(table.first_prey[step + 1])
    predators = range(np.uint64(table.first_predator[step]), np.uint64(table.first_predator[step + 1]))
    clear(biomass)
    clear(m2)
    for i in range(first, last):
        prey = table.prey[i]
        feeding.numbers[i] = numbers = prey.scale * given.key[prey.key] * exposed_n[prey.at]
        biomass[i - first] = numbers * prey.weight
    for j in predators:
        predator = table.predators[j]
        available = predator.other_food * given.suitability[predator.food] + _suitable(predator, tiles, values, biomass)
        eaten = predator.scale * given.key[predator.key] * theta[predator.multiplier] * theta[predator.factor]
        feeding.available[j] = available
        feeding.pressure[j] = eaten * _predator_numbers(predator, exposed_n) / available
    for j in predators:
        pressure = every(feeding.pressure[j])
        for k in range(table.predators[j].first, table.predators[j].last):
            i = tiles[k].prey
            store(m2, i, add_product(load(m2, i), pressure, load(values, tiles[k].values)))
    for i in range(first, last):
        feeding.m2[i] = m2[i - first]


@kernel
def feed_adjoint(
    step: int,
    table: Predation,
    theta: np.ndarray,
    given: Preferences,
    exposed_n: np.ndarray,
    feeding: Feeding,
    bar: Feeding,
    given_bar: Preferences,
    exposed_bar: np.ndarray,
    theta_bar: np.ndarray,
) -> None:
    """Pass on `bar.m2` and `bar.numbers`."""
    tiles = table.tiles
    values = feeding.tiles
    biomass = feeding.step_biomass
    m2_bar = bar.step_m2
    first = np.uint64(table.first_prey[step])
    last = np.uint64(table.first_prey[step + 1])
    predators = range(np.uint64(table.first_predator[step]), np.uint64(table.first_predator[step + 1]))
    clear(bar.step_biomass)
    clear(m2_bar)
    for i in range(first, last):
        biomass[i - first] = feeding.numbers[i] * table.prey[i].weight
        m2_bar[i - first] = bar.m2[i]
    for j in predators:
        predator = table.predators[j]
        eaten_bar = _suitable(predator, tiles, values, m2_bar) / feeding.available[j]
        bar.available[j] = available_bar = -eaten_bar * feeding.pressure[j]
        given_bar.suitability[predator.food] += available_bar * predator.other_food
        key = given.key[predator.key]
        numbers = _predator_numbers(predator, exposed_n)
        multiplier = theta[predator.multiplier]
        factor = theta[predator.factor]
        seed = eaten_bar * predator.scale
        theta_bar[predator.multiplier] += seed * key * numbers * factor
        theta_bar[predator.factor] += seed * key * numbers * multiplier
        if predator.assessed:
            exposed_bar[predator.at] += seed * key * multiplier * factor
        if predator.key:
            given_bar.key[predator.key] += seed * numbers * multiplier * factor
    for j in predators:
        pressure = every(feeding.pressure[j])
        available_bar = every(bar.available[j])
        for k in range(table.predators[j].first, table.predators[j].last):
            i = tiles[k].prey
            v = tiles[k].values
            tile_bar = add_product(load(bar.tiles, v), pressure, load(m2_bar, i))
            store(bar.tiles, v, add_product(tile_bar, available_bar, load(biomass, i)))
            store(bar.step_biomass, i, add_product(load(bar.step_biomass, i), available_bar, load(values, v)))
    for i in range(first, last):
        prey = table.prey[i]
        seed = (bar.numbers[i] + bar.step_biomass[i - first] * prey.weight) * prey.scale
        exposed_bar[prey.at] += seed * given.key[prey.key]
        if prey.key:
            given_bar.key[prey.key] += seed * exposed_n[prey.at]
