"""The manager's side of a year: the perceived stock, the harvest rule, and the limits on its advice."""

import math

import numpy as np

from flsms.engine.projection import tables as t
from flsms.engine.projection.outlook import Outlook, biomass, effort_for_landings, effort_for_ssb, landings, survivors
from flsms.engine.projection.strict import kernel
from flsms.engine.recruitment import log_recruits

MOST_F = 10.0


@kernel
def expected_recruits(own: t.Row, ssb: float) -> float:
    return own.rec_factor * math.exp(log_recruits(own.relation, own.alpha, own.beta, ssb, 0.0)[0])


@kernel
def add_expected_recruits(view: Outlook, own: t.Row, ledger: np.ndarray, row: int) -> None:
    """Complete the perceived numbers of the year `row`, and note their biomass."""
    lag = np.int64(view.stock.rec_lag)
    view.n[view.stock.first] = 0.0
    view.n[view.stock.first] = expected_recruits(
        own, ledger[row - lag].perceived_ssb if lag else biomass(view, own.k)[0]
    )
    own.seen_ssb, own.seen_tsb = biomass(view, own.k)


@kernel
def carry_forward(view: Outlook, rule: t.Row, own: t.Row, ledger: np.ndarray, row: int, early: bool) -> None:
    """Take the perceived stock through the intermediate year `row`. An `early` TAC also settles that year's F."""
    now = ledger[row]
    k = now.advised_f / own.pattern_f
    if math.isnan(k) or (rule.interim_tac and now.advised_tac >= 0.0):
        k = effort_for_landings(view, now.advised_tac, 0.0, MOST_F)
        if early:
            now.advised_f = k * own.pattern_f
    survivors(view, k, True)
    add_expected_recruits(view, own, ledger, row + 1)


@kernel
def _f_for(view: Outlook, own: t.Row, tac: float) -> float:
    return own.pattern_f * effort_for_landings(view, tac, 0.0, MOST_F / own.pattern_f)


@kernel
def _f_leaving(view: Outlook, own: t.Row, ssb: float, most_f: float) -> float:
    return own.pattern_f * effort_for_ssb(view, ssb, most_f / own.pattern_f)


@kernel
def _curve(view: Outlook, rule: t.Row, own: t.Row) -> float:
    x = own.seen_ssb if rule.signal == t.SSB else own.seen_tsb
    if rule.signal == t.RECRUITS:
        x = view.n[view.stock.first + 1]
    if rule.kind == t.LOGISTIC:
        return rule.level / (1.0 + math.exp(rule.rate * (1.0 - x / rule.low)))
    if x < rule.low:
        return max(0.0, rule.a1 + rule.b1 * x)
    if x < rule.high:
        return max(0.0, rule.a2 + rule.b2 * (x - rule.low))
    return max(0.0, rule.a3 + rule.b3 * (x - rule.high))


@kernel
def _recovery(rule: t.Row, own: t.Row, last_f: float) -> float:
    """The plans that bring F down step by step."""
    if rule.kind == t.NORTH_SEA_COD:
        if own.seen_ssb <= rule.low:
            return 0.75 * last_f
        return max(rule.level, (0.85 if own.seen_ssb <= rule.high else 0.9) * last_f)
    f = (1.0 - rule.rate) * last_f
    if rule.kind == t.BLUE_WHITING and f <= rule.level < last_f:
        own.stage = 1
    return max(rule.level, f)


@kernel
def _advise(view: Outlook, rule: t.Row, own: t.Row, last_f: float, now: t.Row) -> float:
    """The rule's mean F."""
    if rule.kind == t.CONSTANT:
        f = rule.level * own.status_quo if rule.relative else rule.level
    elif rule.kind == t.OUTSIDE:
        f = own.asked
    elif rule.kind == t.ESCAPEMENT:
        f = _f_leaving(view, own, rule.level, MOST_F if rule.real_time else min(rule.max_f, MOST_F))
    elif rule.kind <= t.LOGISTIC:
        f = _curve(view, rule, own)
    else:
        f = _recovery(rule, own, last_f)
    if rule.gives_tac:
        f = _f_for(view, own, f)
    if rule.least_ssb > 0.0 and survivors(view, f / own.pattern_f, False) < rule.least_ssb:
        f = _f_leaving(view, own, rule.least_ssb, f)
    if rule.real_time and not rule.gives_tac and f < rule.min_f:
        now.flags |= t.CLOSED
    return max(f, rule.min_f) if rule.real_time or rule.kind == t.BLUE_WHITING else f


@kernel
def _limit_f(rule: t.Row, f: float, last_f: float, now: t.Row) -> float:
    if f < rule.min_f_change * last_f:
        now.flags |= t.F_RAISED
        return rule.min_f_change * last_f
    if f > rule.max_f_change * last_f:
        now.flags |= t.F_LOWERED
        return rule.max_f_change * last_f
    return f


@kernel
def _limit_tac(view: Outlook, rule: t.Row, own: t.Row, f: float, last_tac: float, now: t.Row) -> float:
    tac = landings(view, f / own.pattern_f)[0]
    wanted = rule.tac_memory * last_tac + (1.0 - rule.tac_memory) * tac
    wanted = min(max(wanted, rule.min_tac_change * last_tac), rule.max_tac_change * last_tac)
    if wanted == tac:
        return f
    now.flags |= t.TAC_RAISED if wanted > tac else t.TAC_LOWERED
    return _f_for(view, own, wanted)


@kernel
def _limit_ssb(view: Outlook, rule: t.Row, own: t.Row, f: float, now: t.Row) -> float:
    ssb = survivors(view, f / own.pattern_f, False)
    wanted = min(max(ssb, rule.min_ssb_change * own.seen_ssb), rule.max_ssb_change * own.seen_ssb)
    if wanted == ssb:
        return f
    now.flags |= t.SSB_LIMITED
    return _f_leaving(view, own, wanted, MOST_F)


@kernel
def decide(view: Outlook, rules: np.ndarray, own: t.Row, last: t.Row, now: t.Row, error: float) -> None:
    """Advise for the year `now`, and give the fleet its order. A limit lapses after a closed year."""
    f = _advise(view, rules[own.stage], own, last.advised_f, now)
    rule = rules[own.stage]
    if last.advised_f > 0.0:
        f = _limit_f(rule, f, last.advised_f, now)
    if rule.min_tac_change > 0.0 or rule.max_tac_change < math.inf or rule.tac_memory > 0.0:
        if last.advised_tac > 0.0:
            f = _limit_tac(view, rule, own, f, last.advised_tac, now)
        if rule.kind == t.BALTIC_COD:
            f = rule.level if f < rule.level else min(f, rule.high)
    if (rule.min_ssb_change > 0.0 or rule.max_ssb_change < math.inf) and own.seen_ssb > 0.0:
        f = _limit_ssb(view, rule, own, f, now)
    if f == 0.0:
        now.flags |= t.CLOSED
    if rule.gives_tac and f >= MOST_F * (1.0 - 1e-12):
        now.flags |= t.CAPPED
    now.advised_f, now.advised_tac = f, landings(view, f / own.pattern_f)[0]
    if rule.quota:
        now.how, now.order = t.QUOTA, max(min(now.advised_tac * error, rule.max_tac), rule.min_tac)
    else:
        now.how, now.order = t.EFFORT, min(f * error, rule.max_f)
