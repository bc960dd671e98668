"""What the commands that take a run share: reading it, and its parameters."""

import argparse
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

import flsms

if TYPE_CHECKING:
    from flsms.objects import Assessment
    from flsms.objects.control import Mode

_log = logging.getLogger("flsms")
SOURCES = "a folder of SMS or of SAM, a netCDF model or fit, an .rds or .RData file, or a Lowestoft index file"
R_SUFFIXES = (".rds", ".rdata", ".rda")
_NETCDF_STARTS = (b"\x89HDF", b"CDF\x01", b"CDF\x02")


def add_run_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", type=Path, help=SOURCES)
    parser.add_argument("--options", metavar="FILE", help="a folder's option file, if not SMS.dat")
    parser.add_argument("--mode", choices=["single", "multi"], help="default: multi where there are predators")
    parser.add_argument(
        "--conventions",
        choices=["sms", "corrected"],
        help="keep the original program's quirks (the default for an SMS folder), or follow the published equations",
    )


def read_source(path: Path, options: str | None = None, mode: "Mode | None" = None) -> tuple[Any, str]:
    """The model or fit at `path`, and the format that it was taken to have."""
    if not path.exists():
        raise flsms.InputError(f"{path}: there is no such file or folder")
    if path.is_dir() and (options or not _is_sam_folder(path)):
        return flsms.read_sms(path, options=options or "sms.dat", mode=mode), "an SMS folder"
    if options:
        raise flsms.InputError(f"--options is for an SMS folder, and {path} is a file")
    if path.is_dir():
        return flsms.read_lowestoft(path), "a folder of SAM's data files"
    if path.suffix.lower() in R_SUFFIXES:
        from flsms.adapters import as_assessment, read_rdata

        return as_assessment(read_rdata(path)), "R objects"
    if _is_netcdf(path):
        return flsms.load(path), "netCDF"
    if path.name.lower() == "sms.dat":
        raise flsms.InputError(f"{path} is one file of an SMS run; name its folder")
    return flsms.read_lowestoft(path), "a Lowestoft index file"


def _is_sam_folder(folder: Path) -> bool:
    from flsms.io.lowestoft.sam_folder import sam_data_folder

    return not any(path.name.lower() == "sms.dat" for path in folder.iterdir()) and bool(sam_data_folder(folder))


def _is_netcdf(path: Path) -> bool:
    with path.open("rb") as file:
        return path.suffix.lower() == ".nc" or file.read(4).startswith(_NETCDF_STARTS)


def read_run(args: argparse.Namespace) -> tuple["Assessment", "Mode"]:
    source, kind = read_source(args.run, args.options, args.mode)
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
    fit = flsms.load(path)
    if not isinstance(fit, flsms.Fit):
        raise flsms.InputError(f"{path} holds a model, which has no parameters")
    return fit
