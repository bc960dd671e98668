"""New data from a fit's own likelihood."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flsms.diagnostics.process import with_new_states
from flsms.diagnostics.runs import check_fit
from flsms.diagnostics.standardised_residuals import categories, dirichlet_shapes
from flsms.estimate.observation_errors import correlate, has_correlations
from flsms.estimate.tasks import check_whole
from flsms.model import prepare
from flsms.objects import OTHER_FOOD, Assessment, Fit, FLIndex, FLStock, InputError
from flsms.objects.diet import sample_numbers
from flsms.objects.errors import raise_problems

_log = logging.getLogger("flsms")
DATA = ("catches", "surveys", "stomachs")
_SMALL_CATCH = np.exp(1e-5)  # under the quirk small_catches, a catch up to this is not fitted
_TINY_SHARE = 1e-290  # a share that underflowed to 0 would have no logarithm


def simulate(fit: Fit, seed: int = 1, *, data: Sequence[str] = DATA, new_states: bool = False) -> Assessment:
    """Draw new data from a fit's own likelihood, at its estimates.

    Exactly the observations that were fitted are drawn. Catches and surveys are log-normal, stomach shares are
    Dirichlet, and prey numbers, if they are fitted, are multinomial. All else stays: recruitments, sample sizes,
    the prey that each stomach sample lists, and the size windows. Errors have the fit's correlations and given
    variances, and scaled catches are drawn as they would be reported.

    Parameters
    ----------
    fit : Fit
        The fit that is taken as the truth.
    seed : int, default 1
        The seed of the random draws. The draws of one kind of data do not depend on which other kinds are drawn.
    data : sequence of {"catches", "surveys", "stomachs"}, default all three
        The kinds of data to draw anew. The others stay as they were observed.
    new_states : bool, default False
        Whether the random effects, and what uncertain predators eat, are drawn anew before the data. By default they
        stay at their estimates. `flsms.diagnostics.simulate_states` with the same seed gives the truth that is drawn.

    Returns
    -------
    Assessment
        The fit's model with the new data. So that a fit takes the new values as they are, the options and quirks
        that replace or drop small ones are switched off.

    Raises
    ------
    InputError
        If stomachs are to be drawn, and their likelihood is not the Dirichlet. With `new_states`, if the fit has
        none to draw, or if some kind of data is to stay as it was observed.

    See Also
    --------
    flsms.diagnostics.selftest : Refit many such sets, and measure bias and coverage.

    Examples
    --------
    >>> import flsms
    >>> truth = flsms.demo_truth()
    >>> model = flsms.simulate(truth, seed=2, data=["surveys"])
    >>> model.stocks == truth.model.stocks
    True
    >>> model.indices == truth.model.indices
    False
    """
    check_simulation(fit, data, new_states)
    check_whole("seed", seed, 0)
    stream = np.random.SeedSequence(seed)
    return draw(with_new_states(fit, stream) if new_states else fit, stream, data)


def check_simulation(fit: Fit, data: Sequence[str], new_states: bool) -> None:
    check_fit(fit)
    if isinstance(data, str) or not data:
        raise InputError(f"data must be a list of one or more of {', '.join(DATA)}")
    raise_problems(f"data: {kind!r} is not one of {', '.join(DATA)}" for kind in data if kind not in DATA)
    if data is not DATA:
        fitted = {"catches": fit.catches, "surveys": fit.surveys, "stomachs": fit.diet}
        present = [kind for kind, table in fitted.items() if table is not None and table.observed.count()]
        if new_states and (kept := [kind for kind in present if kind not in data]):
            raise InputError(f"new_states: the real {' and '.join(kept)} are not of the new states; draw all the data")
        for kind in data:
            if kind not in present:
                _log.warning("data: the fit has no %s, so none are drawn", kind)
    likelihood = fit.model.control.stomach_likelihood
    if "stomachs" in data and fit.diet is not None and likelihood != "dirichlet":
        raise InputError(
            f'stomachs cannot be drawn from stomach_likelihood="{likelihood}", whose shares need not lie within '
            '0 and 1 or sum to 1; simulate data=["catches", "surveys"]'
        )


def draw(fit: Fit, seed: np.random.SeedSequence, data: Sequence[str]) -> Assessment:
    """Each kind of data has its own stream, so its draws do not depend on the others."""
    streams = dict(zip(DATA, np.random.default_rng(seed.generate_state(4)).spawn(len(DATA)), strict=True))
    control = fit.model.control.pinned()
    parts: dict[str, Any] = {}
    if "catches" in data:
        parts["stocks"] = _with_catches(fit.model.stocks, _catches(fit, streams["catches"]))
        control = control.replace(
            stocks={name: {"zero_catches": "omit", "min_catch": 0.0} for name in control.stocks},
            quirks={"small_catches": False, "invented_catches": False},
        )
    if "surveys" in data:
        drawn = _lognormal(fit, "survey", streams["surveys"]).drop_vars("species")
        parts["indices"] = [_index(index, drawn, fit) for index in fit.model.indices.values()]
    if "stomachs" in data and fit.diet is not None and fit.model.stomachs is not None:
        parts["stomachs"] = fit.model.stomachs.assign(**_stomach_columns(fit, streams["stomachs"]))
        control = control.replace(
            predators={name: {"min_share": 0.0} for name in control.predators},
            quirks={"low_other_food": False, "unscaled_shares": False},
        )
    return fit.model.replace(control=control, **parts)


def _lognormal(fit: Fit, kind: str, random: np.random.Generator) -> xr.DataArray:
    table = fit.catches if kind == "catch" else fit.surveys
    errors = random.standard_normal(table.sd.shape)
    if has_correlations(fit.model.control):
        problem = prepare(fit.model, fit.mode)
        errors = correlate(problem, problem.theta_of(fit), kind, errors)
    return table.fitted * xr.ufuncs.exp(table.sd * errors)


def _catches(fit: Fit, random: np.random.Generator) -> xr.DataArray:
    stocks = fit.model.stocks
    control = fit.model.control
    labels = {dim: stocks.data[dim] for dim in fit.catches.fitted.dims}
    drawn = _lognormal(fit, "catch", random).reindex(labels)
    old = stocks.catch_n.broadcast_like(drawn)
    annual = xr.DataArray([stock.annual_catches for stock in control.stocks.values()], {"species": stocks.species})
    if control.has_quirk("small_catches"):
        # These were not fitted, and must not come in when the quirk goes.
        old = old.where(annual | ~(old <= _SMALL_CATCH), 0.0)
    # An annual catch is spread over the seasons as the reported one was, which keeps its mean weight.
    exists = fit.stock_n.reindex(labels).notnull()
    reported = old.where(exists).sum("season")
    total = drawn.sum("season", min_count=1)
    spread = (old * total / reported.where(reported > 0)).where(exists & annual)
    return spread.fillna(drawn).fillna(old)


def _with_catches(stocks: FLStock, catch_n: xr.DataArray) -> FLStock:
    """Landings and discards keep their shares of the catch. The reported tonnes are not those of the new numbers."""
    change = (catch_n / stocks.catch_n.where(stocks.catch_n > 0)).fillna(1.0)
    parts = {slot: stocks.data[slot] * change for slot in ("landings_n", "discards_n") if slot in stocks}
    return stocks.assign(catch_n=catch_n, catch=None, landings=None, discards=None, **parts)


def _index(index: FLIndex, drawn: xr.DataArray, fit: Fit) -> FLIndex:
    drawn = drawn.sel(fleet=index.name, drop=True)
    if index.by_age:
        drawn = drawn.reindex(age=index.age)
    else:
        drawn = drawn.sel(age=index.first_age(fit.model.stocks), drop=True)
    values = drawn.reindex(year=index.year).fillna(index.index)
    return index.assign(index=values, catch_n=None, effort=None)


def _stomach_columns(fit: Fit, random: np.random.Generator) -> dict[str, np.ndarray]:
    assert fit.diet is not None and fit.model.stomachs is not None
    entries = fit.model.stomachs.to_dataframe().assign(sample=sample_numbers(fit.model.stomachs.data))
    options = fit.model.control.predators
    category = fit.diet.category.values
    fitted = category >= 0
    share = entries.share.to_numpy(copy=True)
    # A prey's share is spread over its length classes as the observed one was.
    within = share[fitted] + (entries.prey == OTHER_FOOD).to_numpy()[fitted]
    within /= np.bincount(category[fitted], within)[category[fitted]]
    share[entries["sample"].isin(entries["sample"][fitted])] = 0.0
    share[fitted] = _dirichlet(categories(fit), random)[category[fitted]] * within
    # Size windows come from the entries that pass the filters. What min_share dropped, max_origin now drops.
    least, latest = (
        entries.predator.map({name: getattr(predator, option) for name, predator in options.items()})
        for option in ("min_share", "max_origin")
    )
    dropped = (entries.share < least) & (entries.prey != OTHER_FOOD) & (entries.origin <= latest)
    columns = {"share": share, "origin": np.where(dropped, latest + 1, entries.origin)}
    if fit.model.control.prey_numbers:
        columns["prey_number"] = _prey_numbers(fit.diet, entries, random)
    return columns


def _dirichlet(table: pd.DataFrame, random: np.random.Generator) -> np.ndarray:
    """Gamma variables are drawn as logarithms, since those of a small shape underflow."""
    shape = dirichlet_shapes(table)
    sample = table["sample"]
    logs = np.log(random.standard_gamma(shape + 1)) - random.standard_exponential(shape.size) / shape
    gammas = np.exp(logs - logs.groupby(sample).transform("max"))
    return (gammas / gammas.groupby(sample).transform("sum")).to_numpy().clip(min=_TINY_SHARE)


def _prey_numbers(diet: xr.Dataset, entries: pd.DataFrame, random: np.random.Generator) -> np.ndarray:
    """The fish that a sample has of each prey, spread anew over the length classes."""
    counts = entries.prey_number.to_numpy(copy=True)
    suitable = (diet.prey_n * diet.suitability).values
    counted = diet.counts_objective.notnull().values
    for rows in entries[diet.category.values >= 0].groupby(["sample", "prey"]).groups.values():
        if counted[rows].any() and suitable[rows].sum() > 0:
            total = np.nansum(np.floor(counts[rows]))
            counts[rows] = random.multinomial(int(total), suitable[rows] / suitable[rows].sum())
    return counts
