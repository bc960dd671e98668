"""The user's start values, bounds and holds on single parameters."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from flsms.model.layout import matching, no_such_parameter
from flsms.objects import Control
from flsms.objects.components.blocks import blocks_with
from flsms.objects.control import Parameter

_SET = ("value", "lower", "upper", "fixed", "pinned")
Columns = dict[str, np.ndarray]


def apply_settings(table: pd.DataFrame, control: Control, absent: set[str]) -> list[str]:
    """Apply `control.parameters` to the table, and return the faults.

    A key may match nothing if one of its parts is `absent`: a year, or a kind of parameter, that this run of
    the model leaves out.
    """
    settings = {key: setting for key, setting in control.parameters.items() if setting.same_as is None}
    if not settings:
        return []
    # A folder of SAM can have dozens of settings, on which pandas would spend a good part of the fit.
    columns = {name: table[name].to_numpy(copy=True) for name in (*_SET, "log", "pole", "random")}
    columns |= {kind: table.block.isin(blocks_with(kind)).to_numpy() for kind in ("vanishes", "correlation")}
    problems = []
    for key, setting in settings.items():
        rows = matching(table.index, key)
        if (random := rows & columns["random"]).any():
            problems.append(f"{key!r} names {table.index[random][0]}, a random effect, which takes no settings")
            continue
        if not rows.any() and absent.isdisjoint(key.split(", ")):
            problems.append(no_such_parameter(key, table.index))
        _apply(columns, rows, setting)
        problems += [f"{label} {fault}" for fault, mask in _faults(columns) for label in table.index[rows & mask][:3]]
    for name in _SET:
        table[name] = columns[name]
    return [f"control.parameters: {problem}" for problem in problems]


def _apply(columns: Columns, rows: np.ndarray, setting: Parameter) -> None:
    for name in ("lower", "upper", "fixed"):
        if getattr(setting, name) is not None:
            columns[name][rows] = getattr(setting, name)
    if setting.start is None:
        free = rows & ~columns["pinned"]
        columns["value"][free] = columns["value"].clip(columns["lower"], columns["upper"])[free]
    else:
        columns["value"][rows] = setting.start
        columns["pinned"][rows] = True


def _faults(columns: Columns) -> Iterator[tuple[str, np.ndarray]]:
    value, lower, upper, fixed, pole = (columns[name] for name in ("value", "lower", "upper", "fixed", "pole"))
    yield "does not start within its bounds", ~fixed & ((value < lower) | (value > upper))
    lowest = np.where(fixed, value, lower)
    highest = np.where(fixed, value, upper)
    undefined = columns["log"] & ~fixed & ((lower < pole) | (value <= pole))
    undefined |= columns["vanishes"] & (lowest < 0)
    undefined |= columns["correlation"] & ((lowest <= -1) | (highest >= 1))
    yield "can reach values at which the model is undefined", undefined
