"""A Control as rows of section, name, option and value."""

import inspect
import json
import re
from collections.abc import Iterator, Mapping
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

import pandas as pd

from flsms.objects.control import Control, Options
from flsms.objects.errors import InputError, raise_problems
from flsms.objects.labels import TRUTH
from flsms.objects.quirks import QUIRKS
from flsms.objects.sheets.headings import fold
from flsms.objects.sheets.numbers import Notation, is_missing, is_number
from flsms.objects.sheets.table import Table

Path = tuple[str, ...]
_COLUMNS = ("section", "name", "option", "value")


def _kinds(annotation: Any) -> list[Any]:
    """The alternatives of a type, without their constraints."""
    if get_origin(annotation) is Annotated:
        return _kinds(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [kind for member in get_args(annotation) for kind in _kinds(member)]
    return [annotation]


def _is_options(kind: Any) -> bool:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, Options)


def _kind_at(path: Path) -> Any:
    """The type of the option or group of options at `path`, or None if there is none."""
    kind: Any = Control
    for key in path:
        if get_origin(kind) is dict:
            kind = _kinds(get_args(kind)[1])[0]
        elif _is_options(kind) and key in kind.model_fields:
            kind = _kinds(kind.model_fields[key].annotation)[0]
        else:
            return None
    return kind


def _is_named(section: str) -> bool:
    """Whether a section has options for each of several names."""
    return get_origin(_kind_at((section,))) is dict and _is_options(_kind_at((section, "")))


def option_rows(control: Control) -> pd.DataFrame:
    """The options that the user set. An entry without any, which may make a stock a predator, has a row too."""
    given = control.given().model_dump(exclude_defaults=True)
    leaves = [leaf for key, value in given.items() for leaf in _leaves((key,), value)]
    rows = [(*_cells(path, value), _meaning(path)) for path, value in sorted(leaves, key=lambda leaf: len(leaf[0]) > 1)]
    return pd.DataFrame(rows, columns=[*_COLUMNS, "meaning"], dtype=object)


def _leaves(path: Path, value: Any) -> Iterator[tuple[Path, Any]]:
    if not isinstance(value, Mapping):
        yield path, json.dumps(value) if isinstance(value, tuple) else value
    elif not value:
        yield path, None
    else:
        for key, member in value.items():
            yield from _leaves((*path, key), member)


def _cells(path: Path, value: Any) -> tuple[Any, ...]:
    if len(path) == 1 and value is not None:
        return None, None, path[0], value
    named = _is_named(path[0])
    return path[0], path[1] if named else None, ".".join(path[1 + named :]) or None, value


def _meaning(path: Path) -> str:
    """What the docstring of its class says of an option."""
    owner = _kind_at(path[:-1])
    if not _is_options(owner):
        return QUIRKS.get(path[-1], "") if path[0] == "quirks" else "It has the default options."
    entry = re.search(rf"^(?:\w+, )*{path[-1]}(?:, \w+)* : .*\n((?: +.*\n?)+)", inspect.getdoc(owner) or "", re.M)
    return " ".join(entry[1].replace("`", "").split()) if entry else ""


def read_options(tables: list[Table], notices: list[str]) -> tuple[dict[str, Any], dict[Path, str]]:
    """The arguments of `Control`, checked, and the cell of each."""
    options: dict[str, Any] = {}
    places: dict[Path, str] = {}
    faults = []
    for table in tables:
        raise_problems(f"{table.grid.source} needs a column {name!r}" for name in _COLUMNS[2:] if name not in table)
        notation = Notation(table["value"], table.grid.separator or ",")  # a workbook's numbers have points
        for record, row in enumerate(table.values.reindex(columns=_COLUMNS).to_numpy()):
            *keys, text = ("" if is_missing(cell) else cell for cell in row)
            place = table.place("value", record)
            try:
                path = _path(*keys)
                if path in places:
                    raise ValueError(f"{', '.join(path)} is also set in {places[path]}")
                places[path] = place
                if text or _is_options(_kind_at(path)):
                    _set(options, path, _value(text, path, notation))
                else:
                    notices.append(f"{place}: {', '.join(path)} has no value, and keeps its default")
            except LookupError as error:
                faults.append(f"{table.place('option', record)}: {error.args[0]}")
            except ValueError as error:
                faults.append(f"{place}: {error}")
    try:
        Control(**options)
    except InputError as error:
        faults += [_located(problem, places) for problem in error.problems]
    raise_problems(faults)
    return options, places


def _path(section: str, name: str, option: str) -> Path:
    section = {"surveys": "fleets", "model": ""}.get(fold(section), fold(section))
    if _is_named(section) != bool(name):
        sections = ", ".join(filter(_is_named, Control.model_fields))
        raise LookupError(f"a name goes with one of the sections {sections}, and each of those needs a name")
    path = tuple(key for key in (section, name, *map(fold, option.split("."))) if key)
    if not path or _kind_at(path) is None:
        raise LookupError(f"{', '.join(path)}: there is no such option" if path else "the row names no option")
    return path


def _value(text: str, path: Path, notation: Notation) -> Any:
    kind = _kind_at(path)
    if _is_options(kind) or get_origin(kind) is dict:
        if text:
            raise LookupError(f"the row needs the name of an option of {', '.join(path)}")
        return {}
    if get_origin(kind) is tuple:
        return _items(text, path)
    if kind is bool and text.lower() in TRUTH:
        return bool(TRUTH[text.lower()])
    if kind is str or not is_number(text):
        return text
    try:
        return notation.number(text)
    except ValueError as error:
        raise ValueError(f"{path[-1]} {error}") from None


def _items(text: str, path: Path) -> Any:
    """A list is JSON. A plain one may lack its brackets and quotes, unless it would then pass for one number."""
    if re.search(r"\d,\d", text) and (text[0] not in "[(" or re.search(r"\d, |;", text)):
        raise ValueError(f"{path[-1]} is {text!r}, which may be one number or several; write a list as [1, 2.5]")
    try:
        items = json.loads(text.replace("(", "[").replace(")", "]"))
        return items if isinstance(items, list) else [items]
    except ValueError:
        if text.count("[") + text.count("(") > 1 or re.search(r"\d,\d", text):
            raise ValueError(f"{path[-1]} is not a list such as [1, 2] or [[1, 2], [3, 4]]: {text!r}") from None
        return [word for word in re.split(r"""[\s,;\[\]()"']+""", text) if word]


def _set(options: dict[str, Any], path: Path, value: Any) -> None:
    for key in path[:-1]:
        options = options.setdefault(key, {})
    options.setdefault(path[-1], value)


def _located(problem: str, places: Mapping[Path, str]) -> str:
    """A fault starts with the path of its option, or of the group that the option is in."""
    start = problem.partition(": ")[0] + ","
    near = (place for path, place in places.items() if (key := ", ".join(path) + ",") in start or start in key)
    return f"{next(near, 'options')}: {problem}"
