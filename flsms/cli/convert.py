"""Convert between SMS folders, tables, netCDF, R and Lowestoft files; or write SAG XML or CSV."""

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from flsms.cli.runs import SOURCES, add_branch_argument, collected, read_source

_FORMATS = {
    **{".nc": "netcdf", ".rds": "rds", ".rdata": "rdata", ".rda": "rdata", ".xml": "sag", ".csv": "csv"},
    **dict.fromkeys((".idx", ".dat", ".txt"), "lowestoft"),
    ".xlsx": "workbook",
}
# The options that only some targets have a use for.
_ONLY_FOR = {"sag": ("sag",), "species": ("lowestoft", "sag"), "table": ("csv",), "sms_classes": ("rds", "rdata")}
_ONLY_FOR |= {"annual": ("rds", "rdata")}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE", help=SOURCES)
    parser.add_argument(
        "target",
        metavar="TARGET",
        help="a folder for SMS, or a file: .xlsx, .nc, .rds, .RData, .idx, .dat or .txt (Lowestoft), .xml (SAG) "
        "or .csv (one table)",
    )
    parser.add_argument(
        "--tables", action="store_true", help="fill the folder with the model as CSV files, not for SMS"
    )
    parser.add_argument(
        "--with",
        dest="more",
        action="append",
        default=[],
        metavar="FILE",
        help="add the surveys or options in an .rds, .RData or Lowestoft tuning file; may be repeated",
    )
    add_branch_argument(parser)
    parser.add_argument("--species", metavar="NAME", help="the stock to write to Lowestoft or SAG files")
    parser.add_argument(
        "--sag",
        action="append",
        default=[],
        metavar="FIELD=VALUE",
        help="set a field of a SAG file, such as StockCode or ContactPerson; may be repeated",
    )
    parser.add_argument("--table", metavar="NAME", help="the table to write to CSV (default: summary, or stocks)")
    parser.add_argument("--sms-classes", action="store_true", help="write the R classes of the SMS scripts")
    parser.add_argument("--annual", action="store_true", help="combine the seasons of a fit's stocks, for FLR")


def run(args: argparse.Namespace) -> int:
    from flsms.objects import Fit
    from flsms.objects.notices import Serious, ranked, serious

    source = Path(args.source)
    target = Path(args.target)
    kind = _target_format(args)
    found, read_as = read_source(source, branch=args.branch, more=[Path(path) for path in args.more])
    with collected() as written:
        _write(found, target, kind, args)
    read = [*found.model.notices, *map(Serious, found.warnings)] if isinstance(found, Fit) else found.notices
    notices = ranked([*read, *written, *_losses(found, kind)])
    warnings = serious(notices)
    if args.json:
        content = {"format": kind, "content": type(found).__name__, "notices": notices, "warnings": warnings}
        print(json.dumps({"source": str(source), "target": str(target), "read_as": read_as} | content))
    if not args.quiet:
        lesser = [notice for notice in notices if notice not in warnings]
        print(*lesser, f"wrote {target} from {read_as}", sep="\n", file=sys.stderr)
    for warning in () if args.json else warnings:  # one line each, which the R package relies on
        print("warning:", *warning.splitlines(), file=sys.stderr)
    return 0


def _target_format(args: argparse.Namespace) -> str:
    from flsms.objects import InputError

    source = Path(args.source)
    target = Path(args.target)
    if not source.exists():
        raise InputError(f"{source}: there is no such file or folder")
    if target.exists() and target.samefile(source):
        raise InputError(f"{target} is the source, and is not overwritten")
    folder = target.is_dir() or not target.suffix or args.target.endswith(("/", "\\"))
    kind = "sms" if folder else _FORMATS.get(target.suffix.lower())
    if args.tables and kind not in (None, "sms", "workbook"):
        raise InputError(f"--tables writes a folder of CSV files, and {target} names a file of the format {kind}")
    if args.tables and kind != "workbook":
        kind = "tables"
    if kind is None:
        raise InputError(f"{target}: its ending must be one of {', '.join(_FORMATS)}; end a folder's name with /")
    for option, kinds in _ONLY_FOR.items():
        if getattr(args, option) and kind not in kinds:
            raise InputError(f"--{option.replace('_', '-')} is for a target of the format {' or '.join(kinds)}")
    return kind


def _write(found: Any, target: Path, kind: str, args: argparse.Namespace) -> None:
    from flsms.adapters import write_rds
    from flsms.io import lowestoft, sag, sag_fields, sms, tables, workbook
    from flsms.objects import Fit

    model = found.model if isinstance(found, Fit) else found
    form = {"sms": args.sms_classes, "annual": args.annual}
    writers = {
        "sms": lambda: sms.write_sms(model, target),
        "tables": lambda: workbook.write_tables(model, target),
        "workbook": lambda: workbook.write_tables(model, target),
        "netcdf": lambda: found.to_netcdf(target),
        "rds": lambda: write_rds(found if isinstance(found, Fit) else model.stocks, target, **form),
        "rdata": lambda: write_rds(found, target, **form),
        "lowestoft": lambda: lowestoft.write_lowestoft(found, target, species=args.species),
        "sag": lambda: sag.write_sag(found, target, species=args.species, **sag_fields.from_arguments(args.sag)),
        "csv": lambda: tables.write_csv(found, target, args.table),
    }
    writers[kind]()


def _losses(found: Any, kind: str) -> Iterator[str]:
    """What a user might expect in the target, but will not find."""
    if kind == "sms" and hasattr(found, "model"):
        yield "the folder holds the fit's inputs; `flsms fit` and `flsms evaluate` write the outputs"
    if kind in ("tables", "workbook") and hasattr(found, "model"):
        yield "the tables hold the fit's inputs, and none of its results"
    if kind == "rds":
        yield "an .rds file holds the stocks alone; an .RData file has the surveys and options too"
    if kind == "lowestoft":
        seasons = " and the seasons are combined" * (found.stocks.season.size > 1)
        yield f"Lowestoft files hold no options, ages of mean F or predation{seasons}"
