"""What a fit says against its own figures: its warnings, and the flags of `Fit.summary` or of a table of runs."""

import xarray as xr

from flsms.objects import Fit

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


def warnings_of(fit: Fit) -> list[str]:
    """The fit's warnings, and any problems that it has although it converged, which no exit status reveals."""
    return list(dict.fromkeys([*(fit.problems if fit.converged else ()), *fit.warnings]))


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
