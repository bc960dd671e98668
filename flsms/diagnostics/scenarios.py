"""Sensitivity to the inputs that are assumed known."""

from collections.abc import Mapping, Sequence
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np
import xarray as xr

from flsms.diagnostics.runs import Where, check_fit, refit_variants
from flsms.objects import Assessment, Fit, InputError

# The slots that each input scales, by the part of the model that holds them.
_SLOTS = {
    "m": {"stocks": ("m",)},
    "m1": {"stocks": ("m1",)},
    "ration": {"stocks": ("ration", "ration_a"), "predators": ("ration", "ration_a")},
    "other_food": {"food_web": ("other_food",)},
    "predator_numbers": {"predators": ("stock_n", "observed_n")},
}
_WEIGHTS = {
    "catch_weight": "stocks",
    "survey_weight": "stocks",
    "recruitment_weight": "stocks",
    "stomach_weight": "predators",
}
INPUTS = (*_SLOTS, "stomach_years", *_WEIGHTS)


def sensitivity(
    fit: Fit,
    changes: Mapping[str, Sequence[Any]] | None = None,
    *,
    hessian: bool = False,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Refit with one input changed at a time, as in `{"m1": [0.5, 2], "stomach_years": [(1974, 1990)]}`.

    "m", "m1", "ration", "other_food", "predator_numbers", "catch_weight", "survey_weight", "recruitment_weight"
    and "stomach_weight" take factors, for all species. "stomach_years" takes the first and last year to fit.
    By default each input that the model uses is lowered and raised, and each half of the stomach years is kept.
    For any other change, fit the edited model and use `compare`. The keywords are described in `flsms.diagnostics`.
    """
    check_fit(fit)
    cases = [
        (name, value)
        for name, values in (_usual_changes(fit) if changes is None else changes).items()
        for value in ([values] if isinstance(values, Real) else values)
    ]
    labelled = {_checked_label(fit, name, value): (name, value) for name, value in cases}
    variants = {label: partial(changed, *case) for label, case in labelled.items()}
    runs = refit_variants(fit, variants, "sensitivity", hessian, Where(threads, executor, progress))
    return runs.assign_coords(input=("run", np.array(["", *(name for name, _ in labelled.values())], object)))


def _inputs_used(fit: Fit) -> list[str]:
    multi = fit.mode == "multi"
    eaten = [bool(options.prey) and multi for options in fit.model.control.stocks.values()]
    used = dict.fromkeys(("ration", "other_food", "stomach_years", "stomach_weight"), multi)
    used |= {"m": not all(eaten), "m1": any(eaten), "predator_numbers": multi and fit.model.predators is not None}
    return [name for name in INPUTS if used.get(name, True)]


def _stomach_years(fit: Fit) -> list[int]:
    if fit.diet is None or fit.model.stomachs is None:
        return []
    return np.unique(fit.model.stomachs.year.values[fit.diet.category.values >= 0]).tolist()


def _usual_changes(fit: Fit) -> dict[str, list[Any]]:
    years = _stomach_years(fit)
    half = len(years) // 2
    usual: dict[str, list[Any]] = {name: [0.5, 2] if name in _WEIGHTS else [0.75, 1.25] for name in INPUTS}
    usual["stomach_years"] = [(years[0], years[half - 1]), (years[half], years[-1])] if half else []
    return {name: usual[name] for name in _inputs_used(fit)}


def _checked_label(fit: Fit, name: str, value: Any) -> str:
    if name not in _inputs_used(fit):
        fault = "this model does not use" if name in INPUTS else "there is no input"
        raise InputError(f"sensitivity: {fault} {name!r}; choose from {', '.join(_inputs_used(fit))}")
    if name != "stomach_years":
        if not isinstance(value, Real) or not 0 < float(value) < np.inf:
            raise InputError(f"sensitivity: a factor on {name} must be a positive number, not {value!r}")
        return f"{name} x {float(value):g}"
    if np.shape(value) != (2,) or not all(isinstance(year, Integral) for year in value):
        raise InputError(f"sensitivity: stomach_years takes a list of (first, last) years, not {value!r}")
    if not any(value[0] <= year <= value[1] for year in _stomach_years(fit)):
        raise InputError(f"sensitivity: no stomachs are fitted in {value[0]}-{value[1]}")
    return f"stomachs {value[0]}-{value[1]}"


def changed(name: str, value: Any, fit: Fit) -> Assessment:
    """The fit's model with one input changed."""
    model = fit.model
    if name in _WEIGHTS:
        members = getattr(model.control, _WEIGHTS[name])
        weights = {species: {name: getattr(options, name) * value} for species, options in members.items()}
        return model.with_control(**{_WEIGHTS[name]: weights})
    if name in _SLOTS:
        parts = {part: (getattr(model, part), slots) for part, slots in _SLOTS[name].items() if getattr(model, part)}
        return model.replace(**{part: _scaled(held, slots, value) for part, (held, slots) in parts.items()})
    assert model.stomachs is not None
    year = model.stomachs.year
    included = model.stomachs.included & (year >= value[0]) & (year <= value[1])
    return model.replace(stomachs=model.stomachs.assign(included=included))


def _scaled(part: Any, slots: tuple[str, ...], factor: float) -> Any:
    return part.assign(**{slot: getattr(part, slot) * factor for slot in slots if slot in part})
