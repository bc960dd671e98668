"""The stock at the start of the season after the last one fitted."""

import numpy as np
import xarray as xr

from flsms.model.grid import dense
from flsms.objects import Fit
from flsms.objects.formulas import spawning_weight


def next_step(fit: Fit) -> tuple[int, int]:
    """The year and season that the survivors begin."""
    seasons = fit.model.stocks.season.size
    later, before = divmod(fit.model.control.last_season or seasons, seasons)
    return fit.model.years[-1] + later, before + 1


def takes_next_biology(fit: Fit) -> bool:
    """Whether the survivors get the biology that is given for their own year."""
    control = fit.model.control
    by_effort = any(stock.year_effect == "effort" for stock in control.stocks.values())
    return by_effort or not control.has_quirk("next_ssb_old_biology")


def next_biology(fit: Fit, slot: str) -> xr.DataArray:
    """(species, age): a slot for the survivors. Where their own year has no value, the year before stands in."""
    year, season = next_step(fit)
    earlier = _slot(fit, slot, year - 1, season)
    return _slot(fit, slot, year, season).fillna(earlier) if takes_next_biology(fit) else earlier


def _slot(fit: Fit, slot: str, year: int, season: int) -> xr.DataArray:
    stocks = fit.model.stocks
    labels = {"species": np.array(stocks.names, object), "age": stocks.age.values}
    values = dense(stocks, slot, np.nan, **labels, year=[year], season=[season], area=stocks.area.values[:1])
    return xr.DataArray(values[..., 0, 0, 0], labels)


def next_mature_weight(fit: Fit) -> xr.DataArray:
    """(species, age): what one survivor adds to the SSB, before any mortality."""
    mature = next_biology(fit, "mat")
    return (next_biology(fit, "stock_wt") * mature).where(mature != 0, 0.0)


def next_ssb(fit: Fit) -> xr.DataArray:
    """(species): SSB of the survivors. Before spawning they suffer the F of the last year."""
    weight = next_mature_weight(fit)
    if not fit.model.control.has_quirk("next_ssb_no_mortality"):
        weight = spawning_weight(weight, **_before_spawning(fit))
    return (fit.at_age.survivors * weight).sum("age", min_count=1)


def _before_spawning(fit: Fit) -> dict[str, xr.DataArray]:
    """The rates, and their shares before spawning; 0 where there is none."""
    year = fit.model.years[-1]
    control = fit.model.control
    last = fit.at_age.sel(year=year, season=1, drop=True)
    m = _slot(fit, "m", year, 1).fillna(last.m) if control.has_quirk("spawning_input_m") else last.m
    if fit.mode == "single" and not control.has_quirk("next_ssb_old_biology"):
        m = next_biology(fit, "m")
    shares = {"f_share": _slot(fit, "harvest_spwn", year, 1), "m_share": _slot(fit, "m_spwn", year, 1)}
    return {name: values.fillna(0) for name, values in ({"f": last.harvest, "m": m} | shares).items()}
