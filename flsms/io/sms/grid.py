"""A model's slots on the grid that SMS files have, and those arrays as text."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from flsms.io.sms.branch import branch_of
from flsms.io.sms.par_names import species_order
from flsms.io.sms.run import FILLER, SPARE_YEARS, Axes
from flsms.io.sms.tokens import CHECKSUM
from flsms.objects.assessment import Assessment
from flsms.objects.labelled import Labelled

END = f"{CHECKSUM} # checksum\n"


class Grid:
    """The labels of a model in SMS's order. `refusals` gathers what the format cannot hold."""

    def __init__(self, model: Assessment) -> None:
        self.model = model
        self.control = model.control
        self.refusals: list[str] = []
        self.species = species_order(model)
        self.others = list(model.predators.names) if model.predators else []
        self.stocks = self.species[len(self.others) :]
        self.predators = [name for name in self.species if name in model.control.predators]
        self.branch = branch_of(model.control)
        self.by_effort = any(stock.year_effect == "effort" for stock in model.control.stocks.values())
        self.seasons = model.stocks.season.values.tolist()
        years = model.stocks.year.values.tolist()
        self.years = years[: len(years) - self._spare_years()]
        self.later_years = years[len(self.years) :]
        self.areas = model.stocks.area.values.tolist()
        self.first_ages = self.by_species("min_age", self.species).astype(int)
        self.last_ages = self.by_species("max_age", self.species).astype(int)
        self.ages = range(int(model.stocks.min_age.min()), int(self.last_ages.max()) + 1)
        self.rec_season = int(model.stocks.rec_season[0])

    def _spare_years(self) -> int:
        """How many of the last years have only the biology that a folder can give after its last year of data."""
        if self.predators or not (self.by_effort or (self.branch == "sandeel" and len(self.stocks) == 1)):
            return 0
        data = self.model.stocks.data
        slots = ["catch_n", "effort", "known_rec", "landed", *["m", "catch_wt"] * (self.branch != "sandeel")]
        count = 0
        for year in data.year.values[data.year.values > self.model.years[-1]][::-1][:SPARE_YEARS]:
            if any(data.sel(year=year)[slot].notnull().any() for slot in slots if slot in data):
                break
            count += 1
        return count

    def at_age(self, species: Sequence[str]) -> Axes:
        return {"species": species, "year": self.years, "season": self.seasons, "age": self.ages}

    def exists(self, species: Sequence[str]) -> np.ndarray:
        """(species, 1, season, age): the cells that are not padding."""
        ages = np.array(self.ages)
        last = self.last_ages[[self.species.index(name) for name in species]]
        born = (ages > ages[0]) | (np.array(self.seasons)[:, None] >= self.rec_season)
        return born & (ages <= last[:, None, None, None])

    def by_species(self, slot: str, species: Sequence[str]) -> np.ndarray:
        return self.values(slot, {"species": species})

    def values(self, slot: str, axes: Axes, default: float = np.nan) -> np.ndarray:
        """A slot of the stocks and other predators. `default` stands in for a part that lacks the slot."""
        result = np.full([len(labels) for labels in axes.values()], np.nan)
        for part in (self.model.predators, self.model.stocks):
            in_part = np.isin(axes["species"], part.names if part else [])
            if in_part.any():
                names = [name for name, is_own in zip(axes["species"], in_part, strict=True) if is_own]
                place = (slice(None),) * list(axes).index("species") + (in_part,)
                result[place] = self.spread(part, slot, axes | {"species": names}, default)
        return result

    def spread(self, part: Labelled | None, slot: str, axes: Axes, default: float = np.nan) -> np.ndarray:
        """A slot along exactly these axes. It must be constant along its other dimensions."""
        shape = [len(labels) for labels in axes.values()]
        if part is None or slot not in part:
            return np.full(shape, default)
        return np.broadcast_to(self.align(getattr(part, slot), axes), shape)

    def align(self, array: xr.DataArray, axes: Axes) -> np.ndarray:
        """As `spread`, but with length 1 along the axes that `array` lacks."""
        name = array.name
        array = array.astype(float).reindex({dim: list(axes[dim]) for dim in axes if dim in array.dims})
        for dim in [str(dim) for dim in array.dims if dim not in axes]:
            low = array.min(dim)
            array = array.max(dim)
            if not low.equals(array):
                self.refusals.append(f"{name} varies by {dim}")
        return array.variable.set_dims(list(axes)).values


def numbers(values: Iterable[Any]) -> str:
    """Numbers on one line, exactly and as short as they can be."""
    return " ".join([repr(float(value)).removesuffix(".0") for value in values])


def array_text(title: str, axes: Axes, values: np.ndarray, *, filler: float = FILLER, end: str = END) -> str:
    """A file with a line for each run of the last axis, and a comment on it that names the line."""
    *outer, (last, columns) = axes.items()
    rows = np.where(np.isnan(values), filler, values).reshape(-1, len(columns)).tolist()
    labels = product(*([f"{label}" for label in axis_labels] for _, axis_labels in outer))
    lines = [f"{numbers(row)} # {' '.join(label)}".removesuffix(" # ") for row, label in zip(rows, labels, strict=True)]
    heading = f"# a line for each {', '.join(dim for dim, _ in outer)}; " if outer else "# "
    shown = f"{columns[0]}-{columns[-1]}" if last in ("age", "year", "season") else ", ".join(map(str, columns))
    return "\n".join([f"# {title}", f"{heading}{last}: {shown}"[:500], *lines, end])
