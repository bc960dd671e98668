"""Spawning biomass, and the stock-recruit observations with their parameters."""

import math

import numpy as np

from flsms.engine import recruitment as engine
from flsms.engine.compile import rows
from flsms.engine.relations import relation as kernels
from flsms.model.build import Build, Walk, group_of
from flsms.model.grid import dense
from flsms.model.layout import ZERO
from flsms.model.population import abundance_scale, known_recruitment, prey_cells
from flsms.objects.components import RELATIONS
from flsms.objects.control import StockControl
from flsms.objects.formulas import spawning_weight
from flsms.objects.random_effects import has_random_recruits


def relation_code(name: str) -> int:
    """The engine's code for a stock-recruit relation."""
    return kernels.code(RELATIONS[name].kernel)


def beta_scale(options: StockControl) -> float:
    """What the parameter for beta is divided by."""
    return options.beta_scale if RELATIONS[options.recruitment].scaled else 1.0


def spawners(build: Build, multi: bool) -> np.ndarray:
    """Spawning is in season 1."""
    grid = build.grid
    spawning = grid.alive & (grid.step_season == 1)[:, None]
    mat = build.needed("mat", grid.values("mat"), spawning)
    weight = build.needed("stock_wt", grid.values("stock_wt"), spawning & (mat > 0)) * mat
    f_share = grid.values("harvest_spwn", 0.0)
    m_share = grid.values("m_spwn", 0.0)
    discounted = spawning & (m_share > 0) & prey_cells(build) & multi
    if build.notes.quirk("spawning_input_m", "spawning biomass", discounted.any()):
        input_m = build.needed("m", grid.values("m"), discounted)
        weight = spawning_weight(weight, m=input_m, m_share=m_share * discounted)
        m_share = m_share * ~discounted
    step, cell = np.nonzero(grid.by_year(np.ones(spawning.shape))[:, 0])
    step *= grid.seasons
    return rows(
        engine.SPAWNER,
        at=step * grid.cells + cell,
        ssb=grid.cell_species[cell] * grid.years.size + step // grid.seasons,
        weight=(weight * spawning)[step, cell],
        f_share=f_share[step, cell],
        m_share=m_share[step, cell],
    )


def observe_recruitment(build: Build, log_rec: np.ndarray, spawning: np.ndarray) -> None:
    grid = build.grid
    dropped = build.notes.term_is_dropped("recruitment", "sr_alpha")
    scale = abundance_scale(grid)
    mature = np.bincount(spawning["ssb"], spawning["weight"]) > 0
    for s, name in enumerate(grid.species):
        options = build.options(s)
        relation = RELATIONS[options.recruitment]
        random = has_random_recruits(options)
        # Random recruits of the first year have a flat prior. As in SAM, its SSB stands for that of earlier years.
        recruited = np.arange(1, grid.years.size) if random else _spawning_years(build, s, dropped) + grid.min_age[s]
        y = (recruited - grid.min_age[s]).clip(min=0)
        ssb = s * grid.years.size + y
        if relation.beta and not mature[ssb].all():
            build.notes.problems.append(f"{name}: no fish is mature in {grid.years[y[~mature[ssb]][0]]}")
        table = rows(
            engine.RECRUIT,
            relation=_fitted_code(build, s),
            ssb=ssb,
            log_rec=log_rec[s, recruited],
            covariate=_covariate(build, s, y),
            alpha=log_rec[s, :-1] if relation.walks else _alpha(build, s, scale[s], grid.years[recruited]),
            **_parameters(build, s),
        )
        variance = build.variance("recruitment", species=name)
        if relation.walks:
            build.walks.append(Walk(log_rec[s, :, None], np.array([variance.variance])))
        build.observe("recruitment", name, table, ssb, 1.0 if random else options.recruitment_weight, variance)


def _spawning_years(build: Build, s: int, dropped: bool) -> np.ndarray:
    """The places among the model years of those to which the relation is fitted."""
    grid = build.grid
    options = build.options(s)
    last = min(options.last_recruit_year or grid.years[-1], grid.years[-1]) - grid.min_age[s]
    used = (grid.years >= (options.first_spawning_year or 0)) & (grid.years <= last)
    used &= ~np.isin(grid.years, options.skipped_spawning_years)
    used &= not (dropped or (build.model.control.has_quirk("known_rec_drops_sr") and known_recruitment(grid)[s].any()))
    return np.flatnonzero(used)


def _fitted_code(build: Build, s: int) -> int:
    name = build.options(s).recruitment
    if not (build.random and name == "hockey"):
        return relation_code(name)
    build.notes.once("with random effects, the corner of a hockey stick is rounded: it is 3% lower at the breakpoint")
    return kernels.code("soft_hockey")


def _alpha(build: Build, s: int, scale: float, years: np.ndarray) -> np.ndarray:
    """The place of alpha for the recruits of each of these years."""
    grid = build.grid
    options = build.options(s)
    name = grid.species[s]
    relation = RELATIONS[options.recruitment]
    limits = relation.alpha if relation.beta else relation.alpha._replace(start=scale)
    if build.notes.quirk("positive_log_alpha", name, relation.beta and not limits.log):
        limits = limits._replace(lower=0.0)
    later = [year for year in options.recruitment_years if grid.years[0] < year <= grid.years[-1]]
    starts = [int(grid.years[0]), *later] if options.recruitment_years else [-1]
    places = np.array([build.layout.add("sr_alpha", limits, species=name, year=year) for year in starts])
    return places[group_of(starts, years)]


def _parameters(build: Build, s: int) -> dict[str, float]:
    """The places of a stock's beta and covariate effect, and the scale of beta."""
    options = build.options(s)
    name = build.grid.species[s]
    layout = build.layout
    relation = RELATIONS[options.recruitment]
    beta = effect = ZERO
    if options.breakpoint is not None:
        beta = layout.constant(math.log(options.breakpoint))
    elif relation.beta:
        beta = layout.add("sr_beta", relation.beta, species=name)
    if options.covariate_effect is not None:
        effect = layout.constant(options.covariate_effect)
    elif relation.covariate:
        effect = layout.add("sr_covariate", species=name)
    return {"beta": beta, "effect": effect, "beta_scale": beta_scale(options)}


def _covariate(build: Build, s: int, y: np.ndarray) -> np.ndarray:
    grid = build.grid
    name = build.grid.species[s]
    if not RELATIONS[build.options(s).recruitment].covariate:
        return np.zeros(y.size)
    values = dense(grid.stocks, "rec_covariate", species=[name], year=grid.years[y])[0]
    if np.isnan(values).any():
        build.notes.problems.append(f"rec_covariate is missing at {name}, year {grid.years[y][np.isnan(values)][0]}")
    return values
