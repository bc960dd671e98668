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
    """Spawning stock biomass by season; see `FLStock.ssb`."""
    return _stocks(source).ssb()


def tsb(source: FLStock | Fit) -> xr.DataArray:
    """Total stock biomass by season; see `FLStock.tsb`."""
    return _stocks(source).tsb()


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
