"""Forecasts of a fit: the dynamics, the rules and their limits."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import flsms
from flsms import ConstantF, ConstantTAC, ICESRule, InputError, Management, forecast
from flsms import projection as p
from tests.forecast_support import EXPECTED_WARNINGS, north_sea, option_fit, truth

pytestmark = EXPECTED_WARNINGS


def one(future, species="Herring"):
    return future.replicates.sel(species=species).isel(iter=0)


def again(fit, rule):
    """The fitted years once more, with the fit's own recruits."""
    stocks, n = fit.model.stocks, fit.stock_n
    recruits = n.where((n.age == stocks.min_age) & (n.season == stocks.rec_season)).max("season")
    years = fit.model.years
    future = forecast(fit, rule, first_year=years[0], years=len(years), stock_n=recruits, keep="at_age")
    return future.at_age.isel(iter=0).reindex(age=n.age), future.replicates.isel(iter=0)


FITS = ["demo", "north sea", "alk_mesh", "two_areas", "nbar", "overlap", "other_pred_noise_age", "annual_herring"]


def named_fit(name, folder):
    return truth() if name == "demo" else north_sea() if name == "north sea" else option_fit(name, folder)


@pytest.mark.parametrize("name", FITS)
def test_a_fit_is_given_back_by_its_own_f_or_catches(name, tmp_path):
    fit = named_fit(name, tmp_path)
    for rule, tolerance in ((p.GivenF(fit.harvest), 1e-11), (p.GivenCatch(fit.at_age.catch_n), 1e-8)):
        at_age, totals = again(fit, rule)
        for variable in ("stock_n", "m2", "harvest", "catch_n"):
            assert_allclose(at_age[variable], fit.at_age[variable], rtol=tolerance, atol=1e-13, err_msg=variable)
        for variable in ("ssb", "tsb", "recruits", "fbar", "catch", "landings", "eaten"):
            assert_allclose(totals[variable], fit.summary[variable], rtol=tolerance, err_msg=variable)
        assert not totals.capped.any()


@pytest.mark.parametrize("name", ["north sea", "alk_mesh", "two_areas", "overlap"])
def test_m2_is_continuous(name, tmp_path):
    """From the last fitted year's numbers, the first year of a forecast has that year's M2."""
    fit = named_fit(name, tmp_path)
    last = fit.at_age.isel(year=-1)
    n = last.stock_n.sel(season=1).fillna(last.stock_n.sel(season=3)).drop_vars("season", errors="ignore")
    future = forecast(fit, years=1, average=1, stock_n=n.assign_coords(year=last.year + 1), keep="at_age")
    assert_allclose(future.at_age.m2.squeeze().reindex(age=last.age), last.m2, rtol=1e-11)


def test_a_last_year_without_its_last_seasons_is_completed(tmp_path):
    fit = option_fit("last_season_2", tmp_path, "single")
    f = fit.harvest.isel(year=-1)
    change = (f / fit.harvest.isel(year=-2)).sel(season=1, age=4)
    whole = f.fillna(fit.harvest.isel(year=-2, drop=True) * change).drop_vars("year")
    by_hand = forecast(fit, p.GivenF(whole), first_year=fit.model.years[-1], years=3, keep="at_age")
    future = forecast(fit, years=2, keep="at_age")
    assert_allclose(future.at_age.stock_n, by_hand.at_age.stock_n.isel(year=[1, 2]), rtol=1e-10)
    assert_allclose(future.at_age.harvest.isel(year=0, iter=0).reindex(age=whole.age), whole, rtol=1e-10)


def test_one_year_by_hand():
    fit = flsms.evaluate(truth().model, truth(), mode="single")
    future = forecast(fit, {"Herring": ConstantF(0.3)}, years=2, average=1, keep="at_age")
    last, stock = fit.at_age.sel(species="Herring").isel(year=-1), fit.stocks.data.sel(species="Herring")
    f = last.harvest * 0.3 / fit.summary.fbar.sel(species="Herring")[-1]
    n = future.at_age.stock_n.sel(species="Herring", season=1).isel(iter=0)
    left = n.isel(year=0) * np.exp(-(f + last.m).sum("season"))
    assert_allclose(n.sel(age=3)[1], left.sel(age=2))
    assert_allclose(n.sel(age=7)[1], left.sel(age=[6, 7]).sum())
    mature = (stock.stock_wt * stock.mat).broadcast_like(last.season).sel(season=1)
    assert_allclose(one(future).ssb[0], (n.isel(year=0) * mature).sum())


def test_stocks_without_a_rule_keep_their_f_and_a_quota_is_landed():
    future = forecast(truth(), {"Herring": ConstantTAC(5e4), "Sprat": ConstantTAC(0.5, relative=True)}, iters=3, seed=1)
    last = truth().summary.isel(year=-1)
    assert_allclose(future.fbar.sel(species="Cod"), last.fbar.sel(species="Cod").item())
    assert_allclose(future.landings.sel(species="Herring"), 5e4, rtol=1e-9)
    assert_allclose(future.landings.sel(species="Sprat"), 0.5 * last.landings.sel(species="Sprat").item(), rtol=1e-9)
    assert not future.capped.any()


@pytest.mark.parametrize("kind", ["total", "given total", "at age"])
def test_an_impossible_catch_is_capped_and_flagged(kind):
    at_age = p.GivenCatch(1e6 * truth().at_age.catch_n.isel(year=-1, drop=True))
    rule = {"total": ConstantTAC(1e9), "given total": p.GivenCatch([1e9] * 3), "at age": at_age}[kind]
    future = forecast(truth(), {"Herring": rule}, years=3)
    assert one(future).capped.all()
    assert not one(future, "Sprat").capped.any()
    assert np.isfinite(future.landings).all()
    assert (one(future).ssb > 0).all()


def test_given_totals_by_year():
    f = pd.Series({2021: 0.1, 2022: 0.0, 2023: 0.4})
    future = forecast(truth(), {"Herring": p.GivenF(f), "Sprat": p.GivenCatch([1e4, 0, 3e4])}, years=3)
    assert_allclose(one(future).fbar, f)
    assert_allclose(one(future, "Sprat").landings, [1e4, 0, 3e4], rtol=1e-9)


def test_the_ices_rule():
    start = one(forecast(truth(), years=1)).ssb.item()
    future = one(forecast(truth(), {"Herring": ICESRule(0.5, 1.05 * start)}, years=20))
    assert (future.ssb < 1.05 * start).any()
    assert_allclose(future.fbar, 0.5 * np.minimum(1, future.ssb / (1.05 * start)))
    single = flsms.evaluate(truth().model, truth(), mode="single")
    start = one(forecast(single, years=1)).ssb.item()
    guarded = one(forecast(single, {"Herring": ICESRule(3.0, 1.0, blim=0.8 * start)}))
    assert_allclose(guarded.ssb[1:], 0.8 * start, rtol=1e-4)


def test_a_closure_under_a_quota_lifts_the_limits():
    def rule(stock):
        return 0.0 if stock.year == 2023 else 0.3

    future = one(forecast(truth(), {"Herring": Management(rule, implement="quota", tac_change=(None, 1.05))}, years=5))
    assert future.closed.values.tolist() == [False, False, True, False, False]
    assert future.landings[2] == 0
    assert future.advised_f[3] == 0.3


def managed(rule, **options):
    single = flsms.evaluate(truth().model, truth(), mode="single")
    return one(forecast(single, {"Herring": Management(rule, **options)}, years=4)), single.summary.sel(
        species="Herring"
    )


def test_limits_on_change():
    future, past = managed(ConstantF(5.0), f_change=(None, 1.1))
    assert_allclose(future.fbar, past.fbar[-1].item() * 1.1 ** np.arange(1, 5))
    future, past = managed(ConstantF(0.001), tac_change=(0.9, None))
    assert_allclose(future.landings, past.landings[-1].item() * 0.9 ** np.arange(1, 5))
    future, past = managed(ConstantTAC(1e4), tac_memory=0.25)
    assert_allclose(future.landings, 1e4 + (past.landings[-1].item() - 1e4) * 0.25 ** np.arange(1, 5))
    future, _ = managed(ConstantF(3.0), ssb_change=(0.9, None))
    assert_allclose(future.ssb[1:].values / future.ssb[:-1].values, 0.9, rtol=1e-4)


def test_advice_that_a_limit_overrules_is_neither_closed_nor_capped():
    assert not managed(ConstantF(0.0), tac_change=(0.9, None))[0].closed.any()
    assert not managed(ConstantTAC(1e9), tac_change=(None, 1.01))[0].capped.any()


@pytest.mark.parametrize("implement", ["effort", "quota"])
def test_caps_and_floors(implement):
    assert_allclose(managed(ConstantF(2.0), implement=implement, max_f=0.5)[0].fbar, 0.5)
    assert_allclose(managed(ConstantF(0.0), implement=implement, min_f=0.05)[0].fbar, 0.05)
    assert_allclose(managed(ConstantF(2.0), implement=implement, max_tac=2e4)[0].landings, 2e4)
    assert_allclose(managed(ConstantF(0.001), implement=implement, min_tac=2e4)[0].landings, 2e4)


@pytest.mark.parametrize("lag", [0, 1, 2])
def test_a_function_can_do_what_a_built_in_rule_does(lag):
    def ramp(stock):
        assert stock.stock_n.size == 8
        return 0.4 * min(1.0, stock.ssb / 3e6)

    options = {"lag": lag, "tac_change": (0.9, 1.1), "assessment_error": p.Error(0.2) if lag else None}
    futures = [
        forecast(truth(), {"Herring": Management(rule, **options)}, iters=5, seed=2)
        for rule in (ramp, p.Ramp(0.4, 0, 3e6))
    ]
    xr.testing.assert_allclose(futures[0].replicates, futures[1].replicates, rtol=1e-10)


def test_a_new_pattern_holds_from_its_year():
    flat = xr.ones_like(truth().harvest.sel(species="Herring", year=[2020])).assign_coords(year=[2022])
    future = forecast(truth(), {"Herring": Management(ConstantF(0.4), pattern=flat)}, years=3, keep="at_age")
    f = future.at_age.harvest.sel(species="Herring", age=slice(1, 7))
    assert_allclose(f.sel(year=[2022, 2023]), 0.1)
    assert f.sel(year=2021).std() > 0.01


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda: {"rules": {"Hering": ConstantF(0.2)}}, "'Hering' is not one of Cod, Herring, Sprat"),
        (lambda: {"rules": {"Herring": 0.2}}, "rule"),
        (lambda: {"rules": ConstantF(-0.2)}, "ConstantF: f: Input should be greater than or equal to 0"),
        (lambda: {"rules": lambda stock: float("nan")}, "Cod: the rule gave nan for 2021"),
        (lambda: {"rules": p.GivenF([0.1, 0.2])}, "Cod: GivenF has no values for 2023"),
        (lambda: {"rules": p.GivenF(truth().annual.harvest.isel(year=-1))}, "must be by season"),
        (
            lambda: {"rules": p.GivenF(truth().harvest.isel(year=-1, age=[0, 1]))},
            "missing at year 2021, season 1, .*age 2",
        ),
        (lambda: {"rules": Management(ConstantF(0.2), tac_change=(1.2, 0.8))}, "the lower limit is above the upper"),
        (lambda: {"rules": Management(p.Escapement(1, real_time=True), lag=2)}, "cannot have a lag of 2"),
        (lambda: {"rules": Management(ConstantF(0.2), assessment_error=p.Error((0.1, 0.2)))}, "given for 2 ages"),
        (lambda: {"recruitment": p.Recruitment(autocorrelation=1.0)}, "not stationary"),
        (lambda: {"recruitment": p.Recruitment(residuals=[0.1])}, "too few for 10 years"),
        (lambda: {"recruitment_covariance": -np.eye(3)}, "positive definite"),
        (lambda: {"predators": {"Cod": p.Trend(1.1)}}, "predators: 'Cod' is not one of"),
        (lambda: {"years": 0}, "years must be a whole number from 1"),
        (lambda: {"iters": 2.5}, "iters must be a whole number"),
        (lambda: {"average": {"stock_wt": (1900, 2020)}}, "average, stock_wt, Cod: the first year"),
        (lambda: {"first_year": 2030}, "first_year must be a whole number from 1991 to 2021"),
        (lambda: {"parameters": "covariance"}, "needs a fit with a covariance"),
        (lambda: {"keep": "all"}, "keep must be one of"),
        (lambda: {"blim": {"Cod": "low"}}, "blim must be a number"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        forecast(truth(), **arguments())


@pytest.mark.parametrize("keep", ["summary", "at_age"])
def test_a_forecast_is_saved_and_plotted(keep, tmp_path):
    future = forecast(truth(), years=3, iters=20, seed=1, keep=keep, blim={"Cod": 1e5})
    future.to_netcdf(tmp_path / "forecast.nc")
    loaded = p.load_forecast(tmp_path / "forecast.nc")
    for part in ("summary", "history", "replicates", "at_age")[: 2 if keep == "summary" else 4]:
        xr.testing.assert_identical(getattr(loaded, part), getattr(future, part))
    assert repr(loaded) == repr(future)
    pytest.importorskip("matplotlib")
    panel = loaded.plot(species=["Cod"]).axes[0]
    assert_allclose(panel.lines[1].get_ydata()[1:], future.summary.ssb.sel(species="Cod", quantile=0.5))
