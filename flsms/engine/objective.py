"""The whole objective with its exact gradient: a forward pass, the likelihoods, and the reverse pass."""

from typing import NamedTuple

import numpy as np

from flsms.engine import observations as obs
from flsms.engine import recruitment as rec
from flsms.engine.arrays import clear
from flsms.engine.compile import entry
from flsms.engine.correlated import (
    Errors,
    ErrorWork,
    correlated_likelihood,
    new_error_work,
    scale_residuals,
    scale_residuals_adjoint,
)
from flsms.engine.fishing import Effects, Fishing, fishing_mortality, fishing_mortality_adjoint
from flsms.engine.mesh import Keys, correct_keys, correct_keys_adjoint
from flsms.engine.normal import GROUP_RESULT, normal_likelihood
from flsms.engine.predation import Feeding, Predation, Preferences, fill_tiles, fill_tiles_adjoint, new_feeding
from flsms.engine.priors import prior_penalty
from flsms.engine.season import Dynamics, run_season, run_seasons_adjoint
from flsms.engine.state import Population, State, StateBar, new_state, new_state_bar
from flsms.engine.stomachs import (
    Diet,
    DietWork,
    count_likelihood,
    share_likelihood,
    suitable_biomass,
    suitable_biomass_adjoint,
)
from flsms.engine.suitability import Suitability, compute_suitability, compute_suitability_adjoint
from flsms.engine.transitions import predict_states, remember, remember_adjoint


class Observed(NamedTuple):
    """Observations with a normal likelihood. Their residuals follow each other in this order."""

    catches: np.ndarray
    surveys: np.ndarray
    recruits: np.ndarray
    factors: np.ndarray
    groups: np.ndarray
    catch_order: np.ndarray  # the rows by `at`, so that the state is read in sequence
    survey_order: np.ndarray
    survey_terms: np.ndarray
    errors: Errors  # the groups of its members have the weight 0


class Tables(NamedTuple):
    """All that the objective needs besides `theta`. A part that a model lacks has no rows."""

    dynamics: Dynamics
    population: Population
    initial_numbers: np.ndarray
    spawners: np.ndarray
    fishing: Fishing
    observed: Observed
    suitability: Suitability
    keys: Keys
    predation: Predation
    diet: Diet
    priors: np.ndarray
    rounding: float  # half-width over which corners are rounded; 0 gives the exact objective
    transitions: np.ndarray
    remembered: np.ndarray


class Residuals(NamedTuple):
    value: np.ndarray
    bar: np.ndarray
    groups: np.ndarray
    catch: np.ndarray
    survey_work: obs.SurveyWork
    error_work: ErrorWork


class Workspace(NamedTuple):
    """Every array that an evaluation writes to. Each thread needs its own."""

    state: State
    state_bar: StateBar
    effects: Effects
    effects_bar: Effects
    ssb: np.ndarray
    ssb_bar: np.ndarray
    preference: np.ndarray
    given: Preferences
    given_bar: Preferences
    feeding: Feeding
    feeding_bar: Feeding
    diet: DietWork
    residuals: Residuals
    priors: np.ndarray


def new_workspace(tables: Tables) -> Workspace:
    def zeros(*sizes: int) -> list[np.ndarray]:
        return [np.zeros(size) for size in sizes]

    def count(indices: np.ndarray) -> int:
        return int(indices.max(initial=0)) + 1

    observed = tables.observed
    diet = tables.diet
    slots = tables.suitability.factor.size
    effects = count(tables.fishing.fished["year"]), tables.fishing.age_effects.size
    bins = count(diet.entries["bin"])
    categories = diet.categories.size
    surveys = observed.surveys.size
    n = sum(table.size for table in observed[:4])
    stock_years = count(tables.spawners["ssb"]) + tables.remembered.size
    return Workspace(
        state=new_state(tables.population),
        state_bar=new_state_bar(tables.population),
        effects=Effects(*zeros(*effects)),
        effects_bar=Effects(*zeros(*effects)),
        ssb=np.zeros(stock_years),
        ssb_bar=np.zeros(stock_years),
        preference=np.zeros(slots),
        given=Preferences(np.zeros(slots), tables.keys.proportion.copy()),
        given_bar=Preferences(*zeros(slots, tables.keys.proportion.size)),
        feeding=new_feeding(tables.predation),
        feeding_bar=new_feeding(tables.predation),
        diet=DietWork(
            *zeros(bins, categories, categories),
            *np.zeros((3, categories + diet.samples.size)),
            *zeros(diet.samples.size, diet.counted.size),
            *zeros(bins, categories, diet.entries.size),
        ),
        priors=np.zeros(tables.priors.size),
        residuals=Residuals(
            np.zeros(n),
            np.zeros(n),
            np.zeros(observed.groups.size, GROUP_RESULT),
            np.zeros(observed.catches.size),
            obs.SurveyWork(*np.zeros((len(obs.SurveyWork._fields), surveys))),
            new_error_work(observed.errors),
        ),
    )


@entry
def objective(theta: np.ndarray, tables: Tables, work: Workspace, theta_bar: np.ndarray) -> float:
    """Return the objective, and put its gradient in `theta_bar`."""
    dynamics, population, initial_numbers, spawners, fishing, observed, suitability, keys, predation, diet = tables[:10]
    rounding = tables.rounding
    state = work.state
    bar = work.state_bar
    given = work.given
    given_bar = work.given_bar
    residuals = work.residuals
    for adjoint in bar:
        clear(adjoint)
    for adjoint in (work.effects_bar[0], work.effects_bar[1], given_bar[0], given_bar[1], work.ssb_bar, theta_bar):
        clear(adjoint)
    clear(work.feeding_bar.tiles)

    fishing_mortality(fishing, theta, work.effects, state.f)
    rec.set_initial_numbers(initial_numbers, theta, state.n)
    correct_keys(keys, theta, given.key)
    compute_suitability(suitability, theta, work.preference, given.suitability)
    fill_tiles(predation, given.suitability, work.feeding)
    for step in range(population.steps):
        run_season(step, dynamics, population, predation, theta, given, state, work.feeding)
    rec.spawn(spawners, state, work.ssb)
    remember(tables.remembered, theta, work.ssb)

    surveys = observed.catches.size
    recruits = surveys + observed.surveys.size
    factors = recruits + observed.recruits.size
    e = residuals.value
    e_bar = residuals.bar
    obs.catch_residuals(observed.catches, observed.catch_order, population.cells, state, residuals.catch, e)
    terms = observed.survey_terms
    obs.survey_residuals(
        observed.surveys, terms, observed.survey_order, theta, state, residuals.survey_work, e[surveys:]
    )
    rec.recruit_residuals(observed.recruits, theta, work.ssb, rounding, e[recruits:])
    obs.factor_residuals(observed.factors, theta, e[factors:])
    scale_residuals(observed.errors.scaled, theta, e)
    suitable_biomass(diet, given, state.exposed_n, work.diet)
    total = normal_likelihood(observed.groups, theta, e, rounding, residuals.groups, e_bar, theta_bar)
    total += correlated_likelihood(observed.errors, theta, e, residuals.error_work, e_bar, theta_bar)
    total += share_likelihood(diet, theta, work.diet, theta_bar)
    total += count_likelihood(diet, given.suitability, work.diet)
    total += prior_penalty(tables.priors, theta, work.priors, theta_bar)
    total += predict_states(tables.transitions, theta, state, work.ssb, bar, work.ssb_bar, theta_bar)

    scale_residuals_adjoint(observed.errors.scaled, theta, e_bar, theta_bar)
    suitable_biomass_adjoint(diet, given, state.exposed_n, work.diet, given_bar, bar.exposed_n)
    obs.factor_residuals_adjoint(observed.factors, theta, e_bar[factors:], theta_bar)
    rec.recruit_residuals_adjoint(
        observed.recruits, theta, work.ssb, rounding, e_bar[recruits:], work.ssb_bar, theta_bar
    )
    obs.survey_residuals_adjoint(
        observed.surveys,
        terms,
        observed.survey_order,
        theta,
        state,
        residuals.survey_work,
        e_bar[surveys:],
        bar,
        theta_bar,
    )
    obs.catch_residuals_adjoint(
        observed.catches, observed.catch_order, population.cells, state, residuals.catch, e_bar, bar
    )
    remember_adjoint(tables.remembered, work.ssb, work.ssb_bar, theta_bar)
    rec.spawn_adjoint(spawners, state, work.ssb_bar, bar)
    bars = (bar, work.feeding_bar, given_bar)
    run_seasons_adjoint(dynamics, population, predation, theta, given, state, work.feeding, bars, theta_bar)
    fill_tiles_adjoint(predation, work.feeding_bar, given_bar.suitability)
    compute_suitability_adjoint(suitability, theta, work.preference, given_bar.suitability, theta_bar)
    correct_keys_adjoint(keys, theta, given.key, given_bar.key, theta_bar)
    rec.set_initial_numbers_adjoint(initial_numbers, theta, bar.n, theta_bar)
    fishing_mortality_adjoint(fishing, theta, work.effects, bar.f, work.effects_bar, theta_bar)
    return total
