"""Control as a nested R list."""

from collections.abc import Iterator, Mapping
from typing import Any, get_args, get_origin

import numpy as np
import xarray as xr

from flsms.objects.control import ENTRIES, WHOLE_ENTRY, Control, Options, derived_names, marked


def derived_options(control: Control) -> dict[str, dict[str, dict[str, Any]]]:
    """The values that came from the data, by part, name and option. In R they are the attribute `derived`."""
    return {
        part: {
            name: {option: getattr(member, option, True) for option in sorted(derived_names(member))}
            for name, member in getattr(control, part).items()
            if derived_names(member)
        }
        for part in ENTRIES
    }


def with_derived(control: Control, derived: Mapping[str, Any]) -> Control:
    """`control`, in which an option that still has its derived value counts as derived."""
    entries: dict[str, Any] = {
        part: {name: _marked(member, (derived.get(part) or {}).get(name) or {}) for name, member in members.items()}
        for part in ENTRIES
        if (members := getattr(control, part))
    }
    return Control(**{name: getattr(control, name) for name in control.model_fields_set} | entries)


def _marked(options: Options, derived: Mapping[str, Any]) -> Options:
    values = {option: value for option, value in derived.items() if option != WHOLE_ENTRY}
    written = type(options)(**options_from_r(values, type(options)))
    kept = {option for option in values if getattr(options, option) == getattr(written, option)}
    untouched = WHOLE_ENTRY in derived and options == written
    return marked(options, kept | {WHOLE_ENTRY} if untouched else kept)


def given_options(control: Control) -> dict[str, Any]:
    """What the user set, as `Control.replace` takes it."""
    options = control.given().model_dump(exclude_unset=True)
    for part, members in derived_options(control).items():
        for name in members.keys() & options.get(part, {}).keys():
            options[part][name] = {key: value for key, value in options[part][name].items() if key not in members[name]}
    return options


def options_from_r(given: Any, kind: type[Options] = Control) -> Any:
    """Options as `Control` takes them. R has no scalars, so only the option tells a number from a list of one."""
    if not isinstance(given, Mapping):
        return {} if isinstance(given, list) and not given else given
    fields = kind.model_fields
    return {key: _option(value, fields[key].annotation) if key in fields else value for key, value in given.items()}


def _option(value: Any, annotation: Any) -> Any:
    types = list(_types(annotation))
    inner = next(
        (candidate for candidate in types if isinstance(candidate, type) and issubclass(candidate, Options)), None
    )
    if value is None:
        return None
    if dict in types and not (isinstance(value, list) and not value):
        if isinstance(value, xr.DataArray):  # a named vector
            value = value.to_series().to_dict()
        if not (inner and isinstance(value, Mapping)):
            return value
        return {name: options_from_r(member, inner) for name, member in value.items()}
    if inner or dict in types:
        return options_from_r(value, inner or Control)
    return _nested(value, types.count(tuple))


def _types(annotation: Any) -> Iterator[Any]:
    yield get_origin(annotation) or annotation
    for argument in get_args(annotation):
        yield from _types(argument)


def _nested(value: Any, depth: int) -> Any:
    """`value` as lists within lists, `depth` deep. Pairs come as a list of vectors, or as the rows of a matrix."""
    value = np.asarray(value).tolist() if isinstance(value, np.ndarray | xr.DataArray) else value
    if not depth:
        return value
    if not isinstance(value, list):
        value = [value]
    return [_nested(member, depth - 1) for member in value]
