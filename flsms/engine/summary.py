"""The yearly quantities that get standard errors."""

from typing import NamedTuple

import numpy as np

from flsms.engine.arrays import clear
from flsms.engine.compile import entry
from flsms.engine.state import State

QUANTITIES = ("ssb", "mature_biomass", "tsb", "recruits", "fbar", "mean_f", "catch")
SSB, MATURE, TSB, RECRUITS, FBAR, MEAN_F, CATCH = range(7)


class Summary(NamedTuple):
    steps: int
    seasons: int
    start_numbers: bool  # mean F counts predation deaths on N, not on mean numbers
    summed_f: bool  # mean F is the plain sum over the seasons
    species: np.ndarray  # [cell]
    fbar_weight: np.ndarray  # [cell] 1 / number of ages in mean F, or 0
    counts_m2: np.ndarray  # [cell] 1.0 where mean F counts predation deaths
    recruit_at: np.ndarray  # [species, year]
    mortality: np.ndarray  # [at] the natural mortality, other than M2, that mean F counts
    stock_wt: np.ndarray  # [at]
    mature_wt: np.ndarray  # [at]
    catch_wt: np.ndarray  # [at]


@entry
def summarise(table: Summary, state: State, ssb: np.ndarray, totals: np.ndarray, annual_m2: np.ndarray) -> None:
    """Fill `totals` [quantity, species, year] and `annual_m2` [year, cell].

    SMS's mean F is the mean over ages of the annual Z times fishing's share of the year's deaths.
    """
    cells = table.species.size
    stocks, years = table.recruit_at.shape
    eaten_from = state.n if table.start_numbers else state.mean_n
    for quantity in range(len(QUANTITIES)):
        for s in range(stocks):
            clear(totals[quantity, s])
    for year in range(years):
        first = year * table.seasons
        for s in range(stocks):
            totals[SSB, s, year] = ssb[s * years + year]
            totals[RECRUITS, s, year] = state.n[table.recruit_at[s, year]]
        for cell in range(cells):
            f = z = m2 = caught = deaths = landed = 0.0
            for step in range(first, min(first + table.seasons, table.steps)):
                at = np.uint64(step * cells + cell)
                f += state.f[at]
                z += state.z[at]
                m2 += state.m2[at]
                caught += state.mean_n[at] * state.f[at]
                landed += state.mean_n[at] * state.f[at] * table.catch_wt[at]
                deaths += state.mean_n[at] * table.mortality[at] + table.counts_m2[cell] * eaten_from[at] * state.m2[at]
            s = table.species[cell]
            start = np.uint64(first * cells + cell)
            annual_m2[year, cell] = m2
            totals[MATURE, s, year] += state.n[start] * table.mature_wt[start]
            totals[TSB, s, year] += state.n[start] * table.stock_wt[start]
            totals[FBAR, s, year] += table.fbar_weight[cell] * f
            totals[CATCH, s, year] += landed
            if table.summed_f:
                totals[MEAN_F, s, year] += table.fbar_weight[cell] * f
            elif caught > 0.0:
                totals[MEAN_F, s, year] += table.fbar_weight[cell] * z * caught / (caught + deaths)
