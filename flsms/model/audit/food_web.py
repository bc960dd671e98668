"""Gaps and odd values in other food and overlap."""

from collections.abc import Iterator

import numpy as np

from flsms.model.audit.arrays import apart, largest, middle, middles, on_labels
from flsms.model.audit.species import AuditedSpecies
from flsms.model.audit.words import listed, rank, spans, times
from flsms.model.build import Build
from flsms.model.layout import ZERO
from flsms.model.predation.tables import Multispecies
from flsms.objects import OTHER_FOOD, FoodWeb
from flsms.objects.labelled import raw
from flsms.objects.notices import Serious

_JUMP = 30.0  # from a predator's usual other food
# Other food over the catch of all prey. Beyond this, vulnerabilities cannot make up for it within their bounds.
_FOOD_APART = 150.0
_PER_CENT = 50.0  # an overlap is a factor near 1
_MATERIAL = 0.1


def check_food_web(build: Build, multi: Multispecies, species: dict[str, AuditedSpecies]) -> Iterator[str]:
    web = build.model.food_web
    if web is None:
        return
    yield from _strange_labels(build, web)
    yield from _other_food(build, web, sum(member.annual_catch for member in species.values() if member.eaten))
    for slot in ("overlap", "yearly_overlap"):
        if slot in web:
            yield from _overlap(build, multi, web, slot, species)


def _strange_labels(build: Build, web: FoodWeb) -> Iterator[str]:
    grid = build.grid
    labels = raw(web, "other_food")[1]
    for dim, known in (("season", grid.season_labels), ("area", grid.areas), ("age", grid.ages)):
        strange = [label for label in labels.get(dim, ()) if label not in known]
        if strange:
            yield f"food_web: {dim} {listed(strange)} is not in the stocks, so its values are not used"


def _other_food(build: Build, web: FoodWeb, prey_catch: float) -> Iterator[str]:
    grid = build.grid
    predators = np.array(list(build.model.control.predators))
    food = on_labels(web, "other_food", year=grid.years, predator=predators, area=grid.areas)
    food = np.broadcast_to(food, (grid.years.size, predators.size, food.shape[2]))
    present = on_labels(web, "present", predator=predators, area=grid.areas) != 0 if "present" in web else True
    ratio = food / middles(food)
    scale = np.broadcast_to(middles(food) / prey_catch if prey_catch else np.nan, food.shape)
    for mask, what, follows in (
        (food == 0, "is 0", "the whole ration is then taken from the stocks, so M2 is too high"),
        (apart(ratio, _JUMP), f"is {times(middle(ratio[apart(ratio, _JUMP)]))} its usual value", "M2 follows it"),
        (
            apart(scale, _FOOD_APART),
            f"is {times(middle(scale[apart(scale, _FOOD_APART)]))} the catch of all prey",
            "its unit is tonnes, and vulnerabilities at their bounds would give a wrong M2",
        ),
    ):
        mask = mask & present & ((food > 0) | (what == "is 0"))
        if mask.any():
            names = listed(predators[mask.any((0, 2))])
            yield Serious(f"food_web: other_food of {names} in {spans(grid.years[mask.any((1, 2))])} {what}; {follows}")


def _overlap(
    build: Build, multi: Multispecies, web: FoodWeb, slot: str, species: dict[str, AuditedSpecies]
) -> Iterator[str]:
    """An overlap that is left out is 1. That matters where the same predator and prey have other values."""
    grid = build.grid
    predators = list(build.model.control.predators)
    prey = [*grid.species, OTHER_FOOD]
    axes = {"year": grid.years, "season": grid.season_labels, "area": grid.areas, "age": grid.ages}
    given = on_labels(web, slot, predator=predators, prey=prey, **axes)
    if (given >= _PER_CENT).any():
        yield Serious(f"food_web: {slot} reaches {largest(given):g}; it is a factor near 1, but may be in per cent")
    if (given > 0).all():
        return
    given = np.broadcast_to(given, (len(predators), len(prey), *given.shape[2:]))
    linked = np.c_[(multi.web.vulnerability != ZERO).any(2), np.ones(len(predators), bool)]
    blank = [f"{predators[p]} with {prey[k]}" for p, k in np.argwhere(linked & np.isnan(given).all((2, 3, 4, 5)))]
    if blank:
        yield f"food_web: {slot} is left out, and taken as 1, for {listed(blank)}"
    for p, k in np.argwhere(linked):
        values = given[p, k]
        if prey[k] in species and values.shape[-1] > 1:
            values = values[..., species[prey[k]].ages - grid.ages[0]]
        name = f"food_web: {slot} of {predators[p]} with {prey[k]}"
        missing = np.isnan(values)
        if missing.any() and not missing.all():
            yield rank(
                f"{name} is missing{_where(missing, axes)}, and taken as 1; M2 follows it",
                (np.abs(values - 1) > _MATERIAL).any() and missing.all((1, 2, 3)).any(),
            )
        absent = (values == 0).all((1, 2, 3))
        if (absent.any() and not absent.all()) or (prey[k] == OTHER_FOOD and (values == 0).any()):
            yield Serious(f"{name} is 0{_where(values == 0, axes)}; none is eaten then, which changes M2")


def _where(mask: np.ndarray, axes: dict) -> str:
    hits = {dim: mask.any(tuple({0, 1, 2, 3} - {axis})) for axis, dim in enumerate(("year", "season"))}
    named = [f"{dim} {spans(axes[dim][hit])}" for dim, hit in hits.items() if not hit.all()]
    return f" in {', '.join(named)}" if named else " in places"
