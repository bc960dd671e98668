import json

import pytest

import flsms
from flsms.cli import main
from flsms.io.netcdf import load_result
from tests.small_system import small_fit


@pytest.fixture
def diagnose(tmp_path):
    small_fit("single").to_netcdf(tmp_path / "fit.nc")
    return lambda *options: main(["diagnose", str(tmp_path / "fit.nc"), "-o", str(tmp_path / "out"), *options])


def test_json_has_a_key_and_a_file_for_each_diagnostic(diagnose, tmp_path, capsys):
    options = "--residuals --retro 2 --hindcast 1 --jitter 1 --leaveout --sensitivity m=0.5 m=2 --selftest 1 --json"
    assert diagnose(*options.split(), "--profile", "recruitment alpha, Cod", "--compare", str(tmp_path / "fit.nc")) == 0
    printed = capsys.readouterr()
    found, direct = json.loads(printed.out), flsms.retro(small_fit("single"), 2)
    assert len(found) == 9 and sorted(found) == sorted(path.stem for path in (tmp_path / "out").iterdir())
    assert found["retro"]["objective"] == dict(zip(["2020", "2019", "2018"], direct.objective.values, strict=True))
    assert found["retro"]["mohn_rho"]["Sprat"]["fbar"] == direct.mohn_rho.sel(species="Sprat", quantity="fbar")
    assert found["retro"]["mohn_rho"]["Sprat"]["m2"] is None
    assert list(found["sensitivity"]["objective"]) == ["base", "m x 0.5", "m x 2"]
    assert load_result(tmp_path / "out" / "retro.nc", "retro").to_dataset().identical(direct)
    assert "retro.nc" in printed.err and "evaluations" not in printed.err


def test_the_usual_review_runs_without_options(diagnose, capsys):
    assert diagnose("--quiet") == 0
    printed = capsys.readouterr()
    titles = [line[3:] for line in printed.out.splitlines() if line.startswith("== ")]
    assert titles == ["residuals", "retro", "hindcast", "jitter", "leaveout", "sensitivity"] and not printed.err


def test_a_fit_that_did_not_converge_is_marked(diagnose, tmp_path, capsys):
    flsms.fit(small_fit().model, max_evaluations=5).to_netcdf(tmp_path / "fit.nc")
    assert diagnose("--retro", "0") == 3
    assert "did not converge" in capsys.readouterr().err and (tmp_path / "out" / "retro.nc").exists()


def test_bad_input_is_status_2(diagnose, tmp_path, capsys):
    assert diagnose("--retro", "-1") == 2
    small_fit().model.to_netcdf(tmp_path / "fit.nc")
    assert diagnose() == 2
    said = capsys.readouterr().err
    assert "years must be a whole number" in said and "holds a model, not a fit" in said
    assert not (tmp_path / "out").exists()
