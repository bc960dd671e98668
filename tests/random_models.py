"""Small simulated models, with options drawn at random."""

from functools import cache

import numpy as np
import xarray as xr
from hypothesis import strategies as st

import flsms
from flsms.example.simulate import simulate_system
from flsms.example.system import Fish
from flsms.model import parameter_table

SYSTEM = (
    Fish("Seal", 3, 1500, 0.6, 3e3, 0.0, eats=("Herring", "Sprat"), assessed=False),
    Fish("Cod", 5, 1100, 0.16, 2.5e5, 0.6, eats=("Herring", "Sprat")),
    Fish("Herring", 5, 210, 0.5, 2e7, 0.3),
    Fish("Sprat", 4, 130, 0.8, 8e7, 0.3),
)
YEARS = np.arange(2001, 2009)


@cache
def small():
    """The model and its true parameters."""
    return simulate_system(SYSTEM, YEARS, seed=2)


def near_truth(model, mode=None):
    """The model at the true parameters, and at their start values for those that its options add."""
    table = parameter_table(model, mode)
    start = table.value.to_series()
    true = small()[1].reindex(start.index)
    own = start.index.str.match("preferred size|size ratio variance|recruitment alpha|stomach precision|ration")
    return flsms.evaluate(model, true.mask(own | (table.status.values == "fixed")).fillna(start), mode=mode)


def _noise(seed, **coords):
    shape = [len(labels) for labels in coords.values()]
    return xr.DataArray(np.random.default_rng(seed).uniform(0.5, 1.0, shape), coords=coords)


def with_areas(model):
    areas = ["North", "South"]
    table = model.stomachs.to_dataframe()
    return model.replace(
        stocks=flsms.FLStock(
            model.stocks.data.assign_coords(area=areas[:1]), distribution=_noise(1, age=model.stocks.age, area=areas)
        ),
        predators=flsms.Predators(
            model.predators.data.assign_coords(area=areas[:1]),
            distribution=xr.DataArray([0.3, 0.7], coords={"area": areas}),
        ),
        stomachs=flsms.Stomachs.from_dataframe(table.assign(area=np.where(table.season % 2, *areas))),
    )


def with_length_classes(model):
    length = xr.concat([model.predators.length, model.stocks.length], "species", join="outer")
    spread = xr.DataArray([0.8, 1.0, 1.3], coords={"length_class": [1, 2, 3]})
    key = flsms.LengthKey(proportion=spread.copy(data=[0.3, 0.5, 0.2]).where(length > 0), length=length * spread)
    return model.replace(length_key=key).with_control(length_classes=True)


def _with_inputs(model):
    """All the inputs that some option needs."""
    names, sample = list(model.stocks.names), model.stomachs
    web = {"predator": ["Seal", "Cod"], "prey": ["Other food", "Herring", "Sprat"]}
    group = xr.DataArray([0, 1, 2, 0], coords={"season": [1, 2, 3, 4]}) * (_noise(6, **web) > 0.7)
    return model.replace(
        stocks=model.stocks.assign(
            effort=_noise(2, species=names, year=YEARS, season=[1, 2, 3, 4]),
            rec_covariate=_noise(3, year=YEARS),
            ration=0.9 * model.stocks.stock_wt**0.7,
            exposed=_noise(4, species=names),
        ),
        predators=model.predators.assign(ration=5.0),
        stomachs=sample.assign(prey_number=np.ceil(300 * sample.share), concentration=10.0 + sample.season),
        food_web=model.food_web.assign(
            overlap=_noise(5, **web, season=[1, 2, 3, 4]).where(group == 0, 1.0), overlap_group=group
        ),
    )


def with_changing_food(model):
    """Beyond the original: other food by year, and overlap by year and prey age."""
    overlap = _noise(7, prey=["Herring", "Sprat"], age=model.stocks.age, year=YEARS)
    return model.replace(food_web=model.food_web.assign(other_food=2e6 * _noise(8, year=YEARS), yearly_overlap=overlap))


def _either(*choices):
    return st.sampled_from(choices)


_VARIANCE = _either("estimated", "truncated", "penalised")
_FISHING = _either(
    {},
    {"selection_years": (2005,), "seasonal_catch_variance": True},
    {"annual_catches": True},
    {"year_effect": "spline", "spline_years": (2001, 2004, 2008)},
    {"year_effect": "effort"},
    {"year_effect": "effort", "creep": "by_age"},
    {"zero_catches": "floor", "min_catch": 0.2, "closed_seasons": ((2003, 2),)},
)
_RECRUITMENT = _either("geomean", "ricker", "beverton_holt", "hockey", "smooth_hockey", "ricker_covariate")
_PREDATOR = st.fixed_dictionaries(
    {
        "size_selection": _either("uniform", "confined", "lognormal", "gamma", "beta", "log_beta"),
        "other_food_by_size": st.booleans(),
        "pool_lengths": st.booleans(),
        "precision": _either("estimated", "sample_size", "equal"),
        "ration_multiplier_bounds": _either(None, (0.5, 2.0)),
    }
)
_CONTROL = st.fixed_dictionaries(
    {
        "catch_variance": _VARIANCE,
        "survey_variance": _VARIANCE,
        "recruitment_variance": _VARIANCE,
        "last_season": _either(None, 2, 3),
        "first_year": _either(None, 2002),
        "mean_numbers": st.booleans(),
        "ration": _either("given", "from_weight", "from_length"),
        "prey_numbers": st.booleans(),
        "prey_size_adjustment": st.booleans(),
        "size_ratio_slope": st.booleans(),
    }
)
_STOMACHS = _either(
    {},
    {"concentration": "given"},
    {"concentration": "capped"},
    {"stomach_likelihood": "lognormal"},
    {"stomach_likelihood": "normal"},
)


@st.composite
def models(draw, conventions, beyond_sms=True):
    """With `beyond_sms` off, only what an SMS folder can hold."""
    model, changes = _with_inputs(small()[0]), draw(_CONTROL) | draw(_STOMACHS)
    if draw(st.booleans()):
        model = with_areas(model)
    if beyond_sms and draw(st.booleans()):
        model = with_changing_food(model)
    if draw(st.booleans()):
        model = model.replace(stocks=model.stocks.assign(m_spwn=0.3, harvest_spwn=0.2))
    if draw(st.booleans()):
        model = with_length_classes(model)
    else:
        changes["size_model"] = draw(_either("length", "weight", "prey_weight_from_length", "weight_from_length"))
    stocks = {name: draw(_FISHING) | {"recruitment": draw(_RECRUITMENT)} for name in model.stocks.names}
    if not beyond_sms and any("creep" in options for options in stocks.values()):
        changes["fixed"] = ("creep",)
    stocks["Herring"]["mesh_l50"] = draw(_either(None, 80.0, "estimated"))
    predators = {name: draw(_PREDATOR) for name in model.control.predators}
    predators["Seal"]["numbers_weight"] = 0.1
    if changes.get("size_model") == "length":
        predators = {name: options | {"max_prey_ratio": 0.6} for name, options in predators.items()}
    if draw(st.booleans()):
        changes["predator_noise"] = {"variance_bounds": draw(_either(None, (0.01, 2.0)))}
        predators["Seal"] |= {"noise": "common", "noise_observations": ((0.8, 1.3, 0.95),)}
    fleets = {"Sprat winter": {"last_power_age": draw(_either(None, 2))}}
    return model.with_control(
        stocks=stocks, predators=predators, fleets=fleets, conventions=draw(conventions), **changes
    )
