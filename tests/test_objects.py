"""The labelled classes: building them, and what they refuse."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import flsms
from tests.random_models import small

COORDS = {"age": [1, 2, 3], "year": range(2001, 2012)}


def stock(**slots):
    return flsms.FLStock(coords=COORDS, **{"catch_n": np.ones((3, 11))} | slots)


@pytest.mark.parametrize(
    ("slots", "message"),
    [
        ({"catch_n": np.ones((3, 12))}, "catch_n has 12 values along year, but there are 11 labels"),
        ({"catch_n": np.ones((11, 3))}, "catch_n has 11 values along age, but there are 3 labels"),
        ({"mat": ("age", [0, 1, 1.2])}, r"mat \(proportion mature\) is above 1 at age 3"),
        ({"stock_wt": ("age", [-1, 1, 1])}, "is negative at age 1"),
        ({"natmor": 0.2}, "no slot 'natmor'"),
        ({"effort": ("age", [1, 1, 1])}, "effort cannot vary by age"),
        ({"max_fbar": 7}, "ages of mean F, 1-7, are not within"),
        ({"m": "high"}, "m must hold numbers"),
    ],
)
def test_bad_slots_are_named(slots, message):
    with pytest.raises(flsms.InputError, match=message):
        stock(**slots)


def test_slots_align_by_label_and_carry_units():
    built = stock(m=xr.DataArray([0.3, 0.2], coords={"year": [2002, 2001]}), stock_wt=1.5)
    np.testing.assert_array_equal(built.m[:3], [0.2, 0.3, np.nan])
    assert (built.catch_n.units, built.stock_wt.units) == ("1000", "kg")


def test_objects_are_immutable_and_do_not_share_the_callers_arrays():
    mine = np.ones((3, 11))
    built = stock(catch_n=mine)
    mine[:] = 5
    assert (built.catch_n == 1).all()
    with pytest.raises(ValueError, match="read-only"):
        built.catch_n.values[0] = 2
    with pytest.raises(AttributeError, match="assign"):
        built.m = 0.2
    with pytest.raises(TypeError, match="immutable"):
        small()[0].control.stocks["Cod"] = None
    assert built.assign(m=0.2) != built


def test_one_age_keeps_its_dimension():
    one = stock().sel(age=2).window(2003, 2004)
    assert one.catch_n.sizes == {"age": 1, "year": 2}
    assert not one.plus_group.item()


def test_a_model_from_tidy_tables_has_the_same_objective():
    model, truth = small()
    rebuilt = flsms.Assessment(
        flsms.FLStock.from_dataframe(model.stocks.to_dataframe()),
        [flsms.FLIndex.from_dataframe(index.to_dataframe(), **index.data.attrs) for index in model.indices.values()],
        flsms.Predators.from_dataframe(model.predators.to_dataframe()),
        flsms.Stomachs.from_dataframe(model.stomachs.to_dataframe().sample(frac=1, random_state=1)),
        model.control,
        food_web=model.food_web,
        stomach_key=flsms.LengthKey.from_dataframe(model.stomach_key.to_dataframe()),
    )
    assert flsms.evaluate(rebuilt, truth).objective == pytest.approx(flsms.evaluate(model, truth).objective, rel=1e-13)


def test_a_repeated_row_is_refused():
    with pytest.raises(flsms.InputError, match="more than one row"):
        flsms.FLStock.from_dataframe(pd.DataFrame({"age": 1, "year": [2001, 2001], "catch_n": [1, 2]}))


def test_a_sample_needs_other_food():
    with pytest.raises(flsms.InputError, match="exactly one entry of 'Other food': Seal class 1, year 2002"):
        flsms.Stomachs.from_dataframe(small()[0].stomachs.to_dataframe().iloc[1:])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stocks": {"Sprat": {"recruitment": "shepherd"}}}, "stocks, Sprat, recruitment: .*'ricker'"),
        ({"stocks": {"Sprat": {"recruits": "ricker"}}}, "Sprat, recruits: there is no such option"),
        ({"stocks": {"Spratt": {"prey": True}}}, "'Spratt' is not one of Cod, Herring, Sprat"),
        ({"stocks": {"Sprat": {"creep": "common"}}}, 'Sprat: creep needs year_effect="effort"'),
        ({"fleets": {"Cod autumn": {"last_catchability_age": 9}}}, "Cod autumn: last_catchability_age 9"),
        ({"concentration": "given", "stomach_likelihood": "normal"}, "needs stomach_likelihood"),
        ({"last_year": 2030}, "model years, 2001-2030"),
        ({"quirks": {"typo": True}}, "the quirks are low_other_food"),
    ],
)
def test_bad_options_are_named(changes, message):
    with pytest.raises(flsms.InputError, match=message):
        small()[0].with_control(**changes)


def test_a_survey_outside_its_stocks_ages():
    survey = flsms.FLIndex(name="Trawl", startf=0, endf=1, coords={"age": [3, 4], "year": [2001]}, index=[[1], [1]])
    with pytest.raises(flsms.InputError, match="survey Trawl: its ages, 3-4, are outside those of Stock, 1-3"):
        flsms.Assessment(stock(), survey)


def test_survey_timing_as_fractions_of_the_year():
    survey = flsms.FLIndex(startf=0.55, endf=0.75, coords={"age": [1], "year": [2001]}, index=[[1]])
    assert survey.timing(4) == pytest.approx((3, 0.2, 1.0))
    with pytest.raises(flsms.InputError, match="spans several seasons"):
        survey.assign(endf=0.8).timing(4)


def test_dropping_a_survey_drops_its_options():
    model = small()[0]
    assert "Cod autumn" not in model.replace(indices=model.indices.drop("Cod autumn")).control.fleets


def test_reprs_are_short_and_objects_pickle(demo_fit):
    model = demo_fit.model
    for part in (
        demo_fit,
        model,
        model.stocks,
        model.indices,
        model.indices["Cod winter"],
        model.stomachs,
        model.control,
    ):
        assert "Cod" in repr(part)
        assert len(repr(part).splitlines()) < 30
        assert pickle.loads(pickle.dumps(part)) == part
