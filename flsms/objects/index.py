"""FLIndex, one survey of one stock, and FLIndices, a collection of them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr

from flsms.objects.errors import InputError, raise_problems
from flsms.objects.labelled import Labelled, Slot

_AT_AGE = ("age", "year", "area", "iter")


class FLIndex(Labelled):
    """An abundance index at age. Give `index`, or `catch_n` and `effort`.

    `startf` and `endf` say when the survey fishes: as fractions of `season` if that is given, and
    otherwise as fractions of the year. NaN and negative values are missing. A zero is an observation,
    which a fit replaces by the survey's smallest positive catch.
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
        coords: Mapping[str, Any] | None = None,
        **slots: Any,
    ) -> None:
        data = xr.Dataset() if data is None else data
        given = {"name": name, "species": species, "season": season, "startf": startf, "endf": endf}
        data = data.assign_attrs({key: value for key, value in given.items() if value is not None})
        # An index and the catch behind it must not drift apart when one is replaced.
        if "index" not in slots and any(slots.get(source) is not None for source in ("catch_n", "effort")):
            data = data.drop_vars("index", errors="ignore") if "catch_n" in {*data, *slots} else data
        super().__init__(data, coords=coords, **slots)

    def _complete(self, data: xr.Dataset) -> xr.Dataset:
        if "index" not in data and "catch_n" in data:
            effort = data.effort.where(data.effort > 0) if "effort" in data else 1.0
            data = data.assign(index=(data.catch_n / effort).drop_attrs())
        kinds = {"name": str, "species": str, "season": int, "startf": float, "endf": float}
        attrs = {"name": "Index", **data.attrs}
        data.attrs = {key: kinds[key](value) if key in kinds else value for key, value in attrs.items()}
        return data

    def _problems(self, data: xr.Dataset) -> Iterator[str]:
        name = data.attrs["name"]
        if "index" not in data or not {"age", "year"} <= set(data["index"].dims):
            yield f"survey {name}: it needs an index, or catch_n and effort, by age and year"
        start, end = data.attrs.get("startf", 0.0), data.attrs.get("endf", 1.0)
        if not 0 <= start <= end <= 1:
            yield f"survey {name}: it starts at {start:g} and ends at {end:g}; these must rise from 0 to 1"

    @property
    def name(self) -> str:
        return str(self._data.attrs["name"])

    @property
    def species(self) -> str | None:
        """The stock it surveys. It may be left out where there is only one."""
        return self._data.attrs.get("species")

    @property
    def season(self) -> int | None:
        return self._data.attrs.get("season")

    @property
    def startf(self) -> float | None:
        return self._data.attrs.get("startf")

    @property
    def endf(self) -> float | None:
        return self._data.attrs.get("endf")

    def timing(self, seasons: int) -> tuple[int, float, float]:
        """The season, and the start and end as fractions of it, in a year of `seasons` seasons."""
        start, end = self.startf, self.endf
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
        period = f"season {self.season}" if self.season else "the year"
        stock = f" of {self.species}" if self.species else ""
        return f"{head} {self.name}{stock}, {self.startf} to {self.endf} of {period}\n{rest}"


class FLIndices(Mapping[str, FLIndex]):
    """Surveys by name, in order."""

    def __init__(self, indices: Iterable[FLIndex] | Mapping[str, FLIndex] = ()) -> None:
        if isinstance(indices, Mapping):
            indices = [one if one.name == name else one.assign(name=name) for name, one in indices.items()]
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
        """A copy without these surveys."""
        raise_problems(f"there is no survey {name!r}" for name in names if name not in self)
        return type(self)(index for name, index in self.items() if name not in names)

    def window(self, start: int | None = None, end: int | None = None) -> Self:
        """Each survey's own years within `start` to `end`. One with none is dropped."""
        kept = []
        for index in self.values():
            years = index.year.values
            first, last = max(years[0], start or years[0]), min(years[-1], end or years[-1])
            if first <= last:
                kept.append(index.window(first, last))
        return type(self)(kept)

    def __repr__(self) -> str:
        rows = [
            f"  {name}: {index.species or 'stock not named'}, ages {index.age.values[0]}-{index.age.values[-1]}, "
            f"{index.year.values[0]}-{index.year.values[-1]}"
            for name, index in self.items()
        ]
        return "\n".join([f"<flsms.FLIndices> {len(self)} surveys", *rows])
