"""Scenario: a system with its rules and noise, checked and turned into tables once for all replicates."""

import math
import secrets
from collections.abc import Collection, Iterator, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import xarray as xr

from flsms.engine.projection import tables as t
from flsms.model.recruitment import relation_code
from flsms.objects import InputError
from flsms.objects.components import RELATIONS
from flsms.objects.errors import raise_problems
from flsms.projection import noise
from flsms.projection.management import AnyRule, Recruitment, Trend, managed, matrix_fault
from flsms.projection.processes import PROCESSES, Process
from flsms.projection.rules import ConstantF
from flsms.projection.schedule import Schedule, rule_rows
from flsms.projection.system import Start, System, on_grid

MOST_YEARS = 10_000
Rules = AnyRule | Mapping[str, AnyRule] | None
ProcessChoice = bool | Process | Collection[Process] | None


def whole_number(name: str, value: Any, low: int, high: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        span = f"from {low} up" if high == math.inf else f"from {low} to {high}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}")
    return int(value)


def by_name(what: str, given: Any, names: Sequence[str], default: Any) -> list[Any]:
    """One value for each name, from a mapping or from one value for all."""
    if isinstance(given, xr.DataArray) and "species" in given.dims:
        given = given.to_series()
    if not hasattr(given, "keys"):
        return [default if given is None else given] * len(names)
    known = ", ".join(names) or "none"
    raise_problems(f"{what}: {name!r} is not one of {known}" for name in list(given.keys()) if name not in names)
    return [given.get(name, default) for name in names]


def numbers_by_name(what: str, given: Any, names: Sequence[str], default: float) -> np.ndarray:
    return np.array(all_of(Real, what, by_name(what, given, names, default)), float)


def all_of(kind: type, what: str, values: list[Any]) -> list[Any]:
    wanted = "number" if kind is Real else kind.__name__
    raise_problems(f"{what} must be a {wanted}, not {v!r}" for v in values if not isinstance(v, kind))
    return values


class Scenario:
    """See `flsms.forecast` for the arguments."""

    def __init__(
        self,
        system: System,
        rules: Rules,
        years: int,
        iters: int = 1,
        seed: int | None = None,
        *,
        recruitment: Recruitment | Mapping[str, Recruitment] | None = None,
        recruitment_covariance: Any = None,
        predators: Mapping[str, Trend] | None = None,
        stock_n: xr.DataArray | None = None,
        blim: Mapping[str, float] | None = None,
        process_noise: ProcessChoice = None,
    ) -> None:
        self.system = system
        species = system.shape.species
        self.years = system.first_year + np.arange(whole_number("years", years, 1, MOST_YEARS))
        self.iters = whole_number("iters", iters, 1)
        self.seed = secrets.randbits(62) if seed is None else whole_number("seed", seed, 0, 2**63 - 1)
        rules_given = by_name("rules", rules, species, ConstantF(f=1.0, relative=True))
        self.managements = [managed(rule) for rule in rules_given]
        noisy = iters > 1 or recruitment_covariance is not None
        chosen = all_of(Recruitment, "recruitment", by_name("recruitment", recruitment, species, Recruitment()))
        self.recruitment = [
            recruitment.model_copy(update={"noise": noisy}) if recruitment.noise is None else recruitment
            for recruitment in chosen
        ]
        self.walking_recruits = [
            s
            for s, choice in enumerate(self.recruitment)
            if (s in system.walking_recruits if choice.relation is None else RELATIONS[choice.relation].walks)
        ]
        self._choose_processes(process_noise)
        self.stock_n = stock_n
        raise_problems(self._problems(recruitment_covariance))
        self.schedule = Schedule(system, self.managements, self.years)
        table = np.array([rule_rows(system, s, management) for s, management in enumerate(self.managements)], t.RULE)
        self.plan = t.Plan(table, self._trend(predators), system.shape.past)
        self.given_n = self._with_known_recruits(self._given_n(stock_n))
        given = numbers_by_name("blim", blim, species, np.nan)
        self.blim = np.where(np.isnan(given), system.blim, given)
        covariance = None if recruitment_covariance is None else np.array(recruitment_covariance, float)
        self.recruit_noise = noise.RecruitNoise(self.recruitment, years, covariance)
        ages = np.bincount(system.shape.stock)
        self.errors = {
            name: noise.ErrorNoise(
                purpose, [getattr(management, name) for management in self.managements], widths, years
            )
            for name, purpose, widths in (
                ("assessment_error", noise.ASSESSMENT, ages),
                ("real_time_error", noise.REAL_TIME, ages),
                ("implementation_error", noise.IMPLEMENTATION, np.ones_like(ages)),
            )
        }

    def _choose_processes(self, choice: ProcessChoice) -> None:
        """Note the fit's processes that go on, and those asked for in vain; "" stands for all."""
        processes = self.system.processes
        present = [kind for kind in PROCESSES if processes is not None and processes.owners(kind)]
        if choice is None or isinstance(choice, bool | np.bool_):
            self.process_noise = present if (self.iters > 1 if choice is None else choice) else []
            self.idle_process_noise = [""] if choice and not present else []
            return
        asked = list(choice) if isinstance(choice, list | tuple | set | frozenset) else [choice]
        known = ", ".join(map(repr, PROCESSES))
        raise_problems(
            f"process_noise takes True, False or some of {known}, not {x!r}" for x in asked if x not in PROCESSES
        )
        self.process_noise = [kind for kind in present if kind in asked]
        self.idle_process_noise = [kind for kind in PROCESSES if kind in asked and kind not in present]

    @property
    def walks(self) -> bool:
        """Whether anything but the engine changes the replicates from year to year."""
        choices = (self.recruitment[s] for s in self.walking_recruits)
        recruits = any(choice.noise or choice.minimum or not np.isnan(self.given_n).all() for choice in choices)
        return bool(self.process_noise or recruits or self.system.start.jumps.size)

    def _problems(self, covariance: Any) -> Iterator[str]:
        shape = self.system.shape
        for name, ages, management, recruitment in zip(
            shape.species, np.bincount(shape.stock), self.managements, self.recruitment, strict=True
        ):
            if recruitment.residuals is not None and len(recruitment.residuals) < self.years.size:
                yield f"{name}: {len(recruitment.residuals)} residuals are too few for {self.years.size} years"
            for error in filter(None, (management.assessment_error, management.real_time_error)):
                values = error.covariance or error.sd
                if isinstance(values, tuple) and len(values) != ages:
                    yield f"{name}: an error is given for {len(values)} ages, but the stock has {ages}"
        if covariance is not None:
            if np.shape(covariance) != (len(shape.species),) * 2:
                yield f"recruitment_covariance needs a row and a column for each of {', '.join(shape.species)}"
            elif fault := matrix_fault(np.asarray(covariance)):
                yield f"recruitment_covariance: {fault}"

    def _trend(self, predators: Mapping[str, Trend] | None) -> np.ndarray:
        everyone = self.system.predators
        others = [name for name in everyone if name not in self.system.shape.species]
        table = np.ones((self.years.size, len(everyone)))
        trends = all_of(Trend, "predators", by_name("predators", predators, others, Trend(factor=1.0)))
        if predators is not None and not others and not hasattr(predators, "keys"):
            raise InputError("predators: this projection has no other predators, so a Trend cannot act")
        self.trends = dict(zip(others, trends, strict=True))
        for name, trend in zip(others, trends, strict=True):
            during = (self.years >= (trend.first_year or 0)) & (self.years <= (trend.last_year or math.inf))
            table[:, everyone.index(name)] = trend.factor ** np.cumsum(during)
        return table

    def _given_n(self, stock_n: xr.DataArray | None) -> np.ndarray:
        """[population, year, age]"""
        shape = self.system.shape
        if stock_n is None:
            return np.full((1, 1, shape.stock.size), np.nan)
        if isinstance(stock_n, xr.DataArray):
            stock_n = stock_n.expand_dims(
                [d for d in ("species", "age", "year") if d in {*stock_n.coords} - {*stock_n.dims}]
            )
        if not isinstance(stock_n, xr.DataArray) or not {"species", "age", "year"} <= set(stock_n.dims):
            raise InputError("stock_n must be a DataArray by species, age and year")
        by_name("stock_n", dict.fromkeys(stock_n.species.values), shape.species, None)
        self.stock_n = stock_n
        stock_n = stock_n.assign_coords(iter=np.arange(stock_n.sizes["iter"])) if "iter" in stock_n.dims else stock_n
        labels = {name: shape.labels()[name] for name in ("species", "age")}
        table = on_grid(stock_n, "stock_n", iter=range(stock_n.sizes.get("iter", 1)), year=self.years, **labels)
        return np.ascontiguousarray(table[..., shape.stock, shape.age - shape.min_age.min()])

    def _with_known_recruits(self, given_n: np.ndarray) -> np.ndarray:
        """The user's own numbers come before the model's known_rec."""
        drivers = self.system.drivers
        if drivers is None or np.isnan(drivers.known).all():
            return given_n
        known = np.full((self.years.size, given_n.shape[-1]), np.nan)
        known[: len(drivers.known), self.system.shape.first] = drivers.known[: self.years.size]
        return np.where(np.isnan(given_n), known, given_n)

    def recruit_factors(self, replicates: range, starts: Start) -> np.ndarray:
        """[replicate, year, stock] noise, and the effect of the covariates. Either first axis may have length 1."""
        factors = self.recruit_noise.factors(self.seed, replicates, starts.sd)
        drivers = self.system.drivers
        if drivers is None or not drivers.covariate.any():
            return factors
        covariate = np.zeros((self.years.size, len(self.recruitment)))
        covariate[: len(drivers.covariate)] = drivers.covariate[: self.years.size]
        as_fitted = np.array([choice.relation is None for choice in self.recruitment])
        return factors * np.exp(starts.theta[:, None, drivers.effect] * covariate * as_fitted)

    def draw_unseen(self, n: np.ndarray, stock_state: np.ndarray, replicates: range, sd: np.ndarray) -> None:
        """Give the noise of recruitment to the year classes in `n` [replicate, age] that no observation saw."""
        if not self.system.unseen:
            return
        shape = self.system.shape
        ages = np.array(self.system.unseen)
        stock = shape.stock[ages]
        years_ago = ages - shape.first[stock]
        # Given residuals are those of the years projected.
        stocks = [
            recruitment if recruitment.residuals is None else Recruitment(noise=False)
            for recruitment in self.recruitment
        ]
        past = noise.RecruitNoise(stocks, int(years_ago.max()), self.recruit_noise.covariance, noise.UNSEEN)
        factors = past.factors(self.seed, replicates, sd)
        drawn = factors[:, (years_ago - 1).clip(max=factors.shape[1] - 1), stock]
        for s in self.walking_recruits:
            classes = np.flatnonzero(stock == s)  # oldest first
            drawn[:, classes] = drawn[:, classes].cumprod(1)
            if classes.size and years_ago[classes[-1]] == 1:
                stock_state["alpha"][:, s] += np.log(drawn[:, classes[-1]])
        n[:, ages] *= drawn

    def set_recruitment(self, stock_state: np.ndarray) -> None:
        """Put the user's choices into the STOCK_STATE records, by [replicate, stock]."""
        for stock, choice in zip(stock_state.T, self.recruitment, strict=True):
            if choice.relation is not None:
                stock["relation"] = relation_code(choice.relation)
                stock["alpha"] = choice.alpha
                stock["rec_factor"] = 1.0
                stock["beta"] = math.log(choice.beta) if RELATIONS[choice.relation].has_breakpoint else choice.beta
            stock["rec_factor"] *= choice.factor
            stock["least_recruits"] = choice.minimum
