"""What FLStock and FLIndex share: FLQuant slots on common dimnames, and a memo of what only R knows.

The memo (R's name, desc, spelling of units, placeholder dimnames and so on) is JSON in the attribute `flr` of
our object's Dataset, so that it survives edits and netCDF. In the other direction, what only flsms knows is a
list in the attribute `flsms` of the R object.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr

from flsms.objects.errors import InputError
from flsms.objects.labelled import Slot

from .notices import note
from .quant import PLACEHOLDERS, flquant, quant_from_r
from .robject import RObject, labels_of
from .units import factor, flr_units, is_unset

Memo = dict[str, Any]
_SCALED = ("1000", "kg", "t")


@contextmanager
def named(what: str) -> Iterator[None]:
    """Say which object an error is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{what}: {problem}" for problem in error.problems) from None


def memo_of(data: xr.Dataset) -> Memo:
    return json.loads(data.attrs.get("flr", "{}"))


def member_names(source: RObject, default: str) -> list[str]:
    """The names of an FLR list. A member that has none there goes by its own."""
    members = source.items()
    listed = source.items_of("names") or [None] * len(members)
    return [
        name if name not in (None, "", "NA") else own_name(member, f"{default} {place}")
        for place, (name, member) in enumerate(zip(listed, members, strict=True), 1)
    ]


def own_name(source: RObject, default: str) -> str:
    return str(next(iter(source.items_of("name")), None) or "").strip() or default


def list_memo(source: RObject) -> Memo:
    return {"desc": source.items_of("desc"), "lock": any(source.items_of("lock"))}


def range_of(source: RObject) -> dict[str, float]:
    """The elements of `range` that are not NA."""
    limits = source.attributes.get("range", RObject()).named()
    return {name: value for name, value in limits.items() if not np.isnan(value)}


def read_slots(
    source: RObject, names: Iterable[str], ours: Mapping[str, Slot], total: bool = False
) -> tuple[dict[str, xr.DataArray], xr.DataArray, Memo]:
    """The slots that have values, in our units; the first slot, for its labels; and the memo.

    In a `total`, one row stands for all ages, and slots with more rows are left out.
    """
    absent = [name for name in names if name.replace("_", ".") not in source.attributes]
    if absent:
        raise InputError(f"it has no slot {', '.join(absent)}")
    quants = {name: quant_from_r(source.attributes[name.replace("_", ".")]) for name in names}
    first = next(iter(quants.values()))
    grid = _one_row(first) if total else _at_age(first)
    filled = {name: quant for name, quant in quants.items() if quant.notnull().any()}
    memo: Memo = {
        "class": source.kind,
        "text": {name: source.items_of(name) for name in ("name", "desc", "type", "distribution")},
        "labels": {dim: first[dim].item() for dim in PLACEHOLDERS if dim not in first.dims},
        "quant": first.flr_quant,
        "units": {name: quant.flr_units for name, quant in quants.items()},
        "empty": [name for name in quants if name not in filled],
        "iterated": [name for name, quant in quants.items() if "iter" in quant.dims],
        "range": range_of(source),
    }
    title = own_name(source, source.kind)
    if assumed := [name for name in filled if ours[name].units in _SCALED and is_unset(filled[name].flr_units)]:
        listed = ", ".join(f"{name.replace('_', '.')} ({ours[name].units})" for name in assumed)
        note(memo, f"{title}: units are not set, and are taken to be: {listed}")
    if total:
        memo["row"] = first[first.flr_quant].item()
        if by_age := [name for name, quant in filled.items() if quant.sizes.get(quant.flr_quant, 1) > 1]:
            note(memo, f"{title} is a total, so {', '.join(by_age).replace('_', '.')} at age cannot be used")
        filled = {name: _one_row(quant) for name, quant in filled.items() if name not in by_age}
    return {name: _in_our_units(name, quant, ours[name], total) for name, quant in filled.items()}, grid, memo


def _one_row(quant: xr.DataArray) -> xr.DataArray:
    _refuse_units(quant)
    return quant.isel({quant.flr_quant: 0}, missing_dims="ignore")


def _refuse_units(quant: xr.DataArray) -> None:
    if "unit" in quant.dims:
        raise InputError(
            f"its unit dimension has {', '.join(map(str, quant.unit.values))}, and flsms has no sexes or morphs. "
            "In R, take one with x[, , 1], or combine them with nounit(x)"
        )


def _at_age(quant: xr.DataArray) -> xr.DataArray:
    _refuse_units(quant)
    name = quant.flr_quant
    if name not in ("age", "quant") or name not in quant.dims or quant[name].dtype == object:
        raise InputError(f"flsms needs whole ages, but its first dimension is {name}: {labels_of(quant, name)[:3]}")
    return quant.rename({name: "age"})


def _in_our_units(name: str, quant: xr.DataArray, slot: Slot, total: bool) -> xr.DataArray:
    scale = _scale(quant.flr_units, slot)
    if scale is None:
        raise InputError(
            f"{name.replace('_', '.')} is in {quant.flr_units!r}, which cannot be turned into {slot.units}"
        )
    if "age" in slot.dims and not total:
        quant = _at_age(quant)
    elif quant.flr_quant in quant.dims:  # a total whose one row is not labelled "all"
        quant = quant.squeeze(quant.flr_quant)
    values = (quant.reset_coords(drop=True) * scale).drop_attrs()
    # Slots computed in R, such as catch minus landings, can pass their limits by rounding.
    inside = values.clip(slot.lower, slot.upper)
    return values.where(~(abs(values - inside) < 1e-12 * abs(values).max()), inside)


def _scale(units: str, slot: Slot) -> float | None:
    return factor(units, slot.units) if slot.units in _SCALED and not is_unset(units) else 1.0


def write_slots(
    data: xr.Dataset, names: Iterable[str], ours: Mapping[str, Slot], memo: Memo, season: object = None
) -> dict[str, RObject]:
    """The FLQuants of these slots, in the units that they came in. A slot that `data` lacks is NA."""
    names = list(names)
    varying = {dim for name in names if name in data for dim in data[name].dims} | {"age", "year", "season"}
    single = PLACEHOLDERS | memo.get("labels", {}) | ({"season": season} if season else {})
    labels = {"age": labels_of(data, "age") if "age" in data.dims else ["all"]} | {
        dim: labels_of(data, dim) if dim in varying and dim in data.dims else [single[dim]] for dim in PLACEHOLDERS
    }
    quants = {}
    for name in names:
        slot = ours[name]
        values = data.variables.get(name, xr.Variable((), np.nan))
        units = memo.get("units", {}).get(name, flr_units(name, slot.units))
        if name in data and (_scale(units, slot) is None or (name in memo.get("empty", ()) and units != "")):
            units = flr_units(name, slot.units)  # filled in since, so the old label says nothing
        slot_labels = labels | ({} if "age" in slot.dims else {"age": ["all"]})
        if "iter" in values.dims and name not in memo.get("iterated", [name]) and _repeated(values):
            values = values.isel(iter=0)  # it had one iteration, until it was joined to a stock with several
        iterated = "iter" in values.dims if name in data else name in memo.get("iterated", ())
        slot_labels |= {} if iterated else {"iter": [single["iter"]]}
        quant = flquant(values / (_scale(units, slot) or 1.0), slot_labels, units)
        quant.attributes["dimnames"].attributes["names"].value[0] = memo.get("quant", "age")  # type: ignore[index]
        quants[name.replace("_", ".")] = quant
    return quants


def _repeated(values: xr.Variable) -> bool:
    return values.broadcast_equals(values.isel(iter=0))
