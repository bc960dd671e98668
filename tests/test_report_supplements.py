"""The report's comparison with an earlier run, and its forecast."""

import dataclasses
import json
import re
from functools import cache

import numpy as np
import pytest

import flsms
from flsms import InputError
from flsms.cli import main
from flsms.diagnostics.runs import run_table
from flsms.io.sms.outputs import write_outputs
from flsms.objects.notices import Serious
from flsms.report import earlier, outlook, refits, write_report
from flsms.report.supplements import Comparison
from tests.report_support import pictures, words
from tests.small_system import small_fit

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def lower_m2():
    """A run that ends two years earlier, and whose M2 is 20% lower; at age 4 it is a millionth of that."""
    run = run_table(small_fit()).sel(year=slice(2018))
    return run.assign(m2=(0.8 * run.m2).where(run.age != 4, 0.8e-6 * run.m2))


@cache
def future():
    return flsms.forecast(small_fit(), {"Sprat": flsms.ConstantF(0.25)}, years=3, iters=20, seed=1)


def test_m2_is_compared_at_every_age_over_the_shared_years():
    runs = earlier.beside(small_fit(), lower_m2())
    m2 = small_fit().m2.sel(species="Sprat").sum("season")
    ages = m2.age.values[(m2 > 0).any("year")]
    axes = refits.plot_m2_compared(runs, "Sprat").axes
    assert [ax.get_title("left") for ax in axes] == [f"Age {age}" for age in ages] and 4 in ages
    assert axes[1].lines[1].get_ydata()[:-2] == pytest.approx(0.8 * m2.sel(age=ages[1]).values[:-2])
    assert earlier.m2_changes(runs).loc["Sprat"].drop("age 4").dropna().to_numpy() == pytest.approx(0.25)
    row, shared = earlier.m2_by_age(runs, "Sprat").loc[1], m2.sel(age=1, year=slice(2018))
    assert row.tolist() == pytest.approx(
        np.array([0.8 * shared.mean(), shared.mean(), 0.25, 0.2 * shared.max(), shared.idxmax()])
    )


def test_the_command_takes_the_outputs_of_sms_and_a_forecast(tmp_path, capsys):
    fit, page = small_fit(), tmp_path / "report.html"
    flsms.write_sms(fit.model.with_control(conventions="sms"), tmp_path / "old")
    write_outputs(fit, tmp_path / "old")
    fit.to_netcdf(tmp_path / "fit.nc")
    future().to_netcdf(tmp_path / "forecast.nc")
    command = ["report", str(tmp_path / "fit.nc"), "--earlier", str(tmp_path / "old"), "--forecast", str(tmp_path)]
    assert main([*command, "-o", str(page), "--json"]) == 0
    verdict = json.loads(capsys.readouterr().out)["verdict"]
    assert verdict["Forecast"]["text"].endswith("2023, 20 replicates, seed 1.") and "Earlier run" in verdict
    assert "Sprat: M2 per year at each age, runs compared" in pictures(page) and pictures(page).count("Forecast") == 2
    assert "weighted by deaths recruits Cod +0.0% +0.0%" in words(page)
    assert f"2022 {future().ssb.sel(species='Sprat', year=2022).median().item():,.0f} " in words(page)
    assert not re.search(r"</h3>\s*</article>|<tbody>\s*</tbody>", page.read_text(encoding="utf-8"))


def test_stocks_that_one_run_lacks_and_a_failed_earlier_run_are_named():
    run = lower_m2().assign_coords(species=["Cod", "Brisling"]).assign(converged=False, problems="it diverged")
    found = earlier.finding(earlier.beside(small_fit(), run))
    assert found.level == "look" and [line.rpartition(": ")[2] for line in found.details] == [
        "it diverged",
        "Sprat",
        "Brisling",
    ]


def test_a_name_that_is_only_spelt_differently_is_matched():
    runs = earlier.beside(small_fit(), lower_m2().assign_coords(species=["Cod", "S. prat"]))
    assert earlier.m2_changes(runs).loc["Sprat", "age 1"] == pytest.approx(0.25)
    assert earlier.finding(runs)[1::2] == ("note", ["Its S. prat is taken to be Sprat"])


def test_the_comparison_with_a_fit_says_what_changed():
    tables = {block[0]: block for block in Comparison(small_fit(), small_fit("single")).of_system()}
    (row,) = tables["Inputs and options that changed"].rows
    assert row[1].text == "mode" and re.search("single.*multi", row[2].text)


def test_a_warning_of_the_forecast_is_in_the_verdict():
    warned = flsms.Forecast(future().summary.copy, 1, 20, history=future().history, notices=[Serious("it overflows")])
    assert outlook.finding(small_fit(), warned)[1::2] == ("look", ["it overflows"])


def test_what_does_not_belong_is_refused(tmp_path):
    fit, page = small_fit(), tmp_path / "report.html"
    fit.model.to_netcdf(tmp_path / "model.nc")
    for options, message in (
        ({"earlier": fit.model}, "earlier must be a Fit"),
        ({"earlier": tmp_path / "model.nc"}, "holds a model"),
        ({"earlier": tmp_path}, "it has no fit.nc"),
        ({"earlier": tmp_path / "absent"}, "no such file or folder"),
        ({"earlier": flsms.compare([fit, fit])}, "must be one run"),
        ({"earlier": lower_m2().assign_coords(species=["A", "B"])}, "none of this fit's stocks.*it has A, B"),
        ({"forecast": fit}, "must be a result of flsms.forecast"),
        ({"forecast": tmp_path}, "no such file of a forecast"),
    ):
        with pytest.raises(InputError, match=message):
            write_report(fit, page, **options)
    other = dataclasses.replace(fit, summary=fit.summary.assign(ssb=1.001 * fit.summary.ssb))
    with pytest.raises(InputError, match="made from another fit"):
        write_report(other, page, forecast=future())
    assert not page.exists()
