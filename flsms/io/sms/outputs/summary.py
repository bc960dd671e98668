"""The stock tables: summary.out, the yearly summaries, and the inputs that the original echoes."""

from typing import Any

import numpy as np

from flsms.io.sms.outputs.result import Grid, Result
from flsms.io.sms.outputs.sandeel import own_columns
from flsms.io.sms.outputs.table import rows, select, table
from flsms.model import details
from flsms.model.next_year import next_biology, next_ssb, takes_next_biology
from flsms.model.outlook import annual_f
from flsms.model.tonnages import annual_catches, biomass, mature_biomass, yields

FILLER = -1


def summary(result: Result) -> str:
    """summary.out: the stocks, the other predators, and the survivors."""
    stocks = own_columns(result, _stock_columns(result))
    fillers: dict[str, Any] = dict.fromkeys(stocks, FILLER)
    blocks = [select(stocks, result.stocks.full(result.stocks.exists))]
    if result.others:
        blocks.append(fillers | _other_predators(result, result.others))
    return table(*blocks, fillers | _survivors(result, stocks))


def _keys(grid: Grid) -> dict[str, np.ndarray]:
    return {"Year": grid.year, "Quarter": grid.season, "Species.n": grid.number, "Age": grid.age}


def _stock_columns(result: Result) -> dict[str, Any]:
    grid = result.stocks
    at_age = result.fit.at_age
    numbers = grid(at_age.stock_n)
    weight = grid.input("stock_wt", FILLER)
    mature = grid.input("mat", 0)
    catch, catch_wt = observed_catches(result)
    landed = grid.input("landed", 1)
    inside = _exposed(result)
    tonnes = yields(catch, catch_wt, landed, inside)
    return _keys(grid) | {
        "M1": grid.input("m1", FILLER) if result.multi else 0,
        "M2": grid(at_age.m2),
        "M": grid.input("m", FILLER),
        "F": grid(at_age.harvest),
        "Z": grid(at_age.z),
        "N": numbers,
        "N.bar": grid(at_age.mean_n),
        "C.hat": grid(at_age.catch_n),
        "C.obs": catch,
        "west": weight,
        "weca": catch_wt,
        "Yield": tonnes.landed,
        "Yield.core": tonnes.landed_core,
        "CWsum": tonnes.caught,
        "CWsum.core": tonnes.caught_core,
        "prop.landed": landed,
        "prop.in": inside,
        "propmat": mature,
        "BIO": biomass(numbers, weight),
        "SSB": mature_biomass(numbers, weight, mature),
        "Lsea": grid.input("length", FILLER) if result.multi else 0,
        "ration": _rations(result, grid),
    }


def _exposed(result: Result) -> np.ndarray:
    return result.stocks.input("exposed", 1) if result.multi else np.ones(1)


def observed_catches(result: Result) -> tuple[np.ndarray, np.ndarray]:
    """Observed numbers and weights. An annual catch stands in the season of recruitment, with its mean weight."""
    grid = result.stocks
    numbers = grid.full(grid.input("catch_n", 0))
    weights = grid.input("catch_wt", FILLER)
    total, mean = annual_catches(numbers, weights)
    gathered = result.option("annual_catches") & (grid.rec_season > 1)
    numbers = np.where(gathered, total * (grid.season == grid.rec_season), numbers)
    return numbers, np.where(gathered, mean, weights)


def _rations(result: Result, grid: Grid) -> np.ndarray:
    return grid(details.rations(result.model, grid.source)) if result.multi else np.zeros(1)


def _other_predators(result: Result, grid: Grid) -> dict[str, Any]:
    numbers = grid(details.other_numbers(result.fit))
    weight = grid.input("stock_wt", FILLER)
    columns = _keys(grid) | {
        "Z": 0,
        "N": numbers,
        "N.bar": numbers,
        "west": weight,
        "CWsum.core": grid.input("catch", 0).sum(2, keepdims=True),
        "BIO": biomass(numbers, weight),
        "Lsea": grid.input("length", FILLER),
        "ration": _rations(result, grid),
    }
    return select(columns, grid.full(grid.exists & (numbers > 0)))


def _survivors(result: Result, stocks: dict[str, Any]) -> dict[str, Any]:
    """The season after the last one modelled."""
    grid = result.stocks
    later, before = divmod(grid.last_season, grid.season.size)
    numbers = np.nan_to_num(grid(result.fit.at_age.survivors))
    listed = grid.full(grid.born)[:, :1, before, None]
    earlier = {name: grid.full(stocks[name])[:, later - 2, before, None, None] for name in ("Lsea", "ration")}
    weight = np.nan_to_num(grid(next_biology(result.fit, "stock_wt")), nan=FILLER)
    mature = np.nan_to_num(grid(next_biology(result.fit, "mat")))
    columns = _keys(grid) | earlier | {"Year": grid.year.max() + later, "Quarter": before + 1}
    columns |= {"west": weight, "propmat": mature if takes_next_biology(result.fit) else FILLER}
    columns |= {"N": numbers, "BIO": biomass(numbers, weight), "SSB": mature_biomass(numbers, weight, mature)}
    return select(columns | ({} if result.multi else {"M1": 0, "M2": 0}), listed)


def _yearly_columns(result: Result) -> dict[str, np.ndarray]:
    """By species and year, with one more year that has only SSB.

    After a part year only the sandeel branch has that row, which then holds the SSB at the start of the next season.
    """
    grid = result.stocks
    totals = result.fit.summary
    catch, catch_wt = observed_catches(result)
    counted = grid.exists & (grid.age >= result.option("first_catch_age"))
    landed = grid.input("landed", 1)
    observed = yields(np.where(counted, catch, 0), catch_wt, landed, _exposed(result))
    fitted = yields(np.where(counted, grid(result.fit.at_age.catch_n), 0), catch_wt, landed, _exposed(result))
    columns = {
        "Rec": grid(totals.recruits),
        "SSB": grid(totals.ssb),
        "TSB": grid(totals.tsb),
        "SOP": observed.caught,
        "SOP.hat": fitted.caught,
        "SOP.core": observed.caught_core,
        "Yield": observed.landed,
        "Yield.hat": fitted.landed,
        "Yield.core": observed.landed_core,
        "mean.F": grid(result.mean_f),
        "Eaten": grid(totals.eaten),
    }
    if result.sandeel:
        columns["Mean.Fsum"] = grid(totals.fbar)
        columns["Mean.Fanu"] = grid(totals.fbar.copy(data=annual_f(result.fit)))
    complete = int(result.sandeel or grid.last_season == grid.season.size)
    padding = [(0, 0), (0, complete)]
    yearly = {name: np.pad(values.sum((2, 3)), padding, constant_values=np.nan) for name, values in columns.items()}
    if complete:
        yearly["SSB"][:, -1] = grid(next_ssb(result.fit)).ravel()
    keys = {"Species.n": grid.number[..., 0, 0], "Year": grid.year.min() + np.arange(grid.year.size + complete)}
    return select(keys | yearly, np.ones(yearly["SSB"].shape, bool))


def summary_table_raw(result: Result) -> str:
    return table(own_columns(result, _yearly_columns(result)))


def summary_table(result: Result) -> str:
    """summary_table.out, which is for people."""
    columns = _yearly_columns(result)
    grid = result.stocks
    lines = []
    forms = {"Rec": ".0f", "SSB": ".0f", "TSB": ".0f", "Yield": ".0f", "mean.F": ".3f"}
    for name, number in zip(grid.names, grid.number.ravel(), strict=True):
        low, high = (grid.data[end].sel(species=name).item() for end in ("min_fbar", "max_fbar"))
        headings = ("Recruits", "SSB", "TSB", "Yield", "mean-F"), ("(1000)", *["(tonnes)"] * 3, f"age {low}-{high}")
        lines += [name, "", *(_fields(first, words) for first, words in zip(("Year", ""), headings, strict=True))]
        for row in np.flatnonzero(columns["Species.n"] == number):
            values = [format(columns[key][row], form).replace("nan", "") for key, form in forms.items()]
            lines.append(_fields(str(columns["Year"][row]), values))
        lines.append("")
    return "\n".join(lines)


def _fields(first: str, rest: Any) -> str:
    return (f"{first:<6}" + "".join(f"{word:>15}" for word in rest)).rstrip()


def other_predators(result: Result) -> str:
    """other_predators.out"""
    grid = result.others
    assert grid is not None
    columns = {
        "Species.n": grid.number,
        "Year": grid.year,
        "Quarter": grid.season,
        "Age": grid.age,
        "N": grid.input("stock_n", FILLER),
        "west": grid.input("stock_wt", FILLER),
        "consum": _rations(result, grid),
        "size": grid.input("length", FILLER),
    }
    return table(select(columns, grid.full(grid.exists)))


def natural_mortality(result: Result) -> str:
    """natmorm1m2.out: M1 + M2, laid out as natmor.in so that a single-species run can take it."""
    grid = result.stocks
    lines = []
    mortality = np.where(grid.exists, grid.input("m1", 0) + grid(result.fit.m2), 0)
    for name, by_year in zip(grid.names, mortality, strict=True):
        text = rows(dict(enumerate(by_year.reshape(-1, grid.age.size).T)), "%10.4f").splitlines(keepends=True)
        for at, year in enumerate(result.model.years):
            lines += [f"# {name}, {year}\n", *text[at * grid.season.size : (at + 1) * grid.season.size]]
    return "".join(lines)
