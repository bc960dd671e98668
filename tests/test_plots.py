import io
import subprocess
import sys
from functools import cache
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from PIL import Image

import flsms
from flsms import InputError, report
from flsms.report import inference, raster, style, verdict
from flsms.report.predation import species_fills
from tests.reference_data import key_run
from tests.small_system import small_fit

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
OTHERS = ("write_report", "plot_diagnostic", "plot_forecast", "plot_inputs", "plot_drift")
OF_A_FIT = [n for n in report.__all__ if n not in OTHERS]


@cache
def north_sea():
    folder = key_run("north-sea-2023")
    model = flsms.read_sms(folder)
    return flsms.evaluate(model, flsms.read_par(folder / "sms.par", model))


def heights(ax, year):
    """The top of each stacked layer in a year."""
    corners = [layer.get_paths()[0].vertices for layer in ax.collections]
    pairs = [[a[1] for a, b in pairwise(c) if {a[0], b[0]} == {year - 0.5, year + 0.5}] for c in corners]
    return np.max(pairs, axis=1)


@pytest.mark.parametrize("name", OF_A_FIT)
def test_with_27_species_no_text_overlaps_or_leaves_the_figure(name):
    # These have four panels a species, laid out alike for any number.
    few = {"plot_summary", "plot_size_preference", "plot_partial_m2", "plot_exploitation", "plot_stock_recruit"}
    few |= {"plot_catch_residuals", "plot_survey_residuals", "plot_survey_fit"}
    figure = getattr(report, name)(north_sea(), *[["Whiting", "Haddock"]] * (name in few))
    FigureCanvasAgg(figure).draw()
    texts = [*figure.texts, *(text for legend in figure.legends for text in legend.texts)]
    for ax in figure.axes:
        texts += [child for child in ax.get_children() if hasattr(child, "get_text")]
        for axis in (ax.xaxis, ax.yaxis):
            low, high = sorted(axis.get_view_interval())
            texts += [tick.label1 for tick in axis.get_major_ticks() if low <= tick.get_loc() <= high]
    boxes = [(text.get_text(), text.get_window_extent()) for text in texts if text.get_visible() and text.get_text()]
    assert len(boxes) > 10
    assert [text for text, box in boxes if not all(figure.bbox.padded(1).contains(*at) for at in box.corners())] == []
    assert [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.padded(-1.5).overlaps(other)] == []


def test_partial_m2_stacks_up_to_the_published_m2():
    table = pd.read_csv(key_run("north-sea-2023") / "summary.out", sep=r"\s+")
    published = table[(table["Species.n"] == 16) & (table.Year == 1991) & (table.M2 > 0)].groupby("Age").M2.sum()
    figure = report.plot_partial_m2(north_sea(), "Cod")
    assert figure.legends[0].texts[-1].get_text() == "all others"
    assert [heights(ax, 1991)[-1] for ax in figure.axes] == pytest.approx(published[:4].to_numpy(), rel=1e-3)


def test_the_summary_draws_estimates_intervals_and_observations():
    summary = small_fit().summary.sel(species="Sprat")
    ssb, fbar, recruits, catch = report.plot_summary(small_fit(), "Sprat").axes
    assert ssb.lines[0].get_ydata() == pytest.approx(summary.ssb.values)
    assert fbar.lines[0].get_ydata() == pytest.approx(summary.fbar.values)
    assert recruits.lines[0].get_ydata() == pytest.approx(1000 * summary.recruits.values)
    assert catch.lines[1].get_ydata() == pytest.approx(summary.observed_catch.values)
    assert set(ssb.collections[0].get_paths()[0].vertices[:, 1]) == {
        *summary.ssb_lower.values,
        *summary.ssb_upper.values,
    }


def test_a_filled_bubble_is_an_observation_above_the_fit():
    survey = small_fit().surveys.isel(fleet=0)
    filled, hollow = report.plot_survey_residuals(small_fit()).axes[0].collections
    assert len(filled.get_offsets()) + len(hollow.get_offsets()) == survey.observed.count()
    year, age = filled.get_offsets()[filled.get_sizes().argmax()]
    standardised = np.log(survey.observed / survey.fitted) / survey.sd
    assert standardised.sel(year=year, age=age) == standardised.max() and not len(hollow.get_facecolor())


def test_observed_diet_bars_are_the_mean_of_the_samples():
    stomachs = small_fit().model.stomachs.to_dataframe()
    first = stomachs[stomachs.season == stomachs.season.min()]
    share = first.share[first.prey == "Sprat"].sum() / (first.prey == "Other food").sum()
    sprat, other = (one.get_paths()[0].vertices[:, 1] for one in report.plot_diet(small_fit()).axes[-1].collections[:2])
    assert (sprat.max(), other.max()) == pytest.approx((share, 1), abs=1e-3)


def test_coverage_shows_a_gap_in_a_survey():
    model = small_fit().model
    name, index = next(iter(model.indices.items()))
    gapped = index.assign(index=index.index.where(index.year != 2010))
    bars = report.plot_coverage(model.replace(indices={**model.indices, name: gapped})).axes[0].collections[1]
    assert [tuple(bar.get_extents().intervalx.round()) for bar in bars.get_paths()] == [(2005, 2009), (2011, 2020)]


def test_draws_are_plotted_and_judged():
    fit, factors = small_fit(), xr.DataArray([[0.5, 1, 2], [1, 3, 4]], dims=("chain", "draw"))
    posterior = factors * fit.summary[["ssb", "fbar", "recruits"]].assign(m2=fit.annual.m2)
    groups = {
        "/": xr.Dataset(attrs={"problems": ["too few draws"]}),
        "posterior": posterior,
        "sample_stats": xr.Dataset({"lp": factors, "diverging": factors > 3}),
        "convergence": xr.Dataset({"r_hat": ("quantity", [1.0, 1.2]), "ess_bulk": ("quantity", [5, 6])}),
    }
    draws = xr.DataTree.from_dict(groups)
    ssb = report.plot_diagnostic(draws, "Sprat").axes[0]
    assert ssb.lines[0].get_ydata() == pytest.approx(1.5 * fit.summary.ssb.sel(species="Sprat").values)
    assert len(inference.plot_mcmc(draws, "Sprat", fit).axes[3].lines) == 4
    assert len(inference.plot_chains(draws).axes[0].lines) == 2
    found = next(one for one in verdict.findings(fit, flsms.check(fit.model), {"mcmc": draws}) if one.topic == "MCMC")
    assert (
        found.level == "look" and found.text == "Largest R-hat 1.200, smallest effective sample size 5, 1 divergence."
    )


def test_what_cannot_be_plotted_is_named():
    for plot, arguments, message in (
        (report.plot_summary, (small_fit(), "Hake"), "no 'Hake' to plot; choose from Cod, Sprat"),
        (report.plot_m2, (small_fit(), "Cod"), "no predation mortality to plot for Cod"),
        (report.plot_m2, (small_fit("single"),), "single-species fit"),
        (report.plot_diet, (small_fit("single"),), "single-species fit"),
        (report.plot_other_predators, (small_fit(),), "no other predators"),
        (report.plot_who_eats_whom, (small_fit(), 1900, 1901), "no years from 1900"),
        (report.plot_eaten, (small_fit(), None, "age"), "'prey' or 'predator'"),
    ):
        with pytest.raises(InputError, match=message):
            plot(*arguments)


def test_a_species_has_one_colour_in_every_plot():
    fit = north_sea()
    figures = [report.plot_eaten(fit), report.plot_eaten(fit, by="predator"), report.plot_diet(fit, "Saithe")]
    figures += [report.plot_partial_m2(fit, name, ages=1) for name in ("Cod", "Sprat")]
    seen = {}
    for (legend,) in (figure.legends for figure in figures):
        for text, key in zip(legend.texts, legend.legend_handles, strict=True):
            seen.setdefault(text.get_text(), []).append((key.get_facecolor(), key.get_hatch()))
    assert len(seen["Whiting"]) > 3 and all(len(set(fills)) == 1 for fills in seen.values())


def test_stomach_residuals_are_shown_by_season():
    stomachs = flsms.residuals(small_fit())["stomachs"].to_dataset().to_dataframe()
    (ax,) = (ax for ax in report.plot_stomach_residuals(small_fit()).axes if ax.get_title("left") == "By season")
    assert ax.lines[1].get_xydata() == pytest.approx(
        stomachs.groupby("season").standardised.mean().reset_index().values
    )


def test_no_two_species_share_a_fill():
    model = north_sea().model
    fills = species_fills(north_sea(), [*model.stocks.names, *model.predators.names])
    assert len({(fill["facecolor"], fill["hatch"]) for fill in fills.values()}) == 27


@pytest.mark.parametrize(
    "seen",
    [
        [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
        [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.011820, 0.042940, 0.968881]],
    ],
    ids=["protanopia", "deuteranopia"],
)
def test_fills_stay_apart_for_colour_blind_readers(seen):
    """By linear simulations, the nearest two are further apart than in matplotlib's own cycle."""

    def nearest(colours):
        linear = np.array([to_rgb(colour) for colour in colours]) ** 2.2
        shown = (linear @ np.transpose(seen)).clip(0, 1) ** (1 / 2.2)
        return min(np.linalg.norm(one - other) for one, other in combinations(shown, 2))

    ours = nearest([style.area_style(place)["facecolor"] for place in range(style.AREA_COLOURS)])
    assert ours > max(0.1, nearest([f"C{place}" for place in range(style.AREA_COLOURS)]))


def test_the_quick_ticks_stand_where_matplotlib_puts_them():
    def ink(image):
        """The columns and rows with dark pixels in the margins under and beside the first panel."""
        dark = np.asarray(image.convert("L")) < 128
        return np.flatnonzero(dark[bottom + 8 :].any(0)), np.flatnonzero(dark[top - 8 :, : left - 8].any(1))

    plain, quick = (report.plot_natural_mortality(small_fit(), "Sprat") for _ in range(2))
    plain.set_dpi(raster.DPI)
    left, (bottom, top) = int(plain.axes[0].bbox.x0), (plain.bbox.height - plain.axes[0].bbox.intervaly).astype(int)
    expected, found = (ink(Image.open(io.BytesIO(png))) for png in (_saved(plain), raster.png(quick)))
    for one, other in zip(expected, found, strict=True):
        apart = np.abs(one[:, None] - other)
        assert one.size > 30 and max(apart.min(0).max(), apart.min(1).max()) <= 3


def _saved(figure):
    file = io.BytesIO()
    figure.savefig(file, dpi=raster.DPI)
    return file.getvalue()


def test_matplotlib_loads_only_for_a_plot_and_pyplot_never():
    code = """
import sys, flsms.cli, flsms.report
flsms.cli.build_parser()
assert "matplotlib" not in sys.modules and "jinja2" not in sys.modules
flsms.report.write_report
figure, _ = sys.modules["flsms.report.style"].panels("A", ["b"])
assert figure._repr_png_().startswith(b"\\x89PNG") and "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)
