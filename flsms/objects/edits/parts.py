"""What the edits share: the new data that they take, and the model that they return."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from flsms.objects.assessment import Assessment
from flsms.objects.control import Control
from flsms.objects.diet import FoodWeb, LengthKey, Stomachs
from flsms.objects.edits.options import rederived
from flsms.objects.errors import InputError
from flsms.objects.index import FLIndex
from flsms.objects.labelled import Labelled
from flsms.objects.notices import Serious
from flsms.objects.stock import FLStock, Predators

AnyAssessment = TypeVar("AnyAssessment", bound=Assessment)
PARTS = tuple(part.name for part in fields(Assessment) if part.name != "name")
KEYS = ("stomach_key", "length_key")
_PART_OF = {
    FLStock: "stocks",
    FLIndex: "indices",
    Predators: "predators",
    Stomachs: "stomachs",
    FoodWeb: "food_web",
    LengthKey: "stomach_key",
    Control: "control",
}


@dataclass
class NewData:
    """The objects that an edit was given, by the part of a model that each belongs to."""

    parts: dict[str, list[Any]] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    def take(self, part: str) -> list[Any]:
        return self.parts.pop(part, [])

    def unused(self) -> list[str]:
        """A notice for what no one has taken."""
        return [f"not used: the {', '.join(self.parts)} of the new data"] * bool(self.parts)


def new_data(sources: Iterable[Any]) -> NewData:
    found = NewData()
    for part, value in _flattened(list(sources), ""):
        if part == "notices":
            found.notices += value
        else:
            found.parts.setdefault(part, []).append(value)
    return found


def _flattened(source: Any, part: str) -> Iterator[tuple[str, Any]]:
    if source is None or part == "name":
        return
    if part == "notices":
        yield part, list(source)
    elif isinstance(source, str | os.PathLike):
        yield from _flattened(_read(source), part)
    elif isinstance(source, Assessment):
        yield from _flattened({name: getattr(source, name) for name in PARTS}, "")
    elif type(source) in _PART_OF:
        yield part if part in KEYS else _PART_OF[type(source)], source
    elif isinstance(source, Mapping):
        for name, member in source.items():
            named = member.assign(name=name) if isinstance(member, FLIndex) and name != "indices" else member
            yield from _flattened(named, name)
    elif isinstance(source, list | tuple):
        for member in source:
            yield from _flattened(member, part)
    else:
        raise InputError(
            f"new data cannot be a {type(source).__name__}; give the path of tables, or parts of a model, "
            "such as FLStock.from_dataframe(table)"
        )


def _read(path: str | os.PathLike[str]) -> Any:
    from flsms.io.workbook import read_parts

    return read_parts(path)


def edited(model: AnyAssessment, verb: str, notices: Iterable[str], **parts: Any) -> AnyAssessment:
    """The model with these parts, and with the edit's notices after those that it had."""
    new = model.replace(**parts)
    said = [*notices, *rederived(model.control, new.control)]
    named = [(Serious if isinstance(text, Serious) else str)(f"{verb}: {text}") for text in dict.fromkeys(said)]
    vars(new)["_notices"] = (*model.notices, *named)
    return new


def rebuilt(part: Labelled, slots: Mapping[str, xr.DataArray], **labels: Any) -> Any:
    """A part like this one, with some slots replaced. `labels` are those that it has now."""
    data = part.data.drop_vars(list(slots), errors="ignore").reindex(labels)
    return type(part)(data, **slots)


def with_dims(values: xr.DataArray, labels: Mapping[Any, Any]) -> xr.DataArray:
    """A slot that is spelt out along those of these dimensions that it was constant along."""
    return values.expand_dims({dim: np.asarray(index) for dim, index in labels.items() if dim not in values.dims})


def as_names(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def flat_names(names: Iterable[str | Iterable[str]], what: str) -> list[str]:
    """Names given one by one or in a list, each once."""
    found = list(dict.fromkeys(name for member in names for name in as_names(member)))
    if not found:
        raise InputError(f"name at least one {what}")
    return found


def not_one_of(what: str, name: str, known: Iterable[Any]) -> str:
    return f"there is no {what} {name!r}; the model has {', '.join(map(str, known)) or 'none'}"
