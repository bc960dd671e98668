"""Running R from the tests. Plain R must be there under CI; FLCore and the SMS scripts need not."""

import functools
import os
import shutil
import subprocess
from pathlib import Path

import pytest

import flsms
from flsms.adapters import read_rdata
from tests.reference_data import in_wgsam, missing, shared

ROOT = Path(__file__).resolve().parents[1]


def need_r():
    if not shutil.which("Rscript"):
        missing("needs R")


@functools.cache
def has_flcore():
    need_r()
    return subprocess.run(["Rscript", "-e", 'quit(status = !nzchar(system.file(package = "FLCore")))']).returncode == 0


def need_flcore():
    if not has_flcore():
        pytest.skip("needs the R package FLCore; R_LIBS says where it is")


def sms_scripts():
    """The folder of the SMS R scripts: the one that is named, or else that of the working group's repository."""
    if named := os.environ.get("FLSMS_SMS_SCRIPTS"):
        return Path(named)
    return in_wgsam("SMS_r_prog")


def sms_classes():
    """R code that defines the classes of the SMS scripts."""
    folder = sms_scripts() / "flsms"
    files = ("flsms.control.r", "flstockmulti.r", "flindex.sms.r")
    return "".join(f"source({str(folder / file)!r})\n" for file in files)


def rscript(code, folder, flcore=False, env=None):
    """Run `code` in `folder`, where it checks things with stopifnot. Returns what it prints."""
    need_flcore() if flcore else need_r()
    Path(folder, "script.R").write_text("suppressMessages(library(FLCore))\n" * flcore + code, encoding="utf-8")
    env = os.environ | {"LC_ALL": "C.UTF-8"} | (env or {})
    done = subprocess.run(["Rscript", "script.R"], cwd=folder, env=env, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def flcore_file(name):
    return shared("data", "FLCore", f"{name}.RData")


def load(*names):
    """R code that loads FLCore's example data."""
    return "".join(f"load({str(flcore_file(name))!r})\n" for name in names)


@functools.cache
def example(name):
    return read_rdata(flcore_file(name), name)


@functools.cache
def plaice_fit():
    return flsms.fit(flsms.Assessment(example("ple4"), example("ple4.indices")))


def haddock_index():
    return shared("data", "lowestoft", "had-north-sea", "hadividx.dat")


def rscript_with_package(code, folder, env, flcore=True):
    """As `rscript`, but this process answers the R package, which saves starting Python for every call."""
    from flsms.cli import main

    need_flcore() if flcore else need_r()
    (requests, asking), (waiting, done) = os.pipe(), os.pipe()
    relay = f'echo "$2" > /dev/fd/{asking}; read answered < /dev/fd/{waiting}'
    start = "suppressMessages(library(FLCore))\n" * flcore
    start += f"options(flsms.command = c('sh', '-c', {relay!r}, 'relay'))\n"
    Path(folder, "script.R").write_text(start + code, encoding="utf-8")
    env = os.environ | {"LC_ALL": "C.UTF-8"} | env
    with Path(folder, "script.log").open("w") as log:
        streams = {"stdout": log, "stderr": log, "pass_fds": (asking, waiting)}
        process = subprocess.Popen(["Rscript", "script.R"], cwd=folder, env=env, **streams)
    os.close(asking)
    os.close(waiting)
    with process, open(requests) as lines, open(done, "w") as answers:
        for line in lines:
            main(["_r", line.strip()])
            print(file=answers, flush=True)
    printed = Path(folder, "script.log").read_text(encoding="utf-8")
    assert process.returncode == 0, printed
    return printed
