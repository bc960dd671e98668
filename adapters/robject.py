"""RObject, the neutral form of an R object, and its counterparts among Python's plain values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flsms.objects.errors import InputError


@dataclass
class RObject:
    """What R stores: a value and its attributes, which for an S4 object are the slots.

    `value` is a flat array for an atomic vector (text has dtype object, with None for NA; other NAs are NaN),
    a list for a list, and None for anything else. R's NULL is None in place of an RObject.
    """

    value: "np.ndarray | list[RObject | None] | None" = None
    attributes: "dict[str, RObject]" = field(default_factory=dict)
    s4: bool = False

    @property
    def kind(self) -> str:
        """The first class, or "" if there is none."""
        return str(next(iter(self.items_of("class")), ""))

    def items_of(self, attribute: str) -> list[Any]:
        """The elements of an attribute; none if it is absent."""
        found = self.attributes.get(attribute)
        return [] if found is None else found.items()

    def items(self) -> list[Any]:
        return self.value.tolist() if isinstance(self.value, np.ndarray) else list(self.value or ())

    def named(self) -> dict[str, Any]:
        """The elements of a list or vector that has names."""
        return dict(zip(self.items_of("names"), self.items(), strict=False))


def vector(values: Any, **attributes: RObject) -> RObject:
    """An atomic vector, filled in R's order."""
    flat = np.asarray(values).ravel(order="F")
    return RObject(flat if flat.dtype.kind in "bfiu" else text(flat).value, attributes)


def text(values: Any) -> RObject:
    values = [values] if isinstance(values, str) else values
    return RObject(np.array([None if pd.isna(value) else str(value) for value in values], dtype=object))


def named_vector(values: Mapping[str, float]) -> RObject:
    return vector(np.array(list(values.values()), dtype=float), names=text(values))


def named_list(members: Mapping[str, RObject | None], kind: str | None = None) -> RObject:
    return RObject(list(members.values()), {"names": text(members)} | ({"class": text(kind)} if kind else {}))


def s4(kind: str, slots: Mapping[str, RObject], value: Any = None) -> RObject:
    """An object of one of FLCore's classes, or of one that the SMS scripts define in the workspace."""
    package = ".GlobalEnv" if kind in ("FLStockMulti", "FLIndex.SMS", "FLSMS.control") else "FLCore"
    return RObject(value, {**slots, "class": vector([kind], package=text(package))}, s4=True)


def array(values: Any, labels: Mapping[str, Any]) -> RObject:
    """An array with named dimnames."""
    dimnames = named_list({dim: text(names) for dim, names in labels.items()})
    return vector(values, dim=vector(np.shape(values)), dimnames=dimnames)


def array_from_r(source: RObject) -> xr.DataArray:
    """An array with its dimnames as labels. Labels that are all whole numbers become integers."""
    shape = source.items_of("dim")
    dimnames = source.attributes.get("dimnames", RObject([None] * len(shape)))
    names = dimnames.items_of("names") or [""] * len(shape)
    dims = [name or f"dim_{axis}" for axis, name in enumerate(names)]
    coords = {dim: _labels(labels.items()) for dim, labels in zip(dims, dimnames.items(), strict=True) if labels}
    return xr.DataArray(np.reshape(np.asarray(source.value), shape, order="F"), coords, dims)


def array_to_r(values: xr.DataArray) -> RObject:
    if not values.dims:
        return vector(values.values)
    return array(values.values, {str(dim): labels_of(values, str(dim)) for dim in values.dims})


def labels_of(values: xr.DataArray | xr.Dataset, dim: str) -> list[Any]:
    """The labels of a dimension or scalar coordinate. R counts from 1 where there are none."""
    return np.atleast_1d(values[dim].values).tolist() if dim in values.coords else [*range(1, values.sizes[dim] + 1)]


def _labels(names: list[str | None]) -> np.ndarray:
    try:
        numbers = [int(name or "") for name in names]
    except ValueError:
        return np.array(names, dtype=object)
    return np.array(numbers) if list(map(str, numbers)) == names else np.array(names, dtype=object)


def frame_from_r(source: RObject) -> pd.DataFrame:
    columns = {}
    for name, column in zip(source.items_of("names"), source.items(), strict=True):
        if not isinstance(column.value, np.ndarray) or "dim" in column.attributes:
            raise InputError(f"column {name} of a data frame is not a plain vector")
        columns[name] = atomic_from_r(column)
    return pd.DataFrame(columns)


def atomic_from_r(source: RObject) -> np.ndarray:
    """A vector's values; a factor's as text."""
    if "levels" not in source.attributes:
        return np.asarray(source.value)
    levels = np.array([None, *source.items_of("levels")], dtype=object)
    return levels[np.nan_to_num(np.asarray(source.value)).astype(int)]


def frame_to_r(frame: pd.DataFrame) -> RObject:
    frame = frame.reset_index(drop=frame.index.names == [None])
    result = named_list({str(name): vector(column.to_numpy()) for name, column in frame.items()}, "data.frame")
    result.attributes["row.names"] = vector(np.arange(1, len(frame) + 1))
    return result
