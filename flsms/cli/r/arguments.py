"""The arguments of a request from R, as Python takes them."""

import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import flsms
from flsms.adapters.mapping import decode
from flsms.adapters.returned import model_of_parts
from flsms.adapters.robject import RObject
from flsms.cli.runs import read_source
from flsms.objects import Assessment, Fit, InputError, ResultWarning
from flsms.objects.control import Mode


@dataclass
class Request:
    action: str
    given: dict[str, RObject]  # those that are not yet taken
    folder: Path

    def take(self, name: str, default: Any = None) -> Any:
        return value_of(self.given.pop(name)) if name in self.given else default

    def rest(self) -> dict[str, Any]:
        return {name: self.take(name) for name in list(self.given)}

    def source(self, name: str = "x", mode: Mode | None = None) -> Assessment | Fit:
        """A model or a fit, which R gives as such or by its path."""
        return source_of(self.given.pop(name), mode)

    def model(self, name: str = "x") -> Assessment:
        source = self.source(name)
        return source.model if isinstance(source, Fit) else source

    def fit(self, name: str = "x") -> Fit:
        source = self.source(name)
        if not isinstance(source, Fit):
            raise InputError("this needs a fit, not a model; see flsms()")
        if not source.converged:
            warnings.warn(f"the fit has not converged: {'; '.join(source.problems)}", ResultWarning, stacklevel=2)
        return source


def source_of(sent: RObject, mode: Mode | None = None) -> Assessment | Fit:
    if sent.kind == "flsms.model":
        return model_of_parts(decode(sent))
    path = sent.items()[0] if len(sent.items()) == 1 else None
    if not isinstance(path, str):
        raise InputError("a model is needed, as read_flsms() and flsms_model() give it; or a fit; or a path")
    return read_source(Path(path), mode=mode)[0]


def value_of(sent: RObject | None) -> Any:
    """As `decode`, but R's whole numbers become int, its NA None, and its vectors lists."""
    if sent is None:
        return None
    if sent.kind == "flsms.saved":
        return flsms.load(sent.items()[0])
    if sent.kind == "flsms.setting":
        return _setting(sent)
    if sent.kind or "dim" in sent.attributes or sent.value is None:
        return decode(sent)
    items = [value_of(item) if isinstance(sent.value, list) else _scalar(item) for item in sent.items()]
    names = sent.items_of("names")
    if any(names):
        if not all(names) or len({*names}) < len(names):
            raise InputError(f"each element needs a name of its own, but the names are {', '.join(map(repr, names))}")
        return dict(zip(names, items, strict=True))
    return items[0] if isinstance(sent.value, np.ndarray) and len(items) == 1 else items


def _scalar(item: Any) -> Any:
    if isinstance(item, float) and math.isnan(item):
        return None
    return int(item) if isinstance(item, float) and item.is_integer() else item


def _setting(sent: RObject) -> Any:
    """A harvest rule or another setting of a forecast, by the name of its class."""
    from flsms.projection.rules import Setting

    classes = {name: getattr(flsms.projection, name) for name in flsms.projection.__all__ if name != "Custom"}
    kinds = {name: kind for name, kind in classes.items() if isinstance(kind, type) and issubclass(kind, Setting)}
    name = sent.items_of("kind")[0]
    if name not in kinds:
        raise InputError(f"there is no setting {name!r}; they are {', '.join(kinds)}")
    return kinds[name](**{option: value_of(value) for option, value in sent.named().items()})


def call(function: Callable[..., Any], /, *values: Any, **options: Any) -> Any:
    """A misspelt or missing argument is the R user's mistake, and so gets a message without a traceback."""
    signature = inspect.signature(function)
    try:
        signature.bind(*values, **options)
    except TypeError as error:
        known = [name for name in list(signature.parameters)[len(values) :] if name not in ("executor", "progress")]
        raise InputError(f"{error}; the arguments are {', '.join(known) or 'none'}") from None
    return function(*values, **options)


def listed(value: Any) -> Any:
    """R cannot tell one value from a vector of one."""
    return value if value is None or isinstance(value, list | Mapping) else [value]
