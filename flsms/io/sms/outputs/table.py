"""Blank-separated tables, formatted a column at a time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

Columns = Mapping[Any, Any]
"""Arrays or constants by heading. They are broadcast against each other."""


def words(values: Any, form: str = "%.6g", missing: str = "NA") -> np.ndarray:
    """Each value as text. Columns repeat themselves, so each distinct value is formatted once."""
    values = np.asarray(values)
    codes, distinct = pd.factorize(values.ravel())
    form = {"f": form, "i": "%d", "b": "%d"}.get(values.dtype.kind, "%s")
    formatted = ((form + "\n") * distinct.size % tuple(distinct.tolist())).split("\n")
    return np.array([*formatted[:-1], missing], dtype=object)[codes].reshape(values.shape)


def select(columns: Columns, where: np.ndarray) -> dict[str, np.ndarray]:
    """The cells where `where` holds, as flat columns in row-major order."""
    return {name: np.broadcast_to(values, where.shape)[where] for name, values in columns.items()}


def rows(columns: Columns, form: str = "%.6g", missing: str = "NA", separator: str = " ") -> str:
    """Lines of values. `form` applies to real numbers, and by default gives the original's six digits."""
    texts = np.broadcast_arrays(*(np.atleast_1d(words(values, form, missing)) for values in columns.values()))
    lines = map(separator.join, zip(*(text.ravel().tolist() for text in texts), strict=True))
    return "\n".join([*lines, ""])


def table(*blocks: Columns, form: str = "%.6g", missing: str = "NA") -> str:
    """A heading line, then the rows of each block. The first block sets the order of the columns."""
    body = (rows({name: block[name] for name in blocks[0]}, form, missing) for block in blocks)
    return " ".join(blocks[0]) + "\n" + "".join(body)
