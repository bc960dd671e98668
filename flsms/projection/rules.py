"""Harvest rules. F is the mean over the stock's F ages, summed over seasons; a TAC is tonnes of landings."""

from collections.abc import Callable
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
import xarray as xr
from pydantic import ConfigDict, Field, field_validator
from pydantic import NonNegativeFloat as Amount
from pydantic import PositiveFloat as Positive

from flsms.engine.projection import tables as t
from flsms.objects import InputError
from flsms.objects.control import Options

_SIGNALS = {"ssb": t.SSB, "tsb": t.TSB, "recruits": t.RECRUITS}
Line = tuple[float, float]


class Setting(Options):
    """Options whose first fields may be given by position."""

    model_config = ConfigDict(arbitrary_types_allowed=True)
    _POSITIONAL: ClassVar[int] = 1

    def __init__(self, *values: Any, **options: Any) -> None:
        names = list(type(self).model_fields)[: self._POSITIONAL]
        if len(values) > len(names) or set(names[: len(values)]) & set(options):
            raise TypeError(f"{type(self).__name__} takes {', '.join(names) or 'nothing'} by position, each once")
        try:
            super().__init__(**dict(zip(names, values, strict=False)), **options)
        except InputError as error:
            problems = (p.split(", not {")[0] if "Field required" in p else p for p in error.problems)
            raise InputError(f"{type(self).__name__}: {problem}" for problem in problems) from None
        if fault := self._fault():
            raise InputError(f"{type(self).__name__}: {fault}")

    def _fault(self) -> str | None:
        """What is wrong with the options taken together."""
        return None


class Rule(Setting):
    """The base of all harvest rules."""

    def _fields(self) -> dict[str, float]:
        """Its part of the engine's RULE."""
        raise InputError("Rule is only the base of the harvest rules; Custom makes one of a function")


class ConstantF(Rule):
    """The same F every year. If `relative`, `f` is a multiple of the last fitted year's."""

    f: Amount
    relative: bool = False

    def _fields(self) -> dict[str, float]:
        return {"kind": t.CONSTANT, "level": self.f, "relative": self.relative}


class ConstantTAC(Rule):
    """The same TAC every year. If `relative`, `tac` is a multiple of the last fitted year's landings."""

    tac: Amount
    relative: bool = False

    def _fields(self) -> dict[str, float]:
        return {"kind": t.CONSTANT, "level": self.tac, "gives_tac": True}


def _segments(low: float, high: float, lines: tuple[Line, ...], signal: str) -> dict[str, float]:
    coefficients = dict(zip(("a1", "b1", "a2", "b2", "a3", "b3"), np.ravel(lines), strict=True))
    return {"kind": t.SEGMENTS, "low": low, "high": high, "signal": _SIGNALS[signal], **coefficients}


class Trigger(Rule):
    """Three straight lines in a signal x: a1 + b1 x below T1, a2 + b2 (x - T1) below T2, then a3 + b3 (x - T2).

    The signal "recruits" is last year's recruits on 1 January. It is measured in real time, as is the whole stock
    with `real_time`.
    """

    _POSITIONAL = 2
    triggers: tuple[Amount, Amount]
    lines: tuple[Line, Line, Line]
    signal: Literal["ssb", "tsb", "recruits"] = "ssb"
    gives: Literal["f", "tac"] = "f"
    real_time: bool = False

    def _fields(self) -> dict[str, float]:
        flags = {"gives_tac": self.gives == "tac", "real_time": self.real_time or self.signal == "recruits"}
        return _segments(*self.triggers, self.lines, self.signal) | flags


class ICESRule(Rule):
    """The ICES advice rule: F = fmsy min(1, SSB / btrigger), or less if that leaves next year's SSB below `blim`."""

    _POSITIONAL = 3
    fmsy: Amount
    btrigger: Positive
    blim: Amount = 0.0

    def _fields(self) -> dict[str, float]:
        lines = ((0.0, self.fmsy / self.btrigger), (self.fmsy, 0.0), (self.fmsy, 0.0))
        return _segments(self.btrigger, self.btrigger, lines, "ssb") | {"least_ssb": self.blim}


class Ramp(Rule):
    """F rises from 0 at the biomass `low` to `f` at `high`, and from there by slope (B - high) / high."""

    _POSITIONAL = 3
    f: Amount
    low: Amount
    high: Positive
    slope: float = 0.0
    signal: Literal["ssb", "tsb"] = "ssb"

    def _fault(self) -> str | None:
        return f"low, {self.low:g}, is above high, {self.high:g}" if self.low > self.high else None

    def _fields(self) -> dict[str, float]:
        rise = self.f / (self.high - self.low) if self.high > self.low else 0.0
        return _segments(self.low, self.high, ((0, 0), (0, rise), (self.f, self.slope / self.high)), self.signal)


class Logistic(Rule):
    """F = f / (1 + exp(steepness (1 - B / midpoint)))."""

    _POSITIONAL = 3
    f: Amount
    midpoint: Positive
    steepness: Amount
    signal: Literal["ssb", "tsb"] = "ssb"

    def _fields(self) -> dict[str, float]:
        curve = {"level": self.f, "low": self.midpoint, "rate": self.steepness}
        return {"kind": t.LOGISTIC, "signal": _SIGNALS[self.signal], **curve}


class Escapement(Rule):
    """The F that leaves `ssb` next year. With `real_time`, last year's recruits are measured afresh."""

    ssb: Amount
    real_time: bool = False

    def _fields(self) -> dict[str, float]:
        return {"kind": t.ESCAPEMENT, "level": self.ssb, "real_time": self.real_time, "signal": t.RECRUITS}


class BalticCodPlan(Rule):
    """F falls by the share `reduction` a year, to `f`. Limits on the TAC's change keep F within `f` to `max_f`."""

    f: Amount
    reduction: float = Field(default=0.1, ge=0, le=1)
    max_f: Amount = 10.0

    def _fields(self) -> dict[str, float]:
        return {"kind": t.BALTIC_COD, "level": self.f, "rate": self.reduction, "high": self.max_f}


class NorthSeaCodPlan(Rule):
    """F falls by 25% a year at an SSB up to `blim`; else, but not below `f`, by 15% up to `bpa` and by 10% above."""

    _POSITIONAL = 3
    f: Amount
    blim: Amount
    bpa: Amount

    def _fields(self) -> dict[str, float]:
        return {"kind": t.NORTH_SEA_COD, "level": self.f, "low": self.blim, "high": self.bpa}


class BlueWhitingPlan(Rule):
    """F falls by the share `reduction` a year. Once it is down to `f`, the rule `then` takes over.

    Until then the lower limit on the TAC's change is multiplied by `loosening`, and the upper divided by it.
    """

    _POSITIONAL = 3
    f: Amount
    reduction: float = Field(ge=0, le=1)
    then: Rule
    loosening: Positive = 1.0

    def _fault(self) -> str | None:
        return "`then` must be a rule that decides" if isinstance(self.then, Given | BlueWhitingPlan) else None

    def _fields(self) -> dict[str, float]:
        return {"kind": t.BLUE_WHITING, "level": self.f, "rate": self.reduction}


class Perceived(NamedTuple):
    """What a `Custom` rule knows of its stock on 1 January of the year that it decides."""

    year: int
    iter: int
    ssb: float
    tsb: float
    stock_n: np.ndarray  # by age, from the recruits up
    last_f: float  # as advised for the year before
    last_tac: float


class Custom(Rule):
    """A rule written in Python: `function(Perceived)` returns an F, or with `gives="tac"` a TAC."""

    function: Callable[[Perceived], float]
    gives: Literal["f", "tac"] = "f"

    def _fields(self) -> dict[str, float]:
        return {"kind": t.OUTSIDE, "gives_tac": self.gives == "tac"}


class Given(Rule):
    """Fishing that is an input, and not a decision: no limit on change and no error applies."""

    values: xr.DataArray | tuple[Amount, ...]

    @field_validator("values", mode="before")
    @classmethod
    def _plain(cls, values: Any) -> Any:
        return values.to_xarray().rename({values.index.name or "index": "year"}) if hasattr(values, "iloc") else values

    def _fields(self) -> dict[str, float]:
        return {"kind": t.CONSTANT, "level": 1.0, "relative": True}


class GivenF(Given):
    """F by age, season and perhaps year and area; or mean F by year, as a DataArray, Series or plain sequence."""


class GivenCatch(Given):
    """Catch numbers by age, season and perhaps year and area; or tonnes of landings by year."""
