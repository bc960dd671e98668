"""The registry of components, its kernels, and what the SMS format makes of each."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import flsms
from flsms.engine.recruitment import expected_log_recruits
from flsms.engine.relations import relation
from flsms.engine.size_curves import size_curve
from flsms.io.sms import layout, par_names
from flsms.io.sms.outputs import write_outputs
from flsms.model import prepare
from flsms.model.evaluator import Evaluator
from flsms.objects.components import BLOCKS, RELATIONS, SIZE_CURVES

ROOT = Path(__file__).parents[1]


def test_every_definition_has_its_kernel():
    curves = [*SIZE_CURVES.values(), *(curve.with_quirk() for curve in SIZE_CURVES.values() if curve.as_in_sms)]
    assert all(size_curve.code(curve.kernel) >= 0 for curve in curves)
    assert all(relation.code(one.kernel) >= 0 for one in RELATIONS.values())
    with pytest.raises(LookupError, match=f"no size curve {replace(curves[0], kernel='absent').kernel!r}"):
        size_curve.code("absent")


def test_an_unknown_code_is_an_error_and_not_the_last_branch():
    with pytest.raises(ValueError, match="unknown code of a stock-recruit relation"):
        expected_log_recruits(99, 1.0, 1.0, 1.0)
    problem = prepare(flsms.demo())
    problem.tables.suitability.links["curve"][-1] = 99
    with pytest.raises(ValueError, match="unknown code of a size curve"):
        Evaluator(problem.tables)(problem.theta)


@pytest.mark.parametrize(
    "codes, word, message",
    [
        (layout.RECRUITMENT_CODES, "geomean", 'no recruitment="geomean", which Cod has'),
        (layout.SIZE_SELECTIONS, "lognormal", 'no size_selection="lognormal", which Cod has'),
    ],
)
def test_a_choice_without_a_code_is_refused_or_its_files_skipped(codes, word, message, monkeypatch, tmp_path, caplog):
    for number in [number for number, meaning in codes.items() if meaning == word]:
        monkeypatch.delitem(codes, number)
    with pytest.raises(flsms.InputError, match=message):
        flsms.write_sms(flsms.demo(), tmp_path)
    write_outputs(flsms.demo_truth(), tmp_path, everything=True)
    assert f"not written, as SMS has no code for {word!r}" in caplog.text
    assert (tmp_path / "summary.out").exists()


def test_a_block_without_a_name_is_refused_or_its_files_skipped(monkeypatch, tmp_path, caplog):
    # It is put back at the end of the dictionary, whose order is that of sms.par.
    last = list(par_names.SMS_NAMES)[-1]
    monkeypatch.delitem(par_names.SMS_NAMES, last)
    model = flsms.demo().with_control(stocks={"Sprat": {"mesh_l50": 60.0}})
    with pytest.raises(flsms.InputError, match=f"SMS has no {BLOCKS[last].title}"):
        flsms.write_sms(model, tmp_path)
    start = flsms.demo_truth().parameters.value.to_series().to_dict() | {f"{BLOCKS[last].title}, Sprat": 5.0}
    write_outputs(flsms.evaluate(model, start), tmp_path)
    assert "sms.par" in caplog.text and not (tmp_path / "sms.par").exists()
    assert (tmp_path / "summary.out").exists()


def follow_recipes(package):
    """Add each snippet of the developers' page to the file that its first line names."""
    page = (ROOT / "vignettes" / "developers.md").read_text(encoding="utf-8")
    for file, where, code in re.findall(r"```py\n# (flsms/\S+), (.*?)\n(.*?)```", page, re.DOTALL):
        path = package.parent / file
        text = path.read_text(encoding="utf-8")
        if before := re.fullmatch(r"before `(.*)`", where):
            assert text.count(before[1]) == 1, (file, where)
            text = text.replace(before[1], code.lstrip(" ") + code[: len(code) - len(code.lstrip(" "))] + before[1])
        else:
            text += "\n\n" + code
        path.write_text(text, encoding="utf-8")
    return re.search(r"```py\n# try_it.py\n(.*?)```", page, re.DOTALL)[1]


@pytest.mark.skipif(not os.environ.get("CI"), reason="compiles the engine anew, which takes minutes; set CI=true")
def test_the_recipes_of_the_developers_page_work(tmp_path):
    package = shutil.copytree(ROOT / "flsms", tmp_path / "flsms", ignore=shutil.ignore_patterns("__pycache__"))
    script = follow_recipes(package)
    script += "\nfrom tests.gradients import assert_gradient\nprint(sorted(assert_gradient(fit)))"
    environment = os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT}", "FLSMS_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    print(done.stdout)
    assert done.returncode == 0, done.stderr
    for expected in ("converged True", 'size_selection="cauchy"', 'recruitment="cushing"', "no yearly catchability"):
        assert expected in done.stdout
    assert "'size_ratio', 'size_variance', 'sr_alpha', 'sr_beta'" in done.stdout
    assert (tmp_path / "report.html").stat().st_size > 100_000
