"""The quirks of the 2011 program, and the notices on old folders whose results a fit does not give."""

import math

import numpy as np
import pytest

import flsms
from flsms.estimate.fitting import fit_stomachs
from flsms.io.sms import read_par, read_sms, write_sms
from flsms.io.sms.read_summary import read_sms_summary
from flsms.model import parameter_table, prepare
from flsms.model.build import Build
from flsms.model.predation.size_range import observed_window
from tests import sms_folder
from tests.gradients import assert_gradient
from tests.reference_data import in_wgsam


def read(folder, *edits, program=2011, **more):
    return read_sms(sms_folder.write(folder, sms_folder.edited(*edits, program=program)), **more)


def at_start(model):
    return flsms.evaluate(model, parameter_table(model).value.to_series())


def seal_stomach(model):
    """Other food, and two length classes of sprat."""
    return at_start(model).diet.isel(entry=slice(3))


def shares(text):
    return ("stomcon_at_length.in", "0.5 0.3 0.2", text)


def test_the_quirks_follow_the_layout_of_the_options(tmp_path):
    assert set(flsms.check(read(tmp_path / "old")).quirks) >= {"old_bounds", "pooled_before_filters", "ratio_cap_1000"}
    assert not read(tmp_path / "later", program=2014).control.quirks
    assert "old_bounds" not in flsms.check(read(tmp_path / "new", program=2023)).quirks


def test_the_bounds_of_2011(tmp_path):
    table = parameter_table(read(tmp_path)).to_dataframe()
    assert table.upper["F year effect, Cod, 2002"] == 15
    assert table.lower["catchability, Cod, Trawl survey, age 1"] == 1e-4
    # The seal has 20 hauls. The cod has 30, which count a tenth without pooling.
    assert table.upper["stomach precision, Grey seal"] == pytest.approx(50 / 20)
    assert table.upper["stomach precision, Cod"] == pytest.approx(50 / 3)


@pytest.mark.parametrize(("program", "lowest"), [(2011, 1000), (2014, 17.28 / 0.015)])
def test_a_size_range_starts_at_1000_at_the_most(tmp_path, program, lowest):
    problem = prepare(read(tmp_path, ("stomweight_at_length.in", "0.02", "0.015"), program=program))
    low, high = observed_window(Build(problem.model, problem.grid, problem.notes), problem.multi.entries)
    assert (low[0, 1], high[0, 1]) == pytest.approx((lowest, 17.28 / 0.01))


@pytest.mark.parametrize(("program", "observed", "classes"), [(2011, 0.5, 2), (2014, 0.49995 / 0.99995, 1)])
def test_a_small_share_stays_with_its_prey(tmp_path, program, observed, classes):
    diet = seal_stomach(read(tmp_path, shares("0.5 0.49995 0.00005"), program=program))
    assert diet.observed[1] == pytest.approx(observed, rel=1e-9)
    sprat = (diet.prey_n.values[1:] * [0.01, 0.02])[:classes].sum() * 0.5  # at an overlap of 0.5
    assert diet.fitted[1] == pytest.approx(sprat / (sprat + 1e6))


def test_fish_that_are_too_large_are_on_offer_but_not_observed(tmp_path):
    diet = seal_stomach(read(tmp_path, ("stomweight_at_length.in", "0.02", "16")))
    assert diet.observed[1] == pytest.approx(0.3 / 0.8)
    sprat = diet.prey_n.values[1:] @ [0.01, 16] * 0.5
    assert diet.fitted[1] == pytest.approx(sprat / (sprat + 1e6))


def test_a_scarce_prey_is_not_fitted_but_its_later_classes_compete(tmp_path):
    model = read(tmp_path, shares("0.99995 0.00002 0.00003"), ("other_food.in", "1e6", "10"))
    diet = seal_stomach(model)
    other = 10 / (10 + float(diet.prey_n[2]) * 0.02 * 0.5)
    alpha = float(diet.concentration[0])
    expected = math.lgamma(alpha * other) - math.lgamma(alpha) - (alpha * other - 1) * math.log(0.99995)
    assert diet.objective[0] == pytest.approx(expected)
    assert_gradient(at_start(model))


def test_a_known_recruitment_leaves_the_stock_recruit_term_its_free_value(tmp_path):
    known = [("SMS.dat", "0 # use.known.rec", "1"), ("known_recruitment.in", None, "0 5000 0 0\n0 0 0 0\n")]
    model = read(tmp_path, *known, mode="single")
    values = parameter_table(model).value.to_series().copy()
    values["log recruitment, Cod, 2002"] = math.log(7000)
    fit = flsms.evaluate(model, values)
    assert fit.summary.recruits.sel(species="Cod", year=2002) == pytest.approx(5000)
    assert fit.stock_recruit.observed.sel(species="Cod", year=2002) == pytest.approx(7000)


def test_the_2011_program_has_no_parameters_for_catch_variances(tmp_path):
    model = read(tmp_path, ("SMS.dat", "1 0 2 # est.calc.sigma", "0 0 2"))
    assert model.control.catch_variance == "penalised"
    assert any("takes 0 for the catches as 2" in notice for notice in model.notices)


def test_a_model_of_2011_is_written_for_2023_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="quirks of the 2011 program"):
        write_sms(read(tmp_path / "old"), tmp_path / "new")
    assert not read_sms(tmp_path / "new").control.quirks


@pytest.mark.parametrize("program", [2009, 2011, 2012, 2014])
def test_a_program_whose_source_is_unknown_gets_a_warning(tmp_path, program):
    warned = any("only the files are known" in one for one in read(tmp_path, program=program).warnings)
    assert warned == (program in (2009, 2012))


@pytest.mark.parametrize(("blocks", "warned"), [("vulnera", True), ("vulnera Stom_var", False), ("log_rec", False)])
def test_results_of_a_stage_that_held_the_precision_get_a_warning(tmp_path, blocks, warned):
    listing = "par parNo species\n" + "".join(f"{name} 1 1\n" for name in blocks.split())
    model = read(tmp_path, ("par_exp.out", None, listing), program=2014)
    assert any("held the stomach precision" in one for one in model.warnings) == warned


def published(year):
    return in_wgsam(f"NorthSeaKeyRun_{year}")


def assert_published(fit, folder, objective):
    results = read_sms_summary(folder)
    assert fit.converged
    assert fit.objective == pytest.approx(objective, abs=0.005)
    for name, ours in {"m2": fit.annual.m2, "ssb": fit.summary.ssb, "mean_f": fit.summary.mean_f}.items():
        assert np.abs(ours / results[name].where(results[name] > 0.01) - 1).max() < 1e-3


@pytest.mark.filterwarnings("ignore::flsms.objects.notices.ResultWarning")
def test_north_sea_2011():
    model = read_sms(published(2011))
    for file in ("sms.par", "sms.bar"):
        values = read_par(published(2011) / file, model)
        assert flsms.evaluate(model, values).objective == pytest.approx(-6588.09, abs=0.005)
    assert_published(flsms.fit(model, hessian=False), published(2011), -6588.09)


@pytest.mark.filterwarnings("ignore::flsms.objects.notices.ResultWarning")
def test_north_sea_2014_with_the_precision_of_the_stomachs_alone():
    model = read_sms(published(2014))
    assert any("held the stomach precision" in one for one in model.warnings)
    stomachs = fit_stomachs(model, flsms.fit(model, mode="single", hessian=False))
    precision = stomachs.parameters.value.to_series().filter(like="stomach precision")
    held = model.with_control(parameters={label: {"start": value, "fixed": True} for label, value in precision.items()})
    assert_published(flsms.fit(held, hessian=False), published(2014), -4373.21)
