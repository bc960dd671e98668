"""`flsms report`."""

import argparse
import json
import logging
from pathlib import Path

import flsms
from flsms.cli.results import print_warnings
from flsms.cli.runs import read_fit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("fit", metavar="FIT", type=Path, help="a fit.nc")
    parser.add_argument("-o", "--output", metavar="FILE", type=Path, required=True, help="such as report.html")
    parser.add_argument("--diagnostics", metavar="DIR", type=Path, help="the folder that flsms diagnose wrote")
    parser.add_argument(
        "--earlier",
        metavar="FIT",
        type=Path,
        help="a run to compare with: a fit.nc, or a folder with one or with the outputs of the original program",
    )
    parser.add_argument("--forecast", metavar="FILE", type=Path, help="a forecast.nc of this fit, or its folder")


def run(args: argparse.Namespace) -> int:
    from flsms.cli import NOT_CONVERGED
    from flsms.report.page import write_page
    from flsms.report.verdict import warnings_among

    fit = read_fit(args.fit)
    for name, path in {"fit": args.fit, "earlier run": args.earlier, "forecast": args.forecast}.items():
        if path and path.is_file() and args.output.exists() and args.output.samefile(path):
            raise flsms.InputError(f"{args.output}: the report would replace the {name}")
    findings, diagnostics = write_page(fit, args.output, args.diagnostics, args.earlier, args.forecast)
    warnings = warnings_among(findings)
    logging.getLogger("flsms").info("wrote %s", args.output)
    if args.json:
        verdict = {
            finding.topic: {"level": finding.level, "text": finding.text, "details": finding.details}
            for finding in findings
        }
        record = {"report": str(args.output), "converged": fit.converged, "diagnostics": diagnostics}
        print(json.dumps(record | {"verdict": verdict, "warnings": warnings}))
    else:
        print(*(f"{finding.level:4}  {finding.topic}: {finding.text}" for finding in findings), sep="\n")
    print_warnings(warnings, args.json)
    return 0 if fit.converged else NOT_CONVERGED
