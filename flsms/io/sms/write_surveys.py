"""Surveys as fleet_info.dat, fleet_catch.in and fleet_names.in."""

from typing import Any

import numpy as np

from flsms.io.sms.grid import END, Grid, array_text, numbers
from flsms.io.sms.names import names_text
from flsms.io.sms.write_stocks import Files
from flsms.objects.index import FLIndex

_COLUMNS = (
    "first year, last year, alpha, beta, first age, last age, last age with its own catchability, "
    "last age with a power model, season, number of variance groups"
)


def survey_files(grid: Grid) -> Files:
    surveys = sorted(grid.model.indices.values(), key=lambda index: grid.stocks.index(str(index.species)))
    options = [grid.control.fleets[index.name] for index in surveys]
    lines = [
        f"# smallest survey CV\n{numbers([grid.control.min_survey_cv])}",
        "# number of fleets",
        *(f"{sum(index.species == name for index in surveys)} # {name}" for name in grid.stocks),
        f"# {_COLUMNS}",
        *(f"{numbers(_row(grid, index))} # {index.name}" for index in surveys),
        "# first age of each variance group",
        *(
            f"{numbers(fleet.variance_ages or ())} # {index.name}"
            for fleet, index in zip(options, surveys, strict=True)
        ),
    ]
    yield "fleet_info.dat", "\n".join([*lines, END])
    yield "fleet_catch.in", "".join(_catches(grid, index) for index in surveys) + END
    yield "fleet_names.in", names_text([index.name for index in surveys], 26)


def _span(index: FLIndex, dim: str) -> range:
    labels = getattr(index, dim).values
    return range(int(labels[0]), int(labels[-1]) + 1)


def _row(grid: Grid, index: FLIndex) -> list[Any]:
    options = grid.control.fleets[index.name]
    season, start, end = index.timing(len(grid.seasons))
    years = _span(index, "year")
    ages = _span(index, "age")
    power = -1 if options.last_power_age is None else options.last_power_age
    model = [options.last_catchability_age, power, season, len(options.variance_ages or ())]
    return [years[0], years[-1], start, end, ages[0], ages[-1], *model]


def _catches(grid: Grid, index: FLIndex) -> str:
    """Catch and effort where they give the index, since zeros are replaced by catches. Otherwise the index."""
    axes: dict[str, Any] = {"year": _span(index, "year"), "age": _span(index, "age")}
    values = grid.spread(index, "index", axes)
    catch = grid.spread(index, "catch_n", axes)
    effort = grid.spread(index, "effort", {"year": axes["year"]}, 1)[:, None]
    if not np.allclose(catch / np.where(effort > 0, effort, np.nan), values, rtol=1e-14, atol=0, equal_nan=True):
        catch = values
        effort = np.ones_like(effort)
    columns = {"year": axes["year"], "value": ("effort", *(f"age {age}" for age in axes["age"]))}
    return array_text(f"{index.name}, of {index.species}; -1 is missing", columns, np.c_[effort, catch], end="")
