"""Folders of the sandeel branch: recognised from their inputs, and held against their published outputs."""

import dataclasses
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import flsms
from flsms import InputError, read_sms, write_sms
from flsms.cli.standin import main as sms
from flsms.io.sms.branch import branch_of
from flsms.io.sms.outputs import write_outputs
from flsms.model import parameter_table
from flsms.model.details import Details
from flsms.model.next_year import next_ssb
from flsms.model.outlook import Outlook
from tests.reference_data import copy_inputs, key_run, option_case, shared

RUNS = ["area-1r-2019", "area-3r-2022"]


def published(name):
    return shared("data", "sandeel", name)


def table(folder, file):
    return pd.read_csv(folder / file, sep=r"\s+")


def branch(folder, **options):
    return branch_of(read_sms(folder, **options).control)


def at_published(folder, model):
    return flsms.evaluate(model, flsms.read_par(folder / "sms.par", model))


def add_checksums(folder, files):
    for file in files:
        with open(folder / file, "a") as stream:
            stream.write("\n-999\n")


@pytest.fixture
def inputs(tmp_path):
    return copy_inputs(published("area-3r-2022"), tmp_path / "run")


@pytest.fixture
def checked(inputs, tmp_path):
    """The same stock as a folder of the key-run program."""
    write_sms(read_sms(inputs).with_control(quirks=dict.fromkeys(read_sms(inputs).control.quirks)), tmp_path / "key")
    return tmp_path / "key"


@pytest.fixture(scope="module", params=RUNS)
def run(request, tmp_path_factory):
    """The outputs of `sms` on a folder's inputs alone, and the published folder."""
    folder = copy_inputs(published(request.param), tmp_path_factory.mktemp("run"))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert sms([]) == 0
    return folder, published(request.param)


def test_the_fit_ends_at_the_published_objective(run):
    ours, theirs = (float((folder / "sms.par").read_text().split()[10]) for folder in run)
    assert ours == pytest.approx(theirs, abs=1e-6)


@pytest.mark.parametrize("file", ["summary_table_raw.out", "summary.out", "objective_function.out", "ssb_r.out"])
def test_tables_are_the_published_ones(run, file):
    ours, theirs = (table(folder, file) for folder in run)
    pd.testing.assert_frame_equal(ours, theirs, check_dtype=False, rtol=1e-4, atol=1e-9)


def test_residuals_are_the_published_ones(run):
    ours, theirs = (table(folder, "catch_survey_residuals.out") for folder in run)
    pd.testing.assert_frame_equal(ours, theirs, check_dtype=False, rtol=1e-4, atol=1e-4)


def test_details_are_the_published_ones(run):
    ours, theirs = ((folder / "details.out").read_text().splitlines() for folder in run)
    assert len(ours) == len(theirs)
    for line, expected in zip(ours, theirs, strict=True):
        if re.match(r"\s*\d", expected):
            values = np.array(expected.split(), float)
            slack = 1.5e-4 if "." in expected else 1
            np.testing.assert_allclose(np.array(line.split(), float), values, rtol=1e-4, atol=slack)
        else:
            assert line.split() == expected.rstrip("# ").split()


def test_estimates_and_their_errors_are_the_published_ones(run):
    ours, theirs = (pd.read_csv(folder / "sms.std", sep=r"\s+", skiprows=1, header=None) for folder in run)
    assert ours[1].tolist() == theirs[1].tolist()
    np.testing.assert_allclose(ours[2], theirs[2], rtol=2e-4, atol=1e-4)
    derived = ours.index >= ours[1].tolist().index("avg_F")
    np.testing.assert_allclose(ours[3][derived], theirs[3][derived], rtol=2e-3)
    keys, expected = (table(folder, "par_exp.out") for folder in run)
    pd.testing.assert_frame_equal(keys[derived], expected[derived])
    assert len((run[0] / "sms.cor").read_text().splitlines()) == len(ours) + 2


def test_the_report_has_the_titles_that_scripts_cut_at(run):
    text = (run[0] / "sms.rep").read_text()
    assert "sandeel branch" in text and 0 < text.index("Average F:") < text.index("Recruit-SSB")


@pytest.mark.parametrize("name", RUNS)
def test_a_sandeel_folder_is_told_by_its_inputs_without_a_warning(name, tmp_path):
    model = read_sms(copy_inputs(published(name), tmp_path))
    assert "sandeel branch of SMS, because its files lack the checksum" in model.notices[0]
    assert not model.warnings


def test_folders_of_the_key_run_program_keep_their_branch(tmp_path):
    herring = read_sms(option_case("annual_herring", tmp_path))
    assert not herring.control.quirks and not herring.warnings and "key-run branch" in herring.notices[0]
    assert not read_sms(key_run("baltic-2022"), mode="single").control.quirks


def test_doubt_is_serious_only_where_the_branch_changes_a_result(inputs, tmp_path):
    add_checksums(inputs, ["canum.in"])
    assert "1 of its 7 main files" in read_sms(inputs).warnings[0] and "power model" in read_sms(inputs).warnings[0]
    assert not read_sms(inputs, branch="sandeel").warnings
    herring = option_case("annual_herring", tmp_path / "herring")
    (herring / "canum.in").write_text((herring / "canum.in").read_text().replace("-999", ""))
    (herring / "proportion_M_and_F_before_spawning.in").write_text("0 0")
    assert branch(herring) == "key-run" and not read_sms(herring).warnings


def test_outputs_of_the_branch_outweigh_checksums_with_a_warning(checked):
    assert branch(checked) == "key-run"
    shutil.copyfile(published("area-3r-2022") / "summary_table_raw.out", checked / "summary_table_raw.out")
    assert branch(checked) == "sandeel" and "name the branch" in read_sms(checked).warnings[0]


def test_the_user_names_the_branch(inputs, monkeypatch):
    assert branch(inputs, branch="key-run") == "key-run"
    monkeypatch.setenv("FLSMS_BRANCH", "key-run")
    assert (branch(inputs), branch(inputs, branch="sandeel")) == ("key-run", "sandeel")
    monkeypatch.chdir(inputs)
    assert sms(["-nohess", "-branch", "sandeel"]) == 0
    assert "Mean.Fsum" in table(inputs, "summary_table_raw.out")
    monkeypatch.setenv("FLSMS_BRANCH", "sprat")
    with pytest.raises(InputError, match='FLSMS_BRANCH must be "sandeel" or "key-run"'):
        read_sms(inputs)
    with pytest.raises(InputError, match="has predation"):
        read_sms(key_run("baltic-2022"), branch="sandeel")


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", RUNS)
def test_the_branch_survives_a_folder_and_a_file(name, tmp_path):
    model = read_sms(published(name))
    write_sms(model, tmp_path / name)
    model.to_netcdf(tmp_path / "model.nc")
    assert read_sms(tmp_path / name) == model == flsms.load(tmp_path / "model.nc")


def test_half_a_branch_is_not_written(inputs, tmp_path):
    with pytest.raises(InputError, match="summed_mean_f=False, unlike the sandeel branch"):
        write_sms(read_sms(inputs).with_control(quirks={"summed_mean_f": None}), tmp_path / "out")


def test_later_years_hold_biology_alone(inputs):
    model = read_sms(inputs)
    later = model.stocks.data.sel(year=2022, season=1, age=2).squeeze()
    assert model.years[-1] == 2021 and model.stocks.year.values[-1] == 2023
    assert (later.stock_wt, later.mat, later.m) == (0.013566142, 0.766, 0.55) and np.isnan(later.catch_n)


def test_next_years_ssb_takes_the_biology_that_the_program_would():
    folder = published("area-3r-2022")
    fit = at_published(folder, read_sms(folder))
    survivors = fit.at_age.survivors.values[0, 1:]
    weights = np.loadtxt(folder / "west.in", encoding="latin1").reshape(-1, 2, 5)[:, 0, 1:]
    old, new = (survivors * weights[year - 1986] * [0.036, 0.766, 1, 1] for year in (2021, 2022))

    def under(conventions, **stock):
        quirks = dict.fromkeys(fit.model.control.quirks)
        model = fit.model.with_control(conventions=conventions, quirks=quirks, stocks={"Area-3r": stock})
        model = model.replace(stocks=model.stocks.assign(m_spwn=0.5))
        return next_ssb(dataclasses.replace(fit, model=model)).item()

    spawners = np.exp(-0.5 * np.array([0.70, 0.55, 0.42, 0.39]))
    assert under("corrected", year_effect="free") == pytest.approx(new @ spawners)
    assert under("sms", year_effect="free") == pytest.approx(old @ spawners)
    assert under("sms", year_effect="effort") == pytest.approx(new @ spawners)
    sandeel = fit.model.replace(stocks=fit.model.stocks.assign(m_spwn=0.5))
    assert next_ssb(dataclasses.replace(fit, model=sandeel)).item() == pytest.approx(209957, rel=1e-5)


def test_after_a_part_year_the_last_row_is_the_next_season(inputs, tmp_path):
    fit = flsms.fit(read_sms(inputs).with_control(last_season=1))
    write_outputs(fit, tmp_path / "out", everything=True)
    survivors = table(tmp_path / "out", "summary.out").query("Z < 0")
    assert set(zip(survivors.Year, survivors.Quarter, strict=True)) == {(2021, 2)}
    expected = (survivors.N * survivors.west * survivors.propmat).sum()
    assert table(tmp_path / "out", "summary_table_raw.out").SSB.iloc[-1] == pytest.approx(expected, rel=1e-4)
    row = re.search(r"next_SSB +(\S+)", (tmp_path / "out" / "sms.std").read_text())
    assert float(row[1]) == pytest.approx(expected, rel=1e-4)


def test_the_stand_in_ends_with_the_warnings_and_lists_them_in_its_report(inputs, monkeypatch, capsys):
    text = (inputs / "SMS.dat").read_text(encoding="latin1")
    (inputs / "SMS.dat").write_text(re.sub(r"(# phase.F.q.*\s+)1", r"\1-1", text), encoding="latin1")
    monkeypatch.chdir(inputs)
    sms(["-nohess"])
    last = capsys.readouterr().out.splitlines()[-1]
    assert last.startswith("Warning: ") and "phase.F.q is -1" in last
    assert last in (inputs / "sms.rep").read_text()


def test_next_years_weights_that_are_lacking_or_zero_give_way_to_the_last(inputs):
    weights = np.loadtxt(inputs / "west.in", encoding="latin1")[:-4]
    for later in (np.zeros((0, 5)), np.zeros((4, 5))):
        np.savetxt(inputs / "west.in", np.r_[weights, later])
        fit = at_published(published("area-3r-2022"), read_sms(inputs))
        assert "west.in: values for 2022 are lacking, so its SSB takes those of 2021" in fit.model.notices
        expected = np.nansum(fit.at_age.survivors.values[0] * weights[-2] * [0, 0.036, 0.766, 1, 1])
        assert next_ssb(fit).item() == pytest.approx(expected)


@pytest.mark.parametrize("relation", ["geomean", "ricker", "beverton_holt", "hockey", "smooth_hockey"])
def test_next_years_recruits_are_those_that_the_fit_expects_of_that_ssb(relation):
    folder = published("area-3r-2022")
    model = read_sms(folder)
    values = flsms.read_par(folder / "sms.par", model)
    # Effort is scaled by its mean, so F from effort would change when a year is cut off.
    options = {"recruitment": relation, "breakpoint": None, "beta_scale": 1e6, "year_effect": "free"}
    model = model.with_control(stocks={"Area-3r": options})
    start = parameter_table(model)
    values = values.reindex(start.parameter.values).fillna(start.value.to_series())
    values[start.block.values == "sr_beta"] = 12.3 if "hockey" in relation else 2.0
    whole = flsms.evaluate(model, values)
    peel = model.window(end=2020)
    peel = flsms.evaluate(peel, values[parameter_table(peel).parameter.values])
    covariance = xr.DataArray([[1.0]], {"parameter": values.index[:1].tolist(), "parameter_2": [0]})
    outlook = Outlook(Details(dataclasses.replace(peel, covariance=covariance))).table
    recruits = outlook.query("quantity == 'next_n' and age == 0").value.item()
    assert recruits == pytest.approx(whole.stock_recruit.fitted.sel(year=2021).item())
