"""FLIndex, one survey of one stock, and FLIndices, a collection of them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self, get_args

import numpy as np
import pandas as pd
import xarray as xr

from flsms.objects import notebook
from flsms.objects.errors import InputError, raise_problems
from flsms.objects.labelled import Labelled
from flsms.objects.labels import DIMS
from flsms.objects.sheets.frames import frame_grid, frame_table, table_slots
from flsms.objects.sheets.headings import Schema, find_header
from flsms.objects.sheets.surveys import read_attributes, read_surveys, survey_schema
from flsms.objects.slots import Slot

if TYPE_CHECKING:
    from flsms.objects.stock import FLStock

IndexType = Literal["number", "biomass", "ssb", "fishable_biomass", "catch", "effort"]
OF_FISHERY = ("fishable_biomass", "catch", "effort")
# The model says when in the year these stand, so they need no startf or endf.
UNTIMED = ("ssb", *OF_FISHERY)
_MEASURES = {
    "number": "total numbers",
    "biomass": "total biomass",
    "ssb": "SSB",
    "fishable_biomass": "fishable biomass",
    "catch": "catch in weight",
    "effort": "fishing effort",
}
_AT_AGE = ("age", "year", "area", "iter")
ATTRIBUTES: dict[str, Any] = {
    "name": str,
    "species": str,
    "season": int,
    "startf": float,
    "endf": float,
    "type": str,
    "plus_group": bool,
    "min_age": int,
    "max_age": int,
}
# These are not stored, so that an index equals one that was saved without them.
_DEFAULTS = {"type": "number", "plus_group": False}


class FLIndex(Labelled):
    """An abundance index of one stock, at age or as a total. Give `index`, or `catch_n` and `effort`.

    NaN and negative values are missing. A zero is an observation, which a fit replaces by the survey's smallest
    positive catch.

    Parameters
    ----------
    data : Dataset, optional
        Slots and labels to start from.
    name : str
        The name of the survey, which no other in a model may have.
    species : str, optional
        The stock that is surveyed. It may be left out where there is only one.
    season : int, optional
        The season in which the survey fishes, counted from 1.
    startf, endf : float
        When the survey fishes: as fractions of `season` if that is given, and otherwise as fractions of the year.
        An SSB index needs neither, as it stands for the time of spawning, and nor does an index of the fishery.
    type : {"number", "biomass", "ssb", "fishable_biomass", "catch", "effort"}
        What the index is proportional to. Without an age dimension it is the total over ages. The last three are
        indices of the fishery in an annual model: the mid-year biomass weighted by each age's share of F, the catch in
        weight, and mean F.
    plus_group : bool
        Whether the last age of an index at age includes all older fish.
    min_age, max_age : int, optional
        The ages that a total covers; by default all those of the stock.
    coords : mapping, optional
        The labels of each dimension, for slots that are bare arrays.
    **slots
        The slots, which are listed below. Each is a DataArray, a number, a `(dims, array)` pair, or a bare array
        whose axes follow `coords`. A slot may lack a dimension, and is then constant along it.

    Examples
    --------
    >>> survey = flsms.FLIndex(
    ...     name="Autumn", species="Sprat", startf=0.75, endf=0.85,
    ...     coords={"age": [1, 2], "year": [2020, 2021]}, catch_n=[[40, 60], [20, 10]], effort=2,
    ... )
    >>> survey.index.sel(age=1).values.tolist()
    [20.0, 30.0]
    """

    SLOTS: ClassVar = {
        "index": Slot("abundance index", "1", _AT_AGE, -np.inf),
        "index_var": Slot("variance of the index", "1", _AT_AGE, -np.inf),
        "index_q": Slot("catchability", "1", _AT_AGE, -np.inf),
        "sel_pattern": Slot("selection pattern", "1", _AT_AGE, -np.inf),
        "catch_n": Slot("survey catch in numbers", "1", _AT_AGE, -np.inf),
        "catch_wt": Slot("weight in the survey catch", "kg", _AT_AGE),
        "effort": Slot("survey effort", "1", _AT_AGE[1:], -np.inf),
    }

    def __init__(
        self,
        data: xr.Dataset | None = None,
        *,
        name: str | None = None,
        species: str | None = None,
        season: int | None = None,
        startf: float | None = None,
        endf: float | None = None,
        type: IndexType | None = None,
        plus_group: bool | None = None,
        min_age: int | None = None,
        max_age: int | None = None,
        coords: Mapping[str, Any] | None = None,
        **slots: Any,
    ) -> None:
        data = xr.Dataset() if data is None else data
        given = {"name": name, "species": species, "season": season, "startf": startf, "endf": endf}
        given |= {"type": type, "plus_group": plus_group, "min_age": min_age, "max_age": max_age}
        data = data.assign_attrs({key: value for key, value in given.items() if value is not None})
        # An index and the catch behind it must not drift apart when one is replaced.
        if "index" not in slots and any(slots.get(source) is not None for source in ("catch_n", "effort")):
            data = data.drop_vars("index", errors="ignore") if "catch_n" in {*data, *slots} else data
        super().__init__(data, coords=coords, **slots)

    def _complete(self, data: xr.Dataset) -> xr.Dataset:
        if "index" not in data and "catch_n" in data:
            effort = data.effort.where(data.effort > 0) if "effort" in data else 1.0
            data = data.assign(index=(data.catch_n / effort).drop_attrs())
        if "index" in data:  # a survey of one age, or of one year, need not have an axis for it
            single = [dim for dim in ("age", "year") if data.sizes.get(dim) == 1 and dim not in data["index"].dims]
            data = data.assign(
                index=data["index"].expand_dims(single).variable.transpose(*_AT_AGE, missing_dims="ignore")
            )
        attrs = {"name": "Index", **data.attrs}
        attrs |= {key: kind(attrs[key]) for key, kind in ATTRIBUTES.items() if key in attrs}
        data.attrs = {key: value for key, value in attrs.items() if key not in _DEFAULTS or value != _DEFAULTS[key]}
        return data

    def _problems(self, data: xr.Dataset) -> Iterator[str]:
        name = data.attrs["name"]
        if "index" not in data or "year" not in data["index"].dims:
            yield f"survey {name}: it needs an index, or catch_n and effort, by age and year"
        else:
            yield from (f"survey {name}: {fault}" for fault in _kind_problems(data))
        start = data.attrs.get("startf", 0.0)
        end = data.attrs.get("endf", 1.0)
        if not 0 <= start <= end <= 1:
            yield f"survey {name}: it starts at {start:g} and ends at {end:g}; these must rise from 0 to 1"

    @classmethod
    def from_dataframe(cls, frame: pd.DataFrame, **slots: Any) -> Self:
        """Build the survey from a table.

        Parameters
        ----------
        frame : DataFrame
            It has a column for each dimension and slot, or is a year-by-age table of the index. A table with a column
            `survey` or `startf` describes the survey too, in columns such as `species` and `season`. It is read as
            `flsms.read_tables` reads a sheet.
        **slots
            Further slots, and the name and timing, as the constructor takes them.

        Returns
        -------
        FLIndex
        """
        grid = frame_grid(frame)
        schema = survey_schema(cls.SLOTS, ATTRIBUTES)
        _, headings = find_header(grid, schema) or (0, [])
        if not {"survey", "startf"} & {heading.name for heading in headings}:
            # A column of seasons is then a mere label, and must not change what startf and endf mean.
            schema = Schema(DIMS, {**cls.SLOTS, "plus_group": schema.slots["plus_group"]})
        table = frame_table(grid, schema, cls.__name__, "index")
        if "survey" not in schema.labels:
            described = read_attributes([table], schema)
            return cls(**(described | table_slots(table, cls.SLOTS) | slots))
        surveys = read_surveys([table if "survey" in table else table.with_column("survey", "Index")], schema)
        if len(surveys) > 1:
            raise InputError(f"the table holds several surveys, and an FLIndex is one: {', '.join(surveys)}")
        return cls(*surveys.values(), **slots)

    @property
    def name(self) -> str:
        """The name of the survey."""
        return str(self._data.attrs["name"])

    @property
    def species(self) -> str | None:
        """The stock it surveys. It may be left out where there is only one."""
        return self._data.attrs.get("species")

    @property
    def season(self) -> int | None:
        """The season in which it fishes, or None if its timing is given within the year."""
        return self._data.attrs.get("season")

    @property
    def startf(self) -> float | None:
        """When it starts, as a fraction of `season` if there is one, and otherwise of the year."""
        return self._data.attrs.get("startf")

    @property
    def endf(self) -> float | None:
        """When it ends, as a fraction of `season` if there is one, and otherwise of the year."""
        return self._data.attrs.get("endf")

    @property
    def type(self) -> IndexType:
        """What the index is proportional to, such as "number", "biomass" or "ssb"."""
        return self._data.attrs.get("type", "number")

    @property
    def plus_group(self) -> bool:
        """Whether the last age includes all older fish."""
        return self._data.attrs.get("plus_group", False)

    @property
    def min_age(self) -> int | None:
        """The first age of a total, or None for that of the stock."""
        return self._data.attrs.get("min_age")

    @property
    def max_age(self) -> int | None:
        """The last age of a total, or None for that of the stock."""
        return self._data.attrs.get("max_age")

    @property
    def by_age(self) -> bool:
        """Whether the index is at age, and not a total."""
        return "age" in self._data.dims

    def first_age(self, stocks: "FLStock") -> int:
        """Return the youngest age that the survey sees. In a fit's tables, a total stands at this age.

        Parameters
        ----------
        stocks : FLStock
            The stocks, of which one is surveyed.

        Returns
        -------
        int
        """
        age = self.age.values[0] if self.by_age else self.min_age
        return int(stocks.min_age.values[self._place(stocks)] if age is None else age)

    def last_age(self, stocks: "FLStock") -> int:
        """Return the oldest age that the survey sees, be it within a plus group or a total.

        Parameters
        ----------
        stocks : FLStock
            The stocks, of which one is surveyed.

        Returns
        -------
        int
        """
        age = self.age.values[-1] if self.by_age and not self.plus_group else self.max_age
        return int(stocks.max_age.values[self._place(stocks)] if age is None else age)

    def _place(self, stocks: "FLStock") -> int:
        return stocks.names.index(self.species) if self.species else 0

    def sel(self, **labels: Any) -> Self:
        """Return a copy with these labels alone. A plus group that is cut off leaves none.

        Parameters
        ----------
        **labels
            For each dimension, a label, a list or a slice. A single label keeps its dimension.

        Returns
        -------
        FLIndex
        """
        chosen = super().sel(**labels)
        cut_off = self.plus_group and chosen.age.values[-1] < self.age.values[-1]
        return chosen.assign(plus_group=False) if cut_off else chosen

    def timing(self, seasons: int) -> tuple[int, float, float]:
        """Place the survey within one season.

        Parameters
        ----------
        seasons : int
            The number of seasons in a year.

        Returns
        -------
        season : int
            The season, counted from 1.
        start, end : float
            When the survey starts and ends, as fractions of that season.
        """
        if self.type in OF_FISHERY and seasons > 1:
            raise InputError(f"survey {self.name}: an index of {_MEASURES[self.type]} needs a model without seasons")
        if self.type in UNTIMED:
            return 1, 0.0, 1.0
        start = self.startf
        end = self.endf
        if start is None or end is None:
            raise InputError(f"survey {self.name}: startf and endf are needed")
        if self.season is not None:
            if not 1 <= self.season <= seasons:
                raise InputError(f"survey {self.name}: season {self.season} is not within 1-{seasons}")
            return self.season, start, end
        before = min(int(start * seasons + 1e-9), seasons - 1)
        if end * seasons > before + 1 + 1e-9:
            raise InputError(f"survey {self.name}: {start:g} to {end:g} of the year spans several seasons")
        start, end = np.clip([start * seasons - before, end * seasons - before], 0, 1).tolist()
        return before + 1, start, end

    def __repr__(self) -> str:
        head, rest = super().__repr__().split("\n", 1)
        return f"{head} {self._title()}\n{rest}"

    def _title(self) -> str:
        period = f"season {self.season}" if self.season else "the year"
        stock = f" of {self.species}" if self.species else ""
        timing = f"{self.startf} to {self.endf} of {period}"
        if self.type in UNTIMED:
            timing = "at spawning" if self.type == "ssb" else "by year"
        return f"{self.name}{stock}, {describe_coverage(self)}, {timing}"


def _kind_problems(data: xr.Dataset) -> Iterator[str]:
    attrs = data.attrs
    kind = attrs.get("type", "number")
    limited = "min_age" in attrs or "max_age" in attrs
    if kind not in get_args(IndexType):
        yield f"its type must be one of {', '.join(get_args(IndexType))}, not {kind!r}"
    if "age" not in data.dims:
        if "plus_group" in attrs:
            yield "it is a total over ages, and has no plus group"
        if kind == "effort" and limited:
            yield "an index of effort follows the ages of mean F, and takes no min_age or max_age"
    elif "age" not in data["index"].dims:
        yield "it has ages, but its index is not by age; a total takes min_age and max_age instead"
    elif kind == "ssb":
        yield "an SSB index is a total, and has no age dimension"
    elif kind in OF_FISHERY:
        yield f"an index of {_MEASURES[kind]} is a total, and has no age dimension"
    elif limited:
        yield "min_age and max_age are for a total, which has no age dimension"


def describe_coverage(index: FLIndex) -> str:
    """What a survey measures, such as "ages 1-4+" or "total biomass from age 2"."""
    if index.by_age:
        ages = f"ages {index.age.values[0]}-{index.age.values[-1]}{'+' * index.plus_group}"
        return ages if index.type == "number" else f"biomass at {ages}"
    limits = [f"{word} age {age}" for word, age in (("from", index.min_age), ("to", index.max_age)) if age is not None]
    return " ".join([_MEASURES[index.type], *limits])


class FLIndices(Mapping[str, FLIndex]):
    """The surveys of a model, as an immutable mapping from their names, in order.

    Parameters
    ----------
    indices : iterable of FLIndex, or mapping of str to FLIndex
        The surveys. The keys of a mapping become their names.

    Examples
    --------
    >>> list(flsms.demo().indices.drop("Cod winter"))[:2]
    ['Cod autumn', 'Herring winter']
    """

    def __init__(self, indices: Iterable[FLIndex] | Mapping[str, FLIndex] = ()) -> None:
        if isinstance(indices, Mapping):
            indices = [index if index.name == name else index.assign(name=name) for name, index in indices.items()]
        members = list(indices)
        names = [index.name for index in members]
        raise_problems(f"two surveys are named {name!r}" for name in names if names.count(name) > 1)
        self._members = dict(zip(names, members, strict=True))

    def __getitem__(self, name: str) -> FLIndex:
        return self._members[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

    def drop(self, *names: str) -> Self:
        """Return a copy without these surveys.

        Parameters
        ----------
        *names : str
            The names of the surveys to leave out.

        Returns
        -------
        FLIndices
        """
        raise_problems(f"there is no survey {name!r}" for name in names if name not in self)
        return type(self)(index for name, index in self.items() if name not in names)

    def window(self, start: int | None = None, end: int | None = None) -> Self:
        """Return a copy in which each survey keeps its years within `start` to `end`. One with none is dropped.

        Parameters
        ----------
        start, end : int, optional
            The first and last year. By default they stay as they are.

        Returns
        -------
        FLIndices
        """
        kept = []
        for index in self.values():
            years = index.year.values
            first = max(years[0], start or years[0])
            last = min(years[-1], end or years[-1])
            if first <= last:
                kept.append(index.window(first, last))
        return type(self)(kept)

    def _descriptions(self) -> dict[str, str]:
        return {
            name: f"{index.species or 'stock not named'}, {describe_coverage(index)}, "
            f"{index.year.values[0]}-{index.year.values[-1]}"
            for name, index in self.items()
        }

    def __repr__(self) -> str:
        rows = [f"  {name}: {text}" for name, text in self._descriptions().items()]
        return "\n".join([f"<flsms.FLIndices> {len(self)} surveys", *rows])

    def _repr_html_(self) -> str:
        return notebook.card("FLIndices", f"{len(self)} surveys", notebook.facts(self._descriptions()))
