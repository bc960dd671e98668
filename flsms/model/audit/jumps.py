"""A year, a season, an age or a cell that was entered in another unit than the rest, or as a code such as 999."""

from collections.abc import Iterator

import numpy as np

from flsms.model.audit.arrays import apart, middle, middles
from flsms.model.audit.species import WITHIN_YEAR, AuditedSpecies
from flsms.model.audit.words import rank, spans, times
from flsms.objects.notices import Serious

_SLOTS = ("stock_wt", "catch_wt", "mat", "m", "m1", "length", "exposed", "ration", "ration_a")
_SHARES = ("mat", "exposed")  # one cell of these can well be near 0
# Factors from the usual value. Growth and mortality change by less, and a wrong unit by more.
_YEAR = 5.0
_CELL = 30.0
_NEIGHBOUR = 100.0  # from the other seasons, or the next ages
_TOTAL = (1 / 300, 100.0)  # of a year's numbers


def check_jumps(species: AuditedSpecies) -> Iterator[str]:
    for slot in _SLOTS:
        if slot in species.part and species.uses.get(slot, True):
            values = np.where(species.needs(slot) & (species[slot] > 0), species[slot], np.nan)
            usual = middles(values)
            yield from _between_years(species, slot, values / usual)
            yield from _within_years(species, slot, usual)
    if species.assessed:
        yield from _totals(species, "catch_n", species.catch.sum(WITHIN_YEAR))
        if species.uses["effort"]:
            yield from _totals(species, "effort", np.nansum(species.where_living(species["effort"]), WITHIN_YEAR))
    else:
        numbers = species.where_living(species["stock_n"])
        yield from _totals(species, "stock_n", np.nansum(numbers * species.bulk, WITHIN_YEAR))
        yield from _within_years(species, "stock_n", middles(numbers))


def _between_years(species: AuditedSpecies, slot: str, ratio: np.ndarray) -> Iterator[str]:
    odd = apart(ratio, _YEAR)
    if not odd.any():
        return
    years = apart(middles(ratio.reshape(len(ratio), -1).T), _YEAR)[:, None, None, None]
    odd = years & odd if years.any() else apart(ratio, _CELL) & (slot not in _SHARES)
    if odd.any():
        text = f"{species.name}: {slot} {species.where(odd)} is {times(middle(ratio[odd]))} its usual value"
        yield rank(f"{text}, and is used as it is; check its unit there", species.matters(slot, odd))


def _within_years(species: AuditedSpecies, slot: str, usual: np.ndarray) -> Iterator[str]:
    """`usual` is by [season, age, area]. The youngest age differs from the rest by nature."""
    older = usual[:, 1:]
    if not older.size or not apart(older / middle(older), _NEIGHBOUR / 10).any():
        return
    seasons = middles((older / middles(older)).reshape(len(older), -1).T)
    steps = middles(np.moveaxis(older / usual[:, :-1], 1, -1).reshape(-1, older.shape[1]))
    back = np.append(steps[1:], np.nan)
    ages = apart(steps, _NEIGHBOUR) & apart(back, _NEIGHBOUR / 10) & ~apart(steps * back, _NEIGHBOUR)
    for word, labels, ratio, odd in (
        ("season", species.build.grid.season_labels, seasons, apart(seasons, _NEIGHBOUR)),
        ("age", species.ages[1:], steps, ages),
    ):
        if odd.any():
            text = (
                f"{species.name}: {slot} of {word} {spans(labels[odd])} is {times(ratio[odd][0])} that of other {word}s"
            )
            yield Serious(f"{text}, and is used as it is; check its unit there")


def _totals(species: AuditedSpecies, slot: str, total: np.ndarray) -> Iterator[str]:
    """A fishery that closes for a while has very low years too, so those are serious only at either end."""
    ratio = np.where(total > 0, total / middle(total), np.nan)
    high = ratio > _TOTAL[1]
    odd = high if high.any() else ratio < _TOTAL[0]
    if odd.any():
        years = spans(species.build.grid.years[odd])
        text = f"{species.name}: {slot} in {years} is {times(middle(ratio[odd]))} its usual total"
        serious = high.any() or not species.assessed or odd[0] or odd[-1]
        yield rank(f"{text}, and is used as it is; check its unit there", serious)
