"""to_r and from_r in a live R. Each runs in a process of its own, since R cannot be unloaded."""

import importlib.util
import os
import subprocess
import sys

import pytest

from tests.r_support import ROOT, has_flcore, load, need_r
from tests.reference_data import missing

ROUND_TRIP = """
import sys, numpy as np, flsms, flsms.adapters
assert "rpy2" not in sys.modules
from flsms.adapters import from_r, to_r
from rpy2 import rinterface, robjects
from rpy2.robjects import numpy2ri, r

r(sys.argv[1])
for name in ("ple4", "ple4.indices"):
    given = rinterface.globalenv[name]
    with (robjects.default_converter + numpy2ri.converter).context():
        robjects.globalenv["back"] = to_r(from_r(given))
    assert r(f"identical(back, {name})")[0], name
stock = from_r(rinterface.globalenv["ple4"])
assert abs(stock.ssb().sel(year=2017).item() - 913289.5585) < 1e-4
if "FLCore" in r("loadedNamespaces()"):
    doubled = to_r(stock.assign(stock_n=2 * stock.stock_n))
    r["validObject"](doubled)
    np.testing.assert_allclose(from_r(r["ssb"](doubled)), 2 * stock.ssb().squeeze())
for bad in (rinterface.globalenv["ple4sex"], r["sum"], np.ones(3)):
    try:
        from_r(bad)
    except flsms.InputError as error:
        print(error)
"""


def python(code, *arguments, **env):
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(command, cwd=ROOT, env=os.environ | env, capture_output=True, text=True, timeout=300)


def test_round_trip_in_a_live_session():
    need_r()
    if not importlib.util.find_spec("rpy2"):
        missing('needs rpy2: pip install ".[r]"')
    done = python(ROUND_TRIP, "library(FLCore)\n" * has_flcore() + load("ple4", "ple4.indices", "ple4sex"))
    assert done.returncode == 0, done.stderr
    for refusal in ("unit dimension has F, M", "does not convert a function", "not a ndarray"):
        assert refusal in done.stdout


ABSENT = ModuleNotFoundError("No module named 'rpy2'", name="rpy2")


@pytest.mark.skipif(sys.platform == "win32", reason="a shell script stands in for R")
@pytest.mark.parametrize(
    ("r_version", "fault", "remedy"),
    [
        (None, ValueError("r_home is None"), "r-base-core"),
        ("4.2.2", ABSENT, 'not installed. For R 4.2: pip install --upgrade "rpy2<3.6"'),
        ("4.10.0", ABSENT, 'not installed. For R 4.10: pip install --upgrade "rpy2>=3.6"'),
        ("4.4.3", OSError("undefined symbol: R_getVar"), 'R_getVar.*R 4.4.*"rpy2<3.6"'),
        ("4.6.1", OSError("undefined symbol: Rf_findVar"), 'Rf_findVar.*R 4.6.*"rpy2>=3.6"'),
    ],
)
def test_the_error_gives_the_remedy(r_version, fault, remedy, monkeypatch, tmp_path):
    from flsms.adapters import to_r

    class Failing:
        def find_spec(self, name, *args):
            if name == "rpy2":
                raise fault

    for name in [name for name in sys.modules if name.startswith("rpy2")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setattr(sys, "meta_path", [Failing(), *sys.meta_path])
    monkeypatch.setenv("R_HOME", str(tmp_path))
    if r_version:
        (tmp_path / "bin").mkdir()
        (tmp_path / "bin/Rscript").write_text(f"#!/bin/sh\necho 'Rscript (R) version {r_version} (2026-01-01)'\n")
        (tmp_path / "bin/Rscript").chmod(0o755)
    with pytest.raises(ImportError, match=f"{remedy}.*read_rdata"):
        to_r(1.0)
