"""Predictions at every stomach entry, also those that the likelihood leaves out, and the key behind them."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flsms.model.build import Build
from flsms.model.details import Details
from flsms.model.evaluator import Evaluator
from flsms.model.labels import AT_AGE
from flsms.model.notes import Notes
from flsms.model.predation.entities import area_shares
from flsms.model.predation.feeding_rules import Encounters, assign_slots
from flsms.model.predation.keys import Key, KeyTable
from flsms.model.predation.preferences import read_yearly_food
from flsms.model.predation.samples import predator_option, species_constant
from flsms.objects.formulas import length_to_weight


class DietDetails:
    def __init__(self, details: Details) -> None:
        assert details.problem.multi is not None
        self._details = details
        self._multi = details.problem.multi
        self._grid = details.problem.grid
        self._model = details.fit.model
        self._entries = details.problem.multi.entries
        self._build = Build(self._model, self._grid, Notes(self._model.control))
        self._keys = self._adjusted_keys()

    def _adjusted_keys(self) -> dict[str, Key]:
        """Each prey's stomach key, with `scale` as the proportions after mesh selection."""
        source = self._model.stomach_key
        table = KeyTable(self._build)
        layout = self._build.layout
        assert source is not None
        names = [name for name in self._grid.species if name in source.species.values]
        keys = {name: table.add(source, name, self._grid.ages) for name in names}
        theta = np.array(layout.theta)
        if any(options.mesh_l50 for options in self._model.control.stocks.values()):
            mesh = layout.table(self._model.control)
            theta[mesh.place] = self._details.fit.parameters.value.sel(parameter=mesh.index)
        engine_keys = table.table()
        for name in ("l50", "steepness"):
            engine_keys.corrected[name] += self._details.theta.size
        corrected = self._run(np.concatenate([self._details.theta, theta]), keys=engine_keys).key
        return {name: key._replace(scale=key.scale * corrected[key.row]) for name, key in keys.items()}

    def _run(self, theta: np.ndarray, **tables: Any) -> Any:
        """What the engine makes of these tables. Its kernels can be reached through the objective only."""
        evaluator = Evaluator(self._details.problem.single_species()._replace(**tables))
        evaluator(theta)
        return evaluator.work.given

    def exposed_n(self) -> xr.DataArray:
        """The numbers that eat and are eaten."""
        grid = self._grid
        numbers = grid.seasonal(self._details.evaluator.work.state.exposed_n)
        return xr.DataArray(grid.by_species(numbers), grid.labels(*AT_AGE))

    def key(self) -> xr.DataArray:
        """The proportions of the stomach key after mesh selection."""
        grid = self._grid
        source = self._model.stomach_key
        assert source is not None
        years = source.year.values if "year" in source.proportion.dims else grid.years[:1]
        coords = {"species": list(self._keys), "year": years, "season": grid.season_labels, "area": list(grid.areas)}
        coords |= {"age": grid.ages, "length_class": source.length_class.values}
        return xr.DataArray(np.array([key.scale for key in self._keys.values()]), coords)

    def entries(self) -> pd.DataFrame:
        """The stomachs' table beside `Fit.diet`, filled in for samples that are not fitted.

        `available` is an entry's suitable biomass; `category_available` and `sample_available` are its sums.
        Outside the model years there are no predictions.
        """
        diet = self._details.fit.diet
        entries = self._entries
        assert diet is not None
        frame = entries.stomachs.to_dataframe().rename(columns={"sample_size": "hauls", "concentration": "given"})
        frame = frame.reindex(columns=list(dict.fromkeys([*frame, "prey_length", "prey_number", "given"])))
        known = diet.to_dataframe().reset_index(drop=True)
        frame = frame.join(known.fillna(self._offers())).assign(**self._sizes(), sample=entries.sample)
        pooled = predator_option(self._model, "pool_lengths")[entries.predator]
        kept = frame[entries.retained].assign(own=np.where(pooled, -1, frame["prey_class"])[entries.retained])
        category = kept.groupby(["sample", "prey", "own"])
        sample = kept.groupby("sample")
        first = category.cumcount() == 0
        sums = category[["available", "share"]].transform("sum").where(first)
        totals = sample[["available", "share"]].transform("sum")
        shares = (sums / totals).rename(columns={"available": "fitted", "share": "observed"})
        unfitted = np.bincount(entries.sample, known["fitted"].notna())[entries.sample] == 0
        frame.loc[unfitted, ["fitted", "observed"]] = shares.reindex(frame.index)[unfitted]
        total = totals["available"].groupby(kept["sample"]).first()
        return frame.assign(category_available=sums["available"], sample_available=frame["sample"].map(total))

    def _sizes(self) -> dict[str, np.ndarray]:
        entries = self._entries
        names = tuple(self._model.control.predators)
        a, b = (species_constant(self._model, f"length_weight_{x}", names)[entries.predator] for x in "ab")
        sizes = {name: getattr(entries, name) for name in ("predator_size", "prey_size", "prey_weight")}
        return sizes | {"predator_weight": length_to_weight(entries.column("predator_length"), a, b)}

    def _offers(self) -> pd.DataFrame:
        """Prey numbers, suitability and suitable biomass, for the entries within the model years."""
        grid = self._grid
        entries = self._entries
        web = self._multi.web
        step = grid.step(entries.column("year"), entries.column("season"))
        row = np.flatnonzero((step >= 0) & (step < grid.steps))
        step = step[row]
        p = entries.predator[row]
        k = entries.prey[row]
        area = entries.area[row]
        link = np.ravel_multi_index((p, k, step % grid.seasons, area), web.overlap.shape)
        meetings = Encounters(
            link, np.ones(row.size), entries.predator_size[row], entries.prey_size[row], step // grid.seasons
        )
        table, (slot,) = assign_slots(web, meetings)
        suitability = self._run(self._details.theta, suitability=table).suitability
        yearly_food = read_yearly_food(self._build)
        numbers = self._numbers_at_length(row, step, yearly_food.overlap)
        biomass = np.where(
            entries.other[row], yearly_food.other_food[p, step, area], numbers * entries.prey_weight[row]
        )
        offered = np.where(entries.retained[row], biomass * suitability[slot], 0.0)
        return pd.DataFrame({"prey_n": numbers, "suitability": suitability[slot], "available": offered}, index=row)

    def _numbers_at_length(self, row: np.ndarray, step: np.ndarray, overlap: np.ndarray | None) -> np.ndarray:
        grid = self._grid
        entries = self._entries
        numbers = np.full(row.size, np.nan)
        exposed = self._details.evaluator.work.state.exposed_n.reshape(-1, grid.cells)
        exposed = exposed[: grid.steps] * grid.alive[: grid.steps]
        shares = area_shares(self._build)
        shares = np.ones(shares.shape) if self._model.control.has_quirk("undivided_stomachs") else shares
        for name, key in self._keys.items():
            s = grid.species.index(name)
            mine = np.flatnonzero((entries.prey[row] == s) & np.isin(entries.column("prey_class")[row], key.classes))
            cells = np.arange(grid.cells)[grid.of(s)]
            place = np.searchsorted(key.classes, entries.column("prey_class"))
            t = step[mine, None]
            p, d, c = (x[row[mine], None] for x in (entries.predator, entries.area, place))
            proportion = key.scale[
                key.year[t // grid.seasons], t % grid.seasons, d, grid.cell_age[cells] - grid.ages[0], c
            ]
            met = shares[t, cells, d] * (1.0 if overlap is None else overlap[p, t, cells, d])
            numbers[mine] = (proportion * exposed[t, cells] * met).sum(1)
        return numbers
