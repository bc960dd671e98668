"""The parameters and tables of separable fishing mortality."""

from contextlib import suppress
from typing import Any

import numpy as np

from flsms.engine.compile import rows
from flsms.engine.fishing import AGE_EFFECT, FISHED, YEAR_TERM, Fishing
from flsms.model.build import Build, Walk, group_of
from flsms.model.grid import Grid, dense
from flsms.model.layout import ONE, ZERO, usual
from flsms.model.notes import Notes
from flsms.model.year_effects import FishedYears, free_year_effects, set_by_user
from flsms.objects import Assessment, InputError
from flsms.objects.control import StockControl
from flsms.objects.notices import Serious, name_years

_ADVICE = "If the fishery was closed, list those years in closed_seasons."
_BRIDGED = (
    "Its F there is taken from the nearest years with catches, and is not an estimate. "
    f"The size of the stock around then depends on it, which widens the intervals. {_ADVICE}"
)
_SPLINE = f"Its F there is that of the spline, which no catch holds in place. {_ADVICE}"
_FREE = (
    "Its F there is free, as in SMS, so it can absorb any misfit and make the stock many times too large. "
    f"With the quirk free_f_without_catch off, it follows the nearest years. {_ADVICE}"
)


def open_seasons(build: Build, s: int) -> np.ndarray:
    """[year, season]: whether the fishery is open."""
    grid = build.grid
    closed = set(build.options(s).closed_seasons or ())
    seasons = range(1, grid.seasons + 1)
    return np.array([[(year, season) not in closed for season in seasons] for year in grid.years.tolist()])


def open_ages(build: Build, s: int) -> np.ndarray:
    """[season, age of the species]: whether its catch is fitted."""
    grid = build.grid
    options = build.options(s)
    ages = grid.cell_age[grid.of(s)]
    closed = set(options.closed_ages or ())
    mask = np.array([[(season, age) not in closed for age in ages.tolist()] for season in range(1, grid.seasons + 1)])
    fitted = (ages >= options.first_catch_age) & (ages <= options.last_catch_age)
    return mask & fitted & grid.exists[: grid.seasons, grid.of(s)]


def periods(build: Build, s: int) -> list[int]:
    """The first year of each selection period."""
    first = int(build.grid.years[0])
    if build.options(s).year_effect == "random_walk":
        return [first]
    return [first, *(year for year in build.options(s).selection_years or () if year > first)]


def fished_years(build: Build, s: int, catch: np.ndarray) -> FishedYears:
    """`catch` is the catch of all stocks by [step, cell]."""
    grid = build.grid
    options = build.options(s)
    catch = grid.by_year(np.where(grid.alive, catch, np.nan))[..., grid.of(s)]
    observed = catch > 0 if options.zero_catches == "omit" else catch >= 0
    is_open = open_seasons(build, s) & grid.by_year(grid.alive).any(-1)
    fitted = open_ages(build, s) & is_open[..., None]
    if options.annual_catches:
        fitted = fitted.any(1, keepdims=True)
    return FishedYears(group_of(periods(build, s), grid.years), is_open.any(1), (observed & fitted).any((1, 2)))


def _bridges_gaps(build: Build, s: int, years: FishedYears) -> bool:
    """Whether F in years without catches follows the neighbouring years. Either way, the user is told."""
    name = build.grid.species[s]
    if build.options(s).year_effect in ("effort", "random_walk") or not years.need_rule():
        return False
    spline = build.options(s).year_effect == "spline"
    free = not spline and build.notes.quirk("free_f_without_catch", name)
    gaps = years.is_open & ~years.caught & ~set_by_user(build, name)
    if gaps.any():
        rule = _SPLINE if spline else _FREE if free else _BRIDGED
        build.notes.notices.append(
            Serious(f"{name} has no catch to fit in {name_years(build.grid.years[gaps])}. {rule}")
        )
    return not (spline or free)


def catch_gaps(model: Assessment) -> Notes:
    """What preparing a model would note about its years without catches."""
    build = Build(model, Grid(model), Notes(model.control))
    # A model with replicates or areas of catches can be saved, although it cannot be fitted.
    with suppress(InputError):
        catch = build.grid.values("catch_n")
        for s in range(len(build.grid.species)):
            _bridges_gaps(build, s, fished_years(build, s, catch))
    return build.notes


def fishing(build: Build) -> Fishing:
    grid = build.grid
    terms = []
    age_effects = []
    fished = []
    known_effects = 0
    catch = grid.values("catch_n")
    for s in range(len(grid.species)):
        options = build.options(s)
        years = fished_years(build, s, catch)
        bridged = _bridges_gaps(build, s, years)
        if bridged:
            years.period = years.periods_with_catches()
        period = years.period
        ages = np.arange(options.first_catch_age or 0, grid.max_age[s] + 1)
        terms.append(_year_terms(build, s, years, bridged))
        season = _season_effects(build, s)[group_of(options.season_ages, ages)][:, period].transpose(1, 2, 0)
        effects, age = _age_effects(build, s, ages, period)
        step = np.arange(grid.years.size * grid.seasons).reshape(-1, grid.seasons, 1)
        cell = grid.cell(s, ages)
        year = s * step.size + step
        table = rows(FISHED, at=step * grid.cells + cell, year=year, season=season, age=known_effects + age[:, None])
        is_open = np.isin(year, terms[-1]["effect"]) & (season != ZERO) & grid.alive[step, cell]
        fished.append(table[is_open.ravel()])
        age_effects.append(effects)
        known_effects += effects.size
    cells = np.concatenate(fished)
    year_terms = np.concatenate(terms)
    used = np.isin(year_terms["effect"], cells["year"])
    return Fishing(year_terms[used], np.concatenate(age_effects), cells[np.argsort(cells["at"])])


def _year_terms(build: Build, s: int, years: FishedYears, bridged: bool) -> np.ndarray:
    """Each step's year effect as a weighted sum of parameters."""
    grid = build.grid
    options = build.options(s)
    name = build.grid.species[s]
    is_open = open_seasons(build, s)
    if options.year_effect == "effort":
        places = np.array(ONE)
        weight = _relative_effort(build, s, years.period, is_open)[..., None]
    elif options.year_effect == "random_walk":
        places = np.array(ONE)
        weight = np.ones(1)
    elif options.year_effect == "spline":
        knots = [build.layout.add("f_spline", species=name, year=y) for y in options.spline_years]
        places = np.array([ONE, *knots])
        weight = _spline_basis(options.spline_years, grid.years)[:, None]
    else:
        places, weight = (terms[:, None] for terms in free_year_effects(build, s, years, bridged))
    effect = s * is_open.size + np.arange(is_open.size).reshape(*is_open.shape, 1)
    table = rows(YEAR_TERM, effect=effect, parameter=places, weight=weight * is_open[..., None])
    return table[table["weight"] != 0]


def _spline_basis(knots: tuple[int, ...], years: np.ndarray) -> np.ndarray:
    """[year, 1 + knot]: the first year is 1; then a cubic spline with level ends, constant beyond its knots."""
    from scipy.interpolate import CubicSpline

    basis = np.zeros((years.size, 1 + len(knots)))
    basis[0, 0] = 1.0
    basis[1:, 1:] = CubicSpline(knots, np.eye(len(knots)), bc_type="clamped")(years[1:].clip(knots[0], knots[-1]))
    return basis


def _relative_effort(build: Build, s: int, period: np.ndarray, is_open: np.ndarray) -> np.ndarray:
    grid = build.grid
    name = build.grid.species[s]
    effort = dense(grid.stocks, "effort", species=[name], year=grid.years, season=grid.season_labels)[0]
    for step in np.flatnonzero((np.isnan(effort) & is_open).ravel()[: grid.steps])[:3]:
        build.notes.problems.append(
            f"effort is missing at {name}, year {grid.step_year[step]}, season {grid.step_season[step]}"
        )
    effort = np.nan_to_num(effort)
    mean = np.bincount(period, effort.sum(1)) / np.bincount(period, (effort > 0).sum(1)).clip(min=1)
    return effort / np.where(mean > 0, mean, 1.0)[period, None]


def _season_effects(build: Build, s: int) -> np.ndarray:
    """[age group, period, season] places. The last open season's effect is a constant."""
    grid = build.grid
    options = build.options(s)
    name = build.grid.species[s]
    is_open = open_ages(build, s)
    starts = periods(build, s)
    places = np.full((len(options.season_ages or ()), len(starts), grid.seasons), ZERO)
    for h, age in enumerate(options.season_ages or ()):
        seasons = np.flatnonzero(is_open[:, max(age, options.first_catch_age or 0) - grid.min_age[s]]).tolist()
        if not seasons:
            continue
        first = seasons[0]
        last = seasons[-1]
        share = options.last_season_factor / (last - first + 1)
        for g, year in enumerate(starts):
            for q in range(first, max(last, 1)):
                given = options.annual_catches or grid.seasons == 1
                value = _given_effect(build, s, age, year, q + 1) if options.season_effects and q < last else share
                labels: dict[str, Any] = {"species": name, "age": age, "year": year, "season": q + 1}
                place = build.layout.add(
                    "f_season", usual("f_season", start=value), fixed=given, pinned=given, **labels
                )
                if q in seasons or options.annual_catches or build.notes.quirk("closed_season_fished", name):
                    places[h, g, q] = place if value else ZERO
            places[h, g, last] = build.layout.constant(share)
    return places


def _given_effect(build: Build, s: int, age: int, year: int, season: int) -> float:
    given = sorted((y, value) for a, y, q, value in build.options(s).season_effects if (a, q) == (age, season))
    if not given:
        build.notes.problems.append(f"{build.grid.species[s]}: season_effects lacks age {age}, season {season}")
        return 1.0
    return given[group_of([y for y, _ in given], year)][1]


def _age_effects(build: Build, s: int, ages: np.ndarray, period: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The species' table, and each [year, age]'s row in it."""
    grid = build.grid
    options = build.options(s)
    add = build.layout.add
    name = grid.species[s]
    starts = periods(build, s)
    selected = selection_ages(options)
    column = group_of(selected, ages)
    if options.year_effect == "random_walk":
        walks = _walks(build, s, selected)
        row = np.arange(grid.years.size)[:, None] * len(selected) + column
        return rows(AGE_EFFECT, log_effect=walks, creep=ONE, years=0.0), row
    log_effect = np.array([[add("log_f_age", species=name, age=a, year=y) for y in starts] for a in selected]).T
    if options.creep == "none":
        return rows(AGE_EFFECT, log_effect=log_effect, creep=ONE, years=0.0), period[:, None] * len(selected) + column
    alone = any(other.creep == "none" for other in build.model.control.stocks.values())
    named: dict[str, Any] = {"species": name, "fixed": build.notes.quirk("creep_for_all", name, alone)}
    creep_ages = selected if options.creep == "by_age" else [-1]
    creep = np.array([[add("creep", age=a, year=y, **named) for y in starts] for a in creep_ages]).T
    years = (grid.years - np.array(starts)[period])[:, None]
    table = rows(AGE_EFFECT, log_effect=log_effect[period], creep=creep[period], years=years)
    return table, np.arange(grid.years.size)[:, None] * len(selected) + column


def selection_ages(options: StockControl) -> list[int]:
    """The first fished age of each group with its own selection."""
    first = options.first_catch_age or 0
    groups = options.selection_ages or range(first, (options.last_selection_age or 0) + 1)
    return [first, *(age for age in groups if age > first)]


def _walks(build: Build, s: int, ages: list[int]) -> np.ndarray:
    """Declare log F as random walks, and return their places by [year, age group]."""
    options = build.options(s)
    name = build.grid.species[s]
    layout = build.layout
    start = usual("log_f").start
    years = build.grid.years.tolist()
    places = np.array([[layout.add_random("log_f", start, species=name, age=a, year=y) for y in years] for a in ages]).T
    groups = options.f_variance_ages or (-1,)
    variances = np.array([layout.add("f_variance", species=name, age=age) for age in groups])
    correlation = options.f_correlation if len(ages) > 1 else "independent"
    rho = ZERO
    if correlation != "independent":
        lowest = usual("f_correlation").lower / (len(ages) - 1 if correlation == "equal" else 1)
        rho = layout.add("f_correlation", usual("f_correlation", lower=lowest), species=name)
    build.walks.append(Walk(places, variances[group_of(groups, ages)], False, correlation, rho))
    return places
