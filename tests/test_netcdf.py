"""Saving and loading: what comes back, what other tools see, and what is refused."""

import sys

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import flsms
from flsms.io import netcdf


@pytest.fixture(scope="module")
def awkward_model():
    """One stock with one age in one survey, and names that netCDF cannot use for a group."""
    coords = {"species": ["Rødspætte"], "age": [1, 2, 3], "year": np.arange(2000, 2006)}
    catch = np.arange(1.0, 19.0).reshape(1, 3, 6)
    catch[0, 1, 2] = np.nan
    stocks = flsms.FLStock(coords=coords, catch_n=catch, m=0.2, stock_wt=0.5, plus_group=False)
    survey = flsms.FLIndex(
        xr.Dataset(attrs={"desc": "", "range": {"season": 1}, "checked": True}),
        coords={"age": [2], "year": [2004, 2005, 2006]},
        index=(("age", "year"), [[1.0, 0.0, -1.0]]),
        startf=0.25,
        endf=0.5,
    )
    names = ["Z/Q1", "Z.Q1", "year", "øø", *"abcdefgh"]
    control = flsms.Control(parameters={"catchability": {"lower": 1e-300}}, quirks={"survey_zeros": True})
    return flsms.Assessment(stocks, dict.fromkeys(names, survey), control=control, name="Å", notices=["one"])


@pytest.fixture(scope="module")
def saved(awkward_model, tmp_path_factory):
    # Other readers open the file too, and on Windows they need a path in ASCII.
    path = tmp_path_factory.mktemp("netcdf") / ("a model.nc" if sys.platform == "win32" else "blå model.nc")
    awkward_model.to_netcdf(path)
    return path


def edited(source, folder, edit):
    path = folder / "edited.nc"
    path.write_bytes(source.read_bytes())
    with netCDF4.Dataset(path, "a") as file:
        edit(file)
    return path


def test_a_model_comes_back_equal(awkward_model, saved):
    loaded = netcdf.load(saved)
    assert loaded == awkward_model
    assert list(loaded.indices) == list(awkward_model.indices)
    assert loaded.notices == ("one",)
    assert loaded.indices["year"].index.dims == ("age", "year")


def test_plain_xarray_reads_a_model(awkward_model, saved):
    with xr.open_datatree(saved) as tree:
        xr.testing.assert_equal(tree["stocks"].to_dataset(), awkward_model.stocks.data)
        assert tree["stocks"].catch_n.attrs == {"units": "1000", "long_name": "catch in numbers"}
        assert tree.attrs["flsms_format"] == 2
        assert tree.attrs["Conventions"].startswith("CF-")


def test_other_results_keep_their_kind_and_tree(tmp_path):
    root = xr.Dataset({"ssb": ("year", [1.0, np.nan])}, {"year": [2000, 2001]}, {"seed": None, "rules": ["a"]})
    peel = xr.Dataset({"done": ("peel", [True, False]), "why": ("peel", ["", "singular"]), "rho": 0.1})
    tree = xr.DataTree.from_dict({"/": root, "/peels": peel, "/empty": xr.Dataset({"none": ("row", [])})})
    netcdf.save_result(tree, tmp_path / "retro.nc", "retro")
    xr.testing.assert_identical(netcdf.load_result(tmp_path / "retro.nc", "retro"), tree)
    with pytest.raises(flsms.InputError, match="kind 'retro', not 'assessment' or 'fit'"):
        netcdf.load_model_or_fit(tmp_path / "retro.nc")
    xr.testing.assert_identical(netcdf.load(tmp_path / "retro.nc"), tree)


def test_a_failed_save_keeps_the_old_file(saved, tmp_path):
    path = tmp_path / "old.nc"
    path.write_bytes(saved.read_bytes())
    with pytest.raises(ValueError, match="complex"):
        netcdf.save_result(xr.Dataset({"z": ("x", [1j])}), path, "bad")
    assert path.read_bytes() == saved.read_bytes()
    assert list(tmp_path.iterdir()) == [path]


def test_files_of_other_kinds_are_refused(tmp_path):
    (tmp_path / "text.nc").write_text("Year SSB\n")
    (tmp_path / "empty.nc").touch()
    xr.Dataset({"sst": ("x", [1.0])}).to_netcdf(tmp_path / "foreign.nc")
    messages = {"text.nc": "not netCDF", "empty.nc": "not netCDF", "foreign.nc": "not written by flsms"}
    for name, message in (messages | {"absent.nc": "no such file", ".": "a folder"}).items():
        with pytest.raises(flsms.InputError, match=message):
            netcdf.load(tmp_path / name)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda file: file.setncattr("flsms_format", 3), "has format 3.*upgrade flsms"),
        (lambda file: file.delncattr("control"), "damaged.*control"),
        (lambda file: file.setncattr("control", "{"), "damaged"),
        (lambda file: file.renameGroup("stocks", "fish"), "damaged.*stocks"),
        (lambda file: file["stocks/m"].assignValue(-1), r"edited\.nc: m .* is negative"),
        (lambda file: file.createVariable("x", "f8", file.createDimension("n", 2**40), zlib=True), "limit is 8 GiB"),
        (lambda file: file.createVariable("x", "f8", file.createDimension("n", 2**29), zlib=True), "too small"),
    ],
)
def test_edited_files_are_refused(saved, tmp_path, edit, message):
    with pytest.raises(flsms.InputError, match=message):
        netcdf.load(edited(saved, tmp_path, edit))


def test_a_file_that_another_tool_edited_loads_but_a_changed_number_does_not(saved, tmp_path):
    path = edited(saved, tmp_path, lambda file: file.setncattr("title", "B"))
    assert netcdf.load(path).name == "B"
    path.write_bytes(saved.read_bytes().replace(np.float64(17).tobytes(), np.float64(19).tobytes()))
    with pytest.raises(flsms.InputError, match="damaged"):
        netcdf.load(path)


@settings(derandomize=True, max_examples=15, deadline=None)
@given(share=st.floats(0, 0.999), cut=st.booleans())
def test_a_cut_or_overwritten_file_is_refused(saved, share, cut):
    content = saved.read_bytes()
    at = int(share * len(content))
    path = saved.with_name("damaged.nc")
    path.write_bytes(content[:at] + (b"" if cut else bytes([content[at] ^ 1]) + content[at + 1 :]))
    with pytest.raises(flsms.InputError, match="damaged"):
        netcdf.load(path)
