"""Kernels that round exactly as written.

Unlike the assessment's, these are called from many places, so most are not inlined. If their sums could be
reordered, a process that compiles them and one that loads the cache would then differ in the last digit.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from flsms.engine.compile import _OPTIONS

_F = TypeVar("_F", bound=Callable[..., Any])
_STRICT: dict[str, Any] = _OPTIONS | {"fastmath": False, "no_cpython_wrapper": True}
_INLINED: dict[str, Any] = _STRICT | {"forceinline": True}


def kernel(function: _F) -> _F:
    return cast(_F, numba.njit(**_STRICT)(function))


def inline(function: _F) -> _F:
    return cast(_F, numba.njit(**_INLINED)(function))
