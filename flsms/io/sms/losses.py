"""What a written folder has lost, found by comparing the model with the folder as it reads back."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from flsms.io.sms.grid import Grid
from flsms.io.sms.names import as_read
from flsms.objects.assessment import Assessment
from flsms.objects.control import Control, Options
from flsms.objects.labelled import Labelled

# These come back in another form that means the same, or have a message of their own.
_RESPELLED = {
    *("stocks", "fleets", "predators", "first_year", "last_year", "last_season", "conventions", "quirks", "fixed"),
    *("selection_years", "season_ages", "season_effects", "closed_seasons", "closed_ages", "skipped_spawning_years"),
    *("confined_quantiles", "noise_first_age", "numbers_weight", "sample_scale"),
}
_WRITTEN_OF_SURVEYS = ("index", "catch_n", "effort")


def losses(grid: Grid, back: Assessment) -> Iterator[str]:
    """Notices of the inputs and options that are left out, and of missing values that have become 0."""
    model = grid.model
    for part in ("stocks", "predators", "food_web"):
        if left := _left_out(getattr(model, part), getattr(back, part)):
            yield f"{part}: SMS has no use for these under the model's options, so they are left out: {left}"
    for part in ("stomachs", "stomach_key", "length_key"):
        if getattr(model, part) is not None and getattr(back, part) is None:
            yield f"{part}: SMS has no use for it under the model's options, so it is left out"
    for name, index in model.indices.items():
        if left := ", ".join(slot for slot in _filled(index) if slot not in _WRITTEN_OF_SURVEYS):
            yield f"survey {name}: SMS has no file for these, so they are left out: {left}"
    if "landed" not in model.stocks and {"landings_n", "landings_wt"} <= set(_filled(model.stocks)):
        yield "SMS will take the whole catch as landed; give the slot landed to keep landings apart"
    yield from _zeroed(grid, Grid(back))
    if options := ", ".join(_changed_options(model.control, back.control)):
        yield f"these options have no place in this folder, and are not kept: {options}"


def _filled(part: Labelled) -> list[str]:
    return [str(name) for name, slot in part.data.data_vars.items() if slot.notnull().any()]


def _left_out(part: Labelled | None, back: Labelled | None) -> str:
    slots = _filled(part) if part is not None else []
    return ", ".join(slot for slot in slots if back is None or slot not in back)


def _zeroed(grid: Grid, back: Grid) -> Iterator[str]:
    """These files have no mark for a missing value."""
    slots = {"effort": grid.stocks, "m_spwn": grid.stocks, "harvest_spwn": grid.stocks, "stock_n": grid.others}
    years = list(grid.model.years)
    for slot, species in slots.items():
        part = grid.model.predators if slot == "stock_n" else grid.model.stocks
        if part is None or slot not in part or not species:
            continue
        axes = grid.at_age(species) | {"year": years}
        missing = np.isnan(grid.values(slot, axes)) & grid.exists(species)
        zeroed = missing & (back.values(slot, axes | {"species": [as_read(name) for name in species]}) == 0)
        for name, cells in zip(species, zeroed, strict=True):
            if cells.any():
                first = years[np.argwhere(cells)[0, 0]]
                yield f"{slot} of {name} has missing values, first in {first}; SMS cannot mark them, so they are 0"
    stomachs = grid.model.stomachs
    for slot in ("share", *["prey_number"] * grid.control.prey_numbers):
        if grid.predators and stomachs is not None and slot in stomachs and getattr(stomachs, slot).isnull().any():
            yield f"the stomachs' {slot} has missing values; SMS cannot mark them, so they are 0"


def _changed_options(control: Control, back: Control) -> Iterator[str]:
    yield from _changed(control, back)
    for group in ("stocks", "fleets", "predators"):
        for name, options in getattr(control, group).items():
            yield from (f"{option} of {name}" for option in _changed(options, getattr(back, group).get(as_read(name))))


def _changed(options: Options, back: Options | None) -> Iterator[str]:
    if back is not None:
        for name in type(options).model_fields:
            if name not in _RESPELLED and not _same(getattr(options, name), getattr(back, name)):
                yield name


def _same(value: Any, back: Any) -> bool:
    if isinstance(value, float) and isinstance(back, float):
        return bool(np.isclose(value, back, rtol=1e-12, atol=0))
    return value == back
