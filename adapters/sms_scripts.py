"""Calling a function of the SMS R scripts on a result."""

import os
import re
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from flsms.io.atomic import atomic_folder
from flsms.objects import Fit, InputError

from .files import read_rdata, write_rds

_DRIVER = Path(__file__).with_suffix(".R")
_FILE_NAME = re.compile(rb"[\"']([\w.]+\.\w+)[\"']")
_LONG_AGO = 10**9  # the time given to the copies, so that any that R writes stands out, however coarse the clock


def call_sms_script(
    scripts: str | os.PathLike[str],
    function: str,
    result: Fit | str | os.PathLike[str],
    arguments: Mapping[str, Any] | None = None,
    *,
    keep: str | os.PathLike[str] | None = None,
) -> Any:
    """Call one function of the SMS R scripts on a fit or a run folder.

    This needs Rscript on the path and the R package FLCore, but not rpy2.

    Parameters
    ----------
    scripts : str or path-like
        Your copy of the folder SMS_r_prog. It is run as R code, so use only a copy that you trust.
    function : str
        The name of the R function.
    result : Fit, str or path-like
        A fit, or a run folder with its outputs. The function works on a temporary copy.
    arguments : mapping, optional
        The function's arguments, by their R names. A ``control`` argument is filled in.
    keep : str or path-like, optional
        A folder for the files that the function makes, such as plots. By default they are discarded.

    Returns
    -------
    object
        The function's value, converted as by `read_rdata`. The scripts' readers give a data frame.

    Raises
    ------
    InputError
        If `scripts` is not a copy of the scripts, Rscript is absent, or the function fails in R.

    See Also
    --------
    flsms.io.sms.outputs.write_outputs : Write the files that the scripts read.
    """
    scripts = Path(scripts).resolve()
    if not (scripts / "function").is_dir() or not (scripts / "flsms").is_dir():
        raise InputError(f"{scripts} is not a copy of the SMS scripts, which has the folders function and flsms")
    with tempfile.TemporaryDirectory(prefix="flsms-") as temporary:
        run, call, value = (Path(temporary, name) for name in ("run", "call.rds", "value.rds"))
        _make_run(result, run)
        for path in run.iterdir():
            os.utime(path, (_LONG_AGO, _LONG_AGO))
        _link_spellings(run, scripts)
        write_rds({"scripts": scripts.as_posix(), "name": function, "arguments": dict(arguments or {})}, call)
        _run_r(function, run, call, value)
        if keep is not None:
            with atomic_folder(keep) as staging:
                for path in run.iterdir():
                    if path.is_file() and not path.is_symlink() and path.stat().st_mtime > _LONG_AGO:
                        shutil.copyfile(path, staging / path.name)
        return read_rdata(value)


def _make_run(result: Fit | str | os.PathLike[str], run: Path) -> None:
    from flsms.io.sms import write_sms
    from flsms.io.sms.outputs import write_outputs

    if isinstance(result, Fit):
        with warnings.catch_warnings(action="ignore"):  # they concern a rerun of the folder by the original
            write_sms(result.model, run)
        write_outputs(result, run, everything=True)
        return
    if not isinstance(result, str | os.PathLike) or not Path(result).is_dir():
        raise InputError("the result must be a Fit, or a run folder with its outputs")
    run.mkdir()
    for path in Path(result).iterdir():
        if path.is_file():
            shutil.copyfile(path, run / path.name)


def _link_spellings(run: Path, scripts: Path) -> None:
    """The scripts were written where letter case does not matter. Where it does, link each name that they may use."""
    files = {path.name.lower(): path.name for path in sorted(run.iterdir())}
    sources = (path.read_bytes() for path in scripts.rglob("*.[rR]") if path.is_file())
    quoted = {name.decode() for source in sources for name in _FILE_NAME.findall(source)}
    for name in {*files, *quoted}:
        if name.lower() in files and not (run / name).exists():
            (run / name).symlink_to(files[name.lower()])


def _run_r(function: str, run: Path, call: Path, value: Path) -> None:
    rscript = shutil.which("Rscript")
    if rscript is None:
        raise InputError("the SMS scripts need R, and Rscript is not on the path")
    done = subprocess.run(
        [rscript, _DRIVER, call, value],
        cwd=run,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if done.returncode:
        said = "\n".join(done.stderr.strip().splitlines()[-8:])
        raise InputError(f"{function} failed in R:\n{said}")
