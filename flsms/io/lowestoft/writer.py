"""Writing one stock and its surveys as Lowestoft files."""

import logging
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from flsms.io.atomic import atomic_folder
from flsms.io.lowestoft.text import BY_AGE_AND_YEAR, BY_YEAR, TABLES
from flsms.io.lowestoft.tuning import marks_of, numbers, one_line, survey_lines
from flsms.io.support import unsupported
from flsms.io.tables import one_species
from flsms.objects import Assessment, Fit, FLIndex, FLStock, InputError
from flsms.objects.notices import ResultWarning
from flsms.objects.totals import over_seasons, split_catch, tonnes

_log = logging.getLogger("flsms")
_ABSENT = "****"
_STANDARD = range(1, 9)  # then come two places for F of a VPA, and the tuning file
_ESTIMATES = (27, 28)
_IMPLIED = ("min_age", "max_age", "plus_group", "min_fbar", "max_fbar", "rec_season", "landed", "m2")


def write_lowestoft(
    source: Assessment | Fit | FLStock, index_file: str | os.PathLike[str], *, species: str | None = None
) -> None:
    """Write one stock with its surveys as Lowestoft (VPA) files.

    The format holds one annual stock, so seasons are combined. Catches and mortalities are summed, and catch
    weights are averaged over the catch. Stock numbers, stock weights and maturity are those of the first season, or
    for recruits those of their season. Whatever the format has no place for is named in a warning or in the log.

    Parameters
    ----------
    source : Assessment, Fit or FLStock
        What to write. For a Fit, M is what the model used, predation included, and the estimated N and F are
        written too. An FLStock has no surveys.
    index_file : str or path-like
        The index file to write. The files that it lists are written beside it, and are named after it.
    species : str, optional
        The stock to write. It is needed if there are several.

    Raises
    ------
    InputError
        If `species` does not pick one stock, the tables have several areas or iterations, or the file's name has a
        ``#``.

    See Also
    --------
    flsms.read_lowestoft : Read such files.
    flsms.write_sms : Write all species, with their seasons.

    Examples
    --------
    >>> import flsms
    >>> from pathlib import Path
    >>> flsms.write_lowestoft(flsms.demo(), "sprat/sprat.txt", species="Sprat")
    >>> Path("sprat/sprat.txt").read_text().splitlines()[:3]
    ['Sprat: index', '1', 'sprat_la.dat']
    """
    model = source.model if isinstance(source, Fit) else source
    stocks = source if isinstance(source, FLStock) else source.stocks
    name = one_species(stocks.names, species, "a Lowestoft index file")
    indices = [] if isinstance(model, FLStock) else [index for index in model.indices.values() if index.species == name]
    path = Path(index_file)
    seasonal = stocks.data.sel(species=name, drop=True)
    part_year = None if isinstance(model, FLStock) else _part_year(model)
    annual_catches = not isinstance(model, FLStock) and model.control.stocks[name].annual_catches
    data = _annual(split_catch(seasonal), part_year, annual_catches)
    flagged = unsupported(source, name) if isinstance(source, Fit) else []
    names = {code: f"{path.stem}_{ending}.dat" for code, (slot, ending) in TABLES.items() if slot in data}
    files = {file: (TABLES[code][0], list(table_lines(data, code))) for code, file in names.items()}
    for code in _ESTIMATES if flagged else ():
        files[names[code]] = (f"{TABLES[code][0]} ({'; '.join(flagged)})", files[names[code]][1])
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
    for remark in (*(f"{name}: {mark}" for mark in flagged), *_misread(seasonal, indices, name)):
        warnings.warn(remark, ResultWarning, stacklevel=2)
    if unwritten := [*_unwritten(seasonal, indices)]:
        _log.warning("Lowestoft files have no place for %s", ", ".join(unwritten))


def _part_year(model: Assessment) -> int | None:
    return None if model.control.last_season in (None, model.stocks.season.size) else model.years[-1]


def _misread(data: xr.Dataset, indices: list[FLIndex], name: str) -> Iterator[str]:
    """What a reader of the files would get wrong."""
    if not data.plus_group:
        yield f"{name}: its last age is no plus group, but Lowestoft files cannot say so; set that after reading them"
    for index in indices:
        if words := marks_of(index):
            yield f"survey {index.name}: a tuning file has no place for {words}; only flsms reads it, from a comment"


def _unwritten(data: xr.Dataset, indices: list[FLIndex]) -> Iterator[str]:
    known = {slot for slot, _ in TABLES.values()} | {*_IMPLIED}
    yield from (str(slot) for slot, values in data.items() if slot not in known and values.notnull().any())
    for index in indices:
        if others := [str(slot) for slot in index.data if slot not in ("index", "catch_n", "effort")]:
            yield f"{' and '.join(others)} of survey {index.name}"


def _annual(data: xr.Dataset, part_year: int | None, annual_catches: bool) -> xr.Dataset:
    """One species' tables by age and year, under the names of the format."""
    data = data.sel(age=slice(int(data.min_age), int(data.max_age)))
    slots = [slot for slot, _ in TABLES.values() if slot in data and data[slot].notnull().any()]
    for dim in ("area", "iter"):
        if any(data[slot].sizes.get(dim, 1) > 1 for slot in slots):
            raise InputError(f"Lowestoft files have no dimension {dim}; pick one with .sel({dim}=...)")
    data = data.isel(area=0, iter=0, drop=True, missing_dims="ignore")
    tables = {slot: data[slot] for slot in slots}
    if data.season.size > 1:
        tables = {slot: over_seasons(data, slot, part_year, annual_catches) for slot in slots}
    if not {"landings_n", "discards_n"} & set(tables):
        tables = {slot.replace("catch", "landings"): table for slot, table in tables.items() if slot != "landings"}
    if "landings" not in tables and {"landings_n", "landings_wt"} <= set(tables):
        tables["landings"] = tonnes(tables["landings_n"], tables["landings_wt"], data.age)
    tables = {"harvest_spwn": xr.DataArray(0.0), "m_spwn": xr.DataArray(0.0)} | tables
    return xr.Dataset(tables, {"age": data.age, "year": data.year}).isel(season=0, missing_dims="ignore")


def table_lines(data: xr.Dataset, code: int) -> Iterator[str]:
    """The file of one table, below its title."""
    slot = TABLES[code][0]
    years = data.year.values
    ages = data.age.values
    at_age = "age" in FLStock.SLOTS[slot].dims
    sizes = {"year": years.size, "age": ages.size if at_age else 1}
    yield from (f"1\t{code}", f"{years[0]}\t{years[-1]}", f"{ages[0]}\t{ages[-1]}")
    yield str(BY_AGE_AND_YEAR if at_age else BY_YEAR)
    yield from map(numbers, np.asarray(data.variables[slot].set_dims(sizes).transpose(*sizes)))
