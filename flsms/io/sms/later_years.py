"""The biology that a folder gives for years after its last, which next year's SSB and forecasts use."""

from collections.abc import Iterator

import numpy as np

from flsms.io.sms.run import FILLER, Run
from flsms.objects.stock import FLStock

SLOTS = {"west.in": "stock_wt", "propmat.in": "mat", "natmor.in": "m", "weca.in": "catch_wt"}


def with_later_years(run: Run, stocks: FLStock) -> FLStock:
    """The stocks over those years too. All other inputs are missing there."""
    given = {file: _checked(run, file) for file in SLOTS if file in run.later}
    count = max((_informative_years(run, values) for values in given.values()), default=0)
    if run.choice.branch == "sandeel" and run.model_years[-1] == run.years[-1]:
        run.folder.notices += _stand_in_notices(run, given)
    if not count:
        return stocks
    years = range(run.years[0], run.years[-1] + count + 1)
    data = stocks.data.reindex(year=years).copy(deep=True)
    for file, values in given.items():
        later = values[:, len(run.years) : len(years)]
        if SLOTS[file] in data:
            cells = data[SLOTS[file]].transpose("species", "year", "season", "age").values
            cells[:, len(run.years) : len(run.years) + later.shape[1]] = later
    span = " and ".join(map(str, years[-count:]))
    run.folder.notices.append(f"{', '.join(given)}: the values for {span} serve next year's SSB and forecasts")
    return FLStock(data)


def _stand_in_notices(run: Run, given: dict[str, np.ndarray]) -> Iterator[str]:
    """The sandeel branch reports next year's SSB, whether or not it has the values for it."""
    last = len(run.years) - 1
    for file in ("west.in", "propmat.in"):
        if file not in given or (np.isnan(given[file][:, last + 1, 0]) & ~np.isnan(given[file][:, last, 0])).any():
            yield f"{file}: values for {run.years[-1] + 1} are lacking, so its SSB takes those of {run.years[-1]}"


def _checked(run: Run, file: str) -> np.ndarray:
    """(stock, year, season, age) over all the years of a file. No fit needs the later ones, so none is refused."""
    table = run.later[file]
    exists = run.exists[-table.values.shape[0] :]
    later = np.arange(table.values.shape[1])[:, None, None] >= len(run.years)
    impossible = (table.values < 0) | (table.values > FLStock.SLOTS[SLOTS[file]].upper)
    table.remark(
        later & exists & impossible & (table.values != FILLER), "{value:g} is impossible, and taken as missing"
    )
    blank = later & ~(exists & (table.values > 0)).any((2, 3), keepdims=True)
    table.remark(blank & exists & (table.values == 0), "this year has only zeros, and is taken as not given")
    return np.where(exists & ~impossible & ~blank, table.values, np.nan)[-len(run.stocks) :]


def _informative_years(run: Run, values: np.ndarray) -> int:
    """The key-run program wants two more years with effort, and gets copies of the last where nothing is known."""
    count = values.shape[1]
    while run.choice.branch == "key-run" and count > len(run.years):
        if not np.array_equal(values[:, count - 1], values[:, len(run.years) - 1], equal_nan=True):
            break
        count -= 1
    return count - len(run.years)
