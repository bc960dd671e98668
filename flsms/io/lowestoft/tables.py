"""Files of one table each, and the stock that they make up."""

import numpy as np
import xarray as xr

from flsms.io.lowestoft.text import BY_AGE, BY_AGE_AND_YEAR, BY_YEAR, CONSTANT, Text
from flsms.objects import FLStock, InputError
from flsms.objects.notices import Serious, name_years


def read_table(file: Text, slot: str, notices: list[str]) -> xr.DataArray:
    """The table that follows the line with the file's code, checked as a value of `slot`."""
    return _checked(_table(file, slot, notices), slot, file.name, notices)


def _table(file: Text, slot: str, notices: list[str]) -> xr.DataArray:
    years = file.span("year")
    ages = file.span("age")
    header = file.take("the layout code", 1)
    layout = header.values[0]
    rows = file.rows()
    at_age = "age" in FLStock.SLOTS[slot].dims
    if layout == BY_AGE_AND_YEAR and (at_age or all(len(row.values) == 1 for row in rows)):
        values = file.table(rows, len(years), len(ages) if at_age else 1, slot, notices)
    elif layout == BY_YEAR:
        single = [row._replace(values=[value]) for row in rows for value in row.values]
        values = file.table(rows if len(rows) >= len(years) else single, len(years), 1, slot, notices)
    elif layout == CONSTANT or (layout == BY_AGE and at_age):
        width = len(ages) if layout == BY_AGE else 1
        first = rows[:1] if rows and len(rows[0].values) >= width else rows
        values = file.table(first, 1, width, slot, notices)
        if any(row.values != first[0].values for row in rows[len(first) :]):
            said = f"{file.name}: layout {layout:g} is the same in all years, so only the first row is used"
            notices.append(Serious(f"{said}, though the others differ; layout 1 has a row for each year"))
    else:
        raise file.error(header, f"{slot} cannot have layout {layout:g}")
    file.finish(notices)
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


def catch_table(slots: dict[str, xr.DataArray]) -> xr.DataArray:
    return slots["catch_n" if "catch_n" in slots else "landings_n"]


def stock_of(slots: dict[str, xr.DataArray], name: str, notices: list[str]) -> FLStock:
    """The tables aligned by year, at the ages of the catch."""
    first, last = catch_table(slots).age.values[[0, -1]]
    for table in slots.values():
        if "age" in table.dims and (table.age[0] < first or table.age[-1] > last):
            notices.append(f"{table.name}: its ages outside those of the catch, {first}-{last}, are left out")
    given = {dim: np.concatenate([t[dim].values for t in slots.values() if dim in t.dims]) for dim in ("age", "year")}
    coords = {dim: np.arange(labels.min(), labels.max() + 1) for dim, labels in given.items()}
    named = {slot: table.expand_dims(species=[name]) for slot, table in slots.items()}
    stock = FLStock(None, coords=coords, min_age=first, max_age=last, **named)
    return with_catch(stock.sel(age=slice(first, last)), notices)


def with_catch(stock: FLStock, notices: list[str]) -> FLStock:
    """Where the catch is given only as landings and discards, add them up, as FLCore's computeCatch does."""
    if "catch_n" in stock or "landings_n" not in stock:
        return stock
    data = stock.data
    parts = [part for part in ("landings", "discards") if f"{part}_n" in data]
    if "discards_n" not in data:
        notices.append("there are no numbers of catch or discards, so the landings are taken as the catch")
    elif (unknown := data.discards_n.isnull() & data.landings_n.notnull()).any():
        years = name_years(unknown.year.values[unknown.any([dim for dim in unknown.dims if dim != "year"])])
        said = f"discards are missing at {int(unknown.sum())} cell(s) in {years}, where the catch is the landings alone"
        notices.append(Serious(f"{said}; if fish were discarded there, F and the stock are too low"))
    numbers = sum(data[f"{part}_n"].fillna(0) for part in parts[1:]) + data.landings_n
    if "landings_wt" not in data:
        return stock.assign(catch_n=numbers)
    # A part without fish needs no weight. One with fish and no weight leaves the mean unknown.
    weight = sum((data[f"{p}_n"] * data.get(f"{p}_wt", np.nan)).where(data[f"{p}_n"] > 0, 0) for p in parts)
    mean = weight / numbers.where(numbers > 0)
    return stock.assign(catch_n=numbers, catch_wt=mean.where(numbers > 0, data.landings_wt).drop_attrs())
