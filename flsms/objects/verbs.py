"""FLR's verbs as functions. Each takes an FLStock, or a Fit for its estimated stocks."""

from typing import TypeVar, overload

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
    """Compute the spawning stock biomass in each season.

    Parameters
    ----------
    source : FLStock or Fit
        Stocks with numbers and mortalities, or a fit for its estimated stocks.

    Returns
    -------
    DataArray (species, year, season)
        The biomass in tonnes, by the formula of `FLStock.ssb`. A fit's, in season 1, is its `summary.ssb`.

    Examples
    --------
    >>> truth = flsms.demo_truth()
    >>> np.allclose(flsms.ssb(truth).sel(season=1), truth.summary.ssb)
    True
    """
    return (_as_spawned(source) if isinstance(source, Fit) else source).ssb()


def _as_spawned(fit: Fit) -> FLStock:
    """The estimated stocks, with the natural mortality that the fit applied before spawning."""
    stocks = fit.stocks
    if not (fit.model.control.has_quirk("spawning_input_m") and "m" in fit.model.stocks):
        return stocks
    inputs = fit.model.stocks.window(fit.model.years[0], fit.model.years[-1])
    return stocks.assign(m=inputs.m.fillna(stocks.m))


def tsb(source: FLStock | Fit) -> xr.DataArray:
    """Compute the total stock biomass in each season.

    Parameters
    ----------
    source : FLStock or Fit
        Stocks with numbers and mortalities, or a fit for its estimated stocks.

    Returns
    -------
    DataArray (species, year, season)
        The biomass in tonnes. A fit's is at the start of the season, and in season 1 is its `summary.tsb`. An
        FLStock's is at the time of spawning, as in FLR.

    Examples
    --------
    >>> truth = flsms.demo_truth()
    >>> np.allclose(flsms.tsb(truth).sel(season=1), truth.summary.tsb)
    True
    """
    return (source.stocks.assign(m_spwn=None, harvest_spwn=None) if isinstance(source, Fit) else source).tsb()


def fbar(source: FLStock | Fit) -> xr.DataArray:
    """Compute the mean fishing mortality in each season.

    Parameters
    ----------
    source : FLStock or Fit
        Stocks with numbers and mortalities, or a fit for its estimated stocks.

    Returns
    -------
    DataArray (species, year, season)
        The mean of F over the ages `min_fbar` to `max_fbar`. A fit's `summary.fbar` is its sum over seasons.

    Examples
    --------
    >>> truth = flsms.demo_truth()
    >>> np.allclose(flsms.fbar(truth).sum("season"), truth.summary.fbar)
    True
    """
    return _stocks(source).fbar()


def rec(source: FLStock | Fit) -> xr.DataArray:
    """Return the recruitment of each year.

    Parameters
    ----------
    source : FLStock or Fit
        Stocks with numbers and mortalities, or a fit for its estimated stocks.

    Returns
    -------
    DataArray (species, year)
        The numbers at the first age in the season of recruitment, in thousands.

    Examples
    --------
    >>> flsms.rec(flsms.demo_truth()).dims
    ('species', 'year')
    """
    return _stocks(source).rec()


@overload
def set_plus_group(source: FLStock | Fit, age: int | dict[str, int]) -> FLStock: ...
@overload
def set_plus_group(source: Assessment, age: int | dict[str, int]) -> Assessment: ...
def set_plus_group(source: FLStock | Fit | Assessment, age: int | dict[str, int]) -> FLStock | Assessment:
    """Merge the oldest ages into a plus group, keeping their numbers and biomass.

    Parameters
    ----------
    source : FLStock, Fit or Assessment
        The stocks, a fit for its estimated stocks, or a model, for which see `Assessment.set_plus_group`.
    age : int, or dict of str to int
        The age of the plus group, for every species or for each one named.

    Returns
    -------
    FLStock or Assessment

    Examples
    --------
    >>> flsms.set_plus_group(flsms.demo_truth(), {"Cod": 6}).max_age.values.tolist()
    [6, 7, 6]
    """
    return (source.stocks if isinstance(source, Fit) else source).set_plus_group(age)


def window(source: _Yearly, start: int | None = None, end: int | None = None) -> _Yearly:
    """Cut an object to the years `start` to `end`.

    Parameters
    ----------
    source : FLStock, Predators, FLIndex, FLIndices, Stomachs or Assessment
        The object to cut. An Assessment keeps its data whole, and models these years only.
    start, end : int, optional
        The first and last year. By default they stay as they are.

    Returns
    -------
    object
        A copy, of the same class as `source`.

    Examples
    --------
    >>> flsms.window(flsms.demo(), 2001, 2010).years
    range(2001, 2011)
    """
    return source.window(start, end)  # type: ignore[return-value]
