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
    """The true stocks, projected a year at a time while a procedure of your own sets the catch.

    Parameters
    ----------
    source : Fit
        The fit to project. The ``source`` that `flsms.read_op` returns serves too.
    rules : rule, Management, callable, or mapping of species to these, optional
        A stock follows its rule, by default the status quo, in any year for which `step` is given nothing for it.
        Its `flsms.Management` also sets the errors of `perceived`, and of carrying out a total catch or a mean F.
    years : int, default 100
        The most years that can be fished.
    keep : {"replicates", "at_age", "summary"}, default "replicates"
        What `forecast` returns: each replicate's totals, these and the state by age and season, or only their
        summary. `stocks` needs "at_age".
    **options
        These keywords of `flsms.forecast` set up the projection: ``iters``, ``seed``, ``recruitment``,
        ``recruitment_covariance``, ``parameters``, ``predators``, ``average``, ``first_year``, ``stock_n``,
        ``blim``, ``process_noise`` and ``conventions``.

    Attributes
    ----------
    notices : tuple of str
        What was assumed, and the options that cannot act.
    warnings : tuple of str
        The notices by which a result may be materially wrong.

    See Also
    --------
    flsms.forecast : Project all years at once.
    Custom : A rule that is a Python function of one stock.

    Examples
    --------
    >>> import flsms
    >>> from flsms.projection import OperatingModel
    >>> fit = flsms.fit(flsms.demo().window(2011))
    >>> sea = OperatingModel(fit, years=5)
    >>> while sea.year < 2023:
    ...     totals = sea.step(catch={"Herring": 0.1 * sea.perceived.ssb.sel(species="Herring")})
    >>> sea.forecast().landings.year.values.tolist()
    [2021, 2022]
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

    def _year_row(self) -> np.ndarray:
        """The ledger of this year, by [replicate, stock]."""
        if not self._batch.half % 2:
            raise InputError(f"the operating model ended with {self.year - 1}; make it with more years")
        return self._batch.futures.ledger[:, self._batch.plan.past + self._batch.half // 2]

    @property
    def true(self) -> xr.Dataset:
        """The true stocks on 1 January of `year`, as a Dataset.

        It has ``ssb`` and ``tsb`` (species, iter) in tonnes, and ``stock_n`` (species, age, iter) in thousands. The
        first age holds the year's recruits, whichever their season.
        """
        return self._stock(self._batch.futures.n, self._year_row()["ssb"], self._year_row()["tsb"])

    @property
    def perceived(self) -> xr.Dataset:
        """The stocks as a rule would see them, as a Dataset with the variables of `true`.

        The numbers have assessment error, and the recruits are those expected from the relation. With a lag of 2,
        the stock is carried forward to the year after `year`.
        """
        self._year_row()
        futures = self._batch.futures
        return self._stock(futures.seen, futures.stock_state["seen_ssb"], futures.stock_state["seen_tsb"])

    def step(self, catch: Mapping[str, Any] | None = None, f: Mapping[str, Any] | None = None) -> xr.Dataset:
        """Fish for one year, and move on to the next.

        Parameters
        ----------
        catch : mapping, optional
            By species, tonnes of landings, as one number or one for each replicate. Catch numbers in thousands
            serve too, as a DataArray by age, season and perhaps iter and area, or as a plain matrix of ages by
            seasons.
        f : mapping, optional
            By species, a mean F per year or F at age in each season, in the same forms.

        Returns
        -------
        xarray.Dataset
            The year's totals by species and iter: ``ssb``, ``tsb``, ``catch``, ``landings``, ``eaten``,
            ``perceived_ssb`` and ``advised_tac`` (t); ``recruits`` (thousands); ``fbar`` and ``advised_f`` (per
            year); and ``value``, which is NaN without prices. ``capped`` marks a catch that was impossible.

        Raises
        ------
        InputError
            If a stock gets both a catch and an F, a value is negative or missing, or all years have been fished.
        """
        year_row = self._year_row()
        species = self._shape.species
        ledger = year_row.copy()
        at_age = self._batch.futures.at_age.copy()
        orders = zip(by_name("catch", catch, species, None), by_name("f", f, species, None), strict=True)
        for s, (stock_catch, stock_f) in enumerate(orders):
            if stock_catch is not None and stock_f is not None:
                raise InputError(f"{species[s]}: give a catch or an F, not both")
            if stock_catch is not None or stock_f is not None:
                self._order(
                    s, stock_f if stock_catch is None else stock_catch, stock_catch is not None, ledger[:, s], at_age
                )
        year_row[:] = ledger
        self._batch.futures.at_age[:] = at_age
        self._batch.run(self._batch.half + 1)
        variables = {name: described(name, ("species", "iter"), year_row[name].T.copy()) for name in TOTALS}
        if not self._scenario.system.priced:
            variables["value"][:] = np.nan
        variables["capped"] = xr.Variable(("species", "iter"), (year_row["flags"] & t.CAPPED > 0).T)
        year = self.year - 1
        self._open()
        return xr.Dataset(variables, self._coords | {"year": year})

    def _order(self, s: int, values: Any, catch: bool, rows: np.ndarray, at_age: np.ndarray) -> None:
        shape = self._shape
        futures = self._batch.futures
        what = f"{shape.species[s]}: the {'catch' if catch else 'F'}"
        of_stock = shape.stock == s
        rows["given"] = 1
        rows["flags"] = 0
        values = self._labelled(s, values, what)
        if "age" in values.dims:
            table = fishing_at_age(self._scenario.system, s, values, what, catch, iter=self._coords["iter"])
            if np.isnan(table).any():
                raise InputError(f"{what} at age needs values for every replicate")
            at_age.reshape(*table.shape[:-1], -1)[..., of_stock] = table
            rows["how"] = t.CATCH_AT_AGE if catch else t.F_AT_AGE
            return
        if not (np.isfinite(values) & (values >= 0)).all():
            raise InputError(f"{what} must be a number from 0 up, not {values.values}")
        if values.any() and not futures.pattern[..., np.tile(of_stock, len(shape.areas))].any():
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
        """Gather the results of the years fished so far.

        Returns
        -------
        Forecast
            The same as `flsms.forecast` returns.

        Raises
        ------
        InputError
            If no year has been fished yet.
        """
        if self._batch.half < 2:
            raise InputError("no year has been fished yet")
        return gather(self._scenario, [self._batch.chunk()], self._keep, self._batch.half // 2)

    @property
    def stocks(self) -> FLStock:
        """The true stocks in the years fished so far, as an FLStock for an assessment or for R.

        It has numbers, catches, mortalities, weights and maturity by age and season. It needs ``keep="at_age"``.
        """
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
