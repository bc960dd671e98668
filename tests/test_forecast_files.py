"""The options of the forecast and of SMS-OP that no reference case has, and their faults."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import flsms
from flsms import InputError, forecast
from flsms import projection as p
from flsms.cli import main
from flsms.io.netcdf import save_result
from flsms.io.sms.forecast import run_hcr, run_op
from flsms.io.sms.forecast.op_config import DATA, WEB
from flsms.io.sms.forecast.op_settings import OpFolder
from tests.forecast_support import EXPECTED_WARNINGS, baltic, case, edited, read_table, truth
from tests.r_support import ROOT

pytestmark = EXPECTED_WARNINGS


def settings(folder, name="baltic-hcr1", files=(), **items):
    edited(name, folder, **items)
    for file, values in dict(files).items():
        (folder / file).write_text(" ".join(map(str, np.ravel(values))))
    return flsms.read_hcr_options(folder / "hcr_options.dat", baltic())


@pytest.mark.parametrize("kept", [(), ("years.propmat",)])
def test_older_dialects(kept, tmp_path):
    text = (case("baltic-hcr1") / "hcr_options.dat").read_text()
    for item in {"years.prop.landed", "years.propmat", "growth.model", "stochastic.recruitment", "min.TAC"} - set(kept):
        text = re.sub(rf"# {item}\n[^#]*", "", text)
    (tmp_path / "HCR_options.dat").write_text(text.replace("-2 -2\n2 2", "0 0\n0 0", 1))
    old, new = (flsms.read_hcr_options(path / "hcr_options.dat", baltic()) for path in (tmp_path, case("baltic-hcr1")))
    xr.testing.assert_identical(forecast(baltic(), **old).replicates, forecast(baltic(), **new).replicates)


def test_noise_and_limits_reach_the_forecast(tmp_path):
    found = settings(
        tmp_path, stochastic_recruitment="1 0", rec_autocor="2 0\n0.5 0.2\n0", assessment="0 1\n1.1 1\n0.2 0.3\n0 1",
        TAC_constraints="-1 0.8\n-3 0", SSB_constraints="0.9 0\n0 0", HCR="2 1", constant_TAC="-0.5 0",
    )  # fmt: skip
    herring, sprat = found["rules"].values()
    assert found["recruitment"]["Herring"] == p.Recruitment(autocorrelation=(0.5, 0.2), bounds=(-2, 2))
    assert not found["recruitment"]["Sprat"].noise
    assert herring.assessment_error == p.Error(0.2, bias=1.1, distribution="normal", by_age=True, bounds=(-2, 2))
    assert (herring.tac_memory, herring.ssb_change, sprat.tac_change) == (0.25, (0.9, None), (0.8, None))
    assert herring.rule == p.ConstantTAC(0.5, relative=True)


@pytest.mark.parametrize(("code", "file"), [(2, "covariance_N.in"), (3, "decomposition_N.in")])
def test_covariance_files(code, file, tmp_path):
    upper = np.triu(np.full((8, 8), 0.1))
    block = (upper if code == 3 else upper.T @ upper).ravel()
    found = settings(tmp_path, files={file: [2, 8, 8, *block, *block]}, assessment=f"{code} {code}\n1 1\n0 0\n1 1")
    herring, sprat = (np.array(rule.assessment_error.covariance) for rule in found["rules"].values())
    assert_allclose(sprat, upper.T @ upper)
    assert_allclose(herring[1:, 1:], upper.T @ upper)


def test_stock_numbers_and_recruitment_from_files(tmp_path):
    numbers = np.full((2, 1, 2, 12), -1.0)
    numbers[0, 0, :, 3] = 1e6, 2e6
    files = {"predict_stock_N.in": numbers, "SSB_R.in": [[1, 20, 1e-6, 0.3], [100, 5, 1e9, 0.3]]}
    settings(tmp_path, files=files, read_stock_N="2023 2023", no_ini_pop="2", read_rec_SSB_parm="1")
    future = run_hcr(baltic(), tmp_path / "hcr_options.dat", tmp_path / "out")
    assert future.at_age.stock_n.sel(species="Herring", age=3, year=2023, season=1).values.tolist() == [1e6, 2e6]
    herring, sprat = future.ssb.isel(year=0, iter=0).values
    assert_allclose(future.recruits.isel(year=0, iter=0), [20 * herring * np.exp(-1e-6 * herring), np.exp(5) * sprat])


@pytest.mark.parametrize(("use", "expected"), [(0, [0.2, 0.21]), (1, [0.21, 0.21])])
def test_f_from_a_file(use, expected, tmp_path):
    files = {"exploitation_pattern.in": np.full((2, 1, 4, 12), 0.05)}
    found = settings(tmp_path, files=files, read_F="2024 2024", use_read_F=str(use))
    future = forecast(baltic(), **found, keep="at_age").at_age.sel(species="Herring", age=[1, 5])
    assert_allclose(future.harvest.sel(year=2024), expected[0] / 4)
    assert np.allclose(future.harvest.sel(year=2025), expected[1] / 4) == bool(use)


@pytest.mark.parametrize(
    ("items", "message"),
    [
        ({"HCR": "1 99"}, r"hcr_options.dat, line \d+: HCR, Sprat: 99 is not implemented"),
        ({"growth_model": "1 0" + "\n0 0" * 4}, "growth.model, Herring: 1 is not implemented"),
        ({"assessment": "5 1\n1 1\n0 0\n1 1"}, "assessment.dist, Herring: 5 is not implemented"),
        ({"constant_F": "0,2 0.3"}, "constant.F, Herring: '0,2' has a comma"),
        ({"last_prediction_year": "2000"}, "last.prediction.year: 2000 is not within 2022-"),
        ({"years_wsea": "2021 2021\n2021 2030"}, "first.year.wsea, Sprat: 2021 to 2030 is not within the model years"),
        ({"TAC_first__TAC_second": "1000 -1\n-1 -1"}, "F.first, Herring: 1 is given as well as TAC.first"),
        ({"inter_year": "1 2"}, "F.second, Sprat: -1 leaves the year without fishing"),
        ({"stochastic_recruitment": "1 1", "rec_noise_input": "1 1"}, "recruit_residuals.in: the file is missing"),
        ({"cap_F": ""}, r"2 stock\(s\) and 1 other predator\(s\) need 158"),
    ],
)
def test_bad_forecast_options(items, message, tmp_path):
    with pytest.raises(InputError, match=message):
        settings(tmp_path, **items)


def test_the_forecast_command(tmp_path, capsys):
    inputs = edited("baltic-hcr10", tmp_path / "in", no_MCMC_iterations="3", stochastic_recruitment="1 1")
    baltic().to_netcdf(tmp_path / "fit.nc")
    draws = baltic().parameters.value.reset_coords(drop=True).expand_dims(chain=1, draw=2)
    save_result(xr.DataTree.from_dict({"posterior": xr.Dataset({"parameters": draws})}), tmp_path / "mcmc.nc", "mcmc")
    command = ["forecast", str(tmp_path / "fit.nc"), "--options", str(inputs / "hcr_options.dat"), "--json", "-o"]
    assert main([*command, str(tmp_path / "out"), "--parameters", str(tmp_path / "mcmc.nc")]) == 0
    record, table = json.loads(capsys.readouterr().out), read_table(tmp_path / "out" / "mcout_SSB.out")
    assert (record["iters"], table.Repetion.max(), table.Iteration.max(), table.Year.min()) == (6, 2, 3, 1974)
    means = read_table(tmp_path / "out" / "mcout2_average_SSB.out")
    assert_allclose(means.SSB, table.groupby(["Species.n", "Year"]).SSB.mean(), rtol=1e-5)
    assert_allclose(
        record["statistics"]["Sprat"]["ssb"], table.query("`Species.n` == 3 and Year > 2021").SSB.mean(), 1e-5
    )
    assert main([*command, str(tmp_path / "short"), "--summary"]) == 0
    assert [path.name for path in (tmp_path / "short").iterdir()] == ["forecast.nc"]
    assert main([*command, str(tmp_path / "none"), "--parameters", "covariance"]) == 2
    assert not (tmp_path / "none").exists()


def test_the_op_command_on_a_scheduler(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, **options) as cluster:
        assert main(["op", str(case("op-baltic")), "-o", str(tmp_path), "--scheduler", cluster.scheduler_address]) == 0
        assert cluster.scheduler.n_tasks >= 2
    expected = forecast(**flsms.read_op(case("op-baltic")))
    assert_allclose(p.load_forecast(tmp_path / "forecast.nc").ssb, expected.ssb, rtol=0)


@pytest.mark.parametrize("fit", [truth, baltic, lambda: flsms.evaluate(truth().model, truth(), mode="single")])
def test_exported_inputs_project_like_the_fit(fit, tmp_path):
    flsms.write_op(fit(), tmp_path)
    exported, direct = forecast(**flsms.read_op(tmp_path)), forecast(fit(), years=25, average=1)
    for name in ("ssb", "recruits", "landings", "eaten"):
        assert_allclose(getattr(exported, name), getattr(direct, name), rtol=1e-9)


def test_a_run_can_be_continued_from_its_numbers(tmp_path):
    whole = run_op(case("op-single"), tmp_path / "whole").forecast
    inputs = edited("op-single", tmp_path / "in", "op.dat", last_year="2023")
    run_op(inputs, tmp_path / "first")
    (inputs / "op_n.in").write_text((tmp_path / "first" / "op_n.out").read_text())
    assert_allclose(
        run_op(inputs, tmp_path / "second").forecast.landings.squeeze(), whole.landings.sel(year=2024).squeeze()
    )


def test_replicates_rows_of_targets_and_sloped_rules(tmp_path):
    inputs = edited("op-optim", tmp_path / "in", "op.dat", output="14", stochastic_recruitment="1 " * 12)
    text = (inputs / "op_trigger.dat").read_text()
    (inputs / "op_trigger.dat").write_text(text.replace("# no.iter\n1", "# no.iter\n3"))
    (inputs / "op_multargetf.in").write_text("2 " + "0.1 " * 12 + "0.3 " * 12)
    future = run_op(inputs, tmp_path).forecast
    table = np.loadtxt(tmp_path / "op_average_val.out").reshape(2, 3, 12, -1)
    assert_allclose(table[1, :, :, 6], future.tsb.mean("year").T, rtol=1e-5)
    assert_allclose(table[:, 0, 3, 4], [0.1, 0.3])
    herring = future.replicates.sel(species="Herring")
    assert_allclose(herring.advised_f, 0.3 / (1 + np.exp(5 * (1 - herring.ssb / 7e5))))
    assert herring.recruits.std("iter").min() > 0


def test_several_areas_with_other_predators(tmp_path):
    """Two areas that each hold half of everything are the same as one."""
    inputs, tables = edited("op-baltic", tmp_path, "op.dat"), OpFolder(case("op-baltic")).data.tables

    def doubled(name, axes):
        values = tables[name] / (2 if name in ("other_n", "other.food") else 1)
        return " ".join(map(str, (np.repeat(values, 2, axes.index("D")) if "D" in axes else values).ravel())) + "\n"

    for name in tables.keys() & DATA.keys():
        (inputs / f"op_{name}.in").write_text(doubled(name, DATA[name]))
    (inputs / "op_size.in").write_text(doubled("size", "QDSA") + doubled("prey_weight", "QDVA"))
    (inputs / "op_stock_distribution.in").write_text("0.5 " * (4 * 2 * 2 * 12))
    (inputs / "area_names.in").write_text("East\nWest\n")
    head = (inputs / "op_config.dat").read_text().split("# size.selection")[0].replace("# areas\n1", "# areas\n2")
    (inputs / "op_config.dat").write_text(head + "".join(doubled(*item) for item in WEB.items()))
    two, one = (forecast(**flsms.read_op(folder)) for folder in (inputs, case("op-baltic")))
    assert_allclose(two.ssb, one.ssb, rtol=1e-10)


@pytest.mark.parametrize("output", [25, 26])
def test_long_tables(output, tmp_path):
    future = run_op(edited("op-baltic", tmp_path / "in", "op.dat", output=str(output)), tmp_path).forecast
    assert read_table(tmp_path / "op_condensed.out").Year.tolist() == [2046, 2046]
    assert_allclose(read_table(tmp_path / "op_condensed_long.out").SSB, future.ssb.values.ravel(), rtol=1e-5)
    annual = read_table(tmp_path / "op_anno_M.out")
    assert_allclose(annual.M1 + annual.M2 + annual.F, annual.Z, rtol=1e-5)
    assert (tmp_path / "op_part_m2.out").exists() == (output == 26)


@pytest.mark.parametrize(
    ("file", "items", "message"),
    [
        ("op.dat", {"F_or_C": "11 3"}, r"op.dat, line \d+: F.or.C, Sprat: 3 is not implemented"),
        ("op.dat", {"stochastic_recruitment": "20 0"}, "stochastic.recruitment, Herring: 20 is not implemented"),
        ("op.dat", {"F_or_C": "1 1"}, "op_f.in, .*year 2023, season 1, area all, Herring, age 0: too few values"),
        ("op.dat", {"F_or_C": "2 11"}, "op_c.in: the file is missing"),
        ("op_config.dat", {"size_selection": "2"}, "size.selection, Cod: 2 is not implemented"),
        ("op_config.dat", {"vulnerability": "1 -3"}, "vulnerability, area all, Cod, Sprat: -3 is below 0"),
    ],
)
def test_bad_op_options(file, items, message, tmp_path):
    with pytest.raises(InputError, match=message):
        flsms.read_op(edited("op-baltic", tmp_path, file, **items))


def test_one_compilation_serves_all_projections(tmp_path):
    from flsms.engine.projection.years import project

    for name in ("op-area3", "op-single", "op-catch"):
        forecast(**flsms.read_op(case(name)) | {"years": 1})
    forecast(baltic(), **settings(tmp_path), keep="at_age")
    forecast(truth(), first_year=2019, years=3, iters=2, stock_n=truth().stock_n.sel(season=1))
    p.OperatingModel(truth()).step(f={"Cod": 0.1})
    assert len(project.signatures) == 1


def test_an_assessment_does_not_import_the_projection():
    code = "import sys, flsms.cli; flsms.cli.build_parser(); flsms.fit, flsms.read_sms; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True)
    assert "flsms.engine.season" in done.stdout
    assert "projection" not in done.stdout
