"""The fleet's side of a year: from an order to the true F."""

import math

from flsms.engine.projection import tables as t
from flsms.engine.projection.advice import MOST_F
from flsms.engine.projection.outlook import Outlook, landings, multiplier_for_landings
from flsms.engine.projection.strict import kernel
from flsms.engine.special import mean_survival

MOST_F_AT_AGE = 5.0  # in one season


@kernel
def true_multiplier(outlook: Outlook, rule: t.Row, stock_state: t.Row, year_row: t.Row) -> float:
    """The multiplier of the pattern that carries out the year's order on the true stock."""
    low = rule.min_f / stock_state.pattern_f
    # Without a cap, SMS stops at ten times the status quo, however small that is.
    high = MOST_F / stock_state.pattern_f if rule.exact_quota else MOST_F
    high = max(low, rule.max_f / stock_state.pattern_f if rule.max_f < math.inf else high)
    if year_row.how == t.QUOTA:
        k = multiplier_for_landings(outlook, year_row.order, low, high)
        year_row.flags = year_row.flags | t.CAPPED if k == high else year_row.flags
        if year_row.given:
            year_row.advised_f = k * stock_state.pattern_f
        return k
    k = max(year_row.order / stock_state.pattern_f, low)
    if year_row.given:
        year_row.advised_tac = landings(outlook, k)[0]
    elif rule.min_tac > 0.0 or rule.max_tac < math.inf:
        landed = landings(outlook, k)[0]
        if landed > rule.max_tac:
            return multiplier_for_landings(outlook, rule.max_tac, low, k)
        if landed < rule.min_tac:
            return multiplier_for_landings(outlook, rule.min_tac, k, max(k, high))
    return k


@kernel
def f_for_catch(catch: float, n: float, m: float) -> float:
    """The F that takes `catch` from `n` fish under natural mortality `m`, up to MOST_F_AT_AGE."""
    if catch <= 0.0:
        return 0.0
    f = 0.0
    for _ in range(100):
        mean, slope = mean_survival(f + m, math.exp(-f - m))
        step = (catch / n - f * mean) / (mean + f * slope)
        f += step
        if not f < MOST_F_AT_AGE:
            return MOST_F_AT_AGE
        if step <= 1e-8 * f:
            break
    return f
