"""R's FLIndex, FLIndex.SMS and FLIndices as ours."""

import json
from typing import Any

import numpy as np
import xarray as xr

from flsms.objects import Assessment, FLIndex, FLIndices, InputError

from .edits import compare_range
from .notices import ReadIndices, left_out, note
from .quant import flr_list, quant_from_r
from .robject import RObject, named_list, named_vector, s4, text, vector
from .slots import Memo, list_memo, member_names, memo_of, named, own_name, read_slots, write_slots
from .survey_kind import is_total, kind_from_r, plus_group_from_r, type_of
from .units import cf_units

_SLOTS = ("index", "index_var", "catch_n", "catch_wt", "effort", "sel_pattern", "index_q")
_ROUNDED = 1.05  # the spread of a ratio of numbers that are printed with two or three digits


def index_from_r(source: RObject, name: str | None = None, listed: Memo | None = None) -> FLIndex:
    name = name or own_name(source, "Index")
    ours = {key: values[0] for key, values in _plain(source.attributes.get("flsms", RObject())).items() if values}
    with named(f"{source.kind} {name}"):
        slots, memo = _slots_from_r(source)
        memo |= {"key": name, "list": listed or {}}
        if "range.SMS" in source.attributes:
            memo["sms"] = _plain(source.attributes["range.SMS"])
        attrs = {"name": name} | _timing_from_r(ours, memo) | kind_from_r(name, memo, ours)
        survey = FLIndex(xr.Dataset(attrs=attrs), **slots)  # type: ignore[arg-type]
    if survey.by_age and plus_group_from_r(survey, memo, bool(ours.get("plusgroup_meant"))):
        survey = survey.assign(plus_group=True)
    memo["plus_group"] = [survey.plus_group, bool(ours.get("plusgroup_meant"))]
    compare_range(survey.data, f"survey {name}", memo)
    _compare_catch(survey, memo)
    return FLIndex(survey.data.assign_attrs(flr=json.dumps(memo)))


def _slots_from_r(source: RObject) -> tuple[dict[str, xr.DataArray], Memo]:
    declared = type_of({"class": source.kind, "text": {"type": source.items_of("type")}})
    total = "index" in source.attributes and is_total(quant_from_r(source.attributes["index"]), declared)
    slots, grid, memo = read_slots(source, _SLOTS, FLIndex.SLOTS, total)
    if "season" in grid.dims:
        raise InputError("it has several seasons; make one survey of each, as with x[, , , 1]")
    if not {"index", "catch_n"} & set(slots):
        slots["index"] = grid.reset_coords(drop=True).drop_attrs()  # all NA
    for slot in {"index", "catch_n"} & set(slots):  # relative, so labelled and not rescaled
        slots[slot].attrs["units"] = cf_units(memo["units"][slot]) or "1"
    return slots, memo


def _compare_catch(survey: FLIndex, memo: Memo) -> None:
    """In R the index does not follow an edit of the catch or effort. A constant factor is only a unit."""
    if "catch_n" not in survey:
        return
    effort = survey.effort.where(survey.effort > 0) if "effort" in survey else 1.0
    index = survey.index.where(survey.index > 0)
    ratio = survey.catch_n.where(survey.catch_n > 0) / effort / index
    dropped = (survey.catch_n.isnull() & index.notnull()).any()
    if dropped or ratio.max() > _ROUNDED * ratio.min():
        note(memo, f"survey {survey.name}: its index is fitted, and differs from catch.n / effort, which is not")


def _plain(source: RObject) -> dict[str, list[Any]]:
    """A short list of vectors. One element of range.SMS may itself be a list."""
    return {
        name: [item.items()[0] if isinstance(item, RObject) else item for item in member.items()]
        if isinstance(member, RObject)
        else [member]
        for name, member in source.named().items()
    }


def _timing_from_r(ours: dict[str, Any], memo: Memo) -> dict[str, Any]:
    """startf and endf, as fractions of a season where that is known, and the survey's stock."""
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
    surveys = []
    unread = []
    for name, member in zip(member_names(source, "Index"), source.items(), strict=True):
        try:
            surveys.append(index_from_r(member, name, list_memo(source)))
        except InputError as error:
            unread.append(left_out(error.problems))
    return ReadIndices(surveys, unread) if unread else FLIndices(surveys)


def index_to_r(index: FLIndex, seasons: int | None = None, sms: dict[str, list[Any]] | None = None) -> RObject:
    """`sms` is the slot range.SMS, which makes it an FLIndex.SMS."""
    data = index.data
    memo = memo_of(data)
    sms = sms or memo.get("sms")
    seasons = seasons or data.attrs.get("seasons")
    ours: dict[str, Any] = {"species": index.species} if index.species else {}
    season = index.season
    timing = np.array([index.startf, index.endf], dtype=float)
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
    kind = "FLIndex.SMS" if sms else "FLIndexBiomass" if index.type == "biomass" and not index.by_age else "FLIndex"
    if kind == "FLIndexBiomass":
        del words["type"]
    elif not memo or "row" in memo or index.type != "number" or type_of(memo) == "biomass":
        words["type"] = ["numbers" if index.type == "number" else index.type]
    limits, hidden = _ages_to_r(index, kind, memo)
    ours |= hidden
    words |= {} if memo.get("key") == index.name else {"name": [index.name]}
    slots = (
        quants | {name: text(lines) for name, lines in words.items()} | {"range": _range(data, limits, timing, memo)}
    )
    if sms:
        slots["range.SMS"] = named_list(
            {k: vector(np.array(v, float)) for k, v in (sms | {"season": [season]}).items()}
        )
    if ours:
        slots["flsms"] = named_list({name: vector(value) for name, value in ours.items()})
    return s4(kind, slots)


def _ages_to_r(index: FLIndex, kind: str, memo: Memo) -> tuple[dict[str, Any], dict[str, Any]]:
    """The ages for the slot range, and what that cannot hold."""
    if not index.by_age:
        ages = {key: age for key, age in (("min", index.min_age), ("max", index.max_age)) if age is not None}
        limits = dict.fromkeys(("min", "max", "plusgroup"), np.nan)
        if kind == "FLIndexBiomass":
            return limits | ages, {}
        return limits, {f"{key}_age": age for key, age in ages.items()}
    first, last = index.age.values[[0, -1]]
    old = memo.get("range", {})
    pooled, meant = memo.get("plus_group", (False, False))
    if old.get("max") == last and old.get("plusgroup", last) >= first and index.plus_group == pooled and not meant:
        return {"min": first, "max": last, "plusgroup": old.get("plusgroup", np.nan)}, {}  # as it came from R
    return {"min": first, "max": last, "plusgroup": last if index.plus_group else np.nan}, {"plusgroup_meant": True}


def _range(data: xr.Dataset, ages: dict[str, Any], timing: np.ndarray, memo: Memo) -> RObject:
    years = data.year.values
    old = memo.get("range", {})
    limits = ages | {"minyear": years[0], "maxyear": years[-1]}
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
        if index.by_age and (sms := memo_of(index.data).get("sms")):
            first = index.age.values[0]
            fleet = {
                "last_catchability_age": max(sms["q.age"][0], first),
                "last_power_age": sms["power.age"][0] if sms["power.age"][0] >= first else None,
                "variance_ages": sms["var.age.group"],
            }
            options = {"fleets": options.get("fleets", {}) | {index.name: fleet}, "min_survey_cv": sms["minCV"][0]}
    return options
