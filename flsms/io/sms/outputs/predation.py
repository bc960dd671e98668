"""Stomach contents beside their predictions, the key behind them, and M2 by predator."""

from typing import Any

import numpy as np
import xarray as xr

from flsms.io.sms import layout
from flsms.io.sms.outputs.result import Result
from flsms.io.sms.outputs.table import table
from flsms.io.sms.vocabulary import code
from flsms.io.sms.write_diet import NO_LENGTH
from flsms.model.predation.diet_statistics import number_statistics, observed_shares, sample_sizes, share_statistics
from flsms.objects import OTHER_FOOD

FILLER = -1
_KEY_AXES = ("year", "season", "area", "species", "age", "length_class")


def _shared_columns(result: Result) -> dict[str, Any]:
    entries = result.entries
    codes = {
        name: code(layout.SIZE_SELECTIONS, predator.size_selection)
        for name, predator in result.control.predators.items()
    }
    return {
        "Predator.no": result.numbers(entries["predator"]),
        "Size.model": entries["predator"].map(codes),
        "Predator.length.class": entries["predator_class"],
        "Predator.length": entries.get("predator_min_length", entries["predator_length"]),
        "Predator.length.mean": entries["predator_length"],
    }


def _prey_columns(result: Result, no_length: int) -> dict[str, Any]:
    entries = result.entries
    fish = entries["prey"] != OTHER_FOOD
    return {
        "Prey.no": result.numbers(entries["prey"]),
        "Prey.length.class": entries["prey_class"].where(fish, 0),
        "Prey.length.mean": entries["prey_length"].where(fish, no_length).fillna(FILLER),
        "Prey.weight": entries["prey_weight"].where(fish, no_length).fillna(FILLER),
        "Prey.size": entries["prey_size"].where(fish, NO_LENGTH).fillna(FILLER),
    }


def stomachs(result: Result) -> str:
    """summary_stom.out"""
    entries = result.entries
    control = result.control
    shares = share_statistics(entries, control)
    numbers = number_statistics(entries)
    keys = {"Year": entries["year"], "Quarter.no": entries["season"], "SMS.area": result.area_numbers(entries["area"])}
    of_sample = {
        "Predator.weight": entries["predator_weight"],
        "Predator.size": entries["predator_size"],
        "Predator.available.food": entries["sample_available"].fillna(0),
        "Diri.p": shares["alpha"],
        "Diri.sum.p": shares["concentration"],
        "Diri.like": shares["dirichlet_objective"],
        "multinom.like": numbers["objective"],
    }
    of_entry = {
        "N.haul": entries["hauls"].fillna(FILLER),
        "N.samples": sample_sizes(entries, control).fillna(FILLER),
        "stomcon": observed_shares(entries, control),
        "stomcon.hat": shares["fitted"],
        "Residual": shares["residual"],
        "L.N.bar": entries["prey_n"].fillna(FILLER),
        "Prey.avail": entries["category_available"].fillna(0),
        "Prey.avail.part": entries["available"].fillna(0),
        "Suit": entries["suitability"].fillna(0),
        "Stom.var": shares["variance"],
        "obj.contrib": 0,
        "stom.input": entries["share"],
        "stom.used.all": entries["included"],
        "stom.used.like": entries["observed"].notna(),
        "stom.used.avail": entries["retained"],
        "stom.type": entries["origin"],
    }
    prey = _prey_columns(result, FILLER) | {
        "Prey.number.obs": numbers["found"],
        "Prey.number.prob": numbers["share"],
        "Obj.N.contrib": numbers["log_likelihood"],
        "avail.prey.number.sum": numbers["suitable"],
    }
    return table(keys | _shared_columns(result) | of_sample | prey | of_entry)


def stomachs_at_start(result: Result) -> str:
    """summary_stom_start.out: the stomachs after filtering, and their rows in the structure file."""
    entries = result.entries
    prey = _prey_columns(result, NO_LENGTH)
    keys = {"Year": entries["year"], "Quarter.no": entries["season"], "Area": result.area_numbers(entries["area"])}
    filtered = {
        "size.ratio": prey["Prey.size"] / entries["predator_size"],
        "N.haul": entries["hauls"].fillna(FILLER),
        "alfa0": entries["given"].fillna(0),
        "stomcon": observed_shares(entries, result.control),
        "stomcon.input": entries["share"],
        "use_like": entries["observed"].notna(),
        "use_avail": entries["retained"],
        "stom.type": entries["origin"],
    }
    levels = ["year", "season", "area", "predator", "sample", "prey"]
    depths = {"Y": 1, "YQ": 2, "YQP": 4, "YQPL": 5, "YQPLP": 6}
    tree = {name: entries.groupby(levels[:depth], sort=False).ngroup() + 1 for name, depth in depths.items()}
    sizes = {"Predator.size": entries["predator_size"]} | prey
    return table(keys | _shared_columns(result) | sizes | filtered | tree | {"YQPLPL": prey["Prey.length.class"]})


def stomach_key(result: Result) -> str:
    """alk_stom.out"""
    assert result.model.stomach_key is not None
    adjusted = result.diet.key().transpose(*_KEY_AXES)
    adjusted = adjusted.sel(species=[name for name in result.species if name in adjusted.species.values])

    def spread(values: xr.DataArray) -> np.ndarray:
        labels = {dim: adjusted[dim] for dim in values.dims if dim in _KEY_AXES}
        return values.reindex(labels).squeeze(set(values.dims) - set(labels)).broadcast_like(adjusted).values

    key = result.model.stomach_key.data
    proportion = spread(key.proportion)
    length = spread(key.get("length", key.proportion * np.nan))
    at = np.nonzero(~np.isnan(proportion))
    year, season, area, species, age, size = (adjusted[dim].values[i] for dim, i in zip(_KEY_AXES, at, strict=True))
    keys = {"year": year, "quarter": season, "area": result.area_numbers(area), "Species.no": result.numbers(species)}
    values = {"Length": length, "proportion": proportion, "proportion.adjusted": adjusted.values}
    values["Nbar"] = np.nan_to_num(spread(result.diet.exposed_n()))
    return table(keys | {"Age": age, "LengthGroup": size} | {name: cells[at] for name, cells in values.items()})


def partial_m2(result: Result) -> str:
    """partial_m2.out"""
    parts = result.details.partial_m2()
    predator, prey = (
        result.numbers(parts[role].cat.categories)[parts[role].cat.codes] for role in ("predator", "prey")
    )
    keys: dict[str, Any] = {"Year": parts["year"], "Quarter": parts["season"], "Predator.no": predator}
    keys |= {"Predator.age": parts["predator_age"], "Prey.no": prey, "Prey.age": parts["prey_age"]}
    order = np.lexsort(list(keys.values())[::-1])
    return table({name: np.asarray(values)[order] for name, values in (keys | {"Part.M2": parts["m2"]}).items()})
