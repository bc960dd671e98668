"""`flsms install`, which puts the `sms` command where scripts look for the original program.

The PATH does not suffice on Windows: cmd.exe looks in the current folder first, and the R scripts copy sms.exe from
folder to folder and call it by its full path. The launcher that pip makes names its Python, so a copy runs anywhere.
"""

import argparse
import json
import logging
import os
import shutil
import subprocess
from pathlib import Path

import flsms

PROGRAM = "sms.exe" if os.name == "nt" else "sms"
_ENTRY_POINT = b"flsms.cli.standin"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folders", metavar="FOLDER", type=Path, nargs="+", help="where your scripts find the program")


def run(args: argparse.Namespace) -> int:
    from flsms.io.atomic import atomic_folder

    if absent := [folder for folder in args.folders if not folder.is_dir()]:
        raise flsms.InputError(f"{folder}: there is no such folder" for folder in absent)
    launcher = _launcher()
    for folder in args.folders:
        with atomic_folder(folder) as staging:
            _check_runs(Path(shutil.copy(launcher, staging / PROGRAM)))
    installed = [str(folder / PROGRAM) for folder in args.folders]
    sentences = [f"{path} is now the sms command of flsms." for path in installed]
    print(json.dumps({"installed": installed}) if args.json else "\n".join(sentences))
    return 0


def _launcher() -> Path:
    from importlib import metadata

    # In a clone, the first distribution that is found may be a leftover of the build, which lists no commands.
    for distribution in metadata.distributions(name="flsms"):
        for file in distribution.files or ():
            if file.name == PROGRAM:
                return Path(str(file.locate()))
    raise flsms.InputError(f"this Python has no {PROGRAM} to copy; install flsms with pip")


def _check_runs(copy: Path) -> None:
    """Some installers make launchers that work only where they stand."""
    done = subprocess.run([copy.absolute(), "--help"], stdin=subprocess.DEVNULL, capture_output=True)
    if done.returncode:
        raise flsms.InputError(f"a copy of {PROGRAM} does not run outside its own folder; install flsms with pip")


def warn_of_original(folder: Path) -> None:
    """Say so if a batch file in `folder` would run another program under the name sms."""
    if PROGRAM == "sms" or not folder.is_dir():
        return  # other systems do not look in the current folder
    for path in folder.iterdir():
        if path.name.lower() == PROGRAM and path.is_file() and _ENTRY_POINT not in path.read_bytes():
            logging.getLogger("flsms").warning(
                "%s is not flsms, and batch files and R scripts there run it whatever the PATH says. "
                'To have them run flsms: flsms install "%s"',
                path,
                folder,
            )
