"""One replicate in detail: annual rates at age, and M2 by predator."""

from functools import cached_property

import numpy as np

from flsms.model.predation.pairs import Pairs
from flsms.objects.formulas import annual_rate
from flsms.projection.batch import Batch


class Detail:
    """A finished batch of one replicate, of a system with one period. Arrays are [year, season, area, age]."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.shape = batch.scenario.system.shape
        axes = (self.shape.seasons, len(self.shape.areas), -1)
        detail = np.moveaxis(batch.futures.detail[0], 1, 0)
        self.n, self.f, self.m2, self.z, self.mean_n, self.exposed_n = (x.reshape(len(x), *axes) for x in detail)
        self.cells = batch.tables.cells[0].reshape(axes)
        self.catch_n = self.f * self.mean_n
        self.m = self.z - self.f
        self.ledger = batch.futures.ledger[0, batch.plan.past :]

    def by_stock(self, values: np.ndarray) -> np.ndarray:
        """[year, stock] sums over seasons, areas and ages."""
        return self.shape.total(values.sum((1, 2)))

    def tonnes(self, numbers: np.ndarray, weight: str) -> np.ndarray:
        """`numbers` by one of the weights of CELL."""
        return numbers * self.cells[weight]

    def core(self, values: np.ndarray) -> np.ndarray:
        """The part that is inside the predation area."""
        return values * self.cells["inside"]

    def natural_deaths(self, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The tonnes that die of all natural causes, and of predation alone."""
        return self.mean_n * self.m * weight, self.mean_n * self.m2 * weight

    def on_1_january(self, weight: str) -> np.ndarray:
        """[year, age] tonnes in all areas, by one of the weights of CELL."""
        return self.tonnes(self.n, weight)[:, 0].sum(1)

    def annual_catch(self) -> tuple[np.ndarray, np.ndarray]:
        """[year, age] the numbers caught, and their mean weight."""
        numbers = self.catch_n.sum((1, 2))
        tonnes = self.tonnes(self.catch_n, "catch_wt").sum((1, 2))
        return numbers, tonnes / np.where(numbers > 0, numbers, 1.0)

    @property
    def mean_f(self) -> np.ndarray:
        """[year, stock] the mean over ages of the annual F."""
        return self.shape.fbar(self.annual(self.f))

    @cached_property
    def start_n(self) -> np.ndarray:
        """[year, age] on 1 January, with the recruits."""
        season = self.shape.exists.argmax(0)
        return self.n.sum(2)[:, season, np.arange(season.size)]

    @cached_property
    def annual_z(self) -> np.ndarray:
        left = (self.n * np.exp(-self.z))[:, -1].sum(1)
        return np.log(np.divide(self.start_n, left, out=np.ones(left.shape), where=left > 0))

    def annual(self, rate: np.ndarray) -> np.ndarray:
        """[year, age] the annual Z times this rate's share of the deaths."""
        deaths = (self.mean_n * rate).sum((1, 2))
        all_deaths = (self.mean_n * self.z).sum((1, 2))
        return annual_rate(self.annual_z, deaths, all_deaths)


def run_in_detail(batch: Batch, pairs: Pairs | None) -> tuple[Detail, np.ndarray]:
    """Run one replicate. Also gives the [year, pair] parts of M2, for prey that are not split by length."""
    parts = []
    work = batch.work
    for year in range(batch.scenario.years.size):
        batch.run(2 * year + 2)
        if pairs is not None:
            suitability = work.given.suitability[batch.tables.predation.pairs["slot"]]
            parts.append(np.repeat(work.feeding.pressure, pairs.counts) * suitability)
    return Detail(batch), np.array(parts)
