"""Kernels that round exactly as written.

The process that compiles a kernel runs a copy that has been optimised once, and a process that loads it from the
cache one that has been optimised again within its caller. If sums could be reordered, the two would differ in the
last digit, and so would the workers of a cluster.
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
