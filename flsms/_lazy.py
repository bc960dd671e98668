"""Names that a package imports on first use, so that the command line starts at once."""

import ast
import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any


def lazy_names(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` of a package, for the names that it imports under `if TYPE_CHECKING`.

    Editors and type checkers read those same imports, so what they see and what runs cannot differ.
    """

    def find(name: str) -> Any:
        home = _homes(package).get(name)
        if home is None:
            raise AttributeError(f"module {package!r} has no attribute {name!r}", name=name, obj=sys.modules[package])
        if home == package:
            return import_module(f"{package}.{name}")
        return getattr(import_module(home), name)

    def names() -> list[str]:
        return [*_homes(package), *(name for name in vars(sys.modules[package]) if name.startswith("__"))]

    return find, names


@cache
def _homes(package: str) -> dict[str, str]:
    """The module that each name comes from."""
    loader: Any = sys.modules[package].__loader__
    statements = ast.parse(loader.get_source(package)).body
    guarded = next(statement for statement in statements if isinstance(statement, ast.If))
    imports = [statement for statement in guarded.body if isinstance(statement, ast.ImportFrom)]
    return {alias.name: str(statement.module) for statement in imports for alias in statement.names}
