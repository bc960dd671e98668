"""Peels, hindcasts, jitters, leave-one-out and sensitivity, with the faults that users of other tools have met."""

import logging

import numpy as np
import pytest
import xarray as xr

import flsms
from flsms import InputError
from flsms.diagnostics import hindcast, retrospective, sensitivity
from flsms.diagnostics.hindcasting import skill
from tests.reference_data import key_run
from tests.small_system import small_fit


def refitted(model, fit):
    return flsms.fit(model, mode=fit.mode, start=fit, threads=1)


def with_surveys(fit, *indices):
    replaced = dict(fit.model.indices) | {index.name: index for index in indices}
    return refitted(fit.model.replace(indices=replaced), fit)


def test_baltic_peels_match_the_original():
    fit = flsms.fit(flsms.read_sms(key_run("baltic-2022")), hessian=False, threads=1)
    found = flsms.retro(fit, 5)
    assert found.converged.all() and found.last_year.values.tolist() == [2021, 2020, 2019, 2018, 2017, 2016]
    # The original program's optima, with last.year.model set to each year.
    original = [-1646.4989, -1600.3061, -1567.6426, -1534.8067, -1492.8767, -1464.1770]
    assert found.objective.values == pytest.approx(original, abs=1e-4)


def peel_table(max_gradient):
    """Peels that are 10% above the full run in their last year, and anything in other years."""
    years, last = np.arange(2000, 2010), xr.DataArray([2009, 2008, 2007, 2006], {"peel": range(4)})
    full = xr.DataArray(np.outer([1, 5], years - 1990.0), {"species": ["A", "B"], "year": years})
    series = full * xr.where(last.peel == 0, 1.0, xr.where(full.year == last, 1.1, 3.0))
    table = xr.Dataset(dict.fromkeys(["ssb", "fbar", "mean_f", "recruits"], series), {"last_year": last})
    m2 = series * xr.DataArray([1.0, 0.5, 0.0], {"age": range(3)})
    return table.assign(m2=m2, max_gradient=("peel", max_gradient))


def test_rho_takes_each_peel_in_its_last_year():
    rho = retrospective.mohn_rho(peel_table([0, 0, 0, 0]))
    assert rho["mohn_rho"].values == pytest.approx(np.full((2, 5), 0.1))
    assert rho["mohn_rho_m2"].sel(species="B").values == pytest.approx([0.1, 0.1, np.nan], nan_ok=True)


def test_rho_leaves_out_a_peel_that_did_not_converge():
    table = peel_table([0, 0, 5.0, 0])
    table["ssb"] = table.ssb.where(table.peel != 2, 99.0)
    assert retrospective.mohn_rho(table)["mohn_rho"].sel(quantity="ssb").values == pytest.approx([0.1, 0.1])


def test_peels_follow_the_calendar_and_drop_an_emptied_survey(caplog):
    fit = small_fit("single")
    early = fit.model.indices["Cod autumn"].window(end=2018)
    short = fit.model.indices["Sprat autumn"].window(start=2018)
    held = {"catchability, Sprat, Sprat autumn, age 1": {"start": 8e-4, "fixed": True}}
    fit = refitted(with_surveys(fit, early, short).model.with_control(parameters=held), fit)
    with caplog.at_level(logging.WARNING, "flsms"):
        found = flsms.retro(fit, 5, threads=1)
    notice = "survey Sprat autumn has no data left, and is dropped"
    assert found.notices.values.tolist() == ["", "", "", notice, notice, notice]
    assert f"retro, to 2017: {notice}" in caplog.text
    assert found.converged.all()
    # By hand: the data themselves are cut, so that the early survey loses nothing before the third peel.
    for peel, end in ((2, 2018), (3, 2017)):
        model = fit.model.with_control(parameters=dict.fromkeys(held) if end < 2018 else {})
        kept = [one.window(end=end + (one.endf == 0)) for one in model.indices.values() if one.year[0] <= end]
        cut = model.replace(stocks=model.stocks.window(end=end), indices=kept)
        assert found.objective[peel] == pytest.approx(flsms.fit(cut, mode="single", threads=1).objective, abs=1e-6)
        assert found.ssb.sel(peel=peel, year=end + 1).isnull().all()


def test_one_singular_hessian_among_five_refits():
    fit = small_fit("single")
    # The fifth peel leaves this survey one value, from which to estimate both a catchability and a power.
    late = fit.model.indices["Cod winter"].sel(age=[3]).window(2015, 2016).assign(name="Late", startf=0.5, endf=0.5)
    model = fit.model.replace(indices=[*fit.model.indices.values(), late])
    held = {"survey variance, Cod, Late": {"start": 1e-3, "fixed": True}}
    fit = refitted(model.with_control(fleets={"Late": {"last_power_age": 3}}, parameters=held), fit)
    found = flsms.retro(fit, 5, hessian=True, threads=1)
    last = found.sel(year=2015)
    assert found.converged.values.tolist() == [True] * 5 + [False]
    assert last.ssb.notnull().all() and last.ssb_se[:5].notnull().all() and last.ssb_se[5].isnull().all()
    assert "singular" in found.problems[5].item() and "Cod, Late, age 3" in found.problems[5].item()
    peeled = found.ssb.sel(year=found.last_year) / fit.summary.ssb.sel(year=found.last_year) - 1
    assert found.mohn_rho.sel(quantity="ssb").values == pytest.approx(peeled[1:].mean("peel").values)


@pytest.mark.filterwarnings("ignore:Sprat has no catch to fit")
def test_a_refit_that_raises_does_not_stop_the_others():
    fit = small_fit("single")
    catch = fit.model.stocks.catch_n
    late = fit.model.stocks.assign(catch_n=catch.where((catch.species == "Cod") | (catch.year >= 2019)))
    found = flsms.retro(refitted(fit.model.replace(stocks=late), fit), 2, threads=2)
    assert found.problems[2] == "Sprat: no catch can be fitted" and not found.converged[2]
    assert found.ssb[2].isnull().all() and found.ssb[1].sel(year=2019).notnull().all()


def test_refits_keep_weights_and_a_fixed_parameter(tmp_path):
    fit = small_fit()
    model = fit.model.with_control(
        stocks={"Sprat": {"survey_weight": 0.3}},
        predators={"Cod": {"stomach_weight": 2.0}},
        parameters={"preferred size ratio": {"fixed": True}, "vulnerability": {"start": 3.0, "fixed": True}},
    )
    fit = refitted(model, fit)
    fit.to_netcdf(tmp_path / "fit.nc")
    for one in (fit, flsms.load(tmp_path / "fit.nc")):
        found = [
            one.objective,
            retrospective.peel_to(one, False, 2020).objective,
            *flsms.jitter(one, 1, sd=0).objective,
        ]
        assert [*found, *flsms.retro(one, 0).objective] == pytest.approx([fit.objective] * 5, abs=1e-8)
    assert flsms.jitter(fit, 1).objective[1] == pytest.approx(fit.objective, abs=1e-6)
    assert fit.objective != pytest.approx(small_fit().objective, abs=1)


def test_jitters_start_apart_and_repeat_with_their_seed(monkeypatch):
    fit, starts, real = small_fit("single"), [], flsms.fit
    monkeypatch.setattr(
        "flsms.diagnostics.runs.fit_model", lambda model, **how: starts.append(how["start"]) or real(model, **how)
    )
    found = flsms.jitter(fit, 2, sd=0.2, threads=1)
    assert abs(found.objective_change).max() < 1e-6 and found.ssb_change.max() < 1e-5
    moves = [np.log(start / fit.parameters["value"]).filter(like="F year effect") for start in starts]
    assert np.std(moves) == pytest.approx(0.2, rel=0.3) and abs(np.corrcoef(moves)[0, 1]) < 0.6
    assert found.identical(flsms.jitter(fit, 2, sd=0.2, threads=2))


def test_dask_processes_give_the_results_of_threads():
    distributed = pytest.importorskip("distributed")
    fit = small_fit()
    with distributed.Client(n_workers=1, threads_per_worker=1, dashboard_address=None) as client:
        # The threads run in the worker too: a process that has just compiled the kernels rounds differently.
        on_threads = client.submit(flsms.jitter, fit, 2, threads=2).result()
        assert flsms.jitter(fit, 2, executor=client).identical(on_threads)


def test_leaveout_equals_a_fit_without_the_survey():
    fit = small_fit("single")
    found = flsms.leaveout(fit, threads=1)
    assert found.run.values.tolist() == ["base", *fit.model.indices]
    alone = flsms.fit(fit.model.replace(indices=fit.model.indices.drop("Cod autumn")), mode="single", threads=1)
    run = found.sel(run="Cod autumn")
    assert run.fleet_species == "Cod" and run.objective == pytest.approx(alone.objective, abs=1e-6)
    assert run.ssb.values == pytest.approx(alone.summary.ssb.values, rel=1e-5)


def test_mase_by_hand():
    labels = {"fleet": ["a"], "age": [1], "survey_year": [1, 2, 3, 4]}
    observed = xr.DataArray([[np.exp([0, 1, np.nan, 4])]], labels)
    found = skill(observed, xr.DataArray([[np.exp([5, 1.5, 9, 3])]], labels))
    assert found["mase"].item() == pytest.approx((0.5 + 1) / (1 + 3))
    assert np.log(found["naive"].values.ravel()) == pytest.approx([np.nan, 0, np.nan, 1], nan_ok=True)


def test_a_hindcast_does_not_see_what_it_predicts():
    fit = small_fit("single")
    index = fit.model.indices["Cod winter"]
    spoilt = with_surveys(fit, index.assign(index=index.index.where(index.year < 2020, 30 * index.index)))
    found, other = hindcast(fit, 2, threads=1), hindcast(spoilt, 2, threads=1)
    assert found.predicted.dropna("survey_year", how="all").survey_year.values.tolist() == [2019, 2020]
    assert other.predicted.values == pytest.approx(found.predicted.values, rel=1e-4, nan_ok=True)
    assert found.mase.mean() < 1 and not np.allclose(other.fitted, found.fitted, rtol=0.01, equal_nan=True)


def test_sensitivity_changes_what_it_names():
    fit = small_fit()
    changes = {"other_food": [2], "m1": [2], "ration": [1.3], "stomach_years": [(2005, 2012)], "catch_weight": 2}
    changes |= {"m, Cod": [2], "survey_weight, Sprat": [3]}
    found, model = sensitivity(fit, changes, threads=1), fit.model
    assert found.input.values.tolist() == ["", *(key.split(",")[0] for key in changes)]
    # The vulnerabilities absorb any factor on other food.
    assert found.objective.sel(run="other_food x 2") == pytest.approx(fit.objective, abs=1e-6)
    early = model.stomachs.assign(included=model.stomachs.year <= 2012)
    by_hand = {
        "m1 x 2": model.replace(stocks=model.stocks.assign(m1=0.1)),
        "m, Cod x 2": model.replace(stocks=model.stocks.assign(m=0.1)),
        "survey_weight, Sprat x 3": model.with_control(stocks={"Sprat": {"survey_weight": 3}}),
        "ration x 1.3": model.with_control(predators={"Cod": {"ration_multiplier": 1.3}}),
        "stomachs 2005-2012": model.replace(stomachs=early),
        "catch_weight x 2": model.with_control(stocks={name: {"catch_weight": 2} for name in model.stocks.names}),
    }
    for run, edited in by_hand.items():
        assert found.objective.sel(run=run) == pytest.approx(refitted(edited, fit).objective, abs=1e-6), run


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: flsms.retro(fit.model), "needs a Fit"),
        (lambda fit: flsms.retro(fit, 15), "years must be a whole number from 0 to 14"),
        (lambda fit: hindcast(fit, 1.5), "years must be a whole number"),
        (lambda fit: flsms.jitter(fit, sd=-1), "sd must be 0 or more"),
        (lambda fit: flsms.leaveout(fit, ["Hake"]), "no survey 'Hake'"),
        (lambda fit: sensitivity(fit, {"m3": [2]}), "no input 'm3'"),
        (lambda fit: sensitivity(fit, {"predator_numbers": [2]}), "does not use 'predator_numbers'"),
        (lambda fit: sensitivity(fit, {"m1, Cod": [2]}), "m1 is used for Sprat, not for Cod"),
        (lambda fit: sensitivity(fit, {"m1": [0]}), "must be a positive number"),
        (lambda fit: sensitivity(fit, {"stomach_years": (2005, 2010)}), r"list of \(first, last\)"),
        (lambda fit: sensitivity(fit, {"stomach_years": [(1905, 1910)]}), "no stomachs are fitted in 1905-1910"),
    ],
)
def test_bad_arguments_are_refused_before_any_refit(call, message):
    with pytest.raises(InputError, match=message):
        call(small_fit())
