"""FLStockMulti, FLIndex.SMS and FLSMS.control, as the real SMS scripts make and use them."""

import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose

import flsms
from flsms.adapters import as_assessment, read_rdata, write_rds
from flsms.io.sms import read_sms
from tests.r_support import rscript, sms_classes
from tests.reference_data import key_run

# These come from files beside SMS.dat, which FLSMS.control does not hold.
FROM_FILES = {"closed_seasons", "closed_ages", "skipped_spawning_years", "season_effects"}


@pytest.fixture(scope="module")
def baltic():
    return read_sms(key_run("baltic-2022"))


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    """The Baltic key run as the scripts convert it."""
    folder = tmp_path_factory.mktemp("scripts")
    wanted = ("sms.dat", "summary.out", "species_names.in", "fleet_info.dat", "fleet_catch.in", "fleet_names.in")
    for path in key_run("baltic-2022").iterdir():
        if path.name.lower() in wanted:
            shutil.copyfile(path, folder / path.name.lower())
    code = """
    control <- read.FLSMS.control(); indices <- SMS2FLIndices(control)
    stocks <- SMS2FLStocks(bio.interact = TRUE, control = control)
    save(control, indices, stocks, file = "theirs.RData")
    """
    rscript(sms_classes() + code, folder, flcore=True)
    return folder, read_rdata(folder / "theirs.RData")


def assert_same_options(found, expected):
    for name, options in expected.stocks.items():
        assert found.stocks[name].model_dump(exclude=FROM_FILES) == options.model_dump(exclude=FROM_FILES)
    assert (found.fleets, found.min_survey_cv) == (expected.fleets, expected.min_survey_cv)


def test_the_scripts_objects_give_the_model_of_their_folder(scripts, baltic):
    theirs = scripts[1]
    model = as_assessment(theirs)
    assert (model.stocks.names, model.years) == (baltic.stocks.names, baltic.years)
    assert_same_options(model.control, baltic.control)
    assert theirs["control"].predators["Cod"].size_selection == baltic.control.predators["Cod"].size_selection
    for slot in ("max_age", "rec_season", "min_fbar", "max_fbar", "plus_group"):
        assert model.stocks.data[slot].equals(baltic.stocks.data[slot]), slot
    for name, index in baltic.indices.items():
        assert (model.indices[name].species, model.indices[name].timing(4)) == (index.species, index.timing(4))
        assert_allclose(model.indices[name].index.where(lambda x: x >= 0), index.index.where(index.index >= 0))
    herring = {"species": "Herring", "year": 1974, "season": 1}
    assert model.stocks.ssb().sel(herring) == pytest.approx(2029231.858)
    assert model.stocks.fbar().sel(herring) == pytest.approx(0.025123)
    assert model.stocks.catch_n.sel(year=2022).isnull().all() and model.stocks.m2.max() > 0


def test_the_scripts_accept_our_objects(scripts, baltic):
    folder, theirs = scripts
    write_rds(theirs, folder / "back.RData")
    write_rds(baltic, folder / "ours.RData", sms=True)
    code = """
    load("theirs.RData"); load("back.RData", back <- new.env()); load("ours.RData", ours <- new.env())
    for (set in list(back, ours)) {
      for (one in c(set$stocks@.Data, set$indices@.Data, set$control)) validObject(one, complete = TRUE)
      stopifnot(is(set$stocks[[1]], "FLStockMulti"), is(set$indices[[1]], "FLIndex.SMS"))
    }
    stopifnot(identical(back$control, control), all.equal(back$indices@.Data, indices@.Data))
    for (name in c("species.info", "avg.F.ages", "catch.s2.group", "species.names", "size.selection", "min.catch.CV"))
      stopifnot(all.equal(slot(ours$control, name), slot(control, name)))
    for (i in seq_along(indices)) stopifnot(
      all.equal(ours$indices[[i]]@range.SMS[-2], indices[[i]]@range.SMS[-2]),
      all.equal(ours$indices[[i]]@range, indices[[i]]@range))
    dir.create("again")
    write.FLSMS.control(ours$control, "sms.dat", normalizePath("again"), write.multi = TRUE, writeSpNames = TRUE)
    stopifnot(all.equal(read.FLSMS.control("again"), ours$control))
    """
    rscript(sms_classes() + code, folder, flcore=True)


def test_round_trip_without_r(tmp_path):
    model = read_sms(key_run("north-sea-2023"))
    write_rds(model, tmp_path / "model.RData", sms=True)
    back = as_assessment(read_rdata(tmp_path / "model.RData"))
    assert_same_options(back.control, model.control)
    assert back.stomachs == model.stomachs
    assert np.array_equal(back.stocks.m1, model.stocks.m1.sel(age=back.stocks.age), equal_nan=True)
    options = read_rdata(tmp_path / "model.RData", "control")
    spoilt = model.replace(stocks=model.stocks.assign(min_fbar=None, max_fbar=None, rec_season=1))
    mended = as_assessment(spoilt.with_control(min_catch_cv=1), options)
    assert (mended.stocks, mended.control.min_catch_cv) == (model.stocks, model.control.min_catch_cv)
    assert (mended.control.stocks, mended.control.predators) == (model.control.stocks, model.control.predators)
    write_rds(options.replace(min_catch_cv=1), tmp_path / "edited.rds")
    assert read_rdata(tmp_path / "edited.rds") == options.replace(min_catch_cv=1)
    with pytest.raises(flsms.InputError, match="need the whole Assessment"):
        write_rds(model.control, tmp_path / "control.rds", sms=True)
