"""Stepping the operating model, and reference points."""

import importlib.util
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import flsms
from flsms import ConstantF, ConstantTAC, ICESRule, InputError, Management, forecast
from flsms import projection as p
from tests.forecast_support import EXPECTED_WARNINGS, baltic, case, truth
from tests.r_support import ROOT, need_flcore
from tests.reference_data import missing

# The demo's prey have no maximum of yield.
pytestmark = [EXPECTED_WARNINGS, pytest.mark.filterwarnings("ignore:.*yield still rises at max_f")]


def test_stepping_without_orders_is_a_forecast():
    rules = {"Herring": Management(ICESRule(0.3, 1e6), lag=2, assessment_error=p.Error(0.2)), "Cod": lambda _: 0.4}
    options = {"years": 4, "iters": 3, "seed": 1, "keep": "at_age"}
    model, whole = p.OperatingModel(truth(), rules, **options), forecast(truth(), rules, **options)
    for year in range(2021, 2025):
        assert model.year == year
        assert_allclose(model.true.ssb, whole.ssb.sel(year=year))
        assert_allclose(model.step().landings, whole.landings.sel(year=year))
        assert model.forecast().replicates.year[-1] == year
    xr.testing.assert_identical(model.forecast().at_age, whole.at_age)
    with pytest.raises(InputError, match="ended with 2024"):
        model.step()


def test_an_outside_procedure_sets_the_catch():
    model = p.OperatingModel(truth(), iters=4, seed=1, keep="at_age")
    at_age = 0.1 * truth().at_age.catch_n.sel(species="Cod").isel(year=-1, drop=True)
    for _ in range(3):
        tac = 0.1 * model.perceived.ssb.sel(species="Herring")
        year = model.step(catch={"Herring": tac, "Cod": at_age}, f={"Sprat": [0.0, 0.1, 0.2, 0.3]})
        assert_allclose(year.landings.sel(species="Herring"), tac, rtol=1e-9)
        assert_allclose(year.fbar.sel(species="Sprat"), [0, 0.1, 0.2, 0.3])
        assert not year.capped.any()
    assert_allclose(model.forecast().at_age.catch_n.sel(species="Cod").isel(year=2, iter=3), at_age, rtol=1e-9)
    year = model.step(catch={"Herring": [1e3, 1e3, 1e10, 1e3], "Cod": at_age.fillna(0).values})
    assert year.capped.sel(species="Herring").values.tolist() == [False, False, True, False]


def test_the_true_stocks_are_an_flstock():
    model = p.OperatingModel(truth(), iters=2, seed=1, keep="at_age")
    totals = xr.concat([model.step(), model.step()], "year")
    xr.testing.assert_allclose(*xr.broadcast(model.stocks.ssb().sel(season=1, drop=True), totals.ssb))
    xr.testing.assert_allclose(*xr.broadcast(model.stocks.fbar().sum("season"), totals.fbar))


FROM_R = """
import numpy as np, flsms
from flsms.adapters import to_r
from flsms.projection import OperatingModel
from rpy2.robjects import r

procedure = r("function(x) 0.9 * c(apply(catch.n(x[[2]]) * catch.wt(x[[2]]), 2, sum, na.rm = TRUE))")
r("library(FLCore)")
model = OperatingModel(flsms.demo_truth(), keep="at_age")
first = model.step().catch.sel(species="Herring").item()
for _ in range(2):
    last = model.step(catch={"Herring": procedure(to_r(model.stocks))[-1]})
np.testing.assert_allclose(last.landings.sel(species="Herring"), 0.81 * first)
"""


def test_a_procedure_in_r_sets_the_catch():
    need_flcore()
    if not importlib.util.find_spec("rpy2"):
        missing("needs rpy2")
    done = subprocess.run([sys.executable, "-c", FROM_R], cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("catch", [-1, [1, 2, 3], "much", np.nan])
def test_a_refused_step_changes_nothing(catch):
    model = p.OperatingModel(truth(), iters=2, seed=1)
    with pytest.raises(InputError, match="Sprat: the catch must"):
        model.step(catch={"Cod": 0, "Sprat": catch})
    assert_allclose(model.step().fbar, forecast(truth(), years=1, iters=2, seed=1).fbar.squeeze())


def test_catches_by_area_and_for_all_areas_are_taken():
    settings = flsms.read_op(case("op-area3")) | {"years": 3, "keep": "at_age"}
    by_f = forecast(**settings).at_age.isel(iter=0, drop=True)
    by_area = forecast(**settings | {"rules": p.GivenCatch(by_f.catch_n)}).at_age.isel(iter=0, drop=True)
    assert_allclose(by_area.catch_n, by_f.catch_n, rtol=1e-9)
    total = 0.5 * by_f.catch_n.sum("area", min_count=1)
    for_all = forecast(**settings | {"rules": p.GivenCatch(total)}).at_age.isel(iter=0, drop=True)
    assert_allclose(for_all.catch_n.sum("area", min_count=1), total, rtol=1e-9)
    landed = forecast(**settings | {"rules": {"Cod": ConstantTAC(2e4)}}).landings.sel(species="Cod")
    assert_allclose(landed, 2e4, rtol=1e-9)


LONG = {"years": 40, "last_years": 10}


def landings(fit, f, **options):
    future = forecast(fit, {name: ConstantF(value) for name, value in f.items()}, years=40, **options)
    return future.landings.isel(year=slice(-10, None)).mean(["year", "iter"]).to_series()


def others_of(f):
    """Both near and far."""
    return [*np.linspace(0, 2, 9), *(value for value in (0.98 * f, 1.02 * f) if value <= 2)]


@pytest.mark.parametrize(("fit", "options"), [(truth, {}), (baltic, {"iters": 5, "seed": 1})])
def test_no_stock_gains_by_leaving_the_nash_equilibrium(fit, options):
    found = p.msy(fit(), "nash", **LONG, **options)
    f = found.f.to_series().to_dict()
    assert found.converged
    assert not found.gain.any()
    assert_allclose(found.landings, landings(fit(), f, **options))
    for name in f:
        grid = p.f_grid(
            fit(), {name: others_of(f[name])}, rules={n: ConstantF(x) for n, x in f.items()}, **LONG, **options
        )
        assert (grid.landings.sel(species=name) <= found.landings.sel(species=name) * (1 + 1e-9)).all()


def test_single_and_system_maxima_beat_a_grid():
    single = p.msy(truth(), species=["Cod"], **LONG)
    grid = p.f_grid(truth(), {"Cod": others_of(single.f.item())}, **LONG)
    assert 0 < single.f < 2
    assert grid.landings.sel(species="Cod").max() <= single.landings
    weights = xr.DataArray([10, 1, 1], {"species": ["Cod", "Herring", "Sprat"]})
    system = p.msy(truth(), "system", weights=weights, **LONG)
    grid = p.f_grid(truth(), {name: [*others_of(f)[1::2], f] for name, f in system.f.to_series().items()}, **LONG)
    assert system.converged
    assert system.gain.max() > 0.01
    assert_allclose((grid.landings * weights).sum("species").max(), (system.landings * weights).sum(), rtol=1e-9)


def test_a_grid_has_the_yields_and_risks_of_forecasts():
    options = {
        "iters": 120,
        "seed": 1,
        "blim": {"Herring": 0.8 * truth().summary.ssb.sel(species="Herring")[-1].item()},
    }
    grid = p.f_grid(truth(), {"Cod": [0.2, 0.8], "Herring": [0.1, 0.3, 1.5]}, **LONG, **options)
    table = forecast(truth(), {"Cod": ConstantF(0.8), "Herring": ConstantF(0.3)}, years=40, **options).statistics(2051)
    for name in ("landings", "ssb", "risk"):
        assert_allclose(grid[name].sel(f_Cod=0.8, f_Herring=0.3), table[name])
    assert (grid.risk.sel(species="Herring").diff("f_Herring") >= 0).all()
    assert grid.risk.sel(species="Herring", f_Cod=0.2, f_Herring=1.5) > 0.9


def test_a_penalty_holds_the_optimum_back():
    rules, free = {"Cod": ConstantF(0.3)}, {"Cod": {"f": (0.01, 2)}}
    bold = p.optimise(truth(), rules, free, years=40, scored=(2051, 2060))
    assert_allclose(bold.rules["Cod"].rule.f, p.msy(truth(), species=["Cod"], **LONG).f, rtol=1e-4)
    limit = 1.5 * forecast(truth(), bold.rules, years=40).ssb.sel(species="Cod", year=2060).item()
    careful = p.optimise(truth(), rules, free, years=40, scored=(2051, 2060), penalties={"Cod": p.Penalty(limit, 1e4)})
    assert_allclose(forecast(truth(), careful.rules, years=40).ssb.sel(species="Cod", year=2060), limit, rtol=0.01)


def test_catch_options():
    table = p.catch_options(
        truth(), "Herring", {"closed": ConstantF(0), "TAC": ConstantTAC(5e4), "MSY": ConstantF(0.3)}
    )
    assert_allclose([table.landings["closed"], table.landings["TAC"], table.fbar["MSY"]], [0, 5e4, 0.3], rtol=1e-9)
    last_f = truth().summary.fbar.sel(species="Herring")[-1].item()
    future = forecast(truth(), {"Herring": p.GivenF([last_f, 0.3, 0.3])}, years=3)
    assert_allclose(table.loc["MSY", ["ssb", "ssb_next"]], future.ssb.sel(species="Herring").squeeze()[1:])
    assert p.catch_options(truth(), "Herring").ssb_next.is_monotonic_decreasing
