"""Each species' inputs as plain arrays, and which of them the model uses."""

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np

from flsms.model.audit.arrays import middles, on_labels
from flsms.model.audit.words import spans
from flsms.model.build import Build
from flsms.model.layout import ZERO
from flsms.model.predation.tables import Multispecies
from flsms.objects import FLStock, Predators
from flsms.objects.components import RELATIONS
from flsms.objects.formulas import length_to_weight
from flsms.objects.labelled import raw

WITHIN_YEAR = (1, 2, 3)
_MATERIAL = 0.05
_ABSENT = np.full((1, 1, 1, 1), np.nan)


class AuditedSpecies:
    """Arrays are by [year, season, age, area], with axes of length 1 along which a slot is constant."""

    def __init__(
        self, build: Build, multi: Multispecies | None, part: FLStock | Predators, s: int, load: Callable
    ) -> None:
        self.build = build
        self.part = part
        self.s = s
        self.name = part.names[s]
        self.assessed = isinstance(part, FLStock)
        self.multi = multi is not None
        self.feeds = self.multi and self.name in build.model.control.predators
        self.eaten = multi is not None and self.assessed and bool((multi.web.vulnerability[:, s] != ZERO).any())
        self.dies_of_m2 = self.multi and self.assessed and bool(build.options(s).prey)
        self._load = load
        self.ages = np.arange(int(load("min_age").flat[s]), int(load("max_age").flat[s]) + 1)
        self._first = int(raw(part, "age")[0].values[0])

    def __getitem__(self, slot: str) -> np.ndarray:
        if slot not in self.part:
            return _ABSENT
        values = self._load(slot)
        values = values[self.s if len(values) > 1 else 0]
        return values[:, :, self.ages - self._first] if values.shape[2] > 1 else values

    def has(self, slot: str) -> bool:
        return slot in self.part and not np.isnan(self[slot]).all()

    def varies(self, slot: str, dim: str) -> bool:
        return slot in self.part and dim in raw(self.part, slot)[0].dims

    @cached_property
    def modelled(self) -> np.ndarray:
        """The cells that the model steps through."""
        grid = self.build.grid
        if self.assessed:
            return grid.by_year(grid.alive)[:, :, grid.of(self.s), None]
        return grid.by_year(grid.alive.any(1))[..., None].repeat(self.ages.size, 2)

    @cached_property
    def living(self) -> np.ndarray:
        """Those of `modelled` that have animals."""
        return self.modelled if self.assessed else self.modelled & (self["stock_n"] > 0)

    def where_living(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.living, values, np.nan)

    @cached_property
    def catch(self) -> np.ndarray:
        """Numbers, with 0 where there are none."""
        return np.where(self.modelled & (self["catch_n"] > 0), self["catch_n"], 0.0)

    @cached_property
    def catch_tonnes(self) -> np.ndarray:
        weight = np.where(np.isnan(self["catch_wt"]), self["stock_wt"], self["catch_wt"])
        return np.where(weight > 0, self.catch * weight, 0.0)

    @cached_property
    def annual_catch(self) -> float:
        """The mean, in tonnes."""
        return float(self.catch_tonnes.sum() / len(self.modelled))

    @cached_property
    def weight_at_length(self) -> np.ndarray:
        return length_to_weight(self["length"], self["length_weight_a"], self["length_weight_b"])

    @cached_property
    def uses(self) -> dict[str, bool]:
        """Whether the model reads a slot of this species, for the slots where that depends on the options."""
        control = self.build.model.control
        sized = self.feeds or self.eaten
        ration = control.ration if self.feeds else None
        one_size = control.size_model if sized and not control.length_classes else None
        weighed_prey = self.eaten and (control.size_model.endswith("from_length") or control.length_classes)
        weighed = weighed_prey or (self.feeds and control.size_model != "length") or ration == "from_length"
        by_area = self.multi and len(self.build.grid.areas) > 1
        uses = {
            "stock_wt": self.assessed or one_size in ("weight", "prey_weight_from_length") or ration == "from_weight",
            "length": one_size in ("length", "weight_from_length") or ration == "from_length",
            "ration": ration == "given",
            "ration_a": ration not in (None, "given"),
            "ration_b": ration not in (None, "given"),
            "length_weight_a": weighed,
            "length_weight_b": weighed,
            "distribution": by_area and (self.assessed or not self.varies("stock_n", "area")),
        }
        if not self.assessed:
            noise = control.predator_noise
            observed = noise is not None and noise.observations == "numbers"
            return uses | {"observed_n": observed and control.predators[self.name].noise != "none"}
        options = self.build.options(self.s)
        quirks = set(filter(control.has_quirk, self.build.notes.quirks))
        return uses | {
            "m": not self.dies_of_m2 or "spawning_input_m" in quirks,
            "m1": self.dies_of_m2 or "non_prey_mean_f" in quirks,
            "exposed": sized,
            "catch_var": options.given_catch_variance != "unused",
            "effort": options.year_effect == "effort",
            "rec_covariate": RELATIONS[options.recruitment].covariate,
        }

    @cached_property
    def bulk(self) -> np.ndarray:
        """The usual weights, by which a crowd of small animals counts for little; 1 if there are none."""
        weight = middles(self.where_living(self["stock_wt"]))
        return np.where(weight > 0, weight, 0.0) if (weight > 0).any() else np.ones(1)

    def needs(self, slot: str) -> np.ndarray:
        """The cells in which the model reads a slot that it uses."""
        if slot == "catch_wt":
            return self.catch > 0
        needed = self.living
        if self.uses["distribution"] and self[slot].shape[3] > 1:
            needed = needed & (self["distribution"] > 0)
        if slot == "mat" or (slot == "stock_wt" and not (self.feeds or self.eaten)):
            return needed & (self.build.grid.season_labels == 1)[:, None, None]
        return needed

    def matters(self, slot: str, mask: np.ndarray) -> bool:
        """Whether a fault in these cells touches a prey, or a part of some year's catch or of the predators."""
        if not mask.any():
            return False
        if self.eaten and slot != "catch_wt":
            return True
        if not self.assessed:
            amount = np.where(self.living, self["stock_n"] * self.bulk, 0.0)
        elif slot == "catch_wt":
            amount = self.catch
        else:
            amount = self.catch.sum((0, 1), keepdims=True) * self.needs(slot)
        most_ages = 2 * mask.any((0, 1, 3)).sum() >= self.ages.size and slot != "catch_wt"
        return bool(most_ages or ((amount * mask).sum(WITHIN_YEAR) > _MATERIAL * amount.sum(WITHIN_YEAR)).any())

    def where(self, mask: np.ndarray) -> str:
        """The years of a mask, with its seasons, ages and areas unless it has them all."""
        grid = self.build.grid
        mask = mask & self.modelled
        text = f"in {spans(grid.years[mask.any((1, 2, 3))])}"
        for axis, word, labels in ((1, "season", grid.season_labels), (2, "age", self.ages)):
            hit = mask.any(tuple({0, 1, 2, 3} - {axis}))
            text += "" if hit.all() else f", {word} {spans(labels[hit])}"
        areas = mask.any((0, 1, 2))
        return text + ("" if areas.all() else f", area {', '.join(np.array(grid.areas)[areas])}")


def all_species(build: Build, multi: Multispecies | None) -> dict[str, AuditedSpecies]:
    """The stocks, and in a multispecies run the other predators."""
    model = build.model
    found: dict[str, AuditedSpecies] = {}
    for part in (model.stocks, model.predators if multi else None):
        if part is not None:
            load = _loader(build, part)
            found |= {name: AuditedSpecies(build, multi, part, s, load) for s, name in enumerate(part.names)}
    return found


def _loader(build: Build, part: FLStock | Predators) -> Callable[[str], np.ndarray]:
    grid = build.grid
    ages = raw(part, "age")[0].values
    labels = {"species": part.names, "year": grid.years, "season": grid.season_labels, "age": ages, "area": grid.areas}
    return cache(lambda slot: on_labels(part, slot, **labels))
