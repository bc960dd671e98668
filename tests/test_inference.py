"""Profiles and comparisons."""

import shutil

import numpy as np
import pytest
from scipy.stats import chi2

import flsms
from flsms import InputError
from flsms.diagnostics import profile
from flsms.diagnostics.profiles import interval
from tests.reference_data import key_run
from tests.small_system import small_fit

ALPHA, VARIANCE = "recruitment alpha, Cod", "recruitment variance, Cod"


def test_profile_of_a_normal_mean_is_known():
    """With all else fixed, n log recruitments give a rise of n/2 ln(1 + shift^2 / variance)."""
    fit = small_fit("single")
    settings = {"*": {"fixed": True}, ALPHA: {"fixed": False}, VARIANCE: {"fixed": False}}
    fit = flsms.fit(fit.model.with_control(parameters=settings), mode="single", start=fit)
    logs = np.log(fit.summary.recruits.sel(species="Cod").values)
    found = profile(fit, ALPHA, points=13, threads=1).sel(parameter=ALPHA)
    rise = logs.size / 2 * np.log1p((found.value - logs.mean()) ** 2 / logs.var())
    assert (found.objective - fit.objective).values == pytest.approx(rise.values, abs=1e-7)
    half_width = np.sqrt(logs.var() * np.expm1(chi2.ppf(0.95, 1) / logs.size))
    assert [found.lower, found.upper] == pytest.approx(logs.mean() + np.array([-1, 1]) * half_width, abs=1e-3)


def test_weighted_components_sum_to_the_objective():
    fit = small_fit()
    weights = {"stocks": {"Sprat": {"survey_weight": 0.3}}, "predators": {"Cod": {"stomach_weight": 2.0}}}
    fit = flsms.fit(fit.model.with_control(**weights), start=fit, hessian=False)
    found = profile(fit, {"vulnerability, Cod, Sprat": [1, 4], "ration multiplier": [1.2]}, threads=1)
    assert found.value.values == pytest.approx(np.array([[1, 4], [1.2, np.nan]]), nan_ok=True)
    assert found.converged.values.tolist() == [[True, True], [True, False]]
    run = found.isel(parameter=0)
    assert run.components.sum(["species", "component"]).values == pytest.approx(run.objective.values)
    surveys = run.components.sel(component="survey").sum("species")
    assert run.survey_objective.sum("fleet").values == pytest.approx(surveys.values)
    assert (run.objective > fit.objective).all()


def test_a_limit_that_is_not_reached_is_nan():
    values = np.exp([-1.0, 0, 1, 2, 3])
    lower, upper = interval(values, np.log(values) ** 2 / 2, 1.0, log=True)
    assert np.isnan(lower) and upper == pytest.approx(np.exp(1.959964))


def test_profile_names_a_wrong_label_or_value():
    with pytest.raises(InputError, match="the nearest is 'vulnerability, Cod, Sprat'"):
        profile(small_fit(), "vulnerability, Cod, Spratt")
    with pytest.raises(InputError, match="must be positive numbers"):
        profile(small_fit(), {"vulnerability": [0, 1]})


def test_compare_tests_only_fits_of_the_same_data():
    fit = small_fit()
    variants = {
        "nested": fit.model.with_control(parameters={"preferred size ratio": {"start": 4.2, "fixed": True}}),
        "weighted": fit.model.with_control(stocks={"Cod": {"catch_weight": 0.5}}),
        "shorter": fit.model.window(start=2007),
    }
    fits = {name: flsms.fit(model, start=fit, hessian=False) for name, model in variants.items()}
    found = flsms.compare({"base": fit, **fits, "single": small_fit("single")})
    assert found.same_data.values.tolist() == [True, True, False, False, False]
    deviance = 2 * (fits["nested"].objective - fit.objective)
    assert found.p_value.values == pytest.approx([np.nan, chi2.sf(deviance, 1), *[np.nan] * 3], nan_ok=True)
    assert found.delta_aic.values == pytest.approx([0, deviance - 2, *[np.nan] * 3], nan_ok=True)
    assert found.ssb.sel(run="shorter", year=2006).isnull().all()
    assert flsms.compare([fits["nested"], fit]).p_value[1] == pytest.approx(chi2.sf(deviance, 1))
    with pytest.raises(InputError, match="run 2 is not a Fit"):
        flsms.compare([fit, fit.model])


@pytest.mark.parametrize("name", ["baltic-2022", "north-sea-2017"])
def test_compare_with_the_outputs_of_a_key_run(name):
    model = flsms.read_sms(key_run(name))
    fit = flsms.evaluate(model, flsms.read_par(key_run(name) / "sms.par", model, "multi"))
    found = flsms.compare({"flsms": fit, "original": flsms.read_sms_summary(key_run(name))})
    assert found.species.values.tolist() == list(model.stocks.names)
    assert found.objective[1] == pytest.approx(fit.objective, abs=0.01) and found.n_parameters[1] == fit.n_parameters
    for series in (found.ssb, found.mean_f, found.recruits, found.m2):
        assert series[1].values == pytest.approx(series[0].values, rel=2e-4, abs=1e-9, nan_ok=True), series.name


def test_a_damaged_summary_is_named(tmp_path):
    for name in ("summary_table_raw.out", "species_names.in"):
        shutil.copyfile(key_run("baltic-2022") / name, tmp_path / name)
    with pytest.raises(InputError, match=r"summary\.out: the file is missing"):
        flsms.read_sms_summary(tmp_path)
    (tmp_path / "summary.out").write_text("Year Quarter Species.n Age M2\n1974 1 2 one 0.1\n")
    with pytest.raises(InputError, match=r"summary\.out: this is not the table"):
        flsms.read_sms_summary(tmp_path)
