"""Forecasts use discards and given biology, and do not lean on estimates without support."""

import dataclasses
from functools import cache

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import flsms
from flsms import ConstantF, ConstantTAC, Management, forecast
from flsms import projection as p
from tests.forecast_support import baltic, case, option_fit, truth

pytestmark = pytest.mark.filterwarnings("ignore::flsms.objects.notices.ResultWarning")

AGES, YEARS, AT_AGE = np.arange(1, 6), np.arange(2001, 2016), ("age", "year")
LAST = 12  # the place of 2013, the last year fitted; the inputs go on for two more
WEIGHT, MATURE, M = 0.1 * AGES, np.array([0, 0.5, 1, 1, 1]), 0.2


def by_year(at_age, **factors):
    """[age, year], with the years named as in y2014 multiplied."""
    table = np.outer(at_age, np.ones(YEARS.size))
    for year, factor in factors.items():
        table[:, int(year[1:]) == YEARS] *= factor
    return table


@cache
def history():
    """Catches and a survey of a stock whose F rises from 0.2 to 0.48."""
    rng = np.random.default_rng(1)
    f = np.outer([0.3, 0.7, 1, 1, 1], np.linspace(0.2, 0.48, YEARS.size))
    n = np.outer(np.exp(-0.4 * AGES), 1e4 * np.exp(rng.normal(0, 0.4, YEARS.size)))
    for y in range(1, YEARS.size):
        left = n[:, y - 1] * np.exp(-f[:, y - 1] - M)
        n[1:, y] = left[:-1]
        n[-1, y] += left[-1]
    catch, index = np.array([n * f / (f + M) * -np.expm1(-f - M), n]) * np.exp(rng.normal(0, 0.1, (2, *n.shape)))
    catch[:, LAST + 1 :] = index[:, LAST + 1 :] = np.nan
    return catch, index


def model(catch=None, youngest=0, options=None, **slots):
    """`youngest` is the place of the survey's first age."""
    usual = {"stock_wt": ("age", WEIGHT), "catch_wt": ("age", WEIGHT), "mat": ("age", MATURE), "m": M}
    usual |= {"catch_n": (AT_AGE, history()[0] if catch is None else catch), "min_fbar": 3, "max_fbar": 4}
    stock = flsms.FLStock(coords={"species": ["Fish"], "age": AGES, "year": YEARS}, **usual | slots)
    coords = {"age": AGES[youngest:], "year": YEARS[: LAST + 1]}
    index = flsms.FLIndex(
        name="Trawl", startf=0, endf=0, coords=coords, index=(AT_AGE, history()[1][youngest:, : LAST + 1])
    )
    return flsms.Assessment(stock, [index]).with_control(last_year=2013, stocks={"Fish": options or {}})


@cache
def plain():
    return flsms.fit(model(), threads=1)


def edited(**changes):
    return flsms.evaluate(model(**changes), plain())


def values(array):
    return array.values.ravel()


def told(future, text, serious=False):
    return any(text in notice for notice in (future.warnings if serious else future.notices))


def test_an_ordinary_forecast_has_nothing_to_say():
    future = forecast(plain(), flsms.ICESRule(0.3, 1e3), iters=3)
    assert future.notices == ()
    assert future.value.isnull().all()


def discarding(catch):
    """60% of the fish are landed, and they weigh 1.25 times the mean: 75% of the tonnes."""
    slots = {"landings_n": (AT_AGE, 0.6 * catch), "discards_n": (AT_AGE, 0.4 * catch)}
    return slots | {"landings_wt": ("age", 1.25 * WEIGHT), "discards_wt": ("age", 0.625 * WEIGHT)}


def test_discards_are_projected_and_exported(tmp_path):
    fit = edited(**discarding(history()[0]))
    future = forecast(fit, ConstantTAC(150), years=2)
    assert_allclose(values(future.landings), 150)
    assert_allclose(values(future.catch), 200)
    flsms.write_op(fit, tmp_path)
    exported = forecast(**flsms.read_op(tmp_path))
    assert_allclose(exported.landings / exported.catch, 0.75)


def test_a_year_without_catch_says_nothing_of_the_share_landed():
    catch = history()[0].copy()
    catch[0, LAST - 2 :] = catch[1, LAST] = 0
    future = forecast(edited(catch=catch, **discarding(catch)), years=1)
    assert_allclose(future.landings / future.catch, 0.75)


def test_flr_s_shares_for_future_years_are_used():
    slots = discarding(history()[0])
    slots["landings_n"][1][:, LAST + 1], slots["discards_n"][1][:, LAST + 1] = 0.2, 0.8
    future = forecast(edited(**slots), years=2)
    assert_allclose(values(future.landings / future.catch), [0.25 / (0.25 + 0.5), 0.75])


def test_given_biology_is_used_and_the_mean_stands_in_its_gaps():
    weight = by_year(WEIGHT, y2013=1.3, y2014=1.5, y2015=np.nan)
    weight[4, LAST + 1] = 0
    slots = {"stock_wt": weight, "m": by_year(np.full(5, M), y2014=3, y2015=np.nan)}
    slots |= {"mat": by_year(MATURE, y2015=0.5), "catch_wt": by_year(WEIGHT, y2014=2)}
    fit = edited(**{name: (AT_AGE, table) for name, table in slots.items()})
    future = forecast(fit, years=3, keep="at_age")
    n, catch, z, f = (future.at_age[name].squeeze().values.T for name in ("stock_n", "catch_n", "z", "harvest"))
    weights = WEIGHT * np.array([[1.5, 1.5, 1.5, 1.5, 1.1], [1.1] * 5, [1.1] * 5])
    assert_allclose(n[0, 1:], fit.at_age.survivors.values[0, 1:])
    assert_allclose(values(future.ssb), (n * weights * MATURE).sum(1) * [1, 0.5, 1])
    assert_allclose(values(future.catch), catch @ WEIGHT * [2, 1, 1])
    assert_allclose((z - f)[:, 0], [0.6, 0.2, 0.2])
    assert told(future, "is used: stock_wt (2014), catch_wt (2014-2015), mat (2014-2015), m (2014)")
    as_sms = forecast(fit, years=1, conventions="sms")
    assert_allclose(as_sms.ssb.item(), n[0] @ (1.1 * WEIGHT * MATURE))
    assert told(as_sms, "is passed over", serious=True)


@pytest.mark.parametrize(("slot", "usual", "factor"), [("stock_wt", WEIGHT, 1000), ("mat", MATURE, 0)])
def test_a_filler_or_another_unit_in_a_later_year_is_named(slot, usual, factor):
    future = forecast(edited(**{slot: (AT_AGE, by_year(usual, y2015=factor))}), years=2)
    assert told(future, f"2015) is {factor:.3g} times that of 2013", serious=True)


def test_given_spawning_shares_and_known_recruits(tmp_path):
    known = np.where(YEARS == 2015, 777.0, np.nan)
    fit = edited(m_spwn=("year", 0.5 * (YEARS == 2014)), known_rec=("year", known))
    future, usual = forecast(fit, years=2), forecast(plain(), years=2)
    assert_allclose(values(future.ssb / usual.ssb), [np.exp(-0.1), 1])
    assert_allclose(values(future.recruits), [values(usual.recruits)[0], 777])
    with pytest.warns(UserWarning, match="passed over.*m_spwn, known_rec"):
        flsms.write_op(fit, tmp_path)
    with pytest.warns(UserWarning, match="no place for m_spwn"):
        flsms.write_op(edited(m_spwn=0.5), tmp_path)


def test_a_covariate_acts_on_the_recruits_of_its_spawning_year():
    covariate = np.select([YEARS == 2013, YEARS == 2014, YEARS == 2015], [0.2, 1.0, np.nan], 0.0)
    options = {"recruitment": "ricker_covariate", "covariate_effect": 0.5}
    fit = flsms.fit(model(options=options, rec_covariate=("year", covariate)), hessian=False, threads=1)
    future = forecast(fit, years=3)
    alpha, beta = (fit.parameters.value[fit.parameters.block == name].item() for name in ("sr_alpha", "sr_beta"))
    ssb = np.r_[values(fit.summary.ssb)[-1], values(future.ssb)[:2]]
    assert_allclose(values(future.recruits), alpha * ssb * np.exp(-beta * ssb / 1e6 + 0.5 * np.array([0.2, 1, 0.2])))


def varied(fit):
    """The demo, with a last year that differs in weights, M1 and other food."""
    stocks, web = fit.model.stocks, fit.model.food_web
    last = xr.where(stocks.year == 2020, 1.5, 1.0)
    parts = {"stocks": stocks.assign(m1=stocks.m1 * last, stock_wt=stocks.stock_wt * last)}
    food_web = type(web)(web.data.assign(other_food=web.other_food / last))
    return flsms.evaluate(fit.model.replace(food_web=food_web, **parts), fit)


@pytest.mark.parametrize("name", ["demo", "alk_mesh", "two_areas", "overlap", "other_pred_noise_age"])
def test_a_year_left_out_of_a_fit_is_given_back_by_its_inputs(name, tmp_path):
    whole = varied(truth()) if name == "demo" else option_fit(name, tmp_path)
    last = whole.at_age.isel(year=[-1])
    short = whole.model.replace(control=whole.model.control.pinned()).window(end=whole.model.years[-2])
    if name == "demo":  # its stomachs of the last year would widen the size windows of the whole fit alone
        stomachs = short.stomachs.window(end=2019)
        short = short.replace(stomachs=stomachs)
        last = flsms.evaluate(whole.model.replace(stomachs=stomachs), whole).at_age.isel(year=[-1])
    n = last.stock_n.sel(season=1).fillna(last.stock_n.sel(season=3)).drop_vars("season", errors="ignore")
    future = forecast(flsms.evaluate(short, whole), p.GivenF(last.harvest), years=1, stock_n=n, keep="at_age")
    for variable in ("m2", "z"):
        assert_allclose(future.at_age[variable].isel(iter=0).reindex(age=last.age), last[variable], rtol=1e-10)


@pytest.mark.parametrize("why", ["has no fishery", "has no fitted catch"])
def test_the_status_quo_is_of_the_latest_year_with_catches(why, tmp_path):
    catch = history()[0].copy()
    catch[:, LAST] = 0 if why == "has no fishery" else np.nan
    free = model(catch, catch_wt=(AT_AGE, by_year(WEIGHT, y2013=0, y2014=0, y2015=0)))
    fit = flsms.fit(free.with_control(quirks={"free_f_without_catch": True}), hessian=False, threads=1)
    future = forecast(fit, years=1, average=1, keep="at_age")
    assert_allclose(values(future.at_age.harvest), values(fit.harvest.sel(year=2012)))
    assert_allclose(future.catch.item(), values(future.at_age.catch_n) @ WEIGHT)
    assert told(future, f"2013 {why}, so the status quo F", serious=True)
    assert_allclose(forecast(fit, ConstantTAC(1, relative=True), years=1).landings, fit.summary.landings[0, -2])
    assert_allclose(forecast(fit, years=1, conventions="sms").fbar, fit.summary.fbar[0, -1])
    flsms.write_op(fit, tmp_path)
    assert_allclose(forecast(**flsms.read_op(tmp_path)).catch[0, 0], future.catch.item())
    if why == "has no fishery":
        assert_allclose(forecast(fit, Management(ConstantF(2), f_change=(None, 1.1)), years=1).fbar, 2)


@pytest.mark.parametrize("closed", [[(2020, 1), (2020, 2)], [(year, q) for year in (2019, 2020) for q in (1, 2)]])
def test_a_part_year_without_a_fishery_is_not_the_status_quo(closed):
    """In the second case the fishery has moved to the seasons that the last year lacks, so nothing is amiss."""
    short = truth().model.with_control(last_season=2, stocks={"Sprat": {"closed_seasons": tuple(closed)}})
    fit = flsms.evaluate(short, truth())
    future = forecast(fit, years=1)
    assert_allclose(future.fbar.sel(species="Sprat"), fit.summary.fbar.sel(species="Sprat", year=2019))
    assert told(future, "Sprat: 2020 has no fishery") == (len(closed) == 2)
    assert told(future, "2020 is fitted up to season 2")


def test_an_export_leaves_a_gap_out_of_its_mean(tmp_path):
    fit = edited(catch_wt=(AT_AGE, by_year(WEIGHT, y2011=2, y2012=0)))
    flsms.write_op(fit, tmp_path)
    options = (tmp_path / "op.dat").read_text().replace("# years.weca\n2013", "# years.weca\n2011")
    (tmp_path / "op.dat").write_text(options)
    flsms.write_op(fit, tmp_path / "means", tmp_path / "op.dat")
    assert_allclose(np.loadtxt(tmp_path / "means" / "op_wcatch.in"), 1.5 * WEIGHT)


@cache
def blind():
    """Nothing sees the recruits of 2013, and the relation is not fitted to them."""
    catch = history()[0].copy()
    catch[0] = np.nan
    options = {"first_catch_age": 2, "last_recruit_year": 2012}
    return flsms.fit(model(catch, 1, options, min_age=1, max_age=5), threads=1)


def test_unseen_recruits_come_from_the_relation():
    fit = blind()
    geomean = np.exp(np.log(values(fit.summary.recruits)[1:-1]).mean())
    assert abs(values(fit.summary.recruits)[-1] / geomean - 1) > 0.1
    future = forecast(fit, years=1, keep="at_age")
    assert_allclose(future.at_age.stock_n.sel(age=2), geomean * np.exp(-M), rtol=1e-4)
    assert told(future, "the recruits of Fish (2013), so they are drawn")
    drawn = forecast(fit, years=1, iters=1000, seed=1, recruitment=p.Recruitment(0.5), keep="at_age").at_age.stock_n
    logs = np.log(values(drawn.sel(age=2)) / geomean) + M
    assert_allclose([logs.mean(), logs.std()], [0, 0.5], atol=0.06)
    assert np.ptp(drawn.sel(age=3).values) == 0
    as_sms = forecast(fit, years=1, iters=2, conventions="sms", keep="at_age")
    assert_allclose(as_sms.at_age.stock_n.sel(age=2), fit.at_age.survivors.sel(age=2).item())
    assert told(as_sms, "keep the fit's values", serious=True)


@pytest.mark.parametrize("conventions", ["sms", "corrected"])
def test_draws_of_unseen_recruits_do_not_reach_the_forecast(conventions):
    table = blind().parameters
    draws = (table.value + 9 * ((table.block == "log_rec") & (table.year == 2013))).reset_coords(drop=True)
    drawn = forecast(blind(), years=2, parameters=draws, conventions=conventions)
    assert_allclose(drawn.ssb, forecast(blind(), years=2, conventions=conventions).ssb)


def test_wild_draws_are_named():
    table = plain().parameters
    draws = table.value.reset_coords(drop=True) + xr.DataArray([-3, 3], dims="draw") * (table.block == "sr_alpha")
    future = forecast(plain(), years=1, iters=2, parameters=draws)
    assert told(future, "the recruitment of the relation runs from 0.05 to 20 times", serious=True)
    assert forecast(plain(), years=1, iters=2, parameters="covariance").warnings == ()


def test_parameters_are_taken_by_label():
    fit = plain()
    turned = {"parameters": fit.parameters.sortby("parameter"), "covariance": fit.covariance.sortby("parameter_2")}
    settings = {"years": 2, "iters": 3, "seed": 1, "parameters": "covariance"}
    assert_allclose(forecast(dataclasses.replace(fit, **turned), **settings).ssb, forecast(fit, **settings).ssb)


def test_mean_f_is_one_quantity_before_and_after_the_fit_ends(tmp_path):
    from flsms.io.sms.forecast import run_hcr

    run_hcr(baltic(), case("baltic-hcr1") / "hcr_options.dat", tmp_path)
    table = np.loadtxt(tmp_path / "mcout_mean_F.out", skiprows=1)
    assert_allclose(table[table[:, 1] == 2021, -1], baltic().summary.fbar.sel(year=2021), rtol=1e-5)


@pytest.mark.parametrize(("slot", "share"), [("discards_n", 0.4), ("landings_n", 0.6)])
def test_one_part_of_the_catch_gives_the_share_landed(slot, share):
    fit = edited(**{slot: (AT_AGE, share * history()[0])})
    future = forecast(fit, years=1)
    assert_allclose(fit.summary.landings / fit.summary.catch, 0.6)
    assert_allclose(future.landings / future.catch, 0.6)
