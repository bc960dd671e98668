"""The one error that bad input raises."""

from collections.abc import Iterable


class InputError(ValueError):
    """Input that flsms cannot use. It is a ValueError.

    Parameters
    ----------
    problems : str or iterable of str
        One message for each fault found. The attribute `problems` holds them as a tuple.

    Examples
    --------
    >>> try:
    ...     flsms.Control(min_cv=0.2)
    ... except flsms.InputError as error:
    ...     print(error.problems)
    ('min_cv: there is no such option',)
    """

    def __init__(self, problems: str | Iterable[str]) -> None:
        self.problems = (problems,) if isinstance(problems, str) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n  - ".join([f"{len(self.problems)} problems:", *self.problems])


def raise_problems(problems: Iterable[str]) -> None:
    """Raise one error for all of `problems`, if there are any."""
    found = list(dict.fromkeys(problems))
    if found:
        raise InputError(found)
