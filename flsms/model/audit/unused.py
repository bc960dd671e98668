"""Inputs that are given, but that this model does not read."""

from collections.abc import Iterator

import numpy as np

from flsms.model.audit.species import AuditedSpecies
from flsms.model.audit.words import listed
from flsms.model.build import Build
from flsms.model.grid import dense
from flsms.model.predation.size_range import LINES
from flsms.model.predation.tables import Multispecies

_RESULTS = ("stock_n", "harvest", "m2", "stock")
_TOTALS = ("catch", "landings", "discards")
_OF_PREDATION = ("predators", "stomachs", "food_web", "stomach_key", "length_key")
_OF_THE_FISHERY = ("effort", "rec_covariate", "catch_var")
_NEEDS = {
    "m": "m1 and M2 replace it for prey, and it only starts the fit",
    "m1": "it is for prey in a multispecies run",
    "effort": 'it needs year_effect="effort"',
    "rec_covariate": 'it needs recruitment="ricker_covariate"',
    "catch_var": 'it needs given_catch_variance="relative" or "absolute"',
    "ration": 'it is for predators, with ration="given"',
    "observed_n": 'it needs noise, and predator_noise with observations="numbers"',
    "distribution": "it spreads numbers over several areas in a multispecies run",
}
_OF_SURVEYS = ("index_q", "sel_pattern", "catch_wt")


def check_unused(build: Build, multi: Multispecies | None, species: dict[str, AuditedSpecies]) -> Iterator[str]:
    model = build.model
    parts = [name for name in _OF_PREDATION if getattr(model, name) is not None]
    left_out = multi is None and bool(parts or model.control.predators)
    if left_out:
        unused = ", ".join([*parts, "the stocks' slots for predation"])
        yield f"not used in a single-species run: {unused}, and all options of predation"
    yield from _of_species(species, left_out)
    for slots, reason in ((_RESULTS, "a fit estimates them"), (_TOTALS, "catches are fitted at age")):
        given = [slot for slot in slots if slot in model.stocks]
        if given:
            yield f"not used: the stocks' {', '.join(given)}; {reason}"
    yield from _of_surveys(build)
    if multi is not None:
        yield from _of_predation(build, multi)


def _of_species(species: dict[str, AuditedSpecies], left_out: bool) -> Iterator[str]:
    idle: dict[str, list[str]] = {}
    for member in species.values():
        for slot, used in member.uses.items():
            if not used and member.has(slot) and (slot in _OF_THE_FISHERY or not left_out):
                idle.setdefault(slot, []).append(member.name)
    for slot in filter(idle.__contains__, _NEEDS):
        yield f"not used: {slot} of {listed(idle.pop(slot))}; {_NEEDS[slot]}"
    together: dict[str, list[str]] = {}
    for slot, names in idle.items():
        together.setdefault(listed(names), []).append(slot)
    if together:
        named = "; ".join(f"{', '.join(slots)} of {names}" for names, slots in together.items())
        yield f"not used, with this size_model, ration and food web: {named}"


def _of_surveys(build: Build) -> Iterator[str]:
    owners: dict[str, list[str]] = {}
    for name, index in build.model.indices.items():
        slots = ", ".join(slot for slot in _OF_SURVEYS if slot in index)
        if slots:
            owners.setdefault(slots, []).append(name)
    for slots, names in owners.items():
        yield f"not used: {slots} of survey {listed(names)}; a fit estimates catchability and variance from the index"
    given = [name for name, index in build.model.indices.items() if "index_var" in index]
    idle = [name for name in given if build.model.control.fleets[name].given_variance == "unused"]
    if idle:
        yield f'not used: index_var of survey {listed(idle)}; it needs given_variance="relative" or "absolute"'


def _of_predation(build: Build, multi: Multispecies) -> Iterator[str]:
    model = build.model
    control = model.control
    if model.length_key is not None and not control.length_classes:
        yield "not used: length_key; it needs length_classes=True"
    if model.predators is not None and "catch" in model.predators:
        yield "not used: the predators' catch; their numbers are given"
    meshed = any(options.mesh_l50 is not None for options in control.stocks.values())
    if model.stomach_key is not None and "length" in model.stomach_key and not meshed:
        yield "not used: the stomach_key's length; it serves mesh_l50"
    columns = {
        "predator_min_length": False,
        "prey_number": control.prey_numbers,
        "concentration": control.concentration != "estimated",
        "prey_weight": not control.size_model.endswith("from_length"),
        "prey_length": control.size_model != "weight",
    }
    idle = [name for name, used in columns.items() if not used and name in multi.entries.stomachs]
    if idle:
        yield f"not used, with these options: the stomachs' {', '.join(idle)}"
    web = model.food_web
    covariate = dense(web, "other_food_covariate", predator=list(control.predators), year=build.grid.years)
    has_covariate = dict(zip(control.predators, np.isfinite(covariate).any(1), strict=True))
    idle = [name for name, entry in control.predators.items() if has_covariate[name] and not entry.other_food_covariate]
    if idle:
        yield f"not used: the food web's other_food_covariate of {listed(idle)}; it needs other_food_covariate=True"
    if web is not None and any(slot in web for slot in LINES):
        given = np.isfinite(multi.web.lines).any((0, 2)) & ~multi.web.confined
        if given.any():
            names = listed(np.array(list(control.predators))[given])
            yield f'not used: the food web\'s {", ".join(LINES)} of {names}; they need size_selection="confined"'
