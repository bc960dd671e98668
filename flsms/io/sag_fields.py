"""The fields of an ICES SAG file, and the values that a user may give them."""

import difflib
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd
import xarray as xr

from flsms.io.text import parse_number
from flsms.objects import InputError
from flsms.objects.errors import raise_problems


def _numbered(count: int, *stems: str) -> list[str]:
    return [f"{stem}{number}" for stem in stems for number in range(1, count + 1)]


def _words(text: str) -> list[str]:
    return text.split()


MOST_SERIES = 20
_LEVELS = _words(
    "BMGT_lower BMGT BMGT_upper BMGTrange_low BMGTrange_high FMGTrange_low FMGTrange_high FMGT_lower FMGT FMGT_upper "
    "HRMGT MSYBtrigger FMSY MSYBesc Fcap Blim Bpa Flim Fpa"
)
# Those that describe the stock, and those of each year, in the order in which ICES's own R package writes them.
OF_STOCK = (
    *_words("StockCode AssessmentYear AssessmentComponent StockCategory"),
    *_LEVELS,
    *_words(
        "Fage Flength RecruitmentLength CatchesLandingsUnits ConfidenceIntervalDefinition RecruitmentAge "
        "RecruitmentDescription RecruitmentUnits FishingPressureDescription FishingPressureUnits StockSizeDescription "
        "StockSizeUnits NameSystemProducedFile ContactPerson"
    ),
    *_numbered(5, "CustomLimitValue", "CustomLimitName", "CustomLimitNotes"),
    *_numbered(MOST_SERIES, "CustomSeriesName", "CustomSeriesUnits"),
    *_words("Purpose ModelType ModelName"),
)
OF_YEAR = (
    *_words(
        "Low_Recruitment Recruitment High_Recruitment Low_TBiomass TBiomass High_TBiomass Low_StockSize StockSize "
        "High_StockSize Catches Landings LandingsBMS Discards LogbookRegisteredDiscards IBC Unallocated_Removals "
        "Low_FishingPressure FishingPressure High_FishingPressure FishingPressure_Landings FishingPressure_Discards "
        "FishingPressure_IBC FishingPressure_Unallocated"
    ),
    *_numbered(MOST_SERIES, "CustomSeries"),
)
# That package cannot read a file that lacks one of these, though it may be empty.
REQUIRED = ("StockCode", "AssessmentYear", "StockCategory", "ContactPerson", "ModelType", "ModelName")
_NUMBERS = (*_LEVELS, *_numbered(5, "CustomLimitValue"))


def from_arguments(arguments: Iterable[str]) -> dict[str, str]:
    """The fields of a command line, each given as FIELD=VALUE."""
    fields: dict[str, str] = {}
    for argument in arguments:
        field, equals, value = argument.partition("=")
        if not equals:
            raise InputError(f"a SAG field is given as FIELD=VALUE, such as StockCode=her.27.25-2932, not {argument!r}")
        if field in fields:
            raise InputError(f"the SAG field {field} is given twice")
        fields[field] = value
    raise_problems(_unknown(fields))
    return fields


def checked(fields: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, dict[int, float]]]:
    """The values that describe the stock, and the yearly ones by year."""
    raise_problems(_unknown(fields))
    of_stock = {field: _one_value(field, value) for field, value in fields.items() if field in OF_STOCK}
    return of_stock, {field: _by_year(field, values) for field, values in fields.items() if field in OF_YEAR}


def _unknown(fields: Iterable[str]) -> Iterator[str]:
    known = {field.lower(): field for field in (*OF_STOCK, *OF_YEAR)}
    for field in fields:
        if field not in known.values():
            near = [known[name] for name in difflib.get_close_matches(field.lower(), known)]
            hint = f"did you mean {' or '.join(near)}?" if near else f"it has {', '.join(known.values())}"
            yield f"SAG has no field {field!r}; {hint}"


def _one_value(field: str, value: Any) -> Any:
    if getattr(value, "size", 1) != 1 or isinstance(value, list | tuple | set | Mapping):
        raise InputError(f"the SAG field {field} takes one value")
    value = value.item() if hasattr(value, "item") else value
    if field == "AssessmentYear":
        return _year(field, value)
    return _number(field, value) if field in _NUMBERS else value


def _number(field: str, value: Any) -> float:
    text = str(value).strip()
    if value is None or text.lower() in ("", "na", "nan", "<na>"):
        return math.nan
    number = parse_number(text)
    if number is None:
        raise InputError(f"the SAG field {field} takes a number with a decimal point, not {text!r}")
    return number


def _year(field: str, value: Any) -> int:
    year = parse_number(str(value).strip())
    if year is None or not year.is_integer():
        raise InputError(f"the SAG field {field}: {value!r} is not a year")
    return int(year)


def _by_year(field: str, values: Any) -> dict[int, float]:
    pairs = _pairs(values)
    if pairs is None:
        raise InputError(
            f'the SAG field {field} has a value for each year; give them by year, or as "2020:1.5,2021:2.5"'
        )
    found = {_year(field, year): _number(field, value) for year, value in pairs}
    if len(found) < len(pairs):
        raise InputError(f"the SAG field {field} has two values for one year")
    return found


def _pairs(values: Any) -> list[Any] | None:
    if isinstance(values, xr.DataArray) and values.dims == ("year",) and "year" in values.coords:
        values = values.to_series()
    if isinstance(values, str):
        pairs = [pair.split(":") for pair in values.split(",")]
        return pairs if all(len(pair) == 2 for pair in pairs) else None
    return list(values.items()) if isinstance(values, Mapping | pd.Series) else None
