"""Suitability = vulnerability x overlap x size preference.

A link is one predator, prey, season and area. It owns a run of slots, one for each distinct pair of sizes.
M2 and the stomachs both look suitability up by slot, so a link without size preference needs only one.
"""

from typing import Any, NamedTuple

import numpy as np

from flsms.engine.compile import kernel, record
from flsms.engine.exp_log import exp
from flsms.engine.size_curves import size_curve

# All but curve, covariate, first and last are parameters. A curve that mu centres is moved to
# mu * adjustment + slope * log predator size; for any other, those two are 1 and 0.
# A link that changes over the years is one for each year, with the factor exp(drift + effect * covariate).
LINK = record("curve vulnerability overlap mu v adjustment slope drift effect first last", "covariate")


class Suitability(NamedTuple):
    links: np.ndarray
    factor: np.ndarray  # [slot] overlap given as data
    x: np.ndarray  # [slot] the curve's measure of relative size
    log_size: np.ndarray  # [slot] of the predator


def _preference_loop(curve: Any) -> Any:
    @kernel
    def fill(link: np.record, table: Suitability, theta: np.ndarray, preference: np.ndarray) -> None:
        mu = theta[link.mu] * theta[link.adjustment]
        v = theta[link.v]
        slope = theta[link.slope]
        for i in range(np.uint64(link.first), np.uint64(link.last)):
            preference[i] = table.factor[i] * exp(curve(table.x[i] - slope * table.log_size[i], mu, v)[0])

    return fill


def _adjoint_loop(curve: Any) -> Any:
    @kernel
    def add_up(
        link: np.record, table: Suitability, theta: np.ndarray, preference: np.ndarray, suitability_bar: np.ndarray
    ) -> tuple[float, float, float, float]:
        """The adjoints of the link's level; and, but for that level, of its centre, its v and its slope."""
        mu = theta[link.mu] * theta[link.adjustment]
        v = theta[link.v]
        slope = theta[link.slope]
        level_bar = mu_bar = v_bar = slope_bar = 0.0
        for i in range(np.uint64(link.first), np.uint64(link.last)):
            _, by_mu, by_v = curve(table.x[i] - slope * table.log_size[i], mu, v)
            seed = suitability_bar[i] * preference[i]
            level_bar += seed
            mu_bar += seed * by_mu
            v_bar += seed * by_v
            slope_bar += seed * by_mu * table.log_size[i]
        return level_bar, mu_bar, v_bar, slope_bar

    return add_up


_fill_preference = size_curve.chooser(_preference_loop)
_preference_adjoint = size_curve.chooser(_adjoint_loop)


@kernel
def _yearly_factor(link: np.record, theta: np.ndarray) -> float:
    return exp(theta[link.drift] + theta[link.effect] * link.covariate) if link.drift or link.effect else 1.0


@kernel
def compute_suitability(table: Suitability, theta: np.ndarray, preference: np.ndarray, suitability: np.ndarray) -> None:
    """Fill `suitability`, and `preference`, which lacks the link's vulnerability and estimated overlap."""
    for link in table.links:
        _fill_preference(link.curve, (link, table, theta, preference))
        level = theta[link.vulnerability] * theta[link.overlap] * _yearly_factor(link, theta)
        for i in range(np.uint64(link.first), np.uint64(link.last)):
            suitability[i] = level * preference[i]


@kernel
def compute_suitability_adjoint(
    table: Suitability, theta: np.ndarray, preference: np.ndarray, suitability_bar: np.ndarray, theta_bar: np.ndarray
) -> None:
    for link in table.links:
        arguments = (link, table, theta, preference, suitability_bar)
        level_bar, centre_bar, v_bar, slope_bar = _preference_adjoint(link.curve, arguments)
        yearly = _yearly_factor(link, theta)
        level = theta[link.vulnerability] * theta[link.overlap] * yearly
        theta_bar[link.vulnerability] += level_bar * theta[link.overlap] * yearly
        theta_bar[link.overlap] += level_bar * theta[link.vulnerability] * yearly
        theta_bar[link.drift] += level_bar * level
        theta_bar[link.effect] += level_bar * level * link.covariate
        theta_bar[link.mu] += level * centre_bar * theta[link.adjustment]
        theta_bar[link.adjustment] += level * centre_bar * theta[link.mu]
        theta_bar[link.v] += level * v_bar
        theta_bar[link.slope] += level * slope_bar
