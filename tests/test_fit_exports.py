"""A fit as FLR objects, Lowestoft files, SAG XML and CSV tables."""

import csv
import dataclasses
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import flsms
from flsms.adapters import read_rdata, write_rds
from flsms.cli import main
from flsms.io.lowestoft import read_lowestoft, write_lowestoft
from flsms.io.sag import write_sag
from flsms.io.tables import write_csv
from tests.r_support import example, plaice_fit, rscript
from tests.reference_data import key_run


@pytest.fixture(scope="module")
def baltic():
    model = flsms.read_sms(key_run("baltic-2022"))
    return flsms.evaluate(model, flsms.read_par(key_run("baltic-2022") / "sms.par", model))


@pytest.fixture(scope="module")
def converted(baltic, tmp_path_factory):
    folder = tmp_path_factory.mktemp("converted")
    baltic.to_netcdf(folder / "fit.nc")
    assert main(["convert", str(folder / "fit.nc"), str(folder / "stocks.rds")]) == 0
    return folder


def published(column):
    table = pd.read_csv(key_run("baltic-2022") / "summary_table_raw.out", sep=r"\s+")
    return table[table.Year <= 2021].pivot(index="Species.n", columns="Year", values=column).to_numpy()


def test_plain_r_finds_the_published_ssb_in_the_slots(converted):
    code = """
    stocks <- readRDS("stocks.rds")
    slot <- function(stock, name) attr(stock, name) |> asS4(FALSE) |> unclass()
    stopifnot(identical(attr(stocks, "names"), c("Herring", "Sprat")), attr(stocks, "class") == "FLStocks")
    ssb <- function(x) colSums((slot(x, "stock.n") * slot(x, "stock.wt") * slot(x, "mat"))[, , 1, 1, 1, 1])
    attributes(stocks) <- NULL
    saveRDS(sapply(stocks, ssb), "plain.rds")
    """
    rscript(code, converted)
    assert_allclose(read_rdata(converted / "plain.rds").T, published("SSB"), rtol=1e-5)


def test_flcore_finds_the_published_ssb_and_recruits(converted, baltic):
    code = """
    stocks <- readRDS("stocks.rds"); validObject(stocks, complete = TRUE)
    both <- function(verb) sapply(stocks@.Data, function(x) c(verb(x)))
    saveRDS(list(ssb = both(function(x) ssb(x)[, , , 1]), rec = both(function(x) rec(x)[, , , 3]),
                 early = both(function(x) rec(x)[, , , 1]), fbar = both(function(x) seasonSums(fbar(x)))), "flr.rds")
    """
    rscript(code, converted, flcore=True)
    found = read_rdata(converted / "flr.rds")
    assert_allclose(found["ssb"].T, published("SSB"), rtol=1e-5)
    assert_allclose(found["rec"].T, published("Rec"), rtol=1e-5)
    assert_allclose(found["fbar"].T, baltic.summary.fbar, rtol=1e-12)
    assert (found["early"] == 0).all()


def test_m_is_what_the_model_used(converted):
    stocks = read_rdata(converted / "stocks.rds").data.sel(species="Sprat", age=1)
    table = pd.read_csv(key_run("baltic-2022") / "summary.out", sep=r"\s+")
    rows = table[(table["Species.n"] == 3) & (table.Age == 1) & (table.Year <= 2021)].sort_values(["Year", "Quarter"])
    assert_allclose(stocks.m.values.ravel(), rows.Z - rows.F, atol=2e-6)


def test_a_workspace_holds_the_results_of_a_fit(tmp_path):
    write_rds(plaice_fit(), tmp_path / "fit.RData")
    found = read_rdata(tmp_path / "fit.RData")
    assert found["status"]["converged"] and found["control"] == plaice_fit().model.control
    assert_allclose(found["summary"].ssb, found["stocks"].ssb().squeeze())
    assert found["parameters"].value.tolist() == plaice_fit().parameters.value.values.tolist()


def test_lowestoft_files_have_the_estimates_and_the_annual_m(baltic, tmp_path):
    write_lowestoft(baltic, tmp_path / "sprat.idx", species="Sprat")
    stock = read_lowestoft(tmp_path / "sprat.idx").stocks
    assert_allclose(stock.m, baltic.annual_m.sel(species=["Sprat"], age=stock.age))
    assert_allclose(stock.ssb(), published("SSB")[1:], rtol=1e-5)
    assert_allclose(stock.rec(), published("Rec")[1:], rtol=1e-5)


def test_sag(baltic, tmp_path):
    write_sag(baltic, tmp_path / "her.xml", species="Herring", StockCode="her <&> \0]]>", FMSY=0.21)
    root = ElementTree.parse(tmp_path / "her.xml").getroot()
    about = [root.findtext(field) for field in ("StockCode", "AssessmentYear", "FMSY", "Fage", "RecruitmentUnits")]
    assert (root.tag, about) == ("Assessment", ["her <&> \ufffd]]>", "2022", "0.21", "3-6", "NE3"])
    for field, column in (("StockSize", "SSB"), ("Recruitment", "Rec"), ("TBiomass", "TSB"), ("Catches", "SOP")):
        assert_allclose([float(one.text) for one in root.iter(field)][:48], published(column)[0], rtol=1e-5)
    table = pd.read_csv(key_run("baltic-2022") / "summary_table_raw.out", sep=r"\s+")
    last = root.findall("Fish_Data")[-1]
    assert last.findtext("Year") == "2022"
    assert_allclose(float(last.findtext("StockSize")), table.SSB[table.Year == 2022].iloc[0], rtol=1e-5)
    assert root.find("Fish_Data/Low_StockSize") is None  # there is no covariance
    with pytest.raises(flsms.InputError, match="SAG has no field 'Fmsy'"):
        write_sag(baltic, tmp_path / "her.xml", species="Herring", Fmsy=0.21)


def test_sag_has_intervals(tmp_path):
    write_sag(plaice_fit(), tmp_path / "ple.xml")
    last = ElementTree.parse(tmp_path / "ple.xml").findall("Fish_Data")[-2]
    summary = plaice_fit().summary.sel(species="PLE", year=2017)
    assert last.findtext("Year") == "2017"
    for field, name in (("Low_StockSize", "ssb_lower"), ("High_FishingPressure", "fbar_upper")):
        assert float(last.findtext(field)) == pytest.approx(summary[name].item(), rel=1e-6)


def test_every_table_of_a_fit_is_tidy(baltic, tmp_path):
    keys = {
        "summary": ["species", "year"],
        "at_age": ["species", "age", "year", "season"],
        "stocks": ["species", "age", "year", "season"],
        "indices": ["fleet", "age", "year"],
        "surveys": ["fleet", "age", "year"],
        "parameters": ["parameter"],
        "who_eats_whom": ["predator", "prey", "year"],
        "diet": ["entry"],
    }
    tables = {}
    for name, dims in keys.items():
        write_csv(baltic, tmp_path / "table.csv", name)
        tables[name] = pd.read_csv(tmp_path / "table.csv").set_index(dims)
        assert tables[name].index.is_unique, name
    assert_allclose(tables["summary"].ssb, baltic.summary.ssb.values.ravel(), rtol=1e-15)
    assert len(tables["at_age"]) == baltic.at_age.stock_n.count()
    with pytest.raises(flsms.InputError, match="no table 'diet'"):
        write_csv(dataclasses.replace(baltic, diet=None), tmp_path / "table.csv", "diet")


def test_a_stock_comes_back_from_its_table(tmp_path):
    write_csv(example("ple4"), tmp_path / "ple.csv")
    back = flsms.FLStock.from_dataframe(pd.read_csv(tmp_path / "ple.csv"))
    assert_allclose(back.ssb().squeeze(), example("ple4").ssb().squeeze())


def test_names_stay_text_in_csv(tmp_path):
    names = ["=1+1", "-2", " @SUM(A1)", 'Cod, "large"\n', "007"]
    write_csv(xr.DataArray(-np.arange(1.0, 6), {"species": names}, name="=x"), tmp_path / "table.csv")
    with open(tmp_path / "table.csv", newline="") as file:
        header, *rows = csv.reader(file, quoting=csv.QUOTE_NONNUMERIC)
    assert header == ["species", "'=x"]
    assert rows == [["'=1+1", -1], ["'-2", -2], ["' @SUM(A1)", -3], ['Cod, "large"\n', -4], ["007", -5]]
