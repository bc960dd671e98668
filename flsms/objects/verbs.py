"""FLR's verbs as functions. Each takes an FLStock, or a Fit for its estimated stocks."""

from typing import TypeVar

import xarray as xr

from flsms.objects.assessment import Assessment
from flsms.objects.fit import Fit
from flsms.objects.index import FLIndices
from flsms.objects.labelled import Labelled
from flsms.objects.stock import FLStock

_Yearly = TypeVar("_Yearly", bound=Labelled | FLIndices | Assessment)


def _stocks(source: FLStock | Fit) -> FLStock:
    return source.stocks if isinstance(source, Fit) else source


def ssb(source: FLStock | Fit) -> xr.DataArray:
    """Spawning stock biomass by season; see `FLStock.ssb`. A fit's, in season 1, is its `summary.ssb`."""
    return (_as_spawned(source) if isinstance(source, Fit) else source).ssb()


def _as_spawned(fit: Fit) -> FLStock:
    """The estimated stocks, with the natural mortality that the fit applied before spawning."""
    stocks = fit.stocks
    if not (fit.model.control.has_quirk("spawning_input_m") and "m" in fit.model.stocks):
        return stocks
    inputs = fit.model.stocks.window(fit.model.years[0], fit.model.years[-1])
    return stocks.assign(m=inputs.m.fillna(stocks.m))


def tsb(source: FLStock | Fit) -> xr.DataArray:
    """Total stock biomass by season.

    A fit's is at the start of the season, and in season 1 is its `summary.tsb`. An FLStock's is FLR's, at the
    time of spawning; see `FLStock.tsb`.
    """
    return (source.stocks.assign(m_spwn=None, harvest_spwn=None) if isinstance(source, Fit) else source).tsb()


def fbar(source: FLStock | Fit) -> xr.DataArray:
    """Mean fishing mortality by season; see `FLStock.fbar`."""
    return _stocks(source).fbar()


def rec(source: FLStock | Fit) -> xr.DataArray:
    """Recruitment by year; see `FLStock.rec`."""
    return _stocks(source).rec()


def set_plus_group(source: FLStock | Fit, age: int | dict[str, int]) -> FLStock:
    """Merge the oldest ages; see `FLStock.set_plus_group`."""
    return _stocks(source).set_plus_group(age)


def window(source: _Yearly, start: int | None = None, end: int | None = None) -> _Yearly:
    """The years `start` to `end` of a stock, surveys, stomachs or an assessment."""
    return source.window(start, end)  # type: ignore[return-value]
