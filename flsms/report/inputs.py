"""Plots of a model's inputs. Each takes an Assessment or a Fit."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from flsms.objects import Assessment, Fit, FLStock, Predators
from flsms.report.drawing import (
    Names,
    NothingToPlot,
    age_keys,
    age_styles,
    by_age,
    choose,
    headed,
    labels_where,
    stack,
    titled,
    trace,
)
from flsms.report.style import BLUE, GREEN, INK, ORANGE, PALE, Style, area_key, from_zero, panels, plain

_KINDS: dict[str, Style] = {
    "catch": {"facecolor": BLUE},
    "survey": {"facecolor": ORANGE},
    "stomachs": {"facecolor": GREEN},
}
# Slot: its title, and whether seasons add up.
_SLOTS = {
    "stock_n": ("numbers", False),
    "stock_wt": ("weight in the sea (kg)", False),
    "mat": ("proportion mature", False),
    "m1": ("M1 per year", True),
    "m": ("M per year", True),
    "ration": ("ration (kg per year)", True),
}


class _Row(NamedTuple):
    label: str
    kind: str
    years: list[int]


def _model(source: Assessment | Fit) -> Assessment:
    return source.model if isinstance(source, Fit) else source


def plot_coverage(source: Assessment | Fit) -> Figure:
    """Plot the years that have catches, survey indices and stomach samples.

    Parameters
    ----------
    source : Assessment or Fit
        The model, or a fit of it.

    Returns
    -------
    matplotlib.figure.Figure
        One panel, with a row for each stock's catch, each survey, and each predator's stomachs.

    See Also
    --------
    plot_inputs
    """
    model = _model(source)
    rows = _coverage(model)
    legend = {kind: area_key(**style) for kind, style in _KINDS.items() if any(row.kind == kind for row in rows)}
    labels = [plain(row.label, 48) for row in rows]
    margin = 0.063 * max(map(len, labels)) - 0.2
    height = 0.155 * len(rows) + 0.2
    figure, (ax,) = panels("Data coverage", [""], legend=legend, height=height, indent=margin)
    for place, row in enumerate(rows):
        starts, ends = (np.setdiff1d(row.years, np.add(row.years, step)) for step in (1, -1))
        spans = [(start - 0.45, end - start + 0.9) for start, end in zip(starts, ends, strict=True)]
        ax.broken_barh(spans, (place - 0.35, 0.7), **_KINDS[row.kind])
        if place and (row.kind == "catch" or (row.kind == "stomachs" and rows[place - 1].kind != "stomachs")):
            ax.axhline(place - 0.5, color=PALE, linewidth=0.8)
    ax.set_yticks(range(len(rows)), labels)
    ax.set(ylim=(len(rows) - 0.4, -0.6), xlim=(model.years[0] - 0.6, model.years[-1] + 1.6))
    ax.tick_params("y", length=0)
    ax.yaxis.grid(False)
    ax.tick_params("x", labeltop=len(rows) > 20)
    ax.xaxis.grid(True)
    return figure


def _coverage(model: Assessment) -> list[_Row]:
    rows = []
    caught = (model.stocks.catch_n > 0).broadcast_like(model.stocks.species)
    for name in model.stocks.names:
        years = [year for year in labels_where(caught.sel(species=name), "year") if year in model.years]
        rows.append(_Row(f"{name} catch", "catch", years))
        for index in model.indices.values():
            if index.species == name:
                years = labels_where(index.index >= 0, "year")
                rows.append(_Row(index.name, "survey", [y for y in years if model.years[0] <= y <= model.years.stop]))
    if model.stomachs is not None:
        table = model.stomachs.to_dataframe()
        table = table[table.included & table.year.isin(model.years)]
        for predator, sampled in table.groupby("predator", sort=False).year:
            rows.append(_Row(f"{predator} stomachs", "stomachs", sorted(set(sampled))))
    return rows


def _yearly(model: Assessment, values: xr.DataArray, add: bool) -> xr.DataArray:
    """By age and model year: the sum of the seasons, or the first season that has a value.

    A part year has no sum.
    """
    values = values.mean([dim for dim in ("area", "iter") if dim in values.dims])
    if "season" not in values.dims:
        values = values * (model.stocks.season.size if add else 1)
    elif add:
        values = values.sum("season", min_count=1)
    else:
        values = values.isel(season=(values > 0).argmax("season")).drop_vars("season")
    part = model.control.last_season not in (None, model.stocks.season.size)
    years = list(model.years[:-1] if add and part else model.years)
    return values.reindex(year=years) if "year" in values.dims else values.expand_dims(year=years)


def _slot(group: FLStock | Predators, name: str, species: str) -> xr.DataArray:
    data = group.data[[name, "min_age", "max_age"]].assign_coords(age=group.age).sel(species=species)
    return data[name].where((data.age >= data.min_age) & (data.age <= data.max_age))


def _biology(model: Assessment, species: str, multi: bool) -> dict[str, xr.DataArray]:
    group: FLStock | Predators = model.stocks
    if species in model.stocks.names:
        slots = ["stock_wt", "mat", "m1" if multi and model.control.stocks[species].prey else "m"]
    else:
        assert model.predators is not None
        group = model.predators
        slots = ["stock_n", "stock_wt"]
    slots += ["ration"] * (multi and species in model.control.predators and model.control.ration == "given")
    found = {name: _yearly(model, _slot(group, name, species), _SLOTS[name][1]) for name in slots if name in group}
    if "stock_n" in found:
        found["stock_n"] = 1000 * found["stock_n"].where(found["stock_n"] > 0)
    if "stock_wt" in found:
        found["stock_wt"] = found["stock_wt"].where(found["stock_wt"] > 0)
    return {_SLOTS[name][0]: values for name, values in found.items()}


def plot_inputs(source: Assessment | Fit, species: str) -> Figure:
    """Plot the inputs at age of one species over the years.

    Parameters
    ----------
    source : Assessment or Fit
        The model, or a fit of it.
    species : str
        The name of a stock or of an other predator.

    Returns
    -------
    matplotlib.figure.Figure
        For a stock, panels of the catch (individuals), weight in the sea (kg), proportion mature, and M or M1 per
        year. For an other predator, panels of its numbers and weight. A predator whose ration is given has that too
        (kg per year).

    Raises
    ------
    InputError
        If the model has no such species.

    See Also
    --------
    plot_coverage, plot_other_predators
    """
    model = _model(source)
    choose(species, [*model.stocks.names, *(model.predators.names if model.predators else ())])
    tables = _biology(model, species, (source.mode if isinstance(source, Fit) else model.default_mode) == "multi")
    styles = age_styles(age for table in tables.values() for age in labels_where(table.notnull(), "age"))
    titles = ["catch in numbers"] * (species in model.stocks.names) + list(tables)
    figure, axes = panels(
        headed("inputs at age", [species]),
        [titled(title, species, [species]) for title in titles],
        columns=3 if len(titles) > 4 else 4,
        legend=age_keys(styles),
    )
    if species in model.stocks.names:
        catch = 1000 * _yearly(model, _slot(model.stocks, "catch_n", species), True).sel(age=list(styles))
        layers = [{"facecolor": style["color"], "edgecolor": "white", "linewidth": 0.2} for style in styles.values()]
        stack(axes.pop(0), catch.year.values, catch.transpose("age", "year").values, layers)
    for ax, table in zip(axes, tables.values(), strict=True):
        by_age(ax, table, styles, linewidth=1.0)
        from_zero(ax)
    return figure


def plot_other_predators(source: Assessment | Fit, species: Names = None) -> Figure:
    """Plot the biomass of the predators whose numbers are an input.

    Parameters
    ----------
    source : Assessment or Fit
        The model, or a fit of it.
    species : str or list of str, optional
        The other predators to show, by default all.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each predator, with its tonnes as a mean over the seasons. If the model has no weights for them,
        the panels show individuals.

    Raises
    ------
    InputError
        If the model has no other predators.

    See Also
    --------
    plot_inputs
    """
    model = _model(source)
    if model.predators is None:
        raise NothingToPlot("the model has no other predators")
    names = choose(species, model.predators.names)
    others = model.predators
    weighed = "stock_wt" in others
    amount = (others.stock_n * (others.stock_wt if weighed else 1000)).broadcast_like(others.species * others.age)
    amount = _yearly(model, amount.sum("age"), True) / model.stocks.season.size
    heading = f"Other predators: {'biomass (t)' if weighed else 'numbers'}, mean of the seasons"
    figure, axes = panels(heading, names, height=1.1 if len(names) > 4 else 1.6)
    for ax, name in zip(axes, names, strict=True):
        trace(ax, amount.year.values, amount.sel(species=name).values, color=INK, linewidth=1.3)
        from_zero(ax)
    return figure
