"""A model goes to a workbook or a folder of CSV files, and comes back."""

import csv
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xarray as xr

import flsms
from flsms.cli import main
from tests.random_models import small, with_areas, with_length_classes
from tests.reference_data import key_run

DATA = Path(__file__).parent / "data"
TARGETS = ["model.xlsx", "model"]


def tiny(cod="Cod", seal="Seal"):
    """A model with every part and every shape of option. The fixtures of format 1 hold it, so it must not change."""
    grid = {"species": [cod, "Ål"], "age": [1, 2, 3], "year": [2001, 2002], "season": [1, 2]}
    catch = np.arange(24.0).reshape(2, 3, 2, 2) / 7
    catch[0, 1, 1, 0] = np.nan
    weight = xr.DataArray([0.1, 0.2, 0.3], {"age": grid["age"]}, attrs={"units": "kilo"})
    stocks = flsms.FLStock(coords=grid, catch_n=catch, stock_wt=weight, m=0.2, max_age={cod: 3, "Ål": 2})
    years = {"year": grid["year"]}
    acoustic = {"coords": {"age": [1, 2]} | years, "catch_n": [[1, 2], [3, np.nan]], "effort": ("year", [2, 3])}
    control = flsms.Control(
        min_survey_cv=0.3,
        stocks={cod: {"closed_seasons": [(2001, 1)], "selection_years": (), "mesh_l50": "estimated"}},
        fleets={"007": {"variance_ages": [1]}},
        predators={cod: {}, seal: {"pool_lengths": False, "ration_multiplier_bounds": (0.5, 1.234)}},
        parameters={"catchability, *": {"prior": {"sd": 0.5, "mean": 1, "log": True}}},
        predator_noise={},
        fixed=["catchability"],
        quirks={"unscaled_shares": True},
    )
    sample = {"year": 2001, "predator": seal, "predator_class": 1, "predator_length": 900, "sample_size": 5}
    return flsms.Assessment(
        stocks,
        [
            flsms.FLIndex(name="007", species=cod, season=2, startf=0, endf=0.5, plus_group=True, **acoustic),
            flsms.FLIndex(name="Eggs; early", species="Ål", type="ssb", coords=years, index=[np.nan, 1.234]),
        ],
        flsms.Predators(coords={"species": [seal], "age": [1]} | years, stock_n=[[30, 32]]),
        flsms.Stomachs(**sample, prey=["Ål", "Other food"], prey_class=[1, 0], share=[0.4, 0.6]),
        control,
        food_web=flsms.FoodWeb(
            other_food={seal: 1e6, cod: 2e6},
            overlap=xr.DataArray([[np.nan, 0.5], [1, 2]], {"predator": [seal, cod], "prey": ["Ål", "Other food"]}),
        ),
        stomach_key=flsms.LengthKey(coords={"species": ["Ål"], "age": [1], "length_class": [1, 2]}, proportion=[1, 0]),
        name="Tiny",
    )


def there_and_back(model, path):
    flsms.write_tables(model, path)
    back = flsms.read_tables(path)
    assert back == model
    assert back.control.given() == model.control.given()
    assert set(back.notices) == set(model.notices)
    assert back.warnings == model.warnings
    return back


@pytest.mark.parametrize("target", TARGETS)
def test_every_part_comes_back(target, tmp_path):
    there_and_back(tiny(), tmp_path / target)


def test_areas_length_classes_and_replicates_come_back(tmp_path):
    model = with_length_classes(with_areas(small()[0]))
    draws = xr.DataArray([0.1, 0.2], {"iter": [1, 2]})
    there_and_back(model.replace(stocks=model.stocks.assign(m1=draws)), tmp_path)


@pytest.mark.parametrize("name", ["tables-format-1.xlsx", "tables-format-1"])
def test_format_1_opens(name):
    assert flsms.read_tables(DATA / name) == tiny()


def test_a_later_format_is_refused(tmp_path):
    shutil.copytree(DATA / "tables-format-1", tmp_path / "run")
    (tmp_path / "run" / "about.csv").write_text("item,value\nformat,10\n")
    with pytest.raises(flsms.InputError, match=r"about\.csv, cell B2: the tables have format 10"):
        flsms.read_tables(tmp_path / "run")


def test_derived_options_are_not_written(tmp_path):
    flsms.write_tables(tiny(), tmp_path)
    assert tiny().control.stocks["Cod"].last_selection_age is not None
    assert "last_selection_age" not in (tmp_path / "options.csv").read_text(encoding="utf-8")


def test_text_never_becomes_a_formula(tmp_path):
    model = tiny(cod="=1+1", seal="'@SUM(A1)").replace(name="#DIV/0!")
    for target in TARGETS:
        there_and_back(model, tmp_path / target)
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "model.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n", "b"}
    for path in (tmp_path / "model").iterdir():
        rows = csv.reader(path.read_text(encoding="utf-8-sig").splitlines())
        assert not [field for row in rows for field in row if field.startswith(("=", "@"))]


def test_a_sheet_explains_its_columns(tmp_path):
    flsms.write_tables(tiny(), tmp_path / "model.xlsx")
    book = openpyxl.load_workbook(tmp_path / "model.xlsx")
    assert [cell.value for cell in book["stocks"]["E"][1:3]] == [
        "catch in numbers, in thousands",
        "catch_n [thousands]",
    ]
    assert all(cell.value for sheet in book for cell in sheet[2])
    assert all(cell.value for cell in book["options"]["E"][1:])


def test_a_text_that_excel_would_cut_is_refused(tmp_path):
    with pytest.raises(flsms.InputError, match="cannot hold the text"):
        flsms.write_tables(tiny().replace(name="x" * 40_000), tmp_path / "model.xlsx")
    assert not list(tmp_path.iterdir())


def test_the_tables_of_an_earlier_model_do_not_join_the_new_one(tmp_path):
    flsms.write_tables(tiny(), tmp_path)
    (tmp_path / "mat Cod.csv").write_text("year,1,2\n2001,0,1\n")
    (tmp_path / "notes.csv").write_text("mine\n")
    there_and_back(flsms.Assessment(tiny().stocks), tmp_path)
    assert [path.name for path in tmp_path.glob("flsms-kept/*/*")] == ["mat Cod.csv"]
    assert (tmp_path / "notes.csv").exists()


@pytest.mark.parametrize("words", [["model.xlsx"], ["model.v2", "--tables"]])
def test_tables_are_a_target_and_a_run(words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    tiny().to_netcdf("first.nc")
    assert main(["convert", "first.nc", *words]) == 0
    assert main(["convert", words[0], "second.nc", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["read_as"] in ("a workbook", "a folder of CSV tables")
    assert flsms.load("second.nc") == tiny()
    assert main(["convert", "first.nc", "other.nc", "--tables"]) == 2


@pytest.mark.parametrize("name", ["baltic-2022", "north-sea-2023"])
def test_a_key_run_comes_back_from_csv(name, tmp_path):
    there_and_back(flsms.read_sms(key_run(name)), tmp_path)


def test_the_baltic_keeps_its_objective_through_libreoffice(tmp_path):
    if not shutil.which("soffice"):
        pytest.skip("needs LibreOffice's soffice")
    folder = key_run("baltic-2022")
    flsms.write_tables(flsms.read_sms(folder), tmp_path / "run.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    words = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "saved", "run.xlsx"]
    subprocess.run(words, cwd=tmp_path, check=True, capture_output=True)
    model = flsms.read_tables(tmp_path / "saved" / "run.xlsx")
    published = float((folder / "sms.par").read_text().split("=")[2].split()[0])
    assert flsms.evaluate(model, flsms.read_par(folder / "sms.par", model)).objective == pytest.approx(
        published, abs=0.01
    )
