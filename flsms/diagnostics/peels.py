"""The retrospective analysis."""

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
    without_surveys,
)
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
    out a peel that did not reach an optimum. The keywords are described in `flsms.diagnostics`.
    """
    check_fit(fit)
    check_whole("years", years, 0, len(fit.model.years) - 2)
    last, base = fit.model.years[-1], run_table(fit)
    ends = {f"to {last - peel}": last - peel for peel in range(1, years + 1)}
    tables = refit_all(partial(peel_to, fit, hessian), ends, base, "retro", Where(threads, executor, progress))
    runs = stack([base, *tables], "peel", range(years + 1), "retro")
    runs = runs.assign_coords(last_year=last - runs.peel)
    return runs.assign(mohn_rho(runs))


def peel_to(fit: Fit, hessian: bool, end: int) -> xr.Dataset:
    emptied = [name for name in fit.model.indices if _is_emptied(fit, name, end)]
    model = without_surveys(fit, fit.model.window(end=end), emptied)
    notices = [f"survey {name} has no data left, and is dropped" for name in emptied]
    return run_table(refit(fit, model, hessian), notices)


def _is_emptied(fit: Fit, name: str, end: int) -> bool:
    """A survey at the very start of the next year still sees the survivors."""
    index, seen = fit.model.indices[name], fit.surveys.observed.sel(fleet=name).notnull()
    season, _, stop = index.timing(fit.model.stocks.season.size)
    survivors = (seen.age > fit.model.stocks.min_age.sel(species=index.species)) & (season == 1 and stop == 0)
    return bool(seen.any() and not (seen & (seen.year <= end + survivors)).any())


def mohn_rho(runs: xr.Dataset) -> dict[str, xr.DataArray]:
    """Rho by species and quantity, where M2 is the mean over ages; and rho of M2 at each age."""
    counted = at_optimum(runs) & (runs.peel > 0)

    def rho(series: xr.DataArray) -> xr.DataArray:
        peels, full = series.sel(year=runs.last_year), series.sel(peel=0, drop=True).sel(year=runs.last_year)
        return (peels / full.where(full > 0) - 1).where(counted).mean("peel")

    series = {name: runs[name] for name in ("ssb", "fbar", "mean_f", "recruits")} | {"m2": runs.m2.mean("age")}
    return {
        "mohn_rho": by_quantity({name: rho(values) for name, values in series.items()}, "Mohn's rho"),
        "mohn_rho_m2": described(rho(runs.m2), "Mohn's rho of M2 at age"),
    }
