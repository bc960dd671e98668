"""The `flsms` command. Each subcommand is a module with `add_arguments(parser)` and `run(args)`."""

import argparse
import gc
import json
import logging
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module

import flsms
from flsms._version import __version__
from flsms.cli.streams import print_in_utf8

COMMANDS = {
    "demo": "fit a simulated example and print its summary",
    "check": "read and check the inputs of a run",
    "evaluate": "compute the model at given parameters, without fitting",
    "fit": "fit a run, and write fit.nc and the SMS output files",
    "convert": "convert between SMS folders, netCDF, R and other formats",
    "edit": "add years, a survey or a predator to a run, drop one, or lower a plus group",
    "diff": "say which inputs and options differ between two runs",
    "forecast": "project a fit under the harvest rules of an HCR_options.dat",
    "op": "run the operating model on SMS-OP input files",
    "diagnose": "run retrospective peels, jitters and other diagnostics",
    "mortality": "write a fit's natural mortality, smoothed, for other assessments",
    "report": "write a fit as one self-contained HTML page",
    "install": "put the sms command of flsms in a folder, in place of the original program",
}
_THREADED = ("demo", "fit", "forecast", "op", "diagnose")
BAD_INPUT = 2
NOT_CONVERGED = 3
INTERRUPTED = 130


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="flsms",
        description="SMS, the stochastic multispecies stock assessment model.",
        epilog="Exit status: 0 done; 2 bad input or usage; 3 not converged (results are written, and marked).",
    )
    parser.add_argument("--version", action="version", version=f"flsms {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        sentence = f"{purpose[0].upper()}{purpose[1:]}."
        command = commands.add_parser(name, help=purpose, description=sentence, allow_abbrev=False)
        import_module(f"flsms.cli.{name}").add_arguments(command)
        command.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
        command.add_argument("--quiet", action="store_true", help="show no progress and no log")
        command.add_argument("--threads", type=int, metavar="N", help="default: FLSMS_THREADS, or all cores")
    return parser


def start() -> int:
    """`main` in a process of its own, where a second of start-up can be saved."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if {"check", "evaluate", "fit", "_r"}.intersection(sys.argv[1:2]) and _xarray_imports_dask():
        sys.modules["dask"] = None  # type: ignore[assignment]
    warnings.formatwarning = _plain_warning
    # The imports make many objects and no garbage. So does the way out.
    gc.set_threshold(200_000, 20, 100)
    try:
        return main()
    finally:
        gc.freeze()


def _xarray_imports_dask() -> bool:
    """It did so merely to check types. Later versions do not, and take any entry in sys.modules for the real dask."""
    from importlib.metadata import version

    return tuple(map(int, version("xarray").split(".")[:2])) <= (2026, 9)


def _plain_warning(message: Warning | str, *source: object, **more: object) -> str:
    """A line of Python source means nothing to the user of a command."""
    return f"warning: {message}\n"


def main(argv: Sequence[str] | None = None) -> int:
    print_in_utf8()
    match sys.argv[1:] if argv is None else argv:
        case ["_r", folder]:  # the R package's own, which is not listed
            return int(import_module("flsms.cli.r").answer(folder))
    args = build_parser().parse_args(argv)
    return exit_status(f"flsms {args.command}", lambda: _run(args), quiet=args.quiet, as_json=args.json)


def _run(args: argparse.Namespace) -> int:
    if args.threads is not None and args.command not in _THREADED:
        logging.getLogger("flsms").warning("--threads has no effect on flsms %s", args.command)
    try:
        return int(import_module(f"flsms.cli.{args.command}").run(args))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def exit_status(command: str, work: Callable[[], int], *, quiet: bool = False, as_json: bool = False) -> int:
    """Do a command's work with its log on standard error. Bad input or Ctrl-C ends in a message, not a traceback."""
    log = logging.getLogger("flsms")
    handler = logging.StreamHandler()
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    try:
        return work()
    except KeyboardInterrupt:
        print(f"{command.split()[0]}: interrupted", file=sys.stderr)
        return INTERRUPTED
    except (flsms.InputError, OSError) as error:
        print(f"{command}: {error}", file=sys.stderr)
        if as_json:
            print(json.dumps({"error": list(getattr(error, "problems", [str(error)]))}))
        return BAD_INPUT
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
