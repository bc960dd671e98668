"""One stock's coming year under a multiple k of its exploitation pattern, with M2 held at its latest values."""

from typing import NamedTuple

import numpy as np

from flsms.engine.exp_log import exp
from flsms.engine.projection.strict import inline, kernel
from flsms.engine.projection.tables import Row
from flsms.engine.recruitment import spawning_weight
from flsms.engine.special import mean_survival

_MAX_NEWTON_STEPS = 100
_LAST_NEWTON_STEP = 1e-7  # as a share of k; the error that it leaves is about its square
_BISECTION_WIDTH = 1e-5  # of k. SMS stops here, and a finer answer would not match its escapement rules


class Outlook(NamedTuple):
    stock: Row
    cells: np.ndarray  # [season, cell]
    pattern: np.ndarray  # [season, cell]
    m2: np.ndarray  # [season, cell]
    n: np.ndarray  # [age]


@inline
def _cohort(outlook: Outlook, age: int, k: float) -> tuple[float, float, float]:
    """The landings of one age, their slope in k, and the survivors."""
    n = outlook.n[age]
    n_slope = 0.0
    landed = 0.0
    slope = 0.0
    for q in range(outlook.stock.rec_season if age == outlook.stock.first else 0, outlook.cells.shape[0]):
        alive = alive_slope = taken = taken_slope = 0.0
        at = np.uint64(age)
        while at < np.uint64(outlook.cells.shape[1]):
            cell = outlook.cells[np.uint64(q), at]
            f = outlook.pattern[np.uint64(q), at]
            z = k * f + cell.mortality + cell.prey * outlook.m2[np.uint64(q), at]
            survival = exp(-z)
            mean, mean_slope = mean_survival(z, survival)
            alive += cell.share * survival
            alive_slope -= cell.share * survival * f
            taken += cell.share * cell.landed_wt * k * f * mean
            taken_slope += cell.share * cell.landed_wt * f * (mean + k * f * mean_slope)
            at += np.uint64(outlook.n.size)
        landed += n * taken
        slope += n_slope * taken + n * taken_slope
        n_slope = n_slope * alive + n * alive_slope
        n *= alive
    return landed, slope, n


@inline
def ssb_per_fish(cell: Row, f: float, m2: float) -> float:
    return spawning_weight(cell.mature_wt, f, cell.f_spawn, cell.mortality + cell.prey * m2, cell.m_spawn)


@kernel
def landings(outlook: Outlook, k: float) -> tuple[float, float]:
    """The landings, and their slope in k."""
    total = slope = 0.0
    for age in range(np.int64(outlook.stock.first), np.int64(outlook.stock.last)):
        landed, by_k, _ = _cohort(outlook, age, k)
        total += landed
        slope += by_k
    return total, slope


@kernel
def survivors(outlook: Outlook, k: float, keep: bool) -> float:
    """Next year's SSB. With `keep`, `outlook.n` becomes next year's numbers, without recruits."""
    first = np.int64(outlook.stock.first)
    oldest = np.int64(outlook.stock.last) - 1
    ssb = 0.0
    for age in range(oldest, first - 1, -1):
        older = age + 1 if age < oldest else age
        left = _cohort(outlook, age, k)[2] if age < oldest or outlook.stock.plus_group else 0.0
        ssb += left * ssb_per_fish(outlook.cells[0, older], k * outlook.pattern[0, older], outlook.m2[0, older])
        if keep:
            outlook.n[age] = 0.0
            outlook.n[older] += left
    return ssb


@kernel
def biomass(outlook: Outlook, k: float) -> tuple[float, float]:
    """SSB, and TSB on 1 January."""
    ssb = tsb = 0.0
    for age in range(outlook.stock.first, outlook.stock.last):
        ssb += outlook.n[age] * ssb_per_fish(outlook.cells[0, age], k * outlook.pattern[0, age], outlook.m2[0, age])
        tsb += outlook.n[age] * outlook.cells[0, age].stock_wt
    return ssb, tsb


@kernel
def multiplier_for_landings(outlook: Outlook, target: float, low: float, high: float) -> float:
    """The smallest k within the bounds that lands `target`, or else the nearer bound.

    Landings are concave in k, so Newton's steps approach the root from below.
    """
    k = low
    for _ in range(_MAX_NEWTON_STEPS):
        landed, slope = landings(outlook, k)
        if k == low and landed >= target:
            return low
        if not slope > 0.0 or (k == high and landed <= target):
            return high
        step = (target - landed) / slope
        k = min(max(k + step, low), high)
        if abs(step) <= _LAST_NEWTON_STEP * k:
            break
    return k


@kernel
def multiplier_for_ssb(outlook: Outlook, target: float, high: float) -> float:
    """The k up to `high` that leaves an SSB of `target`; 0 if none does. As in SMS, by bisection."""
    if survivors(outlook, 0.0, False) <= target:
        return 0.0
    low = 0.0
    k = high
    while high - low > _BISECTION_WIDTH:
        k = 0.5 * (low + high)
        if survivors(outlook, k, False) >= target:
            low = k
        else:
            high = k
    return k
