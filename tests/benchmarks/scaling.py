"""How cost grows with years and species: `python -m tests.benchmarks.scaling [--fit]`.

The base is a simulated system with the North Sea's 49 years, 12 stocks and 20 predators. It is compared with
ten times its years, and with ten copies of its species that each keep their own prey.
"""

import argparse
import json
import multiprocessing
import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from flsms.example.simulate import simulate_system
from flsms.example.system import Fish
from flsms.model import prepare
from flsms.model.evaluator import Evaluator
from tests.benchmarks.fit import command


def community(tag):
    prey = [Fish(f"Prey {tag}{i}", 5 + i % 3, 130 + 15 * i, 0.6, 2e7, 0.3) for i in range(7)]

    def menu(i):
        return tuple(prey[(i + k) % 7].name for k in range(5))

    stocks = [Fish(f"Predator {tag}{i}", 9, 900 + 50 * i, 0.16, 1e5, 0.5, menu(i)) for i in range(5)]
    others = [Fish(f"Other {tag}{i}", 2 + i % 3, 900, 0.4, 1e4, 0.0, menu(i), assessed=False) for i in range(15)]
    return (*others, *stocks, *prey)


def simulated(copies, years):
    """The model, and a function that computes its gradient at the true parameters."""
    system = tuple(fish for tag in "ABCDEFGHIJ"[:copies] for fish in community(tag))
    model, truth = simulate_system(system, np.arange(2023 - years, 2023), seed=1, size_selection="uniform")
    problem = prepare(model)
    theta = problem.theta.copy()
    theta[problem.parameters.place] = truth
    sizes = {"parameters": len(truth), "pairs": problem.tables.predation.pairs.size}
    return model, partial(Evaluator(problem.tables), theta), sizes


def whole_fit(model):
    with tempfile.TemporaryDirectory() as scratch:
        model.to_netcdf(Path(scratch, "model.nc"))
        # From a small process, since a child's peak memory counts that of its parent.
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            wall, _, memory, output = pool.apply(command, ("fit", Path(scratch, "model.nc"), "-o", scratch, "--json"))
    return f"{wall:.0f} s, {memory:.0f} MB, converged: {json.loads(output)['converged']}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fit", action="store_true", help="also fit each, which takes most of an hour and over 10 GB")
    args = parser.parse_args()
    systems = {"base": simulated(1, 49), "10 x years": simulated(1, 490), "10 x species": simulated(10, 49)}
    table = pd.DataFrame({name: sizes for name, (_, _, sizes) in systems.items()}).T
    # In turns, so that a change in the machine's speed meets all three.
    times = [[min(timeit.repeat(one[1], number=1, repeat=5)) for one in systems.values()] for _ in range(30)]
    table["gradient (ms)"] = 1e3 * np.median(times, axis=0)
    table["ns a pair"] = 1e6 * table["gradient (ms)"] / table.pairs
    print(table.round(2).to_string(), flush=True)
    for name, (model, _, _) in systems.items() if args.fit else ():
        print(f"{name}: {whole_fit(model)}", flush=True)


if __name__ == "__main__":
    main()
