"""The XML file that is uploaded to the ICES Stock Assessment Graphs (SAG) database."""

import os
import re
import warnings
from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree

import numpy as np
import xarray as xr

from flsms._version import __version__
from flsms.io.atomic import atomic_file
from flsms.io.support import unsupported, whole_years
from flsms.io.tables import one_species
from flsms.objects import Fit, InputError
from flsms.objects.errors import raise_problems
from flsms.objects.notices import ResultWarning
from flsms.objects.support import FLAGS

# The fields that describe a stock, in the order in which ICES's own R package writes them.
_FIELDS = (
    "StockCode AssessmentYear AssessmentComponent StockCategory BMGT_lower BMGT BMGT_upper BMGTrange_low "
    "BMGTrange_high FMGTrange_low FMGTrange_high FMGT_lower FMGT FMGT_upper HRMGT MSYBtrigger FMSY MSYBesc Fcap "
    "Blim Bpa Flim Fpa Fage CatchesLandingsUnits ConfidenceIntervalDefinition RecruitmentAge "
    "RecruitmentDescription RecruitmentUnits FishingPressureDescription FishingPressureUnits StockSizeDescription "
    "StockSizeUnits NameSystemProducedFile ContactPerson Purpose ModelType ModelName"
)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SCHEMA = {
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:noNamespaceSchemaLocation": "ICES_Standard_Graphs.xsd",
}


def write_sag(fit: Fit, path: str | os.PathLike[str], *, species: str | None = None, **fields: Any) -> None:
    """Write the summary of one stock as an XML file for the ICES Stock Assessment Graphs (SAG).

    For each year the file has recruitment (thousands), total biomass and SSB (t) and mean F (``fbar``), with their
    95% intervals, and the observed catch (t). It has landings and discards too, if the data tell them apart.
    Estimates that no data support have no interval, are marked in custom series, and give a warning.

    Parameters
    ----------
    fit : Fit
        The fit to write.
    path : str or path-like
        The XML file to write.
    species : str, optional
        The stock to write. It is needed if the fit has several.
    **fields
        SAG's own fields that describe the stock, such as ``StockCode``, ``ContactPerson`` and ``FMSY``. They
        replace what flsms fills in, such as the stock's name as its code, the year after the fit as
        ``AssessmentYear``, and the stock's reference points.

    Raises
    ------
    InputError
        If SAG has no such field, or `species` does not pick one stock. The message lists the choices.

    See Also
    --------
    flsms.write_csv : Write any table of a fit.

    Examples
    --------
    >>> import flsms
    >>> from xml.etree import ElementTree
    >>> flsms.write_sag(flsms.demo_truth(), "herring.xml", species="Herring", StockCode="her.demo", FMSY=0.3)
    >>> root = ElementTree.parse("herring.xml").getroot()
    >>> root.findtext("StockCode"), root.findtext("AssessmentYear"), len(root.findall("Fish_Data"))
    ('her.demo', '2021', 30)
    """
    if not isinstance(fit, Fit):
        raise InputError("a SAG file holds estimates, so it needs a fit")
    known = _FIELDS.split()
    raise_problems(f"SAG has no field {key!r}; it has {', '.join(known)}" for key in fields if key not in known)
    name = one_species(fit.model.stocks.names, species, "a SAG file")
    about = _about(fit, name) | fields
    summary = _supported(fit, name)
    flags = [flag for flag in FLAGS if summary[flag].any()]
    series = _series(summary) | {f"CustomSeries{n}": summary[flag] for n, flag in enumerate(flags, 1)}
    root = ElementTree.Element("Assessment", _SCHEMA)
    remarks = [f"{name}: {mark}; a custom series of the SAG file marks that" for mark in unsupported(fit, name)]
    for remark in (*remarks, *fit.problems, *fit.warnings):
        root.append(ElementTree.Comment(f" {re.sub('-{2,}', '-', _NOT_XML.sub(' ', remark))} "))
    _add(root, {key: about[key] for key in known if key in about})
    _add(root, {f"CustomSeriesName{n}": flag for n, flag in enumerate(flags, 1)})
    for place, year in enumerate(fit.summary.year.values):
        row = {key: values.values[place] for key, values in series.items()}
        _add(ElementTree.SubElement(root, "Fish_Data"), {"Year": year} | row)
    ElementTree.indent(root)
    with atomic_file(path) as staged:
        ElementTree.ElementTree(root).write(staged, encoding="utf-8", xml_declaration=True)
    for remark in remarks:
        warnings.warn(remark, ResultWarning, stacklevel=2)


def _supported(fit: Fit, name: str) -> xr.Dataset:
    """The summary without sums over a part year, catches that were not reported, and intervals of assumed values."""
    summary = whole_years(fit, "summary").sel(species=name)
    stock = fit.model.stocks.data.sel(species=name)
    reported = stock.catch_n.notnull().broadcast_like(stock.year)
    reported = reported.any([dim for dim in reported.dims if dim != "year"]).sel(year=summary.year)
    sound = {
        ("observed_catch", "observed_landings"): reported,
        ("recruits_lower", "recruits_upper"): summary.recruits_unsupported == 0,
        ("fbar_lower", "fbar_upper"): summary.f_unsupported == 0,
    }
    return summary.assign({key: summary[key].where(years) for keys, years in sound.items() for key in keys})


def _about(fit: Fit, name: str) -> dict[str, Any]:
    stock = fit.model.stocks.data.sel(species=name)
    limits = {key: stock[key.lower()].item() for key in ("Blim", "Bpa", "Flim", "Fpa") if key.lower() in stock}
    return limits | {
        "StockCode": name,
        "AssessmentYear": fit.model.years[-1] + 1,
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
        if value is not None:
            ElementTree.SubElement(parent, key).text = _NOT_XML.sub("\ufffd", str(value))
