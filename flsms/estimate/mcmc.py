"""Draws from the posterior, by nutpie's No-U-Turn sampler on the exact gradient."""

import logging
import time
import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flsms.engine.summary import QUANTITIES
from flsms.estimate.posterior import Posterior, whitened
from flsms.estimate.tasks import check_whole, shows_progress
from flsms.estimate.threads import serial_blas, share_out, thread_count
from flsms.estimate.transform import Objective, ParameterTransform
from flsms.model.evaluator import Evaluator, split_summary
from flsms.model.labels import labelled
from flsms.model.problem import Problem, prepare
from flsms.model.results import FIXED, IDLE
from flsms.objects import Fit, InputError
from flsms.objects.random_effects import predator_errors, random_options

_log = logging.getLogger("flsms")
_YEARLY = ("ssb", "fbar", "mean_f", "recruits")
_STATS = {
    "diverging": "diverging",
    "logp": "lp",
    "energy": "energy",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}
_DRAW = ("chain", "draw")
MAX_R_HAT = 1.01
MIN_ESS = 400


def mcmc(
    fit: Fit,
    draws: int = 1500,
    *,
    chains: int = 4,
    tune: int = 300,
    target_accept: float = 0.95,
    seed: int = 1,
    threads: int | None = None,
    progress: bool | None = None,
) -> xr.DataTree:
    """Sample the posterior, exp(-objective), with the No-U-Turn sampler.

    This needs the extra `flsms[mcmc]`. Apart from the model's own priors, which are part of the objective, priors are
    flat within the bounds on the scale of estimation: log-uniform for a positive parameter, and uniform for any
    other. Parameters that are fixed or without influence keep their values. A fit with random effects or uncertain
    predators is refused.

    Parameters
    ----------
    fit : Fit
        The fit whose estimates the chains start near.
    draws : int
        The number of draws that each chain keeps.
    chains : int
        The number of chains.
    tune : int
        The number of earlier draws in each chain, which adapt the sampler and are not kept.
    target_accept : float
        The rate of acceptance that the sampler aims for. It is high by default, since size preference and
        vulnerability lie on a curved ridge that long steps diverge from. A lower one is faster.
    seed : int
        The seed that repeats the draws.
    threads : int, optional
        How many chains run at once. The draws do not depend on it.
    progress : bool, optional
        Whether to show progress. By default it is shown on a terminal or in a notebook.

    Returns
    -------
    DataTree
        The groups `posterior` and `sample_stats` are for ArviZ. The first has the draws of the parameters, ssb,
        fbar, mean_f, recruits and annual m2. The group `convergence` has the worst R-hat and effective sample
        sizes of each. `attrs["problems"]` lists the reasons, if any, not to trust the draws.

    Examples
    --------
    A chain this short shows the form of the result, and is far too short to trust.

    >>> fit = flsms.fit(flsms.demo().window(2011), mode="single")
    >>> chains = flsms.mcmc(fit, draws=20, chains=1, tune=20, target_accept=0.6)
    >>> chains["posterior"].ssb.dims
    ('chain', 'draw', 'species', 'year')
    >>> bool(chains.attrs["problems"])
    True
    """
    _check(fit, draws, chains, tune, target_accept, seed)
    nutpie = _import_sampler()
    count = thread_count(threads)
    settings = {"draws": draws, "chains": chains, "tune": tune, "target_accept": target_accept, "seed": seed}
    with serial_blas():
        problem = prepare(fit.model, fit.mode)
        posterior = posterior_of(problem, fit, count)
        began = time.perf_counter()
        trace = _sample(nutpie, posterior, cores=min(count, chains), progress_bar=shows_progress(progress), **settings)
        seconds = time.perf_counter() - began
        found = _quantities(problem, posterior, trace["posterior"]["z"].values, count)
    stats = xr.Dataset({new: (_DRAW, trace["sample_stats"][old].values) for old, new in _STATS.items()})
    numbers = {"chain": np.arange(chains), "draw": np.arange(draws)}
    convergence = _convergence(found)
    problems = _problems(convergence, stats)
    for problem_found in problems:
        _log.warning("mcmc: %s", problem_found)
    root = xr.Dataset(attrs={"diagnostic": "mcmc", "sampling_time": seconds, "problems": problems} | settings)
    groups = {"posterior": found.assign_coords(numbers), "sample_stats": stats.assign_coords(numbers)}
    return xr.DataTree.from_dict({"/": root, **groups, "convergence": convergence})


def _check(fit: Fit, draws: int, chains: int, tune: int, target_accept: float, seed: int) -> None:
    if not isinstance(fit, Fit):
        raise InputError(f"mcmc needs a Fit, not a {type(fit).__name__}; see flsms.fit")
    if random := ", ".join(random_options(fit.model.control, fit.mode)):
        raise InputError(f"mcmc cannot sample random effects ({random}); the fit's own intervals include them")
    if uncertain := ", ".join(predator_errors(fit.model, fit.mode)):
        raise InputError(f"mcmc would take uncertain predators as exact ({uncertain}); the fit's intervals do not")
    if not np.isfinite(fit.objective):
        raise InputError("the fit's objective is not finite, so no chain can start from it")
    check_whole("draws", draws, 4)
    check_whole("chains", chains, 1)
    check_whole("tune", tune, 20)
    check_whole("seed", seed, 0, 2**64 - 1)
    if not 0 < target_accept < 1:
        raise InputError(f"target_accept must lie between 0 and 1, not {target_accept!r}")
    if not fit.converged:
        _log.warning("mcmc: the fit did not converge, so the sampler may be slow: %s", "; ".join(fit.problems))


def _import_sampler() -> Any:
    try:
        with warnings.catch_warnings():
            # ArviZ announces its next version on import.
            warnings.simplefilter("ignore", FutureWarning)
            import nutpie.compiled_pyfunc
    except ImportError as error:
        raise InputError(f"MCMC needs nutpie and ArviZ: pip install 'flsms[mcmc]' ({error})") from error
    return nutpie


def posterior_of(problem: Problem, fit: Fit, threads: int) -> Posterior:
    table = problem.parameters
    theta = problem.theta_of(fit)
    sampled = ~problem.in_order(fit.parameters).status.isin([FIXED, IDLE]).values & (table.lower < table.upper)
    if not sampled.any():
        raise InputError("the fit has no free parameter to sample")
    transform = ParameterTransform(table[sampled], theta)
    return whitened(problem.tables, transform, transform.x(theta), threads)


def _sample(nutpie: Any, posterior: Posterior, **settings: Any) -> Any:
    size = posterior.centre.size
    model = nutpie.compiled_pyfunc.from_pyfunc(
        size,
        lambda: partial(posterior.log_density, Objective(posterior.tables, posterior.transform)),
        lambda *_: lambda z: {"z": z},
        [np.dtype(float)],
        [(size,)],
        ["z"],
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).standard_normal(size),
    )
    # Left to block, nutpie would answer Ctrl-C with a short trace.
    sampler = nutpie.sample(model, blocking=False, save_warmup=False, **settings)
    try:
        return sampler.wait()
    except KeyboardInterrupt:
        sampler.cancel()
        raise


def _quantities(problem: Problem, posterior: Posterior, z: np.ndarray, threads: int) -> xr.Dataset:
    grid = problem.grid
    table = problem.parameters
    shape = z.shape[:2]
    parameters = np.empty((*shape, len(table)))
    yearly = np.empty((len(_YEARLY), *shape, len(grid.species), grid.years.size))
    m2 = np.empty((*shape, len(grid.species), grid.ages.size, grid.years.size), np.float32)
    evaluators = [Evaluator(problem.tables) for _ in range(threads)]
    rows = [QUANTITIES.index(n) for n in _YEARLY]

    def fill(worker: int, at: tuple[int, ...]) -> None:
        theta = posterior.theta(z[at])
        evaluators[worker](theta)
        totals, annual = split_summary(problem.summary, evaluators[worker].summary(problem.summary))
        chain, draw = at
        parameters[at] = theta[table.place]
        yearly[:, chain, draw] = totals[rows]
        m2[at] = grid.by_species(annual)

    share_out(fill, np.ndindex(shape), threads)
    yearly[_YEARLY.index("recruits"), ..., grid.step(grid.years, grid.rec_season[:, None]) > grid.steps] = np.nan
    variables = {name: ((*_DRAW, "species", "year"), values) for name, values in zip(_YEARLY, yearly, strict=True)}
    found = labelled(
        variables | {"m2": ((*_DRAW, "species", "age", "year"), m2)}, **grid.labels("species", "age", "year")
    )
    return found.assign(parameters=((*_DRAW, "parameter"), parameters)).assign_coords(parameter=table.index)


def _convergence(found: xr.Dataset) -> xr.Dataset:
    import arviz

    rows = {}
    for name, values in found.items():
        flat = values.values.reshape(*values.shape[:2], -1)
        varying = xr.Dataset({"x": ((*_DRAW, "cell"), flat[..., np.ptp(flat, (0, 1)) > 0])})
        if not varying.x.size:
            continue
        # The halves of a lone chain stand in for two.
        half = varying.sizes["draw"] // 2
        halves = xr.concat([varying.isel(draw=slice(half)), varying.isel(draw=slice(-half, None))], "chain")
        rows[name] = {
            "r_hat": arviz.rhat(varying if varying.sizes["chain"] > 1 else halves).x.max(skipna=False).item(),
            **{f"ess_{part}": arviz.ess(varying, method=part).x.min(skipna=False).item() for part in ("bulk", "tail")},
        }
    table = pd.DataFrame.from_dict(rows, orient="index")
    return xr.Dataset({n: ("quantity", table[n].to_numpy()) for n in table}, {"quantity": np.array(list(rows), object)})


def _problems(convergence: xr.Dataset, stats: xr.Dataset) -> list[str]:
    """Among thousands of parameters some R-hat is high by chance, so the verdict rests on the results."""
    results = convergence.drop_sel(quantity="parameters") if convergence.quantity.size > 1 else convergence
    r_hat = results.r_hat.values.max()
    ess = results.ess_bulk.values.min()
    diverged = int(stats.diverging.sum())
    faults = {
        f"the largest R-hat is {r_hat:.3f}, not below {MAX_R_HAT}; take more draws": not r_hat < MAX_R_HAT,
        f"the least effective sample size is {ess:.0f}, not above {MIN_ESS}; take more draws": not ess > MIN_ESS,
        f"{diverged} of {stats.diverging.size} draws diverged; raise target_accept": diverged > 0,
    }
    return [text for text, found in faults.items() if found]
