"""Spawning biomass, and the stock-recruit observations with their parameters."""

import math

import numpy as np

from flsms.engine import recruitment as engine
from flsms.engine.compile import rows
from flsms.model.build import Build
from flsms.model.grid import dense
from flsms.model.layout import ZERO
from flsms.model.population import abundance_scale, known_recruitment, prey_cells

RELATIONS = {
    "geomean": engine.GEOMEAN,
    "ricker": engine.RICKER,
    "ricker_covariate": engine.RICKER,
    "beverton_holt": engine.BEVERTON_HOLT,
    "hockey": engine.HOCKEY,
    "smooth_hockey": engine.SMOOTH_HOCKEY,
}


def spawners(build: Build, multi: bool) -> np.ndarray:
    """Spawning is in season 1."""
    grid = build.grid
    spawning = grid.alive & (grid.step_season == 1)[:, None]
    mat = build.needed("mat", grid.values("mat"), spawning)
    weight = build.needed("stock_wt", grid.values("stock_wt"), spawning & (mat > 0)) * mat
    f_share, m_share = grid.values("harvest_spwn", 0.0), grid.values("m_spwn", 0.0)
    discounted = spawning & (m_share > 0) & prey_cells(build) & multi
    if build.notes.quirk("spawning_input_m", "spawning biomass", discounted.any()):
        weight = weight * np.exp(-m_share * discounted * build.needed("m", grid.values("m"), discounted))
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
    grid, known = build.grid, known_recruitment(build.grid)
    dropped, scale = build.notes.term_is_dropped("recruitment", "sr_alpha"), abundance_scale(grid)
    mature = np.bincount(spawning["ssb"], spawning["weight"]) > 0
    for s, name in enumerate(grid.species):
        options, lag = build.options(s), grid.min_age[s]
        last = min(options.last_recruit_year or grid.years[-1], grid.years[-1]) - lag
        used = (grid.years >= (options.first_spawning_year or 0)) & (grid.years <= last)
        used &= ~np.isin(grid.years, options.skipped_spawning_years)
        used &= not (dropped or (known[s].any() and build.model.control.has_quirk("known_rec_drops_sr")))
        y = np.flatnonzero(used)
        ssb = s * grid.years.size + y
        if options.recruitment != "geomean" and not mature[ssb].all():
            build.notes.problems.append(f"{name}: no fish is mature in {grid.years[y[~mature[ssb]][0]]}")
        table = rows(
            engine.RECRUIT,
            relation=RELATIONS[options.recruitment],
            ssb=ssb,
            log_rec=log_rec[s, y + lag],
            covariate=_covariate(build, s, y),
            **_parameters(build, s, scale[s]),
        )
        variance = build.variance("recruitment", "sr_variance", species=name)
        build.observe("recruitment", name, table, ssb, options.recruitment_weight, variance)


def _parameters(build: Build, s: int, scale: float) -> dict[str, float]:
    options, name, layout = build.options(s), build.grid.species[s], build.layout
    relation = RELATIONS[options.recruitment]
    linear = relation in (engine.RICKER, engine.BEVERTON_HOLT)
    positive = linear or build.notes.quirk("positive_log_alpha", name, relation != engine.GEOMEAN)
    start = scale if relation == engine.GEOMEAN else 1.0
    alpha = layout.add("sr_alpha", start, 0.0 if positive else -math.inf, 1e4, log=linear, species=name)
    beta = effect = ZERO
    if options.breakpoint is not None:
        beta = layout.constant(math.log(options.breakpoint))
    elif relation != engine.GEOMEAN:
        beta = layout.add("sr_beta", 0.5, 1e-5, 1e5, log=relation == engine.BEVERTON_HOLT, species=name)
    if options.covariate_effect is not None:
        effect = layout.constant(options.covariate_effect)
    elif options.recruitment == "ricker_covariate":
        effect = layout.add("sr_covariate", 0.0, species=name)
    return {"alpha": alpha, "beta": beta, "effect": effect, "beta_scale": options.beta_scale if linear else 1.0}


def _covariate(build: Build, s: int, y: np.ndarray) -> np.ndarray:
    grid, name = build.grid, build.grid.species[s]
    if build.options(s).recruitment != "ricker_covariate":
        return np.zeros(y.size)
    values = dense(grid.stocks, "rec_covariate", species=[name], year=grid.years[y])[0]
    if np.isnan(values).any():
        build.notes.problems.append(f"rec_covariate is missing at {name}, year {grid.years[y][np.isnan(values)][0]}")
    return values
