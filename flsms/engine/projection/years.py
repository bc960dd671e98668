"""The order of events in a year, and the loop over replicates.

A year has two halves, so that Python can step in between. The first brings the recruits and the assessment; the
second the decision and the fishing.
"""

import math

import numba
import numpy as np

from flsms.engine.compile import entry
from flsms.engine.mesh import correct_keys
from flsms.engine.predation import fill_tiles
from flsms.engine.projection import tables as t
from flsms.engine.projection.advice import add_expected_recruits, carry_forward, decide, expected_recruits
from flsms.engine.projection.fleet import true_effort
from flsms.engine.projection.outlook import Outlook, biomass
from flsms.engine.projection.seasons import add_up, keep_detail, run_year
from flsms.engine.projection.strict import inline, kernel
from flsms.engine.suitability import suit

_MAX_PASSES = 50


@numba.njit(inline="always")  # a kernel cannot return a view
def _pick(values: np.ndarray, i: int) -> np.ndarray:
    return values[min(i, values.shape[0] - 1)]


@kernel
def _take_up_pattern(view: Outlook, own: t.Row, pattern: np.ndarray) -> None:
    total = 0.0
    for q in range(pattern.shape[0]):
        for start in range(0, pattern.shape[1], view.n.size):
            for cell in range(start + view.stock.first, start + view.stock.last):
                view.pattern[q, cell] = pattern[q, cell]
                total += pattern[q, cell] * view.cells[q, cell].fbar_weight * view.cells[q, cell].share
    own.pattern_f = own.status_quo = total


@kernel
def _recruit(view: Outlook, own: t.Row, ledger: np.ndarray, row: int, noise: float, given: np.ndarray) -> None:
    first, lag, now = view.stock.first, np.int64(view.stock.rec_lag), ledger[row]
    carried, view.n[first] = view.n[first], 0.0  # fish are carried here only in a stock of one age
    expected = expected_recruits(own, ledger[row - lag].ssb if lag else biomass(view, own.k)[0])
    view.n[first] = carried + max(expected * noise, own.least_recruits)
    for age in range(first, view.stock.last):
        if given[age] >= 0.0:
            view.n[age] = given[age]
    now.recruits = view.n[first]
    now.ssb, now.tsb = biomass(view, own.k)


@kernel
def _perceive(view: Outlook, rule: t.Row, s: int, year: int, row: int, one: t.Futures) -> None:
    """Fill `view.n` with the manager's numbers on 1 January."""
    own, first, last = one.own[s], np.int64(view.stock.first), np.int64(view.stock.last)
    error = _pick(one.assessment_error, year)
    for age in range(first, last):
        view.n[age] = one.n[age] * error[age]
    if rule.lag:
        add_expected_recruits(view, own, one.ledger[:, s], row)
    else:
        own.seen_ssb, own.seen_tsb = biomass(view, own.k)
    one.ledger[row, s].perceived_ssb = own.seen_ssb
    if rule.real_time:
        error, whole = _pick(one.real_time_error, year), rule.signal != t.RECRUITS
        for age in range(first + (view.stock.rec_season > 0 or not whole), last if whole else first + 2):
            view.n[age] = one.n[age] * error[age]
        own.seen_ssb, own.seen_tsb = biomass(view, own.k)


@inline
def _to_decide(rule: t.Row, ledger: np.ndarray, row: int) -> int:
    """The row of the year that is decided now, or 0 if none is."""
    due = row + 1 if rule.lag == 2 else row
    return due if due < ledger.size and not ledger[due].given else 0


@kernel
def _open_year(year: int, world: t.World, plan: t.Plan, one: t.Futures) -> None:
    cells, row = _pick(world.cells, year), plan.past + year
    for s in range(world.stocks.size):
        stock, own, ledger = world.stocks[s], one.own[s], one.ledger[:, s]
        true, seen = (
            Outlook(stock, cells, one.pattern, one.m2, one.n),
            Outlook(stock, cells, one.pattern, one.m2, one.seen),
        )
        rule = plan.rules[s, own.stage]
        if ledger[row].new_pattern:
            _take_up_pattern(true, own, _pick(one.at_age, year))
        _recruit(true, own, ledger, row, _pick(one.recruit_noise, year)[s], _pick(one.given_n, year))
        _perceive(seen, rule, s, year, row, one)
        if _to_decide(rule, ledger, row) > row:
            carry_forward(seen, rule, own, ledger, row, year <= 2)


@kernel
def _set_effort(year: int, world: t.World, plan: t.Plan, one: t.Futures, again: bool) -> bool:
    """Set each stock's multiplier; `again`, only those that must meet a quota. Returns whether any moved."""
    cells, moved = _pick(world.cells, year), False
    for s in range(world.stocks.size):
        own, now = one.own[s], one.ledger[plan.past + year, s]
        rule = plan.rules[s, own.stage]
        if now.how <= t.QUOTA and (not again or (now.how == t.QUOTA and rule.exact_quota)):
            k = true_effort(Outlook(world.stocks[s], cells, one.pattern, one.m2, one.n), rule, own, now)
            moved |= abs(k - own.k) > 1e-10 * k
            own.k = k
    return moved


@kernel
def _close_year(year: int, world: t.World, plan: t.Plan, one: t.Futures, work: t.Work) -> None:
    period, row = min(year, world.cells.shape[0] - 1), plan.past + year
    for s in range(world.stocks.size):
        own, ledger = one.own[s], one.ledger[:, s]
        due = _to_decide(plan.rules[s, own.stage], ledger, row)
        if due:
            seen = Outlook(world.stocks[s], world.cells[period], one.pattern, one.m2, one.seen)
            error = _pick(one.implementation_error, due - plan.past)[s]
            decide(seen, plan.rules[s], own, ledger[due - 1], ledger[due], error)
    for p in range(world.multiplier.size):
        work.theta[world.multiplier[p]] = one.theta[world.multiplier[p]] * plan.trend[year, p]
    for turn in range(_MAX_PASSES):
        if not _set_effort(year, world, plan, one, turn > 0) and turn:
            break
        run_year(period, _pick(one.at_age, year), one.ledger[row], world, one, work)
    add_up(period, one.ledger[row], world, work)
    for s in range(world.stocks.size):
        one.own[s].k = one.ledger[row, s].fbar / one.own[s].pattern_f
    if one.detail.shape[0]:
        keep_detail(period, one.detail[year], work)
    for age in range(one.n.size):
        one.n[age] = work.n[age]
    if year == 0 and row + 1 < one.ledger.shape[0]:
        _start_rebuilding(plan.rules[:, 0], one.ledger[row], one.ledger[row + 1])


@kernel
def _start_rebuilding(rules: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    """The blue whiting plan takes its first step in the second year, which a lag of 2 leaves to be given."""
    for s in range(rules.size):
        rule, year = rules[s], second[s]
        if rule.kind == t.BLUE_WHITING and rule.lag == 2 and year.given and first[s].advised_f > rule.level:
            year.how, year.order, year.advised_tac = t.EFFORT, (1.0 - rule.rate) * first[s].advised_f, math.nan
            year.advised_f = year.order


@entry
def project(world: t.World, plan: t.Plan, futures: t.Futures, work: t.Work, first: int, last: int) -> None:
    """Run all replicates through the half years from `first` up to `last`."""
    f = futures
    for r in range(f.ledger.shape[0]):
        one = t.Futures(
            f.ledger[r], f.own[r], f.n[r], f.seen[r], f.m2[r], f.pattern[r], f.detail[r], _pick(f.theta, r),
            _pick(f.given_n, r), _pick(f.at_age, r), _pick(f.recruit_noise, r), _pick(f.assessment_error, r),
            _pick(f.real_time_error, r), _pick(f.implementation_error, r),
        )  # fmt: skip
        if r < f.theta.shape[0]:
            for i in range(work.theta.size):
                work.theta[i] = one.theta[i]
            correct_keys(world.keys, work.theta, work.given.key)
            suit(world.suitability, work.theta, work.preference, work.given.suitability)
            fill_tiles(world.predation, work.given.suitability, work.feeding)
        for half in range(first, last):
            if half % 2:
                _close_year(half // 2, world, plan, one, work)
            else:
                _open_year(half // 2, world, plan, one)
