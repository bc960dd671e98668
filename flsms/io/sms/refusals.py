"""What a model can have that an SMS folder cannot hold, or that the 2023 program treats otherwise."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from flsms.io.sms import layout
from flsms.io.sms.blocks import present_blocks
from flsms.io.sms.grid import Grid
from flsms.io.sms.names import as_read
from flsms.io.sms.write_options import season_groups
from flsms.io.sms.write_stocks import fished_seasons
from flsms.objects.assessment import Assessment
from flsms.objects.index import describe_coverage
from flsms.objects.quirks import QUIRKS, SANDEEL_QUIRKS, SMS_QUIRKS

_NOISE_PHASE = dict.fromkeys(("predator_factor", "predator_factor_variance"), "the phase of other_pred_n_noise.dat")


def survey_refusals(model: Assessment) -> Iterator[str]:
    """SMS fits numbers at single ages, and would take any other index for that."""
    for name, index in model.indices.items():
        if not index.by_age or index.type != "number":
            yield f"survey {name} is of {describe_coverage(index)}, and SMS has only indices of numbers at age"
        elif index.last_age(model.stocks) > index.age.values[-1]:
            yield f"survey {name} has a plus group at age {index.age.values[-1]}, and SMS has none below the stock's"


def refusals(grid: Grid) -> Iterator[str]:
    """What the folder cannot hold, apart from slots that vary too much: those show when they are written."""
    control = grid.control
    if control.parameters:
        yield f"control.parameters has settings of single parameters: {', '.join(control.parameters)}"
    yield from _quirks(grid)
    if control.prey_numbers and any(_drops_numbers_weight(grid, name) for name in grid.predators):
        yield "numbers_weight of an assessed predator cannot go with creep or a given concentration"
    yield from _fixed_blocks(grid)
    yield from _stock_options(grid)
    yield from _missing_effort(grid)
    yield from _ages(grid)
    yield from _names(grid)


def _quirks(grid: Grid) -> Iterator[str]:
    control = grid.control
    sandeel = grid.branch == "sandeel"
    program = "the sandeel branch" if sandeel else "the 2023 program"
    exceptions = SANDEEL_QUIRKS if sandeel else {}
    for name in {**control.quirks, **exceptions}:
        value = control.has_quirk(name)
        if value != exceptions.get(name, name in SMS_QUIRKS):
            yield f"control.quirks has {name}={value}, unlike {program} ({QUIRKS[name]})"
    if sandeel and (grid.predators or any(stock.creep != "none" for stock in control.stocks.values())):
        yield "the sandeel branch is written for models without predators and without creep"


def differences(grid: Grid) -> Iterator[str]:
    """Where the folder is written, but SMS, or a later reading, will not give this model."""
    control = grid.control
    if control.conventions != "sms":
        yield f'a folder cannot say conventions="{control.conventions}": it is computed, and read back, under "sms"'
    if grid.branch == "sandeel" and len(grid.stocks) > 1:
        yield 'a folder with several stocks does not show its branch; read it back with branch="sandeel"'
    if len({stock.year_effect == "effort" for stock in control.stocks.values()}) > 1:
        yield "the original program stops if only some stocks have F from effort; flsms reads the folder"
    if grid.others and len(grid.areas) > 1:
        yield "the original program stops on other predators with several areas; flsms reads the folder"
    if control.prey_numbers and any(control.predators[n].numbers_weight for n in grid.predators[len(grid.others) :]):
        yield "the 2023 program takes numbers_weight of assessed predators as 0; that of 2022 and flsms use it"
    for name in (name for name in grid.stocks if _fits_unfished_catches(grid, name)):
        yield (
            f"{name}: a season is closed for the first age of a group in season_ages, but not for the others; "
            "the original program has no finite objective then, while flsms leaves those catches out"
        )
    if changed := [name for name in (*grid.species, *control.fleets, *grid.areas) if as_read(name) != name]:
        yield f'"_" stands for a blank in SMS names, so these are read back with blanks: {", ".join(changed)}'


def _fits_unfished_catches(grid: Grid, name: str) -> bool:
    """A group's first age decides when it is fished, but each age's own mask decides when its catch is fitted."""
    stock = grid.control.stocks[name]
    bounds = [*season_groups(stock), (stock.last_catch_age or 0) + 1]
    return not stock.annual_catches and any(
        not set(fished_seasons(grid, stock, age)) <= set(fished_seasons(grid, stock, first))
        for first, end in pairwise(bounds)
        for age in range(first + 1, end)
    )


def _drops_numbers_weight(grid: Grid, name: str) -> bool:
    """These options mark a folder as one for the 2023 program, which has no such weight."""
    control = grid.control
    marked = control.concentration != "estimated" or any(stock.creep != "none" for stock in control.stocks.values())
    return marked and name in control.stocks and control.predators[name].numbers_weight > 0


def _fixed_blocks(grid: Grid) -> Iterator[str]:
    present = present_blocks(grid.control, len(grid.seasons), grid.model.food_web)
    fixed = present & set(grid.control.fixed)
    phases = layout.PHASES | _NOISE_PHASE
    for block in sorted(fixed & phases.keys()):
        if free := [other for other in sorted(present - fixed) if phases.get(other) == phases[block]]:
            yield f"control.fixed has {block} but not {', '.join(free)}, and {phases[block]} is for them all"
    for block in sorted(fixed & {"stomach_precision", "prey_size_adjustment"}):
        yield f"control.fixed has {block}, which no phase can fix"
    if "creep" in present and ("creep" in fixed) == all(
        stock.creep != "none" for stock in grid.control.stocks.values()
    ):
        yield "creep is estimated in SMS if every stock has it, and otherwise fixed; control.fixed must agree"


def _stock_options(grid: Grid) -> Iterator[str]:
    for name, stock in grid.control.stocks.items():
        if stock.breakpoint is not None and stock.breakpoint <= 100:
            yield f"the breakpoint of {name} is not above 100 tonnes"
        if stock.zero_catches == "share" and stock.min_catch >= 1:
            yield f'min_catch of {name} is not below 1, with zero_catches="share"'
        if stock.zero_catches == "floor" and stock.min_catch < 0.01:
            yield f'min_catch of {name} is below 0.01, with zero_catches="floor"'


def _missing_effort(grid: Grid) -> Iterator[str]:
    """It would be written as 0, which closes the fishery."""
    years = grid.model.years
    last_season = grid.control.last_season or len(grid.seasons)
    effort = grid.values("effort", {"species": grid.stocks, "year": years, "season": grid.seasons})
    effort[:, -1, last_season:] = 0
    for name, values in zip(grid.stocks, effort, strict=True):
        stock = grid.control.stocks[name]
        missing = {(years[y], grid.seasons[q]) for y, q in np.argwhere(np.isnan(values))}
        if stock.year_effect == "effort" and (opened := sorted(missing - set(stock.closed_seasons or ()))):
            yield f"effort of {name} is missing in {opened[0][0]}, season {opened[0][1]}, which is not closed"


def _ages(grid: Grid) -> Iterator[str]:
    model = grid.model
    for slot in ("min_age", "rec_season"):
        if np.ptp(getattr(model.stocks, slot).values):
            yield f"{slot} varies by species"
    if model.predators:
        if len(grid.areas) > 1 and "area" in model.predators.stock_n.dims:
            yield "other predators have stock_n by area; give their totals, and their distribution"
        born = (model.predators.age > grid.ages[0]) | (
            (model.predators.age == grid.ages[0]) & (model.stocks.season >= grid.rec_season)
        )
        if (model.predators.stock_n.where(~born) > 0).any():
            yield "other predators have stock_n below the first age of the stocks, or at it before recruitment"


def _names(grid: Grid) -> Iterator[str]:
    for names in (grid.species, list(grid.control.fleets), grid.areas):
        read = [as_read(name) for name in names]
        for name, back in zip(names, read, strict=True):
            if not back or back.startswith(("#", "1234567890")) or not name.isprintable() or read.count(back) > 1:
                yield f"the name {name!r} would not be told from another name, a comment or the end of the list"
