"""The posterior density, in coordinates where it is close to a standard normal.

Three changes of variable lead from the sampler's z to the parameters: u = centre + root z is unbounded; x is u
squeezed within the bounds; and the parameters follow from x as they do for the optimiser. The prior is flat in x.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, cho_solve, cholesky, solve_triangular
from scipy.special import expit

from flsms.engine.objective import Tables
from flsms.estimate.hessian import symmetric
from flsms.estimate.threads import share_out
from flsms.estimate.transform import Objective, ParameterTransform
from flsms.model.differences import forward_difference

_STEP = 1e-6  # of a difference; this Hessian only scales the sampler's steps


class Box:
    """From unbounded u to x within its bounds: logistic between two, and exponential from one."""

    def __init__(self, lower: np.ndarray, upper: np.ndarray) -> None:
        self.lower = lower
        self.upper = upper
        low = np.isfinite(lower)
        high = np.isfinite(upper)
        self._two = np.flatnonzero(low & high)
        self._one = np.flatnonzero(low != high)
        self._from = lower[self._two]
        self._width = upper[self._two] - lower[self._two]
        self._edge = np.where(low, lower, upper)[self._one]
        self._sign = np.where(low, 1.0, -1.0)[self._one]

    def __call__(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """x, its slope in u, and the slope of ln |that slope|."""
        x = u.copy()
        slope = np.ones(u.size)
        bend = np.zeros(u.size)
        two = u[self._two]
        share = expit(two)
        rest = expit(-two)
        x[self._two] = self._from + self._width * share
        slope[self._two] = self._width * share * rest
        bend[self._two] = rest - share
        if self._one.size:
            distance = self._sign * np.exp(u[self._one])
            x[self._one] = self._edge + distance
            slope[self._one] = distance
            bend[self._one] = 1.0
        return x, slope, bend

    def inverse(self, x: np.ndarray) -> np.ndarray:
        u = x.copy()
        inside = x[self._two] - self._from
        u[self._two] = np.log(inside / (self._width - inside))
        u[self._one] = np.log(self._sign * (x[self._one] - self._edge))
        return u


@dataclass
class Posterior:
    tables: Tables
    transform: ParameterTransform
    box: Box
    centre: np.ndarray
    root: np.ndarray  # single precision halves the time of its products, and any fixed matrix is valid

    def u(self, z: np.ndarray) -> np.ndarray:
        return self.centre + self.root @ z.astype(np.float32)

    def theta(self, z: np.ndarray) -> np.ndarray:
        return self.transform.theta(self.box(self.u(z))[0])

    def log_density(self, objective_function: Objective, z: np.ndarray) -> tuple[float, np.ndarray]:
        """With its gradient. Each thread brings its own `objective`."""
        with np.errstate(all="ignore"):
            x, slope, bend = self.box(self.u(z))
            objective, gradient = objective_function(x)
            by_z = (bend - gradient * slope).astype(np.float32) @ self.root
            return float(np.log(np.abs(slope)).sum() - objective), by_z.astype(float)


def whitened(tables: Tables, transform: ParameterTransform, x: np.ndarray, threads: int) -> Posterior:
    """The posterior around the optimum x, scaled by the Hessian there."""
    box = Box(transform.lower, transform.upper)
    gradient, hessian = _derivatives(tables, transform, x, threads)
    mode, factor = _mode_within(box, x, gradient, hessian)
    centre = box.inverse(mode)
    root = solve_triangular(factor, np.eye(x.size), lower=True).T / box(centre)[1][:, None]
    return Posterior(tables, transform, box, centre, np.ascontiguousarray(root, np.float32))


def _derivatives(
    tables: Tables, transform: ParameterTransform, x: np.ndarray, threads: int
) -> tuple[np.ndarray, np.ndarray]:
    """A fit's covariance would not do: it lacks the parameters on bounds, and may be absent."""
    objectives = [Objective(tables, transform) for _ in range(threads)]
    gradient = objectives[0](x)[1]
    slopes = np.empty((x.size, x.size))

    def fill(worker: int, row: int) -> None:
        slopes[row] = forward_difference(lambda at: objectives[worker](at)[1], x, gradient, row, _STEP)

    share_out(fill, range(x.size), threads)
    return gradient, symmetric(slopes)


def _mode_within(
    box: Box, start: np.ndarray, gradient: np.ndarray, hessian: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mode in u if the objective is quadratic in x; and there, the Cholesky factor of the curvature in x.

    The Jacobian of the box is a logarithmic barrier, which keeps this mode off the bounds.
    """
    margin = np.minimum((box.upper - box.lower) / 4, 1 / (1 + np.abs(gradient) + np.abs(hessian.diagonal()) ** 0.5))
    x = start.clip(box.lower + margin, box.upper - margin)
    for _ in range(30):
        below = 1 / (x - box.lower)
        above = 1 / (box.upper - x)
        factor = _factor(hessian + np.diag(below**2 + above**2))
        slope = gradient + hessian @ (x - start) - below + above
        step = -cho_solve((factor, True), slope)
        if -slope @ step < 0.01:
            break
        x = x + step / max(1.0, 2 * np.maximum(-step * below, step * above).max())
    return x, factor


def _factor(matrix: np.ndarray) -> np.ndarray:
    """A parameter on a bound, or on a corner, can leave the curvature indefinite."""
    try:
        return cholesky(matrix, lower=True)
    except LinAlgError:
        values, vectors = np.linalg.eigh(matrix)
        return cholesky((vectors * np.abs(values).clip(min=0.1)) @ vectors.T, lower=True)
