"""Vulnerability and other food that change over the years: by random walks, or with a covariate."""

import numpy as np

from flsms.model.build import Build, Walk
from flsms.model.grid import dense
from flsms.model.layout import ZERO
from flsms.model.predation.feeding_rules import YearlyChange
from flsms.objects import OTHER_FOOD
from flsms.objects.notices import name_years


def yearly_change(build: Build, vulnerability: np.ndarray) -> YearlyChange | None:
    grid = build.grid
    predators = build.model.control.predators
    if not any(options.drifting or options.other_food_covariate for options in predators.values()):
        return None
    prey = (*grid.species, OTHER_FOOD)
    drift = np.full((len(predators), len(prey), grid.years.size), ZERO)
    effect = np.full(len(predators), ZERO)
    covariate = np.zeros((len(predators), grid.years.size))
    for p, (name, options) in enumerate(predators.items()):
        eaten = [kind for kind, places in zip(grid.species, vulnerability[p], strict=True) if (places != ZERO).any()]
        _check_drifting(build, name, eaten)
        for k in np.flatnonzero(np.isin(prey, options.drifting)):
            drift[p, k] = _walk(build, name, prey[k])
        if options.other_food_covariate:
            effect[p] = build.layout.add("food_covariate", species=name)
            covariate[p] = _covariate(build, name)
    return YearlyChange(drift, effect, covariate)


def _check_drifting(build: Build, name: str, eaten: list[str]) -> None:
    drifting = build.model.control.predators[name].drifting
    for prey in drifting:
        if prey not in (*eaten, OTHER_FOOD):
            build.notes.problems.append(f"{name}: drifting names {prey}, which its stomachs do not hold")
    if len(eaten) == 1 and {*eaten, OTHER_FOOD} <= set(drifting):
        build.notes.problems.append(
            f"{name}: drifting may name {eaten[0]} or {OTHER_FOOD}, but not both; only their ratio shows in its diet"
        )


def _walk(build: Build, predator: str, prey: str) -> np.ndarray:
    """The places by year. The walk starts at 0, so the vulnerability is that of the first year."""
    layout = build.layout
    later = [
        layout.add_random("log_drift", 0.0, species=predator, prey=prey, year=y) for y in build.grid.years[1:].tolist()
    ]
    places = np.array([layout.constant(0.0), *later])
    variance = layout.add("drift_variance", species=predator, prey=prey)
    build.walks.append(Walk(places[:, None], np.array([variance]), anchored=True))
    return places


def _covariate(build: Build, name: str) -> np.ndarray:
    years = build.grid.years
    values = dense(build.model.food_web, "other_food_covariate", predator=[name], year=years)[0]
    if np.isnan(values).any():
        missing = name_years(years[np.isnan(values)])
        build.notes.problems.append(f"food_web: other_food_covariate is missing for {name} in {missing}")
    elif not np.ptp(values):
        build.notes.problems.append(f"food_web: the other_food_covariate of {name} is the same in all years")
    # Centred, so that its level does not have to be undone by the vulnerabilities, which have bounds.
    return values - values.mean()
