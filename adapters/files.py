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
    """The object in an .rds file, or a dict of those in an .RData file, converted as by `from_r`.

    `name` picks one object of an .RData file. Without it, objects that flsms has no form for, such as
    functions, are left out with a notice. So is a stock or survey that cannot be read, if others can.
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


def write_rds(source: Any, path: str | os.PathLike[str], *, sms: bool = False, seasons: int | None = None) -> None:
    """Save `source`, converted as by `to_r`, for R's `readRDS`; or for `load`, if `path` ends in .RData or .rda.

    An .RData file takes a dict of objects, the parts of an Assessment, or a Fit as `stocks`, `indices`,
    `control`, `summary`, `parameters` and `status`.
    """
    if Path(path).suffix.lower() in WORKSPACE_SUFFIXES:
        data = dumps_workspace(_objects(source, sms, seasons))
    else:
        data = dumps(encode(source, sms=sms, seasons=seasons))
    with atomic_file(path) as staged:
        staged.write_bytes(gzip.compress(data, compresslevel=6, mtime=0))


def _objects(source: Any, sms: bool, seasons: int | None) -> dict[str, RObject | None]:
    if isinstance(source, Assessment):
        return model_to_r(source, sms)
    if isinstance(source, Fit):
        inputs = model_to_r(source.model, sms)
        results = {name: encode(part, sms=sms) for name, part in _results(source).items()}
        return results | {name: inputs[name] for name in ("indices", "control")}
    if not isinstance(source, dict) or not source:
        raise InputError("an .RData file holds objects by name: pass a dict of them, or write an .rds file")
    return {name: encode(member, sms=sms, seasons=seasons) for name, member in source.items()}


def _results(fit: Fit) -> dict[str, Any]:
    status = ("mode", "objective", "n_parameters", "max_gradient", "converged", "problems", "warnings")
    return {
        "stocks": fit,
        "summary": whole_years(fit, "summary").to_dataframe(["species", "year"]),
        "parameters": fit.parameters.to_dataframe(),
        "status": {name: getattr(fit, name) for name in status},
    }
