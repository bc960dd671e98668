"""The real SMS R scripts, on our output and on the published one."""

import os
import shutil
import subprocess
import sys

import matplotlib.image
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import flsms
from flsms.adapters import call_sms_script
from flsms.io.sms.outputs import write_outputs
from tests.r_support import ROOT, need_flcore, rscript, sms_scripts
from tests.reference_data import copy_inputs, key_run
from tests.test_sms_outputs import published_fit
from tests.test_standin import STAGES, par_heading


@pytest.fixture(scope="module")
def scripts():
    need_flcore()
    return str(sms_scripts())


@pytest.fixture(scope="module")
def ours(tmp_path_factory):
    folder = copy_inputs(key_run("baltic-2022"), tmp_path_factory.mktemp("ours"))
    write_outputs(published_fit("baltic-2022"), folder, everything=True)
    return folder


def on_both(scripts, ours, function, arguments=None):
    return (call_sms_script(scripts, function, folder, arguments) for folder in (ours, key_run("baltic-2022")))


@pytest.mark.parametrize(
    ("function", "unlike"),
    [
        ("Read.summary.data", []),
        ("Read.summary.table", []),
        ("Read.catch.survey.residuals", ["stand.residual"]),  # infinite in the published file
        ("Read.stomach.data", []),
        ("Read.part.M2.data", []),
    ],
)
def test_readers_give_what_they_give_on_the_published_output(scripts, ours, function, unlike):
    found, expected = on_both(scripts, ours, function)
    columns = expected.columns.difference(unlike)
    assert len(expected) > 90
    if function == "Read.stomach.data":
        # A sample of other food alone has a residual of 0 over a variance of 0, give or take a rounding error.
        for table in (found, expected):
            table.loc[table["stomcon.hat"] == 1, "stan.residual"] = np.nan
    pd.testing.assert_frame_equal(found[columns], expected[columns], check_dtype=False, rtol=2e-5, atol=1e-9)


def test_the_converter_gives_the_same_stocks(scripts, ours):
    found, expected = on_both(scripts, ours, "SMS2FLStocks", {"bio.interact": True})
    assert "m2" in expected
    xr.testing.assert_allclose(found.data, expected.data, rtol=2e-5)


def test_the_summary_plot_is_the_same(scripts, ours, tmp_path):
    for name, folder in (("ours", ours), ("theirs", key_run("baltic-2022"))):
        call_sms_script(scripts, "plot_summary_ices_multi", folder, keep=tmp_path / name)
    assert sorted(os.listdir(tmp_path / "ours")) == ["plot_summary_Herring.png", "plot_summary_Sprat.png"]
    for path in (tmp_path / "ours").iterdir():
        assert np.array_equal(matplotlib.image.imread(path), matplotlib.image.imread(tmp_path / "theirs" / path.name))


def test_a_fit_needs_no_folder(scripts):
    start = published_fit("baltic-2022")
    fit = flsms.fit(start.model, start=start)
    errors = call_sms_script(scripts, "Read.SMS.std", fit)
    ssb = errors.query("name == 'hist_SSB' and species == 3").set_index("year")
    np.testing.assert_allclose(ssb["std"], fit.summary.ssb_se.sel(species="Sprat"), rtol=1e-4)
    assert errors.query("name == 'log_rec'").Gradient.notna().all()
    np.testing.assert_allclose(
        errors.query("name == 'log_rec'").value, np.log(fit.summary.recruits).values.ravel(), atol=1e-3
    )


def test_faults_in_r_are_reported(scripts, ours, tmp_path):
    with pytest.raises(flsms.InputError, match="define no function"):
        call_sms_script(scripts, "quit", ours)
    with pytest.raises(flsms.InputError, match=r"absent\.out"):
        call_sms_script(scripts, "Read.summary.data", ours, {"infile": "absent.out"})
    with pytest.raises(flsms.InputError, match="not a copy of the SMS scripts"):
        call_sms_script(tmp_path, "Read.summary.data", ours)


@pytest.mark.skipif(sys.platform == "win32", reason="runs a shell script")
def test_the_script_of_a_full_run_works_with_the_stand_in(scripts, tmp_path):
    run = copy_inputs(key_run("baltic-2022"), tmp_path / "run")
    stages = dict.fromkeys(("do.single", "do.multi.1", "do.multi.2", "do.multi.2.redo", "do.hessian"), True)
    call_sms_script(scripts, "do.a.full.SMS.run", run, stages | {"label": "run_", "do.run": False}, keep=run)
    (tmp_path / "sms").write_text(f'#!/bin/sh\nexec "{sys.executable}" -m flsms.cli.standin "$@"\n')
    (tmp_path / "sms").chmod(0o755)
    env = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}", "PYTHONPATH": str(ROOT)}
    subprocess.run([shutil.which("sh"), "run_do.sh"], cwd=run, env=env, check=True, timeout=600)
    for stage, (objective, count) in enumerate(STAGES):
        assert par_heading(run / f"run_ms{stage}.par") == (pytest.approx(objective, abs=1e-3), count)
        assert (run / f"run_ms{stage}.rep").exists()
        assert (run / f"run_ms{stage}.grd").exists()
    assert (run / "run_ms3.std").exists()


def test_the_scripts_get_the_standard_errors_from_the_hessian(scripts, tmp_path):
    start = published_fit("baltic-2022")
    write_outputs(flsms.fit(start.model, start=start), tmp_path, everything=True)
    published = key_run("baltic-2022") / "sms.std"
    rscript(
        f"""
        source(file.path({scripts!r}, "function", "getADMBHessian.R"))
        hessian <- getADMBHessian()
        covariance <- getADMBCovariance()
        rows <- seq_len(hessian$num.pars)
        ours <- read.table("sms.std", skip = 1)$V4[rows]
        theirs <- read.table({str(published)!r}, skip = 1)$V4[rows]
        from_hessian <- sqrt(diag(solve(hessian$hes))) * hessian$scale
        for (se in list(from_hessian, sqrt(diag(covariance$cov)) * covariance$scale)) {{
          stopifnot(length(se) == 329, abs(se - ours) < 1e-4 * ours + 1e-11, abs(se / theirs - 1)[ours > 0] < 0.01)
        }}
        """,
        tmp_path,
    )


def test_a_script_finds_a_file_by_its_own_spelling(tmp_path):
    need_flcore()
    for name in ("function", "flsms", "run"):
        (tmp_path / name).mkdir()
    (tmp_path / "function/init_r_functions.r").write_text(
        'total <- function() scan("mcout_SSB.out") + scan("mcout_N.out") + scan(paste0("summary", ".out"))\n'
    )
    for name, number in {"mcout_SSB.out": 1, "mcout_n.out": 10, "SUMMARY.OUT": 100}.items():
        (tmp_path / "run" / name).write_text(f"{number}\n")
    assert call_sms_script(tmp_path, "total", tmp_path / "run") == 111
