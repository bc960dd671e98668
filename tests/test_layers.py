"""Each folder imports only from those above it, and keeps away from what is not its job.

The import statements are read from the source, so one inside a function counts like any other.
"""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]

_FILES = ("pathlib", "shutil", "tempfile", "glob", "csv", "pickle", "netCDF4", "h5netcdf", "h5py", "os.path")
_KERNELS = ("numba", "llvmlite", "flsms.engine")
# From the top down, each with the modules that it never imports.
LAYERS = {
    "engine": ("xarray", "pandas", *_FILES),
    "objects": (*_KERNELS, *_FILES),
    "model": _FILES,
    "estimate": _FILES,
    "projection": _FILES,
    "diagnostics": _FILES,
    "example": _FILES,
    "io": _KERNELS,
    "report": _KERNELS,
    "adapters": _KERNELS,
    "cli": _KERNELS,
}
# The calls that reach a file without such an import.
_FILE_CALLS = {"open", "read_text", "write_text", "read_bytes", "write_bytes", "read_csv", "to_csv", "loadtxt"}
_FILE_CALLS |= {"savetxt", "tofile", "fromfile", "open_dataset", "open_datatree", "load_dataset", "to_netcdf"}
KEEPS_THE_CACHE = "flsms.engine.compile"
# An object offers to save or draw itself by importing a lower layer when it is asked: (function, what it imports).
CONVENIENCES = {
    ("flsms.objects.assessment.Assessment.to_netcdf", "io"),
    ("flsms.objects.edits.new_data.NewData._read", "io"),
    ("flsms.objects.fit.Fit.to_netcdf", "io"),
    ("flsms.projection.forecast_result.Forecast.to_netcdf", "io"),
    ("flsms.projection.results.load_forecast", "io"),
    ("flsms.projection.forecast_result.Forecast.plot", "report"),
}


def sources():
    """Each module in a folder of the package, as (its name, its package, its text). adapters/ is flsms.adapters."""
    for path in sorted([*ROOT.glob("flsms/*/**/*.py"), *ROOT.glob("adapters/**/*.py")]):
        parts = path.relative_to(ROOT).with_suffix("").parts
        parts = parts if parts[0] == "flsms" else ("flsms", *parts)
        yield ".".join(parts), ".".join(parts[:-1]), path.read_text(encoding="utf-8")


def walk(node, scope):
    """Every node, with the dotted name of the function or class that it is in."""
    for child in ast.iter_child_nodes(node):
        yield scope, child
        yield from walk(child, f"{scope}.{child.name}" if isinstance(child, ast.FunctionDef | ast.ClassDef) else scope)


def imported(node, package):
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        module = resolve_name("." * node.level + (node.module or ""), package)
        return [f"{module}.{alias.name}" for alias in node.names]
    return []


def layer_of(name):
    """None outside the package and for its private helpers. The top level offers all, so it counts as the lowest."""
    top, folder, *_ = [*name.split("."), ""]
    if top != "flsms" or folder.startswith("_"):
        return "adapters" if top == "adapters" else None
    return folder if folder in LAYERS else "cli"


def breaches(module, package, text):
    """(function or module, the layer or the module that it should not reach)."""
    layer = module.split(".")[1]
    below = list(LAYERS)[list(LAYERS).index(layer) + 1 :]
    banned = set(LAYERS[layer]) - set(_FILES if module == KEEPS_THE_CACHE else ())
    for scope, node in walk(ast.parse(text), module):
        for name in imported(node, package):
            if layer_of(name) in below:
                yield scope, layer_of(name)
            yield from ((scope, other) for other in banned if f"{name}.".startswith(f"{other}."))
        if isinstance(node, ast.Call) and banned.issuperset(_FILES):
            called = getattr(node.func, "attr", getattr(node.func, "id", None))
            if called in _FILE_CALLS:
                yield scope, f"{called}()"


def test_every_folder_has_a_layer():
    assert {module.split(".")[1] for module, _, _ in sources()} == set(LAYERS)


def test_only_the_listed_conveniences_cross_the_layers():
    assert {breach for source in sources() for breach in breaches(*source)} == CONVENIENCES


@pytest.mark.parametrize(
    ("layer", "text", "reached"),
    [
        ("engine", "import pandas as pd", "pandas"),
        ("objects", "from numba import njit", "numba"),
        ("objects", "from flsms import engine", "flsms.engine"),
        ("model", "def f():\n    from flsms.io.netcdf import save", "io"),
        ("model", "from ..estimate import fit", "estimate"),
        ("model", "import flsms", "cli"),
        ("estimate", "from pathlib import Path", "pathlib"),
        ("projection", "table.to_csv(name)", "to_csv()"),
        ("diagnostics", "open(name)", "open()"),
        ("io", "from flsms.engine.projection import tables", "flsms.engine"),
    ],
)
def test_a_breach_is_found(layer, text, reached):
    assert [found for _, found in breaches(f"flsms.{layer}.new", f"flsms.{layer}", text)] == [reached]
