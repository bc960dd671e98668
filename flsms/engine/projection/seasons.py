"""A year of the true stocks, season by season, on the assessment's own step."""

import numpy as np

from flsms.engine.arrays import clear, span
from flsms.engine.projection import tables as t
from flsms.engine.projection.fleet import MOST_F_AT_AGE, f_for_catch
from flsms.engine.projection.outlook import ssb_per_fish
from flsms.engine.projection.strict import kernel
from flsms.engine.season import Dynamics, run_season
from flsms.engine.survival import survive

_MAX_PASSES = 200


@kernel
def _run(step: int, dynamics: Dynamics, tables: t.ProjectionTables, work: t.Work) -> None:
    first, cells = span(step + 1, tables.population.cells)
    for at in range(first, first + cells):
        work.state.n[at] = 0.0
    run_season(step, dynamics, tables.population, tables.predation, work.theta, work.given, work.state, work.feeding)


@kernel
def _run_passes(step: int, cells: np.ndarray, tables: t.ProjectionTables, work: t.Work) -> None:
    """SMS-OP's limited search for M2 on mean numbers. Each pass is a season on the mean numbers of the last."""
    state = work.state
    exposed = tables.population.exposed
    first = step * cells.size
    ages = work.n.size
    clear(state.m2[first : first + cells.size])
    clear(work.settled)
    survive(step, tables.population, state)
    for _ in range(tables.passes):
        for cell in range(cells.size):
            work.m2[cell] = state.m2[first + cell]
            if not work.settled[cell // ages]:
                exposed[first + cell] = cells[cell].inside * state.mean[first + cell]
        _run(step, Dynamics(tables.dynamics.predation, False, tables.dynamics.split), tables, work)
        moving = False
        for area in range(work.settled.size):
            change = 0.0
            for cell in range(area * ages, (area + 1) * ages):
                change += (state.m2[first + cell] - work.m2[cell]) ** 2
            work.settled[area] = change <= tables.tolerance
            moving |= change > tables.tolerance
        if not moving:
            break
    for cell in range(cells.size):
        exposed[first + cell] = cells[cell].inside


@kernel
def _run_catches(
    step: int, cells: np.ndarray, catch: np.ndarray, year_row: np.ndarray, tables: t.ProjectionTables, work: t.Work
) -> None:
    """Find F and M2 together, so that the catches at age are taken."""
    state = work.state
    first = step * cells.size
    for _ in range(_MAX_PASSES):
        _run(step, tables.dynamics, tables, work)
        change = 0.0
        for s in range(year_row.size):
            for start in range(0, cells.size if year_row[s].how == t.CATCH_AT_AGE else 0, work.n.size):
                for cell in range(start + tables.stocks[s].first, start + tables.stocks[s].last):
                    at = first + cell
                    f = f_for_catch(catch[cell], state.n[at], state.z[at] - state.f[at])
                    change = max(change, abs(f - state.f[at]) / (f + 1e-300))
                    state.f[at] = f
        if change < 1e-11:
            break


@kernel
def _set_f(
    q: int, f: np.ndarray, given: np.ndarray, year_row: np.ndarray, stocks: np.ndarray, replicate: t.Replicates
) -> bool:
    """Fill in the season's F. Returns whether any is still to be found from a catch."""
    catches = False
    for s in range(year_row.size):
        source = given if year_row[s].how == t.F_AT_AGE else replicate.pattern[q]
        k = replicate.stock_state[s].k if year_row[s].how <= t.QUOTA else 1.0 if year_row[s].how == t.F_AT_AGE else 0.0
        catches |= year_row[s].how == t.CATCH_AT_AGE
        for start in range(0, f.size, replicate.n.size):
            for cell in range(np.uint64(start + stocks[s].first), np.uint64(start + stocks[s].last)):
                f[cell] = k * source[cell]
    return catches


@kernel
def run_year(
    period: int,
    at_age: np.ndarray,
    year_row: np.ndarray,
    tables: t.ProjectionTables,
    replicate: t.Replicates,
    work: t.Work,
) -> None:
    """From `replicate.n`, which is left alone, to the year's state, its M2, and next year's numbers in `work.n`."""
    state = work.state
    n = work.n
    ages = np.uint64(work.n.size)
    for age in range(ages):
        n[age] = replicate.n[age]
    for q in range(tables.population.seasons):
        step = period * tables.population.seasons + q
        cells = tables.cells[period, q]
        first, size = span(step, cells.size)
        for stock in tables.stocks:
            if q <= stock.rec_season:
                n[stock.first] = replicate.n[stock.first] if q == stock.rec_season else 0.0
        for area in range(np.uint64(work.settled.size)):
            for age in range(ages):
                state.n[first + area * ages + age] = n[age] * cells[area * ages + age].share
        if _set_f(q, state.f[first : first + size], at_age[q], year_row, tables.stocks, replicate):
            _run_catches(step, cells, at_age[q], year_row, tables, work)
        elif tables.passes:
            _run_passes(step, cells, tables, work)
        else:
            _run(step, tables.dynamics, tables, work)
        clear(n)
        for area in range(np.uint64(work.settled.size)):
            for age in range(ages):
                n[age] += state.n[first + size + area * ages + age]
        for cell in range(size):
            replicate.m2[q, cell] = state.m2[first + cell]


@kernel
def add_up(period: int, year_row: np.ndarray, tables: t.ProjectionTables, work: t.Work) -> None:
    """The year's totals."""
    state = work.state
    size = tables.population.cells
    for s in range(year_row.size):
        ssb = fbar = catch = landed = value = eaten = most = 0.0
        for q in range(tables.population.seasons):
            cells = tables.cells[period, q]
            first = np.uint64((period * tables.population.seasons + q) * size)
            for start in range(0, size, work.n.size):
                for c in range(np.uint64(start + tables.stocks[s].first), np.uint64(start + tables.stocks[s].last)):
                    cell = cells[c]
                    f = state.f[first + c]
                    mean_n = state.mean_n[first + c]
                    fbar += f * cell.fbar_weight * cell.share
                    catch += f * mean_n * cell.catch_wt
                    landed += f * mean_n * cell.landed_wt
                    value += f * mean_n * cell.value
                    eaten += state.m2[first + c] * mean_n * cell.stock_wt * cell.prey
                    most = max(most, f)
                    if q == 0:
                        ssb += state.n[first + c] * ssb_per_fish(cell, f, state.m2[first + c])
        row = year_row[s]
        row.fbar = fbar
        row.catch = catch
        row.landings = landed
        row.value = value
        row.eaten = eaten
        if tables.stocks[s].spawns_late:
            row.ssb = ssb
        if row.how >= t.F_AT_AGE:
            row.advised_f = fbar
            row.advised_tac = landed
        if row.how == t.CATCH_AT_AGE and most == MOST_F_AT_AGE:
            row.flags |= t.CAPPED


@kernel
def keep_detail(period: int, detail: np.ndarray, work: t.Work) -> None:
    state = work.state
    _, seasons, size = detail.shape
    for i, values in enumerate((state.n, state.f, state.m2, state.z, state.mean_n, state.exposed_n)):
        for q in range(seasons):
            for cell in range(size):
                detail[i, q, cell] = values[(period * seasons + q) * size + cell]
