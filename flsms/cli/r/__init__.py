"""`flsms _r FOLDER`, the private command behind the R package.

R leaves `request.rds` in the folder, with an action and its arguments, and reads `reply.rds`. Names, paths and messages
so never pass through a shell or a console's code page. A fit, diagnostic or forecast is also left there as
`result.nc`, which R keeps inside its object and hands back with later requests.
"""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from flsms._version import __version__
from flsms.adapters import write_rds
from flsms.adapters.serialization import loads
from flsms.cli.r.actions import perform
from flsms.cli.r.arguments import Request
from flsms.objects import InputError
from flsms.objects.notices import ResultWarning, Serious, ranked, serious

PROTOCOL = 1  # as in adapters/rpkg/R/request.R


def answer(place: str) -> int:
    folder = Path(place)
    with _remarks() as remarks:
        try:
            reply = {"value": perform(_request(folder), remarks)}
        except (InputError, OSError, ImportError) as error:
            reply = {"error": str(error)}
    grave = list(dict.fromkeys(serious(remarks)))
    lesser = [str(remark) for remark in ranked(remarks) if not any(warning in remark for warning in grave)]
    write_rds(reply | {"warnings": list(map(str, grave)), "notices": lesser}, folder / "reply.rds")
    return 0


def _request(folder: Path) -> Request:
    sent: Any = loads((folder / "request.rds").read_bytes())
    parts = sent.named()
    if parts["protocol"].items() != [PROTOCOL]:
        raise InputError(f"the R package is not the one that came with flsms {__version__}; install that one in R")
    given = {name: value for name, value in parts["arguments"].named().items() if value is not None}
    return Request(parts["action"].items()[0], given, folder)


class _Keeper(logging.Handler):
    def __init__(self, remarks: list[str]) -> None:
        super().__init__()
        self.remarks = remarks

    def emit(self, record: logging.LogRecord) -> None:
        if not hasattr(record, "stage"):  # progress is of no use once the work is done
            self.remarks.append(record.msg if isinstance(record.msg, Serious) else record.getMessage())


@contextmanager
def _remarks() -> Iterator[list[str]]:
    """What is logged and warned of. A handler, unlike `collected`, leaves the readers their own notices."""
    remarks: list[str] = []
    log = logging.getLogger("flsms")
    keeper = _Keeper(remarks)
    level = log.level
    log.addHandler(keeper)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ResultWarning)
            yield remarks
    finally:
        log.removeHandler(keeper)
        log.setLevel(level)
    ours = [warning for warning in caught if issubclass(warning.category, UserWarning)]
    remarks += [(Serious if warning.category is ResultWarning else str)(warning.message) for warning in ours]
