"""Biology that is given for seasons after those fitted."""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from flsms.model.grid import Grid
from flsms.model.problem import Problem
from flsms.objects import Assessment

# The slots that a projection reads, by the part of the model that holds them.
_SINGLE = {"stocks": ("stock_wt", "catch_wt", "mat", "m", "m_spwn", "harvest_spwn", "landed", "landings_n")}
_MULTI = {
    "stocks": (*_SINGLE["stocks"], "m1", "length", "ration", "exposed", "distribution"),
    "predators": ("stock_n", "stock_wt", "length", "ration", "distribution"),
    "food_web": ("other_food", "yearly_overlap"),
}
_SIZES = ("stock_wt", "catch_wt", "length")  # files pad these with 0
_NOT_CARRIED = ("landed", "landings_n")  # the share landed is derived from several slots of one year


def unfitted(grid: Grid, years: Any) -> xr.DataArray:
    """(year, season): whether it comes after the last season fitted."""
    step = grid.step(np.asarray(years)[:, None], grid.season_labels)
    return xr.DataArray(step >= grid.steps, {"year": years, "season": grid.season_labels})


def given_values(grid: Grid, part: Any, slot: str) -> xr.DataArray | None:
    """A slot's values for the seasons that are not fitted, and NaN for the rest. None if there are none."""
    if part is None or slot not in part or "year" not in getattr(part, slot).dims:
        return None
    first = int(grid.step_year[grid.steps])
    if part.year.values.max() < first:
        return None
    values = getattr(part, slot).sel(year=slice(first, None))
    values = values.where(values > 0) if slot in _SIZES else values
    values = values.where(unfitted(grid, values.year.values))
    return values if values.notnull().any() else None


def years_with(values: xr.DataArray) -> list[int]:
    """The years that have any value."""
    present = values.notnull().any([dim for dim in values.dims if dim != "year"])
    return values.year.values[present.values].tolist()


class LaterBiology:
    """What a fit's model holds for the seasons after those fitted. It is false if there is nothing."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._slots = _MULTI if problem.multi else _SINGLE
        self.given = dict(self._find())
        self.years = {name: years_with(values) for name, values in self._named()}

    def __bool__(self) -> bool:
        return bool(self.given)

    def _find(self) -> Iterator[tuple[tuple[str, str], xr.DataArray]]:
        model = self.problem.model
        keys = {"length_key": ("proportion",)} if self.problem.multi and model.control.length_classes else {}
        for part, slots in (self._slots | keys).items():
            for slot in slots:
                values = given_values(self.problem.grid, getattr(model, part), slot)
                if values is not None:
                    yield (part, slot), values

    def _named(self) -> Iterator[tuple[str, xr.DataArray]]:
        for (part, slot), values in self.given.items():
            yield slot if part == "stocks" else f"{part}.{slot}", values

    def model(self) -> Assessment:
        """The model up to the last year with any such value. Gaps after the fit have the last fitted year's values.

        It serves to build tables. It is not checked, since it has no catches for the years added.
        """
        model = self.problem.model
        last = max(max(years) for years in self.years.values())
        longer = copy.copy(model)
        vars(longer)["control"] = model.control.model_copy(update={"last_year": last, "last_season": None})
        for name in self._slots:
            part = getattr(model, name)
            if part is not None and "year" in part.data.dims:
                vars(longer)[name] = type(part)(self._carried(name, part.data, last))
        return longer

    def _carried(self, name: str, data: xr.Dataset, last: int) -> xr.Dataset:
        grid = self.problem.grid
        first = min(grid.years[0], data.year.values.min())
        data = data.reindex(year=np.arange(first, last + 1))
        later = unfitted(grid, data.year.values)
        for slot in self._slots[name]:
            if slot in data and slot not in _NOT_CARRIED and "year" in data[slot].dims:
                data[slot] = _carried(data[slot], later, int(grid.years[-1]), slot in _SIZES)
        return data


def _carried(values: xr.DataArray, later: xr.DataArray, last: int, positive: bool) -> xr.DataArray:
    """`values`, with each gap in the `later` seasons filled from the same season of the latest year fitted."""
    latest = values.sel(year=last, drop=True)
    if "season" not in values.dims:
        later = later.all("season")
    elif later.sel(year=last).any():
        latest = latest.where(~later.sel(year=last, drop=True), values.sel(year=last - 1, drop=True))
    usable = values > 0 if positive else values.notnull()
    return values.where(usable | ~later, latest).transpose(*values.dims)
