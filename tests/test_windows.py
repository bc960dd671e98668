"""What Windows does differently, imitated so that it is tested on any system."""

import ast
import errno
import os
import stat
import subprocess
import sys
import threading
from concurrent.futures import Future
from pathlib import Path
from types import SimpleNamespace

import netCDF4
import pytest
import xarray as xr

import flsms
from flsms.cli import install, main
from flsms.estimate.tasks import run_tasks
from flsms.io import replacing
from flsms.io.atomic import atomic_folder
from flsms.io.netcdf import access, save_result
from tests.r_support import ROOT
from tests.small_system import small_fit
from tests.test_safe_writing import everything, write

posix = pytest.mark.skipif(sys.platform == "win32", reason="imitates Windows with POSIX means")


@pytest.fixture
def soren(tmp_path, monkeypatch):
    """A folder that the netCDF library cannot find."""

    def ascii_only(path, *args, real=netCDF4.Dataset, **options):
        if not str(path).isascii():
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(path, *args, **options)

    monkeypatch.setattr(access, "netCDF4", SimpleNamespace(Dataset=ascii_only))
    monkeypatch.setattr(access, "_WINDOWS", True)
    (tmp_path / "Søren Śledź").mkdir()
    return tmp_path / "Søren Śledź"


def test_a_fit_is_saved_and_loaded_under_any_name(soren, monkeypatch):
    fit = small_fit()
    monkeypatch.chdir(soren)
    fit.to_netcdf("fit.nc")
    assert flsms.load("fit.nc") == fit
    moved = (soren / "fit.nc").rename(soren.parent / "fit.nc")
    back = flsms.load(moved)
    assert back == fit
    assert list(back.model.stomachs.data) == list(fit.model.stomachs.data)
    with xr.open_datatree(moved) as tree:
        xr.testing.assert_equal(tree["ssb"], fit.summary.ssb)


def test_a_file_made_in_memory_keeps_its_order(soren):
    tree = xr.DataTree.from_dict({name: xr.Dataset({"ssb": 1.0, "fbar": 2.0}) for name in ("2_b", "10_a")})
    save_result(tree, soren / "result.nc", "residuals")
    back = flsms.load(soren / "result.nc")
    assert back.identical(tree)
    assert (list(back.children), list(back["2_b"].data_vars)) == (["2_b", "10_a"], ["ssb", "fbar"])


@pytest.mark.parametrize("size", [0, 3, 20_000])
def test_a_cut_file_is_refused_under_any_name(soren, size):
    small_fit().to_netcdf(soren / "fit.nc")
    os.truncate(soren / "fit.nc", size)
    with pytest.raises(flsms.InputError, match=r"Śledź.fit\.nc: the file is damaged"):
        flsms.load(soren / "fit.nc")


def hold_open(path, monkeypatch, refusals):
    """As on Windows, the file can be neither moved nor replaced."""
    replace, left = Path.replace, iter(range(refusals))

    def refusing(source, destination):
        if path in (source, destination) and next(left, None) is not None:
            raise PermissionError(errno.EACCES, "The process cannot access the file")
        return replace(source, destination)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(replacing, "_PAUSES", (0, 0))


@pytest.mark.parametrize("names", [["fit.nc", "sms.par", "summary.out"], ["sms.par"]])
def test_an_open_file_costs_neither_run(tmp_path, monkeypatch, names):
    write(tmp_path, dict.fromkeys(names, "old"))
    hold_open(tmp_path / "sms.par", monkeypatch, refusals=99)
    with pytest.raises(PermissionError, match=r"sms\.par could not be written: it may be open in another") as caught:
        write(tmp_path, dict.fromkeys(names, "new"))
    (rescued,) = tmp_path.glob("flsms-new/*")
    assert str(caught.value).endswith(f"The earlier files are unchanged, and the new ones are in {rescued}")
    assert everything(rescued) == dict.fromkeys(names, b"new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir() if path != rescued.parent} == dict.fromkeys(
        names, "old"
    )


def test_a_file_that_a_virus_scanner_holds_is_waited_for(tmp_path, monkeypatch):
    write(tmp_path, {"a": "old", "b": "old"})
    hold_open(tmp_path / "b", monkeypatch, refusals=2)
    write(tmp_path, {"a": "new", "b": "new"})
    assert everything(tmp_path) == {"a": b"new", "b": b"new"}


@posix
def test_results_are_not_made_in_a_private_folder(tmp_path):
    """On Windows they would inherit its rights, and keep them when moved."""
    before = os.umask(0o002)
    try:
        with atomic_folder(tmp_path) as staging:
            assert stat.S_IMODE(staging.stat().st_mode) & 0o777 == 0o775
    finally:
        os.umask(before)


def test_redirected_output_takes_any_name(tmp_path):
    flsms.demo().replace(name="Śledź").to_netcdf(tmp_path / "model.nc")
    code = "import sys, flsms.cli; sys.stdout.reconfigure(encoding='cp1252'); sys.exit(flsms.cli.main())"
    env = {name: value for name, value in os.environ.items() if name != "PYTHONIOENCODING"}
    command = [sys.executable, "-c", code, "check", tmp_path / "model.nc"]
    done = subprocess.run(command, cwd=ROOT, env=env, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert "Śledź" in done.stdout.decode()


def test_no_text_file_is_left_to_the_systems_code_page():
    sources = [*(ROOT / "flsms").rglob("*.py"), *(ROOT / "adapters").rglob("*.py")]
    calls = [
        (path, node)
        for path in sources
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and is_text_access(node)
    ]
    assert calls
    assert [
        f"{path.name}:{node.lineno}" for path, node in calls if "encoding" not in {word.arg for word in node.keywords}
    ] == []


def is_text_access(call):
    if isinstance(call.func, ast.Name):
        opens = call.func.id == "open"
    elif getattr(call.func, "attr", "") in ("read_text", "write_text"):
        return True
    else:
        opens = getattr(call.func, "attr", "") == "open" and ast.unparse(call.func.value) not in ("os", "Image")
    modes = [str(arg.value) for arg in call.args if isinstance(arg, ast.Constant)]
    return opens and not any("b" in mode for mode in modes)


def test_no_wait_for_a_task_is_endless():
    """On Windows, Ctrl-C does not end such a wait."""

    class Watched(Future):
        def result(self, timeout=None):
            assert timeout is not None or self.done()
            return super().result(timeout)

    def submit(function, *arguments):
        future = Watched()
        threading.Timer(0.3, future.set_result, [function(*arguments)]).start()
        return future

    assert list(run_tasks(abs, [-1], executor=SimpleNamespace(submit=submit))) == [1]


def test_check_says_that_the_original_would_run(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(install, "PROGRAM", "sms.exe")
    flsms.write_sms(flsms.demo().with_control(conventions="sms"), tmp_path)
    for content, warned in ((b"MZ the original", True), (b"MZ from flsms.cli.standin import main", False)):
        (tmp_path / "SMS.exe").write_bytes(content)
        assert main(["check", str(tmp_path)]) == 0
        assert ("SMS.exe is not flsms" in capsys.readouterr().err) == warned


def test_install_replaces_the_original_and_keeps_it(tmp_path):
    program = tmp_path / install.PROGRAM
    program.write_text("the original")
    assert main(["install", str(tmp_path), str(tmp_path / "absent")]) == 2
    assert program.read_text() == "the original"
    assert main(["install", str(tmp_path)]) == 0
    assert [path.read_text() for path in tmp_path.glob("flsms-kept/*/*")] == ["the original"]
    assert b"flsms" in subprocess.run([program, "--help"], capture_output=True, check=True).stdout
