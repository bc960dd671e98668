"""What limited-memory BFGS remembers of its steps."""

from collections.abc import Callable

import numpy as np

from flsms.engine.quasi_newton import project

_PAIRS = 150


class Memory:
    def __init__(self, size: int) -> None:
        self._steps, self._changes = np.empty((2, _PAIRS, size))
        self._scale = np.empty(_PAIRS)
        self._rows: list[int] = []  # oldest first

    def __bool__(self) -> bool:
        return bool(self._rows)

    def clear(self) -> None:
        self._rows = []

    def add(self, step: np.ndarray, change: np.ndarray) -> None:
        """Remember a step and the change in the gradient, if they show upward curvature."""
        curvature = step @ change
        if curvature > 1e-8 * (np.abs(step) @ np.abs(change)):
            row = self._rows.pop(0) if len(self._rows) == _PAIRS else len(self._rows)
            self._steps[row] = step
            self._changes[row] = change
            self._scale[row] = 1 / curvature
            self._rows.append(row)

    def restrict(self, free: np.ndarray) -> None:
        pairs = zip(self._steps[self._rows] * free, self._changes[self._rows] * free, strict=True)
        self.clear()
        for step, change in pairs:
            self.add(step, change)

    def direction(self, gradient: np.ndarray, precondition: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        vector = -gradient
        order = np.array(self._rows, np.int64)
        weights = np.zeros(_PAIRS)
        project(vector, self._steps, self._changes, order[::-1].copy(), self._scale, weights)
        vector = precondition(vector)
        if self._rows:
            # Scale the preconditioner to the curvature last seen, so that whole steps are nearly always taken.
            change = self._changes[self._rows[-1]]
            vector /= self._scale[self._rows[-1]] * (change @ precondition(change))
        project(vector, self._changes, self._steps, order, self._scale, weights)
        return vector
