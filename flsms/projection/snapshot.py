"""A fit's inputs and estimates as tables by [season, species, age], for export to SMS-OP."""

from collections.abc import Iterator

import numpy as np

from flsms.model.build import Build
from flsms.model.grid import dense
from flsms.model.notes import Notes
from flsms.model.predation.entities import SpeciesInputs
from flsms.model.recruitment import relation_code
from flsms.model.summary import landed_share
from flsms.objects import Fit
from flsms.objects.components import RELATIONS
from flsms.objects.notices import Serious, name_years
from flsms.projection.biology import year_range
from flsms.projection.fit_notices import GIVEN_BIOLOGY
from flsms.projection.from_fit import prepared, system_of
from flsms.projection.inputs import fitted_steps, landed_is_known
from flsms.projection.later_biology import LaterBiology, given_values
from flsms.projection.system import System

# A run needs these. A gap in any other slot had no part in the fit either, and is written as 0.
_NEEDED = ("stock_wt", "catch_wt", "landed", "harvest", "catch_n")
_LATEST = "so its latest value is written"


class Snapshot:
    """Species are in SMS's order: other predators, assessed predators, and the rest."""

    def __init__(self, fit: Fit) -> None:
        model = fit.model
        self.as_sms = model.control.conventions == "sms"
        system = system_of(fit, average=1, conventions=model.control.conventions)
        self.fit = fit
        self.model = model
        self.shape = system.shape
        self.start = system.start
        self.problem = prepared(fit)
        self.last_year = model.years[-1]
        self.predators = list(system.predators)
        self.others = [name for name in self.predators if name not in self.shape.species]
        self.order = sorted(range(len(self.shape.species)), key=lambda s: self.shape.species[s] not in self.predators)
        self.names = [*self.others, *(self.shape.species[s] for s in self.order)]
        build = Build(model, self.problem.grid, Notes(model.control))
        self._species = {name: SpeciesInputs(build, name) for name in self.names}
        self.ages = np.arange(self.shape.min_age[0], max(map(self.last_age, self.names)) + 1)
        self.notices = [notice for notice in system.notices if not notice.startswith(GIVEN_BIOLOGY)]
        self.notices += self._left_out(system)

    def _left_out(self, system: System) -> Iterator[str]:
        """What a forecast from the fit uses, but SMS-OP's files have no place for."""
        grid = self.problem.grid
        cells = system.tables.cells[-1]
        for s, name in enumerate(grid.species):
            shares = dense(grid.stocks, "m_spwn", 0.0, species=[name], year=grid.years[-1:], season=[1], age=grid.ages)
            if shares.any() or cells["f_spawn"][0, grid.of(s)].any():
                yield Serious(
                    f"{name}: SMS-OP has no place for m_spwn and harvest_spwn. Its SSB is that of 1 January, so it is "
                    "higher than the fit's, also where it drives recruitment and rules"
                )
        later = [slot for slot in ("known_rec", "rec_covariate") if given_values(grid, grid.stocks, slot) is not None]
        if named := ", ".join([*LaterBiology(self.problem).years, *later]):
            yield Serious(
                f"{GIVEN_BIOLOGY} is passed over, as SMS-OP has one year of it: {named}. flsms.forecast uses it"
            )

    def last_age(self, name: str) -> int:
        return int(self._species[name].ages[-1])

    def padded(self, values: np.ndarray) -> np.ndarray:
        """[..., the engine's age] as [..., stock, age]."""
        table = np.zeros((*values.shape[:-1], len(self.order), self.ages.size))
        table[..., self.shape.stock, self.shape.age - self.ages[0]] = values
        return table[..., self.order, :]

    def relations(self) -> tuple[list[str], np.ndarray, np.ndarray]:
        """Each stock's relation, alpha and beta. A covariate's effect is in alpha, and a breakpoint is in tonnes."""
        state = self.start.stock_state
        names = [self.model.control.stocks[species].recruitment for species in self.shape.species]
        # A stock whose relation was not fitted is projected on its geometric mean.
        fitted = state["relation"] == [relation_code(name) for name in names]
        names = np.where(fitted, names, "geomean").tolist()
        proportional = [RELATIONS[name].alpha.log for name in names]
        alpha = state["alpha"] * np.where(proportional, state["rec_factor"], 1)
        beta = np.exp(state["beta"], out=state["beta"].copy(), where=np.array(names) == "hockey")
        return names, alpha, beta

    def unit_pattern(self) -> np.ndarray:
        """[season, the engine's age] the exploitation pattern, at a mean F of 1."""
        return self.start.pattern / self.start.stock_state["pattern_f"][self.shape.stock]

    def overlap(self) -> np.ndarray:
        """[predator, season, prey] with its estimated factors. Other food is the last prey."""
        assert self.problem.multi is not None
        web = self.problem.multi.web
        return (web.overlap * self.start.theta[web.overlap_factor])[..., 0].swapaxes(1, 2)

    def length_weight(self) -> np.ndarray:
        sources = ((self._species[name].source, [name]) for name in self.names)
        return np.array(
            [[dense(source, f"length_weight_{x}", 0.0, species=name)[0] for x in "ab"] for source, name in sources]
        )

    def mean(self, slot: str, names: list[str], years: list[tuple[int, int]] | None = None) -> np.ndarray:
        """Means over each species' range of years, by default the last year, of the years that have a value."""
        grid = self.problem.grid
        table = np.zeros((grid.seasons, len(names), self.ages.size))
        for i, name in enumerate(names):
            species = self._species[name]
            first, last = year_range(grid, name, years[i] if years else 1)
            steps = fitted_steps(grid, first - grid.years[0])[: last - first + 1]
            known = species.ages >= self.ages[0]
            values = self._mean(species, slot, steps)
            table[:, i, species.ages[known] - self.ages[0]] = values[:, known]
        return table

    def _mean(self, species: SpeciesInputs, slot: str, steps: np.ndarray) -> np.ndarray:
        """[season, age] over the [year, season] `steps`. A needed cell without a value in these takes its latest."""
        if slot == "harvest" and not self.as_sms and (steps == fitted_steps(self.problem.grid, 0)[-1:]).all():
            return self._status_quo(species)
        values = self._values(species, slot)
        known = self._is_known(species, slot, values)
        used = known[steps]
        mean = np.where(used, values[steps], 0.0).sum(0) / used.sum(0).clip(min=1)
        every = fitted_steps(self.problem.grid, 0)
        latest = np.take_along_axis(values[every], len(every) - 1 - known[every][::-1].argmax(0)[None], 0)[0]
        lacking = ~used.any(0) & known[every].any(0) & (slot in _NEEDED and species.assessed)
        if lacking.any():
            ages = name_years(species.ages[lacking.any(0)])
            self.notices.append(f"{species.name}: {slot} has no value in the years averaged at ages {ages}, {_LATEST}")
        return np.where(used.any(0), mean, np.where(lacking, latest, float(slot == "landed")))

    def _status_quo(self, species: SpeciesInputs) -> np.ndarray:
        """[season, age] F as a forecast from the fit has it."""
        s = self.shape.species.index(species.name)
        stock_state = self.start.stock_state[s]
        return self.start.pattern[:, self.shape.stock == s] * stock_state["status_quo"] / stock_state["pattern_f"]

    def _is_known(self, species: SpeciesInputs, slot: str, values: np.ndarray) -> np.ndarray:
        """[step, age]"""
        grid = self.problem.grid
        if slot == "landed":
            return landed_is_known(grid)[:, grid.of(grid.species.index(species.name))]
        if slot not in _NEEDED or self.as_sms or not species.assessed:
            return ~np.isnan(values)
        if slot.endswith("_wt"):
            return values > 0
        unsupported = self.fit.summary.f_unsupported.sel(species=species.name).values > 0
        return ~np.isnan(values) & ~np.repeat(unsupported & ~unsupported.all(), grid.seasons)[:, None]

    def _values(self, species: SpeciesInputs, slot: str) -> np.ndarray:
        """[step, age]"""
        grid = self.problem.grid
        size_model = self.model.control.size_model
        if slot in ("harvest", "catch_n"):
            values = self.fit.at_age[slot].sel(species=species.name, age=species.ages)
            return values.transpose("year", "season", "age").values.reshape(-1, species.ages.size)
        if slot == "mortality" and self._eaten(species.name) and "m1" in self.model.stocks:
            slot = "m1"  # SMS-OP adds M2 to every stock that is eaten, prey or not
        if slot in ("mortality", "catch_wt"):
            source = self.problem.tables.population if slot == "mortality" else self.problem.summary
            return getattr(source, slot).reshape(-1, grid.cells)[:, grid.of(grid.species.index(species.name))]
        if slot == "landed":
            return landed_share(grid)[:, grid.of(grid.species.index(species.name))]
        if slot == "ration":
            return species.ration()[..., 0] * self._multiplier(species)
        if slot == "size":
            return self._values(species, "length" if size_model == "length" else "weight")
        if slot == "weight" and size_model == "weight_from_length":
            return species.weight(species.values("length"))[..., 0]
        default = {"exposed": 1.0, "numbers": 0.0}.get(slot, np.nan)  # as in the fit
        return species.values({"weight": "stock_wt", "numbers": "stock_n"}.get(slot, slot), default)[..., 0]

    def _eaten(self, name: str) -> bool:
        assert self.problem.multi is not None
        return bool(self.problem.multi.web.vulnerability[:, self.shape.species.index(name)].any())

    def _multiplier(self, species: SpeciesInputs) -> np.ndarray:
        """[age] the estimated factors on what a predator eats."""
        assert self.problem.multi is not None
        predators = self.problem.multi.pairs.predators
        theta = self.start.theta
        factors = np.ones(species.ages.size)
        of_predator = predators[predators["species"] == self.predators.index(species.name)]
        factors[of_predator["age"] - species.ages[0]] = theta[of_predator["multiplier"]] * theta[of_predator["factor"]]
        return factors
