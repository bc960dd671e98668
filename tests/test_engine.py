"""The engine's own elementary functions, and its cache."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from scipy import special

import flsms
from flsms.engine.compile import _cache_key, entry
from flsms.engine.exp_log import exp, log
from flsms.engine.special import log_gamma, mean_survival


@numba.njit
def functions(x):
    return exp(x), log(x), *log_gamma(x), *mean_survival(x, exp(-x))


def test_elementary_functions():
    x = np.exp(np.linspace(-25, 6.5, 4001))
    exps, logs, log_gammas, digammas, mean, slope = np.array([functions(value) for value in x]).T
    np.testing.assert_allclose(exps, np.exp(x), rtol=4e-16)
    np.testing.assert_allclose([functions(-value)[0] for value in x], np.exp(-x), rtol=4e-16)
    np.testing.assert_allclose(logs, np.log(x), rtol=7e-16)
    np.testing.assert_allclose(log_gammas, special.gammaln(x), rtol=1e-14, atol=1e-14)
    np.testing.assert_allclose(digammas, special.digamma(x), rtol=1e-14, atol=1e-14)
    np.testing.assert_allclose(mean, special.exprel(-x), rtol=1e-12)
    np.testing.assert_allclose(slope, -special.gammainc(2, x) / x**2, rtol=1e-9)


@pytest.mark.parametrize("x", [0.0, -1.0, np.nan, np.inf])
def test_log_signals_what_it_cannot_take(x):
    assert np.isnan(functions(x)[1])


@pytest.mark.parametrize(
    "setting", ["BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "ENABLE_AVX", "DEBUGINFO_DEFAULT"]
)
def test_a_setting_that_changes_the_code_changes_the_cache(setting, monkeypatch):
    before = _cache_key()
    monkeypatch.setattr(numba.config, setting, int(not getattr(numba.config, setting)))
    assert _cache_key() != before


def test_running_without_compilation_is_refused_in_words(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(RuntimeError, match="unset NUMBA_DISABLE_JIT"):
        entry(abs)(1.0)


def test_compiles_once_says_so_and_notices_a_changed_callee(tmp_path):
    shutil.copytree(Path(flsms.__file__).parent, tmp_path / "flsms", ignore=shutil.ignore_patterns("__pycache__"))
    script = (
        "import sys, numpy as np; from flsms.engine.quasi_newton import project; one = np.ones((1, 1));"
        "project(one[0].copy(), one, one, np.array([int(sys.argv[1])]), one[0], np.zeros(1))"
    )

    def start(row=0, **variables):
        environment = os.environ | {"PYTHONPATH": "", "FLSMS_CACHE_DIR": str(tmp_path / "cache")}
        environment |= {"NUMBA_BOUNDSCHECK": "0"} | variables
        return subprocess.Popen(
            [sys.executable, "-c", script, str(row)], cwd=tmp_path, env=environment, stderr=subprocess.PIPE, text=True
        )

    def compiled(process):
        message = process.communicate()[1]
        assert process.returncode == 0, message
        return "Compiling" in message

    assert any([compiled(process) for process in [start(), start()]])
    assert not compiled(start())
    assert not list((tmp_path / "flsms").rglob("*.nbc"))
    # The call reads beyond its arrays only here, where the checks must be compiled in despite the warm cache.
    assert "IndexError" in start(row=1, NUMBA_BOUNDSCHECK="1").communicate()[1]
    with (tmp_path / "flsms" / "engine" / "special.py").open("a") as callee:
        callee.write("# changed\n")
    assert compiled(start())
    nowhere = str(tmp_path / "flsms" / "py.typed" / "cache")
    assert compiled(start(FLSMS_CACHE_DIR=nowhere, XDG_CACHE_HOME=nowhere, HOME=nowhere, LOCALAPPDATA=nowhere))
