"""Folders as users of SAM keep them, and surveys that are not numbers at age, in Lowestoft files."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import flsms
from flsms.cli import main
from flsms.objects.notices import ResultWarning
from tests.r_support import rscript
from tests.reference_data import shared

FILES = {
    "cn.dat": "catch\n1 1\n2000 2003\n1 3\n1\n10 20 5\n0 0 0\n12 0 7\n13 23 8\n",
    "cw.dat": "weight\n1 1\n2000 2003\n1 3\n2\n1 2 3\n",
    "sw.dat": "weight\nno code at all\n2000 2004\n1 3\n2\n1 2 3\n",
    "nm.dat": "M\n\n2000 2004\n1 3\n3\n0.2\n",
    "mo.dat": "maturity\n2 2\n2000 2004\n1 3\n2\n0 0.5 1\n",
    "survey.dat": "surveys\n1\nTrawl\n2003 2004\n1 1 0.1 0.2\n1 2\n2 4 0\n2 6 8\n"
    "#Eggs\n2000 2001\n1 1 0 0\n-1 -1\n1 7\n1 9\n",
}


def folder(path, **changes):
    path.mkdir(parents=True, exist_ok=True)
    for name, text in (FILES | {name.replace("_", "."): text for name, text in changes.items()}).items():
        (path / name.upper()).write_text(text)
    return path


@pytest.mark.parametrize("name", ["nscod", "nsher", "nssaithe", "neahad", "neamac", "bluefin"])
def test_real_folders_give_the_observations_that_sam_used(name):
    path = shared("oracle", "state-space", name)
    model = flsms.read_lowestoft(path)
    theirs = pd.read_csv(path / "expected" / "observations.csv").dropna(subset="log_observed")
    assert (model.years[0], model.years[-1]) == (theirs.year.min(), theirs.year.max())
    for fleet, ours in enumerate([model.stocks.catch_n.squeeze("species"), *(i.index for i in model.indices.values())]):
        expected = theirs[theirs.fleet == fleet + 1].sort_values(["year", "age"]).log_observed
        values = ours.transpose("year", ...).values.ravel()
        assert_allclose(np.log(values[values > 0]), expected, atol=1e-7)
    assert len(model.indices) + 1 == theirs.fleet.max()
    assert not model.warnings


def test_sams_meanings_are_kept(tmp_path):
    folder(tmp_path / "cod" / "Data")
    model = flsms.read_lowestoft(tmp_path / "cod")
    assert (model.name, model.years) == ("cod", range(2000, 2005))
    assert_array_equal(model.stocks.catch_n.sel(age=1).squeeze(), [10, np.nan, 12, 13, np.nan])
    assert model.control.stocks["cod"].closed_seasons == ()
    assert ["no positive catch in 2001" in warning for warning in model.warnings] == [True]
    assert_array_equal(model.indices["Trawl"].index, [[2, 3], [np.nan, 4]])
    eggs = model.indices["Survey 2"]
    assert (eggs.type, eggs.index.values.tolist()) == ("ssb", [7, 9])
    assert "mean F is over all ages, 1-3" in " ".join(model.notices)


def test_the_configuration_describes_the_data(tmp_path):
    config = "# a comment\n$fbarRange\n# ages\n2 3\n$maxAgePlusGroup\n0 1 0\n$keyBiomassTreat\n-1 -1 5\n$corFlag\n2\n"
    model = flsms.read_lowestoft(folder(tmp_path, model_cfg=config), sam_model=False)
    assert model.control.stocks[model.name].year_effect == "free"
    assert (model.stocks.min_fbar.item(), model.stocks.plus_group.item()) == (2, False)
    assert (model.indices["Trawl"].plus_group, model.indices["Survey 2"].type) == (True, "biomass")
    with pytest.raises(flsms.InputError, match="fbarRange, 2-9, is not within"):
        flsms.read_lowestoft(folder(tmp_path, model_cfg="$fbarRange\n2 9\n"), sam_model=False)


def test_the_landed_share_splits_the_catch(tmp_path):
    head = "\n\n2000 2003\n1 3\n3\n"
    model = flsms.read_lowestoft(folder(tmp_path, lf_dat=head + "0.75", dw_dat=head + "0.5", cn2_dat=""))
    cell = model.stocks.data.sel(age=2, year=2000).squeeze()
    assert (cell.landings_n, cell.discards_n, cell.landings_wt, cell.discards_wt) == (15, 5, 2, 0.5)
    assert "not CN2.DAT" in model.warnings[-1]


def test_a_surplus_row_is_serious_only_if_it_matters(tmp_path):
    alike = flsms.read_lowestoft(folder(tmp_path, nm_dat="\n\n2000 2004\n1 3\n1\n" + "0.3 0.2 0.1\n" * 6))
    assert_array_equal(alike.stocks.m.sel(year=2004).squeeze(), [0.3, 0.2, 0.1])
    assert "has 6 rows" in " ".join(alike.notices) and "has 6 rows" not in " ".join(alike.warnings)
    added = flsms.read_lowestoft(folder(tmp_path, cn_dat=FILES["cn.dat"] + "1 2 3\n"))
    assert "line 10 onward is left out" in added.warnings[0]


def test_commands_take_the_folder_and_name_its_format(tmp_path, capsys):
    run = str(shared("oracle", "state-space", "nscod"))
    assert main(["check", run, "--json"]) == 0
    said = capsys.readouterr()
    assert "folder of SAM's" in said.err and json.loads(said.out)["n_parameters"] == 34
    assert main(["convert", run, str(tmp_path / "cod.RData")]) == 0
    capsys.readouterr()
    assert main(["check", str(tmp_path / "cod.RData"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["n_parameters"] == 34
    assert main(["check", run, "--options", "none"]) == 0
    assert "the model is SMS's" in capsys.readouterr().out
    assert main(["check", run, "--branch", "sandeel"]) == 2
    assert "--branch is for an SMS folder" in capsys.readouterr().err


def test_the_branch_of_an_sms_folder_can_be_named(tmp_path, capsys):
    run = str(next(path for path in sorted(shared("data", "sandeel").iterdir()) if path.is_dir()))
    for words, branch in (([], "sandeel"), (["--branch", "key-run"], "key-run")):
        assert main(["convert", run, str(tmp_path / "model.nc"), "--json", *words]) == 0
        assert json.loads(capsys.readouterr().out)["read_as"] == f"a folder of the {branch} branch of SMS"


def test_kinds_of_survey_survive_a_tuning_file(tmp_path):
    model = flsms.read_lowestoft(folder(tmp_path / "in"))
    eggs = model.indices["Survey 2"]
    surveys = [
        model.indices["Trawl"].assign(plus_group=True),
        eggs.assign(name="Echo", type="biomass", min_age=2),
        eggs,
    ]
    with pytest.warns(ResultWarning, match="a tuning file has no place for") as caught:
        flsms.write_lowestoft(model.replace(indices=surveys), tmp_path / "cod.idx")
    assert len(caught) == 2
    assert list(flsms.read_lowestoft(tmp_path / "cod.idx").indices.values()) == surveys
    rscript('stopifnot(c(index(readFLIndices("cod_tuning.dat")[[2]])) == c(7, 9))', tmp_path, flcore=True)


def test_a_missing_season_does_not_count_as_zero(tmp_path):
    values = (("age", "year", "season"), [[[1, 2], [1, np.nan]]])
    stock = flsms.FLStock(coords={"age": [1], "year": [2000, 2001], "season": [1, 2]}, catch_n=values, m=values)
    flsms.write_lowestoft(stock, tmp_path / "one.idx")
    back = flsms.read_lowestoft(tmp_path / "one.idx").stocks
    assert_array_equal([back.catch_n.squeeze(), back.m.squeeze()], [[3, np.nan]] * 2)
