"""Exports of a fit with a year without catches and a last year that lacks seasons."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import flsms
from flsms.adapters import read_rdata, write_rds
from flsms.objects.notices import ResultWarning


@pytest.fixture(scope="module")
def fit():
    demo = flsms.demo()
    stocks = demo.stocks.sel(species="Herring")
    surveys = [index for index in demo.indices.values() if index.species == "Herring"]
    stocks = stocks.assign(catch_n=stocks.catch_n.where(stocks.year != 2010))
    with pytest.warns(ResultWarning):
        return flsms.fit(flsms.Assessment(stocks, surveys, control=flsms.Control(last_season=3)))


def test_csv(fit, tmp_path):
    for table in ("summary", "annual", "stock_recruit"):
        flsms.write_csv(fit, tmp_path / f"{table}.csv", table)
    summary = pd.read_csv(tmp_path / "summary.csv").set_index("year")
    assert summary.loc[2020, ["fbar", "catch", "observed_catch"]].isna().all() and summary.ssb[2020] > 0
    annual = pd.read_csv(tmp_path / "annual.csv")
    assert annual.year.max() == 2019 and set(annual.year[annual.f_unsupported == 1]) == {2010}


def test_sag(fit, tmp_path):
    with pytest.warns(ResultWarning, match="SAG file marks"):
        flsms.write_sag(fit, tmp_path / "herring.xml")
    root = ElementTree.parse(tmp_path / "herring.xml").getroot()
    years = {int(row.findtext("Year")): {one.tag: one.text for one in row} for row in root.iter("Fish_Data")}
    assert root.findtext("AssessmentYear") == "2020" and max(years) == 2020
    assert root.findtext("CustomSeriesName1") == "f_unsupported"
    assert [year for year, row in years.items() if row["CustomSeries1"] == "1"] == [2010]
    assert [year for year, row in years.items() if "Catches" not in row] == [2010, 2020]
    assert [year for year, row in years.items() if "Low_FishingPressure" not in row] == [2010, 2020]
    assert "FishingPressure" in years[2010] and "FishingPressure" not in years[2020]


def test_lowestoft(fit, tmp_path):
    with pytest.warns(ResultWarning, match="Herring: "):
        flsms.write_lowestoft(fit, tmp_path / "her.idx")
    assert "F in 2010 is not estimated" in (tmp_path / "her_f.dat").read_text().splitlines()[0]
    last = flsms.read_lowestoft(tmp_path / "her.idx").stocks.data.sel(year=2020)
    assert all(np.isnan(last[slot]).all() for slot in ("m", "harvest", "catch_n")) and (last.stock_n > 0).all()


def test_r(fit, tmp_path):
    with pytest.warns(ResultWarning, match="2020 lacks seasons"):
        write_rds(fit, tmp_path / "fit.RData")
    found = read_rdata(tmp_path / "fit.RData")
    assert "F in 2010 is not estimated" in found["stocks"].data.attrs["flr"]
    assert np.isnan(found["summary"].fbar.iloc[-1]) and found["summary"].part_year.iloc[-1] == 1
    assert fit.warnings[0] in found["status"]["warnings"]
