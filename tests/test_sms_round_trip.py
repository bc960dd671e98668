"""Whatever the options, a model that goes through a folder keeps its objective."""

import random
import tempfile
import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import flsms
from flsms.model import parameter_table
from tests.properties import examples

FIRST, LAST = 1991, 1998


def stock_options(pick, effort):
    recruitment = pick("geomean", "ricker", "beverton_holt", "hockey", "smooth_hockey", "ricker_covariate")
    rule, least = pick(("omit", 0), ("constant", 50), ("share", 0.1), ("floor", 0.05))
    by_effort = {"year_effect": "effort", "creep": effort if effort != "plain" else "none"}
    return (by_effort if effort else pick({}, {"year_effect": "spline", "spline_years": (FIRST, 1995, LAST)})) | {
        "selection_years": pick((), (1995,)),
        "season_ages": pick((1,), (1, 2), (0, 3)),
        "seasonal_catch_variance": pick(False, True),
        "annual_catches": pick(False, False, True),
        "last_season_factor": pick(1, 2),
        "closed_seasons": pick((), ((1993, 2),)),
        "closed_ages": pick((), ((1, 1),), ((2, 1), (4, 4))),
        "zero_catches": rule,
        "min_catch": least,
        "recruitment": recruitment,
        "breakpoint": pick(None, 2e5) if recruitment == "hockey" else None,
        "covariate_effect": pick(None, 0.1) if recruitment == "ricker_covariate" else None,
        "first_spawning_year": pick(None, 1993),
        "skipped_spawning_years": pick((), (1996,)),
        "catch_weight": pick(1, 0.5),
    }


def predation_options(pick):
    cod = {
        "size_selection": pick("uniform", "confined", "lognormal", "gamma", "beta", "log_beta"),
        "other_food_by_size": pick(False, True),
        "pool_lengths": pick(False, True),
        "min_share": pick(1e-4, 0.01),
        "precision": pick("estimated", "sample_size", "equal"),
        "ration_multiplier": pick(1, 0.8),
        "ration_multiplier_bounds": pick(None, (0.5, 2)),
    }
    # On lengths the demo's size ratios span so little that the largest falls off the end of a beta curve, as in SMS.
    by_length = () if "beta" in cod["size_selection"] else ("length",)
    return {
        "predators": {"Cod": cod},
        "mean_numbers": pick(False, True),
        "size_model": pick("weight", "prey_weight_from_length", "weight_from_length", *by_length),
        "ration": pick("from_weight", "from_length"),
        "stomach_likelihood": pick("dirichlet", "lognormal", "normal"),
        "prey_size_adjustment": pick(False, True),
        "size_ratio_slope": pick(False, True),
    }


def random_model(seed):
    """Eight years of the demo, with options and optional inputs drawn at random."""
    choices, demo = random.Random(seed), flsms.demo()

    def pick(*values):
        return choices.choice(values)

    years = xr.DataArray(np.linspace(0.5, 1.5, LAST - FIRST + 1), coords={"year": range(FIRST, LAST + 1)})
    stocks = demo.stocks.window(FIRST, LAST)
    stocks = stocks.assign(
        catch_n=stocks.catch_n.where((stocks.year != 1994) | (stocks.age != 3) | (stocks.season != 1), pick(0, 500)),
        effort=years,
        rec_covariate=years,
        known_rec=pick(None, (years * 1e6).where(years.year == LAST)),
        m_spwn=pick(None, 0.3),
        harvest_spwn=pick(None, 0.2),
        exposed=pick(None, 0.8),
    )
    web = demo.food_web.assign(yearly_overlap=pick(None, years), overlap=pick(None, 0.7))
    effort = pick(None, None, None, "plain", "common", "by_age")
    variances = {
        f"{one}_variance": pick("estimated", "truncated", "penalised") for one in ("catch", "survey", "recruitment")
    }
    control = demo.control.replace(
        stocks={name: stock_options(pick, effort) for name in stocks.names},
        fleets={"Sprat autumn": {"last_power_age": pick(None, 1)}},
        last_season=pick(None, None, 3),
        conventions="sms",
        **variances,
        **predation_options(pick),
    )
    parts = {"indices": demo.indices.window(FIRST, LAST), "stomachs": demo.stomachs.window(FIRST, LAST - 1)}
    return demo.replace(stocks=stocks, food_web=web, control=control, **parts)


@settings(derandomize=True, max_examples=examples(12), deadline=None, phases=[Phase.generate])
@given(st.integers(0, 10**6))
def test_a_folder_keeps_the_objective(seed):
    model = random_model(seed)
    table = parameter_table(model, "multi")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*a season is closed for the first age")
        warnings.filterwarnings("ignore", ".*SMS has no use for these")
        flsms.write_sms(model, folder)
        again = flsms.read_sms(folder)
    # A group that starts below the first fished age is renamed, so values go by place.
    values = table.value.assign_coords(parameter=parameter_table(again, "multi").parameter).to_series()
    expected = flsms.evaluate(model, table.value.to_series()).objective
    assert np.isfinite(expected)
    assert flsms.evaluate(again, values).objective == pytest.approx(expected, rel=1e-12)
