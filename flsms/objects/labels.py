"""Labels and cells as people type them: cleaned where the meaning is plain, and otherwise refused."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd

from flsms.objects.errors import InputError, raise_problems

DIMS = ("predator", "prey", "species", "age", "year", "season", "area", "length_class", "entry", "iter")
WHOLE_DIMS = ("age", "year", "season", "length_class")
NAMED_DIMS = ("predator", "prey", "species", "area")

# Spreadsheets and web pages leave these in text, where nobody sees them.
_INVISIBLE = str.maketrans({"\xa0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None})
# What an empty cell turns into on its way through Python, R or a spreadsheet.
_BLANKS = frozenset({"", "nan", "NaN", "NAN", "None", "<NA>", "NaT", "#N/A", "N/A", "n/a", "NULL", "null"})
TRUTH = {"true": 1.0, "t": 1.0, "yes": 1.0, "y": 1.0, "false": 0.0, "f": 0.0, "no": 0.0, "n": 0.0}


def tidy(label: Any) -> str:
    """A label as text, without padding or invisible characters."""
    text = label.decode(errors="replace") if isinstance(label, bytes) else str(label)
    return text.translate(_INVISIBLE).strip()


def is_blank(label: Any) -> bool:
    return tidy(label) in _BLANKS


def as_index(dim: str, values: Any, kept: Collection[str] = ()) -> pd.Index:
    """The checked labels of a dimension. The names in `kept` stay as they are spelt."""
    if dim not in DIMS:
        raise InputError(f"{dim!r} is not a dimension; they are {', '.join(DIMS)}")
    labels = np.atleast_1d(values)
    index = pd.Index(_cleaned(dim, labels, kept), dtype=object if dim in NAMED_DIMS else None, name=dim)
    plain = index.map(tidy) if dim in NAMED_DIMS else index
    if not plain.is_unique:
        raise InputError(f"{dim} {plain[plain.duplicated()][0]} occurs twice")
    if index.empty:
        raise InputError(f"the {dim} dimension is empty")
    return index


def _cleaned(dim: str, labels: np.ndarray, kept: Collection[str]) -> Any:
    if dim in NAMED_DIMS:
        return [name if name in kept else tidy(name) for name in cast(dim, labels, str)]
    if dim not in WHOLE_DIMS:
        if pd.isna(labels).any():
            raise InputError(f"a label of {dim} is blank")
        return labels
    numbers = cast(dim, labels, int)
    if (numbers < 0).any():
        raise InputError(f"{dim} {numbers.min()} is negative; a label cannot be a code for a missing value")
    return numbers


def cast(name: str, values: np.ndarray, dtype: type) -> np.ndarray:
    """A new array of a slot's type. Only a float may be missing."""
    if dtype is str:
        return _names(name, values)
    numbers = _numbers(name, values, TRUTH if dtype is bool else {})
    if dtype is bool and not np.isin(numbers, (0, 1)).all():
        raise InputError(f"{name} must be true or false, not {numbers[~np.isin(numbers, (0, 1))][0]:g}")
    if dtype is int and not (np.isfinite(numbers) & (numbers == np.round(numbers))).all():
        raise InputError(f"{name} must hold whole numbers, with none missing")
    return numbers.astype(np.int64 if dtype is int else dtype, copy=False)


def _names(name: str, values: np.ndarray) -> np.ndarray:
    names = np.array(values, dtype=str).astype(object)
    blanks = [text for text in set(names.flat) if is_blank(text)]
    if blanks:
        place = np.flatnonzero(np.isin(names, blanks))[0]
        raise InputError(f"{name} is blank at position {place}: {names.flat[place]!r} is not a name")
    return names


def _numbers(name: str, values: np.ndarray, words: dict[str, float]) -> np.ndarray:
    try:
        return np.array(values, dtype=float, order="C")
    except (TypeError, ValueError):
        cells = [_number(name, cell, words) for cell in np.ravel(values)]
        return np.array(cells).reshape(np.shape(values))


def _number(name: str, cell: Any, words: dict[str, float]) -> float:
    text = tidy(cell)
    if text in _BLANKS or text == "NA":
        return np.nan
    try:
        return words[text.lower()] if text.lower() in words else float(text)
    except ValueError:
        raise InputError(f"{name} must hold {'true or false' if words else 'numbers'}, not {text!r}") from None


def tidy_table(frame: pd.DataFrame) -> pd.DataFrame:
    """A table with clean headings and names, and without its empty rows."""
    frame = frame.rename(columns=tidy)
    raise_problems(f"the table has two columns named {name!r}" for name in frame.columns[frame.columns.duplicated()])
    texts = [name for name in frame.columns if not pd.api.types.is_numeric_dtype(frame[name])]
    frame = frame.assign(**{name: _tidy_column(frame[name]) for name in texts})
    return frame.dropna(how="all")


def _tidy_column(column: pd.Series) -> pd.Series:
    cleaned = {cell: np.nan if is_blank(cell) else tidy(cell) for cell in column.dropna().unique()}
    return column.astype(object).map(cleaned).astype(object)


def with_labels(frame: pd.DataFrame, columns: Iterable[str]) -> pd.DataFrame:
    """`frame`, if every row has a label in each of these columns. Ages, years and the like become integers."""
    columns = list(columns)
    raise_problems(_blank_rows(frame, name) for name in columns if frame[name].isna().any())
    whole = {name: cast(name, frame[name].to_numpy(), int) for name in columns if name in WHOLE_DIMS}
    return frame.assign(**whole)


def _blank_rows(frame: pd.DataFrame, name: str) -> str:
    rows = frame.index[frame[name].isna()]
    more = f" and {len(rows) - 1} more" if len(rows) > 1 else ""
    return f"the table has no {name} in row {rows[0]}{more}"
