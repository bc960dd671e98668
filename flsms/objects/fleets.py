"""Checks that each survey and its options suit the stock that it surveys."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from flsms.objects.control import FleetControl
from flsms.objects.errors import InputError
from flsms.objects.index import FLIndex

if TYPE_CHECKING:
    from flsms.objects.assessment import Assessment


def fleet_problems(model: "Assessment") -> Iterator[str]:
    """A message for each fault of a survey."""
    for name, index in model.indices.items():
        faults = [*_age_problems(index, model), *_option_problems(index, model.control.fleets[name])]
        yield from (f"survey {name}: {fault}" for fault in faults)
        try:
            index.timing(model.stocks.season.size)
        except InputError as error:
            yield from error.problems


def _age_problems(index: FLIndex, model: "Assessment") -> Iterator[str]:
    stocks = model.stocks
    s = stocks.names.index(str(index.species))
    youngest = stocks.min_age.values[s]
    oldest = stocks.max_age.values[s]
    first = index.first_age(stocks)
    last = index.age.values[-1] if index.by_age else index.last_age(stocks)
    if not youngest <= first <= last <= oldest:
        yield f"its ages, {first}-{last}, are outside those of {index.species}, {youngest}-{oldest}"


def _option_problems(index: FLIndex, options: FleetControl) -> Iterator[str]:
    if not index.by_age:
        named = [name for name in ("last_catchability_age", "variance_ages") if getattr(options, name) is not None]
        yield from (f"it is a total over ages, so {name} has no meaning" for name in named)
        return
    first, last = index.age.values[[0, -1]]
    if not first <= options.last_catchability_age <= last:
        yield f"last_catchability_age {options.last_catchability_age} is not within {first}-{last}"
    if options.last_power_age is not None and not first <= options.last_power_age <= last:
        yield f"last_power_age {options.last_power_age} is not within {first}-{last}"
    groups = options.variance_ages or (first,)
    if groups[0] > first or groups[-1] > last:
        yield f"variance_ages {list(groups)} must start by age {first} and end by age {last}"
