"""Moving finished files into a folder, all or none, without losing any that flsms did not write."""

import filecmp
import logging
import os
import secrets
import shutil
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from flsms.io.ownership import is_own, mark, unmark

HIDDEN = ".flsms-"
KEPT = "flsms-kept"
# A logger of its own, so that a command which collects the notices of "flsms" cannot hold these back.
_log = logging.getLogger("flsms.files")


class _Move(NamedTuple):
    source: Path
    destination: Path
    named: Path  # the one of the two that the user knows


def install(folder: Path, targets: Mapping[Path, Path], stale: Sequence[Path]) -> None:
    """Move each staged file to its target in `folder`, and take the `stale` files away."""
    for target in targets.values():
        _check_replaceable(target)
    earlier = [path for path in (*targets.values(), *stale) if os.path.lexists(path)]
    foreign = [path for path in earlier if not is_own(path) and path.lstat().st_size]
    rewritten = [target for staged, target in targets.items() if target in foreign and _same(staged, target)]
    for staged, target in targets.items():
        if staged.is_file():
            # A user's file that is written again as it was stays the user's.
            (unmark if target in rewritten else mark)(staged)
    kept = [path for path in foreign if path not in rewritten]
    # One move is all or none by itself, and a reader then never finds the file missing.
    dropped = [path for path in earlier if path not in kept] if len(targets) + len(stale) > 1 else []
    shelf = _new_shelf(folder)
    waste = folder / f"{HIDDEN}{secrets.token_hex(4)}"
    moves = [_Move(path, shelf / path.name, path) for path in kept]
    moves += [_Move(path, waste / path.name, path) for path in dropped]
    moves += [_Move(staged, target, target) for staged, target in targets.items()]
    _move_all(moves, [waste, shelf, shelf.parent])
    shutil.rmtree(waste, ignore_errors=True)
    _tell(kept, stale, shelf)


def _check_replaceable(target: Path) -> None:
    if target.is_dir():
        raise IsADirectoryError(f"{target} could not be written: a folder has that name")
    if target.exists() and not target.is_file():
        raise OSError(f"{target} could not be written: it is not an ordinary file")


def _same(staged: Path, target: Path) -> bool:
    return os.access(target, os.R_OK) and filecmp.cmp(staged, target, shallow=False)


def _new_shelf(folder: Path) -> Path:
    """Where the files go that are kept aside now. It is made only if there are any."""
    moment = time.strftime("%Y-%m-%d-%H%M%S")
    shelf = folder / KEPT / moment
    count = 1
    while shelf.exists():
        count += 1
        shelf = folder / KEPT / f"{moment}-{count}"
    return shelf


def _move_all(moves: Sequence[_Move], spare_folders: Sequence[Path]) -> None:
    """Make all the moves. After an error or an interrupt, undo them and remove the `spare_folders`."""
    begun: list[_Move] = []
    try:
        for move in moves:
            begun.append(move)
            move.destination.parent.mkdir(parents=True, exist_ok=True)
            move.source.replace(move.destination)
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
        failure = type(error)(f"{begun[-1].named} could not be written: {reason}. {outcome}")
        failure.errno = error.errno
        raise failure from error


def _undo(moves: Sequence[_Move]) -> str:
    """Returns what became of the earlier files."""
    stranded = set()
    for move in reversed(moves):
        try:
            if not os.path.lexists(move.source):
                move.destination.rename(move.source)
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
