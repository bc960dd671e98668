"""The marginal likelihood as the optimiser's objective, with its Hessian and the errors that the states add."""

import math

import numpy as np
from scipy.linalg import solve_triangular

from flsms.estimate.hessian import STEP, symmetric
from flsms.estimate.laplace import Laplace, Solution
from flsms.estimate.lbfgs import Point
from flsms.estimate.monitor import Monitor
from flsms.estimate.preconditioner import Blocks
from flsms.estimate.process_noise import ProcessNoise
from flsms.estimate.sam_step import truncation_error
from flsms.estimate.threads import share_out
from flsms.estimate.transform import Objective, ParameterTransform
from flsms.estimate.uncertainty import Curvature, with_root
from flsms.model.problem import Problem
from flsms.objects.components.blocks import blocks_with

_HESSIAN_STEP = 5e-4  # in approximate standard errors
_SUMMARY_STEP = 1e-4  # in standard deviations of the states
_MUCH_WORSE = 5.0  # the states of a trial this much worse than the last are no start for the next


class Marginal(Objective):
    """Each evaluation starts its search for the states from the last good one."""

    noise = 1e-9

    def __init__(self, problem: Problem, transform: ParameterTransform, threads: int = 1) -> None:
        super().__init__(problem.tables, transform)
        assert problem.state_space is not None
        self.problem = problem
        self.laplace = Laplace(problem.state_space, threads)
        self.solution: Solution | None = None
        self._random = problem.parameters.place[problem.parameters.random].to_numpy()

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        found = self.laplace.solve(self.transform.theta(x), self.solution)
        if found is None:
            return math.inf, np.full(x.size, np.nan)
        if self.solution is None or found.value < self.solution.value + _MUCH_WORSE:
            self.solution = found
        return found.value, self._gradient_of(found)

    def _gradient_of(self, solution: Solution) -> np.ndarray:
        return solution.gradient[self.transform.place] * self.transform.slope(solution.theta)

    def settle(self, x: np.ndarray) -> Solution:
        """The solution at a point where the objective is known to be finite."""
        theta = self.transform.theta(x)
        assert self.solution is not None
        if (self.solution.theta[self.transform.place] != theta[self.transform.place]).any():
            self.solution = self.laplace.solve(theta, self.solution) or self.solution
        return self.solution

    def outputs(self, theta: np.ndarray, free: np.ndarray, laplace: Laplace | None = None) -> np.ndarray:
        """The gradient of the variables `free`, the summary and the random effects, near the last solution."""
        laplace = laplace or Laplace(self.laplace.space)
        assert self.solution is not None
        found = laplace.solve(theta, self.solution)
        summary = self._summary(laplace, (found or self.solution).theta)
        if found is None:
            return np.full(free.size + summary.size + self._random.size, np.nan)
        return np.concatenate([self._gradient_of(found)[free], summary, found.theta[self._random]])

    def _summary(self, laplace: Laplace, theta: np.ndarray) -> np.ndarray:
        laplace.evaluator(theta)
        return laplace.evaluator.summary(self.problem.summary)

    def precondition(self, point: Point, free: np.ndarray) -> Blocks:
        """The information, in the manner of average-information REML, at the cost of a few gradients.

        It leaves out the determinant, and halves what the states absorb of a variance, which about makes up for that.
        """
        solution = self.settle(point.x)
        variables = np.flatnonzero(free)
        direct, crossed = self._cross_derivatives(solution, point.x, variables)
        absorbed = crossed.reshape(-1, variables.size).T @ solution.linearised.step(crossed).reshape(-1, variables.size)
        spread = self.transform.table.block.isin(blocks_with("spread")).to_numpy()[variables]
        kinds = [(np.flatnonzero(~spread), 1.0), (np.flatnonzero(spread), 0.5)]
        kinds = [(members, share) for members, share in kinds if members.size]
        hessians = [symmetric((direct + share * absorbed)[np.ix_(members, members)]) for members, share in kinds]
        return Blocks([variables[members] for members, _ in kinds], hessians, point.gradient)

    def _cross_derivatives(
        self, solution: Solution, x: np.ndarray, variables: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """With the states held, how each variable moves the gradient in the variables, and that in the states."""
        laplace = self.laplace
        transform = self.transform

        def derivatives(moved: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            theta = solution.theta.copy()
            theta[transform.place] = transform.theta(moved)[transform.place]
            at = laplace.look(theta, ProcessNoise(laplace.space, theta))
            return (at.engine_gradient[transform.place] * transform.slope(theta))[variables], at.residuals

        gradient, residuals = derivatives(x)
        direct = np.empty((variables.size, variables.size))
        crossed = np.empty((variables.size, *residuals.shape))
        for row, variable in enumerate(variables):
            moved = x.copy()
            moved[variable] += STEP
            direct[row], crossed[row] = derivatives(moved)
        return (direct - gradient) / STEP, np.ascontiguousarray(np.moveaxis(crossed - residuals, 0, -1)) / STEP

    def curvature(self, point: Point, free: np.ndarray, monitor: Monitor) -> Curvature:
        """By differences along directions that are about uncorrelated, so that their errors are not magnified."""
        variables = np.flatnonzero(free)
        steps = self._hessian_steps(point, free)
        laplaces = [Laplace(self.laplace.space) for _ in range(monitor.threads)]
        at_x = self.outputs(self.transform.theta(point.x), variables, self.laplace)
        changes = np.empty((variables.size, at_x.size))

        def fill(worker: int, row: int) -> None:
            moved = point.x.copy()
            moved[variables] += steps[row]
            changes[row] = self.outputs(self.transform.theta(moved), variables, laplaces[worker]) - at_x
            monitor.differenced(1)

        share_out(fill, range(variables.size), monitor.threads)
        undo = solve_triangular(steps, np.eye(variables.size))
        hessian = symmetric(undo @ symmetric(changes[:, : variables.size] @ steps.T) @ undo.T)
        if self.problem.model.control.has_quirk("sam_power_step"):
            hessian += self._sams_error(point, variables)
        return with_root(point.x, variables, hessian, (undo @ changes[:, variables.size :]).astype(np.float32))

    def _sams_error(self, point: Point, variables: np.ndarray) -> np.ndarray:
        def gradient_at(values: np.ndarray) -> np.ndarray:
            moved = point.x.copy()
            moved[variables] = values
            return self.outputs(self.transform.theta(moved), variables, self.laplace)[: variables.size]

        is_power = self.transform.table.block.to_numpy()[variables] == "power"
        return truncation_error(gradient_at, point.x[variables], point.gradient[variables], is_power)

    def _hessian_steps(self, point: Point, free: np.ndarray) -> np.ndarray:
        """Upper triangular, with a step in each row. A step is reversed if it would cross a bound."""
        precondition = self.precondition(point, free)
        covariance = np.array([precondition(axis)[free] for axis in np.eye(free.size)[free]])
        roots = np.linalg.cholesky(symmetric(covariance)).T
        steps = _HESSIAN_STEP * roots / np.abs(roots).max(1, keepdims=True).clip(min=1.0)
        reached = point.x[free] + steps
        crosses = ((reached < self.transform.lower[free]) | (reached > self.transform.upper[free])).any(1)
        return np.where(crosses[:, None], -steps, steps)

    def errors_of_states(self) -> np.ndarray:
        """The standard errors of the summary and the random effects, if the parameters were known."""
        assert self.solution is not None
        space = self.laplace.space
        at_optimum = self._summary(self.laplace, self.solution.theta)
        variance = np.zeros(at_optimum.size)
        # Each quantity depends on the states of its own year alone.
        for direction in _SUMMARY_STEP * self.solution.linearised.roots().transpose(2, 0, 1):
            moved = np.tile(self.solution.theta, (2, 1))
            moved[:, space.states] += np.stack([direction, -direction])
            ahead, behind = (self._summary(self.laplace, theta) for theta in moved)
            variance += ((ahead - behind) / (2 * _SUMMARY_STEP)) ** 2
        by_place = np.zeros(space.size)
        by_place[space.states] = self.solution.linearised.spread[0].diagonal(0, 1, 2)
        return np.sqrt(np.concatenate([variance, by_place[self._random].clip(min=0)]))
