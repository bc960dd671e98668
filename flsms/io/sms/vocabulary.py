"""What SMS has a name or a code for. A component of flsms that it lacks is refused, or its file skipped, in words."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from flsms.io.sms import layout
from flsms.objects import Assessment, InputError
from flsms.objects.components import BLOCKS
from flsms.objects.control import Control
from flsms.objects.random_effects import predator_errors, random_options

# By the part of a Control: the options that SMS lacks, and that must keep their defaults.
OWN_OPTIONS = {
    "stocks": (
        *("selection_ages", "catch_correlation", "catch_correlation_ages", "given_catch_variance"),
        *("scaled_catch_years", "scaled_catch_ages", "f_variance_ages", "f_correlation", "recruitment_years"),
        *("random_recruitment", "process_error", "process_variance_ages"),
    ),
    "fleets": ("correlation", "correlation_ages", "given_variance"),
    "predators": (
        *("drifting", "other_food_covariate", "numbers_cv", "numbers_year_correlation", "numbers_age_correlation"),
        *("ration_cv", "ration_year_correlation", "ration_age_correlation"),
    ),
}
# The blocks of parameters that only those options, or a walk of F, bring.
OWN_BLOCKS = {
    *("catch_scaling", "catch_correlation", "catch_loading", "survey_correlation", "survey_loading", "log_n", "log_f"),
    *("process_variance", "f_variance", "f_correlation", "food_covariate", "drift_variance", "log_drift"),
}


class NotInSMS(InputError):
    """A file in SMS's format would have to name something that SMS does not have."""


def code(codes: Mapping[int, Any], meaning: Any) -> int:
    """The lowest of the original's codes with this meaning."""
    numbers = [number for number, known in codes.items() if known == meaning]
    if not numbers:
        raise NotInSMS(f"SMS has no code for {meaning!r}")
    return min(numbers)


def own_options(control: Control, *parts: str) -> Iterator[str]:
    """The options in these parts of a Control that are set although SMS lacks them, as in "process_error of Cod"."""
    for part in parts:
        for name, options in getattr(control, part).items():
            fields = type(options).model_fields
            yield from (f"{o} of {name}" for o in OWN_OPTIONS[part] if getattr(options, o) != fields[o].default)
            if getattr(options, "year_effect", None) == "random_walk":
                yield f'year_effect="random_walk" of {name}'


def ties(control: Control) -> list[str]:
    return [f"same_as of {key!r}" for key, setting in control.parameters.items() if setting.same_as]


def require_none(lacking: Iterable[str]) -> None:
    """For a file that would mislead, because it cannot show these."""
    if named := ", ".join(lacking):
        raise NotInSMS(f"SMS has no {named}")


def require_sms_parameters(control: Control) -> None:
    """For a file that lists the parameters by position. What predators add shows in their blocks."""
    chosen = [*own_options(control, "stocks", "fleets"), *random_options(control, "single"), *ties(control)]
    require_none(dict.fromkeys(chosen))


def unnamed_choices(model: Assessment) -> Iterator[str]:
    """The model's options, draws, stock-recruit relations and size curves that SMS lacks."""
    draws = [source for source in predator_errors(model, "multi") if source.startswith("drawn_")]
    yield from (f"SMS has no {option}" for option in (*own_options(model.control, *OWN_OPTIONS), *draws))
    for name, stock in model.control.stocks.items():
        if stock.recruitment not in layout.RECRUITMENT_CODES.values():
            yield f'SMS has no recruitment="{stock.recruitment}", which {name} has'
    for name, predator in model.control.predators.items():
        if predator.size_selection not in layout.SIZE_SELECTIONS.values():
            yield f'SMS has no size_selection="{predator.size_selection}", which {name} has'


def unnamed_blocks(blocks: Iterable[str], named: Iterable[str]) -> list[str]:
    """A sentence for each of these blocks of parameters that is not `named`."""
    return [f"SMS has no {BLOCKS[block].title} ({block})" for block in sorted(set(blocks) - set(named))]
