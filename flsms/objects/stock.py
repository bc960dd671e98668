"""FLStock, the assessed stocks, and Predators, the species whose numbers are given."""

from collections.abc import Iterator
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr

from flsms.objects.errors import InputError
from flsms.objects.labelled import Labelled
from flsms.objects.plus_group import merge_old_ages
from flsms.objects.slots import Slot

AT_AGE = ("species", "age", "year", "season", "area", "iter")
TOTAL = ("species", "year", "season", "area", "iter")
BY_SPECIES = ("species",)

_BIOLOGY = {
    "stock_n": Slot("numbers at the start of the season", "1000", AT_AGE),
    "stock_wt": Slot("weight in the sea", "kg", AT_AGE),
    "length": Slot("length in the sea", "mm", AT_AGE),
    "ration": Slot("food eaten by one animal in the season", "kg", AT_AGE),
    "ration_a": Slot("a in ration = a * weight^b", "1", ("species", "season", "area")),
    "ration_b": Slot("b in ration = a * weight^b", "1", ("species", "season", "area"), -np.inf),
    "length_weight_a": Slot("a in kg = a * mm^b", "1", BY_SPECIES),
    "length_weight_b": Slot("b in kg = a * mm^b", "1", BY_SPECIES),
    "distribution": Slot("share of the stock in the area", "1", AT_AGE),
    "catch": Slot("catch", "t", TOTAL),
    "min_age": Slot("first age", "year", BY_SPECIES, dtype=int),
    "max_age": Slot("last age", "year", BY_SPECIES, dtype=int),
}


class _Species(Labelled):
    """Several species on one grid of ages, each with its own age range."""

    def _complete(self, data: xr.Dataset) -> xr.Dataset:
        for dim in ("age", "year"):
            if dim not in data.indexes:
                raise InputError(f"{type(self).__name__} needs labels for {dim}")
        defaults = {"species": np.array(["Stock"], object), "season": [1], "area": np.array(["all"], object)}
        data = data.assign_coords({dim: labels for dim, labels in defaults.items() if dim not in data.dims})
        if any(name not in data or data[name].isnull().any() for name in ("min_age", "max_age")):
            data = _per_species(data, **_observed_ages(data))
        data = _per_species(data, min_age=0, max_age=0)
        first, last = data.age.values[[0, -1]]
        data = data.assign(min_age=data.min_age.clip(min=first), max_age=data.max_age.clip(max=last))
        alive = (data.variables["age"] >= data.variables["min_age"]) & (
            data.variables["age"] <= data.variables["max_age"]
        )
        if alive.all():
            return data
        ranged = {name: v.variable for name, v in data.data_vars.items() if {"species", "age"} <= {*v.dims}}
        masks = {name: alive.set_dims(v.sizes).values for name, v in ranged.items()}
        return data.assign({n: v.copy(data=np.where(masks[n], v.values, np.nan)) for n, v in ranged.items()})

    def _problems(self, data: xr.Dataset) -> Iterator[str]:
        for dim in ("age", "year"):
            gaps = np.flatnonzero(np.diff(data[dim].values) != 1)
            if gaps.size:
                yield f"{dim} {data[dim].values[gaps[0]] + 1} is missing from the labels"
        for name in data.species.values[data.min_age.values > data.max_age.values]:
            yield f"{name}: min_age is above max_age"

    def assign(self, **slots: Any) -> Self:
        """Return a checked copy with these slots replaced.

        Numbers at ages beyond the present labels widen `min_age` and `max_age`, unless those are given too.

        Parameters
        ----------
        **slots
            The new values, as the constructor takes them. `None` removes a slot.

        Returns
        -------
        Self
        """
        return super().assign(**(self._widened_ages(slots) | slots))

    def _widened_ages(self, slots: dict[str, Any]) -> dict[str, xr.DataArray]:
        limits = {name: self._data[name] for name in ("min_age", "max_age")}
        widened = {}
        for numbers in map(slots.get, ("catch_n", "stock_n")):
            if isinstance(numbers, xr.DataArray) and "age" in numbers.indexes:
                added = numbers.notnull() & ~numbers.age.isin(self._data.age)
                ages = numbers.age.where(added.any([dim for dim in added.dims if dim not in ("species", "age")]))
                if ages.notnull().any():
                    ages = ages.reindex_like(limits["min_age"])
                    widened["min_age"] = limits["min_age"] = np.fmin(limits["min_age"], ages.min("age"))
                    widened["max_age"] = limits["max_age"] = np.fmax(limits["max_age"], ages.max("age"))
        return widened

    @property
    def names(self) -> tuple[str, ...]:
        """The species, in order."""
        return tuple(self._data.indexes["species"])

    def _title(self) -> str:
        return ", ".join(self.names)


class Predators(_Species):
    """Predators whose numbers are an input, which SMS calls "other predators".

    The object is immutable, and needs labels for `age` and `year`. Unless they are given, `min_age` and `max_age`
    are the first and last age with numbers.

    Parameters
    ----------
    data : Dataset, optional
        Slots and labels to start from.
    coords : mapping, optional
        The labels of each dimension, for slots that are bare arrays.
    **slots
        The slots, which are listed below. Each is a DataArray, a number, a `(dims, array)` pair, or a bare array
        whose axes follow `coords`. A slot may lack any of its dimensions, and is then constant along it.
        DataArrays are aligned by their labels, and a missing value is NaN.

    Examples
    --------
    >>> seals = flsms.Predators(
    ...     coords={"species": ["Seal"], "age": [1], "year": [2020, 2021]}, stock_n=[30.0, 32.0], stock_wt=90.0
    ... )
    >>> seals.names
    ('Seal',)
    """

    SLOTS: ClassVar = _BIOLOGY | {
        "observed_n": Slot("noisy observation of stock_n", "1000", AT_AGE),
        "drawn_n": Slot("draws of stock_n along iter, whose spread widens the intervals", "1000", AT_AGE),
        "drawn_ration": Slot("draws of ration along iter, whose spread widens the intervals", "kg", AT_AGE),
    }
    _REQUIRED = ("stock_n",)

    def _problems(self, data: xr.Dataset) -> Iterator[str]:
        yield from super()._problems(data)
        if "stock_n" not in data:
            yield "Predators needs stock_n"


class FLStock(_Species):
    """The catches and biology of one or more stocks, with FLR's slots.

    The object is immutable, and needs labels for `age` and `year`. Mortalities are per season, not per year.
    Unless they are given, `min_age` and `max_age` are the first and last age with numbers, mean F covers all ages,
    the last age is a plus group, and recruits arrive in the first season. `flsms.check` names the slots that a model
    still lacks.

    Parameters
    ----------
    data : Dataset, optional
        Slots and labels to start from.
    coords : mapping, optional
        The labels of each dimension, for slots that are bare arrays.
    **slots
        The slots, which are listed below. Each is a DataArray, a number, a `(dims, array)` pair, or a bare array
        whose axes follow `coords`. A slot may lack any of its dimensions, and is then constant along it.
        DataArrays are aligned by their labels, and a missing value is NaN.

    Examples
    --------
    >>> stock = flsms.FLStock(
    ...     coords={"age": [1, 2], "year": [2020, 2021]},
    ...     stock_n=[[1000, 800], [500, 600]],
    ...     stock_wt=("age", [0.1, 0.2]),
    ...     mat=("age", [0, 1]),
    ... )
    >>> stock.ssb().values.ravel().tolist()
    [100.0, 120.0]
    """

    SLOTS: ClassVar = {
        "catch_n": Slot("catch in numbers", "1000", AT_AGE),
        "catch_wt": Slot("weight in the catch", "kg", AT_AGE),
        "catch_var": Slot("variance of the log catch, or a factor on it", "1", AT_AGE),
        "landings_n": Slot("landings in numbers", "1000", AT_AGE),
        "landings_wt": Slot("weight in the landings", "kg", AT_AGE),
        "discards_n": Slot("discards in numbers", "1000", AT_AGE),
        "discards_wt": Slot("weight in the discards", "kg", AT_AGE),
        "landed": Slot("share of the catch weight that is landed", "1", AT_AGE, upper=1),
        "landings": Slot("landings", "t", TOTAL),
        "discards": Slot("discards", "t", TOTAL),
        "stock": Slot("stock biomass", "t", TOTAL),
        "m": Slot("natural mortality in the season", "1", AT_AGE),
        "m1": Slot("natural mortality other than predation, in the season", "1", AT_AGE),
        "m2": Slot("predation mortality in the season", "1", AT_AGE),
        "harvest": Slot("fishing mortality in the season", "1", AT_AGE),
        "mat": Slot("proportion mature", "1", AT_AGE, upper=1),
        "m_spwn": Slot("share of the season's M before spawning", "1", AT_AGE, upper=1),
        "harvest_spwn": Slot("share of the season's F before spawning", "1", AT_AGE, upper=1),
        "exposed": Slot("share of the stock inside the predation area", "1", AT_AGE, upper=1),
        "effort": Slot("fishing effort", "1", ("species", "year", "season")),
        "known_rec": Slot("recruitment taken as known", "1000", ("species", "year")),
        "rec_covariate": Slot("covariate of recruitment", "1", ("species", "year"), -np.inf),
        **_BIOLOGY,
        "plus_group": Slot("whether the last age is a plus group", "", BY_SPECIES, dtype=bool),
        "min_fbar": Slot("first age of mean F", "year", BY_SPECIES, dtype=int),
        "max_fbar": Slot("last age of mean F", "year", BY_SPECIES, dtype=int),
        "rec_season": Slot("season of recruitment", "", BY_SPECIES, 1, dtype=int),
        "flim": Slot("limit fishing mortality", "1", BY_SPECIES),
        "fpa": Slot("precautionary fishing mortality", "1", BY_SPECIES),
        "blim": Slot("limit spawning biomass", "t", BY_SPECIES),
        "bpa": Slot("precautionary spawning biomass", "t", BY_SPECIES),
    }

    def _complete(self, data: xr.Dataset) -> xr.Dataset:
        data = super()._complete(data)
        first = data.season.values[0]
        return _per_species(data, plus_group=True, min_fbar=data.min_age, max_fbar=data.max_age, rec_season=first)

    def _problems(self, data: xr.Dataset) -> Iterator[str]:
        yield from super()._problems(data)
        ranges = (data[name].values for name in ("species", "min_age", "min_fbar", "max_fbar", "max_age"))
        for name, first, low, high, last in zip(*ranges, strict=True):
            if not first <= low <= high <= last:
                yield f"{name}: the ages of mean F, {low}-{high}, are not within its ages, {first}-{last}"

    def _cut(self, data: xr.Dataset) -> xr.Dataset:
        """Shrink the ages of mean F to those kept. A plus group that is cut off leaves none."""
        first = data.age.values.min()
        last = data.age.values.max()
        ages = {name: data[name].clip(first, last) for name in ("min_fbar", "max_fbar")}
        return data.assign(ages | {"plus_group": data.plus_group & (data.max_age <= last)})

    def _need(self, *names: str) -> list[xr.DataArray]:
        missing = [name for name in names if name not in self]
        if missing:
            raise InputError(f"this FLStock has no {', '.join(missing)}; a fit's `.stocks` has the estimates")
        return [self._data[name] for name in names]

    def _at_spawning(self) -> xr.DataArray:
        """Biomass at age, after the mortality that comes before spawning."""
        numbers, weight = self._need("stock_n", "stock_wt")
        biomass = numbers * weight
        for rate in ("harvest", "m"):
            share = self._data.get(f"{rate}_spwn")
            if share is not None and (share > 0).any():
                biomass = biomass * np.exp(-_product(share, self._need(rate)[0]))
        return biomass.where(numbers != 0, 0.0)

    def _total(self, values: xr.DataArray, name: str, units: str, ages: xr.DataArray | bool = True) -> xr.DataArray:
        """The sum over `ages`. It is NaN if one of them has fish but no value."""
        lacking = self._alive(values.isnull() & ages) == 1
        if "season" in values.dims:
            lacking = lacking & ((self.age > self.min_age) | (self.season >= self.rec_season))
        total = self._alive(values.where(ages)).sum("age", min_count=1)
        total = total.where(~lacking.any("age")).rename(name)
        total.attrs = {"units": units}
        return total

    def _alive(self, values: xr.DataArray) -> xr.DataArray:
        return values.where((self.age >= self.min_age) & (self.age <= self.max_age)).transpose("species", ...)

    def ssb(self) -> xr.DataArray:
        """Compute the spawning stock biomass in each season. That of SMS is the one of season 1.

        Returns
        -------
        DataArray
            The sum over ages of `stock_n * exp(-harvest * harvest_spwn - m * m_spwn) * stock_wt * mat`, in tonnes. It
            is NaN where an age has fish but lacks a value.
        """
        biomass = self._at_spawning()
        spawners = _product(biomass, self._need("mat")[0])
        return self._total(spawners.where(biomass.notnull().any(set(biomass.dims) & {"age"})), "ssb", "t")

    def tsb(self) -> xr.DataArray:
        """Compute the total biomass at the time of spawning in each season, as FLR does.

        Returns
        -------
        DataArray
            The same sum as in `ssb`, but of all fish, mature or not, in tonnes.
        """
        return self._total(self._at_spawning(), "tsb", "t")

    def fbar(self) -> xr.DataArray:
        """Compute the mean fishing mortality in each season.

        Returns
        -------
        DataArray
            The plain mean of F over the ages `min_fbar` to `max_fbar`. Its sum over seasons is the annual rate.
        """
        inside = (self.age >= self.min_fbar) & (self.age <= self.max_fbar)
        return self._total(self._need("harvest")[0] / inside.sum("age"), "fbar", "1", inside)

    def rec(self) -> xr.DataArray:
        """Return the recruitment of each year.

        Returns
        -------
        DataArray
            The numbers at the first age in the season of recruitment, in thousands.
        """
        numbers = self._need("stock_n")[0]
        if "season" in numbers.dims:
            numbers = numbers.where(self.season == self.rec_season).sum("season", min_count=1)
        return self._total(numbers, "rec", "1000", self.age == self.min_age)

    def set_plus_group(self, age: int | dict[str, int]) -> Self:
        """Merge the oldest ages into a plus group, keeping their numbers and biomass.

        Parameters
        ----------
        age : int, or dict of str to int
            The age of the plus group, for every species or for each one named.

        Returns
        -------
        FLStock
        """
        return type(self)(merge_old_ages(self._data, age))


def _product(first: xr.DataArray, second: xr.DataArray) -> xr.DataArray:
    """Where one factor is 0, the other may be missing."""
    return (first * second).where((first != 0) & (second != 0), 0.0)


def _observed_ages(data: xr.Dataset) -> dict[str, xr.DataArray]:
    """For each species, the first and last age that has numbers."""
    seen = xr.DataArray(False)
    for name in ("catch_n", "stock_n"):
        if name in data:
            seen = seen | data[name].notnull().any([d for d in data[name].dims if d not in ("species", "age")])
    ages = data.age.where(seen)
    return {
        "min_age": ages.min("age").fillna(data.age[0].item()),
        "max_age": ages.max("age").fillna(data.age[-1].item()),
    }


def _per_species(data: xr.Dataset, **defaults: object) -> xr.Dataset:
    """Give every species a value of these slots, taking the default where it has none."""
    filled = {}
    for name, default in defaults.items():
        given = data[name].values if name in data else np.nan
        values = np.where(np.isnan(np.asarray(given, float)), np.asarray(default), given)
        filled[name] = ("species", np.broadcast_to(values, data.sizes["species"]))
    return data.assign(filled)
