"""Names for surveys and their ages. In a fit's tables a total stands at one age, and a plus group at its first."""

from collections.abc import Iterable

from flsms.objects import FLIndex
from flsms.objects.index import describe_coverage


def survey_title(index: FLIndex) -> str:
    """The name, and what the survey measures unless that is numbers at each age."""
    plain = index.by_age and index.type == "number" and not index.plus_group
    return index.name if plain else f"{index.name} ({describe_coverage(index)})"


def age_names(ages: Iterable[int], total: bool, plus_age: float | None, prefix: str = "age ") -> list[str]:
    return ["total" if total else f"{age}+" if age == plus_age else f"{prefix}{age}" for age in ages]


def age_names_of(index: FLIndex, ages: Iterable[int], prefix: str = "age ") -> list[str]:
    return age_names(ages, not index.by_age, index.age.values[-1] if index.plus_group else None, prefix)
