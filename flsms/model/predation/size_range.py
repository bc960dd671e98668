"""The sizes of prey that each predator eats."""

import numpy as np

from flsms.model.build import Build
from flsms.model.grid import Grid, dense
from flsms.model.notes import Notes
from flsms.model.predation.samples import Entries, predator_option, read_entries, weight_at_length
from flsms.model.program_2011 import ratio_cap
from flsms.objects import Assessment, InputError
from flsms.objects.errors import raise_problems

LINES = ("min_ratio_intercept", "min_ratio_slope", "max_ratio_intercept", "max_ratio_slope")


def observed_window(build: Build, entries: Entries) -> tuple[np.ndarray, np.ndarray]:
    """The [predator, prey] extremes of predator size / prey size, over all samples, included or not."""
    shape = len(build.model.control.predators), len(build.grid.species)
    low = np.full(shape, ratio_cap(build))
    high = np.zeros(shape)
    seen = entries.plausible
    pair = (entries.predator[seen], entries.prey[seen])
    ratio = entries.predator_size[seen] / entries.prey_size[seen]
    np.minimum.at(low, pair, ratio)
    np.maximum.at(high, pair, ratio)
    return np.maximum(low, 1 / predator_option(build.model, "max_prey_ratio")[:, None]), high


def reference_size(build: Build, entries: Entries) -> np.ndarray:
    """Each predator's smallest sampled length, cut to whole millimetres, as a size; 1 if it has no samples."""
    predators = tuple(build.model.control.predators)
    size = np.full(len(predators), np.inf)
    sampled = np.unique(entries.predator)
    np.minimum.at(size, entries.predator, np.floor(entries.column("predator_length")).clip(min=1))
    if build.model.control.size_model != "length":
        size[sampled] = weight_at_length(build, predators, sampled, size[sampled])
    return np.where(np.isfinite(size), size, 1.0)


def confining_lines(build: Build, entries: Entries) -> tuple[np.ndarray, bool]:
    """[4, predator, prey]: the lines that bound the log size ratio; and whether any had to be estimated."""
    model = build.model
    species = build.grid.species
    predators = tuple(model.control.predators)
    lines = np.array([dense(model.food_web, name, predator=predators, prey=species) for name in LINES])
    confined = predator_option(model, "size_selection") == "confined"
    estimated = False
    for p, k in np.argwhere(np.isnan(lines).any(0) & confined[:, None]):
        seen = entries.plausible & (entries.predator == p) & (entries.prey == k)
        if seen.any():
            if model.control.confined_quantiles[1] > 1:
                raise InputError(f"confined_quantiles must lie within 0-1, not {model.control.confined_quantiles}")
            estimated = True
            size = np.log(entries.predator_size[seen])
            ratio = size - np.log(entries.prey_size[seen])
            lines[:, p, k] = np.ravel([quantile_line(size, ratio, q) for q in model.control.confined_quantiles])
            build.notes.notices.append(
                f"the size range of {species[k]} eaten by {predators[p]} is estimated from the stomachs"
            )
    return lines, estimated


def size_limits(model: Assessment) -> np.ndarray:
    """The lines of `confining_lines` that a fit of this model would use."""
    assert model.stomachs is not None
    build = Build(model, Grid(model), Notes(model.control))
    entries = read_entries(build, model.stomachs)
    raise_problems(build.notes.problems)
    return confining_lines(build, entries)[0]


def quantile_line(x: np.ndarray, y: np.ndarray, quantile: float) -> tuple[float, float]:
    """Intercept and slope of the quantile regression of y on x, from the dual of its linear programme."""
    from scipy.optimize import linprog

    if np.ptp(x) == 0:
        return float(np.quantile(y, quantile, method="inverted_cdf")), 0.0
    dual = linprog(-y, A_eq=[np.ones(x.size), x], b_eq=[0, 0], bounds=(quantile - 1, quantile))
    intercept, slope = -dual.eqlin.marginals
    return intercept, slope
