"""From parameters to the state in which a projection starts."""

import numpy as np

from flsms.engine import normal
from flsms.engine.projection import tables as t
from flsms.engine.recruitment import GEOMEAN
from flsms.model.evaluator import Evaluator
from flsms.model.grid import dense
from flsms.model.problem import Problem
from flsms.projection.batch import Batch
from flsms.projection.biology import fitted_slots, fitted_steps, shape_of, world_of
from flsms.projection.management import Management
from flsms.projection.rules import ConstantF
from flsms.projection.scenario import Scenario
from flsms.projection.system import Start, System


class Origin:
    """Gives the Start of the model year `first` (counted from 0), which is usually the one after the last."""

    def __init__(self, problem: Problem, first: int, theta: np.ndarray, fitted_sd: np.ndarray) -> None:
        grid, slots = problem.grid, fitted_slots(problem)
        self.tables, self.shape, self.fitted_sd = problem.tables, shape_of(grid), fitted_sd
        self.steps, self.landed_wt = fitted_steps(grid, 0), slots["catch_wt"] * slots["landed"]
        self.unfitted = np.arange(grid.seasons) >= (problem.model.control.last_season or grid.seasons)
        self.recruit_at = problem.summary.recruit_at
        self.groups = {group.species: group for group in problem.groups if group.kind == "recruitment"}
        covariate = dense(grid.stocks, "rec_covariate", species=grid.species, year=grid.years)
        self.covariate = [np.r_[0.0, row[~np.isnan(row)]][-1] for row in covariate]
        self.first, self._last_year = first, None
        if first == grid.years.size and self.unfitted.any():
            # The rest of the last year is itself a projection.
            self.first -= 1
            world = world_of(problem, self.first, 1)
            (start,) = self.starts([theta])
            names = tuple(problem.model.control.predators) if problem.multi else ()
            system = System(self.shape, int(grid.years[-1]), world, start, start.sd * np.nan, names)
            self._last_year = Scenario(system, Management(rule=ConstantF(f=1.0, relative=True), lag=0), 1, seed=0)

    def starts(self, thetas: list[np.ndarray]) -> list[Start]:
        evaluator = Evaluator(self.tables)
        return [self._start(evaluator, theta) for theta in thetas]

    def _start(self, evaluator: Evaluator, theta: np.ndarray) -> Start:
        evaluator(theta)
        shape, state, last = self.shape, evaluator.work.state, max(self.first - 1, 0)
        n, f, m2, mean_n = (x.reshape(-1, shape.stock.size) for x in (state.n, state.f, state.m2, state.mean_n))
        before, fishing = self.steps[last], f[self.steps] * shape.exists
        own, sd = self._recruitment(theta, state.n)
        ssb = evaluator.work.ssb.reshape(own.size, -1).T[np.arange(self.first - shape.past, self.first).clip(min=0)]
        landings = np.bincount(shape.stock, (f[before] * mean_n[before] * self.landed_wt[before]).sum(0))
        numbers = n[self.first * shape.seasons] * (shape.age > shape.min_age[shape.stock])
        start = Start(theta, numbers, m2[before], self._pattern(fishing[: last + 1], own), own, sd, ssb, landings)
        return start if self._last_year is None else self._finish_year(start, fishing, state.n)

    def _fbar(self, f: np.ndarray) -> np.ndarray:
        """[..., stock] from [..., season, age]."""
        return np.add.reduceat(f.sum(-2) * self.shape.fbar_weight, self.shape.first, axis=-1)

    def _pattern(self, fishing: np.ndarray, own: np.ndarray) -> np.ndarray:
        """The F of each stock's latest year with a fishery. Notes its mean, and that of the last year."""
        fbar = self._fbar(fishing)
        year = len(fbar) - 1 - (fbar[::-1] > 0).argmax(0)
        level = fbar[year, np.arange(own.size)]
        own["pattern_f"], own["status_quo"] = np.where(level > 0, level, 1.0), fbar[-1]
        return np.ascontiguousarray(fishing[year[self.shape.stock], :, np.arange(self.shape.stock.size)].T)

    def _recruitment(self, theta: np.ndarray, n: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A stock without a fitted relation gets the geometric mean and the spread of its recruits."""
        own, sd = np.zeros(len(self.shape.species), t.OWN), self.fitted_sd.copy()
        for s, (name, stock) in enumerate(zip(self.shape.species, own, strict=True)):
            if name not in self.groups:
                recruits = n[self.recruit_at[s]]
                logs = np.log(recruits[recruits > 0])
                stock["relation"], stock["alpha"], stock["rec_factor"], sd[s] = GEOMEAN, logs.mean(), 1.0, logs.std()
                continue
            group = self.groups[name]
            row = group.rows[0]
            stock["relation"], stock["alpha"] = row["relation"], theta[row["alpha"]]
            stock["beta"] = theta[row["beta"]] / row["beta_scale"]
            stock["rec_factor"] = np.exp(theta[row["effect"]] * self.covariate[s])
            if group.rule == normal.ESTIMATED:
                sd[s] = np.sqrt(theta[group.variance])
        return own, sd

    def _finish_year(self, start: Start, fishing: np.ndarray, n: np.ndarray) -> Start:
        """Seasons that are not fitted have last year's F, changed as much as that of the others."""
        assert self._last_year is not None
        shape, fishing = self.shape, fishing.copy()
        before, now = self._fbar(fishing[-2:, ~self.unfitted])
        fishing[-1, self.unfitted] *= np.divide(now, before, out=np.ones(now.size), where=before > 0)[shape.stock]
        start = start._replace(pattern=self._pattern(fishing, start.own))
        batch = Batch(self._last_year, range(1), start=start)
        fitted, given = ~self.unfitted[shape.rec_season - 1], np.full((1, 1, shape.stock.size), np.nan)
        given[..., shape.first[fitted]] = n[self.recruit_at[fitted, -1]]
        batch.futures = batch.futures._replace(given_n=given)
        batch.run()
        ledger = batch.futures.ledger[0]
        done = {"ssb": ledger["ssb"][1:].copy(), "landings": ledger["landings"][-1].copy()}
        return start._replace(n=batch.futures.n[0], m2=batch.futures.m2[0], **done)
