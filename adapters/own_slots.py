"""The slots of a stock that FLR has no place for, which in R are the list `attr(x, "flsms")`."""

import xarray as xr

from flsms.objects import FLStock, InputError
from flsms.objects.notices import Serious

from .notices import note
from .quant import quant_from_r
from .robject import RObject, array_from_r
from .slots import Memo


def own_slots_from_r(source: RObject, data: xr.Dataset, stock: str, memo: Memo) -> dict[str, xr.DataArray]:
    """Those that still have the ages and seasons of the stock, whose FLR slots are `data`."""
    stored = source.attributes.get("flsms", RObject()).named()
    if unknown := [name for name in stored if name not in FLStock.SLOTS]:
        note(memo, Serious(f'{stock}: flsms has no slot {", ".join(unknown)}, so attr(x, "flsms") has it in vain'))
    slots = {name: _values(name, slot) for name, slot in stored.items() if name not in unknown and slot is not None}
    stale = [name for name, values in slots.items() if not _fits(name, values, data)]
    if stale:
        said = f'{stock}: {", ".join(stale)} in attr(x, "flsms") no longer fit the stock, and are left out'
        note(memo, Serious(f"{said}. A fit does without them, or with their defaults"))
    return {
        name: values.reindex(year=data.year) if "year" in values.dims else values
        for name, values in slots.items()
        if name not in stale
    }


def _values(name: str, stored: RObject) -> xr.DataArray:
    """One number, an FLQuant, or an array with named dimnames."""
    items = stored.items()
    if not all(isinstance(item, int | float) for item in items):
        raise InputError(f"{name} must be numbers")
    if "dim" not in stored.attributes:
        if len(items) != 1:
            raise InputError(f"{name} has {len(items)} values without labels; give one number, or an FLQuant")
        return xr.DataArray(items[0])
    six = stored.attributes.get("dimnames", RObject()).items_of("names")[2:] == ["unit", "season", "area", "iter"]
    values = _from_quant(stored) if six else array_from_r(stored)
    if unlabelled := [str(dim) for dim in values.dims if dim not in values.indexes or dim not in _dims(name)]:
        said = f"{name} can vary by {', '.join(_dims(name)) or 'nothing'}, with labels as dimnames"
        raise InputError(f"{said}, but has the dimension {', '.join(unlabelled)}")
    return values


def _from_quant(stored: RObject) -> xr.DataArray:
    """FLCore's placeholders stand for all. A single season that has its number stays that season alone."""
    values = quant_from_r(stored).drop_attrs()
    if "season" not in values.dims and values.season.item() != "all":
        values = values.expand_dims("season")
    if values.year.values.tolist() == [1]:
        values = values.isel(year=0)
    return values.reset_coords(drop=True)


def _dims(name: str) -> list[str]:
    return [dim for dim in FLStock.SLOTS[name].dims if dim != "species"]


def _fits(name: str, values: xr.DataArray, data: xr.Dataset) -> bool:
    shared = {"age", "season", *({"iter", "area"} & {*data.dims})} & {*values.dims}
    same = all(values.indexes[dim].equals(data.indexes.get(dim)) for dim in shared)
    return same and (name != "rec_season" or "season" in data.dims)
