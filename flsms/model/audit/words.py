"""The wording that the checks share."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from flsms.objects.notices import Serious, name_years

_MOST = 6  # items in one list


def rank(text: str, serious: object) -> str:
    return Serious(text) if serious else text


def listed(items: Iterable[Any]) -> str:
    """The first items and the last, which is often the year just added, and how many more there are."""
    words = [str(item) for item in items]
    if len(words) <= _MOST:
        return ", ".join(words)
    return f"{', '.join([*words[: _MOST - 2], words[-1]])} and {len(words) - _MOST + 1} more"


def spans(numbers: Any) -> str:
    """Whole numbers with their runs shortened, as in "1990-1993, 2001"."""
    return listed(name_years(np.unique(numbers)).split(", "))


def times(ratio: float) -> str:
    """A ratio in words, as in "1000 times" or "1/10 of"."""
    return f"{_rounded(ratio)} times" if ratio >= 0.5 or ratio == 0 else f"1/{_rounded(1 / ratio)} of"


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"
