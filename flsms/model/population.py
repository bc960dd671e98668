"""Natural mortality, ageing, and the fish that enter the model."""

from typing import Any

import numpy as np

from flsms.engine.compile import rows
from flsms.engine.recruitment import INITIAL_NUMBER
from flsms.engine.state import Population
from flsms.model.build import Build, ProcessError, group_of
from flsms.model.grid import Grid, dense
from flsms.objects.components import BLOCKS, Range
from flsms.objects.random_effects import has_random_recruits

_START_Z = 0.5  # the first year's numbers start as if they had met this mortality at each earlier age
_UNFITTED_SURVIVAL = 0.3  # the original's first-year numbers at an age without catches, over those of the age below
_GUESSED_M2 = 0.2  # a year; only for the first stages of a fit


def prey_cells(build: Build) -> np.ndarray:
    return np.array([bool(build.options(s).prey) for s in build.grid.cell_species])


def population(build: Build, multi: bool) -> Population:
    grid = build.grid
    prey = prey_cells(build) & multi
    m = build.needed("m", grid.values("m"), grid.alive & ~prey)
    m1 = build.needed("m1", grid.values("m1"), grid.alive & prey)
    oldest = grid.cell_age == grid.max_age[grid.cell_species]
    return Population(
        steps=int(grid.steps),
        seasons=grid.seasons,
        cells=grid.cells,
        mortality=(np.where(prey, m1, m) * grid.alive).ravel(),
        exposed=grid.values("exposed", 1.0).ravel(),
        prey=prey.astype(float),
        next_cell=(np.arange(grid.cells) + ~oldest).astype(np.uint32),
        stays=(~oldest | grid.stocks.plus_group.values[grid.cell_species]).astype(float),
        carried=np.array([not build.options(s).process_error for s in grid.cell_species], float),
    )


def without_predation(grid: Grid, multi: Population) -> Population:
    """The same stocks under their input M. Where that is missing, M1 and a guess at M2 start the fit."""
    m = grid.values("m").ravel()
    mortality = np.where(np.isnan(m), multi.mortality + _GUESSED_M2 / grid.seasons, m) * grid.alive.ravel()
    return multi._replace(mortality=mortality, prey=np.zeros(grid.cells))


def abundance_scale(grid: Grid) -> np.ndarray:
    """SMS's lambda by species: 1 + ln of the mean annual catch in numbers."""
    catch = grid.by_year(grid.values("catch_n", 0.0) * grid.exists).sum((0, 1))
    mean = np.bincount(grid.cell_species, catch) / grid.years.size
    return 1 + np.log(np.where(mean > 0, mean, 1.0))


def known_recruitment(grid: Grid) -> np.ndarray:
    """[species, year], 0 where none is given. As in SMS, only a value above 1 replaces the estimate."""
    return dense(grid.stocks, "known_rec", 0.0, species=grid.species, year=grid.years)


def _about(scale: float, block: str, fall: float = 0.0) -> Range:
    """The range of log numbers, about the stock's scale. The start is lower by `fall`."""
    start, lower, upper, _ = BLOCKS[block].range
    return Range(scale + start - fall, scale + lower, scale + upper)


def initial_numbers(build: Build) -> tuple[np.ndarray, np.ndarray]:
    """The engine's table, and the place in theta of each [species, year] log recruitment."""
    grid = build.grid
    add = build.layout.add
    known = known_recruitment(grid)
    tables = []
    log_rec = []
    for s, (name, scale) in enumerate(zip(grid.species, abundance_scale(grid), strict=True)):
        named = {"offset": scale, "species": name}
        declare = build.layout.add_random if has_random_recruits(build.options(s)) else add
        start: Any = scale if has_random_recruits(build.options(s)) else _about(scale, "log_rec")
        places = np.array([declare("log_rec", start, year=y, **named) for y in grid.years.tolist()])
        log_rec.append(places.copy())
        for y in np.flatnonzero(known[s] > 1):
            places[y] = build.layout.constant(np.log(known[s, y]))
        step = grid.step(grid.years, grid.rec_season[s])
        at = step * grid.cells + grid.first_cell[s]
        tables.append(rows(INITIAL_NUMBER, at=at, parameter=places, factor=1.0)[step <= grid.steps])
        dropped = build.notes.quirk("known_rec_drops_sr", name, known[s].any())
        free = build.model.control.has_quirk("known_rec_free_sr") and known[s].any()
        if not build.notes.quirk("known_rec_free_sr", name, free) and not dropped:
            log_rec[-1] = places

        if build.options(s).process_error:
            tables += _random_numbers(build, s, scale)
        else:
            tables += _first_year(build, s, scale, places[0])
    return np.concatenate(tables), np.array(log_rec)


def _first_year(build: Build, s: int, scale: float, place: int) -> list[np.ndarray]:
    """The rows of the first year's older fish. `place` is that of its recruits."""
    grid = build.grid
    first = grid.min_age[s]
    last_fitted = build.options(s).last_catch_age or 0
    factor = 1.0
    tables = []
    for age in range(first + 1, grid.max_age[s] + 1):
        if age <= last_fitted:
            limits = _about(scale, "log_initial", _START_Z * (age - first))
            place = build.layout.add("log_initial", limits, age=age, offset=scale, species=grid.species[s])
        else:
            factor *= _UNFITTED_SURVIVAL
        tables.append(rows(INITIAL_NUMBER, at=grid.cell(s, age), parameter=place, factor=factor))
    return tables


def _random_numbers(build: Build, s: int, scale: float) -> list[np.ndarray]:
    """The rows of the older fish of every year, as random effects."""
    grid = build.grid
    name = grid.species[s]
    groups = build.options(s).process_variance_ages or (-1,)
    variances = [build.layout.add("process_variance", species=name, age=age) for age in groups]
    first = int(grid.min_age[s])
    years = grid.years.tolist()
    tables = []
    for age in range(first + 1, grid.max_age[s] + 1):
        start = scale - _START_Z * (age - first)
        places = np.array([build.layout.add_random("log_n", start, species=name, age=age, year=y) for y in years])
        cell = grid.cell(s, age)
        build.process_errors[cell] = ProcessError(places, variances[group_of(groups, age)])
        tables.append(rows(INITIAL_NUMBER, at=grid.step(grid.years, 1) * grid.cells + cell, parameter=places, factor=1))
    return tables
