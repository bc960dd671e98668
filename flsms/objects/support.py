"""Which of a fit's yearly estimates the data do not support."""

from dataclasses import replace

import numpy as np
import xarray as xr

from flsms.objects.fit import Fit
from flsms.objects.notices import Serious, name_years
from flsms.objects.random_effects import has_random_recruits

FLAGS = {
    "f_unsupported": "1 where the fishery is open, but no catch is fitted",
    "recruits_unsupported": "1 where no catch or survey at age sees the year class",
    "part_year": "1 where the year lacks its last seasons",
}
_MATERIAL_SHARE = 0.05  # of SSB: less than the error of any real estimate of it


def with_flags(fit: Fit) -> Fit:
    """The fit with `FLAGS` in its summary, and a warning for unsupported recruits that matter."""
    masks = {"f_unsupported": _unobserved_f(fit), "recruits_unsupported": _unseen(fit), "part_year": _part_year(fit)}
    flags = {
        name: xr.Variable(("species", "year"), mask.astype(np.int8), {"long_name": FLAGS[name]})
        for name, mask in masks.items()
    }
    warnings = [_recruits_warning(fit, s, unseen) for s, unseen in enumerate(masks["recruits_unsupported"])]
    return replace(fit, summary=fit.summary.assign(flags), warnings=(*fit.warnings, *filter(None, warnings)))


def is_predicted(fit: Fit, species: str, flag: str) -> bool:
    """Whether a stock's flagged values are random effects. Their intervals then allow for the lack of data."""
    options = fit.model.control.stocks[species]
    predicted = {
        "f_unsupported": options.year_effect == "random_walk",
        "recruits_unsupported": has_random_recruits(options),
    }
    return predicted.get(flag, False)


def _unobserved_f(fit: Fit) -> np.ndarray:
    fished = (fit.at_age.harvest.values > 0).any((1, 3))
    caught = np.isfinite(fit.catches.observed.values).any((1, 3))
    by_effort = np.array([options.year_effect == "effort" for options in fit.model.control.stocks.values()])
    return fished & ~caught & ~by_effort[:, None]


def _part_year(fit: Fit) -> np.ndarray:
    part = np.zeros(fit.summary.ssb.shape, bool)
    part[:, -1] = fit.model.control.last_season not in (None, fit.model.stocks.season.size)
    return part


def _observed_ages(fit: Fit, s: int) -> np.ndarray:
    """[age, year], up to the year after the last: whether a catch or a survey at age is fitted."""
    name = fit.model.stocks.names[s]
    options = fit.model.control.stocks[name]
    fleets = [index.species == name and index.by_age for index in fit.model.indices.values()]
    observed = np.isfinite(fit.surveys.observed.values[np.array(fleets, bool)]).any(0) & (options.survey_weight > 0)
    observed[:, :-1] |= np.isfinite(fit.catches.observed.values[s]).any(-1) & (options.catch_weight > 0)
    return observed


def _year_of_recruitment(fit: Fit, s: int, years: int) -> np.ndarray:
    """[age, year]: the place among the model years of the year in which those fish recruited."""
    return np.arange(years) - (fit.at_age.age.values - fit.model.stocks.min_age.values[s])[:, None]


def _unseen(fit: Fit) -> np.ndarray:
    recruits = fit.summary.recruits
    unseen = np.isfinite(recruits.values)
    for s in range(len(unseen)):
        observed = _observed_ages(fit, s)
        seen = _year_of_recruitment(fit, s, observed.shape[1])[observed]
        unseen[s] &= ~np.isin(np.arange(recruits.year.size), seen)
    if "known_rec" in fit.model.stocks:
        known = fit.model.stocks.known_rec.broadcast_like(recruits).reindex_like(recruits)
        unseen &= ~(known.transpose(*recruits.dims).values > 1)
    return unseen


def _recruits_warning(fit: Fit, s: int, unseen: np.ndarray) -> Serious | None:
    """The youngest fish are often unseen. That matters once they spawn, unless they are random effects."""
    name = fit.model.stocks.names[s]
    if not unseen.any() or has_random_recruits(fit.model.control.stocks[name]):
        return None
    start = {"species": name, "season": 1, "year": list(fit.model.years)}
    stock = fit.model.stocks.data[["stock_wt", "mat"]]
    stock = stock.sel({dim: label for dim, label in start.items() if dim in stock.dims})
    mature = (fit.at_age.stock_n.sel(start) * stock.stock_wt * stock.mat).fillna(0)
    mature = mature.sum([dim for dim in mature.dims if dim not in ("age", "year")]).transpose("age", "year").values
    guessed = np.isin(_year_of_recruitment(fit, s, unseen.size), np.flatnonzero(unseen))
    share = (mature * guessed).sum(0) / mature.sum(0).clip(min=np.finfo(float).tiny)
    if not share.max() > _MATERIAL_SHARE:
        return None
    years = fit.summary.year.values
    return Serious(
        f"{name}: no catch or survey sees the recruits of {name_years(years[unseen])}, so their numbers are not "
        f"estimated from data. They make up {share.max():.0%} of the SSB in {years[share.argmax()]}."
    )
