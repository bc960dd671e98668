"""Residuals, simulation, comparison, refits and the report of fits with random effects or correlated errors."""

import json
import math
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import multivariate_normal, norm

import flsms
from flsms import diagnostics, report
from flsms.cli import main
from flsms.diagnostics.runs import without_surveys
from flsms.diagnostics.signs import runs_test
from flsms.model.results import parameter_table
from tests.reference_data import shared
from tests.report_support import pictures, words
from tests.small_system import small_fit

pytestmark = pytest.mark.filterwarnings("ignore::flsms.objects.notices.ResultWarning")
RANDOM = {
    "stocks": {"Sprat": {"process_error": True, "year_effect": "random_walk", "catch_correlation": "ar1"}},
    "predators": {"Cod": {"drifting": ["Sprat"]}},
}
SPREADS = {
    "process variance, Sprat": 0.02,
    "F step variance, Sprat": 0.03,
    "F step correlation, Sprat": 0.7,
    "catch correlation, Sprat": 0.6,
    "drift variance, Cod, Sprat": 0.03,
}


def at(model, values, mode="multi", base=None):
    """The model at the small system's estimates, and at these values of what is new."""
    start = parameter_table(model, mode).value.to_series()
    start.update((base or small_fit(mode)).parameters.value.to_series())
    return flsms.evaluate(model, start.to_dict() | values, mode=mode)


@cache
def truth():
    return at(small_fit().model.with_control(**RANDOM), SPREADS)


@cache
def random_fit():
    return flsms.fit(flsms.simulate(history(1), 1), start=truth(), threads=1)


@cache
def cod():
    """SAM's North Sea cod, at SAM's optimum."""
    return flsms.fit(flsms.read_lowestoft(shared("oracle", "state-space", "nscod")), hessian=False, threads=1)


@cache
def history(seed):
    return diagnostics.simulate_states(truth(), seed)


def surveys_of(name):
    return [index.name for index in small_fit().model.indices.values() if index.species == name]


@cache
def correlated(kind):
    fleet = surveys_of("Sprat")[0]
    model = small_fit().model.with_control(fleets={fleet: {"correlation": kind}})
    table = parameter_table(model, "single").to_dataframe()
    new = table.index[table.block.isin(["survey_correlation", "survey_loading"])]
    return fleet, at(model, dict.fromkeys(new, 0.7), "single")


def known(values):
    return values.values[np.isfinite(values.values)]


def test_one_step_residuals_are_those_of_sam():
    sam = pd.read_csv(shared("oracle", "state-space", "nscod", "expected", "one_step_residuals.csv"))
    sam = sam[sam.year > 1964].dropna()
    found = flsms.residuals(cod())
    fleets = [found["catches"].standardised.squeeze(), *found["surveys"].standardised]
    ours = np.array([fleets[row.fleet - 1].loc[row.age, row.year].item() for row in sam.itertuples()])
    # SAM linearises anew for each observation. One linearisation is known to differ by 0.09, and by 0.8 at most.
    assert ours.size == 557 and np.std(ours - sam.residual) < 0.095 and np.abs(ours - sam.residual).max() < 0.85
    assert found["catches"].standardised.sel(year=1963).isnull().all()


def test_a_peel_lacks_its_last_catches_if_the_fit_does():
    peels = flsms.retro(cod(), 1, threads=1)
    assert peels.f_unsupported.sel(year=[2013, 2014]).squeeze().values.tolist() == [[0, 0], [0, 1]]


def test_residuals_of_new_states_are_standard_normal_and_independent():
    pooled = {}
    for seed in range(3):
        fit = flsms.evaluate(flsms.simulate(history(seed), seed), history(seed))
        one_step, process = flsms.residuals(fit), flsms.residuals(fit, "process", seed=seed)
        series = {name: process[name].standardised for name in ("recruitment", "numbers", "fishing", "drift")}
        series["catches"] = one_step["catches"].standardised.sel(species="Sprat")
        series["surveys"] = one_step["surveys"].standardised.sel(fleet=surveys_of("Sprat"))
        series["ordinary"] = flsms.residuals(fit, "ordinary")["catches"].standardised.sel(species="Sprat")
        for name, values in series.items():
            pooled.setdefault(name, []).append(values)
    pooled = {name: xr.concat(values, "seed") for name, values in pooled.items()}
    ordinary = pooled.pop("ordinary")
    assert (ordinary * ordinary.shift(age=1)).mean() > 0.3
    for name, values in pooled.items():
        error = 3.5 / math.sqrt(values.count())
        assert abs(values.mean()) < error and abs(values.std() - 1) < error / math.sqrt(2), name
        for dim in {"age", "year"} & set(values.dims):
            products = known(values * values.shift({dim: 1}))
            assert abs(products.mean()) < 3.5 / math.sqrt(products.size), (name, dim)


def test_new_states_follow_their_processes():
    drawn = [history(seed) for seed in range(4)]
    walks = np.log(xr.concat([fit.harvest.sel(species="Sprat", age=[1, 2], season=2) for fit in drawn], "seed"))
    steps = walks.diff("year").transpose("age", ...).values.reshape(2, -1)
    assert steps.var() == pytest.approx(0.03, rel=0.4) and np.corrcoef(steps)[0, 1] == pytest.approx(0.7, abs=0.2)
    assert drawn[0].summary.ssb.sel(year=2005).values == pytest.approx(truth().summary.ssb.sel(year=2005).values)
    assert flsms.simulate(truth(), 0, new_states=True).stocks == flsms.simulate(history(0), 0).stocks


@pytest.mark.parametrize("kind", ["ar1", "unstructured"])
def test_correlated_errors_are_drawn_and_then_decorrelated(kind):
    fleet, fit = correlated(kind)
    one_step = flsms.residuals(fit)["surveys"].to_dataset().sel(fleet=fleet)
    # The density of a vector is the product of those of each member, given the ones before it.
    density = norm.logpdf(known(one_step.residual), scale=known(one_step.sd)).sum()
    constant = 0.5 * math.log(2 * math.pi) * int(one_step.residual.count())
    assert -density - constant == pytest.approx(fit.surveys.objective.sel(fleet=fleet).item(), abs=1e-8)

    fitted = fit.surveys.sel(fleet=fleet).dropna("age", how="all", subset=["fitted"])
    indices = [flsms.simulate(fit, seed, data=["surveys"]).indices[fleet].index for seed in range(6)]
    errors = (np.log(xr.concat(indices, "seed") / fitted.fitted) / fitted.sd).transpose("age", ...)
    first, second = (known(errors[age]) for age in (0, 1))
    expected = 0.7 if kind == "ar1" else 0.7 / math.hypot(0.7, 1)
    assert np.corrcoef(first, second)[0, 1] == pytest.approx(expected, abs=0.2)


def test_the_first_two_ages_of_a_correlated_survey_by_hand():
    fleet, fit = correlated("ar1")
    plain, found = (
        flsms.residuals(fit, kind)["surveys"].standardised.sel(fleet=fleet, year=2015).dropna("age").values[:2]
        for kind in ("ordinary", "one_step")
    )
    assert found == pytest.approx([plain[0], (plain[1] - 0.7 * plain[0]) / math.sqrt(1 - 0.49)])
    joint = multivariate_normal.logpdf(plain, cov=[[1, 0.7], [0.7, 1]])
    assert norm.logpdf(found).sum() - math.log(1 - 0.49) / 2 == pytest.approx(joint)


def test_a_drift_without_variance_has_the_aic_of_the_classic_fit():
    classic = small_fit()
    estimated = dict.fromkeys(("catch_variance", "survey_variance", "recruitment_variance"), "estimated")
    plain = flsms.fit(classic.model.with_control(**estimated), start=classic, hessian=False, threads=1)
    held = {"drift variance, Cod, Sprat": {"start": 0.0, "fixed": True}}
    drift = flsms.evaluate(plain.model.with_control(predators=RANDOM["predators"], parameters=held), plain)
    runs = flsms.compare({"plain": plain, "classic": classic, "drift": drift})
    assert drift.objective > plain.objective + 100
    assert runs.aic.sel(run="drift").item() == pytest.approx(runs.aic.sel(run="plain").item(), abs=1e-5)
    # Variances that are computed from the residuals count as those that are estimated.
    change = runs.delta_aic.sel(run="classic").item()
    assert change == pytest.approx(2 * (classic.objective - plain.objective), abs=1e-6)


def test_other_flat_priors_or_data_give_no_difference_of_aic():
    runs = flsms.compare([small_fit(), truth(), random_fit()])
    assert runs.same_data.values.tolist() == [True, True, False] and runs.delta_aic[1:].isnull().all()
    none, priors, data = runs.incomparable.values
    assert not none and "log F of Sprat" in priors and "flat priors" in priors and "the catches" in data


def test_a_hindcast_does_not_see_what_it_predicts():
    fit = random_fit()
    fleet = surveys_of("Sprat")[0]
    index = fit.model.indices[fleet]
    last = fit.surveys.observed.dropna("year", how="all").year.values[-1]
    doubled = index.assign(index=index.index * xr.where(index.year == last, 2.0, 1.0))
    other = flsms.evaluate(fit.model.replace(indices={**fit.model.indices, fleet: doubled}), fit)
    ours, theirs = (known(diagnostics.hindcast(one, 1, threads=1).predicted.sel(fleet=fleet)) for one in (fit, other))
    assert ours.size and theirs == pytest.approx(ours, rel=1e-3)


def test_a_tie_outlasts_the_survey_that_it_names():
    gone, second, third = list(small_fit().model.indices)[:3]
    model = small_fit().model.with_control(fleets={name: {"correlation": "ar1"} for name in (gone, second, third)})
    table = parameter_table(model, "single").to_dataframe()
    owner, heir, tied = table.index[table.block == "survey_correlation"]
    model = model.with_control(parameters={owner: {"upper": 0.8}, heir: {"same_as": owner}, tied: {"same_as": owner}})
    table = parameter_table(without_surveys(at(model, {}, "single"), model, [gone]), "single").to_dataframe()
    assert table[table.block == "survey_correlation"].upper.to_dict() == {heir: 0.8}


def test_the_self_test_measures_each_run_against_its_own_truth():
    runs = diagnostics.selftest(random_fit(), 1, new_states=True, threads=1)
    fit, refit = (runs.sel(species="Sprat", run=run) for run in ("truth", "1"))
    assert not np.allclose(refit.ssb_true, fit.ssb, rtol=0.1)
    assert runs.bias.loc["Sprat", "ssb"].item() == pytest.approx(np.median(refit.ssb / refit.ssb_true - 1))
    assert "own truth" in report.plot_diagnostic(runs).texts[0].get_text()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: flsms.residuals(small_fit(), "process"), "need a fit with random effects"),
        (lambda: flsms.residuals(small_fit(), "osa"), "one_step, ordinary, process, not 'osa'"),
        (lambda: flsms.residuals(truth(), seed=2), "seed is for"),
        (lambda: flsms.simulate(small_fit(), new_states=True), "no new states"),
        (lambda: flsms.simulate(truth(), data=["catches"], new_states=True), "real surveys and stomachs"),
        (lambda: diagnostics.profile(truth(), "log drift"), "a random effect"),
        (lambda: diagnostics.sensitivity(truth(), {"recruitment_weight, Sprat": [2]}), "not for Sprat"),
        (lambda: diagnostics.sensitivity(truth(), {"catch_weight": [2]}), "above 1 cannot go with .* of Sprat"),
        (lambda: report.plot_drift(small_fit()), "no drift to plot"),
    ],
)
def test_what_cannot_work_is_refused(call, message):
    with pytest.raises(flsms.InputError, match=message):
        call()


def test_runs_of_one_sign_by_hand():
    # 10 of each sign in 2 runs, where 11 are expected with a variance of 90 / 19.
    series = np.array([[1.0] * 10 + [np.nan] + [-1.0] * 10])
    assert runs_test(series) == pytest.approx(norm.cdf((2 - 11 + 0.5) / math.sqrt(90 / 19)))
    assert np.isnan(runs_test(np.array([[1.0, -1.0, 1.0]])))


def test_the_report_shows_the_random_effects_from_saved_residuals(tmp_path, capsys):
    fit, folder, page = random_fit(), tmp_path / "review", tmp_path / "report.html"
    fit.to_netcdf(tmp_path / "fit.nc")
    main(["diagnose", str(tmp_path / "fit.nc"), "-o", str(folder), "--residuals", "--process", "--json"])
    assert json.loads(capsys.readouterr().out)["process"]["standardised"]["fishing"]["n"] > 0
    report.write_report(fit, page, folder)
    headings, text = "\n".join(pictures(page)), words(page)
    for part in ("Cod: drift", "Sprat: the walks of F", "Sprat: one-step catch", "Sprat: standardised process"):
        assert part in headings
    sd = math.sqrt(fit.parameters.value.loc["process variance, Sprat"])
    assert f"process sd, Sprat {sd:.3f}" in text and "recruitment sd, Sprat" in text and "do not add up" in text
    assert "log numbers, Sprat" not in text
    with pytest.raises(flsms.InputError, match="another fit"):
        report.write_report(truth(), page, folder)
