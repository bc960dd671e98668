"""Priors and penalties on any parameter."""

import numpy as np
import pytest

import flsms
from tests import single_stock as fish
from tests.gradients import assert_gradient

MODEL = fish.model(fish.truth())
CATCHABILITY = "catchability, Fish, Trawl, age 0"
YEAR_EFFECTS = [f"F year effect, Fish, {year}" for year in fish.YEARS[1:]]


@pytest.fixture(scope="module")
def free():
    return flsms.fit(MODEL)


def with_prior(key, model=MODEL, **prior):
    return model.with_control(parameters={key: {"prior": prior}})


def values(fit, labels):
    return fit.parameters.value.sel(parameter=labels).values


@pytest.mark.parametrize(
    "key, prior, residuals",
    [
        (CATCHABILITY, {"mean": 0.002}, lambda fit: values(fit, CATCHABILITY) - 0.002),
        (CATCHABILITY, {"mean": 0.002, "log": True}, lambda fit: np.log(values(fit, CATCHABILITY) / 0.002)),
        ("F year effect", {"mean": 1.0}, lambda fit: values(fit, YEAR_EFFECTS) - 1),
        ("F year effect", {"on": "steps"}, lambda fit: np.diff(values(fit, YEAR_EFFECTS))),
        ("F year effect", {"on": "steps", "log": True}, lambda fit: np.diff(np.log(values(fit, YEAR_EFFECTS)))),
    ],
)
def test_the_term_is_half_the_squared_standardised_residuals(free, key, prior, residuals):
    fit = flsms.evaluate(with_prior(key, sd=0.3, **prior), free)
    expected = np.sum(residuals(free) ** 2) / (2 * 0.3**2)
    assert fit.objective - free.objective == pytest.approx(expected, rel=1e-6)
    assert fit.components.sel(component="prior").item() == pytest.approx(expected)
    assert_gradient(fit)


def test_a_prior_combines_with_the_data_as_two_normal_estimates_do(free):
    label = "log recruitment, Fish, 2010"
    estimate, se = (free.parameters[name].sel(parameter=label).item() for name in ("value", "se"))
    fit = flsms.fit(with_prior(label, mean=estimate + se / 5, sd=se), start=free)
    assert (values(fit, label) - estimate) / se == pytest.approx(0.1, rel=0.02)
    assert fit.parameters.se.sel(parameter=label).item() == pytest.approx(se / np.sqrt(2), rel=0.02)


def test_steps_stay_within_each_stock_and_a_prior_is_saved(tmp_path):
    true = flsms.demo_truth()
    fit = flsms.evaluate(with_prior("log recruitment", true.model, on="steps", sd=1.0), true)
    expected = (np.log(true.summary.recruits).diff("year") ** 2).sum("year") / 2
    np.testing.assert_allclose(fit.components.sel(component="prior"), expected)
    fit.to_netcdf(tmp_path / "fit.nc")
    assert flsms.load(tmp_path / "fit.nc") == fit


@pytest.mark.parametrize(
    "key, prior, message",
    [
        (CATCHABILITY, {}, "needs its mean"),
        (CATCHABILITY, {"mean": -1.0, "log": True}, "must be positive"),
        (CATCHABILITY, {"on": "steps"}, "two or more years"),
        ("log F age effect", {"mean": 1.0, "log": True}, "needs positive parameters"),
        ("catchablity", {"mean": 1.0}, "there is no parameter"),
    ],
)
def test_a_prior_that_cannot_act_is_refused(key, prior, message):
    with pytest.raises(flsms.InputError, match=message):
        flsms.check(with_prior(key, sd=1.0, **prior))
