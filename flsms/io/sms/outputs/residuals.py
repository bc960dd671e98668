"""Catch and survey residuals, as one table and as the two streams that the bubble plots read."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from flsms.io.sms.outputs.result import Result
from flsms.io.sms.outputs.sandeel import own_columns
from flsms.io.sms.outputs.table import rows, select, table
from flsms.objects import FLIndex

MISSING = "-99.9"
ANNUAL = 9
NO_FLEET = -9
_VALUES = ("observed", "fitted", "residual", "sd")

Panel = dict[str, Any]
"""The keys and values of one species and season, or of one survey, by year and age."""


def _catch_panels(result: Result) -> Iterator[Panel]:
    """Seasonal catches come before annual ones."""
    grid = result.stocks
    values = {name: grid(result.fit.catches[name]) for name in _VALUES}
    annual = result.option("annual_catches").ravel()
    ages = grid.age.ravel()
    born = grid.full(grid.born)
    for s in np.argsort(annual, kind="stable"):
        seasons = [int(grid.full(grid.rec_season)[s].flat[0])] if annual[s] else grid.season.ravel().tolist()
        for season in seasons:
            kept = born[s, 0, season - 1]
            keys = {"data": "catch", "Species.n": grid.number.flat[s], "Quarter": ANNUAL if annual[s] else season}
            keys |= {"Year": grid.year.reshape(-1, 1), "fleet": NO_FLEET, "Age": ages[kept]}
            yield keys | {name: cells[s, :, season - 1][:, kept] for name, cells in values.items()}


def _survey_panel(result: Result, index: FLIndex) -> Panel:
    """The years are those that the model reaches: a survey at the start of a season needs only survivors."""
    grid = result.stocks
    season, start, end = index.timing(grid.season.size)
    years = np.arange(index.year.values[0], index.year.values[-1] + 1)
    ages = index.age.values if index.by_age else np.array([index.first_age(result.model.stocks)])
    beyond = (years - grid.year.max()) * grid.season.size + season - grid.last_season
    years = years[beyond <= (start == end)]
    cells = result.fit.surveys[list(_VALUES)].sel(fleet=index.name).reindex(year=years, age=ages)
    keys = {"data": "survey", "Species.n": result.numbers([str(index.species)])[0], "Quarter": season}
    keys |= {"Year": years[:, None], "fleet": result.fleet_numbers[index.name], "Age": ages}
    return keys | {name: cells[name].transpose("year", "age").values for name in _VALUES}


def catch_survey_residuals(result: Result) -> str:
    """catch_survey_residuals.out"""
    blocks = []
    for panel in (*_catch_panels(result), *(_survey_panel(result, index) for index in result.fleets)):
        observed, fitted, residual, sd = (panel.pop(name) for name in _VALUES)
        panel |= {"observed": observed, "model": fitted, "residual": residual, "stand.residual": residual / sd}
        blocks.append(select(own_columns(result, panel | {"s2": sd**2}), np.ones(residual.shape, bool)))
    return table(*blocks, form="%.6e", missing=MISSING)


def _stream(panel: Panel, second: str) -> str:
    ages = ", ".join(f"Age_{age}" for age in panel["Age"])
    columns = {name: np.ravel(panel[name]) for name in ("Species.n", second, "Year")}
    body = rows(columns | dict(enumerate(panel["residual"].T)), "%.4f", MISSING, ",")
    return f"# Species, {second}, Year, {ages}\n{body}"


def catch_residuals(result: Result) -> str:
    """catch_residuals.out"""
    return "# ln(observed / fitted catch)\n" + "".join(_stream(panel, "Quarter") for panel in _catch_panels(result))


def survey_residuals(result: Result) -> str:
    """survey_residuals.out"""
    streams = (f"# {index.name}\n" + _stream(_survey_panel(result, index), "fleet") for index in result.fleets)
    return "# ln(observed / fitted index)\n" + "".join(streams)
