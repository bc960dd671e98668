"""The table behind the stock summary."""

import numpy as np

from flsms.engine.season import Dynamics
from flsms.engine.state import Population
from flsms.engine.summary import Summary
from flsms.model.build import Build


def summary_table(build: Build, stocks: Population, dynamics: Dynamics) -> Summary:
    grid, notes, s = build.grid, build.notes, build.grid.cell_species
    low, high = grid.stocks.min_fbar.values[s], grid.stocks.max_fbar.values[s]
    mortality, counts_m2 = stocks.mortality, stocks.prey
    others = [name for name, options in build.model.control.stocks.items() if not options.prey]
    if notes.quirk("non_prey_mean_f", ", ".join(others), dynamics.predation and others):
        m1 = (grid.values("m1") * grid.alive).ravel()
        mortality, counts_m2 = np.where(np.isnan(m1), mortality, m1), np.ones(grid.cells)
    stock_wt, catch_wt = grid.values("stock_wt", 0.0), grid.values("catch_wt")
    unweighed = np.isnan(catch_wt) & grid.alive & (grid.values("catch_n", 1.0) > 0)
    if unweighed.any():
        notes.notices.append(f"catch_wt is missing, and stock_wt is used for the catch, at {grid.name(unweighed)}")
    recruit_step = np.minimum(grid.step(grid.years, grid.rec_season[:, None]), grid.steps)
    return Summary(
        steps=stocks.steps,
        seasons=stocks.seasons,
        start_numbers=notes.quirk(
            "mean_f_deaths", "mean F", dynamics.predation and not build.model.control.mean_numbers
        ),
        species=s.astype(np.uint32),
        fbar_weight=((grid.cell_age >= low) & (grid.cell_age <= high)) / (high - low + 1),
        counts_m2=counts_m2,
        recruit_at=(recruit_step * grid.cells + grid.first_cell[:, None]).astype(np.uint32),
        mortality=mortality,
        stock_wt=stock_wt.ravel(),
        mature_wt=(stock_wt * grid.values("mat", 0.0)).ravel(),
        catch_wt=np.where(np.isnan(catch_wt), stock_wt, catch_wt).ravel(),
    )
