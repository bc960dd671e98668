"""The options that a Control takes from the data."""

from typing import Any, TypeVar

import numpy as np
import xarray as xr

from flsms.objects.control import (
    ENTRIES,
    WHOLE_ENTRY,
    Control,
    FleetControl,
    Options,
    PredatorControl,
    StockControl,
    marked,
)
from flsms.objects.diet import Stomachs
from flsms.objects.index import FLIndex, FLIndices
from flsms.objects.stock import FLStock, Predators

_O = TypeVar("_O", bound=Options)
_DERIVED = (
    *("prey", "first_catch_age", "last_selection_age", "last_catch_age", "selection_years", "season_ages"),
    *("catch_variance_ages", "closed_seasons", "closed_ages"),
)
_DERIVED_FOR_SURVEYS = ("last_catchability_age", "variance_ages")
_PERIOD = 10  # years
_SPECK = 1e-7  # of the mean annual catch in numbers


def complete_control(
    control: Control,
    stocks: FLStock,
    indices: FLIndices,
    predators: Predators | None,
    stomachs: Stomachs | None,
) -> Control:
    """`control`, with an entry for every stock, survey and predator, and no option left to the data.

    What is filled in is marked as derived.
    """
    eaten = set(stomachs.prey.values) if stomachs else set()
    eaters = {*control.predators, *(stomachs.predator.values if stomachs else ())}
    predator_names = [*(predators.names if predators else ()), *(name for name in stocks.names if name in eaters)]
    completed: dict[str, Any] = {
        "stocks": {
            name: _stock(control.stocks.get(name, StockControl()), stocks, name, name in eaten, control)
            for name in stocks.names
        },
        "fleets": {name: _fleet(control.fleets.get(name, FleetControl()), index) for name, index in indices.items()},
        "predators": {name: control.predators.get(name, PredatorControl()) for name in predator_names},
    }
    entries: dict[str, Any] = {
        part: {name: _marked_against(getattr(control, part).get(name), entry) for name, entry in members.items()}
        for part, members in completed.items()
    }
    return Control(**(dict(control) | entries))


def guess_derived(control: Control, *data: Any) -> Control:
    """A complete `control` without marks, in which every option that the data would give counts as derived.

    `data` are the other arguments of `complete_control`.
    """
    given = control
    candidates: list[tuple[str, str, dict[str, None] | None]] = []
    candidates += [("stocks", name, {option: None}) for name in control.stocks for option in _DERIVED]
    candidates += [("fleets", name, {option: None}) for name in control.fleets for option in _DERIVED_FOR_SURVEYS]
    candidates += [(part, name, None) for part in ENTRIES for name in getattr(control, part)]
    for part, name, change in candidates:
        trial = given.replace(**{part: {name: change}})
        if complete_control(trial, *data) == control:
            given = trial
    return complete_control(given, *data)


def _marked_against(given: _O | None, completed: _O) -> _O:
    blank = type(completed)() if given is None else given
    filled = [name for name, value in blank if value is None and getattr(completed, name) is not None]
    return marked(completed, filled if given is not None else [*filled, WHOLE_ENTRY])


def _filled(options: _O, **defaults: Any) -> _O:
    missing = {name: value for name, value in defaults.items() if getattr(options, name) is None}
    return options.replace(**missing) if missing else options


def _stock(options: StockControl, stocks: FLStock, name: str, eaten: bool, control: Control) -> StockControl:
    if all(getattr(options, option) is not None for option in _DERIVED):
        return options
    catch = _catches(stocks, name)
    modelled = catch.sel(year=slice(control.first_year, control.last_year))
    options = _fitted_ages(_filled(options, prey=eaten), modelled)
    first = options.first_catch_age or 0
    last = options.last_catch_age or 0
    oldest = last - max(1, (last - first + 1) // 4)
    return _filled(
        options,
        last_selection_age=max(first, oldest),
        selection_years=_periods(options, modelled),
        season_ages=(first, first + 1) if catch.season.size > 1 and last > first else (first,),
        catch_variance_ages=_variance_groups(first, last, oldest, young=2 if oldest - first > 5 else 1),
        **_closures(options, catch),
    )


def _catches(stocks: FLStock, name: str) -> xr.DataArray:
    """(age, year, season), with 0 for the specks that stand in for zeros in data meant for other models."""
    stock = stocks.data.sel(species=name)
    stock = stock.sel(age=slice(int(stock.min_age), int(stock.max_age)))
    catch = stock.catch_n.broadcast_like(stock.age * stock.year * stock.season).transpose("age", "year", "season", ...)
    catch = catch.isel(dict.fromkeys(catch.dims[3:], 0))
    return catch.where(~(catch < _SPECK * catch.sum() / catch.year.size), 0)


def _fitted_ages(options: StockControl, catch: xr.DataArray) -> StockControl:
    """Younger ages are taken as unfished, so the first need only be caught in half of the years.

    Older ages are fished all the same. Zeros are left out of the fit, which would bias an age that often has them.
    """
    caught = (catch > 0).any("season").values
    sampled = catch.notnull().any("season").values & caught.any(0)
    share = caught.sum(1) / sampled.sum(1).clip(min=1)
    ages = catch.age.values
    often = ages[share >= 0.5] if share.max() >= 0.5 else ages
    usually = ages[share >= 0.9] if share.max() >= 0.9 else often
    grouped = [groups[0] for groups in (options.season_ages, options.catch_variance_ages) if groups]
    return _filled(options, first_catch_age=max([int(often[0]), *grouped]), last_catch_age=int(usually[-1]))


def _periods(options: StockControl, catch: xr.DataArray) -> tuple[int, ...]:
    """Selection drifts over decades, so it is estimated afresh for about every ten years that have catches."""
    if options.year_effect != "free" or options.season_effects:
        return ()
    years = catch.year.values[(catch > 0).any(["age", "season"]).values]
    return tuple(int(period[0]) for period in np.array_split(years, max(1, years.size // _PERIOD))[1:])


def _closures(options: StockControl, catch: xr.DataArray) -> dict[str, tuple[tuple[int, int], ...]]:
    """A season is closed where its catches are reported as 0, not where they are missing."""
    ages, years, seasons = (catch[dim].values for dim in catch.dims)
    zero = catch.values == 0
    caught = catch.values > 0
    idle = zero.any(0) & ~caught.any(0)
    fitted = (ages >= options.first_catch_age) & (ages <= options.last_catch_age)
    unfished = zero.any(1) & ~caught.any(1) & fitted[:, None]
    if options.annual_catches:
        idle = idle & idle.all(1, keepdims=True)
        unfished = np.zeros_like(unfished)
    return {
        "closed_seasons": tuple((int(years[y]), int(seasons[q])) for y, q in np.argwhere(idle)),
        "closed_ages": tuple((int(seasons[q]), int(ages[a])) for a, q in np.argwhere(unfished)),
    }


def _fleet(options: FleetControl, index: FLIndex) -> FleetControl:
    """The oldest third of the ages share a catchability, which keeps F of old fish from drifting towards 0."""
    if not index.by_age:
        return options
    first, last = index.age.values[[0, -1]].tolist()
    return _filled(
        options,
        last_catchability_age=max(first, last - max(1, (last - first + 1) // 3)),
        variance_ages=_variance_groups(first, last, last),
    )


def _variance_groups(first: int, last: int, oldest: int, young: int = 1) -> tuple[int, ...]:
    """The youngest ages are sampled differently, and those from `oldest` thinly. Groups need enough ages."""
    if oldest - first < 3:
        return (first, first + 1)[: last - first + 1]
    return (*range(first, first + young + 1), oldest)
