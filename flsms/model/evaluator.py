"""Calling the engine."""

import numpy as np

from flsms.engine.compile import without_dispatch
from flsms.engine.objective import Tables, new_workspace, objective
from flsms.engine.summary import QUANTITIES, Summary, summarise


class Evaluator:
    """The objective of some tables, with a workspace of its own: use one in each thread."""

    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self.work = new_workspace(tables)
        self._objective = objective

    def __call__(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        """The objective and its gradient. `work` then holds the state at `theta`."""
        self.theta = np.ascontiguousarray(theta, float)
        gradient = np.empty(theta.size)
        value = self._objective(self.theta, self.tables, self.work, gradient)
        if self._objective is objective:
            self._objective = without_dispatch(objective)
        return value, gradient

    def summary(self, table: Summary) -> np.ndarray:
        """The yearly quantities of the last evaluation, as one vector; see `split_summary`."""
        stocks, years = table.recruit_at.shape
        values = np.empty((len(QUANTITIES) * stocks + table.species.size) * years)
        summarise(table, self.work.state, self.work.ssb, *split_summary(table, values))
        return values


def split_summary(table: Summary, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Views of the totals by [quantity, species, year], and of annual M2 by [year, cell]."""
    stocks, years = table.recruit_at.shape
    size = len(QUANTITIES) * stocks * years
    return values[:size].reshape(-1, stocks, years), values[size:][: years * table.species.size].reshape(years, -1)
