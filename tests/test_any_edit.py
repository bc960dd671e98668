"""One edit of a valid model is refused, or noticed, or gives a result that is right. It never gives a silent 0."""

from functools import cache
from math import exp, log

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import flsms
from flsms.model import prepare
from flsms.model.evaluator import Evaluator
from flsms.objects.control import Control, FleetControl, PredatorControl, PredatorNoise, StockControl
from tests.properties import examples, seeded
from tests.random_models import small

YEAR = 2007
SEASON = 3
INPUTS = {
    "stocks": ("catch_n", "catch_wt", "stock_wt", "mat", "m", "m1", "m_spwn", "ration_a", "length_weight_a"),
    "predators": ("stock_n", "stock_wt", "ration_a", "ration_b", "length_weight_a"),
    "food_web": ("other_food", "overlap"),
    "stomachs": ("predator_length", "prey_weight", "share"),
    "stomach_key": ("proportion",),
}
CHOSEN = {"year": YEAR, "season": SEASON, "age": 2, "species": ["Sprat", "Seal"], "predator": "Seal", "prey": "Sprat"}


@cache
def valid():
    model = small()[0]
    labels = {"predator": ["Seal", "Cod"], "prey": ["Herring", "Sprat", "Other food"], "season": [1, 2, 3, 4]}
    web = flsms.FoodWeb(coords=labels | {"year": model.years}, other_food=2e6, overlap=1.0)
    return model.replace(stocks=model.stocks.assign(m_spwn=0.2), food_web=web)


@cache
def known_notices():
    assert not flsms.check(valid()).warnings
    return set(flsms.check(valid()).notices)


def scaled(name, slot, dim, factor):
    """The model with a slot multiplied, as a whole or at one label."""
    part = getattr(valid(), name)
    values = getattr(part, slot)
    if dim in part.data and (name == "stomachs" or dim in part.SLOTS[slot].dims):
        chosen = YEAR + 1 if (name, dim) == ("stomachs", "year") else CHOSEN[dim]
        factor = xr.where(part.data[dim].isin(chosen), factor, 1.0)
    return valid().replace(**{name: part.assign(**{slot: values * factor})})


def at(values, **labels):
    return values.sel({dim: label for dim, label in labels.items() if dim in values.dims})


def plain_m2(model, fit, prey):
    """M2 at age in one season, from the inputs as they stand and the numbers of the fit."""
    value = fit.parameters.value.to_series()
    when = {"year": YEAR, "season": SEASON}
    fish = model.stomachs.to_dataframe().query("prey != 'Other food'")
    names = ["Herring", "Sprat"]
    numbers = at(fit.at_age.stock_n, **when)
    prey_weight = at(model.stocks.stock_wt, species=names, **when).values
    biomass = np.nan_to_num(numbers.sel(species=names).values * prey_weight)
    m2 = 0.0
    for name, part in (("Seal", model.predators), ("Cod", model.stocks)):
        own = {slot: at(getattr(part, slot), species=name, **when).values for slot in part.data}
        count = own["stock_n"] if name == "Seal" else numbers.sel(species=name).values
        stomachs = fish[fish.predator == name]
        seen = (own["length_weight_a"] * stomachs.predator_length**3 / stomachs.prey_weight).groupby(stomachs.prey)
        overlap = at(model.food_web.overlap, predator=name, prey=[*names, "Other food"], **when).values * np.ones(3)
        for age in np.flatnonzero(count > 0):
            ratio = own["stock_wt"][age] / prey_weight
            edible = (ratio >= seen.min().values[:, None].clip(min=5)) & (ratio <= seen.max().values[:, None])
            distance = np.log(ratio) - value[f"preferred size ratio, {name}"]
            liking = np.exp(-(distance**2) / (2 * value[f"size ratio variance, {name}"]))
            liking *= np.array([[value[f"vulnerability, {name}, {one}"] * overlap[k]] for k, one in enumerate(names)])
            liking = np.where(edible, liking, 0.0)
            food = at(model.food_web.other_food, predator=name, **when).item() * float(overlap[2])
            ration = own["ration_a"] * exp(own["ration_b"] * log(own["stock_wt"][age]))
            m2 = m2 + count[age] * ration * liking[names.index(prey)] / (food + (liking * biomass).sum())
    return m2


def assert_right(model, fit):
    sprat = {"species": "Sprat", "year": YEAR}
    living = slice(0, 5)
    m2 = at(fit.m2, season=SEASON, **sprat).values[living]
    np.testing.assert_allclose(m2, plain_m2(model, fit, "Sprat")[living], rtol=1e-9, equal_nan=False)
    m = at(model.stocks.m1, season=SEASON, **sprat) + at(fit.m2, season=SEASON, **sprat)
    np.testing.assert_allclose(at(fit.at_age.m, season=SEASON, **sprat)[living], m[living], equal_nan=False)
    stocks = model.stocks
    spawners = fit.at_age.stock_n * np.exp(-stocks.m_spwn * fit.at_age.m) * stocks.stock_wt * stocks.mat
    ssb = at(spawners, season=1, **sprat).sel(age=slice(1, 4)).sum(skipna=False)
    assert at(fit.summary.ssb, **sprat).item() == pytest.approx(ssb.item())
    for totals in (fit.summary.ssb, fit.summary.catch, fit.summary.eaten.sel(species=["Herring", "Sprat"])):
        assert (totals > 0).all()


def test_the_valid_model_is_right():
    assert_right(valid(), flsms.evaluate(valid(), small()[1]))


@seeded(examples(30))
@given(
    st.sampled_from([(name, slot) for name, slots in INPUTS.items() for slot in slots]),
    st.sampled_from([np.nan, 0.0, 1000.0, 0.001, 0.7]),
    st.sampled_from(["year", "all", "season", "age", "species", "predator", "prey"]),
)
def test_one_input_is_blanked_or_rescaled(place, factor, dim):
    try:
        model = scaled(*place, dim, factor)
        found = flsms.check(model)
    except flsms.InputError:
        return
    if not set(found.notices) - known_notices():
        fit = flsms.evaluate(model, small()[1].reindex(prepare(model).parameters.index).fillna(1.0))
        assert_right(model, fit)


# A value of every option that a valid model does not have. Limits are set so that they bind.
OPTIONS = {
    Control: {
        **{"first_year": 2002, "last_year": 2007, "last_season": 3, "conventions": "sms", "ration": "given"},
        **dict.fromkeys(("catch_variance", "survey_variance", "recruitment_variance"), "truncated"),
        **dict.fromkeys(("min_catch_cv", "min_survey_cv", "min_recruitment_cv"), 0.7),
        **dict.fromkeys(("mean_numbers", "length_classes", "prey_numbers"), True),
        **dict.fromkeys(("prey_size_adjustment", "size_ratio_slope"), True),
        **{"size_model": "length", "stomach_likelihood": "normal", "concentration": "capped"},
        **{"confined_quantiles": (0.1, 0.9), "predator_noise": PredatorNoise(), "fixed": ("creep",)},
        **{"parameters": {"vulnerability": {}}, "quirks": {"gamma_mixed": True}},
    },
    StockControl: {
        **{"prey": False, "first_catch_age": 2, "last_selection_age": 3, "last_catch_age": 3},
        **{"selection_years": (2005,), "season_ages": (1,), "catch_variance_ages": (1,)},
        **{"seasonal_catch_variance": True, "annual_catches": True, "season_effects": ((1, 2001, 1, 0.3),)},
        **{"last_season_factor": 2.0, "closed_seasons": ((2003, 2),), "closed_ages": ((1, 3),)},
        **{"year_effect": "effort", "spline_years": (2001, 2008), "creep": "common"},
        **{"zero_catches": "share", "min_catch": 0.1, "recruitment": "ricker", "breakpoint": 1e5},
        **{"covariate_effect": 0.1, "beta_scale": 1e3, "first_spawning_year": 2003, "last_recruit_year": 2006},
        **{"skipped_spawning_years": (2004,), "mesh_l50": 80.0},
        **dict.fromkeys(("catch_weight", "survey_weight", "recruitment_weight"), 0.5),
        **dict.fromkeys(("selection_ages", "catch_correlation_ages", "scaled_catch_ages"), (1, 3)),
        **dict.fromkeys(("f_variance_ages", "process_variance_ages"), (1, 3)),
        **dict.fromkeys(("scaled_catch_years", "recruitment_years"), (2004,)),
        **dict.fromkeys(("random_recruitment", "process_error"), True),
        **{"catch_correlation": "ar1", "given_catch_variance": "relative", "f_correlation": "equal"},
    },
    FleetControl: {
        **{"last_catchability_age": 2, "last_power_age": 1, "variance_ages": (1,)},
        **{"correlation": "ar1", "correlation_ages": (1, 2), "given_variance": "absolute"},
    },
    PredatorControl: {
        **{"size_selection": "uniform", "max_prey_ratio": 0.01, "other_food_by_size": True, "pool_lengths": False},
        **{"min_share": 0.02, "max_origin": 0, "precision": "equal", "sample_scale": 0.5, "max_sample_size": 20.0},
        **{"max_concentration": 20.0, "stomach_weight": 0.5, "numbers_weight": 1.0, "ration_multiplier": 2.0},
        **{"ration_multiplier_bounds": (0.5, 2.0), "noise": "common", "noise_first_age": 2, "noise_weight": 0.5},
        **{"noise_observations": ((0.9, 1.1),), "drifting": ("Sprat",), "other_food_covariate": True},
        **{f"{what}_{part}": 0.2 for what in ("numbers", "ration") for part in ("cv", "year_correlation")},
        **dict.fromkeys(("numbers_age_correlation", "ration_age_correlation"), 0.5),
    },
}
OWNERS = {
    StockControl: ("stocks", "Sprat"),
    FleetControl: ("fleets", "Sprat winter"),
    PredatorControl: ("predators", "Seal"),
}


def test_every_option_is_tried():
    for kind, values in OPTIONS.items():
        assert set(values) == set(kind.model_fields) - {"stocks", "fleets", "predators"}


def outcome(model):
    """The notices; and the objective, the summary, the free parameters with their bounds, and the uncertain ones."""
    problem = prepare(model)
    table = problem.parameters
    theta = problem.theta.copy()
    theta[table.place] = small()[1].reindex(table.index).mask(table.fixed).fillna(table.value)
    free = table.loc[~table.fixed, ["lower", "upper"]].to_dict()
    evaluator = Evaluator(problem.tables)
    objective = evaluator(theta)[0]
    return set(problem.notes.notices), (
        objective,
        evaluator.summary(problem.summary).tolist(),
        free,
        len(problem.uncertain),
    )


@pytest.fixture(scope="module")
def unchanged():
    return outcome(valid())


@pytest.mark.parametrize(("kind", "option"), [(kind, option) for kind, values in OPTIONS.items() for option in values])
def test_one_option_is_changed(kind, option, unchanged):
    change = {option: OPTIONS[kind][option]}
    if kind in OWNERS:
        part, name = OWNERS[kind]
        change = {part: {name: change}}
    try:
        notices, result = outcome(valid().with_control(**change))
    except flsms.InputError:
        return
    assert result != unchanged[1] or any(option in notice for notice in notices - unchanged[0])
