"""Kernels that are alternatives to each other, chosen by a code in a table."""

from collections.abc import Callable
from typing import Any, TypeVar

from flsms.engine.compile import kernel

_F = TypeVar("_F", bound=Callable[..., Any])


class Alternatives:
    """As a decorator, this compiles a function and gives it the next code."""

    def __init__(self, kind: str) -> None:
        self._kind = kind
        self._kernels: dict[str, Any] = {}

    def __call__(self, function: _F) -> _F:
        self._kernels[function.__name__] = kernel(function)
        return self._kernels[function.__name__]

    def code(self, name: str) -> int:
        """The code of the kernel with this name. Codes are never saved, so they may change."""
        if name not in self._kernels:
            raise LookupError(f"the engine has no {self._kind} {name!r}, only {', '.join(self._kernels)}")
        return list(self._kernels).index(name)

    def chooser(self, around: Callable[[Any], Any] = lambda chosen: chosen) -> Callable[..., Any]:
        """A kernel `choose(code, arguments)` that calls the alternative with that code, and raises if there is none.

        `around` makes another kernel of each alternative first, such as a loop that then needs no choice within it.
        """
        *earlier, last = map(around, self._kernels.values())
        choose = _only(len(earlier), last, f"unknown code of a {self._kind}")
        for code in reversed(range(len(earlier))):
            choose = _either(code, earlier[code], choose)
        return choose


def _only(code: int, chosen: Any, message: str) -> Any:
    @kernel
    def only(wanted: int, arguments: tuple) -> Any:
        if wanted != code:
            raise ValueError(message)
        return chosen(*arguments)

    return only


def _either(code: int, chosen: Any, otherwise: Any) -> Any:
    @kernel
    def either(wanted: int, arguments: tuple) -> Any:
        if wanted == code:
            return chosen(*arguments)
        return otherwise(wanted, arguments)

    return either
