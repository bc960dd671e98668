"""Edits made in R to slots that a fit does not read, or that disagree with those it does read.

A stock that flsms writes with more than R can see gets a checksum of each slot in each year, in its attribute
`flsms.written`. On its return, these tell which slots were edited.
"""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from flsms.objects import FLStock
from flsms.objects.notices import Serious

from .notices import note
from .robject import RObject, array_from_r, array_to_r, named_list, text
from .slots import Memo
from .units import flr_units

WRITTEN = "flsms.written"
_SPLIT = ("landings_n", "landings_wt", "discards_n", "discards_wt")
_TOTALS = ("catch", "landings", "discards", "stock")
_ESTIMATES = ("stock_n", "harvest", "m2")
_ROUNDING = 1e-6  # flsms wrote these slots at full precision


def written(data: xr.Dataset, slots: Iterable[str], given: xr.Dataset, memo: Memo) -> RObject:
    """The checksums of `data`, the slots that were not `given` but derived, and the dimensions of the others."""
    present = [slot for slot in slots if slot in data]
    record = array_to_r(_checksums(data, present))
    record.attributes["ages"] = text(data.age.values)
    record.attributes["derived"] = text([slot for slot in present if slot not in given])
    record.attributes["dims"] = named_list({slot: text(given[slot].dims) for slot in present if slot in given})
    record.attributes["kinds"] = named_list({slot: _kind(slot) for slot in FLStock.SLOTS})
    record.attributes["edited"] = text(memo.get("edited", ()))  # before it came to Python, and not fitted since
    return record


def _kind(name: str) -> RObject:
    """What the R package needs to show a slot as an FLQuant."""
    slot = FLStock.SLOTS[name]
    dims = [dim for dim in slot.dims if dim in ("age", "year", "season")]
    return named_list({"dims": text(dims), "units": text(flr_units(name, slot.units))})


def _checksums(data: xr.Dataset, slots: list[str]) -> xr.DataArray:
    """(slot, year). Each age and season has a weight of its own, so that moving fish between them shows."""
    sums = np.zeros((len(slots), data.year.size))
    for row, slot in enumerate(slots):
        if slot not in data:
            continue
        values = data.variables[slot].astype(float).fillna(0)
        for dim in ("age", "season") if slot not in _TOTALS else ("season",):
            if dim in data.dims:
                values = values * xr.Variable(dim, np.sqrt(2.0 + np.arange(data.sizes[dim])) / np.sqrt(2))
        sums[row] = values.mean([dim for dim in values.dims if dim != "year"]).values
    return xr.DataArray(sums, {"slot": slots, "year": data.year.values})


def _same_ages(record: RObject, data: xr.Dataset) -> bool:
    return record.items_of("ages") == [str(age) for age in data.age.values]


def _edited(record: RObject | None, data: xr.Dataset, own: Iterable[str]) -> set[str]:
    """The slots that differ in the years that were written and are still there, and the new ones among `own`."""
    if record is None or not _same_ages(record, data):
        return set()
    then = array_from_r(record)
    then, now = xr.align(then, _checksums(data, then.slot.values.tolist()))
    changed = set(then.slot.values[~np.isclose(then, now, rtol=1e-9, atol=0).all(1)])
    # Only a record with dimensions covers the slots that FLR has no place for.
    added = {*own} - {*then.slot.values} if "dims" in record.attributes else set()
    return changed | added


def _remember(record: RObject, data: xr.Dataset, edited: set[str], memo: Memo) -> None:
    """Keep what `flsms.adapters.returned` needs."""
    memo["edited"] = sorted({*edited, *record.items_of("edited")})
    if not _same_ages(record, data) or "dims" not in record.attributes:
        return
    memo["dims"] = {slot: dims.items() for slot, dims in record.attributes["dims"].named().items()}
    # The checksums say nothing of further years, so a slot with values in those counts as given.
    further = data.drop_sel(year=array_from_r(record).year.values, errors="ignore")
    derived = record.items_of("derived")
    memo["dims"] |= {slot: [] for slot in derived if slot in further and (further[slot] > 0).any()}
    memo["derived"] = derived


def with_edits(source: RObject, data: xr.Dataset, name: str, memo: Memo) -> xr.Dataset:
    """`data` without what an edit has made stale. Edits that cannot act are noted."""
    record = source.attributes.get(WRITTEN)
    edited = _edited(record, data, source.attributes.get("flsms", RObject()).named())
    if record:
        _remember(record, data, edited, memo)
    if edited & {*_SPLIT}:
        data = data.drop_vars("landed", errors="ignore")  # it would overrule them
    elif record and edited & {"catch_n", "catch_wt"}:
        stale = {*record.items_of("derived")} & {*_SPLIT, "catch", "landings", "discards"}
        data = data.drop_vars(stale - edited, errors="ignore")
    if "m" in edited and "m1" in data:
        memo["m_edited"] = True
        note(memo, m_is_unused(name))
    if "stock_wt" in edited and (kept := [slot for slot in ("length", "ration") if slot in {*data} - edited]):
        note(memo, f'{name}: stock.wt was edited, but not {" and ".join(kept)}, in attr(x, "flsms")')
    idle = [slot for slot in _TOTALS if not edited & {f"{slot}_n", f"{slot}_wt"}] + [*_ESTIMATES]
    if unread := [slot.replace("_", ".") for slot in idle if slot in edited]:
        said = f"{name}: the edit of {', '.join(unread)} has no effect"
        note(memo, Serious(f"{said}, as a fit reads only the catches, weights, maturity and M at age"))
    if edited & {"landings_n", "discards_n"} and "catch_n" in data and "catch_n" not in edited and _apart(data):
        said = f"{name}: landings.n or discards.n was edited, but a fit uses catch.n, which no longer is their sum"
        note(memo, Serious(f'{said}. Set catch(x) <- computeCatch(x, "all")'))
    return data


def _apart(data: xr.Dataset) -> bool:
    parts = sum(data[slot].fillna(0) for slot in ("landings_n", "discards_n") if slot in data)
    return bool((abs(data.catch_n - parts) > _ROUNDING * data.catch_n).any())


def m_is_unused(name: str) -> str:
    return (
        f"{name}: m was edited, but a prey's M in a multispecies fit is m1 plus the estimated M2, so there the edit "
        'has no effect. Edit m1(x), which is attr(x, "flsms")$m1, instead'
    )


def compare_range(data: xr.Dataset, name: str, memo: Memo) -> None:
    """Setting `range` in R changes no data."""
    limits = memo["range"]
    ages = data.age.values if "age" in data.dims else None
    actual = {"minyear": data.year.values[0], "maxyear": data.year.values[-1]}
    actual |= {} if ages is None else {"min": ages[0], "max": ages[-1]}
    if differing := [f"{key} {limits[key]:g}" for key in actual if limits.get(key, actual[key]) != actual[key]]:
        note(memo, f"{name}: its range has {', '.join(differing)}, but all its data are used; cut them with trim()")
