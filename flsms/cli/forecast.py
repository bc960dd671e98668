"""`flsms forecast`."""

import argparse
import json
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import flsms
from flsms.cli.runs import read_fit

if TYPE_CHECKING:
    from flsms.projection import Forecast


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("fit", metavar="FIT", type=Path, help="a fit.nc")
    parser.add_argument("--options", metavar="FILE", type=Path, required=True, help="an HCR_options.dat")
    parser.add_argument("--seed", metavar="N", type=int, default=1, help="default: %(default)s")
    parser.add_argument(
        "--parameters", metavar="FROM", help='draw the parameters: from the fit\'s "covariance", or from an mcmc.nc'
    )
    parser.add_argument(
        "--summary", action="store_true", help="keep no replicates, so that memory is bounded; writes forecast.nc only"
    )
    add_projection_arguments(parser)


def add_projection_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="DIR", type=Path, required=True, help="where the results go")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run the replicates on this dask scheduler")


def run(args: argparse.Namespace) -> int:
    from flsms.io.atomic import check_writable
    from flsms.io.netcdf import load_result
    from flsms.io.sms.forecast import run_hcr

    check_writable(args.output)
    fit = read_fit(args.fit)
    parameters = args.parameters if args.parameters in (None, "covariance") else load_result(args.parameters, "mcmc")
    with workers(args) as where, warnings_kept():
        future = run_hcr(
            fit, args.options, args.output, parameters=parameters, seed=args.seed, tables=not args.summary, **where
        )
    print_forecast(future, args)
    return 0


@contextmanager
def warnings_kept() -> Iterator[None]:
    """The command prints a forecast's warnings itself, after the results."""
    from flsms.objects.notices import ResultWarning

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ResultWarning)
        yield


@contextmanager
def workers(args: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """The arguments that say where replicates run."""
    local = {"threads": args.threads, "progress": False if args.quiet else None}
    if args.scheduler is None:
        yield local
        return
    try:
        from distributed import Client
    except ImportError:
        raise flsms.InputError("--scheduler needs dask: pip install 'flsms[dask]'") from None
    try:
        client = Client(args.scheduler, set_as_default=False)
    except ValueError as error:
        raise flsms.InputError(f"--scheduler {args.scheduler}: {error}") from None
    with client:
        yield local | {"executor": client}


def print_forecast(future: "Forecast", args: argparse.Namespace, **more: Any) -> None:
    log = logging.getLogger("flsms")
    statistics = future.statistics().to_pandas()
    log.info("wrote %s", args.output / "forecast.nc")
    for name, share in statistics.capped[statistics.capped > 0].items():
        log.warning("%s: the catch could not be taken, and was capped, in %.3g%% of the years", name, 100 * share)
    for notice in future.notices[len(future.warnings) :]:
        log.info("notice: %s", notice)
    if not args.json:
        print(future, *(f"{key}: {value}" for key, value in more.items()), sep="\n")
        return
    for warning in future.warnings:
        log.warning("warning: %s", warning)
    first, last = future.summary.year.values[[0, -1]].tolist()
    record = {"first_year": first, "last_year": last, "iters": future.iters, "seed": future.seed}
    record |= {"notices": future.notices, "warnings": future.warnings}
    print(json.dumps(record | {"statistics": json.loads(statistics.to_json(orient="index"))} | more))
