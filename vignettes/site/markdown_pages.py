"""Runs the examples of the Markdown pages, so that the manual shows their output and their plots.

The pages stay plain Markdown, for GitHub. A block marked `python` is run, here and by the tests.
One marked `py` needs more than the demo, and is only shown.
"""

import re

from sphinx.application import Sphinx

EXAMPLE = re.compile(r"^```python$", re.MULTILINE)
NOTEBOOK_HEADER = "---\nfile_format: mystnb\nkernelspec: {name: python3}\nlanguage_info: {name: python}\n---\n"


def as_notebook(app: Sphinx, page: str, source: list[str]) -> None:
    if EXAMPLE.search(source[0]):
        source[0] = NOTEBOOK_HEADER + EXAMPLE.sub("```{code-cell} python", source[0])


def link_to_front_page(app: Sphinx, page: str, source: list[str]) -> None:
    """The README is outside the manual's folder, and appears in it as the front page."""
    source[0] = source[0].replace("](../README.md", "](index.myst")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", as_notebook)
    app.connect("source-read", link_to_front_page)
    return {"parallel_read_safe": True}
