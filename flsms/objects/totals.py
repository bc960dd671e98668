"""A stock's slots as formats without seasons, or without a landed share, need them."""

import xarray as xr


def split_catch(data: xr.Dataset) -> xr.Dataset:
    """The landed share as landings and discards."""
    if not {"landed", "catch_n", "catch_wt"} <= set(data) or "landings_n" in data or not (data.landed < 1).any():
        return data
    landings = data.catch_n * data.landed.fillna(1)  # as in a fit
    weights = dict.fromkeys(("landings_wt", "discards_wt"), data.catch_wt)
    return data.assign(weights, landings_n=landings, discards_n=data.catch_n - landings)


def over_seasons(data: xr.Dataset, slot: str, part_year: int | None, annual_catches: bool) -> xr.DataArray:
    """Catches and mortalities add up. The stock is that of season 1, or for recruits that of their season."""
    seasonal = data[slot].broadcast_like(data.season)
    first = xr.where(data.age == data.min_age, data.rec_season, data.season[0].item())
    if slot in ("stock_n", "stock_wt", "mat"):
        return seasonal.where(data.season == first).sum("season", min_count=1)
    if slot.endswith("_spwn"):
        rate = data.get(slot.removesuffix("_spwn"), xr.DataArray(1.0)).broadcast_like(data.season)
        share = (rate.isel(season=0, drop=True) / rate.sum("season")).fillna(0)
        return seasonal.isel(season=0, drop=True).fillna(0) * share
    if slot.endswith("_wt"):
        caught = data.get(slot.replace("_wt", "_n"), xr.DataArray(1.0)).where(seasonal.notnull())
        total = caught.sum("season")
        return ((seasonal * caught).sum("season") / total.where(total > 0)).fillna(seasonal.mean("season"))
    if slot in ("m", "harvest"):
        total = seasonal.where(data.season >= first, 0).sum("season", skipna=False)
    else:
        total = seasonal.sum("season", min_count=1) if annual_catches else whole_sum(seasonal, "season")
    return total if part_year is None else total.where(data.year != part_year)


def whole_sum(values: xr.DataArray, dim: str) -> xr.DataArray:
    """Missing where a part is. An age or season that has no value in any year is no part of the fishery."""
    expected = values.notnull().any("year") if "year" in values.dims else values.notnull()
    return values.sum(dim, min_count=1).where(~(values.isnull() & expected).any(dim))


def tonnes(numbers: xr.DataArray, weight: xr.DataArray, ages: xr.DataArray) -> xr.DataArray:
    """The sum of products over ages. A weight may be missing where there are no fish."""
    return whole_sum((numbers * weight).where(numbers != 0, 0).broadcast_like(ages), "age")
