"""One run of `sms`, which follows VPA.mode and the phases of its option file."""

import argparse
import dataclasses
import logging
import math
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from flsms.cli import NOT_CONVERGED
from flsms.cli.install import warn_of_original
from flsms.cli.standin_draws import forecast_draws, write_draws
from flsms.estimate.fitting import evaluate, fit, fit_stomachs
from flsms.io.atomic import atomic_folder, check_writable
from flsms.io.sms import read_par, read_sms
from flsms.io.sms.folder import Folder
from flsms.io.sms.forecast import write_op
from flsms.io.sms.names import read_labels
from flsms.io.sms.options import RawOptions
from flsms.io.sms.outputs import ALL_FILES, write_files
from flsms.io.sms.reader import raw_options
from flsms.objects import Assessment, Fit, InputError, Predators
from flsms.objects.control import Mode
from flsms.objects.errors import raise_problems
from flsms.objects.notices import ResultWarning

_log = logging.getLogger("flsms")
_STOMACHS_ALONE = 1
_MULTISPECIES = 2
# VPA.mode 1 leaves the stocks as they were, and so their files too.
_STOMACH_FILES = (
    *("sms.par", "sms.rep", "sms.std", "gradient.dat", "par_exp.out", "objective_function.out"),
    *("summary_stom.out", "summary_stom_start.out", "alk_stom.out", "vulnerab.out", "size_pref.out"),
    *("min_max_size_pref.out", "other_predators.out"),
)


def run(args: argparse.Namespace) -> int:
    folder = Folder(Path.cwd())
    check_writable(folder.path)
    warn_of_original(folder.path)
    options = raw_options(folder.path, args.ind)
    raise_problems(_conflicts(args, options))
    stage = options["VPA.mode"]
    mode: Mode = "multi" if stage else "single"
    model = _model(folder, args, options, mode)
    _log.info("%s: VPA.mode %d, with flsms", args.ind, stage)
    for notice in (notice for notice in model.notices if notice not in model.warnings):
        _log.info("%s", notice)
    species = read_labels(folder, "species_names.in", options.n_species, "species")
    if args.mceval:
        start = _start(folder, args.ainp, "sms.par", model, mode)
        forecast_draws(_with_others(model, species[: options.n_others]), mode, start, args.mcseed, folder)
        _print_warnings(model.warnings)
        return 0
    start = _start(folder, args.ainp, "sms.pin", model, mode)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ResultWarning)  # they are printed last
        result = _estimate(model, start, stage, args)
    _write_results(result, folder, stage, species)
    print(dataclasses.replace(result, warnings=()))
    if result.covariance is None and not args.nohess:
        _log.warning("There are no standard errors, and so no sms.std or sms.cor.")
    if args.mcmc:
        with atomic_folder(folder.path) as staging:
            write_draws(result, math.ceil(args.mcmc / args.mcsave), args.mcseed, staging)
    if options["OP.output"] and stage == _MULTISPECIES:
        _write_operating_model(result, folder)
    _print_warnings(result.warnings)
    return 0 if result.converged or args.maxfn == 0 else NOT_CONVERGED


def _print_warnings(found: Iterable[str]) -> None:
    for warning in found:
        print(f"Warning: {warning}", flush=True)


def _conflicts(args: argparse.Namespace, options: RawOptions) -> Iterator[str]:
    if options["read.HCR"] > 1:
        yield f"{options.where('read.HCR')}: the short-term forecast of read.HCR 2 and 3 is not supported"
    if args.mceval and not options["read.HCR"]:
        yield f"{options.where('read.HCR')}: -mceval runs the forecast, which needs read.HCR 1"
    if args.mceval and args.mcmc:
        yield "-mcmc and -mceval are two runs: first the one, then the other"
    if (args.mceval or args.mcmc) and options["VPA.mode"] == _STOMACHS_ALONE:
        yield f"{options.where('VPA.mode')}: -mcmc and -mceval are not supported with VPA.mode 1"


def _model(folder: Folder, args: argparse.Namespace, options: RawOptions, mode: Mode) -> Assessment:
    model = read_sms(folder.path, options=args.ind, mode=mode, branch=args.branch)
    # read_sms passes over this one phase, because the R driver sets it anew for each stage.
    if mode == "multi" and options["phase.stom.var"] <= 0:
        return model.with_control(fixed=(*model.control.fixed, "stomach_precision"))
    return model


def _with_others(model: Assessment, others: list[str]) -> Assessment:
    """Other predators take no part in a single-species run, but the forecast's files count them."""
    if model.predators or not others:
        return model
    coords = {"species": others, "age": model.stocks.age.values, "year": model.stocks.year.values}
    return model.replace(predators=Predators(coords=coords, stock_n=0.0))


def _start(folder: Folder, file: str | None, default: str, model: Assessment, mode: Mode) -> pd.Series:
    file = file or (default if default in folder else None)
    if file is None:
        return pd.Series(dtype=float)
    return read_par(folder.find(file) if file in folder else file, model, mode)


def _estimate(model: Assessment, start: pd.Series, stage: int, args: argparse.Namespace) -> Fit:
    mode: Mode = "multi" if stage else "single"
    hessian = not args.nohess
    if stage == _STOMACHS_ALONE:
        if start.empty:
            raise InputError("VPA.mode 1 holds the stocks at their start values, so it needs -ainp")
        return fit_stomachs(model, start, hessian=hessian, max_evaluations=args.maxfn)
    if args.maxfn > 0:
        return fit(model, mode=mode, start=start, hessian=hessian, max_evaluations=args.maxfn)
    if start.empty:
        raise InputError("-maxfn 0 evaluates the model at given values, so it needs -ainp")
    given = evaluate(model, start, mode=mode)
    return fit(model, mode=mode, start=given) if hessian and given.converged else given


def _write_results(result: Fit, folder: Folder, stage: int, species: list[str]) -> None:
    with atomic_folder(folder.path) as staging:
        if stage == _STOMACHS_ALONE:
            write_files(result, staging, _STOMACH_FILES, species, stomachs_alone=True)
        else:
            write_files(result, staging, ALL_FILES, species)
            result.to_netcdf(staging / "fit.nc")


def _write_operating_model(result: Fit, folder: Folder) -> None:
    with atomic_folder(folder.path) as staging:
        write_op(result, staging, folder.find("op.dat"))
        # These are the user's own inputs.
        for name in ("op.dat", "species_names.in", "op_price.in"):
            if name in folder:
                (staging / name).unlink(missing_ok=True)
