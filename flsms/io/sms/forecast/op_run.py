"""Run an SMS-OP folder, and write its tables."""

import os
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from flsms.io.atomic import atomic_folder
from flsms.io.sms.forecast.op_indicators import read_selection
from flsms.io.sms.forecast.op_settings import PARAMETERS, OpFolder
from flsms.io.sms.forecast.op_tables import OpTables
from flsms.io.sms.outputs.table import Columns, rows, select, table
from flsms.io.sms.text import write_text
from flsms.projection.annual import Detail, run_in_detail
from flsms.projection.batch import Batch
from flsms.projection.forecasting import chunks, scenario_of
from flsms.projection.idle_options import issue
from flsms.projection.indicators import indicators
from flsms.projection.management import Management
from flsms.projection.optimum import Optimum, Penalty, optimise
from flsms.projection.results import Forecast, gather
from flsms.projection.scenario import Scenario

_FILES = {10: "n", 11: "summary_anno", 12: "summary part_m2", 13: "condensed", 14: ""}
_FILES |= {15: " ".join(_FILES.values()) + " other_sp_var", 20: "condensed", 21: "condensed_long", 22: "anno_M"}
_FILES |= {25: "condensed condensed_long anno_M", 26: "condensed condensed_long anno_M summary part_m2"}
# The rule's option behind each parameter, its unit there, and the codes that have it.
_OPTIONS = {
    "Ftarget": ("f", 1, (1, 2, 3, 4, 22, 33, 44)),
    "Fslope": ("slope", 1, (3, 33)),
    "SSB50": ("midpoint", 1000, (4, 44)),
    "S1": ("steepness", 1, (4, 44)),
}


class OpResult(NamedTuple):
    forecast: Forecast  # of the last row of target F
    optimum: Optimum | None


def run_op(
    inputs: str | os.PathLike[str], folder: str | os.PathLike[str], *, optimise: bool = False, **workers: Any
) -> OpResult:
    """Simulate, or `optimise`, and write forecast.nc and the op_*.out tables. `workers` are as for a forecast."""
    op = OpFolder(inputs, optimise)
    chosen = read_selection(op) if op.items["indicator"] else None
    optimum = _optimise(op, workers.get("threads")) if optimise else None
    texts = {}
    averages = []
    series = []
    for run, rules in enumerate([optimum.rules] if optimum else map(op.rules, op.targets)):
        scenario = scenario_of(rules=rules, **op.settings)
        future = gather(scenario, chunks(scenario, **workers), "replicates")
        if op.items["output"] == 14:
            averages.append(rows(_averages(op, future, rules, run)))
        if chosen:
            series.append([indicators(detail, chosen, op.data) for detail in _details(scenario)])
    last = Batch(scenario, range(scenario.iters - 1, scenario.iters), detail=True)
    detail, parts = run_in_detail(last, op.built.pairs)
    tables = OpTables(op, detail, parts, _penalty(op, detail) if optimise else None)
    texts = {name: getattr(tables, name)() for name in f"{_FILES[op.items['output']]} other_sp".split()}
    if op.trigger and (optimise or op.items["output"] == 15):
        texts["optim_par"] = _parameters(op, rules)
    texts |= ({"average_val": "".join(averages)} if averages else {}) | (_indicators(op, series) if series else {})
    issue(future.notices)
    with atomic_folder(folder) as staging:
        future.to_netcdf(staging / "forecast.nc")
        for name, text in texts.items():
            write_text(staging / f"op_{name}.out", text)
    return OpResult(future, optimum)


def _details(scenario: Scenario) -> Iterator[Detail]:
    for replicate in range(scenario.iters):
        batch = Batch(scenario, range(replicate, replicate + 1), detail=True)
        batch.run()
        yield Detail(batch)


def _penalties(op: OpFolder) -> dict[str, Penalty]:
    assert op.trigger is not None
    stocks = op.data.labels["V"]
    found = {}
    for s in np.flatnonzero(op.trigger.values["penalty"]):
        o = op.trigger.column(int(s), stocks)
        curve: Any = "logistic" if o.penalty == 1 else "power"
        with op.trigger.blaming("penalty", int(s)):
            found[stocks[s]] = Penalty(
                limit=o.penalty_limit, factor=o.penalty_factor, shape=o.penalty_shape, curve=curve
            )
    return found


def _penalty(op: OpFolder, detail: Detail) -> np.ndarray:
    costs = _penalties(op)
    ssb = zip(op.data.labels["V"], detail.ledger["ssb"].T, strict=True)
    assert op.trigger is not None
    scored = (op.years >= op.trigger["first.year"]) & (op.years <= op.trigger["last.year"])
    return np.stack([scored * (costs[name](by_year) if name in costs else 0.0) for name, by_year in ssb], 1)


def _optimise(op: OpFolder, threads: int | None) -> Optimum:
    items = op.trigger
    stocks = op.data.labels["V"]
    free = {}  # type: ignore[var-annotated]
    assert items is not None
    for name, (option, unit, codes) in _OPTIONS.items():
        low, high, phase = (items.values[f"{name}.{part}"] for part in ("lower", "upper", "phase"))
        for s in np.flatnonzero((phase > 0) & np.isin(items.values["HCR"], codes)):
            if low[s] >= high[s]:
                raise items.fault(f"{name}.upper", s, "is not above the lower bound")
            free.setdefault(stocks[s], {})[option] = (unit * low[s], unit * high[s])
    priced = bool(items["at.age.weighting"])
    weights = {name: weight for name, weight in zip(stocks, items.values["yield.weight"], strict=True) if name in free}
    with items.blaming("first.year"):
        return optimise(
            rules=op.rules(op.targets[0]),
            free=free,
            scored=(items["first.year"], items["last.year"]),
            weights=None if priced else weights,
            penalties={name: penalty for name, penalty in _penalties(op).items() if name in free},
            priced=priced,
            threads=threads,
            **op.settings,
        )


def _values(rules: dict[str, Management], name: str) -> np.ndarray:
    option, unit, _ = _OPTIONS[name]
    return np.array([getattr(management.rule, option, 0.0) / unit for management in rules.values()])


def _parameters(op: OpFolder, rules: dict[str, Management]) -> str:
    assert op.trigger is not None
    columns = {"Species.n": len(op.data.others) + 1 + np.arange(len(rules))}
    columns |= {name: op.trigger.values[name] for name in ("HCR", "T1", "T2")}
    return table(columns | {name: _values(rules, name) for name in PARAMETERS}, form="%.10g")


def _labels(op: OpFolder) -> tuple[int, int]:
    """The numbers of the first run and replicate."""
    return (op.trigger["first.run.no"], op.trigger["first.iter.no"]) if op.trigger else (1, 1)


def _averages(op: OpFolder, future: Forecast, rules: dict[str, Management], run: int) -> Columns:
    assert future.replicates is not None
    shown = future.replicates.sel(year=slice(op.items["first.year.out"], None)).transpose("iter", "species", "year")
    means = shown.mean("year")
    targets = _values(rules, "Ftarget")
    first_run, first_iter = _labels(op)
    limits = op.data.tables["reference_points"].T[2:, :, None]
    columns = [
        means.value.fillna(0.0).values,  # without prices, of which the reader has told
        *(means[name].values for name in ("landings", "catch")),
        targets,
        means.advised_f.values * (op.codes == 31),
        *(means[name].values for name in ("ssb", "tsb", "recruits")),
        *((shown.ssb.values < limit).sum(-1) for limit in limits),
        len(op.data.others) + 1 + np.arange(targets.size),
        first_run + run,
        first_iter + shown.iter.values[:, None],
        *targets,
    ]
    return dict(enumerate(columns))


def _indicators(op: OpFolder, series: list[list[Any]]) -> dict[str, str]:
    """`series` has the values of the system and of the stocks, by run and replicate."""
    shown = op.years >= op.items["first.year.out"]
    first_run, first_iter = _labels(op)
    system, stocks = series[-1][-1]
    keys = {"Year": op.years, "run": first_run + len(series) - 1, "iter": first_iter + len(series[-1]) - 1}
    means = {name: [np.mean([values[name][shown] for values, _ in run]) for run in series] for name in system}
    by_stock = {"Year": op.years[:, None], "Species.n": len(op.data.others) + 1 + np.arange(len(op.codes))} | stocks
    return {
        "indicator_system": table(select(keys | {k: v for k, v in system.items() if k != "mweca"}, shown)),
        "indicator_system_avg": table({"run": first_run + np.arange(len(series))} | means),
        "indicator_species": table(select(by_stock, shown[:, None] & (op.codes > 0))),
    }
