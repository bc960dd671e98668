"""Telling the files that flsms wrote, and that nobody has changed since, from all others.

SMS's formats have no room for a signature, and a list of checksums would be one more file in every folder. So the
fraction of a second in a file's modification time is set to a checksum of its name and content. An edit breaks the
match. So does a copy or a file system that drops the fraction, which errs on the safe side: the file is kept.
"""

import hashlib
import os
import stat
import time
from contextlib import suppress
from pathlib import Path

_SECOND = 10**9  # nanoseconds
_TICK = 100  # nanoseconds: the finest time that Windows stores


def mark(path: Path) -> None:
    """Mark a file as written by flsms. Its modification time goes back by less than a second."""
    now = time.time_ns()
    marked = now - (now - _checksum(path)) % _SECOND
    with suppress(PermissionError):  # some shared drives let nobody set a time
        os.utime(path, ns=(now, marked))


def unmark(path: Path) -> None:
    with suppress(PermissionError):
        os.utime(path)


def is_own(path: Path) -> bool:
    """Whether flsms may replace the file without keeping it. One that the user has write-protected is the user's."""
    status = path.lstat()
    if not stat.S_ISREG(status.st_mode) or not status.st_mode & stat.S_IWUSR:
        return False
    try:
        return status.st_mtime_ns % _SECOND == _checksum(path)
    except OSError:  # it may not be read, or another program has locked it
        return False


def _checksum(path: Path) -> int:
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256")
    digest.update(os.fsencode(path.name.lower()))
    return int.from_bytes(digest.digest()) % (_SECOND // _TICK) * _TICK
