"""Residuals of catches, surveys and other predators' numbers: fitted minus observed, mostly in logs."""

import math
from typing import NamedTuple

import numpy as np

from flsms.engine.compile import kernel, record
from flsms.engine.exp_log import exp, log
from flsms.engine.special import mean_survival
from flsms.engine.state import State, StateBar

# An annual catch sums several seasons from `at` on.
CATCH = record("at seasons", "log_observed")
# start and duration are fractions of the season. With log_q, the catchability parameter is a logarithm.
# A plus group, a biomass or a total sums the terms `first` to `last`; any other sees the numbers at `at`.
SURVEY = record("at catchability power log_q first last", "start duration log_observed")
# The fish of one age within such a sum. The shares are those of F and of Z - F that come before the survey.
SURVEY_TERM = record("at kind", "weight f_share m_share")
# A term's weight multiplies the fish, the fish times their F, or F alone. DIVISOR terms are of F, and divide the sum.
FISH, FISH_TIMES_F, F_ALONE, DIVISOR = range(4)
# With logged, the observation is of ln factor.
FACTOR = record("parameter logged", "observed")


class SurveyWork(NamedTuple):
    """By survey observation. Each is gathered, then worked on in a loop that vectorises."""

    n: np.ndarray
    z: np.ndarray  # over the survey's duration
    log_q: np.ndarray
    seen: np.ndarray  # ln of the numbers seen
    slope: np.ndarray  # of ln mean survival, in z


@kernel
def catch_residuals(
    catches: np.ndarray, order: np.ndarray, cells: int, state: State, fitted: np.ndarray, residual: np.ndarray
) -> None:
    for i in order:
        at = np.uint64(catches[i].at)
        total = 0.0
        for _ in range(catches[i].seasons):
            total += state.f[at] * state.mean_n[at]
            at += np.uint64(cells)
        fitted[i] = total
        residual[i] = -catches[i].log_observed
    for i in range(fitted.size):
        residual[i] += log(fitted[i])


@kernel
def catch_residuals_adjoint(
    catches: np.ndarray,
    order: np.ndarray,
    cells: int,
    state: State,
    fitted: np.ndarray,
    residual_bar: np.ndarray,
    bar: StateBar,
) -> None:
    for i in order:
        at = np.uint64(catches[i].at)
        seed = residual_bar[i] / fitted[i]
        for _ in range(catches[i].seasons):
            bar.f[at] += seed * state.mean_n[at]
            bar.mean_n[at] += seed * state.f[at]
            at += np.uint64(cells)


@kernel
def _seen_per_fish(term: np.record, duration: float, state: State) -> tuple[float, float]:
    """What one fish at the start of the season adds to a survey's sum, and the slope of its logarithm in Z."""
    z = state.z[term.at]
    before = math.exp((term.m_share - term.f_share) * state.f[term.at] - term.m_share * z)
    alive, alive_slope = mean_survival(duration * z, math.exp(-duration * z))
    return term.weight * before * alive, duration * alive_slope / alive - term.m_share


@kernel
def _divisor(survey: np.record, terms: np.ndarray, state: State) -> float:
    """Its terms come last. It is 1 if there are none."""
    if terms[int(survey.last) - 1].kind != DIVISOR:
        return 1.0
    total = 0.0
    for term in terms[survey.first : survey.last]:
        if term.kind == DIVISOR:
            total += term.weight * state.f[term.at]
    return total


@kernel
def _sum_terms(survey: np.record, terms: np.ndarray, state: State) -> float:
    total = 0.0
    for term in terms[survey.first : survey.last]:
        if term.kind == F_ALONE:
            total += term.weight * state.f[term.at]
        elif term.kind != DIVISOR:
            rate = state.f[term.at] if term.kind == FISH_TIMES_F else 1.0
            total += rate * state.n[term.at] * _seen_per_fish(term, survey.duration, state)[0]
    return total / _divisor(survey, terms, state)


@kernel
def _sum_terms_adjoint(
    survey: np.record, terms: np.ndarray, state: State, total: float, total_bar: float, bar: StateBar
) -> None:
    sum_bar = total_bar / _divisor(survey, terms, state)
    for term in terms[survey.first : survey.last]:
        if term.kind >= F_ALONE:
            bar.f[term.at] += sum_bar * term.weight * (1.0 if term.kind == F_ALONE else -total)
            continue
        per_fish, z_slope = _seen_per_fish(term, survey.duration, state)
        seed = sum_bar * per_fish
        if term.kind == FISH_TIMES_F:
            bar.f[term.at] += seed * state.n[term.at]
            seed *= state.f[term.at]
        bar.n[term.at] += seed
        bar.f[term.at] += seed * state.n[term.at] * (term.m_share - term.f_share)
        bar.z[term.at] += seed * state.n[term.at] * z_slope


@kernel
def survey_residuals(
    surveys: np.ndarray,
    terms: np.ndarray,
    order: np.ndarray,
    theta: np.ndarray,
    state: State,
    work: SurveyWork,
    residual: np.ndarray,
) -> None:
    """A survey sees N e^(-start Z) (1 - e^(-duration Z)) / (duration Z)."""
    n, z, log_q, seen, slope = work
    for i in order:
        row = surveys[i]
        n[i] = state.n[row.at]
        z[i] = row.duration * state.z[row.at]
        log_q[i] = theta[row.catchability]
        seen[i] = -row.start * state.z[row.at]
        if row.last:
            n[i] = _sum_terms(row, terms, state)
            z[i] = seen[i] = 0.0  # the terms have allowed for deaths
    for i in range(n.size):
        alive, alive_slope = mean_survival(z[i], exp(-z[i]))
        seen[i] += log(n[i] * alive)
        slope[i] = alive_slope / alive
    for i in range(n.size):
        log_q[i] = log(log_q[i])
    for i in range(n.size):
        row = surveys[i]
        residual[i] = (
            theta[row.power] * seen[i] + (theta[row.catchability] if row.log_q else log_q[i]) - row.log_observed
        )


@kernel
def survey_residuals_adjoint(
    surveys: np.ndarray,
    terms: np.ndarray,
    order: np.ndarray,
    theta: np.ndarray,
    state: State,
    work: SurveyWork,
    residual_bar: np.ndarray,
    bar: StateBar,
    theta_bar: np.ndarray,
) -> None:
    for i in order:
        row = surveys[i]
        seed = residual_bar[i]
        theta_bar[row.power] += seed * work.seen[i]
        theta_bar[row.catchability] += seed if row.log_q else seed / theta[row.catchability]
        numbers_bar = seed * theta[row.power] / work.n[i]
        if row.last:
            _sum_terms_adjoint(row, terms, state, work.n[i], numbers_bar, bar)
            continue
        bar.n[row.at] += numbers_bar
        bar.z[row.at] += seed * theta[row.power] * (row.duration * work.slope[i] - row.start)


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
