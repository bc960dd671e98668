"""Predation mortality of one season.

Hunters and prey are entities: an age, or one length class of it, in one area. An entity's numbers are
scale * key[key] * exposed_n[at]. For a hunter j and a prey i,

    available[j] = sum_i numbers[i] weight[i] S[j, i] + other food
    m2[i] = sum_j numbers[j] ration[j] S[j, i] / available[j]
"""

from typing import NamedTuple

import numpy as np

from flsms.engine.compile import inline, kernel, record

PREY = record("at key", "scale weight")
# scale includes the ration, and for an other predator (assessed = 0) its numbers. multiplier and factor are
# parameters on both. food is the slot of its suitability of other food. first and last delimit its pairs.
HUNTER = record("at assessed key multiplier factor food first last", "scale other_food")
PAIR = record("prey slot")


class Predation(NamedTuple):
    prey: np.ndarray
    hunters: np.ndarray
    pairs: np.ndarray
    first_prey: np.ndarray  # [step + 1]
    first_hunter: np.ndarray  # [step + 1]


class Preferences(NamedTuple):
    """What predation takes from the parameters, or the adjoints of that."""

    suitability: np.ndarray  # [slot]
    key: np.ndarray  # [key row]


class Feeding(NamedTuple):
    """Results by entity."""

    numbers: np.ndarray  # [prey]
    biomass: np.ndarray  # [prey]
    m2: np.ndarray  # [prey]
    available: np.ndarray  # [hunter]
    pressure: np.ndarray  # [hunter] food eaten / available


class FeedingBar(NamedTuple):
    numbers: np.ndarray
    biomass: np.ndarray
    m2: np.ndarray


def new_feeding(table: Predation) -> Feeding:
    return Feeding(*np.zeros((3, table.prey.size)), *np.zeros((2, table.hunters.size)))


@inline
def _hunter_numbers(hunter: np.record, exposed_n: np.ndarray) -> float:
    return exposed_n[hunter.at] if hunter.assessed else 1.0


@kernel
def feed(
    step: int, table: Predation, theta: np.ndarray, given: Preferences, exposed_n: np.ndarray, feeding: Feeding
) -> None:
    pairs, suitability, biomass, m2 = table.pairs, given.suitability, feeding.biomass, feeding.m2
    for i in range(table.first_prey[step], table.first_prey[step + 1]):
        prey = table.prey[i]
        feeding.numbers[i] = prey.scale * given.key[prey.key] * exposed_n[prey.at]
        biomass[i] = feeding.numbers[i] * prey.weight
        m2[i] = 0.0
    for j in range(table.first_hunter[step], table.first_hunter[step + 1]):
        hunter = table.hunters[j]
        available = hunter.other_food * suitability[hunter.food]
        for k in range(hunter.first, hunter.last):
            available += suitability[pairs[k].slot] * biomass[pairs[k].prey]
        eaten = hunter.scale * given.key[hunter.key] * theta[hunter.multiplier] * theta[hunter.factor]
        pressure = eaten * _hunter_numbers(hunter, exposed_n) / available
        feeding.available[j], feeding.pressure[j] = available, pressure
        for k in range(hunter.first, hunter.last):
            m2[pairs[k].prey] += pressure * suitability[pairs[k].slot]


@kernel
def feed_adjoint(
    step: int,
    table: Predation,
    theta: np.ndarray,
    given: Preferences,
    exposed_n: np.ndarray,
    feeding: Feeding,
    bar: FeedingBar,
    given_bar: Preferences,
    exposed_bar: np.ndarray,
    theta_bar: np.ndarray,
) -> None:
    """Pass on `bar.m2` and `bar.numbers`."""
    pairs, suitability, biomass = table.pairs, given.suitability, feeding.biomass
    for i in range(table.first_prey[step], table.first_prey[step + 1]):
        bar.biomass[i] = 0.0
    for j in range(table.first_hunter[step], table.first_hunter[step + 1]):
        hunter, pressure = table.hunters[j], feeding.pressure[j]
        eaten_bar = 0.0
        for k in range(hunter.first, hunter.last):
            eaten_bar += bar.m2[pairs[k].prey] * suitability[pairs[k].slot]
        eaten_bar /= feeding.available[j]
        available_bar = -eaten_bar * pressure
        for k in range(hunter.first, hunter.last):
            i, slot = pairs[k].prey, pairs[k].slot
            given_bar.suitability[slot] += bar.m2[i] * pressure + available_bar * biomass[i]
            bar.biomass[i] += available_bar * suitability[slot]
        given_bar.suitability[hunter.food] += available_bar * hunter.other_food
        key, numbers = given.key[hunter.key], _hunter_numbers(hunter, exposed_n)
        multiplier, factor, seed = theta[hunter.multiplier], theta[hunter.factor], eaten_bar * hunter.scale
        theta_bar[hunter.multiplier] += seed * key * numbers * factor
        theta_bar[hunter.factor] += seed * key * numbers * multiplier
        given_bar.key[hunter.key] += seed * numbers * multiplier * factor
        exposed_bar[hunter.at] += seed * key * multiplier * factor * hunter.assessed
    for i in range(table.first_prey[step], table.first_prey[step + 1]):
        prey = table.prey[i]
        seed = (bar.numbers[i] + bar.biomass[i] * prey.weight) * prey.scale
        given_bar.key[prey.key] += seed * exposed_n[prey.at]
        exposed_bar[prey.at] += seed * given.key[prey.key]
