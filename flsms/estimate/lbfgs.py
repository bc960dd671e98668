"""Limited-memory BFGS within bounds, preconditioned by Hessians.

scipy's L-BFGS-B takes no preconditioner, and a change of variables would turn its bounds into general
constraints. It reaches the same optima, but the last stage of a fit takes 6 to 7 times as long for the Baltic, and
1.3 to 2.7 times for the North Sea. The last Newton steps, on the full Hessian, are taken here too.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flsms.estimate.lbfgs_memory import Memory
from flsms.estimate.monitor import Monitor
from flsms.estimate.preconditioner import Preconditioner
from flsms.estimate.transform import Objective

_LONGEST_STEP = 2.0


class Point(NamedTuple):
    x: np.ndarray
    value: float
    gradient: np.ndarray

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.value) and np.isfinite(self.gradient).all())


def largest_gradient(objective: Objective, point: Point) -> float:
    """The largest gradient of a variable that can move."""
    return float(np.abs(point.gradient[~objective.transform.pressed(point.x, point.gradient)]).max(initial=0.0))


class SearchBudget(NamedTuple):
    tolerance: float  # of the largest_gradient
    steps: int  # of the first round; later ones are longer
    rounds: int  # each with a new preconditioner


def minimise(
    objective: Objective,
    point: Point,
    precondition: Callable[[Point, np.ndarray], Preconditioner],
    monitor: Monitor,
    budget: SearchBudget,
) -> Point:
    tolerance, steps, rounds = budget
    for _ in range(rounds):
        if largest_gradient(objective, point) <= tolerance or monitor.exhausted:
            break
        free = ~objective.idle(point.x, point.gradient)
        before = point
        point = descend(objective, point, free, precondition(point, free), monitor, tolerance, steps)
        if point is before:
            break
        steps += steps // 2
    return point


def descend(
    objective: Objective,
    point: Point,
    among: np.ndarray,
    precondition: Preconditioner,
    monitor: Monitor,
    tolerance: float,
    steps: int,
) -> Point:
    """Take steps in the variables `among`. One that reaches a bound is held until its gradient outgrows the rest."""
    transform = objective.transform
    memory = Memory(point.x.size)
    free = among & ~transform.pressed(point.x, point.gradient)
    precondition.restrict(free)
    for _ in range(steps):
        slope = np.abs(point.gradient) * (among & ~transform.pressed(point.x, point.gradient))
        if slope.max() <= tolerance:
            break
        if (released := slope > 2 * slope[free].max(initial=0.0)).any():
            free = free | released
            precondition.restrict(free)
        direction = memory.direction(point.gradient * free, precondition)
        while (held := free & transform.pressed(point.x, -direction)).any():
            free = free & ~held
            precondition.restrict(free)
            memory.restrict(free)
            direction = memory.direction(point.gradient * free, precondition)
        better = _line_search(objective, point, direction, monitor)
        if better is None and not memory:
            break
        if better is None:
            memory.clear()
            continue
        memory.add(better.x - point.x, (better.gradient - point.gradient) * free)
        point = better
    return point


def _line_search(objective: Objective, point: Point, direction: np.ndarray, monitor: Monitor) -> Point | None:
    """Backtrack along the projected path. Where the fall is lost in rounding, the slope decides."""
    transform = objective.transform
    noise = objective.noise * (1000 + abs(point.value))
    length = _LONGEST_STEP / max(np.abs(direction).max(), _LONGEST_STEP)
    for _ in range(25):
        if monitor.exhausted:
            break
        x = np.clip(point.x + length * direction, transform.lower, transform.upper)
        trial = Point(x, *objective(x))
        step = x - point.x
        monitor.searched(min(point.value, trial.value))
        slope = point.gradient @ step
        rise = trial.value - point.value
        if not (trial.finite and slope < 0):
            length *= 0.25
            continue
        if abs(rise) < noise:
            rise = (slope + trial.gradient @ step) / 2
        if rise <= 1e-4 * slope:
            return trial
        length *= min(max(-slope / (2 * (rise - slope)), 0.1), 0.5)
    return None
