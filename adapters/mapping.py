"""Which of our objects stands for which R object. Live sessions and files both go through here."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flsms.objects import (
    Assessment,
    Control,
    Fit,
    FLIndex,
    FLIndices,
    FLStock,
    FoodWeb,
    InputError,
    LengthKey,
    Predators,
    Stomachs,
)
from flsms.objects.labelled import Labelled
from flsms.objects.notices import Serious

from . import robject
from .control import derived_options, options_from_r, with_derived
from .index import index_from_r, index_to_r, indices_from_r, indices_to_r
from .notices import left_out
from .quant import is_par, par_from_r, par_to_r, quant_from_r, quant_to_r
from .robject import RObject
from .sms_control import SMSControl, sms_control_from_r, sms_control_to_r
from .stock import annual_to_r, fit_to_r, stock_from_r, stocks_from_r, stocks_to_r

# FLR has no class for these, so they are lists of arrays with an S3 class.
_LISTS: dict[str, type[Labelled]] = {f"flsms.{kind.__name__}": kind for kind in (Predators, FoodWeb, LengthKey)}
_READERS: dict[str, Callable[[RObject], Any]] = {
    "FLQuant": quant_from_r,
    "FLQuants": lambda source: _list_from_r(source),
    "FLPar": par_from_r,
    "FLStock": stock_from_r,
    "FLStockMulti": stock_from_r,
    "FLStockR": stock_from_r,
    "FLStocks": stocks_from_r,
    "FLIndex": index_from_r,
    "FLIndexBiomass": index_from_r,
    "FLIndex.SMS": index_from_r,
    "FLIndices": indices_from_r,
    "FLSMS.control": sms_control_from_r,
    "flsms.Control": lambda source: _control_from_r(source),
    "flsms.Warnings": lambda source: [Serious(warning) for warning in source.items()],
    "flsms.Stomachs": lambda source: Stomachs.from_dataframe(robject.frame_from_r(source)),
    **dict.fromkeys(_LISTS, lambda source: _LISTS[source.kind](**_list_from_r(source))),
}


class NoCounterpart(InputError):
    """An R object of a kind that flsms does not convert."""


def decode(source: RObject | None) -> Any:
    """The Python form of an R object."""
    if source is None:
        return None
    if source.kind in _READERS:
        return _READERS[source.kind](source)
    if "data.frame" in source.items_of("class"):
        return robject.frame_from_r(source)
    if source.s4 or source.value is None:
        what = f"an object of class {source.kind}" if source.kind else "a function, an environment or the like"
        raise NoCounterpart(f"flsms does not convert {what}")
    if isinstance(source.value, list):
        return _list_from_r(source)
    if "dim" in source.attributes:
        return robject.array_from_r(source)
    values = robject.atomic_from_r(source)
    if "names" in source.attributes:
        return dict(zip(source.items_of("names"), values.tolist(), strict=True))
    return values.tolist()[0] if values.size == 1 else values


def _control_from_r(source: RObject) -> Control:
    control = Control(**options_from_r(_list_from_r(source)))
    return with_derived(control, decode(source.attributes.get("derived")) or {})


def _member_from_r(source: RObject | None) -> Any:
    """A survey that cannot be read does not block the rest of a list. The reason stands in its place."""
    try:
        return decode(source)
    except InputError as error:
        if source is None or not source.kind.startswith("FLIndex"):
            raise
        return left_out(error.problems)


def _list_from_r(source: RObject) -> Any:
    members = [_member_from_r(member) for member in source.items()]
    names = source.items_of("names")
    return dict(zip(names, members, strict=True)) if names and all(names) and len({*names}) == len(names) else members


def encode(source: Any, *, sms: bool = False, seasons: int | None = None, annual: bool = False) -> RObject | None:
    """The R form of a Python object; see `to_r`."""
    match source:
        case Fit() if annual:
            return annual_to_r(source, sms)
        case _ if annual:
            raise InputError(f"annual stocks are made of a fit, not of this {type(source).__name__}")
        case RObject():
            return source
        case Fit():
            return fit_to_r(source, sms)
        case Assessment():
            return robject.named_list(model_to_r(source, sms))
        case FLStock():
            return stocks_to_r(source, sms)
        case SMSControl() if source._source:
            return source._source
        case FLIndex() | FLIndices() | Control() if sms:
            raise InputError("the SMS classes of surveys and options need the whole Assessment")
        case FLIndex():
            return index_to_r(source, seasons)
        case FLIndices():
            return indices_to_r(source, seasons)
        case Control() | Labelled():
            return _own_class_to_r(source)
        case xr.DataArray():
            return par_to_r(source) if is_par(source) else quant_to_r(source)
        case Mapping():
            members = {str(name): encode(member, sms=sms, seasons=seasons) for name, member in source.items()}
            return robject.named_list(members)
        case str():
            return robject.text(str(source))
        case list() | tuple() if not all(np.isscalar(item) or isinstance(item, str) for item in source):
            return RObject([encode(member, sms=sms, seasons=seasons) for member in source])
    return _plain_to_r(source)


def _plain_to_r(source: Any) -> RObject | None:
    if isinstance(source, pd.DataFrame):
        return robject.frame_to_r(source)
    if isinstance(source, np.ndarray) and source.ndim > 1:
        return robject.vector(source, dim=robject.vector(source.shape))
    if np.isscalar(source) or isinstance(source, list | tuple | np.ndarray):
        return robject.vector(source)
    if source is not None:
        raise InputError(f"a {type(source).__name__} has no form in R")
    return None


def _own_class_to_r(source: Control | Labelled) -> RObject:
    kind = "flsms.Control" if isinstance(source, Control) else f"flsms.{type(source).__name__}"
    if isinstance(source, Stomachs):
        frame = robject.frame_to_r(source.to_dataframe())
        frame.attributes["class"] = robject.text([kind, "data.frame"])
        return frame
    if isinstance(source, Control):
        options = robject.named_list({k: encode(v) for k, v in source.model_dump(exclude_defaults=True).items()}, kind)
        derived = {part: members for part, members in derived_options(source).items() if members}
        if derived:
            options.attributes["derived"] = robject.named_list({k: encode(v) for k, v in derived.items()})
        return options
    data = _with_labels_in_slots(source) if isinstance(source, Predators) else source.data
    return robject.named_list({str(name): robject.array_to_r(slot) for name, slot in data.items()}, kind)


def _with_labels_in_slots(predators: Predators) -> xr.Dataset:
    """In R only an array holds labels, so the numbers get the ages and years that no slot varies by."""
    data = predators.data
    lost = [dim for dim in ("age", "year") if not any(dim in slot.dims for slot in data.values())]
    return data.assign(stock_n=data.stock_n.expand_dims({dim: data[dim].values for dim in lost}))


def model_to_r(model: Assessment, sms: bool = False) -> dict[str, RObject | None]:
    """The parts of a model, named as the arguments of `Assessment`."""
    parts = {field.name: getattr(model, field.name) for field in fields(model)}
    special = {
        "stocks": stocks_to_r(model.stocks, sms),
        "indices": indices_to_r(model.indices, model.stocks.season.size, model if sms else None),
    } | ({"control": sms_control_to_r(model)} if sms else {})
    others = {name: encode(part) for name, part in parts.items() if name not in special and part is not None}
    if model.warnings:
        others["notices"] = RObject(robject.text(model.warnings).value, {"class": robject.text("flsms.Warnings")})
    return special | others
