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


def add_run_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", type=Path, help="an SMS folder, or a netCDF model or fit")
    parser.add_argument("--options", metavar="FILE", help="a folder's option file, if not SMS.dat")
    parser.add_argument("--mode", choices=["single", "multi"], help="default: multi where there are predators")
    parser.add_argument(
        "--conventions",
        choices=["sms", "corrected"],
        help="keep the original program's quirks (the default for a folder), or follow the published equations",
    )


def read_run(args: argparse.Namespace) -> tuple["Assessment", "Mode"]:
    if not args.run.is_file():
        source = flsms.read_sms(args.run, options=args.options or "sms.dat", mode=args.mode)
    elif args.options:
        raise flsms.InputError(f"--options is for an SMS folder, and {args.run} is a file")
    else:
        source = flsms.load(args.run)
    model = source.model if isinstance(source, flsms.Fit) else source
    if args.conventions not in (None, model.control.conventions):
        model = model.with_control(conventions=args.conventions, quirks=dict.fromkeys(model.control.quirks))
    mode = args.mode or (source.mode if isinstance(source, flsms.Fit) else model.default_mode)
    _log.info("%s: %s-species mode, %s conventions", model.name or args.run, mode, model.control.conventions)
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
