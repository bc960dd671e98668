"""A table of typed columns that knows the cell of each value."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from flsms.objects.errors import InputError, raise_problems
from flsms.objects.labels import WHOLE_DIMS
from flsms.objects.sheets.grid import Grid


@dataclass(frozen=True, eq=False)
class Table:
    """A long table, in which a blank is NaN. Text is text, and all else is a float."""

    grid: Grid
    values: pd.DataFrame
    rows: np.ndarray  # the row in the grid of each record
    columns: pd.DataFrame  # the column in the grid of each value
    unknown: tuple[str, ...] = ()  # headings that are neither known nor remarks
    notices: tuple[str, ...] = ()

    def __contains__(self, name: object) -> bool:
        return name in self.values.columns

    def __getitem__(self, name: str) -> np.ndarray:
        return self.values[name].to_numpy()

    def spot(self, name: str, record: Any) -> str:
        return self.grid.spot(self.rows[record], self.columns[name].iloc[record])

    def place(self, name: str, record: Any) -> str:
        return f"{self.grid.source}, {self.spot(name, record)}"

    def where(self, kept: np.ndarray) -> Self:
        return replace(self, values=self.values[kept], rows=self.rows[kept], columns=self.columns[kept])

    def without(self, names: Iterable[str]) -> Self:
        return replace(self, values=self.values.drop(columns=list(names)))

    def with_column(self, name: str, values: Any) -> Self:
        """A copy with this column. A new one is taken to stand at the start of its rows."""
        columns = self.columns if name in self.columns else self.columns.assign(**{name: 0})
        return replace(self, values=self.values.assign(**{name: values}), columns=columns)

    def with_labels(self, names: Iterable[str]) -> Self:
        """The table, if every row has a label in each of these columns that it has. Ages and the like become ints."""
        names = [name for name in names if name in self]
        raise_problems(self._blanks(name) for name in names if self.values[name].isna().any())
        whole = [name for name in names if name in WHOLE_DIMS]
        raise_problems(
            f"{self.place(name, self[name].argmin())}: {name} {self[name].min():g} is negative; "
            "a label cannot be a code for a missing value"
            for name in whole
            if (self[name] < 0).any()
        )
        return replace(self, values=self.values.astype(dict.fromkeys(whole, np.int64)))

    def _blanks(self, name: str) -> str:
        records = np.flatnonzero(self.values[name].isna())
        others = np.unique(self.rows[records]).size - 1
        return f"{self.grid.source} has no {name} in {self.spot(name, records[0])}" + f" and {others} more" * (
            others > 0
        )

    def check_unique(self, names: list[str]) -> None:
        """Refuse two rows with the same labels in these columns."""
        if not names or not (repeated := self.values.duplicated(names)).any():
            return
        labels = self.values[names].iloc[repeated.argmax()]
        first, second = np.flatnonzero((self.values[names] == labels).all(axis=1))[:2]
        raise InputError(
            f"{self.grid.source} has more than one row for {', '.join(f'{k} {v}' for k, v in labels.items())}: "
            f"see {self.spot(names[0], first)} and {self.spot(names[0], second)}"
        )
