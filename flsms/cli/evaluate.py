"""`flsms evaluate`."""

import argparse
import math
from pathlib import Path

import flsms
from flsms.cli.results import print_fit, print_warnings, warnings_held_back, write_fit
from flsms.cli.runs import add_run_arguments, read_parameters, read_run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run_arguments(parser)
    parser.add_argument("--par", metavar="FILE", type=Path, required=True, help="an sms.par, sms.bar or fit.nc")
    parser.add_argument("-o", "--output", metavar="DIR", type=Path, help="write the files of a fit there")


def run(args: argparse.Namespace) -> int:
    from flsms.diagnostics.support import warnings_of

    model, mode = read_run(args)
    with warnings_held_back():
        fit = flsms.evaluate(model, read_parameters(args.par, model, mode), mode=mode)
    if not math.isfinite(fit.objective):
        raise flsms.InputError(f"{args.par}: {fit.problems[0]}")
    if args.output:
        write_fit(fit, args.output)
    print_fit(fit, args.json)
    print_warnings(warnings_of(fit), args.json)
    return 0
