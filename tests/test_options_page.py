"""The manual's table of options is complete, and its defaults are the real ones."""

import ast
import re
from pathlib import Path
from typing import Literal, get_args, get_origin

import pytest

from flsms.io.sms import layout
from flsms.objects import control
from tests import component_tables

PAGE = (Path(__file__).parents[1] / "vignettes" / "options.md").read_text(encoding="utf-8")
SECTIONS = {
    "The whole model": control.Control,
    "Each stock": control.StockControl,
    "Each survey": control.FleetControl,
    "Each predator": control.PredatorControl,
    "Predator noise": control.PredatorNoise,
    "Single parameters": control.Parameter,
    "Priors and penalties": control.Prior,
}


def rows(section):
    text = PAGE.split(f"\n## {section}\n")[1].split("\n## ")[0]
    return {name: rest.split(" | ") for name, rest in re.findall(r"^\| `(\w+)` \| (.*) \|$", text, re.MULTILINE)}


@pytest.mark.parametrize("section", SECTIONS)
def test_every_option_has_its_values_and_default(section):
    table, fields = rows(section), SECTIONS[section].model_fields
    assert set(table) == set(fields)
    for name, field in fields.items():
        if field.is_required():
            assert table[name][-1] == "required", name
        else:
            assert ast.literal_eval(table[name][-1].split("`")[1]) == field.default, name
        if get_origin(field.annotation) is Literal and field.annotation not in (control.Relation, control.SizeCurve):
            assert all(f'`"{word}"`' in table[name][0] for word in get_args(field.annotation)), name


def test_the_tables_of_components_are_those_of_the_registry():
    assert component_tables.current(PAGE) == PAGE, "run python -m tests.component_tables"


def test_every_sms_option_is_named():
    assert [one.name for one in (*layout.SINGLE_SPECIES, *layout.PREDATION) if f"`{one.name}`" not in PAGE] == []
