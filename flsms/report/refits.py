"""Plots of the diagnostics that refit the model. The first run of each result is the one to compare with."""

import logging
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flsms.diagnostics.runs import at_optimum
from flsms.diagnostics.support import unsupported
from flsms.report import drawing as draw
from flsms.report.drawing import (
    DIAMOND,
    DOT,
    QUANTITIES,
    Names,
    NothingToPlot,
    choose,
    headed,
    labels_where,
    titled,
    trace,
)
from flsms.report.marks import cross, cross_key
from flsms.report.residuals import age_strips
from flsms.report.style import (
    BLUE,
    GREY,
    INK,
    PALE,
    RED,
    Style,
    area_key,
    band,
    finite,
    line_key,
    line_style,
    number_axis,
    ordered_style,
    panels,
    plain,
)
from flsms.report.survey_names import age_names

_log = logging.getLogger("flsms")
_BASE: Style = {"color": INK, "linewidth": 1.5, "zorder": 3}
_FAINT: Style = {"color": "#AAAAAA", "linewidth": 0.7, "zorder": 1}


class Series(NamedTuple):
    """One quantity of one species, by [run, year]."""

    species: str
    name: str
    title: str
    values: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    unsupported: np.ndarray
    age: int | None = None


def _series(table: xr.Dataset, name: str, title: str, factor: float = 1.0, age: int | None = None) -> Series:
    values, lower, upper = (factor * finite(table[name + end]) for end in ("", "_lower", "_upper"))
    title = table[name].attrs.get("title", title)
    return Series(table.species.item(), name, title, values, lower, upper, unsupported(table, name).values, age)


def yearly_series(runs: xr.Dataset, species: str) -> list[Series]:
    """SSB, F, recruits and, for a prey, M2 at the age where it is highest."""
    stock_runs = runs.sel(species=species)
    found = [_series(stock_runs, name, *about) for name, about in QUANTITIES.items()]
    age = draw.most_eaten_age(stock_runs.m2)
    return found if age is None else [*found, _series(stock_runs.sel(age=age), "m2", f"M2 at age {age}", age=age)]


def _m2_series(runs: xr.Dataset, species: str) -> list[Series]:
    """M2 at every age that is eaten in any run, however little."""
    stock_runs = runs.sel(species=species)
    ages = labels_where(stock_runs.m2 > 0, "age")
    return [_series(stock_runs.sel(age=age), "m2", f"age {age}", age=age) for age in ages]


def _overlay(
    runs: xr.Dataset,
    names: list[str],
    heading: str,
    styles: list[Style],
    labels: list[str],
    *,
    last_years: int | None = None,
    series_of: Callable[[xr.Dataset, str], list[Series]] = yearly_series,
) -> Figure:
    """A line for each run, over the interval of the first."""
    series = [panel for name in names for panel in series_of(runs, name)]
    legend: dict[str, Artist] = {}
    for label, style, converged in zip(labels, styles, runs.converged.values, strict=True):
        flagged = not converged and style is not _FAINT
        legend.setdefault(label + " (not converged)" * flagged, line_key(**style))
    if np.isfinite(series[0].lower[0]).any():
        legend["95% interval"] = area_key(facecolor=GREY, alpha=0.2)
    if any(panel.unsupported.any() for panel in series):
        legend |= cross_key(runs.sel(species=names))
    titles = [titled(panel.title + _rho(runs, panel), panel.species, names) for panel in series]
    columns = {4: 2, 3: 3}.get(len(series), 4)
    figure, axes = panels(headed(heading, names), titles, columns=columns, legend=legend)
    shown = slice(-(last_years or runs.year.size), None)
    years = runs.year.values[shown]
    for ax, panel in zip(axes, series, strict=True):
        band(ax, years, panel.lower[0, shown], panel.upper[0, shown], GREY, 0.2)
        for values, style in zip(panel.values[:, shown], styles, strict=True):
            ends = {"markevery": np.flatnonzero(np.isfinite(values))[-1:].tolist()} if "marker" in style else {}
            trace(ax, years, values, **style, **ends)
        for values, marked in zip(panel.values[:, shown], panel.unsupported[:, shown], strict=True):
            cross(ax, years, values, marked)
        draw.keep_in_view(ax)
    return figure


def _rho(runs: xr.Dataset, series: Series) -> str:
    if "mohn_rho" not in runs:
        return ""
    table = runs.mohn_rho.sel(quantity=series.name) if series.age is None else runs.mohn_rho_m2.sel(age=series.age)
    rho = table.sel(species=series.species).item()
    doubted = "unsupported_peels" in runs and runs.unsupported_peels.loc[series.species, series.name]
    return f", rho {rho:+.2f}{' (with the crosses)' * bool(doubted)}" if np.isfinite(rho) else ""


def plot_retro(runs: xr.Dataset, species: Names) -> Figure:
    peels = runs.peel.size - 1
    styles = [
        _BASE,
        *(ordered_style(peel + 1, peels + 1) | DOT | {"linestyle": "-", "markersize": 4.5} for peel in range(peels)),
    ]
    labels = [f"to {year}" for year in runs.last_year.values]
    names = choose(species, runs.species.values)
    return _overlay(runs, names, "retrospective, with Mohn's rho", styles, labels, last_years=peels + 15)


def plot_leaveout(runs: xr.Dataset, species: Names) -> Figure:
    names = choose(species, runs.species.values)
    styles = [_BASE]
    labels = ["all surveys"]
    survey_count = 0
    for fleet, surveyed in zip(runs.run.values[1:], runs.fleet_species.values[1:], strict=True):
        styles.append(line_style(survey_count) if surveyed in names else _FAINT)
        labels.append(f"without {fleet}" if surveyed in names else "without a survey of another stock")
        survey_count += surveyed in names
    return _overlay(runs, names, "one survey left out", styles, labels)


def _run_styles(runs: xr.Dataset) -> list[Style]:
    return [_BASE | {"zorder": 2}, *(line_style(place + 1) for place in range(runs.run.size - 1))]


def plot_m2_compared(runs: xr.Dataset, species: Names) -> Figure:
    names = choose(species, runs.species.values, labels_where(runs.m2 > 0, "species"), "predation mortality")
    heading = "M2 per year at each age, runs compared"
    return _overlay(runs, names, heading, _run_styles(runs), list(runs.run.values), series_of=_m2_series)


def plot_compare(runs: xr.Dataset, species: Names) -> Figure:
    styles = _run_styles(runs)
    if (runs.fbar.isnull() & runs.mean_f.notnull()).any():
        # The original program reports only its own kind of mean F.
        runs = runs.assign({"fbar" + end: runs["mean_f" + end] for end in ("", "_lower", "_upper")})
        runs.fbar.attrs = {"title": "mean F, weighted by deaths"}
    return _overlay(runs, choose(species, runs.species.values), "runs compared", styles, list(runs.run.values))


def plot_selftest(runs: xr.Dataset, species: Names) -> Figure:
    """The spread of the refits rather than each one, as there may be hundreds."""
    names = choose(species, runs.species.values)
    heading = "self-test"
    if "ssb_true" in runs:
        heading += ", each refit's error relative to its own truth, applied to the fit"
        own = (*QUANTITIES, "m2")
        ratios = {name: runs[name] / runs[f"{name}_true"].where(runs[f"{name}_true"] > 0) for name in own}
        runs = runs.assign({name: ratio * runs[name].isel(run=0, drop=True) for name, ratio in ratios.items()})
    series = [panel for name in names for panel in yearly_series(runs, name)]
    legend = {
        "truth": line_key(**_BASE),
        "median of the refits": line_key(**line_style(1)),
        "95% of the refits": area_key(facecolor=RED, alpha=0.2),
    } | cross_key(runs.sel(species=names, run="truth"))
    figure, axes = panels(headed(heading, names), [titled(s.title, s.species, names) for s in series], legend=legend)
    for ax, panel in zip(axes, series, strict=True):
        trace(ax, runs.year.values, panel.values[0], **_BASE)
        cross(ax, runs.year, panel.values[0], panel.unsupported[0])
        refits = panel.values[1:][at_optimum(runs).values[1:]]
        if len(refits):
            lower, median, upper = np.quantile(refits, [0.025, 0.5, 0.975], axis=0)
            band(ax, runs.year.values, lower, upper, RED, 0.2)
            trace(ax, runs.year.values, median, zorder=4, **line_style(1))
        draw.keep_in_view(ax)
    return figure


def plot_sensitivity(runs: xr.Dataset, species: Names) -> Figure:
    """Changes rather than time series, which would hide each other."""
    names = choose(species, runs.species.values)
    series = [panel for name in names for panel in yearly_series(runs, name)]
    variants = runs[["converged"]].isel(run=slice(1, None))
    if not variants.run.size:
        raise NothingToPlot("there is no run but the base")
    labels = [plain(run, 34) + " *" * (not ok) for run, ok in variants.converged.to_series().items()]
    heading = "sensitivity, as change from the base run (%)" + "; * not converged" * (not variants.converged.all())
    whose = " that data support" * any(panel.unsupported[0].any() for panel in series)
    mean_key = area_key(facecolor=BLUE, alpha=0.6)
    figure, axes = panels(
        headed(heading, names),
        [titled(panel.title.partition(" (")[0], panel.species, names) for panel in series],
        legend={f"mean of all years{whose}": mean_key, f"last year{whose}": line_key(color=INK, **DIAMOND)},
        height=0.16 * len(labels) + 0.2,
        indent=max(0.063 * max(map(len, labels)) - 0.3, 0),
    )
    for ax, panel in zip(axes, series, strict=True):
        named = labels if ax.get_position().x0 == axes[0].get_position().x0 else []
        ax.set_yticks(range(len(named)), named)
        _draw_changes(ax, panel.values[:, ~panel.unsupported[0]], variants.input.values)
    return figure


def _draw_changes(ax: Axes, values: np.ndarray, inputs: np.ndarray) -> None:
    rows = np.arange(inputs.size)
    known = values[0] > 0
    change = finite(100 * (values[1:, known] / values[0, known] - 1))
    if known.any():
        ax.hlines(rows, 0, change.mean(1), color=BLUE, alpha=0.6, linewidth=7)
        trace(ax, change[:, -1], rows, color=INK, **DIAMOND)
    reach = 1.1 * np.nanmax(np.abs(finite(ax.dataLim.intervalx)), initial=1)
    ax.hlines(rows[1:][inputs[1:] != inputs[:-1]] - 0.5, -reach, reach, PALE, linewidth=0.6)
    ax.axvline(0, color=INK, linewidth=0.6)
    ax.set(xlim=(-reach, reach), ylim=(rows.size - 0.4, -0.6))
    number_axis(ax)
    ax.yaxis.grid(False)
    ax.xaxis.grid(True)


def plot_jitter(runs: xr.Dataset, species: Names) -> Figure:
    if species is not None:
        choose(species, runs.species.values)
        _log.warning("species has no effect on the plot of a jitter, which is of the whole system")
    marks = {
        "converged": DOT | {"color": BLUE, "markersize": 6},
        "not converged": DOT | {"color": RED, "marker": "X", "markersize": 7},
    }
    converged = runs.converged.values[1:]
    number = np.arange(1, runs.run.size)
    figure, axes = panels(
        f"Jitter: refits from other start values; {converged.sum()} of {converged.size} converged",
        ["Objective, less that of the base run", "Largest change of any SSB (%)"],
        legend={label: line_key(**style) for label, style in marks.items()},
        xlabel="Run",
        height=1.4,
    )
    for ax, values in zip(axes, (runs.objective_change.values[1:], 100 * runs.ssb_change.values[1:]), strict=True):
        for chosen, style in zip((converged, ~converged), marks.values(), strict=True):
            trace(ax, number[chosen], values[chosen], **style)
        # Rounding error must not fill the panel.
        reach = 1.15 * np.nanmax(np.abs(finite(values)), initial=0.01)
        ax.set(xlim=(0.5, number.size + 0.6), ylim=(-reach if ax is axes[0] else -0.1 * reach, reach))
        draw.zero_line(ax)
    return figure


def plot_hindcast(runs: xr.Dataset, species: Names) -> Figure:
    surveyed = dict(zip(runs.fleet.values, runs.fleet_species.values, strict=True))
    fleets = labels_where(runs.predicted.notnull() & (runs.observed > 0), "fleet")
    names = choose(species, runs.species.values, (surveyed[fleet] for fleet in fleets), "hindcast")
    recent = runs[["observed", "fitted", "predicted", "mase"]].isel(survey_year=slice(-runs.peel.size - 10, None))
    tables = [recent.sel(fleet=fleet) for fleet in fleets if surveyed[fleet] in names]
    legend = {
        "observed": line_key(color=INK, **DOT),
        "fitted to all years": line_key(color=BLUE),
        "predicted without the surveys from that year on": line_key(color=RED, **DIAMOND),
    }
    figure, axes = panels(
        headed("hindcast of the log survey indices", names),
        [f"{table.fleet.item()}, MASE {table.mase.item():.2f}".removesuffix(", MASE nan") for table in tables],
        columns=3,
        height=max(0.3 * max(len(labels_where(table.observed > 0, "age")) for table in tables), 1.3),
        legend=legend,
    )
    for ax, table in zip(axes, tables, strict=True):
        named = partial(age_names, total=bool(table.get("total", False)), plus_age=float(table.get("plus_age", np.nan)))
        age_strips(ax, table.observed, {"fitted": table.fitted, "predicted": table.predicted}, named)
    return figure
