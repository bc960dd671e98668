"""Correction of age-length keys for the small fish that pass through a survey's mesh."""

import math
from typing import NamedTuple

import numpy as np

from flsms.engine.compile import kernel, record

AGE_KEY = record("l50 steepness first last")


class Keys(NamedTuple):
    """Row 0 is the proportion 1, for an age that is not split by length."""

    corrected: np.ndarray  # one record for each age whose proportions are corrected
    proportion: np.ndarray
    length: np.ndarray


@kernel
def correct_keys(keys: Keys, theta: np.ndarray, key: np.ndarray) -> None:
    """Divide each proportion by a logistic retention, and rescale the age to 1. Other rows are left alone."""
    for age in keys.corrected:
        total = 0.0
        for i in range(age.first, age.last):
            escaped = math.exp(theta[age.steepness] * (1.0 - keys.length[i] / theta[age.l50]))
            key[i] = keys.proportion[i] * (1.0 + escaped)
            total += key[i]
        for i in range(age.first, age.last):
            key[i] /= total


@kernel
def correct_keys_adjoint(
    keys: Keys, theta: np.ndarray, key: np.ndarray, key_bar: np.ndarray, theta_bar: np.ndarray
) -> None:
    for age in keys.corrected:
        l50 = theta[age.l50]
        steepness = theta[age.steepness]
        mean_bar = 0.0
        for i in range(age.first, age.last):
            mean_bar += key_bar[i] * key[i]
        for i in range(age.first, age.last):
            shortfall = 1.0 - keys.length[i] / l50
            seed = (key_bar[i] - mean_bar) * key[i] / (1.0 + math.exp(-steepness * shortfall))
            theta_bar[age.steepness] += seed * shortfall
            theta_bar[age.l50] += seed * steepness * keys.length[i] / (l50 * l50)
