"""Which options make a state-space model, and which of them contradict others."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from flsms.objects.components import RELATIONS
from flsms.objects.control import Control, FleetControl, Mode, StockControl

if TYPE_CHECKING:
    from flsms.objects.assessment import Assessment


def has_random_recruits(options: StockControl) -> bool:
    return options.process_error or options.random_recruitment or RELATIONS[options.recruitment].walks


def has_random_effects(control: Control, mode: Mode) -> bool:
    return any(random_options(control, mode))


def random_options(control: Control, mode: Mode) -> Iterator[str]:
    """The options that bring random effects, as in "process_error of Cod"."""
    for name, stock in control.stocks.items():
        chosen = {
            "process_error": stock.process_error,
            "random_recruitment": stock.random_recruitment,
            f'recruitment="{stock.recruitment}"': RELATIONS[stock.recruitment].walks,
            'year_effect="random_walk"': stock.year_effect == "random_walk",
        }
        yield from (f"{option} of {name}" for option, is_set in chosen.items() if is_set)
    if mode == "multi":
        yield from (f"drifting of {name}" for name, predator in control.predators.items() if predator.drifting)


def predator_errors(model: "Assessment", mode: Mode) -> Iterator[str]:
    """The options and slots that make predators uncertain, as in "numbers_cv of Cod"."""
    if mode != "multi":
        return
    for name, options in model.control.predators.items():
        yield from (f"{option} of {name}" for option in ("numbers_cv", "ration_cv") if getattr(options, option))
    others = model.predators
    for slot in ("drawn_n", "drawn_ration"):
        if others is not None and slot in others and others.data[slot].notnull().any():
            yield f"{slot} of the predators"


def stock_contradictions(options: StockControl, first: int, last: int) -> Iterator[str]:
    """`first` and `last` are the stock's ages."""
    walks = options.year_effect == "random_walk"
    for option, is_allowed, need in (
        ("process_variance_ages", options.process_error, "process_error"),
        ("f_variance_ages", walks, 'year_effect="random_walk"'),
        ("catch_correlation_ages", options.catch_correlation == "ar1", 'catch_correlation="ar1"'),
        ("scaled_catch_ages", bool(options.scaled_catch_years), "scaled_catch_years"),
        ("recruitment_years", options.recruitment == "geomean", 'recruitment="geomean"'),
    ):
        if getattr(options, option) and not is_allowed:
            yield f"{option} needs {need}"
    heavy = [option for option in ("catch_weight", "survey_weight") if getattr(options, option) > 1]
    if heavy and (walks or has_random_recruits(options)):
        yield f"with random effects, a {heavy[0]} above 1 rewards a variance of 0; lower the other weights instead"
    if options.f_correlation != "ar1" and not walks:
        yield 'f_correlation needs year_effect="random_walk"'
    fished = options.first_catch_age or 0
    for option, latest in (
        ("selection_ages", fished),
        ("f_variance_ages", fished),
        ("catch_correlation_ages", fished),
        ("process_variance_ages", first + 1),
        ("scaled_catch_ages", last),
    ):
        groups = getattr(options, option)
        if groups and not (first <= groups[0] <= latest and groups[-1] <= last):
            yield f"{option} {list(groups)} must start by age {latest} and lie within its ages, {first}-{last}"


def fleet_contradictions(options: FleetControl) -> Iterator[str]:
    if options.correlation_ages and options.correlation != "ar1":
        yield 'correlation_ages needs correlation="ar1"'
