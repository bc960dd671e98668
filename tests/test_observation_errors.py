"""Correlated errors, given variances, scaled catches, tied parameters and uncertain predators."""

from functools import cache

import numpy as np
import pytest
import xarray as xr
from scipy.stats import multivariate_normal

import flsms
from tests.drifting_system import simulated, with_drift
from tests.random_models import near_truth, small

SURVEY = "Sprat winter"


def moved(model, **values):
    """The model near the truth, with the parameters whose labels hold each key set to its values."""
    table = near_truth(model).parameters.value.to_series()
    for words, value in values.items():
        table[table.index.str.contains(words.replace("_", " "))] = value
    return flsms.evaluate(model, table)


def chain(correlations):
    distance = np.r_[0, np.cumsum(-np.log(correlations))]
    return np.exp(-np.abs(distance - distance[:, None]))


def from_loadings(loadings):
    root = np.eye(4)
    root[np.tril_indices(4, -1)] = loadings
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    return root @ root.T


@pytest.mark.parametrize("use", ["relative", "absolute"])
@pytest.mark.parametrize(
    ("options", "values", "correlation"),
    [
        ({"correlation": "ar1", "correlation_ages": (1, 2)}, [0.3, 0.7], chain([0.3, 0.7, 0.7])),
        ({"correlation": "unstructured"}, [1, -0.5, 0.2, 2, 0, 0.4], from_loadings([1, -0.5, 0.2, 2, 0, 0.4])),
        ({}, [], np.eye(4)),
    ],
)
def test_a_survey_with_gaps_is_multivariate_normal(options, values, correlation, use):
    model = small()[0]
    index = model.indices[SURVEY]
    given = index.index.copy(data=np.random.default_rng(0).uniform(0.1, 2, index.index.shape)).where(index.year != 2002)
    index = index.assign(index=index.index.where((index.age != 2) | (index.year % 3 != 0)), index_var=given)
    model = model.replace(indices={**model.indices, SURVEY: index})
    fleets = {SURVEY: options | {"given_variance": use}}
    fit = moved(model.with_control(fleets=fleets), survey_variance=0.2, survey_correlation=values)
    found = fit.surveys.sel(fleet=SURVEY, age=index.age, year=index.year)
    sd = np.sqrt((given * (0.2 if use == "relative" else 1)).fillna(0.2)).where(index.index > 0)
    expected = 0.0
    for residual, spread in zip(found.residual.values.T, sd.values.T, strict=True):
        seen = ~np.isnan(spread)
        covariance = (correlation * np.outer(spread, spread))[np.ix_(seen, seen)]
        expected -= multivariate_normal.logpdf(residual[seen], cov=covariance) + seen.sum() * np.log(2 * np.pi) / 2
    np.testing.assert_allclose(found.sd, sd)
    assert found.objective == pytest.approx(expected)
    plain = moved(model, survey_variance=0.2)
    assert fit.objective - plain.objective == pytest.approx(expected - plain.surveys.objective.sel(fleet=SURVEY).item())


def test_catches_are_correlated_within_each_season():
    model = small()[0].with_control(stocks={"Sprat": {"catch_correlation": "ar1", "catch_weight": 0.5}})
    fit = moved(model, catch_variance=0.1, catch_correlation=0.6)
    residuals = fit.catches.residual.sel(species="Sprat", age=[1, 2, 3, 4]).values.reshape(4, -1).T
    expected = -multivariate_normal.logpdf(residuals, cov=0.1 * chain([0.6] * 3)).sum()
    expected -= residuals.size * np.log(2 * np.pi) / 2
    assert fit.components.sel(species="Sprat", component="catch") == pytest.approx(expected)
    assert fit.objective == pytest.approx(fit.components.sum() - expected / 2)


def test_scaling_finds_the_catch_that_was_not_reported():
    model = flsms.demo()
    catch = model.stocks.catch_n
    halved = model.stocks.assign(catch_n=catch / (1 + ((catch.year == 2005) & (catch.species == "Cod"))))
    options = {"stocks": {"Cod": {"scaled_catch_years": (2005,)}}}
    fits = [flsms.fit(m.with_control(**options), hessian=False) for m in (model, model.replace(stocks=halved))]
    whole, half = (fit.parameters.value.sel(parameter="catch scaling, Cod, 2005").item() for fit in fits)
    assert half == pytest.approx(2 * whole, rel=1e-4)
    np.testing.assert_allclose(fits[0].summary.ssb, fits[1].summary.ssb, rtol=1e-4)


@pytest.mark.parametrize("owner", ["Cod", "Sprat"])
def test_tied_parameters_are_one(owner):
    model = small()[0]
    target = f"catch variance, {owner}, age 1"
    tied = moved(model.with_control(parameters={"catch variance": {"same_as": target}}), catch_variance=0.07)
    free = moved(model, catch_variance=0.07)
    slopes = free.parameters.gradient[free.parameters.block == "catch_variance"]
    assert tied.objective == pytest.approx(free.objective)
    assert tied.n_parameters == free.n_parameters - slopes.size + 1
    assert tied.parameters.gradient.sel(parameter=target) == pytest.approx(slopes.sum())


@pytest.mark.parametrize(
    ("key", "target", "words"),
    [
        ("catch variance, Cod", "catch variance, Sprat", "needs the whole label"),
        ("catch variance, Cod", "vulnerability, Cod, Sprat", "not of the same kind"),
        ("catch variance, Code", "catch variance, Sprat, age 1", "names no parameter"),
    ],
)
def test_a_tie_must_make_sense(key, target, words):
    with pytest.raises(flsms.InputError, match=words):
        flsms.check(small()[0].with_control(parameters={key: {"same_as": target}}))


def test_a_covariate_multiplies_other_food():
    model = small()[0]
    covariate = np.sin(model.stocks.year)
    web = model.food_web
    followed = model.replace(food_web=web.assign(other_food_covariate=covariate))
    fit = moved(followed.with_control(predators={"Cod": {"other_food_covariate": True}}), food_covariate=0.4)
    is_cod = xr.DataArray([0, 1], coords={"predator": ["Seal", "Cod"]})
    food = web.other_food * np.exp(0.4 * is_cod * (covariate - covariate.mean()))
    assert fit.objective == pytest.approx(near_truth(model.replace(food_web=web.assign(other_food=food))).objective)


@cache
def certain(drift):
    model = simulated(3, years=8, drift_sd=0.4, cv=0.0)[1]
    return flsms.fit(with_drift(model, cv=0.0) if drift else model)


def refit_slope(fit, years):
    """The slope of M2 and SSB in the log numbers of cod in these years, by refitting."""
    cod = fit.model.predators
    results = []
    for step in (0.01, -0.01):
        changed = cod.assign(stock_n=cod.stock_n * np.exp(step * cod.year.isin(years)))
        refit = flsms.fit(fit.model.replace(predators=changed), start=fit, hessian=False)
        results.append(xr.Dataset({"m2": refit.annual.m2, "ssb": refit.summary.ssb}))
    return (results[0] - results[1]) / 0.02


def assert_widened(fit, before, variance):
    np.testing.assert_allclose(fit.parameters.value, before.parameters.value, rtol=1e-3, atol=1e-4)
    np.testing.assert_allclose(fit.annual.m2_se, np.sqrt(before.annual.m2_se**2 + variance.m2), rtol=3e-3)
    np.testing.assert_allclose(fit.summary.ssb_se, np.sqrt(before.summary.ssb_se**2 + variance.ssb), rtol=3e-3)


@pytest.mark.parametrize("drift", [False, True])
def test_a_cv_widens_the_intervals_as_refits_would_and_moves_nothing(drift):
    before = certain(drift)
    options = {"numbers_cv": 0.2, "numbers_year_correlation": 1.0, "ration_cv": 0.1, "ration_year_correlation": 1.0}
    fit = flsms.fit(before.model.with_control(predators={"Cod": options}), start=before)
    assert_widened(fit, before, np.log(1.04 * 1.01) * refit_slope(before, list(before.model.years)) ** 2)


def test_errors_that_are_correlated_over_years():
    before = certain(False)
    options = {"numbers_cv": 0.2, "numbers_year_correlation": 0.6}
    fit = flsms.fit(before.model.with_control(predators={"Cod": options}), start=before)
    slopes = [refit_slope(before, [year]) for year in before.model.years]
    variance = sum(0.6 ** abs(i - j) * a * b for i, a in enumerate(slopes) for j, b in enumerate(slopes))
    assert_widened(fit, before, np.log(1.04) * variance)


def test_draws_stand_for_a_cv():
    before = certain(False)
    cod = before.model.predators
    errors = xr.DataArray(np.random.default_rng(0).normal(0, 0.3, 60), coords={"iter": np.arange(1, 61)})
    drawn = cod.assign(drawn_n=cod.stock_n * np.exp(errors * (cod.year == 1994)))
    fit = flsms.fit(before.model.replace(predators=drawn), start=before)
    assert_widened(fit, before, errors.var(ddof=1).item() * refit_slope(before, [1994]) ** 2)
