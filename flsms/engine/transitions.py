"""What one year predicts for the states of the next, in a state-space model.

The objective gains each prediction times its multiplier, which is a place in theta. So the gradient in a multiplier
is the prediction, and no year's terms depend on another year's states.
"""

import math

import numpy as np

from flsms.engine.compile import kernel, record
from flsms.engine.state import State, StateBar

# The prediction is, by kind:
SURVIVORS = 0  # ln(survivors at source + weight * survivors at other)
SPAWNED = 1  # ln ssb[source]
COPIED = 2  # theta[source] + weight
TRANSITION = record("kind multiplier source other", "weight")
# The SSB of an earlier year, which a state has brought to this one: ssb[ssb] = exp(theta[state]).
REMEMBERED = record("ssb state")


@kernel
def remember(table: np.ndarray, theta: np.ndarray, ssb: np.ndarray) -> None:
    for row in table:
        ssb[row.ssb] = math.exp(theta[row.state])


@kernel
def remember_adjoint(table: np.ndarray, ssb: np.ndarray, ssb_bar: np.ndarray, theta_bar: np.ndarray) -> None:
    for row in table:
        theta_bar[row.state] += ssb_bar[row.ssb] * ssb[row.ssb]


@kernel
def _survivors(row: np.record, theta: np.ndarray, state: State, bar: StateBar) -> float:
    main = state.n[row.source] * state.survival[row.source]
    other = row.weight * state.n[row.other] * state.survival[row.other]
    seed = theta[row.multiplier] / (main + other)
    bar.n[row.source] += seed * state.survival[row.source]
    bar.z[row.source] -= seed * main
    bar.n[row.other] += seed * row.weight * state.survival[row.other]
    bar.z[row.other] -= seed * other
    return math.log(main + other)


@kernel
def predict_states(
    table: np.ndarray,
    theta: np.ndarray,
    state: State,
    ssb: np.ndarray,
    bar: StateBar,
    ssb_bar: np.ndarray,
    theta_bar: np.ndarray,
) -> float:
    """Return the sum of multipliers times predictions, and leave its adjoints."""
    total = 0.0
    for row in table:
        multiplier = theta[row.multiplier]
        if row.kind == SURVIVORS:
            prediction = _survivors(row, theta, state, bar)
        elif row.kind == SPAWNED:
            prediction = math.log(ssb[row.source])
            ssb_bar[row.source] += multiplier / ssb[row.source]
        else:
            prediction = theta[row.source] + row.weight
            theta_bar[row.source] += multiplier
        theta_bar[row.multiplier] += prediction
        total += multiplier * prediction
    return total
