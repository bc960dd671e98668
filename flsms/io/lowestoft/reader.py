"""Reading a Lowestoft index file and the files that it lists."""

import os
import re
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath

import numpy as np
import xarray as xr

from flsms.io.lowestoft.text import BY_AGE, BY_AGE_AND_YEAR, BY_YEAR, CONSTANT, TABLES, Text
from flsms.io.lowestoft.tuning import is_tuning, read_surveys
from flsms.objects import Assessment, Control, FLIndex, FLStock, InputError


def read_lowestoft(
    index_file: str | os.PathLike[str], tuning_file: str | os.PathLike[str] | None = None, *, species: str | None = None
) -> Assessment:
    """Read one stock with its surveys, which are in `tuning_file` or else in the tuning file that the index lists.

    The stock is named `species`, or by the index's title. Tables are aligned by their years and ages, and
    negative values are missing. The result's `notices` say what was absent or left out.
    """
    index, notices = Text(Path(index_file)), list[str]()
    files = list(_listed_files(index, Path(index_file).parent, notices))
    tuning = [Text(Path(tuning_file))] if tuning_file else [file for file in files if is_tuning(file)]
    slots = _tables([file for file in files if not is_tuning(file)], notices)
    if not {"catch_n", "landings_n"} & set(slots):
        raise InputError([f"{index.name} lists no file of catch numbers that could be read", *notices])
    name = species or re.sub(r"\W*\bindex( file)?$", "", " ".join(index.title.split()), flags=re.IGNORECASE)
    stock = _stock(slots, name or "Stock")
    surveys = [survey for file in tuning for survey in read_surveys(file, notices).values()]
    surveys = list(_within(surveys, stock, notices))
    return Assessment(stock, surveys, control=_catch_years(slots, stock), name=stock.names[0], notices=notices)


def _catch_years(slots: dict[str, xr.DataArray], stock: FLStock) -> Control:
    """Weights and M often run a year beyond the catches, which alone say what can be assessed."""
    caught = slots["catch_n" if "catch_n" in slots else "landings_n"].year.values
    if caught.size == stock.year.size:
        return Control()
    return Control(first_year=int(caught[0]), last_year=int(caught[-1]))


def _listed_files(index: Text, folder: Path, notices: list[str]) -> Iterator[Text]:
    first = index.take("the number of sexes, on the second line of a Lowestoft index file", 1)
    if first.values[0] != 1:
        raise index.error(first, f"an index file for both sexes together has 1 here, not {first.values[0]:g}")
    for line in index.lines:
        if line.text.startswith("*"):  # holds the place of a file that the stock does not have
            continue
        whole = line.text.strip("\"'")
        path = _find(folder, whole) or _find(folder, whole.split()[0].strip("\"'") if whole.split() else "")
        if path is None:
            notices.append(f"{index.name}, line {line.number}: {line.text[:200]} is listed, but absent")
        else:
            yield Text(path)


def _find(folder: Path, name: str) -> Path | None:
    """The file, also where the index has another letter case, or a path on its author's machine."""
    spelt = PureWindowsPath(name)
    if os.path.isfile(folder / spelt.as_posix()):
        return folder / spelt.as_posix()
    return next((p for p in sorted(folder.iterdir()) if p.name.lower() == spelt.name.lower() and p.is_file()), None)


def _tables(files: list[Text], notices: list[str]) -> dict[str, xr.DataArray]:
    headers = [file.take("the number of sexes and the code of the table", 2) for file in files]
    # The first three tables are the landings where catch or discards are listed too, and otherwise the catch.
    split = {"catch_n", "discards_n"} & {TABLES[int(h.values[1])][0] for h in headers if h.values[1] in TABLES}
    slots: dict[str, xr.DataArray] = {}
    for file, header in zip(files, headers, strict=True):
        sexes, code = header.values[:2]
        if sexes != 1:
            raise file.error(header, f"flsms reads tables for both sexes together, marked 1, not {sexes:g}")
        if code not in TABLES:
            notices.append(f"{file.name} is left out: flsms has no use for a table with code {code:g}")
            continue
        slot = TABLES[int(code)][0] if split else TABLES[int(code)][0].replace("landings", "catch")
        if slot in slots:
            raise file.error(header, f"code {code:g} means {slot}, which {slots[slot].name} already holds")
        slots[slot] = _checked(_table(file, slot, notices), slot, file.name, notices)
    return slots


def _table(file: Text, slot: str, notices: list[str]) -> xr.DataArray:
    years, ages = file.span("year"), file.span("age")
    header = file.take("the layout code", 1)
    layout, rows = header.values[0], file.rows()
    at_age = "age" in FLStock.SLOTS[slot].dims
    if layout == BY_AGE_AND_YEAR and (at_age or all(len(row.values) == 1 for row in rows)):
        values = file.table(rows, len(years), len(ages) if at_age else 1, slot, notices)
    elif layout == BY_YEAR:
        single = [row._replace(values=[value]) for row in rows for value in row.values]
        values = file.table(rows if len(rows) == len(years) else single, len(years), 1, slot, notices)
    elif layout == CONSTANT or (layout == BY_AGE and at_age):
        width = len(ages) if layout == BY_AGE else 1
        first = rows[:1] if rows and len(rows[0].values) >= width else rows
        values = file.table(first, 1, width, slot, notices)
        if any(row.values != first[0].values for row in rows[len(first) :]):
            notices.append(f"{file.name}: layout {layout:g} is the same in all years, so only the first row is used")
    else:
        raise file.error(header, f"{slot} cannot have layout {layout:g}")
    table = xr.DataArray(np.broadcast_to(values, (len(years), len(ages))), {"year": years, "age": ages}, name=file.name)
    return table if at_age else table.isel(age=0, drop=True)


def _checked(table: xr.DataArray, slot: str, file: str, notices: list[str]) -> xr.DataArray:
    if (table < 0).any():
        notices.append(f"{file}: {int((table < 0).sum())} negative value(s) are taken as missing")
        table = table.where(table >= 0)
    try:
        FLStock(coords={"age": [0]} if "age" not in table.dims else {}, **{slot: table})  # type: ignore[arg-type]
    except InputError as error:
        raise InputError(f"{file}: {problem}" for problem in error.problems) from None
    return table


def _stock(slots: dict[str, xr.DataArray], name: str) -> FLStock:
    first, last = slots["catch_n" if "catch_n" in slots else "landings_n"].age.values[[0, -1]]
    spans = {dim: np.concatenate([t[dim].values for t in slots.values() if dim in t.dims]) for dim in ("age", "year")}
    coords = {dim: np.arange(labels.min(), labels.max() + 1) for dim, labels in spans.items()}
    named = {slot: table.expand_dims(species=[name]) for slot, table in slots.items()}
    stock = FLStock(None, coords=coords, min_age=first, max_age=last, **named)
    return with_catch(stock.sel(age=slice(first, last)))


def with_catch(stock: FLStock) -> FLStock:
    """Where the catch is given only as landings and discards, add them up, as FLCore's computeCatch does."""
    if "catch_n" in stock or "landings_n" not in stock:
        return stock
    data = stock.data
    parts = [part for part in ("landings", "discards") if f"{part}_n" in data]
    numbers = sum(data[f"{part}_n"].fillna(0) for part in parts[1:]) + data.landings_n
    if not all(f"{part}_wt" in data for part in parts):
        return stock.assign(catch_n=numbers)
    weight = sum((data[f"{part}_n"] * data[f"{part}_wt"]).fillna(0) for part in parts[1:])
    mean = (weight + data.landings_n * data.landings_wt.where(data.landings_n > 0, 0)) / numbers.where(numbers > 0)
    return stock.assign(catch_n=numbers, catch_wt=mean.where(numbers > 0, data.landings_wt).drop_attrs())


def _within(surveys: list[FLIndex], stock: FLStock, notices: list[str]) -> Iterator[FLIndex]:
    first, last = stock.age.values[[0, -1]]
    for survey in surveys:
        ages = survey.age.values
        inside = ages[(ages >= first) & (ages <= last)]
        if inside.size < ages.size:
            notices.append(f"survey {survey.name}: its ages outside the stock's, {first}-{last}, are left out")
        if inside.size:
            yield survey.sel(age=inside)
