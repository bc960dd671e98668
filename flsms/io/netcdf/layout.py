"""Where each part of an Assessment or a Fit stands in a file."""

import json
import re
from collections.abc import Iterable
from typing import Any

import xarray as xr

from flsms.io.netcdf.groups import Groups
from flsms.objects import Assessment, Control, Fit, FLIndex, FLStock, FoodWeb, LengthKey, Predators, Stomachs
from flsms.objects.assessment import with_marks_of
from flsms.objects.control import ENTRIES, derived_names, marked
from flsms.objects.notices import Serious

_INPUTS: dict[str, Any] = {
    "stocks": FLStock,
    "predators": Predators,
    "stomachs": Stomachs,
    "food_web": FoodWeb,
    "stomach_key": LengthKey,
    "length_key": LengthKey,
}
_ROOT_TABLES = ("summary", "at_age")
_ARRAYS = ("components", "covariance")
_OPTIONAL = ("covariance", "diet", "predation")

# xarray demands that a name which is an axis of the root means the same in every group. Where it
# does not, it takes the group's prefix.
_AXES = ("species", "age", "year", "season")
_PREFIXES = {
    "annual": "annual_",
    "catches": "catch_",
    "surveys": "survey_",
    "stock_recruit": "spawning_",
    "diet": "diet_",
    "predation": "predation_",
    "components": "component_",
    "parameters": "parameter_",
    "covariance": "parameter_",
}
_INPUT_PREFIX = "input_"
_SUMMARY_PREFIX = "summary_"


def model_groups(model: Assessment) -> Groups:
    """The options as JSON at the root, and a group for each labelled input."""
    attrs = {
        "title": model.name,
        "control": model.control.model_dump_json(),
        "derived": _derived_options(model.control),
        "notices": list(model.notices),
        "warnings": list(model.warnings),
    }
    parts = {f"/{name}": getattr(model, name) for name in _INPUTS}
    groups = {"/": xr.Dataset(attrs=attrs)} | {path: part.data for path, part in parts.items() if part is not None}
    for number, index in enumerate(model.indices.values(), start=1):
        word = re.sub(r"[^A-Za-z0-9]+", "_", index.name)[:60]
        groups[f"/indices/{number}_{word}".rstrip("_")] = index.data
    return groups


def _derived_options(control: Control) -> dict[str, dict[str, list[str]]]:
    return {
        part: {name: sorted(derived_names(entry)) for name, entry in getattr(control, part).items()} for part in ENTRIES
    }


def _control(values: dict[str, Any], derived: dict[str, dict[str, list[str]]]) -> Control:
    """The saved options. Those that were derived keep their saved values until the model is edited."""
    control = Control(**values)
    entries: dict[str, Any] = {
        part: {
            name: marked(entry, derived.get(part, {}).get(name, ())) for name, entry in getattr(control, part).items()
        }
        for part in ENTRIES
    }
    return Control(**(dict(control) | entries))


def model_from(groups: Groups) -> Assessment:
    """The inverse of `model_groups`. The inputs are checked like any others."""
    attrs = groups["/"].attrs
    parts = {name: kind(groups[f"/{name}"]) for name, kind in _INPUTS.items() if f"/{name}" in groups}
    surveys = {int(path[9:].split("_")[0]): data for path, data in groups.items() if path.startswith("/indices/")}
    control = _control(json.loads(attrs["control"]), attrs.get("derived", {}))
    model = Assessment(
        indices=[FLIndex(surveys[number]) for number in sorted(surveys)],
        control=control.pinned(),
        name=attrs["title"],
        notices=[Serious(notice) if notice in attrs.get("warnings", ()) else notice for notice in attrs["notices"]],
        **parts,
    )
    return with_marks_of(model, control)


def fit_groups(fit: Fit) -> Groups:
    """The summary and the results at age at the root, a group for each other table, and the model in /inputs."""
    axes = fit.at_age
    root = _root(fit, {"summary": _prefixed(fit.summary, _SUMMARY_PREFIX, _unlike(fit.summary, axes)), "at_age": axes})
    groups = {"/": root}
    for name, prefix in _PREFIXES.items():
        table = getattr(fit, name)
        if table is not None:
            data = _as_dataset(table, name) if name in _ARRAYS else table
            # A survey's axes are those of the root by chance only, and names should not depend on chance.
            groups[f"/{name}"] = _prefixed(data, prefix, _AXES if name == "surveys" else _unlike(data, axes))
    for path, data in model_groups(fit.model).items():
        groups[f"/inputs{path}".rstrip("/")] = _prefixed(data, _INPUT_PREFIX, _AXES)
    return groups


def _root(fit: Fit, tables: dict[str, xr.Dataset]) -> xr.Dataset:
    attrs = {
        "title": fit.model.name,
        "mode": fit.mode,
        "objective": fit.objective,
        "n_parameters": fit.n_parameters,
        "max_gradient": fit.max_gradient,
        "converged": int(fit.converged),
        "problems": list(fit.problems),
        "warnings": list(fit.warnings),
        "tables": {name: {"variables": list(data.variables), "attrs": data.attrs} for name, data in tables.items()},
    }
    return xr.merge(tables.values(), join="exact", compat="identical").drop_attrs(deep=False).assign_attrs(attrs)


def _as_dataset(array: xr.DataArray, name: str) -> xr.Dataset:
    data = array.to_dataset(name=name).copy().assign_attrs(array_name=array.name)
    data.variables[name].encoding = {"zlib": False}  # a covariance does not compress, and trying is slow
    return data


def fit_from(groups: Groups) -> Fit:
    """The inverse of `fit_groups`."""
    root = groups["/"]
    tables: dict[str, Any] = {}
    for name in _ROOT_TABLES:
        listed = root.attrs["tables"][name]
        table = root[listed["variables"]].drop_attrs(deep=False).assign_attrs(listed["attrs"])
        tables[name] = _unprefixed(table, _SUMMARY_PREFIX)
    for name, prefix in _PREFIXES.items():
        if name in _OPTIONAL and f"/{name}" not in groups:
            tables[name] = None
            continue
        data = _unprefixed(groups[f"/{name}"], prefix)
        tables[name] = data[name].rename(data.attrs["array_name"]) if name in _ARRAYS else data
    inputs = {path.removeprefix("/inputs") or "/": data for path, data in groups.items() if path.startswith("/inputs")}
    return Fit(
        model=model_from({path: _unprefixed(data, _INPUT_PREFIX) for path, data in inputs.items()}),
        mode=root.attrs["mode"],
        objective=float(root.attrs["objective"]),
        n_parameters=int(root.attrs["n_parameters"]),
        max_gradient=float(root.attrs["max_gradient"]),
        converged=bool(root.attrs["converged"]),
        problems=tuple(root.attrs["problems"]),
        warnings=tuple(map(Serious, root.attrs.get("warnings", ()))),
        **tables,
    )


def _unlike(data: xr.Dataset, root: xr.Dataset) -> list[str]:
    return [name for name in _AXES if name in data.variables and not data.variables[name].equals(root.variables[name])]


def _prefixed(data: xr.Dataset, prefix: str, names: Iterable[str]) -> xr.Dataset:
    return data.rename({name: prefix + name for name in names if name in data.variables})


def _unprefixed(data: xr.Dataset, prefix: str) -> xr.Dataset:
    return data.rename({prefix + name: name for name in _AXES if prefix + name in data.variables})
