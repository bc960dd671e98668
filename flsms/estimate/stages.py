"""The way to the optimum: single species, then predation, then all."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from flsms.engine.objective import Tables
from flsms.estimate.hessian import block_hessians
from flsms.estimate.monitor import Monitor
from flsms.estimate.preconditioner import Preconditioner
from flsms.estimate.search import Point, minimise
from flsms.estimate.space import Space, Target
from flsms.estimate.start import guess_recruitment, level_catchability
from flsms.model.layout import PREDATION_BLOCKS
from flsms.model.problem import Problem

# An optimum can sit on the corner of a hockey stick, where no gradient vanishes. The search rounds corners
# over this relative width; the objective that is reported is the exact one.
ROUNDING = 1e-4
_ROUGH_BLOCKS = ("log_rec", "log_initial", "f_year", "f_spline", "f_season", "log_f_age", "catchability")


def single_species(problem: Problem, theta: np.ndarray, unset: np.ndarray, monitor: Monitor) -> np.ndarray:
    """A rough fit under the input M. With the variances held, it is nearly linear least squares in logs."""
    free, theta = _free(problem), theta.copy()
    level_catchability(problem, theta, unset)
    rough = problem.single_species("catch", "survey")
    theta = _search(rough, free[free.block.isin(_ROUGH_BLOCKS)], theta, monitor, tolerance=1.0, steps=8, rounds=4)
    guess_recruitment(problem, theta, unset)
    whole = problem.single_species("catch", "survey", "recruitment")
    return _search(whole, free[~free.block.isin(PREDATION_BLOCKS)], theta, monitor, tolerance=0.5, steps=15, rounds=3)


def predation(problem: Problem, theta: np.ndarray, monitor: Monitor, tolerance: float = 0.1) -> np.ndarray:
    """Fit the stomachs alone, to stocks that stay as they are."""
    free = _free(problem)
    free = free[free.block.isin(PREDATION_BLOCKS)]
    return _search(problem.stomachs_alone(), free, theta, monitor, tolerance=tolerance, steps=25, rounds=8)


def joint(problem: Problem, theta: np.ndarray, monitor: Monitor, tolerance: float) -> tuple[Target, Point]:
    """All parameters. Each stock's Hessian under the present M2 preconditions its own."""
    target = Target(problem.tables._replace(rounding=ROUNDING), Space(_free(problem), theta))

    def stocks_alone(point: Point) -> Tables:
        target(point.x)
        return problem.given_m2(target.evaluator.work.state.m2)._replace(rounding=ROUNDING)

    x = target.space.x(theta)
    point = Point(x, *target(x))
    if point.finite:
        precondition = _by_block(target, stocks_alone, monitor)
        point = minimise(target, point, precondition, monitor, tolerance=tolerance, steps=40, rounds=6)
    return target, point


def _free(problem: Problem) -> pd.DataFrame:
    return problem.parameters[~problem.parameters.fixed]


def _search(
    tables: Tables,
    free: pd.DataFrame,
    theta: np.ndarray,
    monitor: Monitor,
    *,
    tolerance: float,
    steps: int,
    rounds: int,
) -> np.ndarray:
    target = Target(tables._replace(rounding=ROUNDING), Space(free, theta))
    x = target.space.x(theta)
    point = Point(x, *target(x))
    if point.finite:
        precondition = _by_block(target, lambda _: target.evaluator.tables, monitor)
        point = minimise(target, point, precondition, monitor, tolerance=tolerance, steps=steps, rounds=rounds)
    return target.space.exact_theta(point.x)


def _by_block(
    target: Target, stocks_alone: Callable[[Point], Tables], monitor: Monitor
) -> Callable[[Point, np.ndarray], Preconditioner]:
    """Preconditioners with a block for each stock, and one for the predation parameters."""
    space = target.space
    of_predation, stock = space.table.block.isin(PREDATION_BLOCKS).to_numpy(), pd.factorize(space.table.species)[0]

    def precondition(point: Point, free: np.ndarray) -> Preconditioner:
        own = free & ~of_predation
        stocks = [np.flatnonzero(own & (stock == s)) for s in np.unique(stock[own])]
        web = [np.flatnonzero(free & of_predation)] if (free & of_predation).any() else []
        hessians = block_hessians(stocks_alone(point), space, point.x, stocks, monitor) if stocks else []
        hessians += block_hessians(target.evaluator.tables, space, point.x, web, monitor) if web else []
        return Preconditioner.from_hessians(stocks + web, hessians, point.gradient)

    return precondition
