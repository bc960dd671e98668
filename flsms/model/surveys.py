"""Which survey observations are fitted, and their parameters."""

import numpy as np

from flsms.engine.compile import rows
from flsms.engine.observations import SURVEY
from flsms.model.build import Build, group_of
from flsms.model.grid import Grid, dense
from flsms.model.layout import ONE
from flsms.objects import FLIndex


def survey_years(grid: Grid) -> np.ndarray:
    """A survey can see the survivors, at the very start of the year after the last."""
    return np.append(grid.years, grid.years[-1] + 1)


def observe_surveys(build: Build) -> None:
    grid = build.grid
    dropped = build.notes.term_is_dropped("surveys", "catchability")
    surveyed = {index.species for index in build.model.indices.values()}
    build.notes.notices += [
        f"{name} has no survey, so its last years are barely determined"
        for name in grid.species
        if name not in surveyed
    ]
    shape = (len(build.model.indices), grid.ages.size, survey_years(grid).size)
    for f, (name, index) in enumerate(build.model.indices.items()):
        species, ages, years = str(index.species), index.age.values, index.year.values
        s, options = grid.species.index(species), build.model.control.fleets[name]
        season, start, end = index.timing(grid.seasons)
        observed = _without_zeros(build, index, ages, years)
        step, cell = grid.step(years, season), grid.cell(s, ages)[:, None]
        inside = (step >= 0) & (step < grid.steps + (end == 0))
        usable = inside & grid.exists[np.where(inside, step, 0), cell]
        unused = ~usable & (observed > 0)
        if unused.any():
            build.notes.notices.append(
                f"survey {name}: outside the model, and not fitted: {_name(unused, ages, years)}"
            )
        a, y = np.nonzero(usable & (observed > 0) & (not dropped))
        catchability, power, log_q = _catchability(build, index, ages[a])
        table = rows(
            SURVEY,
            at=step[y] * grid.cells + cell[a, 0],
            catchability=catchability,
            power=power,
            log_q=log_q,
            start=start,
            duration=end - start,
            log_observed=np.log(observed[a, y]),
        )
        where = np.ravel_multi_index((f, ages[a] - grid.ages[0], years[y] - grid.years[0]), shape)
        group, weight = group_of(options.variance_ages, ages[a]), build.options(s).survey_weight
        for g, age in enumerate(options.variance_ages or ()):
            variance = build.variance("survey", "survey_variance", species=species, fleet=name, age=age)
            build.observe("survey", species, table[group == g], where[group == g], weight, variance, name)


def _catchability(build: Build, index: FLIndex, ages: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each observation: the places of its catchability and power, and whether the former is a logarithm."""
    options, add = build.model.control.fleets[index.name], build.layout.add
    first, named = int(index.age.values[0]), {"species": index.species, "fleet": index.name}
    last, last_power = options.last_catchability_age or 0, options.last_power_age
    powered = range(first, first if last_power is None else last_power + 1)
    log_q = build.notes.quirk("power_log_q", index.name, len(powered))
    own = range(first, last + 1)
    catchability = [add("catchability", 1.0, 1e-12, 1e4, log=not (log_q and a in powered), age=a, **named) for a in own]
    power = [add("power", 1.0, 0.1, 3.0, log=False, age=a, **named) for a in powered]
    return (
        np.array(catchability)[np.minimum(ages, last) - first],
        np.array([*power, ONE])[np.minimum(ages - first, len(power))],
        (ages < powered.stop) & log_q,
    )


def _without_zeros(build: Build, index: FLIndex, ages: np.ndarray, years: np.ndarray) -> np.ndarray:
    """The [age, year] index, a zero catch being replaced by the survey's smallest. NaN is missing."""
    observed = dense(index, "index", age=ages, year=years)
    effort = dense(index, "effort", 1.0, year=years)
    effort = np.where(effort > 0, effort, 1.0)
    own = np.where(observed > 0, observed * effort, np.inf).min(1)
    younger, zero = np.minimum.accumulate(own), observed == 0
    carried = build.notes.quirk("survey_zeros", index.name, (zero.any(1) & (younger < own)).any())
    least = (younger if carried else own)[:, None] / effort
    replaced = zero & np.isfinite(least)
    for what, mask in (
        ("zeros replaced by its smallest catch", replaced),
        ("missing", ~(observed > 0) & ~replaced),
    ):
        if mask.any():
            build.notes.notices.append(f"survey {index.name}: {what}: {_name(mask, ages, years)}")
    return np.where(replaced, least, np.where(observed > 0, observed, np.nan))


def _name(mask: np.ndarray, ages: np.ndarray, years: np.ndarray) -> str:
    """Every cell of an [age, year] mask, with runs of years shortened."""
    by_runs: dict[str, list[int]] = {}
    for age, row in zip(ages.tolist(), mask, strict=True):
        if row.any():
            runs = np.split(years[row], np.flatnonzero(np.diff(years[row]) > 1) + 1)
            text = ", ".join(f"{run[0]}-{run[-1]}" if run.size > 1 else str(run[0]) for run in runs)
            by_runs.setdefault(text, []).append(age)
    return "; ".join(f"age {', '.join(map(str, members))} in {text}" for text, members in by_runs.items())
