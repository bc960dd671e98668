"""Uncertainty in a forecast, its statistics, and its independence of where replicates run."""

import os
import tracemalloc
from functools import cache

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import flsms
from flsms import ConstantF, Management, forecast
from flsms import projection as p
from tests.forecast_support import EXPECTED_WARNINGS, truth

pytestmark = EXPECTED_WARNINGS

ITERS, YEARS = 2000, 10
ERROR = 4 / np.sqrt(ITERS * YEARS)  # four standard errors of a mean, in standard deviations


def residuals(recruitment=None, **options):
    """[species, year, iter] The demo's recruits do not depend on SSB."""
    future = forecast(truth(), years=YEARS, iters=ITERS, seed=1, recruitment=recruitment, **options)
    return np.log(future.recruits.values / forecast(truth(), years=YEARS).recruits.values)


def lagged(values, lag):
    return np.corrcoef(values[:, lag:].ravel(), values[:, :-lag].ravel())[0, 1]


def test_recruitment_has_its_fitted_spread_and_independent_draws():
    e, sd = residuals(), 0.2**0.5
    assert_allclose(e.mean((1, 2)), 0, atol=ERROR * sd)
    assert_allclose(e.std((1, 2)), sd, rtol=ERROR)
    assert stats.kstest(e.ravel() / sd, "norm").pvalue > 1e-3
    between = np.corrcoef(e.reshape(3, -1))[0, 1], lagged(e, 1), lagged(e.swapaxes(1, 2), 1)
    assert_allclose(between, 0, atol=ERROR)


def test_bias_correction_and_truncation():
    assert_allclose(np.exp(residuals(p.Recruitment(0.6, bias_correction=True))).mean(), 1, atol=ERROR * 0.66)
    z = residuals(p.Recruitment(0.5, bounds=(-1, 2))) / 0.5
    assert -1 < z.min() < -0.99
    assert stats.kstest(z.ravel(), stats.truncnorm(-1, 2).cdf).pvalue > 1e-3


@pytest.mark.parametrize(("terms", "expected"), [(0.7, (0.7, 0.49)), ((0.5, 0.3), (5 / 7, 0.3 + 2.5 / 7))])
def test_autocorrelation_leaves_the_spread_alone(terms, expected):
    e = residuals(p.Recruitment(0.4, autocorrelation=terms))
    assert_allclose([lagged(e, 1), lagged(e, 2)], expected, atol=ERROR)
    assert_allclose(e.std((0, 2)), 0.4, rtol=4 / np.sqrt(6 * ITERS))


def test_given_resampled_and_correlated_residuals():
    given = np.linspace(-1, 1, YEARS)
    assert_allclose(residuals(p.Recruitment(residuals=given)) - given[:, None], 0, atol=1e-12)
    drawn = residuals(p.Recruitment(resample=(-0.5, 0.25))).round(9)
    assert set(drawn.ravel()) == {-0.5, 0.25}
    assert_allclose((drawn > 0).mean(), 0.5, atol=ERROR / 2)
    covariance = np.array([[0.2, 0.1, -0.05], [0.1, 0.3, 0.0], [-0.05, 0.0, 0.1]])
    assert_allclose(np.cov(residuals(recruitment_covariance=covariance).reshape(3, -1)), covariance, atol=0.45 * ERROR)


@pytest.mark.parametrize(("distribution", "mean", "sd"), [
    ("lognormal", 1.1, 1.1 * np.expm1(0.04) ** 0.5),
    ("lognormal_median", 1.1 * np.exp(0.02), 1.1 * np.exp(0.02) * np.expm1(0.04) ** 0.5),
    ("normal", 1.1, 0.2),
])  # fmt: skip
def test_assessment_and_implementation_error(distribution, mean, sd):
    error = p.Error(0.2, bias=1.1, distribution=distribution)
    rule = Management(ConstantF(0.3), assessment_error=error, implementation_error=error)
    future = forecast(truth(), rule, years=YEARS, iters=ITERS, seed=1)
    factors = np.reshape([future.perceived_ssb / future.ssb, future.fbar / 0.3], (2, -1))
    assert_allclose(factors.mean(1), mean, atol=ERROR * sd)
    assert_allclose(factors.std(1), sd, rtol=ERROR)
    assert abs(np.corrcoef(factors)[0, 1]) < ERROR


def seen_over_true(rule):
    model = p.OperatingModel(truth(), {"Sprat": rule}, years=1, iters=ITERS * YEARS, seed=1)
    return np.log((model.perceived.stock_n / model.true.stock_n).sel(species="Sprat", age=slice(1, 6)).values)


def test_errors_by_age_and_in_real_time():
    covariance = 0.04 * 0.6 ** np.abs(np.subtract.outer(range(7), range(7)))
    e = seen_over_true(Management(ConstantF(0.3), assessment_error=p.Error(covariance=covariance)))
    assert_allclose(np.cov(e), covariance[1:, 1:], atol=0.06 * ERROR)
    assert_allclose(np.exp(e).mean(1), 1, atol=0.2 * ERROR)
    e = seen_over_true(Management(p.Escapement(1e5, real_time=True), real_time_error=p.Error(0.3)))
    assert_allclose(e.std(1), [0.3, 0, 0, 0, 0, 0], rtol=ERROR, atol=1e-12)


@cache
def fitted():
    return flsms.fit(truth().model, start=truth(), threads=1)


def test_draws_from_the_covariance_have_the_standard_errors_of_the_fit():
    fit = fitted()
    last = fit.summary.isel(year=-1)
    future = forecast(fit, first_year=2020, years=1, iters=500, seed=1, parameters="covariance")
    assert_allclose(np.log(future.ssb).std("iter").squeeze(), last.ssb_se / last.ssb, rtol=0.15)
    assert_allclose(future.ssb.median("iter").squeeze(), last.ssb, rtol=0.04)


def test_each_mcmc_draw_is_projected_as_a_fit_of_its_own():
    values = truth().parameters.value.reset_coords(drop=True)
    factors = xr.DataArray([[1.0, 1.001], [0.999, 1.002]], dims=("chain", "draw"))
    draws = factors * values.where(truth().parameters.status != "fixed", values / factors)
    tree = xr.DataTree.from_dict({"posterior": xr.Dataset({"parameters": draws})})
    future = forecast(truth(), years=3, iters=5, parameters=tree, recruitment=p.Recruitment(noise=False))
    for replicate, (chain, draw) in enumerate([(0, 0), (1, 0), (0, 1), (1, 1), (0, 0)]):
        alone = forecast(flsms.evaluate(truth().model, draws.isel(chain=chain, draw=draw)), years=3)
        assert_allclose(future.ssb.isel(iter=replicate), alone.ssb.isel(iter=0), rtol=1e-12)


def study(rule=None, iters=350, **options):
    error = p.Error(0.2, by_age=True)
    rule = Management(
        rule or ConstantF(0.3), implement="quota", assessment_error=error, implementation_error=p.Error(0.1)
    )
    recruitment = p.Recruitment(autocorrelation=0.5)
    return forecast(truth(), rule, years=6, iters=iters, seed=7, recruitment=recruitment, **options)


def test_a_replicate_depends_on_the_seed_and_its_number_alone():
    alone = study(threads=1).replicates
    xr.testing.assert_identical(study(threads=3).replicates, alone)
    xr.testing.assert_identical(study(iters=130).replicates, alone.isel(iter=slice(130)))
    xr.testing.assert_identical(study(ConstantF(0.1)).recruits, alone.recruits)
    unseeded = forecast(truth(), iters=2)
    xr.testing.assert_identical(forecast(truth(), iters=2, seed=unseeded.seed).replicates, unseeded.replicates)
    assert (forecast(truth(), iters=2).recruits != unseeded.recruits).all()


def test_a_cluster_that_loses_a_worker_gives_the_same_results(tmp_path):
    distributed = pytest.importorskip("distributed")
    marker, parent = tmp_path / "lost", os.getpid()

    def rule(stock):
        if stock.iter == 250 and stock.year == 2023 and os.getpid() != parent and not marker.exists():
            marker.touch()
            os._exit(1)
        return 0.3

    expected = study(rule, iters=500, threads=1)
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None, "silence_logs": 50}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster, distributed.Client(cluster) as client:
        found = study(rule, iters=500, executor=client)
    assert marker.exists()
    xr.testing.assert_identical(found.replicates, expected.replicates)


def test_statistics_are_those_of_the_replicates():
    blim = study().ssb.median(["year", "iter"])
    future = study(blim=blim)
    table, late = future.statistics(2023), future.replicates.sel(year=slice(2023, None))
    assert_allclose(table.landings, late.landings.mean(["year", "iter"]))
    assert_allclose(table.risk, (late.ssb < blim).mean(["year", "iter"]))
    assert_allclose(table.max_risk, (late.ssb < blim).mean("iter").max("year"))
    change = abs(future.landings.diff("year")).sel(year=slice(2023, None)).mean(["year", "iter"])
    assert_allclose(table.variability, change / table.landings)
    assert_allclose(future.summary.ssb.sel(quantile=0.05), future.ssb.quantile(0.05, "iter"))
    assert_allclose(future.summary.fbar_sd, future.fbar.std("iter"))
    assert study().statistics().risk.isnull().all()


def test_a_summary_alone_agrees_with_that_of_all_replicates():
    blim = {"Herring": study().ssb.sel(species="Herring").median().item()}
    exact, binned = (study(iters=3000, blim=blim, keep=keep).summary for keep in ("replicates", "summary"))
    xr.testing.assert_allclose(binned.drop_dims("quantile"), exact.drop_dims("quantile"), rtol=1e-9, atol=1e-6)
    for name in ("ssb", "recruits", "fbar", "landings"):
        assert (abs(binned[name] - exact[name]) <= 0.05 * exact[f"{name}_sd"] + 1e-9 * exact[name]).all()


def test_the_memory_of_a_summary_does_not_grow():
    def peak(iters):
        tracemalloc.start()
        forecast(truth(), years=10, iters=iters, seed=1, keep="summary", threads=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(4000) < 1.05 * peak(400)
