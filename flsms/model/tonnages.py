"""Numbers as tonnes, the way the original's tables count them. Arrays are by species, year, season and age.

A negative weight stands for a missing one, and such fish weigh nothing.
"""

from typing import NamedTuple

import numpy as np

_SEASON = 2  # the axis


def biomass(numbers: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Tonnes, from thousands and kg."""
    return numbers * weight.clip(min=0)


def mature_biomass(numbers: np.ndarray, weight: np.ndarray, mature: np.ndarray) -> np.ndarray:
    """At the start of the season. The tables by age call it SSB, although no mortality comes before it."""
    return biomass(numbers, weight) * mature


class Yields(NamedTuple):
    """A catch in tonnes. The core is the part from inside the predation area."""

    caught: np.ndarray
    caught_core: np.ndarray
    landed: np.ndarray
    landed_core: np.ndarray


def yields(numbers: np.ndarray, weight: np.ndarray, landed_share: np.ndarray, exposed: np.ndarray) -> Yields:
    caught = biomass(numbers, weight)
    landed = caught * landed_share
    return Yields(caught, caught * exposed, landed, landed * exposed)


def annual_catches(numbers: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The numbers caught in all seasons, and the mean weight of those fish."""
    total = numbers.sum(_SEASON, keepdims=True)
    return total, (numbers * weight).sum(_SEASON, keepdims=True) / np.where(total > 0, total, 1)
