"""The XML file that is uploaded to the ICES Stock Assessment Graphs (SAG) database."""

import logging
import os
import re
import warnings
from collections.abc import Iterator, Mapping
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import xarray as xr

from flsms._version import __version__
from flsms.io.atomic import atomic_file
from flsms.io.sag_fields import MOST_SERIES, OF_STOCK, OF_YEAR, REQUIRED, checked
from flsms.io.support import unsupported, whole_years
from flsms.io.tables import one_species
from flsms.model.next_year import next_mature_weight, next_ssb
from flsms.objects import Fit, InputError
from flsms.objects.errors import raise_problems
from flsms.objects.notices import ResultWarning, name_years
from flsms.objects.support import FLAGS, is_predicted

_log = logging.getLogger("flsms")
_EARLIEST = 1800
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SCHEMA = {
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:noNamespaceSchemaLocation": "ICES_Standard_Graphs.xsd",
}


def write_sag(fit: Fit, path: str | os.PathLike[str], *, species: str | None = None, **fields: Any) -> None:
    """Write the summary of one stock as an XML file for the ICES Stock Assessment Graphs (SAG).

    For each year the file has recruitment (thousands), total biomass and SSB (t) and mean F (``fbar``), with their
    95% intervals, and the observed catch (t). It has landings and discards too, if the data tell them apart.
    Estimates that no data support are marked in custom series, give a warning, and have no interval unless they are
    random effects. The assessment year has the SSB of the survivors, without an interval.

    Parameters
    ----------
    fit : Fit
        The fit to write.
    path : str or path-like
        The XML file to write.
    species : str, optional
        The stock to write. It is needed if the fit has several.
    **fields
        SAG's own fields, such as ``StockCode``, ``ContactPerson`` and ``FMSY``. They replace what flsms fills in,
        such as the stock's name as its code, ``AssessmentYear``, and the stock's reference points. A yearly field,
        such as ``IBC`` or ``CustomSeries1``, takes a mapping, Series or DataArray by year, and replaces those years.

    Raises
    ------
    InputError
        If SAG has no such field, a value does not suit its field, or `species` does not pick one stock.

    See Also
    --------
    flsms.write_csv : Write any table of a fit.

    Examples
    --------
    >>> import flsms
    >>> from xml.etree import ElementTree
    >>> fields = {"StockCode": "her.demo", "ContactPerson": "assessor@example.org", "FMSY": 0.3}
    >>> flsms.write_sag(flsms.demo_truth(), "herring.xml", species="Herring", **fields)
    >>> root = ElementTree.parse("herring.xml").getroot()
    >>> root.findtext("StockCode"), root.findtext("AssessmentYear"), len(root.findall("Fish_Data"))
    ('her.demo', '2021', 31)
    """
    if not isinstance(fit, Fit):
        raise InputError("a SAG file holds estimates, so it needs a fit")
    of_stock, of_year = checked(fields)
    name = one_species(fit.model.stocks.names, species, "a SAG file")
    about = _about(fit, name) | of_stock
    summary = _supported(fit, name)
    marks = _marks(summary, fields)
    about |= {f"CustomSeriesName{number}": flag for number, flag in marks.items()}
    series = _series(summary) | {f"CustomSeries{number}": summary[flag] for number, flag in marks.items()}
    table = pd.DataFrame({field: values.to_series() for field, values in series.items()}, dtype=float)
    remarks = [f"{name}: {mark}; a custom series of the SAG file marks that" for mark in unsupported(fit, name)]
    after = fit.model.years[-1] + 1
    if about["AssessmentYear"] >= after and not summary.part_year.any():
        table.loc[after, "StockSize"] = next_ssb(fit).sel(species=name).item()
        remarks += () if after in of_year.get("StockSize", ()) else _lacking_recruits(fit, name)
    table = _with_given(table, of_year, about["AssessmentYear"])
    with atomic_file(path) as staged:
        staged.write_bytes(_document(about, table, [*remarks, *fit.problems, *fit.warnings]).encode())
    for notice in _notices(about, table, fields):
        _log.warning("SAG: %s", notice)
    for remark in remarks:
        warnings.warn(remark, ResultWarning, stacklevel=2)


def _marks(summary: xr.Dataset, fields: Mapping[str, Any]) -> dict[int, str]:
    """The flags that are set, by the numbers of the custom series that the user has left free."""
    taken = {int(match[1]) for field in fields if (match := re.fullmatch(r"CustomSeries\D*(\d+)", field))}
    free = [number for number in range(1, MOST_SERIES + 1) if number not in taken]
    flags = [flag for flag in FLAGS if summary[flag].any()]
    if len(free) < len(flags):
        raise InputError(f"leave {len(flags)} of SAG's custom series free, to mark {' and '.join(flags)}")
    return dict(zip(free, flags, strict=False))


def _lacking_recruits(fit: Fit, name: str) -> Iterator[str]:
    """No recruits are estimated for the year after the last, which matters if they spawn in it."""
    stock = fit.model.stocks.data.sel(species=name)
    youngest = {"species": name, "age": stock.min_age.item()}
    year = fit.model.years[-1]
    tonnes = (fit.stock_n.sel(year=year).isel(season=0) * next_mature_weight(fit)).sel(youngest).item()
    if tonnes > 0:
        share = tonnes / fit.summary.ssb.sel(species=name, year=year).item()
        yield (
            f"{name}: the SSB of {year + 1} lacks that year's recruits, which are not estimated; "
            f"those of {year} were about {share:.1%} of its SSB"
        )


def _with_given(table: pd.DataFrame, given: Mapping[str, Mapping[int, float]], assessed: int) -> pd.DataFrame:
    """SAG may have years before the model's, such as old landings. One far from these is a mistake."""
    years = range(_EARLIEST, max(table.index.max(), assessed) + 2)
    raise_problems(
        f"the SAG field {field} has values for {name_years(outside)}, but its years must be {name_years(years)}"
        for field, values in given.items()
        if (outside := [year for year in values if year not in years])
    )
    table = table.reindex(table.index.union([year for values in given.values() for year in values]).unique())
    table = table.reindex(columns=OF_YEAR)
    for field, values in given.items():
        table.loc[list(values), field] = list(values.values())
    return table


def _notices(about: Mapping[str, Any], table: pd.DataFrame, fields: Mapping[str, Any]) -> Iterator[str]:
    if not about.get("ContactPerson"):
        yield "ContactPerson is empty; an upload needs it"
    if "StockCode" not in fields:
        yield f"StockCode is the stock's name, {about['StockCode']}; an upload needs its code at ICES"
    if about["AssessmentYear"] not in table.StockSize.dropna().index:
        yield f"the fit has no SSB for the assessment year, {about['AssessmentYear']}"
    for number in range(1, MOST_SERIES + 1):
        named = bool(about.get(f"CustomSeriesName{number}"))
        if named != table[f"CustomSeries{number}"].notna().any():
            yield f"custom series {number} has {'a name but no values' if named else 'values but no name'}"


def _document(about: Mapping[str, Any], table: pd.DataFrame, remarks: list[str]) -> str:
    """The remarks stand before the root, as icesSAG takes a comment inside it for a field."""
    root = ElementTree.Element("Assessment", _SCHEMA)
    _add(root, {field: about.get(field) for field in OF_STOCK})
    for year, row in table.iterrows():
        _add(ElementTree.SubElement(root, "Fish_Data"), {"Year": year, **dict(zip(OF_YEAR, row, strict=True))})
    ElementTree.indent(root)
    comments = [f"<!-- {re.sub('-{2,}', '-', _NOT_XML.sub(' ', remark))} -->" for remark in remarks]
    return "\n".join(["<?xml version='1.0' encoding='utf-8'?>", *comments, ElementTree.tostring(root, "unicode"), ""])


def _supported(fit: Fit, name: str) -> xr.Dataset:
    """The summary without sums over a part year, catches that were not reported, and intervals of assumed values."""
    summary = whole_years(fit, "summary").sel(species=name)
    stock = fit.model.stocks.data.sel(species=name)
    reported = stock.catch_n.notnull().broadcast_like(stock.year)
    reported = reported.any([dim for dim in reported.dims if dim != "year"]).sel(year=summary.year)
    sound = {
        ("observed_catch", "observed_landings"): reported,
        ("recruits_lower", "recruits_upper"): _has_interval(fit, name, "recruits_unsupported"),
        ("fbar_lower", "fbar_upper"): _has_interval(fit, name, "f_unsupported"),
    }
    return summary.assign({key: summary[key].where(years) for keys, years in sound.items() for key in keys})


def _has_interval(fit: Fit, name: str, flag: str) -> xr.DataArray:
    return (fit.summary[flag].sel(species=name) == 0) | is_predicted(fit, name, flag)


def _is_over(fit: Fit, name: str) -> bool:
    """Whether the last year lies behind the assessment. If it lacks seasons or catches, it is the assessment year."""
    last = fit.summary.sel(species=name).isel(year=-1)
    return not (last.part_year or last.f_unsupported)


def _about(fit: Fit, name: str) -> dict[str, Any]:
    stock = fit.model.stocks.data.sel(species=name)
    limits = {key: stock[key.lower()].item() for key in ("Blim", "Bpa", "Flim", "Fpa") if key.lower() in stock}
    return limits | {
        "StockCode": name,
        "AssessmentYear": fit.model.years[-1] + _is_over(fit, name),
        "StockCategory": 1,
        "Fage": f"{stock.min_fbar.item()}-{stock.max_fbar.item()}",
        "CatchesLandingsUnits": "t",
        "ConfidenceIntervalDefinition": "95%" if fit.covariance is not None else None,
        "RecruitmentAge": stock.min_age.item(),
        "RecruitmentDescription": "Recruitment",
        "RecruitmentUnits": "NE3",  # ICES's code for thousands
        "FishingPressureDescription": "F",
        "StockSizeDescription": "SSB",
        "StockSizeUnits": "t",
        "NameSystemProducedFile": f"flsms {__version__}",
        "Purpose": "Advice",
        "ModelType": "A",  # age-based
        "ModelName": "SMS",
    }


def _series(summary: xr.Dataset) -> dict[str, xr.DataArray]:
    def interval(field: str, name: str) -> dict[str, xr.DataArray]:
        ends = {f"Low_{field}": f"{name}_lower", field: name, f"High_{field}": f"{name}_upper"}
        return {key: summary[variable] for key, variable in ends.items()}

    catch = summary.observed_catch
    landings = summary.observed_landings
    series = interval("Recruitment", "recruits") | interval("TBiomass", "tsb") | interval("StockSize", "ssb")
    series |= {"Catches": catch}
    if (catch > landings * (1 + 1e-9)).any():  # otherwise the data do not tell landings from catch
        series |= {"Landings": landings, "Discards": (catch - landings).clip(min=0)}
    return series | interval("FishingPressure", "fbar")


def _add(parent: ElementTree.Element, values: Mapping[str, Any]) -> None:
    for key, value in values.items():
        if isinstance(value, float):
            finite = np.isfinite(value)
            value = np.format_float_positional(value, 7, fractional=False, trim="-") if finite else None
        if value is not None or key in REQUIRED:
            ElementTree.SubElement(parent, key).text = _NOT_XML.sub("\ufffd", "" if value is None else str(value))
