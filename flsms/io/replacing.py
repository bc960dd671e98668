"""Moving finished files into a folder, all or none, without losing any that flsms did not write."""

import errno
import filecmp
import logging
import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from flsms.io.ownership import is_own, mark, unmark

HIDDEN = ".flsms-"
KEPT = "flsms-kept"
RESCUED = "flsms-new"
# What Windows, and a Windows share on Linux, answer when a file that another program has open is to be moved.
_HELD = (errno.EACCES, errno.EBUSY)
_PAUSES = (0.05, 0.15, 0.3, 0.5)  # seconds
# A logger of its own, so that a command which collects the notices of "flsms" cannot hold these back.
_log = logging.getLogger("flsms.files")


class _Move(NamedTuple):
    source: Path
    destination: Path
    named: Path  # the one of the two that the user knows


def hidden_name() -> str:
    return f"{HIDDEN}{secrets.token_hex(4)}"


def install(folder: Path, targets: Mapping[Path, Path], stale: Sequence[Path]) -> None:
    """Move each staged file to its target in `folder`, and take the `stale` files away."""
    for target in targets.values():
        _check_replaceable(target)
    earlier = [path for path in (*targets.values(), *stale) if os.path.lexists(path)]
    foreign = [path for path in earlier if not is_own(path) and path.lstat().st_size]
    rewritten = [target for staged, target in targets.items() if target in foreign and _same(staged, target)]
    for staged, target in targets.items():
        if target in rewritten:
            unmark(staged)  # a user's file that is written again as it was stays the user's
        elif staged.is_file():
            mark(staged)
    kept = [path for path in foreign if path not in rewritten]
    # One move is all or none by itself, and a reader then never finds the file missing.
    dropped = [path for path in earlier if path not in kept] if len(targets) + len(stale) > 1 else []
    shelf = _new_shelf(folder / KEPT)
    waste = folder / hidden_name()
    moves = [_Move(path, shelf / path.name, path) for path in kept]
    moves += [_Move(path, waste / path.name, path) for path in dropped]
    moves += [_Move(staged, target, target) for staged, target in targets.items()]
    # The folder is itself a staging folder when one writer calls another, and then nothing in it lasts.
    lasting = not folder.name.startswith(HIDDEN)
    try:
        _move_all(moves, [waste, shelf, shelf.parent])
    except OSError as error:
        if lasting and error.errno in _HELD and (rescued := _rescue(targets, folder)):
            error.args = (f"{error}, and the new ones are in {rescued}",)
        raise
    shutil.rmtree(waste, ignore_errors=True)
    _tell(kept, stale, shelf)


def _check_replaceable(target: Path) -> None:
    if target.is_dir():
        raise IsADirectoryError(f"{target} could not be written: a folder has that name")
    if target.exists() and not target.is_file():
        raise OSError(f"{target} could not be written: it is not an ordinary file")


def _same(staged: Path, target: Path) -> bool:
    try:
        return filecmp.cmp(staged, target, shallow=False)
    except OSError:  # it may not be read, or another program has locked it
        return False


def _new_shelf(parent: Path) -> Path:
    """Where the files go that are put aside now. It is made only if there are any."""
    moment = time.strftime("%Y-%m-%d-%H%M%S")
    shelf = parent / moment
    count = 1
    while shelf.exists():
        count += 1
        shelf = parent / f"{moment}-{count}"
    return shelf


def _move_all(moves: Sequence[_Move], spare_folders: Sequence[Path]) -> None:
    """Make all the moves. After an error or an interrupt, undo them and remove the `spare_folders`."""
    begun: list[_Move] = []
    try:
        for move in moves:
            begun.append(move)
            move.destination.parent.mkdir(parents=True, exist_ok=True)
            _patiently(move.source.replace, move.destination)
    except BaseException as error:
        outcome = _undo(begun)
        for folder in spare_folders:
            with suppress(OSError):  # it was never made, or holds files
                folder.rmdir()
        if not isinstance(error, OSError):
            raise
        reason = error.strerror or str(error)
        if isinstance(error, FileExistsError | NotADirectoryError):
            reason = f"a file is in the way of the folder {begun[-1].destination.parent}"
        elif error.errno in _HELD:
            reason = f"it may be open in another program ({reason})"
        failure = type(error)(f"{begun[-1].named} could not be written: {reason}. {outcome}")
        failure.errno = error.errno
        raise failure from error


def _patiently(move_to: Callable[[Path], object], destination: Path) -> None:
    """A virus scanner or a synced drive holds a new file open for a moment."""
    for pause in _PAUSES:
        try:
            move_to(destination)
            return
        except OSError as error:
            if error.errno not in _HELD:
                raise
        time.sleep(pause)
    move_to(destination)


def _rescue(staged: Iterable[Path], folder: Path) -> Path | None:
    """Save the new files in a folder of their own, so that the work is not lost. Returns it, if that succeeds."""
    shelf = _new_shelf(folder / RESCUED)
    try:
        _move_all([_Move(path, shelf / path.name, path) for path in staged], [shelf, shelf.parent])
    except OSError:
        return None
    return shelf


def _undo(moves: Sequence[_Move]) -> str:
    """Returns what became of the earlier files."""
    stranded = set()
    for move in reversed(moves):
        try:
            if not os.path.lexists(move.source):
                _patiently(move.destination.rename, move.source)
            elif move.source == move.named and os.path.lexists(move.destination):
                stranded.add(str(move.destination.parent))
        except OSError:
            stranded.add(str(move.destination.parent))
    if stranded:
        return f"Not all earlier files could be put back; they are in {' and '.join(sorted(stranded))}"
    return "The earlier files are unchanged"


def _tell(kept: Sequence[Path], stale: Sequence[Path], shelf: Path) -> None:
    if kept:
        _log.warning(
            "kept in %s before being replaced or removed, as not flsms's own unchanged output: %s",
            shelf,
            ", ".join(path.name for path in kept),
        )
    if removed := [path.name for path in stale if path not in kept]:
        _log.info("removed results of an earlier run: %s", ", ".join(removed))
