"""The lines of a Lowestoft file, and the tables of numbers that they hold."""

import re
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple, Self, cast

import numpy as np

from flsms.io.text import decode, parse_number
from flsms.objects import InputError
from flsms.objects.notices import Serious

# The second number in a file's header, with the slot it fills and the ending of the name that we give it.
TABLES = {
    1: ("landings", "la"),
    2: ("landings_n", "ln"),
    3: ("landings_wt", "lw"),
    4: ("stock_wt", "sw"),
    5: ("m", "nm"),
    6: ("mat", "mo"),
    7: ("harvest_spwn", "pf"),
    8: ("m_spwn", "pm"),
    21: ("discards", "di"),
    22: ("discards_n", "dn"),
    23: ("discards_wt", "dw"),
    24: ("catch", "ca"),
    25: ("catch_n", "cn"),
    26: ("catch_wt", "cw"),
    27: ("harvest", "f"),
    28: ("stock_n", "n"),
}
BY_AGE_AND_YEAR = 1
BY_AGE = 2
CONSTANT = 3
BY_YEAR = 5
# A tuning file gives this plus its number of surveys where the others give the number of sexes.
TUNING = 100
YEARS = range(1800, 2200)  # what can be a calendar year, and not a count of fish
_MISSING = ("", "na", "nan")


class Line(NamedTuple):
    """A line without its comment: the numbers that it starts with, and whatever follows them."""

    number: int
    text: str
    values: list[float]
    rest: list[str]
    comment: str


def read_lines(path: Path) -> list[str]:
    """The lines of a file in any of the usual encodings."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return decode(raw).split("\n")


class Text:
    """A file as its title and the lines below that are not blank or comments, to be taken in order."""

    def __init__(self, path: Path) -> None:
        title, *body = read_lines(path)
        self.name = path.name
        self.title = title.strip().rstrip(",")
        self.lines = [line for number, text in enumerate(body, 2) if (line := _line(number, text)).text]

    def without_code(self) -> Self:
        """Pass over the second line, whatever it holds, as SAM does."""
        self.lines = [line for line in self.lines if line.number > 2]
        return self

    def finish(self, notices: list[str]) -> None:
        """Name any numbers that follow the text below a table."""
        if line := next((line for line in self.lines if line.values), None):
            notices.append(f"{self.name}: the table has ended, so line {line.number} onward is not read")

    def error(self, line: Line, problem: str) -> InputError:
        return InputError(f"{self.name}, line {line.number}: {problem}")

    def take(self, what: str, count: int = 0) -> Line:
        """The next line, which must start with `count` numbers."""
        if not self.lines:
            raise InputError(f"{self.name} ends before {what}")
        line = self.lines.pop(0)
        if len(line.values) < count or not np.isfinite(line.values[:count]).all():
            raise self.error(line, f"expected {what}, not {line.text[:40]!r}")
        return line

    def span(self, what: str) -> range:
        """The labels given by a line with the first and the last."""
        line = self.take(f"the first and last {what}", 2)
        first, last = line.values[:2]
        if first % 1 or last % 1 or not 0 <= last - first < 1000:
            raise self.error(line, f"{first:g} to {last:g} is not a range of {what}s")
        return range(int(first), int(last) + 1)

    def rows(self) -> list[Line]:
        """The lines up to the next one that does not start with a number."""
        count = next((place for place, line in enumerate(self.lines) if not line.values), len(self.lines))
        taken = self.lines[:count]
        self.lines = self.lines[count:]
        return taken

    def table(self, rows: list[Line], years: int, width: int, what: str, notices: list[str]) -> np.ndarray:
        """A row of `width` values for each year. A row may run over several lines, and may have surplus values."""
        self._refuse_commas(rows, width)
        rows = self._without_labels(rows, years, width, notices)
        lengths = {len(row.values) for row in rows}
        transposed = len(rows) == width != years and lengths == {years}
        ends = set(np.cumsum([len(row.values) for row in rows]).tolist())
        wrapped = max(ends, default=0) == years * width and ends >= {*range(width, years * width, width)}
        if wrapped and not transposed:
            return np.concatenate([row.values for row in rows]).reshape(years, width)
        if len(rows) > years and min(lengths) >= width and not transposed:
            notices.append(self._surplus(rows, years, what))
            rows = rows[:years]
            lengths = {len(row.values) for row in rows}
        if len(rows) != years:
            hint = "; is the table transposed?" if transposed else self._stopped_by()
            raise InputError(f"{self.name}: {what} has {len(rows)} rows, but its header gives {years} years{hint}")
        for row in rows:
            if len(row.values) < width:
                fault = f"{row.rest[0][:20]!r} is not a number: " if row.rest else ""
                raise self.error(row, f"{fault}{what} has {len(row.values)} values, but its ages need {width}")
        if max(lengths) > width:
            said = f"{self.name}: {what} has up to {max(lengths)} columns; the first {width} are used"
            uneven = f"{said}. Only some rows have more, so a split number or an empty cell may have shifted the ages"
            notices.append(Serious(uneven) if min(lengths) == width else said)
        return np.array([row.values[:width] for row in rows])

    def _refuse_commas(self, rows: list[Line], width: int) -> None:
        """A comma separates values. Where spaces do that too, or one value is due, it is within a number."""
        for row in rows:
            pattern = r"^-?\d+,\d*[1-9]\d*$" if width == 1 else r"\d,\d[\d.]*\s+-?\d|\d\s+-?[\d.]+,\d"
            if len(row.values) > width and re.search(pattern, row.text):
                raise self.error(row, "a number seems to have a comma in it; write 1234.5, not 1234,5 or 1,234.5")

    def _without_labels(self, rows: list[Line], years: int, width: int, notices: list[str]) -> list[Line]:
        """A table copied from a spreadsheet may have kept its row of ages and its column of years."""
        if len(rows) == years + 1 and _counts_up(rows[0].values) and not _counts_up(rows[1].values):
            notices.append(f"{self.name}, line {rows[0].number}: this row is taken for the ages, not for data")
            rows = rows[1:]
        firsts = [row.values[0] for row in rows]
        if _counts_up(firsts) and firsts[0] in YEARS and all(len(row.values) > width for row in rows):
            notices.append(f"{self.name}, line {rows[0].number}: the first column is taken for the years, not for data")
            rows = [row._replace(values=row.values[1:]) for row in rows]
        return rows

    def _surplus(self, rows: list[Line], years: int, what: str) -> str:
        """Where all rows are alike, it does not matter which are left out."""
        said = f"{self.name}: {what} has {len(rows)} rows, but its header gives {years} years"
        said += f", so line {rows[years].number} onward is left out"
        if all(row.values == rows[0].values for row in rows):
            return said
        return Serious(f"{said}. If a year was added, correct the header; if a row slipped in, the years are shifted")

    def _stopped_by(self) -> str:
        return f"; line {self.lines[0].number} does not start with a number" if self.lines else ""


def _counts_up(values: list[float]) -> bool:
    return len(values) > 2 and bool((np.diff(values) == 1).all())


def _line(number: int, text: str) -> Line:
    text, _, comment = text.partition("#")
    text = text.strip().strip(",").strip()
    # A spreadsheet that writes decimal commas separates its cells by semicolons.
    cells = text.replace(",", ".").replace(";", ",").strip(",") if re.match(r"[-+\d.,]*;", text) else text
    words = re.split(r"\s*,\s*|\s+", cells)
    numbers = [np.nan if word.lower() in _MISSING else parse_number(word) for word in words]
    values = cast(list[float], list(takewhile(lambda value: value is not None, numbers)))
    return Line(number, text, values, words[len(values) :], comment.strip())
