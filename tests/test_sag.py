"""The SAG file: its fields, its assessment year, and whether ICES's own reader takes it."""

import dataclasses
import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import flsms
from flsms.cli import main
from flsms.io.sag_fields import OF_STOCK, OF_YEAR
from flsms.objects.notices import ResultWarning
from tests.r_support import rscript
from tests.report_support import one_age_model
from tests.small_system import small_fit

pytestmark = pytest.mark.filterwarnings("ignore::flsms.objects.notices.ResultWarning")


def written(path):
    root = ElementTree.parse(path).getroot()
    rows = pd.DataFrame([{one.tag: float(one.text) for one in row} for row in root.iter("Fish_Data")])
    return {one.tag: one.text for one in root if one.tag != "Fish_Data"}, rows.set_index("Year")


def test_the_assessment_year_has_the_ssb_of_the_survivors(tmp_path):
    fit = small_fit()
    flsms.write_sag(fit, tmp_path / "cod.xml", species="Cod")
    about, rows = written(tmp_path / "cod.xml")
    last = fit.at_age.sel(species="Cod", year=2020).isel(season=-1)
    alive = np.nan_to_num(last.stock_n * np.exp(-last.z))
    older = np.append(0, alive[:-1]) + np.append(0 * alive[:-1], alive[-1])
    stock = fit.model.stocks.data.sel(species="Cod", year=2020, season=1)
    assert about["AssessmentYear"] == "2021" and list(rows.loc[2021].dropna().index) == ["StockSize"]
    assert rows.StockSize[2021] == pytest.approx((older * stock.stock_wt * stock.mat).sum().item(), rel=1e-6)


def test_recruits_that_would_spawn_in_the_assessment_year_give_a_warning(tmp_path):
    fit = flsms.fit(one_age_model())
    with pytest.warns(ResultWarning, match="the SSB of 2016 lacks that year's recruits.* about 100.0% of"):
        flsms.write_sag(fit, tmp_path / "one.xml")
    assert "lacks that year's recruits" in (tmp_path / "one.xml").read_text()


def test_the_command_sets_fields_and_says_what_an_upload_lacks(tmp_path, capsys):
    small_fit().to_netcdf(tmp_path / "fit.nc")
    command = ["convert", str(tmp_path / "fit.nc"), str(tmp_path / "cod.xml"), "--species", "Cod"]
    assert main(command) == 0
    said = capsys.readouterr().err
    assert "ContactPerson is empty" in said and "an upload needs its code" in said
    fields = ["StockCode=cod.x", "ContactPerson=søren@example.org", "CustomLimitNotes2=F=0.3", "IBC=1990:4, 2020:5.5"]
    assert main([*command, *(word for field in fields for word in ("--sag", field))]) == 0
    assert "an upload" not in capsys.readouterr().err
    about, rows = written(tmp_path / "cod.xml")
    assert (about["ContactPerson"], about["CustomLimitNotes2"]) == ("søren@example.org", "F=0.3")
    assert rows.IBC.dropna().to_dict() == {1990: 4, 2020: 5.5} and rows.index.is_monotonic_increasing
    for words, message in (
        (["StockCode"], "FIELD=VALUE"),
        (["species=Cod"], "no field 'species'"),
        (["Blim=1", "--sag", "Blim=2"], "given twice"),
    ):
        assert main([*command, "--sag", *words]) == 2 and message in capsys.readouterr().err
    assert main([*command[:2], str(tmp_path / "a.csv"), "--sag", "Blim=1"]) == 2


def test_marks_move_to_a_custom_series_that_is_free(tmp_path):
    fit = small_fit()
    flagged = fit.summary.assign(f_unsupported=(fit.summary.f_unsupported + (fit.summary.year == 2010)))
    eaten = fit.summary.eaten.sel(species="Sprat")
    fit = dataclasses.replace(fit, summary=flagged)
    flsms.write_sag(fit, tmp_path / "spr.xml", species="Sprat", CustomSeriesName1="Eaten", CustomSeries1=eaten)
    about, rows = written(tmp_path / "spr.xml")
    assert (about["CustomSeriesName1"], about["CustomSeriesName2"]) == ("Eaten", "f_unsupported")
    assert rows.CustomSeries1.dropna().to_numpy() == pytest.approx(eaten.values, rel=1e-6)
    assert list(rows.index[rows.CustomSeries2 == 1]) == [2010]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"contactperson": "x"}, "did you mean ContactPerson"),
        ({"CustomLimitValue6": 1}, "no field 'CustomLimitValue6'"),
        ({"FMSY": "0,31"}, "FMSY takes a number with a decimal point"),
        ({"Blim": [1, 2]}, "Blim takes one value"),
        ({"AssessmentYear": 2021.5}, "is not a year"),
        ({"IBC": [1, 2]}, "IBC has a value for each year"),
        ({"IBC": "2020:1,5"}, "IBC has a value for each year"),
        ({"IBC": "2020:1,2020:2"}, "two values for one year"),
        ({"IBC": pd.Series([1.0, 2.0])}, "IBC has values for 0-1"),
    ],
)
def test_a_bad_field_is_named_and_nothing_is_written(tmp_path, fields, message):
    with pytest.raises(flsms.InputError, match=message):
        flsms.write_sag(small_fit(), tmp_path / "cod.xml", species="Cod", **fields)
    assert not list(tmp_path.iterdir())


def test_icessag_reads_the_file_and_knows_the_same_fields(tmp_path):
    """Its reader needs only xml2 and the package's version, and no server."""
    if not (clone := os.environ.get("FLSMS_ICESSAG")):
        pytest.skip("needs FLSMS_ICESSAG, the path of a clone of ices-tools-prod/icesSAG, and the R package xml2")
    (tmp_path / "icesSAG").mkdir()
    shutil.copy(Path(clone, "DESCRIPTION"), tmp_path / "icesSAG")
    flsms.write_sag(flsms.fit(one_age_model()), tmp_path / "bare.xml")  # it has a remark, and no contact
    every = dict.fromkeys(OF_STOCK, 7) | {"AssessmentYear": 2021, "ContactPerson": "søren@example.org"}
    yearly = {field: {2010: 7} for field in OF_YEAR if field not in ("CustomSeries19", "CustomSeries20")}
    every = {field: value for field, value in every.items() if not field.endswith(("19", "20"))}
    flsms.write_sag(small_fit(), tmp_path / "full.xml", species="Cod", **every, **yearly)
    code = f"""
    options(warn = 2)
    .libPaths(c(".", .libPaths()))
    for (file in c("SAGxml.R", "utilitiesXML.R")) source(file.path({Path(clone).resolve().as_posix()!r}, "R", file))
    bare <- readSAGxml("bare.xml")
    stopifnot(is.na(bare$info$ContactPerson), bare$info$ModelName == "SMS", max(bare$fishdata$Year) == 2016)
    full <- readSAGxml("full.xml")
    stopifnot(full$info$ContactPerson == "søren@example.org", full$info$CustomLimitValue5 == 7)
    cat(unique(validNames("stockInfo")), "|", validNames("stockFishdata"), "|", full$fishdata$StockSize[-6])
    """
    of_stock, of_year, ssb = (part.split() for part in rscript(code, tmp_path).split("|"))
    assert (of_stock, of_year) == (list(OF_STOCK), ["Year", *OF_YEAR])
    assert np.array(ssb[:-1], float) == pytest.approx(small_fit().summary.ssb[0].drop_sel(year=2010).values, rel=1e-5)
