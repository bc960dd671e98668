"""The random effects of a fit: new ones from their processes, and the residuals of those processes."""

import dataclasses

import numpy as np
import pandas as pd
import xarray as xr

from flsms.diagnostics.runs import check_fit
from flsms.estimate.process_draws import new_states, process_residuals
from flsms.estimate.tasks import check_whole
from flsms.model import prepare
from flsms.model.problem import Problem
from flsms.model.results import Outcome, make_fit
from flsms.objects import Fit, InputError

# By block of random effects: its name among the process residuals, and its dimensions.
PROCESSES = {
    "log_rec": ("recruitment", ("species", "year")),
    "log_n": ("numbers", ("species", "age", "year")),
    "log_f": ("fishing", ("species", "age", "year")),
    "log_drift": ("drift", ("predator", "prey", "year")),
}
_COLUMNS = {
    "residual": "process error in one draw of the states",
    "sd": "standard deviation of the process",
    "standardised": "standard normal residual",
}


def simulate_states(fit: Fit, seed: int = 1) -> Fit:
    """Draw another history of the stocks from a fit's processes, as the truth of a simulation.

    The parameters and the states of the first year stay. From then on, the process errors, the random recruits, and
    the steps of the walks of F and of diets are drawn anew. Where a predator's numbers or rations are uncertain, what
    it eats is drawn too, while the model keeps the numbers and rations that were given.

    Parameters
    ----------
    fit : Fit
        A fit with random effects or uncertain predators.
    seed : int, default 1
        The seed of the random draws.

    Returns
    -------
    Fit
        The truth behind ``flsms.simulate(fit, seed, new_states=True)``. It has no standard errors. Its observations
        are still the real ones, so its residuals mean nothing.

    Raises
    ------
    InputError
        If the fit has nothing to draw.

    See Also
    --------
    flsms.simulate : Draw the data.
    """
    check_fit(fit)
    check_whole("seed", seed, 0)
    return with_new_states(fit, np.random.SeedSequence(seed))


def drawable(fit: Fit) -> Problem:
    """The fit's problem, if it has states to draw."""
    problem = prepare(fit.model, fit.mode)
    if problem.state_space is None and not problem.uncertain:
        raise InputError("the fit has neither random effects nor uncertain predators, so it has no new states to draw")
    return problem


def with_new_states(fit: Fit, seed: np.random.SeedSequence) -> Fit:
    problem = drawable(fit)
    status = problem.in_order(fit.parameters).status.values
    with np.errstate(all="ignore"):
        # The data's streams take the first four words of the seed.
        theta = new_states(problem, problem.theta_of(fit), np.random.default_rng(seed.generate_state(8)[4:]))
        # The marginal likelihood does not depend on the states.
        marginal = (fit.objective, np.full(theta.size, np.nan))
        truth = make_fit(problem, Outcome(theta, status, fit.max_gradient, fit.converged, marginal=marginal))
    lost = ~np.isfinite(truth.summary.ssb) | (truth.summary.tsb <= 0)
    if lost.any():
        name = lost.species.values[lost.any("year").values][0]
        raise InputError(f"{name} dies out or explodes in this draw of the states; try another seed")
    return dataclasses.replace(truth, problems=fit.problems, warnings=fit.warnings)


def process_tables(fit: Fit, seed: int) -> dict[str, xr.Dataset]:
    """The residuals of each kind of process that the fit has."""
    problem = prepare(fit.model, fit.mode)
    if problem.state_space is None:
        raise InputError('residuals of kind="process" need a fit with random effects')
    found = process_residuals(problem, problem.theta_of(fit), np.random.default_rng(seed))
    table = problem.parameters[problem.parameters.random]
    table = table.assign(predator=table.species, **dict(zip(_COLUMNS, found[:, table.place], strict=True)))
    return {
        name: _on_grid(rows, dims)
        for block, (name, dims) in PROCESSES.items()
        if len(rows := table[table.block == block])
    }


def _on_grid(rows: pd.DataFrame, dims: tuple[str, ...]) -> xr.Dataset:
    names = {dim: np.array(rows[dim].unique(), object) for dim in dims if dim not in ("age", "year")}
    table = xr.Dataset.from_dataframe(rows.set_index(list(dims))[list(_COLUMNS)]).sel(names).assign_coords(names)
    return table.assign({name: table[name].assign_attrs(long_name=text) for name, text in _COLUMNS.items()})
