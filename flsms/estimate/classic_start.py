"""Start values for a model with random effects, from a rough fit of the same data without them."""

import copy

import numpy as np
import pandas as pd

from flsms.model.evaluator import Evaluator
from flsms.model.problem import Problem, build_problem
from flsms.objects import Assessment
from flsms.objects.components import RELATIONS
from flsms.objects.control import StockControl

_PERIOD = 10  # years with one selection, in place of a walk


def classic_problem(problem: Problem) -> Problem:
    model: Assessment = copy.copy(problem.model)
    control = model.control
    years = problem.grid.years.tolist()
    changes = {
        "stocks": {name: _classic(options, years) for name, options in control.stocks.items()},
        "predators": {name: options.model_copy(update={"drifting": ()}) for name, options in control.predators.items()},
        **{f"{kind}_variance": "estimated" for kind in ("catch", "survey", "recruitment")},
        # With fewer parameters to share it, a variance that is tied or near 0 would mislead the rough fit.
        **{f"min_{kind}_cv": max(getattr(control, f"min_{kind}_cv"), 0.1) for kind in ("catch", "survey")},
        "parameters": {key: setting for key, setting in control.parameters.items() if "variance" not in key},
        "quirks": {**control.quirks, "free_f_without_catch": False},
    }
    # The options are complete and checked already, and deriving them again would take as long as the fit.
    vars(model)["control"] = control.model_copy(update=changes)
    return build_problem(model, problem.mode, checked=False)


def _classic(options: StockControl, years: list[int]) -> StockControl:
    changes: dict = {"process_error": False, "random_recruitment": False}
    if RELATIONS[options.recruitment].walks:
        changes["recruitment"] = "geomean"
    if options.year_effect == "random_walk":
        periods = options.selection_years or tuple(years[_PERIOD : -_PERIOD // 2 : _PERIOD])
        changes |= {"year_effect": "free", "selection_years": periods}
    return options.model_copy(update=changes)


def classic_values(problem: Problem, classic: Problem, theta: np.ndarray) -> pd.Series:
    """By the labels of `problem`, what the `theta` of `classic` implies; NaN for the rest."""
    table = problem.parameters
    values = pd.Series(theta[classic.parameters.place], classic.parameters.index).reindex(table.index)
    evaluator = Evaluator(classic.tables)
    evaluator(theta)
    grid = problem.grid
    numbers = grid.seasonal(evaluator.work.state.n)[:, 0]
    for block, by_cell in (("log_n", numbers), ("log_f", _walk_levels(problem, values, evaluator.work.state.f))):
        rows = table[table.block == block]
        cell = grid.cell(pd.Index(grid.species).get_indexer(pd.Index(rows.species)), rows.age.to_numpy())
        values[rows.index] = np.log(by_cell[rows.year.to_numpy() - grid.years[0], cell])
    return values


def _walk_levels(problem: Problem, values: pd.Series, f: np.ndarray) -> np.ndarray:
    """[year, cell]: the exp(log F) that gives the same annual F. A closed year has that of its neighbours."""
    table = problem.parameters
    theta = problem.theta.copy()
    theta[table.place] = values.fillna(table.value).mask(table.block == "log_f", 0.0)
    evaluator = Evaluator(problem.tables)
    evaluator(theta)
    wanted, per_unit = (np.nansum(problem.grid.seasonal(rates), 1) for rates in (f, evaluator.work.state.f))
    levels = pd.DataFrame(np.where((wanted > 0) & (per_unit > 0), wanted / per_unit, np.nan))
    return levels.ffill().bfill().to_numpy()
