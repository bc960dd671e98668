"""Which survey observations are fitted, and their parameters."""

from typing import Any

import numpy as np

from flsms.engine.compile import rows
from flsms.engine.observations import SURVEY
from flsms.model.build import Build, Structure, group_of
from flsms.model.errors import correlation_places, given_variances
from flsms.model.grid import Grid, dense
from flsms.model.layout import ONE, between, usual
from flsms.model.survey_sums import SurveySums, duration_of
from flsms.objects import FLIndex
from flsms.objects.index import describe_coverage
from flsms.objects.notices import Serious, name_years

_TOTAL_CATCHABILITY = (1e-30, 1e30)  # an index of eggs or of echo can be on any scale
_RECENT_YEARS = 3  # catches alone cannot tell a small stock from a low F in about this many last years


def survey_years(grid: Grid) -> np.ndarray:
    """A survey can see the survivors, at the very start of the year after the last."""
    return np.append(grid.years, grid.years[-1] + 1)


def observe_surveys(build: Build, spawning: np.ndarray) -> np.ndarray:
    """Declare the observations of all surveys. Returns the terms of those that are sums over ages."""
    sums = SurveySums(build, spawning)
    dropped = build.notes.term_is_dropped("surveys", "catchability")
    seen: dict[str, list[int]] = {name: [] for name in build.grid.species}
    for fleet, index in enumerate(build.model.indices.values()):
        observed = _usable(build, index, sums)
        _observe(build, fleet, index, np.full_like(observed, np.nan) if dropped else observed, sums)
        seen[str(index.species)] += index.year.values[(observed > 0).any(0)].tolist()
    for name, years in seen.items():
        _note_last_survey(build, name, max(years, default=None))
    return sums.table()


def _note_last_survey(build: Build, name: str, year: int | None) -> None:
    last = build.grid.years[-1]
    if year is None:
        build.notes.notices.append(Serious(f"{name} has no survey, so its last years are barely determined"))
    elif year < last:
        text = f"{name} has no survey after {year}, so its F and numbers since then rest on the catches alone"
        build.notes.notices.append(Serious(text) if last - year >= _RECENT_YEARS else text)


def _ages(build: Build, index: FLIndex) -> np.ndarray:
    """A total stands at the first age that it covers."""
    return index.age.values if index.by_age else np.array([index.first_age(build.model.stocks)])


def _usable(build: Build, index: FLIndex, sums: SurveySums) -> np.ndarray:
    """The [age, year] observations that the model can predict, and NaN for the rest."""
    grid = build.grid
    ages = _ages(build, index)
    years = index.year.values
    season, _, end = index.timing(grid.seasons)
    observed = _without_zeros(build, index, ages, years)
    step = grid.step(years, season)
    inside = (step >= 0) & (step < grid.steps + (end == 0))
    cell = grid.cell(grid.species.index(str(index.species)), ages)
    usable = inside & grid.exists[np.where(inside, step, 0), cell[:, None]]
    for a in np.flatnonzero(sums.summed(index, ages)):
        usable[a, inside] = sums.can_predict(index, ages[a], step[inside])
    unused = ~usable & (observed > 0)
    if unused.any():
        text = f"survey {index.name}: outside the model, and not fitted: {_name(index, unused)}"
        build.notes.notices.append(text if (usable & (observed > 0)).any() else Serious(text + "; that is all of it"))
    if sums.summed(index, ages).any():
        pooled = ", the last as a plus group" * index.plus_group
        build.notes.notices.append(f"survey {index.name} is fitted as {describe_coverage(index)}{pooled}")
    return np.where(usable, observed, np.nan)


def _observe(build: Build, fleet: int, index: FLIndex, observed: np.ndarray, sums: SurveySums) -> None:
    grid = build.grid
    species = str(index.species)
    s = grid.species.index(species)
    season, start, end = index.timing(grid.seasons)
    a, y = np.nonzero(observed > 0)
    ages = _ages(build, index)[a]
    years = index.year.values[y]
    step = grid.step(years, season)
    first, last = sums.add(index, ages, step)
    table = rows(
        SURVEY,
        at=step * grid.cells + grid.cell(s, ages),
        first=first,
        last=last,
        start=start,
        duration=duration_of(index, start, end),
        log_observed=np.log(observed[a, y]),
        **(_catchability_at_age(build, index, ages) if index.by_age else _total_catchability(build, index)),
    )
    shape = (len(build.model.indices), grid.ages.size, survey_years(grid).size)
    where = np.ravel_multi_index((fleet, ages - grid.ages[0], years - grid.years[0]), shape)
    variance_ages = build.model.control.fleets[index.name].variance_ages or (-1,)
    group = group_of(variance_ages, ages)
    weight = build.options(s).survey_weight
    options = build.model.control.fleets[index.name]
    structured = options.correlation != "independent" or options.given_variance != "unused"
    build.notes.quirk("sam_power_step", index.name, build.random and options.last_power_age is not None)
    first_group = len(build.groups)
    for g, age in enumerate(variance_ages):
        variance = build.variance("survey", structured, species=species, fleet=index.name, age=age)
        build.observe("survey", species, table[group == g], where[group == g], weight, variance, index.name)
    if structured and table.size:
        order = np.argsort(group, kind="stable")
        build.structures.append(_structure(build, index, slice(first_group, len(build.groups)), a[order], y[order]))


def _structure(build: Build, index: FLIndex, groups: slice, a: np.ndarray, y: np.ndarray) -> Structure:
    """`a` and `y` are the places of the observations among the survey's ages and years."""
    options = build.model.control.fleets[index.name]
    ages = _ages(build, index)
    variances = dense(index, "index_var", age=ages, year=index.year.values)[a, y]
    named = {"species": index.species, "fleet": index.name}
    return Structure(
        groups,
        time=y,
        age=a,
        given=given_variances(
            build, options.given_variance, variances, f"survey {index.name}: index_var", "index_var" in index
        ),
        absolute=options.given_variance == "absolute",
        correlation=options.correlation,
        places=correlation_places(build, "survey", options.correlation, options.correlation_ages, ages, **named),
    )


def _catchability_at_age(build: Build, index: FLIndex, ages: np.ndarray) -> dict[str, np.ndarray]:
    """For each observation: the places of its catchability and power, and whether the former is a logarithm."""
    options = build.model.control.fleets[index.name]
    add = build.layout.add
    first = int(index.age.values[0])
    named: dict[str, Any] = {"species": index.species, "fleet": index.name}
    last = options.last_catchability_age or 0
    last_power = options.last_power_age
    powered = range(first, first if last_power is None else last_power + 1)
    log_q = build.notes.quirk("power_log_q", index.name, len(powered))
    fitted_ages = range(first, last + 1)
    catchability = [
        add("catchability", usual("catchability", log=not (log_q and a in powered)), age=a, **named)
        for a in fitted_ages
    ]
    power = [add("power", age=a, **named) for a in powered]
    return {
        "catchability": np.array(catchability)[np.minimum(ages, last) - first],
        "power": np.array([*power, ONE])[np.minimum(ages - first, len(power))],
        "log_q": (ages < powered.stop) & log_q,
    }


def _total_catchability(build: Build, index: FLIndex) -> dict[str, int]:
    """A total has one catchability, and a power if it has any `last_power_age`."""
    named: dict[str, Any] = {"species": index.species, "fleet": index.name}
    catchability = build.layout.add("catchability", between("catchability", _TOTAL_CATCHABILITY), **named)
    powered = build.model.control.fleets[index.name].last_power_age is not None
    power = build.layout.add("power", **named) if powered else ONE
    return {"catchability": catchability, "power": power, "log_q": False}


def _without_zeros(build: Build, index: FLIndex, ages: np.ndarray, years: np.ndarray) -> np.ndarray:
    """The [age, year] index, a zero catch being replaced by the survey's smallest. NaN is missing."""
    observed = dense(index, "index", age=ages, year=years)
    effort = dense(index, "effort", 1.0, year=years)
    effort = np.where(effort > 0, effort, 1.0)
    at_age = np.where(observed > 0, observed * effort, np.inf).min(1)
    younger = np.minimum.accumulate(at_age)
    zero = observed == 0
    carried = build.notes.quirk("survey_zeros", index.name, (zero.any(1) & (younger < at_age)).any())
    least = (younger if carried else at_age)[:, None] / effort
    replaced = zero & np.isfinite(least)
    for what, mask in (
        ("zeros replaced by its smallest catch", replaced),
        ("missing", ~(observed > 0) & ~replaced),
    ):
        if mask.any():
            build.notes.notices.append(f"survey {index.name}: {what}: {_name(index, mask)}")
    return np.where(replaced, least, np.where(observed > 0, observed, np.nan))


def _name(index: FLIndex, mask: np.ndarray) -> str:
    """Every cell of a survey's [age, year] mask, with runs of years shortened."""
    years = index.year.values
    if not index.by_age:
        return name_years(years[mask[0]])
    by_runs: dict[str, list[int]] = {}
    for age, row in zip(index.age.values.tolist(), mask, strict=True):
        if row.any():
            by_runs.setdefault(name_years(years[row]), []).append(age)
    return "; ".join(f"age {', '.join(map(str, members))} in {text}" for text, members in by_runs.items())
