"""Forecast: the labelled results of a projection."""

import os
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr

from flsms.engine.projection import tables as t
from flsms.model.labels import labelled
from flsms.objects import InputError
from flsms.objects.notices import Serious, ranked, serious
from flsms.projection.batch import TOTALS, Chunk
from flsms.projection.idle_options import notices_of
from flsms.projection.scenario import Scenario
from flsms.projection.summary import MEANINGS, Tally, described, exact_summary

_FLAGS = "f_raised f_lowered tac_raised tac_lowered ssb_limited closed capped"
_PARTS = ("replicates", "at_age", "history")


class Forecast:
    """The result of `flsms.forecast`. The variables of `replicates` are attributes too: `future.ssb`.

    replicates: (species, year, iter) ssb, tsb, recruits, fbar, catch, landings, value, eaten, perceived_ssb,
        advised_f, advised_tac, closed, capped and flags. None with keep="summary". `fbar` is mean F as in the fit's
        `summary.fbar`, and `value` is NaN without prices.
    at_age: (species, age, year, season, iter; and area, if there are several) stock_n, harvest, m2, z, mean_n
        and catch_n. None unless keep="at_age".
    history: the fit's totals for the years before.
    seed: repeats the run.
    notices: what was assumed, and the options that could not act; the serious ones come first.
    """

    def __init__(
        self,
        summary: Callable[[], xr.Dataset],
        seed: int,
        iters: int,
        replicates: xr.Dataset | None = None,
        at_age: xr.Dataset | None = None,
        history: xr.Dataset | None = None,
        notices: Iterable[str] = (),
    ) -> None:
        self._summary = summary
        self.seed = seed
        self.iters = iters
        self.replicates = replicates
        self.at_age = at_age
        self.history = history
        self.notices = ranked(notices)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The `notices` by which a result may be materially wrong, with the fit's own problems and warnings."""
        return serious(self.notices)

    @cached_property
    def summary(self) -> xr.Dataset:
        """By species and year: each total x by quantile, with x_mean and x_sd; and risk, closed and capped."""
        return self._summary()

    def __getattr__(self, name: str) -> xr.DataArray:
        if name not in (*TOTALS, "closed", "capped", "flags"):
            raise AttributeError(f"a Forecast has no attribute {name!r}")
        if self.replicates is None:
            raise AttributeError(f'with keep="summary" there are no replicates of {name}; see .summary')
        return self.replicates[name]

    def statistics(self, start: int | None = None, end: int | None = None) -> xr.Dataset:
        """By species, over the years `start` to `end`: the means of the totals, and

        risk and max_risk: the mean and the greatest yearly probability that SSB is below Blim;
        variability: the mean absolute change in landings from one year to the next, over the mean landings;
        closed and capped: the shares of years with a closure, and with a catch that could not be taken.
        """
        years = self.summary.sel(year=slice(start, end)).drop_dims("quantile")
        if not years.year.size:
            raise InputError(f"the forecast has none of the years {start}-{end}")
        means = years.drop_vars("blim").mean("year")
        table = {name: means[f"{name}_mean"] for name in ("ssb", "recruits", "fbar", "catch", "landings")}
        table |= {"variability": means.landings_change / means.landings_mean.where(means.landings_mean > 0)}
        table |= {"risk": means.risk, "max_risk": years.risk.max("year", skipna=False)}
        return xr.Dataset(table | {"closed": means.closed, "capped": means.capped}).drop_attrs()

    def plot(self, **options: Any) -> Any:
        """Fan charts; see `flsms.report.plot_forecast`."""
        from flsms.report.fan import plot_forecast

        return plot_forecast(self, **options)

    def to_netcdf(self, path: str | os.PathLike[str]) -> None:
        """Save, atomically, with a group for each part. `flsms.projection.load_forecast` reads it back."""
        from flsms.io.netcdf import save_result

        parts = {name: part for name in ("summary", *_PARTS) if (part := getattr(self, name)) is not None}
        root = xr.Dataset(attrs={"seed": self.seed, "iters": self.iters} | as_attrs(self.notices))
        save_result(xr.DataTree.from_dict({"/": root, **parts}), path, "forecast")

    def __repr__(self) -> str:
        years = self.summary.year.values
        table = self.statistics().to_pandas().drop(columns=["recruits", "catch", "capped"])
        head = f"<flsms.Forecast> {years[0]}-{years[-1]}, {self.iters} replicate(s), seed {self.seed}. Means:"
        lines = [head, table.to_string(float_format=lambda x: f"{x:.0f}" if x >= 100 else f"{x:.3f}")]
        lines += [f"  warning: {warning}" for warning in self.warnings]
        if others := len(self.notices) - len(self.warnings):
            lines.append(f"  {others} notice(s): see .notices")
        return "\n".join(lines)


def as_attrs(notices: Iterable[str]) -> dict[str, list[str]]:
    """The attributes `notices` and `warnings` of a result."""
    found = ranked(notices)
    return {"notices": list(map(str, found)), "warnings": list(map(str, serious(found)))}


def load_forecast(path: str | os.PathLike[str]) -> Forecast:
    """What `Forecast.to_netcdf` saved."""
    from flsms.io.netcdf import load_result

    tree = load_result(path, "forecast")
    parts = {name: tree[name].to_dataset() for name in _PARTS if name in tree}
    notices = [*map(Serious, tree.attrs.get("warnings", ())), *tree.attrs.get("notices", ())]
    seed, iters = (int(tree.attrs[name]) for name in ("seed", "iters"))
    return Forecast(tree["summary"].to_dataset, seed, iters, notices=notices, **parts)


def gather(scenario: Scenario, chunks: Iterable[Chunk], keep: str, years: int | None = None) -> Forecast:
    """The chunks are all replicates in order. `years` is the number that an operating model has stepped through."""
    system = scenario.system
    notices = notices_of(scenario, stepped=years is not None)
    chunks = _watched(scenario, chunks, notices)
    labels = {"species": system.shape.labels()["species"], "year": scenario.years[:years]}
    made = partial(Forecast, seed=scenario.seed, iters=scenario.iters, history=system.history, notices=notices)
    if keep == "summary":
        tally = Tally(scenario.blim)
        for chunk in chunks:
            tally.add(chunk.totals, chunk.flags)
        return made(tally.dataset(labels).copy)
    totals, flags, detail = _joined(chunks, scenario.iters)
    dims = ("species", "year", "iter")
    variables = {name: described(name, dims, values.T) for name, values in zip(TOTALS, totals, strict=True)}
    for name, bit in (("closed", t.CLOSED), ("capped", t.CAPPED)):
        variables[name] = xr.Variable(dims, (flags & bit > 0).T, {"long_name": MEANINGS[name][0]})
    meanings = {"flag_masks": [1 << bit for bit in range(len(_FLAGS.split()))], "flag_meanings": _FLAGS}
    variables["flags"] = xr.Variable(dims, flags.T, {"long_name": "what limited the year's fishing", **meanings})
    coords = labels | {"iter": np.arange(scenario.iters)}
    return made(
        partial(exact_summary, totals, flags, scenario.blim, labels),
        replicates=xr.Dataset(variables, coords),
        at_age=_at_age(scenario, detail, coords) if keep == "at_age" else None,
    )


def _watched(scenario: Scenario, chunks: Iterable[Chunk], notices: list[str]) -> Iterator[Chunk]:
    """Once the chunks are used up, `notices` tells of replicates that failed."""
    failed = 0
    for chunk in chunks:
        failed += int(np.count_nonzero(~np.isfinite(chunk.totals[TOTALS.index("landings"), :, -1]).all(1)))
        yield chunk
    if failed:
        cause = "numbers overflow, or M2 has no fixed point"
        notices.append(Serious(f"{failed} of {scenario.iters} replicates are not finite: {cause}"))


def _joined(chunks: Iterable[Chunk], iters: int) -> Chunk:
    """All replicates as one chunk, without holding them twice."""
    done = 0
    for totals, flags, detail in chunks:
        if not done:
            whole = Chunk(
                np.empty((len(totals), iters, *flags.shape[1:])),
                np.empty((iters, *flags.shape[1:]), flags.dtype),
                np.empty((iters, *detail.shape[1:])),
            )
        own = slice(done, done + len(flags))
        whole.totals[:, own] = totals
        whole.flags[own] = flags
        whole.detail[own] = detail
        done = own.stop
    return whole


def _at_age(scenario: Scenario, detail: np.ndarray, coords: dict[str, np.ndarray]) -> xr.Dataset:
    shape = scenario.system.shape
    dims = ("species", "age", "year", "season", "area", "iter")
    detail = np.where(shape.exists[:, None], detail.reshape(*detail.shape[:-1], len(shape.areas), -1), np.nan)
    columns = dict(zip(t.DETAILS, np.moveaxis(detail, (2, 0), (0, 4)), strict=True))
    columns["catch_n"] = columns["harvest"] * columns["mean_n"]
    del columns["exposed_n"]
    table = labelled({name: (dims, shape.by_species(x)) for name, x in columns.items()}, **(shape.labels() | coords))
    table.catch_n.attrs["long_name"] = "catch in numbers"
    return table if len(shape.areas) > 1 else table.squeeze("area", drop=True)
