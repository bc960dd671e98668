"""A fit as a System, with or without the uncertainty of its parameters."""

import weakref
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from flsms.model.grid import dense
from flsms.model.problem import Problem, prepare
from flsms.objects import Fit, InputError
from flsms.projection import fit_notices, process_notices
from flsms.projection.biology import USUAL_YEARS, Average, Means, tables_of
from flsms.projection.draws import sampler, wild_draws
from flsms.projection.initial_state import InitialState
from flsms.projection.inputs import fitted_inputs, given_inputs
from flsms.projection.later_biology import LaterBiology
from flsms.projection.processes import processes_of
from flsms.projection.scenario import whole_number
from flsms.projection.system import System

HISTORY = (
    *("ssb", "tsb", "recruits", "fbar", "catch", "landings", "eaten"),
    *("f_unsupported", "recruits_unsupported", "part_year"),
)
OF_SYSTEM = ("parameters", "average", "first_year", "conventions")  # the arguments of `forecast` that need a Fit

_latest: tuple[Callable[[], Fit | None], Problem] | None = None


def prepared(fit: Fit) -> Problem:
    """Preparing takes as long as many replicates, so the latest is kept for as long as its fit lives."""
    global _latest
    latest = _latest
    if latest is None or latest[0]() is not fit:
        latest = _latest = weakref.ref(fit, _forget), prepare(fit.model, fit.mode)
    return latest[1]


def _forget(gone: object) -> None:
    global _latest
    _latest = None


def system_of(
    source: Fit | System,
    parameters: Any = None,
    average: Average | None = None,
    first_year: int | None = None,
    conventions: str | None = None,
) -> System:
    """See `flsms.forecast` for the arguments."""
    if isinstance(source, System):
        if any(option is not None for option in (parameters, average, first_year, conventions)):
            raise InputError("parameters, average, first_year and conventions need a Fit")
        return source
    if not isinstance(source, Fit):
        raise InputError(f"a projection starts from a Fit, not from a {type(source).__name__}")
    if conventions not in (None, "sms", "corrected"):
        raise InputError(f'conventions must be "sms" or "corrected", not {conventions!r}')
    years = source.model.years
    first_year = years.stop if first_year is None else whole_number("first_year", first_year, years.start, years.stop)
    average = USUAL_YEARS if average is None else average
    return _fitted_system(source, parameters, average, first_year, conventions == "sms")


def _fitted_system(fit: Fit, parameters: Any, average: Average, first_year: int, as_sms: bool) -> System:
    problem = prepared(fit)
    grid = problem.grid
    first = first_year - int(grid.years[0])
    later_biology = LaterBiology(problem)
    inputs = given_inputs(later_biology) if later_biology and not as_sms else fitted_inputs(problem)
    means = Means(problem, average, zeros=fit.model.control.conventions == "sms")
    initial_state = InitialState(problem, fit, first, inputs, as_sms, drawn=parameters is not None)
    system = System(
        shape=initial_state.shape,
        first_year=first_year,
        tables=tables_of(problem, first, inputs, means),
        start=initial_state.starts([initial_state.theta])[0],
        blim=dense(grid.stocks, "blim", species=grid.species),
        predators=tuple(fit.model.control.predators) if problem.multi else (),
        history=fit.summary[list(HISTORY)].sel(year=slice(first_year - 1)),
        drivers=None if as_sms else initial_state.recruiting.drivers(first),
        unseen=tuple(initial_state.unseen_ages().tolist()),
        closed=tuple((~initial_state.fished[:, initial_state.last]).nonzero()[0].tolist()),
        processes=processes_of(problem, initial_state.theta, first),
        walking_recruits=initial_state.recruiting.walking,
        left_certain=tuple(process_notices.left_certain(problem, parameters)),
    )
    notices = [
        *fit_notices.carried_on(fit),
        *fit_notices.on_later_inputs(later_biology, initial_state),
        *fit_notices.on_means(problem, means, system),
        *fit_notices.on_fishing(problem, initial_state),
        *fit_notices.on_recruits(problem, initial_state),
        *process_notices.on_fit(problem, grid.years[initial_state.landed_year]),
    ]
    if parameters is not None:
        system = replace(system, draw=sampler(problem, fit, initial_state, parameters, notices))
        notices += wild_draws(system)
    return replace(system, notices=tuple(notices))
