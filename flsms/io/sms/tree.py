"""The linked tables that give the stomach and age-length files their structure."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flsms.io.sms import limits
from flsms.io.sms.run import Run, Table
from flsms.io.sms.tokens import Tokens
from flsms.objects.errors import InputError


class Level(NamedTuple):
    """One table. A row is a label, the first and last of its rows in the next table, and perhaps more."""

    name: str
    labels: range
    columns: int = 3


class Tree:
    """The tables, and the cells that the length classes of the last table's rows expand to.

    `rows[level]` is each cell's row in that table, and `classes` is its length class.
    """

    def __init__(self, run: Run, tokens: Tokens, levels: Sequence[Level]) -> None:
        self._run = run
        self._tokens = tokens
        self._starts: dict[str, int] = {}
        # The oldest files have no table of areas, so their first row, with its 1, comes one value earlier.
        if run.program < 2011 and tokens.values[len(levels) : len(levels) + 1].tolist() == [1]:
            levels = [level for level in levels if level.name != "area"]
        counts = tokens.integers(len(levels), "the numbers of rows", 1, limits.CELLS).tolist()
        self.tables = {level.name: self._table(level, count) for level, count in zip(levels, counts, strict=True)}
        names = list(self.tables)
        first, last = self.tables[names[-1]][:, 1:3].T
        self._check(
            names[-1],
            (first < 0) | (last > limits.LENGTH_CLASSES),
            f"its length classes are not within 0-{limits.LENGTH_CLASSES}",
        )
        sizes = np.maximum(last - first + 1, 0)
        if not 0 < sizes.sum() <= limits.CELLS:
            raise InputError(f"{tokens.name}: it describes {sizes.sum()} cells; there must be 1 to {limits.CELLS}")
        row = np.repeat(np.arange(sizes.size), sizes)
        self.classes = np.arange(row.size) - (np.cumsum(sizes) - sizes - first)[row]
        self.rows = {names[-1]: row}
        for name, count in zip(names[-2::-1], counts[:0:-1], strict=True):
            self.rows[name] = row = self._parents(name, count)[row]

    def _table(self, level: Level, count: int) -> np.ndarray:
        self._starts[level.name] = start = self._tokens.position
        table = self._tokens.integers(count * level.columns, f"the table of {level.name}").reshape(count, -1)
        for row in np.flatnonzero((table[:, 0] < level.labels[0]) | (table[:, 0] > level.labels[-1])).tolist():
            raise InputError(
                f"{self._tokens.where(start + row * level.columns)}: {level.name} {table[row, 0]} "
                f"is not within {level.labels[0]}-{level.labels[-1]}"
            )
        return table

    def _check(self, name: str, faulty: np.ndarray, cause: str) -> None:
        table = self.tables[name]
        for row in np.flatnonzero(faulty).tolist():
            where = self._tokens.where(self._starts[name] + row * table.shape[1])
            raise InputError(f"{where}: {name} {table[row, 0]}: {cause}")

    def _parents(self, name: str, n_children: int) -> np.ndarray:
        """For each row of the table after `name`, the row that it belongs to."""
        first, last = self.tables[name][:, 1:3].T
        faulty = (first != np.r_[1, last[:-1] + 1]) | (last < first - 1)
        faulty[-1] |= last[-1] != n_children
        self._check(name, faulty, f"the rows must cover the {n_children} of the next table in order, without gaps")
        return np.repeat(np.arange(first.size), last - first + 1)

    def refuse(self, name: str, cells: np.ndarray, cause: str) -> None:
        """Raise an error at the row of table `name` that the first of `cells` belongs to."""
        self._check(name, np.isin(np.arange(len(self.tables[name])), self.rows[name][cells]), cause)

    def column(self, name: str, column: int = 0) -> np.ndarray:
        """For each cell, its value in a table: by default the label."""
        if name not in self.tables:
            return np.ones_like(self.classes)
        return self.tables[name][self.rows[name], column]

    def name_cell(self, cell: int, depth: int | None = None) -> str:
        """A cell in words, by the first `depth` tables."""
        words = []
        for name in list(self.tables)[:depth]:
            label = int(self.tables[name][self.rows[name][cell], 0])
            if name in ("predator", "prey", "species"):
                words.append(f"{name} {self._run.species[label - 1]}" if label else "other food")
            elif name != "area" or len(self._run.areas) > 1:
                words.append(f"{name} {label}")
        return ", ".join(words + [f"length class {self.classes[cell]}"] * (depth is None))

    def take(self, tokens: Tokens, per: str | None = None) -> Table:
        """The next value of `tokens` for each cell, or for each row of the table `per`."""
        start = tokens.position

        def name(at: int) -> str:
            if per is None:
                return self.name_cell(at)
            cell = min(int(np.searchsorted(self.rows[per], at)), self.classes.size - 1)
            return self.name_cell(cell, list(self.tables).index(per) + 1)

        values = tokens.take(len(self.tables[per]) if per else self.classes.size, name)
        return Table(self._run.folder, values, lambda at: f"{tokens.where(start + at)}: {name(at)}")

    def table(self, file: str, per: str | None = None) -> Table:
        """A whole file, as for `take`."""
        folder = self._run.folder
        with folder.gathering():
            tokens = folder.tokens(file)
            table = self.take(tokens, per)
            folder.finish(tokens)
            return table
        return Table(folder, np.full(len(self.tables[per]) if per else self.classes.size, np.nan))


def time_levels(run: Run) -> list[Level]:
    """The tables that every tree starts with."""
    return [Level("year", range(10**4)), Level("season", run.seasons), Level("area", range(1, len(run.areas) + 1))]
