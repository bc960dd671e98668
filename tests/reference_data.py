"""Where the key runs and oracle cases are. They are not part of the repository."""

import os
import shutil
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("FLSMS_SHARED", Path(__file__).resolve().parents[2] / "shared"))
WGSAM = os.environ.get("FLSMS_WGSAM")  # a clone of ices-eg/wg_WGSAM
_STARTED_IN = Path.cwd()  # a relative path must outlast a test that changes folder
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


def in_wgsam(folder):
    """A folder of the working group's repository. A clone that lacks it is a mistake, and no reason to skip."""
    if not WGSAM:
        pytest.skip("needs FLSMS_WGSAM, the path of a clone of ices-eg/wg_WGSAM")
    path = Path(_STARTED_IN, WGSAM, folder)
    if not path.is_dir():
        pytest.fail(f"FLSMS_WGSAM must be a clone of ices-eg/wg_WGSAM, but there is no {path}", pytrace=False)
    return path


def key_run(name):
    """From the reference data, or else from the clone."""
    if SHARED.is_dir():
        return shared("data", "wg_WGSAM", KEY_RUNS[name])
    if not WGSAM:
        missing(f"needs FLSMS_WGSAM, the path of a clone of ices-eg/wg_WGSAM, or the reference data in {SHARED}")
    return in_wgsam(KEY_RUNS[name])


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
