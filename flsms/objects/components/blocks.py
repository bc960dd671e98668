"""The blocks of parameters. Their starts and bounds are the original program's, so that fits agree with its own."""

import math
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple


class Range(NamedTuple):
    """Where a parameter starts, its bounds, and whether it is searched as a logarithm."""

    start: float
    lower: float = -math.inf
    upper: float = math.inf
    log: bool = False


def positive(start: float, lower: float = 0.0, upper: float = math.inf) -> Range:
    """The range of a parameter that is searched as a logarithm."""
    return Range(start, lower, upper, log=True)


class Stage(Enum):
    """The first stage of a fit in which a block is free."""

    ROUGH = "first"  # to catches and surveys, with the variances held: nearly linear least squares in logs
    STOCK = "single species"
    PREDATION = "predation"


@dataclass(frozen=True)
class Block:
    """Parameters of one kind.

    Attributes
    ----------
    name
        As in `Control.fixed`.
    title
        The first part of its parameters' labels.
    stage
    range
        The usual start and bounds.
    adjusted
        In words, what the data or the options change about `range`.
    spread
        Whether it is a variance or a precision. Those are held while M2 is eased in, or they would excuse the misfit.
    sets_scale
        Whether the size of a stock is undetermined if this block is.
    own_unit
        Whether its values can be far from 1 without being logarithms, so that the search must scale them.
    on_bound
        What follows if it ends on a bound, where that distorts the stock.
    vanishes
        Whether it is the variance of a random effect, which may well be 0.
    correlation
        Whether it lies between -1 and 1, and is searched as Fisher's z.
    """

    name: str
    title: str
    stage: Stage
    range: Range
    adjusted: str = ""
    spread: bool = False
    sets_scale: bool = False
    own_unit: bool = False
    on_bound: str = ""
    vanishes: bool = False
    correlation: bool = False


_ABOUT_CATCH = "plus 1 + ln of the mean catch in numbers"
_BY_RELATION = "set by the relation"
_BY_CURVE = "set by the size curve"
_FLOORED = "the lower bound is the smallest CV, squared"
_VARIANCE = positive(0.3, upper=2.0)
_RANDOM = "a random effect"
_CORRELATION = Range(0.3, 1e-9, 0.9999)
_LOADING = Range(0.0, -10.0, 10.0)  # SAM's bounds

# In the order of sms.par, and then those that SMS lacks.
_BLOCKS = (
    Block("log_rec", "log recruitment", Stage.ROUGH, Range(0.0, -15.0, 10.0), _ABOUT_CATCH),
    Block("log_initial", "log initial numbers", Stage.ROUGH, Range(0.0, -20.0, 10.0), _ABOUT_CATCH),
    Block(
        "f_year",
        "F year effect",
        Stage.ROUGH,
        positive(1.0, 0.01, 10.0),
        on_bound="F then cannot follow the catches, and its interval is too narrow. Widen the bound",
    ),
    Block("f_spline", "F spline knot", Stage.ROUGH, positive(1.0, 0.01, 3.0)),
    Block("f_season", "F season effect", Stage.ROUGH, positive(1.0, 1e-4, 3000.0), "starts with equal seasons"),
    Block("log_f_age", "log F age effect", Stage.ROUGH, Range(-1.0), sets_scale=True),
    Block("creep", "creep", Stage.STOCK, positive(1.0)),
    Block(
        "catchability",
        "catchability",
        Stage.ROUGH,
        positive(1.0, 1e-12, 1e4),
        "that of a total over ages can have any size",
        sets_scale=True,
        on_bound="The bound then sets the size of the stock. Rescale the index, or widen the bound",
    ),
    Block("power", "survey power", Stage.STOCK, Range(1.0, 0.1, 3.0)),
    Block("survey_variance", "survey variance", Stage.STOCK, _VARIANCE, _FLOORED, spread=True),
    Block("sr_alpha", "recruitment alpha", Stage.STOCK, Range(1.0, upper=1e4), _BY_RELATION),
    Block("sr_beta", "recruitment beta", Stage.STOCK, Range(0.5, 1e-5, 1e5), _BY_RELATION, own_unit=True),
    Block("sr_covariate", "recruitment covariate effect", Stage.STOCK, Range(0.0)),
    Block("catch_variance", "catch variance", Stage.STOCK, _VARIANCE, _FLOORED, spread=True),
    Block("sr_variance", "recruitment variance", Stage.STOCK, _VARIANCE, _FLOORED, spread=True),
    Block("ration_multiplier", "ration multiplier", Stage.PREDATION, Range(1.0, 0.0), "set by the predator's options"),
    Block("vulnerability", "vulnerability", Stage.PREDATION, positive(1.0, 1e-3, 1e3)),
    Block("other_food_slope", "other food slope", Stage.PREDATION, Range(0.0, -10.0, 10.0)),
    Block("size_ratio", "preferred size ratio", Stage.PREDATION, positive(4.0, 2.0, 8.0), _BY_CURVE),
    Block("prey_size_adjustment", "prey size adjustment", Stage.PREDATION, positive(1.0, 0.5, 4.0)),
    Block("size_ratio_slope", "size ratio slope", Stage.PREDATION, Range(0.0, -5.0, 5.0)),
    Block("size_variance", "size ratio variance", Stage.PREDATION, positive(3.0, 0.05, 12.0), _BY_CURVE),
    Block("overlap", "overlap", Stage.PREDATION, positive(1.0, 0.05, 20.0)),
    Block(
        "stomach_precision",
        "stomach precision",
        Stage.PREDATION,
        positive(1.05, 1e-4, 1000.0),
        "for the Dirichlet, the bounds keep every concentration between 0 and `max_concentration`",
        spread=True,
    ),
    Block("predator_factor", "predator numbers factor", Stage.PREDATION, Range(1.0), "bounds from `predator_noise`"),
    Block(
        "predator_factor_variance",
        "predator numbers variance",
        Stage.PREDATION,
        positive(1.0),
        "bounds from `predator_noise`",
    ),
    Block("mesh_l50", "mesh L50", Stage.PREDATION, positive(100.0, 40.0, 500.0)),
    Block("mesh_steepness", "mesh steepness", Stage.PREDATION, positive(5.0, 1.0, 30.0)),
    Block("catch_scaling", "catch scaling", Stage.STOCK, positive(1.0, 1e-3, 1e3)),
    Block("catch_correlation", "catch correlation", Stage.STOCK, _CORRELATION, spread=True, correlation=True),
    Block("catch_loading", "catch correlation loading", Stage.STOCK, _LOADING, spread=True),
    Block("survey_correlation", "survey correlation", Stage.STOCK, _CORRELATION, spread=True, correlation=True),
    Block("survey_loading", "survey correlation loading", Stage.STOCK, _LOADING, spread=True),
    Block("process_variance", "process variance", Stage.STOCK, positive(0.04, upper=100.0), spread=True, vanishes=True),
    # Its square root enters the covariances, and has no slope at 0.
    Block("f_variance", "F step variance", Stage.STOCK, positive(0.06, 1e-7, 100.0), spread=True, vanishes=True),
    Block(
        "f_correlation",
        "F step correlation",
        Stage.STOCK,
        Range(0.6, -0.999999, 0.999999),
        'with "equal", the lower bound keeps the covariance positive',
        spread=True,
        correlation=True,
    ),
    Block("food_covariate", "other food covariate effect", Stage.PREDATION, Range(0.0)),
    Block("drift_variance", "drift variance", Stage.PREDATION, positive(0.01, upper=100.0), spread=True, vanishes=True),
    Block("log_n", "log numbers", Stage.STOCK, Range(0.0), _RANDOM),
    Block("log_f", "log F", Stage.STOCK, Range(-1.0), _RANDOM),
    Block("log_drift", "log drift", Stage.PREDATION, Range(0.0), _RANDOM),
)
BLOCKS = {block.name: block for block in _BLOCKS}


def blocks_of(stage: Stage) -> tuple[str, ...]:
    """The names of the blocks that a stage is the first to free."""
    return tuple(block.name for block in _BLOCKS if block.stage is stage)


def blocks_with(attribute: str) -> tuple[str, ...]:
    """The names of the blocks for which an attribute, such as "spread", holds."""
    return tuple(block.name for block in _BLOCKS if getattr(block, attribute))


PREDATION_BLOCKS = blocks_of(Stage.PREDATION)
