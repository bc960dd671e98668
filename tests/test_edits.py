"""The edits of a model, and the difference between two models."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import flsms
from flsms.cli import main
from flsms.objects.diet import sample_numbers
from tests.reference_data import key_run
from tests.test_vignettes import examples

YEARS = range(2011, 2021)


def cut(model, end):
    predators = model.predators and model.predators.window(end=end)
    return model.replace(
        stocks=model.stocks.window(end=end), predators=predators, indices=model.indices.window(end=end)
    )


def said(model, text):
    return [notice for notice in model.notices if text in notice]


@pytest.fixture(scope="module")
def whole():
    """The demo's last ten years, with weights that rise by 1% a year."""
    demo = flsms.demo()
    stocks = demo.stocks.window(YEARS[0])
    stocks = stocks.assign(stock_wt=stocks.stock_wt * (1 + (stocks.year - YEARS[0]) / 100))
    return demo.replace(stocks=stocks, indices=demo.indices.window(YEARS[0]), stomachs=demo.stomachs.window(YEARS[0]))


@pytest.fixture(scope="module")
def earlier(whole):
    return cut(whole, 2019)


@pytest.fixture(scope="module")
def catches(whole):
    return flsms.FLStock(catch_n=whole.stocks.catch_n.sel(year=[2020]))


def seal():
    numbers = flsms.Predators(
        coords={"species": ["Seal"], "age": [1, 2], "year": YEARS},
        **{"stock_n": 5.0, "stock_wt": 80.0, "ration_a": 4.5, "ration_b": 1.0},
        **{"length_weight_a": 2e-8, "length_weight_b": 3.0},
    )
    diet = flsms.Stomachs(
        **{"year": 2015, "predator": "Seal", "predator_class": 1, "predator_length": 1600, "sample_size": 30},
        **{"prey": ["Herring", "Herring", "Other food"], "prey_class": [4, 6, 0]},
        **{"prey_weight": [0.02, 0.08, np.nan], "share": [0.1, 0.2, 0.7]},
    )
    return numbers, diet


def test_a_year_that_is_cut_off_and_added_back_leaves_the_model_as_it_was(whole, earlier):
    back = earlier.add_years(whole.stocks.window(2020), whole.indices.window(2020))
    assert back == whole and not flsms.diff(whole, back)
    assert not said(back, "revised") and not said(back, "not used") and not back.warnings


def test_nothing_is_carried_forward_unless_asked(earlier, catches):
    with pytest.raises(flsms.InputError, match="stock_wt is missing for Cod, Herring, Sprat in 2020"):
        earlier.add_years(catches)
    with pytest.raises(flsms.InputError, match="no 'weight' to carry"):
        earlier.add_years(catches, carry="weight")
    later = earlier.add_years(end=2020, carry="all")
    assert later.stocks.catch_n.sel(year=2020).isnull().all() and said(later, "catch_n is missing")


@pytest.mark.parametrize(
    ("asked", "factors"),
    [
        ({"carry": "stock_wt"}, [1.08, 1.08]),
        ({"average": "stocks.stock_wt"}, [1.07, 1.07]),
        ({"carry": "all", "average": ["stock_wt"], "over": 5}, [1.06, 1.06]),
    ],
)
def test_carrying_and_averaging(earlier, catches, asked, factors):
    later = earlier.add_years(catches, end=2021, **asked)
    weights = later.stocks.stock_wt.sel(species="Cod", age=3, season=2)
    assert (weights.sel(year=[2020, 2021]) / weights.sel(year=2011)).values == pytest.approx(factors)
    assert said(later, "for Cod, Herring, Sprat in 2020-2021")


def test_a_weight_of_zero_is_left_out_of_a_mean(earlier, catches):
    stocks = earlier.stocks
    model = earlier.replace(stocks=stocks.assign(stock_wt=stocks.stock_wt * (stocks.year != 2018)))
    weights = model.add_years(catches, average="stock_wt", over=2).stocks.stock_wt.sel(species="Cod", age=3, season=2)
    assert weights.sel(year=2020) / weights.sel(year=2011) == pytest.approx((1.06 + 1.08) / 2)


def test_given_values_go_before_carried_ones_and_revisions_are_listed(earlier, catches):
    sprat = earlier.stocks.stock_wt.sel(species=["Sprat"], year=[2018, 2019]).assign_coords(year=[2019, 2020]) * 2
    later = earlier.add_years(catches, flsms.FLStock(stock_wt=sprat), carry="stock_wt")
    assert later.stocks.stock_wt.sel(species=["Sprat"], year=[2019, 2020]).equals(sprat)
    assert said(later, "stock_wt is revised for Sprat in 2019") and said(later, "forward for Cod, Herring in 2020")


def test_a_constant_slot_can_start_to_vary(earlier, catches):
    more = flsms.FLStock(coords={"species": ["Cod"], "age": range(9), "year": [2020]}, m1=0.07)
    m1 = earlier.add_years(catches, more, carry="all").stocks.m1
    assert m1.sel(species=["Cod", "Sprat"], year=[2019, 2020]).values.tolist() == [[0.05, 0.07], [0.05, 0.05]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda n: n.assign_coords(species=["Cod", "Herring", "sprat"]), "species 'sprat'"),
        (lambda n: n.assign_coords(year=[2202]), "catches for 2202, but not 2020-2201"),
        (lambda n: n.assign_coords(year=[2019]), "no catches after 2019"),
        (lambda n: n.sum("season", min_count=1), "needs a value for each season"),
        (lambda n: n.sel(species="Cod", drop=True), "needs a value for each species"),
        (lambda n: n.fillna(3), "outside the ages of its species, at Herring, age 8"),
    ],
)
def test_catches_that_do_not_suit_the_model_are_refused(earlier, catches, change, message):
    with pytest.raises(flsms.InputError, match=message):
        earlier.add_years(flsms.FLStock(catch_n=change(catches.catch_n)), carry="all")


def test_a_surveys_index_catch_and_effort_stay_in_step(earlier, catches):
    old = earlier.indices["Cod autumn"]
    model = earlier.drop_survey("Cod autumn").add_survey(old.assign(catch_n=old.index * 2, effort=2 + 0 * old.year))
    new = {"name": "Cod autumn", "coords": {"age": range(4), "year": [2020]}}
    values = [[4.0], [3.0], [2.0], [1.0]]
    for given, index, effort in (({"index": values}, 4, 2), ({"catch_n": values, "effort": 8}, 0.5, 8)):
        survey = model.add_years(catches, flsms.FLIndex(**new, **given), carry="all").indices["Cod autumn"]
        assert survey.index.sel(age=0, year=2020) == index and survey.effort.sel(year=2020) == effort
        xr.testing.assert_allclose(survey.index, survey.catch_n / survey.effort)
    for given, message in (
        ({"catch_n": values}, "needs its effort"),
        ({"index": values, "season": 1}, "its season is"),
        ({"index": values, "name": "Cod fall"}, "add_survey"),
    ):
        with pytest.raises(flsms.InputError, match=message):
            model.add_years(catches, flsms.FLIndex(**(new | given)), carry="all")


def test_the_options_follow_the_new_year(earlier, catches):
    closed = {"closed_seasons": [(2019, 2)], "last_recruit_year": 2019}
    model = earlier.with_control(last_year=2019, stocks={"Sprat": closed})
    shut = catches.catch_n.where((catches.season != 1) | catches.catch_n.isnull(), 0)
    later = model.add_years(flsms.FLStock(catch_n=shut), carry="all")
    assert later.years == YEARS and later.control.stocks["Sprat"].closed_seasons == ((2019, 2), (2020, 1))
    assert said(later, "season 2 was closed in 2019, but is open in 2020") and said(later, "last_recruit_year names")
    assert said(later, "Cod: closed_seasons, which is derived from the data, changes from () to ((2020, 1),)")


def test_a_part_year_ends_where_its_catches_do(earlier, catches):
    model = earlier.with_control(last_season=2)
    half = flsms.FLStock(catch_n=catches.catch_n.sel(season=[1, 2]))
    assert model.add_years(half, carry="all").control.last_season == 2
    assert model.add_years(catches, carry="all").control.last_season is None


def test_a_survey_takes_its_options_and_settings_with_it(whole):
    settings = {"catchability, Cod, Cod autumn, age 1": {"upper": 9}, "*Cod aut*": {}, "catchability, Cod": {}}
    model = whole.with_control(fleets={"Cod autumn": {"last_power_age": 0}}, parameters=settings)
    fewer = model.drop_survey("Cod autumn")
    assert list(fewer.control.parameters) == ["catchability, Cod"] and "Cod autumn" not in fewer.control.fleets
    again = fewer.add_survey(whole.indices["Cod autumn"], last_power_age=0)
    assert again.control.fleets == model.control.fleets and not flsms.check(again).warnings
    assert said(fewer.drop_survey("Cod winter"), "Cod has no survey left")
    with pytest.raises(flsms.InputError, match="already has a survey"):
        whole.add_survey(whole.indices["Cod autumn"])
    with pytest.raises(flsms.InputError, match="the model has Cod winter"):
        whole.drop_survey("Cod")


def test_a_dropped_preys_share_goes_to_other_food(whole):
    groups = xr.DataArray([1, 2], coords={"prey": ["Sprat", "Herring"]})
    settings = {"vulnerability, Cod, Sprat": {"upper": 9}, "overlap, group 1": {}, "overlap, group 2": {"upper": 5}}
    model = whole.replace(food_web=whole.food_web.assign(overlap_group=groups)).with_control(parameters=settings)
    fewer = model.drop_species("Sprat")
    before, after = (m.stomachs.to_dataframe().groupby("prey").share.sum() for m in (model, fewer))
    assert after.to_dict() == pytest.approx({"Herring": before.Herring, "Other food": before.sum() - before.Herring})
    assert np.bincount(sample_numbers(fewer.stomachs.data), fewer.stomachs.share) == pytest.approx(1)
    assert {key: setting.upper for key, setting in fewer.control.parameters.items()} == {"overlap, group 1": 5}
    assert fewer.food_web.overlap_group.values.tolist() == [1] and not flsms.check(fewer).warnings


def test_options_that_point_at_a_dropped_prey_let_go_of_it(whole):
    tie = {"vulnerability, Cod, Herring": {"same_as": "vulnerability, Cod, Sprat"}}
    fewer = whole.with_control(parameters=tie, predators={"Cod": {"drifting": ["Herring", "Sprat"]}}).drop_species(
        "Sprat"
    )
    assert not fewer.control.parameters and fewer.control.predators["Cod"].drifting == ("Herring",)


def test_prey_without_a_predator_return_to_their_input_m(whole):
    model = whole.with_control(stocks={"Sprat": {"prey": True}}, parameters={"vulnerability": {"upper": 9}})
    alone = model.drop_species("Cod")
    assert alone.default_mode == "single" and not alone.control.stocks["Sprat"].prey
    assert len(said(alone, "the input m")) == 2 and not flsms.check(alone).warnings
    eaten = alone.with_control(stocks={"Herring": {"prey": False}}).add_predator(
        *seal(), whole.stomach_key, other_food=1e5
    )
    assert eaten.control.stocks["Herring"].prey and "Herring is now a prey" in eaten.warnings[0]
    assert flsms.check(eaten).mode == "multi"


def test_an_added_predator_eats_and_can_be_dropped_again(whole):
    more = whole.add_predator(*seal(), other_food=1e5, max_prey_ratio=0.5)
    assert more.food_web.other_food.to_series().to_dict() == {"Cod": 2e6, "Seal": 1e5}
    assert more.control.predators["Seal"].max_prey_ratio == 0.5
    assert flsms.check(more).n_parameters == flsms.check(whole).n_parameters + 2  # vulnerability and precision
    assert not flsms.check(more).warnings  # there is one if it eats nothing
    assert not flsms.diff(whole, more.drop_species("Seal"))
    with pytest.raises(flsms.InputError, match="Seal has no stomachs"):
        whole.add_predator(seal()[0])
    with pytest.raises(flsms.InputError, match="already has Seal"):
        more.add_predator(*seal())


def test_a_plus_group_keeps_the_catch_in_numbers_and_in_tonnes(whole):
    options = {"catch_variance_ages": [1, 3, 7], "last_catch_age": 8, "closed_ages": [(1, 6), (2, 6), (2, 7), (2, 8)]}
    settings = {"log initial numbers, Cod, age 7": {}, "log initial numbers, Herring, age 7": {}}
    model = whole.with_control(stocks={"Cod": options}, parameters=settings)
    pooled = flsms.set_plus_group(model, {"Cod": 6})
    for total in (lambda s: s.catch_n, lambda s: s.catch_n * s.catch_wt):
        xr.testing.assert_allclose(total(pooled.stocks).sum(["age", "year"]), total(model.stocks).sum(["age", "year"]))
    survey = model.indices["Cod winter"].index
    assert pooled.indices["Cod winter"].index.sel(age=6).values == pytest.approx(survey.sel(age=[6, 7, 8]).sum("age"))
    cod = pooled.control.stocks["Cod"]
    assert (cod.catch_variance_ages, cod.last_catch_age, cod.closed_ages) == ((1, 3), 6, ((2, 6),))
    assert list(pooled.control.parameters) == ["log initial numbers, Herring, age 7"]
    assert not flsms.diff(model.drop_species("Cod"), pooled.drop_species("Cod"))


def test_a_plus_group_mixes_the_key_and_cuts_a_survey_that_sees_only_some_of_it(whole):
    pooled = whole.set_plus_group({"Sprat": 3})
    numbers = whole.stocks.catch_n.sel(species="Sprat", age=slice(3, 6)).sum(["year", "season"])
    mixed = whole.stomach_key.proportion.sel(species="Sprat", age=numbers.age).fillna(0).weighted(numbers).mean("age")
    key = pooled.stomach_key.proportion.sel(species="Sprat")
    assert key.sel(age=3).fillna(0).values == pytest.approx(mixed.values) and key.sel(age=4).isnull().all()
    assert pooled.indices["Sprat autumn"].age.values.tolist() == [0, 1, 2]
    assert all("mean F" in warning for warning in flsms.check(pooled).warnings)
    with pytest.raises(flsms.InputError, match="from 1 to 6, not 7"):
        whole.set_plus_group(7)


def test_a_gap_in_a_pooled_age_is_not_taken_as_zero(whole):
    catch = whole.stocks.catch_n
    holed = whole.replace(stocks=whole.stocks.assign(catch_n=catch.where((catch.age != 7) | (catch.year != 2015))))
    plus = holed.set_plus_group({"Cod": 6}).stocks.catch_n.sel(species="Cod", age=6)
    assert plus.year[plus.isnull().any("season")].values.tolist() == [2015]


def test_diff_names_what_changed(whole, earlier):
    catch = whole.stocks.catch_n
    cell = (catch.species == "Sprat") & (catch.age == 2) & (catch.year == 2015) & (catch.season == 3)
    other = whole.replace(stocks=whole.stocks.assign(catch_n=catch.where(~cell, 7.0), m1=0.1, blim=5.0))
    other = other.with_control(predators={"Cod": {"min_share": 0.01}})
    found = flsms.diff(earlier, other).to_dataframe().set_index(["part", "item"]).change
    assert found["stocks", "catch_n"].endswith("to 7 at Sprat, age 2, year 2015, season 3")
    assert found["stocks", "m1"] == "changes from 0.05 to 0.1" and found["stocks", "blim"] == "added"
    assert found["stocks", "year"] == found["surveys", "Cod winter, year"] == "added 2020"
    assert found["options", "predators, Cod, min_share"] == "changes from 0.0 to 0.01"
    assert len(found) == 12


def test_diff_passes_over_how_a_slot_is_stored(whole):
    spelt_out = whole.stocks.m1.broadcast_like(whole.stocks.catch_n) * (1 + 1e-15)
    assert not flsms.diff(whole, whole.replace(stocks=whole.stocks.assign(m1=spelt_out), name="Other"))


def test_the_commands(whole, earlier, catches, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    earlier.to_netcdf("old.nc")
    catches.catch_n.to_dataframe().dropna().to_csv("catch_n.csv", sep=";", decimal=",")
    survey = pd.DataFrame({"survey": "Acoustic", "year": YEARS, "age": 1, "index": np.arange(1.0, 11)})
    survey.to_csv("surveys.csv", index=False)
    edit = ["edit", "old.nc", "-o", "new.nc", "--add-years", "catch_n.csv"]
    assert main(edit) == 2 and "stock_wt is missing" in capsys.readouterr().err
    assert main([*edit[:4], "--drop-species", "Cod", "--carry", "m"]) == 2
    assert main(["edit", "old.nc", "-o", "old.nc", "--plus-group", "5"]) == 2
    timing = ["--set", "species=Sprat", "startf=0.5", "endf=0.6", "variance_ages=[1]"]
    more = ["--average", "stock_wt", "--over", "2", "--add-survey", "surveys.csv", *timing, "--plus-group", "Cod=7"]
    assert main([*edit, *more, "--json"]) == 0
    assert "add_years: the model gains 2020" in json.loads(capsys.readouterr().out)["notices"]
    assert main(["edit", "old.nc", "-o", "empty.nc", "--end", "2020", "--carry", "all", "--json"]) == 0
    assert "Cod has no catch to fit in 2020" in " ".join(json.loads(capsys.readouterr().out)["warnings"])
    new = flsms.load("new.nc")
    xr.testing.assert_allclose(new.stocks.catch_n.sel(species="Sprat"), whole.stocks.catch_n.sel(species="Sprat"))
    assert new.indices["Acoustic"].startf == 0.5 and new.stocks.max_age.values[0] == 7
    assert main(["diff", "old.nc", "new.nc", "--json"]) == 0
    assert {"part": "stocks", "item": "year", "change": "added 2020"} in json.loads(capsys.readouterr().out)["changes"]


def test_the_tutorial_is_short_and_its_commands_do_the_same(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = Path(__file__).parents[1] / "vignettes" / "yearly-update.md"
    setup, update = examples(page)[:2]
    assert len(update.splitlines()) <= 10
    exec(setup, {})
    for line in page.read_text().split("```sh\n")[1].split("```")[0].splitlines():
        if not line.startswith("flsms report"):  # it is slow, and has tests of its own
            assert main([*shlex.split(line)[1:], "--quiet"]) == 0
    assert flsms.load("this-year/fit.nc").model.years[-1] == pd.read_csv("m.csv").year.max() == 2020


def test_the_baltic_with_its_last_year_added_back_has_the_published_objective():
    folder = key_run("baltic-2022")
    model = flsms.read_sms(folder)
    back = cut(model, 2020).add_years(*(part.window(2021) for part in (model.stocks, model.predators, model.indices)))
    published = float((folder / "sms.par").read_text().split("value =")[1].split()[0])
    assert flsms.fit(back, hessian=False).objective == pytest.approx(published, abs=0.01)


def test_the_north_sea_without_norway_pout_converges():
    folder = key_run("north-sea-2023")
    model = flsms.read_sms(folder).drop_species("Nor.pout")
    assert np.bincount(sample_numbers(model.stomachs.data), model.stomachs.share) == pytest.approx(1, abs=1e-6)
    with pytest.warns(flsms.ResultWarning):
        fit = flsms.fit(model, hessian=False)
    assert fit.converged
    categories = fit.diet.to_dataframe().assign(sample=sample_numbers(model.stomachs.data)).query("category >= 0")
    totals = categories.drop_duplicates("category").groupby("sample")[["observed", "fitted"]].sum()
    assert totals.to_numpy() == pytest.approx(1)
