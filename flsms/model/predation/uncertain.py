"""Uncertain numbers and rations of predators. M2 depends on their product, so one factor stands for both."""

import numpy as np

from flsms.model.build import UncertainFactors
from flsms.model.grid import dense
from flsms.model.predation.entities import SpeciesInputs
from flsms.objects.control import PredatorControl

_DRAWS = {"numbers": "drawn_n", "ration": "drawn_ration"}
_FEWEST_DRAWS = 20  # fewer give a standard deviation that is itself uncertain by more than a sixth


def uncertain_factors(species: SpeciesInputs, feeding: np.ndarray) -> np.ndarray | None:
    """Declare a factor for each year and age, and return the place of each row of `feeding`; None if all is certain."""
    build = species.build
    options = build.model.control.predators[species.name]
    shape = (build.grid.years.size, species.ages.size)
    cell = np.ravel_multi_index((feeding["step"] // build.grid.seasons, feeding["age"] - species.ages[0]), shape)
    used, row = np.unique(cell, return_inverse=True)
    roots = [root for what in _DRAWS if (root := _root(species, options, what, used)) is not None]
    if not roots:
        return None
    if options.noise != "none":
        build.notes.problems.append(f"{species.name}: noise estimates its numbers, so they cannot have a CV or draws")
    places = np.array([build.layout.constant(1.0) for _ in used], int)
    build.uncertain.append(UncertainFactors(places, np.concatenate(roots)))
    return places[row]


def _root(species: SpeciesInputs, options: PredatorControl, what: str, used: np.ndarray) -> np.ndarray | None:
    """[independent error, used cell]: the errors in the logarithm of numbers or of rations."""
    cv = getattr(options, f"{what}_cv")
    drawn = _drawn(species, _DRAWS[what], used)
    if not cv:
        return drawn
    if drawn is not None:
        species.build.notes.problems.append(f"{species.name}: give either {what}_cv or {_DRAWS[what]}, not both")
    by_year = _chain(getattr(options, f"{what}_year_correlation"), species.build.grid.years.size)
    by_age = _chain(getattr(options, f"{what}_age_correlation"), species.ages.size)
    return np.sqrt(np.log1p(cv**2)) * np.kron(by_year, by_age)[:, used]


def _chain(correlation: float, size: int) -> np.ndarray:
    """A root of the correlations of a first-order autoregression, without its rows of 0."""
    lag = np.arange(size) - np.arange(size)[:, None]
    root = np.where(lag >= 0, correlation ** lag.clip(min=0), 0.0)
    root[1:] *= np.sqrt(1 - correlation**2)
    return root[root.any(1)]


def _drawn(species: SpeciesInputs, slot: str, used: np.ndarray) -> np.ndarray | None:
    """Only the spread of the draws counts, so they may be of one season alone, or have another mean."""
    grid = species.build.grid
    notes = species.build.notes
    if slot not in species.source:
        return None
    draws = species.source.data.indexes.get("iter", [0])
    labels = {"iter": draws, "species": [species.name], "year": grid.years, "age": species.ages}
    values = dense(species.source, slot, **labels, season=grid.season_labels, area=grid.areas)
    if np.isnan(values).all():
        return None
    totals = np.nansum(values, (-2, -1)).reshape(len(draws), -1)[:, used]
    lacking = ~(totals > 0).all(0)
    if lacking.any():
        y, a = divmod(used[lacking][0], species.ages.size)
        where = f"age {species.ages[a]}, year {grid.years[y]}"
        notes.problems.append(f"{species.name}: {slot} is missing or 0 in some draw at {where}, where it feeds")
    elif len(draws) < _FEWEST_DRAWS or not np.ptp(totals, axis=0).any():
        notes.problems.append(f"{species.name}: {slot} needs {_FEWEST_DRAWS} or more different draws along iter")
    logs = np.log(np.where(lacking, 1.0, totals))
    return (logs - logs.mean(0)) / np.sqrt(max(len(draws) - 1, 1))
