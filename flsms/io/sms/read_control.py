"""The single-species options and mask files, as the options of a Control."""

from typing import Any

import numpy as np

from flsms.io.sms import layout
from flsms.io.sms.run import Run
from flsms.io.sms.seasons import listed_seasons, open_seasons

Settings = dict[str, Any]


def general_settings(run: Run) -> Settings:
    options = run.options
    years = run.years
    model = run.model_years
    catch, survey, recruitment = (layout.VARIANCES[code] for code in options["est.calc.sigma"])
    last_season = options["last.season.last.year"]
    return {
        "first_year": None if model[0] == years[0] else model[0],
        "last_year": None if model[-1] == years[-1] else model[-1],
        "last_season": None if last_season == run.seasons[-1] else last_season,
        "catch_variance": catch,
        "survey_variance": survey,
        "recruitment_variance": recruitment,
        "min_catch_cv": options["min.catch.CV"],
        "min_recruitment_cv": options["min.SR.CV"],
        "conventions": "sms",
    }


def stock_settings(run: Run) -> dict[str, Settings]:
    """The options of each assessed stock."""
    stocks = [_fishing(run, row) | _year_effect(run, row) | _recruitment(run, row) for row in range(len(run.stocks))]
    by_stock = {
        "closed_seasons": _closed_seasons(run),
        "closed_ages": _closed_ages(run),
        "skipped_spawning_years": _skipped_years(run),
    }
    by_stock |= zip(("catch_weight", "survey_weight", "recruitment_weight"), _weights(run), strict=True)
    for row, stock in enumerate(stocks):
        stock |= {name: values[row] for name, values in by_stock.items()}
    if any(stock["annual_catches"] for stock in stocks) and len(run.seasons) > 1:
        with run.folder.gathering():
            _read_season_effects(run, stocks)
    return dict(zip(run.stocks, stocks, strict=True))


def fished_seasons(run: Run, stock: Settings, age: int) -> list[int]:
    """The open seasons of one age of a stock."""
    seasons = run.seasons[run.options["rec.season"] - 1 :] if age == run.ages[0] else run.seasons
    fished = range(stock["first_catch_age"], stock["last_catch_age"] + 1)
    return open_seasons(age, fished, stock["closed_ages"], seasons)


def _fishing(run: Run, row: int) -> Settings:
    options = run.options
    info = run.stock_info[row]
    rule, minimum = _zero_catch_rule(float(options["min.catch"][row]))
    return {
        "prey": bool(info[layout.PREY] > 0),
        "first_catch_age": int(info[layout.FIRST_CATCH_AGE]),
        "last_selection_age": int(info[layout.LAST_SELECTION_AGE]),
        "last_catch_age": int(info[layout.LAST_CATCH_AGE]),
        "selection_years": options["catch.sep.year"][row][1:].tolist(),
        "season_ages": options["catch.season.age"][row].tolist(),
        "catch_variance_ages": options["catch.s2.group"][row].tolist(),
        "seasonal_catch_variance": bool(options["seasonal.catch.s2"][row] == 0),
        "annual_catches": bool(options["combined.catches"][row]),
        "last_season_factor": float(options["fix.F.factor"][row]),
        "zero_catches": rule,
        "min_catch": minimum,
    }


def _zero_catch_rule(code: float) -> tuple[str, float]:
    if code >= 0:
        return ("constant" if code else "omit"), code
    return ("share", -code / 100) if code > -100 else ("floor", -code / 10000)


def _year_effect(run: Run, row: int) -> Settings:
    knots = run.options["catch.spline.year"][row].tolist()
    effort = run.stock_info[row, layout.EFFORT] > 0
    code = min(run.options["obj.func.weight"][len(run.others) + row, 4], 0)
    if code and not (effort and code in layout.CREEP):
        run.folder.problems.append(
            f"{run.options.where('obj.func.weight', len(run.others) + row)}: {run.stocks[row]}: the fifth weight is "
            f"{code:g}, but only -1 and -2 ask for technical creep, and only with F from effort"
        )
    return {
        "year_effect": "effort" if effort else "spline" if len(knots) > 1 else "free",
        "spline_years": knots if len(knots) > 1 else (),
        "creep": layout.CREEP.get(code, "none") if effort else "none",
    }


def _recruitment(run: Run, row: int) -> Settings:
    options = run.options
    info = run.stock_info[row]
    code = float(info[layout.RECRUITMENT])
    if code <= 100 and code not in layout.RECRUITMENT_CODES:
        run.folder.problems.append(
            f"{options.where('species.info', len(run.others) + row)}: {run.stocks[row]}: the stock-recruit model is "
            f"{code:g}, not 1 to 5, 51, 52 or a breakpoint above 100"
        )
    scale = float(options["beta.cor"][row])
    first, last = (int(options[f"SSB.R.year.{end}"][row]) for end in ("first", "last"))
    return {
        "recruitment": "hockey" if code > 100 else layout.RECRUITMENT_CODES.get(int(code), "geomean"),
        "breakpoint": code if code > 100 else None,
        "covariate_effect": float(info[layout.COVARIATE_EFFECT]) if code == 52 else None,
        "beta_scale": scale if scale > 0 or code in (1, 2, 51, 52) else 1.0,  # only those relations use it
        "first_spawning_year": None if first < 0 else first,
        "last_recruit_year": None if last < 0 else last,
    }


def _weights(run: Run) -> list[Any]:
    weights = run.options["obj.func.weight"][len(run.others) :, :3].T
    if run.options["no.species"] < 0:
        weights = np.where(run.table("selected_species.in", {"species": run.stocks}).flags(), 0.0, weights)
    return weights.tolist()


def _closed_seasons(run: Run) -> list[Any]:
    if run.options.closed_years is not None:
        return [
            [(int(year), season) for year in closures for season in run.seasons]
            for closures in run.options.closed_years
        ]
    if not run.options["zero.catch.year.season"]:
        return [()] * len(run.stocks)
    axes: dict[str, Any] = {"species": run.stocks, "year": run.years, "season": run.seasons}
    closed = run.table("zero_catch_year_season.in", axes).flags()
    return [[(run.years[year], run.seasons[season]) for year, season in np.argwhere(closures)] for closures in closed]


def _closed_ages(run: Run) -> list[Any]:
    if not run.options["zero.catch.season.age"]:
        return [()] * len(run.stocks)
    file = "zero_catch_season_ages.in"
    if file not in run.folder and "zero_catch_seasons_ages.in" in run.folder:  # as the 2009 manual has it
        file = "zero_catch_seasons_ages.in"
    table = run.table(file, {"species": run.stocks, "season": run.seasons, "age": run.ages})
    exists = run.exists[len(run.others) :, 0]
    ages = np.array(run.ages)
    first, last = (run.stock_info[:, column, None, None] for column in (layout.FIRST_CATCH_AGE, layout.LAST_CATCH_AGE))
    closed = table.flags(exists & (ages >= first) & (ages <= last))
    return [[(run.seasons[season], run.ages[age]) for season, age in np.argwhere(closures)] for closures in closed]


def _skipped_years(run: Run) -> list[Any]:
    if not run.wants("recruitment_years.in", 2014):
        return [()] * len(run.stocks)
    skipped = run.table("recruitment_years.in", {"species": run.stocks, "year": run.years}).flags()
    return [np.array(run.years)[mask].tolist() for mask in skipped]


def _read_season_effects(run: Run, stocks: list[Settings]) -> None:
    """Add f_q_ini.in to the stocks with annual catches. The others have rows of dummies in it."""
    tokens = run.folder.tokens("f_q_ini.in")
    for name, stock in zip(run.stocks, stocks, strict=True):
        years = [run.model_years[0], *stock["selection_years"]]
        effects = []
        for age in stock["season_ages"]:
            opened = fished_seasons(run, stock, age)
            seasons = listed_seasons(opened)
            table = run.take(tokens, {"species": [name], "age": [age], "year": years, "season": seasons})
            if stock["annual_catches"] and seasons and opened[-1] > 1:
                values = np.nan_to_num(table.amounts("the season effect", used=np.isin(seasons, opened), needed=True))
                effects += [
                    (age, years[y], seasons[q], float(effect)) for (y, q), effect in np.ndenumerate(values[0, 0])
                ]
        stock["season_effects"] = effects
    run.folder.finish(tokens)
