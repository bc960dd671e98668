"""The R package, installed and used as an R user would."""

import os
import re
import subprocess
import sys

import pytest
from numpy.testing import assert_allclose

import flsms
from flsms.adapters import read_rdata, write_rds
from tests.r_support import ROOT, example, load, need_r, plaice_fit, rscript

COMMAND = f'options(flsms.command = c({sys.executable!r}, "-m", "flsms"))\n'


@pytest.fixture(scope="module")
def env(tmp_path_factory):
    need_r()
    library = tmp_path_factory.mktemp("library")
    subprocess.run(["R", "CMD", "INSTALL", "-l", library, ROOT / "adapters" / "rpkg"], check=True, capture_output=True)
    return {"R_LIBS": os.pathsep.join([str(library), os.environ.get("R_LIBS", "")]), "PYTHONPATH": str(ROOT)}


@pytest.mark.filterwarnings("ignore:.*blank")
def test_plaice_fits_from_plain_r_as_from_python(env, tmp_path):
    code = """
    warned <- NULL
    fit <- withCallingHandlers(flsms::flsms(ple4, ple4.indices, dir = "-kept 'here'"),
                               warning = function(w) warned <<- c(warned, conditionMessage(w)))
    print(fit); saveRDS(unclass(fit), "fit.rds")
    stopifnot(grepl("IBTS_Q1", fit$warnings), length(fit$warnings) == 1, identical(warned, fit$warnings))
    refusal <- function(...) tryCatch(flsms::flsms(...), error = conditionMessage)
    stopifnot(grepl("min_cv: there is no such option", refusal("run", control = list(min_cv = 1))),
              grepl("no argument 'hesian'", refusal(ple4, hesian = FALSE)))
    options(flsms.command = "absent"); stopifnot(grepl("Install the Python package", refusal(ple4)))
    """
    flsms.write_sms(plaice_fit().model.with_control(conventions="sms"), tmp_path / "run")
    assert "flsms fit of PLE" in rscript(COMMAND + load("ple4", "ple4.indices") + code, tmp_path, env=env)
    found = read_rdata(tmp_path / "fit.rds")
    assert found["converged"] and found["objective"] == pytest.approx(plaice_fit().objective, abs=1e-8)
    assert_allclose(found["stocks"].ssb().squeeze(), plaice_fit().summary.ssb.squeeze(), rtol=1e-6)
    assert flsms.load(tmp_path / "-kept 'here'" / "fit.nc").converged


def test_the_manuals_r_code_runs(env, tmp_path):
    blocks = re.findall(r"```r\n(.*?)```", (ROOT / "vignettes" / "from-r.md").read_text(), re.DOTALL)
    write_rds({"stock": example("ple4"), "indices": example("ple4.indices")}, tmp_path / "data" / "input.RData")
    flsms.write_sms(flsms.demo().with_control(conventions="sms"), tmp_path / "keyrun")
    checks = """
    stopifnot(keyrun$mode == "multi", keyrun$converged, keyrun$control$min_catch_cv == 0.2, lighter$converged,
              max(keyrun$summary$eaten) > 0, lighter$mode == "multi", lighter$objective != keyrun$objective)
    """
    rscript(COMMAND + "\n".join(blocks) + checks, tmp_path, flcore=True, env=env)
    assert read_rdata(tmp_path / "model" / "stocks.rds").names == ("PLE",)
    assert (tmp_path / "model" / "summary.csv").read_text().count("\n") == 62
