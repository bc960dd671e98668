"""The SMS reader and writers act on an input, or say that they do not."""

import dataclasses
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import flsms
from flsms import FLIndex, InputError, read_sms, write_sms
from flsms.io.sms.outputs import write_outputs
from flsms.model import parameter_table
from tests.sms_folder import files, write

YEARS = [2001, 2002, 2003, 2004]


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    return read_sms(write(tmp_path_factory.mktemp("tiny"), files()))


def said(model, folder):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        write_sms(model, folder)
    return [str(warning.message) for warning in caught]


def with_index(model, **options):
    ages = options.pop("ages", None)
    values = xr.DataArray([4.0, 3.0, 5.0, 2.0], {"year": YEARS})
    values = values.expand_dims(age=ages) if ages else values
    index = FLIndex(name="Extra", species="Cod", startf=0.1, endf=0.2, index=values, **options)
    return model.replace(indices=[*model.indices.values(), index])


def at_start(model):
    return flsms.evaluate(model, parameter_table(model).value.to_series())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"type": "ssb"}, "is of SSB"),
        ({"type": "biomass"}, "is of total biomass"),
        ({}, "is of total numbers"),
        ({"type": "biomass", "ages": [1, 2]}, "is of biomass at ages 1-2"),
        ({"plus_group": True, "ages": [1, 2]}, "has a plus group at age 2"),
    ],
)
def test_an_index_that_sms_lacks_is_refused(tiny, tmp_path, options, message):
    with pytest.raises(InputError, match=f"survey Extra {message}"):
        write_sms(with_index(tiny, **options), tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_model_that_loses_nothing_gets_no_notice(tiny, tmp_path):
    assert said(with_index(tiny, plus_group=True, ages=[2, 3]), tmp_path / "tiny") == []
    assert said(flsms.demo().with_control(conventions="sms"), tmp_path / "demo") == []


def test_slots_and_options_that_are_left_out_are_named(tiny, tmp_path):
    model = with_index(tiny, ages=[1, 2], index_var=0.1)
    model = model.replace(stocks=model.stocks.assign(discards_n=1.0, effort=2.0))
    model = model.with_control(predators={"Grey seal": {"noise_weight": 3}})
    stocks, survey, options = said(model, tmp_path)
    assert stocks.endswith("discards_n, effort") and survey.endswith("index_var")
    assert options.endswith("noise_weight of Grey seal")


def test_a_gap_that_becomes_zero_is_named(tiny, tmp_path):
    numbers = tiny.predators.stock_n.where(tiny.predators.year != 2003)
    (notice,) = said(tiny.replace(predators=tiny.predators.assign(stock_n=numbers)), tmp_path)
    assert notice.startswith("stock_n of Grey seal has missing values, first in 2003")


def test_missing_effort_does_not_close_the_fishery(tiny, tmp_path):
    model = tiny.replace(stocks=tiny.stocks.assign(effort=("year", [1, np.nan, 1, 1])))
    with pytest.raises(InputError, match="effort of Cod is missing in 2002, season 1"):
        write_sms(model.with_control(stocks={"Cod": {"year_effect": "effort"}}), tmp_path)


def test_a_year_of_fillers_for_a_predator_is_serious(tmp_path):
    rows = ["5 5 5 5"] * 8
    rows[4:6] = ["-1 -1 -1 -1"] * 2
    model = read_sms(write(tmp_path, files() | {"other_pred_n.in": "\n".join(rows)}))
    assert model.warnings == ("other_pred_n.in: Grey seal has -1 for its numbers in 2003, so it causes no M2 then",)


def test_a_value_that_has_slipped_into_a_table_is_serious(tmp_path):
    surveys = files()["fleet_catch.in"].replace("-999", "")
    assert not read_sms(write(tmp_path, files() | {"fleet_catch.in": surveys + "\n1 23\n"})).warnings
    (warning,) = read_sms(write(tmp_path, files() | {"fleet_catch.in": "1 " + surveys})).warnings
    assert "fleet_catch.in" in warning and "wrong cells" in warning


def test_outputs_show_a_total_index_at_its_first_age(tiny, tmp_path):
    write_outputs(at_start(with_index(tiny, type="biomass", min_age=2)), tmp_path, everything=True)
    rows = pd.read_csv(tmp_path / "catch_survey_residuals.out", sep=r"\s+").query("data == 'survey' and fleet == 2")
    assert rows.Age.tolist() == [2] * 4
    np.testing.assert_allclose(rows.observed, [4, 3, 5, 2])


def test_outputs_do_not_depend_on_the_order_of_the_parameters(tiny, tmp_path):
    start = parameter_table(tiny).value.to_series()
    fit = flsms.evaluate(tiny, start * np.linspace(1, 1.01, start.size))
    backwards = dataclasses.replace(fit, parameters=fit.parameters.isel(parameter=slice(None, None, -1)))
    write_outputs(fit, tmp_path / "a", everything=True)
    write_outputs(backwards, tmp_path / "b", everything=True)
    for path in (tmp_path / "a").glob("[!.]*"):
        assert path.read_text() == (tmp_path / "b" / path.name).read_text(), path.name
