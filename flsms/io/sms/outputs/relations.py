"""Small tables of estimated relations: recruitment, vulnerability and size preference."""

import numpy as np

from flsms.io.sms import layout
from flsms.io.sms.outputs.result import Result
from flsms.io.sms.outputs.table import rows, table
from flsms.io.sms.par_names import file_order
from flsms.io.sms.vocabulary import code, require_none, ties
from flsms.model.details import by_species, stock_recruit_parameters
from flsms.objects.components import SIZE_CURVES
from flsms.objects.control import StockControl

_KNOWN_BREAKPOINT = 100
_KNOWN_COVARIATE_EFFECT = 52
_NO_WINDOW = {"min": 5000.0, "max": -5000.0}  # the original's search for the extremes starts here, and finds nothing
_NO_LOGARITHM = -9999.0


def recruitment_scale(result: Result) -> str:
    """rec_scale.out: what log_rec and log_rec_older are offsets from."""
    file_order(result.model, result.fit.parameters)  # it goes with sms.par
    offsets = by_species(result.fit, "log_rec", "offset")
    names = result.stocks.names
    return table({"species": result.numbers(names), "rec_scale": [offsets[name] for name in names]})


def stock_recruit(result: Result) -> str:
    """ssb_r.out"""
    names = result.stocks.names
    codes = [_recruitment_code(result.control.stocks[name]) for name in names]
    periods = [f"recruitment_years of {name}" for name in names if result.control.stocks[name].recruitment_years]
    require_none([*periods, *ties(result.control)])
    values = stock_recruit_parameters(result.fit).loc[names]
    columns = {
        "Species.n": result.numbers(names),
        "model": codes,
        "alfa": values["alpha"],
        "beta": values["beta"],
        "std": values["sd"],
        "info1": values["effect"],
        "info2": 0.0,
    }
    return table(columns, form="%.6e")


def _recruitment_code(options: StockControl) -> int:
    if options.breakpoint is not None:
        return _KNOWN_BREAKPOINT
    if options.covariate_effect is not None:
        return _KNOWN_COVARIATE_EFFECT
    return code(layout.RECRUITMENT_CODES, options.recruitment)


def vulnerabilities(result: Result) -> str:
    """vulnerab.out"""
    predators = result.control.predators.items()
    yearly = ("drifting", "other_food_covariate")
    changing = [f"{option} of {name}" for name, entry in predators for option in yearly if getattr(entry, option)]
    require_none([*changing, *ties(result.control)])
    links = result.fit.parameters.isel(parameter=result.fit.parameters.block.values == "vulnerability")
    keys = {
        "Area": result.area_numbers(links.area.values).clip(min=1),
        "Pred.no": result.numbers(links.species.values),
        "Prey.no": result.numbers(links.prey.values),
    }
    order = np.lexsort(list(keys.values())[::-1])
    return table({name: x[order] for name, x in (keys | {"vulnerability": links.value.values}).items()}, form="%.4e")


def size_preferences(result: Result) -> str:
    """size_pref.out"""
    require_none(ties(result.control))
    selections = [result.control.predators[name].size_selection for name in result.predators]
    columns = {
        "species.n": result.numbers(result.predators),
        "size.model": np.array([code(layout.SIZE_SELECTIONS, selection) for selection in selections]),
    }
    blocks = {"size.ratio": "size_ratio", "size.var": "size_variance", "pref.size.ratio.correction": "size_ratio_slope"}
    for heading, block in blocks.items():
        values = by_species(result.fit, block)
        sized = [not SIZE_CURVES[selection].flat for selection in selections]
        columns[heading] = np.where(sized, [values.get(name, 0.0) for name in result.predators], 0.0)
    return table(columns)


def size_windows(result: Result) -> str:
    """min_max_size_pref.out: the observed range of predator size over prey size, and its logarithm."""
    windows = result.details.size_windows().sel(predator=result.predators, prey=result.stocks.names)
    limits = {end: windows[end].fillna(filler).values for end, filler in _NO_WINDOW.items()}
    matrices = {f"{end} pred/prey size ratio": values for end, values in limits.items()}
    for title, values in list(matrices.items()):
        matrices[f"log of {title}"] = np.log(values, out=np.full(values.shape, _NO_LOGARITHM), where=values > 0)
    prey = ", ".join(result.stocks.names)
    return "".join(f"## {title}\n# {prey}\n" + rows(dict(enumerate(x.T)), "%11.3f") for title, x in matrices.items())
