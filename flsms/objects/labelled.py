"""The immutable, checked wrapper around an xarray Dataset that the input classes share."""

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from itertools import combinations
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr

from flsms.objects import notebook
from flsms.objects.errors import InputError, raise_problems
from flsms.objects.labels import DIMS, NAMED_DIMS, WHOLE_DIMS, as_index, cast, tidy, tidy_table, with_labels
from flsms.objects.sheets.frames import frame_grid, frame_table, table_slots
from flsms.objects.sheets.headings import Schema
from flsms.objects.slots import Slot, with_slots_listed

# What other programs write for a missing value.
MISSING_CODES = (-1, -9, -99, -999, -9999)


def name_cell(values: xr.DataArray, at: tuple[int, ...]) -> str:
    """One cell in words, such as "Sprat, age 1, year 1998"."""
    labels = ((str(dim), values[dim].values[i]) for dim, i in zip(values.dims, at, strict=True))
    return ", ".join(str(label) if dim == "species" else f"{dim} {label}" for dim, label in labels)


def name_cells(mask: xr.DataArray, most: int = 3) -> str:
    """The first cells where `mask` holds, and how many more there are."""
    cells = np.argwhere(np.atleast_1d(mask.values))
    if not mask.dims:
        return "every cell"
    named = "; ".join(name_cell(mask, tuple(at)) for at in cells[:most])
    return named + (f" and {len(cells) - most} more" if len(cells) > most else "")


def read_only(data: xr.Dataset) -> xr.Dataset:
    """`data`, with its arrays locked against writing."""
    for variable in data.data_vars.values():
        variable.values.flags.writeable = False
    return data


def describe_labels(data: xr.Dataset) -> list[str]:
    """A line for each dimension, for a repr."""
    lines = []
    for dim in (dim for dim in DIMS if dim in data.indexes):
        labels = data.indexes[dim]
        ranged = dim not in NAMED_DIMS and len(labels) > 1
        text = f"{labels[0]}-{labels[-1]}" if ranged else ", ".join(map(str, labels))
        lines.append(f"  {dim}: {text}")
    return lines


class Labelled:
    """Named slots on labelled dimensions. A slot without a dimension is constant along it.

    A slot is a DataArray, a number, a `(dims, array)` pair, or a bare array whose axes follow `coords`.
    DataArrays are aligned by their labels, and any gap that leaves is NaN.
    """

    SLOTS: ClassVar[Mapping[str, Slot]]
    _REQUIRED: ClassVar[tuple[str, ...]] = ()
    _data: xr.Dataset

    def __init_subclass__(cls) -> None:
        if cls.__doc__ and "SLOTS" in vars(cls):
            cls.__doc__ = with_slots_listed(cls.__doc__, cls.SLOTS, cls._REQUIRED)

    def __init__(
        self, data: xr.Dataset | None = None, *, coords: Mapping[str, Any] | None = None, **slots: Any
    ) -> None:
        given: dict[Any, Any] = {**({} if data is None else dict(data.data_vars)), **slots}
        labels: dict[Any, Any] = {**({} if data is None else dict(data.indexes)), **(coords or {})}
        # A saved model's options and results refer to the names in its Dataset as they are spelt there.
        kept = set() if data is None else {name for dim in NAMED_DIMS for name in data.indexes.get(dim, ())}
        merged = self._merge({str(k): v for k, v in given.items() if v is not None}, labels, kept)
        merged.attrs = {} if data is None else dict(data.attrs)
        checked = self._typed(self._complete(merged))
        raise_problems(self._out_of_range(checked))
        raise_problems(self._problems(checked))
        object.__setattr__(self, "_data", read_only(checked))

    def _complete(self, data: xr.Dataset) -> xr.Dataset:
        """Add the labels and slots that have defaults."""
        return data

    def _problems(self, data: xr.Dataset) -> Iterator[str]:
        """Faults beyond those of single values."""
        return iter(())

    def _merge(self, slots: dict[str, Any], coords: Mapping[Any, Any], kept: Collection[str]) -> xr.Dataset:
        kind = type(self).__name__
        raise_problems(
            f"{kind} has no slot {name!r}; it has {', '.join(self.SLOTS)}" for name in slots if name not in self.SLOTS
        )
        labels = {str(dim): as_index(str(dim), values, kept) for dim, values in coords.items()}
        arrays = {name: self._array(name, value, labels, kept) for name, value in slots.items()}
        for _, slot_labels in arrays.values():
            for dim, index in slot_labels.items():
                known = labels.setdefault(str(dim), index)
                if not known.equals(index):
                    labels[str(dim)] = known.append(index.difference(known, sort=False))
        labels = {d: index.sort_values() if d in WHOLE_DIMS else index for d, index in labels.items()}
        return xr.Dataset({name: _aligned(*a, labels) for name, a in arrays.items()}, coords=labels)

    def _array(
        self, name: str, value: Any, coords: Mapping[str, pd.Index], kept: Collection[str]
    ) -> tuple[xr.Variable, dict[str, pd.Index]]:
        allowed = self.SLOTS[name].dims
        if isinstance(value, pd.DataFrame) and {value.index.name, value.columns.name} <= set(allowed):
            value = xr.DataArray(value)
        if isinstance(value, pd.Series):
            value = _series_array(value)
        if not isinstance(value, xr.DataArray):
            value = _label_array(name, value, allowed, coords)
        if "species" in value.coords and "species" not in value.dims and "species" not in coords:
            value = value.expand_dims("species")
        for dim in value.dims:
            if dim not in allowed:
                raise InputError(f"{name} cannot vary by {dim}; its dimensions are {', '.join(allowed)}")
        labels = {str(dim): _labels_of(name, value, str(dim), coords, kept) for dim in value.dims}
        variable = value.variable.transpose(*(dim for dim in DIMS if dim in value.dims))
        return variable, {dim: index for dim, index in labels.items() if index is not None}

    def _typed(self, data: xr.Dataset) -> xr.Dataset:
        """A private copy, each slot with its type, name and units."""
        variables = {}
        for name, slot in self.SLOTS.items():
            if name in data.data_vars:
                old = data.variables[name]
                attrs = {"units": slot.units} if slot.units else {}
                attrs |= {**old.attrs, "long_name": slot.long_name}
                variables[name] = xr.Variable(old.dims, cast(name, old.values, slot.dtype), attrs)
        return xr.Dataset(variables, coords=dict(data.indexes), attrs=data.attrs)

    def _out_of_range(self, data: xr.Dataset) -> Iterator[str]:
        for name in map(str, data.data_vars):
            slot = self.SLOTS[name]
            values = data.variables[name].values
            if slot.dtype not in (float, int):
                continue
            for fault, mask, hint in range_faults(slot, values):
                where = self._name_cells(data, data[name].copy(data=mask))
                yield f"{name} ({slot.long_name}) {fault} at {where}{hint}"

    def _name_cells(self, data: xr.Dataset, mask: xr.DataArray) -> str:
        return name_cells(mask)

    @classmethod
    def from_dataframe(cls, frame: pd.DataFrame, **slots: Any) -> Self:
        """Build the object from a tidy table.

        Parameters
        ----------
        frame : DataFrame
            It has a column for each dimension, and one for each slot. It is read as `flsms.read_tables` reads a
            sheet, so it may have headings in any case, a title, empty rows, remarks and decimal commas.
        **slots
            Further slots, as the constructor takes them.

        Returns
        -------
        Self
        """
        table = frame_table(frame_grid(frame), Schema(DIMS, cls.SLOTS), cls.__name__)
        return cls(None, coords=None, **(table_slots(table, cls.SLOTS) | slots))

    @property
    def data(self) -> xr.Dataset:
        """All slots, as a Dataset with read-only arrays."""
        return self._data.copy()

    @cached_property
    def _indexes(self) -> Mapping[Any, pd.Index]:
        return dict(self._data.indexes)

    def to_dataframe(self) -> pd.DataFrame:
        """Return the slots as a tidy table.

        Returns
        -------
        DataFrame
            It has a row for each combination of labels, and a column for each dimension and slot.
        """
        return self._data.to_dataframe([dim for dim in DIMS if dim in self._data.dims]).reset_index()

    def assign(self, **slots: Any) -> Self:
        """Return a checked copy with these slots replaced.

        Parameters
        ----------
        **slots
            The new values, as the constructor takes them. `None` removes a slot.

        Returns
        -------
        Self
        """
        return type(self)(self._data, **slots)

    def sel(self, **labels: Any) -> Self:
        """Return a copy with these labels alone.

        Parameters
        ----------
        **labels
            For each dimension, a label, a list or a slice, as in `sel(species="Sprat")`. A single label keeps its
            dimension.

        Returns
        -------
        Self
        """
        kept = {dim: [label] if np.isscalar(label) else label for dim, label in labels.items()}
        try:
            return type(self)(self._cut(self._data.sel(kept)))
        except KeyError as error:
            raise InputError(f"{type(self).__name__} has no {labels}") from error

    def _cut(self, data: xr.Dataset) -> xr.Dataset:
        """Make a selection consistent."""
        return data

    def window(self, start: int | None = None, end: int | None = None) -> Self:
        """Return a copy with the years `start` to `end`. Years beyond the data are NaN, as in FLR.

        Parameters
        ----------
        start, end : int, optional
            The first and last year. By default they stay as they are.

        Returns
        -------
        Self
        """
        years = self._data.indexes["year"]
        start = years[0] if start is None else start
        end = years[-1] if end is None else end
        if start > end:
            raise InputError(f"the window starts in {start}, after its end in {end}")
        return type(self)(self._data.reindex(year=np.arange(start, end + 1)))

    def __getattr__(self, name: str) -> xr.DataArray:
        if not name.startswith("_") and name in self._data.variables:
            return self._data[name].copy(deep=False)
        raise AttributeError(f"this {type(self).__name__} has no {name!r}")

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; use .assign({name}=...)")

    def __setstate__(self, state: dict[str, Any]) -> None:
        object.__setattr__(self, "_data", read_only(state["_data"]))

    def __contains__(self, name: str) -> bool:
        return name in self._data.data_vars

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *map(str, self._data.variables)]

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._data.identical(other._data)

    def __repr__(self) -> str:
        slots = [
            f"    {name:<18}({', '.join(map(str, values.dims))}) {values.attrs.get('units', '')}".rstrip()
            for name, values in self._data.data_vars.items()
        ]
        return "\n".join([f"<flsms.{type(self).__name__}>", *describe_labels(self._data), "  slots:", *slots])

    def _repr_html_(self) -> str:
        return notebook.card(type(self).__name__, self._title(), self._data._repr_html_())

    def _title(self) -> str:
        """What follows the name of the class in a display."""
        return ""


def raw(part: Labelled, name: str) -> tuple[xr.Variable, Mapping[Any, pd.Index]]:
    """A slot or dimension, and the labels of all dimensions, without the cost of making a DataArray."""
    return part._data.variables[name], part._indexes


def range_faults(slot: Slot, values: np.ndarray) -> Iterator[tuple[str, np.ndarray, str]]:
    """Each way in which values are out of range: what is wrong, where, and the likely reason."""
    for fault, mask in (
        ("is infinite", np.isinf(values)),
        ("is negative" if slot.lower == 0 else f"is below {slot.lower:g}", values < slot.lower),
        (f"is above {slot.upper:g}", values > slot.upper),
    ):
        if mask.any():
            yield fault, mask, _hint(slot, values, mask)


def _hint(slot: Slot, values: np.ndarray, faulty: np.ndarray) -> str:
    """The likely reason for values that are out of range."""
    if np.isin(values[faulty], MISSING_CODES).all():
        return "; a missing value is NaN, not a code"
    if slot.upper < 2 < values[faulty].max() <= 100.1:
        return "; it looks like per cent, and must be a share of 1"
    return ""


def _indexed(frame: pd.DataFrame, dims: list[str]) -> pd.DataFrame:
    """A table indexed by its labels. xarray would put a row with a blank label in another row's place."""
    frame = with_labels(frame, dims)
    repeated = frame.loc[frame.duplicated(dims), dims]
    if len(repeated):
        raise InputError(f"the table has more than one row for {repeated.iloc[0].to_dict()}")
    return frame.set_index(dims)


def _series_array(series: pd.Series) -> xr.DataArray:
    if series.index.nlevels == 1:
        return series.to_xarray()
    dims = [tidy(name) for name in series.index.names]
    return _indexed(tidy_table(series.rename("value").reset_index()), dims)["value"].to_xarray()


def _labels_of(
    name: str, array: xr.DataArray, dim: str, coords: Mapping[str, pd.Index], kept: Collection[str]
) -> pd.Index | None:
    if dim in array.indexes:
        return as_index(dim, array.indexes[dim], kept)
    if dim in coords:
        _check_size(name, dim, array.sizes[dim], coords)
        return coords[dim]
    if dim in ("entry", "iter"):
        return None
    raise InputError(f"{name} has no labels for {dim}")


def _check_size(name: str, dim: str, size: int, coords: Mapping[str, pd.Index]) -> None:
    if dim in coords and len(coords[dim]) != size:
        raise InputError(f"{name} has {size} values along {dim}, but there are {len(coords[dim])} labels")


def _label_array(name: str, value: Any, allowed: tuple[str, ...], coords: Mapping[str, pd.Index]) -> xr.DataArray:
    if isinstance(value, Mapping):
        return xr.DataArray(list(value.values()), coords={allowed[0]: list(value)})
    if isinstance(value, tuple) and len(value) == 2 and np.ndim(value[1]) > 0:
        dims = [value[0]] if isinstance(value[0], str) else list(value[0])
        values = _plain(value[1])
    else:
        values = _plain(value)
        dims = [dim for dim in coords if dim in allowed] if values.ndim else []
        if len(dims) > values.ndim:
            dims = _axes({dim: len(coords[dim]) for dim in dims}, values.shape)
        if allowed == ("entry",) and values.ndim:
            dims = ["entry"]
    if len(dims) != values.ndim:
        raise InputError(f"{name} has shape {values.shape}, which does not match the dimensions {dims}")
    return xr.DataArray(values, dims=dims)


def _plain(value: Any) -> np.ndarray:
    """An array in which masked cells are NaN, not the numbers under the mask."""
    return value.astype(float).filled(np.nan) if np.ma.is_masked(value) else np.asarray(value)


def _axes(sizes: Mapping[str, int], shape: tuple[int, ...]) -> list[str]:
    """The dimensions of an array that leaves out some of those with one label. Age and year are left out last."""
    long = [dim for dim, size in sizes.items() if size > 1]
    choices = [dims for dims in combinations(sizes, len(shape)) if set(long) <= set(dims)]

    def merit(dims: tuple[str, ...]) -> tuple[bool, bool, bool]:
        return tuple(sizes[dim] for dim in dims) == shape, "age" in dims, "year" in dims

    return list(max(choices, key=merit)) if choices else long


def _aligned(variable: xr.Variable, slot_labels: Mapping[str, pd.Index], labels: Mapping[str, pd.Index]) -> xr.Variable:
    moved = {dim: labels[dim] for dim, index in slot_labels.items() if not index.equals(labels[dim])}
    return xr.DataArray(variable, coords=slot_labels).reindex(moved).variable if moved else variable
