"""Plots of predation mortality, and of who eats whom."""

import logging
from collections.abc import Iterable
from typing import Literal

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from flsms.diagnostics.support import flagged
from flsms.objects import OTHER_FOOD, Fit, InputError
from flsms.report import drawing as draw
from flsms.report.drawing import Names, NothingToPlot, choose, headed, labels_where, titled
from flsms.report.style import AREA_COLOURS, FONT, INK, Style, area_key, area_style, finite, from_zero, panels, plain
from flsms.report.tables import annual_rates

_log = logging.getLogger("flsms")
_REST = "all others"
_GREYS = {_REST: "#BBBBBB", OTHER_FOOD: "#E4E4E4"}
_SHAPES = "os^Dv<>P"  # one fewer than the colours, so that species of one colour differ in shape


def predation_of(fit: Fit) -> xr.Dataset:
    """Of the whole years, as every plot of it is by year."""
    if fit.predation is None:
        raise NothingToPlot("a single-species fit has no predation")
    part = flagged(fit.summary, "part_year").any("species").values
    return fit.predation.isel(year=slice(-1)) if part[-1] else fit.predation


def species_places(fit: Fit) -> dict[str, int]:
    """The number of each species' colour, which depends neither on the plot nor on the estimates.

    Prey come first, as they are in most plots, and the first colours have no hatching.
    """
    model = fit.model
    prey = [name for name in model.stocks.names if model.control.stocks[name].prey]
    names = dict.fromkeys([*prey, *model.stocks.names, *(model.predators.names if model.predators else ())])
    return {name: place for place, name in enumerate(names)}


def species_fills(fit: Fit, names: Iterable[str]) -> dict[str, Style]:
    """A fill for each of `names`. A species has the same in all plots."""
    names = set(names)
    fills = {name: area_style(place) for name, place in species_places(fit).items()}
    fills |= {name: area_style(0) | {"facecolor": grey} for name, grey in _GREYS.items()}
    return {name: fill for name, fill in fills.items() if name in names}


def species_marks(fit: Fit, names: Iterable[str]) -> dict[str, Style]:
    """A dot for each of `names`, in the colour of its fill. Its shape does the job of the hatching."""
    names = set(names)
    return {
        name: draw.DOT
        | {"color": area_style(place)["facecolor"], "marker": _SHAPES[place % len(_SHAPES)], "markersize": 3.5}
        for name, place in species_places(fit).items()
        if name in names
    }


def area_keys(fills: dict[str, Style]) -> dict[str, Artist]:
    return {name: area_key(**fill) for name, fill in fills.items()}


def _largest(values: xr.DataArray, dim: str) -> xr.DataArray:
    """The largest layers along `dim`, and the sum of the others."""
    totals = values.sum([other for other in values.dims if other != dim]).to_series()
    names = list(totals[totals > 0].sort_values(ascending=False, kind="stable").index)
    if len(names) <= AREA_COLOURS:
        return values.sel({dim: names})
    kept = names[: AREA_COLOURS - 1]
    rest = names[AREA_COLOURS - 1 :]
    return xr.concat([values.sel({dim: kept}), values.sel({dim: rest}).sum(dim).expand_dims({dim: [_REST]})], dim)


def _prey(fit: Fit, species: Names) -> list[str]:
    predation_of(fit)
    return choose(species, fit.model.stocks.names, labels_where(fit.annual.m2 > 0, "species"), "predation mortality")


def _eaten_ages(fit: Fit, name: str) -> list[int]:
    """The ages whose M2 ever reaches a hundredth of the species' highest."""
    m2 = fit.annual.m2.sel(species=name)
    return labels_where(m2 >= 0.01 * m2.max(), "age")


def plot_m2(fit: Fit, species: Names = None) -> Figure:
    """Plot annual predation mortality, M2, at age.

    Ages whose M2 never reaches 1% of the stock's highest are left out.

    Parameters
    ----------
    fit : Fit
        A multispecies fit.
    species : str or list of str, optional
        The stocks to show. By default these are all that the plot applies to.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each prey, with a line for each age. For one prey there is a panel for each age, with 95%
        intervals.

    Raises
    ------
    InputError
        If none of the stocks is eaten, as in a single-species fit.

    See Also
    --------
    plot_partial_m2, plot_natural_mortality
    """
    names = _prey(fit, species)
    heading = headed("predation mortality, M2, per year", names)
    if len(names) > 1:
        styles = draw.age_styles(age for name in names for age in _eaten_ages(fit, name))
        figure, axes = panels(heading, names, legend=draw.age_keys(styles), height=1.8)
        for ax, name in zip(axes, names, strict=True):
            draw.by_age(ax, annual_rates(fit).m2.sel(species=name, age=_eaten_ages(fit, name)), styles)
            from_zero(ax)
        return figure
    rates = annual_rates(fit).sel(species=names[0])
    ages = _eaten_ages(fit, names[0])
    titles = [f"Age {age}" for age in ages]
    figure, axes = panels(heading, titles, columns=5, height=1.3, legend=draw.estimate_keys(rates.m2_lower))
    for ax, age in zip(axes, ages, strict=True):
        draw.estimate(ax, rates.sel(age=age), "m2")
        draw.keep_in_view(ax)
    return figure


def plot_partial_m2(fit: Fit, species: Names = None, ages: int = 4) -> Figure:
    """Plot annual predation mortality, M2, split by predator.

    Parameters
    ----------
    fit : Fit
        A multispecies fit.
    species : str or list of str, optional
        The stocks to show. By default these are all that the plot applies to.
    ages : int, default 4
        The number of ages to show for each prey, from the youngest that is eaten.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each prey and age, with the predators stacked. If a prey has more than nine, the smallest are
        summed.

    Raises
    ------
    InputError
        If none of the stocks is eaten, as in a single-species fit.

    See Also
    --------
    plot_m2, plot_eaten
    """
    if ages < 1:
        _log.warning("ages=%s would leave nothing to plot, so one age is shown", ages)
    names = _prey(fit, species)
    shown = [(name, age) for name in names for age in _eaten_ages(fit, name)[: max(ages, 1)]]
    partial = {}
    for name in names:
        m2 = predation_of(fit).partial_m2.sel(species=name, age=[age for prey, age in shown if prey == name])
        partial[name] = _largest(m2.sum("season"), "predator")
    fills = species_fills(fit, (predator for table in partial.values() for predator in table.predator.values))
    figure, axes = panels(
        headed("M2 per year, by predator", names),
        [titled(f"age {age}", name, names) for name, age in shown],
        columns=2 if len(shown) == 4 else 4,
        legend=area_keys(fills),
    )
    for ax, (name, age) in zip(axes, shown, strict=True):
        layers = partial[name].sel(
            age=age, predator=[predator for predator in fills if predator in partial[name].predator]
        )
        draw.stack(ax, layers.year.values, layers.values, [fills[predator] for predator in layers.predator.values])
    return figure


def _fish_eaten(fit: Fit) -> xr.DataArray:
    eaten = predation_of(fit).eaten.drop_sel(prey=OTHER_FOOD)
    if not (eaten > 0).any():
        raise NothingToPlot("no stock is eaten")
    return eaten.sel(prey=labels_where(eaten > 0, "prey"))


def plot_eaten(fit: Fit, predator: Names = None, by: Literal["prey", "predator"] = "prey") -> Figure:
    """Plot the biomass of the assessed stocks that predators eat each year.

    Parameters
    ----------
    fit : Fit
        A multispecies fit.
    predator : str or list of str, optional
        The predators whose consumption is counted, by default all.
    by : {"prey", "predator"}, default "prey"
        What the layers of the stack stand for.

    Returns
    -------
    matplotlib.figure.Figure
        One panel of tonnes per year, without other food. If there are more than nine layers, the smallest are
        summed.

    Raises
    ------
    InputError
        If these predators eat no stock, as in a single-species fit.

    See Also
    --------
    plot_who_eats_whom, plot_partial_m2
    """
    if by not in ("prey", "predator"):
        raise InputError(f"by must be 'prey' or 'predator', not {by!r}")
    eaten = _fish_eaten(fit)
    names = choose(predator, eaten.predator.values, labels_where(eaten > 0, "predator"), "predation")
    layers = _largest(eaten.sel(predator=names).sum("predator" if by == "prey" else "prey"), by)
    fills = species_fills(fit, layers[by].values)
    layers = layers.sel({by: list(fills)})
    heading = headed(f"biomass eaten of the assessed stocks (t per year), by {by}", names)
    figure, (ax,) = panels(heading, [""], legend=area_keys(fills), height=2.4 if len(names) > 1 else 1.6)
    draw.stack(ax, layers.year.values, layers.values, [fills[layer] for layer in layers[by].values])
    return figure


def plot_who_eats_whom(fit: Fit, start: int | None = None, end: int | None = None) -> Figure:
    """Draw a table of the mean biomass that each predator eats of each stock in a year.

    Parameters
    ----------
    fit : Fit
        A multispecies fit.
    start : int, optional
        The first year of the mean, by default the first of the fit.
    end : int, optional
        The last year of the mean, by default the last whole year of the fit.

    Returns
    -------
    matplotlib.figure.Figure
        A shaded table with a row for each predator and a column for each prey. It is in tonnes or thousands of
        tonnes, as its heading says.

    Raises
    ------
    InputError
        If no stock is eaten, or the fit has none of these years.

    See Also
    --------
    plot_eaten
    """
    eaten = _fish_eaten(fit).sel(year=slice(start, end))
    if not eaten.year.size:
        raise NothingToPlot(f"the model has no years from {start} to {end}")
    mean = eaten.mean("year")
    mean = mean.sortby(-mean.sum("prey"))
    tonnes = np.nan_to_num(finite(mean))
    years = eaten.year.values
    unit, size = ("1000 t", 1000) if tonnes.max() >= 1e4 else ("t", 1)
    heading = f"Who eats whom: {unit} per year, mean of {years[0]}\N{EN DASH}{years[-1]}"
    figure, (ax,) = panels(heading, [""], height=0.24 * len(tonnes) + 0.1, indent=1.1)
    depth = np.sqrt(tonnes / (tonnes.max() or 1))
    ax.pcolormesh(
        np.ma.masked_equal(depth, 0), cmap=colormaps["Blues"], vmin=-0.12, vmax=1.1, edgecolors="white", linewidth=1
    )
    for (row, column), value in np.ndenumerate(tonnes / size):
        if value > 0:
            text = f"{value:.0f}" if value >= 10 else f"{value:.1f}" if value >= 0.05 else "<0.1"
            ink = "white" if depth[row, column] > 0.65 else INK
            ax.text(column + 0.5, row + 0.5, text, ha="center", va="center_baseline", size=FONT, color=ink)
    letters = 115 // mean.prey.size
    ax.set_xticks(np.arange(mean.prey.size) + 0.5, [plain(name, letters) for name in mean.prey.values])
    ax.set_yticks(np.arange(len(tonnes)) + 0.5, [plain(name, 22) for name in mean.predator.values])
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)
    ax.grid(False)
    ax.invert_yaxis()
    return figure
