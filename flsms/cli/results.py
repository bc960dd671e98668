"""Writing and printing the fit that a command made."""

import json
import logging
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flsms.objects import Fit

_log = logging.getLogger("flsms")
_COMPONENTS = ("catch", "survey", "recruitment", "stomach")


def write_fit(fit: "Fit", folder: Path) -> None:
    from flsms.io.atomic import atomic_folder
    from flsms.io.sms.outputs import write_outputs

    with atomic_folder(folder) as staging:
        fit.to_netcdf(staging / "fit.nc")
        write_outputs(fit, staging)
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
