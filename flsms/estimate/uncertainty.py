"""The full Hessian at the optimum: the last Newton steps, the covariance, and the delta method."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh, lapack

from flsms.estimate.hessian import differences, symmetric
from flsms.estimate.lbfgs import Point
from flsms.estimate.monitor import Monitor
from flsms.estimate.threads import share_out
from flsms.estimate.transform import Objective
from flsms.model.problem import Problem

_TILE = 256


@dataclass
class Curvature:
    """Of the variables `free`, at `x`."""

    x: np.ndarray
    free: np.ndarray
    hessian: np.ndarray
    jacobian: np.ndarray  # [variable, summary quantity]
    root: np.ndarray | None  # lower triangular, with covariance root' root; None if there is no covariance

    def solve(self, vector: np.ndarray) -> np.ndarray:
        assert self.root is not None
        return (self.root @ vector) @ self.root


def curvature(problem: Problem, objective: Objective, point: Point, free: np.ndarray, monitor: Monitor) -> Curvature:
    """With exact corners: a stock on the corner of a hockey stick gets the curvature of one side."""
    rows = np.flatnonzero(free)
    slopes, jacobian = differences(
        problem.tables, objective.transform, point.x, list(rows[:, None]), monitor, problem.summary
    )
    slopes = slopes.take(rows, axis=1)
    hessian = symmetric(slopes)
    del slopes
    return with_root(point.x, rows, hessian, jacobian)


def with_root(x: np.ndarray, rows: np.ndarray, hessian: np.ndarray, jacobian: np.ndarray) -> Curvature:
    factor, failed = lapack.dpotrf(hessian.T, lower=True)
    usable = not failed and np.isfinite(factor.diagonal()).all()
    root = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0] if usable and rows.size else None
    return Curvature(x, rows, hessian, jacobian, root)


def flat_direction(exact: Objective, found: Curvature) -> np.ndarray | None:
    """A direction in which the objective does not curve upwards, in units of each variable's own curvature."""
    scale = np.abs(found.hessian.diagonal()).clip(min=1e-12) ** 0.5
    if found.root is None:
        scaled = np.nan_to_num(found.hessian / scale / scale[:, None])
        return eigh(scaled, subset_by_index=(0, 0))[1][:, 0]
    direction = np.cos(np.arange(scale.size))
    for _ in range(12):
        direction = scale * found.solve(scale * direction)
        size = np.linalg.norm(direction)
        direction /= size
    if size < 1e5:
        return None
    # So little curvature may be rounding error alone. Central differences along the direction tell.
    step = np.zeros(found.x.size)
    length = 1e-4 / np.abs(direction / scale).max()
    step[found.free] = length * direction / scale
    measured = (exact(found.x + step)[1] - exact(found.x - step)[1]) @ step / (2 * length**2)
    return None if measured > max(0.5 / size, 1e-9) else direction


def covariance_and_errors(found: Curvature, slope: np.ndarray, threads: int) -> tuple[np.ndarray, np.ndarray]:
    """The parameters' covariance, given each one's `slope` in its variable; and the summary's standard errors."""
    assert found.root is not None
    varies = np.flatnonzero(found.jacobian.any(0))
    root = found.root * slope
    single = found.root.astype(np.float32)
    covariance = np.empty(root.shape)
    variance = np.zeros(found.jacobian.shape[1])
    tiles = range(0, slope.size, _TILE)

    def fill_covariance(_: int, first: int) -> None:
        last = first + _TILE
        covariance[first:last, :last] = strip = root[first:, first:last].T @ root[first:, :last]
        covariance[:first, first:last] = strip[:, :first].T
        covariance[first:last, first:last] = symmetric(strip[:, first:])

    def fill_variance(_: int, start: int) -> None:
        columns = varies[start : start + 2 * _TILE]
        jacobian = found.jacobian.take(columns, axis=1)
        for first in tiles:
            part = single[first : first + _TILE, : first + _TILE] @ jacobian[: first + _TILE]
            variance[columns] += np.square(part, dtype=float).sum(0)

    share_out(fill_covariance, tiles, threads)
    share_out(fill_variance, range(0, varies.size, 2 * _TILE), threads)
    return covariance, np.sqrt(variance)
