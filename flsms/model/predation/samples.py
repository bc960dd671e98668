"""The stomach entries as plain arrays: their sizes, and which of them the filters retain."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from flsms.model.build import Build
from flsms.model.grid import dense
from flsms.objects import OTHER_FOOD, Assessment, Stomachs
from flsms.objects.diet import name_entries, sample_numbers
from flsms.objects.formulas import length_to_weight


def species_constant(model: Assessment, slot: str, names: tuple[str, ...], **labels: Any) -> np.ndarray:
    """A slot of assessed species and other predators alike, by [species, ...]."""
    values = dense(model.stocks, slot, species=names, **labels)
    others = np.isin(names, model.predators.names if model.predators else ())
    values[others] = dense(model.predators, slot, species=names, **labels)[others]
    return values


def weight_at_length(build: Build, names: tuple[str, ...], species: Any, length: Any) -> np.ndarray:
    """a * length^b, `species` being indices into `names`."""
    a, b = (species_constant(build.model, f"length_weight_{name}", names) for name in "ab")
    for s in np.intersect1d(np.flatnonzero(np.isnan(a + b)), species):
        build.notes.problems.append(f"length_weight_a and length_weight_b are missing for {names[s]}")
    return length_to_weight(length, a[species], b[species])


def predator_option(model: Assessment, name: str) -> np.ndarray:
    return np.array([getattr(options, name) for options in model.control.predators.values()])


@dataclass
class Entries:
    """By entry. `predator` indexes `control.predators`; `prey` the stocks, with other food after them."""

    stomachs: Stomachs
    sample: np.ndarray
    predator: np.ndarray
    prey: np.ndarray
    area: np.ndarray
    other: np.ndarray
    predator_size: np.ndarray
    prey_size: np.ndarray
    prey_weight: np.ndarray
    plausible: np.ndarray  # a fish entry that passes the tests of share and origin
    retained: np.ndarray
    share: np.ndarray  # what the entry adds to the observed share of its category
    in_likelihood: np.ndarray  # without this, a retained entry only competes with the others

    def column(self, name: str) -> np.ndarray:
        return getattr(self.stomachs, name).values if name in self.stomachs else np.full(self.sample.size, np.nan)

    def demand(self, build: Build, name: str, lacking: np.ndarray) -> None:
        if lacking.any():
            build.notes.problems.append(
                f"stomachs: {name} must be positive: {name_entries(self.stomachs.data, lacking)}"
            )


def read_entries(build: Build, stomachs: Stomachs) -> Entries:
    model = build.model
    grid = build.grid
    size_model = build.model.control.size_model
    predators = tuple(model.control.predators)
    predator = pd.Index(predators).get_indexer(pd.Index(stomachs.predator.values))
    prey = pd.Index([*grid.species, OTHER_FOOD]).get_indexer(pd.Index(stomachs.prey.values))
    other = prey == len(grid.species)
    length, weight = (
        getattr(stomachs, name).values if name in stomachs else np.full(prey.size, np.nan)
        for name in ("prey_length", "prey_weight")
    )
    predator_size = stomachs.predator_length.values
    if size_model != "length":
        predator_size = weight_at_length(build, predators, predator, predator_size)
    if size_model in ("prey_weight_from_length", "weight_from_length"):
        weight = np.full(prey.size, np.nan)
        weight[~other] = weight_at_length(build, grid.species, prey[~other], length[~other])
    prey_size = length if size_model == "length" else weight
    plausible = ~other & (stomachs.share.values >= predator_option(model, "min_share")[predator])
    plausible &= stomachs.origin.values <= predator_option(model, "max_origin")[predator]
    retained = other | (plausible & (prey_size / predator_size <= predator_option(model, "max_prey_ratio")[predator]))
    area = pd.Index(grid.areas).get_indexer(pd.Index(stomachs.area.values))
    sample = sample_numbers(stomachs.data)
    sizes = (predator_size, prey_size, weight)
    share = stomachs.share.values
    entries = Entries(stomachs, sample, predator, prey, area, other, *sizes, plausible, retained, share, retained)
    entries.demand(build, "the prey's size", plausible & ~((prey_size > 0) & (weight > 0)))
    return entries
