"""`flsms fit`."""

import argparse
import logging
from pathlib import Path

import flsms
from flsms.cli import NOT_CONVERGED
from flsms.cli.results import print_fit, print_warnings, warnings_held_back, write_fit
from flsms.cli.runs import add_run_arguments, read_parameters, read_run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run_arguments(parser)
    parser.add_argument("-o", "--output", metavar="DIR", type=Path, required=True, help="where the results go")
    parser.add_argument("--start", metavar="FILE", type=Path, help="start values: an sms.par or a fit.nc")
    parser.add_argument("--no-hessian", action="store_true", help="compute no standard errors")
    parser.add_argument("--max-evaluations", metavar="N", type=int, default=20_000, help="default: %(default)s")


def run(args: argparse.Namespace) -> int:
    from flsms.diagnostics.support import warnings_of
    from flsms.io.atomic import check_writable

    check_writable(args.output)
    model, mode = read_run(args)
    with warnings_held_back():
        fit = flsms.fit(
            model,
            mode=mode,
            start=args.start and read_parameters(args.start, model, mode),
            hessian=not args.no_hessian,
            threads=args.threads,
            progress=False if args.quiet else None,
            max_evaluations=args.max_evaluations,
        )
    write_fit(fit, args.output)
    print_fit(fit, args.json)
    for problem in () if fit.converged else fit.problems:
        logging.getLogger("flsms").warning("not converged: %s", problem)
    print_warnings(warnings_of(fit), args.json)
    return 0 if fit.converged else NOT_CONVERGED
