"""Derivatives by differences, for what the engine's exact gradient does not cover."""

from collections.abc import Callable
from typing import Any

import numpy as np


def forward_difference(
    function: Callable[[np.ndarray], Any], x: np.ndarray, at_x: Any, places: Any, step: float, direction: Any = 1.0
) -> Any:
    """The slope of `function` as `x[places]` moves along `direction`. `at_x` is its value at x, which callers reuse."""
    moved = x.copy()
    moved[places] += step * direction
    return (function(moved) - at_x) / step


def central_difference(
    function: Callable[[np.ndarray], Any], x: np.ndarray, places: Any, step: float, direction: Any = 1.0
) -> Any:
    """The same from a step to either side, whose error is of the order of its square."""
    behind = x.copy()
    behind[places] -= step * direction
    return forward_difference(function, behind, function(behind), places, 2 * step, direction)
