"""The quirks of the 2011 program: its bounds, its size ranges and its filters of the stomachs."""

from dataclasses import replace

import numpy as np
import pandas as pd

from flsms.model.build import Build
from flsms.model.predation.samples import Entries, predator_option

# Where the programs start their search for the smallest ratio of predator size to prey size.
_RATIO_CAP = 5000.0
_RATIO_CAP_2011 = 1000.0
_MAX_YEAR_EFFECT = 15.0
_MIN_CATCHABILITY = 1e-4
_MIN_SIZE_RATIO = 1.0  # the log of the preferred ratio of lengths
_PRECISION_RANGE = 50.0  # the upper bound of a Dirichlet precision over its lower bound


def _is_on(build: Build, quirk: str, where: str) -> bool:
    """No later program has these quirks, so they are not listed for a model that leaves them off."""
    return build.notes.quirk(quirk, where, build.model.control.has_quirk(quirk))


def ratio_cap(build: Build) -> float:
    """The most that the lower end of an observed range of size ratios can be."""
    return _RATIO_CAP_2011 if _is_on(build, "ratio_cap_1000", "size ranges") else _RATIO_CAP


def apply_old_bounds(build: Build, table: pd.DataFrame) -> None:
    """Give a table of parameters the bounds of 2011, if the model asks for them."""
    if not _is_on(build, "old_bounds", "parameters"):
        return
    control = build.model.control
    table.loc[table.block == "f_year", "upper"] = _MAX_YEAR_EFFECT
    table.loc[(table.block == "catchability") & (table.age >= 0), "lower"] = _MIN_CATCHABILITY
    lognormal = [name for name, predator in control.predators.items() if predator.size_selection == "lognormal"]
    preferred = (table.block == "size_ratio") & table.species.isin(lognormal)
    table.loc[preferred, "lower"] = table.lower[preferred].clip(lower=_MIN_SIZE_RATIO)
    dirichlet = (table.block == "stomach_precision") & (table.pole > 0)
    table.loc[dirichlet, "upper"] = _PRECISION_RANGE * table.lower[dirichlet]
    table.loc[dirichlet, "value"] = 2 * table.lower[dirichlet]


def pool_before_filters(build: Build, entries: Entries) -> Entries:
    """The entries as the 2011 program fits them, if the model asks for that.

    Where lengths are pooled, every class of a prey is on offer, however small its share or large its fish. Fish
    that are too large add nothing to the observed share, unless the prey has no others. A prey whose total share
    is too small is not fitted, yet only its first class leaves the offer.
    """
    if not _is_on(build, "pooled_before_filters", "stomachs"):
        return entries
    pooled = ~entries.other & predator_option(build.model, "pool_lengths")[entries.predator]
    prey = entries.sample * (len(build.grid.species) + 1) + entries.prey
    least = predator_option(build.model, "min_share")[entries.predator]
    scarce = pooled & (np.bincount(prey, entries.share)[prey] < least)
    size_class = pd.Series(entries.column("prey_class"))
    first = (size_class == size_class.groupby(prey).transform("min")).to_numpy()
    retained = np.where(pooled, ~(scarce & first), entries.retained)
    entries.demand(build, "the prey's size", pooled & retained & ~((entries.prey_size > 0) & (entries.prey_weight > 0)))
    share = np.where(pooled & entries.plausible & ~entries.retained, 0.0, entries.share)
    share = np.where(np.bincount(prey, share)[prey] > 0, share, entries.share)
    return replace(entries, retained=retained, share=share, in_likelihood=~scarce)
