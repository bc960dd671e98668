"""Observation errors that are correlated over ages or have given variances, and scaled catches."""

from typing import Any

import numpy as np

from flsms.engine import correlated as engine
from flsms.engine.compile import rows
from flsms.model.build import Build, Structure, group_of
from flsms.model.layout import ONE
from flsms.objects.notices import Serious

_KINDS = {"independent": engine.INDEPENDENT, "ar1": engine.AR1, "unstructured": engine.UNSTRUCTURED}


def correlation_places(
    build: Build, kind: str, correlation: str, groups: tuple[int, ...] | None, ages: np.ndarray, **labels: Any
) -> list[int]:
    """Declare the parameters of the correlations over these consecutive ages, in the engine's order."""
    add = build.layout.add
    if correlation != "independent" and ages.size < 2:
        owner = labels.get("fleet") or labels["species"]
        build.notes.problems.append(f'{owner}: the correlation "{correlation}" needs two or more fitted ages')
        return []
    if correlation == "unstructured":
        pairs = [(age, other) for age in ages.tolist() for other in range(ages[0], age)]
        return [add(f"{kind}_loading", age=age, group=other, **labels) for age, other in pairs]
    if correlation == "ar1":
        places = np.array([add(f"{kind}_correlation", age=age, **labels) for age in groups or (-1,)])
        return places[group_of(groups or (-1,), ages[:-1])].tolist()
    return []


def given_variances(build: Build, use: str, values: np.ndarray, what: str, is_given: bool) -> np.ndarray:
    """The given variances of the fitted observations, with NaN where there is none or none is wanted.

    `is_given` says whether there is such a slot. Its values may all lie outside a shorter run.
    """
    if use == "unused":
        return np.full(values.shape, np.nan)
    lacking = np.isnan(values)
    if values.size and lacking.all():
        found = build.notes.notices if is_given else build.notes.problems
        found.append(Serious(f'{what} is to be used as "{use}", but has no value for a fitted observation'))
    elif (values <= 0).any():
        build.notes.problems.append(f"{what} must be positive, or NaN for none; it has {np.nanmin(values):g}")
    elif lacking.any():
        build.notes.notices.append(f"{what} is missing for {lacking.sum()} observations, which keep the estimated one")
    return values


def no_errors() -> engine.Errors:
    return engine.Errors(rows(engine.PATTERN), rows(engine.MEMBER), np.zeros(0, np.uint32), rows(engine.SCALED))


def error_table(build: Build, firsts: np.ndarray) -> engine.Errors:
    """`firsts` has the first residual of each of `build.groups`."""
    patterns = []
    members = [rows(engine.MEMBER)]
    places: list[int] = []
    for structure in build.structures:
        table = _members(build, structure, firsts)
        weight = build.groups[structure.groups][0].weight
        for vectors in _by_pattern(structure):
            first = sum(part.size for part in members)
            members.append(table[vectors.ravel()])
            span = {"size": vectors.shape[1], "first": first, "last": first + vectors.size}
            kind = _KINDS[structure.correlation]
            patterns.append(rows(engine.PATTERN, kind=kind, parameters=len(places), weight=weight, **span))
        places += structure.places
    scaled = [
        rows(engine.SCALED, residual=firsts[g] + np.arange(factors.size), factor=factors)[factors != ONE]
        for g, factors in build.scaled.items()
    ]
    return engine.Errors(
        np.concatenate([rows(engine.PATTERN), *patterns], dtype=engine.PATTERN),
        np.concatenate(members, dtype=engine.MEMBER),
        np.array(places, np.uint32),
        np.concatenate([rows(engine.SCALED), *scaled], dtype=engine.SCALED),
    )


def _members(build: Build, structure: Structure, firsts: np.ndarray) -> np.ndarray:
    groups = build.groups[structure.groups]
    sizes = [group.rows.size for group in groups]
    residual = np.concatenate([first + np.arange(n) for first, n in zip(firsts[structure.groups], sizes, strict=True)])
    is_given = ~np.isnan(structure.given)
    variance = np.where(is_given & structure.absolute, ONE, np.repeat([group.variance for group in groups], sizes))
    factor = np.where(is_given, structure.given, 1.0)
    return rows(engine.MEMBER, residual=residual, variance=variance, age=structure.age, factor=factor)


def _by_pattern(structure: Structure) -> list[np.ndarray]:
    """The observations by [time, age], for each set of ages that occurs."""
    if structure.correlation == "independent":
        return [np.arange(structure.age.size)[:, None]]
    order = np.lexsort((structure.age, structure.time))
    patterns: dict[bytes, list[np.ndarray]] = {}
    for vector in np.split(order, np.flatnonzero(np.diff(structure.time[order])) + 1):
        patterns.setdefault(structure.age[vector].tobytes(), []).append(vector)
    return [np.array(vectors) for vectors in patterns.values()]
