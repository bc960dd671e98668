"""Plots of stomach contents, observed and fitted."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flsms.objects import OTHER_FOOD, Fit
from flsms.objects.components import SIZE_CURVES
from flsms.objects.diet import sample_numbers
from flsms.report.drawing import Names, NothingToPlot, choose, headed, prey_rows, titled, trace
from flsms.report.predation import area_keys, species_fills, species_marks
from flsms.report.style import (
    BLUE,
    INK,
    Style,
    area_key,
    finite,
    from_zero,
    line_key,
    number_axis,
    panels,
    plain,
)

_MOST_BARS = 12


def diet_table(fit: Fit) -> pd.DataFrame:
    """The fitted stomach entries, with `ratio`, predator size over prey size, as the model measures size."""
    from flsms.model.problem import prepare

    if fit.diet is None or fit.model.stomachs is None:
        raise NothingToPlot("a single-species fit has no diet")
    multi = prepare(fit.model, fit.mode).multi
    assert multi is not None
    with np.errstate(all="ignore"):
        ratio = multi.entries.predator_size / multi.entries.prey_size
    results = {name: finite(fit.diet[name]) for name in ("observed", "fitted", "suitability", "available")}
    table = fit.model.stomachs.to_dataframe()
    table = table.assign(ratio=ratio, sample=sample_numbers(fit.model.stomachs.data), **results)
    return table[fit.diet.category.values >= 0]


def _mean_diet(table: pd.DataFrame, by: pd.Series) -> pd.DataFrame:
    """Mean shares of the samples in each group: rows are groups, columns (observed or fitted, prey)."""
    sums = table.groupby([by, "prey"])[["observed", "fitted"]].sum().unstack(fill_value=0.0)
    return pd.DataFrame(sums).div(table.groupby(by)["sample"].nunique(), axis=0)


def _paired_bars(ax: Axes, shares: pd.DataFrame, styles: dict[str, Style], across: bool = False) -> None:
    """For each row two stacked bars, observed and then fitted."""
    prey = [name for name in styles if name in shares["observed"]]
    for kind, offset in (("observed", -0.41), ("fitted", 0.02)):
        values = shares[kind][prey].to_numpy()
        edges = np.repeat(np.arange(len(values)) + offset, 3) + np.tile([0, 0.39, np.nan], len(values))
        for name, top, height in zip(prey, values.cumsum(1).T, values.T, strict=True):
            fill = ax.fill_betweenx if across else ax.fill_between
            fill(edges, np.repeat(top - height, 3), np.repeat(top, 3), **styles[name])
    limits = (len(shares) - 0.5, -0.5) if across else (-0.5, len(shares) - 0.5)
    ax.set(**({"xlim": (0, 1), "ylim": limits} if across else {"ylim": (0, 1), "xlim": limits}))
    ax.grid(False)


def _merged(values: pd.Series) -> pd.Series:
    """Each value, or if there are too many for bars, the mean of its group of neighbours."""
    rank = values.rank(method="dense").astype(int) - 1
    return values.groupby(rank // math.ceil(values.nunique() / _MOST_BARS)).transform("mean")


def _groupings(table: pd.DataFrame) -> dict[str, pd.Series]:
    """Those that tell the samples apart: birds have one size, and many predators were sampled in one year."""
    length = (table.groupby("predator_class").predator_length.transform("mean") / 10).round()
    groups = {
        "By predator length (cm)": _merged(length),
        "By year" if table.year.nunique() <= _MOST_BARS else "By period (its middle year)": _merged(table.year),
        "By season": table.season,
    }
    return {title: by for title, by in groups.items() if by.nunique() > 1} or {"By year": table.year}


def plot_diet(fit: Fit, predator: Names = None) -> Figure:
    """Plot the observed and fitted diet, as shares by weight that are averaged over the stomach samples.

    Parameters
    ----------
    fit : Fit
        A multispecies fit.
    predator : str or list of str, optional
        The predators to show. By default these are all that the plot applies to.

    Returns
    -------
    matplotlib.figure.Figure
        A pair of stacked bars, observed and fitted, for each predator. For one predator there are pairs by its
        length, by year and by season, as far as its samples differ in these.

    Raises
    ------
    InputError
        If none of the predators has fitted stomachs, as in a single-species fit.

    See Also
    --------
    plot_stomach_residuals, plot_size_preference
    """
    return draw_diet(fit, diet_table(fit), predator)


def draw_diet(fit: Fit, table: pd.DataFrame, predator: Names) -> Figure:
    names = choose(predator, fit.model.control.predators, table.predator, "diet")
    table = table[table.predator.isin(names)]
    styles = species_fills(fit, table.prey)
    legend = area_keys(styles)
    if len(names) > 1:
        heading = "Diet by weight, mean of the samples: observed (upper bar) and fitted (lower bar)"
        figure, (ax,) = panels(heading, [""], legend=legend, height=0.3 * len(names) + 0.1, indent=1.1)
        _paired_bars(ax, _mean_diet(table, table.predator).loc[names], styles, across=True)
        ax.set_yticks(range(len(names)), [plain(name, 22) for name in names])
        ax.set_xticks(np.linspace(0, 1, 6))
        return figure
    groups = _groupings(table)
    heading = headed("diet by weight, mean of the samples: observed (left bar) and fitted (right bar)", names)
    figure, axes = panels(heading, list(groups), legend=legend, height=1.8)
    for ax, by in zip(axes, groups.values(), strict=True):
        shares = _mean_diet(table, by.rename("group"))
        _paired_bars(ax, shares, styles)
        step = math.ceil(len(shares) * len(f"{shares.index[-1]:.0f} ") * len(axes) / 108)
        ax.set_xticks(range(0, len(shares), step), [f"{label:.0f}" for label in shares.index[::step]])
    return figure


def plot_size_preference(fit: Fit, predator: Names = None) -> Figure:
    """Plot the sizes of the fish eaten, against the log ratio of predator size to prey size.

    Size is weight or length, as the model measures it.

    Parameters
    ----------
    fit : Fit
        A multispecies fit.
    predator : str or list of str, optional
        The predators to show. By default these are all that the plot applies to.

    Returns
    -------
    matplotlib.figure.Figure
        Two panels for each predator. The first has the observed and fitted shares of the fish eaten. The second has
        the suitability of each prey where the predator has a curve of size preference, and otherwise the sizes that
        were found.

    Raises
    ------
    InputError
        If none of the predators has fish in its fitted stomachs, as in a single-species fit.

    See Also
    --------
    plot_diet
    """
    return draw_size_preference(fit, diet_table(fit), predator)


def draw_size_preference(fit: Fit, table: pd.DataFrame, predator: Names) -> Figure:
    table = table[(table.prey != OTHER_FOOD) & (table.ratio > 0)]
    names = choose(predator, fit.model.control.predators, table.predator, "fish diet")
    table = table[table.predator.isin(names)]
    table = table.assign(x=np.log(table.ratio), y=np.log10(table.suitability.where(table.suitability > 0)))
    kinds = {name: fit.model.control.predators[name].size_selection for name in names}
    curved = [name for name in names if not SIZE_CURVES[kinds[name]].flat]
    marks = species_marks(fit, table.prey[table.predator.isin(curved)])
    legend = {"observed": area_key(facecolor=BLUE, alpha=0.35), "fitted": line_key(color=INK)}
    titles = []
    for name in names:
        second = (
            f"{'log10 suitability' if name in curved else 'sizes found'} ({kinds[name].replace('_', ' ')} selection)"
        )
        titles += [titled("share of the fish eaten", name, names), titled(second, name, names)]
    size = "length" if fit.model.control.size_model == "length" else "weight"
    figure, axes = panels(
        headed("size preference", names),
        titles,
        columns=2,
        legend=legend | {name: line_key(**style) for name, style in marks.items()},
        xlabel=f"ln (predator {size} / prey {size})",
        height=1.4,
    )
    for name, share_ax, prey_ax in zip(names, axes[::2], axes[1::2], strict=True):
        diet = table[table.predator == name]
        _draw_sizes_eaten(share_ax, diet)
        if name in curved:
            for prey, entries in diet.groupby("prey"):
                trace(prey_ax, entries.x, entries.y, **marks[str(prey)])
        else:
            prey_rows(prey_ax, diet.prey, diet.x)
        number_axis(prey_ax, 7)
    return figure


def _draw_sizes_eaten(ax: Axes, table: pd.DataFrame) -> None:
    """By entry, as the likelihood may pool the length classes of a prey."""
    edges = np.histogram_bin_edges(table.x, int(np.clip(np.sqrt(len(table)), 3, 20)))
    category = table.groupby(["sample", "prey"])
    fitted = category.fitted.transform("sum") * table.available / category.available.transform("sum")
    for shares, style in ((table.share, {"fill": True, "color": BLUE, "alpha": 0.35}), (fitted, {"color": INK})):
        counts = np.histogram(table.x, edges, weights=shares.fillna(0))[0]
        ax.stairs(counts / (counts.sum() or 1), edges, linewidth=1.2 * ("fill" not in style), **style)
    number_axis(ax, 7)
    from_zero(ax)
