"""The predators and prey of every step: each age, or each of its length classes, in each area."""

import numpy as np

from flsms.engine.compile import rows
from flsms.model.build import Build
from flsms.model.grid import dense
from flsms.model.predation.keys import KeyTable
from flsms.model.predation.pairs import ENTITY
from flsms.model.predation.samples import species_constant, weight_at_length
from flsms.objects import FLStock, Predators
from flsms.objects.errors import InputError
from flsms.objects.formulas import ration_from_weight
from flsms.objects.notices import Serious


def area_shares(build: Build) -> np.ndarray:
    """[step, cell, area] shares of the assessed stocks."""
    grid = build.grid
    if len(grid.areas) == 1:
        return np.ones((*grid.alive.shape, 1))
    shares = grid.by_area("distribution", 0.0)
    total = shares.sum(-1)
    build.needed("distribution", np.where(total > 0, total, np.nan), grid.alive)
    return shares / np.where(total > 0, total, 1.0)[..., None]


class SpeciesInputs:
    """One species' inputs by [step, age, area], assessed or not."""

    def __init__(self, build: Build, name: str) -> None:
        self.build = build
        self.name = name
        self.assessed = name in build.grid.species
        source: FLStock | Predators | None = build.model.stocks if self.assessed else build.model.predators
        assert source is not None
        self.source = source
        s = source.names.index(name)
        self.ages = np.arange(source.min_age.values[s], source.max_age.values[s] + 1)

    def values(self, slot: str, default: float = np.nan) -> np.ndarray:
        grid = self.build.grid
        labels = {"species": [self.name], "year": grid.years, "season": grid.season_labels, "age": self.ages}
        return dense(self.source, slot, default, **labels, area=grid.areas).reshape(
            -1, self.ages.size, len(grid.areas)
        )[: grid.steps]

    def weight(self, length: np.ndarray) -> np.ndarray:
        return weight_at_length(self.build, (self.name,), 0, length)

    def numbers(self, slot: str = "stock_n") -> np.ndarray:
        """An other predator's numbers. If they are not given by area, `distribution` spreads them."""
        numbers = self.values(slot, 0.0)
        if len(self.build.grid.areas) == 1 or "area" in getattr(self.source, slot).dims:
            return numbers
        if "distribution" not in self.source:
            raise InputError(f"{self.name}: with several areas, {slot} must vary by area, or distribution be given")
        return numbers * self.values("distribution", 0.0)

    def ration(self, weight: np.ndarray | None = None) -> np.ndarray:
        """By [step, age, area], or for the [step, age, area, class] weights given."""
        grid = self.build.grid
        rule = self.build.model.control.ration
        if rule == "given":
            return self.values("ration")
        labels = {"season": grid.season_labels, "area": grid.areas}
        season = grid.step_season[: grid.steps] - 1
        a, b = (
            species_constant(self.build.model, f"ration_{x}", (self.name,), **labels)[0, season, None] for x in "ab"
        )
        if weight is not None:
            a = a[..., None]
            b = b[..., None]
        else:
            weight = self.values("stock_wt") if rule == "from_weight" else self.weight(self.values("length"))
        return ration_from_weight(weight, a, b)


def entities(species: SpeciesInputs, keys: KeyTable, shares: np.ndarray) -> np.ndarray:
    """A species' ENTITY rows, ordered by step, age, area and class. Sizes and rations may be NaN."""
    build = species.build
    grid = species.build.grid
    control = species.build.model.control
    if species.assessed:
        cells = grid.of(grid.species.index(species.name))
        scale = (shares * grid.alive[..., None])[: grid.steps, cells]
        cell = np.arange(grid.cells)[cells]
    else:
        scale = species.numbers()
        cell = np.zeros(species.ages.size, int)
    ration = species.ration()[..., None] if species.name in control.predators else np.zeros(1)
    if control.length_classes:
        share, row, length = _length_classes(species, keys, scale)
        size = weight = species.weight(length)
        by_weight = control.ration != "given" and species.name in control.predators
        if by_weight and not build.notes.quirk("class_ration", species.name, build.model.predators is not None):
            ration = species.ration(weight)
    else:
        share = np.ones(1)
        row = np.zeros(1)
        from_length = control.size_model == "weight_from_length"
        weight = (species.weight(species.values("length")) if from_length else species.values("stock_wt"))[..., None]
        size = species.values("length")[..., None] if control.size_model == "length" else weight
    scale = scale[..., None] * share
    step, a, area, _ = kept = np.nonzero(scale > 0)
    columns = {"key": row, "scale": scale, "size": size, "weight": weight, "ration": ration}
    return rows(
        ENTITY,
        step=step,
        area=area,
        age=species.ages[a],
        at=step * grid.cells + cell[a],
        assessed=species.assessed,
        species=0,
        multiplier=0,
        factor=0,
        other_food=0.0,
        **{name: np.broadcast_to(values, scale.shape)[kept] for name, values in columns.items()},
    )


def _length_classes(species: SpeciesInputs, keys: KeyTable, scale: np.ndarray) -> list[np.ndarray]:
    """The key's scale, row and length by [step, age, area, class]."""
    build = species.build
    grid = species.build.grid
    if build.model.length_key is None:
        raise InputError("length_classes needs the assessment's length_key")
    key = keys.add(build.model.length_key, species.name, species.ages)
    step = np.arange(grid.steps)
    parts = [part[key.year[step // grid.seasons], step % grid.seasons].swapaxes(1, 2) for part in key[:3]]
    unkeyed = (scale > 0) & ~parts[0].any(-1)
    lacking = unkeyed.any((0, 2))
    if lacking.all():
        build.notes.problems.append(f"length_key lacks {species.name}")
    elif lacking.any():
        text = f"length_key has gaps for {species.name}, ages {species.ages[lacking].tolist()}"
        build.notes.notices.append(Serious(f"{text}: they then neither eat nor are eaten, so M2 is too low"))
    return parts
