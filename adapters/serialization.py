"""R's serialization format, to and from RObject. rdata parses it, but cannot write S4 objects."""

import struct
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from flsms.objects.errors import InputError

from .robject import RObject

_SYMBOL = 1
_PAIR = 2
_CHAR = 9
_LOGICAL = 10
_INTEGER = 13
_REAL = 14
_STRING = 16
_LIST = 19
_S4 = 25
_NULL = 254
_IS_OBJECT = 1 << 8
_HAS_ATTRIBUTES = 1 << 9
_HAS_TAG = 1 << 10
_LEVELS = 12  # the bit where an object's general-purpose flags start
_LATIN1 = 4
_UTF8 = 8
_IS_S4 = 16
_ASCII = 64
_NA_REAL = 0x7FF00000000007A2
# XDR, format 2, as written by R 4.2.2 and readable from R 2.3.0.
_HEADER = b"X\n" + struct.pack(">3i", 2, 0x040202, 0x020300)


def loads(data: bytes) -> RObject | dict[str, RObject | None] | None:
    """The object of an .rds file, or the objects of an .RData file by name. Nothing in them is evaluated."""
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    try:
        with warnings.catch_warnings(action="ignore"):
            root = parse_data(data, altrep_constructor_dict={**DEFAULT_ALTREP_MAP, b"compact_intseq": _sequence}).object
        return _pairs(root) if root.info.type.value == _PAIR else _object(root)
    except Exception as error:  # the parser has no error class of its own
        raise InputError(f"not readable as R data ({type(error).__name__}: {error})") from error


def _sequence(state: Any) -> tuple[Any, np.ndarray]:
    """R's compact form of 3:1, from which rdata 1.1 drops the last two values when they fall."""
    from rdata.parser import DEFAULT_ALTREP_MAP

    count, start, step = map(int, state.value)
    return DEFAULT_ALTREP_MAP[b"compact_intseq"](state)[0], start + step * np.arange(count, dtype=np.int32)


def _object(node: Any) -> RObject | None:
    node = node.referenced_object or node
    kind = node.info.type.value
    value = None
    if kind == _NULL:
        return None
    if kind == _LIST:
        value = [_object(member) for member in node.value]
    elif kind == _STRING:
        value = np.array([_string(char) for char in node.value], dtype=object)  # type: ignore[assignment]
    elif kind in (_LOGICAL, _INTEGER, _REAL):
        value = _numbers(node.value)  # type: ignore[assignment]
    elif kind != _S4:
        return RObject()  # code, or an environment, which may hold itself
    attributes = {name: member for name, member in _pairs(node.attributes).items() if member is not None}
    return RObject(value, attributes, s4=bool(node.info.gp & _IS_S4))


def _numbers(values: np.ndarray) -> np.ndarray:
    if np.ma.is_masked(values):
        return np.ma.filled(values.astype(float), np.nan)
    values = np.asarray(values)
    # R's NA is a signalling NaN, which makes numpy warn in arithmetic.
    return np.where(np.isnan(values), np.nan, values) if values.dtype.kind == "f" else values


def _pairs(node: Any) -> dict[str, RObject | None]:
    pairs = {}
    while node is not None and node.info.type.value == _PAIR:
        symbol = node.tag.referenced_object or node.tag
        pairs[str(_string(symbol.value))] = _object(node.value[0])
        node = node.value[1]
    return pairs


def _string(char: Any) -> str | None:
    if char.value is None:
        return None
    try:
        return char.value.decode("latin-1" if char.info.gp & _LATIN1 else "utf-8")
    except UnicodeDecodeError:  # unmarked text from Windows
        return char.value.decode("cp1252", errors="replace")


def dumps(source: RObject | None) -> bytes:
    """The contents of an .rds file, before compression."""
    return _HEADER + b"".join(_write(source))


def dumps_workspace(objects: Mapping[str, RObject | None]) -> bytes:
    """The contents of an .RData file, before compression."""
    return b"RDX2\n" + _HEADER + b"".join(_write_pairs(objects))


def _ints(*values: int) -> bytes:
    return struct.pack(f">{len(values)}i", *values)


def _write(source: RObject | None) -> Iterator[bytes]:
    if source is None:
        yield _ints(_NULL)
        return
    value = source.value
    attributes = source.attributes
    flags = _IS_OBJECT * ("class" in attributes) | _HAS_ATTRIBUTES * bool(attributes) | (_IS_S4 * source.s4) << _LEVELS
    if value is None:
        yield _ints(flags | _S4)
    elif isinstance(value, list):
        yield _ints(flags | _LIST, len(value))
        for member in value:
            yield from _write(member)
    else:
        kind, body = _atomic(value)
        yield _ints(flags | kind, len(value)) + body
    if attributes:
        yield from _write_pairs(attributes)


def _atomic(values: np.ndarray) -> tuple[int, bytes]:
    if values.dtype == object:
        return _STRING, b"".join(map(_char, values))
    if values.dtype == bool:
        return _LOGICAL, values.astype(">i4").tobytes()
    if values.dtype.kind in "iu" and (np.abs(values.astype(float)) < 2**31).all():
        return _INTEGER, values.astype(">i4").tobytes()
    numbers = values.astype(">f8")
    numbers.view(">u8")[np.isnan(numbers)] = _NA_REAL
    return _REAL, numbers.tobytes()


def _char(string: str | None) -> bytes:
    if string is None:
        return _ints(_CHAR, -1)
    encoded = string.encode()
    return _ints(_CHAR | (_ASCII if string.isascii() else _UTF8) << _LEVELS, len(encoded)) + encoded


def _write_pairs(pairs: Mapping[str, RObject | None]) -> Iterator[bytes]:
    for name, value in pairs.items():
        yield _ints(_PAIR | _HAS_TAG, _SYMBOL) + _char(name)
        yield from _write(value)
    yield _ints(_NULL)
