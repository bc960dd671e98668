"""Every option of a projection acts, or is named."""

import dataclasses
import json
import shutil

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import flsms
from flsms import ConstantF, ICESRule, InputError, Management, forecast
from flsms import projection as p
from flsms.cli import main
from flsms.io.netcdf import load_result, save_result
from flsms.objects.notices import ResultWarning
from tests.forecast_support import EXPECTED_WARNINGS, baltic, case, edited
from tests.test_forecast_inputs import plain

pytestmark = EXPECTED_WARNINGS

RULE = ICESRule(0.3, 1e3)
LINES = ((0, 0), (0.1, 0), (0.2, 0))


def at_age(year, value=1.0):
    return xr.DataArray(np.full((1, 5, 1), value), {"species": ["Fish"], "age": range(1, 6), "year": [year]})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rules": Management(RULE, real_time_error=p.Error(0.2))}, "real_time_error has no effect"),
        ({"rules": Management(RULE, interim="tac")}, 'interim="tac" has no effect with a lag of 1'),
        ({"rules": Management(RULE, exact_quota=False)}, "exact_quota has no effect"),
        ({"rules": Management(RULE, lag=2), "years": 1}, "ICESRule decides no year"),
        ({"rules": Management(p.GivenF([0.1, 0.1]), max_f=0.05, tac_memory=0.5)}, "tac_memory, max_f cannot change"),
        ({"rules": Management(RULE, given=p.GivenF(at_age(2030)))}, "`given` has no effect"),
        ({"rules": Management(RULE, pattern=xr.concat([at_age(2010), at_age(2015)], "year"))}, "pattern of 2010"),
        ({"rules": Management(ConstantF(1, relative=True), pattern=at_age(2014))}, "pattern's own mean F, 1,"),
        ({"rules": p.BalticCodPlan(0.3, max_f=0.6)}, "max_f of BalticCodPlan"),
        ({"rules": p.BlueWhitingPlan(0.1, 0.2, RULE, loosening=0.5)}, "loosening"),
        ({"rules": p.BlueWhitingPlan(0.9, 0.2, RULE)}, "`then` never takes over"),
        ({"rules": p.NorthSeaCodPlan(0.3, 2e3, 1e3)}, "bpa of NorthSeaCodPlan"),
        ({"rules": p.Trigger((2e3, 1e3), LINES)}, "middle line"),
        ({"recruitment": p.Recruitment(0.3, noise=False)}, "the sd of its Recruitment cannot act"),
        ({"recruitment": p.Recruitment(bias_correction=True)}, "bias_correction of its Recruitment cannot act"),
        ({"recruitment": p.Recruitment(residuals=(0, 1), bounds=(-1, 1))}, "bounds of its Recruitment cannot act"),
        ({"recruitment": p.Recruitment(relation="geomean", alpha=9, beta=2)}, "beta of its Recruitment"),
        ({"recruitment": p.Recruitment(resample=(0.1,)), "recruitment_covariance": [[0.1]]}, "does not reach it"),
        ({"stock_n": at_age(2013)}, "stock_n of 2013 is not used"),
        ({"stock_n": at_age(2014, np.nan)}, "stock_n has no effect"),
        ({"stock_n": at_age(2014).expand_dims(iter=3)}, "3 iterations, but only the first 1"),
    ],
)
def test_an_option_that_cannot_act_is_named(arguments, message):
    with pytest.warns(ResultWarning, match=message):
        future = forecast(plain(), **{"years": 2} | arguments)
    assert len(future.warnings) == 1


def test_options_that_act_are_not():
    errors = {"assessment_error": p.Error(0.1), "implementation_error": p.Error(0.1)}
    rule = Management(RULE, lag=2, interim="tac", implement="quota", tac_change=(0.8, 1.2), **errors)
    recruitment = p.Recruitment(bounds=(-2, 2), bias_correction=True)
    assert forecast(plain(), rule, years=3, iters=2, recruitment=recruitment).notices == ()
    measured = Management(p.Escapement(1e3, real_time=True), real_time_error=p.Error(0.2))
    assert forecast(plain(), measured, years=2).notices == ()


def test_only_options_of_the_noise_turn_it_on():
    def recruits(recruitment=None, iters=1):
        return forecast(plain(), years=3, iters=iters, seed=1, recruitment=recruitment).recruits

    assert_allclose(recruits(p.Recruitment(factor=2.0, minimum=1.0)), 2 * recruits())
    assert_allclose(recruits(p.Recruitment(relation="geomean", alpha=np.log(500))), 500)
    assert_allclose(recruits(p.Recruitment(factor=2.0), 2), 2 * recruits(iters=2))
    assert_allclose(recruits(p.Recruitment(noise=True)), recruits(iters=2)[..., :1])
    assert recruits(p.Recruitment(0.3)).std() > 1


def test_a_trend_needs_a_predator_and_years():
    with pytest.raises(InputError, match="no other predators"):
        forecast(plain(), predators=p.Trend(1.1))
    with pytest.warns(ResultWarning, match="Cod: its Trend has no effect"):
        forecast(baltic(), years=2, predators={"Cod": p.Trend(1.1, 2040)})


def test_the_fit_s_troubles_reach_every_result(tmp_path):
    fit = dataclasses.replace(plain(), problems=("it is stuck",), warnings=("a weight is in grams",))
    expected = ["the fit has a problem: it is stuck", "a weight is in grams"]
    short = {"years": 20, "last_years": 2}
    with pytest.warns(ResultWarning) as caught:
        future = forecast(fit, Management(RULE, initial=(None, None, ConstantF(0.1))), years=2)
        found = [future.warnings, p.OperatingModel(fit).warnings, p.catch_options(fit, "Fish").attrs["warnings"]]
        found.append(p.f_grid(fit, {"Fish": [0.1]}, **short).attrs["warnings"])
        *of_msy, at_bound = p.msy(fit, max_f=0.01, **short).attrs["warnings"]
        flsms.write_op(fit, tmp_path / "op")
    assert [list(one) for one in (*found, of_msy)] == [expected] * 5
    assert "no maximum" in at_bound
    assert [str(one.message) for one in caught].count(expected[1]) == 6
    assert {one.filename for one in caught} == {__file__}
    assert "warning: a weight is in grams" in repr(future)
    future.to_netcdf(tmp_path / "new.nc")
    loaded = p.load_forecast(tmp_path / "new.nc")
    assert (loaded.notices, loaded.warnings, len(loaded.notices)) == (future.notices, future.warnings, 3)
    tree = load_result(tmp_path / "new.nc", "forecast")
    tree.attrs = {"seed": 1, "iters": 1}
    save_result(tree, tmp_path / "old.nc", "forecast")
    assert p.load_forecast(tmp_path / "old.nc").notices == ()


def test_the_optimiser_names_weights_that_do_not_count():
    with pytest.warns(ResultWarning, match="Sprat: its weight has no effect"):
        p.optimise(baltic(), ConstantF(0.2), {"Herring": {"f": (0, 1)}}, years=2, weights={"Sprat": 2})


def test_the_commands_report_idle_items(tmp_path, capsys):
    inputs = edited("baltic-hcr1", tmp_path / "in", last_season_adj_factor="1 0.5", read_F="2020 2023")
    baltic().to_netcdf(tmp_path / "fit.nc")
    command = ["forecast", str(tmp_path / "fit.nc"), "--options", str(inputs / "hcr_options.dat")]
    assert main([*command, "-o", str(tmp_path / "out"), "--json"]) == 0
    printed = capsys.readouterr()
    record = json.loads(printed.out)
    assert any("last.season.adj.factor, Sprat: 0.5 has no effect" in notice for notice in record["notices"])
    assert any("read.F.first: 2020 has no effect" in notice for notice in record["warnings"])
    assert printed.err.count("no observation sees the recruits of Herring (2021), Sprat (2021)") == 1
    folder = shutil.copytree(case("op-baltic"), tmp_path / "op", copy_function=shutil.copyfile)
    (folder / "op_other_n.in").write_text("-1 " * 48)
    assert main(["op", str(folder), "-o", str(tmp_path / "op-out")]) == 0
    assert "warning: op_other_n.in has no numbers of Cod" in capsys.readouterr().out
