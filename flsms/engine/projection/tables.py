"""What a projection is given, and what it writes."""

from typing import Any, NamedTuple

import numpy as np

from flsms.engine.compile import record
from flsms.engine.mesh import Keys
from flsms.engine.predation import Feeding, Predation, Preferences
from flsms.engine.season import Dynamics
from flsms.engine.state import Population, State
from flsms.engine.suitability import Suitability

Row = Any  # one record of a table

# first and last delimit its ages. rec_season counts from 0; rec_lag is the age of the recruits.
# The SSB of a stock that spawns late rests on last year's F and M2 until the year has been fished.
STOCK = record("first last rec_season rec_lag plus_group spawns_late")
# share is the area's share of the age, and inside the share of that which eats and is eaten. The weights are those
# of one fish: landed_wt and value allow for discards. f_spawn and m_spawn are the shares of season 1's mortalities
# that come before spawning. All are 0 before the season of recruitment.
CELL = record("", "share inside mortality prey fbar_weight stock_wt mature_wt catch_wt landed_wt value f_spawn m_spawn")

# One stock in one replicate. pattern_f is the mean F of its exploitation pattern, and k the present multiplier.
# `asked` is the answer of a rule outside the engine.
STOCK_STATE = record(
    "relation stage", "alpha beta rec_factor least_recruits pattern_f status_quo k seen_ssb seen_tsb asked"
)

# One stock in one year. `order` is the mean F or the landings that the fleet goes for, as `how` says. A `given`
# year needs no decision.
TOTALS = "ssb tsb recruits fbar catch landings value eaten perceived_ssb advised_f advised_tac"
LEDGER = record("how given new_pattern flags", TOTALS + " order")
TARGET_F, QUOTA, F_AT_AGE, CATCH_AT_AGE = range(4)
F_RAISED, F_LOWERED, TAC_RAISED, TAC_LOWERED, SSB_LIMITED, CLOSED, CAPPED = (1 << bit for bit in range(7))

RULE = record(
    "kind signal gives_tac relative real_time lag quota exact_quota interim_tac",
    "level low high a1 b1 a2 b2 a3 b3 rate least_ssb min_f max_f min_tac max_tac tac_memory "
    "min_f_change max_f_change min_tac_change max_tac_change min_ssb_change max_ssb_change",
)
CONSTANT, SEGMENTS, LOGISTIC, ESCAPEMENT, BALTIC_COD, NORTH_SEA_COD, BLUE_WHITING, OUTSIDE = range(8)
SSB, TSB, RECRUITS = range(3)

DETAILS = ("stock_n", "harvest", "m2", "z", "mean_n", "exposed_n")


class ProjectionTables(NamedTuple):
    """What all replicates share."""

    dynamics: Dynamics
    population: Population
    predation: Predation
    suitability: Suitability
    keys: Keys
    stocks: np.ndarray
    cells: np.ndarray  # [period, season, cell]
    multiplier: np.ndarray  # [predator] the place in theta of a factor on what it eats
    passes: int  # SMS-OP stops short of the fixed point of M2: after this many passes (0: never),
    tolerance: float  # or once the squared changes in an area sum to no more than this


class Plan(NamedTuple):
    rules: np.ndarray  # [stock, stage]
    trend: np.ndarray  # [year, predator] factor on numbers
    past: int  # rows of the ledger before the first year


class Replicates(NamedTuple):
    """Each array has a first axis for the replicate. Inputs repeat along a replicate or year axis of length 1."""

    ledger: np.ndarray  # [past + year, stock]
    stock_state: np.ndarray  # [stock]
    n: np.ndarray  # [age] on 1 January, with the year's recruits whichever their season
    seen: np.ndarray  # [age] the same as perceived, in the year that is to be decided
    m2: np.ndarray  # [season, cell] the latest
    pattern: np.ndarray  # [season, cell]
    detail: np.ndarray  # [year, one of DETAILS, season, cell]; no years if it is not wanted
    theta: np.ndarray
    given_n: np.ndarray  # [year, age] NaN: as projected
    at_age: np.ndarray  # [year, season, cell] F, catch or a new pattern, as the ledger says
    recruit_noise: np.ndarray  # [year, stock] factors, like the errors
    assessment_error: np.ndarray  # [year, age]
    real_time_error: np.ndarray  # [year, age]
    implementation_error: np.ndarray  # [year, stock]


class Work(NamedTuple):
    """Scratch space. Each thread needs its own, and its own `ProjectionTables.population.exposed`."""

    state: State
    feeding: Feeding
    given: Preferences
    preference: np.ndarray
    theta: np.ndarray
    n: np.ndarray  # [age]
    m2: np.ndarray  # [cell]
    settled: np.ndarray  # [area]
