"""R's .rds and .RData files, read and written without R."""

import gzip
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from flsms.io.atomic import atomic_file
from flsms.io.support import whole_years
from flsms.objects import Assessment, Fit, InputError

from .mapping import NoCounterpart, decode, encode, model_to_r
from .notices import left_out, log
from .robject import RObject
from .serialization import dumps, dumps_workspace, loads
from .slots import named

WORKSPACE_SUFFIXES = (".rdata", ".rda")


def read_rdata(path: str | os.PathLike[str], name: str | None = None) -> Any:
    """Read FLR objects from an .rds or .RData file, without R.

    Objects are converted as by `from_r`, so numbers become thousands, and weights kg.

    Parameters
    ----------
    path : str or path-like
        A file that R's ``saveRDS`` or ``save`` wrote.
    name : str, optional
        The one object to read from an .RData file. Without it, objects that flsms has no form for, such as
        functions, are left out with a notice. So is a stock or survey that cannot be read, if other objects can.

    Returns
    -------
    object or dict
        The object of an .rds file, or the one named; otherwise a dict of the objects by name.

    Raises
    ------
    InputError
        If the file cannot be read, or has no object of that name.

    See Also
    --------
    as_assessment : Gather the objects into a model.
    write_rds : Write such files.

    Examples
    --------
    >>> import flsms
    >>> from flsms.adapters import read_rdata, write_rds
    >>> write_rds({"herring": flsms.demo().stocks.sel(species="Herring")}, "input.RData")
    >>> read_rdata("input.RData")["herring"].names
    ('Herring',)
    """
    with named(str(path)):
        try:
            found = loads(Path(path).read_bytes())
        except OSError as error:
            raise InputError(str(error.strerror)) from None
        if name is None:
            return _workspace(found) if isinstance(found, dict) else decode(found)
        if not isinstance(found, dict) or name not in found:
            held = ", ".join(found) if isinstance(found, dict) else "one object, without a name"
            raise InputError(f"there is no object {name!r}; the file holds {held}")
        return decode(found[name])


def _workspace(objects: Mapping[str, RObject | None]) -> dict[str, Any]:
    converted = {}
    unread = {}
    for name, source in objects.items():
        try:
            converted[name] = decode(source)
        except NoCounterpart as error:
            log.warning("%s is left out: %s", name, error)
        except InputError as error:
            unread[name] = [f"{name}: {problem}" for problem in error.problems]
            if source is None or not source.kind.startswith(("FLStock", "FLIndex")):
                raise InputError(unread[name]) from None
    if unread and not converted:
        raise InputError(problem for problems in unread.values() for problem in problems)
    return converted | {name: left_out(problems) for name, problems in unread.items()}


def write_rds(
    source: Any, path: str | os.PathLike[str], *, sms: bool = False, seasons: int | None = None, annual: bool = False
) -> None:
    """Save an object as its FLR counterpart in an .rds or .RData file, without R.

    Parameters
    ----------
    source : object
        What to save, which is converted as by `to_r`. An .RData file holds objects by name, so it takes a dict of
        them; an Assessment, as its parts; or a Fit, as ``stocks``, ``indices``, ``control``, ``summary``,
        ``parameters`` and ``status``.
    path : str or path-like
        The file to write. It is for R's ``load`` if it ends in .RData or .rda, and otherwise for ``readRDS``.
    sms : bool, default False
        Whether to use the classes of the SMS scripts in place of FLCore's own.
    seasons : int, optional
        The number of seasons in a year. It is needed for surveys that are timed by season and come without their
        Assessment.
    annual : bool, default False
        Whether to combine the seasons of a Fit, so that FLCore's ``ssb``, ``rec``, ``fbar`` and ``catch`` give the
        ``ssb``, ``recruits``, ``fbar`` and ``observed_catch`` of its summary. An .RData file then has no ``indices``
        and ``control``, which count in seasons.

    Raises
    ------
    InputError
        If an .RData file is asked for, and `source` has no named parts; or if `annual` is, and it is not a Fit.

    See Also
    --------
    read_rdata : Read such files.
    to_r : Hand the object to a live R session.
    """
    if Path(path).suffix.lower() not in WORKSPACE_SUFFIXES:
        data = dumps(encode(source, sms=sms, seasons=seasons, annual=annual))
    elif annual:
        data = dumps_workspace({"stocks": encode(source, sms=sms, annual=True)} | _results(source))
    else:
        data = dumps_workspace(named_parts(source, sms, seasons))
    with atomic_file(path) as staged:
        staged.write_bytes(gzip.compress(data, compresslevel=6, mtime=0))


def named_parts(source: Any, sms: bool = False, seasons: int | None = None) -> dict[str, RObject | None]:
    if isinstance(source, Assessment):
        return model_to_r(source, sms)
    if isinstance(source, Fit):
        inputs = model_to_r(source.model, sms)
        results = {"stocks": encode(source, sms=sms)} | _results(source)
        return results | {name: inputs[name] for name in ("indices", "control")}
    if not isinstance(source, dict) or not source:
        raise InputError("an .RData file holds objects by name: pass a dict of them, or write an .rds file")
    return {name: encode(member, sms=sms, seasons=seasons) for name, member in source.items()}


def _results(fit: Fit) -> dict[str, RObject | None]:
    status = ("mode", "objective", "n_parameters", "max_gradient", "converged", "problems", "warnings")
    results = {
        "summary": whole_years(fit, "summary").to_dataframe(["species", "year"]),
        "parameters": fit.parameters.to_dataframe(),
        "status": {name: getattr(fit, name) for name in status},
    }
    return {name: encode(part) for name, part in results.items()}
