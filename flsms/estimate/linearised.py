"""A state-space model near one point: its second derivatives in the states, and what follows from them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from flsms.engine import riccati
from flsms.engine.sweeps import difference_gradient
from flsms.estimate.process_noise import ProcessNoise
from flsms.estimate.threads import share_out
from flsms.model.evaluator import Evaluator
from flsms.model.state_space import StateSpace

_STEP = 2e-5  # of a central difference in a state; truncation and rounding then both stay near 1e-10
_BATCH = 24  # directions at most. The batches do not depend on the threads, so nor does the rounding of their sum.
_JITTER = 1e-13  # lets Cholesky's method factor a covariance in which some states follow exactly


@dataclass
class Linearised:
    """See `flsms.engine.riccati` for the letters."""

    a: np.ndarray
    p: np.ndarray
    s: np.ndarray
    log_det: float

    @classmethod
    def of(cls, w: np.ndarray, a: np.ndarray, noise: ProcessNoise, flat: np.ndarray) -> Self | None:
        """None if the Hessian in the states is not positive definite."""
        try:
            found = cls(a, *riccati.factorise(w, a, noise.roots(), 1.0 - flat))
        except np.linalg.LinAlgError:
            return None
        return found if np.isfinite(found.log_det) else None

    def step(self, residuals: np.ndarray) -> np.ndarray:
        """The Newton step of [states or multipliers, year, state, ...] that cancels these derivatives in them."""
        step = residuals.reshape(*residuals.shape[:3], -1).copy()
        riccati.newton_step(self.a, self.p, self.s, step[0], step[1])
        return step.reshape(residuals.shape)

    @cached_property
    def spread(self) -> tuple[np.ndarray, np.ndarray]:
        """The covariance of each year's states, and how the next year's multipliers follow them."""
        return riccati.covariances(self.a, self.p, self.s)

    def following(self) -> np.ndarray:
        """From the second year on: how a year's states follow those of the year before, given the data."""
        a = self.a[:-1]
        return a - self.s[1:] @ self.p[1:] @ a

    def roots(self) -> np.ndarray:
        """L with L L' the covariance of each year's states."""
        return semidefinite_roots(self.spread[0])


def semidefinite_roots(covariances: np.ndarray) -> np.ndarray:
    jitter = _JITTER * (1 + covariances.max((1, 2), keepdims=True))
    return np.linalg.cholesky(covariances + jitter * np.eye(covariances.shape[1]))


class Differences:
    """Differences of the engine's gradient in the states of all years at once."""

    def __init__(self, space: StateSpace, threads: int) -> None:
        self._places = np.c_[space.states, space.multipliers[1:]].astype(np.uint32)
        years, size = space.states.shape
        self._batches = [slice(b[0], b[-1] + 1) for b in np.array_split(np.arange(size), -(-size // _BATCH))]
        self.evaluators = [Evaluator(space.tables) for _ in range(min(threads, len(self._batches)))]
        self._axes = np.repeat(_STEP * np.eye(size, 2 * size)[:, None], years, axis=1)

    def slopes(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """W and A."""
        size = len(self._axes)
        first = self._along(theta, np.zeros(theta.size), self._axes)[0].transpose(1, 2, 0)
        w = first[:, :size]
        return np.ascontiguousarray(w + w.swapaxes(1, 2)) / (2 * _STEP), np.ascontiguousarray(first[:, size:]) / _STEP

    def second(self, theta: np.ndarray, gradient: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """The sum of the gradient's second differences along [direction, year, state or next multiplier]."""
        return self._along(theta, gradient, directions)[1].sum(0)

    def _along(self, theta: np.ndarray, gradient: np.ndarray, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        first = np.zeros(directions.shape)
        second = np.zeros((len(self._batches), theta.size))

        def run(worker: int, b: int) -> None:
            evaluator = self.evaluators[worker]
            batch = self._batches[b]
            scratch = np.tile(gradient, (3, 1))
            arguments = (evaluator.tables, evaluator.work, scratch, first[batch], second[b])
            difference_gradient(theta, self._places, directions[batch], *arguments)

        share_out(run, range(len(self._batches)), len(self.evaluators))
        return first, second
