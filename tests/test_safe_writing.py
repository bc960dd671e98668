"""Nothing is lost on writing."""

import errno
import logging
import os
import subprocess
import sys
from pathlib import Path

import pytest

import flsms
from flsms.cli import main
from flsms.io.atomic import atomic_file, atomic_folder, check_writable
from flsms.io.result_sets import outdated
from flsms.io.sms.outputs import ALL_FILES, write_outputs
from tests.small_system import small_fit


def write(folder, files):
    with atomic_folder(folder) as staging:
        for name, text in files.items():
            (staging / name).write_text(text)


def everything(folder):
    return {path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def kept(folder):
    return sorted((path.name, path.read_text()) for path in folder.glob("flsms-kept/*/*"))


def test_files_of_others_are_kept_once_and_named(tmp_path, caplog):
    for name in ("SMS.par", "sms.std", "summary_stom.out", "canum.in"):
        (tmp_path / name).write_text("published")
    for run in range(3):
        write(tmp_path, {"sms.par": f"run {run}", "summary.out": f"run {run}"})
    assert kept(tmp_path) == [(name, "published") for name in ("SMS.par", "sms.std", "summary_stom.out")]
    assert {path.name for path in tmp_path.iterdir()} == {"SMS.par", "summary.out", "canum.in", "flsms-kept"}
    assert (tmp_path / "SMS.par").read_text() == "run 2"
    (word,) = [record.getMessage() for record in caplog.records if record.levelno == logging.WARNING]
    assert "SMS.par, sms.std, summary_stom.out" in word and str(tmp_path / "flsms-kept") in word


def test_an_edited_result_is_kept_even_if_its_time_is_restored(tmp_path):
    for edit in ("first edit", "second edit"):
        write(tmp_path, {"a": "ours", "b": "ours"})
        before = (tmp_path / "a").stat()
        (tmp_path / "a").write_text(edit)
        os.utime(tmp_path / "a", ns=(before.st_atime_ns, before.st_mtime_ns))
        with atomic_file(tmp_path / "a") as staged:
            staged.write_text("new")
    assert kept(tmp_path) == [("a", "first edit"), ("a", "second edit")]


def test_a_file_that_is_rewritten_as_it_was_stays_the_users(tmp_path):
    (tmp_path / "op.dat").write_text("mine")
    write(tmp_path, {"op.dat": "mine"})
    assert kept(tmp_path) == []
    write(tmp_path, {"op.dat": "another"})
    assert kept(tmp_path) == [("op.dat", "mine")]


def test_results_of_an_earlier_run_do_not_stay(tmp_path):
    write_outputs(small_fit(), tmp_path / "used", everything=True)
    single = flsms.evaluate(small_fit().model, small_fit("single"), mode="single")
    for folder in ("used", "fresh"):
        write_outputs(single, tmp_path / folder)
    assert everything(tmp_path / "used") == everything(tmp_path / "fresh")
    written = {"sms.par", "summary.out"}
    assert all(map(outdated(written), set(ALL_FILES) - written))


def test_a_forecast_outdates_only_its_own_kind(tmp_path):
    write(tmp_path, {"sms.std": "x", "op_n.in": "x"})
    write(tmp_path, {"forecast.nc": "1", "mcout_N.out": "1", "mcout_SSB.out": "1"})
    write(tmp_path, {"forecast.nc": "2", "op_other_sp.out": "2", "op_anno_M.out": "2"})
    write(tmp_path, {"forecast.nc": "3", "op_other_sp.out": "3"})
    write(tmp_path, {"forecast.nc": "4", "mcout_SSB.out": "4"})
    assert set(everything(tmp_path)) == {"sms.std", "op_n.in", "forecast.nc", "op_other_sp.out", "mcout_SSB.out"}


@pytest.mark.parametrize("error", [OSError(errno.EIO, "Input/output error"), KeyboardInterrupt()])
@pytest.mark.parametrize("after_the_move", [False, True])
@pytest.mark.parametrize("failing", range(6))
def test_a_failure_at_any_move_leaves_the_earlier_set(tmp_path, monkeypatch, error, after_the_move, failing):
    write(tmp_path, {"sms.par": "old", "sms.std": "old"})
    (tmp_path / "summary.out").write_text("published")
    before, replace, moves = everything(tmp_path), Path.replace, iter(range(99))

    def failing_replace(source, destination):
        fails = next(moves) == failing
        if after_the_move or not fails:
            replace(source, destination)
        if fails:
            raise error

    monkeypatch.setattr(Path, "replace", failing_replace)
    with pytest.raises(type(error)) as caught:
        write(tmp_path, {"sms.par": "new", "summary.out": "new", "sms.rep": "new"})
    assert everything(tmp_path) == before
    assert ".flsms-" not in str(caught.value)


@pytest.mark.parametrize("obstacle", ["summary.out/", "flsms-kept"])
def test_something_in_the_way_is_named(tmp_path, obstacle):
    (tmp_path / "sms.par").write_text("published")
    (Path.mkdir if obstacle.endswith("/") else Path.touch)(tmp_path / obstacle)
    before = everything(tmp_path)
    with pytest.raises(OSError, match="could not be written") as caught:
        write(tmp_path, {"sms.par": "new", "summary.out": "new"})
    assert str(tmp_path / obstacle) in str(caught.value)
    assert everything(tmp_path) == before


def test_a_read_only_folder_is_named(tmp_path, monkeypatch):
    """On Windows, tempfile would try again without end, so each refusal must be the last."""
    fit, refused = small_fit(), []

    def refuse(path, *mode):
        refused.extend([path] if Path(path) != tmp_path else [])
        raise OSError(errno.EACCES, "Permission denied", str(path))

    monkeypatch.setattr(os, "mkdir", refuse)
    with pytest.raises(PermissionError, match=r"m\.nc could not be written: Permission denied$"):
        fit.to_netcdf(tmp_path / "m.nc")
    with pytest.raises(PermissionError, match=r"out cannot be written: Permission denied$"):
        check_writable(tmp_path / "out")
    assert len(refused) == 2


def test_a_missing_input_is_not_called_a_failed_write(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"No such file.*op\.dat"), atomic_folder(tmp_path):
        (tmp_path / "op.dat").read_text()


@pytest.mark.skipif(sys.platform == "win32", reason="sets a POSIX limit")
@pytest.mark.parametrize(("target", "named"), [("m.nc", "m.nc"), ("run", "run/just_one.in")])
def test_a_size_limit_names_the_file(tmp_path, target, named):
    import resource

    small_fit().model.with_control(conventions="sms").to_netcdf(tmp_path / "source.nc")
    assert main(["convert", str(tmp_path / "source.nc"), str(tmp_path / target)]) == 0
    before = everything(tmp_path)
    ran = subprocess.run(
        [sys.executable, "-B", "-m", "flsms", "convert", tmp_path / "source.nc", tmp_path / target],
        cwd=Path(__file__).parents[1],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
    )
    assert ran.returncode == 2
    assert f"{tmp_path / named} could not be written" in ran.stderr and "Traceback" not in ran.stderr
    assert everything(tmp_path) == before


def test_a_writer_within_a_writer_names_the_users_file(tmp_path):
    with pytest.raises(OSError) as caught, atomic_folder(tmp_path) as staging, atomic_file(staging / "fit.nc"):
        raise RuntimeError("NetCDF: HDF error")
    assert str(caught.value).startswith(f"{tmp_path / 'fit.nc'} could not be written")


def test_the_word_shows_under_quiet(tmp_path, capsys):
    small_fit().to_netcdf(tmp_path / "fit.nc")
    (tmp_path / "table.csv").write_text("mine")
    assert main(["convert", str(tmp_path / "fit.nc"), str(tmp_path / "table.csv"), "--quiet"]) == 0
    assert "table.csv" in capsys.readouterr().err
    assert kept(tmp_path) == [("table.csv", "mine")]
