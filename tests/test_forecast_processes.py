"""Projections of fits with random effects, changing diets, uncertain predators and scaled catches."""

from functools import cache

import numpy as np
import pytest
import xarray as xr

import flsms
from flsms.model.problem import prepare
from flsms.objects.notices import ResultWarning
from flsms.projection import GivenF, OperatingModel, Recruitment, catch_options, msy
from tests import single_stock as one
from tests.forecast_support import EXPECTED_WARNINGS, truth

pytestmark = EXPECTED_WARNINGS
RANDOM = {"process_error": True, "year_effect": "random_walk", "recruitment": "random_walk"}
NO_NOISE = Recruitment(noise=False)
VARIANCES = {"process_variance": 0.02, "f_variance": 0.03, "f_correlation": 0.6, "sr_variance": 0.09}
ITERS = 2000  # a variance is then good to 3%


def with_blocks(fit, model=None, **blocks):
    table = fit.parameters.to_dataframe()
    assert set(blocks) <= set(table.block)
    return flsms.evaluate(model or fit.model, table.block.map(blocks).fillna(table.value))


@cache
def fitted():
    return flsms.fit(one.model(one.truth(), **RANDOM))


@cache
def noisy():
    return with_blocks(fitted(), **VARIANCES)


@cache
def demo():
    return flsms.fit(flsms.demo().window(2011), hessian=False)


@cache
def drifting(variance):
    """Cod's taste for herring drifts, and its other food follows a covariate."""
    model = demo().model
    years = model.food_web.year if "year" in model.food_web.data.dims else model.stocks.year
    covariate = xr.DataArray(np.sin(years.values)[None], {"predator": ["Cod"], "year": years.values})
    model = model.replace(food_web=model.food_web.assign(other_food_covariate=covariate))
    options = {"drifting": ("Herring",), "other_food_covariate": True}
    model = model.with_control(predators={"Cod": options})
    values = demo().parameters.value.to_series()
    labels = prepare(model).parameters.block
    values[labels.index[labels == "drift_variance"][0]] = variance
    values[labels.index[labels == "food_covariate"][0]] = 0.4 if variance else 0.0
    return flsms.evaluate(model, values)


def at_age(fit, *rules, **options):
    return flsms.forecast(fit, *rules, keep="at_age", seed=1, **options).at_age


def said(future, words):
    return any(words in notice for notice in future.notices)


def test_without_noise_the_last_states_are_held():
    fit = noisy()
    n, f = (getattr(fit, slot).sel(year=2020).squeeze().values for slot in ("stock_n", "harvest"))
    future = at_age(fit, years=3).squeeze()
    for year in future.year:
        alive = n * np.exp(-f - one.M)
        n = np.r_[n[0], alive[:-2], alive[-2:].sum()]
        np.testing.assert_allclose(future.stock_n.sel(year=year), n, rtol=1e-10)
        np.testing.assert_allclose(future.harvest.sel(year=year), f, rtol=1e-10)


def test_process_error_adds_up_along_a_cohort():
    n = np.log(at_age(noisy(), years=4, iters=ITERS, process_noise="numbers", recruitment=NO_NOISE).stock_n.squeeze())
    cohort = np.array([n.sel(age=1 + y, year=2021 + y) for y in range(4)])
    np.testing.assert_allclose(cohort.var(1), 0.02 * np.arange(1, 5), rtol=0.1)
    assert n.sel(age=0).std("iter").max() < 1e-12
    assert abs(np.corrcoef(n.sel(year=2021, age=[2, 3]))[0, 1]) < 0.07


def test_recruits_walk_from_the_last_year_class():
    logs = np.log(flsms.forecast(noisy(), years=9, iters=ITERS, seed=1).recruits.squeeze())
    np.testing.assert_allclose(logs.var("iter"), 0.09 * np.arange(1, 10), rtol=0.1)
    np.testing.assert_allclose(logs.mean("iter"), np.log(noisy().summary.recruits[0, -1]), atol=0.06)


def test_a_walk_goes_on_from_given_recruits_and_a_relation_replaces_it():
    given = xr.DataArray([[[7e4]]], {"species": ["Fish"], "age": [0], "year": [2022]})
    np.testing.assert_allclose(flsms.forecast(noisy(), years=4, stock_n=given).recruits.squeeze()[1:], 7e4)
    halved = flsms.forecast(noisy(), years=3, recruitment=Recruitment(factor=0.5, residuals=(0.0, 0.1, 0.2)))
    last = noisy().summary.recruits[0, -1].item()
    np.testing.assert_allclose(halved.recruits.squeeze(), 0.5 * last * np.exp([0.0, 0.1, 0.3]))
    level = Recruitment(relation="geomean", alpha=11.0)
    logs = np.log(flsms.forecast(noisy(), years=9, iters=ITERS, seed=1, recruitment=level).recruits.squeeze())
    np.testing.assert_allclose(logs.var("iter"), 0.09, rtol=0.12)


def test_the_pattern_walks_while_the_rule_sets_mean_f():
    f = at_age(noisy(), years=5, iters=ITERS).harvest.squeeze()
    np.testing.assert_allclose(f.sel(age=[3, 4, 5]).mean("age"), noisy().summary.fbar[0, -1].item(), rtol=1e-10)
    for age in (0, 2):
        ratio = np.log(f.sel(age=age) / f.sel(age=3))
        np.testing.assert_allclose(ratio.var("iter"), np.arange(1, 6) * 0.06 * (1 - 0.6 ** (3 - age)), rtol=0.1)
    np.testing.assert_allclose(f.sel(age=6), f.sel(age=3))
    quota = flsms.forecast(noisy(), flsms.Management(flsms.ConstantTAC(5e3), lag=0), years=3, iters=5, seed=1)
    np.testing.assert_allclose(quota.landings, 5e3, rtol=1e-8)


def test_a_given_pattern_does_not_walk():
    pattern = xr.DataArray(np.linspace(0.1, 0.7, 7), {"age": one.AGES})
    f = at_age(noisy(), flsms.Management(flsms.ConstantF(0.5), pattern=pattern), years=3, iters=4).harvest.squeeze()
    np.testing.assert_allclose(f / pattern, 1.0)


def test_drift_walks_on_from_the_last_year():
    """The M2 of herring over that of sprat of a like size is in proportion to cod's taste for herring."""
    m2 = at_age(drifting(0.01), years=6, iters=800, recruitment=NO_NOISE).m2.sel(age=1, season=1)
    ratio = np.log(m2.sel(species="Herring") / m2.sel(species="Sprat"))
    np.testing.assert_allclose(ratio.var("iter"), 0.01 * np.arange(1, 7), rtol=0.15)


def test_the_last_years_numbers_give_its_m2_again():
    fit = drifting(0.05)
    assert abs(fit.parameters.value[fit.parameters.block == "log_drift"][-1]) > 0.02
    last = fit.stock_n.sel(year=[2020]).assign_coords(year=[2021])
    future = flsms.forecast(fit, years=1, stock_n=last.max("season"), average=1, keep="at_age")
    np.testing.assert_allclose(future.at_age.m2.squeeze(), fit.m2.sel(year=2020), rtol=1e-9)
    assert said(future, "Cod: other_food_covariate stays at its value of 2020")


@pytest.mark.parametrize("make", [noisy, lambda: drifting(0.05)])
def test_its_own_f_and_recruits_give_the_fit_back(make):
    fit = make()
    rules = {name: GivenF(fit.harvest.sel(species=name, drop=True)) for name in fit.model.stocks.names}
    recruits = fit.summary.recruits.expand_dims(age=[0])
    options = {"first_year": 2013, "years": 8, "stock_n": recruits, "iters": 2}
    future = flsms.forecast(fit, rules, **options).replicates.isel(iter=1)
    for name in ("ssb", "catch", "eaten"):
        np.testing.assert_allclose(future[name], fit.summary[name].sel(year=future.year), rtol=1e-9)


def test_variances_of_zero_give_the_classic_forecast():
    options = {"years": 5, "iters": 20, "seed": 3}
    xr.testing.assert_allclose(*(flsms.forecast(fit, **options).replicates for fit in (demo(), drifting(0.0))))
    still = with_blocks(fitted(), process_variance=0.0)
    futures = (flsms.forecast(still, process_noise=choice, **options).replicates for choice in ("numbers", False))
    xr.testing.assert_allclose(*futures)


def test_draws_have_the_fits_standard_errors():
    fit = fitted()
    options = {"years": 1, "iters": 1000, "seed": 1, "parameters": "covariance"}
    ssb = flsms.forecast(fit, first_year=2020, **options).ssb
    fbar = flsms.forecast(fit, **options).fbar
    last = fit.summary.sel(year=2020).squeeze()
    assert np.log(ssb).std().item() == pytest.approx(float(last.ssb_se / last.ssb), rel=0.07)
    assert np.log(fbar).std().item() == pytest.approx(float(last.fbar_se / last.fbar), rel=0.07)


def test_given_draws_get_the_random_effects_that_go_with_them():
    fit = fitted()
    values = fit.parameters.value
    random = fit.parameters.status == "random"
    changed = values[~random].copy()
    catchability = [label for label in changed.parameter.values if "catchability" in label]
    changed.loc[catchability] = changed.loc[catchability] * 1.1
    ssb = flsms.forecast(fit, years=1, iters=300, seed=1, first_year=2020, parameters=changed).ssb
    expected = flsms.evaluate(fit.model, changed).summary.ssb[0, -1].item()
    assert abs(np.log(expected / fit.summary.ssb[0, -1])) > 0.05
    assert ssb.median().item() == pytest.approx(expected, rel=0.015)
    xr.testing.assert_allclose(flsms.forecast(fit, parameters=values).ssb, flsms.forecast(fit).ssb)
    with pytest.raises(flsms.InputError, match="all random effects or none"):
        flsms.forecast(fit, parameters=values.drop_sel(parameter=values.parameter[random][0].item()))


def test_uncertain_rations_are_drawn_with_the_parameters():
    options = {"ration_cv": 0.3, "ration_year_correlation": 0.8}
    fit = flsms.fit(demo().model.with_control(predators={"Cod": options}), start=demo())
    future = at_age(fit, years=1, iters=600, first_year=2020, parameters="covariance", recruitment=NO_NOISE)
    m2 = future.m2.sel(species="Herring", age=2).sum("season")
    annual = fit.annual.sel(species="Herring", age=2, year=2020)
    assert np.log(m2).std().item() == pytest.approx(float(annual.m2_se / annual.m2), rel=0.1)
    assert said(flsms.forecast(fit, years=1, iters=2), "numbers and rations is left out")


def test_replicates_depend_on_the_seed_alone():
    options = {"years": 4, "seed": 5, "parameters": "covariance"}
    many = flsms.forecast(fitted(), iters=130, threads=2, **options).replicates
    xr.testing.assert_identical(many, flsms.forecast(fitted(), iters=130, threads=1, **options).replicates)
    xr.testing.assert_identical(many.isel(iter=range(3)), flsms.forecast(fitted(), iters=3, **options).replicates)


@pytest.mark.parametrize("make", [noisy, lambda: drifting(0.05)])
@pytest.mark.filterwarnings("ignore:.*yield still rises")
def test_the_other_projections_meet_the_same_futures(make):
    fit = make()
    name = fit.model.stocks.names[-1]
    options = {"iters": 5, "seed": 2}
    future = flsms.forecast(fit, years=3, **options)
    sea = OperatingModel(fit, years=3, **options)
    for _ in range(3):
        sea.step()
    np.testing.assert_allclose(sea.forecast().ssb, future.ssb, rtol=1e-12)
    table = catch_options(fit, name, {"last": flsms.ConstantF(1, relative=True)}, **options)
    assert table.ssb_next.item() == pytest.approx(future.ssb.sel(species=name, year=2023).median().item())
    options |= {"years": 12, "recruitment": {name: Recruitment(relation="geomean", alpha=12.0)}}
    best = msy(fit, species=[name], last_years=3, max_f=5, **options)
    again = flsms.forecast(fit, {name: flsms.ConstantF(best.f.item())}, **options)
    assert best.landings.item() == pytest.approx(again.landings.sel(species=name)[-3:].mean().item())


def test_a_part_year_is_completed_and_the_walks_go_on_from_it():
    model = demo().model.with_control(last_season=2, stocks={"Sprat": RANDOM})
    fit = flsms.fit(model, start=demo(), hessian=False)
    recruits = flsms.forecast(fit, years=2, iters=1000, seed=1).recruits.sel(species="Sprat")
    table = fit.parameters.to_dataframe()
    variance = table.value[(table.block == "sr_variance") & (table.species == "Sprat")].item()
    # Sprat recruit after season 2, so the step to 2020 is still to come.
    np.testing.assert_allclose(np.log(recruits).var("iter"), variance * np.array([2, 3]), rtol=0.15)
    before = fit.summary.recruits.sel(species="Sprat", year=2019).item()
    np.testing.assert_allclose(flsms.forecast(fit, years=2).recruits.sel(species="Sprat"), before, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:.*no observation sees")
@pytest.mark.parametrize("parameters", [None, "covariance"])
def test_unseen_random_recruits_get_their_noise_once(parameters):
    true = one.truth()
    true.catch[0, -1] = true.seen[0, -1] = np.nan
    fit = flsms.fit(one.model(true, random_recruitment=True))
    n = at_age(fit, years=1, iters=1000, parameters=parameters).stock_n.sel(age=1)
    variance = fit.parameters.value[fit.parameters.block == "sr_variance"].item()
    assert np.log(n).var().item() == pytest.approx(variance, rel=0.15)


def test_the_last_period_gives_the_mean_and_a_walk_of_f_bridges_the_last_year():
    options = {"year_effect": "random_walk", "random_recruitment": True, "recruitment_years": (2010,)}
    fit = flsms.fit(one.model(one.truth(), missing=[2020], scaled_catch_years=(2019,), **options), hessian=False)
    with pytest.warns(ResultWarning, match="catches of 2019 are scaled"):
        future = flsms.forecast(fit, flsms.ConstantTAC(1, relative=True), years=1)
        status_quo = flsms.forecast(fit, years=1)
    means = fit.parameters.value[fit.parameters.block == "sr_alpha"].values
    assert abs(means[0] - means[1]) > 0.01
    assert np.log(future.recruits.item()) == pytest.approx(means[1])
    assert future.landings.item() == pytest.approx(fit.summary.landings.sel(year=2019).item())
    assert status_quo.fbar.item() == pytest.approx(fit.summary.fbar.sel(year=2020).item())
    assert said(future, "what the walk of F gives")


def test_what_cannot_act_or_be_trusted_is_named(tmp_path):
    with pytest.warns(ResultWarning, match="recruitment walks to a log standard deviation of 3 "):
        flsms.forecast(noisy(), years=100, iters=2, process_noise=False)
    with pytest.warns(ResultWarning, match="no long-term level"):
        msy(noisy(), years=20)
    with pytest.warns(ResultWarning, match="no effect on 'diet'"):
        flsms.forecast(noisy(), process_noise=["numbers", "diet"])
    with pytest.warns(ResultWarning, match="process_noise has no effect"):
        flsms.forecast(truth(), process_noise=True)
    with pytest.raises(flsms.InputError, match=r"process_noise takes .* not 'drift'"):
        flsms.forecast(noisy(), process_noise="drift")
    with pytest.raises(
        flsms.InputError, match=r'(?s)random walk recruitment.*process_error.*year_effect="random_walk"'
    ):
        flsms.write_op(noisy(), tmp_path)
    with pytest.raises(flsms.InputError, match=r"(?s)drifting \(Cod\).*other_food_covariate"):
        flsms.write_op(drifting(0.05), tmp_path)
