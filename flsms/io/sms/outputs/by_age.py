"""details.out: catches, numbers and mortalities, each laid out as an input file."""

from collections.abc import Iterator

import numpy as np

from flsms.io.sms.outputs.result import Grid, Result
from flsms.io.sms.outputs.summary import FILLER, observed_catches
from flsms.io.sms.outputs.table import rows


def details(result: Result) -> str:
    """Scripts find a section by its title, and its end by the blank line before the next."""
    grid = result.stocks
    at_age = result.fit.at_age
    catch, _ = observed_catches(result)
    sections = {"Observed catches": (catch, 0)}
    if result.multi:
        sections["Residual Natural Mortality (M1)"] = grid.input("m1", FILLER), 4
        sections["Predation Mortality (M2)"] = grid(at_age.m2), 4
    else:
        sections["Natural single species Mortality (M)"] = grid(at_age.m), 4
    sections["Stock numbers"] = grid(at_age.stock_n), 0
    sections["Fishing mortality"] = grid(at_age.harvest), 4
    sections["Total Mortality (Z)"] = grid(at_age.z), 4
    return "".join(f"\n{title}\n" + "".join(_section(grid, *content)) for title, content in sections.items())


def _section(grid: Grid, values: np.ndarray, decimals: int) -> Iterator[str]:
    """A line for each season that is modelled. An age that a species lacks has a negative heading, and zeros."""
    seasons = grid.season.size
    steps = (grid.year.size - 1) * seasons + grid.last_season
    cells = grid.full(np.where(grid.exists, values, 0.0))
    headings = grid.full(np.where(grid.in_range, grid.age, -grid.age))[:, 0, 0]
    for name, table, ages in zip(grid.names, cells, headings, strict=True):
        by_step = table.reshape(-1, ages.size)[:steps]
        lines = rows(dict(enumerate(by_step.T)), f"%10.{decimals}f").splitlines(keepends=True)
        heading = "# age" + "".join(f"{age:11d}" for age in ages)[6:]
        yield f"# Species: {name}\n"
        for at, year in enumerate(grid.year.ravel()):
            yield f"# Year:{year}\n{heading}\n"
            yield from lines[at * seasons : (at + 1) * seasons]
