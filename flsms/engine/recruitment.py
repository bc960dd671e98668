"""Fish that enter the model, spawning biomass, and the residuals of the stock-recruit relations."""

import math

import numpy as np

from flsms.engine.arrays import clear
from flsms.engine.compile import entry, kernel, record
from flsms.engine.exp_log import exp
from flsms.engine.relations import relation
from flsms.engine.state import State, StateBar

# Recruits and the first year's older fish: n = factor * exp(parameter).
INITIAL_NUMBER = record("at parameter", "factor")
# weight = mature weight; the shares are those of F and of Z - F that come before spawning.
SPAWNER = record("at ssb", "weight f_share m_share")
# beta is divided by beta_scale, and the covariate is multiplied by the parameter `effect`.
RECRUIT = record("relation ssb log_rec alpha beta effect", "beta_scale covariate")
_choose_relation = relation.chooser()


@kernel
def set_initial_numbers(initial_numbers: np.ndarray, theta: np.ndarray, n: np.ndarray) -> None:
    clear(n)
    for row in initial_numbers:
        n[row.at] = row.factor * math.exp(theta[row.parameter])


@kernel
def set_initial_numbers_adjoint(
    initial_numbers: np.ndarray, theta: np.ndarray, n_bar: np.ndarray, theta_bar: np.ndarray
) -> None:
    for row in initial_numbers:
        theta_bar[row.parameter] += n_bar[row.at] * row.factor * math.exp(theta[row.parameter])


@kernel
def spawning_weight(weight: float, f: float, f_share: float, m: float, m_share: float) -> float:
    """What one fish adds to the SSB: its mature `weight`, less the shares of F and M that come before spawning."""
    if f_share or m_share:
        return weight * exp(-f_share * f - m_share * m)
    return weight


@kernel
def _weight_of(row: np.record, f: np.ndarray, z: np.ndarray) -> float:
    return spawning_weight(row.weight, f[row.at], row.f_share, z[row.at] - f[row.at], row.m_share)


@kernel
def spawn(spawners: np.ndarray, state: State, ssb: np.ndarray) -> None:
    clear(ssb)
    for row in spawners:
        ssb[row.ssb] += state.n[row.at] * _weight_of(row, state.f, state.z)


@kernel
def spawn_adjoint(spawners: np.ndarray, state: State, ssb_bar: np.ndarray, bar: StateBar) -> None:
    for row in spawners:
        seed = ssb_bar[row.ssb] * _weight_of(row, state.f, state.z)
        bar.n[row.at] += seed
        if row.f_share or row.m_share:
            bar.f[row.at] += seed * state.n[row.at] * (row.m_share - row.f_share)
            bar.z[row.at] -= seed * state.n[row.at] * row.m_share


@kernel
def log_recruits(
    code: int, alpha: float, beta: float, ssb: float, rounding: float
) -> tuple[float, float, float, float]:
    """Expected log recruitment under the relation with this code, and its slopes in alpha, beta and ssb."""
    return _choose_relation(code, (alpha, beta, ssb, rounding))


@entry
def expected_log_recruits(code: int, alpha: float, beta: float, ssb: float) -> float:
    """The same for Python, with exact corners and without the slopes."""
    return log_recruits(code, alpha, beta, ssb, 0.0)[0]


@kernel
def recruit_residuals(
    recruits: np.ndarray, theta: np.ndarray, ssb: np.ndarray, rounding: float, residual: np.ndarray
) -> None:
    for i in range(recruits.size):
        row = recruits[i]
        beta = theta[row.beta] / row.beta_scale
        expected = log_recruits(row.relation, theta[row.alpha], beta, ssb[row.ssb], rounding)[0]
        residual[i] = theta[row.log_rec] - expected - theta[row.effect] * row.covariate


@kernel
def recruit_residuals_adjoint(
    recruits: np.ndarray,
    theta: np.ndarray,
    ssb: np.ndarray,
    rounding: float,
    residual_bar: np.ndarray,
    ssb_bar: np.ndarray,
    theta_bar: np.ndarray,
) -> None:
    for i in range(recruits.size):
        row = recruits[i]
        seed = residual_bar[i]
        beta = theta[row.beta] / row.beta_scale
        _, by_alpha, by_beta, by_ssb = log_recruits(row.relation, theta[row.alpha], beta, ssb[row.ssb], rounding)
        theta_bar[row.log_rec] += seed
        theta_bar[row.alpha] -= seed * by_alpha
        theta_bar[row.beta] -= seed * by_beta / row.beta_scale
        theta_bar[row.effect] -= seed * row.covariate
        ssb_bar[row.ssb] -= seed * by_ssb
