"""Free year effects of F, and the rule for a year in which no catch is fitted."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from flsms.model.build import Assumption, Build
from flsms.model.layout import ONE, ZERO, Declared, matching


@dataclass
class FishedYears:
    """One stock's years, as masks."""

    period: np.ndarray  # the selection period of each
    is_open: np.ndarray  # in any season
    caught: np.ndarray  # a catch is fitted

    def first_of_periods(self, among: np.ndarray) -> np.ndarray:
        """Of the years `among`, the first in each period."""
        years = np.flatnonzero(among)
        first = np.zeros(among.size, bool)
        first[years] = np.diff(self.period[years], prepend=-1) > 0
        return first

    def need_rule(self) -> bool:
        """Whether catches leave some year effect, or the scale of some period, undetermined."""
        starts = self.first_of_periods(np.ones(self.period.size, bool))
        fished_period = np.isin(self.period, self.period[self.caught])
        return bool(self.caught.any() and ((self.is_open | (starts & fished_period)) & ~self.caught).any())

    def periods_with_catches(self) -> np.ndarray:
        """`period`, where a period without any catch takes the selection of the nearest year that has one."""
        known = np.flatnonzero(self.caught)
        nearest = known[np.abs(np.arange(self.period.size)[:, None] - known).argmin(1)]
        return np.where(np.isin(self.period, self.period[known]), self.period, self.period[nearest])


def free_year_effects(build: Build, s: int, years: FishedYears, bridged: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each year's effect as a weighted sum of parameters: their places and weights, by [year, term].

    The first year of a period has the effect 1, which sets the scale of its age effects. If `bridged`, that is
    its first year with catches, and a year without lies on the straight line between its neighbours in the period.
    """
    name = build.grid.species[s]
    labels = build.grid.years.tolist()
    effects = np.array([ONE, *(build.layout.add("f_year", species=name, year=y) for y in labels[1:])])
    informed = years.caught if bridged else np.ones(effects.size, bool)
    places = np.where(years.first_of_periods(informed), ONE, effects)
    if not bridged:
        return places[:, None], np.ones((effects.size, 1))
    before, after, share = _neighbours(years)
    by_user = ~informed & set_by_user(build, name)
    before[by_user] = after[by_user] = np.flatnonzero(by_user)
    places = np.c_[places[before], places[after]]
    weights = np.c_[1 - share, share]
    shifts = _assume(build, years.is_open & ~informed & ~by_user, places, weights)
    return np.c_[places, shifts], np.c_[weights, shifts != ZERO]


def _assume(build: Build, assumed: np.ndarray, places: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Record each run of assumed years, so that the intervals can allow for it. Returns each year's shift."""
    shifts = np.array([build.layout.constant(0.0) if is_assumed else ZERO for is_assumed in assumed])
    gaps = np.flatnonzero(assumed)
    runs = np.split(gaps, np.flatnonzero(np.diff(gaps) > 1) + 1)
    build.assumptions += [Assumption(shifts[run], places[run], weights[run]) for run in runs if run.size]
    return shifts


def set_by_user(build: Build, name: str) -> np.ndarray:
    """By year: whether `control.parameters` says if its effect is fixed, or ties it. It then keeps its parameter."""
    labels = pd.Index([Declared("f_year", 1.0, species=name, year=year).label for year in build.grid.years.tolist()])
    chosen = np.zeros(labels.size, bool)
    for key, setting in build.model.control.parameters.items():
        if setting.fixed is not None or setting.same_as:
            chosen[1:] |= matching(labels[1:], key) | (labels[1:] == setting.same_as)
    return chosen


def _neighbours(years: FishedYears) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each year: the years with catches on either side within its period, and its share of the way between."""
    year = np.arange(years.period.size)
    before = year.copy()
    after = year.copy()
    for y in np.flatnonzero(~years.caught):
        known = np.flatnonzero(years.caught & (years.period == years.period[y]))
        before[y] = known[known < y].max(initial=known[0])
        after[y] = known[known > y].min(initial=known[-1])
    share = np.where(after > before, (year - before) / (after - before).clip(min=1), 0.0)
    return before, after, share
