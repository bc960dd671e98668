"""Differences of the gradient in the states of a state-space model.

No year's terms depend on another year's states, so one evaluation serves a direction in every year. `places` is
[year, variable]: the year's states, and then the multipliers of the next year's.
"""

import numpy as np

from flsms.engine.compile import entry
from flsms.engine.objective import Tables, Workspace, objective


@entry
def difference_gradient(
    theta: np.ndarray,
    places: np.ndarray,
    directions: np.ndarray,
    tables: Tables,
    work: Workspace,
    scratch: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
) -> None:
    """Move by each of `directions` [direction, year, variable] and by its opposite.

    `first` [direction, year, variable] gets the gradient's central difference in those variables. `second`, which is
    in all of theta, gains the sum of the two gradients less twice that in `scratch[0]`.
    """
    centre = scratch[0]
    moved = scratch[1]
    gradient = scratch[2]
    years, width = places.shape
    for i in range(theta.size):
        moved[i] = theta[i]
    for turn in range(2 * directions.shape[0]):
        d = turn // 2
        sign = 1.0 - 2.0 * (turn % 2)
        for y in range(years):
            for j in range(width):
                moved[places[y, j]] = theta[places[y, j]] + sign * directions[d, y, j]
        objective(moved, tables, work, gradient)
        for y in range(years):
            for j in range(width):
                first[d, y, j] += 0.5 * sign * gradient[places[y, j]]
        for i in range(theta.size):
            second[i] += gradient[i] - centre[i]
