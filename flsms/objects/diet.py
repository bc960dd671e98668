"""What predators eat: stomach contents, the food web's constants, and age-length keys."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr

from flsms.objects.errors import InputError, raise_problems
from flsms.objects.labelled import Labelled
from flsms.objects.labels import tidy
from flsms.objects.sheets.frames import frame_grid, frame_table
from flsms.objects.sheets.headings import Schema, fold
from flsms.objects.sheets.table import Table
from flsms.objects.slots import Slot

OTHER_FOOD = "Other food"
SAMPLE = ("year", "season", "area", "predator", "predator_class")
_ENTRY = ("entry",)
_BLANK_TRUTH = "included must be true or false, not blank"


class Stomachs(Labelled):
    """Diet compositions, as a tidy table with one entry for each prey and prey length class of a sample.

    A sample is one year, season, area, predator and predator length class. Each has exactly one entry whose prey is
    "Other food". The object is immutable, and `from_dataframe` is the easiest way to build it.

    The required columns are marked below. Of the others, `season` is 1 by default, `area` is "all", `included` is
    true and `origin` is 1.

    Parameters
    ----------
    data : Dataset, optional
        Columns to start from, along the dimension `entry`.
    coords : mapping, optional
        It is not needed, as the entries have no labels.
    **slots
        The columns, which are listed below. Each has a value for every entry, or one value for all.

    Examples
    --------
    >>> stomachs = flsms.Stomachs(
    ...     year=2020, predator="Cod", predator_class=1, predator_length=450, sample_size=20,
    ...     prey=["Sprat", "Other food"], prey_class=[3, 0], share=[0.4, 0.6],
    ... )
    >>> stomachs.sel(predator="Cod").share.values.tolist()
    [0.4, 0.6]
    """

    SLOTS: ClassVar = {
        "year": Slot("year", "", _ENTRY, dtype=int),
        "season": Slot("season", "", _ENTRY, 1, dtype=int),
        "area": Slot("area", "", _ENTRY, dtype=str),
        "predator": Slot("predator", "", _ENTRY, dtype=str),
        "predator_class": Slot("predator length class", "", _ENTRY, dtype=int),
        "predator_min_length": Slot("lower limit of the predator length class", "mm", _ENTRY),
        "predator_length": Slot("mean predator length", "mm", _ENTRY),
        "included": Slot("whether the sample is fitted", "", _ENTRY, dtype=bool),
        "concentration": Slot("Dirichlet concentration of the sample, where given", "1", _ENTRY),
        "prey": Slot("prey", "", _ENTRY, dtype=str),
        "prey_class": Slot("prey length class, as in the stomach key", "", _ENTRY, dtype=int),
        "prey_length": Slot("mean prey length", "mm", _ENTRY),
        "prey_weight": Slot("mean prey weight", "kg", _ENTRY),
        "prey_number": Slot("number of prey found", "1", _ENTRY),
        "share": Slot("share of the sample's food weight", "1", _ENTRY, upper=1.001),
        "sample_size": Slot("sample size, in hauls", "1", _ENTRY),
        "origin": Slot("1 observed, 2 filled gap, 3 added tail, 4 expansion", "", _ENTRY, dtype=int),
    }
    _DEFAULTS: ClassVar[dict[str, Any]] = {"season": 1, "area": "all", "included": True, "origin": 1}
    _REQUIRED = (
        "year",
        "predator",
        "predator_class",
        "predator_length",
        "prey",
        "prey_class",
        "share",
        "sample_size",
    )

    def __init__(
        self, data: xr.Dataset | None = None, *, coords: Mapping[str, Any] | None = None, **slots: Any
    ) -> None:
        names = {name: _tidy_names(slots[name]) for name in ("area", "predator", "prey") if slots.get(name) is not None}
        super().__init__(data, coords=coords, **(slots | names))

    def _complete(self, data: xr.Dataset) -> xr.Dataset:
        missing = [name for name in self._REQUIRED if name not in data]
        if missing or not data.sizes.get("entry"):
            raise InputError(f"Stomachs needs {', '.join(missing) or 'at least one entry'}")
        columns = self._DEFAULTS | {str(name): column.values for name, column in data.data_vars.items()}
        size = data.sizes["entry"]
        attrs = {name: column.attrs for name, column in data.data_vars.items()}
        columns = {name: ("entry", np.broadcast_to(values, size), attrs.get(name)) for name, values in columns.items()}
        return xr.Dataset(columns, attrs=data.attrs)

    def _problems(self, data: xr.Dataset) -> Iterator[str]:
        for fault, mask in entry_faults(data).items():
            if mask.any():
                yield f"stomachs: {fault}: {name_entries(data, mask)}"

    def _name_cells(self, data: xr.Dataset, mask: xr.DataArray) -> str:
        return name_entries(data, mask.values)

    @classmethod
    def from_dataframe(cls, frame: pd.DataFrame, **slots: Any) -> Self:
        """Build the stomachs from a table.

        Parameters
        ----------
        frame : DataFrame
            It has a row for each entry. `prey_class` may be missing for other food. It is read as
            `flsms.read_tables` reads a sheet.
        **slots
            Further columns, as the constructor takes them.

        Returns
        -------
        Stomachs
        """
        table = frame_table(frame_grid(frame, cls.SLOTS), Schema(_ENTRY, cls.SLOTS), cls.__name__)
        if "prey" in table and "prey_class" in table:
            table = table.with_column("prey_class", np.where(table["prey"] == OTHER_FOOD, 0, table["prey_class"]))
        frame = stomach_entries([table.without(name for name in ("entry", *slots) if name in table)])
        return cls(xr.Dataset({name: ("entry", frame[name].to_numpy()) for name in frame.columns}), **slots)

    def to_dataframe(self) -> pd.DataFrame:
        """Return the stomachs as a table.

        Returns
        -------
        DataFrame
            It has a row for each entry.
        """
        return self._data.to_dataframe().reset_index(drop=True)

    def sel(self, **labels: Any) -> Self:
        """Return a copy with the entries whose columns have these values.

        Parameters
        ----------
        **labels
            For each column, a value or a list, as in `sel(predator="Cod", year=[1981, 1991])`.

        Returns
        -------
        Stomachs
        """
        kept = np.logical_and.reduce([np.isin(getattr(self, name), value) for name, value in labels.items()])
        return type(self)(self._data.isel(entry=kept))

    def window(self, start: int | None = None, end: int | None = None) -> Self:
        """Return a copy with the samples of the years `start` to `end`.

        Parameters
        ----------
        start, end : int, optional
            The first and last year. By default they stay as they are.

        Returns
        -------
        Stomachs
        """
        years = self.year.values
        return self.sel(year=np.arange(start or years.min(), (end or years.max()) + 1))

    def _title(self) -> str:
        years = self.year.values
        samples = sample_numbers(self._data).max() + 1
        return f"{samples} samples, {years.size} entries, {years.min()}-{years.max()}"

    def __repr__(self) -> str:
        return (
            f"<flsms.Stomachs> {self._title()}\n"
            f"  predators: {', '.join(dict.fromkeys(self.predator.values))}\n"
            f"  prey: {', '.join(dict.fromkeys(self.prey.values))}"
        )


def entry_faults(data: xr.Dataset) -> dict[str, np.ndarray]:
    """What can be wrong with stomach entries, and for which of them it is."""
    sample = sample_numbers(data)
    first = np.unique(sample, return_index=True)[1][sample]
    other = data.prey.values == OTHER_FOOD
    keys = pd.DataFrame({"sample": sample, "prey": data.prey.values, "class": data.prey_class.values})
    faults = {
        f"a sample needs exactly one entry of {OTHER_FOOD!r}": (np.bincount(sample, other) != 1)[sample],
        "an entry occurs twice": keys.duplicated().to_numpy(),
        "share is missing": np.isnan(data.share.values),
        "predator_length must be positive": ~(data.predator_length.values > 0),
    }
    for name in {"predator_length", "included", "concentration"}.intersection(map(str, data)):
        values = np.nan_to_num(data[name].values, nan=-1)
        faults[f"{name} varies within a sample"] = values != values[first]
    return faults


def stomach_entries(tables: Sequence[Table]) -> pd.DataFrame:
    """The rows of all tables of stomachs. Other food needs no length class, and may be spelt in any case."""
    given = {name for table in tables for name in table.values}
    frames = []
    for table in tables:
        needed = [name for name in (*SAMPLE, *Stomachs._REQUIRED) if name in given and name not in table]
        raise_problems(f"{table.grid.source} needs a column {name!r}, as the other stomachs have" for name in needed)
        if "prey" in table:
            other = table.values["prey"].map(fold).to_numpy() == fold(OTHER_FOOD)
            table = table.with_column("prey", np.where(other, OTHER_FOOD, table["prey"]))
            if "prey_class" in table:
                classes = table["prey_class"]
                table = table.with_column("prey_class", np.where(other & np.isnan(classes), 0, classes))
        table = table.with_labels(name for name, slot in Stomachs.SLOTS.items() if slot.dtype in (int, str))
        if "included" in table and np.isnan(table["included"]).any():
            raise InputError(f"{table.place('included', np.isnan(table['included']).argmax())}: {_BLANK_TRUTH}")
        defaults = {name: value for name, value in Stomachs._DEFAULTS.items() if name in given and name not in table}
        frames.append(table.values.assign(**defaults))
    return pd.concat(frames, ignore_index=True)


def _tidy_names(column: Any) -> Any:
    paired = isinstance(column, tuple) and len(column) == 2 and np.ndim(column[1]) > 0
    return np.vectorize(tidy, otypes=[object])(np.asarray(column[1] if paired else column, object))


def sample_numbers(entries: xr.Dataset) -> np.ndarray:
    """The sample of each stomach entry, numbered from 0 in order of appearance."""
    keys = pd.DataFrame({name: entries.variables[name].values for name in SAMPLE})
    return keys.groupby(list(SAMPLE), sort=False).ngroup().to_numpy()


def name_entries(entries: xr.Dataset, mask: np.ndarray, most: int = 3) -> str:
    """The first stomach entries where `mask` holds, and how many more there are."""
    form = "{predator} class {predator_class}, year {year}, season {season}, prey {prey} class {prey_class}"
    rows = np.flatnonzero(mask)
    named = (form.format_map({n: v.values[row] for n, v in entries.variables.items()}) for row in rows[:most])
    return "; ".join(named) + (f" and {rows.size - most} more" if rows.size > most else "")


class FoodWeb(Labelled):
    """The constants of predators and their prey: other food, overlap and limits of size.

    "Other food" is one of the labels of `prey`, and `age` is the age of the prey. Overlaps that are left out, or NaN,
    are 1. The object is immutable.

    Parameters
    ----------
    data : Dataset, optional
        Slots and labels to start from.
    coords : mapping, optional
        The labels of each dimension, for slots that are bare arrays.
    **slots
        The slots, which are listed below. Each is a DataArray, a number, a `(dims, array)` pair, or a bare array
        whose axes follow `coords`. A slot may lack any of its dimensions, and is then constant along it.
        DataArrays are aligned by their labels, and a missing value is NaN.

    Examples
    --------
    >>> web = flsms.FoodWeb(other_food={"Cod": 2e6, "Whiting": 1e6})
    >>> web.other_food.sel(predator="Cod").item()
    2000000.0
    """

    _LINK = ("predator", "prey")
    SLOTS: ClassVar = {
        "other_food": Slot("biomass of other food", "t", ("predator", "year", "area")),
        "other_food_covariate": Slot("covariate of log other food", "1", ("predator", "year"), -np.inf),
        "overlap": Slot("overlap by season", "1", (*_LINK, "season", "area")),
        "overlap_group": Slot("estimated factor on overlap, shared by equal numbers", "", (*_LINK, "season", "area")),
        "yearly_overlap": Slot("further factor on overlap", "1", (*_LINK, "age", "year", "season", "area")),
        "present": Slot("whether the predator feeds in the area", "", ("predator", "area"), dtype=bool),
        "min_ratio_intercept": Slot("lowest log size ratio: intercept", "1", _LINK, -np.inf),
        "min_ratio_slope": Slot("lowest log size ratio: slope on log predator size", "1", _LINK, -np.inf),
        "max_ratio_intercept": Slot("highest log size ratio: intercept", "1", _LINK, -np.inf),
        "max_ratio_slope": Slot("highest log size ratio: slope on log predator size", "1", _LINK, -np.inf),
    }


class LengthKey(Labelled):
    """How the fish of each age are spread over length classes.

    `proportion` must vary by species, age and length class. NaN marks a class that an age lacks. The object is
    immutable.

    Parameters
    ----------
    data : Dataset, optional
        Slots and labels to start from.
    coords : mapping, optional
        The labels of each dimension, for slots that are bare arrays.
    **slots
        The slots, which are listed below. Each is a DataArray, a number, a `(dims, array)` pair, or a bare array
        whose axes follow `coords`. A slot may lack any of its dimensions, and is then constant along it.
        DataArrays are aligned by their labels, and a missing value is NaN.

    Examples
    --------
    >>> key = flsms.LengthKey(
    ...     coords={"species": ["Sprat"], "age": [1, 2], "length_class": [1, 2]},
    ...     proportion=[[0.8, 0.2], [0.1, 0.9]],
    ...     length=("length_class", [85, 115]),
    ... )
    >>> key.proportion.dims
    ('species', 'age', 'length_class')
    """

    _DIMS = ("species", "age", "year", "season", "area", "length_class")
    SLOTS: ClassVar = {
        "proportion": Slot("share of the age in the length class", "1", _DIMS, upper=1.001),
        "length": Slot("mean length in the class", "mm", _DIMS),
    }
    _REQUIRED = ("proportion",)

    def _complete(self, data: xr.Dataset) -> xr.Dataset:
        """A key of one species, age or class need not have an axis for it."""
        if "proportion" not in data:
            return data
        single = [dim for dim in ("species", "age", "length_class") if data.sizes.get(dim) == 1]
        proportion = data.proportion.expand_dims([dim for dim in single if dim not in data.proportion.dims])
        return data.assign(proportion=proportion.variable.transpose(*self._DIMS, missing_dims="ignore"))

    def _problems(self, data: xr.Dataset) -> Iterator[str]:
        if "proportion" not in data or not {"species", "age", "length_class"} <= set(data.proportion.dims):
            yield "LengthKey needs proportion, by species, age and length_class"
