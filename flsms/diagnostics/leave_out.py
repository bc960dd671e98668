"""Whether a fit depends on any one survey."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from flsms.diagnostics.runs import (
    Workers,
    check_fit,
    refit_variants,
    without_surveys,
)
from flsms.objects import Assessment, Fit


def leaveout(
    fit: Fit,
    surveys: list[str] | None = None,
    *,
    hessian: bool = False,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Refit without each survey in turn, to see whether the fit depends on any one of them.

    Parameters
    ----------
    fit : Fit
        The fit to examine. Refits keep its mode and all its options, also those that were derived from the data.
    surveys : list of str, optional
        The names of the surveys to leave out, one at a time. By default these are all surveys.
    hessian : bool, default False
        Whether every refit gets standard errors and intervals, which takes longer.
    threads : int, optional
        The number of refits that run at once, which does not change the results. By default it is the environment
        variable ``FLSMS_THREADS``, or else the number of cores.
    executor : dask.distributed.Client, optional
        A cluster that runs the refits in place of local threads.
    progress : bool, optional
        Whether to show progress. By default it is shown on a terminal and in a notebook.

    Returns
    -------
    xarray.Dataset
        The runs lie along the dimension ``run``, whose labels are "base" for the fit itself and then the name of
        the survey left out. The coordinate ``fleet_species`` names that survey's stock. Each run has:

        - ``ssb`` (t), ``fbar`` and ``mean_f`` (per year), ``recruits`` (thousands) and ``catch`` (t) by species and
          year, and annual ``m2`` by species, age and year. Each has ``_se``, ``_lower`` and ``_upper`` beside it.
        - ``f_unsupported``, ``recruits_unsupported`` and ``part_year``, the flags of `Fit.summary`.
        - ``objective``, ``max_gradient``, ``n_parameters``, ``converged``, ``problems``, ``notices`` and
          ``warnings``. A refit that fails does not stop the others; its ``problems`` say why it failed.

    Raises
    ------
    InputError
        If the model has no survey of a given name.

    See Also
    --------
    flsms.diagnostics.sensitivity : Change an input or a weight.
    flsms.report.plot_diagnostic : Plot the result.

    Examples
    --------
    >>> import flsms
    >>> fit = flsms.fit(flsms.demo().window(2011), mode="single")
    >>> runs = flsms.leaveout(fit, ["Cod winter"])
    >>> runs.run.values.tolist()
    ['base', 'Cod winter']
    >>> runs.ssb.dims
    ('run', 'species', 'year')
    """
    check_fit(fit)
    indices = fit.model.indices
    names = list(dict.fromkeys(indices if surveys is None else [surveys] if isinstance(surveys, str) else surveys))
    indices.drop(*names)  # refuses an unknown name
    variants = {name: partial(_without, name) for name in names}
    runs = refit_variants(fit, variants, "leaveout", hessian, Workers(threads, executor, progress))
    return runs.assign_coords(fleet_species=("run", np.array(["", *(indices[n].species for n in names)], object)))


def _without(name: str, fit: Fit) -> Assessment:
    return without_surveys(fit, fit.model, [name])
