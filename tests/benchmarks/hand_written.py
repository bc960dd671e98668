"""Hand-written code against the libraries': `python -m tests.benchmarks.hand_written [exp_log] [raster] [optimiser]`.

Times are of the CPU, and each pair is measured in turns within one run.
"""

import io
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np

from tests.reference_data import key_run

RUN = "north-sea-2023"
TURNS = 3


def published():
    import flsms

    model = flsms.read_sms(key_run(RUN))
    return flsms.evaluate(model, flsms.read_par(key_run(RUN) / "sms.par", model))


def gradient_seconds(library):
    """In a process of its own, since the kernels take their exp and log when they are imported."""
    if library:
        from flsms.engine import exp_log
        from flsms.engine.compile import kernel

        exp_log.exp = kernel(lambda x: math.exp(x))
        exp_log.log = kernel(lambda x: math.log(x))
    from flsms.model import prepare
    from flsms.model.evaluator import Evaluator

    fit = published()
    problem = prepare(fit.model)
    evaluator = Evaluator(problem.tables)
    theta = problem.theta_of(fit)
    return min(seconds(lambda: [evaluator(theta) for _ in range(50)]) for _ in range(20)) / 50


def seconds(work):
    began = time.process_time()
    work()
    return time.process_time() - began


def exp_log():
    best = dict.fromkeys((False, True), math.inf)
    with tempfile.TemporaryDirectory() as cache:
        for library in [False, True] * TURNS:
            code = f"from tests.benchmarks.hand_written import gradient_seconds; print(gradient_seconds({library}))"
            environment = os.environ | ({"FLSMS_CACHE_DIR": cache} if library else {})
            printed = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, check=True)
            best[library] = min(best[library], float(printed.stdout))
    print(f"a gradient: {1000 * best[False]:.2f} ms; with the C library's exp and log, {best[True] / best[False]:.2f}x")


def saved_by_matplotlib(figure):
    from flsms.report import raster

    file = io.BytesIO()
    figure.savefig(file, dpi=raster.DPI)
    return file.getvalue()


def raster():
    from flsms.report import blocks, write_report

    fit = published()
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "report.html")
        for painter in [blocks.png, saved_by_matplotlib] * 2:
            with patch.object(blocks, "png", painter):
                taken = seconds(lambda: write_report(fit, page))
            found[painter.__name__] = min((taken, page.stat().st_size), found.get(painter.__name__, (math.inf,)))
    (ours, size), (theirs, their_size) = found.values()
    print(
        f"the report: {ours:.0f} s, {size / 1e6:.1f} MB; by savefig, {theirs / ours:.2f}x and {their_size / size:.2f}x"
    )


def optimiser():
    for run in ("baltic-2022", RUN):
        for hessian in (True, False):
            last_stage(run, hessian)


def last_stage(run, hessian, most=20_000):
    """From the point at which the earlier stages leave a fit. Without a Hessian to finish on, it must go further."""
    from scipy.optimize import Bounds, minimize

    import flsms
    from flsms.estimate import stages

    starts = []
    joint = stages.joint

    def timed(problem, theta, monitor, tolerance):
        began = time.process_time()
        objective, point = joint(problem, theta, monitor, tolerance)
        starts.append((objective, theta, point, tolerance, time.process_time() - began))
        return objective, point

    with patch.object(stages, "joint", timed):
        flsms.fit(flsms.read_sms(key_run(run)), hessian=hessian, threads=1, progress=False)
    objective, theta, point, tolerance, ours = starts[0]
    transform = objective.transform
    options = {"gtol": tolerance, "ftol": 0, "maxfun": most, "maxiter": most, "maxcor": 30}
    bounds = Bounds(transform.lower, transform.upper)
    began = time.process_time()
    with np.errstate(all="ignore"):
        result = minimize(objective, transform.x(theta), jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    theirs = time.process_time() - began
    print(
        f"{run}, to a gradient of {tolerance:g}: {ours:.1f} s; "
        f"scipy's L-BFGS-B, {theirs / ours:.1f}x, with {result.nfev} evaluations, "
        f"to end {result.fun - point.value:+.2g} from our objective ({result.message})"
    )


if __name__ == "__main__":
    for name in sys.argv[1:] or ("exp_log", "raster", "optimiser"):
        globals()[name]()
