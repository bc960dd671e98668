"""SMS-OP's indicators of the fish community."""

from typing import NamedTuple

import numpy as np

from flsms.projection.annual import Detail
from flsms.projection.op_inputs import OpInputs


class Selection(NamedTuple):
    """Which fish enter each indicator. Masks of [species, age] count other predators too."""

    groups: dict[str, np.ndarray]  # [species, age]
    measured: np.ndarray  # [species, age] in the large fish index
    large: np.ndarray  # [species, age]
    catch_weight: np.ndarray  # [stock]
    community_catch_weight: np.ndarray
    community_f: np.ndarray
    community_m: np.ndarray
    life_age: np.ndarray  # [stock] from which life expectancy is counted; negative for none
    community_life_age: np.ndarray
    community_life_weight: np.ndarray  # [stock] 0 or less weighs by recruits


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return np.divide(top, bottom, out=np.zeros(np.shape(top)), where=bottom > 0)


def life_expectancy(detail: Detail, ages: np.ndarray) -> np.ndarray:
    """[year, stock] in years, from one year's numbers at age. For recruits it is counted from 1 January."""
    shape = detail.shape
    counted = (ages >= 0) & (ages <= shape.max_age)
    ages = ages.clip(shape.min_age, shape.max_age)
    lived = detail.by_stock(detail.n * (shape.age >= ages[shape.stock]))
    seasons = _ratio(lived, detail.start_n[:, shape.first + ages - shape.min_age]) - 0.5
    return counted * (seasons + (ages == shape.min_age) * (shape.rec_season - 1)) / shape.seasons


def indicators(
    detail: Detail, chosen: Selection, data: OpInputs
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Those of the system by year, and those by [year, stock]."""
    biomass = data.biomass(detail)
    dead, eaten = detail.natural_deaths(data.dead_weight())
    ledger = detail.ledger
    caught = detail.by_stock(detail.catch_n)

    def per_biomass(values: np.ndarray, stocks: np.ndarray) -> np.ndarray:
        return _ratio(values @ stocks, ledger["tsb"] @ stocks)

    def weighed(mask: np.ndarray) -> np.ndarray:
        return (biomass * mask).sum((1, 2))

    weight = np.where(chosen.community_life_weight > 0, chosen.community_life_weight, ledger["recruits"])
    weight = weight * (chosen.community_life_age >= 0)
    system = {name: weighed(mask) for name, mask in chosen.groups.items()} | {
        "comm.Fland": per_biomass(ledger["landings"], chosen.community_f),
        "comm.Fall": per_biomass(ledger["catch"], chosen.community_f),
        "comm.M": per_biomass(detail.by_stock(dead), chosen.community_m),
        "comm.M2": per_biomass(detail.by_stock(eaten), chosen.community_m),
        "community.life.expect": _ratio(
            (life_expectancy(detail, chosen.community_life_age) * weight).sum(1), weight.sum(1)
        ),
        "LFI": _ratio(weighed(chosen.measured & chosen.large), weighed(chosen.measured)),
        "mweca": _ratio(ledger["catch"] @ chosen.community_catch_weight, caught @ chosen.community_catch_weight),
    }
    mean_weight = _ratio(ledger["catch"], caught) * chosen.catch_weight
    return system, {"life.expectancy": life_expectancy(detail, chosen.life_age), "mweca": mean_weight}
