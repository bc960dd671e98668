"""The files by species: catches, biology, masks and the inputs of predators."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from flsms.io.sms import layout
from flsms.io.sms.grid import END, Grid, array_text, numbers
from flsms.io.sms.read_stocks import REFERENCE_POINTS
from flsms.io.sms.run import SPARE_YEARS
from flsms.io.sms.seasons import listed_seasons, open_seasons
from flsms.io.sms.write_options import code, season_groups, selection_periods
from flsms.objects.components import RELATIONS
from flsms.objects.control import PredatorNoise, StockControl
from flsms.objects.stock import FLStock, Predators

Files = Iterator[tuple[str, str]]


def stock_files(grid: Grid) -> Files:
    """The files of a single-species run, but for the surveys."""
    stocks = grid.model.stocks
    later = len(grid.later_years) if grid.branch == "sandeel" else 0
    # With F from effort, SMS wants two more years of weights and maturity.
    wanted = SPARE_YEARS if grid.by_effort else later
    yield "canum.in", _at_age(grid, "catch_n", grid.stocks)
    yield "weca.in", _at_age(grid, "catch_wt", grid.stocks, spare_years=later)
    yield "natmor.in", _at_age(grid, "m", grid.stocks, spare_years=later)
    yield "west.in", _at_age(grid, "stock_wt", grid.species, spare_years=wanted)
    yield "propmat.in", _at_age(grid, "mat", grid.stocks, spare_years=wanted)
    yield "proportion_m_and_f_before_spawning.in", _before_spawning(grid)
    points = np.stack([grid.by_species(slot, grid.species) for slot in REFERENCE_POINTS], axis=1)
    axes: dict[str, Any] = {"species": grid.species, "value": REFERENCE_POINTS}
    yield "reference_points.in", array_text("reference points; -1 is none", axes, points, end="")
    if "landed" in stocks:
        yield "proportion_landed.in", _at_age(grid, "landed", grid.stocks)
    if "known_rec" in stocks:
        yield "known_recruitment.in", _slot(grid, "known_rec", {"species": grid.stocks, "year": grid.years}, 0)
    if grid.by_effort:
        yield (
            "effort.in",
            _slot(grid, "effort", {"species": grid.stocks, "season": grid.seasons, "year": grid.years}, 0),
        )
    yield from _covariate(grid)
    yield from _masks(grid)
    if any(stock.annual_catches for stock in grid.control.stocks.values()):
        yield "f_q_ini.in", "# season effects on F, but for the last open season\n" + "".join(_effects(grid)) + END


def predator_files(grid: Grid) -> Files:
    """The files by species that a multispecies run adds."""
    yield "natmor1.in", _at_age(grid, "m1", grid.stocks)
    yield "n_proportion_m2.in", _at_age(grid, "exposed", grid.stocks, default=1)
    yield "lsea.in", _at_age(grid, "length", grid.species, by_area=True)
    relations = np.stack([grid.by_species(f"length_weight_{letter}", grid.species) for letter in "ab"], axis=1)
    axes: dict[str, Any] = {"species": grid.species, "value": "ab"}
    yield "length_weight_relations.in", array_text("kg = a * mm^b", axes, relations)
    if grid.control.ration == "given":
        yield "consum.in", _at_age(grid, "ration", grid.predators, by_area=True)
    else:
        axes = {"area": grid.areas, "species": grid.predators, "season": grid.seasons}
        curves = np.stack([grid.values(f"ration_{letter}", axes) for letter in "ab"], axis=-1)
        yield "consum_ab.in", array_text("ration = a * weight^b", axes | {"value": "ab"}, curves)
    if len(grid.areas) > 1:
        yield "stock_distribution.in", _at_age(grid, "distribution", grid.species, by_area=True)
    yield "cons_multiplier_options.in", _multipliers(grid)
    if grid.others:
        yield from _other_predators(grid)


def _title(slot: str) -> str:
    definition = {**Predators.SLOTS, **FLStock.SLOTS}[slot]
    return definition.long_name + (f" ({definition.units})" if definition.units != "1" else "")


def _slot(grid: Grid, slot: str, axes: dict[str, Any], filler: float) -> str:
    return array_text(_title(slot), axes, grid.values(slot, axes), filler=filler)


def _at_age(
    grid: Grid,
    slot: str,
    species: Sequence[str],
    *,
    default: float = np.nan,
    by_area: bool = False,
    spare_years: int = 0,
) -> str:
    """Padding is 0, as SMS sums annual catches over it. A value that is missing is -1.

    Spare years that the model has no values for repeat the last.
    """
    given = grid.later_years[:spare_years]
    axes = ({"area": grid.areas} if by_area else {}) | grid.at_age(species) | {"year": [*grid.years, *given]}
    values = np.where(grid.exists(species), grid.values(slot, axes, default), 0)
    if slot == "stock_n":
        values = np.nan_to_num(values)
    if spare_years:
        values = np.pad(values, [(0, 0), (0, spare_years - len(given)), (0, 0), (0, 0)], "edge")
        axes["year"] = range(grid.years[0], grid.years[-1] + spare_years + 1)
    return array_text(_title(slot), axes, values)


def _before_spawning(grid: Grid) -> str:
    """SMS has one share for each stock, and spawning in the first season."""
    shares = []
    for slot in ("m_spwn", "harvest_spwn"):
        values = grid.values(slot, grid.at_age(grid.stocks) | {"season": [1]}, 0)
        # A fit takes a missing share as 0, so it must not get the value of another age or year.
        used = grid.exists(grid.stocks)[:, :, :1] & np.isin(grid.years, grid.model.years)[:, None, None]
        values = np.where(used, np.nan_to_num(values), values).reshape(len(grid.stocks), -1)
        low = np.fmin.reduce(values, axis=1)
        high = np.fmax.reduce(values, axis=1)
        grid.refusals += [f"{slot} of {name} varies by age or year" for name in np.array(grid.stocks)[low < high]]
        shares.append(high)
    axes: dict[str, Any] = {"rate": "MF", "species": grid.stocks}
    return array_text("shares of M and F before spawning", axes, np.array(shares), filler=0)


def _covariate(grid: Grid) -> Files:
    users = [name for name in grid.stocks if RELATIONS[grid.control.stocks[name].recruitment].covariate]
    if users:
        values = grid.values("rec_covariate", {"species": users, "year": grid.years})
        if not np.array_equal(values, np.broadcast_to(values[0], values.shape), equal_nan=True):
            grid.refusals.append("rec_covariate varies by species")
        if np.isnan(values[0, np.isin(grid.years, grid.model.years)]).any():
            grid.refusals.append("rec_covariate is missing in some of the model years")
        yield "temperature.in", array_text(_title("rec_covariate"), {"year": grid.years}, values[0], filler=0)


def _masks(grid: Grid) -> Files:
    stocks = [grid.control.stocks[name] for name in grid.stocks]
    axes: dict[str, Any] = {"species": grid.stocks, "year": grid.years}
    used = [[year not in stock.skipped_spawning_years for year in grid.years] for stock in stocks]
    yield "recruitment_years.in", array_text("1: the year is in the stock-recruit fit", axes, np.array(used))
    files = {
        "zero_catch_year_season.in": ("closed_seasons", {"year": grid.years, "season": grid.seasons}),
        "zero_catch_season_ages.in": ("closed_ages", {"season": grid.seasons, "age": list(grid.ages)}),
    }
    for file, (option, pair) in files.items():
        closed = [set(getattr(stock, option)) for stock in stocks]
        rows, columns = pair.values()
        if any(closed):
            fished = np.array(
                [[[(row, column) not in closures for column in columns] for row in rows] for closures in closed]
            )
            yield file, array_text("1: fished; 0: closed", {"species": grid.stocks, **pair}, fished)


def _effects(grid: Grid) -> Iterator[str]:
    """The lines of f_q_ini.in. Effects that are not given are equal to that of the last open season."""
    for name in grid.stocks:
        stock = grid.control.stocks[name]
        for age, group in season_groups(stock).items():
            opened = fished_seasons(grid, stock, age)
            for year in selection_periods(grid.model, stock) if opened else ():
                even = stock.last_season_factor / (opened[-1] - opened[0] + 1)
                effects = [_effect(stock, group, year, season, even) for season in listed_seasons(opened)]
                yield f"{numbers(effects)} # {name}, from age {age} and year {year}\n"


def _effect(stock: StockControl, age: int, year: int, season: int, default: float) -> float:
    """The latest effect given by `year`, or else the first."""
    given = sorted((first, effect) for a, first, q, effect in stock.season_effects if (a, q) == (age, season))
    return [*given[:1], *(entry for entry in given if entry[0] <= year)][-1][1] if given else default


def fished_seasons(grid: Grid, stock: StockControl, age: int) -> list[int]:
    seasons = range(grid.rec_season if age == grid.ages[0] else 1, len(grid.seasons) + 1)
    fished = range(stock.first_catch_age or 0, (stock.last_catch_age or 0) + 1)
    return open_seasons(age, fished, stock.closed_ages or (), seasons)


def _multipliers(grid: Grid) -> str:
    rows = []
    for predator in (grid.control.predators[name] for name in grid.predators):
        free = predator.ration_multiplier_bounds and "ration_multiplier" not in grid.control.fixed
        bounds = predator.ration_multiplier_bounds or (0, 2 * max(predator.ration_multiplier, 1))
        rows.append([*bounds, 2 if free else -1, predator.ration_multiplier])
    axes: dict[str, Any] = {"predator": grid.predators, "value": ("lower bound", "upper bound", "phase", "multiplier")}
    return array_text("multipliers on rations", axes, np.array(rows, float))


def _other_predators(grid: Grid) -> Files:
    yield "other_pred_n.in", _at_age(grid, "stock_n", grid.others)
    axes: dict[str, Any] = {"species": grid.others, "year": grid.years}
    if np.isnan(grid.values("catch", axes)[:, ~np.isin(grid.years, grid.model.years)]).all():
        axes["year"] = grid.model.years
    yield "other_catch.in", _slot(grid, "catch", axes, -1)
    noise = grid.control.predator_noise
    yield "other_pred_n_noise.dat", _noise(grid, noise)
    if noise and noise.observations == "numbers":
        yield "other_pred_n_noise.in", _at_age(grid, "observed_n", grid.others)


def _noise(grid: Grid, noise: PredatorNoise | None) -> str:
    """Without noise SMS still has a factor and a variance for each predator; `par_text` counts on that."""
    predators = [grid.control.predators[name] for name in grid.others]
    shown = noise or PredatorNoise(variance_bounds=(0.01, 1))
    rows: list[Any] = [row for predator in predators if predator.noise != "none" for row in predator.noise_observations]
    if noise is None or noise.observations == "numbers":
        last = grid.last_ages[: len(predators)].tolist()
        rows = [[1]] * sum(
            age + 1 if predator.noise == "by_age" else 1 for predator, age in zip(predators, last, strict=True)
        )
    if len({len(row) for row in rows}) > 1:
        grid.refusals.append("noise_observations has rows of different lengths")
    values = {
        "model: 1 no noise, 2 observed factors, 3 observed numbers": [
            code(layout.NOISE_OBSERVATIONS, noise.observations) if noise else 1
        ],
        "phase": [2 if noise and "predator_factor" not in grid.control.fixed else -1],
        "bounds of the factors": shown.bounds,
        "weights": [predator.noise_weight for predator in predators],
        "1: the variance is a parameter": [shown.variance_bounds is not None],
        "bounds of the variance": shown.variance_bounds or (0.01, 1),
        "number of observations of a factor": [len(rows[0]) if rows else 1],
        "-1 no factor, 1 one factor, 2 one for each age": [
            code(layout.NOISE_AGES, predator.noise) if noise else 1 for predator in predators
        ],
    }
    lines = [f"# {title}\n{numbers(row)}" for title, row in values.items()]
    return "\n".join([*lines, "# observations", *map(numbers, rows), ""])
