"""Parameter files of every program are read by label, and written as the 2023 program writes them."""

import re

import numpy as np
import pandas as pd
import pytest

import flsms
from flsms import InputError
from flsms.io.sms import par_text, read_par, read_sms
from tests.reference_data import key_run, option_case, shared


@pytest.fixture(scope="module")
def baltic():
    return read_sms(key_run("baltic-2022"))


@pytest.fixture
def text():
    return (key_run("baltic-2022") / "sms.par").read_text()


def saved(folder, text):
    (folder / "start.par").write_text(text)
    return folder / "start.par"


def bare(text):
    return re.sub("#.*", "", text)


def without(text, *headings):
    return re.sub(rf"# ({'|'.join(headings)})(\[\d+\])?:[^#]*", "", text)


def test_values_get_their_labels(baltic):
    values = read_par(key_run("baltic-2022") / "sms.par", baltic)
    assert values["F year effect, Herring, 1975"] == 0.976179362525703
    assert values["vulnerability, Cod, Sprat"] == 3.58006552263
    # The file holds recruitment as an offset from the scale in rec_scale.out.
    assert values["log recruitment, Herring, 1974"] == pytest.approx(0.134773231118908 + 16.6549, abs=1e-4)


NOISE = ("other_pred_noise_fac", "other_pred_noise_fac_s2")
LAYOUTS = {
    "2022": lambda text: text,
    "2019": lambda text: without(text, *NOISE),
    "2017": lambda text: without(text, *NOISE, "cons_multiplier"),
    "size.selection 2": lambda text: text.replace("# init_season", "# var_size_ratio_ini[2]:\n3\n# init_season"),
}


@pytest.mark.parametrize("strip", [str, bare])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_with_and_without_headings(tmp_path, baltic, text, layout, strip):
    expected = read_par(saved(tmp_path, text), baltic)
    pd.testing.assert_series_equal(read_par(saved(tmp_path, strip(LAYOUTS[layout](text))), baltic), expected)


def test_the_binary_file_has_the_values_of_the_text():
    folder = key_run("north-sea-2017")
    model = read_sms(folder)
    pd.testing.assert_series_equal(read_par(folder / "sms.bar", model), read_par(folder / "sms.par", model), rtol=1e-5)


@pytest.mark.parametrize("strip", [str, bare])
def test_a_padded_single_species_file_gives_only_its_own(tmp_path, baltic, strip):
    path = saved(tmp_path, strip((key_run("baltic-2022") / "run_ms0.par").read_text()))
    values = read_par(path, baltic)
    assert values.size == 318
    assert flsms.evaluate(baltic, values, mode="single").objective == pytest.approx(-1329.9624270468, abs=1e-8)


def test_a_multispecies_file_serves_single_mode(tmp_path, baltic, text):
    assert read_par(saved(tmp_path, text), baltic, "single").size == 318


def test_a_file_of_another_model_is_refused(tmp_path, baltic, text):
    shorter = baltic.window(end=2020)
    with pytest.raises(InputError, match="log_rec has 96 values, but the model has 94"):
        read_par(saved(tmp_path, text), shorter)
    with pytest.raises(InputError, match="it has 300 values, but the model calls for 318 or 332"):
        read_par(saved(tmp_path, " ".join(bare(text).split()[:300])), baltic)
    with pytest.raises(InputError, match=r"start\.par, line 3: '0,134773231118908' has a comma"):
        read_par(saved(tmp_path, text.replace("0.1347", "0,1347", 1)), baltic)


def test_a_file_of_another_model_is_refused_without_headings_too(tmp_path, baltic, text):
    with pytest.raises(InputError, match="it has 332 values"):
        read_par(saved(tmp_path, bare(text)), baltic.window(end=2015))


@pytest.mark.parametrize("case", ["north-sea-2023", "alk_mesh", "two_areas", "other_pred_noise_age", "annual_herring"])
def test_written_text_is_that_of_the_original(tmp_path, case):
    is_run = case == "north-sea-2023"
    model = read_sms(key_run(case) if is_run else option_case(case, tmp_path))
    path = (key_run(case) if is_run else shared("oracle", "options", case)) / "sms.par"
    ours, theirs = par_text(flsms.evaluate(model, read_par(path, model))), path.read_text()
    headings = [[one for one in re.findall(r"# (\S+):", text) if one != "creep"] for text in (ours, theirs)]
    assert headings[0] == headings[1]
    np.testing.assert_allclose(*(np.array(bare(text).split(), float) for text in (ours, theirs)), atol=1e-14)
    assert ours.split()[:10] == theirs.split()[:10]
    assert float(ours.split()[10]) == pytest.approx(float(theirs.split()[10]), abs=1e-6)
