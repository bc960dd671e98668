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
from flsms.engine.projection.fleet import true_multiplier
from flsms.engine.projection.outlook import Outlook, biomass
from flsms.engine.projection.seasons import add_up, keep_detail, run_year
from flsms.engine.projection.strict import inline, kernel
from flsms.engine.suitability import compute_suitability

_MAX_PASSES = 50


@numba.njit(inline="always")  # a kernel cannot return a view
def _pick(values: np.ndarray, i: int) -> np.ndarray:
    return values[min(i, values.shape[0] - 1)]


@kernel
def _take_up_pattern(outlook: Outlook, stock_state: t.Row, pattern: np.ndarray) -> None:
    total = 0.0
    for q in range(pattern.shape[0]):
        for start in range(0, pattern.shape[1], outlook.n.size):
            for cell in range(start + outlook.stock.first, start + outlook.stock.last):
                outlook.pattern[q, cell] = pattern[q, cell]
                total += pattern[q, cell] * outlook.cells[q, cell].fbar_weight * outlook.cells[q, cell].share
    stock_state.pattern_f = stock_state.status_quo = total


@kernel
def _recruit(
    outlook: Outlook, stock_state: t.Row, ledger: np.ndarray, row: int, noise: float, given: np.ndarray
) -> None:
    first = outlook.stock.first
    lag = np.int64(outlook.stock.rec_lag)
    year_row = ledger[row]
    carried = outlook.n[first]
    outlook.n[first] = 0.0  # fish are carried here only in a stock of one age
    expected = expected_recruits(stock_state, ledger[row - lag].ssb if lag else biomass(outlook, stock_state.k)[0])
    outlook.n[first] = carried + max(expected * noise, stock_state.least_recruits)
    for age in range(first, outlook.stock.last):
        if given[age] >= 0.0:
            outlook.n[age] = given[age]
    year_row.recruits = outlook.n[first]
    year_row.ssb, year_row.tsb = biomass(outlook, stock_state.k)


@kernel
def _perceive(outlook: Outlook, rule: t.Row, s: int, year: int, row: int, replicate: t.Replicates) -> None:
    """Fill `outlook.n` with the manager's numbers on 1 January."""
    stock_state = replicate.stock_state[s]
    first = np.int64(outlook.stock.first)
    last = np.int64(outlook.stock.last)
    error = _pick(replicate.assessment_error, year)
    for age in range(first, last):
        outlook.n[age] = replicate.n[age] * error[age]
    if rule.lag:
        add_expected_recruits(outlook, stock_state, replicate.ledger[:, s], row)
    else:
        stock_state.seen_ssb, stock_state.seen_tsb = biomass(outlook, stock_state.k)
    replicate.ledger[row, s].perceived_ssb = stock_state.seen_ssb
    if rule.real_time:
        error = _pick(replicate.real_time_error, year)
        whole = rule.signal != t.RECRUITS
        for age in range(first + (outlook.stock.rec_season > 0 or not whole), last if whole else first + 2):
            outlook.n[age] = replicate.n[age] * error[age]
        stock_state.seen_ssb, stock_state.seen_tsb = biomass(outlook, stock_state.k)


@inline
def _to_decide(rule: t.Row, ledger: np.ndarray, row: int) -> int:
    """The row of the year that is decided now, or 0 if none is."""
    due = row + 1 if rule.lag == 2 else row
    return due if due < ledger.size and not ledger[due].given else 0


@kernel
def _open_year(year: int, tables: t.ProjectionTables, plan: t.Plan, replicate: t.Replicates) -> None:
    cells = _pick(tables.cells, year)
    row = plan.past + year
    for s in range(tables.stocks.size):
        stock = tables.stocks[s]
        stock_state = replicate.stock_state[s]
        ledger = replicate.ledger[:, s]
        true = Outlook(stock, cells, replicate.pattern, replicate.m2, replicate.n)
        seen = Outlook(stock, cells, replicate.pattern, replicate.m2, replicate.seen)
        rule = plan.rules[s, stock_state.stage]
        if ledger[row].new_pattern:
            _take_up_pattern(true, stock_state, _pick(replicate.at_age, year))
        _recruit(
            true, stock_state, ledger, row, _pick(replicate.recruit_noise, year)[s], _pick(replicate.given_n, year)
        )
        _perceive(seen, rule, s, year, row, replicate)
        if _to_decide(rule, ledger, row) > row:
            carry_forward(seen, rule, stock_state, ledger, row, year <= 2)


@kernel
def _set_multipliers(year: int, tables: t.ProjectionTables, plan: t.Plan, replicate: t.Replicates, again: bool) -> bool:
    """Set each stock's multiplier; `again`, only those that must meet a quota. Returns whether any moved."""
    cells = _pick(tables.cells, year)
    moved = False
    for s in range(tables.stocks.size):
        stock_state = replicate.stock_state[s]
        year_row = replicate.ledger[plan.past + year, s]
        rule = plan.rules[s, stock_state.stage]
        if year_row.how <= t.QUOTA and (not again or (year_row.how == t.QUOTA and rule.exact_quota)):
            k = true_multiplier(
                Outlook(tables.stocks[s], cells, replicate.pattern, replicate.m2, replicate.n),
                rule,
                stock_state,
                year_row,
            )
            moved |= abs(k - stock_state.k) > 1e-10 * k
            stock_state.k = k
    return moved


@kernel
def _close_year(year: int, tables: t.ProjectionTables, plan: t.Plan, replicate: t.Replicates, work: t.Work) -> None:
    period = min(year, tables.cells.shape[0] - 1)
    row = plan.past + year
    for s in range(tables.stocks.size):
        stock_state = replicate.stock_state[s]
        ledger = replicate.ledger[:, s]
        due = _to_decide(plan.rules[s, stock_state.stage], ledger, row)
        if due:
            seen = Outlook(tables.stocks[s], tables.cells[period], replicate.pattern, replicate.m2, replicate.seen)
            error = _pick(replicate.implementation_error, due - plan.past)[s]
            decide(seen, plan.rules[s], stock_state, ledger[due - 1], ledger[due], error)
    for p in range(tables.multiplier.size):
        work.theta[tables.multiplier[p]] = replicate.theta[tables.multiplier[p]] * plan.trend[year, p]
    for turn in range(_MAX_PASSES):
        if not _set_multipliers(year, tables, plan, replicate, turn > 0) and turn:
            break
        run_year(period, _pick(replicate.at_age, year), replicate.ledger[row], tables, replicate, work)
    add_up(period, replicate.ledger[row], tables, work)
    for s in range(tables.stocks.size):
        replicate.stock_state[s].k = replicate.ledger[row, s].fbar / replicate.stock_state[s].pattern_f
    if replicate.detail.shape[0]:
        keep_detail(period, replicate.detail[year], work)
    for age in range(replicate.n.size):
        replicate.n[age] = work.n[age]
    if year == 0 and row + 1 < replicate.ledger.shape[0]:
        _start_rebuilding(plan.rules[:, 0], replicate.ledger[row], replicate.ledger[row + 1])


@kernel
def _start_rebuilding(rules: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    """The blue whiting plan takes its first step in the second year, which a lag of 2 leaves to be given."""
    for s in range(rules.size):
        rule = rules[s]
        year = second[s]
        if rule.kind == t.BLUE_WHITING and rule.lag == 2 and year.given and first[s].advised_f > rule.level:
            year.how = t.TARGET_F
            year.order = (1.0 - rule.rate) * first[s].advised_f
            year.advised_tac = math.nan
            year.advised_f = year.order


@entry
def project(
    tables: t.ProjectionTables, plan: t.Plan, futures: t.Replicates, work: t.Work, first: int, last: int
) -> None:
    """Run all replicates through the half years from `first` up to `last`."""
    f = futures
    for r in range(f.ledger.shape[0]):
        replicate = t.Replicates(
            f.ledger[r], f.stock_state[r], f.n[r], f.seen[r], f.m2[r], f.pattern[r], f.detail[r], _pick(f.theta, r),
            _pick(f.given_n, r), _pick(f.at_age, r), _pick(f.recruit_noise, r), _pick(f.assessment_error, r),
            _pick(f.real_time_error, r), _pick(f.implementation_error, r),
        )  # fmt: skip
        if r < f.theta.shape[0]:
            for i in range(work.theta.size):
                work.theta[i] = replicate.theta[i]
            correct_keys(tables.keys, work.theta, work.given.key)
            compute_suitability(tables.suitability, work.theta, work.preference, work.given.suitability)
            fill_tiles(tables.predation, work.given.suitability, work.feeding)
        for half in range(first, last):
            if half % 2:
                _close_year(half // 2, tables, plan, replicate, work)
            else:
                _open_year(half // 2, tables, plan, replicate)
