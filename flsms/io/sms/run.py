"""A run folder whose options are known: its labels, and its files as checked, labelled arrays."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from flsms.io.sms import layout, limits
from flsms.io.sms.branch import KEY_RUN, Choice
from flsms.io.sms.folder import Folder
from flsms.io.sms.names import read_labels
from flsms.io.sms.options import RawOptions
from flsms.io.sms.tokens import CHECKSUM, MOST_LISTED, Tokens, with_rest
from flsms.objects.errors import InputError
from flsms.objects.labelled import DIMS

Axes = dict[str, Sequence[Any]]
Mask = np.ndarray | bool
FILLER = -1
SPARE_YEARS = 2  # of biology, which the original reads after the last year of data


class Table:
    """Values of a file that remember their place in it. They are all NaN if the file could not be read."""

    def __init__(self, folder: Folder, values: np.ndarray, locate: Callable[[int], str] | None = None) -> None:
        self.values = values
        self.read = locate is not None
        self._folder = folder
        self._locate = locate

    def faults(self, mask: Mask, cause: str, most: int = MOST_LISTED) -> list[str]:
        """Messages for the cells of `mask`; `cause` may show the {value}."""
        if self._locate is None or not np.any(mask):
            return []
        cells = np.flatnonzero(np.broadcast_to(mask, self.values.shape))
        faults = [f"{self._locate(int(at))}: {cause.format(value=self.values.flat[at])}" for at in cells[:most]]
        return with_rest(faults, cells.size)

    def refuse(self, mask: Mask, cause: str) -> None:
        self._folder.problems += self.faults(mask, cause)

    def remark(self, mask: Mask, cause: str) -> None:
        self._folder.notices += self.faults(mask, cause, 1)

    def amounts(
        self, what: str, *, exists: Mask = True, used: Mask = True, needed: Mask = False, upper: float = np.inf
    ) -> np.ndarray:
        """The values, with NaN for fillers and outside `exists`.

        A value outside 0 to `upper` is a fault only where it is `used`, and the filler -1 only where a value is
        `needed`: real folders hold left-overs in cells that the model never reads.
        """
        values = self.values
        negative = values < 0
        high = values > upper
        if negative.any():
            self.refuse(negative & exists & used & ((values != FILLER) | needed), f"{what} {{value:g}} is negative")
        if high.any():
            self.refuse(high & exists & used, f"{what} {{value:.10g}} is above {upper:g}")
        return np.where(exists & ~negative & ~high, values, np.nan)

    def flags(self, exists: Mask = True) -> np.ndarray:
        """Where the value is 0, in a file of 0 and 1."""
        self.refuse(exists & (self.values != 0) & (self.values != 1), "{value:g} is neither 0 nor 1")
        return exists & (self.values == 0)


class Run:
    """The labels that the options give, and the reading of arrays that are laid out by them."""

    def __init__(self, folder: Folder, options: RawOptions, multi: bool, choice: Choice = KEY_RUN) -> None:
        self.folder = folder
        self.options = options
        self.multi = multi
        self.choice = choice
        self.later: dict[str, Table] = {}  # the files that go on after the last year, with all their years
        self.species = read_labels(folder, "species_names.in", options.n_species, "species")
        self.others = self.species[: options.n_others]
        self.stocks = self.species[options.n_others :]
        self.predators = self.species[: options.n_predators]
        self.years = range(options["first.year"], options["last.year"] + 1)
        self.model_years = range(options["first.year.model"], options["last.year.model"] + 1)
        self.seasons = range(1, options["last.season"] + 1)
        self.ages = range(options["first.age"], options["max.age.all"] + 1)
        several = multi and options["no.areas"] > 1
        self.areas = read_labels(folder, "area_names.in", options["no.areas"], "area") if several else ["all"]
        self.info = options["species.info"]
        self.stock_info = self.info[options.n_others :]

    def at_age(self, species: Sequence[str]) -> Axes:
        return {"species": species, "year": self.years, "season": self.seasons, "age": self.ages}

    @cached_property
    def exists(self) -> np.ndarray:
        """(all species, 1, season, age): the cells that are not padding."""
        ages = np.array(self.ages)
        seasons = np.array(self.seasons)[:, None]
        born = (ages > ages[0]) | (seasons >= self.options["rec.season"])
        return born & (ages <= self.info[:, layout.LAST_AGE, None, None, None])

    @cached_property
    def modelled(self) -> np.ndarray:
        """(year, season, 1): the time steps that are run."""
        years = np.array(self.years)[:, None]
        seasons = np.array(self.seasons)
        first = self.model_years[0]
        last = self.model_years[-1]
        ended = (years > last) | ((years == last) & (seasons > self.options["last.season.last.year"]))
        return ((years >= first) & ~ended)[..., None]

    @cached_property
    def program(self) -> int:
        """The year of the program that the folder was made for, as far as its files tell."""
        options = self.options
        folder = self.folder
        if options.dialect.year < layout.CURRENT:
            return options.dialect.year
        creep = (options["obj.func.weight"][options.n_others :, 4] < 0).any()
        if creep or (options.has_predation and options["stomach.variance"] >= 4):
            return 2023
        multipliers = folder.peek("cons_multiplier_options.in")
        if multipliers is not None:
            return 2019 if (multipliers != CHECKSUM).sum() == 3 * options.n_predators else 2022
        if "other_pred_n_noise.dat" in folder or "cons_multiplier_options.in" in folder or "natmor1.in" not in folder:
            return 2022
        fleets = folder.peek("fleet_info.dat")
        return 2017 if "n_proportion_m2.in" in folder or (fleets is not None and CHECKSUM in fleets) else 2014

    def wants(self, file: str, since: int) -> bool:
        """Whether to read a file that the programs before `since` may not have had."""
        return self.program >= since or (file in self.folder and self.program not in (2011, 2014))

    def table(self, file: str, axes: Axes, *, spare_years: int = 0) -> Table:
        """A whole file as one array. It may hold up to `spare_years` after the last, which go to `later`."""
        shape = tuple(len(labels) for labels in axes.values())
        if math.prod(shape) > limits.CELLS:
            raise InputError(f"{file}: the options call for {math.prod(shape)} values; the limit is {limits.CELLS}")
        with self.folder.gathering():
            tokens = self.folder.tokens(file)
            held = self._held_axes(tokens, axes, spare_years)
            table = self.take(tokens, held, shape)
            if held is not axes:
                self._keep_later(file, tokens, held)
            self.folder.finish(tokens, in_rows="age" in axes and "year" in axes)
            return table
        return Table(self.folder, np.full(shape, np.nan))

    def _keep_later(self, file: str, tokens: Tokens, held: Axes) -> None:
        if self.multi:
            self.folder.notices.append(f"{tokens.name}: the years after {self.years[-1]} are not used")
        else:
            tokens.position = 0
            self.later[file] = self.take(tokens, held)

    def _held_axes(self, tokens: Tokens, axes: Axes, spare_years: int) -> Axes:
        """The axes as the file has them. Whole years too many would shift every species but the first."""
        if axes.get("year") is not self.years:
            return axes
        a_year = math.prod(len(labels) for dim, labels in axes.items() if dim != "year")
        extra, rest = divmod(tokens.remaining - a_year * len(self.years), a_year)
        if extra > 0 and spare_years and len(axes["species"]) == 1:
            # With one species nothing shifts, so whatever follows the spare years is mere surplus.
            extra = _whole_years(tokens.values[a_year * len(self.years) :], a_year, spare_years)
            rest = 0
        if rest or extra <= 0 or tokens.values[a_year * len(self.years)] == CHECKSUM:
            return axes
        if extra <= spare_years:
            return axes | {"year": range(self.years[0], self.years[-1] + extra + 1)}
        if a_year > len(self.species) and len(axes.get("species", ())) > 1:
            raise InputError(
                f"{tokens.where(tokens.values.size)}: there are values for {len(self.years) + extra} years, "
                f"and the options call for {len(self.years)}, {self.years[0]}-{self.years[-1]}"
            )
        return axes

    def take(self, tokens: Tokens, axes: Axes, kept: tuple[int, ...] | None = None) -> Table:
        """The next values of a file, cut to the shape `kept`."""
        shape = tuple(len(labels) for labels in axes.values())
        start = tokens.position
        kept = kept or shape

        def name(at: int) -> str:
            cell = zip(axes.items(), map(int, np.unravel_index(at, shape)), strict=True)
            return ", ".join(_label(dim, labels[i]) for (dim, labels), i in cell if labels[i] != "all")

        def locate(at: int) -> str:
            at = int(np.ravel_multi_index(np.unravel_index(at, kept), shape))
            return f"{tokens.where(start + at)}: {name(at)}"

        values = tokens.take(math.prod(shape), name).reshape(shape)
        return Table(self.folder, values[tuple(map(slice, kept))], locate)

    def slot(self, dims: str, values: np.ndarray) -> tuple[tuple[str, ...], np.ndarray]:
        """An array whose axes are `dims`, as a slot of a labelled class. A single area is left out."""
        names = dims.split()
        if "area" in names and len(self.areas) == 1:
            values = values.take(0, names.index("area"))
            names.remove("area")
        order = sorted(names, key=DIMS.index)
        return tuple(order), values.transpose([names.index(dim) for dim in order])


def _whole_years(values: np.ndarray, a_year: int, most: int) -> int:
    """How many years of numbers come before a word, a checksum or the end."""
    numbers = np.logical_and.accumulate(np.isfinite(values) & (values != CHECKSUM)).sum()
    return min(int(numbers) // a_year, most)


def _label(dim: str, label: Any) -> str:
    return str(label) if dim in ("species", "value") else f"{dim} {label}"
