"""Plots of the assessed stocks."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flsms.diagnostics.handover import Smoothing, mortality_table
from flsms.diagnostics.smoothing import WINDOW
from flsms.diagnostics.support import flagged, unsupported
from flsms.objects import Fit
from flsms.objects.components import RELATIONS
from flsms.objects.control import StockControl
from flsms.report import drawing as draw
from flsms.report.drawing import DOT, QUANTITIES, Names, choose, headed, labels_where, titled, trace
from flsms.report.marks import cross, cross_key
from flsms.report.style import (
    BLUE,
    INK,
    RED,
    Style,
    area_key,
    band,
    finite,
    from_zero,
    line_key,
    line_style,
    number_axis,
    panels,
    whole_numbers,
)
from flsms.report.tables import annual_rates, fbar_ages, span

_LIMIT: Style = {"color": INK, "linewidth": 0.9, "linestyle": (0, (5, 2))}
_PRECAUTION: Style = {"color": INK, "linewidth": 0.9, "linestyle": (0, (1, 1.5))}
_EATEN: Style = {"color": RED, "linewidth": 1.2, "linestyle": (0, (3, 1))}
_SMOOTHED = {
    "spline": " (dots), and its smoothing spline (lines)",
    "running-mean": f" (dots), and its {WINDOW}-year running mean (lines)",
    "none": "",
}
_REFERENCES = {
    "blim": ("ssb", _LIMIT),
    "bpa": ("ssb", _PRECAUTION),
    "flim": ("fbar", _LIMIT),
    "fpa": ("fbar", _PRECAUTION),
}


def plot_summary(fit: Fit, species: Names = None) -> Figure:
    """Plot SSB, mean F, recruitment and catch over the years, with their 95% intervals.

    Parameters
    ----------
    fit : Fit
        The fit to plot.
    species : str or list of str, optional
        The stocks to show. By default these are all that the plot applies to.

    Returns
    -------
    matplotlib.figure.Figure
        Four panels for each stock: SSB (t), ``fbar``, recruits (individuals) and catch (t). They show the stock's
        reference points, and beside the fitted catch the observed one and the biomass eaten. A red cross marks an
        estimate that no data support, or a part year.

    See Also
    --------
    write_report : Write all plots and tables as one page.

    Examples
    --------
    >>> import flsms
    >>> from flsms.report import plot_summary
    >>> figure = plot_summary(flsms.demo_truth(), "Herring")
    >>> len(figure.axes)
    4
    >>> figure.savefig("herring.png")
    """
    names = choose(species, fit.model.stocks.names)
    summary = fit.summary.sel(species=names)
    inputs = fit.model.stocks.data.sel(species=names)
    points = [name for name in _REFERENCES if name in inputs and (inputs[name] > 0).any()]
    legend = draw.estimate_keys(summary.ssb_lower) | {"observed catch": line_key(color=INK, **DOT)}
    legend |= {"eaten by predators": line_key(**_EATEN)} if (summary.eaten > 0).any() else {}
    for pair, style in ((("blim", "flim"), _LIMIT), (("bpa", "fpa"), _PRECAUTION)):
        label = ", ".join(name.capitalize() for name in pair if name in points)
        legend |= {label: line_key(**style)} if label else {}
    legend |= cross_key(summary)
    titles = [
        titled(title, name, names)
        for name in names
        for title in ("SSB (t)", f"mean F ({fbar_ages(fit, name)})", "recruits (number)", "catch (t)")
    ]
    layout: Style = {"columns": 2, "height": 1.7} if len(names) == 1 else {"height": 1.3}
    figure, axes = panels(headed("stock summary", names), titles, legend=legend, **layout)
    for row, name in enumerate(names):
        levels = {point: inputs[point].values[row] for point in points}
        _draw_summary(axes[4 * row : 4 * row + 4], summary.sel(species=name), levels)
    return figure


def _draw_summary(axes: list[Axes], summary: xr.Dataset, levels: dict[str, float]) -> None:
    panel = dict(zip([*QUANTITIES, "catch"], axes, strict=True))
    for name, ax in panel.items():
        factor = QUANTITIES.get(name, ("", 1.0))[1]
        draw.estimate(ax, summary, name, factor)
        cross(ax, summary.year, factor * summary[name], unsupported(summary, name))
    reported = (summary.observed_catch > 0) | ~flagged(summary, "f_unsupported")
    trace(panel["catch"], summary.year, summary.observed_catch.where(reported), color=INK, **DOT)
    if (summary.eaten > 0).any():
        trace(panel["catch"], summary.year, summary.eaten.where(~flagged(summary, "part_year")), **_EATEN)
    for point, level in levels.items():
        if level > 0:
            quantity, style = _REFERENCES[point]
            panel[quantity].plot(summary.year.values[[0, -1]], [level, level], **style)
    for ax in axes:
        draw.keep_in_view(ax)


def plot_natural_mortality(fit: Fit, species: Names = None, *, smoothing: Smoothing = "spline") -> Figure:
    """Plot annual natural mortality at age as the model used it, predation included.

    Parameters
    ----------
    fit : Fit
        The fit to plot.
    species : str or list of str, optional
        The stocks to show. By default these are all that the plot applies to.
    smoothing : {"spline", "running-mean", "none"}, default "spline"
        How each age is smoothed over the years, as in `flsms.natural_mortality`.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each stock, with M per year as dots and the smoothed M as a line for each age.

    See Also
    --------
    plot_m2 : Plot the part that is predation.
    """
    names = choose(species, fit.model.stocks.names)
    table = mortality_table(fit, names, smoothing)
    styles = draw.age_styles(labels_where(table.m.notnull(), "age"))
    heading = headed(f"natural mortality per year{_SMOOTHED[table.smoothing]}", names)
    titles = [titled("", name, names) for name in names]
    figure, axes = panels(heading, titles, columns=3, height=2.2, legend=draw.age_keys(styles))
    for ax, name in zip(axes, names, strict=True):
        draw.by_age(ax, table.m.sel(species=name), styles, **DOT)
        draw.by_age(ax, table.m_smoothed.sel(species=name), styles)
        from_zero(ax)
    return figure


def plot_stock_recruit(fit: Fit, species: Names = None) -> Figure:
    """Plot recruits against the SSB that spawned them, with the fitted relation.

    Parameters
    ----------
    fit : Fit
        The fit to plot.
    species : str or list of str, optional
        The stocks to show. By default these are all that the plot applies to.

    Returns
    -------
    matplotlib.figure.Figure
        Two panels for each stock. The first has the year classes that are fitted (individuals against tonnes), the
        median of the relation, and the band that should hold 95% of them. The second has the log residuals by year
        of spawning.

    Raises
    ------
    InputError
        If none of the stocks has a fitted relation.

    See Also
    --------
    plot_summary
    """
    table = fit.stock_recruit
    names = choose(species, table.species.values, labels_where(table.residual.notnull(), "species"), "recruitment")
    legend = {
        "year class": line_key(color=INK, **DOT),
        "median of the relation": line_key(color=BLUE),
        "95% of year classes": area_key(facecolor=BLUE, alpha=0.15),
    }
    if all(RELATIONS[fit.model.control.stocks[name].recruitment].walks for name in names):
        legend = {"year class": legend["year class"]}
    unseen = {name: _unseen_year_classes(fit, name) for name in names}
    if any(marked.any() for marked in unseen.values()):
        legend |= cross_key(fit.summary, "recruits_unsupported")
    titles = []
    for name in names:
        relation = fit.model.control.stocks[name].recruitment.replace("_", " ")
        titles += [titled(f"recruits against SSB (t): {relation}", name, names), titled("log residuals", name, names)]
    figure, axes = panels(headed("stock and recruitment", names), titles, columns=2, height=1.9, legend=legend)
    for name, relation_ax, residual_ax in zip(names, axes[::2], axes[1::2], strict=True):
        year_classes = table.sel(species=name)
        _draw_relation(relation_ax, year_classes, fit.model.control.stocks[name])
        cross(relation_ax, year_classes.ssb, 1000 * year_classes.observed, unseen[name])
        cross(residual_ax, year_classes.year, year_classes.residual, unseen[name])
        residual_ax.vlines(year_classes.year.values, 0, finite(year_classes.residual), color=BLUE, linewidth=3)
        draw.zero_line(residual_ax)
    return figure


def _unseen_year_classes(fit: Fit, name: str) -> xr.DataArray:
    """By year of spawning, among those that the relation is fitted to."""
    lag = fit.model.stocks.min_age.sel(species=name).item()
    unseen = unsupported(fit.summary.sel(species=name), "recruits").shift(year=-lag, fill_value=False)
    return unseen & fit.stock_recruit.residual.sel(species=name).notnull()


def _draw_relation(ax: Axes, table: xr.Dataset, options: StockControl) -> None:
    used = table.isel(year=np.isfinite(finite(table.residual))).sortby("ssb")
    ssb = finite(used.ssb)
    median = 1000 * used.fitted.values
    spread = np.exp(1.96 * used.sd.values.clip(max=20))
    # A mean that changes has a line for each level. A walk is no function of SSB, and has none.
    level = np.unique(np.log(median).round(6), return_inverse=True)[1] * bool(options.recruitment_years)
    for on in () if RELATIONS[options.recruitment].walks else np.unique(level)[:, None] == level:
        band(ax, ssb[on], (median / spread)[on], (median * spread)[on], alpha=0.15)
        trace(ax, ssb[on], median[on], color=BLUE, linewidth=1.4)
    trace(ax, ssb, 1000 * used.observed.values, color=INK, **DOT)
    ax.set_xlim(left=0)
    number_axis(ax)
    draw.keep_in_view(ax)


def plot_exploitation(fit: Fit, species: Names = None) -> Figure:
    """Plot the exploitation pattern, and fishing mortality at age over the years.

    Parameters
    ----------
    fit : Fit
        The fit to plot.
    species : str or list of str, optional
        The stocks to show. By default these are all that the plot applies to.

    Returns
    -------
    matplotlib.figure.Figure
        Two panels for each stock: F at age relative to mean F in each period of constant selection, or in each
        quarter of the years if F is a random walk; and annual F at age. Neighbouring ages with the same F share a line.

    Raises
    ------
    InputError
        If none of the stocks is fished.

    See Also
    --------
    plot_catch_residuals
    """
    harvest = annual_rates(fit).harvest
    names = choose(species, harvest.species.values, labels_where(harvest > 0, "species"), "fishing")
    groups = _alike(harvest.sel(species=names))
    styles = draw.age_styles(groups)
    legend = {f"age {span(age, groups[age])}": line_key(**style) for age, style in styles.items()}
    legend |= cross_key(fit.summary.sel(species=names), "f_unsupported")
    titles = [titled(title, name, names) for name in names for title in ("F at age over mean F", "F per year")]
    figure, axes = panels(headed("exploitation pattern", names), titles, columns=2, height=1.9, legend=legend)
    for name, pattern_ax, history_ax in zip(names, axes[::2], axes[1::2], strict=True):
        f_at_age = harvest.sel(species=name)
        summary = fit.summary.sel(species=name)
        counted = ~unsupported(summary, "fbar").values
        starts = _pattern_starts(fit, name)
        _draw_pattern(pattern_ax, f_at_age.isel(year=counted), summary.fbar[counted], starts)
        draw.by_age(history_ax, f_at_age, styles)
        cross(history_ax, f_at_age.year, f_at_age.max("age"), flagged(summary, "f_unsupported"))
        from_zero(history_ax)
    return figure


def _pattern_starts(fit: Fit, name: str) -> tuple[int, ...]:
    """A walk of F has a pattern in each year, so it is shown as the means of four equal periods."""
    options = fit.model.control.stocks[name]
    if options.year_effect != "random_walk":
        return options.selection_years or ()
    return tuple(int(part[0]) for part in np.array_split(fit.model.years, 4)[1:] if part.size)


def _alike(harvest: xr.DataArray) -> dict[int, int]:
    """The first and last of each run of fished ages with the same F, whose lines would hide each other."""
    groups: dict[int, int] = {}
    for age in labels_where(harvest > 0, "age"):
        same = groups and np.allclose(harvest.sel(age=age), harvest.sel(age=max(groups)), rtol=1e-6, equal_nan=True)
        groups[max(groups) if same else age] = age
    return groups


def _draw_pattern(ax: Axes, harvest: xr.DataArray, fbar: xr.DataArray, starts: tuple[int, ...]) -> None:
    years = harvest.year.values
    ages = harvest.age.values
    period = np.searchsorted(starts, years, side="right")
    for place, number in enumerate(np.unique(period)):
        inside = period == number
        level = fbar.values[inside].sum()
        pattern = harvest.values[:, inside].sum(1) / (level if level > 0 else np.nan)
        label = span(*years[inside][[0, -1]])
        trace(ax, ages, pattern, label=label, marker="osD^v"[place % 5], markersize=3.5, **line_style(place))
    ax.xaxis.set_major_locator(whole_numbers(12))
    ax.xaxis.set_major_formatter("age {x:g}" if harvest.notnull().any("year").sum() < 8 else "{x:g}")
    ax.legend(loc="best", frameon=False, fontsize=8, labelcolor=INK, labelspacing=0.2)
    from_zero(ax)
