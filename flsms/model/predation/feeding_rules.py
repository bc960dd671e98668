"""The rules of feeding as plain arrays, and the suitability slots that follow from them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flsms.engine import suitability as engine
from flsms.engine.compile import rows
from flsms.engine.size_curves import size_curve
from flsms.model.layout import ONE, ZERO
from flsms.objects.components.size_curves import SizeCurve

_FLAT = size_curve.code("flat")
_POWER = size_curve.code("power")


class YearlyChange(NamedTuple):
    """Suitability has the factor exp(drift + effect * covariate), where the effect is on other food alone."""

    drift: np.ndarray  # [p, K, year] places
    effect: np.ndarray  # [p] places
    covariate: np.ndarray  # [p, year]


@dataclass
class FeedingRules:
    """p is a predator, k an assessed prey, and K the same with other food last. Places are indices in theta."""

    vulnerability: np.ndarray  # [p, k, area] places; ZERO where p does not eat k
    overlap: np.ndarray  # [p, K, season, area] values
    overlap_factor: np.ndarray  # [p, K, season, area] places
    curves: tuple[SizeCurve, ...]  # [p]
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
    estimated_lines: bool = False  # whether some of `lines` come from the stomachs
    change: YearlyChange | None = None

    def in_window(self, p: np.ndarray | int, k: np.ndarray, ratio: np.ndarray) -> np.ndarray:
        return (ratio >= self.min_ratio[p, k]) & (ratio <= self.max_ratio[p, k])

    def can_eat(self, p: int, k: np.ndarray, size: np.ndarray, prey_size: np.ndarray) -> np.ndarray:
        small_enough = prey_size <= self.max_prey_ratio[p] * size
        if not self.confined[p]:
            return small_enough & self.in_window(p, k, size / prey_size)
        low, low_slope, high, high_slope = self.lines[:, p, k]
        log_ratio = np.log(size / prey_size)
        log_size = np.log(size)
        return small_enough & (log_ratio >= low + low_slope * log_size) & (log_ratio <= high + high_slope * log_size)


class Encounters(NamedTuple):
    """Predators meeting prey, each of which needs a suitability."""

    link: np.ndarray  # flat index of [p, K, season, area]
    factor: np.ndarray  # yearly overlap
    size: np.ndarray
    prey_size: np.ndarray  # not used for other food
    year: np.ndarray  # counted from the first; later years than those of `FeedingRules.change` have its last


def assign_slots(web: FeedingRules, *requests: Encounters) -> tuple[engine.Suitability, list[np.ndarray]]:
    """The engine's table, and the slots of each request."""
    kind, factor, size, prey_size, year = map(np.concatenate, zip(*requests, strict=True))
    links, kinds, link = _by_year(web, _links(web), kind, year)
    shares = (links["curve"] == _FLAT)[link] & (factor == 1)
    is_shared = np.bincount(link[shares], minlength=links.size) > 0
    selected = np.flatnonzero(~shares)
    shared = np.flatnonzero(is_shared)
    owner = np.concatenate([shared, link[selected]])
    order = np.argsort(owner, kind="stable")
    place = np.empty_like(order)
    place[order] = np.arange(order.size)
    slot = (np.cumsum(is_shared) - 1)[link]
    slot[selected] = shared.size + np.arange(selected.size)

    measure, inside = _relative_size(web, kind[selected], size[selected], prey_size[selected])
    columns = [
        np.concatenate([np.full(shared.size, fill), x])[order]
        for fill, x in ((1.0, factor[selected] * inside), (0.0, measure), (0.0, np.log(size[selected])))
    ]
    columns[0] *= web.overlap.ravel()[kinds[owner[order]]]
    counts = np.bincount(owner, minlength=links.size)
    links["last"] = np.cumsum(counts)
    links["first"] = links["last"] - counts
    ends = np.cumsum([request.link.size for request in requests])
    return engine.Suitability(links[counts > 0], *columns), np.split(place[slot], ends[:-1])


def _links(web: FeedingRules) -> np.ndarray:
    p, k, _, area = np.ix_(*map(np.arange, web.overlap.shape))
    fish = k < web.adjustment.size
    k = np.where(fish, k, 0)
    code = np.array([size_curve.code(curve.kernel) for curve in web.curves], int)
    centred = np.array([curve.centred for curve in web.curves], bool)
    return rows(
        engine.LINK,
        curve=np.where(fish, code[p], np.where(web.food_slope[p] == ZERO, _FLAT, _POWER)),
        vulnerability=np.where(fish, web.vulnerability[p, k, area], ONE),
        overlap=web.overlap_factor,
        mu=np.where(fish, web.mu[p], web.food_slope[p]),
        v=np.where(fish, web.v[p], ONE),
        adjustment=np.where(fish & centred[p], web.adjustment[k], ONE),
        slope=np.where(fish, web.slope[p], ZERO),
        drift=ZERO,
        effect=ZERO,
        covariate=0.0,
        first=0,
        last=0,
    )


def _by_year(
    web: FeedingRules, links: np.ndarray, link: np.ndarray, year: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The links, with a copy for each year of those that change; the origin of each; and each encounter's link."""
    origin = np.arange(links.size)
    if web.change is None:
        return links, origin, link
    drift, effect, covariate = web.change
    years = drift.shape[-1]
    p, k, _, _ = np.unravel_index(origin, web.overlap.shape)
    effects = np.where(k == web.adjustment.size, effect[p], ZERO)
    changes = (drift[p, k] != ZERO).any(1) | (effects != ZERO)
    copies = np.where(changes, years, 1)
    first = np.cumsum(copies) - copies
    origin = np.repeat(origin, copies)
    y = np.arange(origin.size) - first[origin]
    links = links[origin]
    links["drift"] = drift[p[origin], k[origin], y]
    links["effect"] = effects[origin]
    links["covariate"] = covariate[p[origin], y]
    return links, origin, first[link] + changes[link] * np.minimum(year, years - 1)


def _relative_size(
    web: FeedingRules, link: np.ndarray, size: np.ndarray, prey_size: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The x of each encounter's curve, and whether the curve is positive there."""
    p, k, _, _ = np.unravel_index(link, web.overlap.shape)
    fish = k < web.adjustment.size
    inside = np.ones(link.size, bool)
    with np.errstate(divide="ignore", invalid="ignore"):
        x = np.where(~fish & (web.food_slope[p] != ZERO), np.log(size / web.reference_size[p]), 0.0)
        for predator, curve in enumerate(web.curves):
            if curve.flat:
                continue
            selected = np.flatnonzero(fish & (p == predator))
            ratio = size[selected] / prey_size[selected]
            measure = curve.measure(ratio, web.min_ratio[predator].min(), web.max_ratio[predator].max())
            lowest, highest = curve.domain
            inside[selected] = (measure > lowest) & (measure < highest) & web.in_window(predator, k[selected], ratio)
            # Outside, the factor is 0, and x need only give a finite curve.
            x[selected] = np.where(inside[selected], measure, _point_within(lowest, highest))
    return x, inside


def _point_within(lowest: float, highest: float) -> float:
    if np.isfinite(lowest + highest):
        return (lowest + highest) / 2
    return min(max(0.0, lowest + 1), highest - 1)
