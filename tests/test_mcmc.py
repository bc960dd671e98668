import sys

import numpy as np
import pytest
from scipy import stats

import flsms
from flsms import InputError
from flsms.estimate.mcmc import posterior_of
from flsms.estimate.posterior import Box
from flsms.estimate.transform import Objective
from flsms.io.netcdf import save_result
from flsms.model import prepare
from tests.small_system import small_fit

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning:arviz")
ALPHA, VARIANCE = "recruitment alpha, Cod", "recruitment variance, Cod"


def test_the_box_inverts_and_has_its_slopes():
    box = Box(np.array([-np.inf, 1, -np.inf, 2]), np.array([np.inf, 4, 3, np.inf]))
    u, step = np.array([0.3, -1.2, 0.5, 0.8]), 1e-6
    (x, slope, bend), above, below = box(u), box(u + step), box(u - step)
    assert (box.lower < x).all() and (x < box.upper).all() and box.inverse(x) == pytest.approx(u)
    assert slope == pytest.approx((above[0] - below[0]) / (2 * step))
    assert bend == pytest.approx(np.log(above[1] / below[1]) / (2 * step), abs=1e-8)


def test_the_density_is_whitened_and_its_gradient_exact():
    fit = small_fit()
    posterior = posterior_of(prepare(fit.model), fit, 1)
    objective, z = (
        Objective(posterior.tables, posterior.transform),
        np.random.default_rng(1).normal(size=posterior.centre.size),
    )
    gradient = posterior.log_density(objective, z)[1]
    above, below = (posterior.log_density(objective, z * factor)[0] for factor in (1.001, 0.999))
    assert (above - below) / 0.002 == pytest.approx(gradient @ z, rel=1e-3)
    assert np.median(abs(gradient + z)) < 0.2


def test_draws_follow_a_known_posterior_that_a_bound_cuts():
    """With all else fixed, the variance of n normal values is inverse gamma, and their mean normal given it."""
    pytest.importorskip("nutpie")
    fit = small_fit("single")
    logs = np.log(fit.summary.recruits.sel(species="Cod").values)
    lower = 1.2 * logs.var()
    settings = {"*": {"fixed": True}, ALPHA: {"fixed": False}, VARIANCE: {"fixed": False, "lower": lower}}
    fit = flsms.fit(fit.model.with_control(parameters=settings), mode="single", start=fit)
    assert fit.parameters.status.sel(parameter=VARIANCE) == "lower bound"
    found = flsms.mcmc(fit, 1500, chains=2, threads=1)
    alpha, variance = found["posterior"]["parameters"].sel(parameter=[ALPHA, VARIANCE])[:, ::3].T.values.reshape(2, -1)
    exact = stats.invgamma((logs.size - 1) / 2, scale=logs.size * logs.var() / 2)
    shares = (exact.cdf(variance) - exact.cdf(lower)) / (exact.cdf(2) - exact.cdf(lower))
    assert stats.kstest(shares, "uniform").pvalue > 1e-3
    assert stats.kstest((alpha - logs.mean()) / np.sqrt(variance / logs.size), "norm").pvalue > 1e-3
    assert found.attrs["problems"] == []


def test_draws_repeat_open_in_arviz_and_agree_with_the_model(tmp_path):
    pytest.importorskip("nutpie")
    arviz, fit = pytest.importorskip("arviz"), small_fit()
    found = flsms.mcmc(fit, 30, chains=2, tune=40, threads=1)
    assert found["posterior"].identical(flsms.mcmc(fit, 30, chains=2, tune=40, threads=2)["posterior"])
    assert "effective sample size" in " ".join(found.attrs["problems"])
    draw = found["posterior"].to_dataset().isel(chain=1, draw=7)
    at_draw = flsms.evaluate(fit.model, draw["parameters"])
    assert draw.ssb.values == pytest.approx(at_draw.summary.ssb.values)
    assert draw.m2.values == pytest.approx(at_draw.annual.m2.values, rel=1e-6, nan_ok=True)
    spread = found["posterior"].ssb.std(["chain", "draw"]) / fit.summary.ssb_se
    assert spread.median() == pytest.approx(1, abs=0.3)
    save_result(found, tmp_path / "mcmc.nc", "mcmc")
    table = arviz.summary(arviz.from_netcdf(tmp_path / "mcmc.nc"), var_names="ssb", round_to="none")
    assert table.r_hat.max() == pytest.approx(found["convergence"].r_hat.sel(quantity="ssb"))


def test_a_missing_sampler_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "nutpie.compiled_pyfunc", None)
    with pytest.raises(InputError, match=r"flsms\[mcmc\]"):
        flsms.mcmc(small_fit())
