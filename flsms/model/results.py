"""From the engine's arrays to a labelled Fit."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from flsms.engine.summary import QUANTITIES
from flsms.model.bounds import bound_warnings
from flsms.model.evaluator import Evaluator, split_summary
from flsms.model.grid import Grid
from flsms.model.labels import AT_AGE, labelled
from flsms.model.layout import KEYS
from flsms.model.predation.diet_results import diet_results, predation_results
from flsms.model.problem import Problem, prepare
from flsms.model.residuals import components, residual_tables
from flsms.model.summary import landed_share
from flsms.objects import Assessment, Fit
from flsms.objects.control import Mode
from flsms.objects.notices import serious
from flsms.objects.support import with_flags

ESTIMATED = "estimated"
FIXED = "fixed"
LOWER = "lower bound"
UPPER = "upper bound"
IDLE = "no influence"
RANDOM = "random"
_AS_MADE = "_as_made"
Z95 = 1.959963984540054
_NEGLIGIBLE_CATCH = 0.01  # a total is unknown if the missing catches would hold more than this share of it


@dataclass
class Outcome:
    """What estimation found. Arrays are by row of `Problem.parameters`."""

    theta: np.ndarray
    status: np.ndarray
    max_gradient: float
    converged: bool
    problems: list[str] = field(default_factory=list)
    covariance: np.ndarray | None = None  # of the estimated parameters
    summary_se: np.ndarray | None = None  # laid out like Evaluator.summary, and followed by any random effects
    marginal: tuple[float, np.ndarray] | None = None  # with random effects, the objective and its gradient


def parameter_table(model: Assessment, mode: Mode | None = None) -> xr.Dataset:
    """A model's parameters at their default start, in the order of sms.par."""
    table = prepare(model, mode).parameters
    status = np.select([table.random, table.fixed], [RANDOM, FIXED], ESTIMATED)
    return _parameter_dataset(table, value=table.value.to_numpy(), status=status)


def _parameter_dataset(table: pd.DataFrame, **columns: np.ndarray) -> xr.Dataset:
    columns |= {name: table[name].to_numpy() for name in ("lower", "upper", "offset")}
    columns["status"] = columns["status"].astype(object)
    return labelled(
        {name: (("parameter",), values.copy()) for name, values in columns.items()},
        parameter=table.index,
        **{key: ("parameter", table[key].to_numpy()) for key in KEYS},
    )


def make_fit(problem: Problem, outcome: Outcome) -> Fit:
    evaluator = Evaluator(problem.tables)
    table = problem.parameters
    plain = evaluator(outcome.theta)
    objective, gradient = outcome.marginal or plain
    se = np.full(len(table), np.nan)
    if outcome.summary_se is not None and table.random.any():
        se[table.random] = outcome.summary_se[-table.random.sum() :]
    covariance = None
    estimated = outcome.status == ESTIMATED
    if outcome.covariance is not None:
        se[estimated] = np.sqrt(np.diag(outcome.covariance))
        labels = table.index[estimated]
        coords = {"parameter": labels, "parameter_2": labels.rename("parameter_2")}
        covariance = labelled({"covariance": (tuple(coords), outcome.covariance)}, **coords).covariance
    summary, annual = _yearly(problem, evaluator, outcome.summary_se)
    fit = Fit(
        model=problem.model,
        mode=problem.mode,
        objective=float(objective),
        n_parameters=int((~table.fixed).sum()),
        max_gradient=float(outcome.max_gradient),
        converged=bool(outcome.converged),
        problems=tuple(outcome.problems),
        warnings=serious([*problem.model.notices, *problem.notes.notices, *bound_warnings(table, outcome.status)]),
        components=components(problem, evaluator),
        parameters=_parameter_dataset(
            table, value=outcome.theta[table.place], se=se, gradient=gradient[table.place], status=outcome.status
        ),
        covariance=covariance,
        at_age=_at_age(problem, evaluator),
        summary=summary,
        annual=annual,
        diet=diet_results(problem, evaluator),
        predation=predation_results(problem, evaluator),
        **residual_tables(problem, evaluator),
    )
    fit = with_flags(fit)
    vars(fit)[_AS_MADE] = True
    return fit


def is_as_made(fit: Fit) -> bool:
    """Whether a fit has been neither loaded nor rebuilt, so that its parameters are in its model's order."""
    return _AS_MADE in vars(fit)


def _seasonal(problem: Problem, evaluator: Evaluator) -> dict[str, np.ndarray]:
    """The state by [year, season, cell], NaN where there are no fish."""
    grid = problem.grid
    state = evaluator.work.state
    columns = {
        "stock_n": state.n,
        "mean_n": state.mean_n,
        "harvest": state.f,
        "m": problem.tables.population.mortality[: state.n.size]
        + state.m2 * np.resize(problem.tables.population.prey, state.n.size),
        "m2": state.m2,
        "z": state.z,
        "catch_n": state.f * state.mean_n,
    }
    return {name: grid.seasonal(values) for name, values in columns.items()}


def _at_age(problem: Problem, evaluator: Evaluator) -> xr.Dataset:
    grid = problem.grid
    variables = {name: (AT_AGE, grid.by_species(values)) for name, values in _seasonal(problem, evaluator).items()}
    survivors = np.where(grid.exists[grid.steps], evaluator.work.state.n[-grid.cells :], np.nan)
    return labelled(variables | {"survivors": (AT_AGE[:2], grid.by_species(survivors))}, **grid.labels(*AT_AGE))


def _yearly(problem: Problem, evaluator: Evaluator, se: np.ndarray | None) -> tuple[xr.Dataset, xr.Dataset]:
    grid = problem.grid
    values = evaluator.summary(problem.summary)
    se = np.full(values.size, np.nan) if se is None else se
    (totals, m2), (totals_se, m2_se) = (split_summary(problem.summary, vector) for vector in (values, se))
    totals[QUANTITIES.index("recruits"), grid.step(grid.years, grid.rec_season[:, None]) > grid.steps] = np.nan
    summary: dict[str, np.ndarray] = {}
    for name, value, error in zip(QUANTITIES, totals, totals_se, strict=True):
        summary |= _with_interval(name, value, error)
    seasonal = _seasonal(problem, evaluator)
    summary |= _tonnes(problem, seasonal)
    annual = _with_interval("m2", grid.by_species(m2), grid.by_species(m2_se))
    annual |= {name: grid.by_species(np.nansum(seasonal[name], 1)) for name in ("m", "harvest", "z")}
    return (
        labelled({name: (("species", "year"), x) for name, x in summary.items()}, **grid.labels("species", "year")),
        labelled({name: (AT_AGE[:3], x) for name, x in annual.items()}, " over the year", **grid.labels(*AT_AGE[:3])),
    )


def _with_interval(name: str, value: np.ndarray, se: np.ndarray) -> dict[str, np.ndarray]:
    with np.errstate(over="ignore"):
        spread = np.exp(Z95 * se / np.where(value > 0, value, 1.0))
    return {name: value, f"{name}_se": se, f"{name}_lower": value / spread, f"{name}_upper": value * spread}


def _tonnes(problem: Problem, seasonal: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """[species, year] weights. As in SMS, catches count from the first fished age."""
    grid = problem.grid
    control = problem.model.control
    fished = (
        grid.cell_age >= np.array([options.first_catch_age for options in control.stocks.values()])[grid.cell_species]
    )
    catch_wt = grid.seasonal(problem.summary.catch_wt)
    stock_wt = grid.seasonal(problem.summary.stock_wt)
    observed = grid.by_year(grid.values("catch_n")) * catch_wt * fished
    landed = grid.by_year(landed_share(grid))
    by_cell = {
        "observed_catch": observed,
        "landings": seasonal["catch_n"] * catch_wt * landed,
        "observed_landings": observed * landed,
        "eaten": seasonal["mean_n"] * seasonal["m2"] * stock_wt * problem.tables.population.prey,
    }
    totals = {name: _by_stock(grid, values) for name, values in by_cell.items()}
    fitted = seasonal["catch_n"] * catch_wt
    incomplete = _by_stock(grid, fitted * np.isnan(observed)) > _NEGLIGIBLE_CATCH * _by_stock(grid, fitted)
    for name in ("observed_catch", "observed_landings"):
        totals[name][incomplete] = np.nan
    return totals


def _by_stock(grid: Grid, values: np.ndarray) -> np.ndarray:
    """[year, season, cell] summed to [species, year]."""
    return np.add.reduceat(np.nansum(values, 1), grid.first_cell, axis=1).T
