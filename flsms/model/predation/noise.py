"""Estimated factors on the numbers of other predators."""

import numpy as np

from flsms.engine import normal
from flsms.engine.compile import rows
from flsms.engine.observations import FACTOR
from flsms.model.build import Variance
from flsms.model.layout import ONE, ZERO, between
from flsms.model.predation.entities import SpeciesInputs


def observe_factors(species: SpeciesInputs) -> np.ndarray:
    """Declare a predator's factors and their observations. Returns the place of the factor on each age."""
    build = species.build
    name = species.name
    ages = species.ages
    options = build.model.control.predators[name]
    noise = build.model.control.predator_noise
    places = np.full(ages.size, ONE)
    if noise is None or options.noise == "none":
        return places
    scaled = ages >= (options.noise_first_age or 0)
    groups = {-1: scaled} if options.noise == "common" else {age: ages == age for age in ages[scaled].tolist()}
    logged = noise.observations == "numbers"
    if not logged and len(options.noise_observations) != len(groups):
        build.notes.problems.append(f"{name}: noise_observations needs {len(groups)} rows, one for each factor")
        return places
    for g, (age, members) in enumerate(groups.items()):
        places[members] = place = build.layout.add(
            "predator_factor", between("predator_factor", noise.bounds), species=name, age=age
        )
        variance = Variance(normal.SAMPLE, ZERO, 0.0)
        if noise.variance_bounds is not None:
            limits = between("predator_factor_variance", noise.variance_bounds)
            variance_place = build.layout.add("predator_factor_variance", limits, species=name, age=age)
            variance = Variance(normal.ESTIMATED, variance_place, 0.0)
        observed = _log_ratios(species, members) if logged else np.array(options.noise_observations[g])
        if np.unique(observed).size < 2 and (observed.size or logged) and noise.variance_bounds is None:
            build.notes.problems.append(f"{name}: the observations of its numbers have no variance")
        if not build.notes.term_is_dropped("predator numbers", "predator_factor"):
            table = rows(FACTOR, parameter=place, logged=logged, observed=observed)
            build.observe("noise", name, table, np.arange(table.size), options.noise_weight, variance)
    return places


def _log_ratios(species: SpeciesInputs, ages: np.ndarray) -> np.ndarray:
    if "observed_n" not in species.source:
        species.build.notes.problems.append(
            'predator_noise with observations="numbers" needs the predators\' observed_n'
        )
        return np.zeros(0)
    observed, given = (species.numbers(slot).sum(-1)[:, ages] for slot in ("observed_n", "stock_n"))
    both = (observed > 0) & (given > 0)
    return np.log(observed[both] / given[both])
