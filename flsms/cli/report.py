"""`flsms report`."""

import argparse
import json
import logging
from pathlib import Path

import flsms
from flsms.cli.results import print_warnings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("fit", metavar="FIT", type=Path, help="a fit.nc")
    parser.add_argument("-o", "--output", metavar="FILE", type=Path, required=True, help="such as report.html")
    parser.add_argument("--diagnostics", metavar="DIR", type=Path, help="the folder that flsms diagnose wrote")


def run(args: argparse.Namespace) -> int:
    from flsms.cli import NOT_CONVERGED
    from flsms.report.page import write_page
    from flsms.report.verdict import warnings_among

    fit = flsms.load(args.fit)
    if not isinstance(fit, flsms.Fit):
        raise flsms.InputError(f"{args.fit}: this is a model, not a fit; run flsms fit first")
    if args.output.exists() and args.output.samefile(args.fit):
        raise flsms.InputError(f"{args.output}: the report would replace the fit")
    findings, diagnostics = write_page(fit, args.output, args.diagnostics)
    warnings = warnings_among(findings)
    logging.getLogger("flsms").info("wrote %s", args.output)
    if args.json:
        verdict = {one.topic: {"level": one.level, "text": one.text, "details": one.details} for one in findings}
        record = {"report": str(args.output), "converged": fit.converged, "diagnostics": diagnostics}
        print(json.dumps(record | {"verdict": verdict, "warnings": warnings}))
    else:
        print(*(f"{one.level:4}  {one.topic}: {one.text}" for one in findings), sep="\n")
    print_warnings(warnings, args.json)
    return 0 if fit.converged else NOT_CONVERGED
