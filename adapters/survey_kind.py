"""What an R survey measures, from its class, its type and its range."""

from typing import Any

import xarray as xr

from flsms.objects import FLIndex, InputError
from flsms.objects.index import UNTIMED
from flsms.objects.notices import Serious

from .notices import note
from .slots import Memo

# The first word of the slot type. FLCore leaves it empty, and its readers write "numbers".
_TYPES = {"": "number", "number": "number", "numbers": "number", "biomass": "biomass"} | {k: k for k in UNTIMED}
_LOWESTOFT_TOTAL = -1


def type_of(memo: Memo) -> str:
    """The type as R has it, or "" if it has none."""
    if memo["class"] == "FLIndexBiomass":
        return "biomass"
    word = str(next(iter(memo["text"]["type"]), None) or "").strip().lower()
    return "" if word == "na" else word


def is_total(index: xr.DataArray, declared: str) -> bool:
    """Whether the one row of an FLQuant stands for all ages."""
    rows = index[index.flr_quant].values.reshape(-1).tolist()
    return rows in (["all"], [_LOWESTOFT_TOTAL]) or (declared in UNTIMED and len(rows) == 1)


def kind_from_r(name: str, memo: Memo, ours: dict[str, Any]) -> dict[str, Any]:
    """The type of a survey and, for a total, its ages."""
    declared = type_of(memo)
    if declared not in _TYPES:
        known = ", ".join(f'"{word}"' for word in ("numbers", "biomass", *UNTIMED))
        raise InputError(f'its type is "{declared}", and flsms fits only {known}')
    if "row" not in memo:
        return {"type": _TYPES[declared]}
    if memo["row"] == _LOWESTOFT_TOTAL:
        note(memo, f"survey {name} has the age -1, and is taken as an index of SSB, as SAM does")
        return {"type": "ssb"}
    if not declared:
        raise InputError('it is a total over ages, so its type must say of what: "numbers", "biomass" or "ssb"')
    if declared == "biomass" and memo["class"] != "FLIndexBiomass":
        note(memo, f'survey {name} is taken as total biomass; if it is SSB, as in FLSAM, set its type to "ssb"')
    limits = memo["range"] if memo["row"] == "all" else {}
    ages = {f"{end}_age": limits.get(end, ours.get(f"{end}_age")) for end in ("min", "max")}
    return {"type": _TYPES[declared]} | {key: int(age) for key, age in ages.items() if age is not None}


def plus_group_from_r(survey: FLIndex, memo: Memo, meant: bool) -> bool:
    """FLCore marks every survey's last age as a plus group. So the mark counts only if it is `meant`."""
    first, last = survey.age.values[[0, -1]]
    mark = memo["range"].get("plusgroup", first)
    if first < mark < last:
        said = f"survey {survey.name}: its range has the plusgroup {mark:g}, but its ages run to {last}"
        note(memo, Serious(f"{said}, and are fitted one by one. To pool them, sum them in R"))
    if memo["range"].get("plusgroup") != last:
        return False
    if meant or "sms" in memo:  # SMS itself pools no survey
        return meant
    said = f"survey {survey.name}: FLCore marks any last age as a plus group, so age {last} is fitted as that age alone"
    how = 'attr(x, "flsms")$plusgroup_meant <- TRUE'
    if _looks_pooled(survey.index):
        why = f"Yet its year classes grow from age {last - 1} to {last}, as if it held older fish, which biases the fit"
        note(memo, Serious(f"{said}. {why}. If so, set {how}; if not, set its plusgroup to NA"))
    else:
        note(memo, f"{said}. If it holds older fish, set {how}")
    return False


def _looks_pooled(index: xr.DataArray) -> bool:
    """Year classes that had begun to dwindle seem to grow again at the last age."""
    if index.age.size < 3:
        return False
    seen = index.where(index >= 0)
    before = seen.shift(age=1, year=1)
    paired = seen.notnull() & before.notnull()
    others = [dim for dim in index.dims if dim != "age"]
    change = (seen - before).where(paired).sum(others).values
    return bool(change[-1] > 0 > change[-2])
