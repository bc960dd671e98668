"""Rules and given fishing as the engine's tables."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from flsms.engine.projection import tables as t
from flsms.objects import InputError
from flsms.projection.management import Management
from flsms.projection.rules import BlueWhitingPlan, ConstantF, ConstantTAC, Given, GivenCatch, Rule
from flsms.projection.system import System, on_grid


def rule_rows(system: System, s: int, management: Management) -> np.ndarray:
    """A stock's RULE in each stage. Only the blue whiting plan reaches the second."""
    rule = management.rule
    limits = _limits(management)
    table = np.zeros(2, t.RULE)
    for row, stage in zip(table, (rule, rule.then if isinstance(rule, BlueWhitingPlan) else rule), strict=True):
        fields = _absolute(system, s, stage)._fields()
        if fields.get("signal") == t.RECRUITS and system.shape.min_age[s] == system.shape.max_age[s]:
            raise InputError(f"{system.shape.species[s]}: {type(stage).__name__} needs a stock of two ages or more")
        quota = management.implement == "quota" if management.implement else fields.get("gives_tac", False)
        for name, value in (limits | fields | {"quota": quota}).items():
            row[name] = value
    if isinstance(rule, BlueWhitingPlan):
        table[0]["min_tac_change"] *= rule.loosening
        table[0]["max_tac_change"] /= rule.loosening
    return table


def _limits(management: Management) -> dict[str, float]:
    limits = {name: getattr(management, name) for name in ("lag", "exact_quota", "tac_memory", "min_f", "min_tac")}
    limits |= {name: getattr(management, name) or math.inf for name in ("max_f", "max_tac")}
    for name in ("f_change", "tac_change", "ssb_change"):
        low, high = getattr(management, name)
        limits |= {f"min_{name}": low or 0.0, f"max_{name}": high or math.inf}
    return limits | {"interim_tac": management.interim == "tac"}


def _absolute(system: System, s: int, rule: Rule) -> Rule:
    if not (isinstance(rule, ConstantTAC) and rule.relative):
        return rule
    if np.isnan(system.start.landings[s]):
        raise InputError(f"{system.shape.species[s]}: a relative TAC needs the landings of the year before")
    return ConstantTAC(tac=rule.tac * system.start.landings[s])


class Schedule:
    """The years in which no rule decides."""

    def __init__(self, system: System, managements: Sequence[Management], years: np.ndarray) -> None:
        self.system = system
        self.years = years
        shape = system.shape
        self.ledger = np.zeros((years.size, len(managements)), t.LEDGER)
        self.ledger["advised_f"] = self.ledger["advised_tac"] = np.nan
        self.relative = np.zeros(self.ledger.shape, bool)  # the order is a multiple of the status quo
        self.at_age = np.zeros((years.size, shape.seasons, len(shape.areas), shape.stock.size))
        # By stock: the years that Management.given has, and the mean F of each new pattern.
        self.given_years: list[list[int]] = [[] for _ in managements]
        self.pattern_f = [np.zeros(0) for _ in managements]
        for s, management in enumerate(managements):
            self._add(s, management)

    def _add(self, s: int, management: Management) -> None:
        name = self.system.shape.species[s]
        column = self.ledger[:, s]
        if management.pattern is not None:
            self._add_patterns(s, management.pattern)
        if management.lag == 2:
            self._add_year(s, 0, ConstantF(f=1.0, relative=True))
        if isinstance(management.rule, Given):
            self._add_given(s, management.rule)
        if management.given is not None:
            self.given_years[s] = self.years[self._add_given(s, management.given)].tolist()
        for year, rule in enumerate(management.initial[: self.years.size]):
            if rule is not None:
                self._add_year(s, year, rule)
        if isinstance(management.rule, Given) and not column["given"].all():
            kind = type(management.rule).__name__
            year = self.years[column["given"] == 0][0]
            raise InputError(f"{name}: {kind} has no values for {year}")
        if (column["new_pattern"] & (column["how"] >= t.F_AT_AGE)).any():
            raise InputError(f"{name}: a year cannot have both a new pattern and fishing given by age")
        ages = np.tile(self.system.shape.stock == s, len(self.system.shape.areas))
        idle = isinstance(management.rule, ConstantF) and (management.rule.relative or not management.rule.f)
        scaled = (column["how"] <= t.QUOTA) & (column["new_pattern"].cumsum() == 0)
        if scaled.any() and not idle and not self.system.start.pattern[:, ages].any():
            raise InputError(f"{name} has no exploitation pattern to scale; give its Management a pattern")

    def _add_year(self, s: int, year: int, rule: ConstantF | ConstantTAC) -> None:
        order = _absolute(self.system, s, rule)._fields()["level"]
        self._order(s, np.array([year]), t.TARGET_F if isinstance(rule, ConstantF) else t.QUOTA, order)
        self.relative[year, s] = isinstance(rule, ConstantF) and rule.relative

    def _order(self, s: int, years: np.ndarray, how: int, order: np.ndarray | float) -> None:
        values = {"given": 1, "how": how, "order": order, "advised_f": np.nan, "advised_tac": np.nan}
        values |= {t.QUOTA: {"advised_tac": order}, t.CATCH_AT_AGE: {}}.get(how, {"advised_f": order})
        for name, value in values.items():
            self.ledger[name][years, s] = value
        self.relative[years, s] = False

    def _add_given(self, s: int, given: Given) -> np.ndarray:
        """Returns the years that it has."""
        values = given.values
        catch = isinstance(given, GivenCatch)
        what = f"{self.system.shape.species[s]}: {type(given).__name__}"
        if isinstance(values, tuple):
            values = xr.DataArray(list(values), {"year": self.years[0] + np.arange(len(values))})
        if "age" not in values.dims:
            totals = on_grid(values, what, species=self.system.shape.species[s : s + 1], year=self.years)[0]
            years = np.flatnonzero(~np.isnan(totals))
            self._order(s, years, t.QUOTA if catch else t.TARGET_F, totals[years])
            return years
        years, fbar = self._add_at_age(s, values, what, split=catch)
        self._order(s, years, t.CATCH_AT_AGE if catch else t.F_AT_AGE, fbar)
        return years

    def _add_patterns(self, s: int, pattern: xr.DataArray) -> None:
        what = f"{self.system.shape.species[s]}: the pattern"
        pattern = pattern if "year" in pattern.dims else pattern.drop_vars("year", errors="ignore").expand_dims(
            year=self.years[:1]
        )  # fmt: skip
        years, fbar = self._add_at_age(s, pattern, what, split=False)
        if not years.size:
            raise InputError(f"{what} has no values within {self.years[0]}-{self.years[-1]}")
        if (fbar == 0).any():
            raise InputError(f"{what} of {self.years[years[fbar == 0][0]]} is 0 at all ages of mean F")
        self.ledger["new_pattern"][years, s] = 1
        self.pattern_f[s] = fbar

    def _add_at_age(self, s: int, values: xr.DataArray, what: str, split: bool) -> tuple[np.ndarray, np.ndarray]:
        """Returns the years that have values, and their mean over the F ages."""
        shape = self.system.shape
        table = fishing_at_age(self.system, s, values, what, split, year=self.years)
        ages = shape.stock == s
        years = np.flatnonzero(~np.isnan(table).any((1, 2, 3)))
        self.at_age[years, :, :, shape.first[s] : shape.first[s] + ages.sum()] = table[years]
        return years, (table[years] * _shares(self.system, s) * shape.fbar_weight[ages]).sum((1, 2, 3))


def _shares(system: System, s: int) -> np.ndarray:
    """[season, area, age] of one stock."""
    shape = system.shape
    return system.tables.cells[-1]["share"].reshape(shape.seasons, len(shape.areas), -1)[..., shape.stock == s]


def fishing_at_age(system: System, s: int, values: xr.DataArray, what: str, split: bool, **first: Any) -> np.ndarray:
    """By the axis `first`, season, area and age; NaN for a `first` that has no values at all.

    With `split`, values that are not by area are shared out like the stock.
    """
    shape = system.shape
    share = _shares(system, s)
    if shape.seasons > 1 and "season" not in values.dims:
        raise InputError(f"{what} must be by season, as it is by age")
    labels = {
        **first,
        **{name: shape.labels()[name] for name in ("season", "area")},
        "age": shape.age[shape.stock == s],
    }
    table = on_grid(values, what, species=shape.species[s : s + 1], **labels)[0]
    absent = np.isnan(table).all((1, 2, 3), keepdims=True)
    for place in np.argwhere(np.isnan(table) & (share > 0) & ~absent)[:1]:
        where = ", ".join(f"{dim} {names[i]}" for (dim, names), i in zip(labels.items(), place, strict=True))
        raise InputError(f"{what} is missing at {where}")
    factor = share if split and "area" not in values.dims else shape.exists[:, None, shape.stock == s]
    return np.where(absent, np.nan, np.nan_to_num(table) * factor)
