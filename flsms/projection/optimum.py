"""SMS-OP's optimiser: the values in harvest rules that give the most yield, less penalties for low SSB."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import NonNegativeFloat as Amount
from scipy.optimize import minimize
from scipy.special import expit

from flsms.objects import Fit, InputError
from flsms.objects.errors import raise_problems
from flsms.objects.notices import Serious
from flsms.projection.forecasting import scenario_of
from flsms.projection.idle_options import issue, notices_of
from flsms.projection.management import Management
from flsms.projection.rerun import Trial
from flsms.projection.rules import Setting
from flsms.projection.scenario import Rules, Scenario, all_of, by_name, numbers_by_name, whole_number
from flsms.projection.system import System

Free = Mapping[str, Mapping[str, tuple[float, float]]]


class Penalty(Setting):
    """The cost of a year's SSB.

    "power": factor ((limit - SSB) / 1000)^shape below `limit`.
    "logistic": factor / (1 + 3^((SSB - limit) / (shape - limit))), so factor / 2 at `limit` and / 4 at `shape`.
    """

    _POSITIONAL = 2
    limit: Amount
    factor: Amount
    shape: Amount = 2.0
    curve: Literal["power", "logistic"] = "power"

    def _fault(self) -> str | None:
        falls = self.curve == "power" or self.shape > self.limit
        return None if falls else "the shape of a logistic penalty is an SSB above its limit"

    def __call__(self, ssb: np.ndarray) -> np.ndarray:
        if self.curve == "logistic":
            return self.factor * expit(np.log(3) * (self.limit - ssb) / (self.shape - self.limit))
        return self.factor * (ssb < self.limit) * (np.abs(self.limit - ssb) / 1000) ** self.shape


class Optimum(NamedTuple):
    rules: dict[str, Management]  # for `flsms.forecast`
    objective: float  # penalties less yield, summed over replicates, scored years and stocks with a free value
    converged: bool


def optimise(
    source: Fit | System,
    rules: Rules,
    free: Free,
    *,
    years: int = 50,
    scored: tuple[int, int] | None = None,
    weights: Mapping[str, float] | None = None,
    penalties: Mapping[str, Penalty] | None = None,
    priced: bool = False,
    threads: int | None = None,
    **options: Any,
) -> Optimum:
    """Search from the values in `rules`, within the bounds of `free`, such as `{"Herring": {"f": (0, 1)}}`.

    Only stocks with a free value count. Their yield is landings times `weights`, or if `priced` the value at
    SMS-OP's prices, in the years `scored` (first, last): by default all. `options` are as for `flsms.forecast`.
    """
    scenario = scenario_of(source, rules, years, **options)
    species = scenario.system.shape.species
    by_name("free", free, species, None)
    raise_problems(_free_problems(scenario, free))
    if priced and not scenario.system.priced:
        raise InputError("priced needs prices, which come with SMS-OP's inputs")
    costs = all_of(Penalty, "penalties", by_name("penalties", penalties, species, Penalty(limit=0, factor=0)))
    weight = numbers_by_name("weights", weights, species, 1.0)
    window = _window(scenario, scored)
    keys = [(species.index(name), option) for name, own in free.items() for option in own]
    issue([*notices_of(scenario), *_idle(free, weights, penalties, priced)])
    trial = Trial(scenario, threads)

    def changes(x: np.ndarray) -> dict[int, dict[str, float]]:
        return {s: {option: value for (k, option), value in zip(keys, x, strict=True) if k == s} for s, _ in keys}

    def objective(x: np.ndarray) -> float:
        ledger = trial.run(changes(x), window)
        gain = ledger["value"] if priced else weight * ledger["landings"]
        return float(sum((costs[s](ledger["ssb"][..., s]) - gain[..., s]).sum() for s in changes(x)))

    start = np.array([getattr(scenario.managements[s].rule, option) for s, option in keys])
    x, converged = minimum(objective, start, np.array([free[species[s]][option] for s, option in keys], float))
    best = {name: trial.management(s, changes(x).get(s, {})) for s, name in enumerate(species)}
    return Optimum(best, objective(x), converged)


def _free_problems(scenario: Scenario, free: Free) -> Iterator[str]:
    if not any(free.values()):
        yield "no value of any rule is free"
    for name, own in free.items():
        rule = scenario.managements[scenario.system.shape.species.index(name)].rule
        for option, bounds in own.items():
            if not isinstance(getattr(rule, option, None), float):
                yield f"free, {name}: {type(rule).__name__} has no number {option!r}"
            elif np.shape(bounds) != (2,) or not -np.inf < bounds[0] < bounds[1] < np.inf:
                yield f"free, {name}: {option} needs a lower and a higher bound, not {bounds!r}"


def _idle(free: Free, weights: Any, penalties: Any, priced: bool) -> Iterator[str]:
    if priced and weights is not None:
        yield Serious("weights have no effect with priced=True: the prices alone value the landings")
    for what, given in (("weight", None if priced else weights), ("penalty", penalties)):
        for name in given if isinstance(given, Mapping) else ():
            if not free.get(name):
                yield Serious(f"{name}: its {what} has no effect, as only stocks with a free value count")


def _window(scenario: Scenario, scored: tuple[int, int] | None) -> slice:
    first, last = scenario.years[[0, -1]].tolist()
    low = whole_number("the first scored year", scored[0], first, last) if scored else first
    high = whole_number("the last scored year", scored[1], low, last) if scored else last
    return slice(low - first, high - first + 1)


def minimum(objective: Callable[[np.ndarray], float], start: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, bool]:
    """A local minimum, and whether it is one. Rules have corners, so a simplex takes over where slopes fail."""
    low, high = bounds.T
    scale = abs(objective(start.clip(low, high))) or 1.0

    def scaled(u: np.ndarray) -> float:
        return objective((low + u * (high - low)).clip(low, high)) / scale

    def stuck(u: np.ndarray) -> bool:
        steps = np.r_[np.eye(u.size), -np.eye(u.size)] * 1e-4
        return min(scaled((u + step).clip(0, 1)) for step in steps) >= scaled(u) - 1e-10

    u = ((start - low) / (high - low)).clip(0, 1)
    box = [(0, 1)] * start.size
    for _ in range(4):
        u = minimize(scaled, u, method="L-BFGS-B", jac="3-point", bounds=box, options={"ftol": 1e-15, "gtol": 1e-9}).x
        if stuck(u):
            break
        u = minimize(scaled, u, method="Nelder-Mead", bounds=box, options={"xatol": 1e-7, "fatol": 1e-13}).x
    return (low + u * (high - low)).clip(low, high), stuck(u)
