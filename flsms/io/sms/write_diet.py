"""Stomachs, age-length keys and the food web as the files of a multispecies run."""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flsms.io.sms.grid import END, Grid, array_text, numbers
from flsms.io.sms.par_names import species_order
from flsms.io.sms.read_diet import NO_SIZE_RANGE, SIZE_RANGE, STRUCTURE
from flsms.io.sms.run import FILLER
from flsms.io.sms.write_stocks import Files
from flsms.objects.assessment import Assessment
from flsms.objects.diet import OTHER_FOOD, SAMPLE, LengthKey, Stomachs

NO_LENGTH = 9999  # of other food
_GAP = 2
_NEVER_KEPT = 9  # types of entry
_ENTRY_FILES = {
    "stomcon_at_length.in": ("share", 0),
    "stomlen_at_length.in": ("prey_length", FILLER),
    "stomweight_at_length.in": ("prey_weight", FILLER),
    "n_haul_at_length.in": ("sample_size", FILLER),
    "stomtype_at_length.in": ("origin", 1),
    "stomnumber_at_length.in": ("prey_number", 0),
}


def tree_order(model: Assessment) -> np.ndarray:
    """The stomach entries in the order of SMS's files."""
    return _entries(model).index.to_numpy()


def _entries(model: Assessment) -> pd.DataFrame:
    """The entries in tree order, with SMS's numbers for areas and species. Prey keep their order within a sample."""
    assert model.stomachs is not None
    frame = model.stomachs.to_dataframe()
    species = {name: number for number, name in enumerate([OTHER_FOOD, *species_order(model)])}
    areas = {name: number for number, name in enumerate(model.stocks.area.values, 1)}
    frame = frame.assign(predator=frame.predator.map(species), prey=frame.prey.map(species), area=frame.area.map(areas))
    place = frame.groupby([*SAMPLE, "prey"], sort=False).ngroup().where(frame.prey > 0, -1)
    frame = frame.assign(place=place, prey_class=frame.prey_class.where(frame.prey > 0, 0))
    return frame.sort_values([*SAMPLE, "place", "prey_class"])


def stomach_files(grid: Grid) -> Files:
    frame = _without_gaps(grid, _entries(grid.model))
    frame = frame.reindex(columns=[*Stomachs.SLOTS])
    frame["prey_length"] = frame.prey_length.where(frame.prey > 0, NO_LENGTH)
    levels = [*SAMPLE, "prey"]
    label = frame.predator_min_length.fillna(frame.predator_length).to_numpy().astype(int)
    yield STRUCTURE, _tree_text(frame, levels, "prey_class", {"predator_class": label}) + END
    prey = _starts(frame, levels)
    samples = _starts(frame, SAMPLE)
    for file, (slot, filler) in _ENTRY_FILES.items():
        yield file, _values_text(Stomachs.SLOTS[slot].long_name, frame[slot].fillna(filler), prey) + END
    by_sample = frame.iloc[samples]
    predators = _starts(by_sample, SAMPLE[:-1])
    yield "stom_pred_length_at_sizecl.in", _values_text("predator length", by_sample.predator_length, predators) + END
    if grid.control.concentration != "estimated":
        yield (
            "stom_pred_dirchlet.in",
            _values_text("concentration", by_sample.concentration.fillna(-1), predators) + END,
        )
    if not by_sample.included.all():
        yield "incl_stom.in", _included(grid, by_sample)


def _without_gaps(grid: Grid, frame: pd.DataFrame) -> pd.DataFrame:
    """A prey's classes run from first to last in SMS, so gaps get empty entries that are never kept."""
    step = frame.prey_class.shift(-1) - frame.prey_class
    counts = step.where((frame.place.shift(-1) == frame.place) & (frame.prey > 0), 1).to_numpy().astype(int)
    frame = frame.iloc[np.repeat(np.arange(len(frame)), counts)].reset_index(drop=True)
    offset = np.arange(len(frame)) - np.repeat(np.cumsum(counts) - counts, counts)
    frame["prey_class"] += offset
    dropped = all(predator.min_share > 0 for predator in grid.control.predators.values())
    for slot, value in {"share": 0, "prey_number": 0, "origin": _GAP if dropped else _NEVER_KEPT}.items():
        if slot in frame:
            frame.loc[offset > 0, slot] = value
    return frame


def _starts(frame: pd.DataFrame, keys: Sequence[str]) -> np.ndarray:
    """The rows at which any of the keys changes."""
    return np.flatnonzero(np.r_[True, np.diff(frame[list(keys)].to_numpy(), axis=0).any(1)])


def _tree_text(frame: pd.DataFrame, levels: list[str], classes: str, extra: dict[str, np.ndarray]) -> str:
    """The linked tables of a frame that is sorted by `levels` and then by `classes`, without gaps in these."""
    starts = [_starts(frame, levels[: depth + 1]) for depth in range(len(levels))]
    lines = ["# number of rows in each table", numbers(map(len, starts))]
    for depth, (level, rows) in enumerate(zip(levels, starts, strict=True)):
        ends = np.r_[rows[1:], len(frame)]
        if level == levels[-1]:
            lines.append(f"# {level}, first and last length class")
            span = [frame[classes].to_numpy()[rows], frame[classes].to_numpy()[ends - 1]]
        else:
            lines.append(f"# {level}, first and last row of the next table")
            span = [np.searchsorted(starts[depth + 1], rows) + 1, np.searchsorted(starts[depth + 1], ends)]
        columns = [frame[level].to_numpy()[rows], *span, *([extra[level][rows]] if level in extra else [])]
        lines += map(numbers, np.column_stack(columns).tolist())
    return "\n".join([*lines, ""])


def _values_text(title: str, values: pd.Series, starts: np.ndarray) -> str:
    flat = values.tolist()
    return "\n".join([f"# {title}", *(numbers(flat[a:b]) for a, b in pairwise([*starts.tolist(), len(flat)])), ""])


def _included(grid: Grid, samples: pd.DataFrame) -> str:
    years, year = np.unique(samples.year, return_inverse=True)
    classes = range(samples.predator_class.min(), samples.predator_class.max() + 1)
    axes: dict[str, Any] = {"area": grid.areas, "predator": grid.predators, "season": grid.seasons}
    axes |= {"class": classes, "stomach year": years}
    values = np.zeros([len(labels) for labels in axes.values()])
    cells = (samples[["area", "predator", "season", "predator_class"]] - [1, 1, 1, classes[0]]).to_numpy()
    values[*cells.T, year] = samples.included
    return array_text("1: the sample is fitted", axes, values)


def key_text(grid: Grid, key: LengthKey, needed: Mapping[int, Collection[str]]) -> str:
    """A key that has at least the species `needed` in each year.

    Where it lacks one, that takes its latest key before the year, or else its first, as it does in a fit.
    """
    key_years = key.year.values if "year" in key.data.dims else np.array([min(needed)])
    written = np.array(sorted({*key_years.tolist(), *needed}))
    classes = np.arange(key.length_class.values[0], key.length_class.values[-1] + 1)
    species = [name for name in grid.species if name in key.species.values]
    axes: dict[str, Any] = {"year": key_years, "season": grid.seasons, "area": grid.areas, "species": species}
    axes |= {"age": key.age.values, "length_class": classes}
    given = np.array([grid.spread(key, slot, axes) for slot in ("proportion", "length")])
    # For an age that the species lacks, SMS would take numbers from beyond the end of its array.
    ages = key.age.values
    last = grid.by_species("max_age", species)[:, None]
    given = np.where(((ages >= grid.ages[0]) & (ages <= last))[..., None], given, np.nan)
    proportion, length = both = np.full((2, written.size, *given.shape[2:]), np.nan)
    both[:, np.isin(written, key_years)] = given
    for column, name in enumerate(species):
        keyed = np.flatnonzero((given[0, :, :, :, column] > 0).any((1, 2, 3, 4)))
        for row in np.flatnonzero([keyed.size and name in needed.get(year, ()) for year in written]):
            source = keyed[max(np.searchsorted(key_years[keyed], written[row], side="right") - 1, 0)]
            both[:, row, :, :, column] = given[:, source, :, :, column]
    known = ~np.isnan(proportion)
    spanned = np.logical_or.accumulate(known, -1) & np.logical_or.accumulate(known[..., ::-1], -1)[..., ::-1]
    numbered = {"area": np.arange(len(grid.areas)) + 1, "species": [grid.species.index(name) + 1 for name in species]}
    labels = axes | numbered | {"year": written}
    frame = pd.DataFrame({dim: np.array(labels[dim])[at] for dim, at in zip(axes, np.nonzero(spanned), strict=True)})
    levels = list(axes)[:-1]
    ages = _starts(frame, levels)
    return (
        _tree_text(frame, levels, "length_class", {})
        + _values_text("proportions", pd.Series(proportion[spanned]).fillna(0), ages)
        + _values_text("mean lengths", pd.Series(length[spanned]).fillna(FILLER), ages)
        + END
    )


def food_web_files(grid: Grid) -> Files:
    web = grid.model.food_web
    by_predator: dict[str, Any] = {"area": grid.areas, "predator": grid.predators}
    by_prey = {"season": grid.seasons, "prey": [OTHER_FOOD, *grid.species]}
    yield "other_food.in", array_text("biomass of other food", by_predator, grid.spread(web, "other_food", by_predator))
    overlap = np.nan_to_num(grid.spread(web, "overlap", by_predator | by_prey), nan=1)
    group = np.nan_to_num(grid.spread(web, "overlap_group", by_predator | by_prey))
    if ((group > 0) & (overlap != 1)).any():
        grid.refusals.append("overlap is not 1 where overlap_group makes it a parameter")
    codes = np.where(group > 0, -group, overlap)
    yield "season_overlap.in", array_text("overlap; -k is parameter k", by_predator | by_prey, codes)
    if web and "yearly_overlap" in web:
        axes = by_predator | {"year": grid.years} | by_prey
        yield "overlap.in", array_text("overlap by year", axes, grid.spread(web, "yearly_overlap", axes), filler=1)
    if len(grid.areas) > 1:
        axes = {"predator": grid.predators, "area": grid.areas}
        present = grid.spread(web, "present", axes)
        yield "predator_area_presence.in", array_text("1: it feeds in the area", axes, present, filler=1)
    if any(predator.size_selection == "confined" for predator in grid.control.predators.values()):
        yield "pred_prey_size_range_param.in", _size_ranges(grid)


def _size_ranges(grid: Grid) -> str:
    """SMS cannot estimate the limits, so those that a fit would take from the stomachs are written too."""
    from flsms.model.predation.size_range import size_limits  # loads numba, which most folders do without

    model = grid.model
    labels = {"limit": list(SIZE_RANGE), "predator": list(model.control.predators), "prey": list(model.stocks.names)}
    axes: dict[str, Any] = labels | {"predator": grid.predators, "prey": grid.stocks}
    lines = xr.DataArray(size_limits(model), labels).sel(axes).values
    return array_text("limits of the log size ratio", axes, lines, filler=NO_SIZE_RANGE)
