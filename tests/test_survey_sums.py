"""Surveys of biomass, SSB and total numbers, and a survey's plus group."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import flsms
from tests import single_stock as fish
from tests.gradients import assert_gradient
from tests.single_stock import MATURE, WEIGHT, YEARS

TRUE = fish.truth(np.r_[np.full(15, 0.9), np.full(15, 0.1)], noise=0.05)
NOISE = np.exp(np.random.default_rng(2).normal(0, 0.05, YEARS.size))


@pytest.fixture(scope="module")
def fit():
    at_half = TRUE.n * np.exp(-TRUE.z / 2)
    spawners = WEIGHT * MATURE @ (TRUE.n * np.exp(-0.3 * TRUE.harvest - 0.4 * fish.M))
    surveys = [
        fish.survey(np.r_[TRUE.seen[1:4], [TRUE.seen[4:].sum(0)]], ages=[1, 2, 3, 4], plus_group=True),
        fish.survey(1e9 * spawners * NOISE, name="Eggs", type="ssb", startf=None, endf=None),
        fish.survey(WEIGHT[2:6] @ at_half[2:6] * NOISE[::-1], name="Echo", type="biomass", min_age=2, max_age=5),
        fish.survey(at_half.sum(0) * NOISE, name="Count", startf=0.2, endf=0.8),
        fish.survey(WEIGHT[:2, None] * at_half[:2] * NOISE, ages=[0, 1], name="Young", type="biomass"),
    ]
    model = flsms.Assessment(fish.stock(TRUE.catch, harvest_spwn=0.3, m_spwn=0.4), surveys)
    return flsms.fit(
        model.with_control(stocks={"Fish": {"selection_years": ()}}, fleets={"Eggs": {"last_power_age": 0}})
    )


def value(fit, label):
    return fit.parameters.value.sel(parameter=label).item()


def test_predictions_are_the_sums_that_define_them(fit):
    n, z = fit.stock_n.squeeze().values, fit.z.squeeze().values
    at_half, window = n * np.exp(-z / 2), n * (np.exp(-0.2 * z) - np.exp(-0.8 * z)) / (0.6 * z)
    ssb = WEIGHT * MATURE @ (n * np.exp(-0.3 * (z - fish.M) - 0.4 * fish.M))
    expected = {
        ("Trawl", 3, ", age 3"): at_half[3],
        ("Trawl", 4, ", age 3"): at_half[4:].sum(0),
        ("Eggs", 0, ""): ssb ** value(fit, "survey power, Fish, Eggs"),
        ("Echo", 2, ""): WEIGHT[2:6] @ at_half[2:6],
        ("Count", 0, ""): window.sum(0),
        ("Young", 1, ", age 0"): WEIGHT[1] * at_half[1],
    }
    for (fleet, age, suffix), seen in expected.items():
        fitted = fit.surveys.fitted.sel(fleet=fleet, age=age, year=YEARS)
        assert_allclose(fitted, value(fit, f"catchability, Fish, {fleet}{suffix}") * seen, rtol=1e-10, err_msg=fleet)


def test_the_truth_is_recovered(fit):
    assert fit.converged and not fit.warnings
    assert_allclose(fit.stock_n.squeeze().sum("age"), TRUE.n.sum(0), rtol=0.1)
    assert value(fit, "catchability, Fish, Echo") == pytest.approx(1, abs=0.05)
    assert value(fit, "survey power, Fish, Eggs") == pytest.approx(1, abs=0.05)


def test_the_gradient_is_exact(fit):
    assert {"catchability", "power", "f_year", "log_rec"} <= assert_gradient(fit)


def test_they_are_saved_and_named(fit, tmp_path):
    fit.to_netcdf(tmp_path / "fit.nc")
    assert flsms.load(tmp_path / "fit.nc") == fit
    assert "survey Echo is fitted as total biomass from age 2 to age 5" in flsms.check(fit.model).notices
    assert "survey Trawl is fitted as ages 1-4+, the last as a plus group" in flsms.check(fit.model).notices


def test_indices_of_the_fishery(tmp_path):
    def seen(n, f):
        z = f + fish.M
        return {
            "fishable_biomass": 2 * WEIGHT @ (f / f.sum(0) * n * np.exp(-z / 2)),
            "catch": 2 * WEIGHT @ (n * f / z * (1 - np.exp(-z))),
            "effort": f[3:6].mean(0),
        }

    surveys = [fish.survey(TRUE.seen)] + [
        fish.survey(values * NOISE, name=kind, type=kind, startf=None, endf=None)
        for kind, values in seen(TRUE.n, TRUE.harvest).items()
    ]
    stock = fish.stock(TRUE.catch, catch_wt=("age", 2 * WEIGHT))
    fit = flsms.fit(flsms.Assessment(stock, surveys))
    assert fit.converged and "log_f_age" in assert_gradient(fit)
    for kind, expected in seen(fit.stock_n.squeeze().values, fit.harvest.squeeze().values).items():
        fitted = fit.surveys.fitted.sel(fleet=kind, age=0, year=YEARS)
        assert_allclose(fitted, value(fit, f"catchability, Fish, {kind}") * expected, rtol=1e-10, err_msg=kind)
    fit.to_netcdf(tmp_path / "fit.nc")
    assert flsms.load(tmp_path / "fit.nc") == fit
    with pytest.raises(flsms.InputError, match="is of biomass, but catch_wt is missing at Fish, age 0"):
        flsms.check(flsms.Assessment(stock.assign(catch_wt=None), surveys))
    with pytest.raises(flsms.InputError, match="fishing effort needs a model without seasons"):
        surveys[-1].timing(4)


def test_the_survivors_are_weighed_by_their_own_year_or_not_at_all():
    weights = np.where(YEARS == 2020, 2, 1) * WEIGHT[:, None]
    surveys = [
        fish.survey(NOISE, name=name, type="biomass", min_age=age, startf=0, endf=0)
        for name, age in (("Old", 1), ("All", 0))
    ]
    model = flsms.Assessment(fish.stock(TRUE.catch, stock_wt=weights), surveys).window(end=2019)
    fit = flsms.fit(model, hessian=False, max_evaluations=5)
    expected = value(fit, "catchability, Fish, Old") * 2 * WEIGHT[1:] @ fit.at_age.survivors.values[0, 1:]
    assert fit.surveys.fitted.sel(fleet="Old", age=1, year=2020) == pytest.approx(expected)
    assert "survey All: outside the model, and not fitted: 2020" in flsms.check(model).notices


def test_a_biomass_index_needs_the_weights_of_young_fish_too():
    stock = fish.stock(TRUE.catch, stock_wt=("age", np.r_[np.nan, WEIGHT[1:]]))
    with pytest.raises(flsms.InputError, match="Trawl is of biomass, but stock_wt is missing at Fish, age 0"):
        flsms.check(flsms.Assessment(stock, [fish.survey(NOISE, type="biomass")]))


@pytest.mark.parametrize(
    "values, options, message",
    [
        (TRUE.seen, {"type": "ssb"}, "no age dimension"),
        (TRUE.seen, {"type": "partial"}, "type must be one of"),
        (TRUE.seen, {"min_age": 2}, "for a total"),
        (TRUE.seen, {"type": "catch"}, "no age dimension"),
        (NOISE, {"type": "effort", "min_age": 2}, "takes no min_age"),
        (NOISE, {"plus_group": True}, "no plus group"),
        (NOISE, {"max_age": 9}, "0-9, are outside"),
    ],
)
def test_contradictions_are_refused(values, options, message):
    with pytest.raises(flsms.InputError, match=message):
        flsms.Assessment(fish.stock(TRUE.catch), [fish.survey(values, **options)])


def test_cutting_off_the_last_age_leaves_no_plus_group():
    index = fish.survey(TRUE.seen, plus_group=True)
    assert index.sel(age=[5, 6]).plus_group and not index.sel(age=[4, 5]).plus_group
