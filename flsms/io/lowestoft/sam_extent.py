"""The ages and years of SAM's model, which are those of all its fleets together."""

from collections.abc import Iterator

import xarray as xr

from flsms.io.lowestoft.sam_config import SamConfig
from flsms.objects import FLIndex
from flsms.objects.errors import raise_problems
from flsms.objects.notices import name_years

_BIOLOGY = ("m", "stock_wt", "mat", "harvest_spwn", "m_spwn")


def extent(config: SamConfig, slots: dict[str, xr.DataArray], surveys: list[FLIndex]) -> tuple[range, range]:
    """The ages and the years, once it is sure that the tables cover them."""
    catch = slots["catch_n"]
    at_age = {str(catch.name): catch.age.values} | {f"survey {s.name}": s.age.values for s in surveys if s.by_age}
    first = config.integer("minAge", min(int(own[0]) for own in at_age.values()))
    last = config.integer("maxAge", max(int(own[-1]) for own in at_age.values()))
    ages = range(first, last + 1)
    spans = [catch.year.values, *(survey.year.values for survey in surveys)]
    years = range(min(int(span[0]) for span in spans), max(int(span[-1]) for span in spans) + 1)
    raise_problems(
        f"{name} has the ages {own[0]}-{own[-1]}, beyond minAge to maxAge, {first}-{last}; nothing is summed or cut"
        for name, own in at_age.items()
        if own[0] < first or own[-1] > last
    )
    raise_problems(fault for slot in _BIOLOGY if slot in slots for fault in _gaps(slots[slot], ages, years))
    raise_problems(_plus_group_problems(config, int(catch.age[-1]), surveys, last))
    return ages, years


def _gaps(table: xr.DataArray, ages: range, years: range) -> Iterator[str]:
    first, last = table.age.values[[0, -1]]
    if first != ages[0] or last < ages[-1]:
        yield f"{table.name} has the ages {first}-{last}, but minAge to maxAge is {ages[0]}-{ages[-1]}"
    elif lacking := [year for year in years if year not in table.indexes["year"]]:
        yield f"{table.name} lacks {name_years(lacking)}; the catch and the surveys span {years[0]}-{years[-1]}"


def _plus_group_problems(config: SamConfig, last_caught: int, surveys: list[FLIndex], last: int) -> Iterator[str]:
    flags = config.integers("maxAgePlusGroup")
    said = f"{config.name}: maxAgePlusGroup"
    if "maxAgePlusGroup" in config.entries and (len(flags) not in (1, 1 + len(surveys)) or not {*flags} <= {0, 1}):
        yield f"{said} needs a 0 or 1 for the catch, or for each of the {1 + len(surveys)} fleets"
    elif last_caught < last and flags[:1] == [1]:
        yield f"{said} asks for a plus group in the catch at age {last_caught}; flsms has none below maxAge, {last}"
    else:
        for survey, flag in zip(surveys, flags[1:], strict=False):
            if survey.by_age and survey.age[-1] == last and flag != flags[0]:
                yield f"{said} must be the same for the catch and for survey {survey.name}, which reaches maxAge"
