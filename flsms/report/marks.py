"""How plots and tables mark the figures that no data support."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from flsms.diagnostics.support import FLAGS, flagged
from flsms.objects import Fit
from flsms.report.style import RED, Style, finite, line_key

_CROSS: Style = {"marker": "x", "markersize": 5.5, "markeredgewidth": 1.3, "color": RED, "linestyle": "none"}
# The flag of the year in which a parameter of this block is not estimated from data.
_FLAG_OF_BLOCK = {"f_year": "f_unsupported", "log_f": "f_unsupported", "log_rec": "recruits_unsupported"}


def cross(ax: Axes, x: ArrayLike, y: ArrayLike, marked: ArrayLike) -> None:
    """A cross on each value that is `marked`."""
    marked = np.asarray(marked, bool)
    if marked.any():
        ax.plot(np.asarray(x)[marked], finite(y)[marked], zorder=5, clip_on=False, **_CROSS)


def cross_key(table: xr.Dataset, *flags: str) -> dict[str, Artist]:
    """The legend's entry for those of `flags`, by default all, that are set anywhere in the table."""
    meanings = [FLAGS[flag] for flag in flags or FLAGS if flagged(table, flag).any()]
    if len(meanings) > 2:
        meanings = ["F or recruits without data", FLAGS["part_year"]]
    return {"; ".join(meanings): line_key(**_CROSS)} if meanings else {}


def remarks(summary: pd.DataFrame) -> list[str]:
    """The flags of each row, in words."""
    return ["; ".join(meaning for flag, meaning in FLAGS.items() if row[flag]) for _, row in summary.iterrows()]


def parameter_remarks(fit: Fit, parameters: pd.DataFrame) -> list[str]:
    """The same for the parameters behind flagged years."""
    found: dict[tuple[str, str, int], str] = {}
    for block, flag in _FLAG_OF_BLOCK.items():
        flags = fit.summary[flag].to_series()
        found |= {(block, species, year): FLAGS[flag] for species, year in flags.index[flags == 1]}
    return [found.get(key, "") for key in zip(parameters.block, parameters.species, parameters.year, strict=True)]
