"""A folder of SMS inputs, and what is found wrong on reading it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from flsms.io.sms.text import read_bytes
from flsms.io.sms.tokens import Tokens
from flsms.objects.errors import InputError, raise_problems
from flsms.objects.notices import Serious


class Folder:
    """Finds files in any letter case, and gathers `problems` and `notices` so that all are reported at once."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.problems: list[str] = []
        self.notices: list[str] = []
        self._spellings: dict[str, list[Path]] = {}
        try:
            for entry in sorted(self.path.iterdir()):
                self._spellings.setdefault(entry.name.lower(), []).append(entry)
        except OSError as error:
            raise InputError(f"{self.path}: this is not a folder that can be read: {error.strerror}") from error

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._spellings

    def find(self, name: str) -> Path:
        """The path of the file `name`."""
        if name not in self:
            raise InputError(f"{name}: the file is missing from {self.path}")
        first, *others = self._spellings[name.lower()]
        for other in others:
            if read_bytes(other) != read_bytes(first):
                raise InputError(f"{first.name} and {other.name} differ, but SMS has one name for both; remove one")
        return first

    def tokens(self, name: str, *, ranges: bool = False) -> Tokens:
        return Tokens(self.find(name), ranges=ranges)

    def peek(self, name: str) -> np.ndarray | None:
        """The values of a file, or None if it cannot be read."""
        try:
            return self.tokens(name).values
        except InputError:
            return None

    def finish(self, tokens: Tokens, *, in_rows: bool = False) -> None:
        """Check the end of a file whose values have all been taken.

        In a table that is typed `in_rows`, surplus that starts within a line shows that a value has slipped in.
        """
        if notice := tokens.finish():
            if in_rows and tokens.mid_line and tokens.values[tokens.position] >= 0:
                notice = Serious(f"{notice}; they start within a line, so earlier values may be in the wrong cells")
            self.notices.append(notice)

    @contextmanager
    def gathering(self, source: str = "") -> Iterator[None]:
        """Note an InputError among the problems and go on after the block. `source` is put before it."""
        try:
            yield
        except InputError as error:
            self.problems += [f"{source}: {problem}" if source else problem for problem in error.problems]

    @contextmanager
    def optional(self) -> Iterator[None]:
        """For a file that a fit does not need: an InputError becomes a notice."""
        try:
            yield
        except InputError as error:
            self.notices.append(f"{error.problems[0]}; the file is not used")

    def raise_problems(self) -> None:
        raise_problems(self.problems)
