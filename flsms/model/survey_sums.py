"""Survey observations that are sums over ages: plus groups, totals of the stock, and indices of the fishery."""

from typing import Any

import numpy as np

from flsms.engine.compile import rows
from flsms.engine.observations import DIVISOR, F_ALONE, FISH, FISH_TIMES_F, SURVEY_TERM
from flsms.model.build import Build
from flsms.model.fishing import open_seasons
from flsms.model.grid import dense
from flsms.objects import FLIndex
from flsms.objects.index import OF_FISHERY


def duration_of(index: FLIndex, start: float, end: float) -> float:
    """The share of a season over which the fish are averaged. SSB and fishable biomass stand for one moment."""
    return 0.0 if index.type in ("ssb", "fishable_biomass") else end - start


class SurveySums:
    """Gathers the engine's terms for all surveys. `spawning` is its table of spawners."""

    def __init__(self, build: Build, spawning: np.ndarray) -> None:
        self._build = build
        self._spawning = spawning
        self._terms = [rows(SURVEY_TERM)]
        self._count = 0

    def summed(self, index: FLIndex, ages: np.ndarray) -> np.ndarray:
        """Which of these ages of a survey are not plain numbers at one age."""
        if index.type != "number" or not index.by_age:
            return np.ones(ages.size, bool)
        last = index.age.values[-1]
        return (ages == last) & (index.last_age(self._build.model.stocks) > last)

    def can_predict(self, index: FLIndex, age: int, steps: np.ndarray) -> np.ndarray:
        """By step: whether the model has all the fish that the observation sees, and their weights."""
        weight = self._columns(index, age, steps)["weight"]
        after_model = steps == self._build.grid.steps
        return (weight != 0).any(1) & ~(after_model & np.isnan(weight).any(1))

    def add(self, index: FLIndex, ages: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Add the terms of these observations. Returns the `first` and `last` of each, which are 0 if it has none."""
        first = np.zeros(ages.size, int)
        last = np.zeros(ages.size, int)
        for age in np.unique(ages[self.summed(index, ages)]):
            members = np.flatnonzero(ages == age)
            columns = self._columns(index, age, steps[members])
            self._demand_weights(index, columns)
            terms = rows(SURVEY_TERM, **columns)
            counts = (columns["weight"] > 0).sum(1)
            last[members] = self._count + np.cumsum(counts)
            first[members] = last[members] - counts
            self._terms.append(terms[terms["weight"] > 0])
            self._count += counts.sum()
        return first, last

    def table(self) -> np.ndarray:
        return np.concatenate(self._terms, dtype=SURVEY_TERM)

    def _columns(self, index: FLIndex, age: int, steps: np.ndarray) -> dict[str, Any]:
        """The terms of one age of a survey, by [step, age covered]. A weight that is not known is NaN."""
        grid = self._build.grid
        s = grid.species.index(str(index.species))
        alone = index.by_age and age < index.age.values[-1]
        ages = np.arange(age, (age if alone else index.last_age(grid.stocks)) + 1)
        at = steps[:, None] * grid.cells + grid.cell(s, ages)
        if index.type == "ssb":
            spawners = self._spawning[np.searchsorted(self._spawning["at"], at)]
            return {"kind": FISH} | {name: spawners[name] for name in ("at", "weight", "f_share", "m_share")}
        if index.type in OF_FISHERY:
            return self._of_fishery(index, s, ages, steps, at)
        season, start, _ = index.timing(grid.seasons)
        weight = np.ones(at.shape)
        if index.type == "biomass":
            labels = {"species": [index.species], "season": [season], "year": grid.step_year[steps], "age": ages}
            weight = dense(grid.stocks, "stock_wt", **labels)[0, 0]
        # Fish that the model lacks have either not yet recruited, or do so in the year after the last.
        absent = np.nan if season == grid.rec_season[s] else 0.0
        weight = np.where(grid.exists.flat[at], weight, absent)
        return {"at": at, "kind": FISH, "weight": weight, "f_share": start, "m_share": start}

    def _of_fishery(
        self, index: FLIndex, s: int, ages: np.ndarray, steps: np.ndarray, at: np.ndarray
    ) -> dict[str, Any]:
        """These are for annual models, so a step is a year. Without F there is nothing to predict."""
        grid = self._build.grid
        fished = open_seasons(self._build, s)[steps] & (ages >= self._build.options(s).first_catch_age)
        columns = {"at": at, "f_share": 0.0, "m_share": 0.0}
        if index.type == "effort":
            return columns | {"kind": F_ALONE, "weight": fished * grid.age_grid.fbar_weight[grid.cell(s, ages)]}
        catch_wt = dense(grid.stocks, "catch_wt", species=[index.species], year=grid.years[steps], age=ages)[0]
        weight = np.where(fished, catch_wt, 0.0)
        if index.type == "catch":
            return columns | {"kind": FISH_TIMES_F, "weight": weight}
        kind = np.repeat([FISH_TIMES_F, DIVISOR], ages.size)
        divisors = fished & (weight != 0).any(1, keepdims=True)
        return {"at": np.c_[at, at], "kind": kind, "weight": np.c_[weight, divisors], "f_share": 0.5, "m_share": 0.5}

    def _demand_weights(self, index: FLIndex, columns: dict[str, Any]) -> None:
        grid = self._build.grid
        lacking = np.zeros(grid.alive.shape, bool)
        lacking.flat[columns["at"][np.isnan(columns["weight"])]] = True
        if lacking.any():
            slot = "catch_wt" if index.type in OF_FISHERY else "stock_wt"
            self._build.notes.problems.append(
                f"survey {index.name} is of biomass, but {slot} is missing at {grid.name(lacking)}"
            )
