"""The forecast against the original program's."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import flsms
from flsms.engine.projection import tables as t
from flsms.io.sms.forecast import run_hcr
from flsms.io.sms.forecast.hcr import HCRFile
from flsms.io.sms.forecast.items import stock_recruit
from flsms.projection import load_forecast
from flsms.projection.system import Shape, Start, System, make_tables
from tests.forecast_support import EXPECTED_WARNINGS, assert_table, baltic, case, edited, read_table

pytestmark = EXPECTED_WARNINGS


def run(inputs, folder):
    run_hcr(baltic(), inputs / "hcr_options.dat", folder)
    return folder


@pytest.mark.parametrize("name", ["hcr1", "hcr2", "hcr10", "hcr10-constraints", "hcr15"])
def test_baltic_cases(name, tmp_path):
    run(case(f"baltic-{name}"), tmp_path)
    near_zero = {"F": 1e-5, "mean_F": 1e-5, "C": 10, "yield": 10} if name == "hcr15" else {}
    for path in case(f"baltic-{name}", "expected").iterdir():
        expected = read_table(path)
        assert_table(read_table(tmp_path / path.name), expected, atol=near_zero.get(expected.columns[-1], 0))


def test_caps_where_the_original_is_at_fault(tmp_path):
    """With averaged weights the original's M2 mixes two sizes of prey, so only what comes before M2 can agree."""
    found, expected = run(case("baltic-hcr11-caps"), tmp_path), case("baltic-hcr11-caps", "expected")
    unaffected = dict.fromkeys(("SSB", "TSB", "F"), "Year == 2022") | {"N": "Year == 2022 and Quarter == 1"}
    unaffected |= dict.fromkeys(("recruit", "constraints"), "Year > 0")
    unaffected["mean_F"] = "Year == 2022 or (`Species.n` == 3 and Year <= 2024)"
    for name, rows in unaffected.items():
        file = f"mcout_{name}.out"
        assert_table(read_table(found / file), read_table(expected / file).query(rows))
    future = load_forecast(found / "forecast.nc").replicates.isel(iter=0)
    herring, sprat = (future.sel(species=name, year=slice(2023, None)) for name in ("Herring", "Sprat"))
    np.testing.assert_allclose(herring.advised_tac, 140000 + 0.1 * (herring.ssb - 600000))
    np.testing.assert_allclose(sprat.landings.sel(year=slice(2025, None)), 380000, rtol=5e-4)
    # The original caps the multiplier of F at 0.8, and not F.
    assert herring.fbar[0] > 0.8 * future.fbar.sel(species="Herring")[0]
    assert not herring.capped.any()


def test_a_cap_on_f_under_a_quota_is_the_original_cap_on_its_multiplier(tmp_path):
    last_f = baltic().summary.fbar.sel(species="Herring")[-1].item()
    found = run(edited("baltic-hcr11-caps", tmp_path / "in", cap_F=f"{0.8 * last_f} 0.5"), tmp_path)
    expected = read_table(case("baltic-hcr11-caps", "expected") / "mcout_mean_F.out").query("Year == 2023")
    assert_table(read_table(found / "mcout_mean_F.out"), expected)


def legacy_system():
    """The start of `legacy-rules`: the survivors of its last year."""
    species, state = (read_table(case("legacy-rules") / f"start_{name}.txt") for name in ("species", "state"))
    names, zeros = tuple(map(str, species["Species.n"])), np.zeros(len(species), int)
    ages = (species[name].to_numpy() for name in ("last.age", "plus.group", "first.F.age", "last.F.age"))
    shape = Shape(names, zeros, *ages, zeros + 3, seasons=4)

    def column(name):
        values, s = np.zeros((4, 1, shape.stock.size)), state["Species.n"] - species["Species.n"][0]
        values[state.Quarter - 1, 0, shape.first[s] + state.Age] = state[name].clip(lower=0)
        return values

    tables = make_tables(
        shape,
        None,
        share=1,
        inside=1,
        prey=0,
        value=0,
        mortality=column("M"),
        stock_wt=column("west"),
        mature_wt=column("west") * column("propmat"),
        catch_wt=column("weca"),
        landed_wt=column("weca") * column("prop.landed"),
    )
    left = (column("N").sum(0) * np.exp(-(column("F") + column("M")).sum(0)))[0]
    n = np.bincount(tables.population.next_cell, left * tables.population.stays, left.size)
    own, f = np.zeros(zeros.size, t.STOCK_STATE), column("F")[:, 0]
    own["pattern_f"] = own["status_quo"] = np.bincount(shape.stock, f.sum(0) * shape.fbar_weight)
    start = Start(np.zeros(2), n, 0 * f, f, own, zeros * 0.0, np.zeros((1, zeros.size)), zeros * np.nan)
    curves = [stock_recruit(*row) for row in species[["model", "alfa", "beta", "std"]].to_numpy()]
    return System(shape, 2017, tables, start, zeros * np.nan), dict(zip(names, curves, strict=True))


@pytest.fixture(scope="module")
def legacy():
    system, curves = legacy_system()
    stocks = SimpleNamespace(names=system.shape.species, season=pd.Series(range(1, 5)))
    others, control = SimpleNamespace(names=tuple(f"P{i}" for i in range(15))), SimpleNamespace(last_season=None)
    model = SimpleNamespace(stocks=stocks, predators=others, years=range(2000, 2017), control=control)
    settings = HCRFile(case("legacy-rules") / "hcr_options.dat", model, multi=False).settings
    recruitment = {name: one.replace(**curves[name]) for name, one in settings["recruitment"].items()}
    return flsms.forecast(system, settings["rules"], years=settings["years"], recruitment=recruitment, keep="at_age")


def as_table(values, name):
    table = values.isel(iter=0, drop=True).to_dataframe(name).dropna().reset_index()
    table = table.rename(columns={"species": "Species.n", "year": "Year", "age": "Age", "season": "Quarter"})
    return table.astype({"Species.n": int})


# Rules 30 and 31 of the original see the stock of the year before, so only their first year can agree.
SOUND = "`Species.n` not in (19, 20) or Year == 2017"


@pytest.mark.parametrize(
    ("name", "variable"),
    [
        ("SSB", "ssb"),
        ("TSB", "tsb"),
        ("recruit", "recruits"),
        ("mean_F", "fbar"),
        ("yield", "landings"),
        ("N", "stock_n"),
        ("SSB_percieved", "perceived_ssb"),
    ],
)
def test_legacy_rules(legacy, name, variable):
    values = legacy.at_age[variable] if name == "N" else legacy.replicates[variable]
    expected = read_table(case("legacy-rules", "expected") / f"mcout_{name}.out").query(SOUND)
    assert_table(as_table(values, name), expected, rtol=1e-4)


def test_legacy_flags(legacy):
    lag = legacy.flags.species.isin(["16", "17", "18"])
    flags = legacy.flags.shift(year=-2, fill_value=0).where(lag, legacy.flags.shift(year=-1, fill_value=0))
    code = 1 + 2 * (flags & t.TAC_RAISED > 0) + 4 * (flags & t.TAC_LOWERED > 0)
    closed = (flags & t.CLOSED > 0) & flags.species.isin(["22", "23", "24", "25"])
    # The original flags a limit that had no earlier TAC to refer to, and did not act.
    code.loc["18", 2017] += 2
    for name, values in (("constraints", code), ("closure", closed.astype(int))):
        expected = read_table(case("legacy-rules", "expected") / f"mcout_{name}.out").query(
            "`Species.n` not in (19, 20)"
        )
        assert_table(as_table(values, name), expected)


def test_biomass_triggers_see_the_year_that_they_decide(legacy):
    later = legacy.replicates.isel(iter=0).sel(year=slice(2018, None))
    by_f, by_tac = later.sel(species="19"), later.sel(species="20")
    np.testing.assert_allclose(by_f.fbar, np.interp(0.9 * by_f.tsb, [5e5, 7e5], [0.1, 0.35]))
    np.testing.assert_allclose(by_tac.landings, np.interp(by_tac.tsb, [3.2e6, 4.2e6], [3e5, 8e5]))
