"""Hindcasting: how well the model predicts survey indices that it has not seen."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flsms.diagnostics.retying import retied
from flsms.diagnostics.runs import (
    Workers,
    at_optimum,
    check_fit,
    described,
    refit,
    refit_all,
    run_table,
    stack,
    with_pinned_options,
)
from flsms.estimate.tasks import check_whole
from flsms.model import prepare
from flsms.model.evaluator import Evaluator
from flsms.model.residuals import residual_tables
from flsms.objects import Assessment, Fit, InputError


def hindcast(
    fit: Fit,
    years: int = 5,
    *,
    hessian: bool = False,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    r"""Test how well the model predicts survey indices that it has not seen.

    Peel 1, 2, ... is refitted without the last 1, 2, ... years of all surveys, and predicts the first year that it
    lost. Catches and stomachs stay whole.

    Parameters
    ----------
    fit : Fit
        The fit to examine. Refits keep its mode and all its options, also those that were derived from the data.
    years : int, default 5
        The number of peels. The first year with a survey must remain.
    hessian : bool, default False
        Whether every refit gets standard errors and intervals, which takes longer.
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
        The indices are by fleet, age and ``survey_year``, in each survey's own unit:

        - ``observed`` and ``fitted`` are those of the full fit.
        - ``predicted`` comes from the peel that ends a year earlier, if that reached an optimum.
        - ``naive`` is the survey's previous value at the same age.
        - ``mase`` (fleet) and ``mase_at_age`` (fleet, age) are the mean absolute scaled errors.

        The runs lie along the dimension ``peel``, with the coordinate ``last_survey_year``. Each has:

        - ``ssb`` (t), ``fbar`` and ``mean_f`` (per year), ``recruits`` (thousands) and ``catch`` (t) by species and
          year, and annual ``m2`` by species, age and year. Each has ``_se``, ``_lower`` and ``_upper`` beside it.
        - ``f_unsupported``, ``recruits_unsupported`` and ``part_year``, the flags of `Fit.summary`.
        - ``objective``, ``max_gradient``, ``n_parameters``, ``converged``, ``problems``, ``notices`` and
          ``warnings``. A refit that fails does not stop the others; its ``problems`` say why it failed.

    Raises
    ------
    InputError
        If the surveys cover fewer than two years.

    See Also
    --------
    flsms.retro : Remove years of all data.
    flsms.report.plot_diagnostic : Plot the result.

    Notes
    -----
    The model has skill if its mean absolute scaled error is below 1:

    .. math:: \mathrm{MASE} = \frac{\sum |\ln(\mathrm{predicted} / \mathrm{observed})|}
       {\sum |\ln(\mathrm{naive} / \mathrm{observed})|}
    """
    check_fit(fit)
    surveys = fit.surveys.rename(year="survey_year", species="fleet_species")
    seen = surveys.survey_year.values[surveys.observed.notnull().any(["fleet", "age"]).values].tolist()
    if len(seen) < 2:
        raise InputError("a hindcast needs surveys in two or more years")
    check_whole("years", years, 1, seen[-1] - seen[0])
    base = run_table(fit).assign(predicted=surveys.fitted.where(False))
    ends = {f"surveys to {seen[-1] - peel}": seen[-1] - peel for peel in range(1, years + 1)}
    task = partial(_predict, with_pinned_options(fit), hessian)
    tables = refit_all(task, ends, base, "hindcast", Workers(threads, executor, progress))
    runs = stack([base, *tables], "peel", range(years + 1), "hindcast")
    predicted = runs.predicted.where(at_optimum(runs)).sum("peel", min_count=1)
    runs = runs.assign_coords(last_survey_year=seen[-1] - runs.peel).assign_coords(_survey_kinds(fit))
    return runs.assign({"observed": surveys.observed, "fitted": surveys.fitted} | skill(surveys.observed, predicted))


def _survey_kinds(fit: Fit) -> dict[str, xr.Variable]:
    """By fleet, what its ages do not show: that it is a total, or the age from which it pools."""
    indices = [fit.model.indices[name] for name in fit.surveys.fleet.values]
    return {
        "total": xr.Variable("fleet", np.array([not index.by_age for index in indices], bool)),
        "plus_age": xr.Variable("fleet", [float(index.age[-1]) if index.plus_group else np.nan for index in indices]),
    }


def _predict(fit: Fit, hessian: bool, end: int) -> xr.Dataset:
    found = refit(fit, retied(fit, _surveys_until(fit.model, end)), hessian)
    fitted = _all_surveys(fit, found)
    # An age with no data left may have no estimate of its catchability.
    known = found.surveys.observed.notnull().any("year")
    predicted = fitted.where(known & (fitted.year == end + 1))
    return run_table(found).assign(predicted=predicted.rename(year="survey_year", species="fleet_species"))


def _all_surveys(fit: Fit, peel: Fit) -> xr.DataArray:
    """The indices at the peel's estimates. Its random effects are held, or they would follow the indices it lost."""
    problem = prepare(fit.model, fit.mode)
    table = problem.parameters
    theta = problem.theta_of(fit)
    # A survey without data has no correlations, but they do not act on a fitted value.
    values = peel.parameters["value"].to_series().reindex(table.index).dropna()
    theta[table.place[values.index]] = values
    evaluator = Evaluator(problem.tables)
    evaluator(theta)
    return residual_tables(problem, evaluator)["surveys"].fitted


def _surveys_until(model: Assessment, end: int) -> Assessment:
    """Later values become missing, so that the model keeps all its parameters."""
    kept = [index.assign(index=index.index.where(index.year <= end)) for index in model.indices.values()]
    # Given variances and correlations need an observation to bear on.
    plain = {"given_variance": "unused", "correlation": "independent", "correlation_ages": None}
    emptied = {index.name: plain for index in kept if not index.index.count()}
    return model.replace(indices=kept, control=model.control.replace(fleets=emptied))


def skill(observed: xr.DataArray, predicted: xr.DataArray) -> dict[str, xr.DataArray]:
    """The predictions that can be scored, and their mean absolute scaled errors."""
    by_year = observed.transpose("survey_year", ...)
    previous = pd.DataFrame(by_year.values.reshape(len(by_year), -1)).ffill().shift().to_numpy()
    naive = by_year.copy(data=previous.reshape(by_year.shape)).transpose(*observed.dims)
    naive = naive.where((observed * predicted).notnull())
    predicted = predicted.where(naive.notnull())
    error, scale = (abs(xr.ufuncs.log(guess / observed)) for guess in (predicted, naive))
    over = ["age", "survey_year"]
    return {
        "predicted": described(predicted, "index predicted from the surveys of earlier years"),
        "naive": described(naive, "previous index at the same age"),
        "mase": described(error.mean(over) / scale.mean(over), "mean absolute scaled error"),
        "mase_at_age": described(error.mean(over[1]) / scale.mean(over[1]), "mean absolute scaled error"),
    }
