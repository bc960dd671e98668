"""F at maximum long-term yield, and grids of F."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, get_args

import numpy as np
import xarray as xr
from scipy.optimize import minimize_scalar

from flsms.objects import Fit, InputError
from flsms.objects.notices import Serious
from flsms.projection.from_fit import OF_SYSTEM, system_of
from flsms.projection.idle_options import issue, notices_of
from flsms.projection.optimum import minimum
from flsms.projection.process_notices import on_long_term
from flsms.projection.rerun import Trial
from flsms.projection.results import as_attrs
from flsms.projection.rules import ConstantF, Rule
from flsms.projection.scenario import Rules, Scenario, by_name, numbers_by_name, whole_number
from flsms.projection.short_term import catch_options as catch_options
from flsms.projection.summary import described
from flsms.projection.system import System

Kind = Literal["single", "system", "nash"]
_MOST_SWEEPS = 60  # over all stocks; a Nash equilibrium need not exist, so the search must end
_UNDAMPED_SWEEPS = 10  # later ones go only half way, in case the replies go round in a circle
_START_SWEEPS = 3  # these only choose where the search for the system's maximum starts
_GRID_POINTS = 17  # yield may have several peaks, so a grid comes before the local search
_TOLERANCE = 1e-5  # in F, far below the digits that advice uses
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
        self.notices = [*notices_of(scenario), *on_long_term(scenario)]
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

    grid = max_f * np.linspace(0, 1, _GRID_POINTS) ** 2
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
        f = f if sweep < _UNDAMPED_SWEEPS else (f + before) / 2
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
    """Find the target F that gives the most landings in the long term.

    Where stocks eat each other, the best F of one depends on how the others are fished, so there are three kinds of
    maximum. The search is local, after a coarse grid.

    Parameters
    ----------
    source : Fit
        The fit to project. The ``source`` that `flsms.read_op` returns serves too.
    kind : {"single", "system", "nash"}, default "single"
        "single" is each stock's own best F while the others follow `rules`. "system" is the best sum of landings
        times `weights`. "nash" is where no stock gains by changing its own F; such an equilibrium need not exist.
    species : sequence of str, optional
        The stocks whose F is varied, by default all.
    rules : rule, Management, or mapping of species to these, optional
        How each stock is fished, by default at a constant F, that of the status quo. For a stock in `species`, the
        rule's own target, ``f`` or ``fmsy``, is varied.
    years : int, default 100
        The number of years to project.
    last_years : int, default 20
        The number of final years whose mean stands for the long term.
    max_f : float, default 2
        The highest target F to try, per year.
    weights : mapping of species to float, optional
        The worth of a tonne of each stock's landings, by default 1. Only ``kind="system"`` takes them.
    **options
        These keywords of `flsms.forecast` set up the projection: ``iters``, ``seed``, ``recruitment``,
        ``recruitment_covariance``, ``parameters``, ``predators``, ``average``, ``first_year``, ``stock_n``,
        ``blim``, ``process_noise`` and ``conventions``. ``threads`` is taken too.

    Returns
    -------
    xarray.Dataset
        By species, it has:

        - ``f``, the best target F per year, and ``at_bound``, whether that is `max_f`.
        - ``fbar`` (per year), ``landings`` and ``ssb`` (t), the long-term means at that F.
        - ``risk``, the share of those years and replicates with an SSB below Blim, or NaN without a Blim.
        - ``gain``, the share of its own best landings that the stock forgoes.

        The attribute ``converged`` says whether the search ended at a maximum or an equilibrium. The attributes
        ``notices`` and ``warnings`` are as for a `flsms.Forecast`.

    Raises
    ------
    InputError
        If the rule of a stock in `species` has no target F to vary.

    See Also
    --------
    f_grid : Tabulate the long-term results over values of F.
    optimise : Vary any numbers of the rules, with penalties for low SSB.

    Examples
    --------
    >>> import flsms
    >>> from flsms.projection import msy
    >>> fit = flsms.fit(flsms.demo().window(2011))
    >>> best = msy(fit, species=["Cod"], years=40)
    >>> round(best.f.item(), 2)
    0.21
    """
    if kind not in get_args(Kind):
        raise InputError(f"kind must be one of {', '.join(get_args(Kind))}, not {kind!r}")
    if (
        not 0 < max_f < np.inf
        or (weights is not None and kind != "system")
        or (species is not None and not len(species))
    ):
        raise InputError('msy needs a positive max_f and a species at least, and takes weights only with kind="system"')
    long_term = _LongTerm(source, rules, species, years, last_years, **options)
    weight = numbers_by_name("weights", weights, long_term.species, 1.0)
    converged = True
    yields: list[Callable[[np.ndarray], float]] = [lambda f, s=s: long_term.landings(f)[s] for s in long_term.varied]  # type: ignore[misc]
    if kind == "single":
        points = [_best(gain, long_term.start, i, max_f) for i, gain in enumerate(yields)]
    elif kind == "nash":
        f, converged = _take_turns(yields, long_term.start, max_f, _MOST_SWEEPS)
        points = [f] * f.size
    else:
        f, converged = _system(long_term, weight, max_f)
        points = [f] * f.size
    gain = np.array([_left_to_gain(yields[i], x, i, max_f) for i, x in enumerate(points)])
    if not converged:
        long_term.notices.append(Serious(f"the search for the {kind} maximum of yield did not converge; see `gain`"))
    f = np.diagonal(points)
    table = np.array([long_term.results(x)[:, s] for x, s in zip(points, long_term.varied, strict=True)])
    variables = {"f": xr.Variable("species", f.copy(), {"long_name": "target F", "units": "1"})}
    variables |= {name: described(name, ("species",), column) for name, column in zip(_RESULTS, table.T, strict=True)}
    variables["gain"] = xr.Variable("species", gain, {"long_name": "share of landings to gain by changing F alone"})
    variables["at_bound"] = xr.Variable("species", f > max_f - _TOLERANCE)
    names = np.array(long_term.species, object)[long_term.varied]
    for name in names[variables["at_bound"].values]:
        long_term.notices.append(Serious(f"{name}: yield still rises at max_f, {max_f:g}, so this F is no maximum"))
    issue(long_term.notices)
    return xr.Dataset(
        variables, {"species": names}, {"kind": kind, "converged": int(converged)} | as_attrs(long_term.notices)
    )


def _system(long_term: _LongTerm, weight: np.ndarray, max_f: float) -> tuple[np.ndarray, bool]:
    """Total yield may have several peaks, so searches along each axis choose the start."""

    def total(f: np.ndarray) -> float:
        return float(weight @ long_term.landings(f))

    start = _take_turns([total] * long_term.start.size, long_term.start, max_f, _START_SWEEPS)[0]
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
    """Compute every stock's long-term results for all combinations of some target Fs.

    Parameters
    ----------
    source : Fit
        The fit to project. The ``source`` that `flsms.read_op` returns serves too.
    f : mapping of species to sequence of float
        The target Fs per year to try, as in ``{"Herring": [0.1, 0.2]}``.
    rules : rule, Management, or mapping of species to these, optional
        How each stock is fished, by default at a constant F, that of the status quo. For a stock in `f`, the rule's
        own target, ``f`` or ``fmsy``, is varied.
    years : int, default 100
        The number of years to project.
    last_years : int, default 20
        The number of final years whose mean stands for the long term.
    **options
        These keywords of `flsms.forecast` set up the projection: ``iters``, ``seed``, ``recruitment``,
        ``recruitment_covariance``, ``parameters``, ``predators``, ``average``, ``first_year``, ``stock_n``,
        ``blim``, ``process_noise`` and ``conventions``. ``threads`` is taken too.

    Returns
    -------
    xarray.Dataset
        It has the dimension ``species``, and a dimension ``f_NAME`` for each stock in `f`. The variables are the
        long-term means of ``fbar`` (per year), ``landings`` and ``ssb`` (t), and the ``risk`` that SSB is below
        Blim. The attributes ``notices`` and ``warnings`` are as for a `flsms.Forecast`.

    See Also
    --------
    msy : Search for the best F.

    Examples
    --------
    >>> import flsms
    >>> from flsms.projection import f_grid
    >>> fit = flsms.fit(flsms.demo().window(2011))
    >>> grid = f_grid(fit, {"Cod": [0.2, 0.6], "Herring": [0.1, 0.2, 0.3]}, years=40)
    >>> dict(grid.landings.sizes)
    {'species': 3, 'f_Cod': 2, 'f_Herring': 3}
    """
    if not isinstance(f, Mapping) or not f or any(np.ndim(values) != 1 or not len(values) for values in f.values()):
        raise InputError('f must list values by species, as in {"Herring": [0.1, 0.2]}')
    long_term = _LongTerm(source, rules, list(f), years, last_years, **options)
    axes = {f"f_{name}": np.array(values, float) for name, values in f.items()}
    table = np.stack([long_term.results(point) for point in itertools.product(*axes.values())], -1)
    table = table.reshape(*table.shape[:2], *map(len, axes.values()))
    variables = {name: described(name, ("species", *axes), x) for name, x in zip(_RESULTS, table, strict=True)}
    issue(long_term.notices)
    return xr.Dataset(variables, {"species": np.array(long_term.species, object), **axes}, as_attrs(long_term.notices))
