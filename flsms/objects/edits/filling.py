"""Giving the new years of a model the values of earlier ones, where the user asks for it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from flsms.objects.edits.merging import describe_years
from flsms.objects.edits.parts import rebuilt
from flsms.objects.labelled import Labelled, name_cells
from flsms.objects.notices import Serious

ALL = "all"
# A year may lack these, and "all" never makes them up. Every other slot that varies by year is needed in each.
_OBSERVED = (
    *("catch_n", "landings_n", "discards_n", "catch", "landings", "discards", "effort", "known_rec", "rec_covariate"),
    *("other_food_covariate", "observed_n", "stocks.stock_n", "stock", "harvest", "m2"),
)
_OPTIONAL = ("catch_wt", "landings_wt", "discards_wt")


@dataclass
class Filling:
    """How the `years` are filled. `carry` and `average` hold names such as "mat", "predators.stock_n" and "all"."""

    years: range
    carry: list[str]
    average: list[str]
    over: int
    notices: list[str]
    lacking: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)

    def _request(self, part: str, slot: str) -> str | None:
        """The name by which the user asked for a slot. The closest one wins."""
        names = [f"{part}.{slot}", slot] + [part, ALL] * (not _observed(part, slot))
        return next((name for name in names if name in self.carry or name in self.average), None)

    def idle(self) -> list[str]:
        unused = [name for name in (*self.carry, *self.average) if name not in self.used]
        return [f"nothing was left to carry forward or average in {', '.join(unused)}"] * bool(unused)

    def filled(self, part: str, source: Labelled) -> Any:
        if "year" not in source.data.indexes or not self.years:
            return source
        years = np.arange(source.year.values[0], max(source.year.values[-1], self.years[-1]) + 1)
        data = source.data.reindex(year=years)
        slots = {str(name): self._slot(part, values) for name, values in data.items() if "year" in values.dims}
        return rebuilt(source, slots, year=years)

    def _slot(self, part: str, values: xr.DataArray) -> xr.DataArray:
        slot = str(values.name)
        before = self.years[0] - 1
        if before not in values.year:
            return values
        new = values.year.isin(list(self.years))
        gaps = values.isnull() & new & values.sel(year=before, drop=True).notnull()
        if not gaps.any():
            return values
        request = self._request(part, slot)
        if request is None:
            self._report(part, values, gaps)
            return values
        self.used.add(request)
        span = 1 if request in self.carry else self.over
        filled = values.copy()
        for year in self.years:
            # A mean is of real values, not of the means before it.
            source = filled if span == 1 else values
            recent = source.sel(year=slice(None, year - 1))
            if span > 1 and slot.endswith(("_wt", "length")):  # a 0 there stands for no fish
                recent = recent.where((recent > 0) | ~(recent > 0).any("year"))
            recent = recent.where(_latest(recent.notnull(), span))
            filled = filled.where(~(gaps & (values.year == year)), bounded_mean(recent))
        how = "carried forward" if span == 1 else f"the mean of its last {span} years with values"
        text = f"{part}: {slot} is {how} for {describe_years(gaps)}"
        self.notices.append(Serious(f"{text}, and is taken as observed") if slot == "catch_n" else text)
        return filled.transpose(*values.dims).assign_attrs(values.attrs)

    def _report(self, part: str, values: xr.DataArray, gaps: xr.DataArray) -> None:
        slot = str(values.name)
        whole = gaps & values.isnull().all(set(values.dims) - {"species", "predator", "year"})
        if whole.any():
            needed = not _observed(part, slot) and slot not in _OPTIONAL
            (self.lacking if needed else self.notices).append(f"{part}: {slot} is missing for {describe_years(whole)}")
        if (gaps & ~whole).any():
            self.notices.append(f"{part}: {slot} is missing at {name_cells(gaps & ~whole)}")


def _observed(part: str, slot: str) -> bool:
    return slot in _OBSERVED or f"{part}.{slot}" in _OBSERVED


def _latest(known: xr.DataArray, count: int) -> xr.DataArray:
    return known.sum("year") - known.cumsum("year") < count


def bounded_mean(values: xr.DataArray) -> xr.DataArray:
    """Rounding must not move a mean of equal values."""
    return values.mean("year").clip(values.min("year"), values.max("year"))


def request_problems(filling: Filling, parts: dict[str, Labelled]) -> Iterator[str]:
    slots = [(name, slot) for name, part in parts.items() for slot in part.SLOTS if slot in part]
    known = {ALL, *parts, *(slot for _, slot in slots), *(f"{part}.{slot}" for part, slot in slots)}
    yearly = dict.fromkeys(slot for part, slot in slots if "year" in parts[part].data[slot].dims)
    for name in (*filling.carry, *filling.average):
        if name not in known:
            yield f"the model has no {name!r} to carry or average; by year it has {', '.join(yearly)}"
        if name in filling.carry and name in filling.average:
            yield f"{name} cannot be both carried forward and averaged"
    if not isinstance(filling.over, int | np.integer) or filling.over < 1:
        yield f"over must be a whole number of years, 1 or more, not {filling.over!r}"
