"""Approximations to the inverse Hessian."""

from typing import Protocol

import numpy as np
from scipy.linalg import lapack

_LARGEST_FOR_EIGENVALUES = 500


def inverse(matrix: np.ndarray) -> np.ndarray | None:
    """The inverse of a symmetric matrix, or None if it is not positive definite."""
    factor, failed = lapack.dpotrf(matrix.T, lower=True)
    if failed or not np.isfinite(factor[-1, -1]):
        return None
    half = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    whole = half + half.T
    np.fill_diagonal(whole, half.diagonal())
    return whole


def _repaired_inverse(hessian: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """Far from the optimum a Hessian is indefinite, or too flat to trust.

    Adding |gradient| and a ridge to the diagonal keeps steps near 1 at most; both vanish at the optimum.
    Negative curvature is reversed, or in a large block outweighed.
    """
    ridge = np.clip(np.abs(gradient).max() / 10, 1e-8, 1.0)
    hessian = np.nan_to_num(hessian, posinf=0.0, neginf=0.0) + np.diag(np.abs(gradient) + ridge)
    scale = np.abs(hessian.diagonal()).clip(min=1e-8) ** -0.5
    scaled = hessian * scale * scale[:, None]
    found = inverse(scaled)
    shift = 1e-5
    if found is None and scale.size <= _LARGEST_FOR_EIGENVALUES:
        values, vectors = np.linalg.eigh(scaled)
        found = (vectors / np.abs(values).clip(min=1e-4)) @ vectors.T
    while found is None:
        found = inverse(scaled + shift * np.eye(scale.size))
        shift = 10 * shift
    return found * scale * scale[:, None]


class Preconditioner(Protocol):
    def __call__(self, vector: np.ndarray) -> np.ndarray:
        """The inverse Hessian times a vector."""

    def restrict(self, free: np.ndarray) -> None:
        """From now on, hold all variables but these."""


class Blocks:
    """Independent blocks of variables."""

    def __init__(self, blocks: list[np.ndarray], hessians: list[np.ndarray], gradient: np.ndarray) -> None:
        self._whole = [(b, _repaired_inverse(h, gradient[b])) for b, h in zip(blocks, hessians, strict=True)]
        self._parts = list(self._whole)

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        result = np.zeros(vector.size)
        for block, matrix in self._parts:
            result[block] = matrix @ vector[block]
        return result

    def restrict(self, free: np.ndarray) -> None:
        for part, (block, matrix) in enumerate(self._whole):
            kept = free[block]
            if not np.array_equal(block[kept], self._parts[part][0]):
                # The inverse of what is kept is a Schur complement.
                held = matrix[~kept]
                rest = matrix[kept][:, kept] - held[:, kept].T @ np.linalg.solve(held[:, ~kept], held[:, kept])
                self._parts[part] = block[kept], rest


class Bordered:
    """Variables whose whole rows of the Hessian are known, around an approximation for the others.

    The `inner` one stands for the others' curvature once the border has adjusted to them.
    """

    def __init__(self, inner: Blocks, border: np.ndarray, rows: np.ndarray, gradient: np.ndarray) -> None:
        self._inner = inner
        self._border = border
        self._corner = Blocks([border], [(rows[:, border] + rows[:, border].T) / 2], gradient)
        self._rows = np.nan_to_num(rows, posinf=0.0, neginf=0.0)
        self._rows[:, border] = 0.0

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        inner = self._inner(vector - self._corner(vector)[self._border] @ self._rows)
        rest = vector.copy()
        rest[self._border] -= self._rows @ inner
        return inner + self._corner(rest)

    def restrict(self, free: np.ndarray) -> None:
        self._inner.restrict(free)
        self._corner.restrict(free)


class Factored:
    """The exact inverse Hessian of the variables `free`, as root' root."""

    def __init__(self, free: np.ndarray, root: np.ndarray) -> None:
        self._free = free
        self._root = root
        self._held = np.zeros(free.size, bool)
        self._basis = np.zeros((free.size, 0))

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        result = np.zeros(vector.size)
        half = self._root @ vector[self._free]
        result[self._free] = ((half - self._basis @ (half @ self._basis)) @ self._root) * ~self._held
        return result

    def restrict(self, free: np.ndarray) -> None:
        self._held = ~free[self._free]
        self._basis = np.linalg.qr(self._root[:, self._held])[0]
