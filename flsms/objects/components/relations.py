"""The stock-recruit relations. Their kernels are in `flsms/engine/relations.py`."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from flsms.objects.components.blocks import BLOCKS, Range, positive

_LOG_ALPHA = BLOCKS["sr_alpha"].range
_ALPHA = positive(1.0, upper=_LOG_ALPHA.upper)
_BETA = BLOCKS["sr_beta"].range


@dataclass(frozen=True)
class Relation:
    """Expected recruitment R as a function of spawning biomass B.

    Attributes
    ----------
    name
        As in `StockControl.recruitment`.
    formula
        In LaTeX, for the manual.
    kernel
        The name of the engine's function.
    alpha
        If it is searched as a logarithm, alpha multiplies R. Otherwise it is added to ln R.
    beta
        None if the relation has none.
    beta_at
        The beta that puts the bend of the curve at a given B. A fit starts with it among the data.
    scaled
        Whether the parameter is beta times the stock's `beta_scale`, which keeps it near 1.
    covariate
        Whether `rec_covariate`, times an effect, is added to ln R.
    walks
        Whether last year's log recruitment stands for alpha, which is then no parameter.
    """

    name: str
    formula: str
    kernel: str
    alpha: Range = _ALPHA
    beta: Range | None = None
    beta_at: Callable[[float], float] | None = None
    scaled: bool = False
    covariate: bool = False
    walks: bool = False

    @property
    def has_breakpoint(self) -> bool:
        """Whether beta is the logarithm of a biomass."""
        return self.beta_at is math.log


def _half_over(biomass: float) -> float:
    return 0.5 / biomass


def _inverse(biomass: float) -> float:
    return 1 / biomass


_RELATIONS = (
    Relation("geomean", r"e^\alpha", "geomean", _LOG_ALPHA),
    Relation("ricker", r"\alpha B e^{-\beta B}", "ricker", beta=_BETA, beta_at=_half_over, scaled=True),
    Relation(
        "beverton_holt",
        r"\alpha B / (1 + \beta B)",
        "beverton_holt",
        beta=_BETA._replace(log=True),
        beta_at=_inverse,
        scaled=True,
    ),
    Relation("hockey", r"e^\alpha \min(B, e^\beta)", "hockey", _LOG_ALPHA, _BETA, math.log),
    Relation(
        "smooth_hockey",
        r"e^\alpha \min(B, e^\beta) \text{, rounded from } 0.5 e^\beta \text{ to } 1.5 e^\beta",
        "smooth_hockey",
        _LOG_ALPHA,
        _BETA,
        math.log,
    ),
    Relation(
        "ricker_covariate",
        r"\alpha B e^{-\beta B + c x}",
        "ricker",
        beta=_BETA,
        beta_at=_half_over,
        scaled=True,
        covariate=True,
    ),
    Relation("random_walk", r"R_{y-1}", "geomean", _LOG_ALPHA, walks=True),
)
RELATIONS = {relation.name: relation for relation in _RELATIONS}
