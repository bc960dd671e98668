"""The results of `flsms.diagnostics`: finding them, and the plot of each."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from flsms.objects import Fit, InputError
from flsms.report import inference, refits
from flsms.report.drawing import Names
from flsms.report.processes import plot_process_residuals
from flsms.report.residuals import plot_standardised

Result = xr.Dataset | xr.DataTree
Results = str | os.PathLike[str] | Result | Iterable[Result] | Mapping[str, Result] | None

_PLOTS: dict[str, Callable[..., Figure]] = {
    "residuals": plot_standardised,
    "retro": refits.plot_retro,
    "hindcast": refits.plot_hindcast,
    "jitter": refits.plot_jitter,
    "leaveout": refits.plot_leaveout,
    "profile": inference.plot_profile,
    "sensitivity": refits.plot_sensitivity,
    "compare": refits.plot_compare,
    "selftest": refits.plot_selftest,
    "mcmc": inference.plot_mcmc,
    "process": plot_process_residuals,
}
_TREES = ("residuals", "process", "mcmc")


def _identified(result: object) -> tuple[str, Result]:
    if not isinstance(result, xr.Dataset | xr.DataTree):
        raise InputError(f"a {type(result).__name__} is not the result of a diagnostic")
    kind = result.attrs.get("diagnostic", "mcmc" if "posterior" in result else None)
    if kind not in _PLOTS:
        raise InputError(f"this is not the result of a diagnostic; they are {', '.join(_PLOTS)}")
    return kind, result.to_dataset() if isinstance(result, xr.DataTree) and kind not in _TREES else result


def plot_diagnostic(result: Result, species: Names = None) -> Figure:
    """Plot the result of any diagnostic, such as a retrospective analysis.

    Parameters
    ----------
    result : xarray.Dataset or xarray.DataTree
        What a function of `flsms.diagnostics`, or `flsms.mcmc`, returned.
    species : str or list of str, optional
        The species to show, by default all.

    Returns
    -------
    matplotlib.figure.Figure
        The plot that suits the kind of result.

    Raises
    ------
    InputError
        If `result` is not that of a diagnostic.

    See Also
    --------
    write_report : Show several diagnostics on one page, with the fit.
    """
    kind, result = _identified(result)
    return _PLOTS[kind](result, species)


def gather(fit: Fit, diagnostics: Results) -> dict[str, Result]:
    """The results by kind, from memory or from a folder of `flsms diagnose`. They must be those of this fit."""
    if isinstance(diagnostics, str | os.PathLike):
        diagnostics = _read_folder(Path(diagnostics))
    elif isinstance(diagnostics, xr.Dataset | xr.DataTree):
        diagnostics = [diagnostics]
    found: dict[str, Result] = {}
    for kind, result in map(
        _identified, diagnostics.values() if isinstance(diagnostics, Mapping) else diagnostics or ()
    ):
        if kind in found:
            raise InputError(f"the report takes one result of each diagnostic, but got two of {kind}")
        if not _belongs(fit, kind, result):
            raise InputError(f"the {kind} diagnostic was made from another fit; run it again on this one")
        if result.attrs.get("kind") == "ordinary":
            raise InputError('ordinary residuals mislead for this fit; give the report those of kind="one_step"')
        found[kind] = result
    return {kind: found[kind] for kind in _PLOTS if kind in found}


def _read_folder(folder: Path) -> list[Result]:
    from flsms.io.netcdf import load_result

    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder of diagnostics")
    paths = {kind: folder / f"{kind}.nc" for kind in _PLOTS}
    results = [load_result(path, kind) for kind, path in paths.items() if path.exists()]
    if not results:
        raise InputError(f"{folder}: it has none of {', '.join(path.name for path in paths.values())}")
    return list(results)


def _belongs(fit: Fit, kind: str, result: Any) -> bool:
    """A comparison may be of any runs. Draws have no base run, so only their labels can tell."""
    if kind == "compare":
        return True
    if kind == "mcmc":
        return _same_labels(result["posterior"].ssb, fit.summary.ssb)
    if "objective" in result.attrs:
        return bool(np.isclose(result.attrs["objective"], fit.objective, rtol=1e-9, atol=0))
    if kind == "profile":
        theirs = result.estimate
        ours = fit.parameters["value"].reindex(parameter=result.parameter)
    elif kind == "residuals":
        theirs = result["catches"].fitted
        ours = fit.catches.fitted
    else:
        theirs = result.ssb[0]
        ours = fit.summary.ssb
    return _same_labels(theirs, ours) and np.allclose(theirs, ours, rtol=1e-6, equal_nan=True)


def _same_labels(theirs: xr.DataArray, ours: xr.DataArray) -> bool:
    return all(np.array_equal(theirs[dim], ours[dim]) for dim in ours.dims)
