"""The quantities that short-term advice starts from, with their standard errors by the delta method."""

import numpy as np
import pandas as pd

from flsms.engine.recruitment import expected_log_recruits
from flsms.engine.summary import QUANTITIES
from flsms.model.ages import AgeGrid, age_grid
from flsms.model.details import Details
from flsms.model.evaluator import Evaluator, split_summary
from flsms.model.next_year import next_mature_weight
from flsms.model.recruitment import beta_scale, relation_code
from flsms.objects import Fit
from flsms.objects.formulas import annual_rate

_NO_AGE = -1


def annual_f(fit: Fit) -> np.ndarray:
    """[species, year]: mean F as the year's Z times fishing's share of the year's deaths."""
    ages = age_grid(fit.model.stocks)
    places = (ages.stock, ages.age - fit.at_age.age.values[0])
    f, z, mean_n = (np.moveaxis(fit.at_age[name].values[places], 0, -1) for name in ("harvest", "z", "mean_n"))
    return _annual_f(ages, f, z, mean_n)


def _annual_f(ages: AgeGrid, f: np.ndarray, z: np.ndarray, mean_n: np.ndarray) -> np.ndarray:
    """[species, year] from [year, season, cell], where NaN marks the seasons without fish."""
    caught = np.nansum(f * mean_n, 1)
    deaths = np.nansum(z * mean_n, 1)
    return ages.fbar(annual_rate(np.nansum(z, 1), caught, deaths)).T


def on_log_scale(rows: pd.DataFrame, log_of_zero: float) -> pd.DataFrame:
    """Rows of `Outlook.table` as logarithms, with their standard errors by the delta method."""
    zero = rows["value"] == 0
    value = rows["value"].mask(zero)
    logarithm = pd.Series(np.log(value)).mask(zero, log_of_zero)
    return rows.assign(value=logarithm, se=(rows["se"] / value).mask(zero, 0.0))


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
        self.slopes = details.slopes(self._values)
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
        state = self._evaluator.work.state
        numbers = state.n[-grid.cells :].copy()
        next_ssb = grid.age_grid.total(numbers * self._mature_weight)
        for s in np.flatnonzero(~grid.exists[grid.steps, grid.first_cell]).tolist():
            spawners = np.append(totals["ssb"][s], next_ssb[s])[-1 - grid.min_age[s]]
            numbers[grid.first_cell[s]] = self._expected_recruits(theta, s, spawners)
        seasonal = map(grid.seasonal, (state.f, state.z, state.mean_n))
        yearly = [_annual_f(grid.age_grid, *seasonal), totals["fbar"], totals["ssb"], totals["recruits"]]
        mean_log_recruits = np.log(totals["recruits"][:, :-1]).mean(1)
        return np.concatenate([np.ravel(yearly), numbers, next_ssb, mean_log_recruits])

    def _expected_recruits(self, theta: np.ndarray, s: int, ssb: float) -> float:
        """By the stock-recruit relation, with any covariate at its last value."""
        grid = self._problem.grid
        table = self._problem.parameters
        name = grid.species[s]
        options = self._fit.model.control.stocks[name]
        of_stock = table.species.to_numpy() == name
        values = dict(zip(table.block.to_numpy()[of_stock], theta[table.place.to_numpy()[of_stock]], strict=True))
        beta = np.log(options.breakpoint) if options.breakpoint else values.get("sr_beta", 0.0)
        beta /= beta_scale(options)
        effect = values.get("sr_covariate", options.covariate_effect or 0.0)
        covariate = grid.values("rec_covariate")[-1, grid.first_cell[s]] if effect else 0.0
        expected = expected_log_recruits(relation_code(options.recruitment), values["sr_alpha"], beta, float(ssb))
        return np.exp(expected + effect * covariate)
