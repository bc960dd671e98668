"""OperatingModel: a projection that waits each year for an outside procedure to set the catch."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from flsms.engine.projection import tables as t
from flsms.objects import Fit, FLStock, InputError
from flsms.objects.notices import ranked, serious
from flsms.projection.batch import TOTALS, Batch
from flsms.projection.forecasting import Keep, check_keep, scenario_of
from flsms.projection.idle_options import issue, notices_of
from flsms.projection.results import Forecast, gather
from flsms.projection.scenario import Rules, by_name
from flsms.projection.schedule import fishing_at_age
from flsms.projection.summary import described
from flsms.projection.system import System


class OperatingModel:
    """The true stocks, a year at a time, for up to `years` years. The arguments are those of `flsms.forecast`.

    A stock follows its rule in any year for which `step` is given nothing. Its Management also sets the errors of
    `perceived` and of carrying out a total. `notices` and `warnings` are as for a Forecast.
    """

    def __init__(
        self, source: Fit | System, rules: Rules = None, *, years: int = 100, keep: Keep = "replicates", **options: Any
    ) -> None:
        check_keep(keep)
        self._scenario = scenario_of(source, rules, years, **options)
        self._keep = keep
        self._shape = self._scenario.system.shape
        iters = self._scenario.iters
        batch = self._batch = Batch(self._scenario, range(iters), keep == "at_age")
        batch.futures = batch.futures._replace(at_age=np.zeros((iters, 1, *batch.futures.m2.shape[1:])))
        self._coords = {"species": self._shape.labels()["species"], "iter": np.arange(iters)}
        self.notices = ranked(notices_of(self._scenario, stepped=True))
        self.warnings = serious(self.notices)
        issue(self.notices)
        self._open()

    def _open(self) -> None:
        batch = self._batch
        done = self._batch.half // 2
        if done < self._scenario.years.size:
            batch.futures.at_age[:] = self._scenario.schedule.at_age[done].reshape(batch.futures.m2.shape[1:])
            batch.run(2 * done + 1)

    @property
    def year(self) -> int:
        """The year that the next `step` fishes."""
        return self._scenario.system.first_year + self._batch.half // 2

    def _stock(self, n: np.ndarray, ssb: np.ndarray, tsb: np.ndarray) -> xr.Dataset:
        variables = {name: described(name, ("species", "iter"), x.T.copy()) for name, x in (("ssb", ssb), ("tsb", tsb))}
        variables["stock_n"] = xr.Variable(("species", "age", "iter"), self._shape.by_species(n), {"units": "1000"})
        return xr.Dataset(variables, self._coords | {"age": self._shape.labels()["age"]})

    def _now(self) -> np.ndarray:
        """The ledger of this year, by [replicate, stock]."""
        if not self._batch.half % 2:
            raise InputError(f"the operating model ended with {self.year - 1}; make it with more years")
        return self._batch.futures.ledger[:, self._batch.plan.past + self._batch.half // 2]

    @property
    def true(self) -> xr.Dataset:
        """ssb, tsb and stock_n on 1 January. The first age holds the year's recruits, whichever their season."""
        return self._stock(self._batch.futures.n, self._now()["ssb"], self._now()["tsb"])

    @property
    def perceived(self) -> xr.Dataset:
        """The same as a rule would see it: with assessment error and expected recruits; a year on if the lag is 2."""
        self._now()
        futures = self._batch.futures
        return self._stock(futures.seen, futures.stock_state["seen_ssb"], futures.stock_state["seen_tsb"])

    def step(self, catch: Mapping[str, Any] | None = None, f: Mapping[str, Any] | None = None) -> xr.Dataset:
        """Fish for a year, and return its totals by species and iter. `capped` marks a catch that was impossible.

        catch: by species, tonnes of landings (one number, or one for each replicate); or numbers at age, as a
            DataArray by age, season and perhaps iter and area, or a plain [age, season] matrix.
        f: the same for mean F, or F at age.
        """
        now = self._now()
        species = self._shape.species
        ledger = now.copy()
        at_age = self._batch.futures.at_age.copy()
        orders = zip(by_name("catch", catch, species, None), by_name("f", f, species, None), strict=True)
        for s, (own_catch, own_f) in enumerate(orders):
            if own_catch is not None and own_f is not None:
                raise InputError(f"{species[s]}: give a catch or an F, not both")
            if own_catch is not None or own_f is not None:
                self._order(s, own_f if own_catch is None else own_catch, own_catch is not None, ledger[:, s], at_age)
        now[:] = ledger
        self._batch.futures.at_age[:] = at_age
        self._batch.run(self._batch.half + 1)
        variables = {name: described(name, ("species", "iter"), now[name].T.copy()) for name in TOTALS}
        if not self._scenario.system.priced:
            variables["value"][:] = np.nan
        variables["capped"] = xr.Variable(("species", "iter"), (now["flags"] & t.CAPPED > 0).T)
        year = self.year - 1
        self._open()
        return xr.Dataset(variables, self._coords | {"year": year})

    def _order(self, s: int, values: Any, catch: bool, rows: np.ndarray, at_age: np.ndarray) -> None:
        shape = self._shape
        futures = self._batch.futures
        what = f"{shape.species[s]}: the {'catch' if catch else 'F'}"
        own = shape.stock == s
        rows["given"] = 1
        rows["flags"] = 0
        values = self._labelled(s, values, what)
        if "age" in values.dims:
            table = fishing_at_age(self._scenario.system, s, values, what, catch, iter=self._coords["iter"])
            if np.isnan(table).any():
                raise InputError(f"{what} at age needs values for every replicate")
            at_age.reshape(*table.shape[:-1], -1)[..., own] = table
            rows["how"] = t.CATCH_AT_AGE if catch else t.F_AT_AGE
            return
        if not (np.isfinite(values) & (values >= 0)).all():
            raise InputError(f"{what} must be a number from 0 up, not {values.values}")
        if values.any() and not futures.pattern[..., np.tile(own, len(shape.areas))].any():
            raise InputError(f"{what} must be given by age, as the stock has no exploitation pattern")
        errors = futures.implementation_error[..., s]
        rows["how"] = t.QUOTA if catch else t.TARGET_F
        rows["advised_tac" if catch else "advised_f"] = values.values
        rows["order"] = values.values * errors[:, min(self._batch.half // 2, errors.shape[1] - 1)]

    def _labelled(self, s: int, values: Any, what: str) -> xr.DataArray:
        if isinstance(values, xr.DataArray) and "age" in values.dims:
            return values
        try:
            plain = np.asarray(values, float)
        except (TypeError, ValueError):
            raise InputError(f"{what} must be numbers, not {values!r}") from None
        ages = self._shape.age[self._shape.stock == s]
        iters = self._scenario.iters
        if plain.shape == (ages.size, self._shape.seasons):
            return xr.DataArray(plain, {"age": ages, "season": self._shape.labels()["season"]}, ("age", "season"))
        if plain.shape not in ((), (1,), (iters,)):
            sizes = f"1 or {iters} totals, or {ages.size} ages by {self._shape.seasons} season(s)"
            raise InputError(f"{what} must have {sizes}, not the shape {plain.shape}")
        return xr.DataArray(plain)

    def forecast(self) -> Forecast:
        """The years fished so far."""
        if self._batch.half < 2:
            raise InputError("no year has been fished yet")
        return gather(self._scenario, [self._batch.chunk()], self._keep, self._batch.half // 2)

    @property
    def stocks(self) -> FLStock:
        """The true stocks in the years fished so far, for an assessment or for R. Needs keep="at_age"."""
        state = self.forecast().at_age
        shape = self._shape
        cells = self._batch.tables.cells
        if state is None:
            raise InputError('stocks needs an OperatingModel made with keep="at_age"')
        periods = np.arange(state.year.size).clip(max=len(cells) - 1)
        cells = cells[periods].reshape(periods.size, shape.seasons, len(shape.areas), -1)

        def slot(name: str, per: str | None = None) -> xr.DataArray:
            values = cells[name] / (np.where(cells[per] > 0, cells[per], 1.0) if per else 1.0)
            table = xr.DataArray(shape.by_species(values), dims=("species", "age", "year", "season", "area"))
            return (table if "area" in state.dims else table.squeeze("area")).assign_coords(
                state.drop_vars("iter").coords
            )

        slots = {name: state[name] for name in ("stock_n", "catch_n", "harvest", "m2")} | {"m": state.z - state.harvest}
        slots |= {"stock_wt": slot("stock_wt"), "catch_wt": slot("catch_wt")}
        slots |= {"harvest_spwn": slot("f_spawn"), "m_spwn": slot("m_spawn")}
        slots |= {"mat": slot("mature_wt", "stock_wt"), "landed": slot("landed_wt", "catch_wt")}
        for name in ("min_age", "max_age", "plus_group", "min_fbar", "max_fbar", "rec_season"):
            slots[name] = xr.DataArray(getattr(shape, name), {"species": state.species})
        return FLStock(xr.Dataset(slots).drop_attrs())
