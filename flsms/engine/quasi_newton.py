"""The inner loop of limited-memory BFGS."""

import numpy as np

from flsms.engine.compile import entry


@entry
def project(
    vector: np.ndarray, onto: np.ndarray, along: np.ndarray, order: np.ndarray, scale: np.ndarray, weights: np.ndarray
) -> None:
    """For each row in `order`: weight = scale * (onto . vector) - weight; vector -= weight * along.

    From zero weights this is the first loop. With the roles of the arrays swapped and the order reversed, it
    is the second.
    """
    for row in order:
        product = 0.0
        for i in range(vector.size):
            product += onto[row, i] * vector[i]
        weights[row] = weight = scale[row] * product - weights[row]
        for i in range(vector.size):
            vector[i] -= weight * along[row, i]
