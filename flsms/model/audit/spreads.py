"""Inputs that say how uncertain others are: given variances, and draws of a predator's numbers and rations."""

from collections.abc import Iterator

import numpy as np

from flsms.model.audit.arrays import apart, middle
from flsms.model.audit.species import AuditedSpecies
from flsms.model.audit.units import ration_of
from flsms.model.audit.words import rank, times
from flsms.model.build import Build
from flsms.model.grid import dense
from flsms.objects.notices import Serious

_LARGEST_VARIANCE = 4.0  # of a logarithm; such an observation could be wrong by a factor of 50
_DRAWS_APART = 1.5
_OTHER_SERIES = 1.5  # a factor by which the draws' mean usually differs, once its level is allowed for


def check_given_variances(build: Build) -> Iterator[str]:
    """FLCore's `index_var` is often that of the index itself."""
    for structure in build.structures:
        group = build.groups[structure.groups][0]
        typical = middle(structure.given)
        if typical * (1.0 if structure.absolute else group.floor) > _LARGEST_VARIANCE:
            what = f"survey {group.fleet}: index_var" if group.fleet else f"{group.species}: catch_var"
            meant = "the variance of the logarithm" if structure.absolute else "a factor near 1 on the variance"
            yield Serious(f"{what} is usually {typical:.3g}, so those data count for almost nothing; it is {meant}")


def check_draws(species: AuditedSpecies) -> Iterator[str]:
    """Only their spread is used, so draws of something else would pass unseen."""
    if species.assessed:
        return
    grid = species.build.grid
    labels = {"iter": species.part.data.indexes.get("iter", [0]), "species": [species.name], "year": grid.years}
    labels |= {"season": grid.season_labels, "age": species.ages, "area": grid.areas}
    for slot, name in (("drawn_n", "stock_n"), ("drawn_ration", "ration")):
        if slot not in species.part:
            continue
        used = species["stock_n"] if name == "stock_n" else ration_of(species)
        ratio = species.where_living(dense(species.part, slot, **labels)[:, 0].mean(0) / used)
        if not species.varies(slot, "season"):
            ratio = ratio[:, :1]
        level = middle(ratio)
        scatter = middle(np.fmax(ratio / level, level / ratio))
        if apart(level, _DRAWS_APART) or scatter > _OTHER_SERIES:
            differs = "does not follow" if scatter > _OTHER_SERIES else f"is {times(level)}"
            text = f"{species.name}: the mean of {slot} {differs} its {name}"
            yield rank(f"{text}; M2 follows {name}, and takes only its spread from the draws", scatter > _OTHER_SERIES)
