"""A whole review against one fit of the original program: `python -m tests.benchmarks.review [RUN ...]`.

A review is a fit from the inputs, 5 peels, 10 jitters, leave-one-out and the report.
"""

import argparse
import logging
import tempfile
import time
from pathlib import Path

import pandas as pd

import flsms
from flsms.estimate.threads import thread_count
from tests.reference_data import key_run

# CPU seconds on one core for its four stages and Hessian, as in the manual's page on speed.
ORIGINAL = {"baltic-2022": 67, "north-sea-2023": 1420}


class Clock:
    def __init__(self):
        self.rows = {}

    def __call__(self, step, function, *args, **keywords):
        wall, cpu = time.perf_counter(), time.process_time()
        result = function(*args, **keywords)
        self.rows[step] = {"wall (s)": time.perf_counter() - wall, "CPU (s)": time.process_time() - cpu}
        return result


def review(name, threads, folder):
    from flsms.report import write_report

    clock, where = Clock(), {"threads": threads, "progress": False}
    fit = clock("read and fit", lambda: flsms.fit(flsms.read_sms(key_run(name)), **where))
    results = [
        clock("5 peels", flsms.retro, fit, 5, **where),
        clock("10 jitters", flsms.jitter, fit, 10, **where),
        clock(f"{len(fit.model.indices)} surveys left out", flsms.leaveout, fit, **where),
    ]
    clock("report", write_report, fit, folder / f"{name}.html", results)
    table = pd.DataFrame(clock.rows).T
    table.loc["review"] = total = table.sum()
    converged = pd.concat([result.converged.to_series().iloc[1:] for result in results])
    print(f"{name}, {thread_count(threads)} thread(s)\n{table.round(1)}")
    print(f"objective {fit.objective:.4f}; {converged.sum()} of {converged.size} refits converged")
    ratio = ORIGINAL[name] / total["CPU (s)"]
    print(f"the original's one fit takes {ORIGINAL[name]} s: {ratio:.1f} times the CPU time\n")
    return fit.converged and total.max() < ORIGINAL[name]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="*", metavar="RUN", help="baltic-2022 (the default) or north-sea-2023")
    parser.add_argument("--threads", type=int)
    parser.add_argument("--keep", metavar="DIR", type=Path, help="keep the reports here")
    args = parser.parse_args()
    if not set(args.runs) <= set(ORIGINAL):
        parser.error(f"the runs are {', '.join(ORIGINAL)}")
    logging.basicConfig(format="%(message)s")
    flsms.fit(flsms.demo(), progress=False)  # compiles, if that is needed
    with tempfile.TemporaryDirectory() as folder:
        faster = [review(name, args.threads, args.keep or Path(folder)) for name in args.runs or ["baltic-2022"]]
    return 0 if all(faster) else 1


if __name__ == "__main__":
    raise SystemExit(main())
