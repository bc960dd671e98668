"""The parameters: their labels, bounds and start values, and their places in the engine's `theta`."""

import math
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from flsms.model.ties import Ties, names
from flsms.objects import Control
from flsms.objects.components import BLOCKS, Range

ZERO = 0
ONE = 1

# A variance that may vanish is searched as ln(v - pole), so that the search can reach 0. This is an sd of 1%.
_VARIANCE_POLE = -1e-4

KEYS = ("block", "species", "fleet", "prey", "age", "year", "season", "area")


class Declared(NamedTuple):
    block: str
    value: float
    lower: float = -math.inf
    upper: float = math.inf
    log: bool = False  # optimised as ln(value - pole)
    pole: float = 0.0
    fixed: bool = False
    pinned: bool = False  # the value is an input, which an earlier fit must not replace
    random: bool = False  # a random effect; it counts as fixed too, since no search over parameters moves it
    offset: float = 0.0  # sms.par holds value - offset
    species: str = ""
    fleet: str = ""
    prey: str = ""
    age: int = -1
    year: int = -1
    season: int = -1
    area: str = ""
    group: int = -1

    @property
    def label(self) -> str:
        numbers = {"age ": self.age, "": self.year, "season ": self.season, "group ": self.group}
        words = [BLOCKS[self.block].title, self.species, self.fleet, self.prey, self.area]
        return ", ".join([*filter(None, words), *(f"{word}{n}" for word, n in numbers.items() if n >= 0)])


def usual(block: str, **changes: Any) -> Range:
    """A block's usual range, with some of its `start`, `lower`, `upper` and `log` changed."""
    return BLOCKS[block].range._replace(**changes)


def between(block: str, bounds: tuple[float, float], **changes: Any) -> Range:
    """A block's range with the user's bounds. It is searched as a logarithm if they keep it positive."""
    lower, upper = bounds
    return usual(block, lower=lower, upper=upper, log=BLOCKS[block].range.log or lower > 0, **changes)


class Layout:
    """Hands out places in `theta` as the tables are built."""

    def __init__(self, control: Control) -> None:
        self.theta = [0.0, 1.0]
        self._declared: dict[int, Declared] = {}
        self._table: pd.DataFrame | None = None
        self.ties = Ties(control, self.constant)

    def constant(self, value: float) -> int:
        self.theta.append(value)
        return len(self.theta) - 1

    def add(self, block: str, limits: Range | None = None, **more: Any) -> int:
        """Declare a parameter, and return its place.

        `limits` replace the block's usual start and bounds. `more` are the other fields of `Declared`.
        """
        start, lower, upper, log = limits or BLOCKS[block].range
        start = start if more.get("pinned") else min(max(start, lower), upper)
        more.setdefault("pole", _VARIANCE_POLE if BLOCKS[block].vanishes else 0.0)
        declared = Declared(block, start, lower, upper, log, **more)
        place, is_own = self.ties.place(declared.label, block) if self.ties else (self.constant(start), True)
        if is_own:
            self._declared[place] = declared
        return place

    def add_random(self, block: str, start: float, **labels: Any) -> int:
        """Declare a random effect, and return its place."""
        self._declared[len(self.theta)] = Declared(block, start, fixed=True, random=True, **labels)
        return self.constant(start)

    def table(self, control: Control) -> pd.DataFrame:
        """A row for each parameter, in the order of sms.par; `place` is its index in `theta`."""
        if self._table is None or len(self._table) != len(self._declared):
            self._table = self._declared_table()
        return self._table.assign(fixed=self._table.fixed | self._table.block.isin(control.fixed)).copy()

    def _declared_table(self) -> pd.DataFrame:
        rank = {block: i for i, block in enumerate(BLOCKS)}
        places = sorted(self._declared, key=lambda place: rank[self._declared[place].block])
        declared = [self._declared[place] for place in places]
        labels = pd.Index([parameter.label for parameter in declared], dtype=object, name="parameter")
        return pd.DataFrame(declared, index=labels).assign(place=places)


def matching(labels: pd.Index, key: str) -> np.ndarray:
    """Which labels a key names."""
    return np.array([names(key, label) for label in labels.tolist()], bool)


def no_such_parameter(key: str, labels: pd.Index) -> str:
    close = get_close_matches(key, list(labels), n=1)
    return f"there is no parameter {key!r}" + (f"; the nearest is {close[0]!r}" if close else "")
