"""The curves of size preference. Their kernels are in `flsms/engine/size_curves.py`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from flsms.objects.components.blocks import BLOCKS, Range, positive

# The original widens a predator's range of ratios by a thousandth, so that a beta curve is finite at its ends.
_MARGIN = 0.001


def log_ratio(ratio: np.ndarray, lowest: np.ndarray, highest: np.ndarray) -> np.ndarray:
    """The logarithm of predator size over prey size."""
    return np.log(ratio)


def place_in_range(ratio: np.ndarray, lowest: np.ndarray, highest: np.ndarray) -> np.ndarray:
    """From 0 at the lowest ratio in the predator's stomachs to 1 at the highest."""
    return (ratio - (1 - _MARGIN) * lowest) / ((1 + _MARGIN) * (highest - lowest))


def place_in_log_range(ratio: np.ndarray, lowest: np.ndarray, highest: np.ndarray) -> np.ndarray:
    """As `place_in_range`, on a logarithmic scale."""
    return place_in_range(np.log(ratio), np.log(lowest), np.log(highest))


@dataclass(frozen=True)
class SizeCurve:
    """A predator's preference as a function of x, a measure of the prey's relative size.

    Attributes
    ----------
    name
        As in `PredatorControl.size_selection`.
    formula
        In LaTeX, for the manual.
    kernel
        The name of the engine's function.
    by_weight, by_length
        The ranges of its parameters mu and v, where size is weight and where it is length. A flat curve has none.
        Without `by_length`, those by weight serve for both.
    measure
        x, from the size ratio and from the lowest and highest ratio in the predator's stomachs.
    domain
        The preference is 0 unless x lies strictly between these.
    centred
        Whether mu shifts the curve along x. Only then can mu vary with the prey and with the predator's size.
    as_in_sms
        A quirk of the original, and the curve whose kernel and measure it uses in place of this one's.
    """

    name: str
    formula: str
    kernel: str
    by_weight: tuple[Range, Range] | None = None
    by_length: tuple[Range, Range] | None = None
    measure: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray] = log_ratio
    domain: tuple[float, float] = (-math.inf, math.inf)
    centred: bool = False
    as_in_sms: "tuple[str, SizeCurve] | None" = None

    @property
    def flat(self) -> bool:
        return self.by_weight is None

    def ranges(self, size_is_length: bool) -> tuple[Range, Range]:
        """Those of mu and v."""
        ranges = self.by_length if size_is_length and self.by_length else self.by_weight
        assert ranges is not None
        return ranges

    def with_quirk(self) -> Self:
        """The curve that the original computes under this name."""
        assert self.as_in_sms is not None
        other = self.as_in_sms[1]
        return replace(self, kernel=other.kernel, measure=other.measure)


_BETA_DENSITY = r"x^{\mu - 1} (1 - x)^{v - 1} / B(\mu, v)"
_LOG_BETA = SizeCurve(
    "log_beta",
    _BETA_DENSITY,
    "beta",
    by_weight=(positive(4.0, 1.0, 6.0), positive(4.0, 1.0, 6.0)),
    measure=place_in_log_range,
    domain=(0.0, 1.0),
)
_MIXED_GAMMA = SizeCurve("gamma", r"x^{\mu - 1} e^{-x / \mu} / (v^\mu \Gamma(v))", "mixed_gamma")

_CURVES = (
    SizeCurve("uniform", "1", "flat"),
    SizeCurve("confined", "1", "flat"),
    SizeCurve(
        "lognormal",
        r"e^{-(x - \mu)^2 / 2v}",
        "lognormal",
        by_weight=(BLOCKS["size_ratio"].range, BLOCKS["size_variance"].range),
        by_length=(positive(2.0, 0.7, 5.0), positive(1.5, 0.5, 2.0)),
        centred=True,
    ),
    SizeCurve(
        "gamma",
        r"x^{\mu - 1} e^{-x / v} / (v^\mu \Gamma(\mu))",
        "gamma",
        by_weight=(positive(4.0, 1.1, 10.0), positive(3.0, 0.1, 10.0)),
        by_length=(positive(2.0, 1.1, 10.0), positive(1.5, 0.1, 10.0)),
        domain=(0.0, math.inf),
        as_in_sms=("gamma_mixed", _MIXED_GAMMA),
    ),
    SizeCurve(
        "beta",
        _BETA_DENSITY,
        "beta",
        by_weight=(positive(1.2, 0.1, 6.0), positive(4.0, 0.1, 6.0)),
        measure=place_in_range,
        domain=(0.0, 1.0),
        as_in_sms=("beta_log_ratio", _LOG_BETA),
    ),
    _LOG_BETA,
)
SIZE_CURVES = {curve.name: curve for curve in _CURVES}
