"""Labels and cells as people type them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import flsms
from flsms import FLIndex, FLStock, FoodWeb, InputError, LengthKey, Predators, Stomachs
from flsms.objects.notices import ResultWarning

ROWS = {"species": "Cod", "age": [1, 2, 1, 2], "year": [2001, 2001, 2002, 2002]}
VALUES = [10.0, 20.0, 30.0, 40.0]
TABLES = {
    FLStock: pd.DataFrame(ROWS | {"catch_n": VALUES}),
    Predators: pd.DataFrame(ROWS | {"stock_n": VALUES}),
    FLIndex: pd.DataFrame(ROWS | {"index": VALUES}).drop(columns="species"),
    LengthKey: pd.DataFrame(ROWS | {"length_class": 1, "proportion": 1.0}),
    FoodWeb: pd.DataFrame({"predator": ["Cod", "Seal"], "year": 2001, "other_food": [1e6, 2e6]}),
    Stomachs: pd.DataFrame(
        {"year": 2001, "predator": "Cod", "predator_class": 1, "predator_length": 400.0, "sample_size": 9.0}
        | {"prey": ["Other food", "Sprat"], "prey_class": [0, 2], "share": [0.6, 0.4]}
    ),
}
LABELS = ("species", "predator", "prey", "age", "year", "length_class", "predator_class")
COLUMNS = [(kind, name) for kind, table in TABLES.items() for name in LABELS if name in table]
GRID = {"age": [1, 2], "year": [2001, 2002]}


def edited(kind, column, value):
    table = TABLES[kind].astype({column: object})
    table.loc[1, column] = value
    return table


@pytest.mark.parametrize(("kind", "column"), COLUMNS)
def test_a_blank_label_is_refused_with_its_row(kind, column):
    for blank in (np.nan, None, pd.NA, "", " \xa0", "nan"):
        with pytest.raises(InputError, match=f"no {column} in row 1"):
            kind.from_dataframe(edited(kind, column, blank))


@pytest.mark.parametrize(("kind", "column"), COLUMNS)
def test_padding_and_empty_rows_are_cleaned(kind, column):
    table = edited(kind, column, f"\xa0{TABLES[kind].loc[1, column]} \u200b")
    table = table.rename(columns={column: f"\ufeff{column} "}).reindex(range(len(table) + 1))
    assert kind.from_dataframe(table) == kind.from_dataframe(TABLES[kind])


def test_labels_that_are_equal_once_cleaned_are_repeats():
    with pytest.raises(InputError, match="more than one row"):
        FLStock.from_dataframe(edited(FLStock, "age", " 1.0"))
    with pytest.raises(InputError, match="species Cod occurs twice"):
        FLStock(coords={"species": ["Cod", "Cod\xa0"]} | GRID, catch_n=1.0)
    with pytest.raises(InputError, match="two columns named 'catch_n'"):
        FLStock.from_dataframe(TABLES[FLStock].assign(**{"catch_n ": 1.0}))


def test_constructors_clean_and_refuse_names():
    stock = FLStock(coords={"species": [" Cod"]} | GRID, catch_n=1.0, m={"Cod ": 0.2})
    assert stock.m.to_series().to_dict() == {"Cod": 0.2}
    stomachs = Stomachs.from_dataframe(TABLES[Stomachs])
    assert stomachs.assign(prey=["Other\xa0food", "Sprat "]) == stomachs
    for blank in (None, np.nan, " "):
        with pytest.raises(InputError, match="species is blank at position 1"):
            FLStock(coords={"species": ["Cod", blank]} | GRID, catch_n=1.0)
        with pytest.raises(InputError, match="predator is blank"):
            stomachs.assign(predator=["Cod", blank])


def test_a_saved_model_keeps_the_names_that_its_options_use(tmp_path):
    data = FLStock(coords=GRID, catch_n=np.ones((2, 2)), m=0.2).data.assign_coords(species=["Cod "])
    flsms.Assessment(FLStock(data)).to_netcdf(tmp_path / "model.nc")
    loaded = flsms.load(tmp_path / "model.nc")
    assert loaded.stocks.assign(m=0.3).names == tuple(loaded.control.stocks) == ("Cod ",)


def test_a_series_with_a_blank_label_is_refused():
    with pytest.raises(InputError, match="no age in row 1"):
        FLStock(catch_n=edited(FLStock, "age", np.nan).set_index(["age", "year"]).catch_n)


def test_codes_for_missing_values_and_per_cent_are_named():
    with pytest.raises(InputError, match="age -9 is negative"):
        FLIndex.from_dataframe(edited(FLIndex, "age", -9))
    with pytest.raises(InputError, match=r"age 2, year 2001; a missing value is NaN"):
        FLStock.from_dataframe(edited(FLStock, "catch_n", -99))
    with pytest.raises(InputError, match="looks like per cent"):
        FLStock(coords=GRID, catch_n=1.0, mat=("age", [20, 100]))


def test_truth_given_as_text():
    for word, meant in (("FALSE", False), ("no ", False), ("0", False), ("True", True)):
        assert Stomachs.from_dataframe(TABLES[Stomachs].assign(included=word)).included.values.tolist() == [meant] * 2
        assert FLStock.from_dataframe(TABLES[FLStock].assign(plus_group=word)).plus_group.item() is meant
    for word in ("perhaps", -1, np.nan):
        with pytest.raises(InputError, match=r"included must .* true or false"):
            Stomachs.from_dataframe(TABLES[Stomachs].assign(included=word))


def test_masked_and_empty_cells_are_missing():
    masked = FLStock(coords=GRID, catch_n=np.ma.masked_equal([[1, 0], [3, 4]], 0))
    np.testing.assert_array_equal(masked.catch_n, [[1, np.nan], [3, 4]])
    for empty in ("", "NA", pd.NA):
        assert np.isnan(FLStock.from_dataframe(edited(FLStock, "catch_n", empty)).catch_n.sel(age=2, year=2001))


def test_a_wide_table_is_placed_by_its_labels():
    wide = TABLES[FLStock].pivot(index="year", columns="age", values="catch_n")
    np.testing.assert_array_equal(FLStock(coords=GRID, catch_n=wide).catch_n, [[10, 30], [20, 40]])


@pytest.mark.parametrize(
    ("sizes", "shape", "dims"),
    [
        ({"species": 1, "age": 1, "year": 5}, (1, 5), ("age", "year")),
        ({"species": 1, "age": 3, "year": 1}, (3, 1), ("age", "year")),
        ({"species": 1, "age": 3, "year": 1}, (1, 3), ("species", "age")),
        ({"species": 1, "age": 1, "year": 1}, (1, 1), ("age", "year")),
        ({"species": 1, "age": 3, "year": 5, "season": 1}, (3, 5, 1), ("age", "year", "season")),
        ({"species": 1, "age": 1, "year": 5}, (5,), ("year",)),
    ],
)
def test_arrays_with_axes_of_one_label(sizes, shape, dims):
    values = np.arange(np.prod(shape)).reshape(shape)
    stock = FLStock(coords={dim: range(1, size + 1) for dim, size in sizes.items()}, catch_n=values)
    assert stock.catch_n.dims == dims
    np.testing.assert_array_equal(stock.catch_n, values)


def test_a_key_of_one_species_and_age():
    key = LengthKey(coords={"species": ["Cod"], "age": [1], "length_class": [1, 2]}, proportion=[0.3, 0.7])
    assert key.proportion.sel(species="Cod", age=1).values.tolist() == [0.3, 0.7]


def test_a_gap_at_a_living_age_is_not_summed_as_0():
    gap = xr.DataArray([[1.0, np.nan], [1.0, 1.0]], coords=GRID)
    stock = FLStock(coords=GRID, stock_n=10.0, stock_wt=2 * gap, mat=0.5, harvest=0.3 * gap)
    np.testing.assert_allclose(stock.ssb()[0], [20, np.nan])
    np.testing.assert_allclose(stock.tsb()[0], [40, np.nan])
    np.testing.assert_allclose(stock.fbar()[0], [0.3, np.nan])
    np.testing.assert_allclose(stock.assign(mat=("age", [0, 0.5])).ssb()[0], [10, 10])
    np.testing.assert_allclose(stock.assign(min_fbar=2).fbar()[0], [0.3, 0.3])


def test_a_plus_group_over_a_gap_warns():
    stock = FLStock(coords=GRID, catch_n=[[1, 2], [3, np.nan]])
    with pytest.warns(ResultWarning, match="catch_n is missing at .*age 2.*year 2002"):
        assert stock.set_plus_group(1).catch_n.values.ravel().tolist() == [4, 2]
