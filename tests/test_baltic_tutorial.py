"""The tutorial on changing diets runs on the real Baltic, and prints what its page shows."""

import re

import pytest

from tests.reference_data import key_run
from tests.test_vignettes import ROOT

PAGE = ROOT / "vignettes" / "changing-diets.md"
DECIMAL = re.compile(r"-?\d+\.\d+")


def test_the_page_shows_what_its_code_prints(capsys, monkeypatch):
    monkeypatch.chdir(key_run("baltic-2022").parent)
    steps = re.findall(r"^```py\n(.*?)^```\n\n```text\n(.*?)^```", PAGE.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    assert len(steps) == PAGE.read_text("utf-8").count("```py")
    namespace = {}
    for code, shown in steps:
        exec(code, namespace)
        printed = capsys.readouterr().out
        assert DECIMAL.sub("x", printed).split() == DECIMAL.sub("x", shown).split()
        for found, expected in zip(DECIMAL.findall(printed), DECIMAL.findall(shown), strict=True):
            # A value can lie at the edge of its rounding.
            assert float(found) == pytest.approx(float(expected), abs=1.01 * 10 ** -len(expected.split(".")[1]))
