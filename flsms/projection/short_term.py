"""The short-term table of catch options."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flsms.objects import Fit
from flsms.objects.notices import Serious
from flsms.projection.forecasting import chunks, scenario_of
from flsms.projection.from_fit import OF_SYSTEM
from flsms.projection.idle_options import issue
from flsms.projection.management import AnyRule, managed
from flsms.projection.results import as_attrs, gather
from flsms.projection.rules import ConstantF, ConstantTAC
from flsms.projection.scenario import Rules, Scenario, by_name
from flsms.projection.system import System


def catch_options(
    source: Fit | System,
    species: str,
    options: Mapping[str, AnyRule] | None = None,
    *,
    initial: Sequence[ConstantF | ConstantTAC] = (ConstantF(f=1.0, relative=True),),
    rules: Rules = None,
    **settings: Any,
) -> pd.DataFrame:
    """Make a short-term table of catch options for one stock.

    Each option applies in the advice year, which follows the intermediate years. All options meet the same random
    futures.

    Parameters
    ----------
    source : Fit
        The fit to project. The ``source`` that `flsms.read_op` returns serves too.
    species : str
        The stock to advise on.
    options : mapping of str to rule, Management or callable, optional
        The rule of each row, by its label. By default the rows are 0, 0.5, 0.75, 1, 1.25, 1.5 and 2 times the last
        F.
    initial : sequence of ConstantF or ConstantTAC, default one year at the last F
        The stock's fishing in each intermediate year.
    rules : rule, Management, or mapping of species to these, optional
        How the other stocks are fished, by default at the status quo.
    **settings
        These keywords of `flsms.forecast` set up the projection: ``iters``, ``seed``, ``recruitment``,
        ``recruitment_covariance``, ``parameters``, ``predators``, ``average``, ``first_year``, ``stock_n``,
        ``blim``, ``process_noise`` and ``conventions``.

    Returns
    -------
    pandas.DataFrame
        A row for each option. With several replicates, the amounts are medians. The columns are:

        - ``fbar`` (per year), ``catch``, ``landings`` and ``ssb`` (t) in the advice year.
        - ``ssb_next`` (t), the SSB a year later, and ``ssb_change``, which is ``ssb_next / ssb - 1``.
        - ``risk``, the probability that next year's SSB is below Blim, or NaN without a Blim.
        - ``capped``, the share of replicates in which the catch could not be taken.

        The table's ``attrs`` have ``notices`` and ``warnings``, as for a `flsms.Forecast`.

    See Also
    --------
    flsms.forecast : Project further ahead.

    Examples
    --------
    >>> import flsms
    >>> from flsms.projection import catch_options
    >>> options = {"no fishing": flsms.ConstantF(0), "target": flsms.ConstantF(0.3)}
    >>> fit = flsms.fit(flsms.demo().window(2011))
    >>> table = catch_options(fit, "Herring", options)
    >>> table.index.name
    'Herring, 2022'
    >>> table.fbar.round(2).to_dict()
    {'no fishing': 0.0, 'target': 0.3}
    """
    base = scenario_of(source, rules, len(initial) + 2, **settings)
    by_name("species", {species: None}, base.system.shape.species, None)
    if options is None:
        options = {f"F = {x:g} x last F": ConstantF(f=x, relative=True) for x in (0, 0.5, 0.75, 1, 1.25, 1.5, 2)}
    others = dict(zip(base.system.shape.species, base.managements, strict=True))
    settings = {k: v for k, v in settings.items() if k not in OF_SYSTEM}
    table = {}
    settings["seed"] = base.seed
    notices: list[str] = []
    if isinstance(rules, Mapping) and species in rules:
        notices.append(f"{species}: its entry in rules is not used; it follows `initial`, and then each option")
    for name, rule in options.items():
        if managed(rule).initial not in ((), tuple(initial)):
            notices.append(Serious(f"the initial years of option {name!r} are not used: all options share `initial`"))
        chosen = managed(rule).replace(initial=tuple(initial))
        scenario = Scenario(base.system, others | {species: chosen}, base.years.size, **settings)
        future = gather(scenario, chunks(scenario), "replicates")
        table[name] = _option_row(future.summary.sel(species=species))
        notices += future.notices
    issue(notices)
    frame = pd.DataFrame.from_dict(table, orient="index").rename_axis(f"{species}, {base.years[-2]}")
    frame.attrs.update(as_attrs(notices).items())
    return frame


def _option_row(summary: xr.Dataset) -> dict[str, float]:
    advice_year, next_year = (summary.sel(quantile=0.5).isel(year=year) for year in (-2, -1))
    row = {name: advice_year[name].item() for name in ("fbar", "catch", "landings", "ssb")} | {
        "ssb_next": next_year.ssb.item()
    }
    change = row["ssb_next"] / row["ssb"] - 1 if row["ssb"] else np.nan
    return row | {"ssb_change": change, "risk": next_year.risk.item(), "capped": advice_year.capped.item()}
