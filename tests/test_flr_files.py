"""FLR objects through .rds and .RData files, checked by plain R and, where it is installed, by FLCore."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import flsms
from flsms.adapters import as_assessment, read_rdata, write_rds
from flsms.io.netcdf import load as load_netcdf
from flsms.io.sms import read_sms
from tests.r_support import example, flcore_file, load, rscript
from tests.reference_data import key_run

HOSTILE = 'Cod"); stop("run\\ \n#æ'
# Plain R has no methods for FLCore's classes, so objects are compared and changed through their attributes.
PLAIN = """
bare <- function(x) {
  kept <- lapply(attributes(x), function(one) if (is.null(attributes(one))) one else bare(one))
  attributes(x) <- NULL
  list(if (typeof(x) == "list") lapply(x, bare) else if (typeof(x) != "S4") x, kept[sort(as.character(names(kept)))])
}
edit <- function(x, slot, units, factor = 1) {
  kept <- attributes(attr(x, slot)); kept$units <- units
  values <- attr(x, slot); attributes(values) <- NULL
  attr(x, slot) <- asS4(`attributes<-`(asS4(values, FALSE) * factor, kept))
  x
}
"""


def round_trip(source, folder, **options):
    write_rds(source, folder / "there.rds", **options)
    return read_rdata(folder / "there.rds")


@pytest.fixture(scope="module")
def baltic():
    return read_sms(key_run("baltic-2022"))


def test_plaice_arrives_with_its_labels_range_and_units():
    stock, indices = example("ple4"), example("ple4.indices")
    assert stock.catch_n.sizes == {"species": 1, "age": 10, "year": 61}
    assert (stock.min_fbar.item(), stock.max_fbar.item(), stock.plus_group.item()) == (2, 6, True)
    assert [stock.data[slot].units for slot in ("catch_n", "catch_wt", "catch", "harvest")] == ["1000", "kg", "t", "1"]
    assert (stock.catch_n * stock.catch_wt).sum("age").sel(year=1957).item() == pytest.approx(78360.36161)
    assert (indices["SNS"].startf, indices["SNS"].endf, int(indices["SNS"].index.isnull().sum())) == (0.66, 0.75, 43)


def test_plaice_goes_back_unchanged_also_by_way_of_netcdf(tmp_path):
    names = ("ple4", "ple4.index", "ple4.indices")
    for name in names:
        write_rds(example(name), tmp_path / f"{name}.rds")
    flsms.Assessment(example("ple4"), example("ple4.indices")).to_netcdf(tmp_path / "model.nc")
    write_rds(load_netcdf(tmp_path / "model.nc").stocks, tmp_path / "saved.rds")
    checks = "".join(f'stopifnot(identical(bare(readRDS("{name}.rds")), bare({name})))\n' for name in names)
    saved = 'x <- readRDS("saved.rds"); stopifnot(isS4(x), identical(bare(x), bare(ple4)))'
    rscript(PLAIN + load(*names) + checks + saved, tmp_path)


def test_sexes_are_refused():
    with pytest.raises(flsms.InputError, match=r"ple4sex.*unit dimension has F, M.*nounit"):
        read_rdata(flcore_file("ple4sex"))


def test_other_units_are_converted_or_refused(tmp_path, caplog):
    code = """
    saveRDS(edit(edit(edit(ple4, "catch.n", "10^6", 1e-3), "stock.wt", "g", 1e3), "catch", "1000 t", 1e-3), "a.rds")
    saveRDS(edit(ple4, "catch.n", "boxes"), "boxes.rds")
    saveRDS(edit(ple4, "catch.n", "kg"), "kg.rds")
    saveRDS(edit(ple4, "harvest", "hr"), "hr.rds")
    saveRDS(edit(edit(ple4, "catch.n", "NA"), "mat", "", 1 + 1e-15), "unset.rds")
    """
    rscript(PLAIN + load("ple4") + code, tmp_path)
    converted = read_rdata(tmp_path / "a.rds")
    xr.testing.assert_allclose(converted.data, example("ple4").data, rtol=1e-14)
    write_rds(converted, tmp_path / "b.rds")
    rscript(PLAIN + 'stopifnot(all.equal(bare(readRDS("a.rds")), bare(readRDS("b.rds")), tolerance = 1e-14))', tmp_path)
    for name, message in (("boxes", "catch.n is in 'boxes'"), ("kg", "catch.n is in 'kg'"), ("hr", "harvest rate")):
        with pytest.raises(flsms.InputError, match=f"{name}.rds: FLStock PLE: .*{message}"):
            read_rdata(tmp_path / f"{name}.rds")
    assert read_rdata(tmp_path / "unset.rds").catch_n.equals(example("ple4").catch_n)
    assert "units are not set, and are taken to be: catch.n (1000)" in caplog.text


def test_flquants_keep_labels_order_units_and_na(tmp_path):
    code = """
    quant <- function(values) asS4(structure(values, dim = c(2L, 3L, 1L, 4L, 1L, 2L), units = "10^3",
      dimnames = list(age = 2:1, year = 2001:2003, unit = "F", season = 1:4, area = "unique", iter = c("a", "b")),
      class = structure("FLQuant", package = "FLCore")))
    some <- quant(replace(1:48, 3, NA)); none <- quant(rep(NA, 48))
    """
    rscript(code + 'save(some, none, file = "in.RData")', tmp_path)
    found = read_rdata(tmp_path / "in.RData")
    some = found["some"]
    assert some.sizes == {"age": 2, "year": 3, "season": 4, "iter": 2}
    assert (some.age.values.tolist(), some.unit.item(), some.units) == ([2, 1], "F", "1000")
    assert some.sel(age=1, year=2003, season=2, iter="b") == 2 + 2 * 2 + 6 + 24
    assert np.isnan(some.sel(age=2, year=2002, season=1, iter="a")) and some.count() == 47
    assert found["none"].isnull().all()
    write_rds(found | {"turned": some.transpose()}, tmp_path / "out.RData")
    check = """
    load("out.RData", back <- new.env())
    stopifnot(identical(bare(back$some), bare(quant(replace(1:48 + 0, 3, NA)))),
              identical(bare(back$turned), bare(back$some)), identical(bare(back$none), bare(quant(rep(NA_real_, 48)))))
    """
    rscript(PLAIN + code + check, tmp_path)


def test_one_age_survives_slicing_saving_and_conversion(tmp_path):
    model = flsms.Assessment(example("ple4").sel(age=3), example("ple4.index").sel(age=3))
    model.to_netcdf(tmp_path / "one.nc")
    back = as_assessment(round_trip(load_netcdf(tmp_path / "one.nc"), tmp_path))
    assert back.stocks.catch_n.equals(model.stocks.catch_n) and back.stocks.catch_n.sizes["age"] == 1
    assert next(iter(back.indices.values())).index.age.values.tolist() == [3]


def test_a_multispecies_model_survives_whole(baltic, tmp_path):
    write_rds(baltic, tmp_path / "model.RData")
    back = flsms.Assessment(**read_rdata(tmp_path / "model.RData"))
    for part in ("control", "predators", "stomachs", "food_web", "stomach_key", "name"):
        assert getattr(back, part) == getattr(baltic, part), part
    for name, slot in baltic.stocks.data.sel(age=back.stocks.age).items():
        kept = back.stocks.data[name]
        assert slot.broadcast_like(kept).where(kept.notnull() | ("age" in slot.dims)).equals(kept), name
    for name, index in baltic.indices.items():
        assert back.indices[name].index.equals(index.index)
        assert (back.indices[name].species, back.indices[name].timing(4)) == (index.species, index.timing(4))


def test_an_annual_stock_keeps_the_slots_that_flr_lacks(tmp_path):
    coords = {"age": [1, 2], "year": [2000], "season": [1]}
    stock = flsms.FLStock(coords=coords, catch_n=1.0, m1=[[[0.3]], [[0.2]]], blim=5.0)
    back = round_trip(stock, tmp_path)
    assert (back.m1.values.ravel().tolist(), back.blim.item()) == ([0.3, 0.2], 5)


def test_a_survey_timed_by_season_gets_fractions_of_the_year(tmp_path):
    index = flsms.FLIndex(coords={"age": [1], "year": [2000]}, index=[[1.0]], season=2, startf=0.5, endf=1)
    with pytest.raises(flsms.InputError, match="number of seasons is needed"):
        write_rds(index, tmp_path / "index.rds")
    assert round_trip(index, tmp_path, seasons=4).timing(4) == (2, 0.5, 1)
    rscript('stopifnot(attr(readRDS("there.rds"), "range")[c("startf", "endf")] == c(0.375, 0.5))', tmp_path)


def test_names_stay_text(tmp_path):
    stock = flsms.FLStock(coords={"species": [HOSTILE, "007"], "age": [1], "year": [2000]}, catch_n=1.0)
    assert round_trip(stock, tmp_path).names == (HOSTILE, "007")
    (tmp_path / "name").write_bytes(HOSTILE.encode())
    rscript(
        'stopifnot(identical(charToRaw(attr(readRDS("there.rds"), "names")[1]), readBin("name", "raw", 99)))', tmp_path
    )


def test_plain_values_and_options(tmp_path, caplog):
    code = """
    table <- data.frame(n = c(1L, NA), kind = factor(c("b", "a")), word = c(iconv("æ", "UTF-8", "latin1"), NA))
    control <- list(min_catch_cv = 0.2, fixed = "sr_beta", quirks = c(survey_zeros = TRUE), fleets = list(),
      stocks = list(PLE = list(selection_years = 1990, catch_variance_ages = 1:3, closed_seasons = rbind(c(1960, 1)))))
    f <- function(x) stop("never run"); years <- as.character(1957:1958 + 0)
    save(table, control, f, years, ple4, file = "mixed.RData", compress = "xz")
    """
    rscript(load("ple4") + code, tmp_path)
    found = read_rdata(tmp_path / "mixed.RData")
    assert "f is left out" in caplog.text and found["years"].tolist() == ["1957", "1958"]
    expected = pd.DataFrame({"n": [1, np.nan], "kind": ["b", "a"], "word": ["æ", None]})
    pd.testing.assert_frame_equal(found["table"], expected)
    pd.testing.assert_frame_equal(round_trip(expected, tmp_path), expected)
    control = as_assessment(found).control
    options = control.stocks["PLE"]
    assert (control.min_catch_cv, control.fixed, control.quirks) == (0.2, ("sr_beta",), {"survey_zeros": True})
    assert (options.selection_years, options.catch_variance_ages) == ((1990,), (1, 2, 3))
    assert options.closed_seasons == ((1960, 1),)
    with pytest.raises(flsms.InputError, match="min_cv: there is no such option"):
        as_assessment(found["ple4"], {"control": {"min_cv": 0.2}})


def test_bad_files_are_named(tmp_path):
    (tmp_path / "cut.RData").write_bytes(flcore_file("ple4").read_bytes()[:3000])
    (tmp_path / "text.rds").write_text("age,year\n")
    (tmp_path / "empty.rds").touch()
    for name in ("cut.RData", "text.rds", "empty.rds", "absent.rds"):
        with pytest.raises(flsms.InputError, match=name):
            read_rdata(tmp_path / name)
    with pytest.raises(flsms.InputError, match="no object 'cod'; the file holds ple4"):
        read_rdata(flcore_file("ple4"), "cod")


def test_surveys_find_their_stocks():
    stocks = flsms.FLStock(coords={"species": ["Cod", "Sprat"], "age": range(1, 11), "year": [2000, 2001]}, catch_n=1.0)
    survey = example("ple4.index").assign(name="IBTS")
    model = as_assessment(stocks, {"Sprat": [survey], "Cod": survey}, survey.assign(name="sprat acoustic"))
    owners = {name: index.species for name, index in model.indices.items()}
    assert owners == {"Cod IBTS": "Cod", "Sprat IBTS": "Sprat", "sprat acoustic": "Sprat"}
    with pytest.raises(flsms.InputError, match="IBTS: its species is needed"):
        as_assessment(stocks, survey)


def test_flcore_accepts_what_we_write_and_gets_its_own_objects_back(baltic, tmp_path):
    made = """
    wide <- propagate(expand(window(ple4, 2014), season = 1:4, area = c("N", "S")), 3)
    stock.n(wide) <- stock.n(wide) * seq_along(stock.n(wide)); m(wide) <- iter(m(wide), 1)
    range(wide, "plusgroup") <- NA_real_
    objects <- list(
      wide = wide, sexes = stock.n(ple4sex), index = propagate(ple4.index, 2), total = ssb(ple4),
      uneven = FLStocks(old = window(ple4, 1960, 1970), young = window(setPlusGroup(ple4, 8), 1980, 1990)),
      joined = FLStocks(one = window(ple4, 2016), two = propagate(window(ple4, 2016), 2)),
      sparse = FLStock(catch.n = catch.n(ple4), name = "sparse"),
      sizes = FLQuant(1:2, dimnames = list(len = c(2.5, 5))),
      par = FLPar(a = 1:3, b = c(4, NA, 6), units = c("t", "kg")), quants = list(n = stock.n(ple4), f = fbar(ple4)))
    """
    setup = load("ple4", "ple4sex", "ple4.index")
    rscript(setup + made + 'saveRDS(objects, "made.rds")', tmp_path, flcore=True)
    found = read_rdata(tmp_path / "made.rds")
    assert found["uneven"].max_age.values.tolist() == [10, 8] and found["par"].sel(params="b", iter=3) == 6
    assert found["wide"].stock_n.shape == (1, 10, 4, 4, 2, 3) and "iter" not in found["wide"].m.dims
    ours = {"model": baltic, "merged": example("ple4").set_plus_group(6).window(2000, 2020), "m": baltic.stocks.m}
    write_rds({"back": found, **ours, "ssb": example("ple4").ssb()}, tmp_path / "out.RData")
    check = """
    objects <- readRDS("made.rds"); load("out.RData", ours <- new.env())
    for (name in names(objects)) if (!isTRUE(same <- all.equal(bare(ours$back[[name]]), bare(objects[[name]]))))
      stop(name, ": ", toString(same))
    valid <- c(Filter(isS4, ours$back), list(ours$model$stocks, ours$model$indices, ours$merged, ours$m, ours$ssb))
    for (one in valid) validObject(one, complete = TRUE)
    herring <- ours$model$stocks$Herring
    stopifnot(all.equal(c(ours$ssb), c(ssb(ple4))), units(ours$ssb) == "t",
              identical(names(ours$m), c("Herring", "Sprat")),
              all.equal(c(catch(herring)), c(computeCatch(herring))), range(ours$merged)[["plusgroup"]] == 6)
    saveRDS(setPlusGroup(herring, 6, na.rm = TRUE), "edited.rds")
    """
    rscript(PLAIN + setup + check, tmp_path, flcore=True)
    edited = read_rdata(tmp_path / "edited.rds")
    assert "m1" not in edited and edited.rec_season.item() == 3
    assert_allclose(edited.catch_n.sum(), baltic.stocks.catch_n.sel(species="Herring").sum())
    assert json.loads(edited.data.attrs["flr"])["alone"]
