"""Walker: what changes in a batch from one year to the next, other than by the engine."""

import numpy as np

from flsms.engine.projection import tables as t
from flsms.projection import noise
from flsms.projection.scenario import Scenario
from flsms.projection.system import Start


class Walker:
    """It keeps no state of its own, so a batch can be run again."""

    def __init__(self, scenario: Scenario, replicates: range, starts: Start) -> None:
        self._shape = scenario.system.shape
        self._processes = processes = scenario.system.processes
        self._recruits = scenario.walking_recruits
        self._kinds = scenario.process_noise
        self._jumps = starts.jumps
        if processes is None or not self._kinds:
            return
        errors = noise.process_errors(scenario.seed, replicates, scenario.years.size, processes.root)
        errors[:, : processes.fitted_years, processes.kind != "selection"] = 0.0
        self._errors = np.pad(errors, [(0, 0), (0, 0), (0, 1)])  # the last serves the ages that have none
        self._drifting = processes.place[processes.kind == "diet"]
        self._drift = starts.theta[:, None, self._drifting] + errors[..., processes.kind == "diet"].cumsum(1)
        self._own_pattern = scenario.schedule.ledger["new_pattern"].cumsum(0)[:, self._shape.stock] > 0

    def begin_year(self, year: int, futures: t.Replicates) -> None:
        """Bring the replicates from the end of the year before to 1 January of `year`, counted from 0."""
        if year:
            self._follow_recruits(futures.ledger[:, self._shape.past + year - 1], futures.stock_state)
        if 0 < year <= self._jumps.shape[1]:
            futures.n[:] *= self._jumps[:, year - 1]
        if self._processes is None:
            return
        if "numbers" in self._kinds:
            futures.n[:] *= np.exp(self._errors[:, year, self._processes.of_numbers])
        if "selection" in self._kinds:
            steps = self._errors[:, year, self._processes.of_f]
            self._move_pattern(futures.pattern, np.where(self._own_pattern[year], 0.0, steps))
        if "diet" in self._kinds:
            futures.theta[:, self._drifting] = self._drift[:, year]

    def _follow_recruits(self, last_year: np.ndarray, stock_state: np.ndarray) -> None:
        """A random walk expects last year's recruits. It steps over a year without any."""
        for s in self._recruits:
            state = stock_state[:, s]
            alive = (last_year["recruits"][:, s] > 0) & (state["rec_factor"] > 0)
            state["alpha"][alive] = np.log(last_year["recruits"][alive, s] / state["rec_factor"][alive])

    def _move_pattern(self, pattern: np.ndarray, steps: np.ndarray) -> None:
        """`pattern` [replicate, season, age] keeps its mean F, since the level is the rule's to set."""
        shape = self._shape
        factors = np.exp(steps)
        weighted = pattern.sum(1) * shape.fbar_weight
        before, after = (np.add.reduceat(f, shape.first, axis=1) for f in (weighted, weighted * factors))
        scale = np.divide(before, after, out=np.ones(after.shape), where=after > 0)
        pattern *= (factors * scale[:, shape.stock])[:, None]
