"""Stocks and a food web given as plain tables, as SMS-OP has them, and not by a fit."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from flsms.objects.formulas import ration_from_weight
from flsms.projection.annual import Detail
from flsms.projection.system import Shape

_ALIKE_IN_ALL_AREAS = ("wsea", "propmat", "m", "n_proportion_m2")


@dataclass
class OpInputs:
    """The tables have SMS-OP's names. Their last axes are species and age, with other predators first."""

    shape: Shape
    multi: bool
    mean_numbers: bool
    labels: dict[str, Any]  # by the letters of the axes: Other predator, Predator, Age, and more
    recruitment: np.ndarray = field(init=False)  # [stock, 6]
    tables: dict[str, np.ndarray] = field(init=False, default_factory=dict)

    @property
    def others(self) -> list[str]:
        return self.labels["O"]

    def at_age(self, name: str) -> np.ndarray:
        """A table of the assessed stocks, with the engine's ages as its last axis. All but "n" are by area."""
        values = self._in_a_row(self.tables[name])
        return values[:, None] if name in _ALIKE_IN_ALL_AREAS else values

    def _in_a_row(self, values: np.ndarray) -> np.ndarray:
        """[..., the engine's age] from [..., species, age]."""
        shape = self.shape
        return values[..., -len(shape.species) :, :][..., shape.stock, shape.age - shape.min_age[0]]

    def shares(self) -> np.ndarray:
        """[season, area, age] of each age in each area."""
        if len(self.shape.areas) > 1:
            return self.at_age("stock_distribution")
        return np.ones((self.shape.seasons, 1, self.shape.stock.size))

    def rations(self) -> np.ndarray:
        """[season, area, predator, age]"""
        if "consum" in self.tables:
            return self.tables["consum"]
        a, b = np.split(self.tables["consum_ab"], 2, -1)
        return ration_from_weight(self.tables["wsea"][:, None, : len(self.labels["P"])], a, b)

    def stock_rations(self) -> np.ndarray:
        """[season, area, age] of the assessed stocks, with 0 for those that are no predators."""
        ration = np.zeros((self.shape.seasons, len(self.shape.areas), *self.tables["wsea"].shape[1:]))
        if self.multi:
            ration[:, :, : len(self.labels["P"])] = self.rations()
        return self._in_a_row(ration)

    def dead_weight(self) -> np.ndarray:
        """[season, area, age] the weight that SMS-OP gives to dead fish."""
        return self.at_age("size" if self.multi else "wsea")

    def other_numbers(self, detail: Detail) -> np.ndarray:
        """[year, season, area, other predator, age] in a run, under its trends."""
        if "other_n" not in self.tables:
            return np.zeros((*detail.n.shape[:3], len(self.others), self.labels["A"].size))
        return self.tables["other_n"] * detail.batch.plan.trend[:, None, None, : len(self.others), None]

    def biomass(self, detail: Detail) -> np.ndarray:
        """[year, species, age] of all species in a run, on 1 January."""
        shape = self.shape
        others = len(self.others)
        weight = self.tables["wsea"][0]
        numbers = np.zeros((len(detail.n), *weight.shape))
        numbers[:, :others] = self.other_numbers(detail)[:, 0].sum(1)
        numbers[:, others + shape.stock, shape.age - shape.min_age[0]] = detail.n[:, 0].sum(1)
        return numbers * weight
