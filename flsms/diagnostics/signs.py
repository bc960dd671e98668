"""Wald and Wolfowitz's test of whether residuals keep one sign for longer than chance would have it."""

import numpy as np
from scipy.special import ndtr

_LEAST_VARIANCE = 2.0  # about that of ten residuals; with fewer, the number of runs is far from normal


def runs_test(series: np.ndarray) -> float:
    """The p-value of so few runs in all the rows of [series, year] together. NaN is passed over."""
    excess = variance = 0.0
    for row in series:
        positive = row[~np.isnan(row)] > 0
        n = positive.size
        pairs = 2.0 * positive.sum() * (~positive).sum()
        if pairs:
            excess += np.count_nonzero(np.diff(positive)) - pairs / n
            variance += pairs * (pairs - n) / (n**2 * (n - 1))
    return float(ndtr((excess + 0.5) / np.sqrt(variance))) if variance >= _LEAST_VARIANCE else np.nan
