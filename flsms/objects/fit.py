"""Fit: a model, its parameters, and all that follows from them."""

import os
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import xarray as xr

from flsms.objects import notebook
from flsms.objects.assessment import Assessment
from flsms.objects.control import Mode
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
_LABELLED = frozenset((*TABLES, "components", "covariance"))
_HEADINGS = {"ssb": "SSB (t)", "fbar": "mean F", "recruits": "recruits (thousands)", "catch": "fitted catch (t)"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """A model, its parameters, and all that follows from them: the result of `flsms.fit` or `flsms.evaluate`.

    A fit is immutable. Its arrays are read-only, and each table is handed out as a copy, so that a variable added to
    it does not reach the fit. `fit.summary.copy(deep=True)` can be edited freely.

    Mortalities are per season, except in `summary` and `annual`. An estimate `x` "with an interval" comes with its
    standard error `x_se` and a log-normal 95% interval, `x_lower` to `x_upper`. These are NaN without a covariance.

    Parameters
    ----------
    model : Assessment
        The inputs, so that the fit can be refitted or projected.
    mode : {"single", "multi"}
        Whether predation was left out or modelled.
    objective : float
        The weighted negative log likelihood, as SMS reports it. With random effects it is the marginal one, as SAM
        reports it, with the constants of the normal densities.
    n_parameters : int
        The number of parameters as SMS counts them, with those on a bound or without influence.
    max_gradient : float
        The largest derivative of the objective at the parameters.
    converged : bool
        Whether the parameters are at an optimum, without `problems`.
    problems : tuple of str
        Why the fit did not converge, has no standard errors, or leaves the size of a stock undetermined.
    warnings : tuple of str
        The serious notices on the inputs, and the estimates that no data support. A fit with these can converge.
    components : DataArray (species, component)
        The unweighted negative log likelihood of each term: catch, survey, recruitment, stomach, prey_numbers,
        noise, penalty and, where there are priors, prior.
    parameters : Dataset (parameter)
        Each parameter has a label, and the coordinates block, species, fleet, prey, age, year, season and area.

        - `value` and `se` are the estimate and its standard error.
        - `gradient` is the derivative of the objective.
        - `lower` and `upper` are the bounds.
        - `status` is "estimated", "fixed", "lower bound", "upper bound", "no influence", or "random" for a random
          effect. Its standard error includes the uncertainty of the parameters.
        - `offset` is the value less the number in sms.par.
    covariance : DataArray (parameter, parameter_2) or None
        The covariance of the parameters whose status is "estimated".
    at_age : Dataset (species, age, year, season)
        The state of the stocks in each season.

        - `stock_n` and `mean_n` are the numbers at the start of the season and their mean over it, in thousands.
        - `harvest`, `m`, `m2` and `z` are fishing, natural, predation and total mortality. `m` is what the model
          used, z less harvest.
        - `catch_n` is the fitted catch, in thousands.
        - `survivors` (species, age) are the numbers after the last season, in thousands.
    summary : Dataset (species, year)
        The totals of each year.

        - `ssb` is the spawning stock biomass, in tonnes, with an interval.
        - `mature_biomass` and `tsb` are the mature and total biomass at the start of the year, in tonnes, with
          intervals.
        - `recruits` is the recruitment, in thousands, with an interval.
        - `fbar` is FLR's mean F, summed over seasons, with an interval.
        - `mean_f` is SMS's mean F, weighted by deaths, with an interval. In the sandeel branch it equals `fbar`.
        - `catch` is the fitted catch, in tonnes, with an interval, and `observed_catch` is the observed one.
        - `landings` and `observed_landings` are their landed parts, in tonnes.
        - `eaten` is the biomass that predators ate, in tonnes.
        - Three flags are 1 where the data do not support an estimate: `f_unsupported` in an open year without
          catches, `recruits_unsupported` for a year class that nothing sees, and `part_year` in a year that lacks
          its last seasons.
    annual : Dataset (species, age, year)
        Mortalities summed over seasons.

        - `m2` is predation mortality, with an interval.
        - `m`, `harvest` and `z` are natural, fishing and total mortality.
    catches : Dataset (species, age, year, season)
        The fit to the catches. An annual catch stands in the season of recruitment, and NaN marks what is not
        fitted.

        - `observed` and `fitted` are in thousands.
        - `residual` is ln(observed / fitted), and `sd` is its standard deviation.
    surveys : Dataset (fleet, age, year)
        The fit to the surveys. Each fleet has its species as a coordinate.

        - `observed` and `fitted` are in the units of the index.
        - `residual` is ln(observed / fitted), and `sd` is its standard deviation.
        - `objective` (fleet) is the survey's unweighted negative log likelihood.
    stock_recruit : Dataset (species, year)
        The fit of the stock-recruit relation, by year of spawning.

        - `ssb` is the spawning stock biomass, in tonnes.
        - `observed` and `fitted` are the estimated recruits and those of the relation, in thousands.
        - `residual` is ln(observed / fitted), and `sd` is its standard deviation.
    diet : Dataset (entry) or None
        The fit to the stomachs, entry by entry. A single-species fit has none.

        - `observed` and `fitted` are shares of the food weight.
        - `residual` is on the scale of the likelihood, and `sd` is its standard deviation.
        - `sample_size` is the size after capping and pooling, and `concentration` is that of the Dirichlet.
        - `objective` and `counts_objective` are the unweighted negative log likelihoods of shares and prey numbers.
        - `prey_n` is the number of prey in the length class, in thousands.
        - `suitability` is the prey's suitability, and `available` is its suitable biomass, in tonnes.
        - `retained` says whether the entry passes the filters, and `category` numbers its category in the
          likelihood, or is -1.
    predation : Dataset or None
        Who eats whom. A single-species fit has none.

        - `partial_m2` (predator, species, age, year, season) is the M2 that each predator causes.
        - `eaten` (predator, prey, year) is in tonnes.

    Examples
    --------
    >>> fit = flsms.demo_truth()
    >>> fit.m2.sel(species="Sprat", age=1).sum("season").dims
    ('year',)
    """

    model: Assessment
    mode: Mode
    objective: float
    n_parameters: int
    max_gradient: float
    converged: bool
    problems: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    components: xr.DataArray
    parameters: xr.Dataset
    covariance: xr.DataArray | None
    at_age: xr.Dataset
    summary: xr.Dataset
    annual: xr.Dataset
    catches: xr.Dataset
    surveys: xr.Dataset
    stock_recruit: xr.Dataset
    diet: xr.Dataset | None
    predation: xr.Dataset | None

    def __post_init__(self) -> None:
        state = vars(self)
        state.update({name: _locked(state[name]) for name in _LABELLED if state[name] is not None})

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    if not TYPE_CHECKING:  # so that a misspelt name is a type error

        def __getattribute__(self, name: str) -> Any:
            """A table is handed out as a new Dataset on the same locked arrays, so that no edit reaches the fit."""
            value = object.__getattribute__(self, name)
            return value.copy(deep=False) if name in _LABELLED and value is not None else value

    @property
    def stock_n(self) -> xr.DataArray:
        """The numbers at the start of each season, in thousands, by species, age, year and season."""
        return self.at_age.stock_n

    @property
    def harvest(self) -> xr.DataArray:
        """The fishing mortality, F, by species, age, year and season."""
        return self.at_age.harvest

    @property
    def m2(self) -> xr.DataArray:
        """The predation mortality by species, age, year and season."""
        return self.at_age.m2

    @property
    def z(self) -> xr.DataArray:
        """The total mortality by species, age, year and season."""
        return self.at_age.z

    @property
    def annual_m(self) -> xr.DataArray:
        """Natural mortality at age, summed over seasons: the table that other assessments take from SMS.

        A last year that lacks seasons is NaN. `annual.m` has the sum of the seasons that it does have.
        """
        return self.annual.m.where(self.summary.part_year == 0)

    @property
    def partial_m2(self) -> xr.DataArray:
        """The predation mortality by predator, species, age, year and season."""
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
        """Save the fit with its inputs as a netCDF file, which `flsms.load` opens.

        Parameters
        ----------
        path : str or Path
            The file to write. It appears whole or not at all, and replaces one of that name.
        """
        from flsms.io.netcdf import save

        save(self, path)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Fit):
            return NotImplemented
        return all(_same(getattr(self, field.name), getattr(other, field.name)) for field in fields(self))

    def __repr__(self) -> str:
        lines = [
            f"<flsms.Fit> {self.model.name}".rstrip(),
            f"  {self.mode}-species mode, {self.model.years[0]}-{self.model.years[-1]}: "
            + ", ".join(self.model.stocks.names),
            f"  objective {self.objective:.6f}, largest gradient {self.max_gradient:.2g}, "
            + ("converged" if self.converged else "NOT CONVERGED"),
            f"  parameters: {self._parameter_counts()}",
            *(f"  ! {problem}" for problem in self.problems),
            *(f"  warning: {warning}" for warning in self.warnings),
        ]
        return "\n".join(lines)

    def _parameter_counts(self) -> str:
        status = self.parameters.status.to_series().value_counts()
        return ", ".join(f"{count} {name}" for name, count in status.items())

    def _repr_html_(self) -> str:
        facts = {
            "mode": f"{self.mode}-species",
            "years": f"{self.model.years[0]}-{self.model.years[-1]}",
            "converged": "yes" if self.converged else "NO",
            "objective": f"{self.objective:.6f}",
            "largest gradient": f"{self.max_gradient:.2g}",
            "parameters": self._parameter_counts(),
        }
        verdict = [] if self.converged else ["The fit has NOT CONVERGED."]
        tables = {name: table for name in TABLES if (table := getattr(self, name)) is not None}
        return notebook.card(
            "Fit",
            self.model.name,
            notebook.facts(facts),
            self._last_year_html(),
            *(notebook.fold(name, table._repr_html_()) for name, table in tables.items()),
            warnings=[*verdict, *self.problems, *self.warnings],
        )

    def _last_year_html(self) -> str:
        """The last year's estimates, without those that the data do not support."""
        last = self.summary.isel(year=-1)
        estimates = last[list(_HEADINGS)].to_dataframe()[list(_HEADINGS)]
        caption = f"Estimates for {int(last.year)}"
        if "part_year" in last:
            estimates.loc[last.f_unsupported.values == 1, ["fbar", "catch"]] = float("nan")
            estimates.loc[last.recruits_unsupported.values == 1, "recruits"] = float("nan")
            caption += ", which lacks its last seasons" if last.part_year.any() else ""
        caption += "; a dash marks what the data do not support" if estimates.isna().to_numpy().any() else ""
        return notebook.table(estimates.rename(columns=_HEADINGS), caption)


def _locked(table: xr.Dataset | xr.DataArray) -> xr.Dataset | xr.DataArray:
    """A copy with read-only arrays. It shares those that are locked already, as another fit's are."""
    table = table.copy(deep=False)
    variables = table.variables.values() if isinstance(table, xr.Dataset) else [table.variable]
    for variable in (*variables, *table.coords.variables.values()):
        if isinstance(variable, xr.IndexVariable):
            continue
        values = variable.values
        if values.flags.writeable or not values.flags.owndata:
            variable.data = values.copy(order="K")
            variable.values.flags.writeable = False
    return table


def _same(left: object, right: object) -> bool:
    if isinstance(left, xr.Dataset | xr.DataArray):
        return type(left) is type(right) and left.identical(right)  # type: ignore[arg-type]
    return left is right or (type(left) is type(right) and (left == right or (left != left and right != right)))
