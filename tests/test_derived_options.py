"""An option that came from the data follows the data, and one that the user set stays."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import flsms
from tests import single_stock as fish
from tests.single_stock import YEARS

TRUE = fish.truth()
DATA = Path(__file__).parent / "data"
CLOSED = fish.stock(np.where(YEARS == 2000, 0, TRUE.catch))
OPEN = fish.stock(TRUE.catch)


def options(model):
    return model.control.stocks["Fish"]


def saved(model, folder):
    model.to_netcdf(folder / "model.nc")
    return flsms.load(folder / "model.nc")


@pytest.mark.parametrize(
    "edit",
    [
        lambda old, _: old.replace(stocks=OPEN),
        lambda old, _: flsms.Assessment(OPEN, old.indices, control=old.control),
        lambda old, _: old.with_control(stocks={"Fish": {"catch_weight": 1.0}}).replace(stocks=OPEN),
        lambda old, _: pickle.loads(pickle.dumps(old)).replace(stocks=OPEN),
        lambda old, folder: saved(old, folder).replace(stocks=OPEN),
    ],
)
def test_an_edit_gives_the_model_that_is_built_at_once(edit, tmp_path):
    old = flsms.Assessment(CLOSED, [fish.survey(TRUE.seen)])
    assert options(old).closed_seasons == ((2000, 1),)
    assert edit(old, tmp_path) == flsms.Assessment(OPEN, old.indices)


def test_what_the_user_set_stays_even_if_the_data_gave_the_same():
    old = flsms.Assessment(CLOSED).with_control(stocks={"Fish": {"closed_seasons": ((2000, 1),)}})
    assert options(old.replace(stocks=OPEN)).closed_seasons == ((2000, 1),)
    assert old.control.given() == flsms.Control(stocks={"Fish": {"closed_seasons": ((2000, 1),)}})
    assert (
        options(old.with_control(stocks={"Fish": {"closed_seasons": None}}).replace(stocks=OPEN)).closed_seasons == ()
    )


def test_options_follow_other_options_and_the_years_unless_pinned():
    model = flsms.Assessment(OPEN)
    assert options(model).selection_years == (2001, 2011)
    assert options(model.window(end=2012)).selection_years == (2002,)
    assert options(model.replace(control=model.control.pinned()).window(end=2012)).selection_years == (2001, 2011)
    assert options(model.with_control(stocks={"Fish": {"first_catch_age": 2}})).season_ages == (2,)


def test_a_survey_with_more_ages_gets_its_own_groups():
    young = flsms.Assessment(OPEN, [fish.survey(TRUE.seen[:2], ages=[0, 1])])
    assert young.replace(indices=[fish.survey(TRUE.seen)]).control.fleets["Trawl"].last_catchability_age == 4


def test_prey_and_predators_follow_the_stomachs():
    demo = flsms.demo()
    diet = {"stomachs": demo.stomachs, "food_web": demo.food_web, "stomach_key": demo.stomach_key}
    multi = flsms.Assessment(demo.stocks, demo.indices).replace(**diet)
    assert multi.control.stocks["Sprat"].prey and multi.default_mode == "multi"
    single = multi.replace(**dict.fromkeys(diet))
    assert not single.control.stocks["Sprat"].prey and single.default_mode == "single"


def test_a_fit_of_format_1_keeps_its_free_f_and_learns_what_was_derived():
    """The file was saved by flsms 0.1. It has no catches in 2010, and `last_selection_age` was set."""
    old = flsms.load(DATA / "gap-format-1.nc")
    assert flsms.evaluate(old.model, old).objective == pytest.approx(old.objective, abs=1e-9)
    assert old.summary.f_unsupported.sel(year=2010) == 1 and "free, as in SMS" in old.warnings[0]
    assert old.model.control.given() == flsms.Control(
        stocks={"Fish": {"last_selection_age": 3}}, quirks={"free_f_without_catch": True}
    )


def test_the_age_range_follows_numbers_at_new_ages_and_of_new_species():
    young = OPEN.sel(age=range(5))
    longer = young.assign(catch_n=OPEN.catch_n)
    assert longer.max_age.item() == 6 and longer.catch_n.equals(OPEN.catch_n)
    assert young.assign(catch_n=OPEN.catch_n, max_age=4).max_age.item() == 4
    both = OPEN.assign(catch_n=OPEN.catch_n.expand_dims(species=["Fish", "New"]))
    assert both.max_age.values.tolist() == [6, 6] and both.catch_n.notnull().all()
