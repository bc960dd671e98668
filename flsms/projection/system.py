"""System: the stocks, their biology and their food web, ready to be projected."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from flsms.engine.compile import rows
from flsms.engine.mesh import AGE_KEY, Keys
from flsms.engine.predation import Predation
from flsms.engine.projection import tables as t
from flsms.engine.season import Dynamics
from flsms.engine.state import Population
from flsms.engine.suitability import LINK, Suitability
from flsms.model.ages import AgeGrid
from flsms.model.predation.feeding_rules import FeedingRules, assign_slots
from flsms.model.predation.pairs import Pairs, no_predation, predation_table
from flsms.objects import InputError
from flsms.projection.processes import Processes


@dataclass(frozen=True)
class Shape(AgeGrid):
    """The ages of a system, in its areas."""

    areas: tuple[str, ...] = ("all",)

    @property
    def past(self) -> int:
        """How many earlier years a projection must know."""
        return max(1, int(self.min_age.max()))

    def labels(self) -> dict[str, np.ndarray]:
        return {
            "species": np.array(self.species, object),
            "age": self.all_ages,
            "season": np.arange(1, self.seasons + 1),
            "area": np.array(self.areas, object),
        }


class Start(NamedTuple):
    """All that depends on the parameters, on 1 January of the first year."""

    theta: np.ndarray
    n: np.ndarray  # [age] without recruits
    m2: np.ndarray  # [season, cell] of the year before
    pattern: np.ndarray  # [season, cell]
    stock_state: np.ndarray  # [stock] STOCK_STATE
    sd: np.ndarray  # [stock] of log recruitment
    ssb: np.ndarray  # [past year, stock]
    landings: np.ndarray  # [stock] of the year before; NaN if unknown
    jumps: np.ndarray = np.ones((0, 0))  # [year from the second, age] the fitted process errors, as factors


class Drivers(NamedTuple):
    """Inputs to recruitment, from the first year projected for as long as there are any."""

    known: np.ndarray  # [year, stock] recruits; NaN where the relation gives them
    covariate: np.ndarray  # [year, stock] less the value that is part of STOCK_STATE's rec_factor
    effect: np.ndarray  # [stock] the place in theta of its effect


class PredationTables(NamedTuple):
    """The engine's predation tables, for every period."""

    dynamics: Dynamics
    predation: Predation
    suitability: Suitability
    keys: Keys
    multiplier: np.ndarray


def predation_tables(
    web: FeedingRules, pairs: Pairs, steps: int, dynamics: Dynamics, keys: Keys | None = None
) -> PredationTables:
    suitability, (fish, food) = assign_slots(web, pairs.fish, pairs.other_food)
    multiplier = np.zeros(len(web.curves), np.uint32)
    multiplier[pairs.predators["species"]] = pairs.predators["multiplier"]
    table = predation_table(pairs, fish, food, steps)
    return PredationTables(dynamics, table, suitability, keys or _whole_ages(), multiplier)


def _whole_ages() -> Keys:
    return Keys(rows(AGE_KEY), np.ones(1), np.zeros(1))


def make_tables(shape: Shape, predation: PredationTables | None, **biology: Any) -> t.ProjectionTables:
    """`biology` has the fields of CELL but fbar_weight, by [period, season, area, age] or broadcast to that."""
    if predation is None:
        suitability = Suitability(rows(LINK), *np.zeros((3, 0)))
        predation = PredationTables(
            Dynamics(False, False, False), no_predation(), suitability, _whole_ages(), np.zeros(0, "u4")
        )
    ages = shape.stock.size
    areas = len(shape.areas)
    exists = np.broadcast_to(shape.exists[:, None], (1, shape.seasons, areas, ages))
    biology = {"f_spawn": 0.0, "m_spawn": 0.0} | biology
    columns = {name: np.where(exists, values, 0.0) for name, values in biology.items()}
    cells = rows(t.CELL, fbar_weight=shape.fbar_weight, **columns).reshape(-1, shape.seasons, areas * ages)
    oldest = shape.age == shape.max_age[shape.stock]
    population = Population(
        steps=cells.shape[0] * shape.seasons,
        seasons=shape.seasons,
        cells=areas * ages,
        mortality=cells["mortality"].flatten(),
        exposed=cells["inside"].flatten(),
        prey=cells["prey"][0, -1].copy(),
        next_cell=(np.arange(areas * ages) + np.tile(~oldest, areas)).astype(np.uint32),
        stays=np.tile(~oldest | shape.plus_group[shape.stock].astype(bool), areas).astype(float),
        carried=np.ones(areas * ages),
    )
    stocks = rows(
        t.STOCK,
        first=shape.first,
        last=shape.first + shape.max_age - shape.min_age + 1,
        rec_season=shape.rec_season - 1,
        rec_lag=shape.min_age,
        plus_group=shape.plus_group,
        spawns_late=shape.total((cells["f_spawn"] + cells["m_spawn"])[:, 0, :ages].sum(0)) > 0,
    )
    return t.ProjectionTables(
        population=population, stocks=stocks, cells=cells, passes=0, tolerance=0.0, **predation._asdict()
    )


@dataclass(frozen=True, repr=False)
class System:
    """Stocks that are ready to be projected. `flsms.read_op` gives one as its "source"; a Fit needs none."""

    shape: Shape
    first_year: int
    tables: t.ProjectionTables
    start: Start
    blim: np.ndarray  # [stock] NaN if unknown
    predators: tuple[str, ...] = ()  # in the order of `tables.multiplier`
    history: xr.Dataset | None = None
    draw: Callable[[range, int], list[Start]] | None = None  # from replicates and a seed
    drivers: Drivers | None = None
    unseen: tuple[int, ...] = ()  # the engine's ages whose numbers at the start are those that the relation expects
    closed: tuple[int, ...] = ()  # the stocks without a fishery in the year before
    notices: tuple[str, ...] = ()
    processes: Processes | None = None
    walking_recruits: tuple[int, ...] = ()  # the stocks whose fitted recruitment is a random walk
    left_certain: tuple[str, ...] = ()  # notices that matter only with several replicates

    @property
    def priced(self) -> bool:
        """Whether the landings have a value."""
        return bool(self.tables.cells["value"].any())

    def __repr__(self) -> str:
        return f"<flsms.projection.System> from {self.first_year}: {', '.join(self.shape.species)}"


def on_grid(array: xr.DataArray, what: str, **labels: Any) -> np.ndarray:
    """`array` with one axis for each of `labels`: NaN where it lacks a label, and repeated where it lacks the axis."""
    array = array.squeeze([dim for dim in array.dims if dim not in labels and array.sizes[dim] == 1], drop=True)
    for dim in array.dims:
        if dim not in labels:
            raise InputError(f"{what} cannot vary by {dim}; it can by {', '.join(labels)}")
        if dim not in array.indexes or not array.indexes[dim].is_unique:
            raise InputError(f"{what} needs distinct labels for {dim}")
    array = array.astype(float).reindex({dim: list(labels[str(dim)]) for dim in array.dims})
    values = array.variable.set_dims({dim: len(names) for dim, names in labels.items()}).values
    if (values < 0).any() or np.isinf(values).any():
        place = np.argwhere((values < 0) | np.isinf(values))[0]
        where = ", ".join(f"{dim} {names[i]}" for (dim, names), i in zip(labels.items(), place, strict=True))
        raise InputError(f"{what} cannot be {values[tuple(place)]:g}, at {where}")
    return values
