"""The biology and the sampling design of a simulated system. Its observations are still placeholders."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from flsms.objects import OTHER_FOOD, Assessment, Control, FLIndex, FLStock, FoodWeb, LengthKey, Predators, Stomachs

SEASONS = xr.DataArray([1, 2, 3, 4], coords={"season": [1, 2, 3, 4]})
REC_SEASON = 3
_CONDITION = 8e-9  # kg per mm^3
_CLASS_EDGES = np.array([25, 50, 75, 100, 125, 150, 200, 250, 300])
_SAMPLED_LENGTHS = (0.25, 0.33, 0.42, 0.55)  # of predators, as shares of their greatest length


class Fish(NamedTuple):
    name: str
    max_age: int
    max_length: float  # mm
    growth: float  # von Bertalanffy's K
    recruits: float  # thousands
    fishing: float  # annual F of old fish
    eats: tuple[str, ...] = ()
    assessed: bool = True


BALTIC = (
    Fish("Cod", 8, 1100, 0.16, 2.5e5, 0.6, eats=("Herring", "Sprat")),
    Fish("Herring", 7, 210, 0.5, 2e7, 0.3),
    Fish("Sprat", 6, 130, 0.8, 8e7, 0.3),
)


def design(system: tuple[Fish, ...], years: np.ndarray, size_selection: str = "lognormal") -> Assessment:
    assessed, others = ([fish for fish in system if fish.assessed == wanted] for wanted in (True, False))
    predators = [fish for fish in system if fish.eats]
    eaten = {name for fish in system for name in fish.eats}
    biology = _biology(assessed, years)
    age = biology["length"].age
    is_prey = biology["length"].species.isin(list(eaten))
    stocks = FLStock(
        **biology,
        catch_n=100.0 * ((age > 0) & (age <= biology["max_age"])),
        catch_wt=biology["stock_wt"],
        mat=(age / 3).clip(max=1) ** 2,
        m=0.05 + is_prey * 0.1 / (age + 1),
        m1=0.05,
        rec_season=REC_SEASON,
        min_fbar=2,
        max_fbar=biology["max_age"].clip(max=5),
    )
    key = _length_key(biology["length"].where(is_prey, drop=True))
    predator = {"size_selection": size_selection, "min_share": 0.0, "max_prey_ratio": 0.2}
    stock = {"selection_years": (), "recruitment_weight": 1.0}
    control = Control().replace(
        stocks={fish.name: stock | {"last_selection_age": min(4, fish.max_age)} for fish in assessed},
        predators={fish.name: predator for fish in predators},
        ration="from_weight",
    )
    return Assessment(
        stocks,
        [survey for fish in assessed for survey in _surveys(fish, years)],
        _other_predators(others, years) if others else None,
        _stomachs(predators, key, years[1::3]),
        control,
        food_web=FoodWeb(other_food=2e6),
        stomach_key=key,
        name="Simulated Baltic-like system",
    )


def _biology(members: list[Fish], years: np.ndarray) -> dict[str, Any]:
    traits = pd.DataFrame(members).rename(columns={"name": "species"}).set_index("species").to_xarray()
    ages = np.arange(int(traits.max_age.max()) + 1)
    age = xr.DataArray(ages, coords={"age": ages}) + (SEASONS - 0.5) / 4
    length = traits.max_length * (1 - np.exp(-traits.growth * age))
    return {
        "coords": {"year": years},
        "length": length,
        "stock_wt": _CONDITION * length**3,
        "length_weight_a": _CONDITION,
        "length_weight_b": 3.0,
        "ration_a": 0.9,
        "ration_b": 0.8,
        "min_age": 0,
        "max_age": traits.max_age,
    }


def _other_predators(members: list[Fish], years: np.ndarray) -> Predators:
    biology = _biology(members, years)
    age = biology["length"].age
    recruits = xr.DataArray([fish.recruits for fish in members], dims="species")
    return Predators(
        **biology, stock_n=(age > 0) * np.exp(-0.5 * age) * recruits.assign_coords(species=biology["length"].species)
    )


def _surveys(fish: Fish, years: np.ndarray) -> list[FLIndex]:
    plans = (("winter", 1, range(1, fish.max_age + 1), years), ("autumn", 4, range(4), years[years.size // 5 :]))
    return [
        FLIndex(
            name=f"{fish.name} {when}",
            species=fish.name,
            season=season,
            startf=0.2,
            endf=0.6,
            coords={"age": ages, "year": sampled},
            index=np.ones((len(ages), sampled.size)),
        )
        for when, season, ages, sampled in plans
    ]


def _length_key(length: xr.DataArray) -> LengthKey:
    """Lengths at age are bell-shaped, with a spread of 15%."""
    middle = xr.DataArray(
        (_CLASS_EDGES[1:] + _CLASS_EDGES[:-1]) / 2, coords={"length_class": range(1, _CLASS_EDGES.size)}
    )
    density: Any = np.exp(-0.5 * (np.log(middle / length) / 0.15) ** 2) * np.diff(_CLASS_EDGES)[:, None, None, None]
    proportion = density / density.sum("length_class")
    return LengthKey(proportion=proportion.where(proportion > 0.01), length=middle)


def _stomachs(predators: list[Fish], key: LengthKey, years: np.ndarray) -> Stomachs:
    born = (key.age > 0) | (SEASONS >= REC_SEASON)
    common = (key.proportion.where(born) > 0.1).any("age").to_series()
    found = set(common.index[common])
    lengths = key.length.to_series().to_dict()
    rows = []
    for fish, season, (size_class, share) in product(predators, range(1, 5), enumerate(_SAMPLED_LENGTHS, 1)):
        sample = (season, fish.name, size_class, share * fish.max_length)
        rows.append((*sample, OTHER_FOOD, 0, np.nan))
        rows += [
            (*sample, prey, prey_class, length)
            for prey, (prey_class, length) in product(fish.eats, lengths.items())
            if (prey, season, prey_class) in found and 2 <= sample[-1] / length <= 12
        ]
    columns = ["season", "predator", "predator_class", "predator_length", "prey", "prey_class", "prey_length"]
    table = pd.DataFrame({"year": years}).merge(pd.DataFrame(rows, columns=columns), how="cross")
    return Stomachs.from_dataframe(
        table.assign(prey_weight=_CONDITION * table.prey_length**3, share=0.1, sample_size=60)
    )
