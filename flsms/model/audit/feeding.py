"""The backstop: whatever the cause, a predator that eats nothing or a prey that nothing eats."""

from collections.abc import Iterator

import numpy as np

from flsms.model.audit.arrays import middles
from flsms.model.audit.species import AuditedSpecies
from flsms.model.audit.units import ration_of
from flsms.model.audit.words import listed, rank, spans, times
from flsms.model.build import Build
from flsms.model.predation.tables import Multispecies
from flsms.objects.notices import Serious

_MATERIAL = 0.1  # of all that is eaten of a prey, or of its catch
# Tonnes eaten, by rations and stomachs, over tonnes caught. The prey of the key runs have 0.5 to 6.
_OF_ALL_PREY = (0.005, 20.0)
_OF_ONE_PREY = 200.0  # which may be barely fished
_TRIFLE = 0.002
_STOCK_OVER_CATCH = 3.0  # a rough guess at an assessed predator's numbers


def check_feeding(build: Build, multi: Multispecies, species: dict[str, AuditedSpecies]) -> Iterator[str]:
    meets = _meetings(build, multi)
    diet = _diet(build, multi)
    eaten = np.array([_appetite(species[name]) for name in build.model.control.predators])[:, None] * diet
    part = eaten / eaten.sum(0).clip(min=1e-300)  # of all that is eaten of each prey
    for p, name in enumerate(build.model.control.predators):
        yield from _absences(species[name], part[p])
        yield from _predator(species[name], multi, p, meets[p].any(-1), diet[p], part[p])
    for k, name in enumerate(build.grid.species):
        yield from _prey(species[name], np.any(meets[:, k], (0, 2)), eaten[:, k].sum())
    yield from _fasts(build, meets)
    yield from _trifles(build, part)
    yield from _consumption(build, species, eaten)


def _meetings(build: Build, multi: Multispecies) -> np.ndarray:
    """[predator, prey, year, season]: whether anything can be eaten."""
    grid = build.grid
    pairs = multi.pairs
    predators = build.model.control.predators.values()
    hungry = np.array([bool(predator.ration_multiplier or predator.ration_multiplier_bounds) for predator in predators])
    hidden = (pairs.predators["assessed"] > 0) & (multi.exposed[pairs.predators["at"]] == 0)
    feeding = hungry[pairs.predators["species"]] & ~hidden
    acting = np.repeat(feeding, pairs.counts) & (multi.exposed[pairs.prey["at"]] > 0)[pairs.eaten]
    meets = np.zeros((hungry.size, len(grid.species), grid.years.size * grid.seasons), bool)
    predator = np.repeat(pairs.predators["species"], pairs.counts)[acting]
    eaten = pairs.eaten[acting]
    meets[predator, pairs.prey["species"][eaten], pairs.prey["step"][eaten]] = True
    return meets.reshape(*meets.shape[:2], -1, grid.seasons)


def _diet(build: Build, multi: Multispecies) -> np.ndarray:
    """[predator, prey]: the mean share in the stomachs."""
    entries = multi.entries
    totals = np.zeros((len(build.model.control.predators), len(build.grid.species) + 1))
    np.add.at(totals, (entries.predator, entries.prey), entries.column("share"))
    return totals[:, :-1] / totals.sum(1, keepdims=True).clip(min=1e-300)


def _whole_years(build: Build) -> np.ndarray:
    """A last year that lacks seasons may lack all predation with them."""
    grid = build.grid
    return grid.step(grid.years, grid.seasons) < grid.steps


def _absences(species: AuditedSpecies, part: np.ndarray) -> Iterator[str]:
    """Years, or seasons in which it usually feeds, when an other predator's numbers are all 0."""
    present = np.asarray(species.living.any((2, 3), keepdims=True))
    usual = 2 * present.sum(0) > len(present)
    whole_year = ~present.any(1, keepdims=True)
    absent = (species["stock_n"] == 0).any((2, 3), keepdims=True) & ~present & (usual | whole_year) & species.modelled
    if absent.any() and not species.assessed:
        newcomer = not (absent & (present.any(1, keepdims=True).cumsum(0) > 0)).any()
        text = f"{species.name}: stock_n is 0 at all ages {species.where(absent)}; it eats nothing then"
        yield rank(f"{text}, so M2 is too low if that 0 stands for a gap", not newcomer or part.max() > _MATERIAL)


def _predator(
    species: AuditedSpecies, multi: Multispecies, p: int, meets: np.ndarray, diet: np.ndarray, part: np.ndarray
) -> Iterator[str]:
    grid = species.build.grid
    idle = ~meets.any(0) & _whole_years(species.build)
    if meets.any():
        idle &= species.living.any((1, 2, 3))  # years without numbers have a notice of their own
    if idle.any():
        cause = _cause(species, multi, p, idle, diet)
        text = f"{species.name} eats nothing of the stocks in {spans(grid.years[idle])}, and causes no M2: {cause}"
        yield rank(text, not meets.any() or part.max() > _MATERIAL)
    lost = (diet > 0) & ~meets.any(1)
    if meets.any() and lost.any():
        yield rank(
            f"{species.name} eats no {listed(np.array(grid.species)[lost])} in the model, "
            "although its stomachs hold some; "
            "check their sizes, their overlap and the predator's max_prey_ratio, min_share and max_origin",
            part[lost].max() > _MATERIAL,
        )


def _cause(species: AuditedSpecies, multi: Multispecies, p: int, idle: np.ndarray, diet: np.ndarray) -> str:
    """The first of the things that feeding needs which is lacking."""
    entries = multi.entries
    living = species.living[idle]
    hungry = multi.pairs.idle[multi.pairs.idle["species"] == p]

    def lacks(values: np.ndarray) -> bool:
        return not (species.living & (values > 0))[idle].any()

    causes = {
        "it has no stomachs that hold any of them": not diet.any(),
        "its ration_multiplier is 0": species.build.model.control.predators[species.name].ration_multiplier == 0,
        "its stock_n is missing or 0": not living.any(),
        "its stock_wt is missing or 0": species.uses["stock_wt"] and lacks(species["stock_wt"]),
        "its length is missing or 0": species.uses["length"] and lacks(species["length"]),
        "its ration is missing or 0": lacks(ration_of(species)),
        "its exposed is 0": species.assessed and lacks(np.nan_to_num(species["exposed"], nan=1.0)),
        "it is present in no area, by present or distribution": not hungry.size,
        "min_share or max_origin drops all its prey": not (entries.plausible & (entries.predator == p)).any(),
        "its overlap with all its prey is 0": not multi.web.overlap[p, :-1][diet > 0].any(),
    }
    sizes = (
        "no prey is of a size that it eats, or overlaps with it. Check max_prey_ratio, and the units of stock_wt, "
        "length_weight_a, predator_length and prey_weight (kg and mm)"
    )
    return next((cause for cause, holds in causes.items() if holds), sizes)


def _prey(species: AuditedSpecies, eaten: np.ndarray, tonnes: float) -> Iterator[str]:
    spared = ~eaten & _whole_years(species.build)
    if species.dies_of_m2 and spared.any():
        cause = (
            "no predator of the right size feeds on it then" if species.eaten else "it is in no stomach; set prey=False"
        )
        years = spans(species.build.grid.years[spared])
        yield Serious(f"{species.name} is prey, but its M2 is 0 in {years}, so its M is only m1: {cause}")
    if not species.dies_of_m2 and eaten.any():
        text = f"{species.name} is eaten, but has prey=False: it dies of m, and its M2 is not part of its mortality"
        yield rank(text, tonnes > _MATERIAL * species.annual_catch)


def _fasts(build: Build, meets: np.ndarray) -> Iterator[str]:
    """A season without predation in any year is usually meant, as for a predator that migrates."""
    feeds = np.asarray(meets.any((1, 2)))
    fasting = ~feeds & feeds.any(1, keepdims=True)
    seasons = build.grid.season_labels
    named = [
        f"{name} in season {spans(seasons[mask])}"
        for name, mask in zip(build.model.control.predators, fasting, strict=True)
        if mask.any()
    ]
    if named:
        yield f"nothing of the stocks is eaten, in any year, by {'; '.join(named)}: numbers, ration or overlap are 0"


def _trifles(build: Build, part: np.ndarray) -> Iterator[str]:
    """A rare predator cannot be told from one whose numbers are in millions."""
    names = np.array(list(build.model.control.predators))[(part.max(1) > 0) & (part.max(1) < _TRIFLE)]
    if names.size:
        yield (
            f"rations and stomachs imply that {listed(names)} cause under {_TRIFLE:.1%} of the predation on any stock; "
            "if you expect more, check that the unit of stock_n is thousands"
        )


def _consumption(build: Build, species: dict[str, AuditedSpecies], eaten: np.ndarray) -> Iterator[str]:
    """Rations and stomachs give a rough weight eaten, which shows numbers in the wrong unit."""
    predators = list(build.model.control.predators)
    caught = np.array([species[name].annual_catch for name in build.grid.species]) * eaten.any(0)
    ratio = eaten.sum(0) / caught
    limit = _OF_ALL_PREY[1] if eaten.sum() > _OF_ALL_PREY[1] * caught.sum() else _OF_ONE_PREY
    for k in np.flatnonzero((ratio > limit) & (caught > 0)):
        name = predators[eaten[:, k].argmax()]
        yield Serious(
            f"{build.grid.species[k]}: rations and stomachs imply that {times(ratio[k])} its catch is eaten, most by "
            f"{name}, and M2 follows them; check that the unit of stock_n and catch_n is thousands, and of ration kg"
        )
    if 0 < eaten.sum() < _OF_ALL_PREY[0] * caught.sum():
        yield Serious(
            f"rations and stomachs imply that {listed(predators)} eat only {times(eaten.sum() / caught.sum())} the "
            "catch of their prey, so M2 is near 0; check that the unit of stock_n and catch_n is thousands, and of "
            "ration kg"
        )


def _appetite(species: AuditedSpecies) -> float:
    """Tonnes in a usual year."""
    annual = species.catch.sum(1, keepdims=True)
    numbers = _STOCK_OVER_CATCH * annual if species.assessed else species["stock_n"]
    tonnes = np.nansum(species.where_living(numbers * ration_of(species)), (1, 2, 3))
    return float(np.nan_to_num(middles(tonnes))) * species.build.model.control.predators[species.name].ration_multiplier
