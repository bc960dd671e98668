"""A fit as the original's files see it: numbered species, and arrays by species, year, season and age."""

import dataclasses
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flsms.io.sms.branch import branch_of
from flsms.io.sms.write_diet import tree_order
from flsms.model import parameter_table
from flsms.model.details import Details
from flsms.model.outlook import Outlook
from flsms.model.predation.diet_details import DietDetails
from flsms.model.results import is_as_made
from flsms.objects import OTHER_FOOD, Fit, FLStock, InputError, Predators

AXES = ("species", "year", "season", "age")


class Grid:
    """Some species over the model's years, with the keys of each cell."""

    def __init__(self, result: "Result", source: FLStock | Predators) -> None:
        self.source = source
        self.data = source.data
        self.names = [name for name in result.species if name in source.names]
        model = result.model
        self.labels = {
            "species": np.array(self.names, object),
            "year": np.array(model.years),
            "season": model.stocks.season.values,
            "age": result.ages,
        }
        self.shape = tuple(len(labels) for labels in self.labels.values())
        self.number, self.year, self.season, self.age = np.ix_(
            result.numbers(self.names), *(self.labels[axis] for axis in AXES[1:])
        )
        self.last_season = model.control.last_season or int(self.season.max())
        self.modelled = (self.year < model.years[-1]) | (self.season <= self.last_season)
        self.first_age = self.input("min_age")
        self.rec_season = self.input("rec_season", model.stocks.rec_season.values.min())
        self.in_range = (self.age >= self.first_age) & (self.age <= self.input("max_age"))
        self.born = self.in_range & ((self.age > self.first_age) | (self.season >= self.rec_season))
        self.exists = self.born & self.modelled

    def __call__(self, values: xr.DataArray) -> np.ndarray:
        """`values` on the four axes, of length 1 where it lacks one. Like the original, this shows the first area."""
        values = values.isel({dim: 0 for dim in values.dims if dim not in AXES})
        array = values.variable.set_dims([*(a for a in AXES if a not in values.dims), *values.dims])
        cells = array.transpose(*AXES).values
        for number, axis in enumerate(AXES):
            if axis in values.dims:
                at = values.indexes[axis].get_indexer(self.labels[axis])
                cells = cells.take(at, number)
                if (at < 0).any():
                    cells = np.where(np.expand_dims(at < 0, tuple({0, 1, 2, 3} - {number})), np.nan, cells)
        return cells

    def input(self, name: str, default: Any = np.nan) -> np.ndarray:
        """A slot of these species, with `default` where it is missing."""
        if name not in self.data:
            return np.full((1, 1, 1, 1), default)
        values = self(self.data[name])
        return np.where(np.isnan(values), default, values) if values.dtype.kind == "f" else values

    def full(self, values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values, self.shape)


def _in_model_order(fit: Fit) -> Fit:
    """The files list parameters by position, so their order must be the model's, whatever that of the fit."""
    if is_as_made(fit):
        return fit
    try:
        labels = parameter_table(fit.model, fit.mode).indexes["parameter"]
    except InputError:  # a saved fit of a model that can no longer be prepared is in the order that it was made in
        return fit
    if set(labels) != set(fit.parameters.indexes["parameter"]):
        return fit
    return dataclasses.replace(fit, parameters=fit.parameters.sel(parameter=labels))


class Result:
    """`species` lists all species of the run in its own order; a number is a place in it, from 1."""

    def __init__(self, fit: Fit, species: Sequence[str], stomachs_alone: bool = False) -> None:
        self.fit = _in_model_order(fit)
        self.model = fit.model
        self.control = fit.model.control
        self.sandeel = branch_of(self.control) == "sandeel"
        self.species = list(species)
        self._stomachs_alone = stomachs_alone
        self.multi = fit.mode == "multi"
        self.predators = [name for name in species if name in self.control.predators]
        ages = [part.age.values for part in (self.model.stocks, self.model.predators) if part is not None]
        self.ages = np.arange(min(labels[0] for labels in ages), max(labels[-1] for labels in ages) + 1)
        self.stocks = Grid(self, self.model.stocks)
        self.fleets = sorted(self.model.indices.values(), key=lambda index: self.species.index(str(index.species)))

    @cached_property
    def others(self) -> Grid | None:
        """The other predators, where they take part."""
        return Grid(self, self.model.predators) if self.multi and self.model.predators else None

    @cached_property
    def details(self) -> Details:
        return Details(self.fit, self._stomachs_alone)

    @cached_property
    def outlook(self) -> Outlook:
        return Outlook(self.details)

    @cached_property
    def mean_f(self) -> xr.DataArray:
        """What the tables call mean F."""
        return self.fit.summary.fbar if self.control.has_quirk("summed_mean_f") else self.fit.summary.mean_f

    @cached_property
    def diet(self) -> DietDetails:
        return DietDetails(self.details)

    @cached_property
    def entries(self) -> pd.DataFrame:
        """The stomach entries and their predictions, in the order of the original's files."""
        return self.diet.entries().iloc[tree_order(self.model)].reset_index(drop=True)

    def numbers(self, names: Iterable[str]) -> np.ndarray:
        """Species numbers. Other food is 0, and no name is -1."""
        known = {"": -1, OTHER_FOOD: 0} | {name: place for place, name in enumerate(self.species, start=1)}
        return np.array([known[name] for name in names], dtype=int)

    def area_numbers(self, names: Iterable[str]) -> np.ndarray:
        known = {name: place for place, name in enumerate(self.model.stocks.area.values, start=1)}
        return np.array([known.get(name, -1) for name in names], dtype=int)

    def option(self, name: str) -> np.ndarray:
        """An option of each stock, on the axes of the grid."""
        return np.reshape([getattr(self.control.stocks[stock], name) for stock in self.stocks.names], (-1, 1, 1, 1))

    @cached_property
    def fleet_numbers(self) -> dict[str, int]:
        """Each survey's number within its species."""
        species = [index.species for index in self.fleets]
        return {index.name: species[: at + 1].count(index.species) for at, index in enumerate(self.fleets)}
