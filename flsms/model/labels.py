"""The names and units of results."""

from typing import Any

import numpy as np
import xarray as xr

AT_AGE = ("species", "age", "year", "season")

_MEANINGS = {
    "stock_n": ("numbers at the start of the season", "1000"),
    "survivors": ("numbers after the last season", "1000"),
    "mean_n": ("mean numbers in the season", "1000"),
    "catch_n": ("fitted catch in numbers", "1000"),
    "harvest": ("fishing mortality", "1"),
    "m": ("natural mortality", "1"),
    "m2": ("predation mortality", "1"),
    "z": ("total mortality", "1"),
    "ssb": ("spawning stock biomass", "t"),
    "mature_biomass": ("mature biomass at the start of the year", "t"),
    "tsb": ("total biomass at the start of the year", "t"),
    "recruits": ("recruitment", "1000"),
    "fbar": ("mean F, summed over seasons", "1"),
    "mean_f": ("mean F, weighted by deaths", "1"),
    "catch": ("fitted catch", "t"),
    "observed_catch": ("observed catch", "t"),
    "landings": ("fitted landings", "t"),
    "observed_landings": ("observed landings", "t"),
    "eaten": ("biomass eaten", "t"),
    "partial_m2": ("predation mortality by predator", "1"),
    "observed": ("observation, as fitted", ""),
    "fitted": ("fitted value", ""),
    "residual": ("observed less fitted, on the scale of the likelihood", "1"),
    "sd": ("standard deviation of the residual", "1"),
    "objective": ("unweighted negative log likelihood", "1"),
    "components": ("unweighted negative log likelihood", "1"),
    "counts_objective": ("unweighted negative log likelihood of prey numbers", "1"),
    "concentration": ("Dirichlet concentration", "1"),
    "sample_size": ("sample size, after capping and pooling", "1"),
    "retained": ("whether the entry passes the filters", ""),
    "category": ("category of the likelihood, or -1", ""),
    "prey_n": ("prey numbers in the length class", "1000"),
    "suitability": ("suitability", "1"),
    "available": ("suitable biomass", "t"),
    "value": ("value", ""),
    "se": ("standard error", ""),
    "gradient": ("derivative of the objective", ""),
    "lower": ("lower bound", ""),
    "upper": ("upper bound", ""),
    "offset": ("value less the number in sms.par", ""),
    "status": ("estimated, fixed, lower bound, upper bound, no influence or random", ""),
    "covariance": ("covariance of the estimated parameters", ""),
}
_PARTS = {"se": "standard error of ", "lower": "lower 95% limit of ", "upper": "upper 95% limit of "}


def labelled(variables: dict[str, tuple[Any, np.ndarray]], qualifier: str = "", /, **coords: Any) -> xr.Dataset:
    """A Dataset whose variables have their long names and units."""
    described = {}
    for name, (dims, values) in variables.items():
        base, _, part = (name, "", "") if name in _MEANINGS else name.rpartition("_")
        meaning, units = _MEANINGS[base]
        attrs = {"long_name": _PARTS.get(part, "") + meaning + qualifier} | ({"units": units} if units else {})
        described[name] = xr.Variable(dims, values, attrs)
    return xr.Dataset(described, coords)
