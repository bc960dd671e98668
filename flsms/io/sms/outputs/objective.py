"""The objective by species and by survey, with the original's counts of observations."""

import numpy as np

from flsms.io.sms.outputs.result import Result
from flsms.io.sms.outputs.sandeel import own_columns
from flsms.io.sms.outputs.table import table
from flsms.objects import OTHER_FOOD

HEADINGS = {
    "catch": "catch",
    "survey": "CPUE",
    "recruitment": "SSB.Rec",
    "stomach": "stomachs",
    "prey_numbers": "stomachs.N",
    "noise": "other.pred_noise",
    "penalty": "penalty",
}


def objective_function(result: Result) -> str:
    """objective_function.out"""
    fit = result.fit
    counts = observation_counts(result)
    parts = fit.components.reindex(species=result.species, fill_value=0.0)
    columns = (
        {"Species.n": result.numbers(result.species)}
        | {heading: parts.sel(component=name).values for name, heading in HEADINGS.items()}
        | {"all": fit.objective}
        | counts
        | {"n.all.obs": sum(counts.values()), "other.noise": 0, "n.par": fit.n_parameters}
    )
    return table(own_columns(result, columns))


def observation_counts(result: Result) -> dict[str, np.ndarray]:
    """By species. As in the original, these are cells offered to the likelihood, and some are not fitted."""
    grid = result.stocks
    control = result.control
    counts = {name: np.zeros(len(result.species) + 1, int) for name in ("n.catch", "n.CPUE", "n.SSB.R", "n.stom")}
    fished = grid.exists & (grid.age >= result.option("first_catch_age"))
    fished &= (grid.age <= result.option("last_catch_age")) & ((grid.season == 1) | ~result.option("annual_catches"))
    counts["n.catch"][grid.number.ravel()] = fished.sum((1, 2, 3))
    for name, number in zip(grid.names, grid.number.ravel(), strict=True):
        counts["n.SSB.R"][number] = len(set(result.model.years) - set(control.stocks[name].skipped_spawning_years))
    for index in result.fleets:
        counts["n.CPUE"][result.numbers([str(index.species)])] += (index.index.values >= 0).sum()
    stomachs = result.model.stomachs
    diet = result.fit.diet
    if stomachs is not None and diet is not None:
        counted = ~np.isnan(diet.observed.values) | (stomachs.prey.values == OTHER_FOOD)
        np.add.at(counts["n.stom"], result.numbers(stomachs.predator.values[counted]), 1)
    return {name: values[1:] for name, values in counts.items()}


def fleet_objectives(result: Result) -> tuple[np.ndarray, np.ndarray]:
    """Each survey's unweighted term, and that per observation."""
    surveys = result.fit.surveys.sel(fleet=[index.name for index in result.fleets])
    total = surveys.objective.values
    return total, total / surveys.residual.count(["age", "year"]).values.clip(min=1)


def objective_function_fleet(result: Result) -> str:
    """objective_function_fleet.out"""
    total, mean = fleet_objectives(result)
    species = result.numbers(str(index.species) for index in result.fleets)
    return table(
        {"Species.n": species, "sp_fl": np.arange(total.size) + 1, "CPUE": total, "meanCPUE": mean}, form="%.3f"
    )
