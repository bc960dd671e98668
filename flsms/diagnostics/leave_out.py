"""Whether a fit depends on any one survey."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from flsms.diagnostics.runs import (
    Where,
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
    """Refit without each of `surveys` in turn; by default, all. The keywords are described in `flsms.diagnostics`."""
    check_fit(fit)
    indices = fit.model.indices
    names = list(dict.fromkeys(indices if surveys is None else [surveys] if isinstance(surveys, str) else surveys))
    indices.drop(*names)  # refuses an unknown name
    variants = {name: partial(_without, name) for name in names}
    runs = refit_variants(fit, variants, "leaveout", hessian, Where(threads, executor, progress))
    return runs.assign_coords(fleet_species=("run", np.array(["", *(indices[n].species for n in names)], object)))


def _without(name: str, fit: Fit) -> Assessment:
    return without_surveys(fit, fit.model, [name])
