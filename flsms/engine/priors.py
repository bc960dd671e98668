"""Priors and penalties: normal terms on a parameter, or on the difference between two."""

import math

import numpy as np

from flsms.engine.compile import kernel, record

# The residual is g(parameter) - g(other) - mean, where g is the logarithm if `logged`. A prior on one parameter
# has as its `other` a constant that g turns into 0.
PRIOR = record("parameter other logged", "mean sd")


@kernel
def prior_penalty(priors: np.ndarray, theta: np.ndarray, terms: np.ndarray, theta_bar: np.ndarray) -> float:
    """Return the sum of (residual / sd)^2 / 2, keep each in `terms`, and add the slopes to `theta_bar`."""
    total = 0.0
    for i in range(priors.size):
        prior = priors[i]
        value = theta[prior.parameter]
        other = theta[prior.other]
        difference = math.log(value / other) if prior.logged else value - other
        z = (difference - prior.mean) / prior.sd
        theta_bar[prior.parameter] += z / prior.sd / (value if prior.logged else 1.0)
        theta_bar[prior.other] -= z / prior.sd / (other if prior.logged else 1.0)
        terms[i] = 0.5 * z * z
        total += terms[i]
    return total
