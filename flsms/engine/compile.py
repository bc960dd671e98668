"""How kernels are compiled, and where the result is kept."""

import hashlib
import logging
import os
import secrets
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba import extending
from numba.core import event

_F = TypeVar("_F", bound=Callable[..., Any])
_log = logging.getLogger("flsms")

# NaN and infinity keep their meaning: they tell the optimiser to step back. Without numba's runtime a kernel
# cannot allocate, and pays nothing for reference counts.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
# numba's settings that change the compiled code. Its own cache notices only its version and the processor.
_SETTINGS = (
    "BOUNDSCHECK",
    "DEBUGINFO_DEFAULT",
    "DISABLE_INTEL_SVML",
    "ENABLE_AVX",
    "EXTEND_VARIABLE_LIFETIMES",
    "LOOP_VECTORIZE",
    "OPT",
    "SLP_VECTORIZE",
)
_ENTRIES: set[Any] = set()
# numba's own annotations know neither these options nor an intrinsic's signature.
_njit: Any = numba.njit
intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic


def kernel(function: _F) -> _F:
    """Compile a function into the kernels that call it. It has no wrapper, so a call from Python would crash.

    Left as a call, it would be optimised differently in the process that compiles it and in one that loads the
    cache, and their results would differ in the last digit.
    """
    return cast(_F, _njit(**_OPTIONS, no_cpython_wrapper=True, forceinline=True)(function))


def entry(function: _F) -> _F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    return _cached(function, _OPTIONS)


def matrix_entry(function: _F) -> _F:
    """An entry that may allocate arrays, and so can call BLAS and LAPACK."""
    return _cached(function, _OPTIONS | {"_nrt": True})


def _cached(function: _F, options: dict[str, Any]) -> _F:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return cast(_F, _refuse_to_interpret)
    folder = _cache_folder()
    before = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = folder  # type: ignore[attr-defined]
    try:
        compiled = _njit(**options, nogil=True, cache=bool(folder))(function)
    finally:
        numba.config.CACHE_DIR = before  # type: ignore[attr-defined]
    _ENTRIES.add(compiled)
    return cast(_F, compiled)


def without_dispatch(called: _F) -> _F:
    """An entry for further calls with the types that it has just had, which it does not check again.

    Finding the types of all the tables takes as long as the objective of a small model.
    """
    versions = list(called.overloads.values())  # type: ignore[attr-defined]
    return cast(_F, versions[0].entry_point) if len(versions) == 1 else called


def _refuse_to_interpret(*arguments: Any) -> NoReturn:
    raise RuntimeError("the flsms kernels use instructions that Python cannot interpret; unset NUMBA_DISABLE_JIT")


def record(indices: str = "", numbers: str = "") -> np.dtype:
    """The type of a table's rows. Indices are unsigned, which spares numba its test for negative ones."""
    fields = [(name, "f8") for name in numbers.split()] + [(name, "u4") for name in indices.split()]
    return np.dtype(fields, align=True)


def rows(dtype: np.dtype, **columns: Any) -> np.ndarray:
    """A table from its columns, which are broadcast against each other and flattened."""
    if columns and set(columns) != set(dtype.names or ()):
        raise TypeError(f"the columns must be {dtype.names}, not {tuple(columns)}")
    table = np.zeros(np.broadcast_shapes(*map(np.shape, columns.values())) if columns else 0, dtype)
    for name, column in columns.items():
        table[name] = column
    return table.reshape(-1)


def _cache_key() -> str:
    """A name for the settings and all kernel sources, since numba notices neither a setting nor a changed callee."""
    settings = [getattr(numba.config, name, None) for name in _SETTINGS]
    digest = hashlib.sha256(repr(settings).encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


@cache
def _cache_folder() -> str:
    """A writable folder for the kernels as they would be compiled now."""
    chosen = os.environ.get("FLSMS_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    for root in filter(None, (chosen, platformdirs.user_cache_dir("flsms"))):
        folder = Path(root, _cache_key())
        try:
            folder.mkdir(parents=True, exist_ok=True)
            probe = folder / secrets.token_hex(8)  # on Windows, tempfile retries without end where it may not write
            probe.mkdir()
            probe.rmdir()
        except OSError:
            continue
        return str(folder)
    _log.warning("No folder can keep the compiled kernels, so every run compiles. Set FLSMS_CACHE_DIR.")
    return ""


class _Announcer(event.Listener):
    announced = False

    def on_start(self, started: Any) -> None:
        if not self.announced and started.data["dispatcher"] in _ENTRIES:
            self.announced = True
            _log.warning("Compiling the flsms kernels. This takes under a minute, and happens once.")

    def on_end(self, ended: Any) -> None:
        """Nothing to add."""


event.register("numba:compile", _Announcer())
