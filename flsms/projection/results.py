"""From the replicates of a projection to a Forecast."""

import os
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
import xarray as xr

from flsms.engine.projection import tables as t
from flsms.model.labels import labelled
from flsms.objects.notices import Serious
from flsms.projection.batch import TOTALS, Chunk
from flsms.projection.forecast_result import Forecast, forecast_from
from flsms.projection.forecast_result import as_attrs as as_attrs
from flsms.projection.idle_options import notices_of
from flsms.projection.scenario import Scenario
from flsms.projection.summary import MEANINGS, Tally, described, exact_summary

_FLAGS = "f_raised f_lowered tac_raised tac_lowered ssb_limited closed capped"


def load_forecast(path: str | os.PathLike[str]) -> Forecast:
    """Open a saved forecast. `flsms.load` does the same, and opens the other kinds of file too.

    Parameters
    ----------
    path : str or Path
        A file that `Forecast.to_netcdf`, `flsms forecast` or `flsms op` wrote.

    Returns
    -------
    Forecast
    """
    from flsms.io.netcdf import load_result

    return forecast_from(load_result(path, "forecast"))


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
        rows = slice(done, done + len(flags))
        whole.totals[:, rows] = totals
        whole.flags[rows] = flags
        whole.detail[rows] = detail
        done = rows.stop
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
