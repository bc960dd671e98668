"""A model's food web: its predation parameters, overlaps and other food."""

from dataclasses import dataclass

import numpy as np

from flsms.engine import suitability as engine
from flsms.model.build import Build
from flsms.model.grid import dense
from flsms.model.layout import ONE, ZERO
from flsms.model.samples import Entries, predator_option
from flsms.model.size_range import confining_lines, observed_window, reference_size
from flsms.model.web import Web
from flsms.objects import OTHER_FOOD

_CURVES = {"lognormal": engine.LOGNORMAL, "gamma": engine.GAMMA, "beta": engine.BETA, "log_beta": engine.BETA}


def food_web(build: Build, entries: Entries) -> Web:
    model, grid, add = build.model, build.grid, build.layout.add
    predators = model.control.predators
    selection = predator_option(model, "size_selection")
    curve, mu, v, slope = _size_preference(build)
    labels = {"predator": tuple(predators), "prey": (*grid.species, OTHER_FOOD), "season": grid.season_labels}
    group = dense(model.food_web, "overlap_group", 0, **labels, area=grid.areas)
    if (group != np.round(group)).any() or group.max() > group.size:
        build.notes.problems.append("overlap_group must number the groups from 1, with 0 for none")
        group[:] = 0
    groups = np.array([ONE, *(add("overlap", 1.0, 0.05, 20.0, group=g + 1) for g in range(int(group.max())))])
    by_size = [name for name, options in predators.items() if options.other_food_by_size]
    food_slope = {name: add("other_food_slope", 0.0, -10.0, 10.0, species=name) for name in by_size}
    min_ratio, max_ratio = observed_window(build, entries)
    lines, estimated_lines = confining_lines(build, entries)
    plain = [
        kind == "beta" and not build.notes.quirk("beta_log_ratio", n)
        for n, kind in zip(predators, selection, strict=True)
    ]
    return Web(
        vulnerability=_vulnerability(build, entries),
        overlap=dense(model.food_web, "overlap", 1.0, **labels, area=grid.areas),
        overlap_factor=groups[group.astype(int)],
        curve=curve,
        mu=mu,
        v=v,
        slope=slope,
        adjustment=_prey_adjustment(build),
        food_slope=np.array([food_slope.get(name, ZERO) for name in predators]),
        reference_size=reference_size(build, entries),
        max_prey_ratio=predator_option(model, "max_prey_ratio"),
        min_ratio=min_ratio,
        max_ratio=max_ratio,
        confined=selection == "confined",
        lines=lines,
        estimated_lines=estimated_lines,
        plain_ratio=np.array(plain),
    )


def _vulnerability(build: Build, entries: Entries) -> np.ndarray:
    """A predator eats a prey in an area if the stomachs list the pair there at all."""
    grid, predators, fish = build.grid, tuple(build.model.control.predators), ~entries.other
    places = np.full((len(predators), len(grid.species), len(grid.areas)), ZERO)
    places[entries.predator[fish], entries.prey[fish], entries.area[fish]] = ONE
    for d, p, k in np.argwhere(places.transpose(2, 0, 1)):
        labels = {"species": predators[p], "prey": grid.species[k], "area": grid.areas[d] * (len(grid.areas) > 1)}
        places[p, k, d] = build.layout.add("vulnerability", 1.0, 1e-3, 1e3, **labels)
    return places


def _size_limits(selection: str, by_length: bool) -> tuple[tuple[float, float, float], ...]:
    """(start, lower, upper) of the curve's two parameters."""
    mu, v = ((2.0, 0.7, 5.0), (1.5, 0.5, 2.0)) if by_length else ((4.0, 2.0, 8.0), (3.0, 0.05, 12.0))
    return {
        "lognormal": (mu, v),
        "gamma": ((mu[0], 1.1, 10.0), (v[0], 0.1, 10.0)),
        "beta": ((1.2, 0.1, 6.0), (4.0, 0.1, 6.0)),
        "log_beta": ((4.0, 1.0, 6.0), (4.0, 1.0, 6.0)),
    }[selection]


def _size_preference(build: Build) -> np.ndarray:
    """By predator: the curve, and the places of its mu, v and slope."""
    control, add = build.model.control, build.layout.add
    names = list(control.predators)
    selective = [name for name in names if control.predators[name].size_selection in _CURVES]
    table = np.tile([engine.FLAT, ONE, ONE, ZERO], (len(names), 1))
    # sms.par has a slope for every predator, hands the first ones to those that are size-selective, and
    # keeps one size ratio even if none is.
    slopes = {}
    for name in sorted(names, key=lambda name: name not in selective) if control.size_ratio_slope else ():
        slopes[name] = add("size_ratio_slope", 0.0, -5.0, 5.0, species=name)
    if not selective:
        add("size_ratio", 4.0, 2.0, 8.0)
    for name in selective:
        selection = control.predators[name].size_selection
        mu, v = _size_limits(selection, control.size_model == "length")
        mixed = build.notes.quirk("gamma_mixed", name, selection == "gamma")
        table[names.index(name)] = (
            engine.MIXED_GAMMA if mixed else _CURVES[selection],
            add("size_ratio", *mu, species=name),
            add("size_variance", *v, species=name),
            slopes.get(name, ZERO) if selection == "lognormal" else ZERO,
        )
    return table.T


def _prey_adjustment(build: Build) -> np.ndarray:
    """From the first prey species to the last species but one; the last is the reference."""
    species, places = build.grid.species, np.full(len(build.grid.species), ONE)
    if build.model.control.prey_size_adjustment:
        first = next((s for s in range(len(species)) if build.options(s).prey), len(species))
        for s in range(first, len(species) - 1):
            places[s] = build.layout.add("prey_size_adjustment", 1.0, 0.5, 4.0, prey=species[s])
        if build.notes.term_is_dropped("prey size adjustment", "prey_size_adjustment"):
            places[:] = ONE
    return places


@dataclass
class Environment:
    """What varies from year to year around the predators."""

    other_food: np.ndarray  # [predator, step, area], with its yearly overlap
    overlap: np.ndarray | None  # [predator, step, cell, area], of the assessed prey


def environment(build: Build) -> Environment:
    model, grid = build.model, build.grid
    predators = tuple(model.control.predators)
    food = dense(model.food_web, "other_food", predator=predators, year=grid.years, area=grid.areas)
    for p in np.flatnonzero(np.isnan(food).any((1, 2))):
        year = grid.years[np.isnan(food[p]).any(1)][0]
        build.notes.problems.append(f"food_web: other_food is missing for {predators[p]}, year {year}")
    food = np.repeat(food, grid.seasons, axis=1)
    if model.food_web is None or "yearly_overlap" not in model.food_web:
        return Environment(food, None)

    def overlap(prey: tuple[str, ...]) -> np.ndarray:
        labels = {"predator": predators, "year": grid.years, "season": grid.season_labels, "prey": prey}
        values = dense(model.food_web, "yearly_overlap", 1.0, **labels, age=grid.ages, area=grid.areas)
        return values.reshape(len(predators), -1, *values.shape[3:])

    with_food = overlap((OTHER_FOOD,))[:, :, 0]
    if np.ptp(with_food, axis=2).any():
        build.notes.problems.append(f"food_web: the yearly_overlap of {OTHER_FOOD!r} cannot vary by age")
    if not build.notes.quirk("other_food_overlap", "yearly overlap", (with_food != 1).any()):
        food = food * with_food[:, :, 0]
    return Environment(food, overlap(grid.species)[:, :, grid.cell_species, grid.cell_age - grid.ages[0]])
