"""The covariance and the standard errors of a finished search."""

import numpy as np

from flsms.estimate.assumptions import Outputs, assumed_shifts, predator_shifts, undetermined_stocks
from flsms.estimate.transform import Objective
from flsms.estimate.uncertainty import Curvature, covariance_and_errors, flat_direction
from flsms.estimate.verdict import name_largest, undetermined
from flsms.model.problem import Problem
from flsms.model.results import ESTIMATED, Outcome


def add_errors(
    problem: Problem, exact: Objective, outputs: Outputs, found: Curvature, outcome: Outcome, threads: int
) -> None:
    """`exact` is the objective without rounded corners."""
    transform = exact.transform
    free = transform.table.iloc[found.free]
    slope = transform.slope(outcome.theta)[found.free]
    flat = flat_direction(exact, found)
    if flat is not None:
        outcome.problems.append(
            "the Hessian is singular, so there are no standard errors; "
            f"the data cannot separate {name_largest(free.index, flat)}"
        )
    elif outcome.converged and free.index.equals(problem.parameters.index[outcome.status == ESTIMATED]):
        outcome.covariance, outcome.summary_se = covariance_and_errors(found, slope, threads)
        outcome.problems += undetermined(free, np.sqrt(outcome.covariance.diagonal()) / slope)
    elif outcome.converged:
        outcome.problems.append("the parameters on bounds did not settle, so there are no standard errors")
    outcome.converged = not outcome.problems
    if outcome.covariance is None:
        return
    if problem.assumptions:
        moves, changes = assumed_shifts(problem, transform, outputs, found)
        _widen(outcome, moves * slope, changes)
        outcome.problems += undetermined_stocks(problem, outcome.theta, changes)
    if problem.uncertain:
        moves, changes = predator_shifts(problem, transform.theta(found.x), outputs, found, threads)
        _widen(outcome, moves * slope, changes)


def _widen(outcome: Outcome, moves: np.ndarray, changes: np.ndarray) -> None:
    """By independent errors, each with a row of its effects on the parameters and on the summary."""
    assert outcome.covariance is not None and outcome.summary_se is not None
    outcome.covariance += moves.T @ moves
    outcome.summary_se = np.hypot(outcome.summary_se, np.linalg.norm(changes, axis=0))
