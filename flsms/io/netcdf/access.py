"""Opening a file with the netCDF library, whatever the letters in its path."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4

_WINDOWS = os.name == "nt"
_LOCK = threading.Lock()  # the HDF5 library is not thread-safe
_IN_MEMORY = "flsms-in-memory"


def needs_memory(path: Path) -> bool:
    """Whether Python must carry the file's bytes, as on Windows the library finds only paths in ASCII.

    That is not done for all files, since other programs can read one that was made in memory but not edit it.
    """
    return _WINDOWS and not str(path.resolve()).isascii()


@contextmanager
def created(path: Path) -> Iterator[Any]:
    """A new file, which is complete on leaving."""
    with _LOCK:
        if not needs_memory(path):
            with netCDF4.Dataset(path.resolve(), "w") as file:
                yield file
            return
        file = netCDF4.Dataset(_IN_MEMORY, "w", memory=1)
        try:
            yield file
        finally:
            content = file.close()
    path.write_bytes(content)


@contextmanager
def existing(path: Path) -> Iterator[Any]:
    """A file to read."""
    content = path.read_bytes() if needs_memory(path) else None
    with _LOCK, netCDF4.Dataset(path.resolve() if content is None else _IN_MEMORY, memory=content) as file:
        yield file
