"""What a projection has to say of the fit that it starts from."""

from collections.abc import Iterator

import numpy as np

from flsms.model.problem import Problem
from flsms.objects import Fit
from flsms.objects.notices import Serious, name_years
from flsms.projection.biology import Means
from flsms.projection.initial_state import InitialState
from flsms.projection.later_biology import LaterBiology, given_values, years_with
from flsms.projection.system import System

GIVEN_BIOLOGY = "biology that is given for the years projected"
_LEVELS = ("stock_wt", "catch_wt", "mat", "m", "m1", "length", "ration", "stock_n", "other_food")
_JUMP = 10.0  # no species' total of these changes so much within a few years


def carried_on(fit: Fit) -> Iterator[str]:
    """The fit's own problems and warnings."""
    yield from (Serious(f"the fit has a problem: {problem}") for problem in fit.problems)
    yield from map(Serious, fit.warnings)


def on_later_inputs(later_biology: LaterBiology, initial_state: InitialState) -> Iterator[str]:
    """What becomes of inputs for the seasons after those fitted."""
    grid = later_biology.problem.grid
    used = dict(later_biology.years)
    for slot in ("known_rec", "rec_covariate")[: 1 + initial_state.recruiting.has_covariate().any()]:
        values = given_values(grid, grid.stocks, slot)
        if values is not None and (years := years_with(values.where((values > 1) | (slot != "known_rec")))):
            used[slot] = years
    named = ", ".join(f"{name} ({name_years(years)})" for name, years in used.items())
    if named and initial_state.as_sms:
        yield Serious(
            f"{GIVEN_BIOLOGY} is passed over, as SMS does: {named}. "
            'The means and the last values of the fitted years stand for it; conventions="corrected" uses it'
        )
    elif named:
        yield (
            f"{GIVEN_BIOLOGY} is used: {named}. "
            "Where it is not given, the means and the last values of the fitted years stand"
        )
    if not initial_state.as_sms:
        yield from _jumps(later_biology)
    for slot in ("catch_n", "effort", "harvest"):
        values = given_values(grid, grid.stocks, slot)
        if values is not None and (years := years_with(values.where(values > 0))):
            yield f"{slot} of {name_years(years)} is not used: fishing follows the rules. GivenCatch and GivenF take it"


def _jumps(later_biology: LaterBiology) -> Iterator[str]:
    """The checks of a model end with its last year, so a filler of 0 or another unit after it is caught here."""
    grid = later_biology.problem.grid
    whole_year = int(grid.step_year[grid.steps]) - 1
    for (part, slot), values in later_biology.given.items():
        source = getattr(getattr(later_biology.problem.model, part), slot)
        if slot not in _LEVELS or whole_year not in source.year:
            continue
        before = source.sel(year=whole_year, drop=True).where(values.notnull())
        inner = [dim for dim in values.dims if dim not in ("species", "predator", "year")]
        ratios = (values.sum(inner) / before.sum(inner).where(lambda total: total > 0)).to_series()
        for labels, ratio in ratios[(ratios > _JUMP) | (ratios < 1 / _JUMP)][:1].items():
            where = ", ".join(map(str, labels if isinstance(labels, tuple) else [labels]))
            yield Serious(
                f"{slot} ({where}) is {ratio:.3g} times that of {whole_year}, and is projected as given. "
                "If it is a filler or in another unit, correct it or make it missing"
            )


def on_means(problem: Problem, means: Means, system: System) -> Iterator[str]:
    """Cells that have no value in the years averaged."""
    yield from means.notices
    fished = system.start.pattern > 0
    for slot, borrowed in means.borrowed.items():
        for name, ages in _ages(problem, borrowed & (fished | (slot == "stock_wt"))):
            yield f"{name}: {slot} has no value in the years averaged at ages {ages}, so its latest value is taken"
    for name, ages in _ages(problem, fished & (means.values["catch_wt"] == 0)):
        yield f"{name}: catch_wt is 0 in a season at ages {ages}, so the fish caught then add nothing to the tonnes"


def _ages(problem: Problem, mask: np.ndarray) -> Iterator[tuple[str, str]]:
    """Each stock's ages in a [season, cell] mask."""
    grid = problem.grid
    for s, name in enumerate(grid.species):
        ages = grid.cell_age[mask.any(0) & (grid.cell_species == s)]
        if ages.size:
            yield name, name_years(ages)


def on_fishing(problem: Problem, initial_state: InitialState) -> Iterator[str]:
    """Where the status quo is not simply the F of the year before."""
    years = problem.grid.years
    last = years[initial_state.last]
    if initial_state.completes:
        yield (
            f"{last} is fitted up to season {problem.model.control.last_season}. Its other seasons are projected with "
            "the F of the latest whole year, changed as much as that of the seasons fitted"
        )
    for s, name in enumerate(problem.grid.species):
        if not initial_state.fished[s].any():
            yield Serious(f"{name} has no F in any year fitted, so its status quo is no fishing")
        elif initial_state.unsupported[s, initial_state.fishery[s]]:
            yield Serious(
                f"{name}: the status quo is the F of {years[initial_state.fishery[s]]}, in which no catch is fitted. "
                "No data support it, nor any fishing that is relative to it"
            )
        elif initial_state.fishery[s] != initial_state.last:
            why = "has no fitted catch" if initial_state.fished[s, initial_state.last] else "has no fishery"
            taken = (
                f"the status quo F, its pattern and the last landings are those of {years[initial_state.fishery[s]]}"
            )
            yield Serious(
                f"{name}: {last} {why}, so " + ("the status quo is no fishing" if initial_state.as_sms else taken)
            )
        elif initial_state.uncaught[s, initial_state.last]:
            landed = initial_state.last if initial_state.as_sms else initial_state.landed_year[s]
            yield (
                f"{name}: {last} has no fitted catch, so the status quo is what the walk of F gives for it"
                + ("" if initial_state.completes else f". The last landings are those of {years[landed]}")
            )
        if problem.model.control.stocks[name].creep != "none":
            yield f"{name}: creep does not go on in the projection; F follows the rule, in the status quo's pattern"


def on_recruits(problem: Problem, initial_state: InitialState) -> Iterator[str]:
    """Year classes that no observation sees, and relations that were not fitted."""
    grid = problem.grid
    unseen = initial_state.unseen()
    age = grid.min_age[:, None] + np.arange(unseen.shape[1], 0, -1)
    unseen &= (age <= grid.max_age[:, None]) | grid.stocks.plus_group.values[:, None]
    classes = (
        f"{grid.species[s]} ({name_years(grid.years[unseen[s].nonzero()])})" for s in np.flatnonzero(unseen.any(1))
    )
    fact = f"no observation sees the recruits of {', '.join(classes)}"
    if unseen.any() and initial_state.as_sms:
        yield Serious(f"{fact}. As in SMS they keep the fit's values, which no data support, and have no noise")
    elif unseen.any():
        yield f"{fact}, so they are drawn from the stock-recruit relation, and their survivors follow"
    for name in grid.species:
        if name not in initial_state.recruiting.groups:
            yield f"{name} has no fitted stock-recruit relation: the geometric mean and spread of its recruits stand in"
