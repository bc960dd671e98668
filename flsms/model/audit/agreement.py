"""Slots of one species that should agree with each other."""

from collections.abc import Iterator

import numpy as np

from flsms.model.audit.arrays import apart, middle, on_labels
from flsms.model.audit.species import AuditedSpecies
from flsms.model.audit.words import rank, spans, times
from flsms.objects.notices import Serious

_ROUNDING = 0.02  # of a sum
_MATERIAL = 0.1
# A sum of products often misses the reported catch by some tens of per cent, and discards may be in one of them.
_SOP_NOTICE = 1.25
_SOP_SERIOUS = 3.0
_WEIGHTS_APART = 5.0  # the fishery takes the largest of the young fish, but not at every age
_M1_ABOVE_M = 1.75  # more than a test of sensitivity would try


def check_agreement(species: AuditedSpecies) -> Iterator[str]:
    if species.uses["distribution"]:
        yield from _distribution(species)
    if species.assessed:
        yield from _catch_parts(species)
        yield from _total_catch(species)
        yield from _weights(species)
        yield from _mortalities(species)
    elif species.uses["observed_n"]:
        yield from _observed_numbers(species)


def _distribution(species: AuditedSpecies) -> Iterator[str]:
    shares = species["distribution"] * np.ones(len(species.build.grid.areas))
    total = np.nansum(shares, 3, keepdims=True)
    missing = species.living & np.isnan(shares) & (np.abs(total - 1) > _ROUNDING)
    uneven = species.living & (np.abs(total - 1) > _ROUNDING)
    if missing.any():
        text = f"{species.name}: distribution is missing {species.where(missing)}, and taken as 0"
        yield Serious(f"{text}; there is no predation by or on it there")
    elif uneven.any():
        found = middle(np.broadcast_to(total, uneven.shape)[uneven])
        text = f"{species.name}: distribution sums to {np.nan_to_num(found):.3g} over the areas {species.where(uneven)}"
        if species.assessed:
            yield f"{text}; it is rescaled to 1"
        else:
            unit = "; its unit may be per cent" if found > 10 else ""
            serious = (uneven & (np.abs(total - 1) > _MATERIAL)).any()
            yield rank(f"{text}; it is not rescaled, so the numbers that feed are multiplied by that{unit}", serious)


def _catch_parts(species: AuditedSpecies) -> Iterator[str]:
    if not species.has("landings_n"):
        return
    catch = species.where_living(species["catch_n"])
    parts = species["landings_n"] + np.where(np.isnan(species["discards_n"]), 0.0, species["discards_n"])
    excess = parts - catch
    wrong = np.where(np.isnan(species["discards_n"]), excess, np.abs(excess)) > _ROUNDING * catch
    if wrong.any():
        serious = (np.where(wrong, np.abs(excess), 0).sum((1, 2, 3)) > _MATERIAL * species.catch.sum((1, 2, 3))).any()
        text = f"{species.name}: catch_n is not landings_n + discards_n {species.where(wrong)}"
        yield rank(f"{text}; catch_n is fitted, so F and the landings are wrong if it is out of date", serious)


def _total_catch(species: AuditedSpecies) -> Iterator[str]:
    if not species.has("catch"):
        return
    grid = species.build.grid
    given = on_labels(species.part, "catch", species=[species.name], year=grid.years, season=grid.season_labels)[0]
    ratio = species.catch_tonnes.sum((1, 2, 3)) / given.sum(1)
    wrong = apart(ratio, _SOP_NOTICE) & (ratio > 0) & np.isfinite(ratio)
    if wrong.any():
        serious = wrong & apart(ratio, _SOP_SERIOUS)
        wrong = serious if serious.any() else wrong
        text = f"{species.name}: catch_n times catch_wt is {times(middle(ratio[wrong]))} the total in catch"
        units = "; check that their units are thousands, kg and tonnes" if serious.any() else ""
        yield rank(f"{text} in {spans(grid.years[wrong])}; the model follows catch_n and catch_wt{units}", units)


def _weights(species: AuditedSpecies) -> Iterator[str]:
    for slot, other, follows in (
        ("catch_wt", "stock_wt", "catch and biomass in tonnes do not match"),
        ("landings_wt", "catch_wt", "the landed share is wrong"),
    ):
        ratio = (
            middle(np.where(species.catch > 0, species[slot] / species[other], np.nan)) if slot in species.part else 1.0
        )
        if apart(ratio, _WEIGHTS_APART):
            text = f"{species.name}: {slot} is {times(ratio)} {other}, so {follows}"
            yield Serious(f"{text}; the unit of both is kg, but {slot if ratio > 1 else other} may be in g")


def _mortalities(species: AuditedSpecies) -> Iterator[str]:
    if not species.dies_of_m2:
        return
    ratio = middle(species.where_living(species["m1"] / species["m"]))
    if ratio > 1 + _MATERIAL:
        text = f"{species.name}: m1 is {times(ratio)} m, although it is only a part of M, and M2 is added to it"
        yield rank(f"{text}; check that its unit is per season, and that it leaves out predation", ratio > _M1_ABOVE_M)


def _observed_numbers(species: AuditedSpecies) -> Iterator[str]:
    missing = species.living & ~(species["observed_n"] > 0)
    if species.has("observed_n") and missing.any():
        yield f"{species.name}: observed_n is missing or 0 {species.where(missing)}, and is not fitted there"
    ratio = middle(species.where_living(species["observed_n"] / species["stock_n"]))
    if apart(ratio, _WEIGHTS_APART):
        text = f"{species.name}: observed_n is {times(ratio)} stock_n, which drives its factor to a bound"
        yield Serious(f"{text}; the unit of both is thousands")
