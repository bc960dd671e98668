"""The marginal likelihood, against a plain Laplace approximation and against models without random effects."""

import math
from functools import cache

import numpy as np
import pytest
import xarray as xr
from scipy.stats import chi2

import flsms
from flsms.estimate.laplace import Laplace
from flsms.model import prepare
from flsms.model.evaluator import Evaluator
from tests.drifting_system import PREY, simulated, with_drift
from tests.gradients import RANDOM_BLOCKS
from tests.random_models import near_truth, small
from tests.reference_data import shared

LOG_2PI = math.log(2 * math.pi)
# Stocks with and without process error in one model, and recruits that follow the SSB of their own year.
MIXED = {
    "stocks": {
        "Cod": {"random_recruitment": True, "recruitment": "beverton_holt"},
        "Herring": {"year_effect": "random_walk", "selection_ages": (1, 3), "f_variance_ages": (1, 3)},
        "Sprat": {"process_error": True, "recruitment": "random_walk"},
    },
    "predators": {"Cod": {"drifting": ("Sprat",)}},
    "last_year": 2004,
}


def normal(residuals, covariance):
    residuals = np.atleast_2d(residuals)
    squares = (residuals @ np.linalg.inv(covariance) * residuals).sum()
    return (squares + residuals.size * LOG_2PI + len(residuals) * np.linalg.slogdet(covariance)[1]) / 2


@cache
def mixed():
    return near_truth(small()[0].with_control(**MIXED))


def joint(problem, evaluator, theta, places):
    """The observations' terms from the engine, with their constants, and the process terms written out."""
    value = evaluator(theta)[0] + LOG_2PI / 2 * (problem.tables.observed.catches.size)
    value += LOG_2PI / 2 * (problem.tables.observed.surveys.size + 2 * 3)  # and the recruits of cod and sprat
    sd = np.sqrt(theta[places["F step variance"]])
    rho = theta[places["F step correlation"]].item()
    steps = np.diff(theta[places["log F,"]].reshape(2, -1)).T
    value += normal(steps, np.outer(sd, sd) * [[1, rho], [rho, 1]])
    drift = np.diff(theta[places["log drift"]], prepend=0)
    value += normal(drift[:, None], theta[places["drift variance"]][None])
    state = evaluator.work.state
    left = problem.grid.seasonal(state.n * np.exp(-state.z))[:-1, -1, problem.grid.of(2)]
    expected = np.c_[left[:, :3], left[:, 3:].sum(1)]
    errors = theta[places["log numbers"]].reshape(4, -1).T[1:] - np.log(expected)
    return value + normal(errors.reshape(-1, 1), theta[places["process variance"]][None])


def test_the_marginal_is_that_of_a_dense_laplace_approximation():
    fit = mixed()
    problem = prepare(fit.model)
    table = problem.parameters
    titles = ("F step variance", "F step correlation", "log F,", "log drift", "drift variance", "log numbers")
    places = {
        title: table.place[table.index.str.startswith(title)].to_numpy() for title in (*titles, "process variance")
    }
    evaluator = Evaluator(problem.tables)
    theta = problem.theta_of(fit)
    steps = 1e-3 * np.eye(theta.size)[table.place[table.random]]

    def at(step):
        return joint(problem, evaluator, theta + step, places)

    centre = at(0.0)
    ahead, behind = (np.array([at(sign * step) for step in steps]) for sign in (1, -1))
    alone = ahead + behind - 2 * centre
    hessian = np.diag(alone)
    for i, j in zip(*np.tril_indices(len(steps), -1), strict=True):
        together = at(steps[i] + steps[j]) + at(-steps[i] - steps[j]) - 2 * centre
        hessian[i, j] = hessian[j, i] = (together - alone[i] - alone[j]) / 2
    hessian /= 1e-6
    assert np.abs(np.linalg.solve(hessian, (ahead - behind) / 2e-3)).max() < 1e-5
    expected = centre + np.linalg.slogdet(hessian)[1] / 2 - len(steps) * LOG_2PI / 2
    assert fit.objective == pytest.approx(expected, abs=1e-4)


def older_recruits():
    """Recruits at age 2, so that their SSB has to be carried through two years."""
    model = small()[0]
    stock = model.stocks.sel(species="Herring", age=[2, 3, 4, 5]).assign(min_age=2, rec_season=1)
    surveys = [
        index.sel(age=index.age[index.age >= 2]) for index in model.indices.values() if index.species == "Herring"
    ]
    options = {"process_error": True, "recruitment": "hockey", "year_effect": "random_walk", "f_correlation": "equal"}
    control = flsms.Control(stocks={"Herring": options | {"catch_correlation": "ar1"}})
    return flsms.fit(flsms.Assessment(stock, surveys, control=control), hessian=False, max_evaluations=505)


@pytest.mark.parametrize("make", [mixed, older_recruits])
def test_the_gradient_is_that_of_the_marginal(make):
    fit = make()
    problem = prepare(fit.model)
    laplace = Laplace(problem.state_space)
    table = problem.parameters[~problem.parameters.fixed]
    theta = problem.theta_of(fit)
    theta[table.place] += 0.01 * table.log * theta[table.place] + 1e-3 * table.block.str.endswith("variance")
    solution = laplace.solve(theta)
    random = np.random.default_rng(0)
    for block, rows in table.groupby("block"):
        step = np.zeros(theta.size)
        step[rows.place] = 2e-5 * np.where(rows.log, theta[rows.place], 1) * random.uniform(0.5, 1, len(rows))
        step *= np.sign(solution.gradient[: theta.size])
        ahead, behind = (laplace.solve(theta + sign * step, solution).value for sign in (1, -1))
        found = solution.gradient[: theta.size] @ step
        assert found == pytest.approx((ahead - behind) / 2, rel=1e-4, abs=5e-9), block
    assert make is not mixed or set(problem.parameters.block) >= RANDOM_BLOCKS


@cache
def drifting():
    truth, model = simulated(3, years=12, drift_sd=0.3, cv=0.0)
    return truth, flsms.fit(model), flsms.fit(with_drift(model, cv=0.0), threads=2)


def test_drift_acts_as_a_yearly_overlap_would():
    _, classic, fit = drifting()
    values = fit.parameters.value.to_series()
    drift = np.c_[np.zeros(2), values.filter(like="log drift").to_numpy().reshape(2, -1)]
    overlap = xr.DataArray(np.exp(drift), coords={"prey": list(PREY), "year": fit.summary.year})
    given = flsms.evaluate(classic.model.replace(food_web=classic.model.food_web.assign(yearly_overlap=overlap)), fit)
    np.testing.assert_allclose(fit.m2, given.m2, rtol=1e-12)
    np.testing.assert_allclose(fit.diet.fitted, given.diet.fitted, rtol=1e-12)


def test_drift_is_found_where_there_is_some():
    truth, classic, fit = drifting()
    misses = [float(np.abs(np.log(found.annual.m2 / truth.annual.m2)).sel(age=1).mean()) for found in (classic, fit)]
    assert fit.converged and misses[1] < misses[0] / 1.5
    assert (fit.parameters.se.values[fit.parameters.status.values == "random"] > 0).all()


def test_without_variance_the_classic_fit_comes_back():
    _, classic, fit = drifting()
    still = flsms.fit(fit.model.with_control(parameters={"drift variance": {"start": 0.0, "fixed": True}}))
    counts = flsms.check(classic.model).observations
    assert still.objective == pytest.approx(classic.objective + LOG_2PI / 2 * (counts["catch"] + counts["survey"]))
    np.testing.assert_allclose(still.annual.m2, classic.annual.m2, rtol=1e-5)
    np.testing.assert_allclose(still.annual.m2_se, classic.annual.m2_se, rtol=1e-3)
    np.testing.assert_allclose(still.summary.ssb_se, classic.summary.ssb_se, rtol=1e-3)


def test_results_do_not_depend_on_the_threads():
    fit = drifting()[2]
    assert flsms.fit(fit.model, threads=1) == fit


def test_evaluate_finds_the_random_effects_again():
    fit = drifting()[2]
    again = flsms.evaluate(fit.model, fit.parameters.value[fit.parameters.status != "random"])
    assert again.converged and again.objective == pytest.approx(fit.objective, abs=1e-7)
    np.testing.assert_allclose(again.parameters.value, fit.parameters.value, atol=1e-7)


def test_a_walk_bridges_years_without_catches_with_wider_intervals():
    model = flsms.demo()
    catch = model.stocks.catch_n
    cod = model.stocks.assign(catch_n=catch.where((catch.year < 2005) | (catch.year > 2007))).sel(species="Cod")
    surveys = [index for index in model.indices.values() if index.species == "Cod"]
    control = flsms.Control(stocks={"Cod": {"year_effect": "random_walk", "process_error": True}})
    summary = flsms.fit(flsms.Assessment(cod, surveys, control=control)).summary.sel(species="Cod")
    true = flsms.demo_truth().summary.fbar.sel(species="Cod")
    spread = summary.fbar_se / summary.fbar
    misses = np.log(summary.fbar / true) / spread
    assert (misses.sel(year=[2005, 2006, 2007]) ** 2).sum() < chi2.ppf(0.99, 3)
    assert spread.sel(year=2006) > 1.5 * spread.sel(year=2000)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"stocks": {"Cod": {"process_error": True, "recruitment": "smooth_hockey"}}}, "Cod: .*smooth_hockey"),
        ({"stocks": {"Cod": {"process_variance_ages": (1, 3)}}}, "needs process_error"),
        ({"stocks": {"Cod": {"process_error": True, "survey_weight": 2}}}, "survey_weight above 1"),
        ({"stocks": {"Cod": {"random_recruitment": True}}, "fixed": ("log_rec",)}, "log_rec, which is a random"),
        ({"stocks": {"Cod": {"process_error": True}}, "parameters": {"log numbers": {"upper": 9}}}, "no settings"),
        ({"predators": {"Cod": {"drifting": ("Cod",)}}}, "drifting names Cod, which its stomachs do not hold"),
        ({"predators": {"Cod": {"drifting": ("Spratt",)}}}, "'Spratt' is not one of"),
        ({"predators": {"Cod": {"other_food_covariate": True}}}, "other_food_covariate is missing for Cod"),
        ({"predators": {"Cod": {"numbers_cv": 0.2}}}, "numbers_cv is for other predators"),
    ],
)
def test_what_cannot_work_is_refused(options, words):
    with pytest.raises(flsms.InputError, match=words):
        flsms.check(small()[0].with_control(**options))


def test_a_breakdown_of_the_approximation_is_named():
    model = flsms.read_sms(shared("data", "sandeel", "area-1r-2019"))
    walks = model.with_control(stocks={"Area-1r": {"year_effect": "random_walk", "process_error": True}})
    fit = flsms.fit(walks)
    assert not fit.converged and fit.covariance is None
    assert "may have broken down" in fit.problems[-1] and "Area-1r, age" in fit.problems[-1]
    assert flsms.fit(walks.with_control(stocks={"Area-1r": {"selection_ages": (0, 1)}})).converged


@pytest.mark.filterwarnings("ignore::flsms.ResultWarning")
def test_a_survey_whose_variance_vanishes_ends_on_its_bound():
    """Its states are vague and its data exact, where plain second differences give a wrong gradient."""
    fit = flsms.fit(flsms.read_lowestoft(shared("oracle", "state-space", "neamac")).window(1986, 2010))
    of_eggs = fit.parameters.to_dataframe().filter(like="survey variance, neamac, SSB", axis=0)
    assert fit.converged and of_eggs.status.item() == "lower bound"
