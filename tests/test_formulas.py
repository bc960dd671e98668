"""The shared formulas by hand, and the engine's and FLStock's versions held to them."""

import codecs

import numpy as np
import pytest

import flsms
from flsms.io.lowestoft.text import Text
from flsms.io.sms.tokens import Tokens
from flsms.model.ages import AgeGrid
from flsms.model.differences import forward_difference
from flsms.model.outlook import annual_f
from flsms.objects import formulas

F_SHARE = 0.2
M_SHARE = 0.35


@pytest.fixture(scope="module")
def fit():
    """The example's truth, with some mortality before spawning."""
    truth = flsms.demo_truth()
    stocks = truth.model.stocks.assign(harvest_spwn=F_SHARE, m_spwn=M_SHARE)
    return flsms.evaluate(truth.model.replace(stocks=stocks), truth)


def ssb_by_formula(at_age, mature_weight):
    start = at_age.sel(season=1)
    weight = formulas.spawning_weight(
        mature_weight, f=start.harvest, f_share=F_SHARE, m=start.z - start.harvest, m_share=M_SHARE
    )
    return (start.stock_n * weight).sum("age")


def mature_weight(stocks):
    return (stocks.stock_wt * stocks.mat).broadcast_like(stocks.catch_n).sel(season=1)


def assert_same(found, expected):
    found = found.squeeze(drop=True)
    assert (found > 0).all()
    np.testing.assert_allclose(found, expected.squeeze(drop=True).transpose(*found.dims), rtol=1e-12)


def test_formulas_by_hand():
    assert formulas.spawning_weight(2.0, f=0.5, f_share=0.2, m=0.4, m_share=0.5) == pytest.approx(2 * 0.7408182207)
    assert formulas.fbar_weights(np.arange(4), 1, 2).tolist() == [0, 0.5, 0.5, 0]
    assert formulas.annual_rate(np.array([0.8, 0.8]), np.array([30.0, 0]), np.array([120.0, 0])).tolist() == [0.2, 0]
    assert formulas.ration_from_weight(np.array([4.0, 0]), 3.0, -0.5).tolist() == [1.5, 0]


@pytest.mark.parametrize(("rule", "expected"), [("given", 7), ("from_weight", 6), ("from_length", 12)])
def test_each_rule_for_rations(rule, expected):
    slots = {"ration": 7, "ration_a": 3, "ration_b": 0.5, "stock_wt": 4}
    slots |= {"length": 20, "length_weight_a": 0.002, "length_weight_b": 3}
    assert formulas.ration_by_rule(rule, lambda name: np.array(float(slots[name]))) == pytest.approx(expected)


def test_ssb_of_the_assessment_and_of_an_flstock(fit):
    expected = ssb_by_formula(fit.at_age, mature_weight(fit.model.stocks))
    assert_same(fit.summary.ssb, expected)
    assert_same(fit.stocks.ssb().sel(season=1), expected)


@pytest.mark.filterwarnings("ignore:the fit has a problem")  # the truth is no optimum
def test_ssb_and_fbar_of_a_projection(fit):
    future = flsms.forecast(fit, flsms.ConstantF(f=0.3), years=2, average=1, keep="at_age")
    stocks = fit.model.stocks
    assert_same(future.ssb, ssb_by_formula(future.at_age, mature_weight(stocks).isel(year=-1, drop=True)))
    weights = formulas.fbar_weights(stocks.age, stocks.min_fbar, stocks.max_fbar)
    assert_same(future.fbar, (future.at_age.harvest * weights).sum(["age", "season"]))


def test_fbar_of_the_assessment_and_of_an_flstock(fit):
    stocks = fit.model.stocks
    weights = formulas.fbar_weights(stocks.age, stocks.min_fbar, stocks.max_fbar)
    expected = (fit.harvest * weights).sum(["age", "season"])
    assert_same(fit.summary.fbar, expected)
    assert_same(fit.stocks.fbar().sum("season"), expected)


def test_the_engines_mean_f_is_the_mean_of_annual_rates(fit):
    np.testing.assert_allclose(fit.summary.mean_f, annual_f(fit), rtol=1e-12)
    assert not np.allclose(fit.summary.mean_f, fit.summary.fbar, rtol=1e-4)


def test_an_age_grid_of_unlike_stocks():
    ages = AgeGrid(("Cod", "Sprat"), *np.array([[1, 0], [3, 1], [1, 1], [2, 1], [3, 1], [1, 2]]), seasons=2)
    assert ages.age.tolist() == [1, 2, 3, 0, 1]
    assert ages.first.tolist() == [0, 3]
    assert np.argwhere(~ages.exists).tolist() == [[0, 3]]
    assert ages.fbar(np.array([9.0, 1, 2, 9, 4])).tolist() == [1.5, 4]
    np.testing.assert_array_equal(ages.by_species(np.arange(5)), [[np.nan, 0, 1, 2], [3, 4, np.nan, np.nan]])


def test_a_difference_along_a_direction():
    x = np.array([2.0, 3.0, 5.0])
    slope = forward_difference(np.prod, x, 30.0, [0, 2], 1e-7, np.array([1.0, 2.0]))
    assert slope == pytest.approx(15 + 2 * 6, rel=1e-6)
    assert x.tolist() == [2, 3, 5]


@pytest.mark.parametrize("line_end", ["\n", "\r", "\r\n", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_sms_and_lowestoft_files_are_decoded_alike(encoding, line_end, tmp_path):
    path = tmp_path / "numbers.dat"
    path.write_bytes(codecs.encode(line_end.join(["# Østersø", "1.5D2 \u22122 .5", "\x1a"]), encoding))
    text = Text(path)
    assert text.title == "# Østersø"
    assert [line.number for line in text.lines] == [2]
    assert text.lines[0].values == Tokens(path).values.tolist() == [150, -2, 0.5]
