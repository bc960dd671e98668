"""Annual natural mortality, raw and smoothed, as it is handed over to the single-species assessments."""

import logging
from collections.abc import Callable, Iterator, Sequence
from typing import Literal

import numpy as np
import xarray as xr

from flsms.diagnostics.smoothing import FEWEST_YEARS, running_mean, spline
from flsms.objects import Fit, InputError
from flsms.objects.errors import raise_problems
from flsms.objects.notices import name_years

Smoothing = Literal["spline", "running-mean", "none"]
_Smoother = Callable[[np.ndarray, np.ndarray], np.ndarray]
_SMOOTHERS: dict[str, _Smoother] = {"spline": spline, "running-mean": running_mean, "none": lambda _, values: values}
_DIMS = ("species", "year", "age")
_MEANINGS = {
    "m": "natural mortality over the year",
    "m2": "the part of m that is predation",
    "m_smoothed": "m, smoothed over the years",
}
_NOTABLY_BELOW = 0.99
_log = logging.getLogger("flsms")


def natural_mortality(
    fit: Fit, species: str | Sequence[str] | None = None, *, smoothing: Smoothing = "spline"
) -> xr.Dataset:
    """Compute annual natural mortality at age, raw and smoothed, for handing over to other assessments.

    M is summed over the seasons. At the age of recruitment it is that of the seasons from recruitment on, and a
    last year that lacks seasons is left out. A smoothed value below zero is raised to zero, and fewer than five
    years are not given a spline. Both are logged, as is a smoothed M that falls below M1.

    Parameters
    ----------
    fit : Fit
        The fit whose M is wanted.
    species : str or list of str, optional
        The stocks to take. The default is all.
    smoothing : {"spline", "running-mean", "none"}, default "spline"
        How each age is smoothed over the years. "spline" is the working group's method: a cubic regression spline
        on 10 knots, whose smoothness is chosen by generalised cross-validation. "running-mean" is a centred mean
        of five years. With "none", `m_smoothed` is `m`.

    Returns
    -------
    xarray.Dataset (species, year, age)
        `m` is the natural mortality that the model used, `m2` is the part of it that is predation, and
        `m_smoothed` is the smoothed `m`. Ages that a stock lacks are NaN. The attribute `notices` has what was
        logged, a line for each.

    Raises
    ------
    InputError
        If there is no such stock or smoothing.

    See Also
    --------
    flsms.write_natural_mortality : Write it as a table or as a Lowestoft file.
    flsms.report.plot_natural_mortality : Plot it.

    Examples
    --------
    >>> m = flsms.natural_mortality(flsms.demo_truth())
    >>> m.m_smoothed.sel(species="Sprat", age=1).dims
    ('year',)
    """
    table = mortality_table(fit, species, smoothing)
    for notice in table.notices.splitlines():
        _log.warning("natural mortality: %s", notice)
    return table


def mortality_table(fit: Fit, species: str | Sequence[str] | None = None, smoothing: str = "spline") -> xr.Dataset:
    """`natural_mortality` without the log."""
    if not isinstance(fit, Fit):
        raise InputError(f"natural mortality is taken from a Fit, not from this {type(fit).__name__}; see flsms.fit")
    if smoothing not in _SMOOTHERS:
        raise InputError(f"smoothing must be one of {', '.join(_SMOOTHERS)}, not {smoothing!r}")
    table = _annual(fit, _chosen(fit, species))
    short = smoothing == "spline" and table.year.size < FEWEST_YEARS
    smoothed = _each_age(_SMOOTHERS["none" if short else smoothing], table.m)
    notices = [f"{table.year.size} years are too few for a spline, so m_smoothed is m"] * short
    notices += _undershoots(table, smoothed)
    table["m_smoothed"] = smoothed.clip(min=0)
    for name, meaning in _MEANINGS.items():
        table[name].attrs = {"long_name": meaning, "units": "1"}
    return table.assign_attrs(smoothing="none" if short else smoothing, notices="\n".join(notices))


def _chosen(fit: Fit, species: str | Sequence[str] | None) -> list[str]:
    known = list(fit.model.stocks.names)
    names = known if species is None else [species] if isinstance(species, str) else list(dict.fromkeys(species))
    choices = f"choose from {', '.join(known)}"
    raise_problems(f"there is no assessed stock {name!r}; {choices}" for name in names if name not in known)
    if not names:
        raise InputError(f"species is empty; {choices}")
    return names


def _annual(fit: Fit, names: list[str]) -> xr.Dataset:
    """M and M2 in the whole years, at the ages that any of the stocks has."""
    whole = ~fit.summary.part_year.values.any(0)
    stocks = fit.model.stocks
    ages = slice(stocks.min_age.sel(species=names).min().item(), stocks.max_age.sel(species=names).max().item())
    annual = fit.annual[["m", "m2"]].sel(species=names, age=ages).isel(year=whole).transpose(*_DIMS)
    # The sum over seasons passes over a NaN, which a failed fit can have.
    seasons = fit.at_age.m.sel(species=names, age=ages).isel(year=whole).count("season").transpose(*_DIMS).values
    known = (seasons > 0) & (seasons == seasons.max(1, keepdims=True, initial=0)) & np.isfinite(annual.m.values)
    # A stock that is eaten but is not modelled as prey dies of its input M alone.
    prey = np.array([bool(fit.model.control.stocks[name].prey) for name in names])[:, None, None]
    parts = {"m": annual.m.values, "m2": np.where(prey, annual.m2.values, 0.0)}
    return xr.Dataset({name: (_DIMS, np.where(known, part, np.nan)) for name, part in parts.items()}, annual.m.coords)


def _each_age(smoother: _Smoother, m: xr.DataArray) -> xr.DataArray:
    """A series with a gap is not smoothed, and stays NaN."""
    series = m.values.swapaxes(1, 2)
    complete = np.isfinite(series).all(-1)
    smoothed = np.full(series.shape, np.nan)
    smoothed[complete] = smoother(m.year.values.astype(float), series[complete])
    return m.copy(data=smoothed.swapaxes(1, 2))


def _undershoots(table: xr.Dataset, smoothed: xr.DataArray) -> Iterator[str]:
    """A spline swings out beside a step or a peak. It may then fall below any M that the model could have."""
    lowest_m1 = np.fmin.reduce(table.m.values - table.m2.values, axis=1, keepdims=True, initial=np.inf)
    negative = smoothed.values < 0
    faults = {
        "is below zero, and is raised to zero,": negative,
        "is below the lowest M1 of its age": (smoothed.values < _NOTABLY_BELOW * lowest_m1) & ~negative,
    }
    for fault, cells in faults.items():
        for name, where in zip(table.species.values, cells, strict=True):
            if where.any():
                ages = name_years(table.age.values[where.any(0)])
                years = name_years(table.year.values[where.any(1)])
                yield f"{name}: the smoothed M {fault} at age {ages}, in some of the years {years}"
