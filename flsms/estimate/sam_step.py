"""The quirk sam_power_step: the error that SAM's Hessian has from its differences in the logarithm of a power.

It is a few parts in a million. Yet it shows in the standard errors where a power and its catchability are all but
confounded, and it is about a hundred times smaller for any other parameter.
"""

from collections.abc import Callable

import numpy as np

_STEP = 1e-3  # that of R's optimHess
_THIRD_DIFFERENCE = {-1: -1.0, 1: -3.0, 2: 1.0}  # the weight of each number of steps; that of none is 3


def truncation_error(
    gradient_at: Callable[[np.ndarray], np.ndarray], x: np.ndarray, gradient: np.ndarray, is_power: np.ndarray
) -> np.ndarray:
    """What central differences add to the Hessian in `x`: a sixth of the squared step times the third derivative."""
    error = np.zeros((x.size, x.size))
    for row in np.flatnonzero(is_power):
        third = 3 * gradient
        for steps, weight in _THIRD_DIFFERENCE.items():
            factors = np.ones(x.size)
            factors[row] = np.exp(steps * _STEP)
            third += weight * factors * gradient_at(x * factors)
        error[row] = third / (6 * _STEP * x[row])
    return (error + error.T) / 2
