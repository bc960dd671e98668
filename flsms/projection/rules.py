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
    """A harvest rule that advises the same F every year.

    Parameters
    ----------
    f : float
        The mean F per year, over the stock's F ages.
    relative : bool, default False
        Whether `f` is instead a multiple of the status quo, which is the F of the last fitted year with a fishery
        and fitted catches.

    See Also
    --------
    flsms.ConstantTAC, flsms.ICESRule, flsms.Management

    Examples
    --------
    >>> import flsms
    >>> fit = flsms.fit(flsms.demo().window(2011))
    >>> rules = {"Cod": flsms.ConstantF(0.4), "Sprat": flsms.ConstantF(0.5, relative=True)}
    >>> future = flsms.forecast(fit, rules, years=2)
    >>> future.fbar.sel(species="Cod", iter=0).round(3).values.tolist()
    [0.4, 0.4]
    """

    f: Amount
    relative: bool = False

    def _fields(self) -> dict[str, float]:
        return {"kind": t.CONSTANT, "level": self.f, "relative": self.relative}


class ConstantTAC(Rule):
    """A harvest rule that advises the same TAC every year.

    A TAC that the stock cannot yield is capped, and marked in the forecast's ``capped``.

    Parameters
    ----------
    tac : float
        The landings, in tonnes per year.
    relative : bool, default False
        Whether `tac` is instead a multiple of the landings of the last fitted year with a fishery and fitted
        catches.

    See Also
    --------
    flsms.ConstantF, flsms.Management

    Examples
    --------
    >>> import flsms
    >>> fit = flsms.fit(flsms.demo().window(2011))
    >>> future = flsms.forecast(fit, {"Herring": flsms.ConstantTAC(20_000)}, years=2)
    >>> future.landings.sel(species="Herring", iter=0).round().values.tolist()
    [20000.0, 20000.0]
    """

    tac: Amount
    relative: bool = False

    def _fields(self) -> dict[str, float]:
        return {"kind": t.CONSTANT, "level": self.tac, "gives_tac": True}


def _segments(low: float, high: float, lines: tuple[Line, ...], signal: str) -> dict[str, float]:
    coefficients = dict(zip(("a1", "b1", "a2", "b2", "a3", "b3"), np.ravel(lines), strict=True))
    return {"kind": t.SEGMENTS, "low": low, "high": high, "signal": _SIGNALS[signal], **coefficients}


class Trigger(Rule):
    r"""A harvest rule of three straight lines, between which two trigger points choose.

    Parameters
    ----------
    triggers : (float, float)
        The points :math:`T_1` and :math:`T_2`, in the unit of the signal.
    lines : three pairs of float
        The intercept and slope :math:`(a_i, b_i)` of each line.
    signal : {"ssb", "tsb", "recruits"}, default "ssb"
        What the rule responds to: the perceived SSB or total biomass in tonnes, or last year's recruits on 1
        January in thousands. The recruits are always measured in real time.
    gives : {"f", "tac"}, default "f"
        Whether the lines give a mean F per year, or a TAC in tonnes of landings.
    real_time : bool, default False
        Whether the whole stock is measured in real time, with the ``real_time_error`` of its `Management` in place
        of the assessment error.

    See Also
    --------
    flsms.ICESRule, Ramp

    Notes
    -----
    For a signal :math:`x` the advice is as follows, but never below 0.

    .. math::

       \begin{cases}
       a_1 + b_1 x & x < T_1 \\
       a_2 + b_2 (x - T_1) & T_1 \le x < T_2 \\
       a_3 + b_3 (x - T_2) & T_2 \le x
       \end{cases}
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
    r"""The ICES advice rule, which lowers F in proportion to SSB below a trigger.

    With :math:`B` the perceived SSB of the year decided,
    :math:`F = F_\mathrm{MSY} \min(1, B / B_\mathrm{trigger})`.

    Parameters
    ----------
    fmsy : float
        The mean F per year at an SSB of `btrigger` or more.
    btrigger : float
        MSY Btrigger, in tonnes.
    blim : float, default 0
        An SSB in tonnes. F is lowered further if it would leave next year's SSB below this. The risk in the results
        refers to the ``blim`` of `flsms.forecast`, and not to this value.

    See Also
    --------
    flsms.Management, flsms.projection.Ramp, flsms.projection.msy

    Examples
    --------
    At half of the trigger, the rule advises half of `fmsy`.

    >>> import flsms
    >>> fit = flsms.fit(flsms.demo().window(2011))
    >>> ssb = flsms.forecast(fit, years=1).perceived_ssb.sel(species="Herring").item()
    >>> rule = flsms.ICESRule(fmsy=0.3, btrigger=2 * ssb)
    >>> future = flsms.forecast(fit, {"Herring": rule}, years=1)
    >>> round(future.advised_f.sel(species="Herring").item(), 3)
    0.15
    """

    _POSITIONAL = 3
    fmsy: Amount
    btrigger: Positive
    blim: Amount = 0.0

    def _fields(self) -> dict[str, float]:
        lines = ((0.0, self.fmsy / self.btrigger), (self.fmsy, 0.0), (self.fmsy, 0.0))
        return _segments(self.btrigger, self.btrigger, lines, "ssb") | {"least_ssb": self.blim}


class Ramp(Rule):
    r"""A harvest rule in which F rises in a straight line from 0 at one biomass to a target at another.

    Parameters
    ----------
    f : float
        The mean F per year at the biomass `high`.
    low : float
        The biomass in tonnes below which there is no fishing.
    high : float
        The biomass in tonnes at which F reaches `f`. It must not be below `low`.
    slope : float, default 0
        How F goes on above `high`, where it is :math:`f + \mathrm{slope} (B - \mathrm{high}) / \mathrm{high}`.
    signal : {"ssb", "tsb"}, default "ssb"
        Whether the biomass :math:`B` is the perceived SSB or the perceived total biomass.

    See Also
    --------
    flsms.ICESRule, Logistic, Trigger
    """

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
    r"""A harvest rule in which F rises with biomass along a logistic curve.

    .. math:: F = \frac{f}{1 + \exp(\mathrm{steepness} \, (1 - B / \mathrm{midpoint}))}

    Parameters
    ----------
    f : float
        The mean F per year that is approached at a high biomass.
    midpoint : float
        The biomass in tonnes at which F is half of `f`.
    steepness : float
        How sharply F rises around the midpoint. It has no unit, and is not the steepness of a stock-recruit
        relation.
    signal : {"ssb", "tsb"}, default "ssb"
        Whether the biomass :math:`B` is the perceived SSB or the perceived total biomass.

    See Also
    --------
    Ramp
    """

    _POSITIONAL = 3
    f: Amount
    midpoint: Positive
    steepness: Amount
    signal: Literal["ssb", "tsb"] = "ssb"

    def _fields(self) -> dict[str, float]:
        curve = {"level": self.f, "low": self.midpoint, "rate": self.steepness}
        return {"kind": t.LOGISTIC, "signal": _SIGNALS[self.signal], **curve}


class Escapement(Rule):
    """A harvest rule that advises the F which leaves a given SSB next year.

    Parameters
    ----------
    ssb : float
        The SSB to leave, in tonnes. The fishery is closed if even no fishing leaves less.
    real_time : bool, default False
        Whether last year's recruits are measured afresh, with the ``real_time_error`` of the stock's `Management`.

    See Also
    --------
    flsms.Management : Its ``max_f`` caps F, as is usual with this rule.
    """

    ssb: Amount
    real_time: bool = False

    def _fields(self) -> dict[str, float]:
        return {"kind": t.ESCAPEMENT, "level": self.ssb, "real_time": self.real_time, "signal": t.RECRUITS}


class BalticCodPlan(Rule):
    r"""The recovery plan for Baltic cod, which lowers F by a share each year until it reaches a target.

    With :math:`F_{-}` the F advised for the year before, :math:`F = \max(f, (1 - \mathrm{reduction}) F_{-})`.

    Parameters
    ----------
    f : float
        The target, a mean F per year.
    reduction : float, default 0.1
        The share by which F falls each year, from 0 to 1.
    max_f : float, default 10
        A mean F per year. If the stock's `Management` limits the change of the TAC, F is nevertheless kept between
        `f` and this.

    See Also
    --------
    NorthSeaCodPlan, BlueWhitingPlan
    """

    f: Amount
    reduction: float = Field(default=0.1, ge=0, le=1)
    max_f: Amount = 10.0

    def _fields(self) -> dict[str, float]:
        return {"kind": t.BALTIC_COD, "level": self.f, "rate": self.reduction, "high": self.max_f}


class NorthSeaCodPlan(Rule):
    """The recovery plan for North Sea cod, which lowers F faster the lower SSB is.

    At a perceived SSB up to `blim`, F is 25% below the F advised for the year before. Otherwise it falls by 15% at
    an SSB up to `bpa`, and by 10% above that, but in both cases not below `f`.

    Parameters
    ----------
    f : float
        The target, a mean F per year.
    blim : float
        The limit SSB, in tonnes.
    bpa : float
        The precautionary SSB, in tonnes.

    See Also
    --------
    BalticCodPlan, BlueWhitingPlan
    """

    _POSITIONAL = 3
    f: Amount
    blim: Amount
    bpa: Amount

    def _fields(self) -> dict[str, float]:
        return {"kind": t.NORTH_SEA_COD, "level": self.f, "low": self.blim, "high": self.bpa}


class BlueWhitingPlan(Rule):
    """The plan for blue whiting, which lowers F each year to a target and then hands over to another rule.

    Parameters
    ----------
    f : float
        The target, a mean F per year.
    reduction : float
        The share by which F falls each year, from 0 to 1.
    then : rule
        The rule that takes over once F has come down to `f`. It cannot be `GivenF`, `GivenCatch` or another plan of
        this kind.
    loosening : float, default 1
        Until then, the lower limit on the TAC's change is multiplied by this, and the upper limit is divided by it.
        A value below 1 therefore widens the limits.

    See Also
    --------
    BalticCodPlan, NorthSeaCodPlan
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
    """What a `Custom` rule knows of its stock on 1 January of the year that it decides.

    Attributes
    ----------
    year : int
        The year to advise for.
    iter : int
        The replicate, counted from 0.
    ssb : float
        The perceived spawning stock biomass, in tonnes.
    tsb : float
        The perceived total biomass, in tonnes.
    stock_n : numpy.ndarray
        The perceived numbers in thousands, by age from the recruits up.
    last_f : float
        The mean F that was advised for the year before.
    last_tac : float
        The landings that were advised for the year before, in tonnes.

    See Also
    --------
    Custom
    """

    year: int
    iter: int
    ssb: float
    tsb: float
    stock_n: np.ndarray  # by age, from the recruits up
    last_f: float  # as advised for the year before
    last_tac: float


class Custom(Rule):
    """A harvest rule that is written as a Python function.

    Parameters
    ----------
    function : callable
        It takes a `Perceived` and returns the advice. It is called once for each replicate and year decided.
    gives : {"f", "tac"}, default "f"
        Whether the advice is a mean F per year, or a TAC in tonnes of landings.

    See Also
    --------
    OperatingModel : Set the catch of all stocks from outside, a year at a time.

    Examples
    --------
    >>> import flsms
    >>> from flsms.projection import Custom
    >>> tenth = Custom(lambda stock: 0.1 * stock.ssb, gives="tac")
    >>> fit = flsms.fit(flsms.demo().window(2011))
    >>> future = flsms.forecast(fit, {"Herring": tenth}, years=1)
    >>> round((future.landings / future.perceived_ssb).sel(species="Herring").item(), 3)
    0.1
    """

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
    """Fishing mortality that is an input, and not a decision.

    No limit on change and no error applies to it. As a stock's rule it must cover every year projected, except
    initial ones. As the ``given`` of a `Management` it may cover some, and the rule decides the others.

    Parameters
    ----------
    values : xarray.DataArray, pandas.Series or sequence of float
        Mean F by year, where a plain sequence starts in the first year projected. A DataArray may instead have F in
        each season, by age, season and perhaps year and area.

    See Also
    --------
    GivenCatch, flsms.ConstantF

    Examples
    --------
    >>> import flsms
    >>> from flsms.projection import GivenF
    >>> fit = flsms.fit(flsms.demo().window(2011))
    >>> future = flsms.forecast(fit, {"Cod": GivenF([0.5, 0.4, 0.3])}, years=3)
    >>> future.fbar.sel(species="Cod", iter=0).round(3).values.tolist()
    [0.5, 0.4, 0.3]
    """


class GivenCatch(Given):
    """A catch that is an input, and not a decision.

    No limit on change and no error applies to it. As a stock's rule it must cover every year projected, except
    initial ones. As the ``given`` of a `Management` it may cover some, and the rule decides the others.

    Parameters
    ----------
    values : xarray.DataArray, pandas.Series or sequence of float
        Tonnes of landings by year, where a plain sequence starts in the first year projected. A DataArray may
        instead have catch numbers in thousands, by age, season and perhaps year and area.

    See Also
    --------
    GivenF, flsms.ConstantTAC
    """
