"""Residuals of catches, surveys and other predators' numbers: fitted minus observed, mostly in logs."""

import math

import numpy as np

from flsms.engine.compile import inline, kernel, record
from flsms.engine.special import mean_survival
from flsms.engine.state import State, StateBar

# An annual catch sums several seasons from `at` on.
CATCH = record("at seasons", "log_observed")
# start and duration are fractions of the season. With log_q, the catchability parameter is a logarithm.
SURVEY = record("at catchability power log_q", "start duration log_observed")
# With logged, the observation is of ln factor.
FACTOR = record("parameter logged", "observed")


@kernel
def catch_residuals(catches: np.ndarray, cells: int, state: State, fitted: np.ndarray, residual: np.ndarray) -> None:
    for i in range(catches.size):
        row, total = catches[i], 0.0
        for season in range(row.seasons):
            at = np.uint64(row.at + season * cells)
            total += state.f[at] * state.mean_n[at]
        fitted[i] = total
        residual[i] = math.log(total) - row.log_observed


@kernel
def catch_residuals_adjoint(
    catches: np.ndarray, cells: int, state: State, fitted: np.ndarray, residual_bar: np.ndarray, bar: StateBar
) -> None:
    for i in range(catches.size):
        row, seed = catches[i], residual_bar[i] / fitted[i]
        for season in range(row.seasons):
            at = np.uint64(row.at + season * cells)
            bar.f[at] += seed * state.mean_n[at]
            bar.mean_n[at] += seed * state.f[at]


@inline
def _alive(row: np.record, z: float) -> tuple[float, float]:
    """The mean share alive while the survey fishes, of those at its start, and its slope in duration * z."""
    return mean_survival(row.duration * z, math.exp(-row.duration * z)) if row.duration else (1.0, 0.0)


@kernel
def survey_residuals(
    surveys: np.ndarray, theta: np.ndarray, state: State, seen: np.ndarray, slope: np.ndarray, residual: np.ndarray
) -> None:
    """`seen` is ln of the numbers that the survey sees, and `slope` its derivative in Z."""
    for i in range(surveys.size):
        row = surveys[i]
        z, q = state.z[row.at], theta[row.catchability]
        alive, alive_slope = _alive(row, z)
        seen[i] = math.log(state.n[row.at] * alive) - row.start * z
        slope[i] = row.duration * alive_slope / alive - row.start
        residual[i] = theta[row.power] * seen[i] + (q if row.log_q else math.log(q)) - row.log_observed


@kernel
def survey_residuals_adjoint(
    surveys: np.ndarray,
    theta: np.ndarray,
    state: State,
    seen: np.ndarray,
    slope: np.ndarray,
    residual_bar: np.ndarray,
    bar: StateBar,
    theta_bar: np.ndarray,
) -> None:
    for i in range(surveys.size):
        row, seed = surveys[i], residual_bar[i]
        theta_bar[row.power] += seed * seen[i]
        theta_bar[row.catchability] += seed if row.log_q else seed / theta[row.catchability]
        bar.n[row.at] += seed * theta[row.power] / state.n[row.at]
        bar.z[row.at] += seed * theta[row.power] * slope[i]


@kernel
def factor_residuals(factors: np.ndarray, theta: np.ndarray, residual: np.ndarray) -> None:
    for i in range(factors.size):
        row = factors[i]
        residual[i] = (math.log(theta[row.parameter]) if row.logged else theta[row.parameter]) - row.observed


@kernel
def factor_residuals_adjoint(
    factors: np.ndarray, theta: np.ndarray, residual_bar: np.ndarray, theta_bar: np.ndarray
) -> None:
    for i in range(factors.size):
        row = factors[i]
        theta_bar[row.parameter] += residual_bar[i] / (theta[row.parameter] if row.logged else 1.0)
