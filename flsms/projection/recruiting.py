"""A fit's stock-recruit relations, and the year classes that rest on nothing else."""

import numpy as np

from flsms.engine import normal
from flsms.engine.projection import tables as t
from flsms.engine.recruitment import expected_log_recruits
from flsms.model.evaluator import Evaluator
from flsms.model.grid import dense
from flsms.model.layout import ZERO
from flsms.model.population import known_recruitment
from flsms.model.problem import Problem
from flsms.model.recruitment import relation_code
from flsms.objects import Fit
from flsms.objects.components import RELATIONS
from flsms.objects.random_effects import has_random_recruits
from flsms.projection.system import Drivers

# A converged fit has put an unseen year class on the relation already, to within this on a log scale.
_ON_THE_RELATION = 1e-3
# As prey, unseen fish pull a little on the fit. Under SMS's conventions a log residual up to this is kept, so that a
# forecast without noise starts from the original's numbers.
_KEPT_RESIDUAL = 0.1


def log_expected(stock_state: np.void, ssb: float) -> float:
    """Log recruitment by one stock's STOCK_STATE record, without its factor."""
    return expected_log_recruits(
        int(stock_state["relation"]), float(stock_state["alpha"]), float(stock_state["beta"]), float(ssb)
    )


class Recruiting:
    """How the stocks of a fit recruit. Years are counted from the first model year."""

    def __init__(self, problem: Problem, fit: Fit) -> None:
        self.grid = grid = problem.grid
        self._recruit_at = problem.summary.recruit_at
        self._sd = np.array([np.r_[0.0, row[~np.isnan(row)]][-1] for row in fit.stock_recruit.sd.values])
        table = problem.parameters
        options = problem.model.control.stocks
        held = set(table.species[(table.block == "sr_alpha") & table.fixed])
        groups = (group for group in problem.groups if group.kind == "recruitment")
        self.groups = {group.species: group for group in groups if group.weight > 0 or group.species in held}
        self._effect = np.array([self.groups[n].rows["effect"][0] if n in self.groups else ZERO for n in grid.species])
        self.years = np.arange(grid.years[0], grid.stocks.year.values.max() + 1)
        self._covariate = dense(grid.stocks, "rec_covariate", species=grid.species, year=self.years)
        fitted = self._covariate[:, : grid.years.size]
        self._usual = np.array([np.r_[0.0, row[~np.isnan(row)]][-1] for row in fitted])
        rows = table[table.block == "log_rec"]
        at = [grid.species.index(name) for name in rows.species], rows.year.to_numpy(int) - grid.years[0]
        self.place = np.zeros(fitted.shape, int)
        self.place[at] = rows.place
        free = np.zeros(fitted.shape, bool)
        free[at] = ~rows.fixed
        flagged = fit.summary.recruits_unsupported.sel(species=list(grid.species)).values > 0
        self.unseen = flagged & free & ~(known_recruitment(grid) > 1)  # [stock, year]
        random = np.array([has_random_recruits(options[name]) for name in grid.species])
        self.unseen_random = flagged & random[:, None]  # the fit has put these on the relation, or on the walk
        self.walking = tuple(s for s, name in enumerate(grid.species) if RELATIONS[options[name].recruitment].walks)
        self._residual = self._kept_residuals(fit)

    def _kept_residuals(self, fit: Fit) -> np.ndarray:
        """[stock, year of recruitment]"""
        kept = np.zeros(self.unseen.shape)
        for s, name in enumerate(self.grid.species):
            if fit.model.control.conventions == "sms" and name in self.groups:
                spawned = fit.stock_recruit.residual.sel(species=name)
                kept[s] = spawned.reindex(year=self.grid.years - self.grid.min_age[s]).values
        return np.where(np.abs(kept) < _KEPT_RESIDUAL, kept, 0.0)

    def has_covariate(self) -> np.ndarray:
        """[stock]"""
        return self._effect != ZERO

    def _covariate_of(self, years: np.ndarray) -> np.ndarray:
        """[year, stock] for the recruits of these years: that of their spawning, or else the last one fitted."""
        spawned = (years[:, None] - self.grid.min_age).clip(min=0)
        padded = np.pad(self._covariate, [(0, 0), (0, 1)], constant_values=np.nan)
        values = padded[np.arange(self._usual.size), spawned.clip(max=self.years.size)]
        return np.where(np.isnan(values), self._usual, values)

    def drivers(self, first: int) -> Drivers:
        """The known recruits and the covariates from the year `first` on."""
        years = np.arange(first, self.years.size + self.grid.min_age.max())
        known = dense(self.grid.stocks, "known_rec", year=self.grid.years[0] + years, species=self.grid.species)
        return Drivers(np.where(known > 1, known, np.nan), self._covariate_of(years) - self._usual, self._effect)

    def relations(self, theta: np.ndarray, n: np.ndarray, first: int) -> tuple[np.ndarray, np.ndarray]:
        """Each stock's record and spread, for a projection from the year `first`.

        A walk starts from the year before, and a mean by periods is that of the last. Without a fitted relation
        they are those of the observed recruits.
        """
        stock_state = np.zeros(self._sd.size, t.STOCK_STATE)
        sd = self._sd.copy()
        for s, (name, stock) in enumerate(zip(self.grid.species, stock_state, strict=True)):
            if name not in self.groups:
                recruits = n[self._recruit_at[s]]
                observed = (recruits > 0) & (~self.unseen[s] | self.unseen[s].all())
                logs = np.log(recruits[observed])
                stock["relation"] = relation_code("geomean")
                stock["alpha"] = logs.mean()
                stock["rec_factor"] = 1.0
                sd[s] = logs.std()
                continue
            group = self.groups[name]
            row = group.rows[-1]
            stock["relation"] = row["relation"]
            stock["alpha"] = theta[self.place[s, max(first - 1, 0)] if s in self.walking else row["alpha"]]
            stock["beta"] = theta[row["beta"]] / row["beta_scale"]
            stock["rec_factor"] = np.exp(theta[row["effect"]] * self._usual[s])
            if group.rule == normal.ESTIMATED:
                sd[s] = np.sqrt(theta[group.variance])
        return stock_state, sd

    def _set_period(self, stock_state: np.ndarray, theta: np.ndarray, year: int) -> None:
        """Give the stocks with unseen recruits in `year` the alpha of the latest fitted year class up to then."""
        for s in np.flatnonzero(self.unseen[:, year]):
            if group := self.groups.get(self.grid.species[s]):
                recruited = group.where % self.grid.years.size + self.grid.min_age[s]
                row = max(int(np.searchsorted(recruited, year, "right")) - 1, 0)
                stock_state["alpha"][s] = theta[group.rows["alpha"][row]]

    def settle(self, evaluator: Evaluator, theta: np.ndarray) -> None:
        """Put the unseen year classes of `theta` on the relation, oldest first. `evaluator` follows `theta`."""
        grid = self.grid
        for year in np.flatnonzero(self.unseen.any(0)).tolist():
            stock_state = self.relations(theta, evaluator.work.state.n, year)[0]
            self._set_period(stock_state, theta, year)
            ssb = evaluator.work.ssb.reshape(stock_state.size, -1)
            logs = theta[self._effect] * self._covariate_of(np.array([year]))[0] + self._residual[:, year]
            stocks = np.flatnonzero(self.unseen[:, year])
            logs = logs[stocks] + [log_expected(stock_state[s], ssb[s, max(year - grid.min_age[s], 0)]) for s in stocks]
            places = self.place[stocks, year]
            moves = np.abs(logs - theta[places]) > _ON_THE_RELATION
            if moves.any():
                theta[places[moves]] = logs[moves]
                evaluator(theta)
