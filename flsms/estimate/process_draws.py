"""Draws of the random effects: anew from their processes, or from what the data say of them."""

import numpy as np
from scipy.linalg import solve_triangular

from flsms.estimate.laplace import Laplace, Solution
from flsms.estimate.observation_errors import random_recruit_terms
from flsms.estimate.process_noise import ProcessNoise
from flsms.model.evaluator import Evaluator
from flsms.model.problem import Problem
from flsms.model.residuals import residual_sds
from flsms.objects import InputError
from flsms.objects.components import RELATIONS

_STEP = 1e-5  # of a central difference along a draw
_LEAST_SD = 1e-5  # the errors of a process with less than this are lost in rounding
_PASSES = 4  # recruits at age 0 can act on the SSB that they come from


def most_likely(problem: Problem, theta: np.ndarray) -> Solution:
    assert problem.state_space is not None
    found = Laplace(problem.state_space).solve(theta)
    if found is None:
        raise InputError("the random effects have no optimum at the fit's parameters")
    return found


def new_states(problem: Problem, theta: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """`theta` with new random effects from the second year on, and new errors of any uncertain predators."""
    of_predators, of_states = random.spawn(2)
    theta = theta.copy()
    for factors in problem.uncertain:
        theta[factors.places] *= np.exp(of_predators.standard_normal(len(factors.root)) @ factors.root)
    space = problem.state_space
    if space is None:
        return theta
    longer = space.extended(theta)
    roots = ProcessNoise(space, longer).roots()
    evaluator = Evaluator(space.tables)
    terms, places = _related_recruits(problem)
    for y in range(1, len(roots)):
        follows = ~space.flat[y]
        errors = roots[y] @ of_states.standard_normal(follows.size)
        longer[space.states[y, follows]] = (evaluator(longer)[1][space.multipliers[y]] + errors)[follows]
        wanted = residual_sds(evaluator)[terms[:, y - 1]] * of_states.standard_normal(len(terms))
        for _ in range(_PASSES if terms.size else 0):
            evaluator(longer)
            longer[places[:, y - 1]] += wanted - evaluator.work.residuals.value[terms[:, y - 1]]
    return longer[: theta.size]


def _related_recruits(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """[stock, year after the first]: the residuals of random recruits about a relation, and their places in theta."""
    stocks = problem.model.control.stocks
    found = [
        span for name, span in random_recruit_terms(problem).items() if not RELATIONS[stocks[name].recruitment].walks
    ]
    terms = np.array(found, int).reshape(len(found), problem.grid.years.size - 1)
    observed = problem.tables.observed
    return terms, observed.recruits["log_rec"][terms - observed.catches.size - observed.surveys.size]


def process_residuals(problem: Problem, theta: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """[error, sd or standardised error, place in theta], in one draw of all the states, given the data.

    The errors of the most likely states would be too small, and correlated. NaN marks a place without an error.
    """
    space = problem.state_space
    assert space is not None
    solution = most_likely(problem, theta)
    noise = ProcessNoise(space, solution.theta)
    moves, changes = _joint_draw(solution, random)
    errors = changes - noise.times(solution.theta[space.multipliers[:-1]])
    varies = noise.sd > _LEAST_SD
    scaled = errors / np.where(varies, noise.sd, np.inf)
    standardised = solve_triangular(np.linalg.cholesky(noise.correlation), scaled.T, lower=True).T
    found = np.full((3, space.size), np.nan)
    found[:, space.states] = np.where(varies, [errors, noise.sd, standardised], np.nan)

    evaluator = Evaluator(space.tables)
    ahead, behind = (residuals_near(evaluator, solution.theta, space.states, s * _STEP * moves) for s in (1, -1))
    terms, places = _related_recruits(problem)
    errors = ((ahead + behind) / 2 + (ahead - behind) / (2 * _STEP))[terms]
    sd = residual_sds(evaluator)[terms]
    found[:, places] = errors, sd, errors / sd
    return found


def _joint_draw(solution: Solution, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """[year, state]: a draw less the most likely states, and what it adds to the process errors."""
    linearised = solution.linearised
    variances, axes = np.linalg.eigh(linearised.s)
    # The symmetric root does not depend on the signs of the axes, so a seed gives the same draw on any machine.
    roots = (axes * np.sqrt(variances.clip(min=0))[:, None]) @ axes.swapaxes(1, 2)
    moves = (roots @ random.standard_normal((*variances.shape, 1)))[..., 0]
    for y, following in enumerate(linearised.following()):
        moves[y + 1] += following @ moves[y]
    changes = moves.copy()
    changes[1:] -= np.einsum("yij,yj->yi", linearised.a[:-1], moves[:-1])
    return moves, changes


def residuals_near(evaluator: Evaluator, theta: np.ndarray, places: np.ndarray, move: np.ndarray | float) -> np.ndarray:
    """The engine's residuals, with `move` added to these places of theta."""
    moved = theta.copy()
    moved[places] += move
    evaluator(moved)
    return evaluator.work.residuals.value.copy()
