"""Which season effects on F the original has, in f_q_ini.in and in sms.par."""

from collections.abc import Collection


def open_seasons(age: int, fished: range, closed: Collection[tuple[int, int]], seasons: range) -> list[int]:
    """Those of `seasons` in which `age` is fished. `closed` holds pairs of season and age."""
    return [season for season in seasons if age in fished and (season, age) not in closed]


def listed_seasons(opened: list[int]) -> range:
    """The seasons that have a value. The last open one has none, as its effect is fixed, unless it is season 1."""
    return range(opened[0], max(opened[-1] - 1, 1) + 1) if opened else range(0)
