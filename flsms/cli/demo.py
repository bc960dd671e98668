"""`flsms demo`."""

import argparse
import json
from pathlib import Path

import flsms
from flsms.cli import NOT_CONVERGED
from flsms.cli.results import fit_record, print_fit, write_fit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", metavar="DIR", type=Path, default=Path("flsms-demo"), help="default: %(default)s"
    )


def run(args: argparse.Namespace) -> int:
    from flsms.io.atomic import check_writable
    from flsms.report import write_report

    check_writable(args.output)
    fit, truth = (
        flsms.fit(flsms.demo(), threads=args.threads, progress=False if args.quiet else None),
        flsms.demo_truth(),
    )
    write_fit(fit, args.output)
    report = args.output / "report.html"
    write_report(fit, report)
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
    return 0 if fit.converged else NOT_CONVERGED
