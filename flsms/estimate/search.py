"""The whole search of a fit, from its start values to the verdict and the errors."""

from collections.abc import Callable
from functools import partial

import numpy as np

from flsms.estimate import stages
from flsms.estimate.intervals import add_errors
from flsms.estimate.lbfgs import Point, SearchBudget, descend, largest_gradient, minimise
from flsms.estimate.marginal import Marginal
from flsms.estimate.monitor import Monitor
from flsms.estimate.preconditioner import Blocks, Factored
from flsms.estimate.transform import Objective, ParameterTransform
from flsms.estimate.uncertainty import Curvature, curvature
from flsms.estimate.verdict import judge
from flsms.model.problem import Problem
from flsms.model.results import RANDOM, Outcome
from flsms.objects.components import PREDATION_BLOCKS

_TOLERANCE = 1e-5
_MARGINAL_TOLERANCE = 1e-4  # its gradient rests on differences, and is good to about 1e-6
_ROUGH_TOLERANCE = 1.0
_LOST = 1.0  # a search that ends with a gradient above this is not worth a Hessian of the marginal


def classic_search(problem: Problem, theta: np.ndarray, known: np.ndarray, hessian: bool, monitor: Monitor) -> Outcome:
    """`known` marks the parameters whose start the user gave."""
    theta = _first_stages(problem, theta, known, monitor)
    with monitor.stage("all parameters"):
        theta = stages.ease_in_m2(problem, theta, monitor)
        objective, point = stages.joint(problem, theta, monitor, 100 * _TOLERANCE if hessian else _TOLERANCE)
    found = None
    if point.finite and (hessian or largest_gradient(objective, point) > _TOLERANCE):
        with monitor.stage("Hessian", total=point.x.size):
            measure = partial(curvature, problem, objective)
            point, found = _finish(objective, point, measure, _TOLERANCE / 10, monitor)
    outcome = judge(problem, objective, point)
    _note_limit(outcome, monitor)
    if hessian and found is not None:
        with monitor.stage("delta method"):
            exact = Objective(problem.tables, objective.transform)
            outputs = partial(_outputs, problem, objective.transform, found)
            add_errors(problem, exact, outputs, found, outcome, monitor.threads)
    return outcome


def rough_search(problem: Problem, theta: np.ndarray, known: np.ndarray, monitor: Monitor) -> np.ndarray:
    """A theta near the optimum."""
    theta = _first_stages(problem, theta, known, monitor, brief=problem.multi is None)
    if problem.multi is None:
        return theta
    with monitor.stage("without random effects"):
        theta = stages.ease_in_m2(problem, theta, monitor)
        objective, point = stages.joint(problem, theta, monitor, _ROUGH_TOLERANCE)
    return objective.transform.exact_theta(point.x)


def marginal_search(problem: Problem, theta: np.ndarray, hessian: bool, monitor: Monitor) -> Outcome:
    transform = ParameterTransform(problem.parameters[~problem.parameters.fixed], theta)
    marginal = Marginal(problem, transform, monitor.threads)
    with monitor.stage("marginal likelihood"):
        x = transform.x(theta)
        point = Point(x, *marginal(x))
        if point.finite:
            point = minimise(marginal, point, marginal.precondition, monitor, SearchBudget(_MARGINAL_TOLERANCE, 6, 10))
    found = None
    steepest = largest_gradient(marginal, point)
    if point.finite and steepest < _LOST and (hessian or steepest > _MARGINAL_TOLERANCE):
        with monitor.stage("Hessian", total=point.x.size):
            point, found = _finish(marginal, point, marginal.curvature, _MARGINAL_TOLERANCE, monitor)
    outcome = judge_marginal(problem, marginal, point)
    if point.finite and steepest >= _LOST and not monitor.exhausted:
        outcome.problems.append(_breakdown(problem, marginal))
    _note_limit(outcome, monitor)
    if hessian and found is not None:
        with monitor.stage("delta method"):
            of_states = marginal.errors_of_states()
            add_errors(problem, marginal, partial(marginal.outputs, free=found.free), found, outcome, monitor.threads)
            if outcome.summary_se is not None:
                outcome.summary_se = np.hypot(outcome.summary_se, of_states)
    return outcome


def judge_marginal(problem: Problem, marginal: Marginal, point: Point) -> Outcome:
    """The outcome as far as the gradient tells, with the most likely random effects."""
    outcome = judge(problem, marginal, point)
    random = problem.parameters.random.to_numpy()
    outcome.status[random] = RANDOM
    outcome.marginal = point.value, np.full(outcome.theta.size, np.nan)
    if point.finite:
        solution = marginal.settle(point.x)
        places = problem.parameters.place[random]
        outcome.theta[places] = solution.theta[places]
        outcome.marginal = solution.value, solution.gradient
    return outcome


def _breakdown(problem: Problem, marginal: Marginal) -> str:
    """Where the states are about to split into two optima, the determinant and the objective fall without limit."""
    labels = problem.parameters.index[problem.parameters.random]
    errors = marginal.errors_of_states()[-labels.size :]
    vaguest = int(errors.argmax())
    return (
        "the Laplace approximation may have broken down, as it does where the data allow two sets of states; the least "
        f"determined is {labels[vaguest]}, with an sd of {errors[vaguest]:.2g}. Try fewer random effects there, "
        "as by selection_ages"
    )


def _first_stages(
    problem: Problem, theta: np.ndarray, known: np.ndarray, monitor: Monitor, brief: bool = False
) -> np.ndarray:
    """A stage is skipped if the start gives most of its parameters."""
    table = problem.parameters
    of_predation = table.block.isin(PREDATION_BLOCKS).to_numpy()
    wanted = ~table.fixed.to_numpy()
    if 2 * (known & wanted & ~of_predation).sum() < (wanted & ~of_predation).sum():
        with monitor.stage("single species"):
            unset = np.isin(np.arange(theta.size), table.place[wanted & ~known])
            theta = stages.single_species(problem, theta, unset, monitor, brief)
    if 2 * (known & wanted & of_predation).sum() < (wanted & of_predation).sum():
        with monitor.stage("predation"):
            theta = stages.predation(problem, theta, monitor)
    return theta


def _finish(
    objective: Objective,
    point: Point,
    measure: Callable[[Point, np.ndarray, Monitor], Curvature],
    tolerance: float,
    monitor: Monitor,
) -> tuple[Point, Curvature | None]:
    """Newton steps on the full Hessian, until one is computed so near the optimum that it stands for it."""
    for _ in range(6):
        free = objective.movable(point.x, point.gradient)
        if monitor.exhausted or not free.any():
            return point, None
        found = measure(point, free, monitor)
        before = point
        precondition = (
            Blocks([found.free], [found.hessian], point.gradient)
            if found.root is None
            else Factored(found.free, found.root)
        )
        point = descend(objective, point, free, precondition, monitor, tolerance, 100)
        near = np.abs(point.x - before.x).max() < 1e-3 or (found.root is None and before.value - point.value < 1e-6)
        if near and (objective.movable(point.x, point.gradient) == free).all():
            break
    return point, found


def _note_limit(outcome: Outcome, monitor: Monitor) -> None:
    if monitor.exhausted and not outcome.converged:
        outcome.problems.insert(0, f"the search stopped at its limit of {monitor.max_evaluations} evaluations")


def _outputs(problem: Problem, transform: ParameterTransform, found: Curvature, theta: np.ndarray) -> np.ndarray:
    """The free variables' gradient and then the summary, at the optimum, with the constants of `theta`."""
    objective = Objective(problem.tables, transform.with_constants(theta))
    gradient = objective(found.x)[1]
    return np.concatenate([gradient[found.free], objective.evaluator.summary(problem.summary)])
