"""Total mortality, mean numbers and survivors within one season."""

from flsms.engine.arrays import span
from flsms.engine.compile import kernel
from flsms.engine.exp_log import exp
from flsms.engine.special import mean_survival
from flsms.engine.state import Population, State, StateBar


@kernel
def survive(step: int, population: Population, state: State) -> None:
    """Z = F + M (+ M2 for prey), and mean numbers N (1 - e^-Z) / Z."""
    first, cells = span(step, population.cells)
    for cell in range(cells):
        at = first + cell
        state.z[at] = state.f[at] + population.mortality[at] + population.prey[cell] * state.m2[at]
    for at in range(first, first + cells):
        z = state.z[at]
        survival = exp(-z)
        state.survival[at] = survival
        state.mean[at], state.mean_slope[at] = mean_survival(z, survival)
    for at in range(first, first + cells):
        state.mean_n[at] = state.n[at] * state.mean[at]


@kernel
def survive_adjoint(step: int, population: Population, state: State, bar: StateBar) -> None:
    """Pass on the adjoints of mean numbers and Z, and clear them, so that it can be repeated."""
    first, cells = span(step, population.cells)
    for at in range(first, first + cells):
        bar.n[at] += bar.mean_n[at] * state.mean[at]
    for at in range(first, first + cells):
        bar.z[at] += bar.mean_n[at] * state.n[at] * state.mean_slope[at]
        bar.mean_n[at] = 0.0
    for cell in range(cells):
        at = first + cell
        bar.f[at] += bar.z[at]
        bar.m2[at] += population.prey[cell] * bar.z[at]
        bar.z[at] = 0.0


@kernel
def _kept(step: int, cell: int, population: Population) -> float:
    """The share of a cell's survivors that starts the next year."""
    return population.stays[cell] * (population.carried[cell] if step + 1 < population.steps else 1.0)


@kernel
def advance(step: int, population: Population, state: State) -> None:
    """Add the survivors to the next step, where recruits may already stand."""
    first, cells = span(step, population.cells)
    if (step + 1) % population.seasons:
        for at in range(first, first + cells):
            state.n[at + cells] += state.n[at] * state.survival[at]
        return
    for cell in range(cells):
        at = first + cell
        kept = _kept(step, cell, population)
        state.n[first + cells + population.next_cell[cell]] += kept * state.n[at] * state.survival[at]


@kernel
def advance_adjoint(step: int, population: Population, state: State, bar: StateBar) -> None:
    first, cells = span(step, population.cells)
    year_ends = (step + 1) % population.seasons == 0
    for cell in range(cells):
        at = first + cell
        if year_ends:
            seed = _kept(step, cell, population) * bar.n[first + cells + population.next_cell[cell]]
        else:
            seed = bar.n[at + cells]
        bar.n[at] += seed * state.survival[at]
        bar.z[at] -= seed * state.n[at] * state.survival[at]
