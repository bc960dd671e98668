"""The report's section on random effects, correlated errors and scaled catches."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flsms.diagnostics.signs import runs_test
from flsms.model.results import Z95
from flsms.objects import Fit
from flsms.objects.random_effects import has_random_recruits
from flsms.report import residuals, walks
from flsms.report.blocks import Blocks, shown, table
from flsms.report.processes import plot_process_residuals, process_series
from flsms.report.verdict import Finding

_PROCESS_VARIANCES = ("process_variance", "f_variance", "drift_variance")
_CORRELATIONS = ("f_correlation", "catch_correlation", "survey_correlation")
_LEVEL = 0.05  # of the tests of runs, which is shared out among them
_SPREADS = (
    "A variance is shown as its standard deviation, on the log scale and for one year. One that is 0 means that the "
    "data show no such process. A parameter on a bound has no interval."
)
_DRIFT = (
    "Only the ratios of a predator's walks show in its diet. In years without stomachs the drift rests on the "
    "catches and surveys of the prey, and on the walk itself."
)
_WALKS = "The F of a season is this times its season effect."
_PROCESS = "From one draw of the states, given the data. Another seed gives other residuals, which are equally valid."
_TESTS = (
    "If the model is right, the mean is near 0 and the standard deviation near 1. The p-value is that of so few runs "
    "of one sign over the years, within each age and season. It is marked below 0.05."
)


class RandomEffects:
    """Empty for a model that has none of these, and so left out."""

    title = "Random effects"

    def __init__(self, fit: Fit, results: Mapping[str, Any]) -> None:
        self.fit = fit
        self.process = results.get("process")
        given = results.get("residuals")
        self.one_step = given if given is not None and given.attrs.get("kind") == "one_step" else None

    def of_system(self) -> Blocks:
        if len(spreads := variances_and_correlations(self.fit)):
            yield table("Variances and correlations", spreads, _SPREADS, formats="z.3f")
        if self.process is not None:
            yield from shown(residuals.plot_standardised, self.process, None, caption=_PROCESS)

    def of_species(self, name: str) -> Blocks:
        if name in self.fit.model.control.predators:
            yield from shown(walks.plot_drift, self.fit, name, caption=_DRIFT)
        if name in self.fit.model.stocks.names:
            yield from shown(walks.plot_f_walks, self.fit, name, caption=_WALKS * (self.fit.at_age.season.size > 1))
            yield from shown(walks.plot_catch_scaling, self.fit, name)
        if self.process is not None and process_series(self.process, name):
            yield from shown(plot_process_residuals, self.process, name, caption=_PROCESS)
        if len(tests := self._tests(name)):
            block = table("One-step and process residuals", tests, _TESTS, formats="z.3f")
            rows = zip(block.rows, tests["p of runs"], strict=True)
            yield block._replace(rows=[[*row[:-1], row[-1]._replace(flagged=bool(p < _LEVEL))] for row, p in rows])

    def _series(self, name: str) -> Iterator[tuple[str, xr.DataArray]]:
        if self.one_step is not None and name in self.fit.model.stocks.names:
            yield "catches", self.one_step["catches"].standardised.sel(species=name)
            surveys = self.one_step["surveys"].standardised
            yield from ((f"survey {one.fleet.item()}", one) for one in surveys if one.species == name)
        if self.process is not None:
            yield from process_series(self.process, name).items()

    def _tests(self, name: str) -> pd.DataFrame:
        rows = {
            title: {
                "number": int(values.count()),
                "mean": float(values.mean()),
                "standard deviation": float(values.std()),
                "p of runs": runs_test(values.transpose(..., "year").values.reshape(-1, values.year.size)),
            }
            for title, values in self._series(name)
            if values.count()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("residuals")

    def findings(self) -> Iterator[Finding]:
        names = dict.fromkeys([*self.fit.model.stocks.names, *self.fit.model.control.predators])
        tests = {name: found["p of runs"].dropna() for name in names if len(found := self._tests(name))}
        if count := sum(map(len, tests.values())):
            failed = [
                f"{name}, {title}: p = {p:.2g}"
                for name, values in tests.items()
                for title, p in values[values < _LEVEL / count].items()
            ]
            text = f"{len(failed)} of {count} kinds of residual have too few runs of one sign, at 5% for all together."
            yield Finding("Runs of residuals", "look" if failed else "pass", text, failed)


def variances_and_correlations(fit: Fit) -> pd.DataFrame:
    """Intervals are on the log scale for a variance, and on Fisher's scale for a correlation."""
    frame = fit.parameters.to_dataframe()
    random = [name for name, options in fit.model.control.stocks.items() if has_random_recruits(options)]
    of_recruits = (frame.block == "sr_variance") & frame.species.isin(random)
    variances = frame[frame.block.isin(_PROCESS_VARIANCES) | of_recruits]
    sd = np.sqrt(variances.value.clip(lower=0))
    spread = np.exp((Z95 * variances.se / (2 * variances.value)).clip(upper=20))
    # Near 0 the error of a variance is as large as itself, and the log scale no longer serves.
    loose = Z95 * variances.se > 2 * variances.value
    upper = (sd * spread).mask(loose, np.sqrt(variances.value + Z95 * variances.se))
    first = _limits(variances, sd, (sd / spread).mask(loose, 0.0), upper)
    first = first.rename(index=lambda label: label.replace(" variance", " sd", 1))
    rho = frame[frame.block.isin(_CORRELATIONS)]
    reach = Z95 * rho.se / (1 - rho.value**2)
    lower = np.tanh(np.arctanh(rho.value) - reach).clip(lower=rho.lower)
    return pd.concat([first, _limits(rho, rho.value, lower, np.tanh(np.arctanh(rho.value) + reach))])


def _limits(rows: pd.DataFrame, value: Any, lower: Any, upper: Any) -> pd.DataFrame:
    return pd.DataFrame({"estimate": value, "95% from": lower, "to": upper, "status": rows.status})
