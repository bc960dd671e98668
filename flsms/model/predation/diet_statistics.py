"""How well each stomach entry is fitted, as the original's tables measure it."""

from typing import Any

import numpy as np
import pandas as pd

from flsms.objects import Control


def _option(entries: pd.DataFrame, control: Control, name: str) -> pd.Series:
    """An option of each entry's predator."""
    return entries["predator"].map({key: getattr(predator, name) for key, predator in control.predators.items()})


def observed_shares(entries: pd.DataFrame, control: Control) -> pd.Series:
    """A pooled prey has its total at its first entry. What is too small to fit, or was not looked at, stays."""
    emptied = entries["included"] & (entries["share"] >= _option(entries, control, "min_share"))
    return entries["observed"].fillna(entries["share"].mask(emptied | entries["retained"], 0))


def sample_sizes(entries: pd.DataFrame, control: Control) -> pd.Series:
    """Those of the fit, and for other entries the hauls, capped as a fit would cap them. NaN if unknown."""
    hauls = entries["hauls"]
    if control.stomach_likelihood == "dirichlet":
        hauls = hauls.clip(upper=_option(entries, control, "max_sample_size"))
    return entries["sample_size"].fillna(hauls)


def share_statistics(entries: pd.DataFrame, control: Control) -> pd.DataFrame:
    """For the rows of `DietDetails.entries`, with 0 where an entry has no such value.

    `concentration` and `dirichlet_objective` are those of the entry's sample, and `alpha` is its own part of the first.
    """
    by_sample = entries.groupby("sample")
    dirichlet = control.stomach_likelihood == "dirichlet"
    concentration = by_sample["concentration"].transform("max").fillna(0)
    fitted = entries["fitted"].fillna(0)
    variance = fitted * (1 - fitted) / (concentration + 1) if dirichlet else entries["sd"].fillna(0) ** 2
    columns = {
        "fitted": fitted,
        "residual": _residuals(entries, control),
        "variance": variance,
        "concentration": concentration,
        "alpha": concentration * fitted,
        "dirichlet_objective": by_sample["objective"].transform("sum") * dirichlet,
    }
    return pd.DataFrame(columns)


def _residuals(entries: pd.DataFrame, control: Control) -> pd.Series:
    """The fit's, and the like for samples that are not fitted."""
    residual: Any = entries["observed"] - entries["fitted"]
    if control.stomach_likelihood == "lognormal":
        with np.errstate(divide="ignore"):
            residual = np.log(entries["observed"] / entries["fitted"])
    return entries["residual"].fillna(residual).replace([np.inf, -np.inf], np.nan).fillna(0)


def number_statistics(entries: pd.DataFrame) -> pd.DataFrame:
    """How a prey's numbers are spread over its length classes, where that is fitted.

    `suitable` and `objective` are sums over the prey's classes in the sample.
    """
    groups = [entries["sample"], entries["prey"]]
    objectives = entries["counts_objective"].groupby(groups)
    counted = objectives.transform("count") > 0
    suitable = (entries["prey_n"] * entries["suitability"]).where(counted & entries["retained"], 0)
    total = suitable.groupby(groups).transform("sum")
    found = entries["prey_number"].fillna(0)
    share = (suitable / total).fillna(0)
    columns = {
        "found": found,
        "share": share,
        "log_likelihood": found * np.log(share.where(share > 0, 1)),
        "suitable": total,
        "objective": objectives.transform("sum"),
    }
    return pd.DataFrame(columns)
