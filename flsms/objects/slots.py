"""What a slot of an input class is, and how the class's docstring lists its slots."""

import inspect
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

_UNITS = {"1000": "in thousands", "t": "in tonnes", "year": "in years", "1": "without units"}
_TYPES = {bool: " of bool", int: " of int", str: " of str"}
_EXAMPLES = "\n\nExamples\n"


class Slot(NamedTuple):
    """What a variable means, the dimensions it may have and the values it may take."""

    long_name: str
    units: str
    dims: tuple[str, ...]
    lower: float = 0.0
    upper: float = np.inf
    dtype: type = float


def with_slots_listed(docstring: str, slots: Mapping[str, Slot], required: Collection[str]) -> str:
    """The docstring with a section of attributes that gives each slot's meaning, units and dimensions."""
    before, heading, examples = inspect.cleandoc(docstring).partition(_EXAMPLES)
    entries = [_entry(name, slot, name in required) for name, slot in slots.items()]
    return "\n".join([before, "", "Attributes", "----------", *entries]) + heading + examples


def _entry(name: str, slot: Slot, required: bool) -> str:
    units = f", {_UNITS.get(slot.units, f'in {slot.units}')}" if slot.units else ""
    meaning = slot.long_name
    if " = " not in meaning:  # the letters of a formula keep their case
        meaning = meaning[0].upper() + meaning[1:]
    heading = f"{name} : DataArray{_TYPES.get(slot.dtype, '')} ({', '.join(slot.dims)})"
    return f"{heading}\n    {meaning}{units}.{' It is required.' * required}"
