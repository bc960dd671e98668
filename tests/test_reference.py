"""Every public name is documented, and the examples in the docstrings run."""

import doctest
import inspect
import re
import warnings
from importlib import import_module

import numpy as np
import pytest

import flsms

MODULES = ("flsms", "flsms.projection", "flsms.diagnostics", "flsms.report", "flsms.adapters")
PUBLIC = [(module, name) for module in MODULES for name in import_module(module).__all__]


def section(docstring, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-+\n|\Z)", docstring, re.MULTILINE | re.DOTALL)
    return found[1] if found else ""


@pytest.mark.parametrize(("module", "name"), PUBLIC)
def test_a_public_name_explains_itself_and_its_arguments(module, name):
    value = getattr(import_module(module), name)
    docstring = inspect.getdoc(value)
    assert docstring and docstring.splitlines()[0].endswith(".")
    if inspect.isfunction(value):
        lines = re.findall(r"^\S[^:\n]*", section(docstring, "Parameters"), re.MULTILINE)
        assert set(inspect.signature(value).parameters) == set(re.findall(r"\w+", " ".join(lines)))


@pytest.mark.parametrize("name", flsms.__all__)
def test_the_examples_run(name, tmp_path, monkeypatch):
    value = getattr(flsms, name)
    for module in ("nutpie", "arviz") if name == "mcmc" else ():
        pytest.importorskip(module, reason="needs the extra mcmc")
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    with warnings.catch_warnings(action="ignore", category=flsms.ResultWarning):
        for test in doctest.DocTestFinder().find(value, name, globs={"flsms": flsms, "np": np}):
            runner.run(test)
    assert runner.failures == 0
    assert runner.tries or inspect.isclass(value), "a function needs an example"
