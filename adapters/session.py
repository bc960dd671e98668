"""Objects of a live R session, through rpy2.

They cross in a temporary .rds file. That keeps every attribute, whatever converters are active, and needs
little of rpy2's interface.
"""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from flsms.objects.errors import InputError

from .mapping import decode, encode
from .serialization import dumps, loads

_WITHOUT_R = "read_rdata and write_rds exchange the same objects through files, and need neither R nor rpy2."
# rpy2 3.6 calls R_getVar, which came with R 4.5.
_FIRST_R_OF_RPY2_36 = (4, 5)


def _rpy2() -> Any:
    try:
        import rpy2.robjects
    except Exception as error:  # a mismatch with R surfaces as any of several errors
        raise ImportError(f"{_remedy(error)} {_WITHOUT_R}") from error
    return rpy2


def _remedy(error: Exception) -> str:
    version = _r_version()
    if version is None:
        return (
            "R was not found. Install it (on Debian: r-base-core and r-base-dev), "
            'put it on the PATH or name its folder in R_HOME, and pip install "flsms[r]".'
        )
    this_r = f"R {version[0]}.{version[1]}"
    wanted = "rpy2>=3.6" if version >= _FIRST_R_OF_RPY2_36 else "rpy2<3.6"
    install = f'pip install --upgrade "{wanted}"'
    if isinstance(error, ModuleNotFoundError) and error.name == "rpy2":
        return f"rpy2 is not installed. For {this_r}: {install}."
    return (
        f"rpy2 does not work with this R ({error}). For {this_r}: "
        f"pip uninstall rpy2 rpy2-rinterface rpy2-robjects, then {install}."
    )


def _r_version() -> tuple[int, int] | None:
    """Of the R that rpy2 would load, which is that of R_HOME before that of the PATH."""
    home = os.environ.get("R_HOME")
    program = shutil.which("Rscript", path=Path(home, "bin") if home else None)
    if program is None:
        return None
    try:
        done = subprocess.run([program, "--version"], stdin=subprocess.DEVNULL, capture_output=True)
    except OSError:
        return None
    found = re.search(rb"version (\d+)\.(\d+)", done.stdout + done.stderr)
    return (int(found[1]), int(found[2])) if found else None


def to_r(source: Any, *, sms: bool = False, seasons: int | None = None, annual: bool = False) -> Any:
    """Convert an object to its FLR counterpart in a live R session.

    Parameters
    ----------
    source : object
        An FLStock or a Fit becomes an FLStocks named by species. FLIndex and FLIndices become their namesakes. A
        DataArray becomes an FLQuant or, if it has a dimension ``params``, an FLPar. An Assessment becomes a list of
        its parts.
    sms : bool, default False
        Whether to use the classes of the SMS scripts in place of FLCore's own.
    seasons : int, optional
        The number of seasons in a year. It is needed for surveys that are timed by season and come without their
        Assessment.
    annual : bool, default False
        Whether to combine the seasons of a Fit, as in `write_rds`.

    Returns
    -------
    object
        An rpy2 object.

    Raises
    ------
    ImportError
        If R or rpy2 is absent, or they do not work together.

    See Also
    --------
    from_r : Convert the other way.
    write_rds : Exchange the same objects through a file, without R.
    """
    rpy2 = _rpy2()
    converter = rpy2.robjects.default_converter
    with tempfile.TemporaryDirectory() as scratch, converter.context():
        path = Path(scratch, "object.rds")
        path.write_bytes(dumps(encode(source, sms=sms, seasons=seasons, annual=annual)))
        found = rpy2.rinterface.baseenv["readRDS"](str(path))
        # The converter asks R about an S4 object's class, which fails where FLCore is not installed.
        return rpy2.robjects.RS4(found) if isinstance(found, rpy2.rinterface.SexpS4) else converter.rpy2py(found)


def from_r(source: Any) -> Any:
    """Convert an FLR object of a live R session to its flsms counterpart.

    This is the reverse of `to_r`. Numbers become thousands, and weights kg.

    Parameters
    ----------
    source : object
        An rpy2 object. Fetch it while rpy2's numpy and pandas converters are not active, since they drop its
        labels.

    Returns
    -------
    object
        The counterpart, such as an FLStock for an FLStock or FLStocks, and a DataArray for an FLQuant.

    Raises
    ------
    ImportError
        If R or rpy2 is absent, or they do not work together.
    InputError
        If `source` is not an rpy2 object.

    See Also
    --------
    as_assessment : Gather the objects into a model.
    read_rdata : Read the same objects from a file, without R.
    """
    rinterface = _rpy2().rinterface
    if not isinstance(source, rinterface.Sexp):
        raise InputError(
            f"from_r takes an rpy2 object, not a {type(source).__name__}. "
            "If rpy2's numpy or pandas converter is active, fetch the object outside it, since it drops the labels"
        )
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "object.rds")
        rinterface.baseenv["saveRDS"](source, str(path), compress=False, version=2)
        found = loads(path.read_bytes())
    if isinstance(found, dict):
        return {name: decode(member) for name, member in found.items()}
    return decode(found)
