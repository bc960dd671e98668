"""`flsms op`."""

import argparse
from pathlib import Path
from typing import Any

from flsms.cli import NOT_CONVERGED
from flsms.cli.forecast import add_projection_arguments, print_forecast, warnings_kept, workers


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", type=Path, help="with op.dat, op_config.dat and the op_*.in files")
    parser.add_argument("--optimise", action="store_true", help="find the free values of op_trigger.dat")
    add_projection_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from flsms.io.atomic import check_writable
    from flsms.io.sms.forecast import run_op

    check_writable(args.output)
    with workers(args) as where, warnings_kept():
        future, optimum = run_op(args.folder, args.output, optimise=args.optimise, **where)
    found: dict[str, Any] = {}
    if optimum is not None:
        targets = {name: dict(management.rule)["f"] for name, management in optimum.rules.items()}
        found = {"objective": optimum.objective, "converged": optimum.converged, "target_f": targets}
    print_forecast(future, args, **found)
    return 0 if optimum is None or optimum.converged else NOT_CONVERGED
