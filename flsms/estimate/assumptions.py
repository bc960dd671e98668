"""The uncertainty that comes from what a fit assumes, and does not estimate."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from flsms.engine.summary import SSB
from flsms.estimate.transform import Objective, ParameterTransform
from flsms.estimate.uncertainty import Curvature
from flsms.model.build import Assumption
from flsms.model.differences import forward_difference
from flsms.model.evaluator import Evaluator, split_summary
from flsms.model.problem import Problem
from flsms.model.results import Z95
from flsms.objects.notices import name_years

_STEP = 1e-5  # of a difference, in standard deviations
_LEAST_KEPT = 0.1  # neighbours that undo more than the rest are themselves undetermined


def assumed_shifts(problem: Problem, transform: ParameterTransform, found: Curvature) -> tuple[np.ndarray, np.ndarray]:
    """How the estimates would move if each assumption were off by one standard deviation, and all were refitted.

    That deviation is as large as the assumed F itself, since the fishery may well have been closed.
    Returns the moves of the free variables and of the summary, each with a row for each assumption. The fit
    itself may not move an assumption: it would use the freedom to absorb misfit.
    """
    theta = transform.theta(found.x)
    outputs = partial(_outputs, problem, transform, found)
    at_optimum = outputs(theta)
    free = found.free.size
    moves = np.empty((len(problem.assumptions), free))
    changes = np.empty((len(problem.assumptions), at_optimum.size - free))
    for row, assumption in enumerate(problem.assumptions):
        slope = forward_difference(outputs, theta, at_optimum, assumption.shifts, _STEP, assumption.effects(theta))
        move = -found.solve(slope[:free])
        scale = 1 / _share_kept(assumption, transform, found, move)
        moves[row] = scale * move
        changes[row] = scale * (slope[free:] + move @ found.jacobian)
    return moves, changes


def _share_kept(assumption: Assumption, transform: ParameterTransform, found: Curvature, move: np.ndarray) -> float:
    """How much of a shift is left once the neighbouring years, which the assumed ones follow, have adjusted."""

    def assumed(x: np.ndarray) -> float:
        return assumption.effects(transform.theta(x)).sum()

    before = assumed(found.x)
    slope = forward_difference(assumed, found.x, before, found.free, _STEP, move)
    return max(1 + slope / before, _LEAST_KEPT)


def undetermined_stocks(problem: Problem, theta: np.ndarray, changes: np.ndarray) -> Iterator[str]:
    """The stocks and years whose SSB the assumptions alone leave uncertain by more than a factor of 2."""
    evaluator = Evaluator(problem.tables)
    evaluator(theta)
    ssb = evaluator.work.ssb.reshape(len(problem.grid.species), -1)
    spread = split_summary(problem.summary, np.linalg.norm(changes, axis=0))[0][SSB]
    for name, relative in zip(problem.grid.species, spread / ssb, strict=True):
        if (years := Z95 * relative > np.log(2)).any():
            yield (
                f"the data do not determine the SSB of {name} in {name_years(problem.grid.years[years])}: "
                "it rests on the F that is assumed for years without catches"
            )


def _outputs(problem: Problem, transform: ParameterTransform, found: Curvature, theta: np.ndarray) -> np.ndarray:
    """The free variables' gradient and then the summary, at the optimum, with the constants of `theta`."""
    objective = Objective(problem.tables, transform.with_constants(theta))
    gradient = objective(found.x)[1]
    return np.concatenate([gradient[found.free], objective.evaluator.summary(problem.summary)])
