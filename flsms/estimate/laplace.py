"""The Laplace approximation to the marginal likelihood, and its gradient, from the engine's gradient alone.

With states u, their predictions mu, the process covariance V and multipliers l, the most likely states are the saddle
point of

    L = observation terms + l' (mu - u) - l' V l / 2.

If K is the Hessian of L in u and l, the marginal is L + ln |det K| / 2 there. This equals the usual formula, but needs
no inverse of V, so a variance may be small or 0, and states with and without process error can be mixed.
"""

import math
from typing import NamedTuple

import numpy as np

from flsms.estimate.linearised import Differences, Linearised
from flsms.estimate.process_noise import ProcessNoise
from flsms.estimate.tasks import stop_if_cancelled
from flsms.model.state_space import StateSpace

_TOLERANCE = 1e-9  # of a step in the states
_ROUNDING = 1e-7  # a step this small that does not shrink is rounding error
_MULTIPLIER_SCALE = 1e-3  # multipliers are about residuals over variances, and so this much larger than states
_LONGEST_STEP = 1.5
_MOST_STEPS = 300
_SPREAD_STEP = 0.005  # of a second difference, in standard deviations of the states
_LARGEST_ERROR = 3e-3  # of a bound on their error, which is some ten times the real one
_ADJOINT_STEP = 1e-5


class Iterate(NamedTuple):
    theta: np.ndarray
    engine_value: float
    engine_gradient: np.ndarray
    residuals: np.ndarray  # [states or multipliers, year, state]: the derivatives of L
    cost: float  # the observation terms, and those of the process errors that the multipliers imply


class Solution(NamedTuple):
    """The marginal at some parameters. `theta` has the most likely states and their multipliers."""

    theta: np.ndarray
    value: float
    gradient: np.ndarray
    linearised: Linearised


class Laplace:
    """Use one in each thread."""

    def __init__(self, space: StateSpace, threads: int = 1) -> None:
        self.space = space
        self.places = np.stack([space.states, space.multipliers[:-1]])
        self._differences = Differences(space, threads)
        self.evaluator = self._differences.evaluators[0]

    def solve(self, theta: np.ndarray, near: Solution | None = None) -> Solution | None:
        """At the parameters of a problem's `theta`. None if the states have no optimum that can be found.

        The search starts from the states of `near`, or else from those in `theta`.
        """
        if near is None:
            longer = self.space.extended(theta)
        else:
            longer = near.theta.copy()
            longer[: theta.size] = theta
            longer[self.places] = near.theta[self.places]
        noise = ProcessNoise(self.space, longer)
        at = self._most_likely(self.look(longer, noise), noise, near and near.linearised)
        exact = at and Linearised.of(*self._differences.slopes(at.theta), noise, self.space.flat)
        if at is None or exact is None:
            return None
        value = at.cost + (at.theta[self.places[1]] * at.residuals[1]).sum() + exact.log_det / 2 + self.space.constant
        try:
            # Judged by `near`, so that all the gradients of one difference are computed in the same way.
            stiff = _is_stiff(exact if near is None else near.linearised)
            return Solution(at.theta, value, self._gradient(at, noise, exact, stiff), exact)
        except np.linalg.LinAlgError:
            return None

    def look(self, theta: np.ndarray, noise: ProcessNoise) -> Iterate:
        value, gradient = self.evaluator(theta)
        states, multipliers = theta[self.places]
        slopes, predictions = gradient[self.places]
        errors = noise.times(multipliers)
        residuals = np.stack([slopes - multipliers, np.where(self.space.flat, 0.0, predictions - states - errors)])
        return Iterate(theta, value, gradient, residuals, value + (multipliers * (errors / 2 - predictions)).sum())

    def _moved(self, theta: np.ndarray, step: np.ndarray) -> np.ndarray:
        moved = theta.copy()
        moved[self.places] += step
        return moved

    def _most_likely(self, at: Iterate, noise: ProcessNoise, linearised: Linearised | None) -> Iterate | None:
        """Newton's method, which keeps its second derivatives for as long as that is the cheaper way."""
        step = None
        for _ in range(_MOST_STEPS):
            stop_if_cancelled()
            fresh = linearised is None
            linearised = linearised or self._convex(at, noise)
            if linearised is None:
                return None
            step = linearised.step(at.residuals) if step is None or fresh else step
            size = _size(step)
            if size < _LONGEST_STEP:
                trial = self.look(self._moved(at.theta, step), noise)
                if size < _TOLERANCE:
                    return trial
                following = linearised.step(trial.residuals)
                rate = _size(following) / size
                if rate < 0.7:
                    at = trial
                    step = following
                    linearised = linearised if self._worth_keeping(size * rate, rate) else None
                    continue
                if size < _ROUNDING and (fresh or size < 10 * _TOLERANCE):
                    return trial
            if fresh and (at := self._damped(at, step, noise)) is None:  # type: ignore[assignment]
                return None
            linearised = None
        return None

    def _worth_keeping(self, size: float, rate: float) -> bool:
        """New second derivatives cost about as much as a step for every other state."""
        return size * rate ** (6 + self.places.shape[2] // 2) < _TOLERANCE

    def _convex(self, at: Iterate, noise: ProcessNoise) -> Linearised | None:
        """Far from the optimum the Hessian can be indefinite, and then gets a ridge."""
        if not (math.isfinite(at.cost) and np.isfinite(at.residuals).all()):
            return None
        w, a = self._differences.slopes(at.theta)
        for ridge in (0.0, *4.0 ** np.arange(-1, 12)):
            if found := Linearised.of(w + ridge * np.eye(w.shape[1]), a, noise, self.space.flat):
                return found
        return None

    def _damped(self, at: Iterate, step: np.ndarray, noise: ProcessNoise) -> Iterate | None:
        """Shorten a step until it lowers the cost plus a penalty on the gaps in the transitions."""
        multipliers = at.theta[self.places[1]]
        weights = 1.1 * np.maximum(np.abs(multipliers), np.abs(multipliers + step[1]))

        def merit(point: Iterate) -> float:
            return point.cost + (weights * np.abs(point.residuals[1])).sum()

        before = merit(at)
        length = _LONGEST_STEP / max(np.abs(step[0]).max(), _LONGEST_STEP)
        for _ in range(20):
            trial = self.look(self._moved(at.theta, length * step), noise)
            if merit(trial) < before + 1e-12 * abs(before):
                return trial
            length /= 2
        return None

    def _determinant_gradient(self, at: Iterate, linearised: Linearised, stiff: bool) -> np.ndarray:
        """That of ln |det K| / 2, with the states held."""
        roots = linearised.roots()
        directions = np.concatenate([roots, linearised.spread[1] @ roots], axis=1).transpose(2, 0, 1).copy()

        def by_differences(step: float) -> np.ndarray:
            return self._differences.second(at.theta, at.engine_gradient, step * directions) / (2 * step**2)

        found = by_differences(_SPREAD_STEP)
        return (4 * found - by_differences(2 * _SPREAD_STEP)) / 3 if stiff else found

    def _gradient(self, at: Iterate, noise: ProcessNoise, linearised: Linearised, stiff: bool) -> np.ndarray:
        """That of L, that of the determinant with the states held, and what the move of the states adds to it."""
        of_determinant = self._determinant_gradient(at, linearised, stiff)
        adjoint = linearised.step(at.residuals + of_determinant[self.places])
        length = _ADJOINT_STEP / max(_size(adjoint), _ADJOINT_STEP)
        ahead, behind = (self.evaluator(self._moved(at.theta, sign * length * adjoint))[1] for sign in (1, -1))
        multipliers = at.theta[self.places[1]]
        outer = multipliers[:, :, None] * (multipliers / 2 + adjoint[1])[:, None, :]
        p = linearised.p
        by_variances = (p - p @ linearised.spread[0] @ p - outer - outer.swapaxes(1, 2)) / 2
        gradient = at.engine_gradient + of_determinant + (ahead - behind) / (2 * length) + noise.gradient(by_variances)
        gradient[self.places] = 0.0
        return gradient


def _is_stiff(linearised: Linearised) -> bool:
    """Whether second differences need Richardson's extrapolation, as where precise data meet vague states."""
    error = (_SPREAD_STEP * linearised.spread[0].max((1, 2))) ** 2 * linearised.p.max((1, 2))
    return bool(error.max() > _LARGEST_ERROR)


def _size(step: np.ndarray) -> float:
    states, multipliers = np.abs(step).max((1, 2))
    return float(np.maximum(states, _MULTIPLIER_SCALE * multipliers))
