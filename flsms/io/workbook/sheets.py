"""A model as sheets: one for each set of dimensions that the slots of a part have."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from flsms.io.workbook.explanations import NOTES, TITLES, meaning
from flsms.io.workbook.layout import ARRAYS, FORMAT, SCHEMAS
from flsms.io.workbook.options import option_rows
from flsms.objects import Assessment, FLIndex, InputError
from flsms.objects.index import ATTRIBUTES
from flsms.objects.labels import DIMS, NAMED_DIMS
from flsms.objects.sheets.headings import UNITS

_LONGEST_NAME = 31  # that Excel takes for a sheet
# Rows run through the ages of a season, and then through the seasons of a year.
_LATE = ("age", "length_class", "iter")
_ORDER = (*(dim for dim in DIMS if dim not in _LATE), *_LATE)


class Sheet(NamedTuple):
    name: str
    title: str
    frame: pd.DataFrame  # its headings have units
    meanings: list[str]


def model_sheets(model: Assessment) -> list[Sheet]:
    surveys = {name: _without_derived_index(index) for name, index in model.indices.items()}
    arrays = {part: getattr(model, part).data for part in ARRAYS if getattr(model, part)}
    frames = {"about": [_about(model)], "options": [option_rows(model.control)]}
    frames |= {part: _array_frames(data) for part, data in arrays.items()}
    frames |= {"surveys": _survey_frames(surveys)} if surveys else {}
    held = [(part, "", data) for part, data in arrays.items()] + [("surveys", *item) for item in surveys.items()]
    if model.stomachs:
        frames["stomachs"] = [model.stomachs.to_dataframe()]
        held.append(("stomachs", "", model.stomachs.data))
    attributes = pd.DataFrame(
        [row for item in held for row in _attributes(*item)], columns=[*SCHEMAS["attributes"].slots]
    )
    frames |= {"attributes": [attributes]} if len(attributes) else {}
    own_units = {(row.part, row.slot) for row in attributes.itertuples() if row.attribute == "units"}
    return [sheet for part in SCHEMAS for sheet in _named(part, frames.get(part, []), own_units)]


def _about(model: Assessment) -> pd.DataFrame:
    rows = [("format", FORMAT), ("name", model.name), *(("note", note) for note in NOTES)]
    rows += [("warning" if notice in model.warnings else "notice", str(notice)) for notice in model.notices]
    return pd.DataFrame(rows, columns=["item", "value"], dtype=object)


def _named(part: str, frames: Sequence[pd.DataFrame], own_units: set[tuple[Any, Any]]) -> Iterator[Sheet]:
    """The first table of a part has its name, and the others add their dimensions or else their first slot."""
    slots = SCHEMAS[part].slots
    for number, frame in enumerate(frames):
        dims = [dim for dim in SCHEMAS[part].labels if dim in frame and dim != "survey"]
        name = part if number == 0 else f"{part}_by_{'_'.join(dims)}" if dims else f"{part}_constants"
        if len(name) > _LONGEST_NAME:
            name = f"{part}_{next(column for column in frame if column in slots)}"[:_LONGEST_NAME]
        units = {
            column: slots[column].units
            for column in frame.columns
            if column in slots and (part, column) not in own_units
        }
        headings = {column: f"{column} [{UNITS[unit][0]}]" for column, unit in units.items() if unit in UNITS}
        meanings = [meaning(part, column) for column in frame.columns]
        yield Sheet(name, TITLES.get(part, part), frame.rename(columns=headings), meanings)


def _by_dims(data: xr.Dataset) -> dict[tuple[str, ...], pd.DataFrame]:
    """A frame for each set of dimensions, the largest first."""
    groups: dict[tuple[str, ...], list[Any]] = {}
    for name, values in data.data_vars.items():
        groups.setdefault(tuple(dim for dim in _ORDER if dim in values.dims), []).append(name)
    return {dims: _frame(data[groups[dims]], dims) for dims in sorted(groups, key=len, reverse=True)}


def _frame(data: xr.Dataset, dims: Sequence[str]) -> pd.DataFrame:
    if not dims:
        return pd.DataFrame({name: [values.item()] for name, values in data.items()})
    return data.to_dataframe(dims).reset_index()


def _array_frames(data: xr.Dataset) -> list[pd.DataFrame]:
    """Cells that do not exist get no row. Labels that would thus be lost, or lose their order, get a sheet."""
    frames = {dims: _filled_rows(frame, len(dims)) for dims, frame in _by_dims(data).items()}
    for dim, labels in data.indexes.items():
        shown = [frames[dims][dim] for dims in sorted(frames, key=len) if dim in dims]
        if dim == "area" and not shown and list(labels) == ["all"] and "min_age" in data:
            continue  # the default of a stock
        if not shown or not _gives_labels(shown, labels, str(dim)):
            frames[(str(dim),)] = _by_dims(data).get((str(dim),), labels.to_frame(index=False))
    return list(frames.values())


def _filled_rows(frame: pd.DataFrame, labels: int) -> pd.DataFrame:
    filled = frame.iloc[:, labels:].notna().any(axis=1)
    return frame[filled] if filled.any() else frame.iloc[:1]


def _gives_labels(columns: Sequence[pd.Series], labels: pd.Index, dim: str) -> bool:
    """Whether a reader finds these labels. The order of names must not hang on that of the files in a folder."""
    if dim not in NAMED_DIMS:
        return set(np.concatenate(columns)) == set(labels)
    return all(list(column.unique()) == list(labels) for column in columns[:2]) or list(columns[0]) == list(labels)


def _without_derived_index(index: FLIndex) -> xr.Dataset:
    """An index that is the catch over the effort is left out, so that an edit of those takes effect."""
    source = index.data.drop_vars("index")
    try:
        return source if "catch_n" in index and FLIndex(source) == index else index.data
    except InputError:
        return index.data


def _survey_frames(surveys: Mapping[str, xr.Dataset]) -> list[pd.DataFrame]:
    described = [{"survey": name} | data.attrs for name, data in surveys.items()]
    columns = ["survey", *(name for name in ATTRIBUTES if name != "name")]
    groups: dict[tuple[str, ...], list[pd.DataFrame]] = {}
    for name, data in surveys.items():
        for dims, frame in _by_dims(data).items():
            frame.insert(0, "survey", name)
            groups.setdefault(dims, []).append(frame)
    return [pd.DataFrame(described, columns=columns, dtype=object), *map(pd.concat, groups.values())]


def _attributes(part: str, survey: str, data: xr.Dataset) -> Iterator[tuple[str, ...]]:
    """Remarks that travel with the data, such as the units and descriptions that came from FLR."""
    found = [("", key, value) for key, value in data.attrs.items() if not (survey and key in ATTRIBUTES)]
    for name, values in data.data_vars.items():
        slot = SCHEMAS[part].slots[str(name)]
        usual = {"units": slot.units, "long_name": slot.long_name}
        found += [(str(name), k, v) for k, v in values.attrs.items() if not (isinstance(v, str) and usual.get(k) == v)]
    for slot_name, key, value in found:
        yield part, survey, slot_name, key, json.dumps([value], default=lambda v: v.tolist(), ensure_ascii=False)
