"""Residuals that are independent and standard normal if the model is right."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import betainc, ndtri

from flsms.diagnostics.runs import check_fit, described
from flsms.objects import OTHER_FOOD, Fit
from flsms.objects.diet import SAMPLE, sample_numbers

# The floors of the stomach likelihood, which its residuals must share.
_LEAST_EXPECTED = 1e-7
_EXPECTED_INSTEAD = 1e-6
_LEAST_OBSERVED = 1e-12
_PROBABILITY_RANGE = (1e-300, 1 - 1e-16)  # 0 and 1 have no finite normal quantile


def residuals(fit: Fit) -> xr.DataTree:
    r"""Compute residuals that are independent and standard normal if the model is right.

    Parameters
    ----------
    fit : Fit
        The fit to examine.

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

    See Also
    --------
    flsms.report.plot_diagnostic : Plot the result against normal quantiles.
    flsms.report.plot_catch_residuals, flsms.report.plot_survey_residuals, flsms.report.plot_stomach_residuals

    Notes
    -----
    For catches, surveys and recruitment the standardised residual is
    :math:`\ln(\mathrm{observed} / \mathrm{fitted}) / \sigma`.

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
    tables = {"catches": fit.catches, "surveys": fit.surveys, "recruitment": fit.stock_recruit}
    groups = {
        name: table[["observed", "fitted", "residual", "sd"]].assign(
            standardised=described(table.residual / table.sd, "residual over its standard deviation")
        )
        for name, table in tables.items()
    }
    if fit.diet is not None:
        groups["stomachs"] = stomach_residuals(fit)
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs={"diagnostic": "residuals"})} | groups)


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
