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
from flsms.projection.process_notices import on_long_term
from flsms.projection.rerun import Trial
from flsms.projection.rules import Setting
from flsms.projection.scenario import Rules, Scenario, all_of, by_name, numbers_by_name, whole_number
from flsms.projection.system import System

Free = Mapping[str, Mapping[str, tuple[float, float]]]
# A point is a minimum if no step of _PROBE, as a share of a value's range, gains _NO_GAIN of the first objective.
_PROBE = 1e-4
_NO_GAIN = 1e-10
_MOST_ROUNDS = 4  # of a search by slopes and then by simplex


class Penalty(Setting):
    """The cost of a low SSB in one year, which `optimise` sets against the yield.

    Calling a penalty with an array of SSB in tonnes returns the cost of each value.

    Parameters
    ----------
    limit : float
        The SSB :math:`L` in tonnes at which the cost sets in, or for a logistic curve is half of `factor`.
    factor : float
        The scale :math:`c` of the cost, in the unit of the yield.
    shape : float, default 2
        The exponent :math:`s` of a power curve. For a logistic curve, :math:`s` is the SSB in tonnes, above
        `limit`, at which the cost is a quarter of `factor`.
    curve : {"power", "logistic"}, default "power"
        At an SSB of :math:`B`, "power" costs :math:`c ((L - B) / 1000)^s` below the limit and nothing above it.
        "logistic" costs :math:`c / (1 + 3^{(B - L) / (s - L)})`.

    See Also
    --------
    optimise

    Examples
    --------
    >>> import numpy as np
    >>> from flsms.projection import Penalty
    >>> Penalty(limit=100_000, factor=5)(np.array([90_000, 120_000])).tolist()
    [500.0, 0.0]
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
    """The result of `optimise`.

    Attributes
    ----------
    rules : dict of str to Management
        Every stock's management, with the best values in its rule. `flsms.forecast` takes it as ``rules``.
    objective : float
        Penalties less yield, summed over the replicates, the scored years and the stocks with a free value.
    converged : bool
        Whether the search ended at a local minimum, where no small step in one value lowers the objective.

    See Also
    --------
    optimise
    """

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
    """Find the values in harvest rules that give the most yield, less penalties for low SSB.

    This is the optimiser of SMS-OP. The search is local, and every trial meets the same random futures. Only the
    yield and the penalties of stocks with a free value count.

    Parameters
    ----------
    source : Fit
        The fit to project. The ``source`` that `flsms.read_op` returns serves too.
    rules : rule, Management, or mapping of species to these
        How each stock is fished, by species or one for all. The search starts from the values in these rules.
    free : mapping
        By species, the numbers of its rule to vary, each with a lower and an upper bound, as in
        ``{"Herring": {"f": (0, 1)}}``.
    years : int, default 50
        The number of years to project.
    scored : (int, int), optional
        The first and last year that count. By default all do.
    weights : mapping of species to float, optional
        The worth of a tonne of each stock's landings, by default 1.
    penalties : mapping of species to Penalty, optional
        The cost of a low SSB. By default there is none.
    priced : bool, default False
        Whether the yield is the value of the landings at SMS-OP's prices, in place of their weighted tonnes.
    threads : int, optional
        The number of threads. By default it is the environment variable ``FLSMS_THREADS``, or else the number of
        cores.
    **options
        These keywords of `flsms.forecast` set up the projection: ``iters``, ``seed``, ``recruitment``,
        ``recruitment_covariance``, ``parameters``, ``predators``, ``average``, ``first_year``, ``stock_n``,
        ``blim``, ``process_noise`` and ``conventions``.

    Returns
    -------
    Optimum
        The best ``rules``, their ``objective``, and whether the search ``converged``.

    Raises
    ------
    InputError
        If nothing is free, a rule lacks a number that `free` names, or `priced` is asked for without prices.

    See Also
    --------
    msy : Vary only the target F, for the most long-term landings.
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
    keys = [(species.index(name), option) for name, bounds in free.items() for option in bounds]
    issue([*notices_of(scenario), *on_long_term(scenario), *_idle(free, weights, penalties, priced)])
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
    for name, options in free.items():
        rule = scenario.managements[scenario.system.shape.species.index(name)].rule
        for option, bounds in options.items():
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

    def at_minimum(u: np.ndarray) -> bool:
        steps = np.r_[np.eye(u.size), -np.eye(u.size)] * _PROBE
        return min(scaled((u + step).clip(0, 1)) for step in steps) >= scaled(u) - _NO_GAIN

    u = ((start - low) / (high - low)).clip(0, 1)
    box = [(0, 1)] * start.size
    for _ in range(_MOST_ROUNDS):
        u = minimize(scaled, u, method="L-BFGS-B", jac="3-point", bounds=box, options={"ftol": 1e-15, "gtol": 1e-9}).x
        if at_minimum(u):
            break
        u = minimize(scaled, u, method="Nelder-Mead", bounds=box, options={"xatol": 1e-7, "fatol": 1e-13}).x
    return (low + u * (high - low)).clip(low, high), at_minimum(u)
