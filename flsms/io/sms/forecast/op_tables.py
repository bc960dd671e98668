"""The op_*.out tables of one replicate."""

from typing import Any

import numpy as np

from flsms.io.sms.forecast.op_indicators import other_numbers, sizes
from flsms.io.sms.forecast.op_settings import OpFolder
from flsms.io.sms.forecast.op_system import rations
from flsms.io.sms.outputs.table import rows, select, table
from flsms.projection.annual import Detail


class OpTables:
    """Each public method gives the text of the file of its name."""

    def __init__(self, op: OpFolder, detail: Detail, parts: np.ndarray, penalty: np.ndarray | None) -> None:
        self.op = op
        self.data = op.data
        self.detail = detail
        self.parts = parts
        self.penalty = penalty
        self.shape = detail.shape
        self.shown = op.years >= op.items["first.year.out"]
        self.numbers = len(op.data.others) + 1 + np.arange(len(self.shape.species))
        self.inside = detail.cells["inside"]

    def _by_stock(self, extra: dict[str, np.ndarray], shown: np.ndarray) -> str:
        d = self.detail
        ledger = self.detail.ledger
        columns = {
            "Year": self.op.years[:, None],
            "Species.n": self.numbers,
            "yield": ledger["landings"],
            "CWsum": ledger["catch"],
            "CWsum.core": d.by_stock(d.catch_n * d.cells["catch_wt"] * self.inside),
            **extra,
            "Fbar.anno": np.add.reduceat(d.annual(d.f) * self.shape.fbar_weight, self.shape.first, axis=1),
            "Fbar": np.where(self.op.codes == 31, ledger["advised_f"], 0.0),
            **{"SSB": ledger["ssb"], "TSB": ledger["tsb"], "recruit": ledger["recruits"], "value": ledger["value"]},
        } | ({} if self.penalty is None else {"penalty": self.penalty})
        by_species = {name: np.broadcast_to(values, ledger.shape).T for name, values in columns.items()}
        return table(select(by_species, np.broadcast_to(shown, ledger.shape[::-1])))

    def condensed(self) -> str:
        last_only = self.op.items["output"] >= 20 and self.penalty is None
        return self._by_stock({}, self.op.years == self.op.years[-1] if last_only else self.shown)

    def condensed_long(self) -> str:
        d = self.detail
        dead = {"DeadM": d.mean_n * (d.z - d.f) * sizes(self.op), "DeadM2": d.mean_n * d.m2 * sizes(self.op)}
        dead |= {f"{name}_core": values * self.inside for name, values in dead.items()}
        return self._by_stock({name: d.by_stock(values) for name, values in dead.items()}, self.shown)

    def summary(self) -> str:
        d = self.detail
        cells = self.detail.cells
        data = self.data
        year, season, area, _ = np.indices(d.n.shape, sparse=True)
        landed = d.catch_n * cells["landed_wt"]
        caught = d.catch_n * cells["catch_wt"]
        m1 = cells["mortality"]
        columns = {"Year": self.op.years[year], "Quarter": season + 1, "Area": area + 1}
        columns |= {"Species.n": self.numbers[self.shape.stock], "Age": self.shape.age}
        columns |= {"M1": m1 * data.multi, "M2": d.m2, "M": m1 + d.m2, "F": d.f, "Z": d.z, "N": d.n, "Nbar": d.mean_n}
        columns |= {"NbarStom": d.exposed_n, "N_dist": cells["share"], "N_prop_M2": self.inside, "C": d.catch_n}
        columns |= {"west": cells["stock_wt"], "weca": cells["catch_wt"], "Yield": landed}
        columns |= {"Yield.core": landed * self.inside, "CWsum": caught, "CWsum.core": caught * self.inside}
        columns |= {"propmat": data.at_age("propmat"), "BIO": d.n * cells["stock_wt"], "SSB": d.n * cells["mature_wt"]}
        return table(select(columns | {"consum": self._ration()}, (d.n > 0) & self.shown[year]))

    def _ration(self) -> np.ndarray:
        shape = self.shape
        ration = np.zeros((*self.inside.shape[:2], *self.data.tables["wsea"].shape[1:]))
        if self.data.multi:
            ration[:, :, : len(self.data.labels["P"])] = rations(self.data)
        return ration[:, :, len(self.data.others) + shape.stock, shape.age - shape.min_age[0]]

    def _annual(self, whole: bool) -> str:
        d = self.detail
        cells = self.detail.cells
        columns = {"Year": self.op.years[:, None], "Species.n": self.numbers[self.shape.stock], "Age": self.shape.age}
        rates = {"M1": cells["mortality"] * self.data.multi, "M2": d.m2, "M": d.z - d.f, "F": d.f}
        columns |= {name: d.annual(rate) for name, rate in rates.items()} | {"Z": d.annual_z, "N": d.start_n}
        if whole:
            catch = d.catch_n.sum((1, 2))
            weight = (d.catch_n * cells["catch_wt"]).sum((1, 2))
            west = cells["stock_wt"][self.shape.exists.argmax(0), 0, np.arange(self.shape.stock.size)]
            columns |= {"C": catch, "west": west, "weca": weight / np.where(catch > 0, catch, 1.0)}
            columns |= {name: (d.n * cells[w])[:, 0].sum(1) for name, w in (("TSB", "stock_wt"), ("SSB", "mature_wt"))}
        return table(select(columns, np.broadcast_to(self.shown[:, None], d.start_n.shape)))

    def summary_anno(self) -> str:
        return self._annual(whole=True)

    def anno_M(self) -> str:
        return self._annual(whole=False)

    def part_m2(self) -> str:
        names = ["Year", "Quarter", "Area", "Predator.no", "Predator.age", "Prey.no", "Prey.age", "Part.M2"]
        pairs = self.op.built.pairs
        if pairs is None:
            return " ".join(names) + "\n"
        predator = np.repeat(pairs.predators, pairs.counts)
        prey = pairs.prey[pairs.eaten]
        keys = (
            predator["step"] + 1,
            predator["area"] + 1,
            predator["species"] + 1,
            predator["age"],
            self.numbers[prey["species"]],
            prey["age"],
        )
        columns = dict(
            zip(names, (self.op.years[:, None], *(key.astype(int) for key in keys), self.parts), strict=True)
        )
        return table(select(columns, (self.parts > 0) & self.shown[:, None]))

    def n(self) -> str:
        """Laid out like op_n.in, so that it can start the next run."""
        numbers = np.r_[self.detail.start_n[1:], self.detail.batch.futures.n]
        padded = np.zeros((len(numbers), *self.data.tables["n"].shape))
        padded[:, self.shape.stock, self.shape.age - self.shape.min_age[0]] = numbers
        blocks = zip(self.op.years + 1, padded, strict=True)
        return "".join(f"# year {year}\n" + rows(dict(enumerate(block.T)), "%.12g") for year, block in blocks)

    def _others(self, kept: Any) -> str:
        numbers = other_numbers(self.op, self.detail).sum(2)
        others = len(self.data.others)
        year, season, species, age = np.indices(numbers.shape, sparse=True)
        columns = {"Species.n": species + 1, "Year": self.op.years[year], "Quarter": season + 1}
        columns |= {"Age": self.data.labels["A"][age], "N": numbers, "west": self.data.tables["wsea"][:, :others]}
        columns["consum"] = rations(self.data)[:, 0, :others] if self.data.multi else np.zeros(1)
        return table(select(columns, (numbers > 0) & kept(year, species)))

    def other_sp(self) -> str:
        return self._others(lambda year, _: year == 0)

    def other_sp_var(self) -> str:
        trends = np.isin(self.data.others, list(self.op.settings.get("predators", ())))
        return self._others(lambda _, species: trends[species])
