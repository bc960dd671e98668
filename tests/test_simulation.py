"""Simulation, residuals and the self-test."""

import dataclasses
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import flsms
from flsms import InputError
from flsms.diagnostics import selftest
from flsms.diagnostics.self_test import recovery
from flsms.diagnostics.standardised_residuals import one_step_ahead
from tests.reference_data import key_run, option_case, shared
from tests.small_system import small_fit


def published(name, tmp_path):
    is_key_run = name.startswith(("baltic", "north"))
    model = flsms.read_sms(key_run(name) if is_key_run else option_case(name, tmp_path))
    source = key_run(name) if is_key_run else shared("oracle", "options", name)
    mode = "multi" if is_key_run else json.loads((source / "expected.json").read_text())["mode"]
    return flsms.evaluate(model, flsms.read_par(source / "sms.par", model, mode), mode=mode)


def is_standard_normal(values):
    values = np.ravel(values)
    return stats.kstest(values[~np.isnan(values)], "norm").pvalue > 1e-3


def quantile_residuals(shares, shapes):
    sample, place = (pd.Series(index.ravel()) for index in np.indices(np.shape(shares)))
    shapes = np.broadcast_to(shapes, np.shape(shares))
    found = one_step_ahead(pd.Series(np.ravel(shares)), pd.Series(shapes.ravel()), sample, place == 0)
    return found.to_numpy().reshape(shapes.shape)


def test_quantile_residuals_by_hand():
    expected = [np.nan, stats.beta.cdf(0.1, 3, 2 + 5), stats.beta.cdf(0.6 / 0.9, 5, 2)]
    found = quantile_residuals([[0.3, 0.1, 0.6]], [2, 3, 5])[0]
    assert found == pytest.approx(stats.norm.ppf(expected), nan_ok=True)


def test_quantile_residuals_are_independent_and_normal_also_for_tiny_shares():
    shapes = [0.05, 0.3, 0.03, 0.2]
    gammas = np.random.default_rng(1).gamma(shapes, size=(4000, 4))
    found = quantile_residuals(gammas / gammas.sum(1, keepdims=True), shapes)[:, 1:]
    assert all(is_standard_normal(column) for column in found.T)
    assert np.corrcoef(found.T) == pytest.approx(np.eye(3), abs=0.05)
    assert not is_standard_normal(quantile_residuals(gammas / gammas.sum(1, keepdims=True), np.multiply(shapes, 1.3)))


CASES = ["baltic-2022", "north-sea-2023", "min_catch_floor", "annual_catches", "last_season_2", "stomach_by_length"]


@pytest.mark.parametrize("name", CASES)
def test_simulated_data_are_fitted_where_the_real_were_and_have_standard_residuals(name, tmp_path):
    truth = published(name, tmp_path)
    again = flsms.evaluate(flsms.simulate(truth, seed=2), truth, mode=truth.mode)
    # The same M2 means the same size windows; the same expected diet, the same entries.
    assert again.m2.values == pytest.approx(truth.m2.values, rel=1e-12, nan_ok=True)
    real, drawn = flsms.residuals(truth), flsms.residuals(again)
    for group in set(real.children) - {"recruitment"}:
        assert np.allclose(drawn[group].fitted, real[group].fitted, rtol=1e-9, atol=0, equal_nan=True), group
        assert is_standard_normal(drawn[group].standardised), group
        assert abs(xr.corr(drawn[group].standardised, real[group].standardised)) < 0.15, group


def test_the_score_of_simulated_data_has_mean_zero(tmp_path):
    """This fails if a filter, a pooling rule or a quirk makes the draws differ from the likelihood."""
    truth = published("stomach_numbers", tmp_path)
    of_diet = truth.parameters.block.isin(["vulnerability", "size_ratio", "size_variance", "stomach_precision"])
    fits = [flsms.evaluate(flsms.simulate(truth, seed), truth) for seed in range(12)]
    scores = np.array([fit.parameters.gradient.values[of_diet] for fit in fits])
    assert (abs(stats.ttest_1samp(scores, 0).statistic) < 4).all()
    assert not fits[0].model.stomachs.prey_number.equals(truth.model.stomachs.prey_number)


def test_a_seed_repeats_and_other_data_stay():
    fit = small_fit()
    whole, part = flsms.simulate(fit, 5), flsms.simulate(fit, 5, data=["surveys"])
    assert whole == flsms.simulate(fit, 5) and whole.stocks != flsms.simulate(fit, 6).stocks
    assert part.indices == whole.indices != fit.model.indices
    assert (part.stocks, part.stomachs) == (fit.model.stocks, fit.model.stomachs)


def test_stomachs_are_drawn_only_from_the_dirichlet():
    fit = small_fit()
    other = dataclasses.replace(fit, model=fit.model.with_control(stomach_likelihood="normal"))
    with pytest.raises(InputError, match='stomach_likelihood="normal"'):
        flsms.simulate(other)
    with pytest.raises(InputError, match="'catch' is not one of"):
        flsms.simulate(fit, data=["catch"])


def test_bias_and_coverage_by_hand():
    """Of the four refits, one misses the truth and one has no interval."""
    value = xr.DataArray([[10.0], [11], [12], [15], [13]], {"run": range(5), "species": ["A"]})
    half = xr.DataArray([0, 3, 3, 3, np.nan], {"run": range(5)})
    parts = {"": value, "_lower": value - half, "_upper": value + half}
    table = {name + part: x for name in ("ssb", "fbar", "recruits", "m2") for part, x in parts.items()}
    found = recovery(xr.Dataset(table).assign(max_gradient=0 * value.run))
    assert found["bias"].values == pytest.approx(0.25) and found["coverage"].values == pytest.approx(2 / 3)


def test_a_selftest_recovers_the_truth():
    found = selftest(small_fit(), 20, threads=1)
    assert found.converged.all() and found.objective.to_series().is_unique
    assert abs(found.bias.sel(quantity="ssb")).max() < 0.05
    assert 0.85 < found.coverage.sel(quantity="ssb").mean() < 0.995
    assert found.coverage.sel(species="Cod", quantity="m2").isnull()
    assert found.stomach_sd[1:].mean() == pytest.approx(1, abs=0.06)
