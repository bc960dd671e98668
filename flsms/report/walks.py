"""Plots of random effects and of scaled catches, with their intervals."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flsms.model.results import Z95
from flsms.objects import Fit
from flsms.report import drawing as draw
from flsms.report.drawing import DOT, Names, choose, headed, titled, trace
from flsms.report.marks import cross, cross_key
from flsms.report.style import BLUE, band, panels, short
from flsms.report.tables import of_block, span


def plot_drift(fit: Fit, predator: Names = None) -> Figure:
    """Plot how the vulnerability of each prey, and the amount of other food, drift over the years.

    Parameters
    ----------
    fit : Fit
        A fit in which a predator has `drifting` prey.
    predator : str or list of str, optional
        The predators to show. By default these are all whose diet drifts.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each predator and prey, with the factor by which it differs from the first year and its 95%
        interval, on a logarithmic scale. The effect of a covariate of other food is not part of it.

    Raises
    ------
    InputError
        If none of the predators has a drifting diet.

    See Also
    --------
    plot_stomach_residuals : What the drift leaves unexplained.
    """
    table = of_block(fit, "log_drift")
    names = choose(predator, fit.model.control.predators, table.species, "drift")
    walks = dict(list(table[table.species.isin(names)].groupby(["species", "prey"], sort=False)))
    figure, axes = panels(
        headed("drift of vulnerability and other food, as a factor on the first year's", names),
        [titled(str(prey), str(name), names) for name, prey in walks],
        columns=3,
        height=1.8,
        legend=draw.estimate_keys(table.se.to_xarray()),
    )
    start = pd.DataFrame({"year": [fit.model.years[0]], "value": 0.0, "se": 0.0})
    for ax, walk in zip(axes, walks.values(), strict=True):
        logs = pd.concat([start, walk[list(start)]])
        band(ax, logs.year, *_limits(logs))
        trace(ax, logs.year, logs.value, color=BLUE, linewidth=1.4)
        _factor_axis(ax)
    return figure


def _limits(logs: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    reach = (Z95 * logs.se).clip(upper=20)
    return logs.value - reach, logs.value + reach


def _factor_axis(ax: Axes) -> None:
    """Label logarithms as factors. The axis is wide enough that no drift looks like none."""
    low, high = min(ax.dataLim.y0 - 0.1, -0.8), max(ax.dataLim.y1 + 0.1, 0.8)
    factors = np.outer(10.0 ** np.arange(-9, 10), (1, 2, 5) if high - low < 6 else (1,)).ravel()
    ax.set_yticks(np.log(factors), [short(factor) for factor in factors])
    ax.set_ylim(low, high)
    draw.zero_line(ax)


def plot_f_walks(fit: Fit, species: str) -> Figure:
    table = of_block(fit, "log_f")
    choose(species, fit.model.stocks.names, table.species, "walk of F")
    walks = dict(list(table[table.species == species].groupby("age")))
    lasts = [*(table.age[table.species == species].unique()[1:] - 1), fit.model.stocks.max_age.loc[species].item()]
    summary = fit.summary.sel(species=species)
    figure, axes = panels(
        f"{species}: the walks of F",
        [f"Age {span(str(first), str(last))}" for first, last in zip(walks, lasts, strict=True)],
        columns=3 if len(walks) in (3, 5, 6, 9) else 4,
        height=1.3,
        legend=draw.estimate_keys(table.se.to_xarray()) | cross_key(summary, "f_unsupported"),
    )
    for ax, walk in zip(axes, walks.values(), strict=True):
        lower, upper = _limits(walk)
        band(ax, walk.year, np.exp(lower), np.exp(upper))
        trace(ax, walk.year, np.exp(walk.value), color=BLUE, linewidth=1.4)
        cross(ax, walk.year, np.exp(walk.value), summary.f_unsupported.sel(year=walk.year.to_numpy()))
        draw.keep_in_view(ax)
    return figure


def plot_catch_scaling(fit: Fit, species: str) -> Figure:
    table = of_block(fit, "catch_scaling")
    choose(species, fit.model.stocks.names, table.species, "catch scaling")
    groups = dict(list(table[table.species == species].groupby("age")))
    titles = ["All ages" if age == -1 else f"From age {age!s}" for age in groups]
    figure, axes = panels(f"{species}: true over reported catch, with 95% intervals", titles, height=1.4)
    for ax, factors in zip(axes, groups.values(), strict=True):
        spread = np.exp((Z95 * factors.se / factors.value).clip(upper=20))
        ax.vlines(factors.year, factors.value / spread, factors.value * spread, color=BLUE, alpha=0.4, linewidth=2)
        trace(ax, factors.year, factors.value, color=BLUE, **DOT | {"markersize": 4.5})
        draw.zero_line(ax, 1.0)
        draw.keep_in_view(ax)
    return figure
