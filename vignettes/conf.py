"""Sphinx's settings for the browsable manual: `sphinx-build vignettes build/manual`.

Add `-D nb_execution_mode=off` for a quick build, without the examples' output.
"""

import sys
from pathlib import Path

from flsms import __version__

sys.path.insert(0, str(Path(__file__).parent / "site"))

project = "flsms"
release = __version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx-mathjax-offline",  # so that equations are typeset without a network
    "sphinx_copybutton",
    "markdown_pages",
    "reference_pages",
]
exclude_patterns = ["site"]
# The front page is the README with the navigation. Its suffix keeps it apart from the pages that GitHub shows.
source_suffix = {".md": "myst-nb", ".myst": "myst-nb", ".rst": "restructuredtext"}

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

# Each page with examples runs in a kernel and a folder of its own.
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 600  # the first example to fit or forecast may have to compile
nb_merge_streams = True
nb_output_stderr = "remove"  # progress bars, and the note on compiling

default_role = "code"
smartquotes = False  # "sms" and --json must be shown as they are typed
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_preserve_defaults = True
autosummary_generate = False
numpydoc_show_class_members = False  # autodoc shows them in full
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"flsms {release}"
html_static_path = ["site/static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False
copybutton_prompt_text = ">>> |\\.\\.\\. "
copybutton_prompt_is_regexp = True
