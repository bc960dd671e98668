"""Lowestoft files: a real stock, hand-made untidy ones, and FLCore's reading of ours."""

import contextlib
import re

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import flsms
from flsms.adapters import as_assessment, read_rdata
from flsms.io.lowestoft import read_lowestoft, write_lowestoft
from flsms.io.sms import read_sms
from tests.r_support import example, haddock_index, rscript
from tests.reference_data import key_run

CATCH = "catch\n1 2\n2000 2002\n1 2\n1\n10 20\n11 21\n12 22\n"
SURVEY = "surveys\n101\nIBTS\n2000 2002\n1 1 0.1 0.2\n1 2\n2 4 6\n2 0 -1\n2 NA 8\n"


def read(folder, listed=None, **files):
    files = {"cn": CATCH} | files
    for name, content in files.items():
        (folder / f"{name}.dat").write_bytes(content if isinstance(content, bytes) else content.encode())
    (folder / "index.txt").write_text("Cod\n1\n" + (listed or "\n".join(f"{name}.dat" for name in files)))
    return read_lowestoft(folder / "index.txt")


def test_haddock():
    model = read_lowestoft(haddock_index(), species="Haddock")
    stock = model.stocks.data.sel(species="Haddock")
    assert (model.years, stock.age.size, len(model.indices)) == (range(1963, 2012), 16, 5)
    assert stock.catch_n.sel(year=1963, age=[0, 1, 10]).values.tolist() == [1359, 1305779, 18]
    assert (stock.m.sel(year=2011, age=1), stock.mat.sel(year=1990, age=2), stock.m_spwn.max()) == (1.65, 0.32, 0)
    assert stock.catch.sel(year=2011) == 48141
    survey = model.indices["EngGFS Q3 GRT"]
    assert (survey.startf, survey.endf, survey.age.size) == (0.5, 0.75, 7)
    assert survey.index.sel(year=1977, age=6) == pytest.approx(0.091 / 100)


def test_haddock_is_written_and_read_back_equal(tmp_path):
    model = read_lowestoft(haddock_index())
    write_lowestoft(model, tmp_path / "had.idx")
    assert read_lowestoft(tmp_path / "had.idx") == model


def test_flcore_reads_what_we_read_and_write(tmp_path):
    write_lowestoft(flsms.Assessment(example("ple4"), example("ple4.indices")), tmp_path / "ple.idx")
    code = f"""
    saveRDS(list(had = readFLStock({str(haddock_index())!r}), ple = readFLStock("ple.idx"),
                 surveys = readFLIndices("ple_tuning.dat")), "read.rds")
    """
    rscript(code, tmp_path, flcore=True)
    theirs, haddock = read_rdata(tmp_path / "read.rds"), read_lowestoft(haddock_index()).stocks
    for slot in ("catch_n", "catch_wt", "stock_wt", "m", "mat", "m_spwn"):
        assert_allclose(as_assessment(theirs["had"]).stocks.data[slot], haddock.data[slot], rtol=1e-14)
    for slot in ("catch", "catch_n", "landings_n", "discards_wt", "stock_n", "harvest", "m", "mat"):
        assert_allclose(theirs["ple"].data[slot], example("ple4").data[slot], rtol=1e-14)
    for name, survey in example("ple4.indices").items():
        assert_allclose(theirs["surveys"][name].index, survey.index, rtol=1e-14)
        assert theirs["surveys"][name].startf == survey.startf


def test_tables_align_by_year(tmp_path):
    model = read(tmp_path, nm="M\n1 5\n2000 2001\n1 2\n2\n0.3 0.2\n", sw="W\n1 4\n2000 2003\n0 3\n3\n1.5\n")
    assert_array_equal(model.stocks.m.sel(age=1).squeeze(), [0.3, 0.3, np.nan, np.nan])
    assert (model.years, model.stocks.age.values.tolist()) == (range(2000, 2003), [1, 2])
    with pytest.raises(flsms.InputError, match=r"\bm\b.* missing at Cod, .*2002"):
        flsms.fit(model)


def test_untidy_files(tmp_path):
    catch = "Torsk, \xe6 # 1 2\r1, 2,,\r# 1 1\r2000 2002 years\r1 2\r1\r1D1,20 # 99\r\r11\t21 (revised)\r-1 22\r\x1a"
    wrapped = "\ufeffW\n1 3\n2000 2002\n1 2\n1\n1\n2\n3\n4\n5\n6\n"
    listed = "C:\\WG\\CN.DAT  catch numbers\n****\n# old.dat\ngone.dat\n'cw.dat'\nfo.dat\nla.dat"
    extra = {"fo": "F\n1 9\n2000 2002\n1 2\n5\n1 1 1", "la": "t\n1 1\n2000 2002\n1 2\n5\n7 8 9"}
    model = read(tmp_path, listed, cn=catch.encode("latin-1"), cw=wrapped, **extra)
    assert_array_equal(model.stocks.catch_n.squeeze(), [[10, 11, np.nan], [20, 21, 22]])
    assert_array_equal(model.stocks.catch_wt.squeeze(), [[1, 3, 5], [2, 4, 6]])
    assert_array_equal(model.stocks.catch.squeeze(), [7, 8, 9])
    assert len(model.notices) == 5
    for notice in ("line 6: gone.dat is listed, but absent", "1 negative value", "fo.dat is left out", "m_spwn", "1-2"):
        assert notice in " ".join(model.notices)


@pytest.mark.parametrize(
    "rows",
    ["10,5;20;1\n11;21;2\n12;22;3", "2000 10.5 20 1\n2001 11 21 2\n2002 12 22 3", "1 2 3\n10.5 20 1\n11 21 2\n12 22 3"],
)
def test_tables_from_spreadsheets(tmp_path, rows):
    model = read(tmp_path, cn=f"catch\n1 2\n2000 2002\n1 3\n1\n{rows}")
    assert_array_equal(model.stocks.catch_n.squeeze(), [[10.5, 11, 12], [20, 21, 22], [1, 2, 3]])


def test_a_split_number_is_serious(tmp_path):
    assert "shifted the ages" in read(tmp_path, cn=CATCH.replace("11 21", "11 000 21")).warnings[0]


def test_landings_and_discards_add_up(tmp_path):
    header = "\n2000 2002\n1 2\n3\n"
    stocks = read(tmp_path, lw=f"\n1 3{header}2", dn=f"\n1 22{header}10", dw=f"\n1 23{header}1").stocks
    first = stocks.data.sel(age=1, year=2000).squeeze()
    assert (first.landings_n, first.catch_n, first.catch_wt) == (10, 20, 1.5)


def test_untidy_surveys(tmp_path):
    more = "4 BITS # Q4\n2001 2001\n1 1 0 0\n2 3\n1 5 6\nSSB\n2000 2000\n1 1 0 0\n-1 -1\n1 9\nspare\n2000 2000\n"
    model = read(tmp_path, tun=SURVEY.replace("101", "103") + more)
    assert_array_equal(model.indices["IBTS"].index, [[2, 0, np.nan], [3, np.nan, 4]])
    assert list(model.indices) == ["IBTS", "4 BITS", "SSB"] and model.indices["4 BITS"].index.sizes == {
        "age": 1,
        "year": 1,
    }
    assert (model.indices["4 BITS"].index.item(), model.indices["SSB"].index.item()) == (11, 9)
    for notice in ("taken as an index of SSB", "line 20 onward is not read", "4 BITS: its ages 2-3 are summed"):
        assert notice in " ".join(model.notices)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"cn": CATCH[:-6]}, "cn.dat: catch_n has 2 rows, but its header gives 3 years"),
        ({"cn": CATCH[:-18] + "10 11 12\n20 21 22\n"}, "has 2 rows, but its header gives 3 years; is the table trans"),
        ({"cn": CATCH.replace("11 21", "11")}, "cn.dat, line 7: catch_n has 1 values, but its ages need 2"),
        ({"cn": CATCH.replace("21", "2l")}, "cn.dat, line 7: '2l' is not a number"),
        ({"cn": CATCH.replace("2000 2002", "2002 2000")}, "line 3: 2002 to 2000 is not a range of years"),
        ({"cn": "catch\n1 2\n2000 2002\n"}, "cn.dat ends before the first and last age"),
        ({"cn": CATCH.replace("\n1\n", "\n4\n")}, "line 5: catch_n cannot have layout 4"),
        ({"cn": CATCH.replace("1 2\n2000", "2 2\n2000")}, "both sexes together"),
        ({"more": CATCH}, "more.dat, line 2: code 2 means catch_n, which cn.dat already holds"),
        ({"mo": CATCH.replace("1 2\n2000", "1 6\n2000")}, "mo.dat: mat .* is above 1 at age 1, year 2000"),
        ({"tun": SURVEY[:-7]}, "tun.dat: survey IBTS has 2 rows, but its header gives 3 years"),
        ({"tun": SURVEY.replace("0.2", "12")}, "tun.dat, line 5: survey IBTS: it starts at 0.1 and ends at 12"),
        ({"cn": CATCH.replace("11 21", "11,5 21")}, "cn.dat, line 7: a number seems to have a comma"),
        ({"nm": "M\n1 5\n2000 2002\n1 2\n3\n0,2"}, "nm.dat, line 6: a number seems to have a comma"),
        ({"listed": "catch.dat"}, "(?s)no file of catch numbers.*catch.dat is listed, but absent"),
    ],
)
def test_faults_are_named(tmp_path, files, message):
    with pytest.raises(flsms.InputError, match=message):
        read(tmp_path, **files)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    st.booleans(), st.integers(0, 60), st.sampled_from(["", "\n", "0", "-1", "1e999", "NA", "x", "1.5", "#", "9999"])
)
def test_damaged_files_are_read_or_refused(tmp_path_factory, in_survey, place, word):
    files = {"cn": CATCH, "tun": SURVEY}
    name = "tun" if in_survey else "cn"
    words = re.split(r"(\s)", files[name])
    words[place % len(words)] = word
    with contextlib.suppress(flsms.InputError):
        model = read(tmp_path_factory.mktemp("damaged"), **files | {name: "".join(words)})
        assert not np.isinf(model.stocks.catch_n).any() and not (model.stocks.catch_n < 0).any()


def test_a_seasonal_stock_becomes_annual(tmp_path):
    model = read_sms(key_run("baltic-2022"))
    with pytest.raises(flsms.InputError, match="species must be one of Herring, Sprat"):
        write_lowestoft(model, tmp_path / "index.txt")
    write_lowestoft(model, tmp_path / "index.txt", species="Sprat")
    back = read_lowestoft(tmp_path / "index.txt")
    annual = back.stocks.data.sel(species="Sprat")
    seasonal = model.stocks.data.sel(species="Sprat", age=annual.age)
    xr.testing.assert_allclose(annual.m, seasonal.m.sum("season"))
    assert_allclose(annual.catch, (seasonal.catch_n * seasonal.catch_wt).sum(["age", "season"]))
    assert_allclose(annual.stock_wt.sel(age=2), seasonal.stock_wt.sel(age=2, season=1))
    assert len(back.indices) == 3
    for name, survey in back.indices.items():
        assert survey.timing(4) == pytest.approx(model.indices[name].timing(4))


def test_a_name_cannot_add_lines(tmp_path):
    model = read(tmp_path, tun=SURVEY)
    stocks = flsms.FLStock(model.stocks.data.assign_coords(species=["Cod\n1 2"]))
    survey = model.indices["IBTS"].assign(name="#1\n1900 1901", species="Cod\n1 2")
    write_lowestoft(flsms.Assessment(stocks, survey), tmp_path / "out" / "cod.idx")
    back = read_lowestoft(tmp_path / "out" / "cod.idx")
    assert (back.stocks.names, list(back.indices)) == (("Cod 1 2",), ["no. 1 1900 1901"])
