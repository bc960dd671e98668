"""The normal likelihood of groups of residuals, n/2 ln v + sum e^2 / 2v, under each rule for the variance v."""

import math

import numpy as np

from flsms.engine.compile import kernel, record
from flsms.engine.special import positive_part

# floor is the squared minimum CV; variance is a parameter, for the rule ESTIMATED alone.
GROUP = record("rule variance first last", "floor weight")
GROUP_RESULT = record("", "likelihood penalty variance")

# With s the residuals' own variance, and limit = 1.1 floor:
ESTIMATED = 0
SAMPLE = 1  # s n / (n - 1)
TRUNCATED = 2  # max(s, floor)
CUBIC = 3  # s, and a penalty of 1e12 (limit - s)^3 below the limit
FLOORED = 4  # max(s, limit), and a penalty of 1000 (limit - s) below it
JUMPING = 5  # as FLOORED, but floor below the limit
TWICE = 6  # TRUNCATED, plus FLOORED applied to the truncated variance


@kernel
def _variance(
    rule: np.uint32, own: float, floor: float, n: float, rounding: float
) -> tuple[float, float, float, float]:
    """The variance and the penalty, each followed by its slope in the residuals' `own` variance."""
    limit = 1.1 * floor
    if rule == SAMPLE:
        return own * n / (n - 1.0), n / (n - 1.0), 0.0, 0.0
    if rule == TRUNCATED:
        excess, slope = positive_part(own - floor, rounding * floor)
        return floor + excess, slope, 0.0, 0.0
    shortfall, below = positive_part(limit - own, rounding * floor)
    if rule == CUBIC:
        return own, 1.0, 1e12 * shortfall**3, -3e12 * shortfall**2 * below
    if rule == JUMPING and own < limit:
        return floor, 0.0, 1000.0 * shortfall, -1000.0 * below
    return own + shortfall, 1.0 - below, 1000.0 * shortfall, -1000.0 * below


@kernel
def _likelihood(n: float, squares: float, variance: float) -> tuple[float, float]:
    return 0.5 * (n * math.log(variance) + squares / variance), 0.5 * (n - squares / variance) / variance


@kernel
def normal_likelihood(
    groups: np.ndarray,
    theta: np.ndarray,
    residual: np.ndarray,
    rounding: float,
    results: np.ndarray,
    residual_bar: np.ndarray,
    theta_bar: np.ndarray,
) -> float:
    """Return the weighted sum, and leave the adjoints of the residuals and the variances."""
    objective = 0.0
    for g in range(groups.size):
        group = groups[g]
        members = range(np.uint64(group.first), np.uint64(group.last))
        n = float(group.last - group.first)
        total = squares = 0.0
        for i in members:
            total += residual[i]
            squares += residual[i] ** 2
        mean = total / n
        rule = group.rule
        own = extra = own_bar = precision = 0.0
        if rule != ESTIMATED:
            # A second pass, since squares / n - mean^2 loses digits when the residuals are off centre.
            for i in members:
                own += (residual[i] - mean) ** 2 / n
        own_slope = 1.0
        if rule == TWICE:
            own, own_slope, _, _ = _variance(np.uint32(TRUNCATED), own, group.floor, n, rounding)
            extra, own_bar = _likelihood(n, squares, own)
            precision = 1.0 / own
        variance = theta[group.variance]
        slope = 0.0
        penalty = 0.0
        penalty_slope = 0.0
        if rule != ESTIMATED:
            variance, slope, penalty, penalty_slope = _variance(rule, own, group.floor, n, rounding)
        likelihood, variance_bar = _likelihood(n, squares, variance)
        theta_bar[group.variance] += group.weight * variance_bar
        own_bar = (own_bar + variance_bar * slope + penalty_slope) * own_slope * 2.0 / n
        precision += 1.0 / variance
        for i in members:
            residual_bar[i] = group.weight * (precision * residual[i] + own_bar * (residual[i] - mean))
        results[g].likelihood = likelihood
        results[g].penalty = penalty
        results[g].variance = variance
        objective += group.weight * (likelihood + penalty + extra)
    return objective
