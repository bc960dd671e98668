"""Small operations on the flat arrays of the state."""

from typing import Any

import numpy as np

from flsms.engine.compile import kernel


@kernel
def span(step: int, cells: int) -> tuple[Any, Any]:
    """A step's first `at` and its number of cells, unsigned: a signed index costs a test that blocks vectors."""
    return np.uint64(step * cells), np.uint64(cells)


@kernel
def clear(values: np.ndarray) -> None:
    for i in range(values.size):
        values[i] = 0.0
