"""The normal likelihood of residuals that are correlated over ages or have variances of their own; and catch scaling.

A vector holds the residuals of one fleet at one time. A pattern holds the vectors that have the same ages, and so
share a correlation matrix.
"""

import math
from typing import NamedTuple

import numpy as np

from flsms.engine.compile import kernel, record

INDEPENDENT, AR1, UNSTRUCTURED = range(3)
# The variance is theta[variance] * factor. age counts from the fleet's first.
MEMBER = record("residual variance age", "factor")
# Its members are first to last, in whole vectors of `size`. Its parameters start at that row of `places`: for AR1
# the correlation of each age with the next, and otherwise the loadings below a unit diagonal, row by row.
PATTERN = record("kind size parameters first last", "weight")
# The fitted value is divided by theta[factor].
SCALED = record("residual factor")


class Errors(NamedTuple):
    patterns: np.ndarray
    members: np.ndarray
    places: np.ndarray
    scaled: np.ndarray


class ErrorWork(NamedTuple):
    matrices: np.ndarray  # [4, age, age]: the correlations, their inverse, their adjoint, and the unit loadings
    by_member: np.ndarray  # [4, member]: the sd, the standardised residual, the inverse times that, the likelihood


def new_error_work(errors: Errors) -> ErrorWork:
    ages = int(errors.members["age"].max(initial=0)) + 1
    return ErrorWork(np.zeros((4, ages, ages)), np.zeros((4, errors.members.size)))


@kernel
def scale_residuals(scaled: np.ndarray, theta: np.ndarray, residual: np.ndarray) -> None:
    for row in scaled:
        residual[row.residual] -= math.log(theta[row.factor])


@kernel
def scale_residuals_adjoint(
    scaled: np.ndarray, theta: np.ndarray, residual_bar: np.ndarray, theta_bar: np.ndarray
) -> None:
    for row in scaled:
        theta_bar[row.factor] -= residual_bar[row.residual] / theta[row.factor]


@kernel
def _age(pattern: np.record, errors: Errors, i: int) -> int:
    return int(errors.members[int(pattern.first) + i].age)


@kernel
def _place(pattern: np.record, errors: Errors, k: int) -> np.uint32:
    return errors.places[int(pattern.parameters) + k]


@kernel
def _unit_loadings(pattern: np.record, errors: Errors, theta: np.ndarray, loadings: np.ndarray) -> None:
    for i in range(int(pattern.size)):
        age = _age(pattern, errors, i)
        squares = 0.0
        for k in range(loadings.shape[1]):
            loadings[i, k] = theta[_place(pattern, errors, age * (age - 1) // 2 + k)] if k < age else 1.0 * (k == age)
            squares += loadings[i, k] ** 2
        for k in range(age + 1):
            loadings[i, k] /= math.sqrt(squares)


@kernel
def _correlate(pattern: np.record, errors: Errors, theta: np.ndarray, matrices: np.ndarray) -> None:
    """Fill the correlations and a copy to invert, and clear their adjoint."""
    if pattern.kind == UNSTRUCTURED:
        _unit_loadings(pattern, errors, theta, matrices[3])
    for i in range(int(pattern.size)):
        for j in range(i + 1):
            if pattern.kind == AR1:
                value = 1.0
                for k in range(_age(pattern, errors, j), _age(pattern, errors, i)):
                    value *= theta[_place(pattern, errors, k)]
            else:
                value = 0.0
                for k in range(_age(pattern, errors, j) + 1):
                    value += matrices[3, i, k] * matrices[3, j, k]
            matrices[0, i, j] = matrices[0, j, i] = matrices[1, i, j] = matrices[1, j, i] = value
            matrices[2, i, j] = matrices[2, j, i] = 0.0


@kernel
def _correlate_adjoint(
    pattern: np.record, errors: Errors, theta: np.ndarray, matrices: np.ndarray, theta_bar: np.ndarray
) -> None:
    size = int(pattern.size)
    for i in range(size):
        age = _age(pattern, errors, i)
        if pattern.kind == AR1:
            for j in range(i):
                for k in range(_age(pattern, errors, j), age):
                    place = _place(pattern, errors, k)
                    theta_bar[place] += 2 * matrices[2, i, j] * matrices[0, i, j] / theta[place]
            continue
        for k in range(age):
            slope = 0.0
            for j in range(size):
                slope += 2 * matrices[2, i, j] * (matrices[3, j, k] - matrices[0, i, j] * matrices[3, i, k])
            # The unit diagonal has become 1 over the length of the row.
            theta_bar[_place(pattern, errors, age * (age - 1) // 2 + k)] += slope * matrices[3, i, age]


@kernel
def _invert(matrix: np.ndarray, size: int) -> float:
    """In place, by Gauss-Jordan elimination. Returns the log determinant, or NaN if a pivot is negative."""
    log_det = 0.0
    for k in range(size):
        pivot = matrix[k, k]
        log_det += math.log(pivot)
        matrix[k, k] = 1.0
        for j in range(size):
            matrix[k, j] /= pivot
        for i in range(size):
            if i != k:
                share = matrix[i, k]
                matrix[i, k] = 0.0
                for j in range(size):
                    matrix[i, j] -= share * matrix[k, j]
    return log_det


@kernel
def _decorrelate(
    pattern: np.record, errors: Errors, theta: np.ndarray, work: ErrorWork, theta_bar: np.ndarray
) -> float:
    """Multiply each vector by the inverse correlations, and pass on their adjoint. Returns their log determinant."""
    matrices = work.matrices
    size = int(pattern.size)
    z = work.by_member[1]
    solved = work.by_member[2]
    _correlate(pattern, errors, theta, matrices)
    log_det = _invert(matrices[1], size)
    for first in range(int(pattern.first), int(pattern.last), size):
        for i in range(size):
            total = 0.0
            for j in range(size):
                total += matrices[1, i, j] * z[first + j]
            solved[first + i] = total
        for i in range(size):
            for j in range(size):
                matrices[2, i, j] += 0.5 * pattern.weight * (matrices[1, i, j] - solved[first + i] * solved[first + j])
    _correlate_adjoint(pattern, errors, theta, matrices, theta_bar)
    return log_det


@kernel
def correlated_likelihood(
    errors: Errors,
    theta: np.ndarray,
    residual: np.ndarray,
    work: ErrorWork,
    residual_bar: np.ndarray,
    theta_bar: np.ndarray,
) -> float:
    """Return the weighted sum, and leave the adjoints. Each member gets a share of its vector's likelihood."""
    sd = work.by_member[0]
    z = work.by_member[1]
    solved = work.by_member[2]
    likelihood = work.by_member[3]
    for i in range(errors.members.size):
        member = errors.members[i]
        sd[i] = math.sqrt(theta[member.variance] * member.factor)
        z[i] = solved[i] = residual[member.residual] / sd[i]
    total = 0.0
    for pattern in errors.patterns:
        log_det = 0.0 if pattern.kind == INDEPENDENT else _decorrelate(pattern, errors, theta, work, theta_bar)
        for i in range(int(pattern.first), int(pattern.last)):
            member = errors.members[i]
            likelihood[i] = math.log(sd[i]) + 0.5 * (z[i] * solved[i] + log_det / pattern.size)
            total += pattern.weight * likelihood[i]
            residual_bar[member.residual] += pattern.weight * solved[i] / sd[i]
            theta_bar[member.variance] += pattern.weight * 0.5 * (1.0 - z[i] * solved[i]) / theta[member.variance]
    return total
