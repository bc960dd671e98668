"""Which yearly figures no data support, read from the flags of `Fit.summary` or of a table of runs."""

import xarray as xr

FLAGS = {
    "f_unsupported": "F without catch data",
    "recruits_unsupported": "recruits unseen by any data",
    "part_year": "part of a year",
}
# SSB and recruits are of one moment, so a part year has them whole.
_FLAGS_OF = {
    "fbar": ("f_unsupported", "part_year"),
    "mean_f": ("f_unsupported", "part_year"),
    "catch": ("f_unsupported", "part_year"),
    "recruits": ("recruits_unsupported",),
}


def flagged(table: xr.Dataset, *flags: str) -> xr.DataArray:
    """Where any of `flags` is set. The original program's results, and older diagnostics, have none."""
    found = xr.zeros_like(table.ssb, bool).drop_attrs()
    for flag in flags:
        if flag in table:
            found = found | (table[flag] == 1)
    return found


def unsupported(table: xr.Dataset, quantity: str) -> xr.DataArray:
    """Where `quantity`, such as "fbar", is not an estimate from data for a whole year."""
    return flagged(table, *_FLAGS_OF.get(quantity, ()))


def whole_years(values: xr.DataArray, summary: xr.Dataset) -> xr.DataArray:
    """Sums over the seasons, with NaN for a year that lacks some."""
    part = flagged(summary, "part_year").any("species")
    return values.where(~part)
