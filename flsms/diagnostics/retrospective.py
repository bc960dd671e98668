"""The retrospective analysis."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import xarray as xr

from flsms.diagnostics.runs import (
    Workers,
    at_optimum,
    by_quantity,
    check_fit,
    described,
    refit,
    refit_all,
    run_table,
    stack,
    with_notices,
    with_pinned_options,
    without_surveys,
)
from flsms.diagnostics.support import unsupported
from flsms.estimate.tasks import check_whole
from flsms.objects import Assessment, Fit


def retro(
    fit: Fit,
    years: int = 5,
    *,
    hessian: bool = False,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    r"""Run a retrospective analysis: refit with the last 1, 2, ... years of data removed.

    Each shortened run is a peel, and peel 0 is the fit itself. A survey that has no data left in a peel is dropped
    from it, with a notice. If a walk of F bridges the last years of the fit, which have no catches, every peel lacks
    as many years of that stock's catches, as in SAM.

    Parameters
    ----------
    fit : Fit
        The fit to examine. Refits keep its mode and all its options, also those that were derived from the data.
    years : int, default 5
        The number of peels. At least two model years must remain.
    hessian : bool, default False
        Whether every refit gets standard errors and intervals, which takes longer.
    threads : int, optional
        The number of refits that run at once, which does not change the results. By default it is the environment
        variable ``FLSMS_THREADS``, or else the number of cores.
    executor : dask.distributed.Client, optional
        A cluster that runs the refits in place of local threads.
    progress : bool, optional
        Whether to show progress. By default it is shown on a terminal and in a notebook.

    Returns
    -------
    xarray.Dataset
        Mohn's rho, where ``quantity`` is "ssb", "fbar", "mean_f", "recruits" or "m2" (the mean over ages):

        - ``mohn_rho`` (species, quantity) leaves out any peel that did not reach an optimum.
        - ``unsupported_peels`` (species, quantity) counts the peels in which no data support one of the two values
          compared.
        - ``mohn_rho_supported`` (species, quantity) leaves those peels out too.
        - ``mohn_rho_m2`` (species, age) is rho of M2 at each age.

        The runs lie along the dimension ``peel``, with the coordinate ``last_year``. Each has:

        - ``ssb`` (t), ``fbar`` and ``mean_f`` (per year), ``recruits`` (thousands) and ``catch`` (t) by species and
          year, and annual ``m2`` by species, age and year. Each has ``_se``, ``_lower`` and ``_upper`` beside it.
        - ``f_unsupported``, ``recruits_unsupported`` and ``part_year``, the flags of `Fit.summary`.
        - ``objective``, ``max_gradient``, ``n_parameters``, ``converged``, ``problems``, ``notices`` and
          ``warnings``. A refit that fails does not stop the others; its ``problems`` say why it failed.

    See Also
    --------
    flsms.diagnostics.hindcast : Remove years of the surveys alone, and predict them.
    flsms.report.plot_diagnostic : Plot the result.

    Notes
    -----
    With :math:`T` the last year and :math:`X^{(p)}` the estimate of peel :math:`p`, Mohn's rho over :math:`P` peels
    is

    .. math:: \rho = \frac{1}{P} \sum_{p=1}^{P} \left( \frac{X^{(p)}_{T-p}}{X^{(0)}_{T-p}} - 1 \right)

    Examples
    --------
    >>> import flsms
    >>> fit = flsms.fit(flsms.demo().window(2011), mode="single")
    >>> peels = flsms.retro(fit, years=1)
    >>> peels.last_year.values.tolist()
    [2020, 2019]
    >>> round(peels.mohn_rho.sel(species="Cod", quantity="ssb").item(), 2)
    0.19
    """
    check_fit(fit)
    check_whole("years", years, 0, len(fit.model.years) - 2)
    last = fit.model.years[-1]
    base = run_table(fit)
    ends = {f"to {last - peel}": last - peel for peel in range(1, years + 1)}
    task = partial(peel_to, with_pinned_options(fit), hessian)
    tables = refit_all(task, ends, base, "retro", Workers(threads, executor, progress))
    runs = stack([base, *tables], "peel", range(years + 1), "retro")
    runs = runs.assign_coords(last_year=last - runs.peel)
    runs = runs.assign(mohn_rho(runs))
    return with_notices(runs, "retro", _unsupported_notices(runs))


def _unsupported_notices(runs: xr.Dataset) -> Iterator[str]:
    for quantity, title in (("fbar", "mean F"), ("recruits", "recruits")):
        counts = runs.unsupported_peels.sel(quantity=quantity).to_series()
        if counts.any():
            which = ", ".join(f"{name} ({count} of {runs.peel.size - 1})" for name, count in counts.items() if count)
            yield f"Mohn's rho of {title} includes peels whose value no data support: {which}"


def peel_to(fit: Fit, hessian: bool, end: int) -> xr.Dataset:
    emptied = [name for name in fit.model.indices if _is_emptied(fit, name, end)]
    model = without_surveys(fit, fit.model.window(end=end), emptied)
    notices = [f"survey {name} has no data left, and is dropped" for name in emptied]
    for name, lag in _catch_lags(fit).items():
        model = _catches_until(model, name, end - lag)
    return run_table(refit(fit, model, hessian), notices)


def _catch_lags(fit: Fit) -> dict[str, int]:
    """By stock with a walk of F: the number of last years that the walk bridges."""
    walks = [name for name, options in fit.model.control.stocks.items() if options.year_effect == "random_walk"]
    lags = {name: int(fit.summary.f_unsupported.sel(species=name).values[::-1].argmin()) for name in walks}
    return {name: lag for name, lag in lags.items() if lag}


def _catches_until(model: Assessment, name: str, end: int) -> Assessment:
    stocks = model.stocks
    kept = (stocks.year <= end) | (stocks.species != name)
    slots = [slot for slot in ("catch_n", "landings_n", "discards_n") if slot in stocks]
    return model.replace(stocks=stocks.assign(**{slot: stocks.data[slot].where(kept) for slot in slots}))


def _is_emptied(fit: Fit, name: str, end: int) -> bool:
    """A survey at the very start of the next year still sees the survivors."""
    index = fit.model.indices[name]
    seen = fit.surveys.observed.sel(fleet=name).notnull()
    season, _, stop = index.timing(fit.model.stocks.season.size)
    survivors = (seen.age > fit.model.stocks.min_age.sel(species=index.species)) & (season == 1 and stop == 0)
    return bool(seen.any() and not (seen & (seen.year <= end + survivors)).any())


def mohn_rho(runs: xr.Dataset) -> dict[str, xr.DataArray]:
    """Rho by species and quantity, where M2 is the mean over ages; and rho of M2 at each age."""
    counted = at_optimum(runs) & (runs.peel > 0)

    def at_ends(series: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
        return series.sel(year=runs.last_year), series.sel(peel=0, drop=True).sel(year=runs.last_year)

    def errors(series: xr.DataArray) -> xr.DataArray:
        peels, full = at_ends(series)
        return (peels / full.where(full > 0) - 1).where(counted)

    def in_doubt(name: str) -> xr.DataArray:
        peels, full = at_ends(unsupported(runs, name))
        return peels | full

    series = {name: runs[name] for name in ("ssb", "fbar", "mean_f", "recruits")} | {"m2": runs.m2.mean("age")}
    error = by_quantity({name: errors(values) for name, values in series.items()}, "")
    doubted = by_quantity({name: in_doubt(name) for name in series}, "") & error.notnull()
    return {
        "mohn_rho": described(error.mean("peel"), "Mohn's rho"),
        "mohn_rho_supported": described(error.where(~doubted).mean("peel"), "Mohn's rho of the supported values"),
        "unsupported_peels": described(doubted.sum("peel"), "peels in Mohn's rho whose value no data support"),
        "mohn_rho_m2": described(errors(runs.m2).mean("peel"), "Mohn's rho of M2 at age"),
    }
