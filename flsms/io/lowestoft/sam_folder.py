"""A folder as users of SAM keep it: Lowestoft files with fixed names, whose second lines mean nothing."""

from pathlib import Path

import numpy as np
import xarray as xr

from flsms.io.lowestoft.sam_config import ABOUT_DATA, SamConfig, read_config
from flsms.io.lowestoft.sam_extent import extent
from flsms.io.lowestoft.sam_model import sam_control
from flsms.io.lowestoft.sam_weights import with_weights
from flsms.io.lowestoft.tables import read_table, stock_of
from flsms.io.lowestoft.text import Text
from flsms.io.lowestoft.tuning import read_surveys, within
from flsms.objects import Assessment, Control, FLIndex, FLStock, InputError
from flsms.objects.notices import Serious, name_years

# lf.dat is the landed share of the numbers. It is checked as `landed`, and then splits the catch.
SAM_FILES = {
    "cn.dat": "catch_n",
    "cw.dat": "catch_wt",
    "sw.dat": "stock_wt",
    "mo.dat": "mat",
    "nm.dat": "m",
    "pf.dat": "harvest_spwn",
    "pm.dat": "m_spwn",
    "lf.dat": "landed",
    "lw.dat": "landings_wt",
    "dw.dat": "discards_wt",
}
SAM_SURVEYS = "survey.dat"
_WEIGHTS = "weights.csv"
_WAY_OUT = "to fit SMS's model to these data instead, pass sam_model=False, or --options none on the command line"
_NOT_FITTED = ("landed", "landings_wt", "discards_wt")


def sam_data_folder(folder: Path) -> Path | None:
    """`folder` or its subfolder data, whichever holds cn.dat."""
    places = [folder, _entry(folder, "data")]
    return next((place for place in places if place and _entry(place, "cn.dat")), None)


def _entry(folder: Path | None, name: str) -> Path | None:
    """The file or folder of this name, in any letter case."""
    if folder is None or not folder.is_dir():
        return None
    found = [path for path in sorted(folder.iterdir()) if path.name.lower() == name]
    if len({path.read_bytes() for path in found if path.is_file()}) > 1:
        raise InputError(f"{folder}: {' and '.join(path.name for path in found)} differ; remove one")
    return found[0] if found else None


def read_sam_folder(folder: Path, tuning_file: Path | None, species: str | None, sam_model: bool) -> Assessment:
    data = sam_data_folder(folder)
    if data is None:
        raise InputError(f"{folder}: neither it nor a subfolder data holds cn.dat; name a Lowestoft index file instead")
    home = data.resolve().parent if data.resolve().name.lower() == "data" else data.resolve()
    configs = (_entry(place, "model.cfg") for place in (data, home, _entry(home, "conf")))
    config = read_config(next(filter(None, configs), None))
    as_sam = sam_model and bool(config.entries)
    if as_sam and (refused := list(config.beyond_core())):
        raise InputError([*refused, _WAY_OUT])
    notices: list[str] = []
    slots = _tables(data, notices)
    slots["catch_n"] = _unsampled_years(slots["catch_n"], notices)
    slots = with_landings(slots, notices)
    surveys = _surveys(tuning_file or _entry(data, SAM_SURVEYS), config, notices)
    name = species or home.name or "Stock"
    read = {tuning_file.name.lower() if tuning_file else SAM_SURVEYS}
    if as_sam:
        weights = _entry(data, _WEIGHTS) or _entry(home, _WEIGHTS)
        stock, surveys, control = _sams_model(config, slots, surveys, weights, name, notices)
        read.add(_WEIGHTS)
    else:
        stock, surveys, control = _smss_model(config, slots, surveys, name, notices)
    _name_unread(data, read, notices)
    return Assessment(stock, surveys, control=control, name=name, notices=notices)


def _sams_model(
    config: SamConfig,
    slots: dict[str, xr.DataArray],
    surveys: list[FLIndex],
    weights: Path | None,
    name: str,
    notices: list[str],
) -> tuple[FLStock, list[FLIndex], Control]:
    notices.append(f"the model is SAM's, as {config.name} describes it")
    if unknown := config.unknown():
        notices.append(Serious(f"{config.name}: {', '.join(unknown)} is not an entry of SAM 0.12, and does not act"))
    if "fbarRange" not in config.entries:
        if any(survey.type == "effort" for survey in surveys):
            raise config.error("fbarRange", "is needed for an index of effort")
        notices.append(Serious(f"{config.name} has no fbarRange, so mean F is not over the ages that SAM would guess"))
    ages, years = extent(config, slots, surveys)
    catch = slots["catch_n"]
    catch_ages = range(int(catch.age[0]), int(catch.age[-1]) + 1)
    stock = stock_of(slots | {"catch_n": catch.reindex(age=ages, year=years)}, name, notices)
    stock = _with_ranges(stock.window(years[0], years[-1]), config, notices, plus_group=catch_ages[-1] == ages[-1])
    surveys = [_at_midpoint(_without_zeros(survey, notices)) for survey in surveys]
    if weights:
        stock, surveys = with_weights(weights, config, stock, surveys)
    elif any(config.integers("fixVarToWeight")):
        notices.append(Serious(f"{config.name} sets fixVarToWeight, but there is no {_WEIGHTS}; no weights are used"))
    return stock, surveys, sam_control(config, stock, surveys, catch_ages, notices)


def _at_midpoint(survey: FLIndex) -> FLIndex:
    middle = ((survey.startf or 0) + (survey.endf or 0)) / 2
    return survey.assign(startf=middle, endf=middle)


def _smss_model(
    config: SamConfig, slots: dict[str, xr.DataArray], surveys: list[FLIndex], name: str, notices: list[str]
) -> tuple[FLStock, list[FLIndex], Control]:
    if config.entries:
        notices.append(f"the model is SMS's; of {config.name}, only {', '.join(ABOUT_DATA)} are used")
    stock = _with_ranges(stock_of(slots, name, notices), config, notices, plus_group=True)
    surveys = [_without_zeros(survey, notices) for survey in within(surveys, stock, notices)]
    return stock, surveys, _years(stock, slots["catch_n"].year.values, surveys, notices)


def _tables(folder: Path, notices: list[str]) -> dict[str, xr.DataArray]:
    slots = {}
    for name, slot in SAM_FILES.items():
        path = _entry(folder, name)
        if path is None:
            continue
        try:
            slots[slot] = read_table(Text(path).without_code(), slot, notices)
        except InputError as error:
            if slot not in _NOT_FITTED:
                raise
            notices.append(Serious(f"{error.problems[0]}. The file is left out, so landings and discards are affected"))
    for name, rate in (("pf.dat", "F"), ("pm.dat", "M")):
        if SAM_FILES[name] not in slots:
            notices.append(f"there is no {name}, so no {rate} comes before spawning")
    return slots


def with_landings(slots: dict[str, xr.DataArray], notices: list[str]) -> dict[str, xr.DataArray]:
    """The tables, with the landed share of the numbers turned into landings and discards."""
    slots = dict(slots)
    share = slots.pop("landed", None)
    if share is None:
        unused = [str(slots.pop(slot).name) for slot in ("landings_wt", "discards_wt") if slot in slots]
        if unused:
            notices.append(f"without lf.dat all the catch is landed, and there is no use for {' and '.join(unused)}")
        return slots
    slots["landings_n"] = (slots["catch_n"] * share).rename(share.name)
    slots["discards_n"] = (slots["catch_n"] * (1 - share)).rename(share.name)
    for name in ("lw.dat", "dw.dat"):
        if SAM_FILES[name] not in slots and "catch_wt" in slots:
            notices.append(f"there is no {name}, so the weights of the catch stand for it")
            slots[SAM_FILES[name]] = slots["catch_wt"]
    return slots


def _unsampled_years(catch: xr.DataArray, notices: list[str]) -> xr.DataArray:
    """A fit leaves single zeros out, as SAM does. But it would take a year of zeros for a closed fishery."""
    empty = ~(catch > 0).any("age")
    zeros = empty & (catch == 0).any("age")
    if empty.any():
        years = name_years(catch.year.values[empty])
        said = (
            f"{catch.name} has no positive catch in {years}. As in SAM, the fishery is taken as unsampled, not closed"
        )
        advice = "; F is therefore above 0 there. If it was closed, set the stock's option closed_seasons"
        notices.append(Serious(said + advice) if zeros.any() else said)
    return catch.where(~empty)


def _with_ranges(stock: FLStock, config: SamConfig, notices: list[str], plus_group: bool) -> FLStock:
    """`plus_group` is the default."""
    flag = config.of_fleet("maxAgePlusGroup", 0)
    stock = stock.assign(plus_group=plus_group if flag is None else flag != 0)
    first, last = stock.age.values[[0, -1]]
    if "fbarRange" not in config.entries:
        notices.append(
            f"mean F is over all ages, {first}-{last}, as the files name none; "
            "set the stock's min_fbar and max_fbar, or $fbarRange in a model.cfg"
        )
        return stock
    low, high = config.integers("fbarRange", 2)
    if not first <= low <= high <= last:
        raise InputError(f"{config.name}: fbarRange, {low}-{high}, is not within the catch's ages, {first}-{last}")
    return stock.assign(min_fbar=low, max_fbar=high)


def _surveys(path: Path | None, config: SamConfig, notices: list[str]) -> list[FLIndex]:
    if path is None:
        notices.append(f"there is no {SAM_SURVEYS}")
        return []
    return list(read_surveys(Text(path), notices, config).values())


def _without_zeros(survey: FLIndex, notices: list[str]) -> FLIndex:
    """A fit would put the survey's smallest catch in the place of a zero."""
    zero = survey.catch_n == 0
    if not zero.any():
        return survey
    notices.append(f"survey {survey.name}: {int(zero.sum())} zero(s) are taken as missing, as in SAM")
    return survey.assign(catch_n=survey.catch_n.where(~zero))


def _years(stock: FLStock, caught: np.ndarray, surveys: list[FLIndex], notices: list[str]) -> Control:
    """As in SAM, the model runs on to the last survey, so far as there is biology for it."""
    surveyed = max((_last_observed(survey) for survey in surveys), default=0)
    last = int(caught[-1])
    while last < surveyed and _has_biology(stock, last + 1):
        last += 1
    if last > caught[-1]:
        notices.append(f"the catches end in {caught[-1]}; as in SAM, the model runs on to {last} to fit the surveys")
    if surveyed > last:
        said = f"the surveys run to {surveyed}, but the model ends in {last}, as nm.dat, sw.dat or mo.dat does"
        notices.append(Serious(f"{said}; extend those files, or the latest surveys may go unused"))
    years = stock.year.values
    return Control(
        first_year=int(caught[0]) if caught[0] > years[0] else None,
        last_year=last if last < years[-1] else None,
    )


def _last_observed(survey: FLIndex) -> int:
    return int(survey.year.where(survey.index > 0, 0).max())


def _has_biology(stock: FLStock, year: int) -> bool:
    if year not in stock.year:
        return False
    return all(slot in stock and stock.data[slot].sel(year=year).notnull().all() for slot in ("m", "stock_wt", "mat"))


def _name_unread(folder: Path, read: set[str], notices: list[str]) -> None:
    """`read` are the files that were read besides the tables."""
    data = [path.name for path in sorted(folder.iterdir()) if path.suffix.lower() in (".dat", ".csv")]
    unread = [name for name in data if name.lower() not in {*SAM_FILES, *read}]
    fleets = [name for name in unread if name.lower().startswith("cn")]
    if fleets:
        said = f"only cn.dat is read as the catch, and not {', '.join(fleets)}"
        notices.append(Serious(f"{said}; if those are further fleets, add them to it, or the catch is too low"))
    if others := [name for name in unread if name not in fleets]:
        notices.append(f"these files are not read: {', '.join(others)}")
