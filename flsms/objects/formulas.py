"""The formulas of the field, each written once, for arrays that broadcast against each other.

The engine has its own compiled spawning weight and annual rate, and tests hold them to these.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

Values = Any  # a number, a numpy array or an xarray.DataArray


def spawning_weight(
    weight: Values, *, f: Values = 0.0, f_share: Values = 0.0, m: Values = 0.0, m_share: Values = 0.0
) -> Values:
    """What one fish at the start of the season adds to the SSB: weight exp(-f_share F - m_share M).

    `weight` is its weight times the proportion mature. The shares are those of F and M that come before spawning.
    """
    return weight * np.exp(-f_share * f - m_share * m)


def fbar_weights(age: Values, min_fbar: Values, max_fbar: Values) -> Values:
    """The weight of each age in mean F: the same within `min_fbar` to `max_fbar`, with a sum of 1, and 0 outside."""
    return ((age >= min_fbar) & (age <= max_fbar)) / (max_fbar - min_fbar + 1)


def annual_rate(annual_z: np.ndarray, deaths: np.ndarray, all_deaths: np.ndarray) -> np.ndarray:
    """A cause's rate of mortality over a year: the year's Z times its share of the deaths; 0 if nothing died.

    With the catch as `deaths`, the mean of this over ages is SMS's mean F.
    """
    return annual_z * np.divide(deaths, all_deaths, out=np.zeros(deaths.shape), where=all_deaths > 0)


def length_to_weight(length: Values, a: Values, b: Values) -> Values:
    """a length^b, from mm to kg."""
    return a * length**b


def ration_from_weight(weight: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a weight^b, in kg a season. An animal without weight eats nothing, whatever b is."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(weight == 0, 0.0, a * weight**b)


def ration_by_rule(rule: str, slot: Callable[[str], np.ndarray]) -> np.ndarray:
    """The kg that one animal eats in a season under `Control.ration`. `slot` gives the inputs by name."""
    if rule == "given":
        return slot("ration")
    if rule == "from_weight":
        weight = slot("stock_wt")
    else:
        weight = length_to_weight(slot("length"), slot("length_weight_a"), slot("length_weight_b"))
    return ration_from_weight(weight, slot("ration_a"), slot("ration_b"))
