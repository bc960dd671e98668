"""Forecast: the labelled results of a projection. It imports no kernel, so that a saved one opens quickly."""

import os
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import xarray as xr

from flsms.objects import InputError, notebook
from flsms.objects.notices import Serious, ranked, serious

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PARTS = ("replicates", "at_age", "history")
_HEADINGS = {
    "ssb": "SSB (t)",
    "fbar": "mean F",
    "landings": "landings (t)",
    "variability": "variability",
    "risk": "risk",
    "max_risk": "greatest risk",
    "closed": "closed",
}


class Forecast:
    """The projected stocks and catches: the result of `flsms.forecast`.

    The variables of `replicates` are attributes too, as in `future.ssb`.

    Parameters
    ----------
    summary : callable
        It returns the table of `summary`, which is computed when first asked for.
    seed : int
        The seed that repeats the run.
    iters : int
        The number of replicates.
    replicates : Dataset (species, year, iter) or None
        The totals of each replicate. With `keep="summary"` there are none.

        - `ssb` is the spawning stock biomass, and `tsb` the total biomass on 1 January, in tonnes.
        - `recruits` is the recruitment, in thousands.
        - `fbar` is mean F summed over seasons, as in a fit's `summary.fbar`.
        - `catch`, `landings` and `eaten` are in tonnes.
        - `value` is the landings times their price per kg, in thousands. It is NaN without prices.
        - `perceived_ssb` is the SSB as assessed, in tonnes.
        - `advised_f` and `advised_tac` are the mean F and the landings, in tonnes, as advised.
        - `closed` says whether the rule closed the fishery, and `capped` whether a catch could not be taken.
        - `flags` has a bit for each thing that limited the year's fishing. Its attributes name them.
    at_age : Dataset (species, age, year, season, iter) or None
        The stocks at age, with `keep="at_age"` only. Where there are several areas, area is a dimension too.

        - `stock_n` and `mean_n` are the numbers at the start of the season and their mean over it, in thousands.
        - `harvest`, `m2` and `z` are fishing, predation and total mortality in the season.
        - `catch_n` is the catch, in thousands.
    history : Dataset (species, year) or None
        The fit's totals for the years before the forecast.
    notices : iterable of str
        What was assumed, and the options that could not act. The serious ones come first.

    Examples
    --------
    >>> fit = flsms.fit(flsms.demo().window(2011))
    >>> rules = dict.fromkeys(fit.model.stocks.names, flsms.ConstantF(0.3))
    >>> flsms.forecast(fit, rules, years=3, iters=10, seed=1).ssb.shape
    (3, 3, 10)
    """

    ssb: xr.DataArray
    tsb: xr.DataArray
    recruits: xr.DataArray
    fbar: xr.DataArray
    catch: xr.DataArray
    landings: xr.DataArray
    value: xr.DataArray
    eaten: xr.DataArray
    perceived_ssb: xr.DataArray
    advised_f: xr.DataArray
    advised_tac: xr.DataArray
    closed: xr.DataArray
    capped: xr.DataArray
    flags: xr.DataArray

    def __init__(
        self,
        summary: Callable[[], xr.Dataset],
        seed: int,
        iters: int,
        replicates: xr.Dataset | None = None,
        at_age: xr.Dataset | None = None,
        history: xr.Dataset | None = None,
        notices: Iterable[str] = (),
    ) -> None:
        self._summary = summary
        self.seed = seed
        self.iters = iters
        self.replicates = replicates
        self.at_age = at_age
        self.history = history
        self.notices = ranked(notices)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The `notices` by which a result may be materially wrong, with the fit's own problems and warnings."""
        return serious(self.notices)

    @cached_property
    def summary(self) -> xr.Dataset:
        """Statistics over the replicates, by species and year.

        Each of `ssb`, `tsb`, `recruits`, `fbar`, `catch`, `landings` and `eaten` is given by quantile, with its mean
        `x_mean` and standard deviation `x_sd`, in the units of `replicates`. `risk` is the probability that SSB is
        below `blim`, which is in tonnes. `closed` and `capped` are shares of the replicates. `landings_change` is the
        mean absolute change in landings from the year before, in tonnes.
        """
        return self._summary()

    if not TYPE_CHECKING:  # so that a misspelt name is a type error

        def __getattr__(self, name: str) -> xr.DataArray:
            if name not in Forecast.__annotations__:
                raise AttributeError(f"a Forecast has no attribute {name!r}")
            if self.replicates is None:
                raise AttributeError(f'with keep="summary" there are no replicates of {name}; see .summary')
            return self.replicates[name]

    def statistics(self, start: int | None = None, end: int | None = None) -> xr.Dataset:
        """Summarise the performance of each stock over some years.

        Parameters
        ----------
        start, end : int, optional
            The first and last year. By default they are those of the forecast.

        Returns
        -------
        Dataset (species)
            The statistics over those years.

            - `ssb`, `recruits`, `fbar`, `catch` and `landings` are means.
            - `risk` and `max_risk` are the mean and the greatest yearly probability that SSB is below Blim.
            - `variability` is the mean absolute change in landings from one year to the next, over the mean landings.
            - `closed` and `capped` are the shares of years with a closure, and with a catch that could not be taken.
        """
        years = self.summary.sel(year=slice(start, end)).drop_dims("quantile")
        if not years.year.size:
            raise InputError(f"the forecast has none of the years {start}-{end}")
        means = years.drop_vars("blim").mean("year")
        table = {name: means[f"{name}_mean"] for name in ("ssb", "recruits", "fbar", "catch", "landings")}
        table |= {"variability": means.landings_change / means.landings_mean.where(means.landings_mean > 0)}
        table |= {"risk": means.risk, "max_risk": years.risk.max("year", skipna=False)}
        return xr.Dataset(table | {"closed": means.closed, "capped": means.capped}).drop_attrs()

    def plot(self, **options: Any) -> "Figure":
        """Draw a fan chart of each total for each species.

        Parameters
        ----------
        **options
            The keywords of `flsms.report.plot_forecast`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from flsms.report.fan import plot_forecast

        return plot_forecast(self, **options)

    def to_netcdf(self, path: str | os.PathLike[str]) -> None:
        """Save the forecast as a netCDF file with a group for each part, which `flsms.load` opens.

        Parameters
        ----------
        path : str or Path
            The file to write. It appears whole or not at all, and replaces one of that name.
        """
        from flsms.io.netcdf import save_result

        parts = {name: part for name in ("summary", *_PARTS) if (part := getattr(self, name)) is not None}
        root = xr.Dataset(attrs={"seed": self.seed, "iters": self.iters} | as_attrs(self.notices))
        save_result(xr.DataTree.from_dict({"/": root, **parts}), path, "forecast")

    def __repr__(self) -> str:
        years = self.summary.year.values
        table = self.statistics().to_pandas().drop(columns=["recruits", "catch", "capped"])
        head = f"<flsms.Forecast> {years[0]}-{years[-1]}, {self.iters} replicate(s), seed {self.seed}. Means:"
        lines = [head, table.to_string(float_format=lambda x: f"{x:.0f}" if x >= 100 else f"{x:.3f}")]
        lines += [f"  warning: {warning}" for warning in self.warnings]
        if others := len(self.notices) - len(self.warnings):
            lines.append(f"  {others} notice(s): see .notices")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        years = self.summary.year.values
        parts = {name: part for name in ("summary", *_PARTS) if (part := getattr(self, name)) is not None}
        means = self.statistics().to_dataframe().rename(columns=_HEADINGS)[list(_HEADINGS.values())]
        return notebook.card(
            "Forecast",
            f"{years[0]}-{years[-1]}",
            notebook.facts({"replicates": self.iters, "seed": self.seed}),
            notebook.table(means, "Means over the years and replicates"),
            notebook.lesser_notices(self.notices),
            *(notebook.fold(name, part._repr_html_()) for name, part in parts.items()),
            warnings=self.warnings,
        )


def as_attrs(notices: Iterable[str]) -> dict[str, list[str]]:
    """The attributes `notices` and `warnings` of a result."""
    found = ranked(notices)
    return {"notices": list(map(str, found)), "warnings": list(map(str, serious(found)))}


def forecast_from(tree: xr.DataTree) -> Forecast:
    """The forecast whose parts `Forecast.to_netcdf` saved as this tree."""
    parts = {name: tree[name].to_dataset() for name in _PARTS if name in tree}
    notices = [*map(Serious, tree.attrs.get("warnings", ())), *tree.attrs.get("notices", ())]
    seed = int(tree.attrs["seed"])
    iters = int(tree.attrs["iters"])
    return Forecast(tree["summary"].to_dataset, seed, iters, notices=notices, **parts)
