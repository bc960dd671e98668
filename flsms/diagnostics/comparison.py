"""Fits side by side, with AIC and likelihood-ratio tests where they are valid."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import chdtrc

from flsms.diagnostics.runs import at_optimum, described, run_table, stack
from flsms.objects import Fit, InputError

# The quirks that change which numbers the stomach likelihood is of, beyond what a fit shows as observed.
_STOMACH_QUIRKS = ("low_other_food", "unscaled_shares", "rounded_factorial")


def compare(fits: Mapping[str, Fit | xr.Dataset] | Sequence[Fit | xr.Dataset]) -> xr.Dataset:
    """Fits, or outputs of the original program from `flsms.read_sms_summary`, along the dimension `run`.

    aic = 2 objective + 2 k, where k counts the parameters that have influence. `delta_aic` and `p_value` refer to
    the first run, and are NaN unless both reached an optimum on the `same_data` with the same weights. The
    likelihood-ratio test also assumes that the model with fewer parameters is a special case of the other.
    """
    named = _by_name(fits)
    members = list(named.values())
    tables = [run_table(one) if isinstance(one, Fit) else one for one in members]
    runs = stack(tables, "run", named, "compare")
    if "warnings" in runs:  # the original program's results have none
        runs["warnings"] = runs.warnings.fillna("")
    k = runs.objective.copy(data=[_n_influential(one) for one in members])
    same = k.copy(data=[_same_data(members[0], one) for one in members])
    aic = 2 * runs.objective + 2 * k
    first = {"run": 0}
    valid = same & at_optimum(runs) & at_optimum(runs)[first].item()
    extra = k - k[first].item()
    gain = 2 * (runs.objective[first].item() - runs.objective) * xr.ufuncs.sign(extra)
    # A larger model that fits worse cannot hold the smaller one.
    p_value = xr.apply_ufunc(chdtrc, abs(extra), gain.clip(min=0)).where(valid & (extra != 0) & (gain > -1e-6))
    return runs.assign(
        aic=described(aic, "Akaike's information criterion"),
        delta_aic=described((aic - aic[first].item()).where(valid), "AIC less that of the first run"),
        p_value=described(p_value, "p-value of the likelihood-ratio test against the first run"),
        same_data=described(same, "whether the likelihood is of the same data as the first run's"),
    )


def _by_name(fits: Any) -> dict[str, Fit | xr.Dataset]:
    if isinstance(fits, xr.Dataset) or not isinstance(fits, Mapping | Sequence) or not fits:
        raise InputError("compare needs a list of fits, or fits by name")
    named = fits if isinstance(fits, Mapping) else dict(enumerate(fits, 1))
    for name, one in named.items():
        if not (isinstance(one, Fit) or (isinstance(one, xr.Dataset) and {"ssb", "problems"} <= set(one))):
            raise InputError(f"compare: run {name} is not a Fit, or the result of flsms.read_sms_summary")
    return {str(name): one for name, one in named.items()}


def _n_influential(fit: Fit | xr.Dataset) -> float:
    if not isinstance(fit, Fit):
        return np.nan
    return fit.n_parameters - int((fit.parameters.status == "no influence").sum())


def _same_data(first: Fit | xr.Dataset, other: Fit | xr.Dataset) -> bool:
    if not isinstance(first, Fit) or not isinstance(other, Fit) or _weighting(first) != _weighting(other):
        return False
    return all(
        left.shape == right.shape and np.allclose(left, right, rtol=1e-9, atol=0)
        for left, right in zip(_observations(first), _observations(other), strict=True)
    )


def _observations(fit: Fit) -> list[np.ndarray]:
    """Recruitments are estimates, so only which of them enter the likelihood must agree."""
    tables = [fit.catches.observed, fit.surveys.observed, fit.stock_recruit.observed * 0]
    arrays = [*(table.values for table in tables), np.zeros(0) if fit.diet is None else fit.diet.observed.values]
    return [np.sort(values[~np.isnan(values)]) for values in arrays]


def _weighting(fit: Fit) -> list[Any]:
    control = fit.model.control
    multi = fit.mode == "multi"
    predators = control.predators if multi else {}
    return [
        {name: (one.catch_weight, one.survey_weight, one.recruitment_weight) for name, one in control.stocks.items()},
        {
            name: (one.stomach_weight, control.prey_numbers and one.numbers_weight, one.noise, one.noise_weight)
            for name, one in predators.items()
        },
        multi and control.stomach_likelihood,
        [control.has_quirk(name) for name in _STOMACH_QUIRKS if multi],
        control.survey_variance == "truncated" and control.has_quirk("survey_twice"),
    ]
