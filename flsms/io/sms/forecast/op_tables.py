"""The op_*.out tables of one replicate."""

from typing import Any

import numpy as np

from flsms.io.sms.forecast.op_settings import OpFolder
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

    def _by_stock(self, extra: dict[str, np.ndarray], shown: np.ndarray) -> str:
        d = self.detail
        ledger = self.detail.ledger
        columns = {
            "Year": self.op.years[:, None],
            "Species.n": self.numbers,
            "yield": ledger["landings"],
            "CWsum": ledger["catch"],
            "CWsum.core": d.by_stock(d.core(d.tonnes(d.catch_n, "catch_wt"))),
            **extra,
            "Fbar.anno": d.mean_f,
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
        all_causes, eaten = d.natural_deaths(self.data.dead_weight())
        dead = {"DeadM": all_causes, "DeadM2": eaten, "DeadM_core": d.core(all_causes), "DeadM2_core": d.core(eaten)}
        return self._by_stock({name: d.by_stock(values) for name, values in dead.items()}, self.shown)

    def summary(self) -> str:
        d = self.detail
        cells = self.detail.cells
        data = self.data
        year, season, area, _ = np.indices(d.n.shape, sparse=True)
        landed = d.tonnes(d.catch_n, "landed_wt")
        caught = d.tonnes(d.catch_n, "catch_wt")
        m1 = cells["mortality"]
        columns = {"Year": self.op.years[year], "Quarter": season + 1, "Area": area + 1}
        columns |= {"Species.n": self.numbers[self.shape.stock], "Age": self.shape.age}
        columns |= {"M1": m1 * data.multi, "M2": d.m2, "M": m1 + d.m2, "F": d.f, "Z": d.z, "N": d.n, "Nbar": d.mean_n}
        columns |= {"NbarStom": d.exposed_n, "N_dist": cells["share"], "N_prop_M2": cells["inside"], "C": d.catch_n}
        columns |= {"west": cells["stock_wt"], "weca": cells["catch_wt"], "Yield": landed}
        columns |= {"Yield.core": d.core(landed), "CWsum": caught, "CWsum.core": d.core(caught)}
        columns |= {"propmat": data.at_age("propmat")}
        columns |= {"BIO": d.tonnes(d.n, "stock_wt"), "SSB": d.tonnes(d.n, "mature_wt")}
        return table(select(columns | {"consum": data.stock_rations()}, (d.n > 0) & self.shown[year]))

    def _annual(self, whole: bool) -> str:
        d = self.detail
        cells = self.detail.cells
        columns = {"Year": self.op.years[:, None], "Species.n": self.numbers[self.shape.stock], "Age": self.shape.age}
        rates = {"M1": cells["mortality"] * self.data.multi, "M2": d.m2, "M": d.m, "F": d.f}
        columns |= {name: d.annual(rate) for name, rate in rates.items()} | {"Z": d.annual_z, "N": d.start_n}
        if whole:
            catch, catch_wt = d.annual_catch()
            west = cells["stock_wt"][self.shape.exists.argmax(0), 0, np.arange(self.shape.stock.size)]
            columns |= {"C": catch, "west": west, "weca": catch_wt}
            columns |= {"TSB": d.on_1_january("stock_wt"), "SSB": d.on_1_january("mature_wt")}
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
        numbers = self.data.other_numbers(self.detail).sum(2)
        others = len(self.data.others)
        year, season, species, age = np.indices(numbers.shape, sparse=True)
        columns = {"Species.n": species + 1, "Year": self.op.years[year], "Quarter": season + 1}
        columns |= {"Age": self.data.labels["A"][age], "N": numbers, "west": self.data.tables["wsea"][:, :others]}
        columns["consum"] = self.data.rations()[:, 0, :others] if self.data.multi else np.zeros(1)
        return table(select(columns, (numbers > 0) & kept(year, species)))

    def other_sp(self) -> str:
        return self._others(lambda year, _: year == 0)

    def other_sp_var(self) -> str:
        trends = np.isin(self.data.others, list(self.op.settings.get("predators", ())))
        return self._others(lambda _, species: trends[species])
