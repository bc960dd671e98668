"""The values that a fit used in place of parameters."""

import numpy as np
import pandas as pd

from flsms.model.problem import prepare
from flsms.objects.fit import Fit


def used_values(fit: Fit) -> pd.Series:
    """The values of a fit's parameters, where the F year effect of a year without catches is the one it was given.

    A program that takes each year's effect from its own parameter needs these to arrive at the same F.
    """
    values = fit.parameters.value.to_series().copy()
    if not fit.summary.f_unsupported.any():
        return values
    problem = prepare(fit.model, fit.mode)
    grid = problem.grid
    terms = problem.tables.fishing.year_terms
    shape = (len(grid.species), grid.years.size, grid.seasons)
    parts = terms["weight"] * problem.theta_of(fit)[terms["parameter"]]
    # The open seasons of a year share its effect, and the closed ones have 0.
    effects = np.bincount(terms["effect"], parts, np.prod(shape)).reshape(shape).max(-1)
    year_effects = problem.parameters.query("block == 'f_year'")
    used = effects[
        pd.Index(grid.species).get_indexer(pd.Index(year_effects.species)), year_effects.year.to_numpy() - grid.years[0]
    ]
    values.loc[year_effects.index[used > 0]] = used[used > 0]
    return values
