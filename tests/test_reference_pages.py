"""The manual's reference follows from the lists of public names. `.ci/run` builds the manual itself."""

from importlib import import_module
from pathlib import Path

import pytest

import flsms.projection

pytest.importorskip("sphinx", reason="needs the extra docs")


@pytest.fixture
def reference(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "vignettes" / "site")
    return import_module("reference_pages")


def test_a_new_name_gets_a_page_and_a_row(reference, monkeypatch):
    monkeypatch.setattr(flsms.projection, "novelty", lambda: None, raising=False)
    monkeypatch.setattr(flsms.projection, "__all__", [*flsms.projection.__all__, "novelty"])
    pages = reference.pages()
    assert "autofunction:: novelty" in pages["flsms.projection.novelty"]
    assert "~flsms.projection.novelty" in pages["flsms.projection"]


def test_a_name_in_two_modules_has_one_page_and_two_rows(reference):
    pages = reference.pages()
    assert "flsms.retro" in pages and "flsms.diagnostics.retro" not in pages
    assert "~flsms.retro" in pages["flsms"] and "~flsms.retro" in pages["flsms.diagnostics"]


def test_options_and_commands_are_there(reference):
    pages = reference.pages()
    assert "StockControl" in pages["others"] and "write_outputs" in pages["others"]
    assert "--no-hessian" in pages["commands"] and "-nohess" in pages["commands"]


def test_a_rule_shows_which_options_go_by_position(reference):
    assert "autoclass:: ConstantF(f, *, relative=False)" in reference.pages()["flsms.ConstantF-class"]


def test_no_two_pages_differ_only_in_case(reference):
    pages = reference.pages()
    assert len({name.lower() for name in pages}) == len(pages)
