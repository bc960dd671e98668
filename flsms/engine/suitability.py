"""Suitability = vulnerability x overlap x size preference.

A link is one predator, prey, season and area. It owns a run of slots, one for each distinct pair of sizes.
M2 and the stomachs both look suitability up by slot, so a link without size preference needs only one.
"""

import math
from typing import NamedTuple

import numpy as np

from flsms.engine.compile import kernel, record
from flsms.engine.special import log_gamma
from flsms.engine.vector import exp

LINK = record("curve vulnerability overlap mu v adjustment slope first last")
# With r the predator/prey size ratio, a slot's features (a, b) are:
FLAT = 0  # not used
LOGNORMAL = 1  # ln r, ln predator size
POWER = 2  # ln (predator size / reference size), not used: other food
GAMMA = 3  # ln ln r, ln r
MIXED_GAMMA = 4  # the same
BETA = 5  # ln u, ln (1 - u), with u the ratio's place in the predator's range


class Suitability(NamedTuple):
    links: np.ndarray
    factor: np.ndarray  # [slot] overlap given as data
    a: np.ndarray
    b: np.ndarray


@kernel
def _log_linear(curve: int, mu: float, v: float) -> tuple[tuple[float, float, float], ...]:
    """(c0, c1, c2) of ln preference = c0 + c1 a + c2 b; then their slopes in mu, and in v."""
    none = (0.0, 0.0, 0.0)
    if curve == POWER:
        return (0.0, mu, 0.0), (0.0, 1.0, 0.0), none
    (of_mu, by_mu), (of_v, by_v), log_v = log_gamma(mu), log_gamma(v), math.log(v)
    if curve == GAMMA:
        return (-mu * log_v - of_mu, mu - 1, -1 / v), (-log_v - by_mu, 1.0, 0.0), (-mu / v, 0.0, 1 / v**2)
    if curve == MIXED_GAMMA:
        return (-mu * log_v - of_v, mu - 1, -1 / mu), (-log_v, 1.0, 1 / mu**2), (-mu / v - by_v, 0.0, 0.0)
    of_sum, by_sum = log_gamma(mu + v)
    return (of_sum - of_mu - of_v, mu - 1, v - 1), (by_sum - by_mu, 1.0, 0.0), (by_sum - by_v, 0.0, 1.0)


@kernel
def suit(table: Suitability, theta: np.ndarray, preference: np.ndarray, suitability: np.ndarray) -> None:
    """Fill `suitability`, and `preference`, which lacks the link's two parameters."""
    factor, a, b = table.factor, table.a, table.b
    for link in table.links:
        slots = range(np.uint64(link.first), np.uint64(link.last))
        if link.curve == FLAT:
            for i in slots:
                preference[i] = factor[i]
        elif link.curve == LOGNORMAL:
            centre, slope, spread = theta[link.mu] * theta[link.adjustment], theta[link.slope], -0.5 / theta[link.v]
            for i in slots:
                preference[i] = factor[i] * exp(spread * (a[i] - centre - slope * b[i]) ** 2)
        else:
            c0, c1, c2 = _log_linear(link.curve, theta[link.mu], theta[link.v])[0]
            for i in slots:
                preference[i] = factor[i] * exp(c0 + c1 * a[i] + c2 * b[i])
        level = theta[link.vulnerability] * theta[link.overlap]
        for i in slots:
            suitability[i] = level * preference[i]


@kernel
def suit_adjoint(
    table: Suitability, theta: np.ndarray, preference: np.ndarray, suitability_bar: np.ndarray, theta_bar: np.ndarray
) -> None:
    a, b = table.a, table.b
    for link in table.links:
        mu, v, slope = theta[link.mu], theta[link.v], theta[link.slope]
        centre = mu * theta[link.adjustment] if link.curve == LOGNORMAL else 0.0
        # Moments of the slots, weighted by their adjoints; d is the distance from the preferred ratio.
        total = by_d = by_b = by_dd = by_db = 0.0
        for i in range(np.uint64(link.first), np.uint64(link.last)):
            seed, d = suitability_bar[i] * preference[i], a[i] - centre - slope * b[i]
            total += seed
            by_d += seed * d
            by_b += seed * b[i]
            by_dd += seed * d * d
            by_db += seed * d * b[i]
        level = theta[link.vulnerability] * theta[link.overlap]
        theta_bar[link.vulnerability] += total * theta[link.overlap]
        theta_bar[link.overlap] += total * theta[link.vulnerability]
        if link.curve == LOGNORMAL:
            theta_bar[link.mu] += level * by_d / v * theta[link.adjustment]
            theta_bar[link.adjustment] += level * by_d / v * mu
            theta_bar[link.slope] += level * by_db / v
            theta_bar[link.v] += level * by_dd / (2.0 * v * v)
        elif link.curve != FLAT:
            _, in_mu, in_v = _log_linear(link.curve, mu, v)
            theta_bar[link.mu] += level * (total * in_mu[0] + by_d * in_mu[1] + by_b * in_mu[2])
            theta_bar[link.v] += level * (total * in_v[0] + by_d * in_v[1] + by_b * in_v[2])
