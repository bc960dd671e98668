"""Residuals that are independent and standard normal if the model is right."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import betainc, ndtri

from flsms.diagnostics.runs import check_fit, described
from flsms.objects import OTHER_FOOD, Fit
from flsms.objects.diet import SAMPLE, sample_numbers


def residuals(fit: Fit) -> xr.DataTree:
    """The groups `catches`, `surveys`, `recruitment` and `stomachs`, each with `standardised` residuals.

    Under the Dirichlet likelihood those of the stomachs are one-step-ahead quantile residuals: each prey's share
    of what the prey before it leave follows a beta distribution, whose probability is turned into a normal
    quantile. Other food comes last, is then determined, and has none.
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
    return table.concentration * table.fitted.where(table.fitted >= 1e-7, 1e-6)


def stomach_residuals(fit: Fit) -> xr.Dataset:
    table = categories(fit)
    control = fit.model.control
    if control.stomach_likelihood == "dirichlet":
        # As in the likelihood, a share of exactly 0 stands for the smallest that is kept.
        least = table.predator.map({name: max(one.min_share, 1e-12) for name, one in control.predators.items()})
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
    own = pd.DataFrame({"share": shares, "shape": shapes}).iloc[backwards]
    group = sample.iloc[backwards]
    rest = own.groupby(group).cumsum().groupby(group).shift()
    whole = own["share"] + rest["share"]
    below = betainc(own["shape"], rest["shape"], own["share"] / whole)
    above = betainc(rest["shape"], own["shape"], rest["share"] / whole)
    # The smaller of the two shares is known best, and gives the probability on its own side.
    small = own["share"] <= rest["share"]
    values = np.where(small, 1, -1) * ndtri(np.where(small, below, above).clip(1e-300, 1 - 1e-16))
    return pd.Series(values, own.index).reindex(shares.index)
