"""Folders are read as the original program reads them."""

import numpy as np
import pandas as pd
import pytest

from flsms import InputError
from flsms.io.sms import read_sms
from flsms.io.sms.reader import raw_options
from flsms.objects.diet import sample_numbers
from tests.reference_data import KEY_RUNS, copy_inputs, key_run
from tests.sms_folder import edited, files, ramp, write


@pytest.fixture
def read(tmp_path):
    def read(*edits, program=2023, **options):
        folder = tmp_path / str(len(list(tmp_path.iterdir()))) / "run"
        return read_sms(write(folder, edited(*edits, program=program)), **options)

    return read


def published(run, name):
    return pd.read_csv(next(path for path in key_run(run).iterdir() if path.name.lower() == name), sep=r"\s+")


@pytest.mark.parametrize("run", KEY_RUNS)
def test_key_run_inputs_are_those_that_the_original_printed(run):
    model = read_sms(key_run(run))
    species = np.array([*model.predators.names, *model.stocks.names])
    table = published(run, "summary.out").query("Z > 0")
    keys = [species[table["Species.n"] - 1], table.Age, table.Year, table.Quarter]
    cells = pd.MultiIndex.from_arrays(keys)
    columns = {"stock_wt": "west", "m": "M", "m1": "M1", "mat": "propmat", "exposed": "prop.in"}
    for slot, column in columns.items():
        np.testing.assert_allclose(getattr(model.stocks, slot).to_series()[cells], table[column], rtol=6e-6)
    catch = table.groupby(keys[:3])["C.obs"].sum()
    np.testing.assert_allclose(model.stocks.catch_n.sum("season").to_series()[catch.index], catch, rtol=6e-6)

    diet, stomachs = published(run, "summary_stom.out"), model.stomachs
    assert list(stomachs.predator.values) == list(species[diet["Predator.no"] - 1])
    np.testing.assert_array_equal(stomachs.prey_class, diet["Prey.length.class"])
    np.testing.assert_array_equal(stomachs.included, diet["stom.used.all"] > 0)
    np.testing.assert_allclose(stomachs.share, diet["stom.input"], rtol=6e-6)
    np.testing.assert_allclose(stomachs.predator_length, diet["Predator.length.mean"], rtol=6e-6)


def test_arrays_are_labelled_and_padding_is_missing(read):
    model = read()
    assert (model.name, model.control.conventions, model.default_mode) == ("run", "sms", "multi")
    assert (model.predators.names, model.stocks.names) == (("Grey seal",), ("Cod", "Sprat"))
    catch = model.stocks.catch_n
    assert catch.dims == ("species", "age", "year", "season")
    assert catch.sel(species="Sprat", year=2002, season=2, age=1) == 100 + 10 * (32 + 8 + 4 + 1)
    assert catch.sel(age=0, season=1).isnull().all() and catch.sel(species="Sprat", age=3).isnull().all()
    assert model.predators.stock_n.sel(year=2001, age=[0, 1]).values.ravel().tolist() == [0, 14, 11, 15]
    assert model.stocks.ration.sel(species="Sprat").isnull().all()


def test_options_become_words(read):
    control = read().control
    cod, sprat = control.stocks.values()
    assert (cod.recruitment, cod.selection_years, cod.beta_scale, cod.prey) == ("ricker", (2003,), 1e5, False)
    assert (sprat.recruitment, sprat.breakpoint, sprat.first_spawning_year) == ("hockey", 5e4, 2002)
    assert (sprat.zero_catches, sprat.min_catch, sprat.closed_seasons, sprat.closed_ages) == ("share", 0.1, (), ())
    assert (control.catch_variance, control.recruitment_variance) == ("truncated", "penalised")
    assert [one.size_selection for one in control.predators.values()] == ["uniform", "lognormal"]
    assert (control.fixed, control.quirks) == ((), {})


def test_surveys_keep_zeros_and_lose_negative_values(read):
    model = read()
    survey = model.indices["Trawl survey"]
    assert (survey.species, survey.season, survey.startf, survey.endf) == ("Cod", 1, 0, 0.5)
    np.testing.assert_array_equal(survey.index, [[11, 0, np.nan, 17], [12, np.nan, np.nan, 18]])


def test_diet_files(read):
    model = read()
    stomachs, web = model.stomachs, model.food_web
    assert list(stomachs.prey.values) == ["Other food", "Sprat", "Sprat", "Other food", "Sprat"]
    assert sample_numbers(stomachs.data).tolist() == [0, 0, 0, 1, 1]
    assert stomachs.predator_min_length.values.tolist() == [1000] * 3 + [300] * 2
    np.testing.assert_array_equal(stomachs.prey_length, [np.nan, 90, 110, np.nan, 95])
    np.testing.assert_array_equal(model.stomach_key.proportion.sel(season=1).squeeze(), [[0.75, 0.25], [np.nan, 1]])
    assert web.overlap.sel(predator="Grey seal", prey="Sprat").values.tolist() == [0.5, 1]
    assert web.overlap_group.sel(predator="Grey seal", prey="Sprat").values.tolist() == [0, 1]


def test_annual_catches_of_the_first_age_move_to_the_season_of_recruitment(read):
    effects = "-2 -2 # cod\n0.3 # sprat from age 1; age 0 has one season\n"
    model = read(("SMS.dat", "0 0 # combined", "0 1 # combined"), ("F_q_ini.in", None, effects))
    first = model.stocks.data.sel(species="Sprat", age=0, year=2001, season=2)
    assert first.catch_n == 420 + 460
    assert first.catch_n * first.catch_wt == pytest.approx(420 * 0.82 + 460 * 0.86)
    assert model.control.stocks["Sprat"].season_effects == ((1, 2001, 1, 0.3),)
    assert model.stocks.catch_n.sel(species="Cod", age=0, year=2001, season=2) == 140


def test_phases_fix_only_blocks_that_the_model_has(read):
    model = read(("SMS.dat", "1 1 1 1 1 # more", "1 1 -1 1 0 # more"), ("SMS.dat", "2 2 2 -1 # pred", "2 -1 -1 -1 #"))
    assert model.control.fixed == ("catchability", "survey_variance", "sr_beta", "overlap")
    assert model.notices[0].startswith("SMS.dat, line 23: phase.catchability is -1, so a fit leaves")


def test_fillers_for_size_limits_stay_where_they_stop_predation(read):
    limits = ("pred_prey_size_range_param.in", None, "-99 -99 -99 1\n" * 4)
    model = read(("SMS.dat", "0 1 # size.sel", "4 4 #"), limits)
    lowest = model.food_web.min_ratio_intercept.sel(prey=["Cod", "Sprat"])
    np.testing.assert_array_equal(lowest, [[np.nan, -99], [np.nan, 1]])
    assert "predator Grey seal, prey Sprat: this prey is in the stomachs but has no size limits" in model.notices[0]


def test_deselected_species_lose_their_weights(read):
    stocks = read(("SMS.dat", "3 # no.sp", "-3 # no.sp"), ("selected_species.in", None, "0 1")).control.stocks
    assert [(one.catch_weight, one.survey_weight, one.recruitment_weight) for one in stocks.values()] == [
        (0, 0, 0),
        (1, 2, 0.2),
    ]


def test_single_mode_opens_no_predation_file(read):
    gone = [(name, None, None) for name in files() if name.startswith(("stom", "alk", "other", "natmor1", "lsea"))]
    model = read(*gone, mode="single")
    assert (model.default_mode, model.predators, model.stomachs) == ("single", None, None)
    assert model.stocks.stock_wt.identical(read().stocks.stock_wt)


def test_another_option_file_may_end_before_predation(read, tmp_path):
    short = ("run_ms0.dat", None, files()["SMS.dat"].partition("# read.HCR")[0])
    assert read(short, options="run_ms0.dat").default_mode == "single"
    with pytest.raises(InputError, match="ends before the multispecies options"):
        read(short, options="run_ms0.dat", mode="multi")
    raw = raw_options(tmp_path / "0" / "run", "run_ms0.dat")
    assert (raw["VPA.mode"], raw["phase.F.y.spline"], raw.n_others) == (0, -1, 1)


def test_equal_fleet_names_are_made_different(read):
    assert list(read(("fleet_names.in", None, "IBTS\nIBTS\n")).indices) == ["Cod IBTS", "Sprat IBTS"]


@pytest.mark.parametrize("program", [2009, 2011, 2012, 2014, 2017, 2019])
def test_old_dialects_give_the_same_model(read, program):
    old, new = read(program=program), read()
    assert old.with_control(quirks=dict.fromkeys(old.control.quirks)).control == new.control
    assert bool(old.control.quirks) == (program == 2011)
    assert old.stocks.assign(exposed=None) == new.stocks.assign(exposed=None)
    assert old.stomachs.assign(prey_number=None) == new.stomachs.assign(prey_number=None)
    assert (old.indices, old.predators, old.food_web) == (new.indices, new.predators, new.food_web)
    assert old.stomach_key == new.stomach_key
    assert tuple(one for one in old.notices if "only the files are known" not in one) == new.notices


def test_variants_of_the_printed_dialects(read):
    years = ("SMS.dat", "0 # zero.catch.year.season", "0 1\n0\n2003")
    assert read(years, program=2009).control.stocks["Sprat"].closed_seasons == ((2003, 1), (2003, 2))
    short = [("SMS.dat", "0 -10 # min.catch", ""), ("SMS.dat", "0 0 # var.scale.stom", "")]
    control = read(*short, ("SMS.dat", "0 1 # size.sel", "0 11 #"), program=2012).control
    assert control.stocks["Sprat"].zero_catches == "omit"
    assert (control.predators["Cod"].size_selection, control.predators["Cod"].pool_lengths) == ("lognormal", True)


@pytest.mark.parametrize(
    ("program", "text"), [(2023, "1 0.7 2 0.7 3 0.8 4 0.8"), (2011, "1 2 3 4 0.7 0.7 0.8 0.8"), (2011, "1 2 3 4 .7 .8")]
)
def test_ration_curves_in_each_layout(read, program, text):
    model = read(("SMS.dat", "0 # consum", "1"), ("consum_ab.in", None, text), program=program)
    cod = model.stocks.data.sel(species="Cod")
    assert (cod.ration_a.values.tolist(), cod.ration_b.values.tolist()) == ([3, 4], [0.8, 0.8])


@pytest.mark.parametrize(
    ("program", "quirks"), [(2014, {"power_log_q": False}), (2017, {"power_log_q": False}), (2022, {})]
)
def test_the_power_model_follows_the_program_of_the_folder(read, program, quirks):
    assert read(("fleet_info.dat", "2 1 -1 1 1", "2 1 1 1 1"), program=program).control.quirks == quirks


def test_up_to_2017_a_closed_season_between_open_ones_is_fished(tmp_path):

    folder = copy_inputs(key_run("north-sea-2017"), tmp_path)
    mask = np.ones((12, 4, 11), int)
    mask[0, 1] = 0
    np.savetxt(folder / "zero_catch_season_ages.in", mask.reshape(-1, 11), "%d")
    (folder / "F_q_ini.in").write_text("1 " * 1000)
    assert read_sms(folder, mode="single").control.quirks == {"closed_season_fished": True}


def test_left_overs_in_unused_cells_are_no_faults(read):
    model = read(
        ("propmat.in", "0.2 ", "7 "),
        ("west.in", "9.4 9.3", "-9 -99"),
        ("lsea.in", "990", "-9"),
        ("natmor1.in", "0.051", "-9"),
        ("reference_points.in", None, "1 2 3"),
        ("known_recruitment.in", None, "stale"),
    )
    assert model.stocks.mat.identical(read().stocks.mat)
    assert any(notice.startswith("reference_points.in") for notice in model.notices)


def test_spare_years_go_with_effort(read):
    longer = "0.5 0.5 0.5 0.5\n" * 12 + "0.7 0.7 0.7 0.7\n" * 12
    edits = [("SMS.dat", "3 1 2 0 3", "3 1 2 1 3"), ("effort.in", None, "1 2 3 4\n5 6 7 8\n" + "0 " * 8)]
    model = read(*edits, ("propmat.in", None, longer))
    assert model.stocks.effort.sel(species="Cod", year=2002).values.tolist() == [2, 6]
    assert model.stocks.mat.min(["age", "year", "season"]).values.tolist() == [0.5, 0.7]
    with pytest.raises(InputError, match=r"propmat\.in, line 24: there are values for 6 years"):
        read(("propmat.in", None, longer))
    assert read(("propmat.in", None, ramp(2, 0.2, 0.01))).notices == read().notices
