"""Dropping a species from a model."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from flsms.objects.assessment import Assessment
from flsms.objects.components import BLOCKS, PREDATION_BLOCKS
from flsms.objects.control import ENTRIES, Control
from flsms.objects.diet import OTHER_FOOD, FoodWeb, Stomachs, sample_numbers
from flsms.objects.edits.merging import stomachs_of
from flsms.objects.edits.options import numbered, set_by_user, settings_of, without_names, without_settings
from flsms.objects.edits.parts import KEYS, AnyAssessment, edited, flat_names, not_one_of
from flsms.objects.errors import InputError, raise_problems
from flsms.objects.labelled import Labelled


def drop_species(model: AnyAssessment, given: Iterable[Any]) -> AnyAssessment:
    names = flat_names(given, "species")
    known = (*model.stocks.names, *(model.predators.names if model.predators else ()))
    raise_problems(not_one_of("species", name, known) for name in names if name not in known)
    if set(model.stocks.names) <= set(names):
        raise InputError("a model needs at least one stock")
    surveys = [name for name, index in model.indices.items() if index.species in names]
    notices = [f"dropped {', '.join(names)}" + f", and the surveys {', '.join(surveys)}" * bool(surveys)]
    parts = {part: _without(getattr(model, part), names) for part in ("stocks", "predators", "food_web", *KEYS)}
    parts["stomachs"] = _diets_without(model.stomachs, names, notices)
    parts["indices"] = model.indices.drop(*surveys)
    control = _options_without(model.control, names, surveys, notices)
    control = _no_longer_eaten(model, parts["stomachs"], control, notices)
    if control.predators:
        parts["food_web"], control = _renumbered(parts["food_web"], control, notices)
    elif model.control.predators:
        notices.append("no predator is left, so the food web and the keys go, and the model is single-species")
        parts |= dict.fromkeys(("food_web", *KEYS))
        titles = {BLOCKS[block].title for block in PREDATION_BLOCKS}
        control = without_settings(control, [k for k in control.parameters if k.split(", ")[0] in titles], notices)
    return edited(model, "drop_species", notices, control=control, **parts)


def _without(part: Labelled | None, names: list[str]) -> Any:
    """The part without these species, or None if it is of them alone."""
    if part is None:
        return None
    indexes = part.data.indexes
    dims = [dim for dim in ("species", "predator", "prey") if dim in indexes]
    kept = {dim: [name for name in indexes[dim] if name not in names] for dim in dims}
    if kept.get("prey") == []:
        return _without(type(part)(part.data.drop_dims("prey")), names)
    if not all(kept.values()):
        return None
    left = part.data.sel(kept)
    emptied = [name for name in left if left[name].isnull().all() and part.data[name].notnull().any()]
    return type(part)(left.drop_vars([name for name in emptied if name not in part._REQUIRED]))


def _diets_without(stomachs: Stomachs | None, names: list[str], notices: list[str]) -> Stomachs | None:
    if stomachs is None:
        return None
    table = stomachs.to_dataframe()
    sample = sample_numbers(stomachs.data)
    other = table.prey == OTHER_FOOD
    eaten = table.prey.isin(names)
    stays = ~table.predator.isin(names)
    moved = np.bincount(sample, table.share * eaten)[sample]
    for predator, shares in table.assign(moved=moved)[other & stays].groupby("predator", sort=False).moved:
        if shares.any():
            notices.append(
                f"{predator}: {shares.mean():.1%} of its diet goes to other food, on average over its samples"
            )
    if (eaten & stays).any():
        notices.append("the biomass of other food stays as it is, and a fit estimates the vulnerabilities anew")
    for predator, prey in table[~stays & ~other & ~eaten].groupby("predator", sort=False).prey:
        notices.append(f"{predator} no longer eats {', '.join(prey.unique())}, and their m1 is not raised for that")
    table = table.assign(share=table.share + moved * other)[stays & ~eaten]
    return stomachs_of(table) if len(table) else None


def _options_without(control: Control, names: list[str], surveys: list[str], notices: list[str]) -> Control:
    everyone = {name for part in ENTRIES for name in getattr(control, part)}
    kept = [name for name in control.fleets if name not in surveys]
    kept += [name for name in everyone - set(control.fleets) if name not in names]
    control = without_settings(control, settings_of(control, [*names, *surveys], kept), notices)
    changes: dict[str, dict[str, Any]] = {}
    for part in ENTRIES:
        changes[part] = dict.fromkeys(surveys if part == "fleets" else names)
        for name, entry in getattr(control, part).items():
            if name not in changes[part] and (shorter := without_names(entry, names)):
                changes[part][name] = shorter
                notices.append(f"{name}: the species is taken out of {', '.join(shorter)}")
    return control.replace(**changes)


def _no_longer_eaten(model: Assessment, stomachs: Stomachs | None, control: Control, notices: list[str]) -> Control:
    """M1 alone would be far too low an M for a stock that has lost all its predators."""
    was = set(model.stomachs.prey.values) if model.stomachs else set()
    left = was - set(stomachs.prey.values if stomachs else ())
    freed = [name for name, entry in control.stocks.items() if name in left and entry.prey]
    notices += [f"nothing eats {name} now, so its natural mortality is the input m" for name in freed]
    set_ones = [name for name in freed if "prey" in set_by_user(control.stocks[name])]
    return control.replace(stocks={name: {"prey": False} for name in set_ones})


def _renumbered(web: FoodWeb | None, control: Control, notices: list[str]) -> tuple[FoodWeb | None, Control]:
    """The groups of overlap count from 1 without a gap, or a fit would have a parameter that does nothing."""
    if web is None or "overlap_group" not in web:
        return web, control
    groups = web.overlap_group
    numbers = {int(old): new for new, old in enumerate(np.unique(groups.values[groups.values > 0]), 1)}
    keys = {key: group for key in control.parameters if (group := numbered(key, "group")) is not None}
    control = without_settings(control, [key for key, group in keys.items() if group not in numbers], notices)
    moved = {old: new for old, new in numbers.items() if old != new}
    if not moved:
        return web, control
    notices.append("overlap_group is renumbered: " + ", ".join(f"{old} is now {new}" for old, new in moved.items()))
    renamed = dict(_renamed(control, keys, moved))
    control = control.replace(parameters={key: None for key, group in keys.items() if group in moved})
    values: xr.DataArray = groups
    for old, new in moved.items():
        values = values.where(groups != old, new)
    return web.assign(overlap_group=values), control.replace(parameters=renamed)


def _renamed(control: Control, keys: dict[str, int], moved: dict[int, int]) -> Iterator[tuple[str, Any]]:
    for key, group in keys.items():
        if group in moved:
            yield key.replace(f"group {group}", f"group {moved[group]}"), control.parameters[key]
