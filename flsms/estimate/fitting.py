"""`fit` and `evaluate`."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from flsms.estimate import stages
from flsms.estimate.classic_start import classic_problem, classic_values
from flsms.estimate.lbfgs import Point
from flsms.estimate.marginal import Marginal
from flsms.estimate.monitor import Monitor
from flsms.estimate.search import classic_search, judge_marginal, marginal_search, rough_search
from flsms.estimate.threads import serial_blas, thread_count
from flsms.estimate.transform import Objective, ParameterTransform
from flsms.estimate.verdict import judge, name_largest
from flsms.model.layout import KEYS, no_such_parameter
from flsms.model.problem import Problem, prepare
from flsms.model.results import Outcome, make_fit
from flsms.objects import Assessment, Fit, InputError
from flsms.objects.components import PREDATION_BLOCKS
from flsms.objects.control import Mode
from flsms.objects.errors import raise_problems
from flsms.objects.notices import ResultWarning

Values = Fit | Mapping[str, float] | pd.Series | xr.DataArray


def evaluate(model: Assessment, parameters: Values, *, mode: Mode | None = None) -> Fit:
    """Compute the model at the given parameters, without estimating anything.

    Parameters
    ----------
    model : Assessment
        The data and options.
    parameters : Fit, mapping, Series or DataArray
        An earlier fit, or values by label such as `read_par` returns. They are taken as they are, also beyond
        their bounds. Only fixed parameters may be left out. Random effects are set to their most likely values, for
        which any given ones are the start.
    mode : {"single", "multi"}, optional
        Whether predation is left out or modelled. The default is "multi" where there are predators.

    Returns
    -------
    Fit
        It has no standard errors, and `converged` says whether the gradient vanishes at these parameters.

    Raises
    ------
    InputError
        If the inputs cannot be used, or a parameter is unknown or lacks a value.

    Examples
    --------
    >>> truth = flsms.demo_truth()
    >>> values = truth.parameters.value.to_series()
    >>> values["vulnerability, Cod, Sprat"] *= 2
    >>> flsms.evaluate(truth.model, values).objective > truth.objective
    True
    """
    problem = prepare(model, mode)
    table = problem.parameters
    given = _by_label(problem, parameters)
    lacking = (given.isna() & ~table.fixed).to_numpy()
    if lacking.any():
        raise InputError(f"no value is given for {name_largest(table.index, lacking)}")
    theta = problem.theta.copy()
    theta[table.place] = given.fillna(table.value)
    # The values are taken as they are, also beyond their bounds.
    free = table[~table.fixed]
    free = free.assign(lower=np.minimum(free.lower, theta[free.place]), upper=np.maximum(free.upper, theta[free.place]))
    undefined = free.pole[free.log & (theta[free.place] <= free.pole)]
    raise_problems(f"{label} must be above {pole:g}" for label, pole in undefined.items())
    with serial_blas(), np.errstate(all="ignore"):
        return make_fit(problem, _outcome_at(problem, ParameterTransform(free, theta), theta))


def _outcome_at(problem: Problem, transform: ParameterTransform, theta: np.ndarray) -> Outcome:
    x = transform.x(theta)
    if problem.state_space is not None:
        marginal = Marginal(problem, transform, thread_count())
        outcome = judge_marginal(problem, marginal, Point(x, *marginal(x)))
        outcome.theta[transform.place] = theta[transform.place]
        return outcome
    objective = Objective(problem.tables._replace(rounding=stages.ROUNDING), transform)
    outcome = judge(problem, objective, Point(x, *objective(x)))
    outcome.theta = theta
    return outcome


def fit(
    model: Assessment,
    *,
    mode: Mode | None = None,
    start: Values | None = None,
    hessian: bool = True,
    threads: int | None = None,
    progress: bool | None = None,
    max_evaluations: int = 20_000,
) -> Fit:
    """Estimate the parameters of a model by maximum likelihood, with any random effects integrated out.

    Parameters
    ----------
    model : Assessment
        The data and options.
    mode : {"single", "multi"}, optional
        Whether predation is left out or modelled. The default is "multi" where there are predators.
    start : Fit, mapping, Series or DataArray, optional
        An earlier fit, also of a different model, or start values by label.
    hessian : bool
        Whether to compute the covariance and the standard errors.
    threads : int, optional
        The number of threads. The default is FLSMS_THREADS, or else all cores. The results do not depend on it.
    progress : bool, optional
        Whether to show progress. By default it is shown on a terminal or in a notebook.
    max_evaluations : int
        The most evaluations of the objective that the optimiser may take, not counting those for Hessians.

    Returns
    -------
    Fit
        A fit that fails is returned too. Its `converged` is then false, and its `problems` say why.

    Raises
    ------
    InputError
        If the inputs cannot be used. `check` finds the same faults without fitting.

    Warns
    -----
    ResultWarning
        For each of the fit's `warnings`.

    Examples
    --------
    >>> fit = flsms.fit(flsms.demo())
    >>> fit.converged
    True
    >>> fit.summary.ssb.dims
    ('species', 'year')
    """
    monitor = Monitor(thread_count(threads), progress, max_evaluations)
    with serial_blas(), np.errstate(all="ignore"):
        with monitor.stage("preparing"):
            problem = prepare(model, mode)
        outcome = estimate(problem, start, hessian, monitor)
        with monitor.stage("results"):
            result = make_fit(problem, outcome)
    for warning in result.warnings:
        warnings.warn(warning, ResultWarning, stacklevel=2)
    return result


def fit_stomachs(
    model: Assessment,
    start: Values,
    *,
    hessian: bool = False,
    threads: int | None = None,
    progress: bool | None = None,
    max_evaluations: int = 20_000,
) -> Fit:
    """The original's VPA.mode 1: the predation parameters alone, with Z = F + M and the stocks held at `start`."""
    problem = prepare(model, "multi")
    if problem.state_space is not None:
        raise InputError("the stomachs alone cannot be fitted in a model with random effects")
    problem.parameters["fixed"] |= ~problem.parameters.block.isin(PREDATION_BLOCKS)
    problem.tables = problem.stomachs_alone()
    problem.groups = [group for group in problem.groups if group.kind == "noise"]
    monitor = Monitor(thread_count(threads), progress, max_evaluations)
    with serial_blas(), np.errstate(all="ignore"):
        return make_fit(problem, estimate(problem, start, hessian, monitor))


def estimate(problem: Problem, start: Values | None, hessian: bool, monitor: Monitor) -> Outcome:
    theta, known = _start(problem, start)
    if problem.state_space is None:
        return classic_search(problem, theta, known, hessian, monitor)
    random = problem.parameters.random.to_numpy()
    if 2 * known[random].sum() < random.sum():
        classic = classic_problem(problem)
        given = pd.Series(theta[problem.parameters.place], problem.parameters.index)[known]
        given = given if not isinstance(start, Fit) else _by_label(classic, start).dropna()
        rough = rough_search(classic, *_start(classic, given[given.index.isin(classic.parameters.index)]), monitor)
        theta = _filled(problem, theta, known, classic_values(problem, classic, rough))
    else:
        theta = _filled(problem, theta, known, _from_earlier_years(problem, theta, known))
    return marginal_search(problem, theta, hessian, monitor)


def _filled(problem: Problem, theta: np.ndarray, known: np.ndarray, values: pd.Series) -> np.ndarray:
    """`theta` with `values` for what the user has neither given nor fixed."""
    table = problem.parameters
    wanted = (~known & np.isfinite(values) & (table.random | ~table.fixed)).to_numpy()
    theta[table.place[wanted]] = values.clip(table.lower, table.upper)[wanted]
    return theta


def _from_earlier_years(problem: Problem, theta: np.ndarray, known: np.ndarray) -> pd.Series:
    """For what has a value in each year: that of the last year before in which it is known."""
    table = problem.parameters
    values = pd.Series(theta[table.place], table.index).where(known & (table.year >= 0))
    return values.groupby([table[key] for key in KEYS if key != "year"]).ffill()


def _start(problem: Problem, start: Values | None) -> tuple[np.ndarray, np.ndarray]:
    """theta, and which parameters have a value from the user. The model's own settings come first."""
    table = problem.parameters
    theta = problem.theta.copy()
    given = _by_label(problem, {} if start is None else start).mask(table.pinned)
    theta[table.place] = given.where(table.fixed, given.clip(table.lower, table.upper)).fillna(table.value)
    return theta, (given.notna() | table.pinned).to_numpy()


def _by_label(problem: Problem, values: Values) -> pd.Series:
    """The values of the problem's parameters, NaN where none is given."""
    labels = problem.parameters.index
    if isinstance(values, Fit):
        # What a model gives as an input, such as a ration multiplier, is not taken from another's fit.
        inputs = problem.parameters.pinned & problem.parameters.fixed & (values.model is not problem.model)
        return values.parameters["value"].to_series().reindex(labels).mask(inputs)
    if not isinstance(values, Mapping | pd.Series | xr.DataArray):
        raise InputError(f"parameters must be a Fit or values by label, not a {type(values).__name__}; see read_par")
    given = values.to_series() if isinstance(values, xr.DataArray) else pd.Series(values, dtype=float)
    raise_problems(no_such_parameter(str(key), labels) for key in given.index.difference(labels)[:5])
    raise_problems(f"the value of {key} is not finite" for key in given.index[~np.isfinite(given)])
    return given.reindex(labels)
