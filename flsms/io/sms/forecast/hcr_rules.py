"""One stock's column of HCR_options.dat as a Management."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from flsms.io.sms.forecast.hcr_layout import RULES
from flsms.io.sms.forecast.items import Items
from flsms.objects import InputError
from flsms.projection import rules
from flsms.projection.management import Error, Management

_DISTRIBUTIONS = {0: "normal", 1: "lognormal", 10: "lognormal_median"}


def management(items: Items, s: int, o: SimpleNamespace, covariance: np.ndarray | None, **fishing: Any) -> Management:
    """`o` is the stock's column; `covariance` that of its assessment error, if it asks for one."""
    initial = _initial(items, s, o, known=fishing.get("given") is not None)
    errors: dict[str, Any] = {"implementation_error": _error(items, s, o, "implementation")}
    if covariance is None:
        errors["assessment_error"] = _error(items, s, o, "assessment")
    else:
        with items.blaming("assessment.dist", s):
            errors["assessment_error"] = Error(covariance=covariance.tolist(), distribution="lognormal_median")
    if o.HCR != 334:
        errors["real_time_error"] = _error(items, s, o, "real.time")
    quotas = o.HCR_F_TAC or getattr(o, "min_TAC", 0) or any(isinstance(year, rules.ConstantTAC) for year in initial)
    with items.blaming("HCR", s):
        return Management(
            rule=_rule(o.HCR, o),
            implement="quota" if o.HCR_F_TAC else "effort",
            exact_quota=not quotas,
            lag=o.inter_year,
            interim="tac" if o.inter_F_TAC else "f",
            initial=initial,
            **(_limits(o) | errors | fishing),
        )


def _rule(code: float, o: SimpleNamespace) -> rules.Rule:
    if code == 1:
        return rules.ConstantF(f=abs(o.constant_F), relative=o.constant_F < 0)
    if code == 2:
        return rules.ConstantTAC(tac=abs(o.constant_TAC), relative=o.constant_TAC < 0)
    if code in (15, 22, 23):
        return rules.Escapement(ssb=o.target_SSB, real_time=code != 15)
    if code == 44:
        return rules.BalticCodPlan(f=o.constant_F, reduction=o.FT1a, max_f=o.T1)
    if code == 47:
        return rules.NorthSeaCodPlan(f=o.constant_F, blim=o.T1, bpa=o.T2)
    if code == 334:
        if o.real_time_bias not in RULES[:-1]:
            raise InputError(f"real.time.bias must be the code of the rule that follows 334, not {o.real_time_bias:g}")
        then = _rule(o.real_time_bias, o)
        return rules.BlueWhitingPlan(
            f=o.constant_F, reduction=o.real_time_dist / 100, then=then, loosening=o.real_time_std
        )
    signals: dict[float, Any] = {1: "ssb", 2: "recruits", 3: "tsb"}
    return rules.Trigger(
        triggers=(o.T1, o.T2),
        lines=((o.FT1a, o.FT1b), (o.FT12a, o.FT12b), (o.FT2a, o.FT2b)),
        signal=signals[code // 10],
        gives="tac" if code % 10 else "f",
        real_time=code >= 20,
    )


def _limits(o: SimpleNamespace) -> dict[str, Any]:
    low = o.min_yield_change
    high = o.max_yield_change
    if low * high < 0:
        raise InputError("min.yield.change and max.yield.change must both be negative, for averaging, or neither")
    averaged = low < 0 and high < 0
    return {
        "f_change": (o.min_F_change or None, o.max_F_change or None),
        "tac_change": (low if low > 0 else None, high if high > 0 else None),
        "ssb_change": (o.min_SSB_change or None, o.max_SSB_change or None),
        "tac_memory": low / (low + high) if averaged else 0.0,
        "min_f": o.real_time_F,
        "max_f": o.cap_F or None,
        "min_tac": getattr(o, "min_TAC", 0.0),
        "max_tac": o.cap_TAC or None,
    }


def _error(items: Items, s: int, o: SimpleNamespace, kind: str) -> Error | None:
    code, bias, sd, same = (items.values[f"{kind}.{part}"][s] for part in ("dist", "bias", "std", "same"))
    if code < 0:
        return None
    if code not in _DISTRIBUTIONS:
        codes = "-1, 0, 1, 10" + ", 2, 3" * (kind == "assessment")
        raise items.fault(f"{kind}.dist", s, f"is not implemented; the codes are {codes}")
    options: dict[str, Any] = {"distribution": _DISTRIBUTIONS[code]}
    if sd:
        options["by_age"] = not same and kind != "implementation"
        options["bounds"] = o.obs_noise_lower, o.obs_noise_upper
    with items.blaming(f"{kind}.dist", s):
        return Error(sd=sd, bias=bias, **options)


def _initial(items: Items, s: int, o: SimpleNamespace, known: bool) -> tuple[Any, ...]:
    """With F `known` from a file, the first years need no TAC or F of their own."""
    years: list[Any] = []
    for year in ("first", "second")[: o.inter_year]:
        tac = getattr(o, f"TAC_{year}")
        f = getattr(o, f"F_{year}")
        if tac > 0 and f > 0:
            raise items.fault(f"F.{year}", s, f"is given as well as TAC.{year}; one of them must be -1")
        if tac > 0 or f > 0:
            years.append(rules.ConstantTAC(tac=tac) if tac > 0 else rules.ConstantF(f=f, relative=True))
        elif o.HCR == 334 and year == "second":
            years.append(rules.ConstantF(f=abs(o.constant_F)))
        elif known:
            years.append(None)
        else:
            raise items.fault(f"F.{year}", s, f"leaves the year without fishing; give F.{year} or TAC.{year}")
    return tuple(years)
