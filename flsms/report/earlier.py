"""A fit beside an earlier run: finding that run, and the tables of what changed."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd
import xarray as xr

from flsms.diagnostics import compare
from flsms.diagnostics.runs import run_table
from flsms.diagnostics.support import unsupported
from flsms.objects import Fit, InputError
from flsms.report.drawing import labels_where
from flsms.report.tables import span
from flsms.report.verdict import Finding

Earlier = Fit | xr.Dataset | str | os.PathLike[str] | None
NEW = "this run"
OLD = "earlier run"


def run_of(earlier: Earlier) -> Fit | xr.Dataset:
    """The earlier run, from memory or from its files."""
    run = _read(Path(earlier)) if isinstance(earlier, str | os.PathLike) else earlier
    if not (isinstance(run, Fit) or (isinstance(run, xr.Dataset) and {"ssb", "problems"} <= set(run))):
        raise InputError(f"earlier must be a Fit or the result of read_sms_summary, not this {type(run).__name__}")
    if isinstance(run, xr.Dataset) and run.converged.ndim:
        raise InputError("earlier must be one run; give a comparison of several as one of the diagnostics")
    return run


def beside(fit: Fit, run: Fit | xr.Dataset) -> xr.Dataset:
    """The two runs as `flsms.compare` gives them, this one first."""
    names = (run.summary if isinstance(run, Fit) else run).species.values.tolist()
    if respelt := _respelt(names, fit.model.stocks.names):
        run = run_table(run) if isinstance(run, Fit) else run
        run = run.assign_coords(species=[respelt.get(name, name) for name in names])
    runs = compare({NEW: fit, OLD: run}).assign_attrs(respelt=respelt)
    if not shared(runs, "species"):
        theirs = ", ".join(_own(runs, OLD, "species"))
        raise InputError(f"the earlier run has none of this fit's stocks in any of its years; it has {theirs}")
    return runs


def _respelt(theirs: Sequence[str], ours: Sequence[str]) -> dict[str, str]:
    """Our names for theirs that differ only in case, spaces, dots and underscores, as between the key runs."""

    def letters(name: str) -> str:
        return re.sub(r"[\s._]", "", name.casefold())

    counts = Counter(map(letters, [*theirs, *ours]))
    spelt = {letters(name): name for name in ours if name not in theirs and counts[letters(name)] == 2}
    return {name: spelt[letters(name)] for name in theirs if letters(name) in spelt}


def _read(path: Path) -> Fit | xr.Dataset:
    from flsms.io.netcdf import load_model_or_fit
    from flsms.io.sms.read_summary import read_sms_summary

    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder of an earlier run")
    if path.is_dir() and not (path / "fit.nc").exists():
        try:
            return read_sms_summary(path)
        except InputError as error:
            raise InputError(f"{path}: it has no fit.nc, and no readable outputs of SMS: {error}") from error
    run = load_model_or_fit(path / "fit.nc" if path.is_dir() else path)
    if not isinstance(run, Fit):
        raise InputError(f"{path} holds a model, not the fit of an earlier run; run flsms fit first")
    return run


def shared(runs: xr.Dataset, dim: str) -> list:
    """The species or years that both runs have."""
    return labels_where(runs.recruits.notnull().all("run"), dim)


def _own(runs: xr.Dataset, run: str, dim: str) -> list:
    return labels_where(runs.recruits.sel(run=run).notnull(), dim)


def finding(runs: xr.Dataset) -> Finding:
    years = _own(runs, OLD, "year")
    doubts = list(_doubts(runs))
    text = f"The comparison is with a run of {span(years[0], years[-1])}."
    respelt = [f"Its {theirs} is taken to be {ours}" for theirs, ours in runs.attrs["respelt"].items()]
    return Finding("Earlier run", "look" if doubts else "note", text, doubts + respelt)


def _doubts(runs: xr.Dataset) -> Iterator[str]:
    if not runs.converged.sel(run=OLD):
        yield f"It is not known to have converged: {runs.problems.sel(run=OLD).item()}"
    both = shared(runs, "species")
    for run in (NEW, OLD):
        if alone := [name for name in _own(runs, run, "species") if name not in both]:
            yield f"Not compared, as only {'the ' * (run == OLD)}{run} has them: {', '.join(alone)}"


def _change(values: xr.DataArray) -> xr.DataArray:
    old = values.sel(run=OLD, drop=True)
    return values.sel(run=NEW, drop=True) / old.where(old > 0) - 1


def last_year(runs: xr.Dataset) -> pd.DataFrame:
    """The relative changes in the last year of both runs, where data support both estimates."""
    last = runs.sel(species=shared(runs, "species"), year=shared(runs, "year")[-1])
    # The original program reports only its own kind of mean F.
    f = {"fbar": "mean F"} if runs.fbar.sel(run=OLD).notnull().any() else {"mean_f": "mean F, weighted by deaths"}
    names = {"ssb": "SSB", **f, "recruits": "recruits"}
    sound = {title: last[name].where(~unsupported(last, name)) for name, title in names.items()}
    return pd.DataFrame({title: _change(values).to_series() for title, values in sound.items()})


def _shared_m2(runs: xr.Dataset) -> xr.DataArray:
    """M2 in the years that both runs have, at the ages where either has any."""
    m2 = runs.m2.where(runs.m2.notnull().all("run"))
    return m2.where((m2 > 0).any(["run", "year"]))


def m2_changes(runs: xr.Dataset) -> pd.DataFrame:
    """The relative change of mean M2, with a row for each stock and a column for each age."""
    change = _change(_shared_m2(runs).mean("year")).transpose("species", "age")
    return pd.DataFrame(change.to_pandas()).dropna(how="all").rename(columns="age {}".format)


def m2_by_age(runs: xr.Dataset, species: str) -> pd.DataFrame:
    m2 = _shared_m2(runs).sel(species=species).dropna("age", how="all")
    if not m2.age.size:
        return pd.DataFrame()
    mean = m2.mean("year")
    difference = m2.sel(run=NEW) - m2.sel(run=OLD)
    largest = difference.sel(year=abs(difference).fillna(-1).idxmax("year"))
    columns = {
        f"mean, {OLD}": mean.sel(run=OLD).values,
        f"mean, {NEW}": mean.sel(run=NEW).values,
        "change": _change(mean).values,
        "largest difference": largest.values,
        "in": largest.year.values,
    }
    return pd.DataFrame(columns, m2.age.to_index())


def m2_table(runs: xr.Dataset) -> pd.DataFrame:
    """M2 of both runs by species, year and age."""
    both = xr.Dataset({"m2": runs.m2.sel(run=NEW, drop=True), "m2_earlier": runs.m2.sel(run=OLD, drop=True)})
    return both.to_dataframe(["species", "year", "age"]).dropna(how="all").reset_index()
