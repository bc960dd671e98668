"""The covariance V of each year's process errors, and the derivatives of a function of it."""

import numpy as np

from flsms.model.state_space import Correlated, StateSpace


class ProcessNoise:
    """V = sd C sd, where C is the same in all years. Arrays are by [year, state]."""

    def __init__(self, space: StateSpace, theta: np.ndarray) -> None:
        self._space = space
        self._theta = theta
        self.sd = np.sqrt(theta[space.variances].clip(min=0))
        self.correlation = np.eye(self.sd.shape[1])
        for block in space.correlated:
            self.correlation[block.columns, block.columns] = theta[block.rho] ** _powers(block)

    def times(self, vectors: np.ndarray) -> np.ndarray:
        return self.sd * ((self.sd * vectors) @ self.correlation)

    def roots(self) -> np.ndarray:
        """[year, state, error]: G with G G' = V, and with a 1 for each state that has a flat prior."""
        roots = self.sd[:, :, None] * np.linalg.cholesky(self.correlation)
        year, state = np.nonzero(self._space.flat)
        roots[year, state, state] = 1.0
        return roots

    def gradient(self, slopes: np.ndarray) -> np.ndarray:
        """The gradient in theta, from the symmetric `slopes` in V."""
        space = self._space
        by_sd = ((slopes * (self.correlation - np.eye(len(self.correlation)))) @ self.sd[:, :, None])[:, :, 0]
        by_variance = slopes.diagonal(0, 1, 2) + by_sd / np.where(self.sd > 0, self.sd, np.inf)
        gradient = np.bincount(space.variances.ravel(), by_variance.ravel(), space.size)
        for block in space.correlated:
            sd = self.sd[:, block.columns]
            by_correlation = np.einsum("yij,yi,yj->ij", slopes[:, block.columns, block.columns], sd, sd)
            powers = _powers(block)
            gradient[block.rho] += (by_correlation * powers * self._theta[block.rho] ** (powers - 1).clip(min=0)).sum()
        return gradient


def _powers(block: Correlated) -> np.ndarray:
    """The power of rho that is each correlation."""
    states = np.arange(block.columns.stop - block.columns.start)
    apart = np.abs(states - states[:, None])
    return apart if block.kind == "ar1" else apart.clip(max=1)
