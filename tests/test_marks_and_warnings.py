"""Warnings, estimates without support and part years: in the terminal, the report and the diagnostics."""

import base64
import dataclasses
import io
import json
import re
import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import flsms
from flsms import diagnostics, report
from flsms.cli import main
from flsms.diagnostics.retrospective import mohn_rho
from flsms.diagnostics.self_test import recovery
from flsms.objects.notices import ResultWarning
from flsms.report import tables
from tests.report_support import words
from tests.small_system import small_fit

pytestmark = pytest.mark.filterwarnings("ignore::flsms.objects.notices.ResultWarning")


@pytest.fixture(scope="module", autouse=True)
def blank_pictures():
    """Pages are read here, not seen, and drawing takes most of their time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("flsms.report.blocks.png", lambda figure: b"")
        yield


@cache
def gappy_fit():
    """Cod has no catch data in 2018, nothing sees the recruits of 2020, and that year ends with season 3."""
    model = small_fit().model
    stocks = model.stocks
    missing = ((stocks.species == "Cod") & (stocks.year == 2018)) | ((stocks.year == 2020) & (stocks.age == 0))
    indices = [one.assign(index=one.index.where((one.year - one.age) < 2020)) for one in model.indices.values()]
    model = model.replace(stocks=stocks.assign(catch_n=stocks.catch_n.where(~missing)), indices=indices)
    return flsms.fit(model.with_control(last_season=3), start=small_fit())


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("gappy") / "fit.nc"
    gappy_fit().to_netcdf(path)
    return str(path)


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """Of the fit as an earlier version would have saved it, without warnings."""
    path = tmp_path_factory.mktemp("page") / "report.html"
    report.write_report(dataclasses.replace(gappy_fit(), warnings=()), path)
    return path


def download(page, name):
    coded = re.search(f'download="{name}" href="[^,]*,([^"]*)', page.read_text(encoding="utf-8"))[1]
    return pd.read_csv(io.BytesIO(base64.b64decode(coded)))


def crosses(ax):
    return [x for line in ax.lines if line.get_marker() == "x" for x in line.get_xdata()]


@pytest.mark.parametrize("command", ["fit", "evaluate"])
def test_warnings_come_last_and_once(saved, tmp_path, capsys, command):
    arguments = [command, saved, "--start" if command == "fit" else "--par", saved, "-o", str(tmp_path), "--quiet"]
    expected = gappy_fit().warnings
    assert any("2018" in warning for warning in expected)
    with warnings.catch_warnings(action="error", category=ResultWarning):
        main(arguments)
        text = capsys.readouterr()
        main([*arguments, "--json"])
    coded = capsys.readouterr()
    assert json.loads(coded.out)["warnings"] == list(expected)
    for printed, stream in ((text, text.out), (coded, coded.err)):
        assert stream.splitlines()[-len(expected) :] == [f"  ! {warning}" for warning in expected]
        assert (stream + printed.err * (printed is text)).count(expected[0]) == 1


def test_a_problem_of_a_converged_fit_is_a_warning_too(saved, tmp_path, capsys, monkeypatch):
    doubtful = dataclasses.replace(small_fit(), problems=("SSB is not determined",))
    monkeypatch.setattr("flsms.fit", lambda *_, **__: doubtful)
    assert main(["fit", saved, "-o", str(tmp_path)]) == 0
    printed = capsys.readouterr()
    assert printed.out.endswith("WARNINGS:\n  ! SSB is not determined\n") and "not converged" not in printed.err


def test_the_terminal_shows_fbar_and_marks_it(saved, capsys):
    main(["evaluate", saved, "--par", saved])
    printed = capsys.readouterr().out
    fit = gappy_fit()
    ages = slice(fit.model.stocks.min_fbar.values[1], fit.model.stocks.max_fbar.values[1])
    fbar = fit.harvest.sel(species="Sprat", year=2020, age=ages).mean("age").sum().item()
    row = next(line for line in printed.splitlines() if line.startswith("Sprat ")).split()
    assert row[-2] == f"{fbar:.3f}*" and row[-1].endswith("*")
    assert "* No catch data support F in 2018: Cod." in printed and "season 3 of 4" in printed


def test_the_report_opens_with_the_warnings_of_the_inputs(page):
    top = words(page).partition("Verdict")[0]
    expected = flsms.check(gappy_fit().model).warnings
    assert expected and all(warning in top for warning in expected)
    assert "no check that was run raises a doubt" not in top
    assert "Cod, 2018: F without catch data" in words(page)


def test_an_old_fit_of_inputs_that_are_now_refused_is_reported(tmp_path, monkeypatch):
    def refuse(*_):
        raise flsms.InputError("weights in grams")

    fit = small_fit()
    monkeypatch.setattr("flsms.report.page.check", refuse)
    monkeypatch.setattr("flsms.model.problem.prepare", refuse)
    report.write_report(fit, tmp_path / "old.html")
    assert "would no longer fit these inputs: weights in grams" in words(tmp_path / "old.html").partition("Verdict")[0]


def test_a_part_year_is_not_a_year_of_m(page):
    table = download(page, "natural-mortality.csv").query("species == 'Sprat' and age == 1").set_index("year")
    m = gappy_fit().at_age.m.sel(species="Sprat", age=1).sum("season")
    assert table.index.max() == 2019
    assert table.m_smoothed.mean() == pytest.approx(m.sel(year=slice(2019)).mean().item())  # a spline keeps the mean


def test_a_part_year_is_in_no_annual_plot():
    fit = gappy_fit()
    for plot in (report.plot_m2, report.plot_natural_mortality):
        line = plot(fit, "Sprat").axes[0].lines[0]
        assert line.get_xdata()[np.isfinite(line.get_ydata())].max() == 2019
    for plot in (report.plot_partial_m2, report.plot_eaten):
        assert plot(fit).axes[0].get_xlim()[1] == 2019.5
    assert report.plot_who_eats_whom(fit).texts[0].get_text().endswith("2019")


def test_plots_tables_and_downloads_mark_the_same_years(page):
    fit = gappy_fit()
    marked = [crosses(ax) for ax in report.plot_summary(fit, "Cod").axes]
    assert marked == [[], [2018, 2020], [2020], [2018, 2020]]
    yearly = tables.yearly(fit, "Cod")
    assert list(yearly.index[yearly.remark != ""]) == [2018, 2020]
    assert np.isnan(yearly["observed catch (t)"][2018])
    assert download(page, "summary.csv").query("f_unsupported == 1")[["species", "year"]].values.tolist() == [
        ["Cod", 2018]
    ]
    remarked = download(page, "parameters.csv").dropna(subset="remark").parameter
    assert "log recruitment, Cod, 2020" in set(remarked) and remarked.str.contains("2018|2020").all()


def test_rho_counts_the_peels_without_support():
    """Three peels are 10%, 300% and 30% above the full run, and the second has no catch in its last year."""
    last = xr.DataArray([2003, 2002, 2001, 2000], {"peel": range(4)})
    labels = {"peel": range(4), "species": ["A"], "year": range(2000, 2004)}
    series = xr.DataArray(np.ones((4, 1, 4)), labels) * xr.DataArray([1, 1.1, 4, 1.3], dims="peel")
    runs = xr.Dataset(dict.fromkeys(["ssb", "fbar", "mean_f", "recruits"], series), {"last_year": last})
    runs = runs.assign(m2=series.expand_dims(age=[0]), max_gradient=0.0 * last, f_unsupported=series.year == 2001)
    rho = xr.Dataset(mohn_rho(runs)).sel(species="A", quantity=["ssb", "fbar"])
    assert rho.mohn_rho.values == pytest.approx([3.4 / 3, 3.4 / 3])
    assert rho.mohn_rho_supported.values == pytest.approx([3.4 / 3, 0.2])
    assert rho.unsupported_peels.values.tolist() == [0, 1]


def test_a_self_test_leaves_out_unsupported_years():
    values = xr.DataArray([[[1.0, 1.0]], [[1.1, 9.0]]], {"run": [0, 1], "species": ["A"], "year": [1, 2]})
    ends = {"": values, "_lower": values * 0.8, "_upper": values * 1.2}
    runs = xr.Dataset({name + end: ends[end] for name in ("ssb", "fbar", "recruits", "m2") for end in ends})
    found = xr.Dataset(recovery(runs.assign(max_gradient=0.0 * runs.run, f_unsupported=runs.year == 2)))
    assert found.bias.sel(species="A", quantity=["ssb", "fbar"]).values == pytest.approx([4.05, 0.1])
    assert found.coverage.sel(species="A", quantity=["ssb", "fbar"]).values == pytest.approx([0.5, 1])


def test_a_retrospective_says_so_and_repeats_no_warning(caplog):
    fit = gappy_fit()
    with warnings.catch_warnings(action="error", category=ResultWarning):
        peels = flsms.retro(fit, 2, threads=2)
    assert peels.converged.all()
    assert peels.unsupported_peels.sel(quantity="fbar").values.tolist() == [1, 0]
    assert "Mohn's rho of mean F includes peels whose value no data support: Cod (1 of 2)" in caplog.text
    assert peels.m2.sel(peel=0, year=2020).isnull().all()
    assert 2018 in crosses(report.plot_diagnostic(peels, "Cod").axes[1])


def test_the_order_of_the_parameters_does_not_matter():
    fit = small_fit("single")
    by_name = dataclasses.replace(fit, parameters=fit.parameters.sortby("parameter"))
    for run in (lambda one: flsms.jitter(one, 1), lambda one: diagnostics.profile(one, "recruitment alpha, Cod", 3)):
        xr.testing.assert_identical(run(by_name), run(fit))


def test_refits_keep_the_options_that_were_derived(monkeypatch):
    model = small_fit().model
    fit = flsms.fit(flsms.Assessment(model.stocks, model.indices), hessian=False)
    controls = []

    def record(variant, **how):
        controls.append(variant.control)
        return fit

    monkeypatch.setattr("flsms.diagnostics.runs.fit_model", record)
    flsms.retro(fit, 13)
    flsms.leaveout(fit)
    diagnostics.hindcast(fit, 1)
    assert all(control.stocks == fit.model.control.stocks for control in controls)
    assert all(control.given().stocks == fit.model.control.pinned().given().stocks for control in controls)


@cache
def totals_fit():
    """One annual stock, with an index of each kind."""
    random, ages, years = np.random.default_rng(1), np.arange(1, 7), np.arange(2001, 2021)
    f = np.outer(1 / (1 + np.exp(2 - ages)), random.lognormal(-1, 0.2, years.size))
    n = np.outer(np.exp(-0.5 * ages), random.lognormal(11, 0.4, years.size))
    for year in range(1, years.size):
        alive = n[:, year - 1] * np.exp(-f[:, year - 1] - 0.2)
        n[1:, year] = np.r_[alive[:-2], alive[-2:].sum()]
    weight, mature = 0.1 * ages, np.clip(ages / 4, 0, 1)
    catch = f / (f + 0.2) * n * -np.expm1(-f - 0.2) * random.lognormal(0, 0.1, n.shape)
    biology = {"stock_wt": ("age", weight), "catch_wt": ("age", weight), "mat": ("age", mature), "m": 0.2}
    stock = flsms.FLStock(coords={"age": ages, "year": years}, catch_n=(("age", "year"), catch), **biology)

    def index(name, values, **kind):
        coords = {"age": ages[:3], "year": years} if values.ndim == 2 else {"year": years}
        drawn = (tuple(coords), 1e-3 * values * random.lognormal(0, 0.15, values.shape))
        return flsms.FLIndex(name=name, coords=coords, index=drawn, startf=0, endf=0, **kind)

    indices = [
        index("Trawl", np.vstack([n[:2], n[2:].sum(0)]), plus_group=True),
        index("Acoustic", weight[1:] @ n[1:], type="biomass", min_age=2),
        index("Eggs", (weight * mature) @ n, type="ssb"),
    ]
    return flsms.fit(flsms.Assessment(stock, indices))


def test_totals_and_plus_groups_are_simulated_around_their_fit():
    fit = totals_fit()
    again = flsms.evaluate(flsms.simulate(fit), fit).surveys
    assert again.fitted.values == pytest.approx(fit.surveys.fitted.values, nan_ok=True)
    assert (again.observed != fit.surveys.observed).all()
    assert (again.residual / again.sd).count(["age", "year"]).values.tolist() == [60, 20, 20]
    assert again.residual.std(["age", "year"]).values == pytest.approx([0.15] * 3, rel=0.5)


def test_simulated_landings_and_discards_add_up_to_the_catch():
    fit = totals_fit()
    stocks = fit.model.stocks
    split = stocks.assign(landings_n=0.8 * stocks.catch_n, discards_n=0.2 * stocks.catch_n)
    drawn = flsms.simulate(flsms.evaluate(fit.model.replace(stocks=split), fit)).stocks
    assert (drawn.catch_n != stocks.catch_n).all()
    assert np.allclose(drawn.landings_n / drawn.catch_n, 0.8) and np.allclose(drawn.discards_n / drawn.catch_n, 0.2)


def test_a_review_of_totals_and_plus_groups(tmp_path):
    fit = totals_fit()
    skill = diagnostics.hindcast(fit, 2)
    results = [skill, flsms.retro(fit, 1), flsms.leaveout(fit), diagnostics.selftest(fit, 1)]
    assert all(result.converged.all() for result in results) and np.isfinite(skill.mase).all()
    report.write_report(fit, tmp_path / "report.html", results)
    assert "Acoustic (total biomass from age 2)" in words(tmp_path / "report.html")
    for figure in (report.plot_survey_fit(fit), report.plot_diagnostic(skill)):
        assert [ax.get_yticklabels()[-1].get_text() for ax in figure.axes] == ["3+", "total", "total"]
    assert tables.catchability(fit, fit.model.stocks.names[0]).total.values[1:] == pytest.approx([1e-3] * 2, rel=0.2)


def test_options_without_effect_say_so(saved, tmp_path, capsys, caplog):
    main(["diagnose", saved, "-o", str(tmp_path), "--residuals", "--seed", "2", "--hessian", "--threads", "1"])
    main(["evaluate", saved, "--par", saved, "--threads", "2", "--quiet"])
    idle = re.findall(r"--(\w+) has no effect", capsys.readouterr().err)
    assert idle == ["seed", "hessian", "threads", "threads"]
    fit = small_fit("single")
    flsms.simulate(fit, data=["stomachs"])
    diagnostics.profile(fit, {"recruitment alpha, Cod": [12.0]}, points=5)
    diagnostics.sensitivity(fit, {"m": [1], "catch_weight": []})
    report.plot_m2(small_fit(), ["Cod", "Sprat"])
    for said in (
        "has no stomachs",
        "points has no effect",
        "m x 1: this changes neither",
        "catch_weight has no values",
    ):
        assert said in caplog.text
    assert "no predation mortality to plot for Cod" in caplog.text
