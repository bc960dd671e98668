"""The uncertainty that comes from what a fit assumes, and does not estimate."""

from collections.abc import Callable, Iterator

import numpy as np

from flsms.engine.summary import SSB
from flsms.estimate.threads import share_out
from flsms.estimate.transform import ParameterTransform
from flsms.estimate.uncertainty import Curvature
from flsms.model.build import Assumption
from flsms.model.differences import central_difference, forward_difference
from flsms.model.evaluator import Evaluator, split_summary
from flsms.model.problem import Problem
from flsms.model.results import Z95
from flsms.objects.notices import name_years

_STEP = 1e-5  # of a difference, in standard deviations
_PREDATOR_STEP = 1e-3  # central, since the vulnerabilities undo most of a shift, which magnifies any error
_LEAST_KEPT = 0.1  # neighbours that undo more than the rest are themselves undetermined


# The gradient of the free variables and then the summary, as a function of theta.
Outputs = Callable[[np.ndarray], np.ndarray]


def predator_shifts(
    problem: Problem, theta: np.ndarray, outputs: Outputs, found: Curvature, threads: int
) -> tuple[np.ndarray, np.ndarray]:
    """As `assumed_shifts`, for each independent error in the predators' numbers and rations."""
    errors = [(factors.places, row) for factors in problem.uncertain for row in _fewest_rows(factors.root)]
    slopes = np.empty((len(errors), found.free.size + found.jacobian.shape[1]))

    def fill(_: int, row: int) -> None:
        places, direction = errors[row]
        slopes[row] = central_difference(outputs, theta, places, _PREDATOR_STEP, direction)

    share_out(fill, range(len(errors)), threads)
    assert found.root is not None
    moves = -(slopes[:, : found.free.size] @ found.root.T) @ found.root
    return moves, slopes[:, found.free.size :] + moves @ found.jacobian


def _fewest_rows(root: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.qr(root, mode="r")) if len(root) > root.shape[1] else root


def assumed_shifts(
    problem: Problem, transform: ParameterTransform, outputs: Outputs, found: Curvature
) -> tuple[np.ndarray, np.ndarray]:
    """How the estimates would move if each assumption were off by one standard deviation, and all were refitted.

    That deviation is as large as the assumed F itself, since the fishery may well have been closed.
    Returns the moves of the free variables and of the summary, each with a row for each assumption. The fit
    itself may not move an assumption: it would use the freedom to absorb misfit.
    """
    theta = transform.theta(found.x)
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
