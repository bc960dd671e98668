"""The forecast that an HCR_options.dat asks for, and its mcout tables."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from flsms.io.atomic import atomic_folder
from flsms.io.sms.forecast.hcr import HCRFile
from flsms.io.sms.forecast.hcr_layout import SWITCHES
from flsms.io.sms.outputs.table import Columns, rows, select
from flsms.objects import Fit
from flsms.projection.draws import Listed
from flsms.projection.forecasting import forecast
from flsms.projection.from_fit import system_of
from flsms.projection.results import Forecast

# The original's name, the forecast's variable, and the fit's.
_TOTALS = (
    ("SSB", "ssb", "ssb"),
    ("TSB", "tsb", "tsb"),
    ("mean_F", "fbar", "fbar"),
    ("yield", "landings", "observed_landings"),
    ("recruit", "recruits", "recruits"),
    ("eaten_M2", "eaten", "eaten"),
    ("SSB_percieved", "perceived_ssb", None),
    ("mean_F_percieved", "advised_f", "fbar"),
)
_AT_AGE = {"F": "harvest", "M2": "m2", "Z": "z", "N": "stock_n", "C": "catch_n"}
# What each limit that took effect adds to the code in mcout_constraints.out, which is 1 for none.
_POINTS = {"f_raised": 1, "f_lowered": 2, "tac_raised": 2, "tac_lowered": 4}
_BLOCK = 100  # replicates that are formatted at a time


def run_hcr(
    fit: Fit,
    options: str | os.PathLike[str],
    folder: str | os.PathLike[str],
    *,
    parameters: Any = None,
    seed: int = 1,
    tables: bool = True,
    **workers: Any,
) -> Forecast:
    """Forecast as the file `options` says, and write forecast.nc and the mcout tables into `folder`.

    `parameters` and `workers` are as for `flsms.forecast`. Each listed draw is one "repetition", with
    no.MCMC.iterations futures. Without `tables`, only a summary is kept.
    """
    file = HCRFile(Path(options), fit.model, fit.mode == "multi")
    settings = dict(file.settings)
    system = system_of(fit, parameters, settings.pop("average"), conventions=settings.pop("conventions"))
    notices = [*system.notices, *file.folder.notices]
    if not tables and any(file.items[f"output.{name}"] for name in SWITCHES):
        notices.append(f"the output switches of {Path(options).name} have no effect, as only a summary is kept")
    system = replace(system, notices=tuple(notices))
    populations = 1 if settings["stock_n"] is None else settings["stock_n"].sizes["iter"]
    repetitions = len(system.draw.thetas) if isinstance(system.draw, Listed) else populations
    settings["iters"] *= repetitions
    detailed = any(file.items[f"output.{name}"] for name in _AT_AGE)
    settings["keep"] = ("at_age" if detailed else "replicates") if tables else "summary"
    future = forecast(system, **settings, seed=seed, **workers)
    with atomic_folder(folder) as staging:
        future.to_netcdf(staging / "forecast.nc")
        for name, blocks in _Tables(fit, future, file, repetitions) if tables else ():
            _write(staging / name, blocks)
    return future


def _write(path: Path, blocks: Iterable[Columns]) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        for block in blocks:
            file.write(("" if file.tell() else " ".join(block) + "\n") + rows(block))


class _Tables:
    def __init__(self, fit: Fit, future: Forecast, file: HCRFile, repetitions: int) -> None:
        self.fit = fit
        self.future = future
        self.file = file
        self.repetitions = repetitions
        self.numbers = xr.DataArray(len(file.others) + 1 + np.arange(len(file.stocks)), {"species": list(file.stocks)})

    def __iter__(self) -> Iterator[tuple[str, Iterable[Columns]]]:
        for name, projected, fitted in _TOTALS:
            values = getattr(self.future, projected)
            history = self.fit.summary[fitted] if fitted else None
            yield f"mcout_{name}.out", self._blocks(name, values, history, "Repetion")
            mean = values.mean("iter")
            sd = values.std("iter")
            if history is not None:
                mean = xr.concat([history, mean], "year")
                sd = xr.concat([history * 0, sd], "year")
            keys = {"Species.n": self.numbers.values[:, None], "Year": mean.year.values}
            yield f"mcout2_average_{name}.out", [keys | {name: mean.values, "std": sd.values}]
        for name, variable in _AT_AGE.items():
            if self.file.items[f"output.{name}"]:
                assert self.future.at_age is not None
                history = self.fit.m2 if name == "M2" else None
                yield f"mcout_{name}.out", self._blocks(name, self.future.at_age[variable], history)
        for name, codes in self._flags().items():
            if self.file.items[f"output.{name}"]:
                yield f"mcout_{name}.out", self._blocks(name, codes)

    def _flags(self) -> dict[str, xr.DataArray]:
        """By the year of the assessment behind the decision."""
        flags = self.future.flags.astype(int)
        lags = (column.inter_year for column in self.file.columns)
        shifted = [stock.shift(year=-lag, fill_value=0) for stock, lag in zip(flags, lags, strict=True)]
        flags = xr.concat(shifted, "species")
        meanings = self.future.flags.attrs
        bits = dict(zip(meanings["flag_meanings"].split(), meanings["flag_masks"], strict=True))
        code = sum((points * (flags & bits[name] > 0) for name, points in _POINTS.items()), xr.ones_like(flags))
        real_time = self.numbers.copy(data=[20 <= column.HCR <= 31 for column in self.file.columns])
        return {"constraints": code, "closure": ((flags & bits["closed"] > 0) & real_time).astype(int)}

    def _blocks(
        self, name: str, values: xr.DataArray, history: xr.DataArray | None = None, repetition: str = "Repetition"
    ) -> Iterator[Columns]:
        for first in range(0, self.future.iters, _BLOCK):
            part = values.isel(iter=slice(first, first + _BLOCK))
            if history is not None:
                part = xr.concat([history.expand_dims(iter=part.iter), part], "year", join="outer")
            part = part.transpose("iter", "species", "year", ...)
            keys = {"Species.n": self.numbers, "Age": part.coords.get("age"), "Year": part.year}
            keys |= {"Quarter": part.coords.get("season"), repetition: part.iter % self.repetitions + 1}
            keys |= {"Iteration": part.iter // self.repetitions + 1, name: part}
            columns = {key: x.variable.set_dims(part.sizes).values for key, x in keys.items() if x is not None}
            yield select(columns, part.notnull().values)
