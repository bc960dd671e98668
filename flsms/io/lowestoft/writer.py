"""Writing one stock and its surveys as Lowestoft files."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from flsms.io.atomic import atomic_folder
from flsms.io.lowestoft.text import BY_AGE_AND_YEAR, BY_YEAR, TABLES
from flsms.io.lowestoft.tuning import numbers, one_line, survey_lines
from flsms.io.tables import one_species
from flsms.objects import Assessment, Fit, FLStock, InputError

_ABSENT = "****"
_STANDARD = range(1, 9)  # then come two places for F of a VPA, and the tuning file


def write_lowestoft(
    source: Assessment | Fit | FLStock, index_file: str | os.PathLike[str], *, species: str | None = None
) -> None:
    """Write an index file and, beside it and named after it, the files that it lists.

    The format holds one annual stock, so `species` picks one of several, and seasons are combined. For a Fit,
    M is what the model used, and the estimated N and F are written too.
    """
    model = source.model if isinstance(source, Fit) else source
    stocks = source if isinstance(source, FLStock) else source.stocks
    name = one_species(stocks.names, species, "a Lowestoft index file")
    indices = [] if isinstance(model, FLStock) else [one for one in model.indices.values() if one.species == name]
    data, path = _annual(stocks.data.sel(species=name, drop=True)), Path(index_file)
    names = {code: f"{path.stem}_{ending}.dat" for code, (slot, ending) in TABLES.items() if slot in data}
    files = {file: (TABLES[code][0], list(_table_lines(data, code))) for code, file in names.items()}
    tuning = f"{path.stem}_tuning.dat" if indices else _ABSENT
    if indices:
        files[tuning] = ("surveys", list(survey_lines(indices, stocks.season.size)))
    listed = [names.pop(code, _ABSENT) for code in _STANDARD]
    files[path.name] = ("index", ["1", *listed, _ABSENT, _ABSENT, tuning, *names.values()])
    if "#" in path.stem:
        raise InputError(f"{path.name}: the index cannot list names with #, which starts a comment")
    with atomic_folder(path.parent) as staging:
        for file, (content, lines) in files.items():
            (staging / file).write_text("\n".join([f"{one_line(name)}: {content}", *lines, ""]), encoding="utf-8")


def _annual(data: xr.Dataset) -> xr.Dataset:
    """One species' tables by age and year, under the names of the format."""
    data = data.sel(age=slice(int(data.min_age), int(data.max_age)))
    slots = [slot for slot, _ in TABLES.values() if slot in data and data[slot].notnull().any()]
    for dim in ("area", "iter"):
        if any(data[slot].sizes.get(dim, 1) > 1 for slot in slots):
            raise InputError(f"Lowestoft files have no dimension {dim}; pick one with .sel({dim}=...)")
    data = data.isel(area=0, iter=0, drop=True, missing_dims="ignore")
    tables = {slot: _over_seasons(data, slot) if data.season.size > 1 else data[slot] for slot in slots}
    if not {"landings_n", "discards_n"} & set(tables):
        tables = {slot.replace("catch", "landings"): table for slot, table in tables.items() if slot != "landings"}
    if "landings" not in tables and {"landings_n", "landings_wt"} <= set(tables):
        weight = (tables["landings_n"] * tables["landings_wt"]).broadcast_like(data.age)
        tables["landings"] = weight.sum("age", min_count=1)
    tables = {"harvest_spwn": xr.DataArray(0.0), "m_spwn": xr.DataArray(0.0)} | tables
    return xr.Dataset(tables, {"age": data.age, "year": data.year}).isel(season=0, missing_dims="ignore")


def _over_seasons(data: xr.Dataset, slot: str) -> xr.DataArray:
    """Catches and mortalities add up. The stock is that of season 1, or for recruits that of their season."""
    seasonal = data[slot].broadcast_like(data.season)
    first = xr.where(data.age == data.min_age, data.rec_season, data.season[0].item())
    if slot in ("stock_n", "stock_wt", "mat"):
        return seasonal.where(data.season == first).sum("season", min_count=1)
    if slot.endswith("_spwn"):
        rate = data.get(slot.removesuffix("_spwn"), xr.DataArray(1.0)).broadcast_like(data.season)
        share = (rate.isel(season=0, drop=True) / rate.sum("season")).fillna(0)
        return seasonal.isel(season=0, drop=True).fillna(0) * share
    if slot.endswith("_wt"):
        caught = data.get(slot.replace("_wt", "_n"), xr.DataArray(1.0)).where(seasonal.notnull())
        total = caught.sum("season")
        return ((seasonal * caught).sum("season") / total.where(total > 0)).fillna(seasonal.mean("season"))
    if slot in ("m", "harvest"):
        seasonal = seasonal.where(data.season >= first)
    return seasonal.sum("season", min_count=1)


def _table_lines(data: xr.Dataset, code: int) -> Iterator[str]:
    slot, years, ages = TABLES[code][0], data.year.values, data.age.values
    at_age = "age" in FLStock.SLOTS[slot].dims
    sizes = {"year": years.size, "age": ages.size if at_age else 1}
    yield from (f"1\t{code}", f"{years[0]}\t{years[-1]}", f"{ages[0]}\t{ages[-1]}")
    yield str(BY_AGE_AND_YEAR if at_age else BY_YEAR)
    yield from map(numbers, np.asarray(data.variables[slot].set_dims(sizes).transpose(*sizes)))
