"""Writes the reference into vignettes/reference/: a page for each public name, and the commands' help."""

import inspect
import io
import re
import shutil
from contextlib import redirect_stdout, suppress
from importlib import import_module
from pathlib import Path

from sphinx.application import Sphinx

from flsms import cli
from flsms.cli import standin
from flsms.objects.control import Options
from flsms.projection.rules import Setting

# Every name in the `__all__` of these is public.
MODULES = ("flsms", "flsms.projection", "flsms.diagnostics", "flsms.report", "flsms.adapters")
OTHER_NAMES = ("flsms.model.check.Check", "flsms.io.sms.outputs.write_outputs")
# Only full names become links, since a bare `fit` or `ssb` is more often an argument or a variable.
FULL_NAME = re.compile(r"(?<![`:])`(flsms(?:\.\w+)+)`")
IN_TABLE = re.compile(r"\S  +\S|\|")


def heading(text: str, line: str = "=") -> str:
    return f"{text}\n{line * len(text)}\n\n"


def indented(lines: list[str]) -> str:
    return "".join(f"   {line}\n" for line in lines) + "\n"


def resolve(path: str) -> object:
    module, _, name = path.rpartition(".")
    return getattr(import_module(module), name)


def inherited_members(cls: type) -> list[str]:
    """What a class takes from flsms's own base classes is shown, but not what it takes from a library's."""
    foreign = [base.__name__ for base in cls.__mro__ if not base.__module__.startswith("flsms")]
    return [f":inherited-members: {', '.join(foreign)}"]


def constructor(cls: type) -> str:
    """pydantic shows a rule as `Rule(*values, f)`, which hides the options that may be given by position."""
    if not issubclass(cls, Setting):
        return ""
    options = []
    for place, (name, field) in enumerate(cls.model_fields.items()):
        if place == cls._POSITIONAL:
            options.append("*")
        options.append(name if field.is_required() else f"{name}={field.get_default(call_default_factory=True)!r}")
    return f"({', '.join(options)})"


def name_page(path: str) -> str:
    module, _, name = path.rpartition(".")
    value = resolve(path)
    page = heading(name) + f".. currentmodule:: {module}\n\n"
    if inspect.isclass(value):
        options = [":members:", ":exclude-members: model_config, model_post_init", *inherited_members(value)]
        return page + f".. autoclass:: {name}{constructor(value)}\n" + indented(options)
    return page + f".. auto{'function' if callable(value) else 'data'}:: {name}\n"


def page_name(path: str) -> str:
    """`Fit` and `fit` must not share a file where the file system ignores case."""
    return f"{path}-class" if inspect.isclass(resolve(path)) else path


def overview(paths: list[str], homes: dict[str, str]) -> str:
    """A table of names with their first sentences, and below it in the navigation the pages of those that live here."""
    rows = [f"~{homes[path]}" for path in paths]
    own_pages = [page_name(path) for path in paths if homes[path] == path]
    table = ".. currentmodule:: None\n\n.. autosummary::\n" + indented([":nosignatures:", "", *rows])
    return table + ".. toctree::\n" + indented([":hidden:", "", *own_pages])


def first_paths(paths: list[str]) -> dict[str, str]:
    """For each path, the first that leads to the same object. A name that two modules export gets one page."""
    first: dict[int, str] = {}
    return {path: first.setdefault(id(resolve(path)), path) for path in paths}


def help_page() -> str:
    page = heading("Commands") + "This is what each command prints with ``--help``.\n\n"
    commands = [(cli, []), *((cli, [name]) for name in cli.COMMANDS), (standin, [])]
    for module, words in commands:
        parser = module.build_parser()
        with redirect_stdout(io.StringIO()) as text, suppress(SystemExit):
            parser.parse_args([*words, "--help"])
        page += heading(" ".join([parser.prog, *words]), "-")
        page += ".. code-block:: text\n\n" + indented(text.getvalue().splitlines())
    return page


def option_classes() -> list[str]:
    """`Control` and the classes of its parts."""
    classes = [cls for cls in Options.__subclasses__() if cls.__module__ == Options.__module__]
    return [f"{cls.__module__}.{cls.__name__}" for cls in classes]


def pages() -> dict[str, str]:
    """The text of each page, by its name."""
    public = {module: [f"{module}.{name}" for name in import_module(module).__all__] for module in MODULES}
    exported = [path for paths in public.values() for path in paths]
    extra = [*option_classes(), *OTHER_NAMES]
    homes = first_paths([*exported, *extra])

    texts = {page_name(path): name_page(path) for path in homes.values()}
    for module, paths in public.items():
        texts[module] = heading(module) + f".. automodule:: {module}\n\n" + overview(paths, homes)
    see_options = "The page on :doc:`../options` has the meaning and the default of every option.\n\n"
    texts["others"] = heading("Options and other names") + see_options + overview(extra, homes)
    texts["commands"] = help_page()
    return texts


def write_pages(app: Sphinx) -> None:
    folder = Path(app.srcdir) / "reference"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for name, text in pages().items():
        (folder / f"{name}.rst").write_text(text, encoding="utf-8")


def link_names(app: Sphinx, kind: str, name: str, value: object, options: object, lines: list[str]) -> None:
    """A row of a table is left as it is, as its columns must stay aligned."""
    lines[:] = [line if IN_TABLE.search(line) else FULL_NAME.sub(r":py:obj:`\1`", line) for line in lines]


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", write_pages)
    app.connect("autodoc-process-docstring", link_names, priority=900)  # after numpydoc
    return {"parallel_read_safe": True}
