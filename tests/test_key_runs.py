"""The official key runs, against their published outputs."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import flsms
from tests.reference_data import KEY_RUNS, copy_inputs, key_run

# The North Sea runs leave out the western horse mackerel in their early years.
pytestmark = pytest.mark.filterwarnings("ignore:.*W.horse.mac:flsms.objects.notices.ResultWarning")

# The README's claim for fitted M2, SSB and mean F: 0.001%. The files' six digits can take half of that.
HEADLINE = 1e-5
# The table of agreement in vignettes/model.md, row by row and as printed.
AT_PUBLISHED = {"baltic-2022": -1646.49887471, "north-sea-2017": -5126.36816952, "north-sea-2023": -6439.22735732}
FITTED = {"baltic-2022": -1646.49887471, "north-sea-2017": -5126.36817513, "north-sea-2023": -6439.22744084}
# Its differences have one digit, so that 3e-8 stands for anything below 3.5e-8.
RESULTS_WITHIN = {"baltic-2022": 3.5e-8, "north-sea-2017": 2.5e-5, "north-sea-2023": 6.5e-7}
# These are upper limits: sms.std has five digits, and a processor's rounding moves the next one.
ERRORS_WITHIN = {"baltic-2022": 2e-4, "north-sea-2017": 1e-4, "north-sea-2023": 1e-4}
LAST_DECIMAL = 1e-8
SECOND_OPTIMUM = -5126.901  # of North Sea 2017


@cache
def published(name):
    model = flsms.read_sms(key_run(name))
    return flsms.evaluate(model, flsms.read_par(key_run(name) / "sms.par", model))


@pytest.fixture(scope="module")
def refit(tmp_path_factory):
    return cache(lambda name: flsms.fit(flsms.read_sms(copy_inputs(key_run(name), tmp_path_factory.mktemp(name)))))


@pytest.fixture(scope="module")
def comparable(refit):
    """The fit from the inputs, unless that found a lower optimum than the published one.

    North Sea 2017 has one, and a processor's rounding decides which the search reaches. The results are then
    compared at the optimum nearest to the published parameters.
    """

    def choose(name):
        if name != "north-sea-2017" or refit(name).objective != pytest.approx(SECOND_OPTIMUM, abs=5e-4):
            return refit(name)
        return flsms.fit(published(name).model, start=published(name))

    return cache(choose)


def assessed_rows(name, file):
    model = published(name).model
    table = pd.read_csv(key_run(name) / file, sep=r"\s+")
    table["species"] = np.array([*model.predators.names, *model.stocks.names])[table["Species.n"] - 1]
    return table[table.species.isin(model.stocks.names) & table.Year.isin(model.years)]


def at(values, table):
    columns = {"species": "species", "year": "Year", "season": "Quarter", "age": "Age"}
    return values.sel({dim: xr.DataArray(table[columns[dim]].to_numpy()) for dim in values.dims}).values


def published_errors(name, quantity):
    table = pd.read_csv(key_run(name) / "sms.std", sep=r"\s+", skiprows=1, names=["index", "name", "value", "sd"])
    return table.sd[table.name == quantity].to_numpy()


@pytest.mark.parametrize("name", KEY_RUNS)
def test_objective_at_the_published_parameters(name):
    printed = re.search(r"Objective function value = (\S+)", (key_run(name) / "sms.par").read_text())[1]
    half_a_digit = 0.5 * 10.0 ** -len(printed.partition(".")[2])
    assert published(name).objective == pytest.approx(float(printed), abs=max(half_a_digit, LAST_DECIMAL))
    assert published(name).objective == pytest.approx(AT_PUBLISHED[name], abs=LAST_DECIMAL)
    assert published(name).n_parameters == {"baltic-2022": 329, "north-sea-2017": 1817, "north-sea-2023": 1893}[name]


@pytest.mark.parametrize("name", KEY_RUNS)
def test_numbers_and_mortalities_match_to_the_printed_digits(name):
    # The sms.par of 2017 has six digits only; its sms.bar has them all.
    model, binary = published(name).model, key_run(name) / "sms.bar"
    fit = flsms.evaluate(model, flsms.read_par(binary, model)) if binary.exists() else published(name)
    rows = assessed_rows(name, "summary.out")
    for column, slot in {"N": "stock_n", "F": "harvest", "M2": "m2", "Z": "z", "C.hat": "catch_n"}.items():
        np.testing.assert_allclose(at(fit.at_age[slot], rows), rows[column], rtol=5.001e-6, err_msg=column)
    rows = assessed_rows(name, "summary_table_raw.out")
    columns = {"SSB": "ssb", "TSB": "tsb", "Rec": "recruits", "mean.F": "mean_f", "Eaten": "eaten", "SOP.hat": "catch"}
    for column, slot in columns.items():
        np.testing.assert_allclose(at(fit.summary[slot], rows), rows[column], rtol=5.001e-6, err_msg=column)


@pytest.mark.parametrize(
    ("name", "expected"), [("baltic-2022", -1329.96242704680), ("north-sea-2023", -2571.18073814755)]
)
def test_single_species_stage(name, expected):
    model = published(name).model
    fit = flsms.evaluate(model, flsms.read_par(key_run(name) / "run_ms0.par", model, "single"), mode="single")
    assert fit.objective == pytest.approx(expected, abs=1e-6)


def test_who_eats_whom_in_the_baltic():
    table = pd.read_csv(key_run("baltic-2022") / "who_eats_whom_level3.csv")
    labels = {dim: xr.DataArray(table[dim.capitalize()].to_numpy()) for dim in ("predator", "prey", "year")}
    np.testing.assert_allclose(published("baltic-2022").who_eats_whom.sel(labels), table.eatenW, rtol=1e-5)


def test_partial_m2_sums_to_m2():
    fit = published("north-sea-2023")
    xr.testing.assert_allclose(fit.partial_m2.sum("predator", min_count=1), fit.m2)


def test_the_tonnes_eaten_fall_short_of_the_rations():
    """By 7% in all, and by 26% for hake in its worst year, as vignettes/model.md says."""
    fit = published("north-sea-2023")
    stocks = fit.model.stocks
    others = fit.model.predators
    by_part = [
        (numbers * part.ration_a * part.stock_wt**part.ration_b).sum(["age", "season"])
        for part, numbers in ((others, others.stock_n), (stocks, fit.stock_n * stocks.exposed))
    ]
    eaten = fit.who_eats_whom.sum("prey")
    rations = xr.concat(by_part, "species", join="inner").rename(species="predator").reindex_like(eaten)
    assert 1 - eaten.sum().item() / rations.sum().item() == pytest.approx(0.07, abs=0.005)
    assert (1 - eaten / rations).sel(predator="Hake").max().item() == pytest.approx(0.26, abs=0.005)


def test_north_sea_2017_has_a_second_optimum(comparable):
    """Reached from a lower F of the oldest cod since 2007, and a larger variance of their catches."""
    first = comparable("north-sea-2017")
    moved = {"log F age effect, Cod, age 9, 2007": -2.0, "catch variance, Cod, age 9": 1.0}
    before = first.parameters.value.to_series()
    second = flsms.fit(first.model, start=before.to_dict() | moved, hessian=False)
    assert second.converged
    assert second.objective == pytest.approx(SECOND_OPTIMUM, abs=5e-4)
    after = second.parameters.value.to_series()
    for label, value in moved.items():
        assert np.sign(after[label] - before[label]) == np.sign(value - before[label])


@pytest.mark.parametrize("name", KEY_RUNS)
def test_fit_from_the_inputs_alone(refit, comparable, name):
    assert refit(name).converged, refit(name).problems
    fit = comparable(name)
    assert fit.objective == pytest.approx(FITTED[name], abs=LAST_DECIMAL)
    # The published parameters give more digits than the published results have.
    official = published(name)
    within = {"rtol": RESULTS_WITHIN[name], "atol": 0}
    xr.testing.assert_allclose(fit.m2, official.m2, **within)
    xr.testing.assert_allclose(fit.summary[["ssb", "mean_f"]], official.summary[["ssb", "mean_f"]], **within)


@pytest.mark.parametrize("name", KEY_RUNS)
def test_the_fit_gives_the_published_files(comparable, name):
    fit = comparable(name)
    rows = assessed_rows(name, "summary.out")
    np.testing.assert_allclose(at(fit.m2, rows), rows["M2"], rtol=HEADLINE)
    rows = assessed_rows(name, "summary_table_raw.out")
    np.testing.assert_allclose(at(fit.summary.ssb, rows), rows["SSB"], rtol=HEADLINE)
    np.testing.assert_allclose(at(fit.summary.mean_f, rows), rows["mean.F"], rtol=HEADLINE)


@pytest.mark.parametrize("name", ["baltic-2022", "north-sea-2017"])
def test_errors_of_ssb_and_mean_f(comparable, name):
    for quantity, slot in {"hist_SSB": "ssb_se", "avg_F": "mean_f_se"}.items():
        ours = comparable(name).summary[slot].values
        expected = published_errors(name, quantity).reshape(len(ours), -1)
        np.testing.assert_allclose(ours[:, -expected.shape[1] :], expected, rtol=ERRORS_WITHIN[name], err_msg=quantity)


@pytest.mark.parametrize("age", [0, 1, 2])
def test_errors_of_baltic_m2(refit, age):
    ours = refit("baltic-2022").annual.m2_se.sel(age=age).values.ravel()
    np.testing.assert_allclose(ours, published_errors("baltic-2022", f"M2_sd{age}"), rtol=ERRORS_WITHIN["baltic-2022"])


def test_errors_of_north_sea_recruitment(refit):
    parameters = refit("north-sea-2023").parameters
    ours = parameters.se[parameters.block == "log_rec"]
    np.testing.assert_allclose(
        ours, published_errors("north-sea-2023", "log_rec"), rtol=ERRORS_WITHIN["north-sea-2023"]
    )


@pytest.mark.parametrize(
    ("name", "idle", "bound"), [("baltic-2022", 3, 0), ("north-sea-2017", 38, 12), ("north-sea-2023", 44, 15)]
)
def test_parameters_without_influence_and_on_bounds_are_listed(refit, name, idle, bound):
    status = refit(name).parameters.status.to_series()
    assert (status == "no influence").sum() == idle
    assert status.str.endswith("bound").sum() == bound
    assert list(refit(name).covariance.parameter.values) == list(status.index[status == "estimated"])


@pytest.mark.parametrize(
    ("name", "expected"), [("baltic-2022", (2880, 663, 80, 1545)), ("north-sea-2023", (6623, 5089, 528, 3464))]
)
def test_check_counts_the_observations_and_names_the_quirks(name, expected):
    found = flsms.check(published(name).model)
    assert tuple(found.observations.values()) == expected
    assert {"low_other_food", "unscaled_shares", "mean_f_deaths"} <= set(found.reproduced)
    assert ("survey_zeros" in found.quirks) == ("non_prey_mean_f" in found.quirks) == (name == "north-sea-2023")


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [("baltic-2022", 0.440, -7.513), ("north-sea-2017", -1.749, -0.135), ("north-sea-2023", -51.168, -0.155)],
)
def test_correcting_the_stomach_quirks(name, first, second):
    fit = published(name)
    one = flsms.evaluate(fit.model.with_control(quirks={"low_other_food": False}), fit)
    both = flsms.evaluate(one.model.with_control(quirks={"unscaled_shares": False}), fit)
    assert one.objective - fit.objective == pytest.approx(first, abs=1e-3)
    assert both.objective - one.objective == pytest.approx(second, abs=1e-3)
