"""FLR's verbs against FLCore itself, against its recorded results, and on awkward stocks."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import flsms
from flsms.adapters import read_rdata
from tests.r_support import example, load, rscript

YEARS = [1957, 1990, 2017]
SLOTS = ("catch_n", "catch_wt", "landings_wt", "discards_wt", "stock_n", "stock_wt", "harvest", "m", "mat", "m_spwn")


@pytest.mark.parametrize(
    ("verb", "spawning", "expected"),
    [
        (flsms.ssb, (0, 0), [342223.2415, 396457.7948, 913289.5585]),
        (flsms.tsb, (0, 0), [402414.225, 554640.2648, 1039270.526]),
        (flsms.fbar, (0, 0), [0.2416816, 0.6055002, 0.198709]),
        (flsms.rec, (0, 0), [477074, 1083810, 1823000]),
        (flsms.ssb, (0.25, 0.5), [296729.3157, 287044.3881, 844413.2161]),
        (flsms.tsb, (0.25, 0.5), [350097.3873, 411595.8738, 958744.7489]),
    ],
)
def test_plaice_gives_flcores_recorded_values(verb, spawning, expected):
    stock = example("ple4").assign(m_spwn=spawning[0], harvest_spwn=spawning[1])
    assert_allclose(verb(stock).sel(species="PLE", year=YEARS), expected, rtol=1e-9)


def test_plus_group_of_plaice_gives_flcores_recorded_values():
    merged = flsms.set_plus_group(example("ple4"), 7)
    found = merged.data.sel(species="PLE", age=7, year=2017)
    expected = {"stock_n": 1060694, "stock_wt": 0.4748210332, "catch_n": 40772.62026, "catch_wt": 0.5334294222}
    for slot, value in (expected | {"harvest": 0.04154011225, "m": 0.1, "mat": 1}).items():
        assert found[slot] == pytest.approx(value, rel=1e-9), slot
    assert_allclose(merged.ssb(), example("ple4").ssb(), rtol=1e-12)


@pytest.fixture(scope="module")
def flcore(tmp_path_factory):
    """A stock with seasons, areas, iterations and late spawning, and what FLCore makes of it."""
    folder = tmp_path_factory.mktemp("verbs")
    code = """
    set.seed(1)
    x <- propagate(expand(window(ple4, 2010), season = 1:2, area = c("N", "S")), 2)
    x <- qapply(x, function(slot) slot * runif(length(slot), 0.5, 1))
    m.spwn(x) <- 0.25; harvest.spwn(x) <- 0.5; units(x) <- standardUnits(x)
    bare <- x; stock.n(bare) <- NA_real_
    saveRDS(list(x = x, ssb = ssb(x), tsb = tsb(x), fbar = fbar(x), rec = rec(x)[, , , 1], plus = setPlusGroup(x, 5),
                 bare = bare, bare_plus = setPlusGroup(bare, 8), window = window(x, 2012, 2019)), "out.rds")
    """
    rscript(load("ple4") + code, folder, flcore=True)
    return read_rdata(folder / "out.rds")


@pytest.mark.parametrize("verb", ["ssb", "tsb", "fbar", "rec"])
def test_verbs_equal_flcores(flcore, verb):
    ours = getattr(flsms, verb)(flcore["x"]).squeeze("species")
    assert ours.sizes["iter"] == ours.sizes["area"] == 2
    assert_allclose(ours, flcore[verb].squeeze().transpose(*ours.dims), rtol=1e-12)


def test_plus_group_and_window_equal_flcores(flcore):
    pairs = {
        "plus": flsms.set_plus_group(flcore["x"], 5),
        "bare_plus": flsms.set_plus_group(flcore["bare"], 8),
        "window": flsms.window(flcore["x"], 2012, 2019),
    }
    for name, ours in pairs.items():
        theirs = flcore[name].data
        for slot in {*SLOTS, "max_age", "min_fbar", "max_fbar", "plus_group"} & set(theirs):
            # Where there is nothing to weigh by, FLCore's weight is 0.
            xr.testing.assert_allclose(ours.data[slot].where(theirs[slot] != 0, 0), theirs[slot], rtol=1e-12)
    assert pairs["plus"].max_fbar.item() == 4


def test_plus_group_with_iterations_and_no_catch_conserves_numbers_and_biomass():
    rng = np.random.default_rng(1)
    stock = flsms.FLStock(
        coords={"age": range(1, 6), "year": [2000, 2001]},
        stock_n=(("age", "year", "iter"), rng.uniform(1, 9, (5, 2, 3))),
        stock_wt=("age", [1, 2, 3, 4, 5]),
        m=("age", [0.5, 0.4, 0.3, 0.2, 0.1]),
        catch_n=("age", [4, 2, 0, 0, 0]),
        catch_wt=("age", [1, 2, 3, 4, 5]),
    )
    merged = stock.set_plus_group(3)
    assert merged.age.values.tolist() == [1, 2, 3]
    assert all(values.notnull().all() for values in merged.data.values())
    assert_allclose(merged.stock_n.sum("age").squeeze(), stock.stock_n.sum("age"))
    assert_allclose(merged.tsb().transpose(..., "year", "iter"), stock.tsb().transpose(..., "year", "iter"))
    assert merged.m.sizes["iter"] == 3


def test_plus_group_of_one_species_keeps_its_landings_and_leaves_the_other():
    stock = flsms.FLStock(
        coords={"species": ["A", "B"], "age": [1, 2, 3], "year": [2000]},
        catch_n=("age", [5, 3, 1]),
        catch_wt=("age", [1, 2, 6]),
        landed=("age", [0, 0.5, 1]),
    )
    merged = stock.set_plus_group({"A": 2})
    assert merged.max_age.values.tolist() == [2, 3]
    assert_allclose((merged.catch_n * merged.catch_wt * merged.landed).sum("age"), [9, 9])
    with pytest.raises(flsms.InputError, match="A: a plus group at age 4 is not within its ages, 1-3"):
        stock.set_plus_group(4)


def test_a_table_that_does_not_match_its_labels_is_named():
    coords = {"age": range(3), "year": range(2000, 2011)}
    for shape, message in (
        ((3, 12), "12 values along year, .* 11 labels"),
        ((11, 3), "11 values along age, .* 3 labels"),
    ):
        with pytest.raises(flsms.InputError, match=message):
            flsms.FLStock(coords=coords, catch_n=np.ones(shape))


def test_recruits_in_the_third_season_are_counted_once_a_year():
    numbers = np.array([[np.nan, np.nan, 100, 80], [60, 50, 40, 30]])
    coords = {"age": [0, 1], "year": [2000], "season": [1, 2, 3, 4]}
    stock = flsms.FLStock(
        coords=coords, stock_n=(("age", "season"), numbers), stock_wt=2.0, mat=("age", [0, 1]), rec_season=3
    )
    assert flsms.rec(stock).values.ravel().tolist() == [100]
    assert flsms.ssb(stock).sel(season=1).item() == 120
