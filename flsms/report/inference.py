"""Plots of likelihood profiles and of MCMC draws."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flsms.diagnostics.runs import at_optimum
from flsms.diagnostics.support import unsupported, whole_years
from flsms.objects import Fit
from flsms.report import drawing as draw
from flsms.report.drawing import QUANTITIES, Names, choose, headed, titled, trace
from flsms.report.marks import cross, cross_key
from flsms.report.style import (
    BLUE,
    GREY,
    INK,
    RED,
    Style,
    area_key,
    band,
    finite,
    line_key,
    line_style,
    number_axis,
    panels,
)
from flsms.report.tables import annual_rates

_HALF_CHI2 = 1.92  # the rise of the objective at the ends of a 95% interval
_TOTAL: Style = {"color": INK, "linewidth": 1.8, "marker": "o", "markersize": 3.5}
_THRESHOLD: Style = {"color": GREY, "linewidth": 0.8}


def plot_profile(profile: xr.Dataset, species: Names) -> Figure:
    """With `species`, the components are theirs alone."""
    parts = profile.components.sel(species=choose(species, profile.species.values)).sum("species", min_count=1)
    moving = draw.labels_where(parts.max("point") - parts.min("point") > 0.01, "component")
    styles = {name: line_style(place) for place, name in enumerate(parts.component.values) if name in moving}
    legend = {"total": line_key(**_TOTAL)} | {name.replace("_", " "): line_key(**s) for name, s in styles.items()}
    figure, axes = panels(
        "Likelihood profiles: change of the objective and of its weighted components",
        list(profile.parameter.values),
        columns=3,
        height=2.0,
        legend=legend | {"95% limit": line_key(**_THRESHOLD)},
        xlabel="Value of the parameter",
    )
    for place, ax in enumerate(axes):
        _draw_profile(ax, profile.isel(parameter=place), parts.isel(parameter=place), styles)
    return figure


def _draw_profile(ax: Axes, profile: xr.Dataset, parts: xr.DataArray, styles: dict[str, Style]) -> None:
    value = profile["value"].values
    total = finite(profile.objective.where(at_optimum(profile)))
    number_axis(ax)
    if np.isfinite(total).any():
        best = np.nanargmin(total)
        order = np.argsort(value)
        for name, style in styles.items():
            part = np.where(np.isfinite(total), parts.sel(component=name).values, np.nan)
            trace(ax, value[order], (part - part[best])[order], **style)
        trace(ax, value[order], (total - total[best])[order], **_TOTAL)
    ax.axhline(_HALF_CHI2, **_THRESHOLD)


def plot_mcmc(draws: xr.DataTree, species: Names, fit: Fit | None = None) -> Figure:
    """Posterior medians and intervals, beside those of the `fit`."""
    posterior = draws["posterior"].to_dataset()
    if fit and "m2" in posterior:
        posterior["m2"] = whole_years(posterior.m2, fit.summary)
    names = choose(species, posterior.species.values)
    shown = [(name, *quantity) for name in names for quantity in _quantities(posterior.sel(species=name))]
    legend = {"posterior median": line_key(color=BLUE), "95% of the posterior": area_key(facecolor=BLUE, alpha=0.22)}
    mode: Style = {"color": RED, "linewidth": 1.0, "linestyle": (0, (3, 1.5))}
    limit: Style = {"color": RED, "linewidth": 0.8, "linestyle": (0, (1, 1.5))}
    legend |= {"maximum likelihood": line_key(**mode), "its 95% limits": line_key(**limit)} if fit else {}
    legend |= cross_key(fit.summary.sel(species=names)) if fit else {}
    titles = [titled(title, name, names) for name, _, title, *_ in shown]
    figure, axes = panels(headed("MCMC", names), titles, columns=2 if len(shown) == 4 else 4, legend=legend)
    for ax, (name, quantity, _, factor, at) in zip(axes, shown, strict=True):
        values = factor * posterior[quantity].sel(species=name, **at).values.reshape(-1, posterior.year.size)
        lower, median, upper = np.quantile(values, [0.025, 0.5, 0.975], axis=0)
        band(ax, posterior.year.values, lower, upper)
        trace(ax, posterior.year.values, median, color=BLUE, linewidth=1.4)
        draw.keep_in_view(ax)
        if fit:
            table = (annual_rates(fit) if at else fit.summary).sel(species=name, **at)
            for end, style in (("", mode), ("_lower", limit), ("_upper", limit)):
                trace(ax, table.year.values, factor * table[quantity + end].values, **style)
            cross(ax, posterior.year, median, unsupported(fit.summary.sel(species=name), quantity))
    return figure


def _quantities(posterior: xr.Dataset) -> list[tuple[str, str, float, dict]]:
    found: list[tuple[str, str, float, dict]] = [(name, *about, {}) for name, about in QUANTITIES.items()]
    age = draw.most_eaten_age(posterior.m2) if "m2" in posterior else None
    if age is not None:
        found.append(("m2", f"M2 at age {age}", 1.0, {"age": age}))
    return found


def plot_chains(draws: xr.DataTree) -> Figure:
    """The log posterior along each chain."""
    log_density = draws["sample_stats"].to_dataset().lp
    legend = {f"chain {chain}": line_key(**line_style(place)) for place, chain in enumerate(log_density.chain.values)}
    figure, (ax,) = panels(
        "MCMC: log posterior along the chains, less its mean", [""], legend=legend, height=1.4, xlabel="Draw"
    )
    for place, chain in enumerate(log_density.values):
        trace(ax, log_density.draw.values, chain - log_density.values.mean(), **line_style(place) | {"linewidth": 0.6})
    return figure
