"""The model's steps and cells, and labelled inputs as plain arrays on them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from flsms.model.ages import age_grid
from flsms.objects import Assessment, InputError
from flsms.objects.labelled import Labelled, raw


def dense(source: Labelled | None, slot: str, default: float = np.nan, **labels: Any) -> np.ndarray:
    """A slot as a new array with one axis for each of `labels`. `default` stands where it has no value."""
    shape = tuple(len(values) for values in labels.values())
    if source is None or slot not in source:
        return np.full(shape, default)
    array, indexes = raw(source, slot)
    for dim in array.dims:
        if dim not in labels and array.sizes[dim] > 1:
            drawn = dim == "iter" and slot in ("stock_n", "ration") and "drawn_n" in source.SLOTS
            advice = ", and give the draws as drawn_n or drawn_ration" * drawn
            raise InputError(f"{slot} varies by {dim}, which a model cannot use; select one {dim}{advice}")
    dims = [dim for dim in labels if dim in array.dims]
    values = array.transpose(*dims, ...).values.reshape([array.sizes.get(dim, 1) for dim in labels])
    values = values.astype(float)
    for axis, (dim, wanted) in enumerate(labels.items()):
        if dim in dims:
            places = _places(indexes[dim], wanted)
            values = values.take(places, axis)
            values[(slice(None),) * axis + (places < 0,)] = np.nan
    return np.broadcast_to(np.where(np.isnan(values), default, values), shape).copy()


def _places(index: pd.Index, wanted: Any) -> np.ndarray:
    """-1 for a label that is absent. For so few labels, `get_indexer` takes many times as long."""
    known = {label: place for place, label in enumerate(index.tolist())}
    return np.array([known.get(label, -1) for label in np.asarray(wanted).tolist()], int)


class Grid:
    """Arrays by [step, cell] have every season of the model years, and one step more for the survivors."""

    def __init__(self, model: Assessment) -> None:
        stocks = self.stocks = model.stocks
        self.species = stocks.names
        self.areas = tuple(stocks.area.values)
        self.years = np.array(model.years)
        self.ages = stocks.age.values
        self.seasons = stocks.season.size
        self.season_labels = np.arange(1, self.seasons + 1)
        self.steps = (self.years.size - 1) * self.seasons + (model.control.last_season or self.seasons)
        self.age_grid = age_grid(stocks)
        self.min_age = self.age_grid.min_age
        self.max_age = self.age_grid.max_age
        self.rec_season = self.age_grid.rec_season
        self.first_cell = self.age_grid.first
        self.cell_species = self.age_grid.stock
        self.cell_age = self.age_grid.age
        self.cells = self.cell_species.size
        step = np.arange(self.years.size * self.seasons + 1)
        self.step_year = self.years[0] + step // self.seasons
        self.step_season = step % self.seasons + 1
        self.exists = self.age_grid.exists[self.step_season - 1]
        self.exists[-1] = ~self.age_grid.is_recruit
        self.alive = self.exists & (step < self.steps)[:, None]

    def cell(self, s: Any, age: Any) -> Any:
        return self.first_cell[s] + age - self.min_age[s]

    def step(self, year: Any, season: Any) -> Any:
        return (year - self.years[0]) * self.seasons + season - 1

    def of(self, s: int) -> slice:
        """The cells of a species."""
        return slice(self.first_cell[s], self.cell(s, self.max_age[s]) + 1)

    def by_area(self, slot: str, default: float = np.nan) -> np.ndarray:
        """A slot of the stocks by [step, cell, area]."""
        return self._values(slot, default, area=self.areas)

    def values(self, slot: str, default: float = np.nan) -> np.ndarray:
        """A slot of the stocks by [step, cell]. The survivors have the biology of the year before."""
        return self._values(slot, default)

    def _values(self, slot: str, default: float, **area: Sequence[str]) -> np.ndarray:
        labels = {"year": self.years, "season": self.season_labels, "species": self.species, "age": self.ages}
        values = dense(self.stocks, slot, default, **labels, **area)
        values = values[:, :, self.cell_species, self.cell_age - self.ages[0]]
        return np.concatenate([values.reshape(-1, *values.shape[2:]), values[-1, :1]])

    def by_year(self, values: np.ndarray) -> np.ndarray:
        """[step, cell] as [year, season, cell]."""
        return values[: self.years.size * self.seasons].reshape(self.years.size, self.seasons, -1)

    def by_species(self, values: np.ndarray) -> np.ndarray:
        """[..., cell] as [species, age, ...], with NaN at the ages that a species lacks."""
        return self.age_grid.by_species(values, self.ages)

    def name(self, mask: np.ndarray, most: int = 3) -> str:
        """The first cells of a [step, cell] mask in words, and how many more there are."""
        places = np.argwhere(mask)
        named = "; ".join(
            f"{self.species[self.cell_species[cell]]}, age {self.cell_age[cell]}, year {self.step_year[step]}"
            + (f", season {self.step_season[step]}" if self.seasons > 1 else "")
            for step, cell in places[:most]
        )
        return named + (f" and {len(places) - most} more" if len(places) > most else "")

    def seasonal(self, values: np.ndarray) -> np.ndarray:
        """One of the engine's arrays as [year, season, cell], with NaN where there are no fish."""
        spread = np.full(self.alive.shape, np.nan)
        spread[: self.steps] = values.reshape(-1, self.cells)[: self.steps]
        return self.by_year(np.where(self.alive, spread, np.nan))

    def labels(self, *dims: str) -> dict[str, np.ndarray]:
        """Coordinates for results."""
        known = {"species": np.array(self.species, object), "age": self.ages, "year": self.years}
        return {dim: known.get(dim, self.season_labels) for dim in dims}
