"""op.dat and op_trigger.dat, with the files that they call for, as the arguments of `flsms.forecast`."""

import logging
import math
import os
from collections.abc import Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
import xarray as xr

from flsms.io.sms.folder import Folder
from flsms.io.sms.forecast.items import Items, stock_recruit
from flsms.io.sms.forecast.op_config import OpData, read_data
from flsms.io.sms.forecast.op_idle import idle_items
from flsms.io.sms.forecast.op_system import build_system
from flsms.io.sms.tokens import Tokens
from flsms.objects import InputError
from flsms.projection.management import Management, Recruitment, Trend, matrix_fault
from flsms.projection.recruit_levels import mean_over_median, most_recruits
from flsms.projection.rules import ConstantF, GivenCatch, GivenF, Logistic, Ramp, Rule
from flsms.projection.scenario import MOST_YEARS

_log = logging.getLogger("flsms")
OUTPUTS = (10, 11, 12, 13, 14, 15, 20, 21, 22, 25, 26)
AVERAGED = ("M", "propmat", "F", "weca", "prop.landed", "stock.distribution")
PARAMETERS = ("Ftarget", "Fslope", "SSB50", "S1")


def read_op(folder: str | os.PathLike[str]) -> dict[str, Any]:
    """Read a folder of SMS-OP inputs as the arguments of `flsms.forecast`.

    Parameters
    ----------
    folder : str or path-like
        The folder with op.dat, op_config.dat and the files that these call for.

    Returns
    -------
    dict
        The arguments ``source``, ``rules``, ``years``, ``iters``, ``seed``, ``recruitment`` and
        ``recruitment_covariance``, and with predation ``predators``. The source holds the stocks and their food
        web, so no fit is needed. Rules take the first row of target F in op_multargetf.in.

    Raises
    ------
    InputError
        If a file is absent or malformed, or asks for something that flsms does not implement.

    See Also
    --------
    flsms.write_op : Write such a folder from a fit.
    flsms.read_hcr_options : Read the options of the SMS forecast.

    Examples
    --------
    >>> import flsms
    >>> fit = flsms.fit(flsms.demo().window(2011))
    >>> flsms.write_op(fit, "op")
    >>> arguments = flsms.read_op("op")
    >>> future = flsms.forecast(**arguments | {"years": 3})
    >>> future.ssb.year.values.tolist()
    [2021, 2022, 2023]
    """
    op = OpFolder(folder)
    for notice in op.folder.notices:
        _log.warning("%s", notice)
    return op.settings | {"rules": op.rules(op.targets[0])}


def read_op_dat(tokens: Tokens, names: Sequence[str], others: int, predators: int) -> Items:
    items = Items(tokens)
    stocks = names[others:]
    items.read("test.output", whole=True)
    items.choose("output", among=OUTPUTS)
    items.choose("indicator")
    items.read("first.year first.year.out last.year", low=1, whole=True)
    if not 0 <= items["last.year"] - items["first.year"] < MOST_YEARS:
        raise items.fault("last.year", 0, f"cannot end a run that starts in {items['first.year']}")
    for slot, columns in {"wsea": names, **dict.fromkeys(AVERAGED, stocks), "ration": names[:predators]}.items():
        items.read(f"first.year.{slot} last.year.{slot}", columns, whole=True)
    items.choose("growth.model", stocks, among=(0,))
    items.read("growth.first.age growth.last.age growth.first.species growth.last.species", stocks)
    items.choose("stochastic.recruitment", stocks, among=(0, 1, 2, 3))
    items.read("rec.noise.lower rec.noise.upper", stocks)
    items.read("recruit.adjust", stocks, low=0)
    items.choose("recruit.adjust.CV", stocks, among=(0, 1, 2))
    items.read("recruit.min", stocks, low=0)
    items.choose("F.or.C", stocks, among=(1, 11, 2, 22, 31))
    items.read("M2.iterations", low=1, whole=True)
    items.read("max.M2.sum2", low=0)
    items.read("first.year.other last.year.other", names[:others], whole=True)
    items.read("other.predator.factor", names[:others])
    items.read("other.predator.first other.predator.last", names[:others], whole=True)
    return items


def _read_trigger(folder: Folder, stocks: Sequence[str]) -> Items:
    items = Items(folder.tokens("op_trigger.dat"))
    items.read("first.year last.year first.run.no first.iter.no", whole=True)
    items.read("no.iter", low=1, whole=True)
    items.choose("HCR", stocks, among=(1, 2, 3, 4, 22, 33, 44))
    items.read("T1 T2", stocks, low=0)
    for name in PARAMETERS:
        items.read(f"{name}.lower {name}.upper {name} {name}.phase", stocks)
    items.choose("penalty", stocks, among=(0, 1, 2))
    items.read("penalty.limit penalty.shape penalty.factor yield.weight", stocks)
    items.choose("at.age.weighting")
    folder.finish(items.tokens)
    return items


class OpFolder:
    """All that an SMS-OP folder says. In an optimisation every stock follows its rule."""

    def __init__(self, path: str | os.PathLike[str], optimise: bool = False) -> None:
        folder = self.folder = Folder(path)
        data: OpData = read_data(folder)
        self.data = data
        stocks = data.labels["V"]
        items = self.items = read_op_dat(folder.tokens("op.dat"), data.names, len(data.others), len(data.labels["P"]))
        folder.finish(items.tokens)
        if items["first.year.out"] > items["last.year"]:
            folder.notices.append(f"{items.where('first.year.out')}: it is after last.year, which alone is reported")
            items.values["first.year.out"] = items.values["last.year"]
        self.years = np.arange(items["first.year"], items["last.year"] + 1)
        self.codes = np.full(len(stocks), 31) if optimise else items.values["F.or.C"]
        self.ruled = bool((self.codes == 31).any())
        self.trigger = _read_trigger(folder, stocks) if self.ruled else None
        for name, yearly, constant in (("f", 1, 11), ("c", 2, 22)):
            data.labels["Y"] = self.years if yearly in self.codes else self.years[:1]
            data.read(*[name] * bool(np.isin(self.codes, (yearly, constant)).any()))
        data.read(*["exploitation"] * (self.ruled or "op_exploitation.in" in folder))
        self.settings: dict[str, Any] = {
            "years": self.years.size,
            "iters": self.trigger["no.iter"] if self.trigger else 1,
        }
        with folder.gathering():
            self.targets = self._targets(optimise)
        for name in ("seed", "recruitment", "recruitment_covariance", *["predators"] * data.multi):
            with folder.gathering():
                self.settings[name] = getattr(self, f"_{name}")()
        folder.raise_problems()
        self.built = build_system(data, items["first.year"], min(items["M2.iterations"], 500), items["max.M2.sum2"])
        folder.notices += idle_items(items, self.trigger, data, optimise)
        self.settings["source"] = replace(self.built.system, notices=tuple(folder.notices))

    def _targets(self, optimise: bool) -> np.ndarray:
        """[run, stock]"""
        stocks = self.data.labels["V"]
        if self.trigger is None:
            return np.zeros((1, len(stocks)))
        if optimise:
            return self.trigger.values["Ftarget"][None]
        tokens = self.folder.tokens("op_multargetf.in")
        runs = range(tokens.integer("the number of rows", 1))
        table = np.array([self.data.take(tokens, f"row {run + 1}", "V") for run in runs])
        self.folder.finish(tokens)
        return table

    def _seed(self) -> int:
        return abs(self.folder.tokens("op_seed.in").integer("the seed", -(2**53), 2**53))

    def _recruitment(self) -> dict[str, Recruitment]:
        stocks = self.data.labels["V"]
        codes = self.items.values["stochastic.recruitment"]
        found = {}
        pools = self._residuals() if 3 in codes and 2 not in codes else []
        for s, name in enumerate(stocks):
            with self.folder.gathering(f"op_config.dat and op.dat, {name}"):
                stock = self.items.column(s, stocks)
                curve = stock_recruit(*self.data.recruitment[s])
                found[name] = _recruitment(stock, curve, 2 if 2 in codes else codes[s], pools[s] if pools else ())
        return found

    def _residuals(self) -> list[tuple[float, ...]]:
        tokens = self.folder.tokens("op_ssb_rec_residuals.in")
        stocks = self.data.labels["V"]
        counts = tokens.integers(len(stocks), "the numbers of residuals", 0)
        return [tuple(tokens.take(count, name)) for name, count in zip(stocks, counts, strict=True)]

    def _recruitment_covariance(self) -> np.ndarray | None:
        if 2 not in self.items.values["stochastic.recruitment"]:
            return None
        matrix = self.data.take(self.folder.tokens("covariance_rec.in"), "covariance", "VV", -math.inf)
        if fault := matrix_fault(matrix):
            raise InputError(f"covariance_rec.in: {fault}")
        return matrix

    def _predators(self) -> dict[str, Trend]:
        trends = {}
        for i, name in enumerate(self.data.others):
            factor, first, last = (self.items.values[f"other.predator.{x}"][i] for x in ("factor", "first", "last"))
            if 0 < first <= last:
                with self.items.blaming("other.predator.factor", i):
                    trends[name] = Trend(factor=factor, first_year=max(first, self.years[0] + 1), last_year=last)
        return trends

    def rules(self, targets: np.ndarray) -> dict[str, Management]:
        """Under one row of target F."""
        stocks = self.data.labels["V"]
        return {name: Management(rule=self._rule(s, targets[s]), lag=0) for s, name in enumerate(stocks)}

    def _rule(self, s: int, target: float) -> Rule:
        code = self.codes[s]
        labels = self.data.labels
        if code != 31:
            kind, values = (GivenF, self.data.tables["f"]) if code in (1, 11) else (GivenCatch, self.data.tables["c"])
            coords = {"year": self.years[: len(values)], "season": labels["Q"], "area": labels["D"], "age": labels["A"]}
            table = xr.DataArray(values[:, :, :, s], coords, list(coords))
            return kind(values=table if code < 10 else table.isel(year=0, drop=True))
        assert self.trigger is not None
        stock = self.trigger.column(s, labels["V"])
        signal: Any = "tsb" if stock.HCR > 10 else "ssb"
        with self.trigger.blaming("HCR", s):
            if stock.HCR == 1:
                return ConstantF(f=target)
            if stock.HCR % 10 == 4:
                return Logistic(f=target, midpoint=1000 * stock.SSB50, steepness=stock.S1, signal=signal)
            return Ramp(
                f=target,
                low=stock.T1,
                high=stock.T2 or 1e-300,
                slope=stock.Fslope * (stock.HCR % 10 == 3),
                signal=signal,
            )


def _recruitment(stock: SimpleNamespace, curve: dict[str, Any], code: int, pool: tuple[float, ...]) -> Recruitment:
    noise = code == 3 or (code > 0 and stock.rec_noise_lower != 0 and stock.rec_noise_upper != 0)
    options: dict[str, Any] = {"noise": noise, "factor": stock.recruit_adjust}
    Recruitment(**curve)
    if noise:
        options["bias_correction"] = stock.recruit_adjust_CV == 1
        options |= {"resample": pool} if code == 3 else {"bounds": (stock.rec_noise_lower, stock.rec_noise_upper)}
    elif stock.recruit_adjust_CV == 2 or (code and stock.recruit_adjust_CV):
        options["factor"] *= mean_over_median(curve["sd"]) ** (1 if stock.recruit_adjust_CV == 2 else -1)
    if stock.recruit_min:
        options["minimum"] = stock.recruit_min / 100 * most_recruits(curve["relation"], curve["alpha"], curve["beta"])
    if code == 2:
        options["sd"] = None  # it comes from the covariance
    return Recruitment(**curve | options)
