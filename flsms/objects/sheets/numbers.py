"""Numbers written with either decimal mark, and with or without marks between the thousands."""

import re
from collections.abc import Iterable
from numbers import Number
from typing import Any

import numpy as np

from flsms.objects.labels import TRUTH, is_blank, tidy

_OTHER = {".": ",", ",": "."}
_USUAL_MARK = {",": ".", ";": ","}  # of decimals, for each separator of fields
_NAMES = {".": "point", ",": "comma"}
_PLAIN = re.compile(r"[+-]?(?:\d+([.,])?\d*|([.,])\d+)(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '\u2019\u2009])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234 is a little over one, or over a thousand


def is_missing(cell: Any) -> bool:
    """Where a number or a setting is expected, R's NA is a blank too."""
    return is_blank(cell) or tidy(cell) == "NA"


def is_number(cell: Any) -> bool:
    text = _text(cell)
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def unmistakable(text: str) -> str:
    """A number with a decimal point, written so that nobody takes the point for a mark of thousands."""
    return f"{text}0" if _EITHER.fullmatch(text) else text


def _text(cell: Any) -> str:
    return tidy(cell).replace("\u2212", "-")


class Notation:
    """How one table writes its numbers, as far as those show that can be read in one way only."""

    def __init__(self, cells: Iterable[Any], separator: str = "") -> None:
        self._decimal: set[str] = set()
        self._grouping: set[str] = set()
        for cell in cells:
            if isinstance(cell, str) and ("." in cell or "," in cell):
                self._learn(_text(cell))
        self._separator = separator

    def _learn(self, text: str) -> None:
        if _EITHER.fullmatch(text):
            return
        if plain := _PLAIN.fullmatch(text):
            self._decimal.add(plain[1] or plain[2])
        elif grouped := _GROUPED.fullmatch(text):
            self._grouping.add(grouped[1])
            self._decimal.update(grouped[2] or _OTHER.get(grouped[1], ""))

    def number(self, cell: Any, truth: bool = False) -> float:
        """The value of a cell, or NaN for a blank. A ValueError says what is wrong with any other."""
        if isinstance(cell, Number | np.bool_):
            return float(cell)  # type: ignore[arg-type]
        text = _text(cell)
        if is_missing(text):
            return np.nan
        if truth and text.lower() in TRUTH:
            return TRUTH[text.lower()]
        if either := _EITHER.fullmatch(text):
            return float(text.replace(either[1], "." if self._is_decimal(either[1], text) else ""))
        if _PLAIN.fullmatch(text):
            return float(text.replace(",", "."))
        if grouped := _GROUPED.fullmatch(text):
            return float(text.replace(grouped[1], "").replace(",", "."))
        raise ValueError(f"must hold {'true or false' if truth else 'numbers'}, not {text!r}")

    def _is_decimal(self, mark: str, text: str) -> bool:
        decimal = self._decimal or {_USUAL_MARK.get(self._separator, "")}
        if decimal == {mark}:
            return True
        if mark in self._grouping and mark not in decimal:
            return False
        mixed = ", as the table has both decimal points and decimal commas" if len(decimal) > 1 else ""
        raise ValueError(
            f"is {text!r}, in which the {_NAMES[mark]} may mark decimals or thousands{mixed}; "
            f"write {text.replace(mark, '')} for thousands, or {text}0 for decimals"
        )
