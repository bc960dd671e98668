"""`forecast`."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, Literal, get_args

import xarray as xr

from flsms.estimate.tasks import run_tasks
from flsms.objects import Fit, InputError
from flsms.projection.batch import Chunk, run_chunk
from flsms.projection.biology import Average
from flsms.projection.from_fit import OF_SYSTEM, system_of
from flsms.projection.idle_options import issue
from flsms.projection.management import Recruitment, Trend
from flsms.projection.results import Forecast, gather
from flsms.projection.scenario import Rules, Scenario
from flsms.projection.system import System

Keep = Literal["replicates", "summary", "at_age"]
_CHUNK = 100


def forecast(
    source: Fit | System,
    rules: Rules = None,
    *,
    years: int = 10,
    iters: int = 1,
    seed: int | None = None,
    recruitment: Recruitment | Mapping[str, Recruitment] | None = None,
    recruitment_covariance: Any = None,
    parameters: Any = None,
    predators: Mapping[str, Trend] | None = None,
    average: Average | None = None,
    first_year: int | None = None,
    stock_n: xr.DataArray | None = None,
    blim: Mapping[str, float] | None = None,
    conventions: Literal["sms", "corrected"] | None = None,
    keep: Keep = "replicates",
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Forecast:
    """Project a fit for `years` years, in `iters` replicates.

    rules: by species, or one for all: a rule, a Management, or a function. Others keep the status quo:
        the F of the latest year with a fishery and fitted catches.
    seed: fixes the results, on any number of threads or workers. By default a new one, kept in the result.
    recruitment: by species, or one for all. By default as fitted, and with noise only if `iters` is above 1.
    recruitment_covariance: of log recruitment between the stocks; it replaces the fitted spreads.
    parameters: "covariance" draws each replicate's parameters, and so its starting state, from the fit's
        covariance. Or give draws, such as the result of `flsms.mcmc`; they are used in turn.
    predators: trends in the numbers of other predators.
    average: the years whose mean gives stock_wt, catch_wt, landed and mat: a number of final years (3), or a first
        and a last year; or those by slot, and within a slot by species. All else is as in the last year.
        Values that the model gives for a year projected come before both.
    first_year: by default the year after the fit. Fitted years are projected with their own biology.
    stock_n: numbers by species, age, year and perhaps iter that replace those of 1 January, and recruits.
    blim: by species, for the risk; by default the stocks' own.
    conventions: "sms" does as the original, and warns: it passes over biology given for the years projected, and
        keeps an F or recruits that no data support. `flsms.read_hcr_options` asks for the fit's own conventions.
    keep: "at_age" adds the state by age and season; "summary" keeps no replicates, so that memory stays bounded.
    executor: a `dask.distributed.Client`, in place of local threads.

    The result's `notices` say what was assumed, and which options could not act. Its `warnings`, the serious ones,
    include those of the fit, and are also issued as `ResultWarning`.
    """
    check_keep(keep)
    scenario = Scenario(
        system_of(source, parameters, average, first_year, conventions),
        rules,
        years,
        iters,
        seed,
        recruitment=recruitment,
        recruitment_covariance=recruitment_covariance,
        predators=predators,
        stock_n=stock_n,
        blim=blim,
    )
    done = chunks(scenario, keep == "at_age", threads=threads, executor=executor, progress=progress)
    future = gather(scenario, done, keep)
    issue(future.notices)
    return future


def check_keep(keep: str) -> None:
    if keep not in get_args(Keep):
        raise InputError(f"keep must be one of {', '.join(get_args(Keep))}, not {keep!r}")


def scenario_of(source: Fit | System, rules: Rules, years: int, **options: Any) -> Scenario:
    """`options` are those of `forecast`, up to `conventions`."""
    of_system = {name: options.pop(name, None) for name in OF_SYSTEM}
    return Scenario(system_of(source, **of_system), rules, years, **options)


def parts(iters: int) -> list[range]:
    return [range(first, min(first + _CHUNK, iters)) for first in range(0, iters, _CHUNK)]


def chunks(scenario: Scenario, detail: bool = False, **workers: Any) -> Iterator[Chunk]:
    """All replicates, in order. `workers` go to `run_tasks`."""
    return run_tasks(partial(run_chunk, scenario, detail), parts(scenario.iters), description="replicates", **workers)
