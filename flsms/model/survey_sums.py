"""Survey observations that are sums over ages: plus groups, biomass, total numbers and SSB."""

from typing import Any

import numpy as np

from flsms.engine.compile import rows
from flsms.engine.observations import SURVEY_TERM
from flsms.model.build import Build
from flsms.model.grid import dense
from flsms.objects import FLIndex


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
            return {name: spawners[name] for name in ("at", "weight", "f_share", "m_share")}
        season, start, _ = index.timing(grid.seasons)
        weight = np.ones(at.shape)
        if index.type == "biomass":
            labels = {"species": [index.species], "season": [season], "year": grid.step_year[steps], "age": ages}
            weight = dense(grid.stocks, "stock_wt", **labels)[0, 0]
        # Fish that the model lacks have either not yet recruited, or do so in the year after the last.
        absent = np.nan if season == grid.rec_season[s] else 0.0
        weight = np.where(grid.exists.flat[at], weight, absent)
        return {"at": at, "weight": weight, "f_share": start, "m_share": start}

    def _demand_weights(self, index: FLIndex, columns: dict[str, Any]) -> None:
        grid = self._build.grid
        lacking = np.zeros(grid.alive.shape, bool)
        lacking.flat[columns["at"]] = np.isnan(columns["weight"])
        if lacking.any():
            self._build.notes.problems.append(
                f"survey {index.name} is of biomass, but stock_wt is missing at {grid.name(lacking)}"
            )
