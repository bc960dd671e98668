"""Writing and printing the fit that a command made."""

import dataclasses
import json
import logging
import math
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flsms.objects import Fit

_log = logging.getLogger("flsms")
_COMPONENTS = ("catch", "survey", "recruitment", "stomach")


def write_fit(fit: "Fit", folder: Path, *, report: str | None = None) -> None:
    """The files of a fit, and perhaps a `report` of that name, all or none."""
    from flsms.diagnostics import natural_mortality
    from flsms.io.atomic import atomic_folder
    from flsms.io.natural_mortality import FILE_NAME, write_table
    from flsms.io.sms.outputs import write_outputs

    with atomic_folder(folder) as staging:
        fit.to_netcdf(staging / "fit.nc")
        write_outputs(fit, staging)
        write_table(natural_mortality(fit), staging / FILE_NAME, converged=fit.converged)
        if report:
            from flsms.report import write_report

            write_report(fit, staging / report)
    _log.info("wrote %s", folder / "fit.nc")


def fit_record(fit: "Fit") -> dict[str, Any]:
    table = fit.components.to_pandas()
    status = fit.parameters.status.to_series()
    return {
        "objective": _finite(fit.objective),
        "n_parameters": fit.n_parameters,
        "n_random": int((status == "random").sum()),
        "max_gradient": _finite(fit.max_gradient),
        "converged": fit.converged,
        "components": {name: {kind: _finite(table.loc[name, kind]) for kind in _COMPONENTS} for name in table.index},
        "mode": fit.mode,
        "problems": list(fit.problems),
        "warnings": list(dict.fromkeys(fit.warnings)),
        "on_bound": list(status.index[status.str.endswith("bound")]),
        "without_influence": list(status.index[status == "no influence"]),
    }


def _finite(value: Any) -> float | None:
    return float(value) if math.isfinite(value) else None


@contextmanager
def warnings_held_back() -> Iterator[None]:
    """For making a fit whose warnings `print_warnings` will show."""
    from flsms.objects.notices import ResultWarning

    with warnings.catch_warnings(action="ignore", category=ResultWarning):
        yield


def print_fit(fit: "Fit", as_json: bool) -> None:
    """All but the warnings."""
    record = fit_record(fit)
    if as_json:
        print(json.dumps(record))
        return
    print(dataclasses.replace(fit, warnings=(), problems=() if fit.converged else fit.problems))
    for title, key in (("On a bound", "on_bound"), ("Without influence", "without_influence")):
        labels = record[key]
        if labels:
            more = f"; and {len(labels) - 15} more, listed in sms.rep" if len(labels) > 15 else ""
            print(f"{title}: {'; '.join(labels[:15])}{more}")
    print("", *_last_year(fit), *_marks(fit), sep="\n")


def _last_year(fit: "Fit") -> Iterator[str]:
    from flsms.diagnostics.support import unsupported

    yield f"{fit.model.years[-1]:<14}{'SSB (t)':>12}{'95% interval':>26}{'mean F':>9} {'recruits (1000)':>17}"
    summary = fit.summary.isel(year=-1)
    starred = {quantity: unsupported(summary, quantity).values for quantity in ("fbar", "recruits")}
    for s, name in enumerate(fit.model.stocks.names):
        last = summary.isel(species=s)
        interval = f"{last.ssb_lower.item():,.0f} - {last.ssb_upper.item():,.0f}" if last.ssb_lower.notnull() else "-"
        fbar, recruits = (
            ("-" if last[quantity].isnull() else format(last[quantity].item(), form))
            + ("*" if starred[quantity][s] else " ")
            for quantity, form in (("fbar", ".3f"), ("recruits", ",.0f"))
        )
        yield f"{name:<14}{last.ssb.item():>12,.0f}{interval:>26}{fbar:>10}{recruits:>18}".rstrip()


def _marks(fit: "Fit") -> Iterator[str]:
    """What the stars in the table mean, and which earlier years would have one."""
    from flsms.objects.notices import name_years
    from flsms.objects.support import is_predicted

    meanings = {"f_unsupported": "No catch data support F", "recruits_unsupported": "No data see the recruits"}
    for flag, meaning in meanings.items():
        stocks: dict[str, list[str]] = {}
        for name in fit.model.stocks.names:
            years = fit.summary.year.values[fit.summary[flag].sel(species=name).values == 1]
            if years.size:
                stocks.setdefault(name_years(years), []).append(name)
        for named, names in stocks.items():
            random = ", ".join(name for name in names if is_predicted(fit, name, flag))
            remark = f" For {random} the random effects predict it, and the intervals allow for that." * bool(random)
            yield f"* {meaning} in {named}: {', '.join(names)}.{remark}"
    if fit.summary.part_year.any():
        seasons = f"season {fit.model.control.last_season} of {fit.model.stocks.season.size}"
        yield f"* {fit.model.years[-1]} ends with {seasons}, so its F is not that of a whole year."


def print_warnings(texts: Sequence[str], as_json: bool) -> None:
    """A command's last words, which a terminal leaves in view. Beside JSON they go to standard error."""
    if texts:
        lines = [f"  ! {warning}" for warning in dict.fromkeys(texts)]
        sys.stdout.flush()
        print("", "WARNINGS:", *lines, sep="\n", file=sys.stderr if as_json else sys.stdout)
