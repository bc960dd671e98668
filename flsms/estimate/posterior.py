"""The posterior density, in coordinates where it is close to a standard normal.

Three changes of variable lead from the sampler's z to the parameters: u = centre + root z is unbounded; x is u
squeezed within the bounds; and the parameters follow from x as they do for the optimiser. The prior is flat in x.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, cho_solve, cholesky, solve_triangular
from scipy.special import expit

from flsms.engine.objective import Tables
from flsms.estimate.space import Space, Target
from flsms.estimate.threads import share_out

_STEP = 1e-6


class Box:
    """From unbounded u to x within its bounds: logistic between two, and exponential from one."""

    def __init__(self, lower: np.ndarray, upper: np.ndarray) -> None:
        self.lower, self.upper = lower, upper
        low, high = np.isfinite(lower), np.isfinite(upper)
        self._two, self._one = np.flatnonzero(low & high), np.flatnonzero(low != high)
        self._from, self._width = lower[self._two], upper[self._two] - lower[self._two]
        self._edge, self._sign = np.where(low, lower, upper)[self._one], np.where(low, 1.0, -1.0)[self._one]

    def __call__(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """x, its slope in u, and the slope of ln |that slope|."""
        x, slope, bend = u.copy(), np.ones(u.size), np.zeros(u.size)
        two = u[self._two]
        share, rest = expit(two), expit(-two)
        x[self._two], slope[self._two] = self._from + self._width * share, self._width * share * rest
        bend[self._two] = rest - share
        if self._one.size:
            distance = self._sign * np.exp(u[self._one])
            x[self._one], slope[self._one], bend[self._one] = self._edge + distance, distance, 1.0
        return x, slope, bend

    def inverse(self, x: np.ndarray) -> np.ndarray:
        u, inside = x.copy(), x[self._two] - self._from
        u[self._two] = np.log(inside / (self._width - inside))
        u[self._one] = np.log(self._sign * (x[self._one] - self._edge))
        return u


@dataclass
class Posterior:
    tables: Tables
    space: Space
    box: Box
    centre: np.ndarray
    root: np.ndarray  # single precision halves the time of its products, and any fixed matrix is valid

    def u(self, z: np.ndarray) -> np.ndarray:
        return self.centre + self.root @ z.astype(np.float32)

    def theta(self, z: np.ndarray) -> np.ndarray:
        return self.space.theta(self.box(self.u(z))[0])

    def log_density(self, target: Target, z: np.ndarray) -> tuple[float, np.ndarray]:
        """With its gradient. Each thread brings its own `target`."""
        with np.errstate(all="ignore"):
            x, slope, bend = self.box(self.u(z))
            objective, gradient = target(x)
            by_z = (bend - gradient * slope).astype(np.float32) @ self.root
            return float(np.log(np.abs(slope)).sum() - objective), by_z.astype(float)


def whitened(tables: Tables, space: Space, x: np.ndarray, threads: int) -> Posterior:
    """The posterior around the optimum x, scaled by the Hessian there."""
    box = Box(space.lower, space.upper)
    gradient, hessian = _derivatives(tables, space, x, threads)
    mode, factor = _mode_within(box, x, gradient, hessian)
    centre = box.inverse(mode)
    root = solve_triangular(factor, np.eye(x.size), lower=True).T / box(centre)[1][:, None]
    return Posterior(tables, space, box, centre, np.ascontiguousarray(root, np.float32))


def _derivatives(tables: Tables, space: Space, x: np.ndarray, threads: int) -> tuple[np.ndarray, np.ndarray]:
    """A fit's covariance would not do: it lacks the parameters on bounds, and may be absent."""
    targets = [Target(tables, space) for _ in range(threads)]
    gradient, slopes = targets[0](x)[1], np.empty((x.size, x.size))

    def fill(worker: int, row: int) -> None:
        moved = x.copy()
        moved[row] += _STEP
        slopes[row] = (targets[worker](moved)[1] - gradient) / _STEP

    share_out(fill, range(x.size), threads)
    return gradient, (slopes + slopes.T) / 2


def _mode_within(
    box: Box, start: np.ndarray, gradient: np.ndarray, hessian: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mode in u if the objective is quadratic in x; and there, the Cholesky factor of the curvature in x.

    The Jacobian of the box is a logarithmic barrier, which keeps this mode off the bounds.
    """
    margin = np.minimum((box.upper - box.lower) / 4, 1 / (1 + np.abs(gradient) + np.abs(hessian.diagonal()) ** 0.5))
    x = start.clip(box.lower + margin, box.upper - margin)
    for _ in range(30):
        below, above = 1 / (x - box.lower), 1 / (box.upper - x)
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
