"""A fit's inputs and estimates as tables by [season, species, age], for export to SMS-OP."""

import numpy as np

from flsms.model.build import Build
from flsms.model.entities import Species
from flsms.model.grid import dense
from flsms.model.notes import Notes
from flsms.objects import Fit
from flsms.projection.biology import fitted_steps, year_range
from flsms.projection.from_fit import prepared, system_of


class Snapshot:
    """Species are in SMS's order: other predators, assessed predators, and the rest."""

    def __init__(self, fit: Fit) -> None:
        system, model = system_of(fit), fit.model
        self.fit, self.model, self.shape, self.start = fit, model, system.shape, system.start
        self.problem, self.last_year = prepared(fit), model.years[-1]
        self.predators = list(system.predators)
        self.others = [name for name in self.predators if name not in self.shape.species]
        self.order = sorted(range(len(self.shape.species)), key=lambda s: self.shape.species[s] not in self.predators)
        self.names = [*self.others, *(self.shape.species[s] for s in self.order)]
        build = Build(model, self.problem.grid, Notes(model.control))
        self._species = {name: Species(build, name) for name in self.names}
        self.ages = np.arange(self.shape.min_age[0], max(map(self.last_age, self.names)) + 1)

    def last_age(self, name: str) -> int:
        return int(self._species[name].ages[-1])

    def padded(self, values: np.ndarray) -> np.ndarray:
        """[..., the engine's age] as [..., stock, age]."""
        table = np.zeros((*values.shape[:-1], len(self.order), self.ages.size))
        table[..., self.shape.stock, self.shape.age - self.ages[0]] = values
        return table[..., self.order, :]

    def length_weight(self) -> np.ndarray:
        sources = ((self._species[name].source, [name]) for name in self.names)
        return np.array(
            [[dense(own, f"length_weight_{x}", 0.0, species=name)[0] for x in "ab"] for own, name in sources]
        )

    def mean(self, slot: str, names: list[str], years: list[tuple[int, int]] | None = None) -> np.ndarray:
        """Plain means over each species' range of years, by default the last year."""
        grid = self.problem.grid
        table = np.zeros((grid.seasons, len(names), self.ages.size))
        for i, name in enumerate(names):
            species, (first, last) = self._species[name], year_range(grid, name, years[i] if years else 1)
            steps = fitted_steps(grid, first - grid.years[0])[: last - first + 1]
            known = species.ages >= self.ages[0]
            values = np.nan_to_num(self._values(species, slot))[steps].mean(0)
            table[:, i, species.ages[known] - self.ages[0]] = values[:, known]
        return table

    def _values(self, species: Species, slot: str) -> np.ndarray:
        """[step, age]"""
        grid, size_model = self.problem.grid, self.model.control.size_model
        if slot in ("harvest", "catch_n"):
            values = self.fit.at_age[slot].sel(species=species.name, age=species.ages)
            return values.transpose("year", "season", "age").values.reshape(-1, species.ages.size)
        if slot == "mortality" and self._eaten(species.name) and "m1" in self.model.stocks:
            slot = "m1"  # SMS-OP adds M2 to every stock that is eaten, prey or not
        if slot in ("mortality", "catch_wt"):
            source = self.problem.tables.population if slot == "mortality" else self.problem.summary
            return getattr(source, slot).reshape(-1, grid.cells)[:, grid.of(grid.species.index(species.name))]
        if slot == "ration":
            return species.ration()[..., 0] * self._multiplier(species)
        if slot == "size":
            return self._values(species, "length" if size_model == "length" else "weight")
        if slot == "weight" and size_model == "weight_from_length":
            return species.weight(species.values("length"))[..., 0]
        slot = {"weight": "stock_wt", "numbers": "stock_n"}.get(slot, slot)
        return species.values(slot, float(slot in ("landed", "exposed")))[..., 0]

    def _eaten(self, name: str) -> bool:
        assert self.problem.multi is not None
        return bool(self.problem.multi.web.vulnerability[:, self.shape.species.index(name)].any())

    def _multiplier(self, species: Species) -> np.ndarray:
        """[age] the estimated factors on what a predator eats."""
        assert self.problem.multi is not None
        hunters, theta, factors = self.problem.multi.pairs.hunters, self.start.theta, np.ones(species.ages.size)
        own = hunters[hunters["species"] == self.predators.index(species.name)]
        factors[own["age"] - species.ages[0]] = theta[own["multiplier"]] * theta[own["factor"]]
        return factors
