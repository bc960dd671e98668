"""The forecast in a report: finding it, and its tables."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from flsms.objects import Fit, InputError
from flsms.projection.forecast_result import Forecast, forecast_from
from flsms.report.tables import span
from flsms.report.verdict import Finding

Future = Forecast | str | os.PathLike[str] | None
_TITLES = {
    "ssb": "SSB (t)",
    "fbar": "mean F",
    "recruits": "recruits (thousands)",
    "catch": "catch (t)",
    "landings": "landings (t)",
}
_SHARES = {
    "variability": "yearly change of landings",
    "risk": "mean risk",
    "max_risk": "greatest risk",
    "closed": "closed",
    "capped": "catch not taken",
}
FORMATS = dict.fromkeys([*_SHARES.values(), "risk"], ".1%")


def forecast_of(fit: Fit, given: Future) -> Forecast:
    """The forecast, from memory or from a file. It must be one of this fit."""
    forecast = _read(Path(given)) if isinstance(given, str | os.PathLike) else given
    if not isinstance(forecast, Forecast):
        raise InputError(f"forecast must be a result of flsms.forecast, not this {type(forecast).__name__}")
    if not _belongs(fit, forecast):
        raise InputError("the forecast was made from another fit; run it again on this one")
    return forecast


def _read(path: Path) -> Forecast:
    from flsms.io.netcdf import load_result

    file = path / "forecast.nc" if path.is_dir() else path
    if not file.exists():
        raise InputError(f"{file}: there is no such file of a forecast")
    return forecast_from(load_result(file, "forecast"))


def _belongs(fit: Fit, forecast: Forecast) -> bool:
    """A forecast from the files of SMS-OP has no fitted years, so only its stocks can tell."""
    if list(forecast.summary.species.values) != list(fit.model.stocks.names):
        return False
    if forecast.history is None:
        return True
    theirs = forecast.history.ssb
    return np.allclose(theirs, fit.summary.ssb.reindex_like(theirs), rtol=1e-6, equal_nan=True)


def finding(fit: Fit, forecast: Forecast) -> Finding:
    """What the forecast only repeats of the fit's warnings is at the top of the page already."""
    own = [notice for notice in forecast.notices if not any(said in notice for said in (*fit.problems, *fit.warnings))]
    years = forecast.summary.year.values
    replicates = f"{forecast.iters} replicates, seed {forecast.seed}" if forecast.iters > 1 else "one replicate"
    text = f"{span(years[0], years[-1])}, {replicates}."
    if forecast.history is None:
        return Finding("Forecast", "look", f"{text} It does not say which fit it was made from.", own)
    return Finding("Forecast", "look" if set(own) & set(forecast.warnings) else "note", text, own)


def means(forecast: Forecast) -> pd.DataFrame:
    titles = _TITLES | _SHARES
    return forecast.statistics().to_dataframe()[list(titles)].rename(columns=titles)


def yearly(forecast: Forecast, species: str) -> pd.DataFrame:
    summary = forecast.summary.sel(species=species)
    columns = {title: summary[name].sel(quantile=0.5) for name, title in _TITLES.items()}
    if forecast.iters > 1:
        ends = {f"SSB, {end:.0%}": summary.ssb.sel(quantile=end) for end in (0.05, 0.95)}
        columns = {_TITLES["ssb"]: columns[_TITLES["ssb"]], **ends, **columns}
    return pd.DataFrame({title: values.to_series() for title, values in (columns | {"risk": summary.risk}).items()})


def quantiles(forecast: Forecast) -> pd.DataFrame:
    names = [name for name, values in forecast.summary.items() if "quantile" in values.dims]
    return forecast.summary[names].to_dataframe(["species", "year", "quantile"]).reset_index()
