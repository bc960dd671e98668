"""Every option that no key run uses, against results of the original program."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import flsms
from tests.gradients import assert_gradient
from tests.reference_data import SHARED, option_case, shared

CASES = sorted(path.parent.name for path in SHARED.glob("oracle/options/*/expected.json"))
COMPONENTS = {"stomach_numbers": "prey_numbers", "other_predator_noise": "noise"}
ALSO_FITTED = ("alk", "alk_mesh", "nbar", "two_areas")


def test_all_cases_are_found():
    shared()
    assert len(CASES) == 48


@pytest.fixture(scope="module", params=CASES)
def case(request, tmp_path_factory):
    source = shared("oracle", "options", request.param)
    expected = json.loads((source / "expected.json").read_text())
    model = flsms.read_sms(option_case(request.param, tmp_path_factory.mktemp("case")), mode=expected["mode"])
    parameters = flsms.read_par(source / "sms.par", model, expected["mode"])
    return source, expected, flsms.evaluate(model, parameters, mode=expected["mode"])


def test_objective_components_and_m2(case):
    source, expected, fit = case
    assert fit.objective == pytest.approx(expected["objective"], rel=1e-9)
    assert fit.n_parameters == expected["n_parameters"]
    for species in fit.components.species.values:
        for name, value in expected["components"][species].items():
            ours = fit.components.sel(species=species, component=COMPONENTS.get(name, name))
            assert float(ours) == pytest.approx(value, rel=1e-5), (species, name)
    if expected["mode"] == "multi":
        table = pd.read_csv(source / "m2.csv")
        labels = {dim: xr.DataArray(table[dim].to_numpy()) for dim in fit.m2.dims}
        # The cases with length keys give M2 as a difference of three rounded numbers.
        np.testing.assert_allclose(fit.m2.sel(labels), table.M2, rtol=5.001e-6, atol=1.5e-6 * ("alk" in source.name))
        np.testing.assert_allclose(fit.stock_n.sel(labels), table.N, rtol=5.001e-6)


def test_gradient(case):
    assert_gradient(case[2])


@pytest.mark.parametrize("name", CASES)
def test_fit(name, tmp_path):
    expected = json.loads(shared("oracle", "options", name, "expected.json").read_text())
    model = flsms.read_sms(option_case(name, tmp_path), mode=expected["mode"])
    fit = flsms.fit(model, mode=expected["mode"], hessian=expected["mode"] == "single" or name in ALSO_FITTED)
    assert fit.max_gradient < 1e-3
    assert fit.converged, fit.problems
    assert fit.objective <= expected["objective"] + 1e-6


@pytest.mark.parametrize("name", ["sr_hockey", "sr_hockey_smooth"])
@pytest.mark.parametrize("breakpoint", [1e4, 4e5, 1e7])
def test_a_breakpoint_is_not_stranded_outside_the_range_of_ssb(name, breakpoint, tmp_path):
    """The SSBs are between 0.3 and 2.5 million tonnes. From 0.4 million the search itself leaves that range."""
    expected = json.loads(shared("oracle", "options", name, "expected.json").read_text())
    model = flsms.read_sms(option_case(name, tmp_path), mode="single")
    start = {f"recruitment beta, {species}": np.log(breakpoint) for species in model.stocks.names}
    fit = flsms.fit(model, mode="single", start=start)
    assert fit.objective <= expected["objective"] + 1e-6
    # With a sharp corner, a level line for herring is a lower optimum than the original's, and has no breakpoint.
    level = ("the data cannot separate recruitment alpha, Herring; recruitment beta, Herring",)
    assert fit.converged or (name == "sr_hockey" and all(problem.endswith(level) for problem in fit.problems))
