"""A model with random effects, laid out so that no year's terms depend on another year's states.

Whatever passes from one year to the next becomes a state: the random effects, and also the numbers of stocks without
process error and the SSB that later recruits need. Those hidden states have no variance, so they follow exactly.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flsms.engine import transitions as engine
from flsms.engine.compile import rows
from flsms.engine.objective import Tables
from flsms.engine.recruitment import INITIAL_NUMBER
from flsms.model.build import Build, Group
from flsms.model.evaluator import Evaluator
from flsms.model.layout import ZERO
from flsms.model.population import known_recruitment
from flsms.objects.components import RELATIONS
from flsms.objects.random_effects import has_random_recruits

_HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)


class Correlated(NamedTuple):
    columns: slice  # of the states
    kind: str
    rho: int


@dataclass
class StateSpace:
    """Its theta is the problem's, followed by the hidden states and the multipliers. Arrays are by [year, state]."""

    tables: Tables
    size: int  # of its theta
    states: np.ndarray  # places
    multipliers: np.ndarray  # places, with a spare year at the end
    variances: np.ndarray  # the places of those of the process errors; ZERO for none
    flat: np.ndarray  # whether the state has no transition, and so a flat prior or a term among the observations
    correlated: list[Correlated]
    constant: float  # of the marginal likelihood: the `data_constant`, with that of the first year's flat priors

    def extended(self, theta: np.ndarray) -> np.ndarray:
        """The problem's theta, with the hidden states that follow from it, and multipliers of 0."""
        longer = np.concatenate([theta, np.zeros(self.size - theta.size)])
        evaluator = Evaluator(self.tables)
        hidden = self.states >= theta.size
        with np.errstate(all="ignore"):
            for y in np.flatnonzero(hidden.any(1)):
                longer[self.states[y, hidden[y]]] = evaluator(longer)[1][self.multipliers[y, hidden[y]]]
        return longer


class _Column(NamedTuple):
    """One state through the years."""

    places: np.ndarray
    variance: int
    transitions: np.ndarray  # of the last years, each still without its multiplier; the earlier ones are flat
    exact_start: bool = False  # the first year's has no variance


def data_constant(groups: list[Group]) -> float:
    """That of the normal densities of the catches and surveys, which the engine leaves out."""
    return _HALF_LOG_2PI * sum(group.rows.size * group.weight for group in groups if group.kind in ("catch", "survey"))


def contradictions(build: Build) -> Iterator[str]:
    """What cannot go with random effects."""
    grid = build.grid
    for s, name in enumerate(grid.species):
        options = build.options(s)
        if options.recruitment == "smooth_hockey":
            yield f'{name}: recruitment="smooth_hockey" is not smooth enough for random effects; use "hockey"'
        if has_random_recruits(options) and known_recruitment(grid)[s].any():
            yield f"{name}: known_rec cannot go with random recruits or process_error"
        if has_random_recruits(options) and "log_rec" in build.model.control.fixed:
            yield f"{name}: control.fixed holds log_rec, which is a random effect"
        only_recruits = (options.last_catch_age or 0) <= grid.min_age[s] < grid.max_age[s]
        if has_random_recruits(options) and only_recruits and not options.process_error:
            yield f"{name}: random recruits need a last_catch_age above the first age, or process_error"
        if grid.min_age[s] == grid.max_age[s] and grid.stocks.plus_group.values[s]:
            yield f"{name}: a stock whose only age is a plus group cannot go with random effects"
    for block in sorted({"log_n", "log_f", "log_drift"} & set(build.model.control.fixed)):
        yield f"control.fixed holds {block}, which is a random effect"


def state_space(build: Build, tables: Tables, groups: list[Group], log_rec: np.ndarray) -> StateSpace:
    """`tables` run the model from its parameters and random effects, and `groups` are in their order."""
    states = _States(build, tables)
    states.add_walks()
    for s in range(len(build.grid.species)):
        states.add_numbers(s)
    observed = tables.observed._replace(recruits=tables.observed.recruits.copy(), groups=tables.observed.groups.copy())
    first_recruit = observed.catches.size + observed.surveys.size
    for group, span in zip(groups, observed.groups, strict=True):
        s = build.grid.species.index(group.species) if group.kind == "recruitment" else -1
        if s >= 0 and RELATIONS[build.options(s).recruitment].walks:
            span["weight"] = 0.0  # the walk's transitions take its place
        elif s >= 0 and has_random_recruits(build.options(s)):
            states.add_recruits(s, log_rec[s], observed.recruits[span["first"] - first_recruit :][: group.rows.size])
    return states.finished(tables._replace(observed=observed), groups)


class _States:
    def __init__(self, build: Build, tables: Tables) -> None:
        self._build = build
        self._tables = tables
        self._years = build.grid.years.size
        self._size = len(build.layout.theta)
        self._columns: list[_Column] = []
        self._correlated: list[Correlated] = []
        self._numbers = [rows(INITIAL_NUMBER)]
        self._remembered = [rows(engine.REMEMBERED)]

    def _hidden(self, count: int) -> np.ndarray:
        self._size += count
        return np.arange(self._size - count, self._size)

    def add_walks(self) -> None:
        for walk in self._build.walks:
            first = len(self._columns)
            for places, variance in zip(walk.places.T, walk.variances, strict=True):
                sources = [ZERO, *places[:-1]] if walk.anchored else places[:-1]
                self._columns.append(_Column(places, variance, _copies(sources), walk.anchored))
            if walk.correlation != "independent":
                self._correlated.append(Correlated(slice(first, len(self._columns)), walk.correlation, walk.rho))

    def add_numbers(self, s: int) -> None:
        """The log numbers of a stock's older ages at the start of each year."""
        grid = self._build.grid
        entering = self._tables.initial_numbers
        starts = grid.step(grid.years, 1) * grid.cells
        for cell in range(grid.of(s).start + 1, grid.of(s).stop):
            at = starts[1:] - grid.cells + cell
            pooled = cell + 1 == grid.of(s).stop and self._tables.population.stays[cell] > 0
            survivors = rows(
                engine.TRANSITION, kind=engine.SURVIVORS, multiplier=0, source=at - 1, other=at, weight=pooled
            )
            if cell in self._build.process_errors:
                self._columns.append(_Column(*self._build.process_errors[cell], survivors))
                continue
            places = self._hidden(self._years)
            given = entering[entering["at"] == cell]
            first = _copies(given["parameter"], np.log(given["factor"]))
            self._columns.append(_Column(places, ZERO, np.concatenate([first, survivors], dtype=engine.TRANSITION)))
            self._numbers.append(rows(INITIAL_NUMBER, at=starts + cell, parameter=places, factor=1.0))

    def add_recruits(self, s: int, log_rec: np.ndarray, terms: np.ndarray) -> None:
        """Recruits about a relation, whose `terms` are made to read the SSB from the states of their own year."""
        self._columns.append(_Column(log_rec, ZERO, rows(engine.TRANSITION)))
        lag = min(int(self._build.grid.min_age[s]), self._years - 1)
        if not (lag and RELATIONS[self._build.options(s).recruitment].beta):
            return
        ssb = s * self._years + np.arange(self._years - 1)
        later = rows(engine.TRANSITION, kind=engine.SPAWNED, multiplier=0, source=ssb, other=0, weight=0.0)
        memory = self._hidden(lag * self._years).reshape(lag, self._years)
        for places in memory:
            self._columns.append(_Column(places, ZERO, np.concatenate([_copies([ZERO]), later], dtype=later.dtype)))
            later = _copies(places[:-1])
        year = np.arange(1, self._years)
        known = len(self._build.grid.species) * self._years + sum(table.size for table in self._remembered)
        terms["ssb"] = known + np.arange(year.size)
        self._remembered.append(
            rows(engine.REMEMBERED, ssb=terms["ssb"], state=memory[np.minimum(year, lag) - 1, year])
        )

    def finished(self, tables: Tables, groups: list[Group]) -> StateSpace:
        columns = self._columns
        multipliers = self._hidden((self._years + 1) * len(columns)).reshape(-1, len(columns))
        flat = np.arange(self._years)[:, None] < [self._years - column.transitions.size for column in columns]
        variances = np.where(flat, ZERO, [column.variance for column in columns])
        variances[0, [column.exact_start for column in columns]] = ZERO
        transitions = np.concatenate([column.transitions for column in columns], dtype=engine.TRANSITION)
        transitions["multiplier"] = multipliers[:-1].T[~flat.T]
        entering = np.concatenate(self._numbers, dtype=INITIAL_NUMBER)
        kept = tables.initial_numbers[~np.isin(tables.initial_numbers["at"], entering["at"])]
        return StateSpace(
            tables._replace(
                population=tables.population._replace(carried=np.zeros(tables.population.cells)),
                initial_numbers=np.concatenate([kept, entering], dtype=INITIAL_NUMBER),
                transitions=transitions[np.argsort(transitions["multiplier"])],
                remembered=np.concatenate(self._remembered, dtype=engine.REMEMBERED),
            ),
            self._size,
            np.stack([column.places for column in columns], axis=1),
            multipliers,
            variances,
            flat,
            self._correlated,
            data_constant(groups) - _HALF_LOG_2PI * flat[0].sum(),
        )


def _copies(sources: np.ndarray | list[int], shift: np.ndarray | float = 0.0) -> np.ndarray:
    return rows(engine.TRANSITION, kind=engine.COPIED, multiplier=0, source=sources, other=0, weight=shift)
