"""The exact gradient against central differences of the objective."""

import numpy as np

from flsms.model import prepare
from flsms.model.evaluator import Evaluator

# These are in the marginal likelihood alone, whose gradient `test_random_effects` checks.
RANDOM_BLOCKS = {"log_n", "log_f", "log_drift", "process_variance", "f_variance", "f_correlation", "drift_variance"}


def assert_gradient(fit):
    """Near a fit's parameters, in a random direction within each block in turn. Returns the blocks that matter."""
    problem, random = prepare(fit.model, fit.mode), np.random.default_rng(0)
    table, evaluator, theta = problem.parameters, Evaluator(problem.tables), problem.theta.copy()
    size = np.where(table.log | (table.block == "sr_beta"), np.abs(fit.parameters.value.values), 1.0)
    theta[table.place] = fit.parameters.value.values + 0.01 * size * random.random(len(table))
    gradient, moving = evaluator(theta)[1], set()
    for block in table.block.unique():
        step = np.zeros(theta.size)
        step[table.place] = 1e-6 * size * random.uniform(0.5, 1, len(table)) * (table.block == block)
        step *= np.where(gradient < 0, -1, 1)  # so that errors cannot hide in a sum that cancels
        # Five points, since the penalty on a low variance is a steep cubic.
        far_low, low, high, far_high = (evaluator(theta + times * step)[0] for times in (-2, -1, 1, 2))
        expected = (8 * (high - low) - (far_high - far_low)) / 12
        assert np.isfinite(high)
        np.testing.assert_allclose(gradient @ step, expected, rtol=1e-5, atol=1e-14 * (1e4 + abs(high)), err_msg=block)
        if gradient @ step:
            moving.add(block)
    return moving
