"""The items of HCR_options.dat, in the manual's dialect and in those of the later programs."""

from collections.abc import Sequence

import numpy as np

from flsms.io.sms.folder import Folder
from flsms.io.sms.forecast.items import Items
from flsms.objects import InputError

RULES = (1, 2, 10, 11, 15, 20, 21, 22, 23, 30, 31, 44, 47, 334)
SWITCHES = ("F", "M2", "Z", "N", "C", "FLR", "constraints", "closure")
# The numbers that each stock has in a dialect.
_MANUAL, _2011, _CURRENT = _DIALECTS = (58, 60, 69)


def read_items(folder: Folder, name: str, stocks: Sequence[str], others: Sequence[str]) -> Items:
    """Nothing in the file names its dialect, so the one that accounts for all its numbers is taken."""
    count = folder.tokens(name).remaining
    surplus = {size: count - 17 - size * len(stocks) - 3 * len(others) for size in _DIALECTS}
    readings = []
    errors = []
    for size in sorted(_DIALECTS, key=lambda size: abs(surplus[size])):
        try:
            readings.append(_read(Items(folder.tokens(name)), size, stocks, others))
        except InputError as error:
            errors.append((size, error))
    if not readings:
        size, first = errors[0]
        hint = (
            f"{name} has {count} numbers; {len(stocks)} stock(s) and {len(others)} other predator(s) "
            f"need {count - surplus[_CURRENT]}, or {count - surplus[_MANUAL]} in the manual's layout"
        )
        raise InputError([*first.problems, hint] if surplus[size] else first.problems)
    items = min(readings, key=lambda reading: reading.tokens.remaining)
    folder.finish(items.tokens)
    return items


def _read(items: Items, size: int, stocks: Sequence[str], others: Sequence[str]) -> Items:
    items.read("last.prediction.year no.MCMC.iterations", low=1, whole=True)
    averaged = {_MANUAL: "wsea weca", _2011: "wsea weca propmat", _CURRENT: "wsea weca prop.landed propmat"}[size]
    for slot in averaged.split():
        items.read(f"first.year.{slot} last.year.{slot}", stocks, whole=True)
    if size == _CURRENT:
        items.choose("growth.model", stocks, among=(0,))
        items.read("growth.first.age growth.last.age growth.first.species growth.last.species", stocks)
    items.read("last.season.adj.factor", stocks, low=0)
    if size == _CURRENT:
        items.choose("stochastic.recruitment", stocks)
    items.read("rec.noise.lower rec.noise.upper", stocks)
    items.choose("rec.noise.input", stocks)
    _read_rules(items, size, stocks)
    _read_errors_and_first_years(items, stocks)
    items.read("rec.autocor", stocks, low=0, whole=True)
    for stock, terms in zip(stocks, items.values["rec.autocor"], strict=True):
        items.values[f"terms of {stock}"] = items.tokens.take(max(terms, 1), f"rec.autocor, {stock}")[:terms]
    items.read("recruit.adjust", stocks, low=0)
    items.choose("recruit.adjust.CV", stocks)
    items.choose("read.rec.SSB.parm " + " ".join(f"output.{switch}" for switch in SWITCHES))
    items.read("read.stock.N.first read.stock.N.last no.ini.pop read.F.first read.F.last", whole=True)
    items.choose("use.read.F")
    items.read("other.predator.factor", others)
    items.read("other.predator.first other.predator.last", others, whole=True)
    return items


def _read_rules(items: Items, size: int, stocks: Sequence[str]) -> None:
    items.choose("HCR", stocks, among=RULES)
    items.read("T1 T2", stocks, low=0)
    items.read("FT1a FT1b FT12a FT12b FT2a FT2b", stocks)
    items.choose("HCR.F.TAC", stocks)
    items.read("constant.F constant.TAC target.SSB", stocks)
    items.read("real.time.F cap.TAC" + " min.TAC" * (size == _CURRENT) + " cap.F", stocks, low=0)
    items.read("min.F.change max.F.change", stocks, low=0)
    items.read("min.yield.change max.yield.change", stocks)
    items.read("min.SSB.change max.SSB.change", stocks, low=0)


def _read_errors_and_first_years(items: Items, stocks: Sequence[str]) -> None:
    items.read("obs.noise.lower obs.noise.upper", stocks)
    for s in np.flatnonzero(items.values["obs.noise.lower"] >= items.values["obs.noise.upper"]):
        raise items.fault("obs.noise.upper", s, "is not above obs.noise.lower")
    for kind in ("real.time", "survey", "assessment", "implementation"):
        items.read(f"{kind}.dist {kind}.bias {kind}.std {kind}.same", stocks)
    items.read("TAC.first TAC.second F.first F.second", stocks)
    items.choose("inter.year", stocks, among=(1, 2))
    items.choose("inter.F.TAC", stocks)
