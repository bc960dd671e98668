"""No kernel reaches beyond an array.

Run with NUMBA_BOUNDSCHECK=1, a kernel raises IndexError if it does. The vector loads and stores of
`engine/simd.py` escape those checks, so the indices that they take from the tables are checked here.
"""

import numpy as np
import pytest

import flsms
from flsms.engine.predation import new_feeding
from flsms.engine.simd import WIDTH
from flsms.model import prepare
from flsms.model.evaluator import Evaluator
from flsms.projection import batch
from tests.random_models import near_truth, small, with_areas, with_changing_food, with_length_classes
from tests.reference_data import KEY_RUNS, key_run

# The tables are the same wherever the parameters are, so nothing here is fitted.
pytestmark = pytest.mark.filterwarnings("ignore:the fit has a problem", "ignore:.*W.horse.mac")

VARIANTS = {
    "plain": lambda model: model,
    "areas": with_areas,
    "length classes": with_length_classes,
    "length classes in areas": lambda model: with_length_classes(with_areas(model)),
    "changing food": with_changing_food,
}


def assert_tiles_inside(table, feeding):
    assert table.tiles.size
    last_value = table.tiles["values"].astype(int) + WIDTH - 1
    last_prey = table.tiles["prey"].astype(int) + WIDTH - 1
    assert last_value.max() < feeding.tiles.size
    assert last_prey.max() < feeding.step_biomass.size
    assert last_prey.max() < feeding.step_m2.size
    # A vector takes no notice of strides or types either.
    for array in (feeding.tiles, feeding.step_biomass, feeding.step_m2):
        assert array.flags.c_contiguous
        assert array.dtype == np.float64


def assert_assessment_tiles_inside(model):
    evaluator = Evaluator(prepare(model).tables)
    assert_tiles_inside(evaluator.tables.predation, evaluator.work.feeding)
    assert_tiles_inside(evaluator.tables.predation, evaluator.work.feeding_bar)


def assert_projection_tiles_inside(fit, monkeypatch):
    made = []

    def noted(table):
        made.append((table, new_feeding(table)))
        return made[-1][1]

    monkeypatch.setattr(batch, "new_feeding", noted)
    flsms.forecast(fit, years=2)
    assert made
    for table, feeding in made:
        assert_tiles_inside(table, feeding)


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_tiles_of_small_models(variant, monkeypatch):
    model = VARIANTS[variant](small()[0])
    assert_assessment_tiles_inside(model)
    assert_projection_tiles_inside(near_truth(model), monkeypatch)


@pytest.mark.parametrize("name", KEY_RUNS)
def test_the_tiles_of_the_key_runs(name, monkeypatch):
    model = flsms.read_sms(key_run(name))
    assert_assessment_tiles_inside(model)
    assert_projection_tiles_inside(flsms.evaluate(model, flsms.read_par(key_run(name) / "sms.par", model)), monkeypatch)


@pytest.mark.parametrize("field", ["values", "prey"])
def test_a_tile_that_overhangs_by_one_would_be_found(field):
    table = prepare(small()[0]).tables.predation
    feeding = new_feeding(table)
    size = {"values": feeding.tiles.size, "prey": feeding.step_m2.size}[field]
    table.tiles[field][0] = size - WIDTH
    assert_tiles_inside(table, feeding)
    table.tiles[field][0] += 1
    with pytest.raises(AssertionError):
        assert_tiles_inside(table, feeding)
