"""What must be drawn together with the parameters: a fit's random effects, and the errors of its predators.

All is linear about the estimates, as the fit's standard errors are, so the draws have those standard errors.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from flsms.estimate.laplace import Laplace
from flsms.estimate.linearised import semidefinite_roots
from flsms.estimate.process_noise import ProcessNoise
from flsms.estimate.transform import ParameterTransform
from flsms.model.evaluator import Evaluator
from flsms.model.problem import Problem
from flsms.objects import InputError

_STEP = 1e-5  # of a central difference, in a variable of the optimiser or in a standard deviation


@dataclass(frozen=True)
class PredatorErrors:
    """Independent standard normal errors in the predators' numbers and rations."""

    places: np.ndarray  # of the factors on what they eat
    effects: np.ndarray  # [error, factor] on the logarithms of these
    moves: np.ndarray  # [error, variable] how a refit would move the parameters


@dataclass(frozen=True)
class States:
    """The random effects, given the parameters and the predators' errors."""

    places: np.ndarray
    wanted: np.ndarray  # [year, state]: the random effects among the states
    response: np.ndarray  # [random effect, variable and then error]
    follow: np.ndarray  # [year, state, state of the year before]
    roots: np.ndarray  # [year, state, state] of the covariance given the year before

    def deviation(self, changes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A draw, less the estimates. `changes` are those of the variables, followed by the errors."""
        path = np.einsum("yij,yj->yi", self.roots, rng.standard_normal(self.wanted.shape))
        for y, follow in enumerate(self.follow):
            path[y + 1] += follow @ path[y]
        return path[self.wanted] + np.einsum("ij,j->i", self.response, changes)


class Sensitivity:
    """How the likelihood's gradient changes with the variables of `transform`, and with any errors of the predators."""

    def __init__(self, problem: Problem, theta: np.ndarray, transform: ParameterTransform, predators: bool) -> None:
        self._problem = problem
        self._theta = theta
        self._transform = transform
        self._places, self._effects = _predator_effects(problem, predators)
        self._evaluator = Evaluator(problem.tables)
        self._laplace = None
        if problem.state_space is not None:
            self._laplace = Laplace(problem.state_space)
            solution = self._laplace.solve(theta)
            if solution is None:
                raise InputError("parameters cannot be drawn: the random effects have no optimum at the estimates")
            self._solution = solution
        self._by_error = [self._slopes(self._with_error, row) for row in self._effects]
        axes = np.eye(transform.place.size) if self._laplace else ()
        self._by_variable = [self._slopes(self._with_variable, axis) for axis in axes]

    def _with_error(self, logs: np.ndarray) -> np.ndarray:
        theta = self._theta.copy()
        theta[self._places] *= np.exp(logs)
        return theta

    def _with_variable(self, change: np.ndarray) -> np.ndarray:
        return self._transform.theta(self._transform.x(self._theta) + change)

    def _slopes(self, moved: Callable[[np.ndarray], np.ndarray], direction: np.ndarray) -> list[np.ndarray]:
        ahead, behind = (self._gradients(moved(sign * _STEP * direction)) for sign in (1, -1))
        return [(a - b) / (2 * _STEP) for a, b in zip(ahead, behind, strict=True)]

    def _gradients(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """In the variables, and in the states and their multipliers, which are held."""
        place = self._transform.place
        slope = self._transform.slope(theta)
        if self._laplace is None:
            return self._evaluator(theta)[1][place] * slope, np.zeros(0)
        longer = self._solution.theta.copy()
        longer[place] = theta[place]
        longer[self._places] = theta[self._places]
        at = self._laplace.look(longer, ProcessNoise(self._laplace.space, longer))
        return at.engine_gradient[place] * slope, at.residuals

    def _state_moves(self, slopes: list[list[np.ndarray]]) -> np.ndarray:
        """[states or multipliers, year, state, direction]"""
        return self._solution.linearised.step(np.stack([of_states for _, of_states in slopes], -1))

    def states(self) -> States | None:
        if self._laplace is None:
            return None
        table = self._problem.parameters
        places = self._laplace.space.states
        wanted = np.isin(places, table.place[table.random])
        response = self._state_moves([*self._by_variable, *self._by_error])[0][wanted]
        linearised = self._solution.linearised
        return States(places[wanted], wanted, response, linearised.following(), semidefinite_roots(linearised.s))

    def split(self, root: np.ndarray) -> tuple[np.ndarray, PredatorErrors | None]:
        """From a root of the fit's covariance: a root of that for known predators, and what their errors add.

        With G the slopes of the gradient in the errors, the fit's is C + C G' G C, which is solved for C. G leaves
        out the Laplace approximation's determinant, which the errors hardly change.
        """
        if not self._by_error:
            return root, None
        slopes = np.array([of_variables for of_variables, _ in self._by_error])
        if self._laplace is not None:
            crossed = np.array([of_states.ravel() for _, of_states in self._by_variable])
            slopes += (crossed @ self._state_moves(self._by_error).reshape(-1, len(slopes))).T
        values, vectors = np.linalg.eigh((slopes @ root).T @ (slopes @ root))
        own = root @ vectors * np.sqrt(2 / (1 + np.sqrt(1 + 4 * values.clip(min=0)))) @ vectors.T
        return own, PredatorErrors(self._places, self._effects, -slopes @ own @ own.T)


def _predator_effects(problem: Problem, wanted: bool) -> tuple[np.ndarray, np.ndarray]:
    """The places of all uncertain factors, and the effects on them by [independent error, factor]."""
    if not (wanted and problem.uncertain):
        return np.zeros(0, int), np.zeros((0, 0))
    roots = [np.linalg.qr(factors.root, mode="r") for factors in problem.uncertain]
    return np.concatenate([factors.places for factors in problem.uncertain]), block_diag(*roots)
