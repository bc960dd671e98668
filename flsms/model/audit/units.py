"""Inputs whose size, or `units` attribute, points to another unit than the slot's."""

from collections.abc import Iterator

import numpy as np

from flsms.model.audit.arrays import apart, largest, middle
from flsms.model.audit.species import AuditedSpecies
from flsms.model.audit.words import rank, times
from flsms.objects import Assessment
from flsms.objects.formulas import ration_by_rule
from flsms.objects.labelled import Labelled, raw
from flsms.objects.notices import Serious

# kg / mm^3, from far thinner than an eel to far rounder than a puffer fish.
CONDITION = (2e-10, 2e-7)
_LARGEST_FISHERY = 1.5e7  # t a year; more than any stock has yielded
_FISH_WEIGHT = (2e-4, 700.0)  # kg, at the heaviest age: below a goby's, and above a tuna's
_ANNUAL_M = (0.005, 6.0)
_LIFETIME_M = 5.5  # annual M of the oldest age times that age, at which 1 fish in 250 would get so old
_LONG_LIFE = 5  # years; shorter age ranges often end in a plus group well before the fish do
_ANNUAL_RATION = (0.05, 500.0)  # body weights; seabirds and seals may have a nominal weight

_SPELLINGS = {
    "kg": {"kg", "kilogram", "kilograms"},
    "mm": {"mm", "millimetre", "millimetres", "millimeter", "millimeters"},
    "t": {"t", "tonne", "tonnes", "ton", "tons", "mt", "1000 kg"},
    "1000": {"1000", "1000s", "thousand", "thousands", "10^3", "1e3", "1e+03", "'000"},
    "year": {"year", "years", "yr"},
}
# Other units of the same quantity. Any other text may be a left-over from the array that a slot was computed from.
_OTHER_SCALES = {
    "kg": {"g", "gram", "grams", "mg", "lb", "lbs"} | _SPELLINGS["t"],
    "mm": {"cm", "m", "in", "inch", "centimetre", "centimetres", "centimeter", "centimeters"},
    "t": {"g", "kt", "1000 t", "lb", "lbs"} | _SPELLINGS["kg"],
    "1000": {"1", "ones", "individuals", "numbers", "million", "millions", "10^6", "1e6", "1e+06", "1000000", "10^9"},
    "1": {"%", "percent", "per cent"},
}
_PER_YEAR = {"1/year", "1/yr", "year-1", "yr-1", "year^-1", "per year", "/year", "kg/year"}


def check_unit_attributes(model: Assessment, multi: bool) -> Iterator[str]:
    names = ("stocks", "predators", "stomachs", "food_web", "stomach_key", "length_key") if multi else ("stocks",)
    for name in names:
        part: Labelled | None = getattr(model, name)
        for slot in (slot for slot in part.SLOTS if slot in part) if part else ():
            assert part is not None
            expected_unit = part.SLOTS[slot].units
            given = str(raw(part, slot)[0].attrs.get("units", "")).strip()
            annual = given.lower() in _PER_YEAR and model.stocks.season.size > 1
            rescaled = given.lower() in _OTHER_SCALES.get(expected_unit, ()) and slot not in ("effort", "rec_covariate")
            foreign = expected_unit in _SPELLINGS and given.lower() not in {*_SPELLINGS[expected_unit], "", "na"}
            if annual or rescaled or foreign:
                unit = (
                    "per season"
                    if annual
                    else {"1": "as shares of 1", "1000": "as thousands"}.get(expected_unit, f"as {expected_unit}")
                )
                text = f"{name}: the units of {slot} are given as {given!r}, but its values are taken {unit}"
                yield rank(f"{text} and not converted", annual or rescaled)


def check_magnitudes(species: AuditedSpecies) -> Iterator[str]:
    yield from _length_and_weight(species)
    if species.feeds:
        yield from _ration(species)
    if species.assessed:
        yield from _stock_size(species)
        yield from _mortality(species)
        yield from _known_recruitment(species)


def _length_and_weight(species: AuditedSpecies) -> Iterator[str]:
    b = middle(species["length_weight_b"])
    condition = middle(species["length_weight_a"]) * np.power(200.0, b - 3)  # of a fish of 200 mm
    if 2 <= b <= 4 and not CONDITION[0] <= condition <= CONDITION[1] and species.has("length_weight_a"):
        unit = "g and cm" if condition > 1e-3 else "g, or for cm" if condition > 1e-8 else "tonnes"
        used = species.uses["length_weight_a"]
        yield rank(
            f"{species.name}: length_weight_a gives a fish of 200 mm {condition * 200**3:.2g} kg. "
            "Its units are kg and mm, "
            f"but it looks as if for {unit}; {'its sizes are wrong, and so is M2' if used else 'it is not used here'}",
            used,
        )
        return
    if species.has("length_weight_a"):
        ratio = middle(species.where_living(species["stock_wt"] / species.weight_at_length))
        source = "the weight that length, length_weight_a and length_weight_b give"
    else:
        ratio = middle(species.where_living(species["stock_wt"] / species["length"] ** 3)) / 1e-8
        ratio = ratio if apart(ratio, 50) else 1.0
        source = "the weight of an ordinary fish of its length"
    if apart(ratio, 5):
        unit = "stock_wt may be in g, or length in cm" if ratio > 200 else "check that their units are kg and mm"
        text = f"{species.name}: stock_wt is {times(ratio)} {source}; {unit}"
        serious = apart(ratio, 200) or (species.uses["length"] and species.uses["stock_wt"])
        yield rank(f"{text}. They are used as they are" if serious else text, serious)


def ration_of(species: AuditedSpecies) -> np.ndarray:
    """kg in a season."""
    return ration_by_rule(species.build.model.control.ration, species.__getitem__)


def _ration(species: AuditedSpecies) -> Iterator[str]:
    weight = species["stock_wt"] if species.has("stock_wt") else species.weight_at_length
    eaten = species.build.grid.seasons * middle(species.where_living(ration_of(species) / weight))
    if eaten < _ANNUAL_RATION[0] or eaten > _ANNUAL_RATION[1]:
        slots = "ration" if species.uses["ration"] else "the ration from ration_a and ration_b"
        unit = "ration may be in g" if eaten > 1 else "ration may be in tonnes or per day, or stock_wt in g"
        yield Serious(
            f"{species.name}: {slots} is {times(eaten)} its body weight a year, and M2 follows it; "
            f"the unit is kg a season, but {unit}"
        )
    if (
        species.uses["ration_b"]
        and (apart(species["ration_b"] + 1e-9, 4) & (species["ration_b"] != 0) & species.living).any()
    ):
        yield Serious(f"{species.name}: ration_b is outside 0.25-4, and is used as it is; it is usually near 0.8")


def _stock_size(species: AuditedSpecies) -> Iterator[str]:
    heaviest = largest(species.where_living(species["stock_wt"]))
    if 0 < heaviest < _FISH_WEIGHT[0] or heaviest > _FISH_WEIGHT[1]:
        unit = "g" if heaviest > 1 else "tonnes"
        yield Serious(
            f"{species.name}: stock_wt reaches {heaviest:.3g} kg, and biomass follows it; its unit may be {unit}"
        )
    if species.annual_catch > _LARGEST_FISHERY:
        yield Serious(
            f"{species.name}: catch_n and catch_wt give {species.annual_catch:.2g} t a year, "
            "and the stock is scaled to that; "
            "their units are thousands and kg, but catch_n may be in ones, or catch_wt in g"
        )
    for slot in ("mat", "exposed"):
        if species.uses.get(slot, True) and 0 < largest(species[slot]) <= 0.011:
            text = f"{species.name}: {slot} is at most {largest(species[slot]):.2g}, and is used as it is"
            yield Serious(f"{text}; its unit is a share of 1, so it may have been divided once too often")


def _mortality(species: AuditedSpecies) -> Iterator[str]:
    seasons = species.build.grid.seasons
    slot = "m1" if species.dies_of_m2 else "m"
    rates = species.where_living(species[slot])
    annual = seasons * middle(rates)
    oldest = seasons * middle(rates[:, :, -1])
    if annual < _ANNUAL_M[0] or annual > _ANNUAL_M[1]:
        yield Serious(
            f"{species.name}: {slot} amounts to {annual:.2g} a year, and is used as it is; "
            "its unit is an instantaneous rate per season, not per cent or per day"
        )
    elif seasons > 1 and species.ages[-1] >= _LONG_LIFE and oldest * species.ages[-1] > _LIFETIME_M:
        yield Serious(
            f"{species.name}: {slot} amounts to {oldest:.2g} a year at age {species.ages[-1]}, "
            "which few fish would reach. Its "
            f"unit is per season: if annual rates were given, divide them by {seasons}, or the stock is far too large"
        )


def _known_recruitment(species: AuditedSpecies) -> Iterator[str]:
    if not species.has("known_rec"):
        return
    ratio = middle(np.where(species["known_rec"] > 1, species["known_rec"], np.nan)) / middle(
        species.catch.sum((1, 2, 3))
    )
    if ratio > 1000 or ratio < 0.02:
        yield Serious(
            f"{species.name}: known_rec is {times(ratio)} the usual annual catch in numbers, and is used as it is; "
            f"its unit is thousands, but it may be in {'ones' if ratio > 1 else 'millions'}"
        )
