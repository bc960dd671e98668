"""The user's priors and penalties, as the engine's table."""

import numpy as np
import pandas as pd

from flsms.engine.compile import rows
from flsms.engine.priors import PRIOR
from flsms.model.layout import KEYS, ONE, ZERO, matching
from flsms.model.notes import Notes
from flsms.objects.control import Prior

_SERIES = [*(key for key in KEYS if key != "year"), "group"]


def prior_table(parameters: pd.DataFrame, notes: Notes) -> np.ndarray:
    """A row for each term. A parameter that several keys name gets the prior of each."""
    tables = [rows(PRIOR)]
    for key, setting in notes.control.parameters.items():
        chosen = parameters[matching(parameters.index, key)]
        if setting.prior is not None and len(chosen):
            tables.append(_terms(chosen, setting.prior))
            notes.problems += [f"control.parameters: {key}: {fault}" for fault in _faults(chosen, setting.prior)]
            if chosen.fixed.all():
                notes.notices.append(f"the prior on {key!r} only adds a constant: those parameters are fixed")
    return np.concatenate(tables, dtype=PRIOR)


def _terms(chosen: pd.DataFrame, prior: Prior) -> np.ndarray:
    if prior.on == "steps":
        parameter, other = _steps(chosen)
    else:
        parameter = chosen.place.to_numpy()
        other = np.full(parameter.size, ONE if prior.log else ZERO)
    mean = 0.0 if prior.mean is None else np.log(prior.mean) if prior.log else prior.mean
    return rows(PRIOR, parameter=parameter, other=other, logged=prior.log, mean=mean, sd=prior.sd)


def _steps(chosen: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The places of each parameter and of the one before it, among those that differ in their year alone."""
    ordered = chosen.sort_values("year", kind="stable")
    before = ordered.groupby(_SERIES).place.shift()
    return ordered.place[before.notna()].to_numpy(), before.dropna().to_numpy(int)


def _faults(chosen: pd.DataFrame, prior: Prior) -> list[str]:
    faults = []
    positive = (chosen.value > 0) & (chosen.log | chosen.fixed | (chosen.lower > 0))
    if prior.log and not positive.all():
        faults.append(f"a prior with log needs positive parameters, unlike {chosen.index[~positive][0]}")
    if prior.on == "steps" and not _steps(chosen)[0].size:
        faults.append('a prior on="steps" needs parameters of two or more years')
    return faults
