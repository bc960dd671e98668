"""A block-diagonal approximation to the inverse Hessian."""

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

    Adding |gradient| to the diagonal keeps steps near 1 at most, and vanishes at the optimum. Negative
    curvature is reversed, or in a large block outweighed.
    """
    hessian = np.nan_to_num(hessian, posinf=0.0, neginf=0.0) + np.diag(0.2 * np.abs(gradient) + 1e-8)
    scale = np.abs(hessian.diagonal()).clip(min=1e-8) ** -0.5
    scaled = hessian * scale * scale[:, None]
    found, shift = inverse(scaled), 1e-5
    if found is None and scale.size <= _LARGEST_FOR_EIGENVALUES:
        values, vectors = np.linalg.eigh(scaled)
        found = (vectors / np.abs(values).clip(min=1e-4)) @ vectors.T
    while found is None:
        found, shift = inverse(scaled + shift * np.eye(scale.size)), 10 * shift
    return found * scale * scale[:, None]


class Preconditioner:
    """Each block's matrix is its inverse Hessian or, with `roots`, a factor R of that as R'R."""

    def __init__(self, blocks: list[np.ndarray], matrices: list[np.ndarray], roots: bool = False) -> None:
        self._parts, self._roots = list(zip(blocks, matrices, strict=True)), roots

    @classmethod
    def from_hessians(
        cls, blocks: list[np.ndarray], hessians: list[np.ndarray], gradient: np.ndarray
    ) -> "Preconditioner":
        return cls(blocks, [_repaired_inverse(h, gradient[block]) for block, h in zip(blocks, hessians, strict=True)])

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        result = np.zeros(vector.size)
        for block, matrix in self._parts:
            result[block] = (matrix @ vector[block]) @ matrix if self._roots else matrix @ vector[block]
        return result

    def hold(self, held: np.ndarray) -> None:
        """Take variables out: the inverse of the rest is a Schur complement."""
        if self._roots:
            self._parts, self._roots = [(block, root.T @ root) for block, root in self._parts], False
        for part, (block, matrix) in enumerate(self._parts):
            out = held[block]
            if out.any():
                cross = matrix[np.ix_(out, ~out)]
                rest = matrix[np.ix_(~out, ~out)] - cross.T @ np.linalg.solve(matrix[np.ix_(out, out)], cross)
                self._parts[part] = block[~out], rest
