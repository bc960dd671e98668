"""Tuning files: for each survey its name, years, timing and ages, then effort and catch at age by year."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from flsms.io.lowestoft.sam_config import NO_KEY, TOTALS, SamConfig
from flsms.io.lowestoft.text import TUNING, YEARS, Text
from flsms.objects import FLIndex, FLIndices, FLStock, InputError
from flsms.objects.index import UNTIMED
from flsms.objects.notices import Serious


def is_tuning(file: Text) -> bool:
    return bool(file.lines and file.lines[0].values) and file.lines[0].values[0] >= TUNING


def read_surveys(file: Text, notices: list[str], sam: SamConfig | None = None) -> FLIndices:
    """The surveys of a file. With `sam`, its count of them is passed over, and that says what they are of."""
    declared = _declared(file, sam is not None)
    surveys: dict[str, FLIndex] = {}
    place = 0
    while any(line.values for line in file.lines) and place != declared:
        place += 1
        name, comment = _heading(file, place)
        if name in surveys:
            notices.append(f"{file.name}: survey {place} is also named {name}, and becomes {name} ({place})")
            name = f"{name} ({place})"
        if survey := _survey(file, name, comment, place, sam or SamConfig(), notices):
            surveys[name] = survey
    if declared is not None and place < declared:
        notices.append(f"{file.name} declares {declared} surveys, but holds {place}")
    if any(line.values for line in file.lines):
        said = f"{file.name} declares {declared} survey(s); line {file.lines[0].number} onward is not read"
        notices.append(Serious(f"{said}, and its surveys are not fitted"))
    return FLIndices(surveys)


def _declared(file: Text, as_sam: bool) -> int | None:
    """The number of surveys to read, or None for all."""
    if is_tuning(file) and not as_sam:
        return int(file.take("the number of surveys", 1).values[0]) - TUNING or None
    lines = file.without_code().lines
    # A table goes on with its years and ages; a tuning file with a name, years and four numbers.
    if not as_sam and not (len(lines) > 2 and lines[0].rest and len(lines[2].values) >= 4):
        raise InputError(f"{file.name} is not a tuning file: its second line must be 100 plus the number of surveys")
    return None


def _heading(file: Text, place: int) -> tuple[str, str]:
    """A survey's name, and the comment after it."""
    first, *others = file.lines
    if len(first.values) == 2 and not first.rest and others and len(others[0].values) >= 4:
        return f"Survey {place}", ""  # the years come first, as its name is blank or starts with #
    line = file.take(f"survey {place}")
    return " ".join(line.text.split()), line.comment


def _survey(file: Text, name: str, comment: str, place: int, sam: SamConfig, notices: list[str]) -> FLIndex | None:
    years = file.span("year")
    timing = file.take(f"two codes and the start and end of survey {name}", 4)
    ages = _ages(file)
    table = _values(file, name, len(years), len(ages) if ages else 1, notices)
    given: dict[str, Any] = {"name": name, "startf": timing.values[2], "endf": timing.values[3]}
    if ages:
        given |= {"coords": {"age": ages, "year": years}, "catch_n": (("year", "age"), table[:, 1:])}
        if sam.of_fleet("maxAgePlusGroup", place) == 1:
            given["plus_group"] = True
    else:
        given |= {"coords": {"year": years}, "catch_n": ("year", table[:, 1])}
        given["type"] = _marked(comment).get("type") or _total_type(file, name, place, sam, notices)
        if given["type"] is None:
            return None
    try:
        return FLIndex(effort=("year", table[:, 0]), **given | _marked(comment))
    except InputError as error:
        raise file.error(timing, str(error)) from None


def _ages(file: Text) -> range | None:
    """None for a total, which has -1 in place of its ages."""
    if file.lines and file.lines[0].values[:1] == [-1]:
        file.take("the ages")
        return None
    return file.span("age")


def _values(file: Text, name: str, years: int, ages: int, notices: list[str]) -> np.ndarray:
    """A row for each year: the effort, then the catch at each age."""
    rows = file.rows()
    # The next survey's name may start with a number, as in "4 IBTS". If it has none, its years end this table.
    ends = [place for place, row in enumerate(rows) if place >= years and row.rest]
    ends += [place for place, row in enumerate(rows) if place >= years and _are_years(row.values)]
    end = min(ends, default=len(rows))
    file.lines = rows[end:] + file.lines
    table = file.table(rows[:end], years, ages + 1, f"survey {name}", notices)
    return np.where(table < 0, np.nan, table)


def _are_years(values: list[float]) -> bool:
    return len(values) == 2 and all(value in YEARS for value in values) and values[0] <= values[1]


def _total_type(file: Text, name: str, place: int, sam: SamConfig, notices: list[str]) -> str | None:
    code = sam.of_fleet("keyBiomassTreat", place)
    if code is None:
        notices.append(f"{file.name}: survey {name} has the age -1, and is taken as an index of SSB, as SAM does")
        return "ssb"
    if code == NO_KEY:
        raise sam.error("keyBiomassTreat", f"must say what survey {name} is of, as that has the age -1")
    if code not in TOTALS:
        said = f"{sam.name}: survey {name} has keyBiomassTreat {code}, a kind of index that flsms does not fit"
        notices.append(Serious(f"{said}; it is left out, so the fit rests on the other data"))
    return TOTALS.get(code)


def _marked(comment: str) -> dict[str, Any]:
    """What `survey_lines` put after a survey's name, as the format has no place for it."""
    words = comment.split()
    if words[:1] != ["flsms:"]:
        return {}
    marks = dict(word.partition("=")[::2] for word in words[1:])
    ages = {key: int(marks[key]) for key in ("min_age", "max_age") if marks.get(key, "").isdecimal()}
    kind = {"type": marks["type"]} if "type" in marks else {}
    return ages | kind | ({"plus_group": True} if "plus_group" in marks else {})


def within(surveys: Iterable[FLIndex], stock: FLStock, notices: list[str]) -> list[FLIndex]:
    """The surveys at the ages of the stock."""
    fitted = (_within(survey, stock, notices) if survey.by_age else survey for survey in surveys)
    return [survey for survey in fitted if survey is not None]


def _within(survey: FLIndex, stock: FLStock, notices: list[str]) -> FLIndex | None:
    first, last = stock.age.values[[0, -1]]
    ages = survey.age.values
    if ages[0] <= last < ages[-1] and stock.plus_group.all():
        notices.append(f"survey {survey.name}: its ages {last}-{ages[-1]} are summed, as the stock's plus group is")
        pooled = survey.catch_n.sel(age=slice(last, None)).dropna("age", how="all")
        total = pooled.sum("age", skipna=False) if pooled.size else np.nan
        survey = survey.assign(catch_n=survey.catch_n.where(survey.age != last, total))
        ages = ages[ages <= last]
    inside = ages[(ages >= first) & (ages <= last)]
    if not inside.size:
        said = f"survey {survey.name}: its ages are all outside the stock's, {first}-{last}"
        notices.append(Serious(f"{said}; it is left out, so the fit rests on the other data"))
        return None
    if inside.size < ages.size:
        notices.append(f"survey {survey.name}: its ages outside the stock's, {first}-{last}, are left out")
    return survey.sel(age=inside)


def survey_lines(indices: list[FLIndex], seasons: int) -> Iterator[str]:
    """A tuning file, without its title."""
    yield str(TUNING + len(indices))
    for index in indices:
        data = index.data if index.by_age else index.data.expand_dims(age=[-1])
        years, ages = (np.arange(labels.min(), labels.max() + 1) for labels in (data.year.values, data.age.values))
        data = data.reindex(year=years, age=ages)
        if any(data.sizes.get(dim, 1) > 1 for dim in ("area", "iter")):
            raise InputError(f"survey {index.name}: a tuning file has no areas or iterations")
        if index.type not in UNTIMED and (index.startf is None or index.endf is None):
            raise InputError(f"survey {index.name}: a tuning file needs startf and endf")
        timing = np.array([index.startf or 0, index.endf or index.startf or 0], float)
        comment = f" # flsms: {marks_of(index)}" if marks_of(index) else ""
        yield one_line(index.name).replace("#", "no. ") + comment
        yield f"{years[0]}\t{years[-1]}"
        yield f"1\t1\t{numbers((index.season - 1 + timing) / seasons if index.season else timing)}"
        yield f"{ages[0]}\t{ages[-1]}"
        yield from map(numbers, _effort_and_catch(data))


def marks_of(index: FLIndex) -> str:
    """What other programs cannot tell from the file, for which the age -1 means SSB and other ages numbers."""
    words = [f"type={index.type}"] if index.type != ("number" if index.by_age else "ssb") else []
    words += [f"{key}={age}" for key in ("min_age", "max_age") if (age := getattr(index, key)) is not None]
    return " ".join(words + ["plus_group"] * index.plus_group)


def _effort_and_catch(data: xr.Dataset) -> np.ndarray:
    """A row for each year. A fit uses the index, so catch and effort are written only if they give it."""

    def table(values: xr.DataArray) -> np.ndarray:
        return values.broadcast_like(data["index"]).transpose("year", "age", ...).values.reshape(data.year.size, -1)

    index = table(data["index"])
    if "catch_n" in data and "effort" in data:
        catch = table(data.catch_n)
        effort = table(data.effort)
        if np.allclose(catch / np.where(effort > 0, effort, np.nan), index, rtol=1e-12, atol=0, equal_nan=True):
            return np.c_[effort[:, 0], catch]
    return np.c_[np.ones(len(index)), index]


def numbers(values: np.ndarray) -> str:
    return "\t".join("NA" if np.isnan(value) else repr(value).removesuffix(".0") for value in values.tolist())


def one_line(words: str) -> str:
    return " ".join(words.split())
