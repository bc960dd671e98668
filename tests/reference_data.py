"""Where the key runs and oracle cases are. They are not part of the repository."""

import os
import shutil
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("FLSMS_SHARED", Path(__file__).resolve().parents[2] / "shared"))
KEY_RUNS = {
    "baltic-2022": "Baltic-2022-keyRun",
    "north-sea-2017": "NorthSeaKeyRun_2017",
    "north-sea-2023": "NorthSeaKeyRun_2023",
}


def missing(reason):
    """Skip for a user who lacks something that CI must have."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def shared(*parts):
    if not SHARED.is_dir():
        missing(f"needs the reference data in {SHARED}")
    return SHARED.joinpath(*parts)


def key_run(name):
    return shared("data", "wg_WGSAM", KEY_RUNS[name])


def copy_inputs(source, target):
    """Copy a run's inputs, and none of its parameters or outputs."""
    target.mkdir(parents=True, exist_ok=True)
    for path in source.iterdir():
        if path.suffix in (".in", ".dat") and not path.name.startswith(("run_ms", "gradient")):
            shutil.copyfile(path, target / path.name)
    return target


def option_case(name, target):
    """The run folder of an oracle case: its files over those of the Baltic key run."""
    if name != "annual_herring":
        copy_inputs(key_run("baltic-2022"), target)
    return copy_inputs(shared("oracle", "options", name), target)
