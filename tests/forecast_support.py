"""What the tests of projections share."""

import re
import shutil
from functools import cache

import numpy as np
import pandas as pd
import pytest

import flsms
from tests.reference_data import key_run, option_case, shared

# These models are evaluated at true or published parameters, and the North Sea lacks a predator in its early years.
EXPECTED_WARNINGS = pytest.mark.filterwarnings(
    "ignore:the fit has a problem. the largest gradient", "ignore:.*W.horse.mac"
)


@cache
def baltic():
    run = key_run("baltic-2022")
    model = flsms.read_sms(run, options="run_ms3.dat")
    return flsms.evaluate(model, flsms.read_par(run / "run_ms3.par", model))


@cache
def north_sea():
    run = key_run("north-sea-2023")
    model = flsms.read_sms(run)
    return flsms.evaluate(model, flsms.read_par(run / "sms.par", model))


@cache
def truth():
    return flsms.demo_truth()


def option_fit(name, folder, mode=None):
    model = flsms.read_sms(option_case(name, folder))
    return flsms.evaluate(model, flsms.read_par(shared("oracle", "options", name, "sms.par"), model, mode), mode=mode)


def case(name, part="input"):
    return shared("oracle", "forecast", name, part)


def edited(name, target, file="hcr_options.dat", **items):
    """A copy of a case's inputs, with new values under these comments of a file; "_" stands for any sign."""
    shutil.copytree(case(name), target, copy_function=shutil.copyfile, dirs_exist_ok=True)
    target.chmod(0o755)
    text = (target / file).read_text()
    for comment, values in items.items():
        text, count = re.subn(rf"(?m)^(# {comment.replace('_', '.')}\n)[^#]*", rf"\g<1>{values}\n", text)
        assert count == 1, comment
    (target / file).write_text(text)
    return target


def read_table(path):
    return pd.read_csv(path, sep=r"\s+")


KEYS = ("Year", "Quarter", "Area", "Species.n", "Age", "Predator.no", "Predator.age", "Prey.no", "Prey.age")


def assert_table(found, expected, rtol=1e-5, atol=0.0, label=""):
    """Every row of `expected` is in `found`, once, with the same values."""
    assert len(expected), label
    keys = [key for key in KEYS if key in expected]
    both = expected.merge(found, on=keys, how="left", suffixes=("", " found"), validate="one_to_one")
    for name in expected.columns.difference(keys):
        wrong = ~np.isclose(both[f"{name} found"], both[name], rtol=rtol, atol=atol)
        assert not wrong.any(), (
            f"{label} {name}, {wrong.sum()} rows:\n{both.loc[wrong, [*keys, name, name + ' found']][:8]}"
        )
