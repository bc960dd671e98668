"""Lowering the plus groups of a model."""

from collections.abc import Iterator, Mapping
from typing import Any

from flsms.objects.assessment import Assessment
from flsms.objects.control import ENTRIES, Control, Options
from flsms.objects.edits.options import (
    describe_change,
    has_label,
    named_parameters,
    numbered,
    set_by_user,
    settings_of,
    without_settings,
)
from flsms.objects.edits.parts import KEYS, AnyAssessment, edited, not_one_of
from flsms.objects.edits.pooling import Pool, pooled_food_web, pooled_key, pooled_species, pooled_survey
from flsms.objects.errors import raise_problems
from flsms.objects.index import FLIndex
from flsms.objects.notices import Serious


def set_plus_group(model: AnyAssessment, age: int | Mapping[str, int]) -> AnyAssessment:
    wanted = dict(age) if isinstance(age, Mapping) else dict.fromkeys(model.stocks.names, age)
    holders = {name: part for part in ("stocks", "predators") for name in getattr(getattr(model, part), "names", ())}
    raise_problems(not_one_of("species", name, holders) for name in wanted if name not in holders)
    raise_problems(p for name in wanted for p in _problems(model, getattr(model, holders[name]), name, wanted[name]))
    parts = {part: getattr(model, part) for part in ("stocks", "predators", "food_web", *KEYS)}
    surveys: dict[str, FLIndex | None] = dict(model.indices)
    control = model.control
    notices: list[str] = []
    for name, plus in wanted.items():
        pool = Pool.of(parts[holders[name]], name, int(plus))
        parts[holders[name]] = pooled_species(parts[holders[name]], pool, notices)
        parts["food_web"] = pooled_food_web(parts["food_web"], pool, notices)
        parts |= {key: pooled_key(parts[key], pool, key, notices) for key in KEYS}
        own = [index for index in model.indices.values() if index.species == name]
        surveys |= {index.name: _survey(index, pool, notices) for index in own}
        control = _options(control, pool, {index.name: surveys[index.name] for index in own}, notices)
    indices = [survey for survey in surveys.values() if survey is not None]
    return edited(model, "set_plus_group", notices, indices=indices, control=control, **parts)


def _problems(model: Assessment, part: Any, name: str, plus: Any) -> Iterator[str]:
    first, last = (int(part.data[limit].sel(species=name)) for limit in ("min_age", "max_age"))
    if plus not in range(first + 1, last + 1):
        yield f"{name}: its plus group can be set to an age from {first + 1} to {last}, not {plus!r}"


def _survey(index: FLIndex, pool: Pool, notices: list[str]) -> FLIndex | None:
    """A survey can keep the plus group only if it saw all of its ages."""
    where = f"survey {index.name}"
    ages = index.age.values.tolist() if index.by_age else [index.min_age or 0, index.max_age or pool.last]
    seen = pool.last if index.plus_group else ages[-1]
    if seen < pool.age or pool.age == pool.last or (index.plus_group and ages[-1] <= pool.age):
        return index
    if seen == pool.last and ages[0] <= pool.age:
        if not index.by_age:
            return index.assign(max_age=pool.age) if index.max_age else index
        return pooled_survey(index, pool.age, notices)
    reason = f"as it does not see all of the ages {pool.age}-{pool.last}"
    if not index.by_age or ages[0] >= pool.age:
        notices.append(Serious(f"{where} is dropped, {reason}"))
        return None
    notices.append(f"{where} loses its ages from {pool.age}, {reason}")
    return index.sel(age=slice(None, pool.age - 1))


def _options(control: Control, pool: Pool, surveys: dict[str, FLIndex | None], notices: list[str]) -> Control:
    dropped = [name for name, index in surveys.items() if index is None]
    limits = {name: int(index.age[-1]) for name, index in surveys.items() if index is not None and index.by_age}
    changes: dict[str, dict[str, Any]] = {"stocks": {}, "fleets": dict.fromkeys(dropped), "predators": {}}
    for part in ENTRIES:
        for name, last in (limits if part == "fleets" else {pool.name: pool.age}).items():
            entry = getattr(control, part).get(name)
            if entry is not None and (lowered := _lowered(entry, last, pool)):
                changes[part][name] = lowered
                notices += [f"{name}: {o} {describe_change(getattr(entry, o), new)}" for o, new in lowered.items()]
    kept = [name for part in ENTRIES for name in getattr(control, part) if part != "fleets" or name not in dropped]
    orphans = settings_of(control, dropped, kept)
    for name, last in (limits | {pool.name: pool.age}).items():
        own = [(key, label) for key, label in named_parameters(control) if has_label(label, name)]
        orphans += [key for key, label in own if (numbered(label, "age") or 0) > last]
    return without_settings(control, orphans, notices).replace(**changes)


def _lowered(entry: Options, last: int, pool: Pool) -> dict[str, Any]:
    """The options that name an age above `last`, without it."""
    changes = {}
    for option, value in set_by_user(entry).items():
        if option == "closed_ages":
            new: Any = _closed_ages(value, pool)
        elif option == "season_effects":
            new = tuple(row for row in value if row[0] <= last)
        elif option.endswith("_ages"):
            new = tuple(age for age in value if age <= last) or (last,)[: len(value)]
        else:
            new = min(value, last) if option.endswith("_age") else value
        if new != value:
            changes[option] = new
    return changes


def _closed_ages(closed: tuple[tuple[int, int], ...], pool: Pool) -> tuple[tuple[int, int], ...]:
    """The plus group is closed in a season only if all its ages were."""
    whole = {season for season, _ in closed if all((season, age) in closed for age in pool.ages)}
    return tuple((season, age) for season, age in closed if age < pool.age or (age == pool.age and season in whole))
