"""Age-length keys that are incomplete, or disagree with the stomachs or the stocks."""

from collections.abc import Iterator

import numpy as np

from flsms.model.audit.arrays import apart, middle, middles, on_labels
from flsms.model.audit.species import AuditedSpecies
from flsms.model.audit.words import listed, rank, spans, times
from flsms.model.build import Build
from flsms.model.predation.samples import Entries
from flsms.model.predation.tables import Multispecies
from flsms.objects import LengthKey
from flsms.objects.labelled import raw
from flsms.objects.notices import Serious

_TAILS = 0.05  # a key may leave out the thin ends of an age
_MATERIAL = 0.2
_CLASSES_APART = 1.2  # about one length class
_UNITS_APART = 5.0


class _Key:
    """One species' key by [year, season, area, age, class]."""

    def __init__(self, source: LengthKey, species: AuditedSpecies) -> None:
        grid = species.build.grid
        variable, labels = raw(source, "proportion")
        self.by_year = "year" in variable.dims
        self.years = labels["year"].values if self.by_year else grid.years[:1]
        self.classes = labels["length_class"].values
        axes = {"species": [species.name], "year": self.years, "season": grid.season_labels, "area": grid.areas}
        axes |= {"age": species.ages, "length_class": self.classes}
        self.proportion = on_labels(source, "proportion", **axes)[0]
        length = on_labels(source, "length", **axes)[0] if "length" in source else np.nan
        self.length = np.where(self.proportion > 0, length, np.nan)
        self.total = np.nansum(self.proportion, -1)


def check_keys(build: Build, multi: Multispecies, species: dict[str, AuditedSpecies]) -> Iterator[str]:
    model = build.model
    rows = multi.fitted.entries
    ratios = {}
    for member in species.values():
        mine = rows[multi.entries.prey[rows] == member.s] if member.assessed else rows[:0]
        if model.stomach_key is not None and mine.size:
            key = _Key(model.stomach_key, member)
            yield from _sums("stomach_key", key, member)
            yield from _coverage(key, member, multi.entries, mine)
            ratios[member.name] = _length_ratio(key, multi.entries, mine)
        if model.length_key is not None and model.control.length_classes and (member.feeds or member.eaten):
            key = _Key(model.length_key, member)
            yield from _sums("length_key", key, member)
            yield from _class_weights(key, member)
    yield from _class_lengths(build, ratios)


def _sums(part: str, key: _Key, species: AuditedSpecies) -> Iterator[str]:
    uneven = (key.total > 0) & (np.abs(key.total - 1) > _TAILS)
    if uneven.any():
        serious = uneven & (np.abs(key.total - 1) > _MATERIAL)
        uneven = serious if serious.any() else uneven
        years = f" in {spans(key.years[uneven.any((1, 2, 3))])}" if key.by_year else ""
        yield rank(
            f"{part}: proportion sums to {middle(key.total[uneven]):.2g}, not 1, for {species.name} at age "
            f"{spans(species.ages[uneven.any((0, 1, 2))])}{years}; it is not rescaled, so those ages are miscounted",
            serious.any(),
        )


def _coverage(key: _Key, species: AuditedSpecies, entries: Entries, rows: np.ndarray) -> Iterator[str]:
    """Years and ages of the stomachs that the key lacks. Ages beyond its oldest are too large to be eaten."""
    keyed = key.total > 0
    if not keyed.any():
        return
    sampled = np.unique(entries.column("year")[rows])
    lacking = np.setdiff1d(sampled, key.years[keyed.any((1, 2, 3))])
    if key.by_year and lacking.size:
        yield (
            f"stomach_key lacks {species.name} in {spans(lacking)}; the latest earlier year is used, or else the first"
        )
    seasons = np.unique(entries.column("season")[rows]) - 1
    alive = species.modelled[:, seasons].any((0, 1, 3))
    ages = keyed.any((0, 1, 2))
    skipped = alive & ~ages & (species.ages < species.ages[ages].max())
    if skipped.any():
        yield Serious(
            f"stomach_key lacks {species.name} at age {spans(species.ages[skipped])}, so those fish count as 0 in the "
            "stomachs; what was eaten is put down to the other ages, which distorts M2"
        )


def _length_ratio(key: _Key, entries: Entries, rows: np.ndarray) -> float:
    """A prey's length in the stomachs over that of the same class in the key."""
    lengths = middles(key.length.reshape(-1, key.classes.size))
    classes = entries.column("prey_class")[rows]
    place = np.searchsorted(key.classes, classes).clip(max=key.classes.size - 1)
    return middle((entries.column("prey_length")[rows] / lengths[place])[key.classes[place] == classes])


def _class_lengths(build: Build, ratios: dict[str, float]) -> Iterator[str]:
    """The key's lengths serve only mesh selection, so their unit alone does no harm without it."""
    shifted = {name: ratio for name, ratio in ratios.items() if apart(ratio, _CLASSES_APART)}
    if not shifted:
        return
    ratio = next(iter(shifted.values()))
    text = f"stomachs: prey_length of {listed(shifted)} is {times(ratio)} the length of the same class in stomach_key"
    if not all(apart(ratio, _UNITS_APART) for ratio in shifted.values()):
        yield Serious(f"{text}; if they do not number the classes alike, the wrong ages are eaten")
    else:
        meshed = any(build.model.control.stocks[name].mesh_l50 is not None for name in shifted)
        yield rank(f"{text}; the unit of both is mm, but one may be in cm. Mesh selection follows the key", meshed)


def _class_weights(key: _Key, species: AuditedSpecies) -> Iterator[str]:
    unmeasured = (key.proportion > 0) & ~(key.length > 0)
    if unmeasured.any():
        yield Serious(
            "length_key: "
            f"length is missing or 0 for {species.name} at age {spans(species.ages[unmeasured.any((0, 1, 2, 4))])};"
            " those classes take no part in predation, so M2 is too low"
        )
    weight = middle(species["length_weight_a"]) * key.length ** middle(species["length_weight_b"])
    at_age = middles((np.nansum(key.proportion * weight, -1) / key.total).reshape(-1, species.ages.size))
    ratio = middle(species.where_living(at_age[:, None] / species["stock_wt"]))
    if apart(ratio, _UNITS_APART):
        yield Serious(
            f"length_key: its length gives {species.name} {times(ratio)} its stock_wt, and M2 follows the key; "
            "check that the units are mm and kg, in length_weight_a too"
        )
