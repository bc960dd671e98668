"""Adding years to a model."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from flsms.objects.assessment import Assessment
from flsms.objects.control import ENTRIES, Control
from flsms.objects.edits.filling import Filling, request_problems
from flsms.objects.edits.merging import extended_survey, joined_stomachs, overlaid
from flsms.objects.edits.new_data import NewData
from flsms.objects.edits.options import set_by_user
from flsms.objects.edits.parts import KEYS, AnyAssessment, edited, not_one_of
from flsms.objects.errors import InputError, raise_problems
from flsms.objects.index import FLIndex
from flsms.objects.notices import Serious, name_years
from flsms.objects.stock import FLStock

_FILLED = ("stocks", "predators", "food_web")
_ADVICE = "Give the values, or name their slots in carry or average. Carrying 'all' repeats the year before."


def add_years(
    model: AnyAssessment, sources: Iterable[Any], end: int | None, carry: list[str], average: list[str], over: int
) -> AnyAssessment:
    data = NewData(model, sources)
    notices = data.notices
    parts = {name: _with_new_values(model, name, data, notices) for name in (*_FILLED, *KEYS)}
    years = _new_years(model, parts["stocks"], end)
    filling = Filling(years, carry, average, over, notices)
    filled = {name: parts[name] for name in _FILLED if parts[name] is not None}
    raise_problems(request_problems(filling, filled))
    parts |= {name: filling.filled(name, part) for name, part in filled.items()}
    notices += filling.idle()
    parts["indices"] = _surveys(model, list(map(FLIndex, data.take("indices"))), years, notices)
    parts["stomachs"] = joined_stomachs(model.stomachs, data.take("stomachs"), notices)
    if filling.lacking:
        raise InputError([*filling.lacking[:-1], f"{filling.lacking[-1]}\n{_ADVICE}"])
    control = model.control
    if years:
        notices += [*_constants(filled), *_already_there(model, years), *_old_keys(parts, years)]
        control = _options(model, parts["stocks"], years, notices)
    head = f"the model gains {name_years(years)}" if years else f"the model still ends in {model.years[-1]}"
    return edited(model, "add_years", [head, *notices, *data.unused()], control=control, **parts)


def _with_new_values(model: Assessment, name: str, data: NewData, notices: list[str]) -> Any:
    part = getattr(model, name)
    for new in data.take(name):
        if part is None:
            raise InputError(f"the new data have {name}, but the model has none")
        part = overlaid(part, new, model.years[-1], name, notices)
    return part


def _new_years(model: Assessment, stocks: FLStock, end: int | None) -> range:
    """By default they run to the last year with catches."""
    last = model.years[-1]
    if end is not None:
        if end != int(end) or end < last:
            raise InputError(f"end must be a year from {last} on, not {end}; window cuts a model short")
        return range(last + 1, int(end) + 1)
    caught = _with_values(stocks.catch_n, stocks)
    caught = caught[caught > last]
    if not caught.size:
        raise InputError(
            f"the new data have no catches after {last}, the model's last year; if that is meant, give end"
        )
    years = range(last + 1, int(caught[-1]) + 1)
    if caught.size < len(years):
        skipped = name_years(np.setdiff1d(years, caught))
        raise InputError(f"the new data have catches for {caught[-1]}, but not {skipped}; if that is meant, give end")
    return years


def _with_values(values: xr.DataArray, part: Any) -> np.ndarray:
    """The years in which a slot has any value."""
    known = values.notnull().any(set(values.dims) - {"year"})
    return part.year.values[np.broadcast_to(known.values, part.year.size)]


def _surveys(model: Assessment, given: list[FLIndex], years: range, notices: list[str]) -> list[FLIndex]:
    surveys = dict(model.indices)
    raise_problems(
        f"{not_one_of('survey', new.name, surveys)}. A new one is added with add_survey"
        for new in given
        if new.name not in surveys
    )
    for new in given:
        surveys[new.name] = extended_survey(surveys[new.name], new, notices)
    for name, survey in surveys.items():
        had = _with_values(model.indices[name].data["index"], model.indices[name])
        has = _with_values(survey.data["index"], survey)
        if has.size > had.size:
            notices.append(f"survey {name} gains {name_years(np.setdiff1d(has, had))}")
        if years and model.years[-1] in had and years[-1] not in has:
            notices.append(f"survey {name} has no values for {name_years(np.setdiff1d(years, has))}")
    return list(surveys.values())


def _constants(parts: dict[str, Any]) -> Iterator[str]:
    for name, part in parts.items():
        same = [str(s) for s, values in part.data.items() if "year" in part.SLOTS[s].dims and "year" not in values.dims]
        if same:
            yield f"{name}: the same in every year, and so in the new ones: {', '.join(same)}"


def _already_there(model: Assessment, years: range) -> Iterator[str]:
    """Values for later years are often guesses that were made for a forecast."""
    later = model.stocks.data.reindex(year=list(years))
    held = [str(name) for name, values in later.items() if "year" in values.dims and values.notnull().any()]
    if held:
        yield f"stocks: the model already had values for the new years, which stand unless revised: {', '.join(held)}"


def _old_keys(parts: dict[str, Any], years: range) -> Iterator[str]:
    sampled = () if parts["stomachs"] is None else np.intersect1d(parts["stomachs"].year, years)
    for name, needed in (("stomach_key", sampled), ("length_key", years)):
        key = parts[name]
        if key is not None and "year" in key.proportion.dims:
            lacking = np.setdiff1d(needed, _with_values(key.proportion, key))
            if lacking.size:
                yield f"{name} has no {name_years(lacking)}, so a fit takes its latest earlier year"


def _options(model: Assessment, stocks: FLStock, years: range, notices: list[str]) -> Control:
    control = model.control
    ends_with_data = years[-1] == stocks.year.values[-1]
    changes: dict[str, Any] = {"last_year": None if ends_with_data else years[-1], "stocks": {}}
    if control.last_season is not None:
        changes["last_season"] = _last_season(model, stocks, years, notices)
    for name, entry in control.stocks.items():
        closed = set_by_user(entry).get("closed_seasons")
        if closed is not None and (more := _closures(model, stocks, name, years, notices)):
            changes["stocks"][name] = {"closed_seasons": (*closed, *more)}
    notices += _stay_behind(control, model.years[-1])
    return control.replace(**changes)


def _last_season(model: Assessment, stocks: FLStock, years: range, notices: list[str]) -> int | None:
    """A part year stays one, unless the new last year has catches in its later seasons."""
    season = int(model.control.last_season or 0)
    if season == stocks.season.size:
        return season
    later = (stocks.catch_n > 0) & (stocks.season > season)
    if not (later & (stocks.year == model.years[-1])).any():
        notices.append(Serious(f"{model.years[-1]} is now a whole year, but has no catches after season {season}"))
    whole = bool((later & (stocks.year == years[-1])).any())
    notices.append(f"{years[-1]} is modelled {'whole' if whole else f'up to season {season}, as last_season says'}")
    return None if whole else season


def _closures(model: Assessment, stocks: FLStock, name: str, years: range, said: list[str]) -> list[tuple[int, int]]:
    """New seasons whose catch is 0 are closed, unless the user left the last such season open."""
    options = model.control.stocks[name]
    closed = set(options.closed_seasons or ())
    catch = stocks.sel(species=name).catch_n.broadcast_like(stocks.year * stocks.season)
    within = set(catch.dims) - ({"year"} if options.annual_catches else {"year", "season"})
    idle = ((catch == 0).any(within) & ~(catch > 0).any(within)).broadcast_like(stocks.year * stocks.season)
    places = np.argwhere(idle.transpose("year", "season").values)
    empty = [(int(stocks.year[y]), int(stocks.season[q])) for y, q in places]
    more = []
    for year, season in (cell for cell in empty if cell[0] in years and cell not in closed):
        earlier = [cell for cell in empty if cell[0] < years[0] and cell[1] == season]
        if not earlier or earlier[-1] in closed:
            more.append((year, season))
        else:
            said.append(f"{name}: the catch in season {season} of {year} is 0, but it is open, as in {earlier[-1][0]}")
    if more:
        said.append(f"{name}: closed_seasons gains {', '.join(map(str, more))}, in which the catch is 0")
    for season in sorted(season for year, season in closed if year == years[0] - 1):
        if reopened := [year for year in years if (year, season) not in {*closed, *more}]:
            said.append(f"{name}: season {season} was closed in {years[0] - 1}, but is open in {name_years(reopened)}")
    return more


def _stay_behind(control: Control, last: int) -> Iterator[str]:
    """Options that end where the model ended may have been meant to follow it."""
    for part in ENTRIES:
        for name, entry in getattr(control, part).items():
            for option, value in set_by_user(entry).items():
                if option.endswith(("_year", "_years")) and last in np.ravel(value):
                    yield f"{name}: {option} names {last}, the former last year, and stays as it is"
