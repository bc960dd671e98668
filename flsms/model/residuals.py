"""Observations beside their fitted values, and the objective by component."""

import numpy as np
import xarray as xr

from flsms.model.evaluator import Evaluator
from flsms.model.labels import AT_AGE, labelled
from flsms.model.problem import Problem
from flsms.model.surveys import survey_years
from flsms.objects.components import TERMS

COMPONENTS = tuple(TERMS)


def _by_residual(evaluator: Evaluator, row: int, plain: np.ndarray) -> np.ndarray:
    """A row of the engine's results for errors that are not plain, with each group's `plain` value for the others."""
    observed = evaluator.tables.observed
    values = np.repeat(plain, (observed.groups["last"] - observed.groups["first"]).astype(int))
    values[observed.errors.members["residual"]] = evaluator.work.residuals.error_work.by_member[row]
    return values


def residual_sds(evaluator: Evaluator) -> np.ndarray:
    return _by_residual(evaluator, 0, np.sqrt(evaluator.work.residuals.groups["variance"]))


def _likelihoods(evaluator: Evaluator) -> np.ndarray:
    """By group."""
    observed = evaluator.tables.observed
    plain = evaluator.work.residuals.groups["likelihood"]
    if not observed.errors.members.size:
        return plain
    shared = np.add.reduceat(_by_residual(evaluator, 3, plain * np.nan), observed.groups["first"].astype(int))
    return np.where(np.isnan(shared), plain, shared)


def components(problem: Problem, evaluator: Evaluator) -> xr.DataArray:
    model = problem.model
    names = [*(model.predators.names if model.predators else ()), *model.stocks.names]
    table = np.zeros((len(names), len(COMPONENTS)))
    penalties = evaluator.work.residuals.groups["penalty"]
    for group, likelihood, penalty in zip(problem.groups, _likelihoods(evaluator), penalties, strict=True):
        table[names.index(group.species), COMPONENTS.index(group.kind)] += likelihood
        table[names.index(group.species), COMPONENTS.index("penalty")] += penalty
    if problem.multi:
        fitted = problem.multi.fitted
        work = evaluator.work.diet
        row = np.array([names.index(name) for name in model.control.predators])
        row = row[problem.multi.entries.predator[fitted.entries]]
        np.add.at(table[:, COMPONENTS.index("stomach")], row[fitted.samples], work.sample_likelihood)
        np.add.at(table[:, COMPONENTS.index("prey_numbers")], row[fitted.counted], work.counted_likelihood)
    labels = {"species": np.array(names, object), "component": np.array(COMPONENTS, object)}
    np.add.at(table[:, COMPONENTS.index("prior")], _owners_of_priors(problem, names), evaluator.work.priors)
    found = labelled({"components": (tuple(labels), table)}, **labels).components
    return found if problem.tables.priors.size else found.drop_sel(component="prior")


def _owners_of_priors(problem: Problem, names: list[str]) -> np.ndarray:
    """A prior counts for its parameter's species, or else its prey, or else the first species."""
    owners = problem.parameters.set_index("place").loc[problem.tables.priors["parameter"].astype(int)]
    return np.array(
        [names.index(species or prey or names[0]) for species, prey in zip(owners.species, owners.prey, strict=True)],
        int,
    )


def residual_tables(problem: Problem, evaluator: Evaluator) -> dict[str, xr.Dataset]:
    grid = problem.grid
    indices = problem.model.indices
    catches = _spread(problem, evaluator, "catch", grid.alive.shape)
    catches = {name: grid.by_species(grid.by_year(values)) for name, values in catches.items()}
    surveys = _spread(problem, evaluator, "survey", (len(indices), grid.ages.size, survey_years(grid).size))
    objective = dict.fromkeys(indices, 0.0)
    for group, likelihood in zip(problem.groups, _likelihoods(evaluator), strict=True):
        if group.fleet:
            objective[group.fleet] += likelihood
    recruits = _spread(problem, evaluator, "recruitment", (len(grid.species), grid.years.size))
    recruits["ssb"] = evaluator.work.ssb.reshape(len(grid.species), -1).copy()
    return {
        "catches": labelled({name: (AT_AGE, values) for name, values in catches.items()}, **grid.labels(*AT_AGE)),
        "surveys": labelled(
            {name: (("fleet", "age", "year"), values) for name, values in surveys.items()}
            | {"objective": (("fleet",), np.array(list(objective.values()), float))},
            fleet=np.array(list(indices), object),
            age=grid.ages,
            year=survey_years(grid),
            species=("fleet", np.array([index.species for index in indices.values()], object)),
        ),
        "stock_recruit": labelled(
            {name: (("species", "year"), values) for name, values in recruits.items()}, **grid.labels("species", "year")
        ),
    }


def _spread(problem: Problem, evaluator: Evaluator, kind: str, shape: tuple[int, ...]) -> dict[str, np.ndarray]:
    """Observed, fitted, residual and sd of one kind, each on an array of `shape`."""
    log_observed, residual, sd = np.full((3, *shape), np.nan)
    work = evaluator.work.residuals
    sds = residual_sds(evaluator)
    for group, span in zip(problem.groups, problem.tables.observed.groups, strict=True):
        if group.kind == kind:
            of_recruits = kind == "recruitment"
            log_observed.flat[group.where] = (
                evaluator.theta[group.rows["log_rec"]] if of_recruits else group.rows["log_observed"]
            )
            residual.flat[group.where] = work.value[span["first"] : span["last"]] * (1 if of_recruits else -1)
            sd.flat[group.where] = sds[span["first"] : span["last"]]
    return {"observed": np.exp(log_observed), "fitted": np.exp(log_observed - residual), "residual": residual, "sd": sd}
