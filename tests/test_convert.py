"""flsms convert, between the formats of a model's inputs."""

import argparse
import json

import pandas as pd
import pytest

from flsms.adapters import read_rdata
from flsms.cli import convert as command
from flsms.io.lowestoft import read_lowestoft
from flsms.io.netcdf import load
from flsms.io.sms import read_sms
from flsms.objects import InputError
from tests.r_support import example, flcore_file, haddock_index
from tests.reference_data import key_run


@pytest.fixture
def convert(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*words):
        parser = argparse.ArgumentParser()
        command.add_arguments(parser)
        assert command.run(parser.parse_args(map(str, words), argparse.Namespace(json=True, quiet=True))) == 0
        printed = capsys.readouterr()
        assert not printed.err
        return json.loads(printed.out)

    return run


def test_a_folder_goes_through_netcdf_and_r(convert):
    model = read_sms(key_run("baltic-2022"))
    assert convert(key_run("baltic-2022"), "run.nc")["format"] == "netcdf"
    assert load("run.nc") == model
    convert("run.nc", "run.RData")
    convert("run.RData", "folder")
    back = read_sms("folder")
    assert (back.control, back.stomachs) == (model.control, model.stomachs)
    assert back.stocks.m1.equals(model.stocks.m1.sel(age=back.stocks.age))
    assert "stocks alone" in convert("folder", "stocks.rds")["notices"][-1]
    assert read_rdata("stocks.rds").names == ("Herring", "Sprat")


def test_flr_objects_in_two_files_become_lowestoft_files_and_a_folder(convert):
    convert(flcore_file("ple4"), "ple/index.txt", "--with", flcore_file("ple4.indices"))
    assert list(read_lowestoft("ple/index.txt").indices) == list(example("ple4.indices"))
    convert(flcore_file("ple4"), "v1.0/", "--with", "ple/index_tuning.dat")
    back = read_sms("v1.0")
    assert back.stocks.catch_n.squeeze(drop=True).equals(example("ple4").catch_n.squeeze(drop=True))
    assert len(back.indices) == 6


def test_lowestoft_files_become_a_table_with_their_notices(convert):
    notices = convert(haddock_index(), "surveys.csv", "--table", "indices")["notices"]
    assert "IBTS Q1 has up to 7 columns" in notices[-1]
    table = pd.read_csv("surveys.csv").set_index(["fleet", "age", "year"])
    assert table.catch_n["IBTS Q1", 4, 2011] == 13.202


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["absent", "a.nc"], "absent: there is no such file"),
        (["had.nc", "had.nc"], "is the source"),
        (["had.nc", "a.docx"], "ending must be one of"),
        (["had.nc", "a.rds", "--species", "Cod"], "--species is for"),
        (["had.nc", "a.idx", "--species", "Cod"], "not 'Cod'"),
        (["had.nc", "a.csv", "--table", "summary"], "no table 'summary'; it has stocks, indices"),
        (["had.nc", "a.xml"], "needs a fit"),
    ],
)
def test_refusals_write_nothing(convert, tmp_path, words, message):
    convert(haddock_index(), "had.nc")
    with pytest.raises(InputError, match=message):
        convert(*words)
    assert [path.name for path in tmp_path.iterdir()] == ["had.nc"]
