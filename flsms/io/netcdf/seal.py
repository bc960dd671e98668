"""A checksum of the whole file, kept after the end of the netCDF data.

HDF5's own checksums miss the heap that ties variables to their dimensions, and damage there can crash the
process. So the file is checked before the library sees it. Other readers ignore the seal, and a tool
that edits the file cuts it off.
"""

import zlib
from pathlib import Path
from typing import BinaryIO

_MARK = b"flsms crc32 "
_SIZE = len(_MARK) + 8
_BLOCK = 2**20


def seal(path: Path) -> None:
    with path.open("r+b") as file:
        file.write(_seal_of(file, path.stat().st_size))


def seal_is_broken(path: Path) -> bool:
    size = max(path.stat().st_size - _SIZE, 0)
    with path.open("rb") as file:
        file.seek(size)
        found = file.read()
        return found.startswith(_MARK) and found != _seal_of(file, size)


def _seal_of(file: BinaryIO, size: int) -> bytes:
    file.seek(0)
    checksum = 0
    for start in range(0, size, _BLOCK):
        checksum = zlib.crc32(file.read(min(_BLOCK, size - start)), checksum)
    return _MARK + b"%08x" % checksum
