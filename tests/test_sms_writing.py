"""Models come back from a folder as they were, and the original program computes the same from it."""

import os
import subprocess

import numpy as np
import pytest
import xarray as xr

import flsms
from flsms import InputError
from flsms.io.sms import par_text, read_par, read_sms, write_sms
from flsms.model import parameter_table
from tests.reference_data import KEY_RUNS, key_run, option_case, shared
from tests.sms_folder import files, write

CASES = [
    "alk_mesh",
    "annual_catches",
    "annual_herring",
    "consum_2",
    "f_effort",
    "f_spline",
    "known_recruitment",
    "last_season_3",
    "min_catch_floor",
    "other_pred_noise_age",
    "other_pred_noise_obs",
    "overlap",
    "retro_peel",
    "survey_power",
    "two_areas",
]


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    return read_sms(write(tmp_path_factory.mktemp("tiny"), files()))


def folder_of(case, scratch):
    return key_run(case) if case in KEY_RUNS else option_case(case, scratch / "source")


def back(model, folder):
    write_sms(model, folder)
    return read_sms(folder).replace(name=model.name)


def stocks(model, **slots):
    return model.replace(stocks=model.stocks.assign(**slots))


def web(model, **slots):
    return model.replace(food_web=model.food_web.assign(**slots))


def by(dim, *labels):
    return xr.DataArray(np.linspace(0.5, 1, len(labels)), coords={dim: list(labels)})


@pytest.mark.parametrize("case", [*KEY_RUNS, *CASES])
def test_a_folder_comes_back_equal(tmp_path, case):
    model = read_sms(folder_of(case, tmp_path))
    assert back(model, tmp_path / "written") == model


OPTIONS = {
    "fixed blocks": {"fixed": ("log_rec", "sr_beta", "size_ratio_slope"), "size_ratio_slope": True},
    "model years": {"first_year": 2002, "last_season": 1},
    "stomach model": {"stomach_likelihood": "normal", "mean_numbers": True, "size_model": "length"},
    "masks": {
        "stocks": {"Cod": {"closed_seasons": ((2002, 1),), "closed_ages": ((2, 3),), "skipped_spawning_years": (2003,)}}
    },
    "smallest catch": {"stocks": {"Cod": {"zero_catches": "floor", "min_catch": 0.07}}},
    "predator": {"predators": {"Cod": {"precision": "equal", "ration_multiplier_bounds": (0.5, 3), "max_origin": 1}}},
}


@pytest.mark.parametrize("name", OPTIONS)
def test_options_come_back_equal(tmp_path, tiny, name):
    model = tiny.with_control(**OPTIONS[name])
    assert back(model, tmp_path) == model


def test_a_covariate_and_creep_come_back_equal(tmp_path, tiny):
    full = xr.ones_like(tiny.stocks.m.isel(age=1, drop=True))
    model = stocks(
        tiny, effort=full * 3, rec_covariate=-full.isel(season=0, drop=True) * by("year", *range(2001, 2005))
    )
    by_effort = {"year_effect": "effort", "creep": "by_age"}
    cod = by_effort | {"recruitment": "ricker_covariate", "covariate_effect": -0.2}
    model = model.with_control(stocks={"Cod": cod, "Sprat": by_effort})
    assert back(model, tmp_path) == model


def test_a_model_in_another_order_keeps_its_objective(tmp_path, tiny):
    """Prey before predator, constants for arrays, shuffled stomachs with a gap in their classes, an undated key."""
    frame = tiny.stomachs.to_dataframe().iloc[::-1].replace({"prey_class": {2: 3}})
    key = tiny.stomach_key.data.isel(year=0, drop=True).assign_coords(length_class=[1, 3])
    model = tiny.replace(
        stocks=tiny.stocks.sel(species=["Sprat", "Cod"]).assign(m=0.2, exposed=None),
        stomachs=flsms.Stomachs.from_dataframe(frame),
        stomach_key=flsms.LengthKey(key),
    ).with_control(stocks={"Sprat": {"zero_catches": "omit", "min_catch": 0}})
    fit = flsms.evaluate(model, parameter_table(model, "multi").value.to_series())
    again = back(model, tmp_path)
    (tmp_path / "sms.par").write_text(par_text(fit))
    assert again.stocks.names == ("Cod", "Sprat")
    assert flsms.evaluate(again, read_par(tmp_path / "sms.par", again)).objective == pytest.approx(fit.objective)


def test_size_limits_from_the_stomachs_are_written(tmp_path):
    model = read_sms(key_run("baltic-2022")).with_control(predators={"Cod": {"size_selection": "confined"}})
    again, values = back(model, tmp_path), parameter_table(model, "multi").value.to_series()
    assert again.food_web.min_ratio_slope.sel(prey=["Herring", "Sprat"]).notnull().all()
    assert flsms.evaluate(again, values).objective == flsms.evaluate(model, values).objective


def test_the_demo_keeps_its_objective(tmp_path):
    model = flsms.demo().with_control(conventions="sms")
    values = parameter_table(model, "multi").value.to_series()
    expected = flsms.evaluate(model, values).objective
    assert flsms.evaluate(back(model, tmp_path), values).objective == pytest.approx(expected, rel=1e-12)


REFUSED = {
    "other_food varies by year": lambda m: web(m, other_food=by("year", 2001, 2002)),
    "yearly_overlap varies by age": lambda m: web(m, yearly_overlap=by("age", 1, 2)),
    "overlap is not 1 where overlap_group": lambda m: web(m, overlap=2),
    "m_spwn of Cod varies by age or year": lambda m: stocks(m, m_spwn=by("age", 0, 1, 2, 3)),
    "m varies by iter": lambda m: stocks(m, m=by("iter", 1, 2)),
    "rec_season varies by species": lambda m: stocks(m, rec_season={"Cod": 1, "Sprat": 2}),
    "natmor.in.*Cod, year 2001": lambda m: stocks(m, m=None),
    "needs its stomach_key": lambda m: m.replace(stomach_key=None),
    "control.parameters.*overlap": lambda m: m.with_control(parameters={"overlap": {"fixed": True}}),
    "control.quirks has survey_zeros": lambda m: m.with_control(quirks={"survey_zeros": False}),
    "catchability but not survey_variance": lambda m: m.with_control(fixed=["catchability"]),
    "breakpoint of Sprat": lambda m: m.with_control(stocks={"Sprat": {"breakpoint": 50}}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_the_format_cannot_hold_is_refused_by_name(tmp_path, tiny, message):
    model = REFUSED[message](tiny)
    with pytest.raises(InputError, match=message):
        write_sms(model, tmp_path)
    assert not list(tmp_path.iterdir())


def test_corrected_conventions_are_written_with_a_warning(tmp_path, tiny):
    with pytest.warns(UserWarning, match='conventions="corrected"'):
        assert back(tiny.with_control(conventions="corrected"), tmp_path) == tiny


def test_a_mask_that_the_original_cannot_fit_is_written_with_a_warning(tmp_path, tiny):
    with pytest.warns(UserWarning, match="Cod: a season is closed for the first age"):
        write_sms(tiny.with_control(stocks={"Cod": {"closed_ages": ((1, 1),)}}), tmp_path)


def test_writing_over_a_folder_leaves_one_spelling(tmp_path, tiny):
    changed = tiny.with_control(min_catch_cv=0.4)
    assert back(changed, write(tmp_path, files())) == changed
    assert [path.name.lower() for path in tmp_path.iterdir()].count("sms.dat") == 1


def original(fit, folder):
    """The number of parameters and the objective that the original program gives for a fit's model and values."""
    if not os.environ.get("FLSMS_ORIGINAL"):
        pytest.skip("needs the original program, in FLSMS_ORIGINAL")
    write_sms(fit.model, folder)
    (folder / "start.par").write_text(par_text(fit))
    command = [os.environ["FLSMS_ORIGINAL"], "-nox", "-ainp", "start.par", "-maxfn", "0", "-nohess", "-phase", "2"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=120)
    header = (folder / "sms.par").read_text().split(maxsplit=11)
    return int(header[5]), pytest.approx(float(header[10]), abs=1e-6)


@pytest.mark.parametrize("case", ["baltic-2022", "north-sea-2017", "alk_mesh", "two_areas", "other_pred_noise_obs"])
def test_the_original_computes_our_objective_from_a_written_folder(tmp_path, case):
    model = read_sms(folder_of(case, tmp_path))
    source = key_run(case) if case in KEY_RUNS else shared("oracle", "options", case)
    # Where there is a binary file, the text has six digits, which puts some values outside their bounds.
    values = read_par(source / ("sms.bar" if (source / "sms.bar").exists() else "sms.par"), model)
    values[values.index.str.startswith("recruitment variance")] = 0.3  # the original resets these
    fit = flsms.evaluate(model, values)
    assert (fit.n_parameters, fit.objective) == original(fit, tmp_path / "written")


def test_the_original_computes_our_objective_for_the_demo(tmp_path):
    model = flsms.demo().with_control(conventions="sms")
    theirs = original(flsms.evaluate(model, parameter_table(model, "multi").value.to_series()), tmp_path)
    fit = flsms.evaluate(model, read_par(tmp_path / "sms.par", model))  # after the original's resets
    assert (fit.n_parameters, fit.objective) == theirs
