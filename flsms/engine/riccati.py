"""The linear algebra of a state-space model, year by year, so that it costs in proportion to the years.

Near a point, the states d of a year cost d' W d / 2, and those of the next are A d + G w, where w costs w' w / 2. A
column of G may be 0, for a state without process error, or be free of cost, for one with a flat prior. All arrays have
the year first. P is the curvature of the cost of this and all later years, and S is the covariance of a year's states
given the year before.
"""

import numpy as np

from flsms.engine.compile import matrix_entry


@matrix_entry
def factorise(w: np.ndarray, a: np.ndarray, g: np.ndarray, costs: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """P, S, and the log determinant of the Hessian in all the w. Raises LinAlgError if it is indefinite."""
    years, size = costs.shape
    p = w.copy()
    s = np.empty_like(w)
    log_det = 0.0
    for y in range(years - 1, -1, -1):
        m = np.dot(g[y].T, np.dot(p[y], g[y]))
        for i in range(size):
            m[i, i] += costs[y, i]
        root = np.linalg.cholesky(m)
        # The rows of root^-1 G', by forward substitution.
        half = g[y].T.copy()
        for i in range(size):
            log_det += 2 * np.log(root[i, i])
            for k in range(i):
                share = root[i, k]
                for j in range(size):
                    half[i, j] -= share * half[k, j]
            for j in range(size):
                half[i, j] /= root[i, i]
        np.dot(half.T, half, s[y])
        if y:
            pulled = np.dot(p[y], a[y - 1])
            eased = np.dot(half, pulled)
            later = np.dot(a[y - 1].T, pulled)
            saved = np.dot(eased.T, eased)
            for i in range(size):
                for j in range(size):
                    p[y - 1, i, j] += 0.5 * (later[i, j] + later[j, i]) - saved[i, j]
    return p, s, log_det


@matrix_entry
def newton_step(a: np.ndarray, p: np.ndarray, s: np.ndarray, slopes: np.ndarray, gaps: np.ndarray) -> None:
    """Turn the cost's `slopes` into the step of the states, and the transitions' `gaps` into that of the multipliers.

    Both are [year, state, case].
    """
    years = p.shape[0]
    pull = np.empty_like(slopes[0])
    move = np.empty_like(pull)
    for y in range(years - 1, 0, -1):
        pull.fill(0.0)
        _add(pull, 1.0, slopes[y])
        _add_product(pull, 1.0, p[y], gaps[y])
        move.fill(0.0)
        _add_product(move, 1.0, s[y], pull)
        _add_product(pull, -1.0, p[y], move)
        _add(slopes[y - 1], 1.0, np.dot(a[y - 1].T, pull, move))
    for y in range(years):
        if y:
            _add_product(gaps[y], 1.0, a[y - 1], slopes[y - 1])
        pull.fill(0.0)
        _add(pull, 1.0, slopes[y])
        _add_product(pull, 1.0, p[y], gaps[y])
        _add_product(gaps[y], -1.0, s[y], pull)
        _add_product(slopes[y], 1.0, p[y], gaps[y])
        _swap(slopes[y], gaps[y])


@matrix_entry
def _add_product(target: np.ndarray, factor: float, matrix: np.ndarray, cases: np.ndarray) -> None:
    """For one case, a call of BLAS takes longer than the work."""
    size = matrix.shape[0]
    if cases.shape[1] > 1:
        _add(target, factor, np.dot(matrix, cases))
        return
    vector = cases.reshape(size)
    for i in range(size):
        total = 0.0
        for j in range(size):
            total += matrix[i, j] * vector[j]
        target[i, 0] += factor * total


@matrix_entry
def covariances(a: np.ndarray, p: np.ndarray, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The covariance of each year's states; and how the next year's multipliers follow those states."""
    years = p.shape[0]
    covariance = s.copy()
    response = np.zeros_like(p)
    for y in range(1, years):
        follow = a[y - 1].copy()
        _add(follow, -1.0, np.dot(s[y], np.dot(p[y], a[y - 1])))
        np.dot(p[y], follow, response[y - 1])
        _add(covariance[y], 1.0, np.dot(np.dot(follow, covariance[y - 1]), follow.T))
    return covariance, response


@matrix_entry
def _add(target: np.ndarray, factor: float, values: np.ndarray) -> None:
    for i in range(target.shape[0]):
        for j in range(target.shape[1]):
            target[i, j] += factor * values[i, j]


@matrix_entry
def _swap(left: np.ndarray, right: np.ndarray) -> None:
    for i in range(left.shape[0]):
        for j in range(left.shape[1]):
            left[i, j], right[i, j] = right[i, j], left[i, j]
