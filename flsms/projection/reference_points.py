"""F at maximum yield, grids of F, and the short-term table of catch options."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import minimize_scalar

from flsms.objects import Fit, InputError
from flsms.objects.notices import Serious
from flsms.projection.forecasting import chunks, scenario_of
from flsms.projection.from_fit import OF_SYSTEM, system_of
from flsms.projection.idle_options import issue, notices_of
from flsms.projection.management import AnyRule, managed
from flsms.projection.optimum import minimum
from flsms.projection.rerun import Trial
from flsms.projection.results import as_attrs, gather
from flsms.projection.rules import ConstantF, ConstantTAC, Rule
from flsms.projection.scenario import Rules, Scenario, by_name, numbers_by_name, whole_number
from flsms.projection.summary import described
from flsms.projection.system import System

Kind = Literal["single", "system", "nash"]
_MOST_SWEEPS = 60
_TOLERANCE = 1e-5
_LEAST_GAIN = (1e-11, 1e-6)  # as a share, and in tonnes: an extinct stock has no best F
_RESULTS = ("fbar", "landings", "ssb", "risk")


class _LongTerm:
    """Means over the last years of a projection, as a function of the target F of some stocks."""

    def __init__(
        self,
        source: Fit | System,
        rules: Rules,
        varied: Sequence[str] | None,
        years: int,
        last_years: int,
        **options: Any,
    ) -> None:
        threads = options.pop("threads", None)
        system = system_of(source, *(options.pop(name, None) for name in OF_SYSTEM))
        self.species = system.shape.species
        varied = self.species if varied is None else [varied] if isinstance(varied, str) else varied
        by_name("species", dict.fromkeys(varied), self.species, None)
        self.varied = [self.species.index(name) for name in dict.fromkeys(varied)]
        chosen = dict(zip(self.species, by_name("rules", rules, self.species, None), strict=True))
        self.status_quo = system.start.stock_state["status_quo"]
        for s in self.varied:
            chosen[self.species[s]] = chosen[self.species[s]] or ConstantF(f=self.status_quo[s])
        scenario = Scenario(system, {name: rule for name, rule in chosen.items() if rule}, years, **options)
        self.targets = {s: _target(self.species[s], scenario.managements[s].rule) for s in self.varied}
        self.notices = notices_of(scenario)
        self.start = np.array([getattr(scenario.managements[s].rule, name) for s, name in self.targets.items()])
        self.window = slice(-whole_number("last_years", last_years, 1, years), None)
        self.trial = Trial(scenario, threads)

    def ledger(self, f: Sequence[float] | np.ndarray) -> np.ndarray:
        changes = {s: {name: float(value)} for (s, name), value in zip(self.targets.items(), f, strict=True)}
        return self.trial.run(changes, self.window)

    def landings(self, f: np.ndarray) -> np.ndarray:
        return self.ledger(f)["landings"].mean((0, 1))

    def results(self, f: Sequence[float] | np.ndarray) -> np.ndarray:
        """[one of _RESULTS, stock]"""
        ledger = self.ledger(f)
        blim = self.trial.scenario.blim
        risk = np.where(np.isnan(blim), np.nan, (ledger["ssb"] < blim).mean((0, 1)))
        return np.array([*(ledger[name].mean((0, 1)) for name in _RESULTS[:-1]), risk])


def _target(name: str, rule: Rule) -> str:
    """The option that holds the rule's target F."""
    option = "fmsy" if hasattr(rule, "fmsy") else "f"
    if not hasattr(rule, option) or getattr(rule, "relative", False):
        raise InputError(f"{name}: this {type(rule).__name__} has no target F to vary")
    return option


def _best(gain: Callable[[np.ndarray], float], f: np.ndarray, i: int, max_f: float) -> np.ndarray:
    """`f` with the best value at `i`: the best of a coarse grid, refined. It stays if the gain is negligible."""

    def loss(value: float) -> float:
        return -gain(np.r_[f[:i], value, f[i + 1 :]])

    grid = max_f * np.linspace(0, 1, 17) ** 2
    losses = [loss(value) for value in grid]
    best = int(np.argmin(losses))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)]
    found = minimize_scalar(loss, bounds=bounds, method="bounded", options={"xatol": 1e-7})
    least, value = min((found.fun, found.x), (losses[best], grid[best]))
    if f[i] <= max_f and loss(f[i]) - least <= _LEAST_GAIN[0] * abs(least) + _LEAST_GAIN[1]:
        return f
    return np.r_[f[:i], value, f[i + 1 :]]


def _left_to_gain(gain: Callable[[np.ndarray], float], f: np.ndarray, i: int, max_f: float) -> float:
    most = gain(_best(gain, f, i, max_f))
    return 1 - gain(f) / most if most else 0.0


def _take_turns(
    gains: list[Callable[[np.ndarray], float]], f: np.ndarray, max_f: float, sweeps: int
) -> tuple[np.ndarray, bool]:
    """Each stock in turn takes its best F, until none moves."""
    for sweep in range(sweeps):
        before = f
        for i, gain in enumerate(gains):
            f = _best(gain, f, i, max_f)
        if np.abs(f - before).max() < _TOLERANCE:
            return f, True
        f = f if sweep < 10 else (f + before) / 2  # in case the replies go round in a circle
    return f, False


def msy(
    source: Fit | System,
    kind: Kind = "single",
    *,
    species: Sequence[str] | None = None,
    rules: Rules = None,
    years: int = 100,
    last_years: int = 20,
    max_f: float = 2.0,
    weights: Mapping[str, float] | None = None,
    **options: Any,
) -> xr.Dataset:
    """The target F of `species` (by default all) that gives the most landings in the `last_years` of `years`.

    kind: "single", each stock's own best while the others follow `rules`; "system", the best sum of landings times
        `weights`; "nash", where no stock gains by changing its own F.
    rules: by default constant F. For a stock in `species`, the rule's own target F is varied.
    options: as for `flsms.forecast`, such as `iters` and `seed`.

    Returns f, and the mean fbar, landings, ssb and risk there, by species. `at_bound` marks an F of `max_f`, and
    `gain` is the share of its best landings that a stock forgoes. A Nash equilibrium need not exist: see the
    attribute `converged`. The attributes `notices` and `warnings` are as for a Forecast.
    """
    if kind not in get_args(Kind):
        raise InputError(f"kind must be one of {', '.join(get_args(Kind))}, not {kind!r}")
    if (
        not 0 < max_f < np.inf
        or (weights is not None and kind != "system")
        or (species is not None and not len(species))
    ):
        raise InputError('msy needs a positive max_f and a species at least, and takes weights only with kind="system"')
    long = _LongTerm(source, rules, species, years, last_years, **options)
    weight = numbers_by_name("weights", weights, long.species, 1.0)
    converged = True
    own: list[Callable[[np.ndarray], float]] = [lambda f, s=s: long.landings(f)[s] for s in long.varied]  # type: ignore[misc]
    if kind == "single":
        points = [_best(gain, long.start, i, max_f) for i, gain in enumerate(own)]
    else:
        f, converged = (
            _take_turns(own, long.start, max_f, _MOST_SWEEPS) if kind == "nash" else _system(long, weight, max_f)
        )
        points = [f] * f.size
    gain = np.array([_left_to_gain(own[i], x, i, max_f) for i, x in enumerate(points)])
    if not converged:
        long.notices.append(Serious(f"the search for the {kind} maximum of yield did not converge; see `gain`"))
    f = np.diagonal(points)
    table = np.array([long.results(x)[:, s] for x, s in zip(points, long.varied, strict=True)])
    variables = {"f": xr.Variable("species", f.copy(), {"long_name": "target F", "units": "1"})}
    variables |= {name: described(name, ("species",), column) for name, column in zip(_RESULTS, table.T, strict=True)}
    variables["gain"] = xr.Variable("species", gain, {"long_name": "share of landings to gain by changing F alone"})
    variables["at_bound"] = xr.Variable("species", f > max_f - _TOLERANCE)
    names = np.array(long.species, object)[long.varied]
    for name in names[variables["at_bound"].values]:
        long.notices.append(Serious(f"{name}: yield still rises at max_f, {max_f:g}, so this F is no maximum"))
    issue(long.notices)
    return xr.Dataset(
        variables, {"species": names}, {"kind": kind, "converged": int(converged)} | as_attrs(long.notices)
    )


def _system(long: _LongTerm, weight: np.ndarray, max_f: float) -> tuple[np.ndarray, bool]:
    """Total yield may have several peaks, so searches along each axis choose the start."""

    def total(f: np.ndarray) -> float:
        return float(weight @ long.landings(f))

    start = _take_turns([total] * long.start.size, long.start, max_f, 3)[0]
    return minimum(lambda f: -total(f), start, np.tile([0.0, max_f], (start.size, 1)))


def f_grid(
    source: Fit | System,
    f: Mapping[str, Sequence[float]],
    *,
    rules: Rules = None,
    years: int = 100,
    last_years: int = 20,
    **options: Any,
) -> xr.Dataset:
    """Every stock's long-term mean fbar, landings, ssb and risk, for all combinations of the target F in `f`.

    The result has a dimension `f_NAME` for each stock in `f`. The other arguments are as for `msy`.
    """
    if not isinstance(f, Mapping) or not f or any(np.ndim(values) != 1 or not len(values) for values in f.values()):
        raise InputError('f must list values by species, as in {"Herring": [0.1, 0.2]}')
    long = _LongTerm(source, rules, list(f), years, last_years, **options)
    axes = {f"f_{name}": np.array(values, float) for name, values in f.items()}
    table = np.stack([long.results(point) for point in itertools.product(*axes.values())], -1)
    table = table.reshape(*table.shape[:2], *map(len, axes.values()))
    variables = {name: described(name, ("species", *axes), x) for name, x in zip(_RESULTS, table, strict=True)}
    issue(long.notices)
    return xr.Dataset(variables, {"species": np.array(long.species, object), **axes}, as_attrs(long.notices))


def catch_options(
    source: Fit | System,
    species: str,
    options: Mapping[str, AnyRule] | None = None,
    *,
    initial: Sequence[ConstantF | ConstantTAC] = (ConstantF(f=1.0, relative=True),),
    rules: Rules = None,
    **settings: Any,
) -> pd.DataFrame:
    """A short-term table for one stock, with a row for each option: by default multiples of the last F.

    The options apply in the year after the intermediate years `initial`. Other stocks follow `rules`. The columns
    are that year's fbar, catch, landings and ssb, next year's ssb_next, ssb_change, and the risk that ssb_next is
    below Blim. With `iters` among the `settings`, which go to `flsms.forecast`, the values are medians.
    The table's `attrs` have `notices` and `warnings`, as for a Forecast.
    """
    base = scenario_of(source, rules, len(initial) + 2, **settings)
    by_name("species", {species: None}, base.system.shape.species, None)
    if options is None:
        options = {f"F = {x:g} x last F": ConstantF(f=x, relative=True) for x in (0, 0.5, 0.75, 1, 1.25, 1.5, 2)}
    others = dict(zip(base.system.shape.species, base.managements, strict=True))
    settings = {k: v for k, v in settings.items() if k not in OF_SYSTEM}
    table = {}
    settings["seed"] = base.seed
    notices: list[str] = []
    if isinstance(rules, Mapping) and species in rules:
        notices.append(f"{species}: its entry in rules is not used; it follows `initial`, and then each option")
    for name, rule in options.items():
        if managed(rule).initial not in ((), tuple(initial)):
            notices.append(Serious(f"the initial years of option {name!r} are not used: all options share `initial`"))
        chosen = managed(rule).replace(initial=tuple(initial))
        scenario = Scenario(base.system, others | {species: chosen}, base.years.size, **settings)
        future = gather(scenario, chunks(scenario), "replicates")
        table[name] = _option_row(future.summary.sel(species=species))
        notices += future.notices
    issue(notices)
    frame = pd.DataFrame.from_dict(table, orient="index").rename_axis(f"{species}, {base.years[-2]}")
    frame.attrs.update(as_attrs(notices).items())
    return frame


def _option_row(summary: xr.Dataset) -> dict[str, float]:
    now, after = (summary.sel(quantile=0.5).isel(year=year) for year in (-2, -1))
    row = {name: now[name].item() for name in ("fbar", "catch", "landings", "ssb")} | {"ssb_next": after.ssb.item()}
    change = row["ssb_next"] / row["ssb"] - 1 if row["ssb"] else np.nan
    return row | {"ssb_change": change, "risk": after.risk.item(), "capped": now.capped.item()}
