"""What the report shows, in the order of an ICES key-run report: input, parameters, output, diagnostics."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from flsms.diagnostics.footing import has_given_variances, is_marginal
from flsms.diagnostics.handover import mortality_table
from flsms.io.natural_mortality import as_text
from flsms.objects import Fit, InputError
from flsms.objects.components import SIZE_CURVES
from flsms.report import diet, inference, inputs, predation, refits, residuals, stocks, tables
from flsms.report.blocks import Blocks, download, shown, table
from flsms.report.diagnostics import plot_diagnostic
from flsms.report.verdict import RHO_LIMIT, RHO_NAMES

# What a section says of the whole system, and of a species.
Section = tuple[Callable[[], Blocks], Callable[[str], Blocks]]
RUN_FORMATS = {"objective": ".4f", "parameters": ".0f", "AIC": ".2f", "change of AIC": "z.2f"}
_BUBBLES = "ln(observed / fitted) over its standard deviation. Filled: the observation is above the fit."
_ONE_STEP = (
    "Each observation against its prediction from those before it, in standard deviations. Filled: it is above the "
    "prediction. The first few, which nothing predicts, have no residual."
)
_MARGINAL = (
    " They are those of the most likely states, and do not add up to the objective. That is the marginal likelihood, "
    "which also has the processes, the uncertainty of the states, and the constants of the normal densities."
)
_STRIPS = "Each age is centred on its own mean. The ages of one survey share a scale."
_SUMMARY = (
    "Mean F is the plain mean over its ages, summed over the seasons: fbar in the downloads. "
    "Their mean_f is SMS's mean F, which is weighted by deaths."
)
_EATEN = " Tonnes eaten are mean numbers times weight times M2, for the stocks that are modelled as prey."
_SHOWN_DIFFERENCE = 5e-4  # what three decimals can show
_RUN_TITLES = {
    "retro": "Retrospective peels",
    "hindcast": "Hindcast runs",
    "jitter": "Jitter runs",
    "leaveout": "Runs without one survey",
    "sensitivity": "Sensitivity runs",
    "compare": "Runs compared",
}


def _rho_table(retro: Any) -> pd.DataFrame:
    rho = retro.mohn_rho.sel(quantity=list(RHO_NAMES)).to_pandas().rename(columns=RHO_NAMES)
    if "unsupported_peels" in retro:
        counts = retro.unsupported_peels.sel(quantity=list(RHO_NAMES)).to_pandas().rename(columns=RHO_NAMES)
        rho["peels without support"] = [
            "; ".join(f"{title}: {count}" for title, count in row.items() if count) for _, row in counts.iterrows()
        ]
    return rho


class Contents:
    """Each section has a method for the whole system, and one for a species."""

    def __init__(self, fit: Fit, results: dict[str, Any]) -> None:
        self.fit = fit
        self.results = results
        self.multi = fit.mode == "multi"
        self.stocks = list(fit.model.stocks.names)
        self.others = list(fit.model.predators.names) if self.multi and fit.model.predators else []
        self.predators = list(fit.model.control.predators) if self.multi else []

    @property
    def sections(self) -> dict[str, Section]:
        return {
            "Input": (self.input, self.input_of),
            "Parameters": (self.parameters, self.parameters_of),
            "Output": (self.output, self.output_of),
            "Diagnostics": (self.diagnostics, self.diagnostics_of),
        }

    @cached_property
    def _m(self) -> xr.Dataset:
        return mortality_table(self.fit)

    @cached_property
    def _diet(self) -> pd.DataFrame | None:
        try:
            return diet.diet_table(self.fit)
        except InputError:  # the inputs of an old fit are now refused, which the page's warnings say
            return None

    def _diet_plot(self, plot: Callable[..., Figure], predator: str | None, caption: str = "") -> Blocks:
        if self._diet is not None:
            yield from shown(plot, self.fit, self._diet, predator, caption=caption)

    def input(self) -> Blocks:
        yield table("Species", tables.species_roles(self.fit, self.stocks + self.others))
        yield from shown(inputs.plot_coverage, self.fit)
        if self.others:
            caption = "Numbers times weights, as given. The weight of a bird or a mammal may be nominal."
            yield from shown(inputs.plot_other_predators, self.fit, caption=caption)
        yield table("Options of the model", tables.options(self.fit, None), folded=True)

    def input_of(self, name: str) -> Blocks:
        sums = "Catch, mortality and ration are sums" if name in self.stocks else "A ration is the sum"
        caption = f"{sums} over the seasons. The rest is of the first season that has a value."
        yield from shown(inputs.plot_inputs, self.fit, name, caption=caption)
        yield table("Options", tables.options(self.fit, name), folded=True)

    def parameters(self) -> Blocks:
        caption = "Negative log likelihoods, before weighting." + _MARGINAL * is_marginal(self.fit)
        components = tables.components(self.fit, self.stocks + self.others)
        yield table("Components of the objective", components, caption, formats="z.2f")
        yield table("Number of parameters", tables.parameter_counts(self.fit))
        if len(vulnerability := tables.vulnerability(self.fit)):
            drifts = (self.fit.parameters.block == "log_drift").any().item()
            caption = "Where a diet drifts, these are of the first year." * drifts
            yield table("Vulnerability of each prey, relative to other food", vulnerability, caption, formats=".3g")
        yield download("All parameters", "parameters.csv", tables.parameters(self.fit).reset_index())
        if len(shared := tables.parameters(self.fit, "")):
            yield table("Parameters that belong to no one species", shared, folded=True)

    def parameters_of(self, name: str) -> Blocks:
        if name in self.stocks:
            yield from shown(stocks.plot_exploitation, self.fit, name)
            yield from shown(stocks.plot_stock_recruit, self.fit, name)
            caption = "Where variances are given, this is the largest of any year." * has_given_variances(self.fit)
            spreads = tables.observation_sd(self.fit, name)
            yield table("Standard deviation of the log observations", spreads, caption, formats=".2f")
            if len(catchability := tables.catchability(self.fit, name)):
                yield table("Catchability", catchability, "Older ages share the last value.", formats=".3g")
        if name in self.predators:
            curved = not SIZE_CURVES[self.fit.model.control.predators[name].size_selection].flat
            caption = "Suitability is the product of vulnerability, seasonal overlap and size preference." * curved
            yield from self._diet_plot(diet.draw_size_preference, name, caption)
        if len(estimates := tables.parameters(self.fit, name)):
            yield table(
                "Estimates", estimates, formats=dict.fromkeys(("lower bound", "upper bound"), ".4g"), folded=True
            )

    def output(self) -> Blocks:
        caption = _SUMMARY + _EATEN * self.multi
        yield table(f"The stocks in {self.fit.model.years[-1]}", tables.last_year(self.fit), caption)
        handed_over = as_text(self._m, converged=self.fit.converged)
        yield download("M at age, raw and smoothed", "natural-mortality.csv", handed_over)
        yield download("Stock summary", "summary.csv", self.fit.summary.to_dataframe().reset_index())
        if self.multi:
            yield from shown(predation.plot_who_eats_whom, self.fit, caption="Rows are predators, and columns prey.")
            yield from shown(predation.plot_eaten, self.fit)
        if len(self.predators) > 1:
            yield from shown(predation.plot_eaten, self.fit, None, "predator")

    def output_of(self, name: str) -> Blocks:
        if name in self.stocks:
            yield from shown(stocks.plot_summary, self.fit, name)
            yield table("Stock summary", tables.yearly(self.fit, name), folded=True)
            yield from self._mortality(name)
        if name in self.predators and len(self.predators) > 1:
            yield from shown(predation.plot_eaten, self.fit, name)

    def _mortality(self, name: str) -> Blocks:
        prey = self.multi and self.fit.model.control.stocks[name].prey
        caption = "" if prey else "This stock is eaten, but not modelled as prey: it dies of the input M instead."
        yield from shown(predation.plot_m2, self.fit, name, caption=caption)
        if prey and len(self.predators) > 1:
            yield from shown(predation.plot_partial_m2, self.fit, name)
        if prey:
            notices = [line for line in self._m.notices.splitlines() if line.startswith(f"{name}: ")]
            yield from shown(stocks.plot_natural_mortality, self.fit, name, caption=" ".join(f"{n}." for n in notices))
        m = self._m.sel(species=name)
        yield table("Natural mortality per year", tables.at_age(m.m), formats=".3f", folded=True)
        if (abs(m.m_smoothed - m.m) > _SHOWN_DIFFERENCE).any():
            yield table("Natural mortality per year, smoothed", tables.at_age(m.m_smoothed), formats=".3f", folded=True)

    def diagnostics(self) -> Blocks:
        if "residuals" in self.results:
            caption = "Those of the stomachs are about the estimated states." * (self.multi and is_marginal(self.fit))
            yield from shown(plot_diagnostic, self.results["residuals"], None, caption=caption)
        if len(self.predators) > 1:
            yield from self._diet_plot(diet.draw_diet, None)
        yield from self._scores()
        yield from self._plot("jitter", None)
        yield from self._plot("profile", None)
        if "mcmc" in self.results:
            yield from shown(inference.plot_chains, self.results["mcmc"])
            convergence = self.results["mcmc"]["convergence"].to_dataset().to_dataframe()
            yield table("Convergence of the chains", convergence, "The worst value of each quantity.")
        for kind, title in _RUN_TITLES.items():
            if kind in self.results:
                yield table(title, tables.refits(self.results[kind]), formats=RUN_FORMATS, folded=kind != "compare")

    def _scores(self) -> Blocks:
        if "retro" in self.results:
            caption = (
                f"Values beyond ±{RHO_LIMIT} are marked. M2 is the mean over ages. Where no data see the recruits "
                "of a peel's last year, they come from the stock-recruit relation alone."
            )
            rho = _rho_table(self.results["retro"])
            yield table("Mohn's rho", rho, caption, formats="+z.3f", flag=lambda value: abs(value) > RHO_LIMIT)
        if "selftest" in self.results:
            for name, title, form in (
                ("bias", "median relative error", "+z.1%"),
                ("coverage", "coverage of the 95% intervals", ".1%"),
            ):
                scores = self.results["selftest"][name].to_pandas().rename(columns=RHO_NAMES)
                yield table(f"Self-test: {title}", scores, formats=form)
        if "profile" in self.results:
            limits = self.results["profile"][["estimate", "lower", "upper"]].to_dataframe()
            yield table("95% intervals from the profiles", limits, "Empty: the profile does not reach the limit.")

    def diagnostics_of(self, name: str) -> Blocks:
        if name in self.stocks:
            found = self.results.get("residuals")
            caption = _ONE_STEP if found is not None and "kind" in found.attrs else _BUBBLES
            yield from shown(residuals.draw_catch_residuals, self.fit, found, name, caption=caption)
            if len(surveys := tables.surveys(self.fit, name)):
                yield table("Surveys", surveys, formats="z.2f")
            yield from shown(residuals.draw_survey_residuals, self.fit, found, name)
            yield from shown(residuals.plot_survey_fit, self.fit, name, caption=_STRIPS)
        if name in self.predators:
            yield from self._diet_plot(diet.draw_diet, name)
            if "residuals" in self.results:
                yield from shown(residuals.draw_stomach_residuals, self.fit, self.results["residuals"], name)
        if name in self.stocks:
            for kind in ("retro", "hindcast", "leaveout", "sensitivity", "compare", "selftest"):
                yield from self._plot(kind, name)
                if kind == "compare" and kind in self.results and name in self.results[kind].species:
                    yield from shown(refits.plot_m2_compared, self.results[kind], name)
            if "mcmc" in self.results:
                yield from shown(inference.plot_mcmc, self.results["mcmc"], name, self.fit)

    def _plot(self, kind: str, species: str | None) -> Blocks:
        result = self.results.get(kind)
        if result is not None and (species is None or species in result.species.values):
            yield from shown(plot_diagnostic, result, species)
