"""`flsms check`."""

import argparse
import dataclasses
import json

import flsms
from flsms.cli.install import warn_of_original
from flsms.cli.runs import add_run_arguments, read_run

add_arguments = add_run_arguments


def run(args: argparse.Namespace) -> int:
    model, mode = read_run(args)
    found = flsms.check(model, mode)
    warn_of_original(args.run)
    if args.json:
        named = {
            "stocks": model.stocks.names,
            "predators": list(model.control.predators),
            "surveys": list(model.indices),
        }
        print(json.dumps(named | {"years": [model.years[0], model.years[-1]]} | dataclasses.asdict(found)))
    else:
        print(model, found, sep="\n")
    return 0
