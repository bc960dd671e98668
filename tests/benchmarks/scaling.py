"""How cost grows with years and species: `python -m tests.benchmarks.scaling [--fit]`.

The base is a simulated system with the North Sea's 49 years, 12 stocks and 20 predators. It is compared with
ten times its years, and with ten copies of its species that each keep their own prey.
"""

import argparse
import json
import tempfile
import timeit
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

    stocks = [Fish(f"Hunter {tag}{i}", 9, 900 + 50 * i, 0.16, 1e5, 0.5, menu(i)) for i in range(5)]
    others = [Fish(f"Other {tag}{i}", 2 + i % 3, 900, 0.4, 1e4, 0.0, menu(i), assessed=False) for i in range(15)]
    return (*others, *stocks, *prey)


def measure(copies, years, fit):
    system = tuple(fish for tag in "ABCDEFGHIJ"[:copies] for fish in community(tag))
    model, truth = simulate_system(system, np.arange(2023 - years, 2023), seed=1, size_selection="uniform")
    problem = prepare(model)
    evaluator, theta = Evaluator(problem.tables), problem.theta.copy()
    theta[problem.parameters.place] = truth
    seconds, pairs = (
        min(timeit.repeat(lambda: evaluator(theta), number=1, repeat=100)),
        problem.tables.predation.pairs.size,
    )
    row = {"parameters": len(truth), "pairs": pairs, "gradient (ms)": 1e3 * seconds, "ns a pair": 1e9 * seconds / pairs}
    if fit:
        with tempfile.TemporaryDirectory() as scratch:
            model.to_netcdf(Path(scratch, "model.nc"))
            wall, _, memory, output = command("fit", Path(scratch, "model.nc"), "-o", scratch, "--json")
        row |= {"fit (s)": wall, "MB": memory, "converged": json.loads(output)["converged"]}
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fit", action="store_true", help="also fit each: about 15 minutes and 15 GB")
    fit, rows = parser.parse_args().fit, {}
    for name, size in {"base": (1, 49), "10 x years": (1, 490), "10 x species": (10, 49)}.items():
        rows[name] = measure(*size, fit)
        print(name, rows[name], flush=True)
    print(pd.DataFrame(rows).T.infer_objects().round(2).to_string())


if __name__ == "__main__":
    main()
