"""The options that a Control takes from the data."""

from typing import Any, TypeVar

import numpy as np

from flsms.objects.control import Control, FleetControl, Options, PredatorControl, StockControl
from flsms.objects.diet import Stomachs
from flsms.objects.index import FLIndex, FLIndices
from flsms.objects.stock import FLStock, Predators

_O = TypeVar("_O", bound=Options)


def complete_control(
    control: Control,
    stocks: FLStock,
    indices: FLIndices,
    predators: Predators | None,
    stomachs: Stomachs | None,
) -> Control:
    """`control`, with an entry for every stock, survey and predator, and no option left to the data."""
    eaten = set(stomachs.prey.values) if stomachs else set()
    eaters = {*control.predators, *(stomachs.predator.values if stomachs else ())}
    hunters = [*(predators.names if predators else ()), *(name for name in stocks.names if name in eaters)]
    entries: dict[str, Any] = {
        "stocks": {
            name: _stock(control.stocks.get(name, StockControl()), stocks, name, name in eaten) for name in stocks.names
        },
        "fleets": {name: _fleet(control.fleets.get(name, FleetControl()), one) for name, one in indices.items()},
        "predators": {name: control.predators.get(name, PredatorControl()) for name in hunters},
    }
    return Control(**(dict(control) | entries))


def _filled(options: _O, **defaults: Any) -> _O:
    missing = {name: value for name, value in defaults.items() if getattr(options, name) is None}
    return options.replace(**missing) if missing else options


def _stock(options: StockControl, stocks: FLStock, name: str, eaten: bool) -> StockControl:
    derived = (
        "first_catch_age",
        "last_selection_age",
        "last_catch_age",
        "season_ages",
        "catch_variance_ages",
    )
    if all(getattr(options, n) is not None for n in (*derived, "prey", "closed_seasons", "closed_ages")):
        return options
    one = stocks.data.sel(species=name)
    catch = one.catch_n.broadcast_like(one.age * one.year * one.season).transpose("age", "year", "season", ...)
    catch = catch.values.reshape(*catch.shape[:3], -1)[..., 0]
    ages, years, seasons = one.age.values, one.year.values, one.season.values
    # An age that is caught in under half of the years says too little about its selection.
    fished = ages[(catch > 0).any(2).mean(1) >= 0.5]
    fished = fished if fished.size else np.arange(int(one.min_age), int(one.max_age) + 1)
    options = _filled(options, prey=eaten, first_catch_age=int(fished[0]), last_catch_age=int(fished[-1]))
    first, last = options.first_catch_age or 0, options.last_catch_age or 0
    # A season is closed where its catches are reported as 0, not where they are missing.
    idle = (catch == 0).any(0) & ~(catch > 0).any(0)
    unfished = (catch == 0).any(1) & ~(catch > 0).any(1) & ((ages >= first) & (ages <= last))[:, None]
    if options.annual_catches:
        idle, unfished = idle & idle.all(1, keepdims=True), np.zeros_like(unfished)
    return _filled(
        options,
        last_selection_age=max(first, last - max(1, (last - first + 1) // 4)),
        season_ages=_groups(first, last, 2 if seasons.size > 1 else 1),
        catch_variance_ages=_groups(first, last, 2),
        closed_seasons=tuple((int(years[y]), int(seasons[q])) for y, q in np.argwhere(idle)),
        closed_ages=tuple((int(seasons[q]), int(ages[a])) for a, q in np.argwhere(unfished)),
    )


def _fleet(options: FleetControl, index: FLIndex) -> FleetControl:
    first, last = index.age.values[[0, -1]].tolist()
    return _filled(options, last_catchability_age=max(first, last - 1), variance_ages=_groups(first, last, 2))


def _groups(first: int, last: int, most: int) -> tuple[int, ...]:
    """The youngest age behaves differently, so it gets a group of its own."""
    return tuple(range(first, max(first, min(first + most - 1, last)) + 1))
