"""Remarks on the inputs and results, in two ranks."""

from collections.abc import Iterable


class Serious(str):
    """A notice that a result may be materially wrong. It says what was done, and what follows from it.

    It stands in a list of notices like any other text. Users see the serious ones as `warnings`.
    """

    __slots__ = ()


class ResultWarning(UserWarning):
    """The warning that a result may be materially wrong.

    A fit or forecast keeps the same texts in its `warnings`, whether or not they are shown.

    Examples
    --------
    A script can stop at the first one, or with "ignore" silence them all.

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=flsms.ResultWarning):
    ...     fit = flsms.fit(flsms.demo(), start=flsms.demo_truth(), hessian=False)
    """


def serious(notices: Iterable[str]) -> tuple[str, ...]:
    """The serious notices alone, each once."""
    return tuple(dict.fromkeys(notice for notice in notices if isinstance(notice, Serious)))


def ranked(notices: Iterable[str]) -> tuple[str, ...]:
    """All notices, each once, with the serious ones first."""
    found = list(notices)
    return tuple(dict.fromkeys([*serious(found), *found]))


def name_years(years: Iterable[int]) -> str:
    """Rising years with their runs shortened, such as "1978-1979, 1985"."""
    runs: list[list[int]] = []
    for year in map(int, years):
        if runs and year == runs[-1][-1] + 1:
            runs[-1].append(year)
        else:
            runs.append([year])
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
