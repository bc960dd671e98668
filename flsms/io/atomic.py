"""Writing that leaves either the whole result or what was there before."""

import os
import shutil
import traceback
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from flsms.io.replacing import hidden_name, install
from flsms.io.result_sets import outdated

_UNWRITTEN = "could not be written"


@contextmanager
def atomic_folder(folder: str | os.PathLike[str], stale: Collection[str] = ()) -> Iterator[Path]:
    """Yield a staging folder, whose files move into `folder` once all are written.

    A file that differs from a new one only in letter case is replaced too: SMS folders travel between
    systems, and two spellings of one name would be ambiguous. Results that the new ones outdate are taken away,
    as are the files whose names, in lower case, are in `stale`.
    What flsms did not write is kept aside. A failure raises OSError, and leaves the files of `folder` as they were.
    If another program holds one of them open, the new files are saved in a subfolder, which the error names.
    """
    folder = Path(folder)
    with _staging(folder, folder) as staging:
        yield staging
        present = sorted(folder.iterdir())
        spelt = {path.name.lower(): path for path in present}
        staged = sorted(staging.iterdir())
        targets = {path: spelt.get(path.name.lower(), folder / path.name) for path in staged}
        names = {path.name.lower() for path in staged}
        is_outdated = outdated(names)
        gone = [path for path in present if _is_displaced(path, {*names, *stale}, is_outdated)]
        install(folder, targets, [path for path in gone if path not in targets.values()])


@contextmanager
def atomic_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a staging path, which becomes `path` once it is written. The rest is as for `atomic_folder`."""
    path = Path(path)
    with _staging(path.parent, path) as staging:
        yield staging / path.name
        install(path.parent, {staging / path.name: path}, [])


def check_writable(folder: str | os.PathLike[str]) -> None:
    """Raise OSError now, not after the work, if `folder` could not be written. Nothing is left behind."""
    existing = next(path for path in (Path(folder), *Path(folder).absolute().parents) if path.exists())
    if not existing.is_dir():
        raise NotADirectoryError(f"{existing} is a file, so {folder} cannot be written")
    try:
        _new_hidden_folder(existing).rmdir()
    except OSError as error:
        raise _reworded(error, f"{folder} cannot be written: {error.strerror}") from error


def _is_displaced(path: Path, names: set[str], is_outdated: Callable[[str], bool]) -> bool:
    return path.is_file() and (path.name.lower() in names or is_outdated(path.name.lower()))


def _new_hidden_folder(parent: Path) -> Path:
    """Not by tempfile. On Windows that retries without end where it may not write, and makes a private folder, whose
    files stay closed to colleagues when they are moved out."""
    hidden = parent / hidden_name()
    hidden.mkdir()
    return hidden


@contextmanager
def _staging(folder: Path, target: Path) -> Iterator[Path]:
    """A hidden folder within `folder`. An error names the user's file, or else `target`, and never this folder."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging = _new_hidden_folder(folder)
    except OSError as error:
        blocked = isinstance(error, FileExistsError | NotADirectoryError)
        reason = "a file stands where its folder should be" if blocked else error.strerror
        raise _reworded(error, f"{target} {_UNWRITTEN}: {reason}") from error
    try:
        yield staging
    except (OSError, RuntimeError) as error:
        message = _explained(error, staging, folder, target)
        if message is None:
            raise
        raise _reworded(error, message) from error
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _explained(error: Exception, staging: Path, folder: Path, target: Path) -> str | None:
    """The message for a failed write. None for an error that is about something else, such as a missing input."""
    if _UNWRITTEN in str(error):
        # From a writer within this one, which took the staging folder for the user's.
        return str(error).replace(str(staging), str(folder))
    if isinstance(error, OSError):
        if isinstance(error.filename, str | Path) and staging.name not in Path(error.filename).parts:
            return None
        reason = error.strerror or str(error)
    elif str(error).startswith("NetCDF"):
        reason = f"the disk may be full, or the file beyond a size limit ({error})"
    else:
        return None
    name = _being_written(error, staging)
    return f"{folder / name if name else target} {_UNWRITTEN}: {reason}. The earlier files are unchanged"


def _being_written(error: Exception, staging: Path) -> str | None:
    """An error of write() or close() names no file, but the innermost call that it passed through holds the path."""
    held = [value for frame, _ in traceback.walk_tb(error.__traceback__) for value in frame.f_locals.values()]
    paths = [Path(value) for value in (*held, getattr(error, "filename", None)) if isinstance(value, str | Path)]
    return next((path.name for path in reversed(paths) if path.parent.name == staging.name), None)


def _reworded(error: Exception, message: str) -> OSError:
    """The same kind of OSError, so that a caller can still tell a full disk from a lack of permission."""
    if not isinstance(error, OSError):
        return OSError(message)
    reworded = type(error)(message)
    reworded.errno = error.errno
    return reworded
