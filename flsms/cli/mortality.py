"""`flsms mortality`."""

import argparse
import json
import logging
from pathlib import Path

import flsms
from flsms.cli import NOT_CONVERGED
from flsms.cli.results import print_warnings
from flsms.cli.runs import collected, read_fit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("fit", metavar="FIT", type=Path, help="a fit.nc")
    parser.add_argument("-o", "--output", metavar="FILE", type=Path, required=True, help="such as m.csv or nm.dat")
    parser.add_argument(
        "--form",
        choices=["long", "year-by-age", "lowestoft"],
        help="a CSV row for each age, a CSV column for each age, or one stock's Lowestoft file "
        "(default: lowestoft for a .dat file, and otherwise long)",
    )
    parser.add_argument("--species", action="append", metavar="NAME", help="a stock to write; may be repeated")
    parser.add_argument(
        "--smoothing",
        choices=["spline", "running-mean", "none"],
        default="spline",
        help="how each age is smoothed over the years (default: spline, as the working group does)",
    )


def run(args: argparse.Namespace) -> int:
    from flsms.diagnostics.support import warnings_of
    from flsms.objects.notices import serious

    fit = read_fit(args.fit)
    if args.output.exists() and args.output.samefile(args.fit):
        raise flsms.InputError(f"{args.output}: the table would replace the fit")
    with collected() as said:
        flsms.write_natural_mortality(fit, args.output, species=args.species, form=args.form, smoothing=args.smoothing)
    warnings = [*serious(said), *warnings_of(fit)]
    notices = [notice for notice in said if notice not in warnings]
    log = logging.getLogger("flsms")
    for notice in notices:
        log.warning("%s", notice)
    log.info("wrote %s", args.output)
    if args.json:
        record = {"file": str(args.output), "converged": fit.converged, "notices": notices, "warnings": warnings}
        print(json.dumps(record))
    print_warnings(warnings, args.json)
    return 0 if fit.converged else NOT_CONVERGED
