"""Residuals that are independent and standard normal if the model is right."""

from typing import Literal, get_args

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import betainc, ndtri

from flsms.diagnostics.footing import is_marginal
from flsms.diagnostics.process import process_tables
from flsms.diagnostics.runs import check_fit, described
from flsms.estimate.filtering import innovations
from flsms.estimate.observation_errors import as_table, has_correlations
from flsms.estimate.tasks import check_whole
from flsms.estimate.threads import serial_blas
from flsms.model import prepare
from flsms.objects import OTHER_FOOD, Fit, InputError
from flsms.objects.diet import SAMPLE, sample_numbers
from flsms.objects.random_effects import has_random_recruits

Kind = Literal["one_step", "ordinary", "process"]
# The floors of the stomach likelihood, which its residuals must share.
_LEAST_EXPECTED = 1e-7
_EXPECTED_INSTEAD = 1e-6
_LEAST_OBSERVED = 1e-12
_PROBABILITY_RANGE = (1e-300, 1 - 1e-16)  # 0 and 1 have no finite normal quantile


def residuals(fit: Fit, kind: Kind = "one_step", *, seed: int | None = None) -> xr.DataTree:
    r"""Compute residuals that are independent and standard normal if the model is right.

    Parameters
    ----------
    fit : Fit
        The fit to examine.
    kind : {"one_step", "ordinary", "process"}, default "one_step"
        "one_step" compares each catch and survey index with its prediction from those before it. "ordinary" compares
        it with its fitted value. The two are the same unless the fit has random effects or correlated errors, and
        then ordinary residuals are neither independent nor standard normal. "process" gives the residuals of the
        random effects.
    seed : int, optional
        The seed of the one draw of the states that process residuals are taken from. The default is 1.

    Returns
    -------
    xarray.DataTree
        Every group has ``observed``, ``fitted`` and ``standardised``. The first three also have the log
        ``residual`` and its standard deviation ``sd``.

        - ``catches`` (species, age, year, season) has catches in thousands.
        - ``surveys`` (fleet, age, year) has indices in each survey's own unit.
        - ``recruitment`` (species, year) has recruits in thousands, by the year of spawning.
        - ``stomachs`` (category) has shares of the stomach contents, with coordinates that name each sample and
          prey. Only a multispecies fit has this group.

        One-step residuals have the prediction as ``fitted``. They are NaN for the first few observations, which
        nothing predicts, and for random recruits. Process residuals have ``residual``, ``sd`` and ``standardised`` in
        whichever of these groups apply: ``recruitment`` (species, year of recruitment), ``numbers`` and ``fishing``
        (species, age, year), and ``drift`` (predator, prey, year).

    Raises
    ------
    InputError
        If process residuals are asked of a fit without random effects, or a seed is given for another kind.

    See Also
    --------
    flsms.report.plot_diagnostic : Plot the result against normal quantiles.
    flsms.report.plot_catch_residuals, flsms.report.plot_survey_residuals, flsms.report.plot_stomach_residuals

    Notes
    -----
    For catches, surveys and recruitment the standardised residual is
    :math:`\ln(\mathrm{observed} / \mathrm{fitted}) / \sigma`. One-step residuals take the observations by year,
    fleet and age. Those of the stomachs are always about the estimated states.

    Under the Dirichlet likelihood, those of the stomachs are one-step-ahead quantile residuals. Each prey's share
    of what the prey before it leave follows a beta distribution, whose probability is turned into a normal
    quantile. With observed shares :math:`x`, and shapes :math:`a` that are the concentration times the fitted
    shares,

    .. math:: z_i = \Phi^{-1}\left( F_\mathrm{beta}\left( \frac{x_i}{\sum_{j \ge i} x_j};
       a_i, \sum_{j > i} a_j \right) \right)

    Other food comes last, is then determined, and has no residual. Under the other stomach likelihoods, the
    residual is the likelihood's own, divided by its standard deviation.

    Examples
    --------
    >>> import flsms
    >>> found = flsms.residuals(flsms.demo_truth())
    >>> list(found.children)
    ['catches', 'surveys', 'recruitment', 'stomachs']
    >>> round(found["catches"].standardised.std().item(), 1)
    1.0
    """
    check_fit(fit)
    if kind not in get_args(Kind):
        raise InputError(f"kind must be one of {', '.join(get_args(Kind))}, not {kind!r}")
    if kind == "process":
        seed = 1 if seed is None else seed
        check_whole("seed", seed, 0)
        with serial_blas():
            return _tree(process_tables(fit, seed), diagnostic="process", objective=fit.objective, seed=seed)
    if seed is not None:
        raise InputError('seed is for kind="process"; other residuals draw nothing')
    tables = {"catches": fit.catches, "surveys": fit.surveys, "recruitment": fit.stock_recruit}
    if kind == "one_step" and needs_one_step(fit):
        with serial_blas():
            tables = _one_step_tables(fit)
    groups = {
        name: table[["observed", "fitted", "residual", "sd"]].assign(
            standardised=described(table.residual / table.sd, "residual over its standard deviation")
        )
        for name, table in tables.items()
    }
    if fit.diet is not None:
        groups["stomachs"] = stomach_residuals(fit)
    return _tree(groups, kind=kind, objective=fit.objective) if needs_one_step(fit) else _tree(groups)


def needs_one_step(fit: Fit) -> bool:
    """Whether ordinary residuals would mislead."""
    return is_marginal(fit) or has_correlations(fit.model.control)


def _tree(groups: dict[str, xr.Dataset], **attrs: object) -> xr.DataTree:
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs={"diagnostic": "residuals", **attrs})} | groups)


def _one_step_tables(fit: Fit) -> dict[str, xr.Dataset]:
    problem = prepare(fit.model, fit.mode)
    found = innovations(problem, problem.theta_of(fit))
    tables = {}
    for name, kind, table in (("catches", "catch", fit.catches), ("surveys", "survey", fit.surveys)):
        residual, sd = (table.residual.copy(data=as_table(problem, kind, values)) for values in found)
        predicted = table.fitted.copy(data=table.observed.values * np.exp(-residual.values))
        tables[name] = table.assign(
            fitted=predicted.assign_attrs(long_name="predicted from the observations before it"),
            residual=residual.assign_attrs(long_name="ln(observed / predicted)"),
            sd=sd.assign_attrs(table.sd.attrs),
        )
    recruits = fit.stock_recruit
    random = [name for name, options in fit.model.control.stocks.items() if has_random_recruits(options)]
    return tables | {"recruitment": recruits.where(~recruits.species.isin(random))}


def categories(fit: Fit) -> pd.DataFrame:
    """A row for each category of the stomach likelihood, in its order, with the labels of its first entry."""
    assert fit.diet is not None and fit.model.stomachs is not None
    stomachs = fit.model.stomachs
    table = stomachs.to_dataframe()[[*SAMPLE, "predator_length", "prey", "prey_class"]]
    columns = ("category", "observed", "fitted", "residual", "sd", "concentration")
    table = table.assign(sample=sample_numbers(stomachs.data), **{name: fit.diet[name].values for name in columns})
    return table[table.fitted.notna()].sort_values("category").set_index("category")


def dirichlet_shapes(table: pd.DataFrame) -> pd.Series:
    """With the likelihood's floor on an expected share."""
    return table.concentration * table.fitted.where(table.fitted >= _LEAST_EXPECTED, _EXPECTED_INSTEAD)


def stomach_residuals(fit: Fit) -> xr.Dataset:
    table = categories(fit)
    control = fit.model.control
    if control.stomach_likelihood == "dirichlet":
        # As in the likelihood, a share of exactly 0 stands for the smallest that is kept.
        least = table.predator.map(
            {name: max(predator.min_share, _LEAST_OBSERVED) for name, predator in control.predators.items()}
        )
        shares = table.observed.where(table.observed > 0, least)
        values = one_step_ahead(shares, dirichlet_shapes(table), table["sample"], table.prey == OTHER_FOOD)
    else:
        values = table.residual / table.sd
    labels = [*SAMPLE, "predator_length", "prey", "prey_class"]
    meanings = {"observed": "observed share", "fitted": "fitted share", "standardised": "standard normal residual"}
    table = table.assign(standardised=values)
    return xr.Dataset(
        {name: ("category", table[name].to_numpy(), {"long_name": text}) for name, text in meanings.items()},
        {name: ("category", table[name].to_numpy()) for name in labels},
    )


def one_step_ahead(shares: pd.Series, shapes: pd.Series, sample: pd.Series, last: pd.Series) -> pd.Series:
    """Quantile residuals of Dirichlet samples, in the order given, except that `last` ends each sample."""
    # Summing from the end keeps the precision of a tiny remainder.
    backwards = np.lexsort((-np.arange(last.size), ~last.to_numpy(), sample.to_numpy()))
    prey = pd.DataFrame({"share": shares, "shape": shapes}).iloc[backwards]
    group = sample.iloc[backwards]
    rest = prey.groupby(group).cumsum().groupby(group).shift()
    whole = prey["share"] + rest["share"]
    below = betainc(prey["shape"], rest["shape"], prey["share"] / whole)
    above = betainc(rest["shape"], prey["shape"], rest["share"] / whole)
    # The smaller of the two shares is known best, and gives the probability on its own side.
    small = prey["share"] <= rest["share"]
    values = np.where(small, 1, -1) * ndtri(np.where(small, below, above).clip(*_PROBABILITY_RANGE))
    return pd.Series(values, prey.index).reindex(shares.index)
