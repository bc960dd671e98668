"""Sensitivity to the inputs that are assumed known."""

import logging
from collections.abc import Mapping, Sequence, Sized
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from flsms.diagnostics.runs import Workers, check_fit, refit_variants
from flsms.objects import Assessment, Fit, InputError
from flsms.objects.random_effects import has_random_recruits

_log = logging.getLogger("flsms")
# The slots that each input scales, by the part of the model that holds them.
_SLOTS: dict[str, dict[str, tuple[str, ...]]] = {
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
# The default changes. A weight is a matter of choice, so it is varied more widely than a measured input.
_INPUT_FACTORS = [0.75, 1.25]
_WEIGHT_FACTORS = [0.5, 2]


def sensitivity(
    fit: Fit,
    changes: Mapping[str, Sequence[Any]] | None = None,
    *,
    hessian: bool = False,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Refit with one assumed input or weight changed at a time.

    Parameters
    ----------
    fit : Fit
        The fit to examine. Refits keep its mode and all its options, also those that were derived from the data.
    changes : mapping of str to sequence, optional
        The values to try for each input, as in ``{"m1": [0.5, 2], "stomach_years": [(1974, 1990)]}``. A change is
        made for all species, unless the key names one, as in ``"m1, Herring"``.

        - "m" (of stocks that are not prey), "m1", "ration", "other_food" and "predator_numbers" (of other
          predators) take factors, by default 0.75 and 1.25.
        - "catch_weight", "survey_weight", "recruitment_weight" and "stomach_weight", the weights in the likelihood,
          take factors, by default 0.5 and 2. Random recruits have no weight, and the catches and surveys
          of a stock with random effects can have none above 1.
        - "stomach_years" takes pairs of the first and last year of stomachs to fit, by default each half of the
          sampled years.

        By default every input that the model uses is changed in these ways.
    hessian : bool, default False
        Whether every refit gets standard errors and intervals, which takes longer.
    threads : int, optional
        The number of refits that run at once, which does not change the results. By default it is the environment
        variable ``FLSMS_THREADS``, or else the number of cores.
    executor : dask.distributed.Client, optional
        A cluster that runs the refits in place of local threads.
    progress : bool, optional
        Whether to show progress. By default it is shown on a terminal and in a notebook.

    Returns
    -------
    xarray.Dataset
        The runs lie along the dimension ``run``, whose labels are "base" for the fit itself and then the change,
        such as "m1 x 0.5". The coordinate ``input`` names what was changed. Each run has:

        - ``ssb`` (t), ``fbar`` and ``mean_f`` (per year), ``recruits`` (thousands) and ``catch`` (t) by species and
          year, and annual ``m2`` by species, age and year. Each has ``_se``, ``_lower`` and ``_upper`` beside it.
        - ``f_unsupported``, ``recruits_unsupported`` and ``part_year``, the flags of `Fit.summary`.
        - ``objective``, ``max_gradient``, ``n_parameters``, ``converged``, ``problems``, ``notices`` and
          ``warnings``. A refit that fails does not stop the others; its ``problems`` say why it failed.

    Raises
    ------
    InputError
        If the model does not use an input, a factor is not positive, or no stomachs are fitted in the years given.

    See Also
    --------
    flsms.compare : For any other change, fit the edited model and compare the fits.
    flsms.report.plot_diagnostic : Plot the result.
    """
    check_fit(fit)
    for key in (key for key, values in (changes or {}).items() if isinstance(values, Sized) and not len(values)):
        _log.warning("sensitivity: %s has no values, and so no run", key)
    cases = [
        _checked(fit, key, value)
        for key, values in (_usual_changes(fit) if changes is None else changes).items()
        for value in ([values] if isinstance(values, Real) else values)
    ]
    inputs = {case.label: case.name for case in cases}
    variants = {case.label: case.applied for case in cases}
    runs = refit_variants(fit, variants, "sensitivity", hessian, Workers(threads, executor, progress))
    return runs.assign_coords(input=("run", np.array(["", *inputs.values()], object)))


class _Change(NamedTuple):
    label: str
    name: str
    species: list[str]
    value: Any

    def applied(self, fit: Fit) -> Assessment:
        model = fit.model
        name = self.name
        if name in _WEIGHTS:
            members = getattr(model.control, _WEIGHTS[name])
            weights = {species: {name: getattr(members[species], name) * self.value} for species in self.species}
            return model.with_control(**{_WEIGHTS[name]: weights})
        if name in _SLOTS:
            parts = {part: slots for part, slots in _SLOTS[name].items() if getattr(model, part)}
            return model.replace(**{part: self._scaled(model, part, slots) for part, slots in parts.items()})
        assert model.stomachs is not None
        year = model.stomachs.year
        first, last = self.value
        kept = ((year >= first) & (year <= last)) | ~model.stomachs.predator.isin(self.species)
        return model.replace(stomachs=model.stomachs.assign(included=model.stomachs.included & kept))

    def _scaled(self, model: Assessment, part: str, slots: tuple[str, ...]) -> Any:
        held = getattr(model, part)
        dim, names = ("predator", model.control.predators) if part == "food_web" else ("species", held.names)
        factor = xr.DataArray([self.value if name in self.species else 1.0 for name in names], {dim: list(names)})
        return held.assign(**{slot: getattr(held, slot) * factor for slot in slots if slot in held})


def _users(fit: Fit) -> dict[str, list[str]]:
    """The inputs that the fit uses, each with the species that it is used for."""
    model = fit.model
    multi = fit.mode == "multi"
    stocks = list(model.stocks.names)
    predators = list(model.control.predators) if multi else []
    eaten = [name for name in stocks if multi and model.control.stocks[name].prey]
    users = dict.fromkeys(("ration", "other_food", "stomach_years", "stomach_weight"), predators) | {
        "m": [name for name in stocks if name not in eaten],
        "m1": eaten,
        "recruitment_weight": [name for name in stocks if not has_random_recruits(model.control.stocks[name])],
        "predator_numbers": [name for name in predators if name not in stocks],
    }
    return {name: users.get(name, stocks) for name in INPUTS if users.get(name, stocks)}


def _stomach_years(fit: Fit) -> list[int]:
    if fit.diet is None or fit.model.stomachs is None:
        return []
    return np.unique(fit.model.stomachs.year.values[fit.diet.category.values >= 0]).tolist()


def _usual_changes(fit: Fit) -> dict[str, list[Any]]:
    years = _stomach_years(fit)
    half = len(years) // 2
    usual: dict[str, list[Any]] = {name: _WEIGHT_FACTORS if name in _WEIGHTS else _INPUT_FACTORS for name in INPUTS}
    usual["stomach_years"] = [(years[0], years[half - 1]), (years[half], years[-1])] if half else []
    users = _users(fit)
    return {
        name: [value for value in usual[name] if not _overweighted(fit, name, users[name], value)] for name in users
    }


def _overweighted(fit: Fit, name: str, species: list[str], factor: Any) -> list[str]:
    """The stocks whose random effects would follow their data exactly, since a variance of 0 would then be best."""
    if name not in ("catch_weight", "survey_weight"):
        return []
    stocks = {stock: fit.model.control.stocks[stock] for stock in species}
    random = [stock for stock, o in stocks.items() if has_random_recruits(o) or o.year_effect == "random_walk"]
    return [stock for stock in random if factor > 1 and factor * getattr(stocks[stock], name) > 1]


def _checked(fit: Fit, key: str, value: Any) -> _Change:
    name, _, named = (word.strip() for word in key.partition(","))
    users = _users(fit)
    if name not in users:
        fault = "this model does not use" if name in INPUTS else "there is no input"
        raise InputError(f"sensitivity: {fault} {name!r}; choose from {', '.join(users)}")
    if named and named not in users[name]:
        raise InputError(f"sensitivity: {name} is used for {', '.join(users[name])}, not for {named}")
    species, whose = ([named], f", {named}") if named else (users[name], "")
    if name != "stomach_years":
        if not isinstance(value, Real) or not 0 < float(value) < np.inf:
            raise InputError(f"sensitivity: a factor on {name} must be a positive number, not {value!r}")
        if over := _overweighted(fit, name, species, value):
            raise InputError(
                f"sensitivity: a {name} above 1 cannot go with the random effects of {', '.join(over)}, as it "
                "rewards a variance of 0; lower the other weights instead"
            )
        return _Change(f"{name}{whose} x {float(value):g}", name, species, value)
    if np.shape(value) != (2,) or not all(isinstance(year, Integral) for year in value):
        raise InputError(f"sensitivity: stomach_years takes a list of (first, last) years, not {value!r}")
    if not any(value[0] <= year <= value[1] for year in _stomach_years(fit)):
        raise InputError(f"sensitivity: no stomachs are fitted in {value[0]}-{value[1]}")
    return _Change(f"stomachs{whose} {value[0]}-{value[1]}", name, species, value)
