"""Plots of process residuals."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from flsms.report import drawing as draw
from flsms.report.drawing import Names, choose, headed, labels_where, titled
from flsms.report.style import BLUE, finite, panels

TITLES = {"recruitment": "recruitment", "numbers": "numbers at age", "fishing": "steps of F at age", "drift": "drift"}


def process_series(residuals: xr.DataTree, name: str) -> dict[str, xr.DataArray]:
    """A species' standardised residuals, each by year or by age and year, under their titles."""
    found: dict[str, xr.DataArray] = {}
    for kind in (kind for kind in TITLES if kind in residuals.children):
        table = residuals[kind].to_dataset().standardised
        owner = table.dims[0]
        if name in table[owner].values:
            own = table.sel({owner: name})
            parts = {f", {part.prey.item()}": part for part in own} if kind == "drift" else {"": own}
            found |= {TITLES[kind] + ending: part for ending, part in parts.items() if part.count()}
    return found


def plot_process_residuals(residuals: xr.DataTree, species: Names) -> Figure:
    """Bubbles where there are ages, and bars where there are only years."""
    tables = [node.to_dataset().standardised for node in residuals.children.values()]
    series = {name: process_series(residuals, name) for table in tables for name in table[table.dims[0]].values}
    names = choose(species, series, (name for name in series if series[name]), "process residual")
    shown = {titled(title, name, names): table for name in names for title, table in series[name].items()}
    legend = draw.bubble_keys() if any("age" in table.dims for table in shown.values()) else None
    heading = headed("standardised process residuals", names)
    figure, axes = panels(heading, list(shown), columns=2, height=1.4, legend=legend)
    for ax, table in zip(axes, shown.values(), strict=True):
        years = labels_where(table.notnull(), "year")
        if "age" in table.dims:
            draw.bubbles(ax, table.year.values, table.age.values[:, None], table.values)
        else:
            ax.vlines(table.year.values, 0, finite(table), color=BLUE, linewidth=3)
            reach = max(3.0, 1.05 * np.nanmax(np.abs(finite(table))))
            ax.set_ylim(-reach, reach)
            draw.zero_line(ax)
        ax.set_xlim(min(years) - 1, max(years) + 1)
    return figure
