"""Tuning files: for each survey its name, years, timing and ages, then effort and catch at age by year."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from flsms.io.lowestoft.text import TUNING, Text
from flsms.objects import FLIndex, FLIndices, InputError


def is_tuning(file: Text) -> bool:
    return bool(file.lines and file.lines[0].values) and file.lines[0].values[0] >= TUNING


def read_surveys(file: Text, notices: list[str]) -> FLIndices:
    if not is_tuning(file):
        raise InputError(f"{file.name} is not a tuning file: its second line must be 100 plus the number of surveys")
    declared = int(file.take("the number of surveys", 1).values[0]) - TUNING
    surveys: dict[str, FLIndex] = {}
    for place in range(1, declared + 1):
        name = " ".join(file.take(f"survey {place} of {declared}").text.split())
        if name in surveys:
            notices.append(f"{file.name}: survey {place} is also named {name}, and becomes {name} ({place})")
            name = f"{name} ({place})"
        if survey := _survey(file, name, notices):
            surveys[name] = survey
    if file.lines:
        notices.append(f"{file.name} declares {declared} survey(s); line {file.lines[0].number} onward is not read")
    return FLIndices(surveys)


def _survey(file: Text, name: str, notices: list[str]) -> FLIndex | None:
    years = file.span("year")
    timing = file.take(f"two codes and the start and end of survey {name}", 4)
    ages = file.span("age")
    rows = file.rows()
    # The next survey's name may start with a number, as in "4 IBTS".
    named = next((place for place, row in enumerate(rows) if place >= len(years) and row.rest), len(rows))
    rows, file.lines = rows[:named], rows[named:] + file.lines
    table = file.table(rows, len(years), len(ages) + 1, f"survey {name}", notices)
    if ages[0] < 0:
        notices.append(f"{file.name}: survey {name} is of biomass, which flsms does not fit, and is left out")
        return None
    table = np.where(table < 0, np.nan, table)
    try:
        return FLIndex(
            name=name,
            startf=timing.values[2],
            endf=timing.values[3],
            coords={"age": ages, "year": years},
            effort=("year", table[:, 0]),
            catch_n=(("year", "age"), table[:, 1:]),
        )
    except InputError as error:
        raise file.error(timing, str(error)) from None


def survey_lines(indices: list[FLIndex], seasons: int) -> Iterator[str]:
    """A tuning file, without its title."""
    yield str(TUNING + len(indices))
    for index in indices:
        years, ages = (np.arange(labels.min(), labels.max() + 1) for labels in (index.year.values, index.age.values))
        data = index.data.reindex(year=years, age=ages)
        if any(data.sizes.get(dim, 1) > 1 for dim in ("area", "iter")):
            raise InputError(f"survey {index.name}: a tuning file has no areas or iterations")
        if index.startf is None or index.endf is None:
            raise InputError(f"survey {index.name}: a tuning file needs startf and endf")
        timing = np.array([index.startf, index.endf])
        yield one_line(index.name).replace("#", "no. ")
        yield f"{years[0]}\t{years[-1]}"
        yield f"1\t1\t{numbers((index.season - 1 + timing) / seasons if index.season else timing)}"
        yield f"{ages[0]}\t{ages[-1]}"
        yield from map(numbers, _effort_and_catch(data))


def _effort_and_catch(data: xr.Dataset) -> np.ndarray:
    """A row for each year. A fit uses the index, so catch and effort are written only if they give it."""

    def table(values: xr.DataArray) -> np.ndarray:
        return values.broadcast_like(data["index"]).transpose("year", "age", ...).values.reshape(data.year.size, -1)

    index = table(data["index"])
    if "catch_n" in data and "effort" in data:
        catch, effort = table(data.catch_n), table(data.effort)
        if np.allclose(catch / np.where(effort > 0, effort, np.nan), index, rtol=1e-12, atol=0, equal_nan=True):
            return np.c_[effort[:, 0], catch]
    return np.c_[np.ones(len(index)), index]


def numbers(values: np.ndarray) -> str:
    return "\t".join("NA" if np.isnan(value) else repr(value).removesuffix(".0") for value in values.tolist())


def one_line(words: str) -> str:
    return " ".join(words.split())
