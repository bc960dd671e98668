"""What the builders of the engine's tables share."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from flsms.engine import normal
from flsms.model.grid import Grid
from flsms.model.layout import ZERO, Layout, usual
from flsms.model.notes import Notes
from flsms.objects import Assessment
from flsms.objects.components import TERMS
from flsms.objects.control import StockControl


class Group(NamedTuple):
    """Observations that share a variance."""

    kind: str
    species: str
    rows: np.ndarray  # the engine's records
    where: np.ndarray  # each row's flat index in the results of its kind
    weight: float
    rule: int
    variance: int
    floor: float
    fleet: str = ""


class Variance(NamedTuple):
    rule: int
    variance: int
    floor: float


class Assumption(NamedTuple):
    """Year effects of F that are taken from other years, and that would be wrong together."""

    shifts: np.ndarray  # [year] the place of a constant 0 that is added to the effect
    places: np.ndarray  # [year, term] the effect is the weighted sum of these
    weights: np.ndarray

    def effects(self, theta: np.ndarray) -> np.ndarray:
        return (self.weights * theta[self.places]).sum(1)


@dataclass
class Build:
    model: Assessment
    grid: Grid
    notes: Notes
    layout: Layout = field(default_factory=Layout)
    groups: list[Group] = field(default_factory=list)
    assumptions: list[Assumption] = field(default_factory=list)

    def options(self, s: int) -> StockControl:
        return self.model.control.stocks[self.grid.species[s]]

    def needed(self, slot: str, values: np.ndarray, mask: np.ndarray) -> np.ndarray:
        """`values` by [step, cell], with 0 for NaN. A NaN within `mask` is a fault."""
        missing = np.isnan(values) & mask
        if missing.any():
            where = f"at {self.grid.name(missing)}" if slot in self.model.stocks else "from the stocks"
            self.notes.problems.append(f"{slot} is missing {where}")
        return np.nan_to_num(values)

    def variance(self, kind: str, **labels: Any) -> Variance:
        """The rule for one variance of catches, surveys or recruitment, with its parameter if it has one."""
        control = self.model.control
        mode = getattr(control, f"{kind}_variance")
        floor = getattr(control, f"min_{kind}_cv") ** 2
        if mode == "estimated":
            block = TERMS[kind].variance
            limits = usual(block, lower=floor, upper=max(usual(block).upper, floor))
            place = self.layout.add(block, limits, **labels)
            return Variance(normal.ESTIMATED, place, floor)
        if mode == "truncated":
            twice = self.notes.quirk("survey_twice", "surveys", kind == "survey")
            return Variance(normal.TWICE if twice else normal.TRUNCATED, ZERO, floor)
        if self.notes.quirk("variance_jump", kind, kind != "catch"):
            return Variance(normal.FLOORED if kind == "survey" else normal.JUMPING, ZERO, floor)
        return Variance(normal.CUBIC, ZERO, floor)

    def observe(
        self,
        kind: str,
        species: str,
        rows: np.ndarray,
        where: np.ndarray,
        weight: float,
        rule: Variance,
        fleet: str = "",
    ) -> None:
        if rows.size:
            self.groups.append(Group(kind, species, rows, where, weight, *rule, fleet))


def group_of(firsts: Any, values: Any) -> np.ndarray:
    """The group of each value, given the first member of each group."""
    return np.maximum(np.searchsorted(firsts, values, side="right") - 1, 0)
