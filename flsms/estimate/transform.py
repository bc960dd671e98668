"""The optimiser's variables: the free parameters, with positive ones as logarithms and correlations as Fisher's z."""

import copy
from typing import Self

import numpy as np
import pandas as pd

from flsms.engine.objective import Tables
from flsms.model.evaluator import Evaluator
from flsms.objects.components.blocks import blocks_with

_BEYOND_ONE = 1.001  # the correlation at which z is infinite, so that the search can reach a bound near 1


class ParameterTransform:
    """`table` has the rows of `Problem.parameters` that vary; `theta` the values of all else."""

    def __init__(self, table: pd.DataFrame, theta: np.ndarray) -> None:
        self.table = table
        self._theta = theta.copy()
        self.place = table.place.to_numpy()
        self.log = table.log.to_numpy()
        self._logged = np.flatnonzero(self.log)
        self._correlations = np.flatnonzero(table.block.isin(blocks_with("correlation")))
        self._pole = table.pole.to_numpy()
        self._bounds = table.lower.to_numpy(), table.upper.to_numpy()
        # A step of 1 should be a large one for every variable. A few, such as Ricker's beta, have a size of its own.
        self.unit = np.where(table.block.isin(blocks_with("own_unit")), np.abs(theta[self.place]).clip(min=1), 1.0)
        self.lower, self.upper = map(self._from_values, self._bounds)

    def with_constants(self, theta: np.ndarray) -> Self:
        """The same variables, with all else taken from `theta`."""
        other = copy.copy(self)
        other._theta = theta.copy()
        return other

    def _from_values(self, values: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            x = np.where(self.log, np.log((values - self._pole).clip(min=0)), values / self.unit)
            x[self._correlations] = np.arctanh((x[self._correlations] / _BEYOND_ONE).clip(-1, 1))
        return x

    def x(self, theta: np.ndarray) -> np.ndarray:
        return self._from_values(theta[self.place].clip(*self._bounds))

    def theta(self, x: np.ndarray) -> np.ndarray:
        values = x * self.unit
        theta = self._theta.copy()
        values[self._logged] = np.exp(x[self._logged]) + self._pole[self._logged]
        if self._correlations.size:
            values[self._correlations] = _BEYOND_ONE * np.tanh(x[self._correlations])
        theta[self.place] = values
        return theta

    def exact_theta(self, x: np.ndarray) -> np.ndarray:
        """`theta`, with a parameter that is on a bound exactly there."""
        theta = self.theta(x)
        theta[self.place] = np.select([x <= self.lower, x >= self.upper], self._bounds, theta[self.place])
        return theta

    def slope(self, theta: np.ndarray) -> np.ndarray:
        """The derivative of each parameter with respect to its variable."""
        slope = np.where(self.log, theta[self.place] - self._pole, self.unit)
        if self._correlations.size:
            slope[self._correlations] = _BEYOND_ONE - theta[self.place[self._correlations]] ** 2 / _BEYOND_ONE
        return slope

    def pressed(self, x: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        """On a bound, with the way down beyond it."""
        return ((gradient > 0) & (x <= self.lower)) | ((gradient < 0) & (x >= self.upper))


class Objective:
    """The objective and its gradient as a function of x. Use one in each thread."""

    noise = 1e-12  # the relative rounding error of the value

    def __init__(self, tables: Tables, transform: ParameterTransform) -> None:
        self.evaluator = Evaluator(tables)
        self.transform = transform

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        theta = self.transform.theta(x)
        value, gradient = self.evaluator(theta)
        return value, gradient[self.transform.place] * self.transform.slope(theta)

    def idle(self, x: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        """The variables without influence: their gradient is exactly 0, here and nearby."""
        idle = gradient == 0
        return idle & (self(x + 1e-7 * np.cos(np.arange(x.size)))[1] == 0) if idle.any() else idle

    def movable(self, x: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        return ~self.transform.pressed(x, gradient) & ~self.idle(x, gradient)
