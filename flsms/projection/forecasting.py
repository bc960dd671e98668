"""The forecast: a fit projected under harvest rules, in chunks of replicates."""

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
from flsms.projection.scenario import ProcessChoice, Rules, Scenario
from flsms.projection.system import System

Keep = Literal["replicates", "summary", "at_age"]
_CHUNK = 100  # replicates in one task, which bounds the memory of each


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
    process_noise: ProcessChoice = None,
    conventions: Literal["sms", "corrected"] | None = None,
    keep: Keep = "replicates",
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Forecast:
    """Project the stocks of a fit under harvest rules.

    In a multispecies fit, M2 is computed afresh in every season. F in a rule is the mean over the stock's F ages,
    summed over seasons, and a TAC is tonnes of landings.

    Parameters
    ----------
    source : Fit
        The fit to project. The ``source`` that `flsms.read_op` returns serves too.
    rules : rule, Management, callable, or mapping of species to these, optional
        How each stock is fished, by species or one for all. A function is taken as a `flsms.projection.Custom`
        rule. A stock without a rule keeps the status quo, which is the F of the latest year with a fishery and
        fitted catches.
    years : int, default 10
        The number of years to project.
    iters : int, default 1
        The number of replicates.
    seed : int, optional
        The seed that fixes the results, on any number of threads or workers. By default a new one is drawn, and is
        kept in the result.
    recruitment : Recruitment, or mapping of species to Recruitment, optional
        How the stocks recruit, by species or one for all. By default they follow the fitted relations, with noise
        only if `iters` is above 1 or `recruitment_covariance` is given.
    recruitment_covariance : array_like, optional
        The covariance matrix of log recruitment between the stocks, in their order. It replaces the fitted spreads.
    parameters : "covariance" or draws, optional
        With "covariance", each replicate's parameters, and so its starting state, are drawn from the fit's
        covariance, jointly with any random effects and errors in the predators' numbers and rations. Given draws,
        such as the result of `flsms.mcmc`, are used in turn. By default all replicates use the estimates.
    predators : mapping of species to Trend, optional
        Trends in the numbers of other predators. By default there are none.
    average : int, (int, int) or mapping, optional
        The years whose mean gives ``stock_wt``, ``catch_wt``, ``landed`` and ``mat``: a number of final years, by
        default 3, or a first and a last year. A mapping gives these by slot, and within a slot by species. All
        other biology is as in the last year. Values that the model gives for a year projected come before both.
    first_year : int, optional
        The first year to project, by default the year after the fit. Fitted years are projected with their own
        biology.
    stock_n : xarray.DataArray, optional
        Numbers in thousands, by species, age, year and perhaps iter, that replace those of 1 January and the
        recruits. NaN replaces nothing.
    blim : mapping of species to float, optional
        The limit SSB in tonnes, for the risk. By default it is the stocks' own ``blim``.
    process_noise : bool, or some of "numbers", "selection" and "diet", optional
        Which random processes of the fit go on, with their estimated variances: the process error in numbers, the
        walk of F as the exploitation pattern, and the drift in diets. The others are held. By default all go on if
        `iters` is above 1. The noise of the recruits is set by `recruitment`.
    conventions : {"corrected", "sms"}, optional
        With "sms" the forecast does as the original, and warns: it passes over biology given for the years
        projected, and keeps an F or recruits that no data support. By default it does not. `flsms.read_hcr_options`
        asks for the fit's own conventions.
    keep : {"replicates", "at_age", "summary"}, default "replicates"
        What the result holds. "at_age" adds the state by age and season to the replicates' totals. "summary" keeps
        no replicates, so that memory stays bounded.
    threads : int, optional
        The number of threads. By default it is the environment variable ``FLSMS_THREADS``, or else the number of
        cores.
    executor : dask.distributed.Client, optional
        A cluster that runs the replicates in place of local threads.
    progress : bool, optional
        Whether to show progress. By default it is shown on a terminal and in a notebook.

    Returns
    -------
    Forecast
        Its totals are by species, year and iter. Among them are ``ssb``, ``tsb``, ``catch``, ``landings`` and
        ``eaten`` (t), ``recruits`` (thousands) and ``fbar`` (per year). Its ``notices`` say what was assumed, and
        which options could not act. Its ``warnings``, the serious ones, include those of the fit, and are also
        issued as ``ResultWarning``.

    Raises
    ------
    InputError
        If an argument names an unknown species or has an impossible value, or if `parameters`, `average`,
        `first_year` or `conventions` is given with a source that is not a Fit.

    See Also
    --------
    flsms.Management : Add limits, lags and errors to a rule.
    flsms.projection.catch_options : Make a short-term table of catch options.
    flsms.projection.msy : Find the F of maximum long-term yield.
    flsms.projection.OperatingModel : Project a year at a time.

    Examples
    --------
    >>> import flsms
    >>> fit = flsms.fit(flsms.demo().window(2011))
    >>> future = flsms.forecast(fit, {"Herring": flsms.ConstantF(0.2)}, years=5, iters=20, seed=1)
    >>> dict(future.ssb.sizes)
    {'species': 3, 'year': 5, 'iter': 20}
    >>> round(future.fbar.sel(species="Herring").mean().item(), 3)
    0.2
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
        process_noise=process_noise,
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
