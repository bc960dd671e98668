"""A model that the R package hands back: its stocks as they were sent, and the edits that a fit will not read."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import pandas as pd
import xarray as xr

from flsms.model.audit.species import all_species
from flsms.model.build import Build
from flsms.model.problem import prepare
from flsms.objects import Assessment, FLStock, FoodWeb, InputError, LengthKey, Predators, Stomachs
from flsms.objects.control import Mode
from flsms.objects.errors import raise_problems
from flsms.objects.notices import Serious

from .assembly import as_assessment
from .edits import m_is_unused
from .slots import Memo, memo_of

_CLASSES: dict[str, Any] = {"predators": Predators, "stomachs": Stomachs, "food_web": FoodWeb}
_CLASSES |= {"stomach_key": LengthKey, "length_key": LengthKey}
_SPLIT = {"landings_n", "landings_wt", "discards_n", "discards_wt"}


def model_of_parts(parts: dict[str, Any], base: Assessment | None = None) -> Assessment:
    """The model of these parts, or `base` with them. Unlike a workspace, they hold nothing that may be passed over."""
    known = [*(field.name for field in fields(Assessment)), "notices"]
    raise_problems(f"a model has no part {name!r}; it has {', '.join(known)}" for name in parts if name not in known)
    parts = {name: _of_its_class(name, part) for name, part in parts.items() if part is not None}
    if isinstance(parts.get("stocks"), FLStock):
        parts["stocks"] = _without_padding(parts["stocks"])
    return as_assessment(parts) if base is None else as_assessment(base, parts)


def new_part(name: str, part: Any) -> Any:
    """What an edit is given under this name, which may be empty."""
    if isinstance(part, FLStock):
        return _without_padding(part)
    return {name: _of_its_class(name, part)} if name else part


def _of_its_class(name: str, part: Any) -> Any:
    """Many of R's functions drop the class of a list or data frame."""
    kind = _CLASSES.get(name)
    if kind is None or isinstance(part, kind):
        return part
    if isinstance(part, pd.DataFrame | dict):
        return kind.from_dataframe(part) if isinstance(part, pd.DataFrame) else kind(**part)
    raise InputError(f"{name} must be a list of arrays or a data frame, as read_flsms() gives it")


def _without_padding(stocks: FLStock) -> FLStock:
    """Undo what FLR demands: slots that follow from others, and values repeated for every age, year and season.

    Otherwise two models would differ in what nobody edited, and a new year would need values for all of it.
    """
    memos = [memo_of(stocks.data).get("species", {}).get(name, {}) for name in stocks.names]
    if not all("dims" in memo for memo in memos):
        return stocks
    data = stocks.data
    given = {slot for memo in memos for slot in (*memo["dims"], *memo["edited"])}
    given |= _SPLIT if given & _SPLIT else set()
    data = data.drop_vars({slot for memo in memos for slot in memo["derived"]} - given, errors="ignore")
    alive = (data.age >= data.min_age) & (data.age <= data.max_age)
    return FLStock(
        data.assign({slot: _compact(data[slot], _sent_dims(slot, memos), alive) for slot in given & {*data}})
    )


def _sent_dims(slot: str, memos: list[Memo]) -> set[str]:
    return {dim for memo in memos for dim in memo["dims"].get(slot, ())}


def _compact(values: xr.DataArray, kept: set[str], alive: xr.DataArray) -> xr.DataArray:
    """Without the dimensions along which it is constant, other than those `kept`."""
    for dim in ("year", "season", "age"):
        if dim in values.dims and dim not in kept:
            one = values.max(dim, keep_attrs=True)
            same = (values == one) | (values.isnull() & one.isnull())
            values = one if (same | ~alive if "age" in values.dims else same).all() else values
    return values


def with_idle_edits(model: Assessment, mode: Mode) -> Assessment:
    """`model` with a warning for each slot that was edited in R, but that a fit in this mode does not read."""
    about_m = {m_is_unused(name) for name in model.stocks.names}
    notices = [notice for notice in model.notices if mode == "multi" or notice not in about_m]
    notices = list(dict.fromkeys([*notices, *_idle_edits(model, mode)]))
    return model if notices == list(model.notices) else model.replace(notices=notices)


def _idle_edits(model: Assessment, mode: Mode) -> Iterator[Serious]:
    memos = memo_of(model.stocks.data).get("species", {})
    edited = {name: memos[name]["edited"] for name in model.stocks.names if memos.get(name, {}).get("edited")}
    if not edited:
        return
    problem = prepare(model, mode)
    species = all_species(Build(model, problem.grid, problem.notes), problem.multi)
    for name, slots in edited.items():
        stock = species[name]
        if "m" in slots and stock.dies_of_m2:
            yield Serious(m_is_unused(name))
        if "m1" in slots and not stock.dies_of_m2:
            yield Serious(f"{name}: the edit of m1 has no effect, as m1 is for prey in a multispecies fit. Edit m(x)")
        if idle := [slot for slot in slots if slot not in ("m", "m1") and not stock.uses.get(slot, True)]:
            said = f"{name}: the edit of {', '.join(idle)} has no effect"
            yield Serious(f"{said}, as a {mode}-species fit with these options does not read it for this stock")
