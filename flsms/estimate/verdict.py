"""Whether a search ended well, and if not, which parameters are at fault."""

import numpy as np
import pandas as pd

from flsms.estimate.lbfgs import Point, largest_gradient
from flsms.estimate.transform import Objective
from flsms.model.problem import Problem
from flsms.model.results import ESTIMATED, FIXED, IDLE, LOWER, UPPER, Outcome
from flsms.objects.components.blocks import blocks_with
from flsms.objects.diet import name_entries

CONVERGED_GRADIENT = 1e-3


def judge(problem: Problem, objective: Objective, point: Point) -> Outcome:
    """The outcome as far as the gradient tells."""
    transform = objective.transform
    x = point.x
    gradient = point.gradient
    movable = ~transform.pressed(x, gradient)
    status = np.full(len(problem.parameters), FIXED, object)
    status[~problem.parameters.fixed] = np.select(
        [objective.idle(x, gradient), ~movable & (x <= transform.lower), ~movable & (x >= transform.upper)],
        [IDLE, LOWER, UPPER],
        ESTIMATED,
    )
    steepest = largest_gradient(objective, point)
    problems = []
    if not point.finite:
        steepest = np.nan
        problems.append("the objective is not finite at these parameters" + _at_fault(problem, objective, point))
    elif steepest > CONVERGED_GRADIENT:
        names = name_largest(transform.table.index, gradient * movable)
        problems.append(
            f"the largest gradient is {steepest:.3g}, above {CONVERGED_GRADIENT:g}; it is steepest for {names}"
        )
    runaway = (status == UPPER) & problem.parameters.block.isin(["log_rec", "log_initial"]).to_numpy()
    if runaway.any():
        problems.append(
            f"the data do not limit abundance; at the upper bound: {name_largest(problem.parameters.index, runaway)}"
        )
    return Outcome(transform.exact_theta(x), status, steepest, not problems, problems)


def _at_fault(problem: Problem, objective: Objective, point: Point) -> str:
    if problem.state_space is not None:
        return "; no optimum of the random effects was found, so the data may not determine them all"
    objective(point.x)
    state = objective.evaluator.work.state
    bad = (~np.isfinite(state.z) | (state.f < 0)).reshape(-1, problem.grid.cells)
    if bad.any():
        return f"; mortality is impossible at {problem.grid.name(bad)}"
    if problem.multi and (bad := ~np.isfinite(objective.evaluator.work.diet.sample_likelihood)).any():
        fitted = problem.multi.fitted
        stomachs = problem.multi.entries.stomachs.data
        rows = np.isin(np.arange(stomachs.sizes["entry"]), fitted.entries[fitted.samples[bad]])
        return f"; the model offers none of a prey that was eaten, in the sample of {name_entries(stomachs, rows)}"
    bad = ~np.isfinite(point.gradient)
    return f"; see {name_largest(objective.transform.table.index, bad)}" if bad.any() else ""


def name_largest(labels: pd.Index, values: np.ndarray, most: int = 6) -> str:
    """The labels of the largest values; the largest of each kind of parameter comes first."""
    size = np.abs(values.astype(float))
    order = np.argsort(-size, kind="stable")
    large = labels[order[size[order] >= 0.1 * size.max()]]
    repeated = pd.Index([label.split(",")[0] for label in large]).duplicated()
    named = [*large[~repeated], *large[repeated]][:most]
    return "; ".join(named) + (f" and {len(large) - most} more" if len(large) > most else "")


def undetermined(free: pd.DataFrame, log_errors: np.ndarray) -> list[str]:
    """A stock's scale that is uncertain by a factor of e^10 is not estimated in any useful sense."""
    vague = free.block.isin(blocks_with("sets_scale")).to_numpy() & (log_errors > 10)
    return [f"the data do not determine {name_largest(free.index, log_errors * vague)}"] if vague.any() else []
