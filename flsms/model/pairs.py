"""Which predator can eat which prey. That depends on data alone, so it is worked out once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flsms.engine.compile import record, rows
from flsms.engine.predation import HUNTER, PAIR, PREY, Predation
from flsms.model.layout import ZERO
from flsms.model.web import Encounters, Web

# species indexes the web's predators, or its prey. The other fields are those of HUNTER and PREY.
ENTITY = record("step area species age at assessed key multiplier factor", "scale size weight ration other_food")


class Pairs(NamedTuple):
    hunters: np.ndarray  # ENTITY rows by step: those that can eat a prey
    idle: np.ndarray  # the rest
    prey: np.ndarray  # ENTITY rows by `at`
    counts: np.ndarray  # [hunter] its number of pairs
    eaten: np.ndarray  # [pair] row of `prey`
    fish: Encounters  # [pair]
    other_food: Encounters  # [hunter]


def find_pairs(
    web: Web,
    hunters: np.ndarray,
    prey: np.ndarray,
    yearly_overlap: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None,
) -> Pairs:
    """`yearly_overlap(predator, prey rows)` is a further factor on suitability."""
    predators, kinds, seasons, areas = shape = web.overlap.shape
    hunters = hunters[np.argsort(hunters["step"], kind="stable")]
    prey = prey[np.argsort(prey["at"], kind="stable")]
    size, prey_size, k = hunters["size"].copy(), prey["size"].copy(), prey["species"].astype(int)
    place, prey_place = (table["step"].astype(int) * areas + table["area"] for table in (hunters, prey))
    found = [(np.zeros(0, int), np.zeros(0, int))]
    for p in range(predators):
        linked = np.flatnonzero((web.vulnerability[p, k, prey["area"]] != ZERO) & (prey_size > 0))
        linked = linked[np.argsort(prey_place[linked], kind="stable")]
        j, i = _join(np.flatnonzero(hunters["species"] == p), place, linked, prey_place[linked])
        edible = web.can_eat(p, k[i], size[j], prey_size[i])
        found.append((j[edible], i[edible]))
    j, i = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(j, kind="stable")
    j, i = j[order], i[order]

    first_link = np.ravel_multi_index((hunters["species"], 0, hunters["step"] % seasons, hunters["area"]), shape)
    factor = np.ones(j.size) if yearly_overlap is None else yearly_overlap(hunters["species"][j], prey[i])
    link = first_link[j] + k[i] * seasons * areas
    meet = factor * web.overlap.ravel()[link] > 0
    j, i, counts = j[meet], i[meet], np.bincount(j[meet], minlength=hunters.size)
    busy = counts > 0
    food_link, ones = first_link[busy] + (kinds - 1) * seasons * areas, np.ones(busy.sum())
    fish, food = (
        Encounters(link[meet], factor[meet], size[j], prey_size[i]),
        Encounters(food_link, ones, size[busy], ones),
    )
    return Pairs(hunters[busy], hunters[~busy], prey, counts[busy], i, fish, food)


def _join(
    left: np.ndarray, place: np.ndarray, right: np.ndarray, sorted_place: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """All (left, right) that are in the same place."""
    first, last = (np.searchsorted(sorted_place, place[left], side) for side in ("left", "right"))  # type: ignore[call-overload]
    counts = last - first
    return np.repeat(left, counts), right[np.arange(counts.sum()) + np.repeat(last - np.cumsum(counts), counts)]


def predation_table(pairs: Pairs, fish_slots: np.ndarray, food_slots: np.ndarray, steps: int) -> Predation:
    hunters, prey, last = pairs.hunters, pairs.prey, np.cumsum(pairs.counts)
    copied = {name: hunters[name] for name in ("at", "assessed", "key", "multiplier", "factor", "other_food")}
    appetite = hunters["scale"] * hunters["ration"]
    first_prey, first_hunter = (
        np.searchsorted(t["step"], np.arange(steps + 1)).astype(np.uint32) for t in (prey, hunters)
    )
    return Predation(
        prey=rows(PREY, at=prey["at"], key=prey["key"], scale=prey["scale"], weight=prey["weight"]),
        hunters=rows(HUNTER, food=food_slots, first=last - pairs.counts, last=last, scale=appetite, **copied),
        pairs=rows(PAIR, prey=pairs.eaten, slot=fish_slots),
        first_prey=first_prey,
        first_hunter=first_hunter,
    )


def no_predation() -> Predation:
    return Predation(rows(PREY), rows(HUNTER), rows(PAIR), np.zeros(0, np.uint32), np.zeros(0, np.uint32))
