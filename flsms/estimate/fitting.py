"""`fit` and `evaluate`."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from flsms.estimate import stages
from flsms.estimate.assumptions import assumed_shifts, undetermined_stocks
from flsms.estimate.lbfgs import Point, descend, largest_gradient
from flsms.estimate.monitor import Monitor
from flsms.estimate.preconditioner import Blocks, Factored
from flsms.estimate.threads import serial_blas, thread_count
from flsms.estimate.transform import Objective, ParameterTransform
from flsms.estimate.uncertainty import Curvature, covariance_and_errors, curvature, flat_direction
from flsms.estimate.verdict import judge, name_largest, undetermined
from flsms.model.layout import no_such_parameter
from flsms.model.problem import Problem, prepare
from flsms.model.results import ESTIMATED, Outcome, make_fit
from flsms.objects import Assessment, Fit, InputError
from flsms.objects.components import PREDATION_BLOCKS
from flsms.objects.control import Mode
from flsms.objects.errors import raise_problems
from flsms.objects.notices import ResultWarning

Values = Fit | Mapping[str, float] | pd.Series | xr.DataArray
_TOLERANCE = 1e-5


def evaluate(model: Assessment, parameters: Values, *, mode: Mode | None = None) -> Fit:
    """Compute the model at the given parameters, without estimating anything.

    Parameters
    ----------
    model : Assessment
        The data and options.
    parameters : Fit, mapping, Series or DataArray
        An earlier fit, or values by label such as `read_par` returns. They are taken as they are, also beyond
        their bounds. Only fixed parameters may be left out.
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
    objective = Objective(problem.tables._replace(rounding=stages.ROUNDING), ParameterTransform(free, theta))
    with np.errstate(all="ignore"):
        x = objective.transform.x(theta)
        outcome = judge(problem, objective, Point(x, *objective(x)))
        outcome.theta = theta
        return make_fit(problem, outcome)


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
    """Estimate the parameters of a model by maximum likelihood.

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
    problem.parameters["fixed"] |= ~problem.parameters.block.isin(PREDATION_BLOCKS)
    problem.tables = problem.stomachs_alone()
    problem.groups = [group for group in problem.groups if group.kind == "noise"]
    monitor = Monitor(thread_count(threads), progress, max_evaluations)
    with serial_blas(), np.errstate(all="ignore"):
        return make_fit(problem, estimate(problem, start, hessian, monitor))


def estimate(problem: Problem, start: Values | None, hessian: bool, monitor: Monitor) -> Outcome:
    table = problem.parameters
    theta, known = _start(problem, start)
    of_predation = table.block.isin(PREDATION_BLOCKS).to_numpy()
    wanted = ~table.fixed.to_numpy()
    # A stage is skipped if the start gives most of its parameters.
    if 2 * (known & wanted & ~of_predation).sum() < (wanted & ~of_predation).sum():
        with monitor.stage("single species"):
            unset = np.isin(np.arange(theta.size), table.place[wanted & ~known])
            theta = stages.single_species(problem, theta, unset, monitor)
    if 2 * (known & wanted & of_predation).sum() < (wanted & of_predation).sum():
        with monitor.stage("predation"):
            theta = stages.predation(problem, theta, monitor)
    with monitor.stage("all parameters"):
        theta = stages.ease_in_m2(problem, theta, monitor)
        objective, point = stages.joint(problem, theta, monitor, 100 * _TOLERANCE if hessian else _TOLERANCE)
    found = None
    if point.finite and (hessian or largest_gradient(objective, point) > _TOLERANCE):
        with monitor.stage("Hessian", total=point.x.size):
            point, found = _finish(problem, objective, point, monitor)
    outcome = judge(problem, objective, point)
    if monitor.exhausted and not outcome.converged:
        outcome.problems.insert(0, f"the search stopped at its limit of {monitor.max_evaluations} evaluations")
    if hessian and found is not None:
        with monitor.stage("delta method"):
            _add_errors(problem, objective, found, outcome, monitor)
    return outcome


def _finish(problem: Problem, objective: Objective, point: Point, monitor: Monitor) -> tuple[Point, Curvature | None]:
    """Newton steps on the full Hessian, until one is computed so near the optimum that it stands for it."""
    for _ in range(6):
        free = objective.movable(point.x, point.gradient)
        if monitor.exhausted or not free.any():
            return point, None
        found = curvature(problem, objective, point, free, monitor)
        before = point
        precondition = (
            Blocks([found.free], [found.hessian], point.gradient)
            if found.root is None
            else Factored(found.free, found.root)
        )
        point = descend(objective, point, free, precondition, monitor, _TOLERANCE / 10, 100)
        near = np.abs(point.x - before.x).max() < 1e-3 or (found.root is None and before.value - point.value < 1e-6)
        if near and (objective.movable(point.x, point.gradient) == free).all():
            break
    return point, found


def _add_errors(problem: Problem, objective: Objective, found: Curvature, outcome: Outcome, monitor: Monitor) -> None:
    free = objective.transform.table.iloc[found.free]
    flat = flat_direction(problem, objective, found)
    if flat is not None:
        outcome.problems.append(
            "the Hessian is singular, so there are no standard errors; "
            f"the data cannot separate {name_largest(free.index, flat)}"
        )
    elif outcome.converged and free.index.equals(problem.parameters.index[outcome.status == ESTIMATED]):
        slope = objective.transform.slope(outcome.theta)[found.free]
        outcome.covariance, outcome.summary_se = covariance_and_errors(found, slope, monitor.threads)
        outcome.problems += undetermined(free, np.sqrt(outcome.covariance.diagonal()) / slope)
    elif outcome.converged:
        outcome.problems.append("the parameters on bounds did not settle, so there are no standard errors")
    outcome.converged = not outcome.problems
    if problem.assumptions and outcome.covariance is not None:
        _allow_for_assumptions(problem, objective.transform, found, outcome)


def _allow_for_assumptions(problem: Problem, transform: ParameterTransform, found: Curvature, outcome: Outcome) -> None:
    assert outcome.covariance is not None and outcome.summary_se is not None
    moves, changes = assumed_shifts(problem, transform, found)
    moves *= transform.slope(outcome.theta)[found.free]
    outcome.covariance += moves.T @ moves
    outcome.summary_se = np.hypot(outcome.summary_se, np.linalg.norm(changes, axis=0))
    outcome.problems += undetermined_stocks(problem, outcome.theta, changes)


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
