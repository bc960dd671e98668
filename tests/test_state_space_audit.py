"""What `check` says of the options and slots of state-space models."""

import re
from functools import partial

import numpy as np
import pytest
import xarray as xr

import flsms
from tests.random_models import small
from tests.test_audit import cod, control, found, give, scale, seal, survey

walk = partial(cod, year_effect="random_walk")


def both(first, second):
    return lambda model: second(first(model))


def fleet(**changes):
    return control(fleets={"Cod winter": changes})


def draws(factor=1.0):
    noise = xr.DataArray(np.random.default_rng(1).lognormal(0, 0.2, 25), {"iter": range(1, 26)})
    return give("predators", drawn_n=lambda seals: seals.stock_n * noise * factor)


def stomachs_of(year):
    def edit(model):
        table = model.stomachs.to_dataframe()
        return model.replace(stomachs=flsms.Stomachs.from_dataframe(table[table.year == year]))

    return edit


ZIGZAG = xr.DataArray([3, 1 / 3, 1, 9, 1 / 9, 3, 1 / 3, 1], {"year": range(2001, 2009)})
NOTICES = {
    "first_spawning_year of Cod has no effect: random": cod(process_error=True, first_spawning_year=2003),
    "last_recruit_year of Cod has no effect": cod(random_recruitment=True, last_recruit_year=2007),
    "skipped_spawning_years of Cod has no effect": cod(recruitment="random_walk", skipped_spawning_years=[2004]),
    "recruitment_weight of Cod has no effect": cod(random_recruitment=True, recruitment_weight=0.5),
    "selection_years of Cod has no effect": walk(selection_years=[2005]),
    "last_selection_age of Cod has no effect": cod(selection_ages=[1, 3], last_selection_age=2),
    "f_correlation of Cod has no effect": walk(selection_ages=[1], f_correlation="equal"),
    "f_variance_ages, for one group, of Cod": walk(selection_ages=[1, 2], f_variance_ages=[1, 3]),
    "selection_ages, for one group, of Cod": cod(selection_ages=[0, 1, 2]),
    "process_variance_ages, for one group": cod(process_error=True, process_variance_ages=[0, 1]),
    "catch_correlation_ages, for one group": cod(catch_correlation="ar1", catch_correlation_ages=[1, 5]),
    "scaled_catch_ages, for one group": cod(scaled_catch_years=[2004], scaled_catch_ages=[0, 1]),
    "correlation_ages, for one group, of Cod winter": fleet(correlation="ar1", correlation_ages=[1, 5]),
    "scaled_catch_years names 2010, outside": cod(scaled_catch_years=[2004, 2010]),
    "recruitment_years names 1999, outside": cod(recruitment_years=[1999]),
    "scaled_catch_years, in part, of Cod .* no catch is fitted in 2004": both(
        scale("stocks", "catch_n", np.nan, species="Cod", year=2004), walk(scaled_catch_years=[2004])
    ),
    "Cod has no catch to fit in 2005. Its F there follows the random walk": both(
        scale("stocks", "catch_n", np.nan, species="Cod", year=2005), walk()
    ),
    "numbers_year_correlation of Seal has no effect: it needs numbers_cv": seal(numbers_year_correlation=0.5),
    "ration_age_correlation of Seal has no effect": seal(numbers_cv=0.2, ration_age_correlation=0.5),
    "not used: catch_var of Cod, Herring, Sprat; it needs given_catch_variance": give("stocks", catch_var=0.1),
    "not used: index_var of survey Cod winter; it needs given_variance": survey(index_var=lambda index: 0.1),
    "not used: the food web's other_food_covariate of Seal, Cod": give("food_web", other_food_covariate=ZIGZAG),
    "Seal has no fitted stomachs in 2001": seal(drifting=["Sprat"]),
    "the mean of drawn_n is (9[0-9]0|1[01]00) times its stock_n": draws(1000),
    r"parameters\['F year effect, Cod, 2008'\] has no effect": control(
        last_year=2007, parameters={"F year effect, Cod, 2008": {"same_as": "F year effect, Cod, 2007"}}
    ),
}
WARNINGS = {
    "age 5 in selection_ages is above last_catch_age 4": cod(selection_ages=[1, 5], last_catch_age=4),
    "scaled_catch_years has every year": cod(scaled_catch_years=range(2001, 2009)),
    "fixed holds sr_alpha of Cod at the start": both(control(fixed=["sr_alpha"]), cod(random_recruitment=True)),
    "Seal has no fitted stomachs .* barely": both(stomachs_of(2002), seal(drifting=["Sprat"])),
    "numbers_cv is 20, .* per cent": seal(numbers_cv=20),
    "index_var is usually 900": both(survey(index_var=lambda index: 900.0), fleet(given_variance="absolute")),
    "catch_var is usually 900": both(give("stocks", catch_var=900.0), cod(given_catch_variance="relative")),
    "the mean of drawn_n does not follow its stock_n": draws(ZIGZAG),
}
SOUND = {
    "random effects": walk(process_error=True, f_variance_ages=[1, 2], process_variance_ages=[1, 2]),
    "variances": both(survey(index_var=lambda index: 0.1), fleet(given_variance="absolute", correlation="ar1")),
    "draws": draws(),
    "a CV": seal(numbers_cv=0.2, numbers_year_correlation=0.5),
    "a covariate": both(
        give("food_web", other_food_covariate=ZIGZAG.expand_dims(predator=["Seal"])), seal(other_food_covariate=True)
    ),
    "a tie": control(parameters={"catch variance, Cod": {"same_as": "catch variance, Sprat, age 1"}}),
}


@pytest.mark.parametrize("pattern", NOTICES)
def test_notice(pattern):
    checked = found(NOTICES[pattern])
    assert any(re.search(pattern, notice) for notice in checked.notices), checked.notices
    assert not checked.warnings


@pytest.mark.parametrize("pattern", WARNINGS)
def test_warning(pattern):
    assert any(re.search(pattern, warning) for warning in found(WARNINGS[pattern]).warnings)


@pytest.mark.parametrize("name", SOUND)
def test_options_that_act_add_no_notice(name):
    assert found(SOUND[name]).notices == flsms.check(small()[0]).notices


def test_a_single_species_run_names_the_options_of_predators():
    checked = flsms.check(seal(drifting=["Sprat"], numbers_cv=0.2)(small()[0]), "single")
    for option in ("drifting", "numbers_cv"):
        assert f"the option {option} of Seal has no effect: a single-species run has no predation" in checked.notices
    assert checked.n_random == 0


def test_random_effects_are_counted_apart():
    assert "parameters, 8 random effects;" in repr(found(cod(random_recruitment=True)))
