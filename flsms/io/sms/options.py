"""SMS.dat, in any dialect, as the raw options of the current one."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from flsms.io.sms import layout, limits
from flsms.io.sms.folder import Folder
from flsms.io.sms.layout import CURRENT, Option
from flsms.io.sms.tokens import Tokens
from flsms.objects.errors import InputError, raise_problems


class Dialect(NamedTuple):
    year: int
    without: tuple[str, ...] = ()  # options that the printed description of 2012 leaves out
    closed_years: bool = False  # a 2009 variant lists years without catch in place of a file


class RawOptions:
    """The options by their SMS names: numbers, arrays, or lists of arrays. Codes are not translated.

    `faults` are bad values that leave the layout of the files known; a valid value stands in for each.
    """

    def __init__(self, tokens: Tokens, dialect: Dialect) -> None:
        self.dialect = dialect
        self.faults: list[str] = []
        self.closed_years: list[np.ndarray] | None = None
        self.has_predation = False
        self._tokens = tokens
        self._values: dict[str, Any] = {}
        self._positions: dict[str, np.ndarray] = {}
        tokens.position = 0
        for option in layout.SINGLE_SPECIES:
            self._read(option)
        if dialect.year == 2009:
            self._values["est.calc.sigma"] = 2 - self["est.calc.sigma"]

    def read_predation(self) -> None:
        for option in layout.PREDATION:
            self._read(option)
        selection = self["size.selection"]
        # Before there was an option for it, prey sizes were pooled wherever they did not matter, and by code 11.
        unsized = np.isin(selection, (0, 4)) & (self.dialect.year < CURRENT)
        self._values["sum.stom.like"] = np.where(unsized | (selection == 11), 1, self["sum.stom.like"])
        self._values["size.selection"] = np.where(selection == 11, 1, selection)
        self.has_predation = True

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def where(self, name: str, row: int = 0) -> str:
        """The file and line of an option, or of its row for one species."""
        positions = self._positions.get(name, np.array([]))
        if not positions.size:
            return self._tokens.name
        return self._tokens.where(int(positions[min(max(row, 0), positions.size - 1)]))

    @property
    def n_species(self) -> int:
        return abs(self["no.species"])

    @property
    def n_others(self) -> int:
        return int((self["species.info"][:, layout.PREDATOR] == 2).sum())

    @property
    def n_predators(self) -> int:
        return int((self["species.info"][:, layout.PREDATOR] > 0).sum())

    @property
    def n_stocks(self) -> int:
        return self.n_species - self.n_others

    def _read(self, option: Option) -> None:
        name = option.name
        old = self.dialect.year < CURRENT
        if option.since > self.dialect.year or name in self.dialect.without:
            self._values[name] = self._default(option)
        elif name == "zero.catch.year.season" and self.dialect.closed_years:
            self.closed_years = self._lists("years without catch", 0)
            self._values[name] = 0
        elif option.size == "lists":
            self._values[name] = self._lists(name, 1)
        elif name == "combined.catches" and old:
            self._values[name] = np.repeat(self._table(option, 1, 1)[0], self.n_stocks)
        elif name == "species.info":
            self._values[name] = self._wide(option, {2009: [0, 1, 2, 4, 5, 6, 7, 8]}.get(self.dialect.year, range(9)))
            raise_problems(self._size_problems())
            raise_problems(self._species_problems())
        elif name == "obj.func.weight":
            self._values[name] = self._wide(option, range(4))
        else:
            table = self._table(option, self._rows(option), option.columns)
            self._values[name] = table if option.columns > 1 else table.item() if option.size == 1 else table[:, 0]

    def _rows(self, option: Option) -> int:
        return option.size if isinstance(option.size, int) else getattr(self, f"n_{option.size}")

    def _default(self, option: Option) -> Any:
        if option.name == "first.year.model":
            return self["first.year"]
        if option.size == "lists":
            return [np.array([self["first.year"]])] * self.n_stocks
        return option.default if option.size == 1 else np.full(self._rows(option), option.default)

    def _table(self, option: Option, rows: int, columns: int) -> np.ndarray:
        start = self._tokens.position
        codes = option.codes
        values = self._tokens.take(rows * columns, option.name).copy()
        self._positions[option.name] = start + columns * np.arange(rows)
        if codes is None:
            return values.reshape(rows, columns)
        for at, value in enumerate(values.tolist()):
            if value != int(value) or int(value) not in codes:
                fault = f"{self._tokens.where(start + at)}: {option.name}: {value:.10g} is not {_describe(codes)}"
                if "species.info" not in self:  # the options before the species table give the sizes of all else
                    raise InputError(fault)
                self.faults.append(fault)
                values[at] = 1 if 1 in codes else codes[0]
        return values.astype(np.int64).reshape(rows, columns)

    def _wide(self, option: Option, old_columns: Any) -> np.ndarray:
        """A table by species, of which the old dialects have only some columns."""
        columns = list(range(option.columns) if self.dialect.year >= CURRENT else old_columns)
        table = np.zeros((self.n_species, option.columns))
        table[:, columns] = self._table(option, self.n_species, len(columns))
        return table

    def _lists(self, name: str, fewest: int) -> list[np.ndarray]:
        """Counts, and then a list for each stock. An empty list holds one dummy."""
        counts = self._tokens.integers(self.n_stocks, f"the counts of {name}", fewest, limits.YEARS)
        sizes = np.maximum(counts, 1)
        self._positions[name] = self._tokens.position + np.cumsum(sizes) - sizes
        return [self._tokens.integers(int(size), name)[:count] for size, count in zip(sizes, counts, strict=True)]

    def _size_problems(self) -> Iterator[str]:
        years = [self[name] for name in ("first.year", "first.year.model", "last.year.model", "last.year")]
        if years != sorted(years):
            yield (
                f"{self.where('first.year')}: first.year, first.year.model, last.year.model and last.year "
                f"must rise, but are {', '.join(map(str, years))}"
            )
        for low, high in (("rec.season", "last.season"), ("last.season.last.year", "last.season")):
            if self[low] > self[high]:
                yield f"{self.where(low)}: {low} {self[low]} is after {high} {self[high]}"
        n_years = years[-1] - years[0] + 1
        n_ages = self["max.age.all"] - self["first.age"] + 1
        cells = self["no.areas"] * self.n_species * n_years * self["last.season"] * n_ages
        if n_ages < 1:
            yield f"{self.where('max.age.all')}: max.age.all is below first.age"
        if n_years > limits.YEARS:
            yield f"{self.where('last.year')}: {n_years} years are above the limit of {limits.YEARS}"
        elif cells > limits.CELLS:
            yield (
                f"{self.where('no.species')}: areas x species x years x seasons x ages make {cells} cells, "
                f"above the limit of {limits.CELLS}"
            )

    def _species_problems(self) -> Iterator[str]:
        table = self["species.info"]
        for row, info in enumerate(table):
            where = f"{self.where('species.info', row)}: species.info of species {row + 1}"
            codes = info[: layout.RECRUITMENT]
            if (codes != np.round(codes)).any() or (np.abs(codes) > 1e6).any():
                yield f"{where}: the ages and codes must be whole numbers"
            elif info[layout.PREDATOR] not in (0, 1, 2):
                yield f"{where}: the predator code is {info[layout.PREDATOR]:g}, not 0, 1 or 2"
            elif not self["first.age"] <= info[layout.LAST_AGE] <= self["max.age.all"]:
                yield f"{where}: the last age, {info[layout.LAST_AGE]:g}, is not within first.age to max.age.all"
            elif row and info[layout.PREDATOR] > table[row - 1, layout.PREDATOR]:
                yield f"{where}: the order must be other predators, assessed predators, and then the rest"
        if not self.n_stocks:
            yield f"{self.where('no.species')}: there is no assessed species"


def read_options(folder: Folder, name: str | os.PathLike[str] = "sms.dat", *, single: bool = False) -> RawOptions:
    """Read the option file `name`, in the folder or by its path. With `single`, its predation part may be faulty."""
    name = os.fspath(name)
    tokens = folder.tokens(name) if Path(name).name == name else Tokens(_beside(folder, Path(name)))
    parsed = []
    errors = []
    for dialect in _dialects(tokens.values):
        try:
            parsed.append((_parse(tokens, dialect, single), tokens.position))
        except InputError as error:
            errors.append(error)
    if not parsed:
        raise errors[0]
    # The right dialect has valid codes throughout, and ends on the last value.
    options, tokens.position = min(parsed, key=lambda one: (len(one[0].faults), -one[1]))
    folder.problems += options.faults
    with folder.gathering():
        folder.finish(tokens)
    return options


def _beside(folder: Folder, path: Path) -> Path:
    return folder.path / path if (folder.path / path).exists() else path


def _parse(tokens: Tokens, dialect: Dialect, single: bool) -> RawOptions:
    options = RawOptions(tokens, dialect)
    end = tokens.position
    faults = list(options.faults)
    if options.n_predators and (tokens.remaining or options["VPA.mode"] > 0):
        try:
            options.read_predation()
        except InputError as error:
            if not single:
                raise InputError([*options.faults[:3], *error.problems]) from None
            tokens.position = end
        if single:
            options.faults = faults
    return options


def _dialects(values: np.ndarray) -> list[Dialect]:
    """The dialects that have years where this file has them."""
    years = "".join("y" if 1000 < value < 10**4 else "-" for value in values[:8])
    if years.startswith("--yyy-"):
        return [Dialect(2009), Dialect(2009, closed_years=True)]
    if years.startswith("---yyy-"):
        return [Dialect(2011)]
    if years == "----yyy-":
        optional = ((), ("min.catch",), ("var.scale.stom",), ("min.catch", "var.scale.stom"))
        return [Dialect(2012, without) for without in optional]
    return [Dialect(CURRENT)]


def _describe(codes: range | tuple[int, ...]) -> str:
    if isinstance(codes, range) and len(codes) > 10**6:
        return "a whole number"
    if isinstance(codes, range) and len(codes) > 6:
        return f"a whole number from {codes[0]} to {codes[-1]}"
    return f"one of {', '.join(map(str, codes))}"
