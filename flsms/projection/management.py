"""How a rule is carried out, and what is uncertain."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np
import xarray as xr
from pydantic import AfterValidator, Field, field_validator, model_validator
from pydantic import NonNegativeFloat as Amount
from pydantic import PositiveFloat as Positive

from flsms.objects.components import RELATIONS
from flsms.objects.control import Relation
from flsms.projection.rules import ConstantF, ConstantTAC, Custom, Given, Rule, Setting


def _in_order(limits: tuple[float | None, float | None]) -> tuple[float | None, float | None]:
    if limits[0] is not None and limits[1] is not None and limits[0] > limits[1]:
        raise ValueError("the lower limit is above the upper")
    return limits


def _wide(bounds: tuple[float, float]) -> tuple[float, float]:
    if not (bounds[0] < bounds[1] and bounds[0] < 5 and bounds[1] > -5):
        raise ValueError("the bounds must rise, and include some of -5 to 5")
    return bounds


Limits = Annotated[tuple[Amount | None, Positive | None], AfterValidator(_in_order)]
Truncation = Annotated[tuple[float, float], AfterValidator(_wide)]


def matrix_fault(matrix: Any) -> str | None:
    """Why this is no covariance matrix."""
    size = len(matrix)
    if not size or any(np.ndim(row) != 1 or len(row) != size for row in matrix):
        return "the covariance matrix must be square"
    values = np.array(matrix, float)
    if not np.allclose(values, values.T, rtol=1e-5) or np.linalg.eigvalsh(values)[0] <= 0:
        return "the covariance matrix must be symmetric and positive definite"
    return None


class Error(Setting):
    r"""A random factor on what is assessed, measured or fished, which is drawn afresh each year.

    Parameters
    ----------
    sd : float or tuple of float, default 0
        The standard deviation :math:`\sigma`, or one for each age from the recruits up. It has no unit.
    bias : float, default 1
        The factor :math:`b` that applies without noise.
    distribution : {"lognormal", "lognormal_median", "normal"}, default "lognormal"
        How a standard normal :math:`z` becomes the factor. "lognormal" is :math:`b \exp(\sigma z - \sigma^2 / 2)`,
        whose mean is :math:`b`. "lognormal_median" is :math:`b \exp(\sigma z)`, whose median is :math:`b`. "normal"
        is :math:`b + \sigma z`, and at least 0.01.
    by_age : bool, default False
        Whether each age has its own :math:`z`. Otherwise all ages share one.
    covariance : matrix of float, optional
        The covariance of the errors at age, from the recruits up. It replaces `sd`.
    bounds : (float, float), optional
        The lowest and highest :math:`z`, to which it is truncated. By default there are none.

    See Also
    --------
    flsms.Management : It takes an error of assessment, of real-time measurement and of implementation.
    """

    sd: Amount | tuple[Amount, ...] = 0.0
    bias: Amount = 1.0
    distribution: Literal["lognormal", "lognormal_median", "normal"] = "lognormal"
    by_age: bool = False
    covariance: tuple[tuple[float, ...], ...] | None = None
    bounds: Truncation | None = None

    def _fault(self) -> str | None:
        if self.covariance is None:
            return None
        return "give sd or covariance, not both" if self.sd else matrix_fault(self.covariance)


class Recruitment(Setting):
    r"""How a stock recruits in a projection.

    With :math:`g` the stock-recruit relation, :math:`B` the SSB in tonnes and :math:`z` a standard normal deviate,
    the recruits in thousands are

    .. math:: R = \max(\mathrm{minimum}, \mathrm{factor} \cdot g(B) \exp(\sigma z))

    Parameters
    ----------
    sd : float, optional
        The standard deviation :math:`\sigma` of log recruitment. By default it is as fitted.
    noise : bool, optional
        Whether there is noise. False leaves out `sd`, `bounds`, `autocorrelation`, `bias_correction`, `residuals`
        and `resample`. By default there is noise if the forecast has several replicates or a
        ``recruitment_covariance``, or if `sd`, `autocorrelation`, `residuals` or `resample` asks for it. No other
        option turns it on.
    bounds : (float, float), optional
        The lowest and highest :math:`z`, to which it is truncated. By default there are none.
    autocorrelation : float or tuple of float, default ()
        The coefficients of a stationary autoregression of :math:`z`, from a lag of one year up. It leaves the
        spread of :math:`z` at 1.
    bias_correction : bool, default False
        Whether to multiply the recruits by :math:`\exp(-\sigma^2 / 2)`.
    residuals : tuple of float, optional
        A log residual for each year projected, in place of :math:`\sigma z`.
    resample : tuple of float, optional
        Log residuals to draw from, in place of :math:`\sigma z`. Give only one of `residuals`, `resample` and
        `autocorrelation`.
    factor : float, default 1
        A multiplier of the recruits.
    minimum : float, default 0
        The fewest recruits, in thousands.
    relation : str, optional
        A relation that replaces the fitted :math:`g`. "geomean" is :math:`e^\alpha`, "ricker" is
        :math:`\alpha B e^{-\beta B}`, "beverton_holt" is :math:`\alpha B / (1 + \beta B)`, and "hockey" is
        :math:`e^\alpha \min(B, \beta)`. Any other relation of a fit that has no covariate serves too.
    alpha : float, optional
        The :math:`\alpha` of `relation`, which needs it.
    beta : float, default 0
        The :math:`\beta` of `relation`: per tonne, or for a hockey stick the breakpoint in tonnes.

    See Also
    --------
    flsms.forecast : It takes these settings as ``recruitment``.

    Examples
    --------
    >>> import flsms
    >>> from flsms.projection import Recruitment
    >>> fit = flsms.fit(flsms.demo().window(2011))
    >>> usual = flsms.forecast(fit, years=1)
    >>> poor = flsms.forecast(fit, years=1, recruitment={"Sprat": Recruitment(factor=0.5)})
    >>> round((poor.recruits / usual.recruits).sel(species="Sprat").item(), 3)
    0.5
    """

    sd: Amount | None = None
    noise: bool | None = None
    bounds: Truncation | None = None
    autocorrelation: tuple[float, ...] = ()
    bias_correction: bool = False
    residuals: tuple[float, ...] | None = None
    resample: tuple[float, ...] | None = Field(default=None, min_length=1)
    factor: Amount = 1.0
    minimum: Amount = 0.0
    relation: Relation | None = None
    alpha: float | None = None
    beta: Amount = 0.0

    @model_validator(mode="before")
    @classmethod
    def _noise_asked_for(cls, options: Any) -> Any:
        if not isinstance(options, dict) or options.get("noise") is not None:
            return options
        described = any(options.get(name) is not None for name in ("sd", "residuals", "resample"))
        terms = np.ravel(np.array(options.get("autocorrelation", ()), object))
        return options | {"noise": True} if described or any(terms) else options

    @field_validator("autocorrelation", mode="before")
    @classmethod
    def _one_term(cls, terms: Any) -> Any:
        return (terms,) if isinstance(terms, int | float) else terms

    def _fault(self) -> str | None:
        if (np.abs(np.roots([1, *-np.array(self.autocorrelation)])) >= 1 - 1e-9).any():
            return f"autocorrelation {self.autocorrelation} is not stationary"
        if sum((self.residuals is not None, self.resample is not None, any(self.autocorrelation))) > 1:
            return "give only one of residuals, resample and autocorrelation"
        if (self.relation is None) != (self.alpha is None) or (self.beta and self.relation is None):
            return "relation, alpha and beta go together"
        return None if self.relation is None else self._relation_fault(self.relation)

    def _relation_fault(self, name: str) -> str | None:
        relation = RELATIONS[name]
        if relation.covariate:
            return f"{name} needs the covariate of a fit, so it cannot replace a relation"
        if relation.alpha.log and (self.alpha or 0) <= 0:
            return f"alpha must be positive for {name}"
        return "a hockey stick needs its breakpoint, beta" if relation.has_breakpoint and not self.beta else None


class Trend(Setting):
    """A steady change in the numbers of an other predator, whose numbers are an input.

    Parameters
    ----------
    factor : float
        The numbers are multiplied by this in each year of the trend, so 1.05 is a growth of 5% a year. After the
        trend they keep the change that it has made.
    first_year : int, optional
        The first year with a change. By default it is the first year projected.
    last_year : int, optional
        The last year with a change. By default it is the last year projected.

    See Also
    --------
    flsms.forecast : It takes trends by species as ``predators``.
    """

    _POSITIONAL = 3
    factor: Amount
    first_year: int | None = None
    last_year: int | None = None


class Management(Setting):
    """A harvest rule, with the limits on its advice and the way that it is carried out.

    Each year has this order: recruitment, assessment, the rule, the limits on change, implementation error, and the
    floors and caps. The limits on F and the TAC lapse after a closed year. An option that cannot act, such as
    `interim` without a lag of 2, is named in the forecast's ``warnings``.

    Parameters
    ----------
    rule : rule or callable
        The harvest rule, such as `flsms.ICESRule`. A function is taken as a `flsms.projection.Custom` rule.
    implement : {"effort", "quota"}, optional
        Whether the advice is carried out as an F, or as a quota of landings. By default it is carried out in the
        terms of the rule.
    exact_quota : bool, default True
        Whether F and M2 are solved together, so that a quota is landed exactly, with a mean F of at most 10 unless
        `max_f` is given. If False, a quota is fished as in SMS: its F is found with last year's M2, so that
        landings differ a little, and without `max_f` is at most ten times the last fitted F.
    lag : {0, 1, 2}, default 1
        With 1 the stock is assessed on 1 January of the year decided, and with 2 a year earlier. With 0 the rule
        sees the true stock.
    interim : {"f", "tac"}, default "f"
        Whether the manager, with a lag of 2, assumes the advised F or the advised TAC for the year between.
    initial : tuple of ConstantF, ConstantTAC or None, default ()
        The fishing of each of the first years, where None lets the rule decide. With a lag of 2, the first year is
        otherwise fished at the status quo.
    given : GivenF or GivenCatch, optional
        The fishing of any other years that the rule does not decide.
    pattern : xarray.DataArray, optional
        Exploitation patterns, as F by age, season and perhaps year and area. Each holds until the next. By default
        the pattern is that of the status quo.
    f_change : (float or None, float or None), default (None, None)
        The lowest and highest ratio of the advised F to that of the year before. None is no limit.
    tac_change : (float or None, float or None), default (None, None)
        The same for the advised TAC. It overrides `f_change`.
    ssb_change : (float or None, float or None), default (None, None)
        The same for the ratio of next year's SSB to this year's. It overrides both limits above.
    tac_memory : float, default 0
        The weight of the last TAC in the next, from 0 to 1.
    min_f : float, default 0
        A floor on the true mean F per year. It also holds in initial and given years, unless their fishing is given
        by age.
    max_f : float, optional
        A cap on the true mean F per year, in the years that the rule decides. It also caps the F that takes an
        initial or given TAC, but not an initial or given F.
    min_tac : float, default 0
        A floor on the true landings in tonnes, in the years that the rule decides.
    max_tac : float, optional
        A cap on the true landings in tonnes, in the years that the rule decides.
    assessment_error : Error, optional
        The error of the assessed numbers at age. It needs a lag of 1 or 2.
    real_time_error : Error, optional
        The error of the numbers that a real-time rule measures. Such a rule cannot have a lag of 2.
    implementation_error : Error, optional
        The error of the F or the landings that are taken, against the advice. It cannot vary by age.

    Raises
    ------
    InputError
        If a value is impossible, or options contradict each other.

    See Also
    --------
    flsms.forecast, flsms.projection.Error

    Examples
    --------
    After a first TAC of 20,000 t, the TAC may rise by at most 15% a year.

    >>> import flsms
    >>> fit = flsms.fit(flsms.demo().window(2011))
    >>> plan = flsms.Management(flsms.ConstantF(1.0), initial=[flsms.ConstantTAC(20_000)], tac_change=(0.85, 1.15))
    >>> future = flsms.forecast(fit, {"Herring": plan}, years=3)
    >>> future.advised_tac.sel(species="Herring", iter=0).round().values.tolist()
    [20000.0, 23000.0, 26450.0]
    """

    rule: Rule
    implement: Literal["effort", "quota"] | None = None
    exact_quota: bool = True
    lag: Literal[0, 1, 2] = 1
    interim: Literal["f", "tac"] = "f"
    initial: tuple[ConstantF | ConstantTAC | None, ...] = ()
    given: Given | None = None
    pattern: xr.DataArray | None = None
    f_change: Limits = (None, None)
    tac_change: Limits = (None, None)
    ssb_change: Limits = (None, None)
    tac_memory: float = Field(default=0.0, ge=0, le=1)
    min_f: Amount = 0.0
    max_f: Positive | None = None
    min_tac: Amount = 0.0
    max_tac: Positive | None = None
    assessment_error: Error | None = None
    real_time_error: Error | None = None
    implementation_error: Error | None = None

    @field_validator("rule", mode="before")
    @classmethod
    def _function(cls, rule: Any) -> Any:
        return Custom(function=rule) if callable(rule) and not isinstance(rule, type) else rule

    def _fault(self) -> str | None:
        fields = self.rule._fields()
        error = self.implementation_error
        if fields.get("real_time") and self.lag == 2:
            return "a real-time rule cannot have a lag of 2"
        if self.min_f > (self.max_f or np.inf) or self.min_tac > (self.max_tac or np.inf):
            return "a minimum is above its maximum"
        if error and (error.by_age or error.covariance or isinstance(error.sd, tuple)):
            return "the implementation error cannot vary by age"
        if self.lag == 0 and self.assessment_error:
            return "with a lag of 0 the rule sees the true stock, without assessment error"
        return None


AnyRule = Rule | Management | Callable[[Any], float]


def managed(rule: Any) -> Management:
    return rule if isinstance(rule, Management) else Management(rule=rule)
