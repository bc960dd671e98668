"""Choosing species, and the kinds of panel that several plots draw."""

import logging
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from flsms.objects import InputError
from flsms.report.style import (
    BLUE,
    INK,
    RED,
    WIDTH,
    Style,
    area_key,
    band,
    finite,
    from_zero,
    line_key,
    ordered_style,
    plain,
    whole_numbers,
)

_log = logging.getLogger("flsms")
Names = str | Iterable[str] | None
# Recruits are stored in thousands, and "20k thousand" is hard to read.
QUANTITIES = {"ssb": ("SSB (t)", 1.0), "fbar": ("mean F", 1.0), "recruits": ("recruits (number)", 1000.0)}
DOT: Style = {"marker": "o", "markersize": 2.8, "linestyle": "none", "markeredgewidth": 0}
DIAMOND: Style = DOT | {"marker": "D", "markersize": 3.8}
_BUBBLE = 16.0  # square points for a residual of 1


class NothingToPlot(InputError):
    """The plot does not apply to this model or species. The report leaves it out."""


def choose(wanted: Names, known: Iterable[str], having: Iterable[str] | None = None, what: str = "") -> list[str]:
    """The `wanted` names, or all that are `known`, as far as they are among those `having` `what` is plotted."""
    known = [str(name) for name in known]
    names = known if wanted is None else [wanted] if isinstance(wanted, str) else list(wanted)
    for name in names:
        if name not in known:
            raise InputError(f"there is no {name!r} to plot; choose from {', '.join(known)}")
    kept = set(known if having is None else having)
    if not kept.intersection(names):
        raise NothingToPlot(f"there is no {what or 'species'} to plot for {', '.join(names) or 'this model'}")
    if wanted is not None and (lacking := [name for name in names if name not in kept]):
        _log.warning("there is no %s to plot for %s", what, ", ".join(lacking))
    return [name for name in names if name in kept]


def labels_where(mask: xr.DataArray, dim: str) -> list:
    """The labels along `dim` at which `mask` holds anywhere."""
    return (
        mask[dim].values[np.moveaxis(mask.values, mask.get_axis_num(dim), 0).any(tuple(range(1, mask.ndim)))].tolist()
    )


def headed(heading: str, names: Sequence[str]) -> str:
    """A lone species is named in the heading, and several in their panels: see `titled`."""
    return f"{names[0]}: {heading}" if len(names) == 1 else heading[0].upper() + heading[1:]


def titled(title: str, name: str, names: Sequence[str]) -> str:
    return title[:1].upper() + title[1:] if len(names) == 1 else ", ".join(filter(None, (name, title)))


def trace(ax: Axes, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
    """A line, with dots for values that have no neighbour to join."""
    x = np.asarray(x)
    y = finite(y)
    known = np.pad(np.isfinite(y), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    if alone.any() and "marker" not in style:
        style |= {"marker": "o", "markersize": 2, "markevery": alone}
    ax.plot(x, y, **style)


def estimate(ax: Axes, data: xr.Dataset, name: str, factor: float = 1.0, color: str = BLUE) -> None:
    """A yearly estimate and its interval."""
    year = data.year.values
    column = data.variables
    band(ax, year, column[f"{name}_lower"].values * factor, column[f"{name}_upper"].values * factor, color)
    trace(ax, year, column[name].values * factor, color=color, linewidth=1.4)


def estimate_keys(lower: xr.DataArray, label: str = "estimate", color: str = BLUE) -> dict[str, Artist]:
    interval = {"95% interval": area_key(facecolor=color, alpha=0.22)} if lower.notnull().any() else {}
    return {label: line_key(color=color), **interval}


def keep_in_view(ax: Axes) -> None:
    """Start at zero, and cut off an interval that is so wide that it would flatten the lines."""
    from_zero(ax)
    top = max((np.nanmax(finite(line.get_ydata()), initial=0) for line in ax.lines), default=0)
    if 0 < 1.6 * top < ax.get_ylim()[1]:
        ax.set_ylim(0, 1.6 * top)


def most_eaten_age(m2: xr.DataArray) -> int | None:
    level = m2.sum([dim for dim in m2.dims if dim != "age"])
    return int(level.idxmax()) if level.any() else None


def age_styles(ages: Iterable[int]) -> dict[int, Style]:
    ages = sorted(set(ages))
    return {age: ordered_style(place, len(ages)) for place, age in enumerate(ages)}


def age_keys(styles: dict[int, Style]) -> dict[str, Artist]:
    return {f"age {age}": line_key(**style) for age, style in styles.items()}


def by_age(ax: Axes, values: xr.DataArray, styles: dict[int, Style], **changes: Any) -> None:
    """A line over the years for each age of `styles`."""
    for age, row in zip(values.age.values, values.transpose("age", "year").values, strict=True):
        if age in styles and np.isfinite(row).any():
            trace(ax, values.year.values, row, **(styles[age] | changes))


def stack(ax: Axes, years: np.ndarray, layers: ArrayLike, styles: Sequence[Style]) -> None:
    """Areas on top of each other, a step for each year."""
    edges = np.append(years, years[-1] + 1) - 0.5
    heights = np.nan_to_num(finite(layers))
    heights = np.column_stack([heights, heights[:, -1]])
    for top, height, style in zip(heights.cumsum(0), heights, styles, strict=True):
        if height.any():
            ax.fill_between(edges, top - height, top, step="post", **style)
    ax.set_xlim(edges[0], edges[-1])
    from_zero(ax)


def bubbles(ax: Axes, x: ArrayLike, y: ArrayLike, residuals: ArrayLike) -> None:
    """Standardised residuals by area: filled where the observation is above the fit, hollow where below."""
    x, y, residuals = (values.ravel() for values in np.broadcast_arrays(x, y, finite(residuals)))
    area = _BUBBLE * np.abs(residuals).clip(max=6)
    above = residuals >= 0
    below = residuals < 0
    ax.scatter(x[above], y[above], area[above], color=BLUE, alpha=0.75, linewidths=0)
    ax.scatter(x[below], y[below], area[below], facecolors="none", edgecolors=RED, linewidths=0.8)
    if (above | below).any():
        ax.set_ylim(y[above | below].min() - 0.7, y[above | below].max() + 0.7)
    ax.yaxis.set_major_locator(whole_numbers(6))
    ax.yaxis.grid(False)


def bubble_keys() -> dict[str, Artist]:
    dot: Style = {"marker": "o", "linestyle": "none"}
    above = dot | {"color": BLUE, "alpha": 0.75, "markeredgewidth": 0}
    below = dot | {"color": RED, "markerfacecolor": "none", "markeredgewidth": 0.8}
    return {
        f"{size:+d} sd".replace("-", "\N{MINUS SIGN}"): line_key(
            markersize=np.sqrt(_BUBBLE * abs(size)), **(above if size > 0 else below)
        )
        for size in (-3, -1, 1, 3)
    }


def prey_rows(ax: Axes, prey: pd.Series, values: pd.Series) -> np.ndarray:
    """The values as dots in a row for each prey. Returns the row of each."""
    rows, names = pd.factorize(prey, sort=True)
    trace(ax, values, rows, color=BLUE, alpha=0.35, **DOT)
    ax.set_yticks(range(len(names)), [plain(name, 12) for name in names])
    box = ax.get_position()
    room = 0.3 / WIDTH
    ax.set_position((box.x0 + room, box.y0, box.width - room, box.height))
    ax.set_ylim(len(names) - 0.4, -0.6)
    return rows


def zero_line(ax: Axes, level: float = 0.0) -> None:
    ax.axhline(level, color=INK, linewidth=0.6)
