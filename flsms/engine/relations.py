"""The stock-recruit relations, as defined in `flsms/objects/components/relations.py`.

Each returns the expected log recruitment, and its slopes in alpha, beta and SSB. While a fit searches, a corner is
rounded over the half-width `rounding`.
"""

import math

from flsms.engine.choice import Alternatives
from flsms.engine.special import positive_part

relation = Alternatives("stock-recruit relation")
Slopes = tuple[float, float, float, float]

_SMOOTHING = 0.5  # the original rounds a smooth hockey stick within this share of its breakpoint
_SOFTNESS = 0.05  # of ln SSB; it lowers the recruits by 3.4% at the breakpoint, and by 0.6% a tenth away from it


@relation
def geomean(alpha: float, beta: float, ssb: float, rounding: float) -> Slopes:
    return alpha, 1.0, 0.0, 0.0


@relation
def ricker(alpha: float, beta: float, ssb: float, rounding: float) -> Slopes:
    return math.log(alpha * ssb) - beta * ssb, 1.0 / alpha, -ssb, 1.0 / ssb - beta


@relation
def beverton_holt(alpha: float, beta: float, ssb: float, rounding: float) -> Slopes:
    crowding = 1.0 + beta * ssb
    return math.log(alpha * ssb / crowding), 1.0 / alpha, -ssb / crowding, 1.0 / (ssb * crowding)


@relation
def hockey(alpha: float, beta: float, ssb: float, rounding: float) -> Slopes:
    """Here and below, beta is the logarithm of the breakpoint."""
    excess, above = positive_part(math.log(ssb) - beta, rounding)
    return alpha + math.log(ssb) - excess, 1.0, above, (1.0 - above) / ssb


@relation
def smooth_hockey(alpha: float, beta: float, ssb: float, rounding: float) -> Slopes:
    ratio = min(ssb * math.exp(-beta), 1.0 + _SMOOTHING)  # beyond this the curve is level
    excess, above = positive_part(ratio - 1.0, _SMOOTHING)
    elasticity = (1.0 - above) * ratio / (ratio - excess)
    return alpha + beta + math.log(ratio - excess), 1.0, 1.0 - elasticity, elasticity / ssb


@relation
def soft_hockey(alpha: float, beta: float, ssb: float, rounding: float) -> Slopes:
    """The hockey stick of a model with random effects, whose marginal likelihood would jump at a corner."""
    gap = (math.log(ssb) - beta) / _SOFTNESS
    excess = _SOFTNESS * (max(gap, 0.0) + math.log1p(math.exp(-abs(gap))))
    above = 0.5 + 0.5 * math.tanh(gap / 2)
    return alpha + math.log(ssb) - excess, 1.0, above, (1.0 - above) / ssb
