"""What a projection has to say of random effects, changing diets, uncertain predators and scaled catches."""

from collections.abc import Iterator

import numpy as np

from flsms.model.problem import Problem
from flsms.objects.components import RELATIONS
from flsms.objects.notices import Serious, name_years
from flsms.projection.later_biology import given_values, years_with
from flsms.projection.processes import PROCESSES, Processes
from flsms.projection.scenario import Scenario

_WIDE = 2.0  # a log standard deviation: the mean is then seven times the median
_WORDS = {  # what goes on, and what holds without it
    "numbers": ("process error goes on in the numbers of {}", "the numbers of {} have no further process error"),
    "selection": (
        "the exploitation pattern of {} walks on, while the rule sets the mean F",
        "the exploitation pattern of {} does not walk on",
    ),
    "diet": ("the drift in the diet of {} goes on", "the drift in the diet of {} stays at its last fitted value"),
}


def on_fit(problem: Problem, status_quo_years: np.ndarray) -> Iterator[str]:
    """`status_quo_years` are by stock."""
    grid = problem.grid
    control = problem.model.control
    for name, status_quo_year in zip(grid.species, status_quo_years, strict=True):
        options = control.stocks[name]
        if scaled := [year for year in options.scaled_catch_years if year in grid.years]:
            yield (Serious if status_quo_year in scaled else str)(
                f"{name}: its catches of {name_years(scaled)} are scaled. The forecast's catch, landings and TAC are "
                "all that is taken, and not just the part that is reported; so are the last landings"
            )
        if later := [year for year in options.recruitment_years if grid.years[0] < year <= grid.years[-1]]:
            yield f"{name}: the fitted mean of its recruits is that of the last period, from {later[-1]}"
    for name, predator in control.predators.items() if problem.multi else ():
        if predator.other_food_covariate:
            held = f"{name}: other_food_covariate stays at its value of {grid.years[-1]}"
            given = given_values(grid, problem.model.food_web, "other_food_covariate")
            unused = [] if given is None else [year for year in years_with(given) if year > grid.years[-1]]
            yield Serious(f"{held}; the values of {name_years(unused)} are not used") if unused else held


def left_certain(problem: Problem, parameters: object) -> Iterator[str]:
    """The uncertainty of the start that the fit has, and that several replicates leave out."""
    if parameters is None and problem.state_space is not None:
        yield 'all replicates start from the estimated random effects; parameters="covariance" draws them too'
    if problem.uncertain and not isinstance(parameters, str):
        yield 'the uncertainty of the predators\' numbers and rations is left out; parameters="covariance" draws it'


def on_scenario(scenario: Scenario) -> Iterator[str]:
    system = scenario.system
    if scenario.iters > 1:
        yield from system.left_certain
    for kind in scenario.idle_process_noise:
        yield Serious(f"process_noise has no effect{kind and f' on {kind!r}'}, as the fit has no such random effects")
    if system.processes is not None:
        yield from _processes(scenario, system.processes)
    for s in range(len(system.shape.species)):
        yield from _recruits(scenario, s)


def _processes(scenario: Scenario, processes: Processes) -> Iterator[str]:
    years = scenario.years
    if processes.fitted_years > 1 and processes.owners("numbers"):
        yield f"the numbers of {name_years(years[1 : processes.fitted_years])} get the process errors that were fitted"
    for kind in PROCESSES:
        goes_on = kind in scenario.process_noise
        if owners := processes.owners(kind):
            yield _WORDS[kind][not goes_on].format(", ".join(owners))
        for name in owners if goes_on and kind != "numbers" else ():
            root = processes.root[processes.members(kind, name)]
            # Only the differences between ages are left in a pattern.
            root = root - root.mean(0) if kind == "selection" else root
            steps = years.size - processes.fitted_years * (kind == "diet")
            remedy = f"leave {kind!r} out of process_noise"
            yield from _too_wide(f"{name}: its {kind}", np.linalg.norm(root, axis=1).max(), steps, remedy)


def _recruits(scenario: Scenario, s: int) -> Iterator[str]:
    system = scenario.system
    name = system.shape.species[s]
    choice = scenario.recruitment[s]
    covariance = scenario.recruit_noise.covariance
    if s in system.walking_recruits and choice.relation is not None and not RELATIONS[choice.relation].walks:
        if choice.noise and choice.sd is None and covariance is None and not (choice.residuals or choice.resample):
            yield f"{name}: its recruits vary about the given relation by the sd that was fitted to the walk's steps"
    elif s in scenario.walking_recruits:
        level = np.exp(system.start.stock_state["alpha"][s] if choice.alpha is None else choice.alpha)
        course = "walk on from" if choice.noise else "stay at"
        yield f"{name}: its recruits are a random walk, and {course} {level:,.0f} thousand, whatever the SSB"
        if choice.noise and choice.residuals is None:
            fitted = system.start.sd[s] if covariance is None else np.sqrt(covariance[s, s])
            sd = np.std(choice.resample) if choice.resample else fitted if choice.sd is None else choice.sd
            yield from _too_wide(f"{name}: its recruitment", sd, scenario.years.size, "give Recruitment a relation")


def _too_wide(what: str, sd: float, steps: int, remedy: str) -> Iterator[str]:
    if (spread := sd * np.sqrt(max(steps, 0))) > _WIDE:
        yield Serious(
            f"{what} walks to a log standard deviation of {spread:.2g} by the last year, so means are unreliable: "
            f"use medians or fewer years, or {remedy}"
        )


def on_long_term(scenario: Scenario) -> Iterator[str]:
    """A walk has no level to return to, so a reference point cannot rest on it."""
    for s in scenario.walking_recruits:
        yield Serious(
            f"{scenario.system.shape.species[s]}: a random walk of recruits has no long-term level. Yield, SSB and "
            "risk rest on one year class, and no F lowers the recruits; give Recruitment a relation"
        )
