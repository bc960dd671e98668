"""fleet_info.dat, fleet_names.in and fleet_catch.in, as surveys and their options."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from flsms.io.sms import layout, limits
from flsms.io.sms.names import read_fleet_names
from flsms.io.sms.run import Run
from flsms.io.sms.tokens import Tokens
from flsms.objects.errors import InputError
from flsms.objects.index import FLIndex


@dataclass
class Fleet:
    """A row of fleet_info.dat."""

    name: str
    species: str
    position: int
    years: range
    start: float
    end: float
    ages: range
    last_catchability_age: int
    last_power_age: int
    season: int
    n_groups: int
    variance_ages: list[int] = field(default_factory=list)


def read_surveys(run: Run) -> tuple[list[FLIndex], dict[str, Any]]:
    """The sound surveys, and the options of a Control that belong to them."""
    folder = run.folder
    with folder.gathering():
        tokens = folder.tokens("fleet_info.dat")
        min_cv = tokens.number("the smallest survey CV")
        if min_cv < 0:
            folder.problems.append(f"{tokens.where()}: the smallest survey CV, {min_cv:g}, is negative")
        fleets = _read_fleets(run, tokens)
        folder.finish(tokens)
        faults = {fleet.name: list(_fleet_faults(run, fleet)) for fleet in fleets}
        for fleet in (fleet for fleet in fleets if faults[fleet.name]):
            where = f"{tokens.where(fleet.position)}: survey {fleet.name} of {fleet.species}"
            folder.problems += [f"{where}: {fault}" for fault in faults[fleet.name]]
        catches = _read_catches(run, fleets)
        sound = [fleet for fleet in fleets if not faults[fleet.name]]
        options = {"min_survey_cv": abs(min_cv), "fleets": {fleet.name: _options(fleet) for fleet in sound}}
        return [_index(fleet, catches[fleet.name]) for fleet in sound], options
    if "fleet_catch.in" not in folder:
        with folder.gathering():
            folder.find("fleet_catch.in")
    return [], {}


def _read_fleets(run: Run, tokens: Tokens) -> list[Fleet]:
    counts = tokens.integers(len(run.stocks), "the numbers of fleets", 0, limits.FLEETS)
    species = np.repeat(run.stocks, counts).tolist()
    names = read_fleet_names(run.folder, species)
    fleets = [_read_fleet(tokens, name, stock) for name, stock in zip(names, species, strict=True)]
    for fleet in fleets:
        fleet.variance_ages = tokens.integers(fleet.n_groups, f"survey {fleet.name}: variance groups").tolist()
    return fleets


def _read_fleet(tokens: Tokens, name: str, species: str) -> Fleet:
    what = f"survey {name} of {species}"
    position = tokens.position
    first_year = tokens.integer(f"{what}: first year", 0, 9999)
    last_year = tokens.integer(f"{what}: last year", first_year, first_year + limits.YEARS)
    start, end = tokens.take(2, f"{what}: alpha and beta").tolist()
    first_age = tokens.integer(f"{what}: first age", 0, limits.AGES)
    last_age = tokens.integer(f"{what}: last age", first_age, limits.AGES)
    catchability, power, season = tokens.integers(3, f"{what}: catchability age, power age and season").tolist()
    n_groups = tokens.integer(f"{what}: number of variance groups", 1, limits.AGES)
    years = range(first_year, last_year + 1)
    ages = range(first_age, last_age + 1)
    return Fleet(name, species, position, years, start, end, ages, catchability, power, season, n_groups)


def _fleet_faults(run: Run, fleet: Fleet) -> Iterator[str]:
    first = fleet.ages[0]
    last = fleet.ages[-1]
    groups = fleet.variance_ages
    oldest = int(run.info[run.species.index(fleet.species), layout.LAST_AGE])
    if first < run.ages[0] or last > oldest:
        yield f"its ages, {first}-{last}, are outside those of the stock, {run.ages[0]}-{oldest}"
    if not 0 <= fleet.start <= fleet.end <= 1:
        yield f"alpha {fleet.start:g} and beta {fleet.end:g} must rise from 0 to 1"
    if fleet.season not in run.seasons:
        yield f"season {fleet.season} is not within 1-{run.seasons[-1]}"
    if fleet.last_catchability_age not in fleet.ages:
        yield f"the last age with its own catchability, {fleet.last_catchability_age}, is not within {first}-{last}"
    if fleet.last_power_age > last:
        yield f"the last age with a power model, {fleet.last_power_age}, is above its last age, {last}"
    if groups != sorted(set(groups)) or groups[0] > first or groups[-1] > last:
        yield f"the variance groups {groups} must rise, start by age {first} and end by age {last}"


def _read_catches(run: Run, fleets: list[Fleet]) -> dict[str, np.ndarray]:
    """For each fleet a row a year: the effort, and then the catch at each age."""
    if not fleets:
        return {}
    if sum(len(fleet.years) * len(fleet.ages) for fleet in fleets) > limits.CELLS:
        raise InputError(f"fleet_info.dat: the surveys have more values than the limit of {limits.CELLS}")
    with run.folder.gathering():
        tokens = run.folder.tokens("fleet_catch.in")
        catches = {}
        for fleet in fleets:
            columns = ("effort", *(f"age {age}" for age in fleet.ages))
            table = run.take(tokens, {"survey": [fleet.name], "year": fleet.years, "value": columns})
            catches[fleet.name] = table.values[0]
        run.folder.finish(tokens, in_rows=True)
        return catches
    return {fleet.name: np.ones((len(fleet.years), len(fleet.ages) + 1)) for fleet in fleets}


def _index(fleet: Fleet, rows: np.ndarray) -> FLIndex:
    effort = np.where(rows[:, 0] > 0, rows[:, 0], np.nan)
    catch = np.where(rows[:, 1:] < 0, np.nan, rows[:, 1:]).T
    return FLIndex(
        name=fleet.name,
        species=fleet.species,
        season=fleet.season,
        startf=fleet.start,
        endf=fleet.end,
        coords={"age": fleet.ages, "year": fleet.years},
        index=(("age", "year"), catch / effort),
        catch_n=(("age", "year"), catch),
        effort=("year", effort),
    )


def _options(fleet: Fleet) -> dict[str, Any]:
    return {
        "last_catchability_age": fleet.last_catchability_age,
        "last_power_age": fleet.last_power_age if fleet.last_power_age in fleet.ages else None,
        "variance_ages": fleet.variance_ages,
    }
