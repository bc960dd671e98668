"""The raw cells of a sheet, a CSV file or a DataFrame, and the names of their places."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from flsms.objects.labels import is_blank

_MOST = 5  # faults of one kind that a message spells out


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells by row and column."""

    cells: np.ndarray
    name: str = ""  # of the sheet, or of the file without its ending
    source: str = "the table"  # the same in a message
    separator: str = ""  # of a CSV file
    widths: Sequence[int] = ()  # the number of fields in each row of a CSV file
    index: pd.Index | None = None  # of a DataFrame, whose headings are row 0

    @classmethod
    def from_rows(cls, rows: Sequence[Sequence[Any]], name: str, source: str, separator: str = "") -> Self:
        widths = [len(row) for row in rows]
        cells = np.full((len(rows), max(widths, default=0)), None, object)
        for number, row in enumerate(rows):
            cells[number, : len(row)] = row
        return cls(cells, name, source, separator, widths if separator else ())

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> Self:
        return cls(np.vstack([frame.columns.to_numpy(object), frame.to_numpy(object)]), index=frame.index)

    @cached_property
    def filled(self) -> np.ndarray:
        """Whether each cell holds anything."""
        filled = ~pd.isna(self.cells)
        for column, cells in enumerate(self.cells.T):
            blanks = [cell for cell in set(cells) if isinstance(cell, str | bytes) and is_blank(cell)]
            if blanks:
                filled[:, column] &= ~pd.Series(cells).isin(blanks).to_numpy()
        return filled

    def spot(self, row: int, column: int) -> str:
        """A cell as its owner would look for it, such as "cell C12"."""
        if self.index is None:
            return f"cell {_letters(column)}{row + 1}"
        return f"row {self.index[row - 1]}" if row else f"heading {column + 1}"

    def place(self, row: int, column: int) -> str:
        return f"{self.source}, {self.spot(row, column)}"


def _letters(column: int) -> str:
    before, last = divmod(column, 26)
    return (_letters(before - 1) if before else "") + chr(ord("A") + last)


def first_few(faults: Sequence[str]) -> list[str]:
    """The first of many faults of one kind, and how many more there are."""
    if len(faults) <= _MOST:
        return list(faults)
    return [*faults[: _MOST - 1], f"{faults[_MOST - 1]} (and {len(faults) - _MOST} more like it)"]
