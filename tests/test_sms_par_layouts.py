"""The parameter files of the 2011 program, and of those since December 2023, which hold fewer values."""

import dataclasses

import numpy as np
import pytest
import xarray as xr

import flsms
from flsms import InputError
from flsms.io.sms import par_text, read_par, read_sms
from flsms.io.sms.psv import psv_bytes, read_psv
from flsms.model import parameter_table
from tests import sms_folder
from tests.reference_data import key_run

# Cod starts a selection period in 2003, and sprat is not fished in 2002. Sprat has a variance for age 0 and one for
# the older ages in each season, but recruits in season 2.
CLOSED = [
    ("SMS.dat", "0 # zero.catch.year.season", "1"),
    ("zero_catch_year_season.in", None, "1 1 1 1 1 1 1 1\n1 1 0 0 0 1 1 1\n"),
]
ESTIMATED = ("SMS.dat", "1 0 2 # est.calc.sigma", "0 0 2")
NEWER = {
    "log_rec": "0.1 0.2 0.3 0.4 0.5 0.6 0.7 0.8",
    "log_rec_older": "-1 -2 -3 -1 -2",
    "F_y_ini": "1.2 1.4 2.3 2.4",
    "F_q_ini": "0.4 0.6 0.7",
    "log_F_a_ini": "-1.1 -1.2 -1.3 -1.4 -1.5 -1.6",
    "qq_ini": "3 4",
    "qq_s2_ini": "0.3 0.4",
    "SSB_R_alfa": "5 6",
    "SSB_R_beta_ini": "7",
    "catch_s2_ini": "0.10 0.12 0.21 0.22",
}
OLDER = NEWER | {"F_y_ini": "1.2 5 1.4 5 2.3 2.4", "catch_s2_ini": "0.10 1.005 0.12 0.21 0.22"}
EXPECTED = {
    "F year effect, Cod, 2002": 1.2,
    "F year effect, Cod, 2004": 1.4,
    "F year effect, Sprat, 2003": 2.3,
    "F year effect, Sprat, 2004": 2.4,
    "log F age effect, Cod, age 1, 2003": -1.2,
    "catch variance, Cod, age 1": 0.10,
    "catch variance, Sprat, age 1, season 1": 0.12,
    "catch variance, Sprat, age 0, season 2": 0.21,
    "catch variance, Sprat, age 1, season 2": 0.22,
}


def single(folder, *edits, program=sms_folder.CURRENT):
    return read_sms(sms_folder.write(folder, sms_folder.edited(*edits, program=program)), mode="single")


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return single(tmp_path_factory.mktemp("run"), *CLOSED, ESTIMATED)


def saved(folder, blocks, form="headed"):
    path = folder / ("sms.bar" if form == "binary" else "sms.par")
    if form == "binary":
        path.write_bytes(np.array(" ".join(blocks.values()).split(), "<f8").tobytes())
    else:
        lines = [f"# {name}:\n" * (form == "headed") + values for name, values in blocks.items()]
        path.write_text("\n".join(lines) + "\n" + "1\n" * 399 * (form == "padded"))
    return path


@pytest.mark.parametrize("form", ["headed", "bare", "padded", "binary"])
def test_a_newer_file_gives_the_values_and_objective_of_the_full_one(tmp_path, model, form):
    older = read_par(saved(tmp_path, OLDER, form), model)
    newer = read_par(saved(tmp_path, NEWER, form), model)
    assert newer[list(EXPECTED)].to_dict() == EXPECTED
    assert list(newer.index) == list(older.index)
    assert flsms.evaluate(model, newer).objective == flsms.evaluate(model, older).objective


def test_a_newer_file_has_catch_variances_even_if_they_are_not_parameters(tmp_path):
    values = read_par(saved(tmp_path, NEWER, "bare"), single(tmp_path, *CLOSED))
    assert values["F year effect, Sprat, 2004"] == 2.4
    assert values["recruitment beta, Cod"] == 7


def test_values_with_influence_cannot_be_left_out(tmp_path, model):
    with pytest.raises(InputError, match="F_y_ini has 5 values, but the model has 6"):
        read_par(saved(tmp_path, NEWER | {"F_y_ini": "1.2 1.4 5 2.3 2.4"}), model)
    with pytest.raises(InputError, match="catch_s2_ini has 4 values, but the model has 5"):
        read_par(saved(tmp_path, OLDER | {"catch_s2_ini": NEWER["catch_s2_ini"]}), model)


def test_a_full_file_that_is_cut_short_is_not_taken_for_a_newer_one(tmp_path, model):
    with pytest.raises(InputError, match="its values cannot be those of this model's parameters"):
        read_par(saved(tmp_path, OLDER | {"catch_s2_ini": "0.10 1.005"}, "bare"), model)


def test_the_first_part_of_a_multispecies_file_is_told_by_its_values(tmp_path, model):
    with pytest.warns(UserWarning, match="the last 6 values are not used"):
        values = read_par(saved(tmp_path, NEWER | {"vulnera": "2 3 4 5 6 7"}, "bare"), model)
    assert values[list(EXPECTED)].to_dict() == EXPECTED


def test_a_file_that_two_layouts_can_explain_is_refused(tmp_path, model):
    with pytest.raises(InputError, match="could be from the SMS programs up to 2023 or since December 2023"):
        read_par(saved(tmp_path, {"all": "0.5 " * 45}, "bare"), model)


@pytest.mark.parametrize("form", ["headed", "binary"])
def test_the_2011_program_has_no_season_effects_for_annual_catches(tmp_path, form):
    annual = [("SMS.dat", "0  # combined.catches", "1"), ("f_q_ini.in", None, "0.4 0.6 0.8 0.7\n")]
    model = single(tmp_path, *CLOSED, *annual, program=2011)
    blocks = {name: values for name, values in OLDER.items() if name not in ("F_q_ini", "catch_s2_ini")}
    values = read_par(saved(tmp_path, blocks, form), model)
    assert values["F season effect, Cod, age 1, 2003, season 1"] == 0.6
    assert values["log F age effect, Cod, age 1, 2003"] == -1.2


def test_newer_draws_lack_the_same_values(tmp_path, model):
    draw = np.array(" ".join(NEWER.values()).split(), "<f8")
    (tmp_path / "sms.psv").write_bytes(draw.size.to_bytes(4, "little") + draw.tobytes() * 2)
    draws = read_psv(tmp_path / "sms.psv", model, parameter_table(model))
    assert draws.iloc[1].to_dict() == read_par(saved(tmp_path, NEWER), model).to_dict()


@pytest.fixture(scope="module")
def north_sea():
    model = read_sms(key_run("north-sea-2023"))
    return flsms.evaluate(model, read_par(key_run("north-sea-2023") / "sms.par", model))


def test_a_key_run_lacks_just_the_values_that_do_not_move_its_objective(tmp_path, north_sea):
    table = north_sea.parameters
    idle = table.block.isin(["f_year", "catch_variance"]).values & (table.gradient.values == 0)
    assert idle.sum() == 41
    full = np.array([word for line in par_text(north_sea).split("\n") if "#" not in line for word in line.split()])
    short = np.delete(full, np.flatnonzero(idle))
    values = read_par(saved(tmp_path, {"all": " ".join(short)}, "binary"), north_sea.model)
    assert flsms.evaluate(north_sea.model, values).objective == pytest.approx(-6439.22735731834, abs=1e-6)


def test_the_order_of_a_fits_parameters_does_not_change_its_files(north_sea):
    table = north_sea.parameters
    shuffled = table.isel(parameter=np.random.default_rng(1).permutation(table.sizes["parameter"]))
    assert par_text(dataclasses.replace(north_sea, parameters=shuffled)) == par_text(north_sea)
    draws = table.value.to_series().to_frame().T
    assert psv_bytes(draws, north_sea.model, shuffled) == psv_bytes(draws, north_sea.model, table)


def test_a_year_without_catches_is_written_with_the_effect_that_it_was_given(tmp_path, model):
    catch = model.stocks.catch_n.copy()
    catch.loc[{"species": "Sprat", "year": 2003}] = np.nan
    gapped = model.replace(stocks=model.stocks.assign(catch_n=catch))
    gapped = gapped.with_control(stocks={"Sprat": {"closed_seasons": ()}})
    bridged = gapped.with_control(quirks={"free_f_without_catch": False})
    fit = flsms.evaluate(bridged, read_par(saved(tmp_path, OLDER), bridged))
    (tmp_path / "sms.par").write_text(par_text(fit))
    values = read_par(tmp_path / "sms.par", gapped)
    assert values["F year effect, Sprat, 2003"] == pytest.approx((5 + 2.4) / 2)
    for either in (gapped, bridged):
        np.testing.assert_allclose(flsms.evaluate(either, values).at_age.harvest, fit.at_age.harvest)


def test_a_survey_without_ages_has_its_values_in_the_place_of_the_survey(tmp_path, model):
    total = flsms.FLIndex(
        name="Eggs", species="Cod", type="ssb", index=xr.DataArray([5.0, 6, 8], {"year": [2001, 2002, 2003]})
    )
    model = model.replace(indices=flsms.FLIndices([total, *model.indices.values()]))
    blocks = OLDER | {"qq_ini": "9 3 4", "qq_s2_ini": "0.9 0.3 0.4"}
    values = read_par(saved(tmp_path, blocks), model)
    assert values["catchability, Cod, Eggs"] == 9
    assert values["survey variance, Cod, Eggs"] == 0.9
    assert "# qq_ini:\n 9.0\n 3.0\n 4.0\n" in par_text(flsms.evaluate(model, values))
