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

_LARGEST_VARIANCE = 100.0  # in place of the original's bound of 2, which real catches of young fish exceed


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


class Walk(NamedTuple):
    """Random walks whose steps may be correlated with each other."""

    places: np.ndarray  # [year, walk]
    variances: np.ndarray  # [walk] places
    anchored: bool = False  # they start at 0, and not with a flat prior
    correlation: str = "independent"
    rho: int = ZERO


class ProcessError(NamedTuple):
    """The log numbers of one cell at the start of each year."""

    places: np.ndarray  # [year]
    variance: int


class Structure(NamedTuple):
    """The errors of one fleet's observations, where they are correlated or have variances of their own."""

    groups: slice  # of Build.groups; the arrays below run through their rows in turn
    time: np.ndarray  # observations at the same time are correlated
    age: np.ndarray  # from 0
    given: np.ndarray  # the given variance, or NaN
    absolute: bool
    correlation: str
    places: list[int]


class UncertainFactors(NamedTuple):
    """Constants 1 that multiply what a predator eats, and whose logarithms have the covariance root' root."""

    places: np.ndarray
    root: np.ndarray


@dataclass
class Build:
    model: Assessment
    grid: Grid
    notes: Notes
    random: bool = False  # whether the model has random effects
    layout: Layout = field(init=False)
    groups: list[Group] = field(default_factory=list)
    assumptions: list[Assumption] = field(default_factory=list)
    structures: list[Structure] = field(default_factory=list)
    scaled: dict[int, np.ndarray] = field(default_factory=dict)  # by group, the places of its catches' factors
    walks: list[Walk] = field(default_factory=list)
    process_errors: dict[int, ProcessError] = field(default_factory=dict)  # by cell
    uncertain: list[UncertainFactors] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.layout = Layout(self.model.control)

    def options(self, s: int) -> StockControl:
        return self.model.control.stocks[self.grid.species[s]]

    def needed(self, slot: str, values: np.ndarray, mask: np.ndarray) -> np.ndarray:
        """`values` by [step, cell], with 0 for NaN. A NaN within `mask` is a fault."""
        missing = np.isnan(values) & mask
        if missing.any():
            where = f"at {self.grid.name(missing)}" if slot in self.model.stocks else "from the stocks"
            self.notes.problems.append(f"{slot} is missing {where}")
        return np.nan_to_num(values)

    def variance(self, kind: str, structured: bool = False, **labels: Any) -> Variance:
        """The rule for one variance of catches, surveys or recruitment, with its parameter if it has one.

        A variance that is computed from the residuals would tie all years together, and cannot weigh them unequally.
        """
        control = self.model.control
        mode = getattr(control, f"{kind}_variance")
        floor = getattr(control, f"min_{kind}_cv") ** 2
        beyond_sms = self.random or structured
        if beyond_sms and mode != "estimated":
            self.notes.once(
                f'{kind}_variance="{mode}" does not suit random effects, correlations or given variances; '
                "where there are such, the variances are estimated"
            )
        if beyond_sms or mode == "estimated":
            block = TERMS[kind].variance
            upper = _LARGEST_VARIANCE if beyond_sms else usual(block).upper
            limits = usual(block, lower=floor, upper=max(upper, floor))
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
