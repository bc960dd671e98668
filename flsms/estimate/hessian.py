"""Second derivatives, as forward differences of the exact gradient."""

from functools import partial

import numpy as np

from flsms.engine.objective import Tables
from flsms.engine.summary import Summary
from flsms.estimate.monitor import Monitor
from flsms.estimate.threads import share_out
from flsms.estimate.transform import Objective, ParameterTransform
from flsms.model.differences import forward_difference

# The gradient is good to about 1e-14 of its terms, so this step balances rounding against truncation.
STEP = 2.0**-23
_BATCH = 8


def differences(
    tables: Tables,
    transform: ParameterTransform,
    x: np.ndarray,
    moves: list[np.ndarray],
    monitor: Monitor,
    summary: Summary | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """For each move, a set of variables raised together: the slope of the gradient, and of the summary."""
    objectives = [Objective(tables, transform) for _ in range(monitor.threads)]

    def outputs(worker: int, at: np.ndarray) -> np.ndarray:
        gradient = objectives[worker](at)[1]
        if summary is None:
            return gradient
        return np.concatenate([gradient, objectives[worker].evaluator.summary(summary)])

    at_x = outputs(0, x)
    of_gradient = np.empty((len(moves), x.size))
    # Single precision is ample for a Jacobian that only gives standard errors, and halves its size.
    of_summary = np.empty((len(moves), at_x.size - x.size), np.float32)

    def fill(worker: int, first: int) -> None:
        for row, move in enumerate(moves[first : first + _BATCH], first):
            slope = forward_difference(partial(outputs, worker), x, at_x, move, STEP)
            of_gradient[row] = slope[: x.size]
            of_summary[row] = slope[x.size :]
        monitor.differenced(min(_BATCH, len(moves) - first))

    share_out(fill, range(0, len(moves), _BATCH), monitor.threads)
    return of_gradient, of_summary


def block_hessians(
    tables: Tables, transform: ParameterTransform, x: np.ndarray, blocks: list[np.ndarray], monitor: Monitor
) -> list[np.ndarray]:
    """The Hessians of blocks that do not interact in `tables`, so that one evaluation serves them all."""
    longest = max((block.size for block in blocks), default=0)
    moves = [np.array([block[i] for block in blocks if i < block.size]) for i in range(longest)]
    slopes = differences(tables, transform, x, moves, monitor)[0]
    return [symmetric(slopes[: block.size, block]) for block in blocks]


def symmetric(matrix: np.ndarray) -> np.ndarray:
    both = matrix + matrix.T
    both *= 0.5
    return both
