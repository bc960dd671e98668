"""Edits and surveys made with FLCore either act or are noticed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import flsms
from flsms.adapters import as_assessment, read_rdata, write_rds
from tests.r_support import example, rscript

EDITS = """
model <- readRDS("model.rds")
edited <- function(change) { x <- model; eval(substitute(change)); x }
years <- dimnames(index(model$indices[[1]]))$year
total <- function(age) FLQuant(seq_along(years), dimnames = list(age = age, year = years))
owned <- function(x) { attr(x, "flsms") <- list(species = "Sprat"); x }
timed <- function(x) { range(x)[c("startf", "endf")] <- 0.1; owned(x) }
echo <- timed(FLIndexBiomass(index = total("all"), name = "Echo")); range(echo)[c("min", "max")] <- c(1, 3)
saveRDS(file = "edits.rds", list(
  none = model,
  window = edited(x$stocks <- FLStocks(lapply(x$stocks, window, start = 2001))),
  m = edited(m(x$stocks$Sprat) <- 2 * m(x$stocks$Sprat)),
  landings = edited(landings.n(x$stocks$Sprat) <- 2 * landings.n(x$stocks$Sprat)),
  total = edited(catch(x$stocks$Sprat) <- 2 * catch(x$stocks$Sprat)),
  closed = edited(catch.n(x$stocks$Sprat)[, "2005"] <- 0),
  option = edited(x$control$stocks$Sprat$last_selection_age <- 1),
  pooled = edited(range(x$indices[[1]])["plusgroup"] <- range(x$indices[[1]])["max"]),
  partial = edited(type(x$indices[[1]]) <- "partial"),
  totals = edited(x$more <- list(echo, owned(FLIndex(index = total("-1"), name = "Eggs")),
                                 owned(FLIndexBiomass(index = total("all"), name = "Untimed"))))))
"""


@pytest.fixture(scope="module")
def edits(tmp_path_factory):
    folder = tmp_path_factory.mktemp("edits")
    write_rds(flsms.demo(), folder / "model.rds")
    rscript(EDITS, folder, flcore=True)
    return {name: as_assessment(parts) for name, parts in read_rdata(folder / "edits.rds").items()}


def test_what_is_not_edited_raises_nothing(edits):
    assert edits["none"].notices == () and edits["window"].warnings == ()
    assert edits["none"].control.given() == flsms.demo().control.given()


@pytest.mark.parametrize(
    ("edit", "words"),
    [("m", "m1"), ("landings", "computeCatch"), ("total", "edit of catch has no effect"), ("partial", '"partial"')],
)
def test_edits_without_effect_are_serious(edits, edit, words):
    assert [words in warning for warning in edits[edit].warnings] == [True]


def test_options_are_derived_again_unless_edited(edits):
    assert (2005, 1) in edits["closed"].control.stocks["Sprat"].closed_seasons
    assert edits["closed"].warnings == ()
    assert edits["option"].control.given().stocks["Sprat"].last_selection_age == 1


def test_a_plus_group_set_in_r_acts(edits):
    first = next(iter(flsms.demo().indices))
    assert edits["pooled"].indices[first].plus_group and not edits["none"].indices[first].plus_group
    assert first not in edits["partial"].indices


def test_flcores_own_mark_is_serious_only_where_the_numbers_bear_it_out():
    model = as_assessment(example("ple4"), example("ple4.indices"))
    assert not any(index.plus_group for index in model.indices.values())
    assert [warning.split(":")[0] for warning in model.warnings] == ["survey IBTS_Q1"]
    assert "SNS: FLCore marks any last age" in " ".join(model.notices)


def test_totals_come_and_go(edits, tmp_path):
    model = edits["totals"]
    echo = model.indices["Echo"]
    assert (echo.type, echo.min_age, echo.max_age, model.indices["Eggs"].type) == ("biomass", 1, 3, "ssb")
    assert ["Untimed" in warning for warning in model.warnings] == [True]
    count = echo.assign(name="Count", type="number", max_age=2)
    write_rds(model.replace(indices=[echo, model.indices["Eggs"], count]), tmp_path / "model.RData")
    code = """
    load("model.RData"); validObject(indices, complete = TRUE); invisible(lapply(indices, validObject))
    stopifnot(is(indices$Echo, "FLIndexBiomass"), range(indices$Echo)[["max"]] == 3, type(indices$Eggs) == "ssb")
    """
    rscript(code, tmp_path, flcore=True)
    back = flsms.Assessment(**read_rdata(tmp_path / "model.RData"))
    assert back.warnings == model.warnings
    kinds = [(index.type, index.min_age, index.max_age) for index in back.indices.values()]
    assert kinds == [("biomass", 1, 3), ("ssb", None, None), ("number", 1, 2)]
    assert_allclose(back.indices["Count"].index, np.arange(echo.year.size) + 1)
