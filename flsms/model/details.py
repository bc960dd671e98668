"""What a Fit does not hold but follows from it, for those who write the original's output files."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flsms.engine.summary import QUANTITIES
from flsms.model.differences import forward_difference
from flsms.model.evaluator import Evaluator, split_summary
from flsms.model.grid import dense
from flsms.model.labels import AT_AGE
from flsms.model.predation.diet_results import pair_m2
from flsms.model.problem import prepare
from flsms.model.recruitment import beta_scale
from flsms.objects import Assessment, Fit, FLStock, InputError, Predators
from flsms.objects.formulas import ration_by_rule

_STEP = 1e-4  # of a difference, in standard errors


def rations(model: Assessment, source: FLStock | Predators) -> xr.DataArray:
    """Kg eaten by one animal of `source` in the first area, without its multiplier; 0 if it is no predator."""
    labels: dict[str, Any] = {dim: source.data.indexes[dim] for dim in AT_AGE}

    def slot(name: str) -> np.ndarray:
        default = 0.0 if name in ("stock_wt", "length") else np.nan  # the files show no ration for an unknown size
        return dense(source, name, default, **labels, area=model.stocks.area.values[:1])[..., 0]

    values = ration_by_rule(model.control.ration, slot)
    eats = np.isin(source.names, list(model.control.predators))[:, None, None, None]
    return xr.DataArray(np.nan_to_num(values) * eats, labels)


def other_numbers(fit: Fit) -> xr.DataArray:
    """The numbers of other predators, summed over areas, and with any estimated factor."""
    assert fit.model.predators is not None
    numbers = fit.model.predators.data.stock_n
    return (numbers.sum("area") if "area" in numbers.dims else numbers) * _predator_factors(fit)


def _predator_factors(fit: Fit) -> xr.DataArray:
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


def by_species(fit: Fit, block: str, column: str = "value") -> dict[str, float]:
    """A column of the parameters of a block that has one for each species."""
    chosen = fit.parameters.block.values == block
    return dict(zip(fit.parameters.species.values[chosen], fit.parameters[column].values[chosen], strict=True))


def stock_recruit_parameters(fit: Fit) -> pd.DataFrame:
    """By stock: alpha, beta without its scale, the sd of log recruitment, and the effect of the covariate.

    A known breakpoint stands for beta, in tonnes. A relation that lacks a parameter has 0.
    """
    alpha, beta, effect, variance = (
        by_species(fit, block) for block in ("sr_alpha", "sr_beta", "sr_covariate", "sr_variance")
    )
    used = fit.stock_recruit.sd.max("year")
    rows = {}
    for name, options in fit.model.control.stocks.items():
        rows[name] = {
            "alpha": alpha[name],
            "beta": options.breakpoint or beta.get(name, 0.0) / beta_scale(options),
            "sd": np.sqrt(variance[name]) if name in variance else used.sel(species=name).item(),
            "effect": effect.get(name, options.covariate_effect or 0.0),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def correlation_matrix(fit: Fit, labels: pd.Index, slopes: np.ndarray) -> tuple[np.ndarray, float]:
    """The correlations of these parameters followed by derived quantities, and the log determinant of the Hessian.

    `slopes` is [quantity, estimated parameter]. What has no variance has no correlation, not even with itself.
    """
    assert fit.covariance is not None
    root = np.linalg.cholesky(fit.covariance.values)
    place = fit.covariance.indexes["parameter"].get_indexer(labels)
    loadings = np.concatenate([root[place] * (place >= 0)[:, None], slopes @ root])
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True).clip(min=1e-300)
    return loadings @ loadings.T, -2 * np.log(np.diag(root)).sum()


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
        summary = self.problem.summary
        evaluator = Evaluator(self.problem.tables)
        at = self._summary_places(wanted, self.evaluator.summary(summary).size)

        def quantities(theta: np.ndarray) -> np.ndarray:
            evaluator(theta)
            return evaluator.summary(summary)[at]

        return self.slopes(quantities)

    def slopes(self, quantities: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """[quantity, estimated parameter]: the derivatives of a function of theta, at the fit."""
        if self.problem.state_space is not None or self.problem.uncertain:
            raise InputError("with random effects or uncertain predators, the parameters give only part of an error")
        covariance = self.fit.covariance
        assert covariance is not None
        places = self.problem.parameters.place[covariance.indexes["parameter"]]
        steps = _STEP * np.sqrt(np.diag(covariance.values))
        at_fit = quantities(self.theta)
        slopes = np.empty((at_fit.size, steps.size))
        for column, (place, step) in enumerate(zip(places, steps, strict=True)):
            slopes[:, column] = forward_difference(quantities, self.theta, at_fit, place, step)
        return slopes

    def _summary_places(self, wanted: pd.DataFrame, size: int) -> np.ndarray:
        grid = self.problem.grid
        totals, m2 = split_summary(self.problem.summary, np.arange(size))
        s = pd.Index(grid.species).get_indexer(pd.Index(wanted["species"]))
        y = wanted["year"].to_numpy() - grid.years[0]
        quantity = pd.Index(QUANTITIES).get_indexer(pd.Index(wanted["quantity"]))
        cell = np.where(quantity < 0, grid.cell(s, wanted["age"].to_numpy()), 0)
        return np.where(quantity < 0, m2[y, cell], totals[quantity, s, y])
