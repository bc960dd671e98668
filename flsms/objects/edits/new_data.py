"""The new data that an edit is given, be they tables or parts of a model."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr

from flsms.objects.assessment import Assessment
from flsms.objects.control import ENTRIES, Control
from flsms.objects.diet import FoodWeb, LengthKey, Stomachs
from flsms.objects.edits.options import set_by_user
from flsms.objects.edits.parts import KEYS, PARTS
from flsms.objects.errors import InputError
from flsms.objects.index import FLIndex
from flsms.objects.labelled import Labelled
from flsms.objects.stock import FLStock, Predators

_PART_OF = {
    FLStock: "stocks",
    FLIndex: "indices",
    Predators: "predators",
    Stomachs: "stomachs",
    FoodWeb: "food_web",
    LengthKey: "stomach_key",
}


class NewData:
    """Datasets by the part of a model that they belong to. An edit takes what it has a use for."""

    def __init__(self, model: Assessment, sources: Iterable[Any]) -> None:
        self.notices: list[str] = []
        self._model = model
        self._parts: dict[str, list[xr.Dataset]] = {}
        self._options: dict[tuple[str, ...], Any] = {}
        self._add(list(sources), "")

    def take(self, part: str) -> list[xr.Dataset]:
        return self._parts.pop(part, [])

    def take_options(self, part: str, name: str) -> dict[str, Any]:
        return self._options.pop((part, name), {})

    def unused(self) -> list[str]:
        """A notice of what was not taken."""
        left = [*self._parts, *["options"] * any(self._options.values())]
        return [f"not used: the {', '.join(left).replace('indices', 'surveys')} of the new data"] * bool(left)

    def _add(self, source: Any, part: str) -> None:
        if isinstance(source, str | os.PathLike):
            self._read(source)
        elif isinstance(source, Assessment):
            self._add({name: getattr(source, name) for name in PARTS}, "")
        elif isinstance(source, Control):
            entries = {part: {name: set_by_user(e) for name, e in getattr(source, part).items()} for part in ENTRIES}
            self._add_options(dict(source.__repr_args__()) | entries)
        elif type(source) in _PART_OF:
            self._parts.setdefault(part if part in KEYS else _PART_OF[type(source)], []).append(_as_given(source))
        elif isinstance(source, Mapping) and not isinstance(source, xr.Dataset):
            for name, member in source.items():
                self._add(
                    member.assign(name=name) if isinstance(member, FLIndex) and name not in PARTS else member, name
                )
        elif isinstance(source, list | tuple):
            for member in source:
                self._add(member, part)
        elif source is not None:
            raise InputError(
                f"new data cannot be a {type(source).__name__}; give the path of tables, or parts of a model, "
                "such as FLStock.from_dataframe(table)"
            )

    def _read(self, path: str | os.PathLike[str]) -> None:
        from flsms.io.workbook import read_parts

        found = read_parts(path, self._model)
        for part, data in [*found.arrays.items(), *(("indices", survey) for survey in found.surveys.values())]:
            self._parts.setdefault(part, []).append(data)
        if found.stomachs is not None:
            self._add(Stomachs.from_dataframe(found.stomachs), "")
        self._add_options(found.options)
        self.notices += found.notices

    def _add_options(self, options: Mapping[str, Any]) -> None:
        for part, value in options.items():
            if part in ENTRIES:
                self._options |= {(part, name): dict(entry) for name, entry in value.items()}
            else:
                self._options[part,] = {part: value}


def _as_given(part: Labelled) -> xr.Dataset:
    """The slots of a part, less the constants that it would get by default."""
    data = part.data
    if not isinstance(part, FLStock | Predators):
        return data
    constants = [str(name) for name in data.data_vars if "year" not in part.SLOTS[str(name)].dims]
    defaults = type(part)(data.drop_vars(constants)).data
    same = [name for name in constants if name in defaults and defaults[name].equals(data[name])]
    # The default ages of mean F follow from the first and last age.
    return data.drop_vars(same if {"min_age", "max_age"} <= set(same) else [])
