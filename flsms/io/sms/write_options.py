"""A Control as the values and the text of SMS.dat."""

from typing import Any

import numpy as np

from flsms.io.sms import layout
from flsms.io.sms.blocks import present_blocks
from flsms.io.sms.grid import Grid, numbers
from flsms.io.sms.vocabulary import code
from flsms.objects.assessment import Assessment
from flsms.objects.control import StockControl

# SMS iterates a fixed number of times for mean numbers; this many converge.
M2_ITERATIONS = 25


def option_values(model: Assessment) -> dict[str, Any]:
    """The options of SMS.dat by their SMS names, in file order. Those by species follow `species_order`."""
    grid = Grid(model)
    values = _dimensions(grid) | _by_species(grid) | _fishing(grid) | _phases(grid)
    options: tuple[layout.Option, ...] = layout.SINGLE_SPECIES
    if grid.predators:
        values |= _predation(grid)
        options += layout.PREDATION
    return {option.name: values[option.name] for option in options}


def options_text(model: Assessment) -> str:
    """SMS.dat, for the 2023 program."""
    grid = Grid(model)
    values = option_values(model)
    lines = ["# SMS.dat, written by flsms", f"# species: {', '.join(grid.species)}"[:500]]
    for option in (known for known in (*layout.SINGLE_SPECIES, *layout.PREDATION) if known.name in values):
        value = values[option.name]
        lines.append(f"# {option.name}")
        if option.size == "lists":
            lines.append(numbers(map(len, value)))
        if isinstance(option.size, int):
            lines.append(numbers(np.atleast_1d(value)))
        else:
            names = grid.stocks if option.size == "lists" else getattr(grid, option.size)
            lines += [f"{numbers(np.atleast_1d(row))} # {name}" for row, name in zip(value, names, strict=True)]
    return "\n".join(lines) + "\n"


def _dimensions(grid: Grid) -> dict[str, Any]:
    return {
        "test.output": 0,
        "OP.output": 0,
        "VPA.mode": 2 if grid.predators else 0,
        "no.areas": len(grid.areas) if grid.predators else 1,
        "first.year": grid.years[0],
        "first.year.model": grid.model.years[0],
        "last.year": grid.years[-1],
        "last.year.model": grid.model.years[-1],
        "last.season": len(grid.seasons),
        "last.season.last.year": grid.control.last_season or len(grid.seasons),
        "no.species": len(grid.species),
        "first.age": grid.ages[0],
        "rec.season": grid.rec_season,
        "max.age.all": grid.ages[-1],
        "read.HCR": 0,
    }


def _by_species(grid: Grid) -> dict[str, Any]:
    info = np.zeros((len(grid.species), 11))
    weights = np.zeros((len(grid.species), 5))
    info[:, layout.LAST_AGE] = grid.last_ages
    info[len(grid.others) :, layout.PLUS_GROUP] = grid.by_species("plus_group", grid.stocks)
    for row, name in enumerate(grid.species):
        if predator := grid.control.predators.get(name):
            info[row, layout.PREDATOR] = 2 if name in grid.others else 1
            weights[row, 3:] = predator.stomach_weight, predator.numbers_weight
            if predator.noise != "none":
                first = predator.noise_first_age
                info[row, layout.FIRST_CATCH_AGE] = grid.first_ages[row] if first is None else first
        if stock := grid.control.stocks.get(name):
            ages = stock.first_catch_age, stock.last_selection_age, stock.year_effect == "effort", stock.last_catch_age
            info[row, layout.FIRST_CATCH_AGE : layout.PLUS_GROUP] = ages
            info[row, layout.PREY : -1] = bool(stock.prey), _recruitment(stock), stock.covariate_effect or 0
            weights[row, :3] = stock.catch_weight, stock.survey_weight, stock.recruitment_weight
            weights[row, 4] = code(layout.CREEP, stock.creep) or weights[row, 4]
    return {"species.info": info, "obj.func.weight": weights}


def _recruitment(stock: StockControl) -> float:
    if stock.covariate_effect is not None:
        return 52
    return stock.breakpoint or code(layout.RECRUITMENT_CODES, stock.recruitment)


def selection_periods(model: Assessment, stock: StockControl) -> list[int]:
    """The first year of each selection period. SMS stops on one outside the model years."""
    return [model.years[0], *(year for year in stock.selection_years or () if year in model.years[1:])]


def season_groups(stock: StockControl) -> dict[int, int]:
    """The first age of each seasonal group, by its first fished age. SMS stops on an age that is not fished."""
    return {max(age, stock.first_catch_age or 0): age for age in stock.season_ages or ()}


def _fishing(grid: Grid) -> dict[str, Any]:
    model = grid.model
    control = grid.control
    stocks = [control.stocks[name] for name in grid.stocks]
    variances = control.catch_variance, control.survey_variance, control.recruitment_variance
    return {
        "use.known.rec": int("known_rec" in model.stocks),
        "beta.cor": [stock.beta_scale for stock in stocks],
        "SSB.R.year.first": [stock.first_spawning_year or -1 for stock in stocks],
        "SSB.R.year.last": [stock.last_recruit_year or -1 for stock in stocks],
        "min.catch.CV": control.min_catch_cv,
        "min.SR.CV": control.min_recruitment_cv,
        "discard": [int("landed" in model.stocks)] * len(stocks),
        "combined.catches": [int(stock.annual_catches) for stock in stocks],
        "seasonal.catch.s2": [int(not stock.seasonal_catch_variance) for stock in stocks],
        "catch.s2.group": [stock.catch_variance_ages for stock in stocks],
        "catch.season.age": [list(season_groups(stock)) for stock in stocks],
        "avg.F.ages": np.c_[grid.by_species("min_fbar", grid.stocks), grid.by_species("max_fbar", grid.stocks)],
        "min.catch": [_min_catch(stock) for stock in stocks],
        "catch.sep.year": [selection_periods(model, stock) for stock in stocks],
        "catch.spline.year": [stock.spline_years or [model.years[0]] for stock in stocks],
        "zero.catch.year.season": int(any(stock.closed_seasons for stock in stocks)),
        "zero.catch.season.age": int(any(stock.closed_ages for stock in stocks)),
        "fix.F.factor": [stock.last_season_factor for stock in stocks],
        "est.calc.sigma": [code(layout.VARIANCES, variance) for variance in variances],
    }


def _min_catch(stock: StockControl) -> float:
    return float(f"{stock.min_catch * {'share': -100, 'floor': -10000}.get(stock.zero_catches, 1):.15g}")


def _phases(grid: Grid) -> dict[str, int]:
    """1 for single-species blocks and 2 for predation, as the stages of the R driver expect; -1 if none is free."""
    free = present_blocks(grid.control, len(grid.seasons), grid.model.food_web) - set(grid.control.fixed)
    predation = {option.name for option in layout.PREDATION}
    phases = dict.fromkeys(layout.PHASES.values(), -1)
    phases |= {phase: 2 if phase in predation else 1 for block, phase in layout.PHASES.items() if block in free}
    if grid.control.size_ratio_slope and "size_ratio_slope" not in free:
        phases["phase.pref.size.ratio.correction"] = 0
    return phases | {"phase.stom.var": 2, "phase.prey.size.adjustment": 2 if "prey_size_adjustment" in free else -1}


def _predation(grid: Grid) -> dict[str, Any]:
    model = grid.model
    control = grid.control
    predators = [control.predators[name] for name in grid.predators]
    meshes = [control.stocks[name].mesh_l50 for name in grid.stocks]
    return {
        "incl.stom.all": int(model.stomachs is not None and not model.stomachs.included.all()),
        "use.Nbar": int(control.mean_numbers),
        "M2.iterations": M2_ITERATIONS,
        "max.M2.sum2": 0,
        "stom.likelihood": 2 if control.prey_numbers else 1,
        "stomach.variance": code(layout.STOMACH_VARIANCES, (control.stomach_likelihood, control.concentration)),
        "simple.ALK": int(control.length_classes),
        "consum": code(layout.RATIONS, control.ration),
        "size.select.model": code(layout.SIZE_MODELS, control.size_model) + 3 * control.length_classes,
        "L50.mesh": [-1 if mesh is None else 0 if mesh == "estimated" else mesh for mesh in meshes],
        "size.selection": [code(layout.SIZE_SELECTIONS, predator.size_selection) for predator in predators],
        "sum.stom.like": [int(predator.pool_lengths) for predator in predators],
        "stom.obs.var": [code(layout.PRECISIONS, predator.precision) for predator in predators],
        "stom.max.sumP": [predator.max_concentration for predator in predators],
        "var.scale.stom": [predator.sample_scale or 0 for predator in predators],
        "size.other.food.suit": [int(predator.other_food_by_size) for predator in predators],
        "min.stom.cont": [predator.min_share for predator in predators],
        "max.stom.sampl": [predator.max_sample_size for predator in predators],
        "prey.pred.size.fac": [predator.max_prey_ratio for predator in predators],
        "stom.type.include": [predator.max_origin for predator in predators],
        "use.overlap": int(model.food_web is not None and "yearly_overlap" in model.food_web),
    }
