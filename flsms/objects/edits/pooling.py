"""Pooling the oldest ages of one species in each part of a model."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from flsms.objects.diet import FoodWeb, LengthKey
from flsms.objects.edits.merging import describe_years
from flsms.objects.edits.parts import with_dims
from flsms.objects.index import FLIndex
from flsms.objects.labelled import Labelled
from flsms.objects.notices import Serious


class Pool(NamedTuple):
    """The ages `age` to `last` of a species, and the numbers at these ages by which its slots are averaged."""

    name: str
    age: int
    last: int
    numbers: xr.DataArray

    @classmethod
    def of(cls, part: Any, name: str, age: int) -> Self:
        """Without numbers in the sea, the year's catch stands for them: old fish are about equally selected."""
        data = part.data.sel(species=name, drop=True)
        ages = slice(age, int(data.max_age))
        at_sea = "stock_n" in data and bool((data.stock_n > 0).any())
        numbers = with_dims(data["stock_n" if at_sea else "catch_n"], {"age": data.age}).sel(age=ages)
        return cls(name, age, int(data.max_age), numbers if at_sea else numbers.sum({"season"} & {*numbers.dims}))

    @property
    def ages(self) -> range:
        return range(self.age, self.last + 1)

    def old(self, values: xr.DataArray, dim: str = "species") -> xr.DataArray:
        own = values.sel({dim: self.name}, drop=True) if dim in values.dims else values
        return own.reindex(age=list(self.ages)) if "age" in own.dims else own

    def mean(self, old: xr.DataArray, *weights: xr.DataArray) -> xr.DataArray:
        """The mean by the first of these that has fish: `weights`, the numbers, their total over the years, and 1."""
        overall = self.numbers.sum(set(self.numbers.dims) - {"age"})
        mean = old.mean("age")
        for numbers in (overall, self.numbers, *reversed(weights)):
            numbers = numbers.sum(set(numbers.dims) - set(old.dims)).reindex_like(old).where(old.notnull())
            total = numbers.sum("age")
            mean = ((old * numbers).sum("age") / total.where(total > 0)).fillna(mean)
        return mean.clip(old.min("age"), old.max("age"))

    def put(self, values: xr.DataArray, plus: xr.DataArray, labels: Any, dim: str = "species") -> xr.DataArray:
        """A slot with `plus` at the plus group, and nothing above it."""
        spread = with_dims(values, {dim: labels})
        others = spread[dim] != self.name
        return spread.where(others | (spread.age != self.age), plus).where(others | (spread.age <= self.age))


def pooled_species(part: Any, pool: Pool, notices: list[str]) -> Any:
    data = part.data
    how = f"numbers are summed, and the rest is averaged by {pool.numbers.name}"
    notices.append(f"{pool.name}: ages {pool.age}-{pool.last} are pooled; {how}")
    slots = {}
    for name, values in data.items():
        if name.endswith("_n"):
            old = pool.old(with_dims(values, {"age": data.age}))
            plus = _total(old, f"{pool.name}: {name}", notices)
            slots[name] = pool.put(with_dims(values, {"age": data.age}), plus, data.species)
        elif "age" in values.dims:
            slots[name] = pool.put(values, pool.mean(pool.old(values), *_weights(data, name, pool)), data.species)
    own = data.species == pool.name
    for limit in {"max_age", "min_fbar", "max_fbar"} & set(data):
        slots[limit] = data[limit].where(~own, data[limit].clip(max=pool.age))
    if "plus_group" in data:
        slots["plus_group"] = data.plus_group | own
        notices += _new_meanings(data.sel(species=pool.name), pool)
    return part.assign(**slots)


def _weights(data: xr.Dataset, name: str, pool: Pool) -> list[xr.DataArray]:
    """Weights in the catch go by the numbers caught, so that the tonnes stay the same."""
    if name == "landed" and "catch_n" in data:
        return [pool.old(data.catch_n * data.get("catch_wt", 1))]
    numbers = name.replace("_wt", "_n")
    return [pool.old(data[numbers])] if name.endswith("_wt") and numbers in data else []


def _new_meanings(stock: xr.Dataset, pool: Pool) -> Iterator[str]:
    if not stock.plus_group:
        yield f"{pool.name} had no plus group, so the new one lacks any catch above age {pool.last}"
    if stock.max_fbar > pool.age:
        yield Serious(
            f"{pool.name}: mean F was of ages {int(stock.min_fbar)}-{int(stock.max_fbar)}, and now ends with the plus "
            f"group, {pool.age}; reference points of F may no longer apply"
        )
    elif stock.max_fbar == pool.age < pool.last:
        yield f"{pool.name}: the last age of mean F is now the plus group"


def _total(old: xr.DataArray, where: str, notices: list[str]) -> xr.DataArray:
    """The sum is missing where one of its ages is. An age that has no value in any year counts as absent."""
    known = old.notnull()
    gaps = (~known & known.any(set(old.dims) - {"age"})).any("age")
    if (gaps & known.any("age")).any():
        years = describe_years(gaps & known.any("age"))
        notices.append(f"{where} of the plus group is missing where one of its ages is: {years}")
    return old.sum("age", min_count=1).where(~gaps)


def pooled_survey(index: FLIndex, age: int, notices: list[str]) -> FLIndex:
    where = f"survey {index.name}"
    data = index.data
    old = data.sel(age=slice(age, None))
    old = old.where(old >= 0)
    pool = Pool(index.name, age, int(data.age[-1]), old["index"])
    notices.append(f"{where}: ages {age}-{pool.last} are summed")
    slots = {}
    for name, values in old.items():
        if "age" not in data[name].dims:
            continue
        if name in ("index", "catch_n"):
            plus = _total(values, f"{where}: index", notices)
        elif name == "index_var":
            plus = values.sum("age") * np.nan
            notices.append(f"{where}: index_var of the plus group is unknown, and left missing")
        else:
            plus = pool.mean(values)
        slots[name] = data[name].where(data.age != age, plus)
    return FLIndex(data.assign(slots).sel(age=slice(None, age)))


def _has_old_ages(part: Labelled | None, pool: Pool, dim: str) -> bool:
    labels = {} if part is None else part.data.indexes
    return pool.name in labels.get(dim, [pool.name]) and pool.age in labels.get("age", ())


def pooled_key(key: LengthKey | None, pool: Pool, where: str, notices: list[str]) -> LengthKey | None:
    if key is None or not _has_old_ages(key, pool, "species"):
        return key
    shares = pool.old(key.proportion)
    shares = shares.fillna(0).where(shares.notnull().any("length_class"))
    mixed = pool.mean(shares)
    slots = {"proportion": pool.put(key.proportion, mixed.where(mixed > 0), key.species)}
    if "length" in key and "age" in key.length.dims:
        lengths = pool.old(key.length).broadcast_like(shares)
        # The mean of share * length over that of share is the mean length of the fish in the class.
        length = pool.mean((shares * lengths).where(shares != 0, 0.0)) / mixed.where(mixed > 0)
        slots["length"] = pool.put(key.length.broadcast_like(key.proportion), length, key.species)
    notices.append(f"{where}: the lengths of {pool.name} at ages {pool.age}-{pool.last} are mixed by their numbers")
    return key.assign(**slots)


def pooled_food_web(web: FoodWeb | None, pool: Pool, notices: list[str]) -> FoodWeb | None:
    if web is None or not _has_old_ages(web, pool, "prey"):
        return web
    by_age = {str(name): values for name, values in web.data.items() if {"age", "prey"} <= set(values.dims)}
    notices += [f"food_web: {name} with {pool.name} is averaged over the pooled ages" for name in by_age]
    means = {name: pool.mean(pool.old(values, "prey")) for name, values in by_age.items()}
    return web.assign(**{n: v.where((v.prey != pool.name) | (v.age != pool.age), means[n]) for n, v in by_age.items()})
