"""Models and fits beyond SMS in files, in edits, on the command line and in R: whole, or refused by name."""

import json
import re
from functools import cache
from xml.etree import ElementTree

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import flsms
from flsms.adapters import read_rdata
from flsms.cli import main
from flsms.io.sms.outputs import ALL_FILES, write_outputs
from flsms.io.sms.vocabulary import OWN_OPTIONS
from flsms.model.details import Details
from flsms.model.outlook import Outlook
from tests.r_support import rscript_with_package
from tests.random_models import near_truth, small
from tests.test_audit import cod, control, give, scale, seal, survey
from tests.test_options_page import rows
from tests.test_r_package import env  # noqa: F401
from tests.test_state_space_audit import draws, fleet, walk

TIE = control(parameters={"preferred size ratio, Seal": {"same_as": "preferred size ratio, Cod"}})
BY_POSITION = {
    *("sms.par", "sms.std", "sms.cor", "admodel.cov", "admodel.hes", "gradient.dat", "par_exp.out", "rec_scale.out")
}


@cache
def beyond_sms():
    """Cod has no catches in the last year."""
    model = small()[0]
    for edit in (
        scale("stocks", "catch_n", np.nan, species="Cod", year=2008),
        walk(process_error=True, selection_ages=[1, 2, 4]),
        give("stocks", catch_var=xr.DataArray([2.0, 1, 1, 1, 1, 2], {"age": range(6)})),
        control(stocks={"Herring": {"given_catch_variance": "relative", "scaled_catch_years": [2004]}}),
        survey(index_var=lambda index: 0.05),
        fleet(given_variance="absolute"),
        control(predators={"Cod": {"drifting": ["Sprat"]}}),
        draws(),
        TIE,
    ):
        model = edit(model)
    return model


@cache
def random_fit():
    return flsms.fit(beyond_sms())


def skipped(fit, folder):
    write_outputs(fit, folder, everything=True)
    return {name for name in ALL_FILES if not (folder / name).exists()}


def test_the_options_that_sms_lacks_are_those_of_the_manual():
    for part, section in {"stocks": "Each stock", "fleets": "Each survey", "predators": "Each predator"}.items():
        assert set(OWN_OPTIONS[part]) == {name for name, cells in rows(section).items() if cells[1] == "none"}


@pytest.mark.parametrize(
    "edit, named",
    [
        (cod(random_recruitment=True), "random_recruitment of Cod"),
        (walk(), 'year_effect="random_walk" of Cod'),
        (cod(recruitment="random_walk"), 'recruitment="random_walk"'),
        (cod(selection_ages=[1, 3]), "selection_ages of Cod"),
        (fleet(correlation="ar1"), "correlation of Cod winter"),
        (seal(numbers_cv=0.2), "numbers_cv of Seal"),
        (draws(), "drawn_n"),
        (TIE, "preferred size ratio, Seal"),
    ],
)
def test_an_sms_folder_is_refused_by_name(edit, named, tmp_path):
    with pytest.raises(flsms.InputError, match=named):
        flsms.write_sms(edit(small()[0]), tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_files_that_would_mislead_are_skipped_in_words(tmp_path, caplog):
    fit = random_fit()
    assert fit.converged
    left_out = skipped(fit, tmp_path)
    assert left_out == BY_POSITION | {"ssb_r.out", "vulnerab.out", "size_pref.out"}
    assert all(name in caplog.text for name in left_out) and "process_error of Cod" in caplog.text
    found = re.search(r"log F, Cod, age 2, 2004 +(\S+) +(\S+)  random", (tmp_path / "sms.rep").read_text())
    row = fit.parameters.sel(parameter="log F, Cod, age 2, 2004")
    assert_allclose([float(found[1]), float(found[2])], [row.value, row.se], rtol=1e-3)
    with pytest.raises(flsms.InputError, match="only part of an error"):
        Outlook(Details(fit))


def test_periods_of_recruitment_do_not_pass_for_one(tmp_path):
    assert {"sms.par", "ssb_r.out"} <= skipped(near_truth(cod(recruitment_years=[2005])(small()[0])), tmp_path)


def test_uncertain_predators_reach_sms_std_and_are_not_sampled(tmp_path):
    fit = flsms.fit(seal(numbers_cv=0.3)(small()[0]))
    assert skipped(fit, tmp_path) == {"sms.cor", "admodel.hes"}
    errors = [float(line.split()[3]) for line in (tmp_path / "sms.std").read_text().splitlines() if "M2_sd1" in line]
    assert_allclose(errors, fit.annual.m2_se.sel(species=["Herring", "Sprat"], age=1).values.ravel(), rtol=1e-3)
    with pytest.raises(flsms.InputError, match="numbers_cv of Seal"):
        flsms.mcmc(fit)
    with pytest.raises(flsms.InputError, match="cannot be for this model: SMS has no process_error of Cod"):
        flsms.read_par(tmp_path / "sms.par", cod(process_error=True)(fit.model))


def test_mcmc_refuses_random_effects():
    with pytest.raises(flsms.InputError, match=r"process_error of Cod.*drifting of Cod"):
        flsms.mcmc(random_fit())


def test_a_walk_keeps_its_interval_in_a_year_without_catches(tmp_path):
    summary = random_fit().summary.sel(species="Cod")
    assert summary.f_unsupported.values.tolist() == [0] * 7 + [1]
    cv = (summary.fbar_se / summary.fbar).values
    assert cv[-1] > cv[:-1].max()
    with pytest.warns(flsms.ResultWarning, match="F in 2008 is not estimated from catches"):
        flsms.write_sag(random_fit(), tmp_path / "sag.xml", species="Cod")
    last = ElementTree.parse(tmp_path / "sag.xml").find("Fish_Data[Year='2008']")
    assert float(last.findtext("High_FishingPressure")) == pytest.approx(summary.fbar_upper.values[-1], rel=1e-6)


def test_netcdf_tables_and_the_command_line_keep_all(tmp_path, capsys):
    fit = random_fit()
    fit.to_netcdf(tmp_path / "fit.nc")
    assert flsms.load(tmp_path / "fit.nc") == fit
    flsms.write_tables(fit.model, tmp_path / "tables")
    assert flsms.read_tables(tmp_path / "tables") == fit.model
    assert main(["evaluate", str(tmp_path / "tables"), "--par", str(tmp_path / "fit.nc"), "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["objective"] == pytest.approx(fit.objective, abs=1e-6)
    assert record["n_random"] == 8 * (6 + 3) + 7  # Cod's numbers and walks of F, and the steps of the drift


def test_r_sets_the_options_and_gets_the_random_effects(env, tmp_path):  # noqa: F811
    fit = random_fit()
    cod(process_error=False)(fit.model).to_netcdf(tmp_path / "model.nc")
    code = """
    library(flsms)
    fit <- flsms(read_flsms("model.nc"), control = list(stocks = list(Cod = list(process_error = TRUE))))
    random <- subset(fit$parameters, status == "random")
    saveRDS(list(se = random$se, ssb = c(ssb(annual_stocks(fit)$Cod))), "found.rds")
    """
    rscript_with_package(code, tmp_path, env)
    found = read_rdata(tmp_path / "found.rds")
    assert_allclose(found["ssb"], fit.summary.ssb.sel(species="Cod"), rtol=1e-5)
    assert_allclose(found["se"], fit.parameters.se[fit.parameters.status == "random"], rtol=1e-3, atol=1e-5)


def test_edits_leave_a_model_that_can_be_fitted():
    model = beyond_sms()
    pooled = model.set_plus_group({"Cod": 3, "Seal": 2})
    assert_allclose(pooled.predators.drawn_n.sel(age=2), model.predators.drawn_n.sel(age=[2, 3]).sum("age"))
    assert flsms.check(pooled).n_random == 8 * (4 + 2) + 7
    assert flsms.check(model.window(2003, 2007)).n_random == 5 * (6 + 3) + 4
    assert flsms.check(model.drop_species("Cod")).n_random == 0
    assert flsms.check(model.drop_species("Sprat")).n_random == 8 * (6 + 3)


def test_a_tie_holds_in_a_year_without_catches():
    model = scale("stocks", "catch_n", np.nan, species="Cod", year=2008)(small()[0])
    tied = model.with_control(parameters={"F year effect, Cod, 2008": {"same_as": "F year effect, Cod, 2003"}})
    fbar = near_truth(tied).summary.fbar.sel(species="Cod")
    assert fbar.sel(year=2008) == fbar.sel(year=2003) != fbar.sel(year=2007)


@pytest.mark.parametrize("label, value", [("process variance", -1.0), ("F step correlation", 1.0)])
def test_impossible_values_are_refused(label, value):
    model = walk(process_error=True)(small()[0]).with_control(parameters={label: {"start": value, "fixed": True}})
    with pytest.raises(flsms.InputError, match=f"{label}, Cod can reach values at which the model is undefined"):
        flsms.check(model)
