"""Remarks on the inputs and results, in two ranks."""

from collections.abc import Iterable


class Serious(str):
    """A notice that a result may be materially wrong. It says what was done, and what follows from it.

    It stands in a list of notices like any other text. Users see the serious ones as `warnings`.
    """

    __slots__ = ()


class ResultWarning(UserWarning):
    """How a serious notice reaches a Python session."""


def serious(notices: Iterable[str]) -> tuple[str, ...]:
    """The serious notices alone, each once."""
    return tuple(dict.fromkeys(notice for notice in notices if isinstance(notice, Serious)))


def ranked(notices: Iterable[str]) -> tuple[str, ...]:
    """All notices, each once, with the serious ones first."""
    found = list(notices)
    return tuple(dict.fromkeys([*serious(found), *found]))
