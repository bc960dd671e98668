"""The objective and its gradient, on simulated systems."""

import tempfile
from itertools import count
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import example, given
from hypothesis import strategies as st

import flsms
from flsms.model import prepare
from flsms.model.evaluator import Evaluator
from flsms.model.predation.size_range import quantile_line
from flsms.objects.components import BLOCKS
from tests import plain_model, random_models
from tests.gradients import RANDOM_BLOCKS, assert_gradient
from tests.properties import examples, seeded
from tests.random_models import models, near_truth, small


@pytest.fixture(scope="module")
def truth():
    return flsms.evaluate(*small())


def test_against_the_plain_equations(truth):
    expected, m2 = plain_model.objective(truth.model, small()[1].to_dict())
    assert truth.objective == pytest.approx(expected, rel=1e-12)
    assert truth.m2.to_series().dropna().to_dict() == pytest.approx(m2, rel=1e-12)


def test_every_element_of_the_gradient():
    problem = prepare(small()[0])
    evaluator, theta = Evaluator(problem.tables), problem.theta.copy()
    theta[problem.parameters.place] = small()[1]
    gradient = evaluator(theta)[1]
    for label, place in problem.parameters.place.items():
        step = 1e-6 * theta[place] * (np.arange(theta.size) == place)
        difference = (evaluator(theta + step)[0] - evaluator(theta - step)[0]) / 2
        assert gradient @ step == pytest.approx(difference, rel=1e-5, abs=1e-11), label


def assert_deaths_balance(fit):
    state = fit.at_age
    survivors = state.stock_n - state.catch_n - state.mean_n * state.m
    within_year = state.stock_n.shift(season=-1)
    both = survivors.notnull() & within_year.notnull()
    xr.testing.assert_allclose(survivors.where(both), within_year.where(both), rtol=1e-10)
    left, arrived = survivors.sel(season=4, drop=True).sum("age"), state.stock_n.sel(season=1, drop=True).sum("age")
    np.testing.assert_allclose(left[:, :-1], arrived[:, 1:], rtol=1e-10)
    xr.testing.assert_allclose(fit.partial_m2.sum("predator", min_count=1), fit.m2)


def with_estimated_mesh():
    """Few random models have both an estimated mesh selection and the length classes on which it acts."""
    model = random_models.with_length_classes(small()[0])
    return model.with_control(stocks={"Herring": {"mesh_l50": "estimated"}})


def with_errors_beyond_sms():
    model = small()[0]
    years = model.stocks.year
    return model.replace(
        stocks=model.stocks.assign(catch_var=1.0 + years % 2),
        food_web=model.food_web.assign(other_food_covariate=np.sin(years)),
    ).with_control(
        stocks={
            "Cod": {"catch_correlation": "unstructured", "given_catch_variance": "relative"},
            "Sprat": {"catch_correlation": "ar1", "scaled_catch_years": (2003, 2004), "scaled_catch_ages": (2, 4)},
        },
        fleets={"Sprat winter": {"correlation": "ar1"}, "Herring winter": {"correlation": "unstructured"}},
        predators={"Seal": {"other_food_covariate": True}},
    )


def has_other_blocks(model, blocks):
    return blocks != set(BLOCKS) - RANDOM_BLOCKS and not set(prepare(model).parameters.block) <= blocks


def test_gradient_deaths_and_netcdf_across_the_options():
    """Beyond its number of examples, it takes only the models that have a block which has not yet moved."""
    moved = set()
    drawn = count()

    @seeded(40)
    @given(models(st.sampled_from(["corrected", "sms"])))
    @example(with_estimated_mesh())
    @example(with_errors_beyond_sms())
    def one_model(model):
        if next(drawn) > examples(40) and not has_other_blocks(model, moved):
            return
        fit = near_truth(model)
        moved.update(assert_gradient(fit))
        assert_deaths_balance(fit)
        with tempfile.TemporaryDirectory() as folder:
            model.to_netcdf(Path(folder, "model.nc"))
            loaded = flsms.load(Path(folder, "model.nc"))
        assert loaded == model
        assert near_truth(loaded).objective == fit.objective

    one_model()
    assert moved == set(BLOCKS) - RANDOM_BLOCKS


@pytest.mark.filterwarnings("ignore:the original program stops", "ignore:.*SMS has no use for these")
@seeded(examples(15))
@given(models(st.just("sms"), beyond_sms=False))
def test_a_folder_keeps_the_objective(model):
    fit = near_truth(model)
    with tempfile.TemporaryDirectory() as folder:
        flsms.write_sms(model, folder)
        again = flsms.evaluate(flsms.read_sms(folder), fit)
    assert again.objective == pytest.approx(fit.objective, rel=1e-12)


def test_prey_and_other_food_add_up_to_consumption(truth):
    """With M2 from mean numbers, what the prey lose is what the predators eat."""
    fit = flsms.evaluate(truth.model.with_control(mean_numbers=True), truth)
    seal, cod = fit.model.predators.data.squeeze("species"), fit.model.stocks.data.sel(species="Cod")
    expected = {
        "Seal": (seal.stock_n * 0.9 * seal.stock_wt**0.8).sum(["age", "season"]),
        "Cod": (fit.at_age.mean_n.sel(species="Cod") * 0.9 * cod.stock_wt**0.8).sum(["age", "season"]),
    }
    for name, tonnes in expected.items():
        np.testing.assert_allclose(fit.who_eats_whom.sel(predator=name).sum("prey"), tonnes, rtol=1e-11)


def test_yearly_other_food_and_overlap_by_prey_age(truth):
    model, year = truth.model, truth.model.stocks.year
    changed = model.food_web.assign(other_food=xr.where(year == 2008, 1e6, 2e6))
    halved = flsms.evaluate(model.replace(food_web=changed), truth)
    assert halved.m2.sel(year=slice(None, 2007)).equals(truth.m2.sel(year=slice(None, 2007)))
    # Halving other food is the same as doubling every prey's overlap.
    doubled = xr.where(year == 2008, 2.0, 1.0).expand_dims(prey=["Herring", "Sprat"])
    same = flsms.evaluate(model.replace(food_web=model.food_web.assign(yearly_overlap=doubled)), truth)
    xr.testing.assert_allclose(same.m2, halved.m2, rtol=1e-12)
    assert same.objective == pytest.approx(halved.objective, rel=1e-12)
    assert abs(same.objective - truth.objective) > 1

    hidden = xr.where(model.stocks.age == 2, 0.0, 1.0).expand_dims(prey=["Sprat"])
    m2 = flsms.evaluate(model.replace(food_web=model.food_web.assign(yearly_overlap=hidden)), truth).annual.m2
    assert (m2.sel(species="Sprat", age=2) == 0).all()
    assert (m2.sel(species="Herring", age=2) > truth.annual.m2.sel(species="Herring", age=2)).all()


def test_two_like_areas_with_other_predators_equal_one(truth):
    model = random_models.with_areas(truth.model)
    table = truth.model.stomachs.to_dataframe()
    both = flsms.Stomachs.from_dataframe(
        table.merge(model.stocks.area.to_series().reset_index(drop=True), how="cross", suffixes=("_", "")).drop(
            columns="area_"
        )
    )
    model = model.replace(
        stocks=model.stocks.assign(distribution=1.0),
        predators=model.predators.assign(distribution=0.5),
        food_web=flsms.FoodWeb(other_food=1e6),
        stomachs=both,
    )
    values = small()[1].to_dict()
    for label in [label for label in values if label.startswith("vulnerability")]:
        values |= dict.fromkeys([f"{label}, North", f"{label}, South"], values.pop(label))
    fit = flsms.evaluate(model, values)
    xr.testing.assert_allclose(fit.m2, truth.m2, rtol=1e-10)
    xr.testing.assert_allclose(fit.components.sel(component="stomach"), 2 * truth.components.sel(component="stomach"))


def test_effort_for_one_stock_leaves_the_others(truth):
    effort = truth.model.stocks.year - 2000.0
    model = truth.model.replace(stocks=truth.model.stocks.assign(effort=effort))
    harvest = flsms.evaluate(model.with_control(stocks={"Cod": {"year_effect": "effort"}}), truth).harvest
    assert harvest.drop_sel(species="Cod").equals(truth.harvest.drop_sel(species="Cod"))
    cod = harvest.sel(species="Cod", age=3, season=4)
    np.testing.assert_allclose(cod, effort / 4.5 * truth.harvest.sel(species="Cod", age=3, season=4, year=2001))


def test_quantile_regression_passes_through_the_right_points():
    x = np.repeat([0.0, 1.0, 2.0], 5)
    y = 1 + 2 * x + np.tile([-2, -1, 0, 1, 2], 3) * (1 + x)
    assert quantile_line(x, y, 0.5) == pytest.approx((1, 2))
    assert quantile_line(x, y, 0.1) == pytest.approx((-1, 0))
    assert quantile_line(x, y, 0.7) == pytest.approx((2, 3))


def test_a_confined_size_range_is_estimated_where_none_is_given(truth):
    model = truth.model.with_control(predators={"Cod": {"size_selection": "confined"}}, confined_quantiles=(0.2, 0.8))
    entries = model.stomachs.sel(predator="Cod", prey=["Other food", "Herring"]).to_dataframe().dropna()
    size = np.log(8e-9 * entries.predator_length**3)
    ratio = size - np.log(entries.prey_weight)
    low, low_slope, high, high_slope = prepare(model).multi.web.lines[:, 1, 1]
    assert (ratio < low + low_slope * size - 1e-9).mean() <= 0.2 <= (ratio < low + low_slope * size + 1e-9).mean()
    assert (ratio < high + high_slope * size - 1e-9).mean() <= 0.8 <= (ratio < high + high_slope * size + 1e-9).mean()
    assert any("size range of Herring eaten by Cod is estimated" in notice for notice in flsms.check(model).notices)
