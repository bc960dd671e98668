"""The table behind the stock summary."""

import numpy as np

from flsms.engine.season import Dynamics
from flsms.engine.state import Population
from flsms.engine.summary import Summary
from flsms.model.build import Build
from flsms.model.grid import Grid


def summary_table(build: Build, stocks: Population, dynamics: Dynamics) -> Summary:
    grid = build.grid
    notes = build.notes
    s = build.grid.cell_species
    mortality = stocks.mortality
    counts_m2 = stocks.prey
    others = [name for name, options in build.model.control.stocks.items() if not options.prey]
    if notes.quirk("non_prey_mean_f", ", ".join(others), dynamics.predation and others):
        m1 = (grid.values("m1") * grid.alive).ravel()
        mortality = np.where(np.isnan(m1), mortality, m1)
        counts_m2 = np.ones(grid.cells)
    stock_wt = grid.values("stock_wt", 0.0)
    catch_wt = _catch_weights(build)
    unweighed = np.isnan(catch_wt) & grid.alive & (grid.values("catch_n", 1.0) > 0)
    if unweighed.any():
        notes.notices.append(f"catch_wt is missing, and stock_wt is used for the catch, at {grid.name(unweighed)}")
    recruit_step = np.minimum(grid.step(grid.years, grid.rec_season[:, None]), grid.steps)
    return Summary(
        steps=stocks.steps,
        seasons=stocks.seasons,
        start_numbers=notes.quirk(
            "mean_f_deaths", "mean_f", dynamics.predation and not build.model.control.mean_numbers
        ),
        summed_f=build.model.control.has_quirk("summed_mean_f")
        and notes.quirk("summed_mean_f", "mean_f", grid.seasons > 1),
        species=s.astype(np.uint32),
        fbar_weight=grid.age_grid.fbar_weight,
        counts_m2=counts_m2,
        recruit_at=(recruit_step * grid.cells + grid.first_cell[:, None]).astype(np.uint32),
        mortality=mortality,
        stock_wt=stock_wt.ravel(),
        mature_wt=(stock_wt * grid.values("mat", 0.0)).ravel(),
        catch_wt=np.where(np.isnan(catch_wt), stock_wt, catch_wt).ravel(),
    )


def _catch_weights(build: Build) -> np.ndarray:
    """[step, cell]. An annual catch has one weight for the year: the mean over its fish."""
    grid = build.grid
    weight = grid.values("catch_wt")
    seasonal = grid.by_year(weight)
    catch = grid.by_year(grid.values("catch_n", 0.0))
    counted = np.where(np.isnan(seasonal), 0.0, catch)
    counted = np.where(counted.any(1, keepdims=True), counted, seasonal > 0)
    total = counted.sum(1, keepdims=True)
    mean = np.nansum(counted * seasonal, 1, keepdims=True) / np.where(total > 0, total, 1.0)
    annual = np.array([build.options(s).annual_catches for s in grid.cell_species])
    seasonal[:] = np.where(annual & ~np.isnan(seasonal).all(1, keepdims=True), mean, seasonal)
    return weight


def _tonnes(grid: Grid, part: str) -> np.ndarray:
    """[step, cell]. Fish without a weight of their own have that of the catch, or else that of the stock."""
    weight = grid.values(f"{part}_wt")
    for slot in ("catch_wt", "stock_wt"):
        weight = np.where(np.isnan(weight), grid.values(slot), weight)
    return grid.values(f"{part}_n") * weight


def landed_share(grid: Grid) -> np.ndarray:
    """[step, cell]: `landed`, or else what FLR's landings or discards and the catches imply, or else 1."""
    catch = _tonnes(grid, "catch")
    landings = _tonnes(grid, "landings")
    landings = np.where(np.isnan(landings), (catch - _tonnes(grid, "discards")).clip(min=0), landings)
    implied = np.nan_to_num(landings / np.where(catch > 0, catch, np.nan), nan=1.0)
    given = grid.values("landed")
    return np.where(np.isnan(given), implied, given)
