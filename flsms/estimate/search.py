"""Limited-memory BFGS within bounds, preconditioned by Hessians.

scipy's L-BFGS-B takes no preconditioner, and a change of variables would turn its bounds into general
constraints. Without one, these problems need thousands of evaluations.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flsms.estimate.monitor import Monitor
from flsms.estimate.preconditioner import Preconditioner
from flsms.estimate.space import Target

_MEMORY = 40
_LONGEST_STEP = 2.0
_Pair = tuple[np.ndarray, np.ndarray, float]


class Point(NamedTuple):
    x: np.ndarray
    value: float
    gradient: np.ndarray

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.value) and np.isfinite(self.gradient).all())


def steepness(target: Target, point: Point) -> float:
    """The largest gradient of a variable that can move."""
    return float(np.abs(point.gradient[~target.space.pressed(point.x, point.gradient)]).max(initial=0.0))


def minimise(
    target: Target,
    point: Point,
    precondition: Callable[[Point, np.ndarray], Preconditioner],
    monitor: Monitor,
    *,
    tolerance: float,
    steps: int,
    rounds: int,
) -> Point:
    """Until the steepness is within `tolerance`: up to `rounds` times, a new preconditioner and `steps` steps."""
    for _ in range(rounds):
        if steepness(target, point) <= tolerance or monitor.exhausted:
            break
        free, before = target.movable(point.x, point.gradient), point
        point = descend(target, point, free, precondition(point, free), monitor, tolerance, steps)
        if point is before:
            break
        steps += steps // 2
    return point


def descend(
    target: Target,
    point: Point,
    free: np.ndarray,
    precondition: Preconditioner,
    monitor: Monitor,
    tolerance: float,
    steps: int,
) -> Point:
    """Take steps in the `free` variables. One that reaches a bound is held there."""
    space, pairs = target.space, deque[_Pair](maxlen=_MEMORY)
    for _ in range(steps):
        direction = _direction(point.gradient * free, pairs, precondition)
        while (
            held := free & (((point.x <= space.lower) & (direction < 0)) | ((point.x >= space.upper) & (direction > 0)))
        ).any():
            free = free & ~held
            precondition.hold(held)
            pairs = deque(filter(None, (_pair(s * free, y * free) for s, y, _ in pairs)), _MEMORY)
            direction = _direction(point.gradient * free, pairs, precondition)
        if np.abs(point.gradient * free).max() <= tolerance:
            break
        better = _line_search(target, point, direction, monitor)
        if better is None and not pairs:
            break
        if better is None:
            pairs.clear()
            continue
        pairs.extend(filter(None, [_pair(better.x - point.x, (better.gradient - point.gradient) * free)]))
        point = better
    return point


def _pair(step: np.ndarray, change: np.ndarray) -> _Pair | None:
    curvature = step @ change
    return (step, change, 1 / curvature) if curvature > 1e-8 * (np.abs(step) @ np.abs(change)) else None


def _direction(gradient: np.ndarray, pairs: deque[_Pair], precondition: Preconditioner) -> np.ndarray:
    weights = []
    for step, change, inverse_curvature in reversed(pairs):
        weights.append(inverse_curvature * (step @ gradient))
        gradient = gradient - weights[-1] * change
    direction = precondition(gradient)
    for step, change, inverse_curvature in pairs:
        direction += (weights.pop() - inverse_curvature * (change @ direction)) * step
    return -direction


def _line_search(target: Target, point: Point, direction: np.ndarray, monitor: Monitor) -> Point | None:
    """Backtrack along the projected path. Where the fall is lost in rounding, the slope decides."""
    space, noise = target.space, 1e-12 * (1000 + abs(point.value))
    length = _LONGEST_STEP / max(np.abs(direction).max(), _LONGEST_STEP)
    for _ in range(25):
        if monitor.exhausted:
            break
        x = np.clip(point.x + length * direction, space.lower, space.upper)
        trial, step = Point(x, *target(x)), x - point.x
        monitor.searched(min(point.value, trial.value))
        slope, rise = point.gradient @ step, trial.value - point.value
        if not (trial.finite and slope < 0):
            length *= 0.25
            continue
        if abs(rise) < noise:
            rise = (slope + trial.gradient @ step) / 2
        if rise <= 1e-4 * slope:
            return trial
        length *= min(max(-slope / (2 * (rise - slope)), 0.1), 0.5)
    return None
