"""The stock at the start of the year after the last one fitted."""

import numpy as np
import xarray as xr

from flsms.objects import Fit


def next_ssb(fit: Fit) -> xr.DataArray:
    """(species): SSB of the survivors of a complete last year, with that year's biology and mortality."""
    last = {"year": fit.model.years[-1], "season": 1}
    inputs = fit.model.stocks.data.isel(area=0, drop=True).sel(last, drop=True)
    at_age = fit.at_age.sel(last, drop=True)
    m = inputs.get("m", at_age.m) if fit.model.control.has_quirk("spawning_input_m") else at_age.m
    before = (at_age.harvest * inputs.get("harvest_spwn", 0)).fillna(0) + (m * inputs.get("m_spwn", 0)).fillna(0)
    return (at_age.survivors * inputs.stock_wt * inputs.mat * np.exp(-before)).sum("age")
