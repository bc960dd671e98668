"""From parameters to the state in which a projection starts."""

import numpy as np

from flsms.engine.state import State
from flsms.model.evaluator import Evaluator
from flsms.model.problem import Problem
from flsms.objects import Fit
from flsms.projection.batch import Batch
from flsms.projection.biology import Means, shape_of, tables_of
from flsms.projection.inputs import Inputs, fitted_steps
from flsms.projection.management import Management
from flsms.projection.recruiting import Recruiting
from flsms.projection.rules import ConstantF
from flsms.projection.scenario import Scenario
from flsms.projection.system import Start, System


class InitialState:
    """Gives the Start of the model year `first` (counted from 0), which is usually the one after the last.

    Unless `as_sms`, estimates without support are replaced: the status quo is that of the latest year with a fishery
    and fitted catches, and recruits that no observation sees follow the relation. If the parameters are `drawn`, random
    recruits are drawn with them, and so need no further noise.
    """

    def __init__(self, problem: Problem, fit: Fit, first: int, inputs: Inputs, as_sms: bool, drawn: bool) -> None:
        grid = problem.grid
        self.tables = problem.tables
        self.shape = shape_of(grid)
        self.as_sms = as_sms
        self._drawn = drawn
        self.theta = problem.theta_of(fit)
        self.recruiting = Recruiting(problem, fit)
        self.steps = fitted_steps(grid, 0)
        self.landed_wt = inputs.averaged["catch_wt"] * inputs.averaged["landed"]
        self.unfitted = np.arange(grid.seasons) >= (problem.model.control.last_season or grid.seasons)
        self.recruit_at = problem.summary.recruit_at
        self.completes = bool(first == grid.years.size and self.unfitted.any())
        self.first = first - self.completes
        self.last = max(first - 1, 0)  # the year before the projection
        # By [stock, year].
        self.uncaught = fit.summary.f_unsupported.sel(species=list(grid.species)).values > 0
        walks = np.array([problem.model.control.stocks[name].year_effect == "random_walk" for name in grid.species])
        self.unsupported = self.uncaught & ~walks[:, None]  # a walk estimates F in a year without catches too
        self.fished = fit.summary.fbar.sel(species=list(grid.species)).values > 0
        self.whole_year = self._latest_fishery(max(self.first - 1, 0), self.unsupported)
        self.landed_year = self._latest_fishery(max(self.first - 1, 0), self.uncaught)
        if self.completes:
            self.fished[:, -1] |= self._is_fished_later(fit)
        self.fishery = self._latest_fishery(self.last, self.unsupported)
        self._held = self._without_support(problem)
        self._last_year: Scenario | None = None
        if self.completes:
            self._last_year = self._rest_of_last_year(problem, inputs)

    def _latest_fishery(self, last: int, unsupported: np.ndarray) -> np.ndarray:
        """[stock] the latest year up to `last` whose F is fit to be a pattern."""
        fished = self.fished[:, : last + 1]
        sound = fished & (self.as_sms | ~unsupported[:, : last + 1])
        sound = np.where(sound.any(1, keepdims=True), sound, fished)
        return last - sound[:, ::-1].argmax(1)

    def _is_fished_later(self, fit: Fit) -> np.ndarray:
        """[stock] whether its fishery lies wholly in the seasons that the last year lacks."""
        stocks = np.arange(self.whole_year.size)
        f = fit.harvest.sel(species=list(self.shape.species)).transpose("species", "year", "season", "age").values
        early = (f[stocks, self.whole_year][:, ~self.unfitted] > 0).any((1, 2))
        return self.fished[stocks, self.whole_year] & ~early

    def _without_support(self, problem: Problem) -> np.ndarray:
        """The places of parameters that no data bound, so that their draws would be noise without limit."""
        rows = problem.parameters[problem.parameters.block == "f_year"]
        stock = [self.shape.species.index(name) for name in rows.species]
        unsupported = self.unsupported[stock, rows.year.to_numpy(int) - problem.grid.years[0]]
        return np.r_[rows.place.to_numpy(int)[unsupported], self.recruiting.place[self.recruiting.unseen]]

    def _rest_of_last_year(self, problem: Problem, inputs: Inputs) -> Scenario:
        """The seasons that are not fitted are themselves a projection."""
        tables = tables_of(problem, self.first, inputs, Means(problem, 1, self.as_sms))
        (start,) = self.starts([self.theta])
        names = tuple(problem.model.control.predators) if problem.multi else ()
        drivers = self.recruiting.drivers(self.first)
        system = System(
            self.shape, int(problem.grid.years[-1]), tables, start, start.sd * np.nan, names, drivers=drivers
        )
        return Scenario(system, Management(rule=ConstantF(f=1.0, relative=True), lag=0), 1, seed=0)

    def unseen(self) -> np.ndarray:
        """[stock, year]: the year classes at the start that come from the relation."""
        unseen = self.recruiting.unseen | (self.recruiting.unseen_random & (not self._drawn))
        if self.completes:
            known = self.recruiting.drivers(self.first).known[0] > 0
            unseen[:, -1] |= self.unfitted[self.shape.rec_season - 1] & ~known
        return unseen[:, : self.first + self.completes]

    def unseen_ages(self) -> np.ndarray:
        """The engine's ages that these year classes have reached. A plus group is more than one year class."""
        unseen = self.unseen()
        stock, year = np.nonzero(unseen)
        older = unseen.shape[1] - year
        alone = older <= (self.shape.max_age - self.shape.min_age - self.shape.plus_group)[stock]
        return (self.shape.first[stock] + older)[alone & (not self.as_sms)]

    def starts(self, thetas: list[np.ndarray]) -> list[Start]:
        evaluator = Evaluator(self.tables)
        return [self._start(evaluator, theta.copy()) for theta in thetas]

    def _start(self, evaluator: Evaluator, theta: np.ndarray) -> Start:
        theta[self._held] = self.theta[self._held]
        evaluator(theta)
        if not self.as_sms:
            self.recruiting.settle(evaluator, theta)
        shape = self.shape
        state = evaluator.work.state
        n, f, m2, mean_n = (x.reshape(-1, shape.stock.size) for x in (state.n, state.f, state.m2, state.mean_n))
        last = max(self.first - 1, 0)
        fishing = f[self.steps] * shape.exists
        stock_state, sd = self.recruiting.relations(theta, state.n, self.first)
        ssb = evaluator.work.ssb.reshape(stock_state.size, -1).T[
            np.arange(self.first - shape.past, self.first).clip(min=0)
        ]
        year = np.full(stock_state.size, last) if self.as_sms else self.whole_year
        landed = f[self.steps] * mean_n[self.steps] * self.landed_wt[self.steps]
        landings = np.bincount(shape.stock, self._of_year(landed, year if self.as_sms else self.landed_year).sum(0))
        pattern = self._of_year(fishing, self.whole_year)
        self._note_levels(stock_state, pattern, self._of_year(fishing, year))
        numbers = n[self.first * shape.seasons] * ~shape.is_recruit
        start = Start(theta, numbers, m2[self.steps[last]], pattern, stock_state, sd, ssb, landings, self._jumps(state))
        return start if self._last_year is None else self._finish_year(start, fishing[-1], state.n)

    def _jumps(self, state: State) -> np.ndarray:
        """[fitted year after the first projected, age]: the numbers on 1 January over the survivors."""
        population = self.tables.population
        random = (population.carried == 0) & ~self.shape.is_recruit
        if not random.any():
            return np.ones((0, 0))
        n, survival = (values.reshape(-1, population.cells) for values in (state.n, state.survival))
        starts = self.steps[self.first + 1 :, 0]
        survivors = np.zeros((starts.size, population.cells))
        np.add.at(survivors.T, population.next_cell, (n[starts - 1] * survival[starts - 1] * population.stays).T)
        return np.divide(n[starts], survivors, out=np.ones(survivors.shape), where=random)

    def _of_year(self, values: np.ndarray, year: np.ndarray) -> np.ndarray:
        """[season, age] from [year, season, age], for each stock's own year."""
        return np.ascontiguousarray(values[year[self.shape.stock], :, np.arange(self.shape.stock.size)].T)

    def _fbar(self, f: np.ndarray) -> np.ndarray:
        """[stock] from [season, age]."""
        return self.shape.fbar(f.sum(0))

    def _note_levels(self, stock_state: np.ndarray, pattern: np.ndarray, status_quo: np.ndarray) -> None:
        level = self._fbar(pattern)
        stock_state["pattern_f"] = np.where(level > 0, level, 1.0)
        stock_state["status_quo"] = self._fbar(status_quo)

    def _completed(self, f: np.ndarray, pattern: np.ndarray) -> np.ndarray:
        """Seasons that are not fitted have the F of the pattern's year, changed as much as that of the others."""
        before = self._fbar(pattern[~self.unfitted])
        now = self._fbar(f[~self.unfitted])
        measured = (before > 0) & (self.as_sms | ~self.unsupported[:, -1])
        change = np.divide(now, before, out=np.ones(now.size), where=measured)
        return np.where(self.unfitted[:, None], pattern * change[self.shape.stock], f)

    def _finish_year(self, start: Start, f: np.ndarray, n: np.ndarray) -> Start:
        assert self._last_year is not None
        shape = self.shape
        f = self._completed(f, start.pattern)
        stock_state = start.stock_state.copy()
        self._note_levels(stock_state, f, f)
        batch = Batch(self._last_year, range(1), start=start._replace(pattern=f, stock_state=stock_state))
        fitted = ~self.unfitted[shape.rec_season - 1]
        batch.futures.given_n[0, 0, shape.first[fitted]] = n[self.recruit_at[fitted, -1]]
        batch.run()
        ledger = batch.futures.ledger[0]
        for s in self.recruiting.walking:
            stock_state["alpha"][s] = np.log(ledger["recruits"][-1, s])
        sound = self.fishery == self.last
        pattern = np.where(sound[shape.stock], f, start.pattern)
        self._note_levels(stock_state, pattern, f if self.as_sms else pattern)
        return start._replace(
            n=batch.futures.n[0],
            m2=batch.futures.m2[0],
            pattern=pattern,
            stock_state=stock_state,
            ssb=ledger["ssb"][1:].copy(),
            landings=np.where(sound | self.as_sms, ledger["landings"][-1], start.landings),
        )
