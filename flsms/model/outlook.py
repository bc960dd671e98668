"""The quantities that short-term advice starts from, with their standard errors by the delta method."""

import numpy as np
import pandas as pd

from flsms.engine.recruitment import expected_log_recruits
from flsms.engine.summary import QUANTITIES
from flsms.model.details import Details
from flsms.model.evaluator import Evaluator, split_summary
from flsms.model.next_year import next_mature_weight
from flsms.model.recruitment import relation_code
from flsms.objects import Fit
from flsms.objects.components import RELATIONS

_STEP = 1e-4  # of a difference, in standard errors
_NO_AGE = -1


def annual_f(fit: Fit) -> np.ndarray:
    """[species, year]: mean F as the year's Z times fishing's share of the year's deaths."""
    stocks = fit.model.stocks
    f, z, mean_n = (fit.at_age[name].values for name in ("harvest", "z", "mean_n"))
    by_age = _weighted_by_deaths(f, z, mean_n)
    counted = ((stocks.age >= stocks.min_fbar) & (stocks.age <= stocks.max_fbar)).transpose("species", "age").values
    return by_age.mean(1, where=counted[..., None])


def _weighted_by_deaths(f: np.ndarray, z: np.ndarray, mean_n: np.ndarray) -> np.ndarray:
    """Seasons are the last axis, and NaN marks those without fish."""
    deaths = np.nansum(z * mean_n, -1)
    return np.nansum(z, -1) * np.nansum(f * mean_n, -1) / np.where(deaths > 0, deaths, 1.0)


class Outlook:
    """`table` has quantity, species, year, age, value and se. `slopes` is [its row, estimated parameter].

    The quantities are "annual_f", "fbar", "ssb" and "recruits" by year; and for the year after the last, "next_n"
    by age, "next_ssb" before any mortality, and "mean_log_recruits" of all years but the last.
    """

    def __init__(self, details: Details) -> None:
        assert details.fit.covariance is not None
        self._fit = details.fit
        self._problem = details.problem
        self._evaluator = Evaluator(self._problem.tables)
        grid = self._problem.grid
        weight = next_mature_weight(self._fit).values[grid.cell_species, grid.cell_age - grid.ages[0]]
        self._mature_weight = np.where(grid.exists[grid.steps], weight, 0.0)
        covariance = details.fit.covariance
        values = self._values(details.theta)
        places = self._problem.parameters.place[covariance.indexes["parameter"]]
        self.slopes = np.empty((values.size, len(places)))
        for column, (place, variance) in enumerate(zip(places, np.diag(covariance.values), strict=True)):
            step = _STEP * np.sqrt(variance)
            theta = details.theta.copy()
            theta[place] += step
            self.slopes[:, column] = (self._values(theta) - values) / step
        se = np.sqrt(((self.slopes @ covariance.values) * self.slopes).sum(1))
        self.table = self._keys().assign(value=values, se=se)

    def _keys(self) -> pd.DataFrame:
        grid = self._problem.grid
        later = grid.years[-1] + 1
        keys = [
            (quantity, name, year, _NO_AGE)
            for quantity in ("annual_f", "fbar", "ssb", "recruits")
            for name in grid.species
            for year in grid.years
        ]
        cells = zip(grid.cell_species, grid.cell_age, strict=True)
        keys += [("next_n", grid.species[s], later, age) for s, age in cells]
        for quantity in ("next_ssb", "mean_log_recruits"):
            keys += [(quantity, name, later, _NO_AGE) for name in grid.species]
        return pd.DataFrame(keys, columns=["quantity", "species", "year", "age"])

    def _values(self, theta: np.ndarray) -> np.ndarray:
        """In the order of `_keys`."""
        grid = self._problem.grid
        summary = self._problem.summary
        self._evaluator(theta)
        totals = dict(zip(QUANTITIES, split_summary(summary, self._evaluator.summary(summary))[0], strict=True))
        numbers = self._evaluator.work.state.n[-grid.cells :].copy()
        next_ssb = np.add.reduceat(numbers * self._mature_weight, grid.first_cell)
        for s in np.flatnonzero(~grid.exists[grid.steps, grid.first_cell]).tolist():
            spawners = np.append(totals["ssb"][s], next_ssb[s])[-1 - grid.min_age[s]]
            numbers[grid.first_cell[s]] = self._expected_recruits(theta, s, spawners)
        yearly = [self._annual_f(), totals["fbar"], totals["ssb"], totals["recruits"]]
        mean_log_recruits = np.log(totals["recruits"][:, :-1]).mean(1)
        return np.concatenate([np.ravel(yearly), numbers, next_ssb, mean_log_recruits])

    def _annual_f(self) -> np.ndarray:
        grid = self._problem.grid
        state = self._evaluator.work.state
        f, z, mean_n = (grid.seasonal(values).T.swapaxes(1, 2) for values in (state.f, state.z, state.mean_n))
        weighted = _weighted_by_deaths(f, z, mean_n) * self._problem.summary.fbar_weight[:, None]
        return np.add.reduceat(weighted, grid.first_cell)

    def _expected_recruits(self, theta: np.ndarray, s: int, ssb: float) -> float:
        """By the stock-recruit relation, with any covariate at its last value."""
        grid = self._problem.grid
        table = self._problem.parameters
        name = grid.species[s]
        options = self._fit.model.control.stocks[name]
        own = table.species.to_numpy() == name
        values = dict(zip(table.block.to_numpy()[own], theta[table.place.to_numpy()[own]], strict=True))
        beta = np.log(options.breakpoint) if options.breakpoint else values.get("sr_beta", 0.0)
        beta /= options.beta_scale if RELATIONS[options.recruitment].scaled else 1.0
        effect = values.get("sr_covariate", options.covariate_effect or 0.0)
        covariate = grid.values("rec_covariate")[-1, grid.first_cell[s]] if effect else 0.0
        expected = expected_log_recruits(relation_code(options.recruitment), values["sr_alpha"], beta, float(ssb))
        return np.exp(expected + effect * covariate)
