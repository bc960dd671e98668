"""Keeping a model's options in step with an edit of its data."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from fnmatch import fnmatchcase
from typing import Any

from flsms.objects.control import ENTRIES, Control, Options, derived_names

_LONGEST = 6  # members of a tuple that are shown in full


def rederived(old: Control, new: Control) -> Iterator[str]:
    """A notice for each option that follows the data, and has changed with them."""
    for part in ENTRIES:
        for name, entry in getattr(new, part).items():
            before = getattr(old, part).get(name, entry)
            for option, value in entry:
                if option in derived_names(entry) and value != getattr(before, option):
                    change = describe_change(getattr(before, option), value)
                    yield f"{name}: {option}, which is derived from the data, {change}"


def describe_change(old: Any, new: Any) -> str:
    if not (isinstance(old, tuple) and isinstance(new, tuple)) or max(len(old), len(new)) <= _LONGEST:
        return f"changes from {old!r} to {new!r}"
    gained = [member for member in new if member not in old]
    lost = [member for member in old if member not in new]
    words = [f"{verb} {_some(members)}" for verb, members in (("gains", gained), ("loses", lost)) if members]
    return " and ".join(words) or "changes its order"


def _some(members: list[Any]) -> str:
    more = len(members) - _LONGEST
    return ", ".join(map(repr, members[:_LONGEST])) + (f" and {more} more" if more > 0 else "")


def set_by_user(entry: Options) -> dict[str, Any]:
    return {option: value for option, value in entry if option not in derived_names(entry) and value is not None}


def has_label(key: str, name: str) -> bool:
    """Whether a key of `Control.parameters` has this name among its parts."""
    return f", {name}, " in f", {key}, "


def settings_of(control: Control, gone: Collection[str], kept: Collection[str]) -> list[str]:
    """The keys of `Control.parameters` that name a species or survey that is gone, in full or by a pattern."""
    return [key for key, label in named_parameters(control) if _names_only(label, gone, kept)]


def named_parameters(control: Control) -> Iterator[tuple[str, str]]:
    """Each key of `Control.parameters` with the labels that its setting names: its own, and any that it is tied to."""
    for key, setting in control.parameters.items():
        yield from ((key, label) for label in (key, setting.same_as) if label)


def _names_only(key: str, gone: Collection[str], kept: Collection[str]) -> bool:
    # A survey may have the name of its stock, and then stands after it.
    if any(has_label(key, f"{name}, {name}" if name in kept else name) for name in gone):
        return True
    patterns = [part.replace("[", "[[]") for part in key.split(", ") if "*" in part]
    return any(_matches(pattern, gone) and not _matches(pattern, kept) for pattern in patterns)


def _matches(pattern: str, names: Iterable[str]) -> bool:
    return any(fnmatchcase(name, pattern) for name in names)


def numbered(key: str, word: str) -> int | None:
    """The age or group that a key of `Control.parameters` names."""
    found = re.search(rf"(?:^|, )(?:\*)?{word} (\d+)(?:,|$)", key)
    return int(found[1]) if found else None


def without_settings(control: Control, keys: Iterable[str], notices: list[str]) -> Control:
    gone = dict.fromkeys(keys)
    notices += [f"the settings of the parameter {key!r} are removed" for key in gone]
    return control.replace(parameters=gone)


def without_names(entry: Options, gone: Collection[str]) -> dict[str, Any]:
    """The changes that take species out of the options that list them."""
    changes: dict[str, Any] = {}
    for option, value in set_by_user(entry).items():
        if isinstance(value, Mapping) and set(value) & set(gone):
            changes[option] = {name: None for name in value if name in gone}
        elif isinstance(value, tuple) and any(_mentions(member, gone) for member in value):
            changes[option] = tuple(member for member in value if not _mentions(member, gone))
    return changes


def _mentions(member: Any, names: Collection[str]) -> bool:
    return any(_mentions(cell, names) for cell in member) if isinstance(member, tuple) else member in names
