"""Batch: some replicates of a scenario, on their way through the years."""

import math
from typing import NamedTuple

import numpy as np

from flsms.engine.predation import Preferences, new_feeding
from flsms.engine.projection import tables as t
from flsms.engine.projection.years import project
from flsms.engine.state import new_state
from flsms.estimate.tasks import stop_if_cancelled
from flsms.objects import InputError
from flsms.projection.rules import BlueWhitingPlan, Custom, Perceived
from flsms.projection.scenario import Scenario
from flsms.projection.system import Start
from flsms.projection.walker import Walker

TOTALS = tuple(t.TOTALS.split())


class Chunk(NamedTuple):
    """The results of some replicates."""

    totals: np.ndarray  # [one of TOTALS, replicate, year, stock]
    flags: np.ndarray  # [replicate, year, stock]
    detail: np.ndarray  # [replicate, year, one of DETAILS, season, cell]


class Batch:
    def __init__(self, scenario: Scenario, replicates: range, detail: bool = False, start: Start | None = None) -> None:
        system = scenario.system
        self.scenario = scenario
        self.replicates = replicates
        self.plan = scenario.plan
        self.half = 0
        starts = system.draw(replicates, scenario.seed) if system.draw else [start or system.start]
        stacked = Start(*map(np.stack, zip(*starts, strict=True)))
        population = system.tables.population
        self.tables = system.tables._replace(population=population._replace(exposed=population.exposed.copy()))
        self.futures = _futures(scenario, replicates, stacked, detail)
        self._walker = Walker(scenario, replicates, stacked) if scenario.walks else None
        slots = self.tables.suitability.factor.size
        ages = system.start.n.size
        self.work = t.Work(
            new_state(population),
            new_feeding(self.tables.predation),
            Preferences(np.zeros(slots), self.tables.keys.proportion.copy()),
            *map(np.zeros, (slots, system.start.theta.size, ages, population.cells, population.cells // ages)),
        )
        rules = [
            management.rule.then if isinstance(management.rule, BlueWhitingPlan) else management.rule
            for management in scenario.managements
        ]
        self._custom = {s: rule for s, rule in enumerate(rules) if isinstance(rule, Custom)}

    def run(self, until: int | None = None) -> None:
        """Go on to the start of the half year `until`; by default to the end."""
        until = 2 * self.scenario.years.size if until is None else until
        while self.half < until:
            stop_if_cancelled()
            if self.half % 2:
                for s, rule in self._custom.items():
                    self._ask(s, rule)
            stop = min(until, self.half + 1 + self.half % 2) if self._custom else until
            if self._walker is not None:
                stop = min(stop, self.half + 2 - self.half % 2)
                if not self.half % 2:
                    self._walker.begin_year(self.half // 2, self.futures)
            project(self.tables, self.plan, self.futures, self.work, self.half, stop)
            self.half = stop

    def _ask(self, s: int, rule: Custom) -> None:
        shape = self.scenario.system.shape
        stock_state = self.futures.stock_state[:, s]
        ledger = self.futures.ledger[:, :, s]
        due = self.half // 2 + max(self.scenario.managements[s].lag - 1, 0)
        row = self.plan.past + due
        if row >= ledger.shape[1] or ledger["given"][0, row]:
            return
        year = int(self.scenario.years[due])
        last = ledger[:, row - 1]
        known = (stock_state["seen_ssb"], stock_state["seen_tsb"], last["advised_f"], last["advised_tac"])
        numbers = self.futures.seen[:, shape.stock == s]
        asked = stock_state["asked"]
        for i, (ssb, tsb, last_f, last_tac) in enumerate(np.stack(known, 1).tolist()):
            answer = rule.function(Perceived(year, self.replicates[i], ssb, tsb, numbers[i], last_f, last_tac))
            if not (isinstance(answer, int | float | np.integer | np.floating) and 0 <= answer < math.inf):
                raise InputError(f"{shape.species[s]}: the rule gave {answer!r} for {year}, and not a number from 0 up")
            asked[i] = answer

    def chunk(self) -> Chunk:
        """The results of the years that are complete."""
        years = self.half // 2
        ledger = self.futures.ledger[:, self.plan.past : self.plan.past + years]
        totals = np.stack([ledger[name] for name in TOTALS])
        if not self.scenario.system.priced:
            totals[TOTALS.index("value")] = np.nan
        return Chunk(totals, ledger["flags"].astype(np.uint8), self.futures.detail[:, :years])


def run_chunk(scenario: Scenario, detail: bool, replicates: range) -> Chunk:
    batch = Batch(scenario, replicates, detail)
    batch.run()
    return batch.chunk()


def _futures(scenario: Scenario, replicates: range, starts: Start, detail: bool) -> t.Replicates:
    """`starts` has one row, or one for each replicate."""
    count = len(replicates)
    schedule = scenario.schedule
    years = scenario.years.size

    def each(values: np.ndarray) -> np.ndarray:
        return np.repeat(values, count // len(values), axis=0)

    stock_state = each(starts.stock_state)
    given_n = scenario.given_n
    scenario.set_recruitment(stock_state)
    stock_state["k"] = stock_state["status_quo"] / stock_state["pattern_f"]
    if len(given_n) > 1:
        given_n = given_n[np.array(replicates) % len(given_n)]
    n = each(starts.n)
    scenario.draw_unseen(n, stock_state, replicates, starts.sd)
    return t.Replicates(
        ledger=each(_ledgers(scenario, starts)),
        stock_state=stock_state,
        n=n,
        seen=n.copy(),
        m2=each(starts.m2),
        pattern=each(starts.pattern),
        detail=np.zeros((count, years * detail, len(t.DETAILS), *starts.m2.shape[1:])),
        theta=each(starts.theta) if "diet" in scenario.process_noise else starts.theta,
        given_n=given_n.copy(),
        at_age=schedule.at_age.reshape(1, years, *starts.m2.shape[1:]),
        recruit_noise=scenario.recruit_factors(replicates, starts),
        **{name: error.factors(scenario.seed, replicates) for name, error in scenario.errors.items()},
    )


def _ledgers(scenario: Scenario, starts: Start) -> np.ndarray:
    count, past, stocks = starts.ssb.shape
    schedule = scenario.schedule
    ledger = np.zeros((count, past + scenario.years.size, stocks), t.LEDGER)
    before = ledger[:, :past]
    coming = ledger[:, past:]
    coming[:] = schedule.ledger
    before["ssb"] = before["perceived_ssb"] = starts.ssb
    before["advised_f"][:, -1] = starts.stock_state["status_quo"]
    before["advised_tac"][:, -1] = starts.landings
    for name in ("advised_f", "advised_tac"):
        before[name][:, -1, list(scenario.system.closed)] = 0.0
    for name in ("order", "advised_f"):
        coming[name] *= np.where(schedule.relative, starts.stock_state["status_quo"][:, None], 1.0)
    return ledger
