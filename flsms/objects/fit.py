"""Fit: a model, its parameters, and all that follows from them."""

import os
from dataclasses import dataclass, fields
from functools import cached_property

import xarray as xr

from flsms.objects.assessment import Assessment
from flsms.objects.control import Mode
from flsms.objects.labelled import read_only
from flsms.objects.stock import FLStock

TABLES = (
    "parameters",
    "at_age",
    "summary",
    "annual",
    "catches",
    "surveys",
    "stock_recruit",
    "diet",
    "predation",
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """The result of `flsms.fit` or `flsms.evaluate`.

    In `summary` and `annual`, an estimate `x` comes with `x_se` and a log-normal 95% interval, `x_lower` to
    `x_upper`. These are NaN where there is no covariance.
    """

    model: Assessment
    mode: Mode
    objective: float
    """The weighted negative log likelihood, as SMS reports it."""
    n_parameters: int
    """As SMS counts them, with those on a bound or without influence."""
    max_gradient: float
    converged: bool
    problems: tuple[str, ...]
    """Why it did not converge, has no standard errors, or leaves the size of a stock undetermined."""
    warnings: tuple[str, ...] = ()
    """The serious notices on the inputs, and the estimates that no data support. A fit with these can converge."""
    components: xr.DataArray
    """(species, component): unweighted catch, survey, recruitment, stomach, prey_numbers, noise, penalty."""
    parameters: xr.Dataset
    """(parameter): value, se, gradient, lower, upper, status; labelled by block, species, fleet, prey,
    age, year, season and area."""
    covariance: xr.DataArray | None
    """(parameter, parameter_2): of the parameters whose status is "estimated"."""
    at_age: xr.Dataset
    """(species, age, year, season): stock_n, mean_n, harvest, m, m2, z and the fitted catch_n, where `m` is
    what the model used, z - harvest. `survivors` (species, age) are the numbers after the last season."""
    summary: xr.Dataset
    """(species, year): ssb, mature_biomass, tsb, recruits, fbar, mean_f and catch with intervals, and
    observed_catch, landings, observed_landings and eaten. `fbar` is FLR's, summed over seasons; `mean_f` is
    SMS's, weighted by deaths, but in the sandeel branch that same sum.
    Three flags are 1 where the data do not support an estimate: `f_unsupported` in an
    open year without catches, `recruits_unsupported` for a year class that nothing sees, and `part_year`."""
    annual: xr.Dataset
    """(species, age, year): sums over seasons of m2 (with intervals), m, harvest and z."""
    catches: xr.Dataset
    """(species, age, year, season): observed, fitted, residual = ln(observed / fitted) and sd. An annual
    catch stands in the season of recruitment. NaN marks what is not fitted."""
    surveys: xr.Dataset
    """(fleet, age, year): observed, fitted, residual and sd; and each fleet's species and objective."""
    stock_recruit: xr.Dataset
    """(species, year of spawning): ssb, observed, fitted, residual and sd."""
    diet: xr.Dataset | None
    """(entry), as in the stomachs: observed and fitted shares, residual, concentration and more."""
    predation: xr.Dataset | None
    """partial_m2 (predator, species, age, year, season), and eaten (predator, prey, year) in tonnes."""

    def __post_init__(self) -> None:
        for table in (getattr(self, name) for name in TABLES):
            if table is not None:
                read_only(table)

    @property
    def stock_n(self) -> xr.DataArray:
        """Numbers at the start of each season."""
        return self.at_age.stock_n

    @property
    def harvest(self) -> xr.DataArray:
        """Fishing mortality, F, per season."""
        return self.at_age.harvest

    @property
    def m2(self) -> xr.DataArray:
        """Predation mortality per season."""
        return self.at_age.m2

    @property
    def z(self) -> xr.DataArray:
        """Total mortality per season."""
        return self.at_age.z

    @property
    def annual_m(self) -> xr.DataArray:
        """Natural mortality at age, summed over seasons: the table that other assessments take from SMS.

        A last year that lacks seasons is NaN. `annual.m` has the sum of the seasons that it does have.
        """
        return self.annual.m.where(self.summary.part_year == 0)

    @property
    def partial_m2(self) -> xr.DataArray:
        """M2 by predator."""
        return self._predation().partial_m2

    @property
    def who_eats_whom(self) -> xr.DataArray:
        """Tonnes eaten by predator, prey and year: mean numbers x weight x partial M2."""
        return self._predation().eaten

    def _predation(self) -> xr.Dataset:
        if self.predation is None:
            raise AttributeError("a single-species fit has no predation")
        return self.predation

    @cached_property
    def stocks(self) -> FLStock:
        """The input stocks over the model years, with the estimated stock_n, harvest, m and m2."""
        inputs = self.model.stocks.window(self.model.years[0], self.model.years[-1])
        estimates = {name: self.at_age[name] for name in ("stock_n", "harvest", "m", "m2")}
        return inputs.assign(stock=None, **estimates)

    def to_netcdf(self, path: str | os.PathLike[str]) -> None:
        """Save, inputs included, atomically. `flsms.load` reads it back."""
        from flsms.io.netcdf import save

        save(self, path)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Fit):
            return NotImplemented
        return all(_same(getattr(self, field.name), getattr(other, field.name)) for field in fields(self))

    def __repr__(self) -> str:
        status = self.parameters.status.to_series().value_counts()
        lines = [
            f"<flsms.Fit> {self.model.name}".rstrip(),
            f"  {self.mode}-species mode, {self.model.years[0]}-{self.model.years[-1]}: "
            + ", ".join(self.model.stocks.names),
            f"  objective {self.objective:.6f}, largest gradient {self.max_gradient:.2g}, "
            + ("converged" if self.converged else "NOT CONVERGED"),
            "  parameters: " + ", ".join(f"{count} {name}" for name, count in status.items()),
            *(f"  ! {problem}" for problem in self.problems),
            *(f"  warning: {warning}" for warning in self.warnings),
        ]
        return "\n".join(lines)


def _same(left: object, right: object) -> bool:
    if isinstance(left, xr.Dataset | xr.DataArray):
        return type(left) is type(right) and left.identical(right)  # type: ignore[arg-type]
    return left is right or (type(left) is type(right) and (left == right or (left != left and right != right)))
