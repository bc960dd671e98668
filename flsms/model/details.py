"""What a Fit does not hold but follows from it, for those who write the original's output files."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flsms.engine.summary import QUANTITIES
from flsms.model.evaluator import Evaluator, split_summary
from flsms.model.grid import dense
from flsms.model.labels import AT_AGE
from flsms.model.predation.diet_results import pair_m2
from flsms.model.problem import prepare
from flsms.objects import Assessment, Fit, FLStock, Predators

_STEP = 1e-4  # of a difference, in standard errors


def rations(model: Assessment, source: FLStock | Predators) -> xr.DataArray:
    """Kg eaten by one animal of `source` in the first area, without its multiplier; 0 if it is no predator.

    This is `Species.ration` for all species at once, which is many times faster.
    """
    labels: dict[str, Any] = {dim: source.data.indexes[dim] for dim in AT_AGE}

    def slot(name: str) -> np.ndarray:
        return dense(source, name, **labels, area=model.stocks.area.values[:1])[..., 0]

    if model.control.ration == "given":
        values = slot("ration")
    else:
        by_weight = model.control.ration == "from_weight"
        weight = slot("stock_wt") if by_weight else slot("length_weight_a") * slot("length") ** slot("length_weight_b")
        with np.errstate(divide="ignore"):
            values = np.where(weight > 0, slot("ration_a") * weight ** slot("ration_b"), 0.0)
    eats = np.isin(source.names, list(model.control.predators))[:, None, None, None]
    return xr.DataArray(np.nan_to_num(values) * eats, labels)


def predator_factors(fit: Fit) -> xr.DataArray:
    """(species, age): the estimated factors on other predators' numbers, and 1 where there is none."""
    others = fit.model.predators
    parameters = fit.parameters
    assert others is not None
    ages = others.age.values
    factors = np.ones((len(others.names), others.age.size))
    for row in np.flatnonzero(parameters.block.values == "predator_factor"):
        name = parameters.species.values[row]
        age = parameters.age.values[row]
        scaled = ages == age if age >= 0 else ages >= (fit.model.control.predators[name].noise_first_age or 0)
        factors[others.names.index(name), scaled] = parameters.value.values[row]
    return xr.DataArray(factors, {"species": list(others.names), "age": ages})


class Details:
    """The engine's state at a fit's parameters. Making it costs as much as `flsms.evaluate`."""

    def __init__(self, fit: Fit, stomachs_alone: bool = False) -> None:
        self.fit = fit
        self.problem = prepare(fit.model, fit.mode)
        if stomachs_alone:
            self.problem.tables = self.problem.stomachs_alone()
        self.theta = self.problem.theta_of(fit)
        self.evaluator = Evaluator(self.problem.tables)
        self.evaluator(self.theta)

    def size_windows(self) -> xr.Dataset:
        """(predator, prey): `min` and `max` of predator size over prey size. `max` is NaN if none was seen."""
        assert self.problem.multi is not None
        web = self.problem.multi.web
        dims = ("predator", "prey")
        limits = {"min": (dims, web.min_ratio), "max": (dims, np.where(web.max_ratio > 0, web.max_ratio, np.nan))}
        return xr.Dataset(
            limits, {"predator": list(self.fit.model.control.predators), "prey": list(self.problem.grid.species)}
        )

    def partial_m2(self) -> pd.DataFrame:
        """M2 by year, season, predator, predator_age, prey and prey_age, where it is not 0."""
        assert self.problem.multi is not None
        grid = self.problem.grid
        predators = self.problem.multi.pairs.predators
        predator, at, part = pair_m2(self.problem, self.evaluator)
        step, cell = np.divmod(at.astype(int), grid.cells)
        pairs = pd.DataFrame(
            {
                "year": grid.step_year[step],
                "season": grid.step_season[step],
                "predator": pd.Categorical.from_codes(
                    predators["species"][predator], pd.Index(self.fit.model.control.predators)
                ),
                "predator_age": predators["age"][predator].astype(int),
                "prey": pd.Categorical.from_codes(grid.cell_species[cell], pd.Index(grid.species)),
                "prey_age": grid.cell_age[cell],
                "m2": part,
            }
        )
        return pairs[part > 0].groupby(list(pairs)[:-1], observed=True).sum().reset_index()

    def derivatives(self, wanted: pd.DataFrame) -> np.ndarray:
        """[row, estimated parameter], for rows of quantity, species, year and age.

        A quantity is one of the summary that has an interval, or "m2", the yearly M2 at an age.
        """
        assert self.fit.covariance is not None
        problem = self.problem
        evaluator = Evaluator(self.problem.tables)
        labels = self.fit.covariance.indexes["parameter"]
        steps = _STEP * np.sqrt(np.diag(self.fit.covariance.values))
        base = self.evaluator.summary(problem.summary)
        at = self._summary_places(wanted, base.size)
        slopes = np.empty((at.size, labels.size))
        for column, (place, step) in enumerate(zip(problem.parameters.place[labels], steps, strict=True)):
            theta = self.theta.copy()
            theta[place] += step
            evaluator(theta)
            slopes[:, column] = (evaluator.summary(problem.summary)[at] - base[at]) / step
        return slopes

    def _summary_places(self, wanted: pd.DataFrame, size: int) -> np.ndarray:
        grid = self.problem.grid
        totals, m2 = split_summary(self.problem.summary, np.arange(size))
        s = pd.Index(grid.species).get_indexer(pd.Index(wanted["species"]))
        y = wanted["year"].to_numpy() - grid.years[0]
        quantity = pd.Index(QUANTITIES).get_indexer(pd.Index(wanted["quantity"]))
        cell = np.where(quantity < 0, grid.cell(s, wanted["age"].to_numpy()), 0)
        return np.where(quantity < 0, m2[y, cell], totals[quantity, s, y])
