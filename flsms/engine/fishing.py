"""Separable fishing mortality: F = year effect x season effect x age effect."""

import math
from typing import NamedTuple

import numpy as np

from flsms.engine.compile import kernel, record

# A year effect is a weighted sum of parameters, which covers free effects, splines and effort.
YEAR_TERM = record("effect parameter", "weight")
# An age effect is exp(log_effect) * creep ** years.
AGE_EFFECT = record("log_effect creep", "years")
FISHED = record("at year season age")


class Fishing(NamedTuple):
    year_terms: np.ndarray
    age_effects: np.ndarray
    fished: np.ndarray  # F stays 0 elsewhere


class Effects(NamedTuple):
    year: np.ndarray
    age: np.ndarray


@kernel
def fishing_mortality(fishing: Fishing, theta: np.ndarray, effects: Effects, f: np.ndarray) -> None:
    year, age = effects
    for i in range(year.size):
        year[i] = 0.0
    for term in fishing.year_terms:
        year[term.effect] += term.weight * theta[term.parameter]
    for i in range(age.size):
        row = fishing.age_effects[i]
        age[i] = math.exp(theta[row.log_effect])
        if row.years:
            age[i] *= theta[row.creep] ** row.years
    for cell in fishing.fished:
        f[cell.at] = year[cell.year] * theta[cell.season] * age[cell.age]


@kernel
def fishing_mortality_adjoint(
    fishing: Fishing, theta: np.ndarray, effects: Effects, f_bar: np.ndarray, bar: Effects, theta_bar: np.ndarray
) -> None:
    year, age = effects
    for cell in fishing.fished:
        seed = f_bar[cell.at]
        y = year[cell.year]
        q = theta[cell.season]
        a = age[cell.age]
        bar.year[cell.year] += seed * q * a
        theta_bar[cell.season] += seed * y * a
        bar.age[cell.age] += seed * y * q
    for i in range(age.size):
        row = fishing.age_effects[i]
        theta_bar[row.log_effect] += bar.age[i] * age[i]
        theta_bar[row.creep] += bar.age[i] * age[i] * row.years / theta[row.creep]
    for term in fishing.year_terms:
        theta_bar[term.parameter] += term.weight * bar.year[term.effect]
