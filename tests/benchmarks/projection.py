"""The speed and memory of projections: `python -m tests.benchmarks.projection [--most N] [--threads N]`."""

import argparse
import multiprocessing
import resource
import sys
import time
from copy import copy  # a copied fit must be prepared afresh

import flsms
from flsms.projection import Error, Recruitment
from tests.forecast_support import baltic, case, north_sea

# Seconds that the original programs take for 1,000 replicates.
SMS_OP, SMS = 110.0, 43.0


def operating_model():
    """From SMS-OP's own input files, with recruitment noise."""
    settings = flsms.read_op(case("op-f-constant"))
    noisy = {name: one.replace(noise=True, bounds=(-2, 2)) for name, one in settings["recruitment"].items()}
    return settings | {"years": 50, "recruitment": noisy}


def rule_10():
    """With TAC limits, a lag of 2, and errors of assessment and implementation."""
    settings = flsms.read_hcr_options(case("baltic-hcr10-constraints") / "hcr_options.dat", baltic())
    errors = {"assessment_error": Error(0.2), "implementation_error": Error(0.1)}
    rules = {name: one.replace(**errors) for name, one in settings["rules"].items()}
    return settings | {
        "source": copy(baltic()),
        "years": 30,
        "rules": rules,
        "recruitment": Recruitment(bounds=(-2, 2)),
    }


def seconds(settings, repeats=3, **options):
    """The least wall time, and its CPU time."""
    times = []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        flsms.forecast(**settings() | {"iters": 1000, "seed": 1, "progress": False} | options)
        times.append((time.perf_counter() - wall, time.process_time() - cpu))
    return min(times)


def large_study(iters, threads):
    wall, cpu = seconds(operating_model, 1, iters=iters, keep="summary", threads=threads)
    return wall, cpu, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--most", type=int, default=100_000, help="replicates in the test of memory")
    parser.add_argument("--threads", type=int, default=2)
    args, met = parser.parse_args(), []
    flsms.forecast(baltic())  # compiles, if that is needed
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        wall, cpu, memory = pool.apply(large_study, (args.most, args.threads))
    print(f"North Sea, summary of {args.most:,} x 50 years: {wall:.1f} s (CPU {cpu:.1f} s), {memory / 1e9:.2f} GB")
    met.append(memory < 2e9)
    for name, settings, original, aim in (
        ("North Sea from SMS-OP's files, 1,000 x 50 years", operating_model, SMS_OP, 100),
        ("North Sea from the fit, 1,000 x 50 years", lambda: {"source": copy(north_sea()), "years": 50}, SMS_OP, 100),
        ("Baltic under rule 10, 1,000 x 30 years", rule_10, SMS, 50),
    ):
        wall, cpu = seconds(settings, threads=args.threads)
        print(f"{name}: {wall:.2f} s (CPU {cpu:.2f} s), {original / wall:.0f} times as fast as the original")
        met.append(original / wall >= aim)
    few, many = (seconds(operating_model, 2, iters=n, keep="summary", threads=args.threads) for n in (1000, 10_000))
    print(f"10,000 replicates take {many[0] / few[0]:.1f} times as long as 1,000 (CPU {many[1] / few[1]:.1f})")
    return 0 if all(met) and many[0] <= 11 * few[0] else 1


if __name__ == "__main__":
    raise SystemExit(main())
