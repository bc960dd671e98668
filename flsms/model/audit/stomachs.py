"""Stomachs that disagree with themselves or with the stocks, or leave predation without support."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from flsms.model.audit.arrays import apart, largest, middle
from flsms.model.audit.species import AuditedSpecies
from flsms.model.audit.units import CONDITION
from flsms.model.audit.words import listed, rank, times
from flsms.model.build import Build
from flsms.model.layout import ZERO
from flsms.model.predation.samples import Entries, predator_option
from flsms.model.predation.tables import Multispecies
from flsms.objects.diet import name_entries
from flsms.objects.notices import Serious

_ROUNDING = 0.02
_MATERIAL = 0.1
_MUCH = 0.25  # of the fish in a predator's diet
# Factors between sizes that should be alike. Stomachs are often from a part of the size range only.
_LENGTHS_APART = 4.0
_WEIGHTS_APART = 10.0


def check_stomachs(build: Build, multi: Multispecies, species: dict[str, AuditedSpecies]) -> Iterator[str]:
    entries = multi.entries
    fitted = np.zeros(entries.sample.size, bool)
    fitted[multi.fitted.entries] = True
    sampled = np.isin(entries.sample, entries.sample[fitted])
    yield from _sums(entries, sampled)
    yield from _prey_condition(build, entries, sampled)
    yield from _class_lengths(entries, sampled)
    yield from _sample_sizes(build, entries, sampled)
    yield from _partial_columns(build, entries, fitted)
    for p, name in enumerate(build.model.control.predators):
        mine = entries.predator == p
        if mine.any():
            yield from _sizes(species[name], entries.predator_size[mine], "predator_length")
            yield from _dropped(build, entries, name, mine & sampled)
            yield from _support(build, multi, p, mine & fitted)
    for k, name in enumerate(build.grid.species):
        slot = "prey_weight" if build.model.control.size_model == "weight" else "prey_length"
        yield from _sizes(species[name], entries.prey_size[entries.plausible & (entries.prey == k)], slot)


def _sums(entries: Entries, sampled: np.ndarray) -> Iterator[str]:
    share = entries.column("share")
    total = np.bincount(entries.sample, share)[entries.sample]
    uneven = sampled & entries.other & (np.abs(total - 1) > _ROUNDING)
    if uneven.any():
        serious = uneven & (np.abs(total - 1) > _MATERIAL)
        uneven = serious if serious.any() else uneven
        text = f"stomachs: share sums to {total[uneven][0]:.3g}, not 1, in the sample of {_samples(entries, uneven)}"
        yield rank(f"{text}; if an entry is missing or in another unit, the fitted diet is wrong", serious.any())


def _samples(entries: Entries, mask: np.ndarray) -> str:
    row = np.flatnonzero(mask)[0]
    name, size, year, season = (entries.column(key)[row] for key in ("predator", "predator_class", "year", "season"))
    more = f" (and {mask.sum() - 1} more)" if mask.sum() > 1 else ""
    return f"{name} class {size}, year {year}, season {season}{more}"


def _prey_condition(build: Build, entries: Entries, sampled: np.ndarray) -> Iterator[str]:
    condition = entries.column("prey_weight") / entries.column("prey_length") ** 3
    fish = sampled & entries.plausible & (condition > 0) & np.isfinite(condition)
    odd = fish & ((condition < CONDITION[0]) | (condition > CONDITION[1]))
    if odd.any():
        ratio = middle(condition[odd]) / 1e-8
        unit = "prey_weight may be in g, or prey_length in cm" if ratio > 1 else "check them"
        yield rank(
            f"stomachs: prey_weight is {times(ratio)} that of an ordinary fish of prey_length at "
            f"{name_entries(entries.stomachs.data, odd, 1)}. Their units are kg and mm; {unit}. "
            "They decide which sizes are eaten, and so M2",
            entries.column("share")[odd].sum() > _ROUNDING * entries.column("share")[fish].sum(),
        )


def _class_lengths(entries: Entries, sampled: np.ndarray) -> Iterator[str]:
    """A predator's length class has about the same length in every sample."""
    rows = np.flatnonzero(entries.other)
    length = pd.Series(entries.column("predator_length")[rows])
    usual = length.groupby([entries.predator[rows], entries.column("predator_class")[rows]]).transform("median")
    ratio = np.ones(sampled.size)
    ratio[rows] = length / usual
    odd = sampled & apart(ratio, _LENGTHS_APART)
    if odd.any():
        yield Serious(
            f"stomachs: predator_length is {times(ratio[odd][0])} the usual one of its class in the sample of "
            f"{_samples(entries, odd)}; its unit is mm. It decides which sizes are eaten, and so M2"
        )


def _sample_sizes(build: Build, entries: Entries, sampled: np.ndarray) -> Iterator[str]:
    size = np.where(sampled & entries.other, entries.column("sample_size"), np.nan)
    small = (size > 0) & (size < 1)
    if small.any():
        yield f"stomachs: sample_size is below 1 haul in the sample of {_samples(entries, small)}; it counts little"
    capped = size > predator_option(build.model, "max_sample_size")[entries.predator]
    if capped.any() and build.model.control.stomach_likelihood == "dirichlet":
        yield f"stomachs: sample_size is cut to max_sample_size in the sample of {_samples(entries, capped)}"


def _partial_columns(build: Build, entries: Entries, fitted: np.ndarray) -> Iterator[str]:
    control = build.model.control
    uncounted = fitted & ~entries.other & np.isnan(entries.column("prey_number"))
    if control.prey_numbers and uncounted.any():
        yield Serious(
            f"stomachs: prey_number is missing, and taken as 0, at {name_entries(entries.stomachs.data, uncounted, 1)};"
            " that shifts the preferred size away from those prey"
        )
    lacking = entries.predator[entries.other & ~(entries.column("concentration") > 0)]
    if control.concentration != "estimated" and lacking.size:
        names = listed(np.array(list(control.predators))[np.unique(lacking)])
        yield (
            f'stomachs: concentration="{control.concentration}" does not act on {names}, as some of their samples '
            "have no concentration; it is estimated for all their samples"
        )


def _sizes(species: AuditedSpecies, sizes: np.ndarray, slot: str) -> Iterator[str]:
    """Whether animals of the size in the stomachs exist in the model."""
    control = species.build.model.control
    if control.length_classes or not sizes.size:
        return
    by_length = control.size_model == "length"
    source = (
        "length" if species.uses["length"] and (by_length or control.size_model == "weight_from_length") else "stock_wt"
    )
    in_the_sea = species.where_living(
        species.weight_at_length if source == "length" and not by_length else species[source]
    )
    usual = middle(sizes)
    least = 1 / largest(np.where(in_the_sea > 0, 1 / in_the_sea, np.nan))
    if apart(usual / np.clip(usual, least, largest(in_the_sea)), _LENGTHS_APART if by_length else _WEIGHTS_APART):
        unit = "mm" if by_length else "kg"
        through = "" if by_length or slot == "prey_weight" else " and length_weight_a"
        yield Serious(
            f"{species.name}: it is about {usual:.2g} {unit} in the stomachs, by {slot}{through}, but {least:.2g} to "
            f"{largest(in_the_sea):.2g} {unit} by {source}; check that their units are mm and kg. "
            "The stomachs then say little about the animals in the model, and M2 is wrong"
        )


def _dropped(build: Build, entries: Entries, name: str, mine: np.ndarray) -> Iterator[str]:
    options = build.model.control.predators[name]
    share = entries.column("share") * (mine & ~entries.other)
    chosen = entries.column("origin") <= options.max_origin
    for why, lost in (
        (f"larger than max_prey_ratio {options.max_prey_ratio:g} allows", entries.plausible & ~entries.retained),
        (f"below min_share {options.min_share:g}", chosen & ~entries.plausible),
    ):
        if share[lost].sum() > _MUCH * share[chosen].sum():
            yield Serious(
                f"stomachs: {share[lost].sum() / share[chosen].sum():.0%} of the fish that {name} ate are dropped as "
                f"{why}, so M2 is too low; check that option, and the units of the sizes and shares"
            )


def _support(build: Build, multi: Multispecies, p: int, fitted: np.ndarray) -> Iterator[str]:
    """Links that cause M2, but whose vulnerability no stomach determines."""
    control = build.model.control
    name = list(control.predators)[p]
    if "vulnerability" in control.fixed or any(key.startswith("vulnerability") for key in control.parameters):
        return
    if not fitted.any() or control.predators[name].stomach_weight == 0:
        why = "its stomach_weight is 0" if fitted.any() else "none is included within the model years"
        yield Serious(f"{name}: no stomach is fitted, as {why}; its diet, and the M2 that it causes, rest on no data")
        return
    entries = multi.entries
    acting = np.unique(entries.prey[entries.plausible & entries.retained & (entries.predator == p)])
    unseen = [k for k in np.setdiff1d(acting, entries.prey[fitted]) if (multi.web.vulnerability[p, k] != ZERO).any()]
    if unseen:
        yield Serious(
            f"{name}: it eats {listed(build.grid.species[k] for k in unseen)} only in stomachs that are not fitted; "
            "that part of M2 rests on no data"
        )
