"""Laying new values over a part of a model."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flsms.objects.diet import SAMPLE, LengthKey, Stomachs
from flsms.objects.edits.parts import rebuilt, with_dims
from flsms.objects.errors import InputError, raise_problems
from flsms.objects.index import FLIndex
from flsms.objects.labelled import Labelled, name_cells
from flsms.objects.notices import name_years

# The name that an object of one species gets where it is given none.
_UNNAMED = "Stock"
_TOTALS = ("1000", "t")
ROUNDING = 1e-12  # a spreadsheet keeps 15 digits


def overlaid(old: Labelled, given: xr.Dataset, after: int, where: str, notices: list[str]) -> Any:
    """`old` with every value that is given. One without a year is for the given years that come `after`.

    Only the years, and the labels of a key, can grow.
    """
    given = _named_like(given, old)
    constants = [str(name) for name in given.data_vars if "year" not in old.SLOTS[str(name)].dims]
    differing = [name for name in constants if _is_new(old, given[name])]
    notices += [f"{where}: not used, as it cannot vary by year: the new {name}" for name in differing]
    slots = {str(name): _by_species(values, given) for name, values in given.drop_vars(constants).items()}
    slots = {name: values for name, values in slots.items() if values.notnull().any()}
    open_ended = {"year", *(old.data.indexes if isinstance(old, LengthKey) else ())}
    labels = dict(old.data.indexes)
    for dim in open_ended & {*given.indexes}:
        labels[dim] = _joined(labels.get(dim), given.indexes[dim], gapless=not isinstance(old, LengthKey))
    later = [year for year in given.indexes.get("year", ()) if year > after]
    merged = {}
    for name, values in slots.items():
        raise_problems(_foreign_labels(old, values, open_ended, f"{where}: {name}"))
        raise_problems(_foreign_ages(old, given[name], f"{where}: {name}"))
        if name in old and "year" not in old.data[name].dims and not _is_new(old, values):
            continue
        if "year" not in values.dims and not later:
            raise InputError(f"{where}: the new {name} needs its years")
        notices += _spread(old, values, f"{where}: {name}")
        merged[name] = _slot(old, with_dims(values, {"year": later}), labels, f"{where}: {name}", notices)
    return rebuilt(old, merged, **{dim: index for dim, index in labels.items() if dim in old.data.indexes})


def _joined(old: pd.Index | None, new: pd.Index, gapless: bool) -> pd.Index:
    both = new if old is None else old.append(new.difference(old, sort=False))
    return pd.Index(np.arange(both.min(), both.max() + 1), name=new.name) if gapless else both


def _named_like(given: xr.Dataset, old: Labelled) -> xr.Dataset:
    if list(given.indexes.get("species", ())) == [_UNNAMED] and _UNNAMED not in old.data.indexes.get("species", ()):
        return given.squeeze("species", drop=True)
    return given


def _by_species(values: xr.DataArray, given: xr.Dataset) -> xr.DataArray:
    """A slot without species is for those of its own object, and not for all of the model's."""
    return with_dims(values, {"species": given.indexes["species"]} if "species" in given.indexes else {})


def _is_new(part: Labelled, values: xr.DataArray) -> bool:
    if str(values.name) not in part:
        return bool(values.notnull().any())
    old, new = xr.align(part.data[values.name].astype(float), values.astype(float), join="right")
    differs = new.notnull() & ~_same(old, new)
    if {"species", "age"} <= set(differs.dims) and "max_age" in part:
        differs = differs & (differs.age >= part.min_age) & (differs.age <= part.max_age)
    return bool(differs.any())


def _same(old: xr.DataArray, new: xr.DataArray) -> xr.DataArray:
    return abs(new - old) <= ROUNDING * abs(old)


def _foreign_labels(old: Labelled, values: xr.DataArray, open_ended: set[Any], where: str) -> Iterator[str]:
    for dim in (dim for dim in values.dims if dim not in open_ended and dim in old.data.indexes):
        known = old.data.indexes[dim]
        foreign = values.notnull().any(set(values.dims) - {dim}) & ~values[dim].isin(known)
        for label in values[dim].values[foreign.values][:3].tolist():
            yield f"{where} is given for {dim} {label!r}, but the model has only {', '.join(map(str, known))}"


def _foreign_ages(old: Labelled, values: xr.DataArray, where: str) -> Iterator[str]:
    if {"species", "age"} <= set(values.dims) and "max_age" in old:
        values, first, last = xr.align(values, old.min_age, old.max_age)
        beyond = (values > 0) & ((values.age < first) | (values.age > last))
        if beyond.any():
            yield f"{where} is given outside the ages of its species, at {name_cells(beyond)}"


def _spread(old: Labelled, values: xr.DataArray, where: str) -> Iterator[str]:
    """One value for all species, ages or seasons would multiply a catch, and may be a mistake in any slot."""
    name = str(values.name)
    was = old.data[name].sizes if name in old else {}
    for dim in (dim for dim in ("species", "age", "season", "area") if was.get(dim, 1) > 1 and dim not in values.dims):
        if old.SLOTS[name].units in _TOTALS or name in ("catch_n", "index"):
            raise InputError(f"{where} needs a value for each {dim}, as the model has")
        yield f"{where} is not given by {dim}, so its value holds for each {dim}"


def _slot(old: Labelled, new: xr.DataArray, labels: dict[Any, Any], where: str, notices: list[str]) -> xr.DataArray:
    before = old.data.get(new.name, xr.DataArray(np.nan))
    new = new.reindex({dim: labels[dim] for dim in new.dims if dim in labels})
    before = before.reindex({dim: labels[dim] for dim in before.dims if dim in labels})
    known = before.notnull()
    if "year" not in before.dims and "year" in old.data.indexes:
        known = known & new.year.isin(old.year)
    given = new.notnull()
    if "length_class" in new.dims:  # in a key, a gap is a class without fish
        given = given.any("length_class")
    revised = known & given & ~_same(before, new)
    if revised.any():
        notices.append(f"{where} is revised for {describe_years(revised)}, in {int(revised.sum())} of its values")
    return xr.where(given, new, before).drop_attrs().assign_attrs(before.attrs)


def describe_years(mask: xr.DataArray) -> str:
    """Where a mask holds, such as "Herring, Sprat in 2020-2021"."""
    owner = next((dim for dim in ("species", "predator") if dim in mask.dims), None)
    mask = mask.any(set(mask.dims) - {owner, "year"})
    groups: dict[str, list[str]] = {}
    for name in mask[owner].values if owner else [""]:
        own = mask.sel({owner: name}) if owner else mask
        if own.any():
            groups.setdefault(name_years(own.year.values[own.values]) if own.dims else "all years", []).append(name)
    return "; ".join(f"{', '.join(names)} in {years}" if owner else years for years, names in groups.items())


def extended_survey(old: FLIndex, new: FLIndex, notices: list[str]) -> FLIndex:
    """The index, the catch and the effort of the result agree, whichever of them `new` has."""
    where = f"survey {old.name}"
    raise_problems(
        f"{where}: its {name} is {getattr(old, name)!r} in the model, but {value!r} in the new data"
        for name, value in new.data.attrs.items()
        if getattr(old, name, None) not in (None, value) and name != "name"
    )
    if old.by_age != new.by_age:
        raise InputError(
            f"{where}: it is {'at age' if old.by_age else 'a total'} in the model, and not in the new data"
        )
    if "catch_n" in new and "effort" not in new and "effort" in old and (old.effort.fillna(1) != 1).any():
        raise InputError(f"{where}: the new catch_n needs its effort, as the model's effort is not 1")
    if "effort" not in new and "effort" in old and (old.effort.fillna(1) != 1).any():
        notices.append(f"{where}: only its index is given, so catch_n is that times its latest effort")
    merged = overlaid(old, new.data[["index"]], 0, where, notices)
    rest = overlaid(old, _like_survey(old, new).drop_vars("index"), 0, where, [])
    index = merged.data["index"]
    if "catch_n" in rest and "effort" in rest:  # a revised effort bears on the ages that were not given too
        index = index.where(_same(rest.catch_n, index * rest.effort) | ~(rest.effort > 0), rest.catch_n / rest.effort)
    return FLIndex(rest.data.assign(index=index.fillna(merged.data["index"])))


def _like_survey(old: FLIndex, new: FLIndex) -> xr.Dataset:
    """The new slots, with a catch and an effort if and only if the model keeps them."""
    data = new.data.drop_vars(["catch_n", "effort"], errors="ignore")
    if "effort" not in old:
        return data.assign(catch_n=new.data["index"]) if "catch_n" in old else data
    effort = new.effort if "effort" in new else _latest_effort(old, new.year)
    catch = new.catch_n if "catch_n" in new and "effort" in new else new.data["index"] * effort
    return data.assign(effort=effort, catch_n=catch) if "catch_n" in old else data.assign(effort=effort)


def _latest_effort(survey: FLIndex, years: xr.DataArray) -> xr.DataArray:
    """A zero is replaced by the smallest catch over its year's effort, so a new effort must be on the old scale."""
    effort = survey.effort
    if "year" not in effort.dims:
        return effort
    known = effort.where(effort > 0).dropna("year", how="all")
    return known.reindex(year=years, method="ffill").fillna(1)


def joined_stomachs(old: Stomachs | None, more: Iterable[xr.Dataset], notices: list[str]) -> Stomachs | None:
    """All samples. A new one takes the place of an old one of the same time, predator and length class."""
    for new in more:
        added = new.to_dataframe().reset_index(drop=True)
        table = added.iloc[:0] if old is None else old.to_dataframe()
        samples = pd.MultiIndex.from_frame(added[list(SAMPLE)])
        replaced = pd.MultiIndex.from_frame(table[list(SAMPLE)]).isin(samples)
        notices.append(f"stomachs: {samples.nunique()} samples of {name_years(np.unique(added.year))} are taken in")
        if replaced.any():
            notices.append(
                f"stomachs: they replace {len(table[replaced].drop_duplicates(list(SAMPLE)))} of the model's"
            )
        old = stomachs_of(pd.concat([table[~replaced], added]))
    return old


def stomachs_of(table: pd.DataFrame) -> Stomachs:
    return Stomachs(xr.Dataset({name: ("entry", table[name].to_numpy()) for name in table.columns}))
