"""What the entries of a model.cfg become, and what is refused."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import flsms
from flsms.model.results import parameter_table

HEAD = "\n\n2000 2005\n1 4\n"
FILES = {
    "cn.dat": "\n\n2000 2004\n1 4\n1\n" + "10 20 9 5\n" * 5,
    "cw.dat": HEAD + "2\n1 2 3 4\n",
    "sw.dat": HEAD + "2\n1 2 3 4\n",
    "nm.dat": HEAD + "3\n0.2\n",
    "mo.dat": HEAD + "2\n0 0.5 1 1\n",
    "survey.dat": "\n\nTrawl\n2003 2005\n1 1 0.25 0.75\n1 3\n1 4 3 2\n1 6 8 2\n1 NA NA NA\n"
    "Eggs\n2000 2001\n1 1 0 0\n-1 -1\n1 7\n1 9\n",
}
NONE = "-1 -1 -1 -1"


@pytest.fixture
def read(tmp_path):
    def read(files=(), **entries):
        """In an entry, | ends a line."""
        config = "".join(f"${name}\n# about it\n{text}\n" for name, text in ({"fbarRange": "2 3"} | entries).items())
        for name, text in (FILES | {"model.cfg": config.replace("|", "\n")} | dict(files)).items():
            (tmp_path / name).write_text(text)
        return flsms.read_lowestoft(tmp_path, species="Cod")

    return read


def estimated(model, block):
    table = parameter_table(model).to_dataframe().query("status == 'estimated'")
    return [label.partition("Cod")[2].strip(", ") for label in table.index[table.block == block]]


def ties(model):
    return {label: setting.same_as for label, setting in model.control.parameters.items() if setting.same_as}


def test_absent_entries_take_sams_defaults(read):
    model = read()
    options = model.control.stocks["Cod"]
    assert (options.selection_ages, options.f_correlation, options.recruitment) == ((1, 2, 3), "ar1", "random_walk")
    assert estimated(model, "catchability") == ["Trawl, age 1", "Trawl, age 2", "Eggs"]
    assert estimated(model, "survey_variance") == ["Trawl, age 1", "Eggs"]
    assert (estimated(model, "process_variance"), estimated(model, "f_variance")) == (["age 2"], ["age 1"])
    assert (model.indices["Trawl"].startf, model.indices["Trawl"].endf, model.indices["Eggs"].type) == (0.5, 0.5, "ssb")
    assert model.years == range(2000, 2006)  # the last is that of a row without values


def test_equal_keys_are_tied_wherever_they_are(read):
    model = read(keyVarObs="0 1 1 0|1 2 2 -1|2 -1 -1 -1", keyVarLogN="0 0 1 1", keyVarF=f"0 1 0 1|{NONE}|{NONE}")
    assert ties(model) == {
        "F step variance, Cod, age 3": "F step variance, Cod, age 1",
        "process variance, Cod, age 2": "recruitment variance, Cod",
        "catch variance, Cod, age 4": "catch variance, Cod, age 1",
        "survey variance, Cod, Trawl, age 1": "catch variance, Cod, age 2",
        "survey variance, Cod, Eggs": "survey variance, Cod, Trawl, age 2",
    }
    assert estimated(model, "survey_variance") == ["Trawl, age 2"]


def test_without_a_key_a_factor_is_1(read):
    model = read(
        keyLogFpar=f"{NONE}|0 -1 1 -1|{NONE}",
        keyQpow=f"{NONE}|NA 0 -1 -1|{NONE}",
        noScaledYears="2",
        keyScaledYears="2003 2001",
        keyParScaledYA="0 0 1 1|-1 -1 0 0",
    )
    table = parameter_table(model).to_dataframe()
    held = table[table.block.isin(["catchability", "power", "catch_scaling"]) & (table.status == "fixed")]
    assert held.value.to_dict() == {
        "catchability, Cod, Trawl, age 2": 1,
        "catchability, Cod, Eggs": 1,
        "survey power, Cod, Trawl, age 1": 1,
        "catch scaling, Cod, age 1, 2001": 1,
    }
    assert ties(model) == {"catch scaling, Cod, age 1, 2003": "catch scaling, Cod, age 3, 2001"}


def test_an_age_without_a_state_is_not_fished(read):
    model = read(keyLogFsta=f"-1 0 -1 1|{NONE}|{NONE}")
    table = parameter_table(model)
    with np.errstate(all="ignore"):
        fit = flsms.evaluate(model, table.value.to_series())
    assert_array_equal(fit.harvest.sel(year=2000).squeeze() > 0, [False, True, False, True])
    assert flsms.check(model).observations["catch"] == 10


def test_a_survey_can_begin_before_the_catch_and_at_a_younger_age(read):
    model = read({"cn.dat": "\n\n2001 2004\n2 4\n1\n" + "20 9 5\n" * 4})
    assert (model.years[0], model.stocks.min_age.item()) == (2000, 1)
    assert model.control.stocks["Cod"].first_catch_age == 2


def test_weights_are_relative_or_variances_by_fleet(read):
    model = read(
        {"weights.csv": "fleet,year,age,weight\n1,2001,2,4\n2,2003,1,NA\n3,2001,-1,4\n"}, fixVarToWeight="0 0 1"
    )
    assert model.stocks.catch_var.to_series().dropna().tolist() == [0.25]
    assert_array_equal(model.indices["Eggs"].index_var, [np.nan, 4])
    assert model.control.stocks["Cod"].given_catch_variance == "relative"
    assert [options.given_variance for options in model.control.fleets.values()] == ["unused", "absolute"]


@pytest.mark.parametrize(
    "entry, text",
    [
        *((entry, "1") for entry in ("stockWeightModel", "catchWeightModel", "matureModel", "mortalityModel")),
        *((entry, "0 0.1") for entry in ("fracMixF", "fracMixN", "fracMixObs", "logNMeanAssumption")),
        ("initState", "1"),
        ("corFlag", "3"),
        ("stockRecruitmentModelCode", "61"),
        ("keyVarLogP", "0"),
        ("keyXtraSd", "1 2001 2 0"),
        ("predVarObsLink", f"{NONE}|0 0 0 NA|{NONE}"),
        ("keyBiomassTreat", "-1 -1 3"),
        ("obsLikelihoodFlag", '"ALN" "LN" "LN"'),
        ("keyLogFsta", f"0 1 2 2|3 3 3 -1|{NONE}"),
    ],
)
def test_options_beyond_the_core_are_refused_with_a_way_out(read, tmp_path, entry, text):
    with pytest.raises(flsms.InputError, match=f"(?s)model.cfg: {entry} .*sam_model=False"):
        read(**{entry: text})
    assert flsms.read_lowestoft(tmp_path, species="Cod", sam_model=False).control.stocks["Cod"].year_effect == "free"


@pytest.mark.parametrize(
    "entries, message",
    [
        ({"keyLogFsta": f"0 1 0 2|{NONE}|{NONE}"}, "keyLogFsta shares a state between ages that are not neighbours"),
        ({"keyLogFsta": f"1 0 2 2|{NONE}|{NONE}"}, "keyLogFsta must number its states in the order"),
        ({"keyLogFpar": "|".join([NONE] * 4)}, "keyLogFpar needs a line for each fleet .* 3, not 4"),
        ({"keyVarObs": "0 0 0 0|1 1 1|2 -1 -1 -1"}, "keyVarObs needs 4 keys on each line, but its line 2 has 3"),
        ({"keyVarObs": "0 0 0 0|1 -1 1 -1|2 -1 -1 -1"}, "keyVarObs has no key for survey Trawl at age 2"),
        ({"obsCorStruct": "ID AR ID", "keyCorObs": "NA NA NA|0 NA -1|-1 -1 -1"}, "keyCorObs has no key for survey"),
        ({"obsCorStruct": "ID AR"}, "obsCorStruct needs"),
        ({"corFlag": "two"}, "corFlag must hold numbers, not 'two'"),
        ({"maxAge": "3"}, "cn.dat has the ages 1-4, beyond minAge to maxAge, 1-3"),
        ({"minAge": "0"}, "nm.dat has the ages 1-4, but minAge to maxAge is 0-4"),
        ({"maxAgePlusGroup": "1 0"}, "maxAgePlusGroup needs a 0 or 1"),
        ({"noScaledYears": "2", "keyScaledYears": "2001"}, "keyScaledYears needs 2 different years"),
        ({"files": {"pf.dat": "\n\n2000 2004\n1 4\n3\n0.5\n"}}, "pf.dat lacks 2005"),
        ({"files": {"model.cfg": "$corFlag\n1\n$corFlag\n2\n"}}, "line 3: corFlag is given for the second time"),
        ({"files": {"weights.csv": "fleet,year,age,weight\n2,2003,4,1\n"}}, "line 2: fleet 2 has no age 4 in 2003"),
        ({"files": {"weights.csv": "fleet,year,age,weight\n1,2003,4,0\n"}}, "line 2: a weight must be positive"),
    ],
)
def test_what_is_wrong_or_cannot_be_expressed_is_named(read, entries, message):
    with pytest.raises(flsms.InputError, match=message):
        read(**entries)


def test_what_does_not_act_is_named(read):
    model = read(keyLogFmu="0", fixVarToWeight="1", constRecBreaks="2002")
    assert ["keyLogFmu" in model.warnings[0], "no weights.csv" in model.warnings[1]] == [True, True]
    assert "constRecBreaks acts only with" in " ".join(model.notices)
