"""Random factors. Each replicate has a stream of its own for each purpose, so no result depends on how the
replicates are shared out, and different rules meet the same futures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import ndtr, ndtri

from flsms.projection.management import Error, Recruitment

RECRUITMENT, ASSESSMENT, REAL_TIME, IMPLEMENTATION, PARAMETERS, UNSEEN, PROCESS, STATES = range(8)


def stream(seed: int, replicate: int, purpose: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose, replicate)))


def _uniform(seed: int, replicates: range, purpose: int, years: int, width: int) -> np.ndarray:
    values = np.empty((len(replicates), years, width))
    for replicate, draws in zip(replicates, values, strict=True):
        stream(seed, replicate, purpose).random(out=draws)
    return values


def _normal(uniform: np.ndarray, bounds: tuple[float, float] | None) -> np.ndarray:
    low, high = ndtr(bounds or (-8.0, 8.0))
    return ndtri(low + (high - low) * uniform)


def _mixed(z: np.ndarray, root: np.ndarray) -> np.ndarray:
    """z root' along the last axis. Unlike BLAS, this rounds alike however many replicates there are."""
    return np.einsum("...j,ij->...i", z, root)


def process_errors(seed: int, replicates: range, years: int, root: np.ndarray) -> np.ndarray:
    """[replicate, year, error], with the covariance root root' in each year."""
    return _mixed(_normal(_uniform(seed, replicates, PROCESS, years, len(root)), None), root)


def _autocorrelations(terms: tuple[float, ...], years: int) -> np.ndarray:
    """Those of a stationary autoregression, from lag 0, by the Yule-Walker equations."""
    order = len(terms)
    equations = np.eye(order + 1)
    for lag in range(1, order + 1):
        np.subtract.at(equations[lag], np.abs(lag - np.arange(1, order + 1)), terms)
    found = np.linalg.solve(equations, np.eye(order + 1)[0]).tolist()
    while len(found) < years:
        found.append(np.dot(terms, found[: -order - 1 : -1]))
    return np.array(found[:years])


@dataclass(frozen=True)
class RecruitNoise:
    stocks: Sequence[Recruitment]
    years: int
    covariance: np.ndarray | None = None
    purpose: int = RECRUITMENT

    def factors(self, seed: int, replicates: range, fitted_sd: np.ndarray) -> np.ndarray:
        """[replicate, year, stock], from the fitted sd by [replicate, stock]."""
        if not any(stock.noise for stock in self.stocks):
            return np.ones((1, 1, len(self.stocks)))
        uniform = _uniform(seed, replicates, self.purpose, self.years, len(self.stocks))
        z = np.stack([_normal(uniform[..., s], stock.bounds) for s, stock in enumerate(self.stocks)], -1)
        if self.covariance is not None:
            fitted_sd = np.sqrt(self.covariance.diagonal())[None]
            z = _mixed(z, np.linalg.cholesky(self.covariance) / fitted_sd.T)
        logs = np.zeros(z.shape)
        for s, stock in enumerate(self.stocks):
            sd = fitted_sd[:, s, None] if stock.sd is None else stock.sd
            if stock.noise:
                logs[..., s] = (
                    self._residuals(stock, sd, z[..., s], uniform[..., s]) - stock.bias_correction * sd**2 / 2
                )
        return np.exp(logs)

    def _residuals(self, stock: Recruitment, sd: np.ndarray | float, z: np.ndarray, uniform: np.ndarray) -> np.ndarray:
        if stock.residuals is not None:
            return np.array(stock.residuals[: self.years])
        if stock.resample is not None:
            return np.array(stock.resample)[(uniform * len(stock.resample)).astype(int)]
        if any(stock.autocorrelation):
            z = _mixed(z, np.linalg.cholesky(toeplitz(_autocorrelations(stock.autocorrelation, self.years))))
        return sd * z


@dataclass(frozen=True)
class ErrorNoise:
    """One kind of error. Each stock has `widths` columns: its ages, or just one."""

    purpose: int
    errors: Sequence[Error | None]
    widths: np.ndarray
    years: int

    def factors(self, seed: int, replicates: range) -> np.ndarray:
        """[replicate, year, column]"""
        ends = np.cumsum(self.widths)
        random = any(error and (error.covariance or np.any(error.sd)) for error in self.errors)
        uniform = np.full((1, 1, ends[-1]), 0.5)
        if random:
            uniform = _uniform(seed, replicates, self.purpose, self.years, ends[-1])
        factors = np.ones(uniform.shape)
        for error, first, last in zip(self.errors, ends - self.widths, ends, strict=True):
            if error is not None:
                factors[..., first:last] = _factor(error, uniform[..., first:last])
        return factors


def _factor(error: Error, uniform: np.ndarray) -> np.ndarray:
    z = _normal(uniform if error.by_age or error.covariance else uniform[..., :1], error.bounds)
    if error.covariance:
        deviation = _mixed(z, np.linalg.cholesky(error.covariance))
        variance = np.diagonal(error.covariance)
    else:
        deviation = z * error.sd
        variance = np.square(error.sd)
    if error.distribution == "normal":
        return np.maximum(error.bias + deviation, 0.01)
    return error.bias * np.exp(deviation - variance / 2 * (error.distribution == "lognormal"))
