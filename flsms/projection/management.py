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
    """A random factor, drawn afresh each year from a standard normal z, truncated to `bounds`.

    "lognormal" is bias exp(sd z - sd^2 / 2), with mean `bias`; "lognormal_median" is bias exp(sd z); "normal" is
    bias + sd z, and at least 0.01. All ages share one z, unless `by_age`. `sd` may have a value for each age.
    `covariance`, of the errors at age from the recruits up, replaces `sd`.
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
    """R = max(minimum, factor g(SSB) exp(sd z)), with g and `sd` as fitted unless given here.

    z is standard normal, truncated to `bounds`. `autocorrelation` has the coefficients of an autoregression, which
    leaves the spread of z at 1. `bias_correction` multiplies by exp(-sd^2 / 2). In place of sd z, `residuals` gives
    each year's value, and `resample` the values to draw from. `noise=False` leaves out all of these.

    By default there is noise if the forecast has several replicates, or if `sd`, `autocorrelation`, `residuals` or
    `resample` asks for it. No other option turns it on.

    `relation`, with `alpha` and `beta`, replaces g: "geomean" exp(alpha), "ricker" alpha B exp(-beta B),
    "beverton_holt" alpha B / (1 + beta B), or "hockey" exp(alpha) min(B, beta). Any other relation of a fit
    that has no covariate serves too.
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
    """An other predator's numbers are multiplied by `factor` in each year from `first_year` to `last_year`."""

    _POSITIONAL = 3
    factor: Amount
    first_year: int | None = None
    last_year: int | None = None


class Management(Setting):
    """A rule, with the limits on its advice and the way that it is carried out.

    implement: as "effort" (an F) or as a "quota" of landings; by default in the terms of the rule.
    exact_quota: if False, a quota is fished as in SMS: its F is found with last year's M2, so that landings differ
        a little, and without `max_f` is at most ten times the last fitted F. Otherwise F is at most 10.
    lag: 1 if the stock is assessed on 1 January of the year decided, 2 if a year earlier; 0 for the true stock.
    interim: whether the manager, with a lag of 2, assumes the advised "f" or "tac" for the year between.
    initial: the first years' fishing, each a ConstantF, a ConstantTAC, or None to let the rule decide.
    given: fishing in any other years that the rule does not decide.
    pattern: exploitation patterns by age, season and perhaps year and area. Each holds until the next.
    f_change, tac_change: (lowest, highest) ratio to the year before's advice; None for no limit.
    ssb_change: the same for next year's SSB to this year's. Each of the three overrides those before.
    tac_memory: the weight of the last TAC in the next.
    min_f, max_f, min_tac, max_tac: on the true F and landings, in the years that the rule decides.

    An option that cannot act, such as `interim` without a lag of 2, is named in the forecast's `warnings`.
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
