"""The retrospective analysis."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import xarray as xr

from flsms.diagnostics.runs import (
    Where,
    at_optimum,
    by_quantity,
    check_fit,
    described,
    refit,
    refit_all,
    run_table,
    stack,
    with_notices,
    with_pinned_options,
    without_surveys,
)
from flsms.diagnostics.support import unsupported
from flsms.estimate.tasks import check_whole
from flsms.objects import Fit


def retro(
    fit: Fit,
    years: int = 5,
    *,
    hessian: bool = False,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Refit with the last 1, 2, ... `years` years removed. Peel 0 is the fit itself.

    Mohn's rho is the mean over the peels of peel / full run - 1, each in the last year of its peel. It leaves
    out a peel that did not reach an optimum. `unsupported_peels` counts the peels in which no data support one of
    the two values, and `mohn_rho_supported` leaves those out too. The keywords are described in `flsms.diagnostics`.
    """
    check_fit(fit)
    check_whole("years", years, 0, len(fit.model.years) - 2)
    last = fit.model.years[-1]
    base = run_table(fit)
    ends = {f"to {last - peel}": last - peel for peel in range(1, years + 1)}
    task = partial(peel_to, with_pinned_options(fit), hessian)
    tables = refit_all(task, ends, base, "retro", Where(threads, executor, progress))
    runs = stack([base, *tables], "peel", range(years + 1), "retro")
    runs = runs.assign_coords(last_year=last - runs.peel)
    runs = runs.assign(mohn_rho(runs))
    return with_notices(runs, "retro", _unsupported_notices(runs))


def _unsupported_notices(runs: xr.Dataset) -> Iterator[str]:
    for quantity, title in (("fbar", "mean F"), ("recruits", "recruits")):
        counts = runs.unsupported_peels.sel(quantity=quantity).to_series()
        if counts.any():
            which = ", ".join(f"{name} ({count} of {runs.peel.size - 1})" for name, count in counts.items() if count)
            yield f"Mohn's rho of {title} includes peels whose value no data support: {which}"


def peel_to(fit: Fit, hessian: bool, end: int) -> xr.Dataset:
    emptied = [name for name in fit.model.indices if _is_emptied(fit, name, end)]
    model = without_surveys(fit, fit.model.window(end=end), emptied)
    notices = [f"survey {name} has no data left, and is dropped" for name in emptied]
    return run_table(refit(fit, model, hessian), notices)


def _is_emptied(fit: Fit, name: str, end: int) -> bool:
    """A survey at the very start of the next year still sees the survivors."""
    index = fit.model.indices[name]
    seen = fit.surveys.observed.sel(fleet=name).notnull()
    season, _, stop = index.timing(fit.model.stocks.season.size)
    survivors = (seen.age > fit.model.stocks.min_age.sel(species=index.species)) & (season == 1 and stop == 0)
    return bool(seen.any() and not (seen & (seen.year <= end + survivors)).any())


def mohn_rho(runs: xr.Dataset) -> dict[str, xr.DataArray]:
    """Rho by species and quantity, where M2 is the mean over ages; and rho of M2 at each age."""
    counted = at_optimum(runs) & (runs.peel > 0)

    def at_ends(series: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
        return series.sel(year=runs.last_year), series.sel(peel=0, drop=True).sel(year=runs.last_year)

    def errors(series: xr.DataArray) -> xr.DataArray:
        peels, full = at_ends(series)
        return (peels / full.where(full > 0) - 1).where(counted)

    def in_doubt(name: str) -> xr.DataArray:
        peels, full = at_ends(unsupported(runs, name))
        return peels | full

    series = {name: runs[name] for name in ("ssb", "fbar", "mean_f", "recruits")} | {"m2": runs.m2.mean("age")}
    error = by_quantity({name: errors(values) for name, values in series.items()}, "")
    doubted = by_quantity({name: in_doubt(name) for name in series}, "") & error.notnull()
    return {
        "mohn_rho": described(error.mean("peel"), "Mohn's rho"),
        "mohn_rho_supported": described(error.where(~doubted).mean("peel"), "Mohn's rho of the supported values"),
        "unsupported_peels": described(doubted.sum("peel"), "peels in Mohn's rho whose value no data support"),
        "mohn_rho_m2": described(errors(runs.m2).mean("peel"), "Mohn's rho of M2 at age"),
    }
