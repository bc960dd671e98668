"""Remarks made on reading R objects. They are logged at once, and kept for the model that is made of the objects."""

import logging
from collections.abc import Iterable
from typing import Any

from flsms.objects import FLIndex, FLIndices
from flsms.objects.notices import Serious

log = logging.getLogger("flsms")


class ReadIndices(FLIndices):
    """The surveys of an R list that could be read, and why the others could not."""

    def __init__(self, indices: Iterable[FLIndex] = (), left_out: Iterable[Serious] = ()) -> None:
        super().__init__(indices)
        self.left_out = tuple(left_out)


def note(memo: dict[str, Any], notice: str) -> None:
    log.warning(notice)
    memo.setdefault("notices", []).append([notice, isinstance(notice, Serious)])


def noted(memo: dict[str, Any]) -> list[str]:
    return [Serious(notice) if serious else notice for notice, serious in memo.get("notices", ())]


def left_out(problems: Iterable[str]) -> Serious:
    """What stands in the place of a stock or survey that cannot be read."""
    notice = Serious(f"{'; '.join(problems)}. It is left out, so a fit rests on the other data")
    log.warning(notice)
    return notice
