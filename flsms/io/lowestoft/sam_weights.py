"""weights.csv, which holds the weights that SAM's users attach to single observations in R."""

import csv
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from flsms.io.lowestoft.sam_config import SamConfig
from flsms.io.lowestoft.sam_model import weights_are_variances
from flsms.io.lowestoft.text import read_lines
from flsms.objects import FLIndex, FLStock, InputError

_COLUMNS = ("fleet", "year", "age", "weight")
_TOTAL = -1


def with_weights(
    path: Path, config: SamConfig, stock: FLStock, surveys: list[FLIndex]
) -> tuple[FLStock, list[FLIndex]]:
    """The fleets, with their weights as `catch_var` and `index_var`."""
    fleets = [stock, *surveys]
    ages = [stock.age.values.tolist(), *(s.age.values.tolist() if s.by_age else [_TOTAL] for s in surveys)]
    years = [fleet.year.values.tolist() for fleet in fleets]
    tables = [np.full((len(a), len(y)), np.nan) for a, y in zip(ages, years, strict=True)]
    for where, (number, year, age, weight) in _rows(path):
        if number not in range(1, len(fleets) + 1):
            raise InputError(f"{where}: there is no fleet {number:g}; 1 is the catch, and the surveys follow")
        fleet = int(number) - 1
        if year not in years[fleet] or age not in ages[fleet]:
            raise InputError(f"{where}: fleet {number:g} has no age {age:g} in {year:g}")
        cell = ages[fleet].index(int(age)), years[fleet].index(int(year))
        if not np.isnan(tables[fleet][cell]):
            raise InputError(f"{where}: this observation has a weight already")
        tables[fleet][cell] = weight
    given: dict[int, xr.DataArray] = {}
    for fleet, table in enumerate(tables):
        if not np.isnan(table).all():
            variances = table if weights_are_variances(config, fleet) else 1 / table
            labelled = xr.DataArray(variances, {"age": ages[fleet], "year": years[fleet]})
            given[fleet] = labelled.squeeze("age", drop=True) if ages[fleet] == [_TOTAL] else labelled
    surveys = [s.assign(index_var=given[fleet]) if fleet in given else s for fleet, s in enumerate(surveys, 1)]
    return stock.assign(catch_var=given[0]) if 0 in given else stock, surveys


def _rows(path: Path) -> Iterator[tuple[str, list[float]]]:
    """Where each row is, and its numbers. A row whose weight is NA is passed over."""
    lines = csv.reader(line.strip() for line in read_lines(path))
    header = [word.strip().lower() for word in next(lines)]
    if not set(_COLUMNS) <= set(header):
        raise InputError(f"{path.name} needs the columns {', '.join(_COLUMNS)}, separated by commas")
    for row in filter(any, lines):
        where = f"{path.name}, line {lines.line_num}"
        try:
            words = [row[header.index(column)].strip() for column in _COLUMNS]
            if words[-1] in ("", "NA"):
                continue
            numbers = [float(word) for word in words]
        except (IndexError, ValueError):
            raise InputError(f"{where}: expected numbers for {', '.join(_COLUMNS)}, not {','.join(row)!r}") from None
        if not 0 < numbers[-1] < math.inf:
            raise InputError(f"{where}: a weight must be positive, not {words[-1]}")
        yield where, numbers
