"""Fan charts of a forecast."""

from collections.abc import Sequence

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flsms.diagnostics.support import unsupported
from flsms.objects import InputError
from flsms.objects.errors import raise_problems
from flsms.projection import Forecast
from flsms.report import style
from flsms.report.marks import cross, cross_key

_TITLES = {
    "ssb": "SSB (t)",
    "tsb": "total biomass (t)",
    "recruits": "recruits",
    "fbar": "mean F",
    "catch": "catch (t)",
    "landings": "landings (t)",
    "eaten": "eaten (t)",
}
_BANDS = ((0.05, 0.95, 0.18), (0.25, 0.75, 0.3))
_PAST: style.Style = {"color": style.INK, "linewidth": 1.2}
_MEDIAN: style.Style = {"color": style.BLUE, "linewidth": 1.5}
_BLIM: style.Style = {"color": style.RED, "linewidth": 1.0, "linestyle": (0, (4, 2))}


def plot_forecast(
    forecast: Forecast,
    *,
    species: Sequence[str] | None = None,
    quantities: Sequence[str] = ("ssb", "recruits", "fbar", "landings"),
) -> Figure:
    """Plot a forecast as fan charts.

    Parameters
    ----------
    forecast : Forecast
        The result of `flsms.forecast`.
    species : sequence of str, optional
        The stocks to show, by default all.
    quantities : sequence of str, default ("ssb", "recruits", "fbar", "landings")
        What to show, from "ssb", "tsb", "recruits", "fbar", "catch", "landings" and "eaten". Recruits are
        individuals, and biomasses are tonnes.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each stock and quantity. It has the fitted years, and then the median of the replicates with
        their 50% and 90% ranges. Blim is drawn where it is known.

    Raises
    ------
    InputError
        If a species or a quantity is unknown.

    See Also
    --------
    flsms.Forecast.plot : The same, as a method.
    """
    summary = forecast.summary
    known = forecast.summary.species.values.tolist()
    names = known if species is None else [species] if isinstance(species, str) else list(species)
    quantities = [quantities] if isinstance(quantities, str) else quantities
    for chosen, choices in ((names, known), (quantities, _TITLES)):
        raise_problems(f"{name!r} is not one of {', '.join(choices)}" for name in chosen if name not in choices)
    if not names or not quantities:
        raise InputError("there is nothing to plot")
    legend = {"fitted": style.line_key(**_PAST)} if forecast.history is not None else {}
    legend["median" if forecast.iters > 1 else "projected"] = style.line_key(**_MEDIAN)
    if forecast.iters > 1:
        legend |= {
            f"{label} of replicates": style.area_key(color=style.BLUE, alpha=alpha, linewidth=0)
            for label, alpha in (("50%", 0.43), ("90%", 0.18))
        }
    if "ssb" in quantities and summary.blim.sel(species=names).notnull().any():
        legend["Blim"] = style.line_key(**_BLIM)
    if forecast.history is not None:
        legend |= cross_key(forecast.history.sel(species=names))
    cells = [(name, quantity) for name in names for quantity in quantities]
    titles = [f"{name}: {_TITLES[quantity]}" for name, quantity in cells]
    figure, axes = style.panels(
        "Forecast", titles, columns=len(quantities) if len(quantities) > 1 else 3, legend=legend
    )
    for ax, (name, quantity) in zip(axes, cells, strict=True):
        history = None if forecast.history is None else forecast.history.sel(species=name)
        _fan(ax, summary.sel(species=name), quantity, history)
    return figure


def _fan(ax: Axes, summary: xr.Dataset, quantity: str, history: xr.Dataset | None) -> None:
    unit = 1000 if quantity == "recruits" else 1
    fan = unit * summary[quantity]
    if history is not None and history.year.size:
        past = history[quantity]
        ax.plot(past.year, style.finite(unit * past), **_PAST)
        cross(ax, past.year, unit * past, unsupported(history, quantity))
        fan = xr.concat([(unit * past[-1:]).broadcast_like(fan["quantile"]), fan], "year")
    for low, high, alpha in _BANDS:
        style.band(ax, fan.year, fan.sel(quantile=low), fan.sel(quantile=high), alpha=alpha)
    ax.plot(fan.year, style.finite(fan.sel(quantile=0.5)), marker="o" if fan.year.size == 1 else "", **_MEDIAN)
    if quantity == "ssb" and summary.blim.notnull():
        ax.axhline(summary.blim.item(), **_BLIM)
    style.from_zero(ax)
