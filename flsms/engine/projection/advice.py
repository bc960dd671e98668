"""The manager's side of a year: the perceived stock, the harvest rule, and the limits on its advice."""

import math

import numpy as np

from flsms.engine.projection import tables as t
from flsms.engine.projection.outlook import (
    Outlook,
    biomass,
    landings,
    multiplier_for_landings,
    multiplier_for_ssb,
    survivors,
)
from flsms.engine.projection.strict import kernel
from flsms.engine.recruitment import log_recruits

MOST_F = 10.0  # where SMS ends its searches for a mean F or a multiplier
# The North Sea cod plan's F, as a share of last year's: up to the lower SSB, between the two, and above the higher.
_COD_STEP_LOW = 0.75
_COD_STEP_MIDDLE = 0.85
_COD_STEP_HIGH = 0.9


@kernel
def expected_recruits(stock_state: t.Row, ssb: float) -> float:
    return stock_state.rec_factor * math.exp(
        log_recruits(stock_state.relation, stock_state.alpha, stock_state.beta, ssb, 0.0)[0]
    )


@kernel
def add_expected_recruits(outlook: Outlook, stock_state: t.Row, ledger: np.ndarray, row: int) -> None:
    """Complete the perceived numbers of the year `row`, and note their biomass."""
    lag = np.int64(outlook.stock.rec_lag)
    outlook.n[outlook.stock.first] = 0.0
    outlook.n[outlook.stock.first] = expected_recruits(
        stock_state, ledger[row - lag].perceived_ssb if lag else biomass(outlook, stock_state.k)[0]
    )
    stock_state.seen_ssb, stock_state.seen_tsb = biomass(outlook, stock_state.k)


@kernel
def carry_forward(outlook: Outlook, rule: t.Row, stock_state: t.Row, ledger: np.ndarray, row: int, early: bool) -> None:
    """Take the perceived stock through the intermediate year `row`. An `early` TAC also settles that year's F."""
    year_row = ledger[row]
    k = year_row.advised_f / stock_state.pattern_f
    if math.isnan(k) or (rule.interim_tac and year_row.advised_tac >= 0.0):
        k = multiplier_for_landings(outlook, year_row.advised_tac, 0.0, MOST_F)
        if early:
            year_row.advised_f = k * stock_state.pattern_f
    survivors(outlook, k, True)
    add_expected_recruits(outlook, stock_state, ledger, row + 1)


@kernel
def _f_for(outlook: Outlook, stock_state: t.Row, tac: float) -> float:
    return stock_state.pattern_f * multiplier_for_landings(outlook, tac, 0.0, MOST_F / stock_state.pattern_f)


@kernel
def _f_leaving(outlook: Outlook, stock_state: t.Row, ssb: float, most_f: float) -> float:
    return stock_state.pattern_f * multiplier_for_ssb(outlook, ssb, most_f / stock_state.pattern_f)


@kernel
def _curve(outlook: Outlook, rule: t.Row, stock_state: t.Row) -> float:
    x = stock_state.seen_ssb if rule.signal == t.SSB else stock_state.seen_tsb
    if rule.signal == t.RECRUITS:
        x = outlook.n[outlook.stock.first + 1]
    if rule.kind == t.LOGISTIC:
        return rule.level / (1.0 + math.exp(rule.rate * (1.0 - x / rule.low)))
    if x < rule.low:
        return max(0.0, rule.a1 + rule.b1 * x)
    if x < rule.high:
        return max(0.0, rule.a2 + rule.b2 * (x - rule.low))
    return max(0.0, rule.a3 + rule.b3 * (x - rule.high))


@kernel
def _recovery(rule: t.Row, stock_state: t.Row, last_f: float) -> float:
    """The plans that bring F down step by step."""
    if rule.kind == t.NORTH_SEA_COD:
        if stock_state.seen_ssb <= rule.low:
            return _COD_STEP_LOW * last_f
        return max(rule.level, (_COD_STEP_MIDDLE if stock_state.seen_ssb <= rule.high else _COD_STEP_HIGH) * last_f)
    f = (1.0 - rule.rate) * last_f
    if rule.kind == t.BLUE_WHITING and f <= rule.level < last_f:
        stock_state.stage = 1
    return max(rule.level, f)


@kernel
def _advise(outlook: Outlook, rule: t.Row, stock_state: t.Row, last_f: float, year_row: t.Row) -> float:
    """The rule's mean F."""
    if rule.kind == t.CONSTANT:
        f = rule.level * stock_state.status_quo if rule.relative else rule.level
    elif rule.kind == t.OUTSIDE:
        f = stock_state.asked
    elif rule.kind == t.ESCAPEMENT:
        f = _f_leaving(outlook, stock_state, rule.level, MOST_F if rule.real_time else min(rule.max_f, MOST_F))
    elif rule.kind <= t.LOGISTIC:
        f = _curve(outlook, rule, stock_state)
    else:
        f = _recovery(rule, stock_state, last_f)
    if rule.gives_tac:
        f = _f_for(outlook, stock_state, f)
    if rule.least_ssb > 0.0 and survivors(outlook, f / stock_state.pattern_f, False) < rule.least_ssb:
        f = _f_leaving(outlook, stock_state, rule.least_ssb, f)
    if rule.real_time and not rule.gives_tac and f < rule.min_f:
        year_row.flags |= t.CLOSED
    return max(f, rule.min_f) if rule.real_time or rule.kind == t.BLUE_WHITING else f


@kernel
def _limit_f(rule: t.Row, f: float, last_f: float, year_row: t.Row) -> float:
    if f < rule.min_f_change * last_f:
        year_row.flags |= t.F_RAISED
        return rule.min_f_change * last_f
    if f > rule.max_f_change * last_f:
        year_row.flags |= t.F_LOWERED
        return rule.max_f_change * last_f
    return f


@kernel
def _limit_tac(outlook: Outlook, rule: t.Row, stock_state: t.Row, f: float, last_tac: float, year_row: t.Row) -> float:
    tac = landings(outlook, f / stock_state.pattern_f)[0]
    wanted = rule.tac_memory * last_tac + (1.0 - rule.tac_memory) * tac
    wanted = min(max(wanted, rule.min_tac_change * last_tac), rule.max_tac_change * last_tac)
    if wanted == tac:
        return f
    year_row.flags |= t.TAC_RAISED if wanted > tac else t.TAC_LOWERED
    return _f_for(outlook, stock_state, wanted)


@kernel
def _limit_ssb(outlook: Outlook, rule: t.Row, stock_state: t.Row, f: float, year_row: t.Row) -> float:
    ssb = survivors(outlook, f / stock_state.pattern_f, False)
    wanted = min(max(ssb, rule.min_ssb_change * stock_state.seen_ssb), rule.max_ssb_change * stock_state.seen_ssb)
    if wanted == ssb:
        return f
    year_row.flags |= t.SSB_LIMITED
    return _f_leaving(outlook, stock_state, wanted, MOST_F)


@kernel
def decide(outlook: Outlook, rules: np.ndarray, stock_state: t.Row, last: t.Row, year_row: t.Row, error: float) -> None:
    """Advise for the year `year_row`, and give the fleet its order. A limit lapses after a closed year."""
    f = _advise(outlook, rules[stock_state.stage], stock_state, last.advised_f, year_row)
    rule = rules[stock_state.stage]
    if last.advised_f > 0.0:
        f = _limit_f(rule, f, last.advised_f, year_row)
    if rule.min_tac_change > 0.0 or rule.max_tac_change < math.inf or rule.tac_memory > 0.0:
        if last.advised_tac > 0.0:
            f = _limit_tac(outlook, rule, stock_state, f, last.advised_tac, year_row)
        if rule.kind == t.BALTIC_COD:
            f = rule.level if f < rule.level else min(f, rule.high)
    if (rule.min_ssb_change > 0.0 or rule.max_ssb_change < math.inf) and stock_state.seen_ssb > 0.0:
        f = _limit_ssb(outlook, rule, stock_state, f, year_row)
    if f == 0.0:
        year_row.flags |= t.CLOSED
    if rule.gives_tac and f >= MOST_F * (1.0 - 1e-12):
        year_row.flags |= t.CAPPED
    year_row.advised_f = f
    year_row.advised_tac = landings(outlook, f / stock_state.pattern_f)[0]
    if rule.quota:
        year_row.how = t.QUOTA
        year_row.order = max(min(year_row.advised_tac * error, rule.max_tac), rule.min_tac)
    else:
        year_row.how = t.TARGET_F
        year_row.order = min(f * error, rule.max_f)
