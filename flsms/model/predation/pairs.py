"""Which predator can eat which prey. That depends on data alone, so it is worked out once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from flsms.engine.compile import record, rows
from flsms.engine.predation import PAIR, PREDATOR, PREY, TILE, TILE_VALUE, Predation
from flsms.engine.simd import WIDTH
from flsms.model.layout import ZERO
from flsms.model.predation.feeding_rules import Encounters, FeedingRules

# species indexes the web's predators, or its prey. The other fields are those of PREDATOR and PREY.
ENTITY = record("step area species age at assessed key multiplier factor", "scale size weight ration other_food")


class Pairs(NamedTuple):
    predators: np.ndarray  # ENTITY rows by step: those that can eat a prey
    idle: np.ndarray  # the rest
    prey: np.ndarray  # ENTITY rows by `at`
    counts: np.ndarray  # [predator] its number of pairs
    eaten: np.ndarray  # [pair] row of `prey`
    fish: Encounters  # [pair]
    other_food: Encounters  # [predator]


def find_pairs(
    web: FeedingRules,
    predator_rows: np.ndarray,
    prey: np.ndarray,
    yearly_overlap: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None,
) -> Pairs:
    """`yearly_overlap(predator, prey rows)` is a further factor on suitability."""
    predators, kinds, seasons, areas = shape = web.overlap.shape
    predator_rows = predator_rows[np.argsort(predator_rows["step"], kind="stable")]
    prey = prey[np.argsort(prey["at"], kind="stable")]
    size = predator_rows["size"].copy()
    prey_size = prey["size"].copy()
    k = prey["species"].astype(int)
    place, prey_place = (table["step"].astype(int) * areas + table["area"] for table in (predator_rows, prey))
    found = [(np.zeros(0, int), np.zeros(0, int))]
    for p in range(predators):
        linked = np.flatnonzero((web.vulnerability[p, k, prey["area"]] != ZERO) & (prey_size > 0))
        linked = linked[np.argsort(prey_place[linked], kind="stable")]
        j, i = _join(np.flatnonzero(predator_rows["species"] == p), place, linked, prey_place[linked])
        edible = web.can_eat(p, k[i], size[j], prey_size[i])
        found.append((j[edible], i[edible]))
    j, i = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(j, kind="stable")
    j = j[order]
    i = i[order]

    first_link = np.ravel_multi_index(
        (predator_rows["species"], 0, predator_rows["step"] % seasons, predator_rows["area"]), shape
    )
    factor = np.ones(j.size) if yearly_overlap is None else yearly_overlap(predator_rows["species"][j], prey[i])
    link = first_link[j] + k[i] * seasons * areas
    meet = factor * web.overlap.ravel()[link] > 0
    j = j[meet]
    i = i[meet]
    counts = np.bincount(j, minlength=predator_rows.size)
    busy = counts > 0
    food_link = first_link[busy] + (kinds - 1) * seasons * areas
    ones = np.ones(busy.sum())
    year = (predator_rows["step"] // seasons).astype(np.int32)
    fish = Encounters(link[meet], factor[meet], size[j], prey_size[i], year[j])
    food = Encounters(food_link, ones, size[busy], ones, year[busy])
    return Pairs(predator_rows[busy], predator_rows[~busy], prey, counts[busy], i, fish, food)


def _join(
    left: np.ndarray, place: np.ndarray, right: np.ndarray, sorted_place: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """All (left, right) that are in the same place."""
    first, last = (np.searchsorted(sorted_place, place[left], side) for side in ("left", "right"))
    counts = last - first
    return np.repeat(left, counts), right[np.arange(counts.sum()) + np.repeat(last - np.cumsum(counts), counts)]


def predation_table(pairs: Pairs, fish_slots: np.ndarray, food_slots: np.ndarray, steps: int) -> Predation:
    predators = pairs.predators
    prey = pairs.prey
    first_prey, first_predator = (np.searchsorted(table["step"], np.arange(steps + 1)) for table in (prey, predators))
    predator = np.repeat(np.arange(predators.size), pairs.counts)
    tiles, values, counts = _tiles(
        predator, pairs.eaten - np.repeat(first_prey[predators["step"]], pairs.counts), fish_slots
    )
    copied = {name: predators[name] for name in ("at", "assessed", "key", "multiplier", "factor", "other_food")}
    appetite = predators["scale"] * predators["ration"]
    last = np.cumsum(counts)
    return Predation(
        prey=rows(PREY, at=prey["at"], key=prey["key"], scale=prey["scale"], weight=prey["weight"]),
        predators=rows(PREDATOR, food=food_slots, first=last - counts, last=last, scale=appetite, **copied),
        tiles=tiles,
        tile_values=values,
        pairs=rows(PAIR, prey=pairs.eaten, slot=fish_slots),
        first_prey=first_prey,
        first_predator=first_predator,
    )


def _tiles(predator: np.ndarray, prey: np.ndarray, slot: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From pairs sorted by predator and prey: the tiles, the values of the distinct ones, and each predator's count."""
    starts = (np.diff(predator, prepend=-1) != 0) | (np.diff(prey // WIDTH, prepend=-1) != 0)
    slots = np.full((starts.sum(), WIDTH), -1, np.int32)
    slots[np.cumsum(starts) - 1, prey % WIDTH] = slot
    pattern = np.zeros(len(slots), int)
    for two_lanes in slots.view(np.int64).T:
        codes, known = pd.factorize(two_lanes)
        pattern = pd.factorize(pattern * known.size + codes)[0]
    distinct = np.empty((pattern.max(initial=-1) + 1, WIDTH), np.int32)
    distinct[pattern] = slots
    filled = np.flatnonzero(distinct >= 0)
    tiles = rows(TILE, prey=prey[starts] // WIDTH * WIDTH, values=pattern * WIDTH)
    return tiles, rows(TILE_VALUE, value=filled, slot=distinct.ravel()[filled]), np.bincount(predator[starts])


def no_predation() -> Predation:
    return Predation(*map(rows, (PREY, PREDATOR, TILE, TILE_VALUE, PAIR)), *np.zeros((2, 0), np.int64))
