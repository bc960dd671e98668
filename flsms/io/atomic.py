"""Writing that leaves either the whole result or what was there before."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def atomic_folder(folder: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a staging folder, whose files move into `folder` once all are written.

    A file that differs from a new one only in letter case is replaced too: SMS folders travel between
    systems, and two spellings of one name would be ambiguous.
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".flsms-", dir=folder) as staging:
        yield Path(staging)
        spelt = {path.name.lower(): path for path in folder.iterdir()}
        for path in sorted(Path(staging).iterdir()):
            path.replace(spelt.get(path.name.lower(), folder / path.name))


@contextmanager
def atomic_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a staging path, which becomes `path` once it is written."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".flsms-", dir=path.parent) as staging:
        yield Path(staging, path.name)
        Path(staging, path.name).replace(path)


def check_writable(folder: str | os.PathLike[str]) -> None:
    """Raise OSError now, not after the work, if `folder` could not be written. Nothing is left behind."""
    existing = next(path for path in (Path(folder), *Path(folder).absolute().parents) if path.exists())
    if not existing.is_dir():
        raise NotADirectoryError(f"{existing} is a file, so {folder} cannot be written")
    tempfile.TemporaryFile(dir=existing).close()
