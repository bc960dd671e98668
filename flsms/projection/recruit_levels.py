"""The levels of recruitment that SMS-OP's options refer to."""

import math

import numpy as np

_LARGEST_SD = 30.0  # beyond about this, the factor overflows


def mean_over_median(sd: float) -> float:
    """Of log-normal recruitment."""
    return math.exp(min(sd, _LARGEST_SD) ** 2 / 2)


def most_recruits(relation: str, alpha: float, beta: float) -> float:
    """The top of one of SMS-OP's four relations, with the parameters that `Recruitment` takes."""
    with np.errstate(divide="ignore", over="ignore"):
        tops = {
            "ricker": np.divide(alpha, beta * math.e),
            "beverton_holt": np.divide(alpha, beta),
            "hockey": np.exp(alpha) * beta,
            "geomean": np.exp(alpha),
        }
    return tops[relation]
