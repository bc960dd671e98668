"""`sms -mcmc`, which saves draws of the parameters, and `sms -mceval`, which forecasts from them."""

import math
from pathlib import Path

import pandas as pd
import xarray as xr

import flsms
from flsms.cli.forecast import warnings_kept
from flsms.io.netcdf import save_result
from flsms.io.sms.folder import Folder
from flsms.io.sms.forecast import run_hcr
from flsms.io.sms.psv import psv_bytes, read_psv
from flsms.model import parameter_table
from flsms.objects import Assessment, Fit
from flsms.objects.control import Mode

_CHAINS = 4
_FEWEST_DRAWS = 4


def write_draws(fit: Fit, count: int, seed: int, folder: Path) -> None:
    """sms.psv with `count` draws. As in ADMB the first is the estimate, so one draw needs no sampler."""
    draws = [fit.parameters.value.to_series().to_frame().T]
    if count > 1:
        each = max(math.ceil((count - 1) / _CHAINS), _FEWEST_DRAWS)
        chains = flsms.mcmc(fit, each, chains=_CHAINS, seed=seed)
        save_result(chains, folder / "mcmc.nc", "mcmc")
        values = chains["posterior"]["parameters"].transpose("draw", "chain", "parameter")
        rows = values.values.reshape(-1, values.sizes["parameter"])[: count - 1]
        draws.append(pd.DataFrame(rows, columns=values.indexes["parameter"]))
    (folder / "sms.psv").write_bytes(psv_bytes(pd.concat(draws), fit.model, fit.parameters))


def forecast_draws(model: Assessment, mode: Mode, start: pd.Series, seed: int, folder: Folder) -> None:
    """The forecast of hcr_options.dat for each draw of sms.psv. `start` has the parameters that were held."""
    draws = read_psv(folder.find("sms.psv"), model, parameter_table(model, mode))
    fit = flsms.evaluate(model, draws.iloc[0].combine_first(start), mode=mode)
    listed = xr.DataArray(draws.to_numpy(), {"parameter": draws.columns}, ("draw", "parameter"))
    with warnings_kept():
        future = run_hcr(fit, folder.find("hcr_options.dat"), folder.path, parameters=listed, seed=seed)
    print(future, *(f"  notice: {notice}" for notice in future.notices[len(future.warnings) :]), sep="\n")
