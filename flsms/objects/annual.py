"""A fit's stocks with their seasons combined, for programs that know only years."""

import logging
import warnings
from typing import Any

import numpy as np
import xarray as xr

from flsms.objects.errors import InputError
from flsms.objects.fit import Fit
from flsms.objects.notices import ResultWarning
from flsms.objects.stock import FLStock
from flsms.objects.totals import over_seasons, split_catch

_log = logging.getLogger("flsms")
_COMBINED = (
    *("catch_n", "catch_wt", "landings_n", "landings_wt", "discards_n", "discards_wt"),
    *("stock_n", "stock_wt", "mat", "m", "harvest", "m_spwn", "harvest_spwn"),
)
_KEPT = ("min_age", "max_age", "plus_group", "min_fbar", "max_fbar", "flim", "fpa", "blim", "bpa")


def annual_stocks(fit: Fit) -> FLStock:
    """Stocks of one season whose SSB, recruits, mean F and observed catch are those of the fit's summary."""
    data = split_catch(fit.stocks.data)
    if by_area := [slot for slot in _COMBINED if slot in data and data[slot].sizes.get("area", 1) > 1]:
        raise InputError(f"the fit's numbers are for all areas together, but {', '.join(by_area)} are by area")
    data = _from_first_catch_age(_with_spawning_m(data, fit), fit).isel(area=0, drop=True, missing_dims="ignore")
    options = fit.model.control.stocks
    members = [_one_stock(data.sel(species=[name]), options[name].annual_catches) for name in fit.stocks.names]
    annual = xr.concat(members, "species", coords="minimal").assign(
        catch=fit.summary.observed_catch,
        landings=fit.summary.observed_landings,
        discards=(fit.summary.observed_catch - fit.summary.observed_landings).clip(min=0),
    )
    annual = _in_whole_years(annual, fit)
    slots: dict[str, Any] = {str(slot): values.drop_attrs() for slot, values in annual.items()}
    return FLStock(**slots)


def _one_stock(data: xr.Dataset, annual_catches: bool) -> xr.Dataset:
    slots = {slot: over_seasons(data, slot, None, annual_catches) for slot in _COMBINED if slot in data}
    slots["m2"] = over_seasons(data.assign(m=data.m2), "m", None, annual_catches)
    # Spawning is in the first season, so fish that recruit later take no part in it.
    unborn = (data.age == data.min_age) & (data.rec_season > data.season[0].item())
    slots["mat"] = slots["mat"].where(~unborn, 0.0)
    return xr.Dataset(slots | {slot: data[slot] for slot in _KEPT if slot in data})


def _from_first_catch_age(data: xr.Dataset, fit: Fit) -> xr.Dataset:
    """Younger ages have no F, and the fit's totals leave out their catches."""
    first = [fit.model.control.stocks[name].first_catch_age for name in fit.stocks.names]
    unfished = data.age < xr.DataArray(first, {"species": data.species})
    caught = (data.catch_n.where(unfished) > 0).any([dim for dim in data.catch_n.dims if dim != "species"])
    if names := data.species.values[caught.values].tolist():
        _log.warning("%s: catches below first_catch_age are 0 in the annual stocks, as in the fit", ", ".join(names))
    numbers = [slot for slot in ("catch_n", "landings_n", "discards_n") if slot in data]
    return data.assign({slot: data[slot].where(~unfished, 0.0) for slot in numbers})


def _with_spawning_m(data: xr.Dataset, fit: Fit) -> xr.Dataset:
    """The original discounts spawners by the input M, so the share of the fitted M must stand for that much."""
    inputs = fit.model.stocks
    if "m_spwn" not in data or "m" not in inputs or not fit.model.control.has_quirk("spawning_input_m"):
        return data
    ratio = inputs.m.sel(year=data.year) if "year" in inputs.m.dims else inputs.m
    ratio = ratio / data.m.where(data.m > 0)
    return data.assign(m_spwn=data.m_spwn * ratio.where(np.isfinite(ratio), 1.0))


def _in_whole_years(annual: xr.Dataset, fit: Fit) -> xr.Dataset:
    """A part year cannot stay with its mortalities missing, as FLCore would then give it an SSB of 0."""
    if not fit.summary.part_year.any():
        return annual
    said = f"{fit.model.years[-1]} lacks seasons, so the annual stocks end with the year before"
    warnings.warn(said, ResultWarning, stacklevel=2)
    return annual.isel(year=slice(None, -1))
