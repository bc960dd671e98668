"""Estimates that no data support follow a stated rule, and are marked."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import flsms
from flsms.objects.notices import ResultWarning
from tests import single_stock as fish
from tests.single_stock import YEARS

TRUE = fish.truth(noise=0.05)
pytestmark = pytest.mark.filterwarnings("ignore::flsms.objects.notices.ResultWarning")


def flagged(fit, flag):
    return YEARS[fit.summary[flag].values[0] == 1].tolist()


def fbar(fit):
    return fit.summary.fbar.squeeze().to_series()


@pytest.fixture(scope="module")
def gapped():
    with pytest.warns(ResultWarning, match="no catch to fit in 1991, 2000-2001, 2020"):
        return flsms.fit(fish.model(TRUE, missing=[1991, 2000, 2001, 2020]))


def test_f_without_catches_lies_between_its_neighbours(gapped):
    f = fbar(gapped)
    assert gapped.converged and flagged(gapped, "f_unsupported") == [1991, 2000, 2001, 2020]
    assert_allclose(f[[2000, 2001]], np.interp([2000, 2001], [1999, 2002], f[[1999, 2002]]))
    assert_allclose(f[[1991, 2020]], f[[1992, 2019]])
    assert_allclose(gapped.summary.ssb[0], TRUE.ssb, rtol=0.25)


def test_an_assumed_f_is_as_uncertain_as_it_is_large(gapped):
    cv = (gapped.summary.fbar_se / gapped.summary.fbar).squeeze()
    # Nothing adjusts to the last year's F. Elsewhere the age effects take up a little of the error.
    assert cv.sel(year=2020).item() == pytest.approx(1, abs=0.1)
    assert cv.sel(year=2000) > 5 * cv.sel(year=2010)


def test_the_intervals_widen_by_what_a_refit_under_another_f_would_show():
    model = fish.model(TRUE, missing=[2000])
    fit = flsms.fit(model)
    effect = fit.parameters.value.sel(parameter=[f"F year effect, Fish, {year}" for year in (1999, 2001)]).mean().item()

    def held(factor):
        setting = {"F year effect, Fish, 2000": {"start": factor * effect, "fixed": True}}
        return flsms.fit(model.with_control(parameters=setting), start=fit)

    same, more = held(1.0), held(1.01)
    assert fbar(more)[2000] == pytest.approx(1.01 * fbar(fit)[2000], rel=0.02)
    expected = np.hypot(same.summary.ssb_se, (more.summary.ssb - same.summary.ssb) / 0.01)
    assert_allclose(fit.summary.ssb_se.sel(year=[1995, 2000]), expected.sel(year=[1995, 2000]), rtol=0.1)
    assert (fit.summary.ssb_se > 1.5 * same.summary.ssb_se).sel(year=2000)


def test_a_stock_whose_size_rests_on_the_assumption_is_named():
    true = fish.truth(np.full(YEARS.size, 0.9))
    late = fish.survey(true.seen[:, 15:], years=YEARS[15:])
    fit = flsms.fit(fish.model(true, missing=[2000, 2001]).replace(indices=[late]))
    assert fit.converged and "do not determine the SSB of Fish in" in fit.problems[0]


def test_a_period_may_start_with_or_consist_of_years_without_catches():
    fit = flsms.fit(fish.model(TRUE, missing=[2000, 2010, 2011], selection_years=(2000, 2010, 2012)))
    assert fit.converged and fit.covariance is not None
    assert_allclose(fbar(fit)[[2000, 2010, 2011]], fbar(fit)[[2001, 2009, 2012]])


def test_the_original_leaves_that_f_free_and_is_flagged():
    fit = flsms.fit(fish.model(TRUE, missing=[2000]).with_control(conventions="sms"), hessian=False)
    assert fit.parameters.status.sel(parameter="F year effect, Fish, 2000") == "estimated"
    assert flagged(fit, "f_unsupported") == [2000] and "free, as in SMS" in fit.warnings[0]


def test_a_closed_year_is_no_gap():
    true = fish.truth(np.where(np.isin(YEARS, [1991, 2000]), 0, 0.4))
    fit = flsms.fit(fish.model(true))
    assert fit.converged and not fit.warnings and not flagged(fit, "f_unsupported")
    assert fbar(fit)[2000] == fit.summary.observed_catch.sel(year=2000) == 0


def test_a_missing_catch_is_not_an_observed_0(gapped):
    assert YEARS[gapped.summary.observed_catch[0].isnull()].tolist() == [1991, 2000, 2001, 2020]


def test_a_catch_in_a_closed_year_is_a_warning():
    warnings = flsms.check(fish.model(TRUE, closed_seasons=((2000, 1),))).warnings
    assert len(warnings) == 1 and "100% of the catch of 2000 is taken where F is 0" in warnings[0]


@pytest.mark.parametrize("mature, warned", [(fish.MATURE, False), (np.ones(7), True)])
def test_unseen_recruits_are_flagged_and_warned_of_once_they_spawn(mature, warned):
    model = fish.model(TRUE, first_catch_age=2)
    older = fish.survey(TRUE.seen[2:], ages=fish.AGES[2:])
    fit = flsms.fit(model.replace(stocks=model.stocks.assign(mat=("age", mature)), indices=[older]), hessian=False)
    assert flagged(fit, "recruits_unsupported") == [2019, 2020]
    assert any("sees the recruits of 2019-2020" in warning for warning in fit.warnings) == warned


def test_a_catchability_on_its_bound_is_a_warning():
    fit = flsms.fit(fish.model(TRUE).replace(indices=[fish.survey(1e8 * TRUE.seen)]), hessian=False)
    assert any("On a bound: catchability, Fish, Trawl" in warning for warning in fit.warnings)


def test_a_stock_without_recent_surveys_is_a_warning():
    early = fish.survey(TRUE.seen[:, :20], years=YEARS[:20])
    assert "no survey after 2010" in flsms.check(fish.model(TRUE).replace(indices=[early])).warnings[0]


def test_a_part_year_is_not_a_year_of_m():
    fit = flsms.evaluate(flsms.demo().with_control(last_season=2), flsms.demo_truth())
    assert fit.summary.part_year.sum("species").to_series().loc[lambda flags: flags > 0].to_dict() == {2020: 3}
    sprat = fit.annual_m.sel(species="Sprat", age=1)
    assert sprat.sel(year=2020).isnull() and sprat.sel(year=2019) == fit.annual.m.sel(species="Sprat", age=1, year=2019)


@pytest.mark.parametrize("conventions", ["sms", "corrected"])
def test_the_verbs_give_the_summary(conventions):
    true = flsms.demo_truth()
    model = true.model.replace(stocks=true.model.stocks.assign(m_spwn=0.5, harvest_spwn=0.3))
    fit = flsms.evaluate(model.with_control(conventions=conventions), true)
    assert_allclose(flsms.ssb(fit).sel(season=1), fit.summary.ssb)
    assert_allclose(flsms.tsb(fit).sel(season=1), fit.summary.tsb)
    assert_allclose(flsms.fbar(fit).sum("season"), fit.summary.fbar)
    assert_allclose(flsms.rec(fit), fit.summary.recruits)
