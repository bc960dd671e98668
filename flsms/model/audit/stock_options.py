"""Options of a stock that lie outside its data, or need another option."""

from collections.abc import Iterator

import numpy as np

from flsms.model.audit.idle import Idle, changed
from flsms.model.audit.words import listed, rank, spans
from flsms.model.build import Build
from flsms.model.fishing import selection_ages
from flsms.objects.components import RELATIONS
from flsms.objects.labelled import raw
from flsms.objects.notices import Serious

_FEW = 3  # years cannot determine a stock-recruit relation and its variance
_NEAR = 30  # years; further from the data, a year is a slip rather than a left-over from a longer series


def check_stock_options(build: Build, s: int) -> Iterator[str]:
    yield from _years_outside(build, s)
    yield from _closures_outside(build, s)
    yield from _recruitment_years(build, s)
    options = build.options(s)
    name = build.grid.species[s]
    unfitted = [age for age in options.season_ages or () if age > (options.last_catch_age or 0)]
    if unfitted:
        yield Serious(
            f"{name}: season_ages starts a group at age {unfitted[0]}, above last_catch_age {options.last_catch_age}; "
            "F is 0 from that age on"
        )
    oldest = selection_ages(options)[-1]
    if oldest > (options.last_catch_age or 0):
        named = f"age {oldest} in selection_ages" if options.selection_ages else f"last_selection_age {oldest}"
        yield Serious(
            f"{name}: {named} is above last_catch_age {options.last_catch_age}; no catch determines F at the older ages"
        )


def _years_outside(build: Build, s: int) -> Iterator[str]:
    """Years that the data have but the model leaves out are passed over: a shorter run keeps its options."""
    options = build.options(s)
    first, last = raw(build.model.stocks, "year")[0].values[[0, -1]]
    years = {
        "selection_years": options.selection_years or (),
        "closed_seasons": [year for year, season in options.closed_seasons or () if 1 <= season <= build.grid.seasons],
        "skipped_spawning_years": options.skipped_spawning_years,
        "season_effects": [year for _, year, _, _ in options.season_effects if year > last],
        "first_spawning_year": filter(None, [options.first_spawning_year]),
        "last_recruit_year": filter(None, [options.last_recruit_year]),
        "spline_years": options.spline_years,
        "recruitment_years": options.recruitment_years,
        "scaled_catch_years": options.scaled_catch_years,
    }
    for option, named in years.items():
        outside = [year for year in named if not first <= year <= last]
        if outside:
            text = f"{build.grid.species[s]}: {option} names {spans(outside)}, outside the data's years, {first}-{last}"
            follows = "no catch lies at that knot" if option == "spline_years" else "that year selects nothing"
            yield rank(f"{text}; {follows}", min(outside) < first - _NEAR or max(outside) > last + _NEAR)


def _closures_outside(build: Build, s: int) -> Iterator[str]:
    grid = build.grid
    options = build.options(s)
    seasons = range(1, grid.seasons + 1)
    ages = range(grid.min_age[s], grid.max_age[s] + 1)
    for option, form, strange in (
        (
            "closed_seasons",
            "(year, season)",
            [closed for closed in options.closed_seasons or () if closed[1] not in seasons],
        ),
        (
            "closed_ages",
            "(season, age)",
            [(q, a) for q, a in options.closed_ages or () if q not in seasons or a not in ages],
        ),
    ):
        if strange:
            yield Serious(
                f"{grid.species[s]}: {option} has {listed(strange)}, which closes nothing: its pairs are {form}, "
                f"and the stock has seasons {spans(seasons)} and ages {spans(ages)}"
            )


def _recruitment_years(build: Build, s: int) -> Iterator[str]:
    name = build.grid.species[s]
    limits = changed(build.options(s), "first_spawning_year", "last_recruit_year", "skipped_spawning_years")
    fitted = sum(group.rows.size for group in build.groups if group.kind == "recruitment" and group.species == name)
    if limits and fitted < _FEW:
        yield Serious(
            f"{name}: with {' and '.join(limits)}, {fitted} years are left for the stock-recruit relation; "
            "it is not determined, and nor are forecasts that use it"
        )


def idle_stock_options(build: Build, s: int) -> Iterator[Idle]:
    grid = build.grid
    options = build.options(s)
    name = grid.species[s]
    surveyed = any(index.species == name for index in build.model.indices.values())
    one_catch = grid.seasons == 1 or options.annual_catches
    for option, is_idle, reason in (
        ("beta_scale", not RELATIONS[options.recruitment].scaled, "its relation has no beta to scale"),
        ("survey_weight", not surveyed, "there is no survey"),
        ("seasonal_catch_variance", one_catch, "there is one catch a year"),
        ("annual_catches", grid.seasons == 1 and options.zero_catches == "omit", "the year has one season"),
        ("season_effects", grid.seasons == 1, "the year has one season"),
    ):
        if is_idle and changed(options, option):
            yield Idle(option, name, reason)
    if options.zero_catches in ("constant", "share") and not (grid.values("catch_n")[:, grid.of(s)] == 0).any():
        yield Idle("zero_catches", name, "no catch is 0")
    yield from _idle_ages(build, s)
    yield from _idle_years(build, s)


def _idle_ages(build: Build, s: int) -> Iterator[Idle]:
    grid = build.grid
    options = build.options(s)
    name = grid.species[s]
    first = options.first_catch_age or 0
    last = options.last_catch_age or 0
    if grid.seasons == 1 and len(options.season_ages or ()) > 1:
        yield Idle("season_ages", name, "the year has one season")
    for option in ("season_ages", "catch_variance_ages"):
        groups = np.array(getattr(options, option))
        if (groups[1:] <= first).any() or (option == "catch_variance_ages" and groups[-1] > last):
            yield Idle(f"{option}, for one group,", name, "the group has no age whose catch is fitted")
    if any(grid.min_age[s] <= age < first or last < age <= grid.max_age[s] for _, age in options.closed_ages or ()):
        yield Idle("closed_ages, for some ages,", name, "they are outside first_catch_age to last_catch_age")
    effects = options.season_effects if grid.seasons > 1 else ()
    if any(age not in (options.season_ages or ()) or not 1 <= season < grid.seasons for age, _, season, _ in effects):
        reason = "a row needs an age in season_ages, and a season before the last, which last_season_factor sets"
        yield Idle("season_effects, in some rows,", name, reason)


def _idle_years(build: Build, s: int) -> Iterator[Idle]:
    years = build.grid.years
    data = raw(build.model.stocks, "year")[0].values
    for option in ("selection_years", "recruitment_years", "scaled_catch_years"):
        if any(year in data and year not in years for year in getattr(build.options(s), option) or ()):
            yield Idle(f"{option}, in part,", build.grid.species[s], f"the model years are {spans(years)}")
