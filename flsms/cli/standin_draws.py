"""`sms -mcmc`, which saves draws of the parameters."""

import math
from pathlib import Path

import pandas as pd

import flsms
from flsms.io.netcdf import save_result
from flsms.io.sms.psv import psv_bytes
from flsms.objects import Fit

_CHAINS, _FEWEST_DRAWS = 4, 4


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
