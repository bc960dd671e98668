"""Expected stomach contents, and their likelihoods.

A sample has categories, and a category has entries. An entry offers numbers[bin] * weight * suitability,
where a bin is one prey length class of one season. Bin 0 holds the number 1, for other food.
"""

import math
from typing import NamedTuple

import numpy as np

from flsms.engine.arrays import clear
from flsms.engine.compile import kernel, record
from flsms.engine.predation import Preferences
from flsms.engine.special import log_gamma

BIN_TERM = record("bin at key", "scale")
ENTRY = record("bin slot category", "weight count")
# Under the log-normal and normal likelihoods, the precision parameter is multiplied by scale.
# A category that is not fitted still takes its part of the expected shares.
CATEGORY = record("fitted", "observed log_observed scale")
# The Dirichlet concentration is min(precision * scale + shift, cap).
SAMPLE = record("precision first last", "scale shift cap weight")
# The entries of one prey species in one sample, whose counts are multinomial.
COUNTED = record("first last", "constant weight")
DIRICHLET, LOGNORMAL, NORMAL = range(3)


class Diet(NamedTuple):
    likelihood: int
    bin_terms: np.ndarray
    entries: np.ndarray
    categories: np.ndarray
    samples: np.ndarray
    counted: np.ndarray


class DietWork(NamedTuple):
    numbers: np.ndarray  # [bin]
    offer: np.ndarray  # [category]
    expected: np.ndarray  # [category] share
    argument: np.ndarray  # [category], then [sample]: the Dirichlet's parameters, and their sums
    log_gamma: np.ndarray
    digamma: np.ndarray
    sample_likelihood: np.ndarray
    counted_likelihood: np.ndarray
    numbers_bar: np.ndarray  # [bin]
    offer_bar: np.ndarray  # [category]
    suitable_bar: np.ndarray  # [entry] of numbers * suitability


@kernel
def suitable_biomass(diet: Diet, given: Preferences, exposed_n: np.ndarray, work: DietWork) -> None:
    clear(work.numbers)
    clear(work.offer)
    work.numbers[0] = 1.0
    for term in diet.bin_terms:
        work.numbers[term.bin] += term.scale * given.key[term.key] * exposed_n[term.at]
    for entry in diet.entries:
        work.offer[entry.category] += work.numbers[entry.bin] * entry.weight * given.suitability[entry.slot]


@kernel
def suitable_biomass_adjoint(
    diet: Diet,
    given: Preferences,
    exposed_n: np.ndarray,
    work: DietWork,
    given_bar: Preferences,
    exposed_bar: np.ndarray,
) -> None:
    clear(work.numbers_bar)
    for i in range(diet.entries.size):
        entry = diet.entries[i]
        seed = work.offer_bar[entry.category] * entry.weight + work.suitable_bar[i]
        work.numbers_bar[entry.bin] += seed * given.suitability[entry.slot]
        given_bar.suitability[entry.slot] += seed * work.numbers[entry.bin]
    for term in diet.bin_terms:
        seed = work.numbers_bar[term.bin] * term.scale
        exposed_bar[term.at] += seed * given.key[term.key]
        if term.key:
            given_bar.key[term.key] += seed * exposed_n[term.at]


@kernel
def _floored(expected: float) -> float:
    return 1e-6 if expected < 1e-7 else expected


@kernel
def _precision(sample: np.record, theta: np.ndarray) -> float:
    return min(theta[sample.precision] * sample.scale + sample.shift, sample.cap)


@kernel
def _expect(diet: Diet, theta: np.ndarray, work: DietWork) -> None:
    """The expected shares, and all the gamma functions in one loop that vectorises."""
    for s in range(diet.samples.size):
        sample = diet.samples[s]
        total = 0.0
        for c in range(sample.first, sample.last):
            total += work.offer[c]
        work.argument[diet.categories.size + s] = precision = _precision(sample, theta)
        for c in range(sample.first, sample.last):
            work.expected[c] = work.offer[c] / total
            work.argument[c] = precision * _floored(work.expected[c])
    for i in range(work.argument.size):
        work.log_gamma[i], work.digamma[i] = log_gamma(work.argument[i])


@kernel
def _normal(category: np.record, expected: float, precision: float, logged: bool) -> tuple[float, float, float]:
    """A category's term, and its slopes in the expected share and the precision."""
    share = min(expected, 0.99)
    capped = expected > 0.99
    c = precision * category.scale
    if logged:
        residual = category.log_observed - math.log(expected)
        residual_slope = -1.0 / expected
        odds = (1.0 - share) / (share * c)
        root = math.sqrt(0.25 + odds)
        # ln(1/2 + root), in a form that keeps its digits when the odds are small.
        variance = math.log1p(odds / (0.5 + root))
        by_odds = 0.5 / (root * (0.5 + root))
        by_share = -by_odds / (c * share**2)
        by_c = -by_odds * odds / c
    else:
        residual = category.observed - expected
        residual_slope = -1.0
        variance = c * share * (1.0 - share)
        by_share = c * (1.0 - 2.0 * share)
        by_c = share * (1.0 - share)
    variance_bar = 0.5 * (1.0 - residual**2 / variance) / variance
    slope = residual * residual_slope / variance + (0.0 if capped else variance_bar * by_share)
    return 0.5 * (math.log(variance) + residual**2 / variance), slope, variance_bar * by_c * category.scale


@kernel
def share_likelihood(diet: Diet, theta: np.ndarray, work: DietWork, theta_bar: np.ndarray) -> float:
    """Return the weighted sum over samples, and leave the adjoints of the offers."""
    _expect(diet, theta, work)
    objective = 0.0
    for s in range(diet.samples.size):
        sample = diet.samples[s]
        own = diet.categories.size + s
        members = range(sample.first, sample.last)
        precision = work.argument[own]
        likelihood = precision_bar = mean_bar = total = 0.0
        if diet.likelihood == DIRICHLET:
            likelihood = -work.log_gamma[own] if precision > 0.0 else math.nan
            precision_bar = -work.digamma[own]
        for c in members:
            category = diet.categories[c]
            expected = work.expected[c]
            if not category.fitted:
                value = by_share = slope = 0.0
            elif diet.likelihood == DIRICHLET:
                value = work.log_gamma[c] - (work.argument[c] - 1.0) * category.log_observed
                share = _floored(expected)
                by_argument = work.digamma[c] - category.log_observed
                by_share = by_argument * precision * (share == expected)
                slope = by_argument * share
            else:
                value, by_share, slope = _normal(category, expected, precision, diet.likelihood == LOGNORMAL)
            total += work.offer[c]
            likelihood += value
            precision_bar += slope
            mean_bar += by_share * expected
            work.offer_bar[c] = by_share
        for c in members:
            work.offer_bar[c] = sample.weight * (work.offer_bar[c] - mean_bar) / total
        if precision < sample.cap:
            theta_bar[sample.precision] += sample.weight * precision_bar * sample.scale
        work.sample_likelihood[s] = likelihood
        objective += sample.weight * likelihood
    return objective


@kernel
def count_likelihood(diet: Diet, suitability: np.ndarray, work: DietWork) -> float:
    """The multinomial likelihood of prey numbers at length. Leaves `work.suitable_bar`."""
    objective = 0.0
    for g in range(diet.counted.size):
        group = diet.counted[g]
        likelihood = group.constant
        total = 0.0
        count = 0.0
        for i in range(group.first, group.last):
            entry = diet.entries[i]
            suitable = work.numbers[entry.bin] * suitability[entry.slot]
            work.suitable_bar[i] = 0.0
            if suitable > 0.0:
                total += suitable
                count += entry.count
                likelihood -= entry.count * math.log(suitable)
                work.suitable_bar[i] = -group.weight * entry.count / suitable
        if count:
            likelihood += count * math.log(total)
            for i in range(group.first, group.last):
                work.suitable_bar[i] += group.weight * count / total
        work.counted_likelihood[g] = likelihood
        objective += group.weight * likelihood
    return objective
