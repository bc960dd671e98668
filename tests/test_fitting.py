"""Estimation on simulated data: its results, its settings, and how it fails."""

import numpy as np
import pytest
import xarray as xr

import flsms
from flsms.estimate.threads import share_out
from flsms.objects.notices import ResultWarning
from tests.random_models import small


@pytest.fixture(scope="module")
def fit():
    return flsms.fit(small()[0])


def status(fit, label):
    return fit.parameters.status.sel(parameter=label).item()


def test_the_intervals_of_the_demo_hold_the_truth_in_most_years(demo_fit):
    assert demo_fit.converged
    truth = flsms.demo_truth()
    assert demo_fit.objective < truth.objective
    for table, true in ((demo_fit.summary, truth.summary.ssb), (demo_fit.annual, truth.annual.m2)):
        inside = (table[f"{true.name}_lower"] <= true) & (true <= table[f"{true.name}_upper"])
        assert inside.where(true > 0).mean() > 0.75
        assert (table[f"{true.name}_se"] / true).median() < 0.15


def test_one_thread_and_two_give_identical_results():
    one, two = (flsms.fit(small()[0], threads=threads) for threads in (1, 2))
    assert one.covariance is not None
    assert one == two


def test_saving_and_loading_gives_an_equal_fit_and_the_same_objective(demo_fit, tmp_path):
    demo_fit.to_netcdf(tmp_path / "fit.nc")
    loaded = flsms.load(tmp_path / "fit.nc")
    assert loaded == demo_fit
    assert flsms.evaluate(loaded.model, loaded).objective == demo_fit.objective


def test_a_start_at_the_optimum_stays_there_with_the_same_errors(fit):
    again = flsms.fit(fit.model, start=fit, max_evaluations=5)
    assert again.converged
    xr.testing.assert_allclose(again.parameters[["value", "se"]], fit.parameters[["value", "se"]], rtol=1e-4)


def test_without_the_hessian_there_are_no_errors(fit):
    quick = flsms.fit(fit.model, hessian=False)
    assert quick.converged
    assert quick.covariance is None
    assert quick.summary.ssb_se.isnull().all()
    assert quick.objective == pytest.approx(fit.objective, abs=1e-7)


def test_the_two_mean_fs(fit):
    xr.testing.assert_allclose(fit.summary.fbar, flsms.fbar(fit).sum("season"))
    xr.testing.assert_allclose(fit.summary.ssb, flsms.ssb(fit).sel(season=1, drop=True))
    xr.testing.assert_allclose(fit.summary.recruits, flsms.rec(fit))
    cod = fit.at_age.sel(species="Cod", age=slice(2, 5))
    by_deaths = cod.z.sum("season") * cod.catch_n.sum("season") / (cod.mean_n * cod.z).sum("season")
    np.testing.assert_allclose(fit.summary.mean_f.sel(species="Cod"), by_deaths.mean("age"))
    xr.testing.assert_allclose(
        fit.annual_m.sel(species="Sprat", age=1), 0.2 + fit.annual.m2.sel(species="Sprat", age=1)
    )


def test_parameters_are_fixed_bounded_and_started_by_label(fit):
    settings = {
        "vulnerability, Cod, Sprat": {"start": 3.0, "fixed": True},
        "recruitment variance": {"lower": 0.5},
        "F year effect, *, 2004": {"upper": 0.9},
    }
    with pytest.warns(ResultWarning, match="On a bound: F year effect, Cod, 2004"):
        held = flsms.fit(fit.model.with_control(parameters=settings), start=fit)
    assert held.converged
    assert held.n_parameters == fit.n_parameters - 1
    for label, value, expected in (
        ("vulnerability, Cod, Sprat", 3.0, "fixed"),
        ("recruitment variance, Herring", 0.5, "lower bound"),
        ("F year effect, Cod, 2004", 0.9, "upper bound"),
    ):
        assert (held.parameters.value.sel(parameter=label).item(), status(held, label)) == (value, expected)
        assert label not in held.covariance.parameter


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"vulnerability, Cod, Spratt": {"fixed": True}}, "nearest is 'vulnerability, Cod, Sprat'"),
        ({"vulnerability, Cod": {"start": 5.0, "upper": 2.0}}, "Cod, Herring does not start within its bounds"),
        ({"catch variance, Cod": {"lower": -1.0}}, "model is undefined"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(flsms.InputError, match=message):
        flsms.check(small()[0].with_control(parameters=settings))


def test_an_iteration_limit_marks_the_fit_and_names_parameters():
    stopped = flsms.fit(small()[0], max_evaluations=5)
    assert not stopped.converged
    assert stopped.covariance is None
    assert "limit of 5 evaluations" in stopped.problems[0]
    assert any(label in stopped.problems[1] for label in stopped.parameters.parameter.values)
    assert "NOT CONVERGED" in repr(stopped)


def test_catchability_confounded_with_abundance_is_named():
    # Without its catches or its recruitment in the likelihood, only catchability x numbers is known of a stock.
    model = small()[0].with_control(stocks={"Sprat": {"catch_weight": 0.0, "recruitment_weight": 0.0}})
    model = model.with_control(
        parameters={
            f"{title}, Sprat": {"fixed": True} for title in ("F year effect", "F season effect", "log F age effect")
        }
    )
    confounded = flsms.fit(model, mode="single")
    assert not confounded.converged
    assert confounded.covariance is None
    assert "catchability, Sprat, Sprat winter, age" in confounded.problems[0]
    assert "log recruitment, Sprat" in confounded.problems[0]


def test_a_closed_season_an_unsampled_year_and_an_unfished_age():
    stocks = small()[0].stocks
    catch = stocks.catch_n.where((stocks.year != 2003) | (stocks.season != 2), 0).where(stocks.year != 2005)
    model = (
        small()[0]
        .replace(stocks=stocks.assign(catch_n=catch))
        .with_control(stocks={name: {"closed_seasons": None} for name in stocks.names})
    )
    with pytest.warns(ResultWarning, match="has no catch to fit in 2005"):
        fit = flsms.fit(model)
    assert fit.converged, fit.problems
    harvest = fit.harvest.sel(species="Cod")
    assert (harvest.sel(year=2003, season=2).dropna("age") == 0).all()
    assert (harvest.sel(age=0, season=[3, 4]) == 0).all()
    assert (harvest.sel(year=2005, age=slice(1, 5)) > 0).all()
    observed = ["observed_catch", "observed_landings"]
    assert np.isfinite(fit.summary.drop_vars(observed).to_array()).all()
    assert (fit.summary[observed].to_array().isnull() == (fit.summary.year == 2005)).all()


def test_a_zero_a_minus_one_and_a_nan_in_a_survey():
    model = small()[0]
    index = model.indices["Cod winter"].index.copy()
    index.loc[2, 2002:2004] = [0, -1, np.nan]
    model = model.replace(indices={**model.indices, "Cod winter": model.indices["Cod winter"].assign(index=index)})
    observed = flsms.evaluate(model, small()[1]).surveys.observed.sel(
        fleet="Cod winter", age=2, year=[2002, 2003, 2004]
    )
    np.testing.assert_allclose(observed, [index.sel(age=2, year=[2001, 2005, 2006, 2007, 2008]).min(), np.nan, np.nan])
    notices = flsms.check(model).notices
    assert "survey Cod winter: zeros replaced by its smallest catch: age 2 in 2002" in notices
    assert "survey Cod winter: missing: age 2 in 2003-2004" in notices


def test_a_gap_in_the_biology_is_named():
    model = small()[0]
    short = xr.full_like(model.stocks.year[:-1], 0.05, float)
    with pytest.raises(flsms.InputError, match="m1 is missing at Herring, age 1, year 2008, season 1"):
        flsms.fit(model.replace(stocks=model.stocks.assign(m1=short)))


def test_evaluate_wants_every_free_parameter():
    model, truth = small()
    with pytest.raises(flsms.InputError, match="no value is given for F year effect, Sprat, 2004"):
        flsms.evaluate(model, truth.drop("F year effect, Sprat, 2004"))


def test_an_error_in_one_thread_stops_the_others():
    done = []

    def task(worker, item):
        done.append(item)
        if item == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        share_out(task, range(10**6), 2)
    assert len(done) < 10**6


def test_progress_is_shown_on_request(capsys, monkeypatch):
    monkeypatch.setattr("flsms.estimate.monitor._DELAY", 0)
    flsms.fit(small()[0], mode="single", hessian=False, progress=True)
    assert "evaluations" in capsys.readouterr().err
