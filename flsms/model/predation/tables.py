"""All the multispecies tables of a model."""

from dataclasses import dataclass

import numpy as np

from flsms.engine.compile import rows
from flsms.engine.mesh import Keys
from flsms.engine.predation import Predation
from flsms.engine.season import Dynamics
from flsms.engine.stomachs import Diet
from flsms.engine.suitability import Suitability
from flsms.model.build import Build
from flsms.model.grid import dense
from flsms.model.layout import ZERO, between
from flsms.model.predation.entities import SpeciesInputs, area_shares, entities
from flsms.model.predation.feeding_rules import FeedingRules, assign_slots
from flsms.model.predation.keys import KeyTable
from flsms.model.predation.noise import observe_factors
from flsms.model.predation.pairs import ENTITY, Pairs, find_pairs, predation_table
from flsms.model.predation.preferences import YearlyFood, food_web, read_yearly_food
from flsms.model.predation.samples import Entries, read_entries
from flsms.model.predation.stomachs import Fitted, diet_table
from flsms.model.predation.uncertain import uncertain_factors
from flsms.model.program_2011 import pool_before_filters
from flsms.objects import InputError
from flsms.objects.errors import raise_problems


@dataclass
class Multispecies:
    """The engine's tables, and what is needed to label their results."""

    dynamics: Dynamics
    exposed: np.ndarray
    suitability: Suitability
    keys: Keys
    predation: Predation
    diet: Diet
    web: FeedingRules
    pairs: Pairs
    entries: Entries
    fitted: Fitted


def multispecies(build: Build) -> Multispecies:
    model = build.model
    grid = build.grid
    notes = build.notes
    if model.stomachs is None:
        raise InputError('a multispecies run needs stomachs; use mode="single" for a model without them')
    entries = pool_before_filters(build, read_entries(build, model.stomachs))
    yearly_food = read_yearly_food(build)
    shares = area_shares(build)
    raise_problems(notes.problems)
    web = food_web(build, entries)
    keys = KeyTable(build)

    by_area = len(grid.areas) > 1
    exposed = grid.values("exposed", 1.0)
    mean_numbers = model.control.mean_numbers
    in_stomachs = np.ones(shares.shape) if notes.quirk("undivided_stomachs", "stomachs", by_area) else shares
    if notes.quirk("area_start_numbers", "M2", by_area and (mean_numbers or (exposed != 1).any())):
        in_stomachs = in_stomachs * exposed[..., None]
        exposed = np.ones(exposed.shape)
        mean_numbers = False

    predators, prey = _predators_and_prey(build, web, yearly_food, keys, shares)
    diet, encounters, fitted = diet_table(build, entries, web, yearly_food, keys, in_stomachs)
    raise_problems(notes.problems)

    def yearly_overlap(p: np.ndarray, eaten: np.ndarray) -> np.ndarray:
        assert yearly_food.overlap is not None
        return yearly_food.overlap[p, eaten["step"], eaten["at"] % grid.cells, eaten["area"]]

    pairs = find_pairs(web, predators, prey, None if yearly_food.overlap is None else yearly_overlap)
    suitability, (fish, food, diet.entries["slot"]) = assign_slots(web, pairs.fish, pairs.other_food, encounters)
    dynamics = Dynamics(True, mean_numbers, by_area or model.control.length_classes)
    table = predation_table(pairs, fish, food, grid.steps)
    return Multispecies(dynamics, exposed.ravel(), suitability, keys.table(), table, diet, web, pairs, entries, fitted)


def _predators_and_prey(
    build: Build, web: FeedingRules, yearly_food: YearlyFood, keys: KeyTable, shares: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    grid = build.grid
    predators = tuple(build.model.control.predators)
    eaten = [name for k, name in enumerate(grid.species) if (web.vulnerability[:, k] != ZERO).any()]
    present = dense(build.model.food_web, "present", 1.0, predator=predators, area=grid.areas) > 0
    predator_rows = [rows(ENTITY)]
    prey = [rows(ENTITY)]
    for name in dict.fromkeys([*predators, *eaten]):
        species = SpeciesInputs(build, name)
        table = entities(species, keys, shares)
        if name in eaten:
            prey.append(_known(build, name, table, ("size", "weight")))
            prey[-1]["species"] = grid.species.index(name)
        if name in predators:
            p = predators.index(name)
            feeding = _known(build, name, table[present[p, table["area"]]], ("size", "ration"))
            feeding = feeding[(feeding["size"] > 0) & (feeding["ration"] > 0)]
            feeding["species"] = p
            feeding["other_food"] = yearly_food.other_food[p, feeding["step"], feeding["area"]]
            feeding["multiplier"] = _ration_multiplier(build, name)
            feeding["factor"] = observe_factors(species)[feeding["age"] - species.ages[0]]
            if (uncertain := uncertain_factors(species, feeding)) is not None:
                feeding["factor"] = uncertain
            predator_rows.append(feeding)
    return np.concatenate(predator_rows), np.concatenate(prey)


def _known(build: Build, name: str, table: np.ndarray, fields: tuple[str, str]) -> np.ndarray:
    """The rows that have both fields. Real folders have ages without a size, which the audit reports."""
    missing = np.isnan(table[fields[0]] + table[fields[1]])
    if missing.size and missing.all():
        first = table[missing][0]
        grid = build.grid
        what = next(field for field in fields if np.isnan(first[field]))
        what = {"size": "length" if build.model.control.size_model == "length" else "weight"}.get(what, what)
        build.notes.problems.append(
            f"the {what} of {name} is missing at age {first['age']}, year {grid.step_year[first['step']]}, "
            f"season {grid.step_season[first['step']]}, and in {missing.sum() - 1} more cells"
        )
    return table[~missing]


def _ration_multiplier(build: Build, name: str) -> int:
    options = build.model.control.predators[name]
    fixed = options.ration_multiplier_bounds is None
    bounds = options.ration_multiplier_bounds or (0.0, np.inf)
    limits = between("ration_multiplier", bounds, start=options.ration_multiplier)
    return build.layout.add("ration_multiplier", limits, fixed=fixed, pinned=fixed, species=name)
