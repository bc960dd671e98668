"""The options that a Control takes from the data, and how real stocks fit with them alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import flsms
from flsms.io.lowestoft import read_lowestoft
from tests.r_support import example, haddock_index, plaice_fit


def options_of(catch, **control):
    """The options of a stock with these catches by age, from 0, and year, from 1980."""
    coords = {"age": range(len(catch)), "year": range(1980, 1980 + len(catch[0]))}
    stock = flsms.FLStock(coords=coords, catch_n=np.array(catch, float))
    return flsms.Assessment(stock, control=flsms.Control(**control)).control.stocks["Stock"]


@pytest.mark.parametrize("nothing", [0, 1e-6])
def test_ages_that_are_seldom_caught_are_not_fitted(nothing):
    always, often, seldom = ([100] * caught + [nothing] * (20 - caught) for caught in (20, 14, 4))
    options = options_of([seldom, often, always, always, always, always, often, seldom])
    assert (options.first_catch_age, options.last_selection_age, options.last_catch_age) == (1, 4, 5)
    assert options.catch_variance_ages == (1, 2, 4)


def test_a_year_of_zeros_is_closed_and_a_missing_one_is_not():
    options = options_of([[5, 0, np.nan, 5]] * 2)
    assert (options.closed_seasons, options.last_catch_age) == (((1981, 1),), 1)


def test_selection_has_periods_of_at_least_ten_fished_years():
    assert options_of([[5] * 19] * 3).selection_years == ()
    assert options_of([[5] * 31] * 3).selection_years == (1991, 2001)
    assert options_of([[5] * 10 + [0] * 11 + [5] * 10] * 3).selection_years == (2001,)
    assert options_of([[5] * 31] * 3, first_year=1991).selection_years == (2001,)
    assert options_of([[5] * 31] * 3, stocks={"Stock": {"selection_years": ()}}).selection_years == ()


def test_the_oldest_third_of_a_survey_shares_a_catchability():
    fleets = flsms.Assessment(example("ple4"), example("ple4.indices")).control.fleets
    assert (fleets["SNS"].last_catchability_age, fleets["IBTS_Q3"].last_catchability_age) == (5, 7)


def test_plaice_agrees_with_its_own_assessment():
    fit = plaice_fit()
    assert fit.converged and not fit.problems
    ratio = (fit.summary.ssb / example("ple4").ssb()).squeeze()
    assert_allclose(ratio.sel(year=slice(None, 1995)), 1, atol=0.1)
    assert_allclose(ratio, 1, atol=0.25)


def test_the_estimates_in_a_stock_play_no_part():
    bare = example("ple4").assign(stock_n=None, harvest=None, stock=None)
    fit = flsms.fit(flsms.Assessment(bare, example("ple4.indices")), hessian=False)
    assert fit.objective == pytest.approx(plaice_fit().objective, abs=1e-8)


def test_surveys_may_run_beyond_the_stock():
    fit = flsms.fit(flsms.Assessment(example("ple4").window(1990, 2010), example("ple4.indices")))
    assert fit.converged and fit.summary.ssb_se.notnull().all()


def test_a_short_series_with_little_fishing_keeps_its_scale():
    fit = flsms.fit(flsms.Assessment(example("ple4").window(2005), example("ple4.indices")), hessian=False)
    assert fit.converged and (abs(np.log(fit.summary.ssb / example("ple4").ssb())) < np.log(2)).all()


def test_haddock_agrees_with_cohort_analysis():
    model = read_lowestoft(haddock_index())
    fit = flsms.fit(model)
    assert fit.converged and not fit.problems
    # Pope's approximation, which forgets its terminal guess within the eight last years that are left out here.
    stock = model.stocks.data.squeeze()
    catch, survival = stock.catch_n.values, np.exp(-stock.m.values)
    numbers = 3 * catch
    for age in reversed(range(len(catch) - 1)):
        numbers[age, :-1] = (numbers[age + 1, 1:] + (catch * np.sqrt(survival))[age, :-1]) / survival[age, :-1]
    expected = (stock.stock_wt * stock.mat * numbers).sum("age")[:-8]
    difference = np.log(fit.summary.ssb / expected)
    assert abs(difference.mean()) < 0.1 and np.sqrt((difference**2).mean()) < 0.2
