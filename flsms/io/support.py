"""How exports treat a fit's estimates without support, and a last year that lacks seasons."""

import xarray as xr

from flsms.objects import Fit
from flsms.objects.notices import name_years
from flsms.objects.support import FLAGS

_SAID = {
    "f_unsupported": "F in {} is not estimated from catches",
    "recruits_unsupported": "recruitment in {} is not estimated from data",
    "part_year": "{} lacks seasons, so its M, F and catch are not those of a year",
}
# The variables of each table that are sums over the seasons, by the start of their names.
_SUMS = {
    "summary": ("fbar", "mean_f", "catch", "observed_", "landings", "eaten"),
    "annual": ("",),
    "who_eats_whom": ("",),
}
_MARKED = ("at_age", "annual")


def unsupported(fit: Fit, species: str) -> list[str]:
    """One stock's flags in words."""
    summary = fit.summary.sel(species=species)
    years = {flag: summary.year.values[summary[flag].values > 0] for flag in _SAID}
    return [_SAID[flag].format(name_years(flagged)) for flag, flagged in years.items() if flagged.size]


def whole_years(fit: Fit, table: str) -> xr.Dataset:
    """A table of the fit, in which the sums over a part year are missing."""
    data = getattr(fit, table)
    data = data.to_dataset(name=data.name or "value") if isinstance(data, xr.DataArray) else data
    whole = ~fit.summary.part_year.any("species")
    sums = [name for name in data if str(name).startswith(_SUMS.get(table, ()))]
    return data.assign({name: data[name].where(whole) for name in sums})


def with_marks(fit: Fit, table: str) -> xr.Dataset:
    """As `whole_years`, with the flags that are set anywhere. The summary always has all of them."""
    data = whole_years(fit, table)
    if table == "stock_recruit" and fit.summary.recruits_unsupported.any():
        return data.assign(recruits_unsupported=_by_spawning_year(fit).reindex_like(data, fill_value=0))
    flags = [flag for flag in FLAGS if table in _MARKED and fit.summary[flag].any()]
    return data.assign({flag: fit.summary[flag] for flag in flags})


def _by_spawning_year(fit: Fit) -> xr.DataArray:
    flag = fit.summary.recruits_unsupported
    ages = fit.model.stocks.min_age.values
    return xr.concat([flag[s].shift(year=-int(age), fill_value=0) for s, age in enumerate(ages)], "species")
