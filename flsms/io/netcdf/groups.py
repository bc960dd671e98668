"""Datasets as the groups of a netCDF4 file, in the encoding that xarray reads.

xarray's own writer defines and fills one variable at a time, which makes the library rewrite the file's
metadata for each. Defining all first is several times faster, and reading by hand lets sizes be checked
before any array is made.
"""

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flsms.io.netcdf import access
from flsms.io.netcdf.seal import seal, seal_is_broken
from flsms.objects.errors import InputError

MAX_BYTES = 8 * 2**30
_MAX_DEFLATION = 1100  # zlib cannot do better than 1032 to 1
_CHUNK_BYTES = 2**20
_WORTH_DEFLATING = 4096  # bytes; the index of a compressed array takes half of that
_AS_JSON = "json_attributes"
_ORDER = "flsms_order"

Groups = dict[str, xr.Dataset]
"""Datasets by their path in the file. The root is "/", and parents come before their children."""


def write_groups(groups: Groups, path: Path) -> None:
    """Write and seal a file. An array whose encoding has `zlib` False is not compressed."""
    with access.created(path) as file:
        pending = []
        for name, data in groups.items():
            group = file if name == "/" else file.createGroup(name)
            extra = [str(coord) for coord in data.coords if coord not in data.dims]
            group.setncatts(_encode_attrs(data.attrs) | ({"coordinates": " ".join(extra)} if extra else {}))
            for dim, size in data.sizes.items():
                group.createDimension(str(dim), size)
            pending += [_define(group, str(key), variable) for key, variable in data.variables.items()]
        if access.needs_memory(path):
            _note_order(file)
        for target, values in pending:
            if values.size:
                target[...] = values
    seal(path)


def _note_order(file: Any) -> None:
    """A file that is made in memory lists its groups and variables by the alphabet, so say how they came."""
    for group in _walk(file):
        group.setncattr(_ORDER, json.dumps([*group.variables, *group.groups]))


def _in_order(group: Any, members: Mapping[str, Any]) -> dict[str, Any]:
    noted = json.loads(vars(group).get(_ORDER, "[]"))
    return {name: members[name] for name in (*noted, *members) if name in members}


def _define(group: Any, name: str, variable: xr.Variable) -> tuple[Any, np.ndarray]:
    values = variable.values
    dims = variable.dims
    attrs = _encode_attrs(variable.attrs or (_axis_attrs(name) if dims == (name,) else {}))
    if values.dtype.kind in "OUT":
        values = _characters(values)
        dims = (*dims, f"{name}_bytes")
        attrs = attrs | {"_Encoding": "utf-8"}
        group.createDimension(dims[-1], values.shape[-1])
    elif values.dtype.kind == "b":
        values = values.astype("i1")
        attrs = attrs | {"dtype": "bool"}
    storage: dict[str, Any] = {}
    if values.nbytes > _WORTH_DEFLATING and variable.encoding.get("zlib", True):
        chunks = _chunks(values.shape, values.itemsize)
        storage = {"compression": "zlib", "complevel": 1, "shuffle": False, "chunksizes": chunks}
    gaps = values.dtype.kind == "f" and dims != (name,)
    target = group.createVariable(name, values.dtype, dims, fill_value=np.nan if gaps else False, **storage)
    target.setncatts(attrs)
    target.set_auto_maskandscale(False)
    target.set_auto_chartostring(False)
    return target, values


def _axis_attrs(name: str) -> dict[str, str]:
    """CF wants a description of every variable, and labels have none in memory."""
    return {"long_name": f"{name.replace('_', ' ')} labels"}


def _chunks(shape: tuple[int, ...], itemsize: int) -> list[int]:
    """Whole trailing axes, and as much of the leading ones as fits in a chunk."""
    room = _CHUNK_BYTES // itemsize
    sizes = []
    for size in reversed(shape):
        pieces = math.ceil(size / max(room, 1))
        sizes.append(math.ceil(size / pieces))
        room //= size
    return sizes[::-1]


def _characters(text: np.ndarray) -> np.ndarray:
    """Text as UTF-8 with a last axis of bytes, which unlike netCDF's strings can be compressed."""
    codes, words = pd.factorize(text.astype(object).ravel())
    encoded = np.array([*(str(word).encode() for word in words), b""], dtype="S")[codes]
    return encoded.view("S1").reshape(*text.shape, encoded.itemsize)


def _text(characters: np.ndarray) -> np.ndarray:
    joined = np.ascontiguousarray(characters).view(f"S{characters.shape[-1]}")[..., 0]
    words, codes = np.unique(joined.ravel(), return_inverse=True)
    return np.array([word.decode() for word in words], dtype=object)[codes].reshape(joined.shape)


def _encode_attrs(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Attributes that netCDF has no type for, such as lists, None and booleans, become JSON."""
    awkward = [name for name, value in attrs.items() if not _is_native(value)]
    encoded = {name: json.dumps(attrs[name], default=lambda value: value.tolist()) for name in awkward}
    narrowed = {name: _narrowed(value) for name, value in attrs.items() if name not in awkward}
    return {**attrs, **narrowed, **encoded, **({_AS_JSON: json.dumps(awkward)} if awkward else {})}


def _narrowed(value: Any) -> Any:
    """R's ncdf4 warns of every attribute that is a 64-bit integer."""
    return np.asarray(value, np.int32) if np.asarray(value).dtype.kind in "iu" else value


def _is_native(value: Any) -> bool:
    if isinstance(value, str):
        return "\0" not in value
    if isinstance(value, np.ndarray):
        return value.ndim == 1 and value.size > 1 and _fits(value)
    return isinstance(value, int | float | np.number) and _fits(np.asarray(value))


def _fits(numbers: np.ndarray) -> bool:
    if numbers.dtype.kind in "iu":
        return np.array_equal(numbers, numbers.astype(np.int32))
    return numbers.dtype.kind == "f"


def read_attrs(source: Any) -> dict[str, Any]:
    """The attributes of an open group or variable."""
    attrs = {name: value.item() if isinstance(value, np.generic) else value for name, value in vars(source).items()}
    decoded = {name: json.loads(attrs[name]) for name in json.loads(attrs.pop(_AS_JSON, "[]"))}
    return attrs | decoded


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """The open file. Whatever the library cannot read in it becomes an InputError."""
    if not path.is_file():
        raise InputError(f"{path}: " + ("this is a folder, not a file" if path.is_dir() else "there is no such file"))
    try:
        if seal_is_broken(path):
            raise InputError(f"{path}: the file is damaged: its checksum is wrong")
        with access.existing(path) as file:
            file.set_auto_maskandscale(False)
            file.set_auto_chartostring(False)
            yield file
    except InputError:
        raise
    except (OSError, RuntimeError, AttributeError, LookupError, TypeError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: the file is damaged, unreadable or not netCDF ({reason})") from error


def read_groups(file: Any, path: Path) -> Groups:
    """All groups of an open file, if the sizes that it declares are credible."""
    groups = list(_walk(file))
    variables = [variable for group in groups for variable in group.variables.values()]
    declared = sum(math.prod(variable.shape) * max(np.dtype(variable.dtype).itemsize, 1) for variable in variables)
    if declared > MAX_BYTES:
        raise InputError(f"{path}: its arrays need {declared / 2**30:.3g} GiB, and the limit is {MAX_BYTES >> 30} GiB")
    if declared > _MAX_DEFLATION * path.stat().st_size:
        raise InputError(f"{path}: the file is damaged: it is too small for the {declared} bytes that it declares")
    return {group.path: _read_group(group) for group in groups}


def _walk(group: Any) -> Iterator[Any]:
    yield group
    for child in _in_order(group, group.groups).values():
        yield from _walk(child)


def _read_group(group: Any) -> xr.Dataset:
    attrs = read_attrs(group)
    attrs.pop(_ORDER, None)
    variables = {name: _read_variable(variable) for name, variable in _in_order(group, group.variables).items()}
    extra = attrs.pop("coordinates", "").split()
    coords = {name: variable for name, variable in variables.items() if name in extra or variable.dims == (name,)}
    return xr.Dataset({name: v for name, v in variables.items() if name not in coords}, coords, attrs)


def _read_variable(source: Any) -> xr.Variable:
    values = np.asarray(source[...])
    dims = source.dimensions
    attrs = read_attrs(source)
    attrs.pop("_FillValue", None)
    if attrs.pop("_Encoding", None):
        values = _text(values)
        dims = dims[:-1]
    elif attrs.get("dtype") == "bool":
        values = values.astype(attrs.pop("dtype"))
    plain = attrs.keys() == {"long_name"} and attrs == _axis_attrs(source.name)
    return xr.Variable(dims, values, {} if plain else attrs)
