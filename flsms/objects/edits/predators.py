"""Adding a predator whose numbers are given."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from flsms.objects.assessment import Assessment
from flsms.objects.control import Control
from flsms.objects.diet import OTHER_FOOD, FoodWeb, LengthKey
from flsms.objects.edits.merging import describe_years, joined_stomachs, overlaid
from flsms.objects.edits.new_data import NewData
from flsms.objects.edits.options import set_by_user
from flsms.objects.edits.parts import KEYS, AnyAssessment, edited, with_dims
from flsms.objects.errors import InputError, raise_problems
from flsms.objects.labelled import Labelled
from flsms.objects.notices import Serious, name_years
from flsms.objects.stock import Predators

# What a predator has in a slot that is given for others alone: the same as if no one had the slot.
_NEUTRAL = {"overlap": 1.0, "yearly_overlap": 1.0, "overlap_group": 0.0, "present": True}


def add_predator(
    model: AnyAssessment, sources: Iterable[Any], other_food: float | None, options: dict[str, Any]
) -> AnyAssessment:
    data = NewData(model, sources)
    notices = data.notices
    given = list(map(Predators, data.take("predators")))
    names = [name for predators in given for name in predators.names]
    diets = data.take("stomachs")
    raise_problems(_problems(model, given, diets))
    parts: dict[str, Any] = {"predators": _side_by_side([p for p in (model.predators, *given) if p], "species")}
    parts["stomachs"] = joined_stomachs(model.stomachs, diets, notices)
    parts["food_web"] = _food_web(model, data.take("food_web"), names, other_food, notices)
    for part in KEYS:
        parts[part] = _key(getattr(model, part), list(map(LengthKey, data.take(part))), part, notices)
    eaten = [name for name in model.stocks.names if any(name in diet.prey.values for diet in diets)]
    key = parts["stomach_key"]
    raise_problems(
        f"{name} is eaten, so the new data need its stomach_key"
        for name in eaten
        if key is None or name not in key.species.values
    )
    entries = {name: data.take_options("predators", name) | options for name in names}
    control = _with_new_prey(model, eaten, notices).replace(predators=entries)
    notices = [f"added {', '.join(names)}", *notices, *data.unused()]
    return edited(model, "add_predator", notices, control=control, **parts)


def _problems(model: Assessment, given: list[Predators], diets: list[xr.Dataset]) -> Iterator[str]:
    names = [name for predators in given for name in predators.names]
    sampled = list(dict.fromkeys(name for diet in diets for name in diet.predator.values))
    if not names:
        yield "the new data hold no predator's numbers"
    known = (*model.stocks.names, *model.control.predators)
    yield from (f"the model already has {name}" for name in names if name in known)
    yield from (f"{name} has no stomachs, and would eat nothing" for name in names if name not in sampled)
    yield from (f"the stomachs of {name} are not those of a new predator" for name in sampled if name not in names)
    for predators in given:
        if lacking := [year for year in model.years if year > predators.year.values[-1]]:
            yield f"{', '.join(predators.names)}: stock_n is missing in {name_years(lacking)}"


def _with_new_prey(model: Assessment, eaten: list[str], notices: list[str]) -> Control:
    """A stock becomes a prey when it first turns up in the stomachs. One that was kept from being so stays out."""
    stocks = model.control.stocks
    before = set(model.stomachs.prey.values) if model.stomachs else set()
    if prey := [name for name in eaten if stocks[name].prey]:
        notices.append(f"m1 of {', '.join(prey)} stays as it is; lower it if it allowed for this predator")
    notices += [
        f"{name} keeps prey=False, and so its input m" for name in eaten if name in before and not stocks[name].prey
    ]
    fresh = [name for name in eaten if name not in before and not stocks[name].prey]
    notices += [Serious(f"{name} is now a prey, so m1 + M2 takes the place of its m; check its m1") for name in fresh]
    return model.control.replace(stocks={name: {"prey": True} for name in fresh if "prey" in set_by_user(stocks[name])})


def _side_by_side(parts: Sequence[Labelled], dim: str) -> Any:
    """One part with the species, or the predators, of all."""
    sets = [part.data for part in parts]
    slots = {}
    for slot in dict.fromkeys(str(name) for data in sets for name in data.data_vars):
        own = [data.get(slot, xr.DataArray(_NEUTRAL.get(slot, np.nan))) for data in sets]
        own = [with_dims(values, {dim: data.indexes[dim]}) for values, data in zip(own, sets, strict=True)]
        # A slot without a dimension is constant along all of it, also at labels that only the other part has.
        aligned = xr.align(*own, join="outer", exclude=[dim], fill_value=_NEUTRAL.get(slot, np.nan))
        slots[slot] = xr.concat(xr.broadcast(*aligned, exclude=[dim]), dim, join="outer")
    labels = {
        str(other): list(dict.fromkeys(label for data in sets for label in data.indexes.get(other, ())))
        for other in {other: None for data in sets for other in data.indexes}
    }
    labels |= {d: list(range(min(labels[d]), max(labels[d]) + 1)) for d in ("age", "year") if d in labels}
    if len(labels.get("area", ())) > 1:
        labels["area"] = [area for area in labels["area"] if area != "all"]
    return type(parts[0])(None, coords=labels, **slots)


def _food_web(
    model: Assessment, given: list[xr.Dataset], names: list[str], other_food: float | None, notices: list[str]
) -> FoodWeb:
    if len(given) > 1:
        raise InputError("the new data have more than one food web")
    new = given[0] if given else xr.Dataset()
    others = [name for name in new.indexes.get("predator", ()) if name not in names]
    raise_problems(f"the food web of {name} is not that of a new predator" for name in others)
    new = new.reindex(predator=names) if "predator" in new.dims else new.assign_coords(predator=names)
    old = model.food_web.data if model.food_web else xr.Dataset()
    if other_food is not None:
        new = new.assign(other_food=other_food)
    shared = {str(name): values for name, values in old.items() if "predator" not in values.dims and name not in new}
    notices += [f"food_web: {name} is the same for all predators, and so for the new one" for name in shared]
    new = new.assign(shared)
    if "other_food" not in new or new.other_food.isnull().any():
        raise InputError(f"{', '.join(names)}: other_food is needed, the biomass of {OTHER_FOOD.lower()} in tonnes")
    if "overlap" in old and "overlap" not in new:
        notices.append("food_web: the new overlaps are 1")
    if not model.control.predators:
        return FoodWeb(new)
    if "overlap_group" in new and "overlap_group" in old:
        taken = int(old.overlap_group.fillna(0).max())
        groups = np.unique(new.overlap_group.values[new.overlap_group.values > 0])
        ranks = new.overlap_group.copy(data=np.searchsorted(groups, new.overlap_group) + 1.0)
        new = new.assign(overlap_group=(ranks + taken).where(new.overlap_group > 0, 0.0))
        notices += [f"food_web: the new groups of overlap are numbered from {taken + 1}"] * bool(groups.size)
    if "predator" not in old.dims:
        old = old.assign_coords(predator=list(model.control.predators))
    return _side_by_side([FoodWeb(old), FoodWeb(new)], "predator")


def _key(old: Any, given: list[Any], part: str, notices: list[str]) -> Any:
    """The model's key, with the species and years that it lacks."""
    for new in given:
        known = [name for name in new.species.values if old is not None and name in old.species.values]
        if known:
            old = _with_more_years(old, new.sel(species=known), part, notices)
        if fresh := [name for name in new.species.values if name not in known]:
            old = new if old is None else _side_by_side([old, new.sel(species=fresh)], "species")
    return old


def _with_more_years(old: LengthKey, new: LengthKey, part: str, notices: list[str]) -> LengthKey:
    """The samples of the other predators rest on the model's own key, so that stays wherever it has values."""
    had, given = (key.proportion.notnull().any(set(key.proportion.dims) - {"species", "year"}) for key in (old, new))
    more = given & ~had.reindex_like(given, fill_value=False) if "year" in given.dims else given & False
    if (given & ~more).any():
        notices.append(f"{part}: the model keeps its own for {describe_years(given & ~more)}")
    if not more.any():
        return old
    notices.append(f"{part} gains {describe_years(more)}")
    return overlaid(old, new.data.where(more), 0, part, notices)
