"""op_config.dat and the data files of SMS-OP, as plain arrays."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from flsms.io.sms.folder import Folder
from flsms.io.sms.forecast.items import Items
from flsms.io.sms.names import read_labels
from flsms.objects import InputError
from flsms.projection.op_inputs import OpInputs
from flsms.projection.system import Shape

# The axes of tables: Quarter, area (D), all Species, assessed (V), Other, Predator, Age; Y is the year, K is the
# prey with other food first, and a digit a count.
DATA = {
    "n": "VA", "wsea": "QSA", "wcatch": "QDVA", "prop_landed": "QDVA", "propmat": "QVA", "m": "QVA", "price": "DVA",
    "reference_points": "V4", "f": "YQDVA", "c": "YQDVA", "exploitation": "QDVA", "stock_distribution": "QDVA",
    "m1": "QDVA", "n_proportion_m2": "QVA", "consum": "QDPA", "consum_ab": "QDP2", "other_n": "QDOA",
}  # fmt: skip
WEB = {
    "size.selection": "P", "max.prey.pred.size.fac": "P", "vulnerability": "DPV", "season.overlap": "DPQK",
    "size.model": "P", "preferred.size.ratio": "P", "size.ratio.variance": "P", "size.ratio.slope": "P",
    "prey.size.adjustment": "V", "other.food.slope": "P", "min.size.ratio": "PV", "max.size.ratio": "PV",
    "size.range.lines": "4PV", "predator.present": "PD", "predator.prey.links": "DPV", "other.food": "DP",
    "other.food.size": "P",
}  # fmt: skip
_UNSIGNED = ("vulnerability", "season.overlap", "size.ratio.variance", "other.food", "other.food.size")
_LARGEST_SHARE = 1.001  # a share of 1 may have been rounded up
_TITLES = {"Q": "season", "D": "area", "A": "age", "Y": "year"}


@dataclass
class OpData(OpInputs):
    """The contents of an SMS-OP folder that describe the stocks."""

    folder: Folder
    names: list[str]  # other predators first
    last_age: np.ndarray

    def take(self, tokens: Any, what: str, axes: str, low: float = 0.0, high: float = math.inf) -> np.ndarray:
        """The next table. A value out of range is named by its labels; padding may hold anything."""
        labels: list[Any] = [range(1, int(axis) + 1) if axis.isdigit() else self.labels[axis] for axis in axes]
        shape = tuple(map(len, labels))
        start = tokens.position

        def name(i: int) -> str:
            places = zip(axes, labels, np.unravel_index(i, shape), strict=True)
            return ", ".join([what, *(f"{_TITLES.get(a, '')} {axis[at]}".strip() for a, axis, at in places)])

        values = tokens.take(math.prod(shape), name).reshape(shape)
        if axes.endswith("A"):
            last = self.last_age[[self.names.index(species) for species in labels[-2]]]
            used = self.labels["A"] <= last[:, None]
            if "Q" in axes:
                early = np.array(self.labels["Q"]) < self.shape.rec_season[0]
                early = early.reshape(-1, *[1] * (len(axes) - axes.index("Q") - 1))
                used = used & ~(early & (self.labels["A"] == self.labels["A"][0]))
            absent = (values == -1) & np.isin(labels[-2], self.others)[:, None]  # as SMS exports what it lacks
            values = np.where(used & ~absent, values, 0.0)
        for i in np.flatnonzero((values < low) | (values > high)):
            span = f"below {low:g}" if values.flat[i] < low else f"above {high:g}"
            raise InputError(f"{tokens.where(start + int(i))}: {name(int(i))}: {values.flat[i]:g} is {span}")
        return values

    def read(self, *names: str) -> None:
        """Read these of DATA into `tables`. Faults are gathered in the folder."""
        for name in names:
            with self.folder.gathering():
                tokens = self.folder.tokens(f"op_{name}.in")
                share = name in ("prop_landed", "propmat", "n_proportion_m2", "stock_distribution")
                low = -math.inf if name in ("consum_ab", "reference_points") else 0.0
                self.tables[name] = self.take(tokens, name, DATA[name], low, _LARGEST_SHARE if share else math.inf)
                if "Y" not in DATA[name]:
                    self.folder.finish(tokens)


def read_data(folder: Folder) -> OpData:
    items = Items(folder.tokens("op_config.dat"))
    data = _read_head(folder, items)
    data.recruitment = data.take(items.tokens, "stock-recruit", "V6", -math.inf)
    if data.multi:
        _read_web(data, items)
        folder.finish(items.tokens)
    data.read("n", "wsea", "wcatch", "prop_landed", "propmat", "reference_points")
    if "op_price.in" in folder:
        data.read("price")
    else:  # SMS does not export it
        folder.notices.append("op_price.in is missing, so the landings have no value")
        data.tables["price"] = np.zeros([len(data.labels[axis]) for axis in DATA["price"]])
    data.read(*["stock_distribution"] * (len(data.shape.areas) > 1))
    if not data.multi:
        data.read("m")
        return data
    data.read("m1", "n_proportion_m2", "consum_ab" if items["consum"] else "consum", *["other_n"] * bool(data.others))
    with folder.gathering():
        tokens = folder.tokens("op_size.in")
        data.tables["size"] = data.take(tokens, "size", "QDSA")
        data.tables["prey_weight"] = data.take(tokens, "prey weight", "QDVA")
    return data


def _read_head(folder: Folder, items: Items) -> OpData:
    tokens = items.tokens
    items.choose("VPA.mode", among=(0, 2))
    items.choose("use.Nbar")
    items.choose("area.FM", among=(1, 2, 3))
    areas = tokens.integer("the number of areas", 1, 100)
    count = tokens.integer("the number of species", 1, 200)
    first = tokens.integer("the first age", 0, 100)
    last = tokens.integer("the last age", first, 200)
    seasons = tokens.integer("the number of seasons", 1, 52)
    recruit = tokens.integer("the season of recruitment", 1, seasons)
    names = read_labels(folder, "species_names.in", count, "species")
    columns = (("last age", first, last), ("first catch age",), ("plus group", 0, 1), ("predator", 0, 2), ("prey",))
    info = np.array([[tokens.integer(f"{what}, {name}", *span) for what, *span in columns] for name in names])
    others = int((info[:, 3] == 2).sum())
    predators = int((info[:, 3] > 0).sum())
    if (np.diff(info[:, 3]) > 0).any() or others == count:
        raise InputError(f"{tokens.where()}: other predators must come first, then predators, and one stock at least")
    stocks = names[others:]
    last_age = info[:, 0]
    info = info[others:]
    fbar = np.array(
        [
            tokens.integers(2, f"the ages of mean F, {name}", first, top)
            for name, top in zip(stocks, info[:, 0], strict=True)
        ]
    )
    for s in np.flatnonzero(fbar[:, 0] > fbar[:, 1]):
        raise InputError(
            f"{tokens.where(tokens.position - 2 * int(len(stocks) - s))}: {stocks[s]}: the ages of mean F must rise"
        )
    area_names = ["all"] if areas == 1 else read_labels(folder, "area_names.in", areas, "area")
    ones = np.ones(len(stocks), int)
    shape = Shape(
        tuple(stocks),
        first * ones,
        info[:, 0],
        info[:, 2],
        fbar[:, 0],
        fbar[:, 1],
        recruit * ones,
        seasons,
        tuple(area_names),
    )
    labels = {"S": names, "V": stocks, "O": names[:others], "P": names[:predators], "K": ["other food", *names]}
    by_number = {"Q": range(1, seasons + 1), "D": area_names, "A": np.arange(first, last + 1)}
    return OpData(shape, items["VPA.mode"] == 2, bool(items["use.Nbar"]), labels | by_number, folder, names, last_age)


def _read_web(data: OpData, items: Items) -> None:
    items.read("simple.ALK")
    items.choose("consum")
    items.choose("size.selection", data.labels["P"], among=(0, 1, 4, 11))
    data.tables["size.selection"] = items.values["size.selection"]
    for name, axes in list(WEB.items())[1:]:
        data.tables[name] = data.take(items.tokens, name, axes, 0.0 if name in _UNSIGNED else -math.inf)
    for p in np.flatnonzero(
        np.isin(data.tables["size.selection"], (1, 11)) & (data.tables["size.ratio.variance"] == 0)
    ):
        raise items.fault("size.selection", p, "needs a positive variance of the size ratio")
