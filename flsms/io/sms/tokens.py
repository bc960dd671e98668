"""An SMS input as the flat stream of numbers that it is."""

import math
import re
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import numpy as np

from flsms.io.sms.text import read_text
from flsms.io.text import parse_number
from flsms.objects.errors import InputError

CHECKSUM = -999
MOST_LISTED = 5  # faults of one kind in one file; the rest are counted

_COMMENT = re.compile(r"#.*")
_PLAIN = b"0123456789+-.eE \t\n"
_FORTRAN = re.compile(r"([+-]?\d*\.\d+)([+-]\d{3})", re.ASCII)  # drops the E of a three-digit exponent
_RANGE = re.compile(r"(\d+)-\d+", re.ASCII)
_COMMA = re.compile(r"[+-]?[\d.]*,\d+([eE][+-]?\d+)?")
# These would pass for comments: spreadsheets' error values, and Windows' 1.#INF.
_ERROR_VALUE = re.compile(
    r"#(?:(?:DIV/0|DIVISION/0|DEEL/0|VALUE|VÆRDI|VERDI|VÄRDEFEL|WERT|VALEUR|WAARDE|REF|REFERENCE|BEZUG|NUM|ZAHL"
    r"|NULL|SPILL|CALC)!|(?:NAME|NAVN|NOM)\?|(?:N/A|NV|I/T)(?!\S)|(?<=\d\.#)(?:INF|IND|QNAN)\d*)"
    r"(?![^\S\n]*[^\W\d])"  # words after it make it a comment after all
)


class Tokens:
    """The numbers of one file, taken in order. Positions count numbers from 0.

    A word that is no number keeps its place in the stream, and is an error once it is taken. With `ranges`,
    a label such as 0500-0700 stands for its lower limit.
    """

    def __init__(self, path: Path, *, ranges: bool = False) -> None:
        self.name = path.name
        self.position = 0
        self._text = _strip_comments(read_text(path))
        self._words: dict[int, str] = {}
        self.values = self._parse(ranges)

    def _parse(self, ranges: bool) -> np.ndarray:
        if not self._text.encode().translate(None, _PLAIN) and not self._text.isspace() and self._text:
            try:
                values = np.loadtxt([self._text.replace("\n", " ")], ndmin=1, comments=None)
                if np.isfinite(values).all():
                    return values
            except ValueError:
                pass
        words = self._text.replace("\u200b", "").split()
        numbers = {word: _number(word, ranges) for word in set(words)}
        values = np.array([numbers[word] for word in words], float)
        self._words = {int(at): words[at] for at in np.flatnonzero(~np.isfinite(values))}
        return values

    @cached_property
    def _line_ends(self) -> np.ndarray:
        return np.cumsum([len(line.replace("\u200b", "").split()) for line in self._text.split("\n")])

    def where(self, position: int | None = None) -> str:
        """The file and line of a number; by default of the last one taken."""
        position = self.position - 1 if position is None else position
        line = np.searchsorted(self._line_ends, max(min(position, self.values.size - 1), 0), side="right")
        return f"{self.name}, line {min(line + 1, self._line_ends.size)}"

    def before_line(self, line: int) -> int:
        """How many numbers come before a line; the first is line 1."""
        return int(self._line_ends[line - 2]) if line > 1 else 0

    @property
    def remaining(self) -> int:
        """How many numbers are left, not counting a checksum at the end."""
        left = self.values.size - self.position
        return left - int(left > 0 and self.values[-1] == CHECKSUM)

    def take(self, count: int, what: str | Callable[[int], str] = "") -> np.ndarray:
        """The next `count` numbers. `what` names them in a message, or names the i-th of them."""
        start = self.position
        stop = self.position + count
        name = what if callable(what) else lambda _: what
        words = [(at, word) for at, word in self._words.items() if start <= at < stop]
        if words:
            faults = [_join(self.where(at), name(at - start), _not_a_number(word)) for at, word in words[:MOST_LISTED]]
            raise InputError(with_rest(faults, len(words)))
        if count > self.remaining:
            found = self.remaining
            end = "the checksum comes" if self.values[-1:].tolist() == [CHECKSUM] else "the file ends"
            cause = f"too few values: {end} after {start + found}, and at least {stop} are needed"
            raise InputError(_join(self.where(self.values.size), name(found), cause))
        self.position = stop
        return self.values[start:stop]

    def integers(self, count: int, what: str = "", low: float = -1e9, high: float = 1e9) -> np.ndarray:
        """The next `count` numbers, which must be whole and within `low` to `high`."""
        values = self.take(count, what)
        for at in np.flatnonzero((values != np.round(values)) | (values < low) | (values > high)):
            span = f" from {low:.0f} to {high:.0f}" if (low, high) != (-1e9, 1e9) else ""
            where = self.where(self.position - count + int(at))
            raise InputError(_join(where, what, f"{values[at]:g} is not a whole number{span}"))
        return values.astype(np.int64)

    def number(self, what: str = "") -> float:
        return float(self.take(1, what)[0])

    def integer(self, what: str = "", low: float = -1e9, high: float = 1e9) -> int:
        return int(self.integers(1, what, low, high)[0])

    @property
    def mid_line(self) -> bool:
        """Whether the next number is on the same line as the last one taken, in a file of several lines."""
        return self.position not in self._line_ends and np.unique(self._line_ends[self._line_ends > 0]).size > 1

    def finish(self) -> str | None:
        """Check what is left of the file. Returns a notice if that is more than a checksum."""
        rest = self.values[self.position :]
        surplus = rest.size - int(rest[:1].tolist() == [CHECKSUM])
        if not surplus:
            return None
        marks = np.flatnonzero(self.values == CHECKSUM)
        if surplus == rest.size and marks.size:
            raise InputError(
                f"{self.where(int(marks[-1]))}: the checksum is in the wrong place: it follows "
                f"{marks[-1]} values, and the options call for {self.position}"
            )
        return f"{self.where(self.values.size - surplus)}: {surplus} surplus value(s) from here on are ignored"


def with_rest(faults: list[str], count: int) -> list[str]:
    """The faults listed, the last saying how many more of the `count` there are."""
    if count > len(faults):
        return [*faults[:-1], f"{faults[-1]} (and {count - len(faults)} more)"]
    return faults


def _strip_comments(text: str) -> str:
    """Remove comments, but keep an error value that starts one as the word it is."""
    if not _ERROR_VALUE.search(text):
        return _COMMENT.sub("", text)

    def kept(comment: re.Match[str]) -> str:
        error = _ERROR_VALUE.match(text, comment.start())
        return error[0] if error else ""

    return _COMMENT.sub(kept, text)


def _number(word: str, ranges: bool) -> float:
    number = parse_number(word)
    if number is not None:
        return number
    if match := _FORTRAN.fullmatch(word.replace("\u2212", "-")):
        return float(f"{match[1]}e{match[2]}")
    match = _RANGE.fullmatch(word) if ranges else None
    return float(match[1]) if match else math.nan


def _not_a_number(word: str) -> str:
    shown = repr(word[:30])
    if "#" in word:
        return f"{shown} is an error value from a spreadsheet or program, not a number"
    if _COMMA.fullmatch(word):
        return f"{shown} has a comma; write a decimal point, and no thousands separator"
    if "," in word or ";" in word:
        return f"{shown} is not a number; separate values by blanks or tabs, and write decimal points"
    return f"{shown} is not a number"


def _join(where: str, what: str, cause: str) -> str:
    return f"{where}: {what}: {cause}" if what else f"{where}: {cause}"
