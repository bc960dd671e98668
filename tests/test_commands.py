"""demo, check, evaluate and fit on the command line; and the package's layers."""

import ast
import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import flsms
from flsms.cli import main
from tests.random_models import small

FILES = {"fit.nc", "natural_mortality.csv", "sms.par", "sms.std", "sms.rep"}
FILES |= {"summary.out", "summary_table_raw.out", "objective_function.out"}
ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    flsms.write_sms(small()[0].with_control(conventions="sms"), folder)
    return folder


def call(capsys, *arguments):
    code = main([*map(str, arguments), "--json"])
    printed = capsys.readouterr()
    return code, json.loads(printed.out), printed.err


def names(folder):
    return {path.name for path in folder.iterdir()}


def test_fit_then_evaluate(run, tmp_path, capsys):
    inputs = names(run)
    code, fitted, log = call(capsys, "fit", run, "-o", tmp_path)
    assert (code, fitted["converged"], names(tmp_path), names(run)) == (0, True, FILES, inputs)
    assert set(fitted["components"]["Seal"]) == {"catch", "survey", "recruitment", "stomach"}
    assert "multi-species mode" in log
    for source, par in ((run, "sms.par"), (tmp_path / "fit.nc", "fit.nc")):
        code, evaluated, _ = call(capsys, "evaluate", source, "--par", tmp_path / par, "-o", tmp_path)
        assert (code, evaluated["n_parameters"]) == (0, fitted["n_parameters"])
        assert evaluated["objective"] == pytest.approx(fitted["objective"], abs=1e-8)
        assert names(tmp_path) == FILES - {"sms.std"}


def test_a_fit_that_fails_is_written_and_marked(run, tmp_path, capsys):
    code, record, log = call(capsys, "fit", run, "-o", tmp_path, "--mode", "single", "--max-evaluations", 5)
    assert (code, record["converged"], record["mode"]) == (3, False, "single")
    assert "not converged" in log
    assert not flsms.load(tmp_path / "fit.nc").converged


def test_check(run, capsys):
    code, record, _ = call(capsys, "check", run, "--conventions", "corrected")
    assert (code, record["stocks"], record["reproduced"]) == (0, ["Cod", "Herring", "Sprat"], [])
    assert "mean_f_deaths" in record["quirks"]


def test_bad_input_is_status_2_and_writes_nothing(run, tmp_path, capsys):
    (tmp_path / "file").touch()
    for arguments, message in (
        ((tmp_path / "nowhere", "-o", tmp_path / "out"), "nowhere"),
        ((run, "-o", tmp_path / "file" / "out"), "is a file"),
        ((run, "-o", tmp_path / "out", "--threads", 0), "number of threads"),
        ((run, "-o", tmp_path / "out", "--options", "other.dat"), "other.dat"),
    ):
        code, record, log = call(capsys, "fit", *arguments)
        assert code == 2
        assert message in log
        assert message in record["error"][0]
    assert names(tmp_path) == {"file"}


def test_demo(tmp_path, capsys):
    assert main(["demo", "-o", str(tmp_path)]) == 0
    assert "of the true SSB" in capsys.readouterr().out
    assert names(tmp_path) == FILES | {"report.html"}


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_leaves_nothing(run, tmp_path):
    command = [sys.executable, "-m", "flsms", "fit", run, "-o", tmp_path / "out"]
    with subprocess.Popen(
        command,
        cwd=ROOT,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if line.startswith("preparing"))
        process.send_signal(signal.SIGINT)
        log = process.stderr.read()
    assert (process.returncode, names(tmp_path)) == (130, set())
    assert "Traceback" not in log


def imported_by(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split())


def test_help_needs_no_heavy_library():
    assert not imported_by("from flsms.cli import build_parser; build_parser()") & {"numpy", "xarray", "numba"}


def test_a_fit_needs_no_optional_library():
    modules = imported_by("import flsms; flsms.fit(flsms.demo(), hessian=False)")
    assert not modules & {"matplotlib", "rpy2", "distributed", "nutpie"}


@pytest.mark.parametrize(("version", "hidden"), [("2025.1.0", True), ("2026.12.0", False), ("2027.1.0.dev3", False)])
def test_dask_is_hidden_only_from_an_xarray_that_can_bear_it(version, hidden):
    modules = imported_by(
        f"import importlib.metadata, sys, flsms.cli; importlib.metadata.version = lambda name: {version!r}; "
        "sys.argv[1:] = ['fit']; flsms.cli.main = int; flsms.cli.start()"
    )
    assert ("dask" in modules) == hidden


def test_a_folder_imports_only_from_those_above_it():
    layers = [
        "engine",
        "objects",
        "model",
        "estimate",
        "example",
        "projection",
        "diagnostics",
        "io",
        "report",
        "adapters",
        "cli",
    ]
    for rank, layer in enumerate(layers):
        for path in (ROOT / ("" if layer == "adapters" else "flsms") / layer).rglob("*.py"):
            modules = [
                node.module or "" for node in ast.parse(path.read_bytes()).body if isinstance(node, ast.ImportFrom)
            ]
            below = [
                module for module in modules if module.startswith(tuple(f"flsms.{name}" for name in layers[rank + 1 :]))
            ]
            assert below == [], path


def test_every_public_name_resolves():
    assert all(callable(getattr(flsms, name)) for name in flsms.__all__)
