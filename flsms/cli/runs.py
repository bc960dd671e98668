"""What the commands that take a run share: reading it, and writing and printing its fit."""

import argparse
import json
import logging
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import flsms

if TYPE_CHECKING:
    from flsms.objects import Assessment, Fit
    from flsms.objects.control import Mode

_log = logging.getLogger("flsms")
_COMPONENTS = ("catch", "survey", "recruitment", "stomach")


def add_run_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN", type=Path, help="an SMS folder, or a netCDF model or fit")
    parser.add_argument("--options", metavar="FILE", help="a folder's option file, if not SMS.dat")
    parser.add_argument("--mode", choices=["single", "multi"], help="default: multi where there are predators")
    parser.add_argument(
        "--conventions",
        choices=["sms", "corrected"],
        help="keep the original program's quirks (the default for a folder), or follow the published equations",
    )


def read_run(args: argparse.Namespace) -> tuple["Assessment", "Mode"]:
    if not args.run.is_file():
        source = flsms.read_sms(args.run, options=args.options or "sms.dat", mode=args.mode)
    elif args.options:
        raise flsms.InputError(f"--options is for an SMS folder, and {args.run} is a file")
    else:
        source = flsms.load(args.run)
    model = source.model if isinstance(source, flsms.Fit) else source
    if args.conventions not in (None, model.control.conventions):
        model = model.with_control(conventions=args.conventions, quirks=dict.fromkeys(model.control.quirks))
    mode = args.mode or (source.mode if isinstance(source, flsms.Fit) else model.default_mode)
    _log.info("%s: %s-species mode, %s conventions", model.name or args.run, mode, model.control.conventions)
    if model.notices and args.command != "check":
        _log.info("%d notices on reading; `flsms check` lists them", len(model.notices))
    return model, mode


def read_parameters(path: Path, model: "Assessment", mode: "Mode") -> Any:
    if path.suffix.lower() != ".nc":
        return flsms.read_par(path, model, mode)
    fit = flsms.load(path)
    if not isinstance(fit, flsms.Fit):
        raise flsms.InputError(f"{path} holds a model, which has no parameters")
    return fit


def write_fit(fit: "Fit", folder: Path) -> None:
    from flsms.io.atomic import atomic_folder
    from flsms.io.sms.outputs import write_outputs

    with atomic_folder(folder) as staging:
        fit.to_netcdf(staging / "fit.nc")
        write_outputs(fit, staging)
    if fit.covariance is None:
        # The errors of an earlier fit would pass for those of this one.
        for stale in (path for path in folder.iterdir() if path.name.lower() == "sms.std"):
            stale.unlink()
    _log.info("wrote %s", folder / "fit.nc")


def fit_record(fit: "Fit") -> dict[str, Any]:
    table, status = fit.components.to_pandas(), fit.parameters.status.to_series()
    return {
        "objective": _finite(fit.objective),
        "n_parameters": fit.n_parameters,
        "max_gradient": _finite(fit.max_gradient),
        "converged": fit.converged,
        "components": {name: {kind: _finite(table.loc[name, kind]) for kind in _COMPONENTS} for name in table.index},
        "mode": fit.mode,
        "problems": list(fit.problems),
        "on_bound": list(status.index[status.str.endswith("bound")]),
        "without_influence": list(status.index[status == "no influence"]),
    }


def _finite(value: Any) -> float | None:
    return float(value) if math.isfinite(value) else None


def print_fit(fit: "Fit", as_json: bool) -> None:
    record = fit_record(fit)
    if as_json:
        print(json.dumps(record))
        return
    print(fit)
    for title, key in (("On a bound", "on_bound"), ("Without influence", "without_influence")):
        labels = record[key]
        if labels:
            more = f"; and {len(labels) - 15} more, listed in sms.rep" if len(labels) > 15 else ""
            print(f"{title}: {'; '.join(labels[:15])}{more}")
    last = fit.summary.isel(year=-1)
    print(f"\n{fit.model.years[-1]:<14}{'SSB (t)':>12}{'95% interval':>26}{'mean F':>9}{'recruits (1000)':>17}")
    for name in fit.model.stocks.names:
        row = {key: float(value) for key, value in last.sel(species=name).items()}
        interval = f"{row['ssb_lower']:,.0f} - {row['ssb_upper']:,.0f}" if fit.covariance is not None else "-"
        print(f"{name:<14}{row['ssb']:>12,.0f}{interval:>26}{row['mean_f']:>9.3f}{row['recruits']:>17,.0f}")
