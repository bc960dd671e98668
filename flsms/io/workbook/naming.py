"""Which part of a model a sheet holds, from its name or else from its columns."""

import re
from typing import NamedTuple

from flsms.io.workbook.layout import SCHEMAS
from flsms.objects.labels import tidy
from flsms.objects.sheets.grid import Grid
from flsms.objects.sheets.headings import Heading, find_header, fold, is_remark

_PART_NAMES = {name: name for name in SCHEMAS} | {
    **dict.fromkeys(("survey", "indices"), "surveys"),
    **dict.fromkeys(("other_predators", "other_predator"), "predators"),
    "catches": "stocks",
    "stomach": "stomachs",
    "control": "options",
}
# Where a sheet has only a slot's name, the first of these parts that has the slot is meant.
_BY_SLOT = ("stocks", "surveys", "food_web")
# The columns without which a sheet of any other name is not taken for a part.
_TELLING = (
    *(("surveys", "survey"), ("stomachs", "share"), ("options", "option")),
    *(("stocks", "species"), ("food_web", "predator"), ("stocks", "year")),
)


class Role(NamedTuple):
    part: str
    slot: str | None = None
    rest: str = ""  # what else the name says, which may be a species or a survey
    guessed: bool = False


def role_by_name(name: str) -> Role | None:
    """A name is a part, a slot, or a part and a slot. More words may follow."""
    word, rest = _leading(tidy(name), list(_PART_NAMES))
    parts = (_PART_NAMES[word],) if word else _BY_SLOT
    holders = {slot: part for part in reversed(parts) for slot, about in SCHEMAS[part].slots.items() if about.dims}
    slot, rest = _leading(rest, list(holders))
    if not word and not slot:
        return None
    return Role(holders[slot] if slot else parts[0], slot, rest)


def _leading(text: str, names: list[str]) -> tuple[str | None, str]:
    """The longest of `names` with which the text starts, and what follows it."""
    for name in sorted(names, key=len, reverse=True):
        if match := re.match(name.replace("_", r"[\W_]*") + r"(?:[\s_.-]+|$)", text, re.IGNORECASE):
            return name, text[match.end() :]
    return None, text


def role_of(grid: Grid, alone: bool) -> Role | None:
    """What a sheet holds, or None if it is not a table of a model."""
    role = role_by_name(grid.name)
    if role is None:
        return _guessed(grid, alone)
    shared = role.slot is None or role.slot in SCHEMAS["surveys"].slots  # as catch_n is
    if role.part == "stocks" and shared and any(heading.name == "survey" for heading in _header(grid, "surveys")):
        role = role._replace(part="surveys")
    if role.slot is None or _holds(grid, role.part, role.slot):
        return role
    # Its name starts like a slot by chance, as "stock_recruit" does.
    return Role(role.part) if _leading(tidy(grid.name), list(_PART_NAMES))[0] else _guessed(grid, alone)


def _header(grid: Grid, part: str) -> list[Heading]:
    found = find_header(grid, SCHEMAS[part])
    return found[1] if found else []


def _holds(grid: Grid, part: str, slot: str) -> bool:
    headings = _header(grid, part)
    return any(h.name == slot or h.across is not None or fold(h.text) in ("value", "data") for h in headings)


def _guessed(grid: Grid, alone: bool) -> Role | None:
    """Among other sheets, one with a strange name must have known columns only, as it may well hold results."""
    for part, telling in _TELLING:
        headings = _header(grid, part)
        names = {heading.name for heading in headings}
        strange = [h for h in headings if h.text and not h.name and h.across is None and not is_remark(h.text)]
        if telling in names and (alone or not strange):
            return Role(part, guessed=True)
    return None
