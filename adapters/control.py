"""Control as a nested R list."""

from collections.abc import Iterator, Mapping
from typing import Any, get_args, get_origin

import numpy as np
import xarray as xr

from flsms.objects.control import Control, Options


def options_from_r(given: Any, kind: type[Options] = Control) -> Any:
    """Options as `Control` takes them. R has no scalars, so only the option tells a number from a list of one."""
    if not isinstance(given, Mapping):
        return {} if isinstance(given, list) and not given else given
    fields = kind.model_fields
    return {key: _option(value, fields[key].annotation) if key in fields else value for key, value in given.items()}


def _option(value: Any, annotation: Any) -> Any:
    types = list(_types(annotation))
    inner = next((one for one in types if isinstance(one, type) and issubclass(one, Options)), None)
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
