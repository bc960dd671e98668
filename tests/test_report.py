import base64
import json
from functools import cache

import matplotlib
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import flsms
from flsms import InputError, diagnostics
from flsms.cli import main
from flsms.io.netcdf import save_result
from flsms.report import blocks, plot_diagnostic, raster, verdict, write_report
from flsms.report.diagnostics import gather
from tests.reference_data import key_run
from tests.report_support import one_age_model, pictures, words
from tests.small_system import small_fit

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


@cache
def review():
    fit = small_fit()
    return {
        "retro": diagnostics.retro(fit, 2),
        "hindcast": diagnostics.hindcast(fit, 2),
        "jitter": diagnostics.jitter(fit, 2),
        "leaveout": diagnostics.leaveout(fit),
        "profile": diagnostics.profile(fit, "vulnerability", 3),
        "sensitivity": diagnostics.sensitivity(fit, {"m1": [0.5, 2]}),
        "compare": diagnostics.compare({"multi": fit, "single": small_fit("single")}),
        "selftest": diagnostics.selftest(fit, 2),
    }


def judged(fit, **results):
    return {one.topic: one for one in verdict.findings(fit, flsms.check(fit.model, fit.mode), results)}


def test_the_command_shows_every_diagnostic_in_a_folder(tmp_path, capsys):
    small_fit().to_netcdf(tmp_path / "fit.nc")
    for kind, result in review().items():
        save_result(result, tmp_path / f"{kind}.nc", kind)
    page = tmp_path / "new" / "report.html"
    assert main(["report", str(tmp_path / "fit.nc"), "-o", str(page), "--diagnostics", str(tmp_path), "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["diagnostics"] == list(review()) and record["verdict"]["Convergence"]["level"] == "pass"
    shown = " | ".join(pictures(page))
    for heading in ("retrospective", "hindcast", "one survey left out", "sensitivity", "runs compared", "self-test"):
        assert f"Cod: {heading}" in shown and f"Sprat: {heading}" in shown
    assert "Jitter" in shown and "Likelihood profiles" in shown and "Cod: quantile residuals" in shown
    rho = review()["retro"].mohn_rho.sel(species="Sprat", quantity=["ssb", "fbar", "recruits", "m2"]).values
    assert " ".join(["Sprat", *(f"{value:+z.3f}" for value in rho)]) in words(page)


def test_the_baltic_report_has_the_published_figures(tmp_path):
    folder = key_run("baltic-2022")
    model = flsms.read_sms(folder)
    write_report(flsms.fit(model, start=flsms.read_par(folder / "sms.par", model)), tmp_path / "report.html")
    text = words(tmp_path / "report.html")
    published = pd.read_csv(folder / "summary_table_raw.out", sep=r"\s+").set_index(["Species.n", "Year"]).SSB
    shown = float(text.partition("The stocks in 2021")[2].partition("Herring ")[2].split()[0].replace(",", ""))
    assert shown == pytest.approx(published[2, 2021], rel=1e-3)
    assert "Objective -1646.49" in text and all(name in text for name in flsms.check(model).quirks)
    assert (tmp_path / "report.html").stat().st_size < 2e6


def test_a_single_species_fit_without_errors_has_no_predation_and_no_intervals(tmp_path):
    fit = flsms.fit(small_fit().model, mode="single", start=small_fit("single"), hessian=False)
    with matplotlib.rc_context({"text.usetex": True}):
        write_report(fit, tmp_path / "report.html")
        assert matplotlib.rcParams["text.usetex"]
    shown, text = " ".join(pictures(tmp_path / "report.html")), words(tmp_path / "report.html")
    assert "Sprat: stock summary" in shown and not any(word in shown for word in ("M2", "diet", "eats"))
    assert "Look at: Standard errors" in text and "95%" not in text and "nan" not in text.split()


def test_one_season_and_one_age(tmp_path):
    fit = flsms.fit(one_age_model())
    write_report(fit, tmp_path / "report.html", [diagnostics.retro(fit, 1), diagnostics.leaveout(fit)])
    assert {"Stock: stock summary", "Stock: standardised catch residuals", "Stock: one survey left out"} <= set(
        pictures(tmp_path / "report.html")
    )


def stopped_early():
    return flsms.fit(small_fit().model, max_evaluations=5)


def overflowing():
    values = small_fit().parameters["value"].to_series().to_dict() | {"log recruitment, Sprat, 2007": 800.0}
    with np.errstate(all="ignore"):
        return flsms.evaluate(small_fit().model, values)


@pytest.mark.parametrize("failure", [stopped_early, overflowing])
def test_a_failed_fit_is_reported_as_such(tmp_path, capsys, failure):
    fit = failure()
    fit.to_netcdf(tmp_path / "fit.nc")
    assert main(["report", str(tmp_path / "fit.nc"), "-o", str(tmp_path / "report.html")]) == 3
    assert capsys.readouterr().out.startswith("fail  Convergence")
    text = words(tmp_path / "report.html")
    assert text.index("The fit did not converge") < text.index("Verdict") and fit.problems[0] in text


def test_the_verdict_names_a_parameter_on_its_bound():
    label = "vulnerability, Cod, Sprat"
    bound = small_fit().parameters["value"].sel(parameter=label).item() / 2
    model = small_fit().model.with_control(parameters={label: {"upper": bound}})
    found = judged(flsms.fit(model, start=small_fit()))["Parameters on bounds"]
    assert found.level == "look" and f"{label}: {bound:.4g} (upper bound)" in found.details


def test_the_verdict_weighs_rho_jitter_and_failed_refits():
    fit, retro, jitter = small_fit(), review()["retro"].copy(deep=True), review()["jitter"].copy(deep=True)
    retro["mohn_rho"][:] = 0.19
    found = judged(fit, retro=retro, jitter=jitter)
    assert found["Mohn's rho"].level == found["Jitter"].level == "pass" and "Refits" not in found
    retro["mohn_rho"].loc["Sprat", "m2"] = -0.21
    retro["converged"][2], retro["problems"][2] = False, "singular"
    jitter["objective_change"][1] = -3.0
    found = judged(fit, retro=retro, jitter=jitter)
    assert found["Mohn's rho"].details == ["Sprat, M2: -0.21"] and found["Refits"].details == [
        "retro, peel 2: singular"
    ]
    assert found["Jitter"].text.startswith("1 of 2") and found["Jitter"].text.endswith("3 lower.")
    assert "Mohn's rho; Jitter" in verdict.headline(fit, list(found.values())).text


@pytest.mark.parametrize("kind", ["retro", "hindcast", "jitter", "leaveout", "sensitivity", "compare", "selftest"])
def test_refits_that_all_failed_are_plotted_and_counted(kind):
    runs = review()[kind]
    base = xr.DataArray(np.arange(runs.converged.size) == 0, runs.converged.coords)
    failed = {name: values.where(base) for name, values in runs.items() if {*base.dims} <= {*values.dims}}
    runs = runs.assign(failed).assign(converged=base, problems=runs.problems.where(base, "it diverged"))
    assert raster.png(plot_diagnostic(runs, "Sprat")).startswith(b"\x89PNG")
    assert len(judged(small_fit(), **{kind: runs})["Refits"].details) == base.size - 1


@pytest.mark.parametrize("kind", ["retro", "jitter", "profile", "selftest"])
def test_the_diagnostics_of_another_fit_are_refused(kind):
    assert list(gather(small_fit(), review()[kind])) == [kind]
    with pytest.raises(InputError, match=f"the {kind} diagnostic was made from another fit"):
        gather(small_fit("single"), review()[kind])


def test_bad_arguments_are_named_and_nothing_is_written(tmp_path, capsys):
    fit, page = small_fit(), tmp_path / "report.html"
    for arguments, message in (
        ((fit.model, page), "needs a Fit"),
        ((fit, tmp_path), "this is a folder"),
        ((fit, page, tmp_path), "none of residuals.nc, retro.nc"),
        ((fit, page, tmp_path / "absent"), "no such folder"),
        ((fit, page, fit.summary), "not the result of a diagnostic"),
        ((fit, page, [review()["retro"]] * 2), "two of retro"),
    ):
        with pytest.raises(InputError, match=message):
            write_report(*arguments)
    fit.model.to_netcdf(tmp_path / "model.nc")
    assert main(["report", str(tmp_path / "model.nc"), "-o", str(page)]) == 2
    assert "a model, not a fit" in capsys.readouterr().err and not page.exists()
    fit.to_netcdf(tmp_path / "fit.nc")
    assert main(["report", str(tmp_path / "fit.nc"), "-o", str(tmp_path / "fit.nc")]) == 2
    assert flsms.load(tmp_path / "fit.nc") == fit


def test_a_spreadsheet_does_not_take_a_name_for_a_formula():
    uri = blocks.download("", "", pd.DataFrame({"species": ["=1+1", "Cod"], "value": [-1.0, 2.0]})).uri
    assert base64.b64decode(uri.partition(",")[2]) == b"species,value\n'=1+1,-1.0\nCod,2.0\n"
