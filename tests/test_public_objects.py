"""The public names and objects as a session, an editor and a notebook meet them."""

import copy
import pickle
import shutil
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from html import escape
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

import flsms
from flsms.cli import main
from flsms.io.netcdf import save_result
from flsms.objects.fit import TABLES
from flsms.objects.notices import Serious
from tests.small_system import small_fit

DATA = Path(__file__).parent / "data"
AWKWARD = "Cod <b>&</b> co"


def printed_by(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()


def small_forecast(**options):
    rules = dict.fromkeys(("Cod", "Sprat"), flsms.ConstantF(0.3))
    return flsms.forecast(small_fit(), rules, years=2, iters=3, seed=1, **options)


def test_subpackages_work_after_a_bare_import_which_loads_no_library():
    code = """
import sys, flsms.cli
flsms.cli.build_parser(), flsms.report.__all__, flsms.projection.__all__
print("numpy" in sys.modules, flsms.adapters.to_r.__name__)
"""
    assert printed_by(code) == ["False", "to_r"]


@pytest.mark.parametrize("package", [flsms, flsms.projection, flsms.report])
def test_a_lazy_package_offers_its_public_names_and_refuses_others(package):
    offered = [name for name in dir(package) if not name.startswith("_") and callable(getattr(package, name))]
    assert offered == sorted(package.__all__)
    with pytest.raises(AttributeError, match="has no attribute 'fitt'"):
        package.fitt  # noqa: B018


@pytest.mark.parametrize(("command", "word"), [("fit", "SMS output"), ("convert", "netCDF, R"), ("report", "HTML")])
def test_help_keeps_its_capitals(command, word, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert word in capsys.readouterr().out.split("\n\n")[1]


@pytest.mark.parametrize(("kind", "options"), [("residuals", {}), ("retro", {"years": 1}), ("leaveout", {})])
def test_load_returns_a_diagnostic_as_its_function_did(kind, options, tmp_path):
    result = getattr(flsms.diagnostics, kind)(small_fit(), **options)
    save_result(result, tmp_path / "result.nc", kind)
    xr.testing.assert_identical(flsms.load(tmp_path / "result.nc"), result)


def test_load_opens_a_forecast_without_the_engine_and_a_command_refuses_it_as_a_fit(tmp_path, capsys):
    future = small_forecast(keep="at_age")
    path = str(tmp_path / "forecast.nc")
    future.to_netcdf(path)
    loaded = flsms.load(path)
    assert (type(loaded), loaded.seed, loaded.notices) == (flsms.Forecast, 1, future.notices)
    for part in ("summary", "replicates", "at_age", "history"):
        xr.testing.assert_identical(getattr(loaded, part), getattr(future, part))
    assert printed_by(f"import sys, flsms; print(flsms.load({path!r}).iters, 'numba' in sys.modules)") == ["3", "False"]
    assert main(["check", path]) == main(["report", path, "-o", str(tmp_path / "report.html")]) == 2
    assert capsys.readouterr().err.count("of kind 'forecast'") == 2


def test_a_file_of_format_2_opens_whole():
    """The file was saved from simulated data. Never make it anew: users have files like it."""
    old = flsms.load(DATA / "fit-format-2.nc")
    total = old.model.indices["Acoustic"]
    assert (total.by_age, total.type, total.min_age) == (False, "biomass", 1)
    assert old.model.control.parameters["catchability, Sprat, Acoustic"].prior.mean == 0.001
    assert old.components.sel(component="prior").sum() != 0
    assert old.model.control.stocks["Sprat"].first_catch_age == 1
    assert old.model.control.given().stocks["Sprat"].first_catch_age is None
    assert old.converged and old.covariance is not None
    assert flsms.evaluate(old.model, old).objective == pytest.approx(old.objective, abs=1e-8)


@pytest.mark.parametrize(("name", "group"), [("model-format-1.nc", "indices"), ("fit-format-1.nc", "inputs/indices")])
def test_flcores_plus_group_in_format_1_pools_nothing(name, group, tmp_path):
    marked = shutil.copy(DATA / name, tmp_path)
    with netCDF4.Dataset(marked, "a") as file:
        for survey in file[group].groups.values():
            ages = next(labels for dim, labels in survey.variables.items() if dim.endswith("age"))
            survey.plus_group = int(ages[-1])
    loaded = flsms.load(marked)
    model = getattr(loaded, "model", loaded)
    assert {index.plus_group for index in model.indices.values()} == {False}
    assert loaded == flsms.load(DATA / name)


def try_every_edit(fit):
    for name in (*TABLES, "components", "covariance"):
        table = getattr(fit, name)
        arrays = [*(table.values() if isinstance(table, xr.Dataset) else [table]), *table.coords.values()]
        for array in arrays:
            array.attrs["units"] = "furlong"
            with suppress(ValueError):
                array.values[...] = array.values.flat[-1]
        table.attrs["edited"] = 1
        table["added"] = 1
        table.coords[next(iter(table.dims))] = np.arange(next(iter(table.sizes.values())))
    fit.m2.values = np.zeros(fit.m2.shape)
    fit.summary.ssb.values = np.zeros(fit.summary.ssb.shape)


def reloaded(fit, folder):
    fit.to_netcdf(folder / "fit.nc")
    return flsms.load(folder / "fit.nc")


@pytest.mark.parametrize(
    "make", [lambda fit, _: replace(fit), lambda fit, _: pickle.loads(pickle.dumps(fit)), reloaded]
)
def test_no_edit_reaches_a_fit(make, tmp_path):
    before = copy.deepcopy(small_fit())
    fit = make(copy.deepcopy(before), tmp_path)
    try_every_edit(fit)
    assert fit == before
    with pytest.raises(ValueError, match="read-only"):
        fit.covariance[0, 0] = 1


def test_a_fit_neither_follows_nor_locks_the_table_that_it_was_given():
    summary = small_fit().summary.copy(deep=True)
    fit = replace(small_fit(), summary=summary)
    summary["ssb"] *= 2
    summary["added"] = 1
    assert fit == small_fit()


def test_every_object_shows_as_html_with_its_text_escaped():
    demo = flsms.demo()
    survey = demo.indices["Cod winter"].assign(name=AWKWARD)
    model = demo.replace(name=AWKWARD, indices=[survey], notices=[AWKWARD])
    predators = flsms.Predators(coords={"species": [AWKWARD], "age": [1], "year": [2000]}, stock_n=1)
    web = flsms.FoodWeb(other_food={AWKWARD: 1})
    for shown in (model, model.indices, survey, model.control, predators, web, flsms.check(model)):
        html = shown._repr_html_()
        assert escape(AWKWARD) in html and AWKWARD not in html, type(shown)


def test_warnings_come_before_the_figures():
    fit = replace(small_fit(), converged=False, warnings=(AWKWARD,))
    html = fit._repr_html_()
    last_ssb = f"{fit.summary.ssb.sel(species='Sprat', year=2020).item():,.0f}"
    assert html.index("NOT CONVERGED") < html.index(escape(AWKWARD)) < html.index("objective") < html.index(last_ssb)
    future = small_forecast(keep="summary")
    future.notices = (Serious(AWKWARD),)
    html = future._repr_html_()
    assert html.index(escape(AWKWARD)) < html.index(f"{future.statistics().ssb.sel(species='Cod').item():,.0f}")
