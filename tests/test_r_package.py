"""The R package, installed and used as an R user would."""

import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import flsms
from flsms.adapters import read_rdata, write_rds
from tests.r_support import ROOT, example, load, need_r, plaice_fit, rscript, rscript_with_package

COMMAND = f'options(flsms.command = c({sys.executable!r}, "-m", "flsms"))\n'
BLOCKS = re.findall(r"```r\n(.*?)```", (ROOT / "vignettes" / "from-r.md").read_text(encoding="utf-8"), re.DOTALL)
(YEARLY_UPDATE,) = (block for block in BLOCKS if "last-year.nc" in block)


@pytest.fixture(scope="module")
def env(tmp_path_factory):
    need_r()
    library = tmp_path_factory.mktemp("library")
    subprocess.run(["R", "CMD", "INSTALL", "-l", library, ROOT / "adapters" / "rpkg"], check=True, capture_output=True)
    return {"R_LIBS": os.pathsep.join([str(library), os.environ.get("R_LIBS", "")]), "PYTHONPATH": str(ROOT)}


@pytest.fixture
def without_flcore(env):
    return env | {"R_LIBS": env["R_LIBS"].split(os.pathsep)[0]}


@pytest.mark.filterwarnings("ignore:.*blank", "ignore:.*SMS (has no|will take)")
def test_plaice_fits_from_plain_r_as_from_python(without_flcore, tmp_path):
    code = """
    warned <- NULL
    fit <- withCallingHandlers(flsms::flsms(ple4, ple4.indices, dir = "-kept 'here'"),
                               warning = function(w) warned <<- c(warned, conditionMessage(w)))
    print(fit); saveRDS(unclass(fit), "fit.rds")
    stopifnot(grepl("IBTS_Q1", fit$warnings), length(fit$warnings) == 1, identical(warned, fit$warnings))
    refusal <- function(...) tryCatch(flsms::flsms(...), error = conditionMessage)
    stopifnot(grepl("min_cv: there is no such option", refusal("run", control = list(min_cv = 1))),
              grepl("no part 'hesian'", refusal(ple4, hesian = FALSE)))
    options(flsms.command = "absent"); stopifnot(grepl("Install the Python package", refusal(ple4)))
    """
    flsms.write_sms(plaice_fit().model.with_control(conventions="sms"), tmp_path / "run")
    assert "flsms fit of PLE" in rscript(COMMAND + load("ple4", "ple4.indices") + code, tmp_path, env=without_flcore)
    found = read_rdata(tmp_path / "fit.rds")
    assert found["converged"] and found["objective"] == pytest.approx(plaice_fit().objective, abs=1e-8)
    assert_allclose(found["stocks"].ssb().squeeze(), plaice_fit().summary.ssb.squeeze(), rtol=1e-6)
    assert flsms.load(tmp_path / "-kept 'here'" / "fit.nc").converged


def test_r_cmd_check_is_clean(tmp_path):
    """The licence and the maintainer are the owner's to give, so the copy that is checked gets stand-ins."""
    need_r()
    shutil.copytree(ROOT / "adapters" / "rpkg", tmp_path / "flsms")
    with (tmp_path / "flsms" / "DESCRIPTION").open("a") as description:
        description.write("License: Unlimited\nMaintainer: Stand-in <stand-in@example.org>\n")
    # An empty repository keeps the check off the network.
    (tmp_path / "src" / "contrib").mkdir(parents=True)
    (tmp_path / "src" / "contrib" / "PACKAGES").touch()
    (tmp_path / "profile.R").write_text(f"options(repos = c(CRAN = {tmp_path.as_uri()!r}))\n")
    env = os.environ | {"R_PROFILE_USER": str(tmp_path / "profile.R"), "_R_CHECK_FORCE_SUGGESTS_": "false"}
    subprocess.run(["R", "CMD", "build", "flsms"], cwd=tmp_path, env=env, check=True, capture_output=True)
    command = ["R", "CMD", "check", "--no-manual", *tmp_path.glob("*.tar.gz")]
    said = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True).stdout
    assert "Status: OK" in said or ("Status: 1 NOTE" in said and "suggested but not available" in said), said


def last_year(folder):
    """A fit that ends in 2019, and a workbook with the catches and surveys of 2020."""
    demo = flsms.demo().window(2011)
    stocks = demo.stocks.assign(stock_wt=demo.stocks.stock_wt * (1 + (demo.stocks.year - 2020) / 200))
    earlier = demo.replace(stocks=stocks.window(end=2019), indices=demo.indices.window(end=2019))
    flsms.fit(earlier, hessian=False).to_netcdf(folder / "last-year.nc")
    surveys = {name: survey.index.sel(year=[2020]).to_series() for name, survey in demo.indices.items()}
    sheets = {"stocks": stocks.catch_n.sel(year=[2020]).to_series(), "surveys": pd.concat(surveys, names=["survey"])}
    with pd.ExcelWriter(folder / "2020.xlsx") as workbook:
        for name, values in sheets.items():
            values.dropna().reset_index().to_excel(workbook, sheet_name=name, index=False)


@pytest.fixture(scope="module")
def manual(env, tmp_path_factory):
    """The folder in which the manual's R code has run, and has saved its objects."""
    folder = tmp_path_factory.mktemp("Søren")
    write_rds({"stock": example("ple4"), "indices": example("ple4.indices")}, folder / "data" / "input.RData")
    flsms.write_sms(flsms.demo().with_control(conventions="sms"), folder / "keyrun")
    *session, taf = (block for block in BLOCKS if block is not YEARLY_UPDATE)
    keep = 'save(fit, edited, peels, future, file = "manual.RData"); save.image("all.RData", compress = FALSE)'
    rscript_with_package("\n".join([*session, keep, taf]), folder, env)
    return folder


@pytest.fixture
def in_r(env, manual):
    start = """
    library(flsms); load("all.RData"); options(warn = 2)
    said <- function(call) tryCatch({ call; "" }, warning = conditionMessage, error = conditionMessage)
    """
    return lambda code: rscript_with_package(start + code, manual, env)


def test_the_manuals_results_are_those_of_python(manual):
    found = read_rdata(manual / "manual.RData")
    model = flsms.read_sms(manual / "keyrun").with_control(min_catch_cv=0.2)
    fit = flsms.fit(model)
    assert found["fit"]["objective"] == pytest.approx(fit.objective, abs=1e-7)
    m2 = found["fit"]["m2"].set_index(["species", "age", "year"]).m2
    assert_allclose(m2["Sprat"], fit.annual.m2.sel(species="Sprat").to_series().dropna(), rtol=1e-6)
    eaten = found["fit"]["who_eats_whom"].query("prey == 'Sprat'").eaten
    assert_allclose(eaten, fit.summary.eaten.sel(species="Sprat"), rtol=1e-6)

    stocks = model.stocks.data
    stocks = model.stocks.assign(
        stock_wt=stocks.stock_wt.where(stocks.species != "Herring", 0.9 * stocks.stock_wt),
        m1=stocks.m1.where((stocks.species != "Sprat") | (stocks.year != 2010), 0.1),
        ration_a=1.1 * stocks.ration_a,
    )
    edited = flsms.fit(model.replace(stocks=stocks), start=fit, hessian=False)
    assert found["edited"]["objective"] == pytest.approx(edited.objective, abs=1e-6)

    assert_allclose(found["peels"]["mohn_rho"].mohn_rho, flsms.retro(fit, 2).mohn_rho.to_series(), atol=1e-5)
    herring = flsms.Management(flsms.ConstantF(0.2), tac_change=(0.8, 1.2))
    rules = {"Cod": flsms.ICESRule(fmsy=0.3, btrigger=50000), "Herring": herring}
    future = flsms.forecast(fit, rules, years=10, iters=100, seed=1)
    assert_allclose(found["future"]["replicates"].landings, future.landings.to_series(), rtol=1e-5)


def test_the_yearly_update_is_that_of_python(without_flcore, tmp_path):
    last_year(tmp_path)
    printed = rscript_with_package(YEARLY_UPDATE + "updated; summary(new)", tmp_path, without_flcore, flcore=False)
    assert "years: change from 2011-2019 to 2011-2020" in printed and "stock Cod: ages 0-8" in printed
    old = flsms.load(tmp_path / "last-year.nc")
    model = old.model.add_years(tmp_path / "2020.xlsx", average="stock_wt")
    new = flsms.load(tmp_path / "this-year" / "fit.nc")
    assert new.converged and new.model.years[-1] == 2020
    assert not flsms.diff(model, new), flsms.diff(model, new)
    assert (tmp_path / "m.csv").read_text() == (tmp_path / "this-year" / "natural_mortality.csv").read_text()
    assert "Earlier run" in (tmp_path / "this-year" / "report.html").read_text(encoding="utf-8")


def test_edits_take_flr_objects_and_data_frames(in_r):
    in_r("""
    options(warn = 0)
    whole <- flsms_model(fit)
    cut <- whole
    cut$stocks <- FLStocks(lapply(whole$stocks, window, end = 2019))
    stopifnot(nrow(diff_models(fit, add_years(cut, FLStocks(lapply(whole$stocks, window, start = 2020))))) == 0)

    seals <- data.frame(species = "Sæl", age = 1, year = 1991:2020, stock_n = 5, stock_wt = 80, ration_a = 4.5,
                        ration_b = 1, length_weight_a = 2e-8, length_weight_b = 3)
    diet <- data.frame(year = 2010, season = 1, predator = "Sæl", predator_class = 1, predator_length = 1600,
                       sample_size = 30, prey = c("Herring", "Other food"), prey_class = c(5, 0),
                       prey_weight = c(0.04, NA), share = c(0.3, 0.7))
    more <- add_predator(drop_species(fit, "Sprat"), predators = seals, stomachs = diet, other_food = 1e6)
    more <- add_survey(more, whole$indices[["Cod winter"]], name = "Cod new", last_catchability_age = 3)
    stopifnot(names(more$stocks) == c("Cod", "Herring"), more$predators$stock_n == 5,
              "Sæl" %in% more$stomachs$predator, more$control$fleets[["Cod new"]]$last_catchability_age == 3,
              range(smaller$stocks$Herring)[["max"]] == 5, !"Cod autumn" %in% names(smaller$indices))
    seals$stock_n[2] <- "many"
    stopifnot(grepl("data frame predators.*many", said(add_predator(fit, predators = seals, stomachs = diet))))
    """)


def test_the_manuals_files(manual):
    assert read_rdata(manual / "model" / "stocks.rds").names == ("PLE",)
    assert (manual / "model" / "summary.csv").read_text("utf-8").count("\n") == 62
    page = (manual / "report.html").read_text(encoding="utf-8")
    assert "Mohn" in page and "Forecast" in page
    assert (manual / "Rplots.pdf").read_bytes().count(b"/Type /Page ") == 4


def test_flcore_finds_the_fit_in_the_annual_stocks(in_r):
    in_r("""
    annual <- annual_stocks(fit)
    for (name in names(annual)) {
      x <- annual[[name]]; rows <- fit$summary[fit$summary$species == name, ]; last <- dim(x)
      same <- function(a, b) isTRUE(all.equal(c(a), c(b), tolerance = 1e-12))
      stopifnot(validObject(x), last[4] == 1, same(ssb(x), rows$ssb), same(rec(x), rows$recruits),
                same(fbar(x), rows$fbar), same(catch(x), rows$observed_catch), same(computeCatch(x), catch(x)),
                same((stock.n(x) * exp(-z(x)))[1:(last[1] - 2), -last[2]], stock.n(x)[2:(last[1] - 1), -1]),
                same(m2(x), xtabs(m2 ~ age + year, fit$m2, species == name)))
    }
    # Ricker's curve is a straight line in log recruits per spawner.
    rows <- fit$summary[fit$summary$species == "Sprat", ]
    line <- coef(lm(log(recruits / ssb) ~ ssb, rows))
    stopifnot(abs(c(params(relation)) / c(exp(line[1]), -line[2]) - 1) < 0.01)
    """)


def test_the_other_diagnostics_and_outputs(in_r, manual):
    in_r("""
    options(warn = 0)
    ran <- function(result, runs) stopifnot(nrow(result$runs) == runs, result$runs$converged, length(print(result)) > 0)
    ran(leaveout(plaice, "SNS"), 2); ran(jitter_fit(plaice, 1, sd = 0.05), 2); ran(hindcast(plaice, 1), 2)
    ran(sensitivity(fit, list(m1 = 0.5)), 2); ran(selftest(fit, 1, data = "surveys"), 2)
    ran(profile(fit, fit$parameters$parameter[4], points = 3), 3)
    stopifnot(abs(sd(residuals(fit)$surveys$standardised) - 1) < 0.2, length(simulate(fit, seed = 1)[[1]]$stocks) == 3,
              check_flsms(model)$n_parameters > 0, advice$catch[1] == 0, abs(advice$fbar[2] - 0.3) < 1e-6,
              abs(sum(flsms_table(fit, "partial_m2")$partial_m2) / sum(fit$m2$m2) - 1) < 1e-12)
    drawn <- forecast(fit, years = 2, iters = 3)
    stopifnot(identical(drawn$replicates, forecast(fit, years = 2, iters = 3, seed = drawn$seed)$replicates))
    write_flsms(fit, "again.nc"); write_flsms(fit, "annual.rds", annual = TRUE); plot(model, file = "model.png")
    stopifnot(read_flsms("again.nc")$status$objective == fit$objective, dim(readRDS("annual.rds")$Cod)[4] == 1)
    saveRDS(natural_mortality(fit, "Sprat"), "m.rds")
    """)
    expected = flsms.natural_mortality(flsms.load(manual / "again.nc"), "Sprat").m_smoothed
    assert_allclose(np.sort(read_rdata(manual / "m.rds").m_smoothed), np.sort(expected.to_series().dropna()))
    assert (manual / "model.png").read_bytes().startswith(b"\x89PNG")


def test_mistakes_are_named(in_r):
    in_r("""
    expect <- function(words, call) if (!grepl(words, found <- said(call))) stop(words, " is not in: ", found)
    expect("'peels'.*the arguments are years", retro(fit, peels = 2))
    expect("needs a fit, not a model", retro(model))
    expect("no plot 'm3'.*m2", plot(fit, "m3"))
    expect("ConstantF: f", forecast(fit, ConstantF(-1)))
    expect("Hering", forecast(fit, list(Hering = ConstantF(0.2))))
    expect("does not convert a function", forecast(fit, function(x) 0.2))
    expect("one for each of the 7 ages", m1(model$stocks$Sprat) <- 1:3)
    expect("1991-2020, but has 2001-2020", m1(model$stocks$Sprat) <- window(m1(model$stocks$Sprat), 2001))
    expect("Sprat has no ration", sms_slot(model$stocks$Sprat, "ration"))
    expect("edit of ration_a has no effect", check_flsms(model, mode = "single"))
    sms_slot(model$stocks$Sprat, "m_1") <- 0.1
    expect("no slot m_1", check_flsms(model))
    m1(fit$stocks$Sprat) <- 0.1
    expect("were edited, which has no effect", flsms(fit))
    """)
