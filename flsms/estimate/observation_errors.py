"""The engine's residuals as a vector: their years, their correlations, and their places in a fit's tables."""

from collections.abc import Iterator

import numpy as np

from flsms.engine import correlated
from flsms.model.problem import Problem
from flsms.model.surveys import survey_years
from flsms.objects import Control
from flsms.objects.random_effects import has_random_recruits


def has_correlations(control: Control) -> bool:
    kinds = [stock.catch_correlation for stock in control.stocks.values()]
    kinds += [fleet.correlation for fleet in control.fleets.values()]
    return any(kind != "independent" for kind in kinds)


def correlation_roots(problem: Problem, theta: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Residuals that are correlated, by [time, age], and the lower Cholesky root of their correlations."""
    errors = problem.tables.observed.errors
    for pattern in errors.patterns[errors.patterns["kind"] != correlated.INDEPENDENT]:
        members = errors.members[pattern["first"] : pattern["last"]].reshape(-1, pattern["size"])
        ages = members["age"][0].astype(int)
        values = theta[errors.places[pattern["parameters"] :]]
        matrix = (_chained if pattern["kind"] == correlated.AR1 else _unstructured)(values, ages[-1] + 1)
        yield members["residual"].astype(int), np.linalg.cholesky(matrix[np.ix_(ages, ages)])


def _chained(neighbours: np.ndarray, size: int) -> np.ndarray:
    position = np.r_[0.0, np.log(neighbours[: size - 1]).cumsum()]
    return np.exp(-np.abs(position - position[:, None]))


def _unstructured(values: np.ndarray, size: int) -> np.ndarray:
    loadings = np.eye(size)
    loadings[np.tril_indices(size, -1)] = values[: size * (size - 1) // 2]
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
    return loadings @ loadings.T


def spans(problem: Problem) -> list[np.ndarray]:
    """The residuals of each of the problem's groups."""
    return [np.arange(span["first"], span["last"], dtype=int) for span in problem.tables.observed.groups]


def random_recruit_terms(problem: Problem) -> dict[str, np.ndarray]:
    """By stock with random recruits: their residuals, from the second year on."""
    stocks = problem.model.control.stocks
    return {
        group.species: span
        for group, span in zip(problem.groups, spans(problem), strict=True)
        if group.kind == "recruitment" and has_random_recruits(stocks[group.species])
    }


def as_table(problem: Problem, kind: str, values: np.ndarray) -> np.ndarray:
    """A value for each residual, laid out as in `Fit.catches` for "catch", or `Fit.surveys` for "survey"."""
    grid = problem.grid
    surveys = (len(problem.model.indices), grid.ages.size, survey_years(grid).size)
    table = np.full(grid.alive.shape if kind == "catch" else surveys, np.nan)
    for group, span in zip(problem.groups, spans(problem), strict=True):
        if group.kind == kind:
            table.flat[group.where] = values[span]
    return grid.by_species(grid.by_year(table)) if kind == "catch" else table


def correlate(problem: Problem, theta: np.ndarray, kind: str, independent: np.ndarray) -> np.ndarray:
    """Standard normal draws, laid out as by `as_table`, with the correlations of their observations."""
    count = sum(group.rows.size for group in problem.groups)
    numbers = as_table(problem, kind, np.arange(count))
    fitted = ~np.isnan(numbers)
    errors = np.zeros(count)
    errors[numbers[fitted].astype(int)] = independent[fitted]
    for members, root in correlation_roots(problem, theta):
        errors[members] = errors[members] @ root.T
    return as_table(problem, kind, errors)
