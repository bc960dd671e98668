"""Values of a species that are missing, or 0 where they cannot be."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from flsms.model.audit.arrays import largest, middles
from flsms.model.audit.species import WITHIN_YEAR, AuditedSpecies
from flsms.model.audit.words import rank, spans
from flsms.objects.control import derived_names
from flsms.objects.labelled import MISSING_CODES
from flsms.objects.notices import Serious

_MATERIAL = 0.05
_MANY = 0.2

_NO_PREDATION = "those animals take no part in predation"
_NO_FOOD = "those animals eat nothing"
# What follows from a 0.
_FOLLOWS = {
    "stock_wt": "those fish count as 0 in the biomass",
    "catch_wt": "that catch counts as 0 tonnes",
    "mat": "those fish count as 0 in the SSB",
    "m": "those fish die of fishing alone",
    "m1": "natural mortality there is M2 alone",
    "length": _NO_PREDATION,
    "exposed": _NO_PREDATION,
    "ration": _NO_FOOD,
    "ration_a": _NO_FOOD,
}
# A 0 in these is taken as meant where it is the same in every year.
_MAY_BE_0 = ("exposed", "ration", "ration_a", "m1")
# The model cannot be prepared where these are missing, or says itself what it takes instead.
_SEEN_TO = ("catch_wt", "mat", "m", "m1", "exposed")


def check_gaps(species: AuditedSpecies) -> Iterator[str]:
    for slot in _FOLLOWS:
        if slot in species.part and species.uses.get(slot, True):
            needed = species.needs(slot)
            yield from _holes(species, slot, needed)
    if (
        species.uses["ration_b"]
        and (lacking := np.isnan(species["ration_b"]) & (species["ration_a"] > 0) & species.living).any()
    ):
        yield Serious(f"{species.name}: ration_b is missing {species.where(lacking)}; {_NO_FOOD}, so M2 is too low")
    if species.assessed:
        yield from _shares_taken_as_given(species)
        yield from _catch_gaps(species)
        yield from _effort_gaps(species)
        yield from _recruitment_gaps(species)
    else:
        yield from _predator_numbers(species)


def _holes(species: AuditedSpecies, slot: str, needed: np.ndarray) -> Iterator[str]:
    values = species[slot]
    lacking = needed & ~(values > 0)
    if not lacking.any():
        return
    follows = _NO_PREDATION if slot == "stock_wt" and (species.feeds or species.eaten) else _FOLLOWS[slot]
    given = needed & (values > 0)
    zero = lacking & (values == 0)
    if slot == "mat":
        zero &= _should_be_mature(values, needed) | ~given.any(WITHIN_YEAR, keepdims=True)
    missing = lacking & np.isnan(values) & (slot not in _SEEN_TO)
    whole_year = ~given.any(WITHIN_YEAR, keepdims=True)  # named apart, or scattered cells would hide it
    for (state, cells), years in product((("missing", missing), ("0", zero)), (whole_year, ~whole_year)):
        mask = cells & years
        if mask.any():
            may_be_meant = state == "0" and slot in _MAY_BE_0 and given.any()
            unmeant = mask & given.any(0) if may_be_meant else mask
            serious = species.matters(slot, unmeant)
            lower = ", so M2 is too low" if serious and follows in (_NO_FOOD, _NO_PREDATION) else ""
            yield rank(f"{species.name}: {slot} is {state} {species.where(mask)}; {follows}{lower}", serious)


def _should_be_mature(mat: np.ndarray, needed: np.ndarray) -> np.ndarray:
    """Ages at which, or below which, many fish usually are. Younger ones may be immature in some years or in all."""
    usual = middles(np.where(needed, mat + 1, np.nan)) - 1
    return np.fmax.accumulate(usual, axis=1) > _MANY


def _shares_taken_as_given(species: AuditedSpecies) -> Iterator[str]:
    """Shares that may be left out altogether, and so have a default, but are given in part."""
    spawning = species.needs("mat") & (species["mat"] > 0)
    for slot, default, needed, follows in (
        ("m_spwn", 0, spawning, "SSB there is too high"),
        ("harvest_spwn", 0, spawning, "SSB there is too high"),
        ("exposed", 1, species.living & species.uses["exposed"], "all those fish take part in predation"),
        ("landed", 1, (species.catch > 0) & np.isnan(species["landings_n"]), "all that catch counts as landed"),
    ):
        missing = needed & np.isnan(species[slot])
        if slot in species.part and missing.any():
            serious = (needed & (np.abs(species[slot] - default) > _MATERIAL)).any() and species.matters(slot, missing)
            yield rank(
                f"{species.name}: {slot} is missing {species.where(missing)}, and taken as {default}; {follows}",
                serious,
            )
    dropped = spawning & ~(species["m_spwn"] != 0).any(WITHIN_YEAR, keepdims=True)
    if dropped.any() and (species["m_spwn"] > 0).any():
        yield f"{species.name}: m_spwn is 0 {species.where(dropped)}, unlike in its other years; that raises SSB there"
    unsplit = (
        (species.catch > 0) & np.isnan(species["landings_n"] * species["landings_wt"]) & np.isnan(species["landed"])
    )
    if species.has("landings_n") and unsplit.any():
        yield (
            f"{species.name}: landings_n or landings_wt is missing {species.where(unsplit)}; "
            "all that catch counts as landed"
        )


def _catch_gaps(species: AuditedSpecies) -> Iterator[str]:
    grid = species.build.grid
    if grid.seasons > 1 and not species.varies("catch_n", "season"):
        yield Serious(
            f"{species.name}: catch_n has no season, "
            f"so it is taken as the catch of each of the {grid.seasons} seasons; "
            f"if it is the year's catch, the stock comes out {grid.seasons} times too large"
        )
    closed = (species.modelled & (species["catch_n"] == 0)).any(WITHIN_YEAR) & (species.catch.sum(WITHIN_YEAR) == 0)
    if np.any(closed) and "closed_seasons" in derived_names(species.build.options(species.s)):
        text = (
            f"{species.name}: catch_n is 0 in all of {spans(grid.years[closed])}, "
            "which is taken as a closure with F = 0"
        )
        yield rank(f"{text}; if the catch is unknown, give NaN", grid.years[-1] in grid.years[closed])
    unborn = ~grid.by_year(grid.exists)[:, :, grid.of(species.s), None] & (species["catch_n"] > 0)
    if unborn.any():
        lost = np.where(unborn, species["catch_n"], 0).sum()
        text = (
            f"{species.name}: "
            f"catch_n of age {species.ages[0]} before rec_season {grid.rec_season[species.s]} is left out"
        )
        yield rank(f"{text}, as those fish have not yet entered the model", lost > _MATERIAL * species.catch.sum())


def _effort_gaps(species: AuditedSpecies) -> Iterator[str]:
    if not species.uses["effort"]:
        return
    unfished = (species["effort"] == 0) & (species.catch > 0)
    if unfished.any():
        lost = (species.catch * unfished).sum(WITHIN_YEAR) > _MATERIAL * species.catch.sum() / len(unfished)
        text = (
            f"{species.name}: effort is 0 {species.where(unfished.any(2, keepdims=True))}, although there are catches"
        )
        yield rank(f"{text}; F is 0 there, and those catches are not fitted", lost.any())


def _recruitment_gaps(species: AuditedSpecies) -> Iterator[str]:
    years = species.build.grid.years
    known = np.broadcast_to(species["known_rec"].ravel(), years.shape)
    if (known <= 1).any():
        yield (
            f"{species.name}: known_rec is 1 or less in {spans(years[known <= 1])}; "
            "that recruitment is estimated instead"
        )
    if species.uses["rec_covariate"]:
        covariate = np.broadcast_to(species["rec_covariate"].ravel(), years.shape)
        coded = np.isin(covariate, MISSING_CODES)
        coded &= np.abs(covariate) > 3 * largest(np.abs(covariate[~coded]))
        if coded.any():
            yield Serious(
                f"{species.name}: rec_covariate is {covariate[coded][0]:g} in {spans(years[coded])}, "
                "which looks like a "
                "code for a missing value; it is used as a number, and distorts the stock-recruit relation"
            )


def _predator_numbers(species: AuditedSpecies) -> Iterator[str]:
    """An other predator's series may start late, but it cannot break off."""
    years = species.build.grid.years
    missing = species.modelled & np.isnan(species["stock_n"])
    known = (species.modelled & ~missing).any(WITHIN_YEAR)
    broken = ~known & (known.cumsum() >= known.any())
    if broken.any():
        species.build.notes.problems.append(
            f"predators: stock_n is missing for {species.name} in {spans(years[broken])}; without it nothing is eaten. "
            "Give its numbers, 0 if it was absent, or end the model earlier with last_year"
        )
    elif missing.any():
        serious = (missing & species.living.any(0)).any() or (missing | ~species.modelled).all((0, 2)).any()
        text = f"{species.name}: stock_n is missing {species.where(missing)}, and taken as 0"
        yield rank(f"{text}; {_NO_FOOD}{', so M2 is too low' if serious else ''}", serious)
    ages = species.living.any((0, 1, 3))
    skipped = ~ages & (ages.cumsum() > 0) & (ages.cumsum() < ages.sum()) & ~missing.any((0, 1, 3))
    if skipped.any():
        yield Serious(f"{species.name}: stock_n is 0 at age {spans(species.ages[skipped])} in all years; {_NO_FOOD}")
