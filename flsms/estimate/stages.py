"""The way to the optimum: single species, then predation, then all."""

from functools import partial

import numpy as np
import pandas as pd

from flsms.engine.objective import Tables
from flsms.estimate.hessian import block_hessians, differences
from flsms.estimate.lbfgs import Point, SearchBudget, minimise
from flsms.estimate.monitor import Monitor
from flsms.estimate.preconditioner import Blocks, Bordered, Preconditioner
from flsms.estimate.start import guess_recruitment, level_catchability, recall_breakpoints
from flsms.estimate.transform import Objective, ParameterTransform
from flsms.model.evaluator import Evaluator
from flsms.model.problem import Problem, given_m2
from flsms.objects.components.blocks import PREDATION_BLOCKS, Stage, blocks_of, blocks_with

# An optimum can sit on the corner of a hockey stick, where no gradient vanishes. The search rounds corners
# over this relative width; the objective that is reported is the exact one.
ROUNDING = 1e-4
# Of the two searches of `single_species`.
_THOROUGH = (SearchBudget(20.0, 25, 4), SearchBudget(5.0, 40, 3))
_BRIEF = (SearchBudget(20.0, 25, 1), SearchBudget(5.0, 25, 1))


def single_species(
    problem: Problem, theta: np.ndarray, unset: np.ndarray, monitor: Monitor, brief: bool = False
) -> np.ndarray:
    """A rough fit under the input M. With the variances held, it is nearly linear least squares in logs."""
    free = _free(problem)
    budgets = _BRIEF if brief else _THOROUGH
    theta = theta.copy()
    level_catchability(problem, theta, unset)
    rough = problem.single_species("catch", "survey")
    theta = _theta(*_search(rough, free[free.block.isin(blocks_of(Stage.ROUGH))], theta, monitor, budgets[0]))
    guess_recruitment(problem, theta, unset)
    whole = problem.single_species("catch", "survey", "recruitment")
    return _theta(*_search(whole, free[~free.block.isin(PREDATION_BLOCKS)], theta, monitor, budgets[1]))


def predation(problem: Problem, theta: np.ndarray, monitor: Monitor) -> np.ndarray:
    """Fit the stomachs alone, to stocks that stay as they are."""
    free = _free(problem)
    free = free[free.block.isin(PREDATION_BLOCKS)]
    return _theta(*_search(problem.stomachs_alone(), free, theta, monitor, SearchBudget(1.0, 25, 6)))


def ease_in_m2(problem: Problem, theta: np.ndarray, monitor: Monitor) -> np.ndarray:
    """Move from the input M to M1 + M2 by degrees, unless the start already suits M1 + M2.

    Switched on at once, predation can wipe out stocks that were fitted without it, and the search then
    recovers into a poor local optimum. The variances are held meanwhile, or they would excuse the misfit.
    """
    if not problem.tables.dynamics.predation:
        return theta
    if Evaluator(problem.tables)(theta)[0] <= Evaluator(problem.blended(0.0))(theta)[0]:
        return theta
    free = _free(problem)
    free = free[~free.block.isin(blocks_with("spread"))]
    for share in (0.1, 0.35, 0.7):
        theta = _theta(*_search(problem.blended(share), free, theta, monitor, SearchBudget(1.0, 30, 1)))
    return theta


def joint(problem: Problem, theta: np.ndarray, monitor: Monitor, tolerance: float) -> tuple[Objective, Point]:
    """All parameters, to the optimum. The search is repeated once if it has stranded a breakpoint."""
    budget = SearchBudget(tolerance, 70, 6)
    objective, point = _search(problem.tables, _free(problem), theta, monitor, budget)
    if not point.finite or monitor.exhausted:
        return objective, point
    better = recall_breakpoints(problem, _theta(objective, point))
    if better is None:
        return objective, point
    return _search(problem.tables, _free(problem), better, monitor, budget)


def _free(problem: Problem) -> pd.DataFrame:
    return problem.parameters[~problem.parameters.fixed]


def _theta(objective: Objective, point: Point) -> np.ndarray:
    return objective.transform.exact_theta(point.x)


def _search(
    tables: Tables, free: pd.DataFrame, theta: np.ndarray, monitor: Monitor, budget: SearchBudget
) -> tuple[Objective, Point]:
    objective = Objective(tables._replace(rounding=ROUNDING), ParameterTransform(free, theta))
    x = objective.transform.x(theta)
    point = Point(x, *objective(x))
    if point.finite:
        point = minimise(objective, point, partial(_precondition, objective, monitor), monitor, budget)
    return objective, point


def _precondition(objective: Objective, monitor: Monitor, point: Point, free: np.ndarray) -> Preconditioner:
    """Each stock's own Hessian under the present M2, bordered by the rows of the predation parameters."""
    transform = objective.transform
    tables = objective.evaluator.tables
    of_predation = transform.table.block.isin(PREDATION_BLOCKS).to_numpy()
    stock = pd.factorize(transform.table.species)[0]
    own = free & ~of_predation
    web = np.flatnonzero(free & of_predation)
    hessians = []
    stocks = [np.flatnonzero(own & (stock == s)) for s in np.unique(stock[own])]
    if stocks:
        objective(point.x)
        hessians = block_hessians(
            given_m2(tables, objective.evaluator.work.state.m2), transform, point.x, stocks, monitor
        )
    inner = Blocks(stocks, hessians, point.gradient)
    if not web.size:
        return inner
    return Bordered(inner, web, differences(tables, transform, point.x, list(web[:, None]), monitor)[0], point.gradient)
