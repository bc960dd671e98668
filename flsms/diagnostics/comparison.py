"""Fits side by side, with AIC and likelihood-ratio tests where they are valid."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import chdtrc

from flsms.diagnostics import footing
from flsms.diagnostics.runs import at_optimum, described, run_table, stack
from flsms.objects import Fit, InputError

_SAME_OBJECTIVE = 1e-6  # two searches that reach one optimum may differ by this much


def compare(fits: Mapping[str, Fit | xr.Dataset] | Sequence[Fit | xr.Dataset]) -> xr.Dataset:
    r"""Set fits side by side, with AIC and likelihood-ratio tests where these are valid.

    Parameters
    ----------
    fits : mapping or sequence of Fit or xarray.Dataset
        The runs, by name or in a list, which names them "1", "2" and so on. The first is the one that the others
        are tested against. A Dataset is the original program's output, from `flsms.read_sms_summary`.

    Returns
    -------
    xarray.Dataset
        The runs lie along the dimension ``run``. What the original program does not report is NaN. Each run has:

        - ``aic``, Akaike's information criterion.
        - ``same_data``, whether its likelihood is of the same data, with the same weights, as the first run's.
        - ``incomparable``, why its likelihood cannot be compared with the first run's, or "" if it can. Besides the
          data, the two must have the same random effects in the first year, as these have flat priors.
        - ``delta_aic``, its AIC less that of the first run, and ``p_value``, that of the likelihood-ratio test
          against the first run. Both are NaN unless the two runs reached an optimum and can be compared.
          ``p_value`` is also NaN if they have equally many parameters, or if the larger model fits worse.
        - ``ssb`` (t), ``fbar`` and ``mean_f`` (per year), ``recruits`` (thousands) and ``catch`` (t) by species and
          year, and annual ``m2`` by species, age and year. Each has ``_se``, ``_lower`` and ``_upper`` beside it.
        - ``f_unsupported``, ``recruits_unsupported`` and ``part_year``, the flags of `Fit.summary`.
        - ``objective``, ``max_gradient``, ``n_parameters``, ``converged``, ``problems``, ``notices`` and
          ``warnings``.

    See Also
    --------
    flsms.read_sms_summary : Read the results of the original program.
    flsms.report.plot_diagnostic : Plot the result.

    Notes
    -----
    With :math:`L` the objective and :math:`k` the number of parameters that have influence,
    :math:`\mathrm{AIC} = 2 L + 2 k`. The test refers twice the difference in :math:`L` to a :math:`\chi^2`
    distribution, with the difference in :math:`k` as its degrees of freedom. It assumes that the model with fewer
    parameters is a special case of the other, which flsms cannot check. It is too cautious about a variance that is 0
    in the smaller model.

    Random effects are not counted in :math:`k`. If any run has them, every :math:`L` gets the constants of the normal
    densities of catches and surveys, as in SAM. If any has random effects, correlated errors or given variances,
    every :math:`k` includes the variances that a classic fit computes from its residuals.

    Examples
    --------
    >>> import flsms
    >>> fit = flsms.fit(flsms.demo().window(2011), mode="single")
    >>> ricker = fit.model.with_control(stocks={"Cod": {"recruitment": "ricker"}})
    >>> runs = flsms.compare({"base": fit, "Ricker": flsms.fit(ricker, mode="single", start=fit)})
    >>> runs.same_data.values.tolist()
    [True, True]
    >>> runs.delta_aic.round(1).values.tolist()
    [0.0, 1.4]
    """
    named = _by_name(fits)
    members = list(named.values())
    tables = [run_table(run) if isinstance(run, Fit) else run for run in members]
    runs = stack(tables, "run", named, "compare")
    if "warnings" in runs:  # the original program's results have none
        runs["warnings"] = runs.warnings.fillna("")
    objective, k = (runs.objective.copy(data=values) for values in _on_one_footing(members))
    differences = [_differences(members[0], run) for run in members]
    same = k.copy(data=[not in_data for in_data, _ in differences])
    why_not = k.copy(data=np.array(["; ".join(filter(None, both)) for both in differences], object))
    aic = 2 * objective + 2 * k
    first = {"run": 0}
    valid = (why_not == "") & at_optimum(runs) & at_optimum(runs)[first].item()
    extra = k - k[first].item()
    gain = 2 * (objective[first].item() - objective) * xr.ufuncs.sign(extra)
    # A larger model that fits worse cannot hold the smaller one.
    p_value = xr.apply_ufunc(chdtrc, abs(extra), gain.clip(min=0)).where(
        valid & (extra != 0) & (gain > -_SAME_OBJECTIVE)
    )
    return runs.assign(
        aic=described(aic, "Akaike's information criterion"),
        delta_aic=described((aic - aic[first].item()).where(valid), "AIC less that of the first run"),
        p_value=described(p_value, "p-value of the likelihood-ratio test against the first run"),
        same_data=described(same, "whether the likelihood is of the same data as the first run's"),
        incomparable=described(why_not, "why the likelihood cannot be compared with the first run's"),
    )


def _by_name(fits: Any) -> dict[str, Fit | xr.Dataset]:
    if isinstance(fits, xr.Dataset) or not isinstance(fits, Mapping | Sequence) or not fits:
        raise InputError("compare needs a list of fits, or fits by name")
    named = fits if isinstance(fits, Mapping) else dict(enumerate(fits, 1))
    for name, run in named.items():
        if not (isinstance(run, Fit) or (isinstance(run, xr.Dataset) and {"ssb", "problems"} <= set(run))):
            raise InputError(f"compare: run {name} is not a Fit, or the result of flsms.read_sms_summary")
    return {str(name): run for name, run in named.items()}


def _n_influential(fit: Fit) -> int:
    return fit.n_parameters - int((fit.parameters.status == "no influence").sum())


def _on_one_footing(members: list[Fit | xr.Dataset]) -> tuple[np.ndarray, np.ndarray]:
    """The objectives and the numbers of parameters, on one footing."""
    fits = [run for run in members if isinstance(run, Fit)]
    with_constants = any(map(footing.is_marginal, fits))
    with_variances = any(map(footing.estimates_all_variances, fits))
    objective, k = np.full((2, len(members)), np.nan)
    for place, run in enumerate(members):
        if isinstance(run, Fit):
            objective[place] = run.objective + (footing.missing_constant(run) if with_constants else 0.0)
            k[place] = _n_influential(run) + (footing.computed_variances(run) if with_variances else 0)
    return objective, k


def _differences(first: Fit | xr.Dataset, other: Fit | xr.Dataset) -> tuple[str, str]:
    """In the data and in the flat priors; "" for none."""
    if not isinstance(first, Fit) or not isinstance(other, Fit):
        return "the original program's outputs do not say what was fitted", ""
    return footing.data_difference(first, other), footing.prior_difference(first, other)
