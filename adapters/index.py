"""R's FLIndex, FLIndex.SMS and FLIndices as ours."""

import json
from typing import Any

import numpy as np
import xarray as xr

from flsms.objects import Assessment, FLIndex, FLIndices, InputError

from .quant import flr_list
from .robject import RObject, named_list, named_vector, s4, text, vector
from .slots import Memo, list_memo, member_names, memo_of, named, own_name, read_slots, write_slots
from .units import cf_units

_SLOTS = ("index", "index_var", "catch_n", "catch_wt", "effort", "sel_pattern", "index_q")


def index_from_r(source: RObject, name: str | None = None, listed: Memo | None = None) -> FLIndex:
    name = name or own_name(source, "Index")
    with named(f"{source.kind} {name}"):
        slots, grid, memo = read_slots(source, _SLOTS, FLIndex.SLOTS)
        if "season" in grid.dims:
            raise InputError("it has several seasons; make one survey of each, as with x[, , , 1]")
    memo |= {"key": name, "list": listed or {}}
    if "range.SMS" in source.attributes:
        memo["sms"] = _plain(source.attributes["range.SMS"])
    attrs = {"flr": json.dumps(memo), "name": name} | _timing_from_r(source, memo)
    if "plusgroup" in memo["range"]:
        attrs["plus_group"] = int(memo["range"]["plusgroup"])
    if not {"index", "catch_n"} & set(slots):
        slots["index"] = grid.reset_coords(drop=True).drop_attrs()  # all NA
    for slot in {"index", "catch_n"} & set(slots):  # relative, so labelled and not rescaled
        slots[slot].attrs["units"] = cf_units(memo["units"][slot]) or "1"
    return FLIndex(xr.Dataset(attrs=attrs), **slots)  # type: ignore[arg-type]


def _plain(source: RObject) -> dict[str, list[Any]]:
    """A short list of vectors. One element of range.SMS may itself be a list."""
    return {
        name: [item.items()[0] if isinstance(item, RObject) else item for item in member.items()]
        if isinstance(member, RObject)
        else [member]
        for name, member in source.named().items()
    }


def _timing_from_r(source: RObject, memo: Memo) -> dict[str, Any]:
    """startf and endf, as fractions of a season where that is known, and the survey's stock."""
    ours = {name: values[0] for name, values in _plain(source.attributes.get("flsms", RObject())).items()}
    timing = {name: memo["range"][name] for name in ("startf", "endf") if name in memo["range"]}
    stock = {"species": ours["species"]} if "species" in ours else {}
    if "sms" in memo:
        return timing | stock | {"season": memo["sms"]["season"][0]}
    if "season" in ours and "seasons" in ours:
        within = {key: round(part * ours["seasons"] - ours["season"] + 1, 12) for key, part in timing.items()}
        if all(0 <= part <= 1 for part in within.values()):  # otherwise it has been moved in R
            return within | stock | {"season": ours["season"], "seasons": int(ours["seasons"])}
    return timing | stock


def indices_from_r(source: RObject) -> FLIndices:
    members = zip(member_names(source, "Index"), source.items(), strict=True)
    return FLIndices(index_from_r(member, name, list_memo(source)) for name, member in members)


def index_to_r(index: FLIndex, seasons: int | None = None, sms: dict[str, list[Any]] | None = None) -> RObject:
    """`sms` is the slot range.SMS, which makes it an FLIndex.SMS."""
    data = index.data
    memo = memo_of(data)
    sms = sms or memo.get("sms")
    seasons = seasons or data.attrs.get("seasons")
    ours: dict[str, Any] = {"species": index.species} if index.species else {}
    season, timing = index.season, np.array([index.startf, index.endf], dtype=float)
    if sms:
        season, *timing[:] = index.timing(seasons) if seasons and not season else (season or 1, *timing)
    elif season:
        if not seasons:
            raise InputError(
                f"survey {index.name}: FLR times a survey by the year, so the number of seasons is needed. "
                "Pass seasons=, or convert the whole Assessment"
            )
        timing = (season - 1 + timing) / seasons
        ours |= {"season": season, "seasons": seasons}
    units = {name: "NA" for name in _SLOTS if name != "catch_wt"}
    quants = write_slots(data, _SLOTS, FLIndex.SLOTS, {"units": units} | memo, season if seasons != 1 else None)
    words = {"type": ["numbers"], "distribution": [], "desc": [index.species or ""]} | memo.get("text", {})
    words |= {} if memo.get("key") == index.name else {"name": [index.name]}
    slots = quants | {name: text(lines) for name, lines in words.items()} | {"range": _range(data, timing, memo)}
    if sms:
        slots["range.SMS"] = named_list(
            {k: vector(np.array(v, float)) for k, v in (sms | {"season": [season]}).items()}
        )
    if ours:
        slots["flsms"] = named_list({name: vector(value) for name, value in ours.items()})
    return s4("FLIndex.SMS" if sms else "FLIndex", slots)


def _range(data: xr.Dataset, timing: np.ndarray, memo: Memo) -> RObject:
    ages, years, old = data.age.values, data.year.values, memo.get("range", {})
    plus = data.attrs["plus_group"] if data.attrs.get("plus_group") in ages else np.nan
    limits = {"min": ages[0], "max": ages[-1], "plusgroup": plus, "minyear": years[0], "maxyear": years[-1]}
    limits |= {"startf": timing[0], "endf": timing[1]}
    return named_vector(limits | {name: value for name, value in old.items() if name not in limits})


def indices_to_r(indices: FLIndices, seasons: int | None = None, sms: Assessment | None = None) -> RObject:
    """With `sms`, the members are FLIndex.SMS objects that hold the options of that model."""
    members = {
        name: index_to_r(index, seasons, _range_sms(sms, name) if sms else None) for name, index in indices.items()
    }
    listed: Memo = next((memo_of(index.data).get("list", {}) for index in indices.values()), {})
    return flr_list("FLIndices", members, **listed)


def _range_sms(model: Assessment, name: str) -> dict[str, list[Any]]:
    options = model.control.fleets[name]
    return {
        "season": [1],
        "power.age": [-1 if options.last_power_age is None else options.last_power_age],
        "q.age": [options.last_catchability_age],
        "var.age.group": list(options.variance_ages or ()),
        "minCV": [model.control.min_survey_cv],
    }


def sms_options(indices: list[FLIndex]) -> dict[str, Any]:
    """The options of a Control that surveys of class FLIndex.SMS bring with them."""
    options: dict[str, Any] = {}
    for index in indices:
        if sms := memo_of(index.data).get("sms"):
            first = index.age.values[0]
            fleet = {
                "last_catchability_age": max(sms["q.age"][0], first),
                "last_power_age": sms["power.age"][0] if sms["power.age"][0] >= first else None,
                "variance_ages": sms["var.age.group"],
            }
            options = {"fleets": options.get("fleets", {}) | {index.name: fleet}, "min_survey_cv": sms["minCV"][0]}
    return options
