"""What the commands that take a run share: reading it, and its parameters."""

import argparse
import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import flsms

if TYPE_CHECKING:
    from flsms.objects import Assessment, Fit
    from flsms.objects.control import Mode

_log = logging.getLogger("flsms")
SOURCES = (
    "a folder of SMS, of SAM or of CSV tables, an .xlsx workbook, a netCDF model or fit, an .rds or .RData file, "
    "or a Lowestoft index file"
)
_R_SUFFIXES = (".rds", ".rdata", ".rda")
_NETCDF_STARTS = (b"\x89HDF", b"CDF\x01", b"CDF\x02")


def add_run_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", type=Path, help=SOURCES)
    parser.add_argument(
        "--options", metavar="FILE", help="a folder's option file, if not SMS.dat; none sets aside SAM's model.cfg"
    )
    add_branch_argument(parser)
    parser.add_argument("--mode", choices=["single", "multi"], help="default: multi where there are predators")
    parser.add_argument(
        "--conventions",
        choices=["sms", "corrected"],
        help="keep the original program's quirks (the default for an SMS folder), or follow the published equations",
    )


def add_branch_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--branch",
        choices=["sandeel", "key-run"],
        help="the branch of SMS that a folder was made for (default: the one that its files show)",
    )


def read_source(
    path: Path, *, options: str | None = None, mode: "Mode | None" = None, branch: Any = None, more: Sequence[Path] = ()
) -> tuple[Any, str]:
    """The model or fit at `path` with the surveys and options in `more`, and the format that it was taken to have."""
    from flsms.objects.notices import ranked

    if not path.exists():
        raise flsms.InputError(f"{path}: there is no such file or folder")
    with collected() as notices:
        source, kind = _read(path, options, mode, branch)
        if more and isinstance(source, flsms.Fit):
            raise flsms.InputError("--with changes a model's inputs, so SOURCE cannot be a fit")
        if more or _is_r(path):
            from flsms.adapters import as_assessment

            source = as_assessment(source, *(_read_more(other, notices) for other in more))
    if notices and isinstance(source, flsms.Assessment):
        source = source.replace(notices=ranked([*source.notices, *notices]))
    return source, kind


@contextmanager
def collected() -> Iterator[list[str]]:
    """Collect what readers and writers log and warn of, so that it is reported once, with the rest."""
    from flsms.objects.notices import ResultWarning, Serious

    found: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        found.append(record.msg if isinstance(record.msg, Serious) else record.getMessage())
        return False

    _log.addFilter(keep)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ResultWarning)
            yield found
        ours = [warning for warning in caught if issubclass(warning.category, UserWarning)]
        found += [(Serious if warning.category is ResultWarning else str)(warning.message) for warning in ours]
    finally:
        _log.removeFilter(keep)


def _read(path: Path, options: str | None, mode: "Mode | None", branch: Any) -> tuple[Any, str]:
    tables = _is_tables(path)
    if options == "none" and path.is_dir() and _is_sam_folder(path) and not branch:
        return flsms.read_lowestoft(path, sam_model=False), "a folder of SAM's data files"
    if path.is_dir() and not tables and (options or not _is_sam_folder(path)):
        from flsms.io.sms.branch import branch_of

        model = flsms.read_sms(path, options=options or "sms.dat", mode=mode, branch=branch)
        return model, f"a folder of the {branch_of(model.control)} branch of SMS"
    if options or branch:
        raise flsms.InputError(f"--{'options' if options else 'branch'} is for an SMS folder, and {path} is not one")
    if tables:
        return flsms.read_tables(path), "a folder of CSV tables" if path.is_dir() else "a workbook"
    if path.is_dir():
        return flsms.read_lowestoft(path), "a folder of SAM's data files"
    if _is_r(path):
        from flsms.adapters import read_rdata

        return read_rdata(path), "R objects"
    if _is_netcdf(path):
        from flsms.io.netcdf import load_model_or_fit

        return load_model_or_fit(path), "netCDF"
    if path.name.lower() == "sms.dat":
        raise flsms.InputError(f"{path} is one file of an SMS run; name its folder")
    if path.suffix.lower() == ".csv":
        raise flsms.InputError(f"{path} is one table, and a model has several; name their folder")
    return flsms.read_lowestoft(path), "a Lowestoft index file"


def _read_more(path: Path, notices: list[str]) -> Any:
    from flsms.adapters import read_rdata
    from flsms.io.lowestoft.text import Text
    from flsms.io.lowestoft.tuning import read_surveys

    return read_rdata(path) if _is_r(path) else read_surveys(Text(path), notices)


def _is_r(path: Path) -> bool:
    return not path.is_dir() and path.suffix.lower() in _R_SUFFIXES


def _is_tables(path: Path) -> bool:
    """A folder of SMS or of SAM may hold CSV files too."""
    from flsms.io.workbook import holds_tables

    names = {file.name.lower() for file in path.iterdir()} if path.is_dir() else set()
    if "sms.dat" in names or not holds_tables(path):
        return False
    return not path.is_dir() or "about.csv" in names or not _is_sam_folder(path)


def _is_sam_folder(folder: Path) -> bool:
    from flsms.io.lowestoft.sam_folder import sam_data_folder

    return not any(path.name.lower() == "sms.dat" for path in folder.iterdir()) and bool(sam_data_folder(folder))


def _is_netcdf(path: Path) -> bool:
    with path.open("rb") as file:
        return path.suffix.lower() == ".nc" or file.read(4).startswith(_NETCDF_STARTS)


def read_run(args: argparse.Namespace) -> tuple["Assessment", "Mode"]:
    source, kind = read_source(args.run, options=args.options, mode=args.mode, branch=args.branch)
    model = source.model if isinstance(source, flsms.Fit) else source
    if args.conventions not in (None, model.control.conventions):
        model = model.with_control(conventions=args.conventions, quirks=dict.fromkeys(model.control.quirks))
    mode = args.mode or (source.mode if isinstance(source, flsms.Fit) else model.default_mode)
    conventions = model.control.conventions
    _log.info("%s: %s-species mode, %s conventions, read as %s", model.name or args.run, mode, conventions, kind)
    if model.notices and args.command != "check":
        _log.info("%d notices on reading; `flsms check` lists them", len(model.notices))
    return model, mode


def read_parameters(path: Path, model: "Assessment", mode: "Mode") -> Any:
    if path.suffix.lower() != ".nc":
        return flsms.read_par(path, model, mode)
    return read_fit(path, "which has no parameters")


def read_fit(path: Path, remark: str = "not a fit; run flsms fit first") -> "Fit":
    """The fit in a netCDF file. `remark` ends the message if it holds a model."""
    from flsms.io.netcdf import load_model_or_fit

    fit = load_model_or_fit(path)
    if not isinstance(fit, flsms.Fit):
        raise flsms.InputError(f"{path} holds a model, {remark}")
    return fit
