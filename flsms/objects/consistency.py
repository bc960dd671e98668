"""Checks that the parts of an assessment agree with each other."""

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from flsms.objects.components import RELATIONS
from flsms.objects.control import Control, StockControl
from flsms.objects.diet import OTHER_FOOD
from flsms.objects.random_effects import fleet_contradictions, stock_contradictions

if TYPE_CHECKING:
    from flsms.objects.assessment import Assessment


def label_problems(model: "Assessment", control: Control) -> Iterator[str]:
    """Names that refer to nothing, and dimensions that a model cannot have."""
    stocks = model.stocks.names
    others = model.predators.names if model.predators else ()
    if "catch_n" not in model.stocks:
        yield "the stocks need catch_n"
    seasons = model.stocks.season.values
    if list(seasons) != list(range(1, seasons.size + 1)):
        yield f"the seasons must be numbered from 1, not {seasons.tolist()}"
    yield from (f"{name} is both a stock and an other predator" for name in others if name in stocks)
    if OTHER_FOOD in (*stocks, *others):
        yield f"a species cannot be named {OTHER_FOOD!r}"
    used: list[tuple[str, object, object]] = [
        ("control.stocks", control.stocks, stocks),
        ("control.fleets", control.fleets, model.indices),
        ("control.predators", control.predators, (*stocks, *others)),
        *((f"drifting of {name}", o.drifting, (OTHER_FOOD, *stocks)) for name, o in control.predators.items()),
        ("a survey's species", [index.species for index in model.indices.values()], stocks),
    ]
    if model.stomachs:
        used += [
            ("the stomachs' predator", model.stomachs.predator.values, (*stocks, *others)),
            ("the stomachs' prey", model.stomachs.prey.values, (OTHER_FOOD, *stocks)),
            ("the stomachs' season", model.stomachs.season.values.tolist(), seasons.tolist()),
            ("the stomachs' area", model.stomachs.area.values, model.stocks.area.values),
        ]
    if model.food_web:
        labels = model.food_web.data.indexes
        used += [
            ("the food web's predator", labels.get("predator", ()), (*stocks, *others)),
            ("the food web's prey", labels.get("prey", ()), (OTHER_FOOD, *stocks, *others)),
        ]
    for what, names, known in used:
        for name in dict.fromkeys(names):  # type: ignore[call-overload]
            if name not in known:  # type: ignore[operator]
                yield f"{what}: {name!r} is not one of {', '.join(map(str, known))}"  # type: ignore[call-overload]


def option_problems(model: "Assessment") -> Iterator[str]:
    """Options that do not suit the data, or contradict each other."""
    years = model.stocks.year.values
    control = model.control
    first = control.first_year or years[0]
    last = control.last_year or years[-1]
    if not years[0] <= first < last <= years[-1]:
        yield f"the model years, {first}-{last}, must be two or more of the data's, {years[0]}-{years[-1]}"
    seasons = model.stocks.season.size
    if control.last_season is not None and not 1 <= control.last_season <= seasons:
        yield f"last_season {control.last_season} is not within 1-{seasons}"
    ranges = np.c_[model.stocks.min_age.values, model.stocks.max_age.values].tolist()
    ages = dict(zip(model.stocks.names, ranges, strict=True))
    for name, season in zip(model.stocks.names, model.stocks.rec_season.values, strict=True):
        yield from (f"{name}: {fault}" for fault in _stock_problems(control.stocks[name], *ages[name]))
        if season > seasons:
            yield f"{name}: rec_season {season} is not within 1-{seasons}"
    for name, options in control.fleets.items():
        yield from (f"survey {name}: {fault}" for fault in fleet_contradictions(options))
    yield from _predation_problems(model)


def _stock_problems(options: StockControl, first: int, last: int) -> Iterator[str]:
    ages = [first, options.first_catch_age, options.last_selection_age, last]
    fitted = [options.first_catch_age, options.last_catch_age, last]
    if any((low or 0) > (high or 0) for low, high in (*pairwise(ages), *pairwise(fitted))):
        yield (
            f"first_catch_age {ages[1]}, last_selection_age {ages[2]} and last_catch_age {fitted[1]} "
            f"must lie in order within its ages, {first}-{last}"
        )
    for name in ("season_ages", "catch_variance_ages"):
        groups = getattr(options, name)
        if groups[0] > (options.first_catch_age or 0) or groups[0] < first or groups[-1] > last:
            yield f"{name} {list(groups)} must start by first_catch_age and lie within its ages, {first}-{last}"
    if (options.year_effect == "spline") != bool(options.spline_years) or len(options.spline_years) == 1:
        yield 'year_effect="spline" and two or more spline_years go together'
    if options.creep != "none" and options.year_effect != "effort":
        yield 'creep needs year_effect="effort"'
    if options.breakpoint is not None and options.recruitment != "hockey":
        yield 'a breakpoint needs recruitment="hockey"'
    if options.covariate_effect is not None and not RELATIONS[options.recruitment].covariate:
        yield 'a covariate_effect needs recruitment="ricker_covariate"'
    if (options.zero_catches == "omit") != (options.min_catch == 0):
        yield f'min_catch must be 0 with zero_catches="omit", and positive otherwise, not {options.min_catch:g}'
    if options.season_effects and not options.annual_catches:
        yield "season_effects need annual_catches"
    yield from stock_contradictions(options, first, last)


def _predation_problems(model: "Assessment") -> Iterator[str]:
    control = model.control
    if control.concentration != "estimated" and control.stomach_likelihood != "dirichlet":
        yield f'concentration="{control.concentration}" needs stomach_likelihood="dirichlet"'
    if control.length_classes and control.size_model not in ("weight", "prey_weight_from_length"):
        yield f'length_classes cannot be used with size_model="{control.size_model}"'
    for name, options in control.predators.items():
        if options.noise != "none" and (control.predator_noise is None or name in model.stocks.names):
            yield f"{name}: noise is for other predators, and needs control.predator_noise"
        if options.numbers_cv and name in model.stocks.names:
            yield f"{name}: numbers_cv is for other predators; the fit estimates the numbers of a stock"
