"""Natural mortality as it is handed over: the smoothers, the files and the command."""

import base64
import dataclasses

import numpy as np
import pandas as pd
import pytest

import flsms
from flsms.cli import main
from flsms.diagnostics.smoothing import running_mean, spline
from flsms.objects.notices import ResultWarning
from flsms.report.contents import Contents
from tests.r_support import rscript
from tests.reference_data import key_run, missing, shared
from tests.small_system import small_fit

KEYS = ["species", "year", "age"]


def with_m(series):
    """The small fit, with this annual M at every age."""
    annual = small_fit().annual
    return dataclasses.replace(small_fit(), annual=annual.assign(m=0 * annual.m + np.asarray(series), m2=0 * annual.m2))


def test_smoothed_baltic_m_is_the_working_groups(tmp_path):
    folder = key_run("baltic-2022")
    theirs = pd.read_csv(shared("data", "wg_WGSAM", "Baltic-2022-keyRun-m-smoothed.csv"), index_col=KEYS)
    assert main(["fit", str(folder), "-o", str(tmp_path), "--no-hessian", "--quiet"]) == 0
    ours = pd.read_csv(tmp_path / "natural_mortality.csv", index_col=KEYS)
    assert list(ours) == ["m", "m2", "m_smoothed"] and set(ours.index) == set(theirs.index)
    assert (ours.m_smoothed - theirs.m_smoothed).abs().max() < 0.0006  # theirs has three decimals


@pytest.mark.parametrize("count", [12, 50])
def test_the_spline_is_mgcvs(tmp_path, count):
    years = np.arange(1970.0, 1970 + count)
    noise = np.random.default_rng(1).normal(0, 0.03, (3, count))
    series = 0.5 + noise + 0.2 * np.sin(np.outer([1, 4, 7], years - 1970) / count)
    if rscript('cat(nzchar(system.file(package = "mgcv")))', tmp_path) != "TRUE":
        missing("needs the R package mgcv")
    np.savetxt(tmp_path / "m.txt", series)
    code = """
    m <- as.matrix(read.table("m.txt"))
    year <- 1969 + seq_len(ncol(m))
    cat(apply(m, 1, function(y) fitted(mgcv::gam(y ~ s(year, bs = "cr")))))
    """
    assert spline(years, series).ravel() == pytest.approx(np.array(rscript(code, tmp_path).split(), float), abs=1e-4)


@pytest.mark.parametrize("count", [5, 10, 11, 60])
def test_the_spline_keeps_a_constant_and_a_straight_line(count):
    years = np.arange(2000.0, 2000 + count)
    series = np.array([np.zeros(count), np.full(count, 0.2), 0.1 + 0.01 * np.arange(count)])
    assert spline(years, series) == pytest.approx(series, abs=1e-11)


def test_the_running_mean_shortens_at_the_ends():
    means = running_mean(np.arange(2000.0, 2006), np.array([[1.0, 2, 6, 3, 3, 9]]))
    assert means[0] == pytest.approx([3, 3, 3, 4.6, 5.25, 5])


def test_m_is_m1_and_m2_summed_over_the_seasons():
    fit = small_fit()
    table = flsms.natural_mortality(fit, "Sprat", smoothing="none").sel(species="Sprat", age=2)
    cell = {"species": "Sprat", "age": 2}
    m1 = fit.model.stocks.m1.broadcast_like(fit.m2).sel(cell).sum("season")
    assert table.m2.values == pytest.approx(fit.m2.sel(cell).sum("season").values) and table.m2.min() > 0
    assert (table.m - table.m2).values == pytest.approx(m1.values) and table.m_smoothed.equals(table.m)


def test_a_spline_that_swings_below_zero_is_raised_and_said(caplog):
    table = flsms.natural_mortality(with_m([0.01] * 8 + [3.0] * 8), "Cod")
    assert table.m_smoothed.min() == 0 and "Cod: the smoothed M is below zero, and is raised" in caplog.text


def test_the_three_forms_hold_the_same_numbers(tmp_path):
    small_fit().to_netcdf(tmp_path / "fit.nc")
    for words in (["long.csv"], ["wide.csv", "--form", "year-by-age"], ["nm.dat", "--species", "Sprat"]):
        assert main(["mortality", str(tmp_path / "fit.nc"), "-o", str(tmp_path / words[0]), *words[1:]]) == 0
    expected = flsms.natural_mortality(small_fit(), "Sprat").m_smoothed[0]
    long = pd.read_csv(tmp_path / "long.csv", index_col=KEYS).m_smoothed["Sprat"].unstack()
    wide = pd.read_csv(tmp_path / "wide.csv", index_col=KEYS[:2]).loc["Sprat"]
    for table in (long.to_numpy(), wide.to_numpy(), np.loadtxt(tmp_path / "nm.dat", skiprows=5)):
        assert table == pytest.approx(expected.values, abs=1e-9)
    heading = " ".join((tmp_path / "nm.dat").read_text().splitlines()[1:5]).split()
    assert heading == ["1", "5", "2005", "2020", *map(str, expected.age.values[[0, -1]]), "1"]


def test_the_report_holds_the_same_file(tmp_path):
    flsms.write_natural_mortality(small_fit(), tmp_path / "m.csv")
    blocks = Contents(small_fit(), {}).output()
    uri = next(block.uri for block in blocks if block.kind == "download")
    assert base64.b64decode(uri.partition(",")[2]) == (tmp_path / "m.csv").read_bytes()


def test_the_m_of_a_fit_that_did_not_converge_is_marked(tmp_path):
    fit = dataclasses.replace(small_fit(), converged=False)
    for name in ("m.csv", "nm.dat"):
        with pytest.warns(ResultWarning, match="is not an estimate"):
            flsms.write_natural_mortality(fit, tmp_path / name, species="Sprat")
        assert "the fit did not converge" in (tmp_path / name).read_text()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("m.csv", {"species": "Hake"}, "no assessed stock 'Hake'; choose from Cod, Sprat"),
        ("m.csv", {"smoothing": "loess"}, "smoothing must be one of"),
        ("m.csv", {"form": "wide"}, "form must be one of"),
        ("m.xlsx", {}, "written as text"),
        ("nm.dat", {}, "holds one stock"),
    ],
)
def test_a_bad_request_is_named_and_nothing_is_written(tmp_path, name, options, message):
    with pytest.raises(flsms.InputError, match=message):
        flsms.write_natural_mortality(small_fit(), tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
