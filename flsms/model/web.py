"""The rules of feeding as plain arrays, and the suitability slots that follow from them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flsms.engine import suitability as engine
from flsms.engine.compile import rows
from flsms.model.layout import ONE, ZERO


@dataclass
class Web:
    """p is a predator, k an assessed prey, and K the same with other food last. Places are indices in theta."""

    vulnerability: np.ndarray  # [p, k, area] places; ZERO where p does not eat k
    overlap: np.ndarray  # [p, K, season, area] values
    overlap_factor: np.ndarray  # [p, K, season, area] places
    curve: np.ndarray  # [p] the engine's curve
    mu: np.ndarray  # [p] places
    v: np.ndarray  # [p] places
    slope: np.ndarray  # [p] places
    adjustment: np.ndarray  # [k] places
    food_slope: np.ndarray  # [p] places
    reference_size: np.ndarray  # [p]
    max_prey_ratio: np.ndarray  # [p]
    min_ratio: np.ndarray  # [p, k]
    max_ratio: np.ndarray  # [p, k]
    confined: np.ndarray  # [p] whether `lines` replace min_ratio and max_ratio
    lines: np.ndarray  # [4, p, k]
    plain_ratio: np.ndarray  # [p] whether a beta curve is of the ratio, not its logarithm
    estimated_lines: bool = False  # whether some of `lines` come from the stomachs

    def in_window(self, p: np.ndarray | int, k: np.ndarray, ratio: np.ndarray) -> np.ndarray:
        return (ratio >= self.min_ratio[p, k]) & (ratio <= self.max_ratio[p, k])

    def can_eat(self, p: int, k: np.ndarray, size: np.ndarray, prey_size: np.ndarray) -> np.ndarray:
        small_enough = prey_size <= self.max_prey_ratio[p] * size
        if not self.confined[p]:
            return small_enough & self.in_window(p, k, size / prey_size)
        low, low_slope, high, high_slope = self.lines[:, p, k]
        log_ratio, log_size = np.log(size / prey_size), np.log(size)
        return small_enough & (log_ratio >= low + low_slope * log_size) & (log_ratio <= high + high_slope * log_size)


class Encounters(NamedTuple):
    """Predators meeting prey, each of which needs a suitability."""

    link: np.ndarray  # flat index of [p, K, season, area]
    factor: np.ndarray  # yearly overlap
    size: np.ndarray
    prey_size: np.ndarray  # not used for other food


def assign_slots(web: Web, *requests: Encounters) -> tuple[engine.Suitability, list[np.ndarray]]:
    """The engine's table, and the slots of each request."""
    link, factor, size, prey_size = map(np.concatenate, zip(*requests, strict=True))
    links = _links(web)
    shares = (links["curve"] == engine.FLAT)[link] & (factor == 1)
    is_shared, own = np.bincount(link[shares], minlength=links.size) > 0, np.flatnonzero(~shares)
    shared = np.flatnonzero(is_shared)
    owner = np.concatenate([shared, link[own]])
    order = np.argsort(owner, kind="stable")
    place = np.empty_like(order)
    place[order] = np.arange(order.size)
    slot = (np.cumsum(is_shared) - 1)[link]
    slot[own] = shared.size + np.arange(own.size)

    a, b, inside = _features(web, links["curve"][link[own]], link[own], size[own], prey_size[own])
    columns = [
        np.concatenate([np.full(shared.size, fill), x])[order]
        for fill, x in ((1.0, factor[own] * inside), (0.0, a), (0.0, b))
    ]
    columns[0] *= web.overlap.ravel()[owner[order]]
    counts = np.bincount(owner, minlength=links.size)
    links["last"] = np.cumsum(counts)
    links["first"] = links["last"] - counts
    ends = np.cumsum([request.link.size for request in requests])
    return engine.Suitability(links[counts > 0], *columns), np.split(place[slot], ends[:-1])


def _links(web: Web) -> np.ndarray:
    p, k, _, area = np.ix_(*map(np.arange, web.overlap.shape))
    fish = k < web.adjustment.size
    k = np.where(fish, k, 0)
    return rows(
        engine.LINK,
        curve=np.where(fish, web.curve[p], np.where(web.food_slope[p] == ZERO, engine.FLAT, engine.POWER)),
        vulnerability=np.where(fish, web.vulnerability[p, k, area], ONE),
        overlap=web.overlap_factor,
        mu=np.where(fish, web.mu[p], web.food_slope[p]),
        v=np.where(fish, web.v[p], ONE),
        adjustment=np.where(fish, web.adjustment[k], ONE),
        slope=np.where(fish, web.slope[p], ZERO),
        first=0,
        last=0,
    )


def _features(
    web: Web, curve: np.ndarray, link: np.ndarray, size: np.ndarray, prey_size: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The (a, b) of `engine.suitability`, and whether the curve is positive there."""
    p, k, _, _ = np.unravel_index(link, web.overlap.shape)
    a, b, sized = np.zeros(link.size), np.zeros(link.size), (curve != engine.FLAT) & (curve != engine.POWER)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = size / prey_size
        log_ratio = np.log(ratio)
        low, high = web.min_ratio.min(1)[p], web.max_ratio.max(1)[p]
        low, high, x = np.where(web.plain_ratio[p], (low, high, ratio), (np.log(low), np.log(high), log_ratio))
        place = (x - 0.999 * low) / (1.001 * (high - low))
        for curves, first, second in (
            ([engine.LOGNORMAL], log_ratio, np.log(size)),
            ([engine.POWER], np.log(size / web.reference_size[p]), b),
            ([engine.GAMMA, engine.MIXED_GAMMA], np.log(log_ratio), log_ratio),
            ([engine.BETA], np.log(place), np.log1p(-place)),
        ):
            chosen = np.isin(curve, curves)
            a[chosen], b[chosen] = first[chosen], second[chosen]
    inside = np.isfinite(a + b) & (~sized | web.in_window(p, np.where(sized, k, 0), ratio))
    return np.where(inside, a, 0.0), np.where(inside, b, 0.0), inside
