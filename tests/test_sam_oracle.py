"""Six stocks and six variants, fitted from their folders alone, against SAM at the oracle's tolerances."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_less

import flsms
from tests.sam_oracle import STOCKS, VARIANTS, case_folder, expected, sams_parameters


@pytest.fixture(scope="module", params=[*STOCKS, *VARIANTS])
def case(request, tmp_path_factory):
    folder = case_folder(request.param, tmp_path_factory.mktemp("sam"))
    return folder, flsms.fit(flsms.read_lowestoft(folder))


def summary(folder):
    return expected(folder, "summary").set_index("quantity").value


def test_the_optimum(case):
    folder, fit = case
    assert fit.converged
    assert fit.objective == pytest.approx(summary(folder).nll, abs=1e-5)
    assert fit.n_parameters == summary(folder).n_parameters


def test_parameters(case):
    folder, fit = case
    theirs = sams_parameters(folder, fit)
    ours = fit.parameters.sel(parameter=theirs.index)
    se = theirs.se * abs(theirs.slope)
    assert_array_less(abs(ours.value.values - theirs.value), 0.005 * se)
    assert_allclose(ours.se, se, rtol=1e-3)


def test_states(case):
    folder, fit = case
    ours = fit.parameters.to_dataframe()
    for name, blocks in (("log_n", ["log_rec", "log_n"]), ("log_f", ["log_f"])):
        theirs = expected(folder, name)
        states = ours[ours.block.isin(blocks)].sort_values(["year", "age"])
        assert_array_less(abs(states.value.values - theirs.estimate), 0.005 * theirs.se)
        assert_allclose(states.se, theirs.se, rtol=1e-3)


def test_the_stock(case):
    folder, fit = case
    theirs = expected(folder, "stock")
    ours = fit.summary.squeeze("species")
    assert ours.year.values.tolist() == theirs.year.tolist()
    for name in ("ssb", "fbar", "recruits", "tsb"):
        assert_allclose(ours[name], theirs[name], rtol=1e-3, err_msg=name)
        assert_allclose(ours[f"{name}_se"] / ours[name], theirs[f"se_log_{name}"], rtol=1e-3, err_msg=name)


def test_the_probe(case):
    folder, fit = case
    theirs = sams_parameters(folder, fit)
    start = fit.parameters.value.to_series()
    start[theirs.index] = theirs.probe_value
    probed = flsms.evaluate(fit.model, start)
    assert probed.objective == pytest.approx(summary(folder).probe_nll, abs=1e-5)
    gradient = probed.parameters.gradient.sel(parameter=theirs.index).values * theirs.probe_slope
    assert_allclose(gradient, theirs.probe_gradient, rtol=0, atol=1e-4 + 1e-7 * np.abs(theirs.probe_gradient).max())
