"""R's FLStock, FLStockMulti and FLStocks as our FLStock."""

import json
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flsms.io.support import unsupported
from flsms.objects import Fit, FLStock, InputError
from flsms.objects.annual import annual_stocks
from flsms.objects.errors import raise_problems
from flsms.objects.notices import ResultWarning

from .edits import WRITTEN, compare_range, with_edits, written
from .notices import note
from .own_slots import own_slots_from_r
from .quant import flr_list
from .robject import RObject, array_to_r, frame_from_r, frame_to_r, named_list, named_vector, s4, text
from .slots import Memo, list_memo, member_names, memo_of, named, own_name, read_slots, write_slots

_SLOTS = (
    *("catch_n", "catch_wt", "catch", "discards_n", "discards_wt", "discards", "landings_n", "landings_wt", "landings"),
    *("stock_n", "stock_wt", "stock", "m", "mat", "harvest", "harvest_spwn", "m_spwn"),
)
_MULTI_SLOTS = (*_SLOTS, "m1", "m2", "ration")
_RANGE = ("min_age", "max_age", "plus_group", "min_fbar", "max_fbar")


def stock_from_r(source: RObject) -> FLStock:
    return _combined([(own_name(source, "Stock"), source)], {"alone": True})


def stocks_from_r(source: RObject) -> FLStock:
    if not source.items():
        raise InputError("the FLStocks is empty")
    members = zip(member_names(source, "Stock"), source.items(), strict=True)
    return _combined(list(members), {"list": list_memo(source)})


def _combined(members: list[tuple[str, RObject]], memo: Memo) -> FLStock:
    names = [name for name, _ in members]
    raise_problems(f"two stocks are named {name!r}" for name in names if names.count(name) > 1)
    parts = {}
    memo["species"] = {}
    for name, source in members:
        with named(f"{source.kind} {name}"):
            parts[name], memo["species"][name] = _member_from_r(source, name)
    _check_alike(parts)
    slots = {}
    for slot in FLStock.SLOTS:
        having = {name: part[slot] for name, part in parts.items() if slot in part}
        if having:
            species = pd.Index(list(having), dtype=object, name="species")
            slots[slot] = xr.concat(list(having.values()), species, join="outer", coords="minimal")
    grid = xr.merge([part.coords.to_dataset() for part in parts.values()], join="outer")
    labels = {str(dim): index for dim, index in grid.indexes.items()}
    labels |= {dim: np.arange(labels[dim].min(), labels[dim].max() + 1) for dim in ("age", "year")}
    return FLStock(xr.Dataset(attrs={"flr": json.dumps(memo)}), coords={"species": names, **labels}, **slots)


def _check_alike(parts: Mapping[str, xr.Dataset]) -> None:
    for dim in ("season", "area", "iter"):
        labels = {name: part.indexes[dim].tolist() if dim in part.dims else None for name, part in parts.items()}
        # One iteration can stand for all, but one season or area would be counted several times.
        labels = {name: slot_labels for name, slot_labels in labels.items() if slot_labels or dim != "iter"}
        if len({str(slot_labels) for slot_labels in labels.values()}) > 1:
            listed = "; ".join(
                f"{name} has {len(slot_labels) if slot_labels else 1}" for name, slot_labels in labels.items()
            )
            raise InputError(f"the stocks must have the same labels for {dim}: {listed}")


def _member_from_r(source: RObject, name: str) -> tuple[xr.Dataset, Memo]:
    multi = "m2" in source.attributes
    slots, grid, memo = read_slots(source, _MULTI_SLOTS if multi else _SLOTS, FLStock.SLOTS)
    if "refpts" in source.attributes:
        note(memo, f"{name}: the slot refpts is left out; set blim, bpa, flim and fpa")
    if "harvest" in slots and memo["units"]["harvest"] == "hr":
        raise InputError("harvest is a harvest rate (units hr), but flsms takes only fishing mortality (units f)")
    data = xr.Dataset(slots, coords={dim: grid[dim].values for dim in grid.dims})
    if "season" in data.dims and data.season.dtype == object:
        raise InputError(f"its seasons must be numbered, not {', '.join(data.season.values)}")
    compare_range(data, name, memo)
    if multi:
        data = _without_padding(data)
        memo["stomach"] = frame_from_r(source.attributes["stomach"]).to_dict("list")
    limits = memo["range"]
    first, last = data.age.values[[0, -1]].tolist()
    memo |= {"ages": [first, last], "years": data.year.values[[0, -1]].tolist()}
    data = data.assign(
        min_age=first,
        max_age=last,
        plus_group="plusgroup" in limits,
        min_fbar=min(limits.get("minfbar", first), last),
        max_fbar=min(limits.get("maxfbar", last), last),
        rec_season=_first_season(data),
    )
    _compare_ages(name, first, last, memo)
    return with_edits(source, data.assign(own_slots_from_r(source, data, name, memo)), name, memo), memo


def _compare_ages(name: str, first: int, last: int, memo: Memo) -> None:
    limits = memo["range"]
    if limits.get("plusgroup", last) < last:
        said = f"{name}: its range has the plusgroup {limits['plusgroup']:g}, but its ages run to {last}"
        note(memo, f"{said}, which is taken as the plus group; setPlusGroup() pools ages")
    if not {"minfbar", "maxfbar"} <= set(limits) or limits["maxfbar"] > last:
        ages = f"{min(limits.get('minfbar', first), last):g}-{min(limits.get('maxfbar', last), last):g}"
        note(memo, f"{name}: minfbar or maxfbar is NA or above its last age, so mean F is over ages {ages}")


def _first_season(data: xr.Dataset) -> int:
    """FLR does not say when recruits appear, but before then the first age has no numbers, or else no M."""
    name = next((name for name in ("stock_n", "m") if name in data), None)
    if "season" not in data.dims or name is None or "season" not in data[name].dims:
        return int(data.season[0]) if "season" in data.dims else 1
    present = data[name].isel(age=0, missing_dims="ignore") > 0
    return int(data.season[int(present.any([dim for dim in present.dims if dim != "season"]).argmax("season"))])


def _without_padding(data: xr.Dataset) -> xr.Dataset:
    """The SMS scripts write -1 for what is unknown, and give each stock the ages of the oldest, filled with 0."""
    data = data.map(lambda values: values.where(values >= 0) if (values < 0).any() else values)
    if "m" in data:
        # In the year of the survivors M is unknown, and the catch that stands there is false.
        fished = data.m.fillna(0).any([dim for dim in data.m.dims if dim != "year"])
        catches = [name for name in map(str, data) if name.startswith(("catch", "landings", "discards"))]
        data = data.assign({name: data[name].where(fished) for name in catches if not fished.all()})
    used = [
        data[name].fillna(0).any([d for d in data[name].dims if d != "age"])
        for name in data
        if "age" in data[name].dims
    ]
    ages = data.age.values[np.any(used, axis=0)] if used else data.age.values
    return data.sel(age=slice(None, ages[-1])) if len(ages) else data


def stocks_to_r(stocks: FLStock, sms: bool = False, *, alone: bool | None = None) -> RObject:
    """An FLStocks, or an FLStock if it came from R as one."""
    data = stocks.data
    memo = memo_of(data)
    known = memo.get("species", {})
    members = {
        name: _member_to_r(data.sel(species=name, drop=True), name, known.get(name, {}), sms) for name in stocks.names
    }
    if len(members) == 1 and (memo.get("alone") if alone is None else alone):
        return members[stocks.names[0]]
    return flr_list("FLStocks", members, **memo.get("list", {}))


def fit_to_r(fit: Fit, sms: bool = False) -> RObject:
    """The estimates, in our units and with every slot filled that FLCore's `ssb` and `fbar` need."""
    data = fit.stocks.data
    by_area = [name for name in _SLOTS if name in data and data[name].sizes.get("area", 1) > 1]
    if by_area:
        raise InputError(f"the fit's numbers are for all areas together, but {', '.join(by_area)} are by area")
    memo = memo_of(data)
    for known in memo.get("species", {}).values():
        known.update(units={}, empty=[], years=data.year.values[[0, -1]].tolist())
    _describe_unsupported(fit, memo)
    if fit.summary.part_year.any():
        said = f"{fit.model.years[-1]} lacks seasons, whose m and harvest are NA in the FLStocks"
        warnings.warn(
            f"{said}; seasonSums() skips NA, so its sums are not those of a year", ResultWarning, stacklevel=2
        )
    # FLR has no fish, rather than an unknown number, before they recruit.
    unborn = (data.age == data.min_age) & (data.season < data.rec_season)
    empty = {name: data[name].where(~unborn, data[name].fillna(0)) for name in _MULTI_SLOTS if _by_age(data, name)}
    return stocks_to_r(FLStock(data.assign(empty).assign_attrs(flr=json.dumps(memo))), sms, alone=False)


def annual_to_r(fit: Fit, sms: bool = False) -> RObject:
    """The estimates with their seasons combined."""
    known = memo_of(fit.stocks.data).get("species", {})
    memo = {"species": {name: {"text": about["text"]} for name, about in known.items() if "text" in about}}
    _describe_unsupported(fit, memo)
    return stocks_to_r(FLStock(annual_stocks(fit).data.assign_attrs(flr=json.dumps(memo))), sms, alone=False)


def _describe_unsupported(fit: Fit, memo: Memo) -> None:
    for name in fit.stocks.names:
        if marks := unsupported(fit, name):
            words = memo.setdefault("species", {}).setdefault(name, {}).setdefault("text", {})
            words["desc"] = ["; ".join([*filter(None, words.get("desc", ())), *marks])]


def _by_age(data: xr.Dataset, name: str) -> bool:
    return name in data and "age" in data[name].dims


def _member_to_r(data: xr.Dataset, name: str, memo: Memo, sms: bool) -> RObject:
    data = _own_part(data, memo)
    multi = sms or memo.get("class") == "FLStockMulti"
    slots = _MULTI_SLOTS if multi else _SLOTS
    if data.season.values.tolist() == [1]:
        data = data.isel(season=0, drop=True)
    extras = {str(key): array_to_r(data[key]) for key in data if key not in (*slots, *_RANGE)}
    if data.rec_season == _first_season(data):
        del extras["rec_season"]
    filled = _filled(data, memo.get("empty", ()))
    quants = write_slots(filled, slots, FLStock.SLOTS, memo)
    words = {"name": [name], "desc": [""]} | memo.get("text", {})
    others = {"name": text(words["name"]), "desc": text(words["desc"]), "range": _range(data, memo)}
    if multi:
        others["stomach"] = frame_to_r(pd.DataFrame(memo.get("stomach", {})))
    if extras:
        others["flsms"] = named_list(extras)
    if extras or "class" not in memo or "dims" in memo:
        others[WRITTEN] = written(filled, [*slots, *extras], data, memo)
    return s4("FLStockMulti" if multi else "FLStock", quants | others)


def _own_part(data: xr.Dataset, memo: Memo) -> xr.Dataset:
    """One species' ages, years and slots, without the padding that a common grid gives it."""
    data = data.sel(age=slice(int(data.min_age), int(data.max_age)))
    data = data.drop_vars([name for name, values in data.items() if values.isnull().all()])
    years = data.year.values
    first, last = memo.get("years", years[[0, -1]])
    kept = (years >= first) & (years <= last)
    for values in data.values():
        if "year" in values.dims:
            kept |= values.notnull().any([dim for dim in values.dims if dim != "year"]).values
    return data.sel(year=slice(*years[kept][[0, -1]])) if kept.any() else data


def _filled(data: xr.Dataset, empty: list[str]) -> xr.Dataset:
    """Add the slots that FLCore needs and that follow from others, unless R left them empty itself."""

    def add(name: str, values: Any) -> None:
        if name not in data and name not in empty:
            data[name] = values

    data = data.copy()
    add("m_spwn", 0.0)
    add("harvest_spwn", 0.0)
    if "catch_n" in data and not {"landings_n", "discards_n"} & set(data):
        landed = data.landed.fillna(1) if "landed" in data else 1.0
        for part, share in (("landings", landed), ("discards", 1 - landed)):
            add(f"{part}_n", data.catch_n * share)
            if "catch_wt" in data:
                add(f"{part}_wt", data.catch_wt)
    for total in ("catch", "landings", "discards", "stock"):
        if f"{total}_n" in data and f"{total}_wt" in data:
            weight = (data[f"{total}_n"] * data[f"{total}_wt"]).broadcast_like(data.age)
            add(total, weight.sum("age", min_count=1))
    return data


def _range(data: xr.Dataset, memo: Memo) -> RObject:
    first, last = data.age.values[[0, -1]].tolist()
    years = data.year.values
    old = memo.get("range", {})
    plus = min(old.get("plusgroup", last), last) if memo.get("ages") == [first, last] else last
    limits = {
        "min": first,
        "max": last,
        "plusgroup": plus if data.plus_group else np.nan,
        "minyear": years[0],
        "maxyear": years[-1],
        "minfbar": data.min_fbar.item(),
        "maxfbar": data.max_fbar.item(),
    }
    return named_vector(limits | {name: value for name, value in old.items() if name not in limits})
