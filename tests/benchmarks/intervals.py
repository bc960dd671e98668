"""The self-test's coverage, and the speed of NUTS: `python -m tests.benchmarks.intervals selftest|mcmc [RUN]`."""

import argparse
import time

import flsms
from flsms.diagnostics import selftest
from tests.reference_data import KEY_RUNS, key_run


def show_selftest(fit, args):
    found = selftest(fit, args.count or 100, threads=args.threads)
    refits = found.isel(run=slice(1, None))
    print(f"{refits.converged.sum().item()} of {refits.run.size} refits converged")
    for table in (found.bias, found.coverage):
        print(f"{table.long_name}\n{table.to_pandas().round(3)}")
    print(refits[["stomach_mean", "stomach_sd", "stomach_tails"]].mean().to_pandas().round(3).to_string())


def show_mcmc(fit, args):
    given = {"draws": args.count, "chains": args.chains, "tune": args.tune}
    found = flsms.mcmc(fit, threads=args.threads, **{name: value for name, value in given.items() if value})
    table, stats, seconds = found["convergence"].to_dataset().to_dataframe(), found["sample_stats"], found.sampling_time
    print(f"{found.chains} chains of {found.tune} + {found.draws} draws\n{table.round(4)}")
    print(f"{stats.diverging.sum().item()} divergences, {stats.n_steps.mean().item():.0f} gradients a draw")
    least = table.ess_bulk[["ssb", "fbar", "m2"]].min()
    print(f"sampling took {seconds:.0f} s: {least / seconds:.2f} effective draws a second for the worst SSB, F or M2")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["selftest", "mcmc"], nargs="?", default="selftest")
    parser.add_argument("run", choices=["demo", *KEY_RUNS], nargs="?", default="demo")
    parser.add_argument("--count", type=int, help="of simulated sets, or of draws in a chain")
    for name in ("chains", "tune", "threads"):
        parser.add_argument(f"--{name}", type=int)
    args = parser.parse_args()
    fit = flsms.fit(flsms.demo() if args.run == "demo" else flsms.read_sms(key_run(args.run)), threads=args.threads)
    wall, cpu = time.perf_counter(), time.process_time()
    (show_selftest if args.what == "selftest" else show_mcmc)(fit, args)
    print(f"{time.perf_counter() - wall:.0f} s, of CPU {time.process_time() - cpu:.0f} s")


if __name__ == "__main__":
    main()
