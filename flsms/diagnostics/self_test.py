"""The self-test: whether a model recovers the truth from data that it simulated."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from flsms.diagnostics.footing import is_marginal
from flsms.diagnostics.process import drawable, with_new_states
from flsms.diagnostics.runs import Workers, at_optimum, by_quantity, refit, refit_all, run_table, stack, with_notices
from flsms.diagnostics.simulation import DATA, check_simulation, draw
from flsms.diagnostics.standardised_residuals import stomach_residuals
from flsms.diagnostics.support import unsupported
from flsms.estimate.tasks import check_whole
from flsms.objects import Fit

_QUANTITIES = ("ssb", "fbar", "recruits", "m2")
_TAIL = 1.96  # 5% of standard normal residuals lie beyond this
_HELD = "the random effects stay at their estimates, which are smoother than their processes; new_states draws them"


def selftest(
    fit: Fit,
    runs: int = 100,
    *,
    seed: int = 1,
    data: Sequence[str] = DATA,
    new_states: bool = False,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Test whether the model recovers the truth from data that it simulated itself.

    The fit is taken as the truth. Each run draws new data as `flsms.simulate` does, and is refitted with standard
    errors.

    Parameters
    ----------
    fit : Fit
        The fit to examine. Refits keep its mode and all its options, also those that were derived from the data.
    runs : int, default 100
        The number of simulated sets of data.
    seed : int, default 1
        The seed of the random draws.
    data : sequence of {"catches", "surveys", "stomachs"}, default all three
        The kinds of data to draw anew. The others stay as they were observed.
    new_states : bool, default False
        Whether each run also draws its own random effects, and what uncertain predators eat. Its truth is then in
        ``ssb_true``, ``fbar_true``, ``recruits_true`` and ``m2_true``, and bias and coverage are about that.
    threads : int, optional
        The number of refits that run at once, which does not change the results. By default it is the environment
        variable ``FLSMS_THREADS``, or else the number of cores.
    executor : dask.distributed.Client, optional
        A cluster that runs the refits in place of local threads.
    progress : bool, optional
        Whether to show progress. By default it is shown on a terminal and in a notebook.

    Returns
    -------
    xarray.Dataset
        Two figures are by species and ``quantity``, which is "ssb", "fbar", "recruits" or "m2". They are taken over
        all runs, years and ages, except the years that `Fit.summary` flags and true values of 0:

        - ``bias`` is the median of estimate / truth - 1.
        - ``coverage`` is the share of the 95% intervals that hold the truth.

        The runs lie along the dimension ``run``, whose labels are "truth" and then "1", "2" and so on. Each has:

        - ``stomach_mean`` and ``stomach_sd`` of its standardised stomach residuals, and ``stomach_tails``, their
          share beyond 1.96 on either side.
        - ``ssb`` (t), ``fbar`` and ``mean_f`` (per year), ``recruits`` (thousands) and ``catch`` (t) by species and
          year, and annual ``m2`` by species, age and year. Each has ``_se``, ``_lower`` and ``_upper`` beside it.
        - ``f_unsupported``, ``recruits_unsupported`` and ``part_year``, the flags of `Fit.summary`.
        - ``objective``, ``max_gradient``, ``n_parameters``, ``converged``, ``problems``, ``notices`` and
          ``warnings``. A refit that fails does not stop the others; its ``problems`` say why it failed.

    Raises
    ------
    InputError
        If stomachs are to be drawn, and their likelihood is not the Dirichlet.

    See Also
    --------
    flsms.simulate : Draw one set of data.
    flsms.report.plot_diagnostic : Plot the result.
    """
    check_simulation(fit, data, new_states)
    if new_states:
        drawable(fit)
    check_whole("runs", runs, 1)
    check_whole("seed", seed, 0)
    seeds = {str(run + 1): stream for run, stream in enumerate(np.random.SeedSequence(seed).spawn(runs))}
    truth = _with_stomachs(fit).assign(_true_values(fit) if new_states else {})
    task = partial(_recovered, fit, data, new_states)
    tables = refit_all(task, seeds, truth, "selftest", Workers(threads, executor, progress))
    found = stack([truth, *tables], "run", ["truth", *seeds], "selftest").assign_attrs(seed=seed, data=list(data))
    held = [_HELD] * (is_marginal(fit) and not new_states)
    return with_notices(found.assign(recovery(found)), "selftest", [*_left_out(fit), *held])


def _left_out(fit: Fit) -> Iterator[str]:
    for quantity, title in (("fbar", "mean F"), ("recruits", "recruits")):
        years = unsupported(fit.summary, quantity).sum("year").to_series()
        if years.any():
            which = ", ".join(f"{name} ({count})" for name, count in years.items() if count)
            yield f"bias and coverage of {title} leave out the years that the summary flags: {which}"


def _recovered(fit: Fit, data: Sequence[str], new_states: bool, seed: np.random.SeedSequence) -> xr.Dataset:
    truth = with_new_states(fit, seed) if new_states else fit
    found = _with_stomachs(refit(truth, draw(truth, seed, data), hessian=True))
    return found.assign(_true_values(truth) if new_states else {})


def _true_values(truth: Fit) -> dict[str, xr.DataArray]:
    table = run_table(truth)
    return {f"{name}_true": table[name] for name in _QUANTITIES}


def _with_stomachs(fit: Fit) -> xr.Dataset:
    values = xr.DataArray([np.nan]) if fit.diet is None else stomach_residuals(fit).standardised
    tails = (abs(values) > _TAIL).where(values.notnull())
    return run_table(fit).assign(stomach_mean=values.mean(), stomach_sd=values.std(), stomach_tails=tails.mean())


def recovery(runs: xr.Dataset) -> dict[str, xr.DataArray]:
    """Bias and coverage by species and quantity, the first run being the truth. A truth of 0 is left out."""
    truth = runs.isel(run=0, drop=True)
    fitted = runs.isel(run=slice(1, None))
    bias = {}
    coverage = {}
    for name in _QUANTITIES:
        true = fitted.get(f"{name}_true", truth[name])
        true = true.where((true > 0) & ~unsupported(truth, name))
        lower = fitted[f"{name}_lower"]
        upper = fitted[f"{name}_upper"]
        over = [dim for dim in lower.dims if dim != "species"]
        errors = (fitted[name] / true - 1).where(at_optimum(fitted))
        bias[name] = errors.median(over)
        coverage[name] = ((lower <= true) & (true <= upper)).where((lower * true).notnull()).mean(over)
    return {
        "bias": by_quantity(bias, "median relative error"),
        "coverage": by_quantity(coverage, "share of 95% intervals that hold the truth"),
    }
