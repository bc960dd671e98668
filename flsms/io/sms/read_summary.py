"""The results that a run of the original program leaves in its folder."""

import io
import os
import re

import numpy as np
import pandas as pd
import xarray as xr

from flsms.io.sms.folder import Folder
from flsms.io.sms.names import read_names
from flsms.io.sms.text import read_text
from flsms.objects import InputError

_YEARLY = {"SSB": "ssb", "mean.F": "mean_f", "Rec": "recruits", "SOP.hat": "catch"}
_HEADING = re.compile(
    r"parameters\s*=\s*(\d+).*value\s*=\s*(-?[\d.]+(?:e[-+]?\d+)?).*component\s*=\s*([\d.]+(?:e[-+]?\d+)?)"
)
_GRADIENT_TARGET = 1e-4  # the largest gradient at which the original's search stops


def read_sms_summary(folder: str | os.PathLike[str]) -> xr.Dataset:
    """Read the main results that a run of the original program left in its folder.

    Parameters
    ----------
    folder : str or path-like
        A run folder with summary_table_raw.out, summary.out and species_names.in, and perhaps sms.par.

    Returns
    -------
    xarray.Dataset
        A run that `flsms.compare` takes beside fits. It has:

        - ``ssb`` (t), ``mean_f`` (per year), ``recruits`` (thousands) and the fitted ``catch`` (t), by species and
          year.
        - ``m2`` (species, age, year), summed over the seasons.
        - ``objective``, ``max_gradient`` and ``n_parameters`` from sms.par, or NaN without that file.
        - ``converged``, whether that gradient met the original's own target of 0.0001; ``problems``; and
          ``notices``.

    Raises
    ------
    InputError
        If a table is absent, or is not as SMS writes it.

    See Also
    --------
    flsms.compare : Set these results beside a fit.
    flsms.read_sms : Read the inputs of the run.

    Examples
    --------
    Here flsms writes the folder, in place of the original program.

    >>> import flsms
    >>> from flsms.io.sms.outputs import write_outputs
    >>> truth = flsms.demo_truth()
    >>> flsms.write_sms(truth.model, "original")
    >>> write_outputs(truth, "original")
    >>> results = flsms.read_sms_summary("original")
    >>> dict(results.ssb.sizes)
    {'species': 3, 'year': 30}
    """
    files = Folder(folder)
    yearly = _table(files, "summary_table_raw.out", ["Species.n", "Year", *_YEARLY]).dropna(subset="mean.F")
    at_age = _table(files, "summary.out", ["Species.n", "Age", "Year", "M2"])
    numbers = yearly["Species.n"].drop_duplicates().astype(int).tolist()
    names = read_names(files, "species_names.in", max(numbers, default=0))
    if not numbers or min(numbers) < 1 or len(names) < max(numbers):
        raise InputError("summary_table_raw.out: its species are not those of species_names.in")
    # Other predators, and the survivors after the last year, have rows too, with -1 for no value.
    at_age = at_age[at_age["Species.n"].isin(numbers) & at_age.Year.isin(yearly.Year)]
    m2 = at_age.assign(M2=at_age.M2.clip(lower=0)).groupby(["Species.n", "Age", "Year"]).M2.sum().to_xarray()
    found = yearly.groupby(["Species.n", "Year"]).first().to_xarray().assign(m2=m2)
    found = found.rename(_YEARLY | {"Species.n": "species", "Age": "age", "Year": "year"}).sel(species=numbers)
    return found.assign_coords(species=np.array([names[n - 1] for n in numbers], object)).assign(_outcome(files))


def _table(files: Folder, name: str, columns: list[str]) -> pd.DataFrame:
    text = read_text(files.find(name))
    kinds = {column: int if column in ("Species.n", "Year", "Age") else float for column in columns}
    try:
        return pd.read_csv(io.StringIO(text), sep=r"\s+", usecols=columns, dtype=kinds, index_col=False)
    except ValueError as error:
        raise InputError(f"{name}: this is not the table that SMS writes: {error}") from error


def _outcome(files: Folder) -> dict[str, object]:
    heading = _HEADING.search(read_text(files.find("sms.par"))[:300]) if "sms.par" in files else None
    count, objective, gradient = map(float, heading.groups()) if heading else (np.nan,) * 3
    problem = f"its largest gradient is {gradient:.3g}" if heading else "there is no sms.par to tell its objective"
    converged = gradient <= _GRADIENT_TARGET
    return {
        "objective": objective,
        "max_gradient": gradient,
        "n_parameters": count,
        "converged": converged,
        "problems": np.array("" if converged else problem, object),
        "notices": np.array("outputs of the original program", object),
    }
