"""Smoothing a yearly series: a penalised regression spline, or a running mean."""

import numpy as np

KNOTS = 10
WINDOW = 5  # years
# Fewer values than this leave cross-validation nothing to tell a curve from noise by.
FEWEST_YEARS = 5
_BEYOND = 14.0  # how far the search for the log weight goes past the point where the last term responds
_GRID = 400
_ZOOMS = 3


def running_mean(years: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The centred mean over as many of WINDOW years as there are. Each row of `values` is a series."""
    near = np.abs(years[:, None] - years) <= WINDOW // 2
    return values @ near / near.sum(0)


def spline(years: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The natural cubic spline f that minimises |y - f|^2 + w * integral of f''^2, for each row y of `values`.

    Its knots are at quantiles of the years. Each row gets the weight w with the lowest generalised cross-validation
    score (Wood 2017, Generalized Additive Models, sections 5.3.1 and 6.2.3).
    """
    knots = np.quantile(years, np.linspace(0, 1, min(KNOTS, years.size)))
    shapes, roughness = _shapes(years, knots)
    level = values.mean(1, keepdims=True)
    amounts = (values - level) @ shapes
    unexplained = ((values - level - amounts @ shapes.T) ** 2).sum(1)
    weights = _best_weights(amounts, unexplained, roughness, years.size)
    return level + (amounts / (1 + weights[:, None] * roughness)) @ shapes.T


def _shapes(years: np.ndarray, knots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal columns that span the splines, and the integral of f''^2 of each. The first two are straight.

    The penalty has no cross terms between them, so a weight w just shrinks each by 1 / (1 + w * roughness).
    """
    curvature, penalty = _curvature(knots)
    orthonormal, triangle = np.linalg.qr(_basis(years, knots, curvature))
    inverse = np.linalg.inv(triangle)
    roughness, rotation = np.linalg.eigh(inverse.T @ penalty @ inverse)
    roughness[:2] = 0  # they are rounding errors
    return orthonormal @ rotation, roughness


def _curvature(knots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a spline with the values b at the knots: f'' there is `curvature @ b`, and the integral `b @ penalty @ b`."""
    gaps = np.diff(knots)
    slopes = np.diff(np.eye(knots.size), axis=0) / gaps[:, None]
    bends = np.diff(slopes, axis=0)
    # f' is continuous at the inner knots, and f'' is 0 at the outer two.
    neighbours = np.diag(gaps[1:-1] / 6, 1)
    inner = np.linalg.solve(np.diag((gaps[:-1] + gaps[1:]) / 3) + neighbours + neighbours.T, bends)
    return np.pad(inner, ((1, 1), (0, 0))), bends.T @ inner


def _basis(years: np.ndarray, knots: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    """The matrix that takes a spline's values at the knots to those in the years."""
    left = np.searchsorted(knots[1:-1], years, side="right")
    gap = np.diff(knots)[left, None]
    after = (years - knots[left])[:, None] / gap
    before = 1 - after
    unit = np.eye(knots.size)
    bend = (before**3 - before) * curvature[left] + (after**3 - after) * curvature[left + 1]
    return before * unit[left] + after * unit[left + 1] + bend * gap**2 / 6


def _best_weights(amounts: np.ndarray, unexplained: np.ndarray, roughness: np.ndarray, count: int) -> np.ndarray:
    """The score can have several minima, so the search is on a grid over all weights, and then on finer ones."""
    low = np.full(len(amounts), -np.log(roughness[-1]) - _BEYOND)
    high = np.full(len(amounts), -np.log(roughness[2]) + _BEYOND)
    for _ in range(_ZOOMS):
        grid, step = np.linspace(low, high, _GRID, axis=1, retstep=True)
        kept = 1 / (1 + np.exp(grid)[..., None] * roughness)
        squares = unexplained[:, None] + ((amounts[:, None] * (1 - kept)) ** 2).sum(-1)
        score = squares / (count - kept.sum(-1)) ** 2
        best = np.take_along_axis(grid, score.argmin(1)[:, None], 1)[:, 0]
        low, high = best - step, best + step
    return np.exp(best)
