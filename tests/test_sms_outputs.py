"""The output files, against those of the original program at the same parameters."""

import io
import os
import re
import shutil
import subprocess
from functools import cache

import numpy as np
import pandas as pd
import pytest

import flsms
from flsms.estimate import evaluate, fit
from flsms.io.sms import read_par, read_sms
from flsms.io.sms.outputs import ALL_FILES, MAIN_FILES, write_outputs
from tests.reference_data import key_run, option_case, shared

STREAMS = {
    "catch_residuals.out": 1e-4,
    "survey_residuals.out": 1e-4,
    "natmorm1m2.out": 1e-4,
    "min_max_size_pref.out": 1e-3,
}
# Columns that differ for a reason; vignettes/files.md gives those that matter to a user.
UNLIKE = {
    "gradient.dat": ["Gradient"],  # on the natural scale
    "par_exp.out": ["parNo"],
    "objective_function.out": ["n.all.obs"],  # the original adds it up again after each phase
}
UNLIKE_IN = {
    ("baltic-2022", "objective_function.out"): ["n.par"],  # a heading is missing
    ("baltic-2022", "catch_survey_residuals.out"): ["stand.residual"],  # infinite where seasons share a variance
    ("north-sea-2023", "summary.out"): ["CWsum.core"],  # other predators' catches are shifted
}


def read_table(path):
    """A table whose headings may be fewer than its columns."""
    heading, body = path.read_text().split("\n", 1)
    names = heading.split()
    return pd.read_csv(io.StringIO(body), sep=r"\s+", names=names, usecols=range(len(names)))


def read_stream(path):
    return np.array(re.sub(r"#.*", "", path.read_text()).replace(",", " ").split(), float)


def comparable(name, table):
    """Without what has no meaning: the fillers of cells that do not exist, and rows that one side lacks."""
    if name == "par_exp.out":
        table = table[~table.par.str.match("M2_sd|other_pred_noise|Stom_var")].copy()
        table.loc[table.par == "vulnera", "idx1"] = 0  # the original counts from 2
    if name.startswith("summary_stom"):
        table.loc[table["Prey.no"] == 0, table.columns.intersection(["Prey.size", "size.ratio"])] = 0
    if name == "other_predators.out":
        table["N"] = table["N"].clip(lower=0)
    return table.reset_index(drop=True)


def assert_same_file(ours, theirs, unlike=()):
    name = ours.name
    if name in STREAMS:
        np.testing.assert_allclose(read_stream(ours), read_stream(theirs), rtol=0, atol=1.01 * STREAMS[name])
    elif name == "summary_table.out":
        assert ours.read_text().split() == theirs.read_text().split()
    else:
        found, expected = comparable(name, read_table(ours)), comparable(name, read_table(theirs))
        assert [column for column in found if column in expected] == list(expected)
        columns = expected.columns.difference([*UNLIKE.get(name, ()), *unlike])
        rtol = 1.01e-4 if name == "vulnerab.out" else 1.01e-5
        pd.testing.assert_frame_equal(found[columns], expected[columns], check_dtype=False, rtol=rtol, atol=1e-9)


@cache
def published_fit(run):
    model = read_sms(key_run(run))
    return evaluate(model, read_par(key_run(run) / "sms.par", model))


@pytest.fixture(scope="module", params=["baltic-2022", "north-sea-2023"])
def written(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("outputs")
    write_outputs(published_fit(request.param), folder, everything=True)
    return request.param, folder


def test_files_match_the_published_ones(written, subtests):
    run, folder = written
    names = [name for name in ALL_FILES if not name.startswith("sms.") and (key_run(run) / name).exists()]
    assert len(names) >= 19
    for name in names:
        with subtests.test(name):
            assert_same_file(folder / name, key_run(run) / name, UNLIKE_IN.get((run, name), ()))


def test_the_main_files_need_no_standard_errors(tmp_path):
    write_outputs(published_fit("baltic-2022"), tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == set(MAIN_FILES) - {"sms.std"}
    report = (tmp_path / "sms.rep").read_text()
    assert "Number of parameters: 329" in report
    assert re.search(r"\nHerring +-857\.6 +-144\.3 +-6\.5 ", report)
    assert re.search(r"Herring BIAS +-105\.430 +-0\.538", report)
    assert re.search(r"\nSprat +0\.156 +0\.341 +0\.225 ", report)


@pytest.fixture(scope="module")
def refitted(tmp_path_factory):
    folder, start = tmp_path_factory.mktemp("refitted"), published_fit("baltic-2022")
    write_outputs(fit(start.model, start=start.parameters.value * 1.001), folder, everything=True)
    return folder


def test_standard_errors_match_the_published_ones(refitted):
    ours, theirs = read_table(refitted / "sms.std"), read_table(key_run("baltic-2022") / "sms.std")
    pd.testing.assert_frame_equal(ours[["index", "name"]], theirs[["index", "name"]])
    keys = read_table(refitted / "par_exp.out")
    assert keys.parNo.tolist() == ours["index"].tolist()
    assert keys.par.tolist() == ours.name.str.replace(r"\[.*", "", regex=True).tolist()
    used = keys.used == "used"
    assert keys[~used].year.tolist() == [1989, 2005, 2000]
    np.testing.assert_allclose(ours.value[used], theirs.value[used], rtol=1e-3, atol=1e-4)
    np.testing.assert_allclose(ours["std.dev"][used], theirs["std.dev"][used], rtol=0.01)


def test_correlations_reach_the_derived_quantities(refitted):
    lines = [line.split() for line in (refitted / "sms.cor").read_text().splitlines()[2:]]
    assert [line[:4] for line in lines] == [x.split() for x in (refitted / "sms.std").read_text().splitlines()[1:]]
    assert all(len(line) == 5 + at and line[-1] == "1.0000" for at, line in enumerate(lines))
    # The first year's SSB is a sum of initial numbers, so its variance follows from its correlations with them.
    summary = read_table(refitted / "summary.out").query("Year == 1974 and Quarter == 1 and `Species.n` == 2")
    initial = [at for at, line in enumerate(lines) if line[1] == "log_rec_older"][: len(summary)]
    ssb = next(line for line in lines if line[1] == "hist_SSB")
    terms = [float(ssb[4 + at]) * float(lines[at][3]) for at in initial]
    assert summary.SSB.to_numpy() @ terms == pytest.approx(float(ssb[3]), rel=1e-3)


def test_a_model_that_sms_would_order_otherwise_and_that_ends_in_mid_year(tmp_path):
    demo = flsms.demo()
    model = demo.replace(stocks=demo.stocks.sel(species=["Sprat", "Cod", "Herring"])).window(end=2010)
    result = evaluate(model.with_control(last_season=2), flsms.demo_truth())
    write_outputs(result, tmp_path, everything=True)
    summary = read_table(tmp_path / "summary.out").set_index(["Species.n", "Year", "Quarter", "Age"])
    for number, name in enumerate(["Cod", "Sprat", "Herring"], start=1):
        last, survivors = summary.loc[number, 2010, 2, 2], summary.loc[number, 2010, 3, 2]
        assert last["N"] == pytest.approx(result.stock_n.sel(species=name, year=2010, season=2, age=2).item(), rel=1e-5)
        assert (survivors["N"], survivors["Z"]) == (pytest.approx(last.N * np.exp(-last.Z), rel=1e-5), -1)
    parts = read_table(tmp_path / "partial_m2.out").groupby(["Prey.no", "Year", "Quarter", "Prey.age"])["Part.M2"].sum()
    np.testing.assert_allclose(parts, summary.M2[summary.M2 > 0].sort_index(), rtol=1e-5)
    stomachs = read_table(tmp_path / "summary_stom.out").groupby(["Year", "Quarter.no", "Predator.length.class"])
    for (year, season, _), total in stomachs["stomcon.hat"].sum().items():
        assert total == pytest.approx(float((year, season) <= (2010, 2)), abs=1e-5)


@pytest.mark.parametrize("case", ["annual_herring", "annual_catches", "other_pred_noise_age", "consum_2"])
def test_files_match_those_of_the_original_program(case, tmp_path, subtests):
    if not os.environ.get("FLSMS_ORIGINAL"):
        pytest.skip("needs the original program; FLSMS_ORIGINAL says where it is")
    folder = option_case(case, tmp_path / "run")
    for path in list(folder.iterdir()):
        path.rename(folder / path.name.lower())
    flags = ["-ainp", shutil.copyfile(shared("oracle", "options", case, "sms.par"), folder / "start.par")]
    flags += ["-nox", "-nohess", "-maxfn", "0", "-phase", "5", "-gbs", "500000000"]
    subprocess.run([os.environ["FLSMS_ORIGINAL"], *flags], cwd=folder, check=True, capture_output=True, timeout=100)
    # The original resets some start values, so take the ones that it used.
    model, mode = read_sms(folder), "single" if case.startswith("annual") else "multi"
    result = evaluate(model, read_par(folder / "sms.par", model, mode), mode=mode)
    write_outputs(result, tmp_path / "ours", everything=True)
    for path in (tmp_path / "ours").iterdir():
        if path.suffix == ".out" and path.name not in ("summary_table.out", "par_exp.out"):
            with subtests.test(path.name):
                assert_same_file(path, folder / path.name)
