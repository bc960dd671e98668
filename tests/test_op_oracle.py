"""The operating model against SMS-OP."""

import json

import numpy as np
import pytest

import flsms
from flsms.cli import main
from flsms.io.sms.forecast import run_op
from flsms.io.sms.forecast.op_settings import OpFolder
from tests.forecast_support import EXPECTED_WARNINGS, assert_table, case, edited, north_sea, read_table

pytestmark = EXPECTED_WARNINGS

SOUND = ["f-constant", "f-yearly-nbar", "catch-nbar", "trigger", "area2", "area3", "single", "baltic"]
# The original's life expectancy lacks a term, and its replicates are numbered from 2.
FAULTY = ["life.expectancy", "community.life.expect", "iter"]


@pytest.mark.parametrize("name", SOUND)
def test_simulations(name, tmp_path):
    run_op(case(f"op-{name}"), tmp_path)
    for path in case(f"op-{name}", "expected").iterdir():
        expected = read_table(path).drop(columns=FAULTY, errors="ignore")
        if "anno" in path.name:  # here the original writes 0 for a catch near 1e-38, and for its mean weight
            extinct = (expected.C == 0) & (expected.F > 0)
            assert_table(read_table(tmp_path / path.name), expected.drop(columns=["C", "weca"]))
            expected = expected[~extinct]
        assert_table(read_table(tmp_path / path.name), expected, label=path.name)


def test_life_expectancy_has_the_half_step_that_the_original_drops(tmp_path):
    run_op(case("op-trigger"), tmp_path)
    for name, column in (("species", "life.expectancy"), ("system", "community.life.expect")):
        expected = read_table(case("op-trigger", "expected") / f"op_indicator_{name}.out")
        expected[column] += 0.5 / 4
        assert_table(read_table(tmp_path / f"op_indicator_{name}.out"), expected.drop(columns="iter", errors="ignore"))


def test_catches_are_taken_although_the_original_falls_short(tmp_path):
    future = run_op(case("op-catch"), tmp_path).forecast
    found, expected = read_table(tmp_path / "op_summary.out"), case("op-catch", "expected")
    wanted = OpFolder(case("op-catch")).data.tables["c"]
    wanted = wanted[found.Year - 2023, found.Quarter - 1, 0, found["Species.n"] - 16, found.Age]
    possible = found.F < 5
    assert possible.mean() > 0.95
    np.testing.assert_allclose(found.C[possible], wanted[possible], rtol=1e-5)
    assert set(found.loc[~possible, "Year"]) == set(future.capped.year[future.capped.any(["species", "iter"])].values)
    for name in ("summary", "condensed"):
        not_eaten = read_table(expected / f"op_{name}.out").query("`Species.n` in (19, 20, 27)")
        assert_table(read_table(tmp_path / f"op_{name}.out"), not_eaten)
    first_m2 = read_table(expected / "op_summary.out").query("Year == 2023 and Quarter == 1").drop(columns=["F", "C"])
    assert_table(found, first_m2)


def optimum():
    table = read_table(case("op-optim", "expected") / "optimum.txt")
    return table.value[0], table.value[1:].to_numpy()


def test_the_original_optimum_gives_its_tables_and_objective(tmp_path):
    objective, targets = optimum()
    free = np.isin(np.arange(16, 28), [19, 21, 26, 27])
    bounds = (targets - 1e-13, targets + 1e-13, targets, np.where(free, 1, -1))
    values = "\n".join(" ".join(map(repr, row.tolist())) for row in bounds)
    inputs = edited("op-optim", tmp_path / "in", "op_trigger.dat", Ftarget__lower__upper__start__phase=values)
    assert run_op(inputs, tmp_path, optimise=True).optimum.objective == pytest.approx(objective, rel=1e-9)
    for name in ("summary", "condensed"):
        # When it optimises, the original does not compute annual rates.
        expected = read_table(case("op-optim", "expected") / f"op_{name}.out").drop(
            columns="Fbar.anno", errors="ignore"
        )
        assert_table(read_table(tmp_path / f"op_{name}.out"), expected)


def test_the_optimiser_finds_the_original_optimum(tmp_path, capsys):
    assert main(["op", str(case("op-optim")), "-o", str(tmp_path), "--optimise", "--json"]) == 0
    found, (objective, targets) = json.loads(capsys.readouterr().out), optimum()
    assert found["objective"] == pytest.approx(objective, rel=1e-9)
    np.testing.assert_allclose(list(found["target_f"].values()), targets, rtol=1e-4)
    np.testing.assert_allclose(read_table(tmp_path / "op_optim_par.out").Ftarget, targets, rtol=1e-4)


# Half a unit in the last decimal that the original writes.
ROUNDING = {"m1": 5e-4, "consum": 5e-4, "propmat": 5e-3, "n": 5e-3, "other_n": 5e-2}


def test_export_is_the_original_export(tmp_path):
    flsms.write_op(north_sea(), tmp_path, case("op-f-constant") / "op.dat")
    ours, theirs = OpFolder(tmp_path).data, OpFolder(case("op-f-constant")).data
    assert ours.names == theirs.names
    np.testing.assert_allclose(ours.recruitment, theirs.recruitment, rtol=1e-5)
    links, selection = theirs.tables["predator.prey.links"] > 0, theirs.tables["size.selection"]
    np.testing.assert_array_equal(ours.tables["predator.prey.links"], links)
    # Elsewhere these tables hold placeholders. Neither program looks at the rest, apart from the invented prices.
    used = {"n": np.arange(11) > 0, "max.size.ratio": links[0], "size.range.lines": links & (selection == 4)[:, None]}
    used["consum"] = theirs.tables["size"][:, :, : selection.size] > 0
    unused = {"price", "predator.prey.links", "size.model", "preferred.size.ratio", "size.ratio.variance"}
    for name in theirs.tables.keys() - unused:
        found, expected = (data.tables[name] * used.get(name, 1) for data in (ours, theirs))
        np.testing.assert_allclose(found, expected, 1e-5, 1.001 * ROUNDING.get(name, 5e-5), err_msg=name)
