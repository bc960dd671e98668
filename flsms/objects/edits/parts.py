"""What the edits share: handling the parts of a model, and the model that they return."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from flsms.objects.assessment import Assessment
from flsms.objects.edits.options import rederived
from flsms.objects.errors import InputError
from flsms.objects.labelled import Labelled
from flsms.objects.notices import Serious

AnyAssessment = TypeVar("AnyAssessment", bound=Assessment)
PARTS = tuple(part.name for part in fields(Assessment) if part.name != "name")
KEYS = ("stomach_key", "length_key")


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
    return type(part)(data, coords=None, **slots)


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
