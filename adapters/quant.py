"""FLQuant and FLPar as DataArrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from flsms.objects.errors import InputError

from .robject import RObject, array, array_from_r, array_to_r, labels_of, s4, text, vector
from .units import cf_units, flr_units

# The last five dimensions of an FLQuant, each with its label for a length of one.
PLACEHOLDERS = {"year": "1", "unit": "unique", "season": "all", "area": "unique", "iter": "1"}


def quant_from_r(source: RObject) -> xr.DataArray:
    """A dimension of length one becomes a scalar coordinate, except for a real age and the year."""
    values = array_from_r(source).astype(float)
    if values.dims[1:] != tuple(PLACEHOLDERS) or len(values.coords) != 6:
        raise InputError(f"an FLQuant needs dimnames for a quant, {', '.join(PLACEHOLDERS)}")
    single = [dim for dim in values.dims[2:] if values.sizes[dim] == 1]
    if labels_of(values, str(values.dims[0])) == ["all"]:
        single.append(values.dims[0])
    units = str(next(iter(source.items_of("units")), None) or "") if source.items_of("units") != [None] else "NA"
    known = cf_units(units)
    attrs = {"flr_units": units, "flr_quant": values.dims[0]} | ({"units": known} if known else {})
    return values.isel(dict.fromkeys(single, 0)).assign_attrs(attrs)


def quant_to_r(values: xr.DataArray) -> RObject:
    """An FLQuant, or for several species an FLQuants. With more dimensions than these hold, a plain array."""
    free = [str(dim) for dim in values.dims if dim not in (*PLACEHOLDERS, "species")]
    if len(free) > 1:
        return array_to_r(values)
    if values.sizes.get("species", 1) > 1:
        members = {str(name): quant_to_r(values.sel(species=name)) for name in values.species.values}
        return flr_list("FLQuants", members)
    values = values.isel(species=0) if "species" in values.dims else values
    defaults = {free[0] if free else values.attrs.get("flr_quant", "age"): "all"} | PLACEHOLDERS
    known = {*values.dims, *values.coords}
    labels = {dim: labels_of(values, dim) if dim in known else [label] for dim, label in defaults.items()}
    return flquant(values.variable, labels, _units(values))


def _units(values: xr.DataArray) -> str:
    """R's own spelling, unless the units have been changed since."""
    ours = values.attrs.get("units")
    theirs = values.attrs.get("flr_units")
    return theirs if theirs is not None and cf_units(theirs) == ours else flr_units(values.name, ours)


def flquant(values: xr.Variable, labels: Mapping[str, list[Any]], units: str) -> RObject:
    """`values`, repeated along those of the six dimensions that they lack."""
    full = values.set_dims({dim: len(names) for dim, names in labels.items()}).transpose(*labels)
    plain = array(full.values.astype(float), labels)
    return s4("FLQuant", plain.attributes | {"units": text(units)}, plain.value)


def flr_list(kind: str, members: Mapping[str, RObject], desc: Any = (), lock: bool = False) -> RObject:
    return s4(kind, {"lock": vector(lock), "names": text(members), "desc": text(desc)}, list(members.values()))


def par_from_r(source: RObject) -> xr.DataArray:
    attrs = {"flr_class": "FLPar", "flr_units": source.items_of("units")}
    return array_from_r(source).astype(float).assign_attrs(attrs)


def is_par(values: xr.DataArray) -> bool:
    return values.attrs.get("flr_class") == "FLPar" or bool({"params", "parameter"} & set(values.dims))


def par_to_r(values: xr.DataArray) -> RObject:
    values = (values if "iter" in values.dims else values.expand_dims("iter")).transpose(..., "iter")
    labels = {"params" if dim == "parameter" else str(dim): labels_of(values, str(dim)) for dim in values.dims}
    units = np.atleast_1d(values.attrs.get("flr_units", "NA"))
    plain = array(values.values.astype(float), labels)
    units = units if len(units) in (1, values.shape[0]) else np.array(["NA"])
    return s4("FLPar", plain.attributes | {"units": text(units)}, plain.value)
