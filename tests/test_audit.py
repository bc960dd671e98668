"""What `check` says of gaps, wrong units, inputs that disagree, and options without effect."""

import re

import numpy as np
import pytest
import xarray as xr

import flsms
from tests.random_models import small, with_areas, with_length_classes
from tests.reference_data import KEY_RUNS, key_run, shared

NAN = np.nan


def scale(name, slot, factor, base=lambda model: model, **where):
    """An edit that multiplies a slot at some labels."""

    def edit(model):
        model = base(model)
        part = getattr(model, name)
        chosen = xr.DataArray(True)
        for dim, labels in where.items():
            chosen = chosen & part.data[dim].isin(labels)
        return model.replace(**{name: part.assign(**{slot: getattr(part, slot) * xr.where(chosen, factor, 1.0)})})

    return edit


def give(name, **slots):
    def edit(model):
        part = getattr(model, name)
        values = {slot: value(part) if callable(value) else value for slot, value in slots.items()}
        return model.replace(**{name: part.assign(**values)})

    return edit


def survey(**slots):
    def edit(model):
        index = model.indices["Cod winter"]
        edited = index.assign(**{slot: value(index) for slot, value in slots.items()})
        return model.replace(indices=dict(model.indices) | {index.name: edited})

    return edit


def control(**changes):
    return lambda model: model.with_control(**changes)


def cod(**changes):
    return control(stocks={"Cod": changes})


def seal(**changes):
    return control(predators={"Seal": changes})


def until_2007(value):
    return xr.DataArray(np.full(7, value), coords={"year": range(2001, 2008)})


WARNINGS = {
    # Gaps
    "Seal: stock_n is missing in 2001, and taken as 0": scale("predators", "stock_n", NAN, year=2001),
    "Seal: stock_n is missing in 2004, age 2,": scale("predators", "stock_n", NAN, year=2004, age=2),
    "Seal: stock_n is missing in 2001-2008, season 2,": scale("predators", "stock_n", NAN, season=2),
    "Seal: stock_n is 0 at all ages in 2008": scale("predators", "stock_n", 0, year=2008),
    "Seal: stock_n is 0 at age 2": scale("predators", "stock_n", 0, age=2),
    "Seal: stock_wt is missing in 2008.*M2 is too low": scale("predators", "stock_wt", NAN, year=2008),
    "Seal: ration_b is missing in 2001-2008, season 3": scale("predators", "ration_b", NAN, season=3),
    "Sprat: stock_wt is missing in 2003, season 3-4, age 0;": scale(
        "stocks", "stock_wt", NAN, species="Sprat", year=2003, age=0
    ),
    "Cod: m is 0 in 2008": scale("stocks", "m", 0, year=2008),
    "Sprat: m1 is 0 in 2008": scale("stocks", "m1", 0, year=2008),
    "Cod: mat is 0 in 2008": scale("stocks", "mat", 0, year=2008),
    "Cod: mat is 0 in 2001-2008, season 1, age 4": scale("stocks", "mat", 0, age=4),
    "Cod: catch_wt is 0 in 2008": scale("stocks", "catch_wt", 0, year=2008),
    "Cod: catch_n is 0 in all of 2008": scale("stocks", "catch_n", 0, year=2008),
    "Cod: m_spwn is missing in 2008.* taken as 0": give("stocks", m_spwn=until_2007(0.5)),
    "Sprat: exposed is missing in 2008, and taken as 1": give("stocks", exposed=until_2007(0.5)),
    "Cod: landed is missing in 2008.* taken as 1": give("stocks", landed=until_2007(0.5)),
    "Cod: catch_n has no season": give("stocks", catch_n=lambda stocks: stocks.catch_n.sum("season")),
    "Cod: effort is 0 in 2004": scale(
        "stocks", "effort", 0, lambda model: cod(year_effect="effort")(give("stocks", effort=1.0)(model)), year=2004
    ),
    "Cod: rec_covariate is -99 in 2004": lambda model: cod(recruitment="ricker_covariate")(
        give("stocks", rec_covariate=lambda stocks: xr.where(stocks.year == 2004, -99, 8.0))(model)
    ),
    "other_food of Seal, Cod in 2008 is 0": give(
        "food_web", other_food=until_2007(2e6).reindex(year=range(2001, 2009), fill_value=0)
    ),
    "yearly_overlap of Cod with Sprat is missing in year 2008": give("food_web", yearly_overlap=until_2007(0.5)),
    "stomach_key lacks Sprat at age 1": scale("stomach_key", "proportion", NAN, species="Sprat", age=1),
    "length_key: length is missing or 0 for Sprat at age 1": scale(
        "length_key", "length", NAN, with_length_classes, age=1
    ),
    "Cod winter: its whole index is 0 in 2004": survey(index=lambda one: one.index.where(one.year != 2004, 0)),
    "Cod winter: none of its values is fitted": survey(index=lambda one: one.index * NAN),
    # Predation that vanishes, or rests on nothing
    "Seal eats nothing .* ration_multiplier is 0": seal(ration_multiplier=0),
    "Seal eats nothing .* max_origin drops": seal(max_origin=0),
    "Seal eats nothing .* overlap with all its prey is 0": give("food_web", overlap={"Seal": 0.0, "Cod": 1.0}),
    "Sprat is prey, but its M2 is 0 in 2008": give("stocks", exposed=lambda stocks: 1.0 * (stocks.year < 2008)),
    "Cod is prey, but .* in no stomach": cod(prey=True),
    "Sprat is eaten, but has prey=False": control(stocks={"Sprat": {"prey": False}}),
    "Seal: no stomach is fitted": give("stomachs", included=lambda table: table.predator != "Seal"),
    # Units
    "Cod: length_weight_a .* g and cm": give("stocks", length_weight_a=0.008),
    "prey_weight may be in g": scale("stomachs", "prey_weight", 1000),
    "predator_length is 1/10 of the usual one": scale("stomachs", "predator_length", 0.1, year=2005),
    "Seal: it is about .* in the stomachs, by predator_length": scale("stomachs", "predator_length", 0.1),
    "Sprat: stock_wt is 1000 times .* may be in g": scale("stocks", "stock_wt", 1000, species="Sprat"),
    "Sprat: stock_wt in 2008 is 1000 times its usual": scale("stocks", "stock_wt", 1000, year=2008),
    "Sprat: stock_wt of season 2 is .* times": scale("stocks", "stock_wt", 1000, season=2),
    "Sprat: m1 of age 2 is 1/1000 of": scale("stocks", "m1", 0.001, age=2),
    "Cod: catch_n in 2008 is .* times its usual total": scale("stocks", "catch_n", 1000, year=2008),
    "Herring: .* catch_n may be in ones": scale("stocks", "catch_n", 1000),
    "most by Seal.* unit of stock_n": scale("predators", "stock_n", 1000),
    "Seal: the ration .* may be in g": scale("predators", "ration_a", 1000),
    "Cod: known_rec .* may be in ones": give("stocks", known_rec=2.5e8),
    "Herring: m1 amounts to 1.2 a year at age 5": give("stocks", m1=0.3),
    "Cod: m amounts to 20 a year": scale("stocks", "m", 100),
    "units of stock_wt are given as 'g'": give(
        "stocks", stock_wt=lambda stocks: stocks.stock_wt.assign_attrs(units="g")
    ),
    "units of m are given as '1/year'": give("stocks", m=lambda stocks: stocks.m.assign_attrs(units="1/year")),
    "Cod winter: its index in 2004 is": survey(index=lambda one: one.index * xr.where(one.year == 2004, 1000, 1)),
    # Agreement
    "Cod: catch_wt is 1000 times stock_wt": scale("stocks", "catch_wt", 1000),
    "Cod: catch_n is not landings_n . discards_n": give(
        "stocks", landings_n=lambda stocks: stocks.catch_n, discards_n=lambda stocks: stocks.catch_n
    ),
    "Cod: catch_n times catch_wt is 1/1000 of the total": give(
        "stocks", catch=lambda stocks: 1000 * (stocks.catch_n * stocks.catch_wt).sum(["age", "season"]).drop_attrs()
    ),
    "Sprat: m1 is .* times m,": scale("stocks", "m1", 4),
    "share sums to 0.5, not 1": scale("stomachs", "share", 0.5),
    "stomach_key: proportion sums to 0.5": scale("stomach_key", "proportion", 0.5),
    "Seal: distribution sums to 100 .* per cent": scale("predators", "distribution", 100, with_areas),
    "prey_length of Herring, Sprat is 1.4 times": scale("stomach_key", "length", 1 / 1.4),
    # Options that were surely meant to act
    r"closed_seasons has \(1, 2005\), which closes nothing": cod(closed_seasons=((1, 2005),)),
    r"closed_ages has \(1, 99\)": cod(closed_ages=((1, 99),)),
    "selection_years names 2205": cod(selection_years=(2205,)),
    "with first_spawning_year, 1 years are left": cod(first_spawning_year=2008),
    "season_ages starts a group at age 5": cod(season_ages=(1, 5), last_catch_age=4),
}
NOTICES = {
    "not used: effort of Cod": give("stocks", effort=1.0),
    "not used: rec_covariate of Cod": give("stocks", rec_covariate=1.0),
    "not used: the stocks' m2": give("stocks", m2=0.1),
    "not used: ration of Seal": give("predators", ration=5.0),
    "not used: index_var of survey Cod winter": survey(index_var=lambda one: one.index),
    "not used: length_key": lambda model: with_length_classes(model).with_control(length_classes=False),
    "Cod: known_rec is 1 or less in 2001-2007": give("stocks", known_rec=until_2007(1.0)),
    "catch_n of age 0 before rec_season 3 is left out": give("stocks", catch_n=lambda stocks: stocks.catch_n + 2),
    "Seal cause under 0.2%": scale("predators", "stock_n", 0.001),
    "Cod: m_spwn is 0 in 2008": give("stocks", m_spwn=lambda stocks: 0.3 * (stocks.year < 2008)),
    "by Seal in season 2": scale("predators", "stock_n", 0, season=2),
    "fixed = creep has no effect": control(fixed=("creep", "f_year")),
    "size_ratio_slope has no effect": control(
        size_ratio_slope=True, predators={name: {"size_selection": "gamma"} for name in ("Seal", "Cod")}
    ),
    "selection_years, in part, of Cod has no effect": control(
        last_year=2005, stocks={"Cod": {"selection_years": (2007,)}}
    ),
}


def found(edit):
    return flsms.check(edit(small()[0]))


@pytest.mark.parametrize("pattern", WARNINGS)
def test_warning(pattern):
    assert any(re.search(pattern, warning) for warning in found(WARNINGS[pattern]).warnings)


@pytest.mark.parametrize("pattern", NOTICES)
def test_notice(pattern):
    checked = found(NOTICES[pattern])
    assert any(re.search(pattern, notice) for notice in checked.notices)
    assert not checked.warnings


def test_a_predator_cannot_lack_a_year_after_its_first():
    model = small()[0]
    short = model.replace(
        predators=model.predators.window(end=2007).assign(stock_n=model.predators.stock_n * until_2007(1.0))
    )
    with pytest.raises(flsms.InputError, match="stock_n is missing for Seal in 2008"):
        flsms.check(short)
    assert not flsms.check(short.window(end=2007)).warnings
    assert not flsms.check(short, "single").warnings


def test_a_quantile_above_1_is_refused():
    with pytest.raises(flsms.InputError, match="confined_quantiles must lie within 0-1"):
        found(control(confined_quantiles=(0.5, 7), predators={"Cod": {"size_selection": "confined"}}))


def test_predation_without_predators():
    model = small()[0]
    alone = flsms.Assessment(model.stocks, model.indices, control=flsms.Control(mean_numbers=True))
    assert "the option mean_numbers has no effect: the model has no predators" in flsms.check(alone).notices
    assert any("single-species run: predators, stomachs" in notice for notice in flsms.check(model, "single").notices)


def test_sound_models_raise_no_warning():
    model = small()[0]
    for sound in (flsms.demo(), model, with_length_classes(model), model.with_control(last_season=2)):
        assert flsms.check(sound).warnings == ()


@pytest.mark.parametrize("name", KEY_RUNS)
def test_the_key_runs_raise_no_false_alarm(name):
    """The North Sea runs do lack the western horse mackerel in their first years."""
    warnings = flsms.check(flsms.read_sms(key_run(name))).warnings
    assert [warning for warning in warnings if not re.search("W.horse.mac", warning)] == []


def test_a_sandeel_folder_raises_no_warning():
    assert flsms.check(flsms.read_sms(shared("data", "sandeel", "area-1r-2019"))).warnings == ()
