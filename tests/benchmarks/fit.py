"""The key runs against the original program: `python -m tests.benchmarks.fit [RUN ...] [--original SMS]`."""

import argparse
import json
import logging
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import flsms
from flsms.cli.results import write_fit
from tests.reference_data import copy_inputs, key_run

# CPU seconds on one core for the original's four stages and Hessian, as in the manual's page on speed.
BASELINE = {"baltic-2022": 67, "north-sea-2023": 1420}
# The North Sea's whole run over its first stage.
NORTH_SEA_SCALE = 21.3


class Stages(logging.Handler):
    """Collects the cost of each stage of the fits that run within it."""

    def __enter__(self):
        self.rows, self.logger = {}, logging.getLogger("flsms")
        self.logger.addHandler(self)
        self.logger.setLevel(logging.INFO)
        return self

    def __exit__(self, *error):
        self.logger.removeHandler(self)

    def emit(self, record):
        if hasattr(record, "stage"):
            self.rows[record.stage[0]] = record.stage[1:]

    def time(self, name, function, *arguments):
        began = time.perf_counter()
        result = function(*arguments)
        self.rows[name] = time.perf_counter() - began, 0
        return result


def process(*command, **keywords):
    """Wall seconds, CPU seconds, peak MB and the output of a whole process."""
    with tempfile.TemporaryFile() as output:
        began = time.perf_counter()
        child = subprocess.Popen(list(map(str, command)), stdout=output, stderr=subprocess.DEVNULL, **keywords)
        _, status, usage = os.wait4(child.pid, 0)
        wall, child.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        if child.returncode:
            raise subprocess.CalledProcessError(child.returncode, command)
        output.seek(0)
        return wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output.read()


def command(*arguments, **keywords):
    return process(sys.executable, "-m", "flsms", *arguments, **keywords)


def original(program, name, folder):
    """CPU seconds of the original program, which wants lower-case names."""
    folder.mkdir()
    for path in key_run(name).iterdir():
        if path.suffix in (".in", ".dat"):
            shutil.copyfile(path, folder / path.name.lower())
    seconds = 0.0
    for stage in range(4 if name == "baltic-2022" else 1):
        flags = ["-nox", "-ind", f"run_ms{stage}.dat", *["-nohess"] * (stage < 3)]
        flags += ["-gbs", "1500000000", "-ainp", "start.par", "-phase", "2"] * (stage > 0)
        seconds += process(program, *flags, cwd=folder)[1]
        shutil.copyfile(folder / "sms.par", folder / "start.par")
    if name == "baltic-2022":
        return seconds, "timed in this run"
    return seconds * NORTH_SEA_SCALE, f"its first stage timed in this run, {seconds:.0f} s, times {NORTH_SEA_SCALE}"


def benchmark(name, program, repeats, scratch):
    run = copy_inputs(key_run(name), scratch / "run")
    runs = [command("fit", run, "-o", scratch / "out", "--json") for _ in range(repeats)]
    wall, cpu, memory = (statistics.median(one[i] for one in runs) for i in range(3))
    with Stages() as stages:
        fit = flsms.fit(stages.time("reading", flsms.read_sms, run), progress=False)
        stages.time("writing", write_fit, fit, scratch / "out")
    table = pd.DataFrame(stages.rows, index=["seconds", "evaluations"]).T.astype({"evaluations": int})
    inside = table.seconds.drop(["reading", "writing"]).sum()
    baseline, how = original(program, name, scratch / "original") if program else (BASELINE[name], "the baseline")
    print(f"\n{name}: objective {json.loads(runs[0][3])['objective']:.6f}\n{table.round(2)}")
    print(f"the original: {baseline:.0f} s ({how})")
    print(
        f"whole process, median of {repeats}: {wall:.2f} s ({baseline / wall:.0f} times faster), "
        f"{cpu:.1f} s CPU, {memory:.0f} MB"
    )
    print(f"flsms.fit in a running process: {inside:.2f} s ({baseline / inside:.0f} times faster)")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="*", default=list(BASELINE), help=", ".join(BASELINE))
    parser.add_argument("--original", type=Path, help="the original's executable, to time in the same run")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        run = copy_inputs(key_run("baltic-2022"), Path(scratch, "run"))
        cold = command("fit", run, "-o", Path(scratch, "out"), env=os.environ | {"FLSMS_CACHE_DIR": scratch})
    print(f"first Baltic fit, with compiling: {cold[0]:.1f} s; flsms --help: {command('--help')[0]:.2f} s")
    flsms.fit(flsms.demo(), progress=False)
    for name in args.runs:
        with tempfile.TemporaryDirectory() as scratch:
            benchmark(name, args.original and args.original.resolve(), args.repeats, Path(scratch))


if __name__ == "__main__":
    main()
