"""`flsms diff`."""

import argparse
import json
from pathlib import Path

import flsms
from flsms.cli.runs import SOURCES, read_source


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("earlier", metavar="RUN", type=Path, help=f"the earlier run: {SOURCES}")
    parser.add_argument("later", metavar="RUN", type=Path, help="the later run")


def run(args: argparse.Namespace) -> int:
    found = flsms.diff(read_source(args.earlier)[0], read_source(args.later)[0])
    print(json.dumps({"changes": [change._asdict() for change in found.changes]}) if args.json else found)
    return 0
