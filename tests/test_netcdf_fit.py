"""A fit as a file, for flsms, xarray and R; and run folders through xarray."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import flsms
from flsms.io.backend import SMSBackend
from flsms.io.netcdf import save_result
from flsms.io.netcdf.layout import fit_groups
from tests.r_support import rscript
from tests.reference_data import key_run
from tests.test_sms_outputs import published_fit


@pytest.fixture(scope="module")
def fit():
    """Its model years are fewer than those of its data, so the file has several axes of years."""
    return flsms.fit(flsms.demo().window(2003, 2018), start=flsms.demo_truth())


@pytest.fixture(scope="module")
def saved(fit, tmp_path_factory):
    path = tmp_path_factory.mktemp("fit") / "fit.nc"
    fit.to_netcdf(path)
    return path


def test_a_fit_comes_back_equal_with_the_same_objective(fit, saved):
    loaded = flsms.load(saved)
    assert loaded == fit
    assert loaded.covariance is not None
    assert flsms.evaluate(loaded.model, loaded).objective == pytest.approx(fit.objective, abs=1e-9)


def test_a_failed_single_species_fit_comes_back_marked(tmp_path):
    fit = flsms.fit(flsms.demo(), mode="single", max_evaluations=3)
    fit.to_netcdf(tmp_path / "fit.nc")
    loaded = flsms.load(tmp_path / "fit.nc")
    assert loaded == fit
    assert (loaded.converged, loaded.covariance, loaded.diet) == (False, None, None)
    assert "limit of 3" in loaded.problems[0]


@pytest.mark.parametrize("run", ["baltic-2022", "north-sea-2023"])
def test_a_key_run_comes_back_equal(run, tmp_path):
    published_fit(run).to_netcdf(tmp_path / "fit.nc")
    assert flsms.load(tmp_path / "fit.nc") == published_fit(run)


def test_a_file_of_format_1_opens_whole(tmp_path):
    """The file was saved by flsms 0.1 from simulated data. Never make it anew: users have files like it."""
    path = shutil.copy(Path(__file__).parent / "data" / "fit-format-1.nc", tmp_path)  # to a path in ASCII, for xarray
    old = flsms.load(path)
    assert (old.mode, old.converged, old.n_parameters) == ("multi", True, 53)
    assert (old.model.stocks.names, old.model.predators.names, len(old.model.indices)) == (("Herring",), ("Cod",), 2)
    assert flsms.evaluate(old.model, old).objective == pytest.approx(old.objective, abs=1e-8)
    rewritten = fit_groups(old)
    with xr.open_datatree(path) as tree:
        for node in tree.subtree:
            for name, values in node.data_vars.items():
                np.testing.assert_array_equal(rewritten[node.path][name], values, err_msg=f"{node.path}/{name}")
        assert {"/covariance", "/diet", "/predation", "/inputs/stomach_key"} <= set(tree.groups)


def test_plain_xarray_shows_the_results_first_and_everything_as_a_tree(fit, saved):
    with xr.open_dataset(saved) as root:
        xr.testing.assert_equal(root.ssb, fit.summary.ssb)
        xr.testing.assert_equal(root.m2, fit.m2)
        assert (root.ssb.units, root.objective) == ("t", fit.objective)
    with xr.open_datatree(saved) as tree:
        xr.testing.assert_equal(tree["predation"].partial_m2, fit.partial_m2)
        np.testing.assert_array_equal(tree["inputs/stocks"].input_year, flsms.demo().stocks.year)
        np.testing.assert_array_equal(tree["parameters"].parameter_species, fit.parameters.species)
        assert all("long_name" in one.attrs for node in tree.subtree for one in node.data_vars.values())


def test_r_opens_a_fit_with_ncdf4(fit, saved, tmp_path):
    herring = fit.summary.ssb.sel(species="Herring", year=2010).item()
    rscript(
        f"""
        options(warn = 2)
        stopifnot(!length(capture.output(file <- ncdf4::nc_open({str(saved)!r}))))
        stopifnot(!length(capture.output(about <- ncdf4::ncatt_get(file, 0))), about$n_parameters == {fit.n_parameters})
        get <- function(name) ncdf4::ncvar_get(file, name)
        stopifnot(all.equal(get("ssb")[get("year") == 2010, get("species") == "Herring"], {herring!r}))
        stopifnot(ncdf4::ncatt_get(file, "ssb", "units")$value == "t", anyNA(get("m2")))
        stopifnot(get("parameters/parameter")[1] == {fit.parameters.parameter.values[0]!r})
        for (name in names(file$var)) get(name)
        """,
        tmp_path,
    )


def test_whole_numbers_of_any_size_are_kept_as_attributes(tmp_path):
    attrs = {"small": 3, "seed": 2**40, "huge": 2**70, "unsigned": np.uint32(2**32 - 1)}
    save_result(xr.Dataset(attrs=attrs), tmp_path / "result.nc", "retro")
    assert flsms.load(tmp_path / "result.nc").attrs == attrs
    with xr.open_dataset(tmp_path / "result.nc") as plain:
        assert plain.attrs["small"].dtype == np.int32


def test_the_engine_takes_the_usual_options(tmp_path):
    flsms.write_sms(flsms.demo().with_control(conventions="sms"), tmp_path)
    whole = xr.open_datatree(tmp_path, engine=SMSBackend, decode_times=False)
    surveys = xr.open_datatree(tmp_path, engine=SMSBackend, group="indices")
    assert list(surveys.children) == list(whole["indices"].children) != []
    stocks = xr.open_datatree(tmp_path, engine=SMSBackend, group="/stocks").to_dataset()
    xr.testing.assert_identical(stocks, whole["stocks"].to_dataset())
    xr.testing.assert_identical(stocks, xr.open_dataset(tmp_path, engine=SMSBackend, decode_cf=False))
    with pytest.raises(TypeError, match="no option grup"):
        xr.open_dataset(tmp_path, engine=SMSBackend, grup="stocks")


def test_xarray_opens_a_run_folder():
    folder = key_run("baltic-2022")
    tree = xr.open_datatree(folder, engine=SMSBackend, drop_variables="mat")
    assert tree["stocks"].species.values.tolist() == ["Herring", "Sprat"]
    assert "mat" not in tree["stocks"]
    assert len(tree["indices"].children) == 5
    published = flsms.read_sms(folder).stocks.data
    xr.testing.assert_identical(xr.open_dataset(folder, engine=SMSBackend), published)
    assert xr.open_dataset(folder, engine=SMSBackend, group="predators").species.values.tolist() == ["Cod"]
    with pytest.raises(flsms.InputError, match="no group 'fish'"):
        xr.open_dataset(folder, engine=SMSBackend, group="fish")
