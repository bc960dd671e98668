"""The curves of size preference, as defined in `flsms/objects/components/size_curves.py`.

Each returns the logarithm of the preference at x, and its slopes in the parameters mu and v.
"""

from flsms.engine.choice import Alternatives
from flsms.engine.exp_log import log
from flsms.engine.special import log_gamma

size_curve = Alternatives("size curve")


@size_curve
def flat(x: float, mu: float, v: float) -> tuple[float, float, float]:
    return 0.0, 0.0, 0.0


@size_curve
def lognormal(x: float, mu: float, v: float) -> tuple[float, float, float]:
    distance = (x - mu) / v
    return -0.5 * v * distance**2, distance, 0.5 * distance**2


@size_curve
def power(x: float, mu: float, v: float) -> tuple[float, float, float]:
    """For other food, where x is the logarithm of the predator's size over its reference size."""
    return mu * x, x, 0.0


@size_curve
def gamma(x: float, mu: float, v: float) -> tuple[float, float, float]:
    of_mu, digamma = log_gamma(mu)
    value = (mu - 1) * log(x) - x / v - mu * log(v) - of_mu
    return value, log(x) - log(v) - digamma, x / v**2 - mu / v


@size_curve
def mixed_gamma(x: float, mu: float, v: float) -> tuple[float, float, float]:
    """The original's gamma curve, in which shape and scale are partly swapped."""
    of_v, digamma = log_gamma(v)
    value = (mu - 1) * log(x) - x / mu - mu * log(v) - of_v
    return value, log(x) + x / mu**2 - log(v), -mu / v - digamma


@size_curve
def beta(x: float, mu: float, v: float) -> tuple[float, float, float]:
    of_mu, by_mu = log_gamma(mu)
    of_v, by_v = log_gamma(v)
    of_sum, by_sum = log_gamma(mu + v)
    value = (mu - 1) * log(x) + (v - 1) * log(1 - x) + of_sum - of_mu - of_v
    return value, log(x) + by_sum - by_mu, log(1 - x) + by_sum - by_v
