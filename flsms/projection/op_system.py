"""SMS-OP's tables as a System."""

from typing import NamedTuple

import numpy as np

from flsms.engine.compile import rows
from flsms.engine.projection import tables as t
from flsms.engine.season import Dynamics
from flsms.model.layout import ONE, ZERO
from flsms.model.predation.feeding_rules import FeedingRules
from flsms.model.predation.pairs import ENTITY, Pairs, find_pairs
from flsms.objects.components import SIZE_CURVES
from flsms.projection.op_inputs import OpInputs
from flsms.projection.system import Start, System, make_tables, predation_tables


class OpSystem(NamedTuple):
    system: System
    pairs: Pairs | None


class _Theta(list):
    def add(self, values: np.ndarray) -> np.ndarray:
        """The places of these new values."""
        self.extend(values.ravel())
        return np.arange(len(self) - values.size, len(self)).reshape(values.shape)


def op_system(data: OpInputs, selections: list[str], first_year: int, passes: int, tolerance: float) -> OpSystem:
    """`selections` names each predator's size curve. `passes` and `tolerance` limit the search for M2."""
    shape = data.shape
    theta = _Theta([0.0, 1.0])
    predation = None
    pairs = None
    if data.multi:
        web = _feeding_rules(data, selections, theta)
        pairs = find_pairs(web, _predators(data, theta), _prey(data))
        predation = predation_tables(web, pairs, shape.seasons, Dynamics(True, data.mean_numbers, False))
    weight = data.at_age("wsea")
    landed = data.at_age("wcatch") * data.at_age("prop_landed")
    tables = make_tables(
        shape,
        predation,
        share=data.shares(),
        inside=data.at_age("n_proportion_m2") if data.multi else 1.0,
        mortality=data.at_age("m1" if data.multi else "m"),
        prey=float(data.multi),
        stock_wt=weight,
        mature_wt=weight * data.at_age("propmat"),
        catch_wt=data.at_age("wcatch"),
        landed_wt=landed,
        value=landed * data.at_age("price"),
    )
    tables = tables._replace(passes=passes * (data.multi and data.mean_numbers), tolerance=tolerance)
    blim = data.tables["reference_points"][:, 2]
    predators = tuple(data.labels["P"]) if data.multi else ()
    start = _start(data, np.array(theta), tables.cells[0])
    return OpSystem(System(shape, first_year, tables, start, np.where(blim > 0, blim, np.nan), predators), pairs)


def _start(data: OpInputs, theta: np.ndarray, cells: np.ndarray) -> Start:
    """The pattern of op_exploitation.in has a mean F of 1 by definition; that of op_f.in has its own."""
    shape = data.shape
    stock_state = np.zeros(len(data.shape.species), t.STOCK_STATE)
    n = data.at_age("n")
    f = data.at_age("f")[0].reshape(cells.shape) if "f" in data.tables else np.zeros(cells.shape)
    fbar = shape.fbar((f * cells["share"]).reshape(-1, n.size).sum(0))
    stock_state["pattern_f"] = np.where(fbar > 0, fbar, 1.0)
    stock_state["status_quo"] = fbar
    stock_state["rec_factor"] = 1.0
    if "exploitation" in data.tables:
        f = data.at_age("exploitation").reshape(cells.shape)
        stock_state["pattern_f"] = 1.0
    ssb = np.tile(shape.total(n * cells["mature_wt"][0, : n.size]), (shape.past, 1))
    older = n * ~shape.is_recruit
    unknown = np.full(stock_state.size, np.nan)
    return Start(
        theta, older, np.zeros(cells.shape), f.copy(order="C"), stock_state, data.recruitment[:, 3].copy(), ssb, unknown
    )


def _feeding_rules(data: OpInputs, selections: list[str], theta: _Theta) -> FeedingRules:
    tables = data.tables
    stocks = len(data.shape.species)
    slope = tables["other.food.slope"]
    vulnerability = np.where(tables["predator.prey.links"] > 0, theta.add(tables["vulnerability"]), ZERO)
    overlap = tables["season.overlap"][..., [*range(-stocks, 0), 0]].transpose(1, 3, 2, 0).copy()
    return FeedingRules(
        vulnerability=vulnerability.transpose(1, 2, 0),
        overlap=overlap,
        overlap_factor=np.full(overlap.shape, ONE),
        curves=tuple(SIZE_CURVES["uniform" if name == "confined" else name] for name in selections),
        mu=theta.add(tables["preferred.size.ratio"]),
        v=theta.add(tables["size.ratio.variance"]),
        slope=theta.add(tables["size.ratio.slope"]),
        adjustment=theta.add(tables["prey.size.adjustment"]),
        food_slope=np.where(slope == 0, ZERO, theta.add(slope)),
        reference_size=tables["other.food.size"],
        max_prey_ratio=tables["max.prey.pred.size.fac"],
        min_ratio=tables["min.size.ratio"],
        max_ratio=tables["max.size.ratio"],
        confined=np.array([name == "confined" for name in selections], bool),
        lines=tables["size.range.lines"],
    )


def _predators(data: OpInputs, theta: _Theta) -> np.ndarray:
    tables = data.tables
    shape = data.shape
    others = len(data.others)
    ration = data.rations()
    size = tables["size"][:, :, : ration.shape[2]]
    scale = np.ones(ration.shape)
    scale[:, :, :others] = tables.get("other_n", 0.0)
    q, d, p, a = kept = np.nonzero(scale * ration * size * tables["predator.present"].T[..., None])
    age = np.where(p >= others, shape.first[(p - others).clip(min=0)] + a, 0)
    return rows(
        ENTITY,
        step=q,
        area=d,
        species=p,
        age=data.labels["A"][a],
        at=(q * len(shape.areas) + d) * shape.stock.size + age,
        assessed=p >= others,
        key=0,
        multiplier=theta.add(np.ones(ration.shape[2]))[p],
        factor=ONE,
        scale=scale[kept],
        size=size[kept],
        weight=0.0,
        ration=ration[kept],
        other_food=tables["other.food"][d, p],
    )


def _prey(data: OpInputs) -> np.ndarray:
    shape = data.shape
    size = data.at_age("size")
    eaten = data.tables["predator.prey.links"].max((0, 1), initial=0)[shape.stock] > 0
    q, d, age = kept = np.nonzero(size * eaten)
    return rows(
        ENTITY,
        step=q,
        area=d,
        species=shape.stock[age],
        age=shape.age[age],
        at=np.ravel_multi_index(kept, size.shape),
        assessed=1,
        scale=1.0,
        size=size[kept],
        weight=data.at_age("prey_weight")[kept],
        **dict.fromkeys(("key", "multiplier", "factor", "ration", "other_food"), 0),
    )
