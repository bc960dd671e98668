"""Plots of observations against their fitted values."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

import flsms.diagnostics
from flsms.diagnostics.standardised_residuals import needs_one_step
from flsms.objects import Fit
from flsms.report import drawing as draw
from flsms.report.drawing import DIAMOND, DOT, Names, NothingToPlot, choose, headed, labels_where, titled, trace
from flsms.report.style import BLUE, GREY, INK, RED, Style, finite, line_key, number_axis, panels
from flsms.report.survey_names import age_names_of, survey_title

_MEAN: Style = DIAMOND | {"color": RED}
_KINDS = {"one_step": "one-step", "process": "process"}


def _bubble_plot(heading: str, tables: dict[str, xr.DataArray]) -> Figure:
    ages = max(np.ptp(labels_where(table.notnull(), "age")) + 1 for table in tables.values())
    height = float(np.clip(0.14 * ages + 0.25, 0.7, 2.2))
    figure, axes = panels(heading, list(tables), columns=2, height=height, legend=draw.bubble_keys(), ylabel="Age")
    years = [year for table in tables.values() for year in labels_where(table.notnull(), "year")]
    for ax, table in zip(axes, tables.values(), strict=True):
        draw.bubbles(ax, table.year.values, table.age.values[:, None], table.transpose("age", "year").values)
        ax.set_xlim(min(years) - 1, max(years) + 1)
    return figure


def plot_catch_residuals(fit: Fit, species: Names = None) -> Figure:
    """Plot the standardised residuals of the catches as bubbles, by age and year.

    A bubble's area is ln(observed / fitted) over its standard deviation, up to 6. It is filled where the
    observation is above the fit. With random effects or correlated errors, the residuals are one step ahead.

    Parameters
    ----------
    fit : Fit
        The fit to plot.
    species : str or list of str, optional
        The stocks to show. By default these are all that the plot applies to.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each stock and season, or one for the whole year where catches are annual.

    Raises
    ------
    InputError
        If none of the stocks has fitted catches.

    See Also
    --------
    flsms.residuals : The residuals as numbers.
    """
    return draw_catch_residuals(fit, None, species)


def _standardised(fit: Fit, residuals: xr.DataTree | None, group: str) -> tuple[xr.DataArray, str]:
    """The residuals of catches or surveys, and their name. They are taken from `residuals`, if that is at hand."""
    if not (needs_one_step(fit) and np.isfinite(fit.objective)):
        table = getattr(fit, group)
        return table.residual / table.sd, "standardised"
    residuals = flsms.diagnostics.residuals(fit) if residuals is None else residuals
    return residuals[group].to_dataset().standardised, "one-step"


def draw_catch_residuals(fit: Fit, residuals: xr.DataTree | None, species: Names) -> Figure:
    residual, kind = _standardised(fit, residuals, "catches")
    names = choose(species, residual.species.values, labels_where(residual.notnull(), "species"), "fitted catch")
    tables = {}
    for name in names:
        stock_residual = residual.sel(species=name)
        annual = fit.model.control.stocks[name].annual_catches or stock_residual.season.size == 1
        for season in labels_where(stock_residual.notnull(), "season"):
            tables[titled("whole year" if annual else f"season {season}", name, names)] = stock_residual.sel(
                season=season
            )
    return _bubble_plot(headed(f"{kind} catch residuals", names), tables)


def _fleets(fit: Fit, species: Names, residual: xr.DataArray) -> tuple[list[str], list[str]]:
    surveyed = dict(zip(fit.surveys.fleet.values, fit.surveys.species.values, strict=True))
    fleets = labels_where(residual.notnull(), "fleet")
    names = choose(species, fit.model.stocks.names, (surveyed[fleet] for fleet in fleets), "survey")
    return names, [fleet for fleet in fleets if surveyed[fleet] in names]


def plot_survey_residuals(fit: Fit, species: Names = None) -> Figure:
    """Plot the standardised residuals of the surveys as bubbles, by age and year.

    A bubble's area is ln(observed / fitted) over its standard deviation, up to 6. It is filled where the
    observation is above the fit. With random effects or correlated errors, the residuals are one step ahead.

    Parameters
    ----------
    fit : Fit
        The fit to plot.
    species : str or list of str, optional
        The stocks to show. By default these are all that the plot applies to.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each survey of these stocks.

    Raises
    ------
    InputError
        If none of the stocks has a fitted survey.

    See Also
    --------
    plot_survey_fit : The indices themselves.
    flsms.residuals : The residuals as numbers.
    """
    return draw_survey_residuals(fit, None, species)


def draw_survey_residuals(fit: Fit, residuals: xr.DataTree | None, species: Names) -> Figure:
    residual, kind = _standardised(fit, residuals, "surveys")
    names, fleets = _fleets(fit, species, residual)
    indices = [fit.model.indices[fleet] for fleet in fleets]
    tables = {survey_title(index): residual.sel(fleet=index.name) for index in indices}
    figure = _bubble_plot(headed(f"{kind} survey residuals", names), tables)
    for ax, index, table in zip(figure.axes, indices, tables.values(), strict=True):
        if index.plus_group or not index.by_age:
            ages = labels_where(table.notnull(), "age")
            ax.set_yticks(ages, age_names_of(index, ages, ""))
    return figure


def plot_survey_fit(fit: Fit, species: Names = None) -> Figure:
    """Plot the observed and fitted survey indices over the years.

    Parameters
    ----------
    fit : Fit
        The fit to plot.
    species : str or list of str, optional
        The stocks to show. By default these are all that the plot applies to.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each survey of these stocks. Each age has a strip that is centred on its own mean, and the
        strips of a survey share one logarithmic scale.

    Raises
    ------
    InputError
        If none of the stocks has a fitted survey.

    See Also
    --------
    plot_survey_residuals
    """
    names, fleets = _fleets(fit, species, fit.surveys.residual / fit.surveys.sd)
    tables = [fit.surveys[["observed", "fitted"]].sel(fleet=fleet) for fleet in fleets]
    most = max(len(labels_where(table.observed.notnull(), "age")) for table in tables)
    figure, axes = panels(
        headed("log survey indices at age", names),
        [survey_title(fit.model.indices[fleet]) for fleet in fleets],
        columns=3,
        height=max(0.3 * most, 1.3),
        legend={"observed": line_key(color=INK, **DOT), "fitted": line_key(color=BLUE)},
    )
    for ax, fleet, table in zip(axes, fleets, tables, strict=True):
        age_strips(ax, table.observed, {"fitted": table.fitted}, partial(age_names_of, fit.model.indices[fleet]))
    return figure


def age_strips(
    ax: Axes, observed: xr.DataArray, others: dict[str, xr.DataArray], named: Callable[[list[int]], list[str]]
) -> None:
    """Log series by (age, year), each age centred on its own level. `others` are "fitted" and "predicted"."""
    ages = labels_where(observed > 0, "age")
    years = observed[observed.dims[-1]].values
    series = {"observed": observed, **others}
    logs = {name: finite(np.log(values.where(values > 0).sel(age=ages))) for name, values in series.items()}
    centre = np.nanmean(logs["observed"], axis=1, keepdims=True)
    # One outlier must not flatten all the strips.
    spread = 2 * np.nanquantile(np.abs(logs["observed"] - centre), 0.98) or 1.0
    styles = {
        "observed": DOT | {"color": INK, "markersize": 2.4, "zorder": 3},
        "fitted": {"color": BLUE, "linewidth": 1.1},
        "predicted": DIAMOND | {"color": RED},
    }
    for name, values in logs.items():
        # One broken line for all ages is quicker to draw than a line for each.
        rows = np.pad(np.array(ages)[:, None] + (values - centre) / spread, ((0, 0), (0, 1)), constant_values=np.nan)
        trace(ax, np.tile(np.append(years, np.nan), len(ages)), rows.ravel(), **styles[name])
    ax.set_yticks(ages, named(ages))
    ax.set_ylim(min(ages[0] - 0.6, ax.dataLim.y0 - 0.1), max(ages[-1] + 0.6, ax.dataLim.y1 + 0.1))


def _against_normal(ax: Axes, residuals: np.ndarray) -> None:
    expected = ndtri((np.arange(residuals.size) + 0.5) / residuals.size)
    ax.plot(expected[[0, -1]], expected[[0, -1]], color=GREY, linewidth=0.9)
    trace(ax, expected, np.sort(residuals), color=BLUE, **DOT)
    number_axis(ax)


def _known(values: xr.DataArray) -> np.ndarray:
    return values.values[np.isfinite(finite(values))]


def _moments(residuals: np.ndarray) -> str:
    return f"mean {residuals.mean():z.2f}, sd {residuals.std():.2f}"


def plot_standardised(residuals: xr.DataTree, species: Names) -> Figure:
    """Each kind of standardised residual against the quantiles of a normal distribution."""
    tables = {str(kind): node.to_dataset().standardised for kind, node in residuals.children.items()}
    owners = {kind: table["predator" if "predator" in table.coords else "species"] for kind, table in tables.items()}
    names = choose(species, dict.fromkeys(name for owner in owners.values() for name in owner.values))
    found = {kind: _known(table.where(owners[kind].isin(names))) for kind, table in tables.items()}
    found = {kind: values for kind, values in found.items() if values.size}
    if not found:
        raise NothingToPlot("there are no residuals")
    titles = [f"{kind.capitalize()}: {_moments(values)}" for kind, values in found.items()]
    name = _KINDS.get(residuals.attrs.get("kind", residuals.attrs.get("diagnostic", "")), "standardised")
    figure, axes = panels(headed(f"{name} residuals against normal quantiles", names), titles)
    for ax, values in zip(axes, found.values(), strict=True):
        _against_normal(ax, values)
    return figure


def plot_stomach_residuals(fit: Fit, predator: Names = None) -> Figure:
    """Plot the residuals of the stomachs, which are standard normal if the model is right.

    Under the Dirichlet likelihood they are one-step-ahead quantile residuals.

    Parameters
    ----------
    fit : Fit
        A multispecies fit.
    predator : str or list of str, optional
        The predators whose residuals are shown together, by default all.

    Returns
    -------
    matplotlib.figure.Figure
        Panels of the residuals against normal quantiles and by prey, and also by predator length, by year and by
        season where the samples differ in these.

    Raises
    ------
    InputError
        If none of the predators has fitted stomachs, as in a single-species fit.

    See Also
    --------
    flsms.residuals : The residuals as numbers, and their definition.
    plot_diet : The shares themselves.
    """
    return draw_stomach_residuals(fit, flsms.diagnostics.residuals(fit, "ordinary"), predator)


def draw_stomach_residuals(fit: Fit, residuals: xr.DataTree, predator: Names) -> Figure:
    if "stomachs" not in residuals.children:
        raise NothingToPlot("a single-species fit has no stomach residuals")
    kept = ("predator", "predator_length", "year", "season", "prey", "standardised")
    table = pd.DataFrame({name: residuals["stomachs"][name].values for name in kept})
    table = table[np.isfinite(finite(table.standardised))]
    names = choose(predator, fit.model.control.predators, table.predator, "stomach residual")
    table = table[table.predator.isin(names)]
    heading = f"quantile residuals of the stomachs: n = {len(table)}, {_moments(table.standardised.to_numpy())}"
    legend = {"residual": line_key(color=BLUE, **DOT), "mean": line_key(**_MEAN)}
    covariates = {
        "By predator length (cm)": table.predator_length / 10,
        "By year": table.year,
        "By season": table.season,
    }
    covariates = {title: x for title, x in covariates.items() if x.nunique() > 1}
    titles = ["Against normal quantiles", *covariates, "By prey"]
    columns = 3 if len(titles) > 4 else 4
    figure, (normal, *axes, by_prey) = panels(
        headed(heading, names), titles, columns=columns, legend=legend, height=1.5
    )
    _against_normal(normal, table.standardised.to_numpy())
    for ax, x in zip(axes, covariates.values(), strict=True):
        _against(ax, x, table.standardised)
        if x.name == "predator_length":
            number_axis(ax)
    _by_prey(by_prey, table)
    return figure


def _against(ax: Axes, x: pd.Series, residuals: pd.Series) -> None:
    trace(ax, x, residuals, color=BLUE, alpha=0.3, **DOT)
    groups = x if x.nunique() <= 12 else pd.qcut(x, 10, duplicates="drop")
    trace(ax, x.groupby(groups, observed=True).mean(), residuals.groupby(groups, observed=True).mean(), **_MEAN)
    pad = 0.6 + 0.04 * np.ptp(x)
    ax.set_xlim(np.min(x) - pad, np.max(x) + pad)
    draw.zero_line(ax)


def _by_prey(ax: Axes, table: pd.DataFrame) -> None:
    means = table.standardised.groupby(draw.prey_rows(ax, table.prey, table.standardised)).mean()
    trace(ax, means, means.index, **_MEAN)
    ax.axvline(0, color=INK, linewidth=0.6)
    number_axis(ax)
