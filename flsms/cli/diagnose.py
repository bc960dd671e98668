"""`flsms diagnose`."""

import argparse
import json
import logging
import time
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path
from typing import Any

import flsms
from flsms.cli import NOT_CONVERGED
from flsms.cli.results import print_warnings
from flsms.cli.runs import read_fit

_log = logging.getLogger("flsms")
_NAMES = (
    "residuals",
    "process",
    "retro",
    "hindcast",
    "jitter",
    "leaveout",
    "sensitivity",
    "profile",
    "compare",
    "selftest",
    "mcmc",
)
_REFITS = ("retro", "hindcast", "jitter", "leaveout", "sensitivity")
# The diagnostics that each option bears on. The self-test has standard errors in any case.
_ACTS_ON = {
    "new_states": ("selftest",),
    "seed": ("process", "jitter", "selftest", "mcmc"),
    "hessian": (*_REFITS, "selftest"),
    "threads": (*_REFITS, "profile", "selftest", "mcmc"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "With none named: --residuals --retro 5 --hindcast 5 --jitter 10 --leaveout --sensitivity."
    parser.epilog += " A fit with random effects also gets --process."
    add = parser.add_argument
    add("fit", metavar="FIT", type=Path, help="a fit.nc")
    add("-o", "--output", metavar="DIR", type=Path, required=True, help="where NAME.nc goes for each diagnostic")
    add("--residuals", action="store_const", const=True, help="standardised residuals of all data, one step ahead")
    add("--process", action="store_const", const=True, help="process residuals of a fit with random effects")
    add("--retro", metavar="N", type=int, help="peel off up to N years")
    add("--hindcast", metavar="N", type=int, help="predict the surveys of the last N years")
    add("--jitter", metavar="N", type=int, help="refit from N scattered starts")
    add("--leaveout", action="store_const", const=True, help="refit without each survey in turn")
    add(
        "--sensitivity",
        metavar="INPUT=VALUES",
        nargs="*",
        action="extend",
        type=_change,
        help="refit with changed inputs, such as m1=0.5,2, 'ration, Cod=1.2' or stomach_years=1974-1990; "
        "by default a usual set",
    )
    add("--profile", metavar="LABEL", action="append", help="profile the parameters so named; may be repeated")
    add(
        "--compare",
        metavar="OTHER",
        type=Path,
        action="append",
        help="compare with a fit.nc, or a folder with the original program's outputs; may be repeated",
    )
    add("--selftest", metavar="N", type=int, help="refit N simulated sets of data")
    add("--new-states", action="store_const", const=True, help="in --selftest, draw the random effects anew too")
    add("--mcmc", metavar="N", type=int, help="keep N draws from each of four chains; needs flsms[mcmc]")
    add("--seed", metavar="N", type=int, help="of --process, --jitter, --selftest and --mcmc; default: 1")
    add("--hessian", action="store_const", const=True, help="give refits standard errors")


def _change(text: str) -> tuple[str, list[Any]]:
    name, _, values = text.partition("=")
    try:
        if name.startswith("stomach_years"):
            return name, [tuple(map(int, span.split("-"))) for span in values.split(",")]
        return name, [float(value) for value in values.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like m1=0.5,2 or stomach_years=1974-1990") from None


def run(args: argparse.Namespace) -> int:
    from flsms.cli.diagnosis import record, text
    from flsms.diagnostics.support import warnings_of
    from flsms.io.atomic import check_writable
    from flsms.io.netcdf import save_result

    check_writable(args.output)
    fit = read_fit(args.fit)
    records = {}
    jobs = _jobs(fit, args)
    _notice_idle_options(args, jobs)
    for name, job in jobs.items():
        began = time.perf_counter()
        result = _without_stages(job)
        save_result(result, args.output / f"{name}.nc", name)
        _log.info("wrote %s (%.1f s)", args.output / f"{name}.nc", time.perf_counter() - began)
        records[name] = record(name, result)
        if not args.json:
            print(text(name, records[name]), flush=True)
    if args.json:
        print(json.dumps(records))
    print_warnings(warnings_of(fit), args.json)
    return 0 if fit.converged and all(figures.get("converged", True) for figures in records.values()) else NOT_CONVERGED


def _notice_idle_options(args: argparse.Namespace, chosen: Collection[str]) -> None:
    for option, users in _ACTS_ON.items():
        if getattr(args, option) is not None and not any(name in chosen for name in users):
            _log.warning("--%s has no effect here: it is for --%s", option.replace("_", "-"), ", --".join(users))


def _jobs(fit: Any, args: argparse.Namespace) -> dict[str, Callable[[], Any]]:
    from flsms import diagnostics

    if all(getattr(args, name) is None for name in _NAMES):
        args = argparse.Namespace(**vars(args) | _usual(fit))
    where = {"threads": args.threads, "progress": False if args.quiet else None}
    refits: dict[str, Any] = where | {"hessian": bool(args.hessian)}
    changes: dict[str, list[Any]] = {}
    seed = 1 if args.seed is None else args.seed
    for name, values in args.sensitivity or ():
        changes.setdefault(name, []).extend(values)
    others = {
        str(path): flsms.read_sms_summary(path) if path.is_dir() else read_fit(path) for path in args.compare or ()
    }
    jobs: dict[str, Callable[[], Any]] = {
        "residuals": partial(diagnostics.residuals, fit),
        "process": partial(diagnostics.residuals, fit, "process", seed=seed),
        "retro": partial(diagnostics.retro, fit, args.retro, **refits),
        "hindcast": partial(diagnostics.hindcast, fit, args.hindcast, **refits),
        "jitter": partial(diagnostics.jitter, fit, args.jitter, seed=seed, **refits),
        "leaveout": partial(diagnostics.leaveout, fit, **refits),
        "sensitivity": partial(diagnostics.sensitivity, fit, changes or None, **refits),
        "profile": partial(diagnostics.profile, fit, args.profile, **where),
        "compare": partial(diagnostics.compare, {"base": fit} | others),
        "selftest": partial(
            diagnostics.selftest, fit, args.selftest, seed=seed, new_states=bool(args.new_states), **where
        ),
        "mcmc": lambda: flsms.mcmc(fit, args.mcmc, seed=seed, **where),
    }
    return {name: job for name, job in jobs.items() if getattr(args, name) is not None}


def _usual(fit: Any) -> dict[str, Any]:
    """As much of the usual review as the data allow."""
    surveyed = int(fit.surveys.observed.notnull().any(["fleet", "age"]).sum())
    years = {"retro": min(5, len(fit.model.years) - 2), "hindcast": min(5, surveyed - 1) if surveyed > 1 else None}
    process = {"process": True} if (fit.parameters.status == "random").any() else {}
    return years | process | {"residuals": True, "jitter": 10, "leaveout": True, "sensitivity": []}


def _without_stages(job: Callable[[], Any]) -> Any:
    """The stages of every refit would drown the log."""

    def keep(entry: logging.LogRecord) -> bool:
        return not hasattr(entry, "stage")

    _log.addFilter(keep)
    try:
        return job()
    finally:
        _log.removeFilter(keep)
