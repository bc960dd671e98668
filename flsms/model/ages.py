"""The ages of all stocks in one row, as the engine has them in an assessment and in a projection."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flsms.objects import FLStock
from flsms.objects.formulas import fbar_weights


@dataclass(frozen=True)
class AgeGrid:
    """The fields are by stock. The row runs through the first stock's ages, then the second's, and so on."""

    species: tuple[str, ...]
    min_age: np.ndarray
    max_age: np.ndarray
    plus_group: np.ndarray
    min_fbar: np.ndarray
    max_fbar: np.ndarray
    rec_season: np.ndarray
    seasons: int

    @cached_property
    def stock(self) -> np.ndarray:
        """The stock of each place in the row."""
        return np.repeat(np.arange(len(self.species)), self.max_age - self.min_age + 1)

    @cached_property
    def first(self) -> np.ndarray:
        """The place of each stock's recruits."""
        return np.searchsorted(self.stock, np.arange(len(self.species)))

    @cached_property
    def age(self) -> np.ndarray:
        """The true age at each place."""
        return np.arange(self.stock.size) + (self.min_age - self.first)[self.stock]

    @property
    def is_recruit(self) -> np.ndarray:
        """Whether a place is its stock's first age."""
        return self.age == self.min_age[self.stock]

    @property
    def exists(self) -> np.ndarray:
        """[season, place]: false for recruits before their season."""
        recruited = np.arange(1, self.seasons + 1)[:, None] >= self.rec_season[self.stock]
        return recruited | ~self.is_recruit

    @property
    def fbar_weight(self) -> np.ndarray:
        """The weight of each place in its stock's mean F."""
        return fbar_weights(self.age, self.min_fbar[self.stock], self.max_fbar[self.stock])

    def total(self, values: np.ndarray) -> np.ndarray:
        """[..., stock] from [..., place]: the sum over each stock's ages."""
        return np.add.reduceat(values, self.first, axis=-1)

    def fbar(self, f: np.ndarray) -> np.ndarray:
        """[..., stock] from [..., place]: the mean over each stock's ages of mean F."""
        return self.total(f * self.fbar_weight)

    def by_species(self, values: np.ndarray, ages: np.ndarray | None = None) -> np.ndarray:
        """[..., place] as [species, true age, ...], with NaN at those of `ages` that a species lacks."""
        ages = self.all_ages if ages is None else ages
        spread = np.full((len(self.species), ages.size, *values.shape[:-1]), np.nan)
        spread[self.stock, self.age - ages[0]] = np.moveaxis(values, -1, 0)
        return spread

    @property
    def all_ages(self) -> np.ndarray:
        """From the youngest true age of any stock to the oldest."""
        return np.arange(self.min_age.min(), self.max_age.max() + 1)


def age_grid(stocks: FLStock) -> AgeGrid:
    slots = ("min_age", "max_age", "plus_group", "min_fbar", "max_fbar", "rec_season")
    return AgeGrid(stocks.names, seasons=stocks.season.size, **{slot: getattr(stocks, slot).values for slot in slots})
