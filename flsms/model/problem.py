"""A model, prepared for the engine."""

from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd
import xarray as xr

from flsms.engine.compile import rows
from flsms.engine.mesh import AGE_KEY, Keys
from flsms.engine.normal import GROUP
from flsms.engine.objective import Observed, Tables
from flsms.engine.observations import CATCH, FACTOR, SURVEY
from flsms.engine.recruitment import RECRUIT
from flsms.engine.season import Dynamics
from flsms.engine.suitability import LINK, Suitability
from flsms.engine.summary import Summary
from flsms.engine.transitions import REMEMBERED, TRANSITION
from flsms.model.audit import audit
from flsms.model.build import Assumption, Build, Group, UncertainFactors
from flsms.model.catches import observe_catches
from flsms.model.errors import error_table, no_errors
from flsms.model.fishing import fishing
from flsms.model.grid import Grid
from flsms.model.notes import Notes
from flsms.model.population import initial_numbers, population, without_predation
from flsms.model.predation.pairs import no_predation
from flsms.model.predation.stomachs import no_diet
from flsms.model.predation.tables import Multispecies, multispecies
from flsms.model.priors import prior_table
from flsms.model.program_2011 import apply_old_bounds
from flsms.model.recruitment import observe_recruitment, spawners
from flsms.model.settings import apply_settings
from flsms.model.state_space import StateSpace, contradictions, state_space
from flsms.model.summary import summary_table
from flsms.model.surveys import observe_surveys
from flsms.objects import Assessment, Fit, InputError
from flsms.objects.components import BLOCKS, PREDATION_BLOCKS
from flsms.objects.components.terms import NORMAL_TERMS
from flsms.objects.control import Mode
from flsms.objects.errors import raise_problems
from flsms.objects.random_effects import has_random_effects


@dataclass
class Problem:
    model: Assessment
    mode: Mode
    grid: Grid
    notes: Notes
    parameters: pd.DataFrame  # see Layout.table
    theta: np.ndarray  # the start values, and the constants
    tables: Tables
    summary: Summary
    groups: list[Group]  # in the order of the engine's residuals
    multi: Multispecies | None
    assumptions: list[Assumption]
    uncertain: list[UncertainFactors]
    # With random effects, `tables` run the model from their values, and their objective is not the likelihood.
    state_space: StateSpace | None

    def theta_of(self, fit: Fit) -> np.ndarray:
        """`theta` with the values of a fit of this model, taken by their labels."""
        theta = self.theta.copy()
        theta[self.parameters.place] = self.in_order(fit.parameters).value.values
        return theta

    def in_order(self, parameters: xr.Dataset) -> xr.Dataset:
        """A fit's table of parameters, in the order of this problem's."""
        labels = self.parameters.index
        lacking = labels.difference(parameters.indexes["parameter"], sort=False)
        raise_problems(f"the fit has no value for {label}" for label in lacking[:5])
        return parameters.sel(parameter=labels)

    def observed(self, *kinds: str) -> Observed:
        """The engine's table for these kinds of observation alone, with plain errors."""
        groups = [group for group in self.groups if group.kind in kinds]
        return _observed(groups, self.tables.observed.survey_terms)

    def single_species(self, *kinds: str) -> Tables:
        """The stocks under their input M, fitted to these kinds of observation."""
        stocks = without_predation(self.grid, self.tables.population) if self.multi else self.tables.population
        return self.tables._replace(population=stocks, observed=self.observed(*kinds), **_NO_FOOD_WEB)

    def stomachs_alone(self) -> Tables:
        """The stocks under their input M, fitted to the stomachs: the original's VPA.mode 1."""
        return self.tables._replace(
            population=without_predation(self.grid, self.tables.population),
            dynamics=self.tables.dynamics._replace(predation=False),
            observed=self.observed("noise"),
        )

    def blended(self, share: float) -> Tables:
        """With natural mortality `share` of the way from the input M to M1 + M2."""
        multi = self.tables.population
        mortality = share * multi.mortality + (1 - share) * without_predation(self.grid, multi).mortality
        return self.tables._replace(population=multi._replace(mortality=mortality, prey=share * multi.prey))


def given_m2(tables: Tables, m2: np.ndarray) -> Tables:
    """The stocks on their own, with this M2 as an input."""
    stocks = tables.population
    mortality = stocks.mortality.copy()
    mortality[: m2.size] += (m2.reshape(-1, stocks.cells) * stocks.prey).ravel()
    stocks = stocks._replace(mortality=mortality, prey=np.zeros(stocks.cells))
    return tables._replace(population=stocks, **_NO_FOOD_WEB)


_NO_FOOD_WEB: dict = {
    "dynamics": Dynamics(False, False, False),
    "suitability": Suitability(rows(LINK), *np.zeros((3, 0))),
    "keys": Keys(rows(AGE_KEY), np.ones(1), np.zeros(1)),
    "predation": no_predation(),
    "diet": no_diet(),
}


def prepare(model: Assessment, mode: Mode | None = None) -> Problem:
    """Do all the work that depends on the data alone. Raises InputError with every fault found."""
    if not isinstance(model, Assessment):
        raise InputError(f"the model must be an Assessment, not a {type(model).__name__}")
    mode = mode or model.default_mode
    if mode not in get_args(Mode):
        raise InputError(f'mode must be "single" or "multi", not {mode!r}')
    return build_problem(model, mode, checked=True)


def build_problem(model: Assessment, mode: Mode, checked: bool) -> Problem:
    """Unless `checked`, the inputs are not audited, and settings that name no parameter are passed over."""
    build = Build(model, Grid(model), Notes(model.control), has_random_effects(model.control, mode))
    stocks = population(build, mode == "multi")
    fished = fishing(build)
    entering, log_rec = initial_numbers(build)
    spawning = spawners(build, mode == "multi")
    observe_catches(build, fished)
    survey_terms = observe_surveys(build, spawning)
    observe_recruitment(build, log_rec, spawning)
    multi = None
    web = _NO_FOOD_WEB
    if mode == "multi":
        multi = multispecies(build)
        stocks = stocks._replace(exposed=multi.exposed)
        web = {name: getattr(multi, name) for name in web}
    summary = summary_table(build, stocks, web["dynamics"])
    if checked:
        audit(build, multi)
    parameters = _parameters(build, mode, checked)
    priors = prior_table(parameters, build.notes)
    build.notes.problems += contradictions(build) if build.random else ()
    raise_problems(build.notes.problems)
    theta = np.array(build.layout.theta)
    theta[parameters.place] = parameters.value
    groups, observed = _in_engine_order(build, survey_terms)
    tables = Tables(
        population=stocks,
        initial_numbers=entering,
        spawners=spawning,
        fishing=fished,
        observed=observed,
        priors=priors,
        rounding=0.0,
        transitions=rows(TRANSITION),
        remembered=rows(REMEMBERED),
        **web,
    )
    return Problem(
        model,
        mode,
        build.grid,
        build.notes,
        parameters,
        theta,
        tables,
        summary,
        groups,
        multi,
        assumptions=build.assumptions,
        uncertain=build.uncertain,
        state_space=state_space(build, tables, groups, log_rec) if build.random else None,
    )


def _parameters(build: Build, mode: Mode, checked: bool) -> pd.DataFrame:
    model = build.model
    parameters = build.layout.table(model.control)
    apply_old_bounds(build, parameters)
    absent = {str(year) for year in np.setdiff1d(model.stocks.year.values, build.grid.years)}
    absent |= {BLOCKS[block].title for block in PREDATION_BLOCKS if mode == "single" and model.control.predators}
    faults = [*apply_settings(parameters, model.control, absent), *build.layout.ties.faults(absent)]
    build.notes.problems += faults if checked else ()
    return parameters


def _in_engine_order(build: Build, survey_terms: np.ndarray) -> tuple[list[Group], Observed]:
    """The groups and their table, with the errors that are not plain."""
    order = np.argsort([NORMAL_TERMS.index(group.kind) for group in build.groups], kind="stable")
    groups = [build.groups[g] for g in order]
    observed = _observed(groups, survey_terms)
    row = np.argsort(order)
    for structure in build.structures:
        observed.groups["weight"][row[structure.groups]] = 0.0
    return groups, observed._replace(errors=error_table(build, observed.groups["first"][row]))


def _observed(groups: list[Group], survey_terms: np.ndarray) -> Observed:
    catches, surveys, recruits, factors = (
        np.concatenate([rows(dtype), *(group.rows for group in groups if group.kind == kind)], dtype=dtype)
        for kind, dtype in zip(NORMAL_TERMS, (CATCH, SURVEY, RECRUIT, FACTOR), strict=True)
    )
    sizes = np.array([group.rows.size for group in groups], int)
    columns = {name: [getattr(group, name) for group in groups] for name in ("rule", "variance", "floor", "weight")}
    spans = rows(GROUP, first=np.cumsum(sizes) - sizes, last=np.cumsum(sizes), **columns)
    catch_order, survey_order = (np.argsort(table["at"]).astype(np.uint32) for table in (catches, surveys))
    return Observed(catches, surveys, recruits, factors, spans, catch_order, survey_order, survey_terms, no_errors())
