"""A model's food web: its predation parameters, overlaps and other food."""

from dataclasses import dataclass

import numpy as np

from flsms.model.build import Build
from flsms.model.grid import dense
from flsms.model.layout import ONE, ZERO
from flsms.model.predation.drift import yearly_change
from flsms.model.predation.feeding_rules import FeedingRules
from flsms.model.predation.samples import Entries, predator_option
from flsms.model.predation.size_range import confining_lines, observed_window, reference_size
from flsms.objects import OTHER_FOOD
from flsms.objects.components import SIZE_CURVES
from flsms.objects.components.size_curves import SizeCurve


def food_web(build: Build, entries: Entries) -> FeedingRules:
    model = build.model
    grid = build.grid
    add = build.layout.add
    predators = model.control.predators
    selection = predator_option(model, "size_selection")
    curves = tuple(_size_curve(build, name) for name in predators)
    mu, v, slope = _size_parameters(build, curves)
    labels = {"predator": tuple(predators), "prey": (*grid.species, OTHER_FOOD), "season": grid.season_labels}
    group = dense(model.food_web, "overlap_group", 0, **labels, area=grid.areas)
    if (group != np.round(group)).any() or group.max() > group.size:
        build.notes.problems.append("overlap_group must number the groups from 1, with 0 for none")
        group[:] = 0
    groups = np.array([ONE, *(add("overlap", group=g + 1) for g in range(int(group.max())))])
    by_size = [name for name, options in predators.items() if options.other_food_by_size]
    food_slope = {name: add("other_food_slope", species=name) for name in by_size}
    min_ratio, max_ratio = observed_window(build, entries)
    lines, estimated_lines = confining_lines(build, entries)
    vulnerability = _vulnerability(build, entries)
    return FeedingRules(
        vulnerability=vulnerability,
        overlap=dense(model.food_web, "overlap", 1.0, **labels, area=grid.areas),
        overlap_factor=groups[group.astype(int)],
        curves=curves,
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
        change=yearly_change(build, vulnerability),
    )


def _vulnerability(build: Build, entries: Entries) -> np.ndarray:
    """A predator eats a prey in an area if the stomachs list the pair there at all."""
    grid = build.grid
    predators = tuple(build.model.control.predators)
    fish = ~entries.other
    places = np.full((len(predators), len(grid.species), len(grid.areas)), ZERO)
    places[entries.predator[fish], entries.prey[fish], entries.area[fish]] = ONE
    for d, p, k in np.argwhere(places.transpose(2, 0, 1)):
        labels = {"species": predators[p], "prey": grid.species[k], "area": grid.areas[d] * (len(grid.areas) > 1)}
        places[p, k, d] = build.layout.add("vulnerability", **labels)
    return places


def _size_curve(build: Build, predator: str) -> SizeCurve:
    curve = SIZE_CURVES[build.model.control.predators[predator].size_selection]
    return curve.with_quirk() if curve.as_in_sms and build.notes.quirk(curve.as_in_sms[0], predator) else curve


def _size_parameters(build: Build, curves: tuple[SizeCurve, ...]) -> np.ndarray:
    """By predator: the places of its curve's mu, v and slope."""
    control = build.model.control
    add = build.layout.add
    names = list(control.predators)
    selective = {name: curve for name, curve in zip(names, curves, strict=True) if not curve.flat}
    places = np.tile([ONE, ONE, ZERO], (len(names), 1))
    # sms.par has a slope for every predator, hands the first ones to those that are size-selective, and
    # keeps one size ratio even if none is.
    slopes = {}
    for name in sorted(names, key=lambda name: name not in selective) if control.size_ratio_slope else ():
        slopes[name] = add("size_ratio_slope", species=name)
    if not selective:
        add("size_ratio")
    for name, curve in selective.items():
        mu, v = curve.ranges(control.size_model == "length")
        places[names.index(name)] = (
            add("size_ratio", mu, species=name),
            add("size_variance", v, species=name),
            slopes.get(name, ZERO) if curve.centred else ZERO,
        )
    return places.T


def _prey_adjustment(build: Build) -> np.ndarray:
    """From the first prey species to the last species but one; the last is the reference."""
    species = build.grid.species
    places = np.full(len(build.grid.species), ONE)
    if build.model.control.prey_size_adjustment:
        first = next((s for s in range(len(species)) if build.options(s).prey), len(species))
        for s in range(first, len(species) - 1):
            places[s] = build.layout.add("prey_size_adjustment", prey=species[s])
        if build.notes.term_is_dropped("prey size adjustment", "prey_size_adjustment"):
            places[:] = ONE
    return places


@dataclass
class YearlyFood:
    """What varies from year to year around the predators."""

    other_food: np.ndarray  # [predator, step, area], with its yearly overlap
    overlap: np.ndarray | None  # [predator, step, cell, area], of the assessed prey


def read_yearly_food(build: Build) -> YearlyFood:
    model = build.model
    grid = build.grid
    predators = tuple(model.control.predators)
    food = dense(model.food_web, "other_food", predator=predators, year=grid.years, area=grid.areas)
    for p in np.flatnonzero(np.isnan(food).any((1, 2))):
        year = grid.years[np.isnan(food[p]).any(1)][0]
        build.notes.problems.append(f"food_web: other_food is missing for {predators[p]}, year {year}")
    food = np.repeat(food, grid.seasons, axis=1)
    if model.food_web is None or "yearly_overlap" not in model.food_web:
        return YearlyFood(food, None)

    def overlap(prey: tuple[str, ...]) -> np.ndarray:
        labels = {"predator": predators, "year": grid.years, "season": grid.season_labels, "prey": prey}
        values = dense(model.food_web, "yearly_overlap", 1.0, **labels, age=grid.ages, area=grid.areas)
        return values.reshape(len(predators), -1, *values.shape[3:])

    with_food = overlap((OTHER_FOOD,))[:, :, 0]
    if np.ptp(with_food, axis=2).any():
        build.notes.problems.append(f"food_web: the yearly_overlap of {OTHER_FOOD!r} cannot vary by age")
    if not build.notes.quirk("other_food_overlap", "yearly overlap", (with_food != 1).any()):
        food = food * with_food[:, :, 0]
    return YearlyFood(food, overlap(grid.species)[:, :, grid.cell_species, grid.cell_age - grid.ages[0]])
