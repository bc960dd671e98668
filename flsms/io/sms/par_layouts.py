"""Which parameters the SMS programs put in their files.

Up to 2023 a file holds every parameter, used or not. The programs since December 2023 leave out the F year effects
and catch variances that the options show to have no influence. The 2011 program has no season effects for annual
catches.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
import xarray as xr

from flsms.io.sms.par_names import NOISE_BLOCKS, PREDATION_BLOCKS, SINGLE_SPECIES_BLOCKS, SMS_NAMES, species_order
from flsms.objects.assessment import Assessment
from flsms.objects.errors import InputError

# For each block of a file, the row in the table of parameters of each of its values.
Layout = dict[str, np.ndarray]
FULL = "up to 2023"  # the programs whose files hold every parameter
SPARE = -1  # the row of a value that the file holds and the model has no parameter for
_VARIANCES = ("survey_variance", "catch_variance", "sr_variance")
_ROUNDING = 1e-5  # old programs print six digits


def block_rows(table: xr.Dataset) -> Layout:
    """Every parameter of a table that is in file order."""
    return {block: np.flatnonzero(table.block.values == block) for block in SMS_NAMES}


def all_rows(layout: Layout) -> np.ndarray:
    return np.concatenate(list(layout.values()))


def single_species_layouts(model: Assessment, table: xr.Dataset) -> dict[str, Layout]:
    """The distinct layouts of the single-species blocks, by the programs that write them. The full one is first."""
    rows = block_rows(table)
    full = {block: rows[block] for block in SINGLE_SPECIES_BLOCKS}
    layouts = {FULL: full}
    short = full | {
        "f_year": _year_effects_kept(model, table, rows["f_year"]),
        "catch_variance": _catch_variances_kept(model, rows["catch_variance"]),
    }
    # Those programs have no creep.
    if not rows["creep"].size and not np.array_equal(all_rows(short), all_rows(full)):
        layouts["since December 2023"] = short
    if rows["f_season"].size and all(stock.annual_catches for stock in model.control.stocks.values()):
        layouts["of 2011"] = full | {"f_season": _spares(0)}
    return layouts


def predation_layouts(model: Assessment, table: xr.Dataset) -> Iterator[Layout]:
    """The layouts that the predation blocks can have, those of the newest program first."""
    rows = block_rows(table)
    if not rows["vulnerability"].size:
        return
    full = {block: rows[block] for block in PREDATION_BLOCKS}
    noise = _spares(len(model.predators.names) if model.predators else 0)
    endings: list[Layout] = [{}]
    if not model.control.predator_noise:
        endings = [dict.fromkeys(NOISE_BLOCKS, noise), {NOISE_BLOCKS[0]: noise}, {}, {"ration_multiplier": _spares(0)}]
    # size.selection 2 reserves a second variance for each predator, at the end of the block.
    lognormal = sum(predator.size_selection == "lognormal" for predator in model.control.predators.values())
    for count, ending in product(range(lognormal + 1), endings):
        yield full | ending | {"size_variance": np.append(rows["size_variance"], _spares(count))}


def told_by_values(file: str, fitting: dict[str, Layout], values: np.ndarray, table: xr.Dataset) -> list[str]:
    """The programs that can have written `values`, of those whose layout has the right length.

    Read in the wrong layout, values shift into other blocks, where some are of the wrong sign or size.
    """
    if list(fitting) == [FULL]:
        return list(fitting)
    possible = [programs for programs, layout in fitting.items() if _is_possible(layout, values, table)]
    if not possible:
        raise InputError(
            f"{file}: it is as long as a file of the SMS programs {' or '.join(fitting)}, "
            "but its values cannot be those of this model's parameters"
        )
    return possible


def only_one(file: str, possible: list[str]) -> str:
    if len(possible) > 1:
        raise InputError(
            f"{file}: it could be from the SMS programs {' or '.join(possible)}, which lay out the values "
            "differently; only a file with its headings, such as '# F_y_ini:', tells them apart"
        )
    return possible[0]


def _is_possible(layout: Layout, values: np.ndarray, table: xr.Dataset) -> bool:
    """Other bounds than these changed between the programs."""
    rows = all_rows(layout)
    values = values[: rows.size][rows != SPARE]
    held = table.isel(parameter=rows[rows != SPARE])
    positive = (held.lower.values > 0) & (held.offset.values == 0) & (held.status.values != "fixed")
    variance = np.isin(held.block.values, _VARIANCES)
    too_large = variance & (values > held.upper.values * (1 + _ROUNDING))
    return not (too_large.any() or (values[positive] <= 0).any())


def _spares(count: int) -> np.ndarray:
    return np.full(count, SPARE)


def _year_effects_kept(model: Assessment, table: xr.Dataset, rows: np.ndarray) -> np.ndarray:
    """All but those of a year that starts a selection period, or that is closed in every season."""
    seasons = range(1, model.stocks.season.size + 1)

    def is_kept(species: str, year: int) -> bool:
        stock = model.control.stocks[species]
        closed = all((year, season) in (stock.closed_seasons or ()) for season in seasons)
        return not closed and year not in (stock.selection_years or ())

    return rows[np.array(list(map(is_kept, table.species.values[rows], table.year.values[rows].tolist())), bool)]


def _catch_variances_kept(model: Assessment, rows: np.ndarray) -> np.ndarray:
    """Those of the groups with an open age. They are in the file even if the variances are not parameters."""
    stocks = [name for name in species_order(model) if name in model.control.stocks]
    kept = np.concatenate([_open_variance_groups(model, name) for name in stocks])
    return rows[kept] if rows.size else _spares(kept.sum())


def _open_variance_groups(model: Assessment, species: str) -> np.ndarray:
    """By season and then group of ages. Variances that all seasons share count as open."""
    stock = model.control.stocks[species]
    firsts = stock.catch_variance_ages or ()
    seasons = model.stocks.season.size
    if not stock.seasonal_catch_variance or seasons == 1:
        return np.ones(len(firsts), bool)
    ends = (*firsts[1:], (stock.last_catch_age or 0) + 1)
    groups = [range(first, end) for first, end in zip(firsts, ends, strict=True)]
    cells = product(range(1, seasons + 1), groups)
    is_open = np.array([any(_is_open(model, species, season, age) for age in ages) for season, ages in cells])
    # Annual catches take the variances of season 1, open or not.
    is_open[: len(groups)] |= stock.annual_catches
    return is_open


def _is_open(model: Assessment, species: str, season: int, age: int) -> bool:
    stock = model.control.stocks[species]
    s = model.stocks.names.index(species)
    unborn = age == model.stocks.min_age.values[s] and season < model.stocks.rec_season.values[s]
    fitted = (stock.first_catch_age or 0) <= age <= (stock.last_catch_age or 0)
    return fitted and not unborn and (season, age) not in (stock.closed_ages or ())
