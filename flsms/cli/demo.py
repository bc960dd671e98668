"""`flsms demo`."""

import argparse
import json
from pathlib import Path

import flsms
from flsms.cli import NOT_CONVERGED
from flsms.cli.results import fit_record, print_fit, print_warnings, warnings_held_back, write_fit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", metavar="DIR", type=Path, default=Path("flsms-demo"), help="default: %(default)s"
    )


def run(args: argparse.Namespace) -> int:
    from flsms.diagnostics.support import warnings_of
    from flsms.io.atomic import check_writable

    check_writable(args.output)
    with warnings_held_back():
        fit = flsms.fit(flsms.demo(), threads=args.threads, progress=False if args.quiet else None)
        truth = flsms.demo_truth()
    report = args.output / "report.html"
    write_fit(fit, args.output, report=report.name)
    held = {}
    for name, table, true in (("ssb", fit.summary, truth.summary.ssb), ("m2", fit.annual, truth.annual.m2)):
        inside = (table[f"{name}_lower"] <= true) & (true <= table[f"{name}_upper"])
        held[name] = float(inside.where(true > 0).mean())
    if args.json:
        print(json.dumps(fit_record(fit) | {"coverage": held, "report": str(report)}))
    else:
        print_fit(fit, as_json=False)
        print(f"\nThe 95% intervals hold {held['ssb']:.0%} of the true SSB values and {held['m2']:.0%} of the true M2.")
        print(f"Open {report} to see the results.")
    print_warnings(warnings_of(fit), args.json)
    return 0 if fit.converged else NOT_CONVERGED
