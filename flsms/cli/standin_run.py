"""One run of `sms`, which follows VPA.mode and the phases of its option file."""

import argparse
import logging
import math
from pathlib import Path

import pandas as pd

from flsms.cli import NOT_CONVERGED
from flsms.cli.standin_draws import write_draws
from flsms.estimate.fitting import evaluate, fit, fit_stomachs
from flsms.io.atomic import atomic_folder, check_writable
from flsms.io.sms import read_par, read_sms
from flsms.io.sms.folder import Folder
from flsms.io.sms.names import read_labels
from flsms.io.sms.options import RawOptions
from flsms.io.sms.outputs import ALL_FILES, write_files
from flsms.io.sms.reader import raw_options
from flsms.objects import Assessment, Fit, InputError
from flsms.objects.control import Mode

_log = logging.getLogger("flsms")
_STOMACHS_ALONE, _MULTISPECIES = 1, 2
# VPA.mode 1 leaves the stocks as they were, and so their files too.
_STOMACH_FILES = (
    *("sms.par", "sms.rep", "sms.std", "gradient.dat", "par_exp.out", "objective_function.out"),
    *("summary_stom.out", "summary_stom_start.out", "alk_stom.out", "vulnerab.out", "size_pref.out"),
    *("min_max_size_pref.out", "other_predators.out"),
)


def run(args: argparse.Namespace) -> int:
    folder = Folder(Path.cwd())
    check_writable(folder.path)
    options = raw_options(folder.path, args.ind)
    stage = options["VPA.mode"]
    mode: Mode = "multi" if stage else "single"
    if args.mcmc and stage == _STOMACHS_ALONE:
        raise InputError("-mcmc is not supported with VPA.mode 1")
    model = _model(folder, args.ind, options, mode)
    _log.info("%s: VPA.mode %d, with flsms", args.ind, stage)
    result = _estimate(model, _start(folder, args.ainp, model, mode), stage, args)
    species = read_labels(folder, "species_names.in", options.n_species, "species")
    with atomic_folder(folder.path) as staging:
        if stage == _STOMACHS_ALONE:
            write_files(result, staging, _STOMACH_FILES, species, stomachs_alone=True)
        else:
            write_files(result, staging, ALL_FILES, species)
            result.to_netcdf(staging / "fit.nc")
    print(result)
    if args.mcmc:
        with atomic_folder(folder.path) as staging:
            write_draws(result, math.ceil(args.mcmc / args.mcsave), args.mcseed, staging)
    _warn_of_missing_files(result, options, args)
    return 0 if result.converged or args.maxfn == 0 else NOT_CONVERGED


def _model(folder: Folder, file: str, options: RawOptions, mode: Mode) -> Assessment:
    if options["read.HCR"] > 1:
        raise InputError(f"{options.where('read.HCR')}: the short-term forecast of read.HCR 2 and 3 is not supported")
    model = read_sms(folder.path, options=file, mode=mode)
    # read_sms passes over this one phase, because the R driver sets it anew for each stage.
    if mode == "multi" and options["phase.stom.var"] <= 0:
        return model.with_control(fixed=(*model.control.fixed, "stomach_precision"))
    return model


def _start(folder: Folder, file: str | None, model: Assessment, mode: Mode) -> pd.Series:
    file = file or ("sms.pin" if "sms.pin" in folder else None)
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


def _warn_of_missing_files(result: Fit, options: RawOptions, args: argparse.Namespace) -> None:
    if result.covariance is None and not args.nohess:
        _log.warning("There are no standard errors: any sms.std and sms.cor here are from an earlier run.")
    if options["OP.output"] and options["VPA.mode"] == _MULTISPECIES:
        _log.warning("OP.output is 1, but the input files of the operating model are not written.")
