"""What a reviewer should know first."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from flsms.diagnostics.footing import is_marginal
from flsms.diagnostics.support import FLAGS, warnings_of
from flsms.model.check import Check
from flsms.objects import Fit
from flsms.objects.components.blocks import blocks_with
from flsms.objects.notices import name_years

RHO_LIMIT = 0.2
_BETTER_OPTIMUM = 0.01
_ABSENT = 1e-6  # a variance or correlation below this is 0
RHO_NAMES = {"ssb": "SSB", "fbar": "mean F", "recruits": "recruits", "m2": "M2"}
_WARNINGS = "Warnings"


class Finding(NamedTuple):
    topic: str
    level: Literal["pass", "note", "look", "fail"]
    text: str
    details: Sequence[str] = ()


def findings(fit: Fit, check: Check, results: Mapping[str, Any]) -> list[Finding]:
    found = [*_warnings(fit, check), _convergence(fit), _errors(fit), _bounds(fit), *_idle(fit)]
    found += [*_unsupported(fit), _retro(results.get("retro"))]
    for kind, judge in (("jitter", _jitter), ("hindcast", _hindcast), ("selftest", _selftest), ("mcmc", _mcmc)):
        if kind in results:
            found.append(judge(results[kind]))
    return [*found, *_failed_refits(results), *_refit_notices(results), _quirks(fit, check), *_notices(check)]


def headline(fit: Fit, found: Sequence[Finding]) -> Finding:
    if not fit.converged:
        return Finding("", "fail", "The fit did not converge. Find out why before you use these results.")
    doubts = [finding.topic for finding in found if finding.level == "look" and finding.topic != _WARNINGS]
    if warnings := warnings_among(found):
        also = f" Look also at: {'; '.join(doubts)}." if doubts else ""
        return Finding("", "look", f"The fit converged, but with {_count(len(warnings), 'warning')}.{also}")
    if doubts:
        return Finding("", "look", f"The fit converged. Look at: {'; '.join(doubts)}.")
    return Finding("", "pass", "The fit converged, and no check that was run raises a doubt.")


def warnings_among(found: Sequence[Finding]) -> list[str]:
    return [warning for finding in found if finding.topic == _WARNINGS for warning in finding.details]


def _warnings(fit: Fit, check: Check) -> Iterator[Finding]:
    """A fit that an earlier version saved has none of its own, but its inputs may well deserve some."""
    if warnings := list(dict.fromkeys([*warnings_of(fit), *check.warnings])):
        text = f"{_count(len(warnings), 'warning')} that the results may be materially wrong."
        yield Finding(_WARNINGS, "look", text, warnings)


def _unsupported(fit: Fit) -> Iterator[Finding]:
    details = []
    for flag, meaning in FLAGS.items():
        for name in fit.model.stocks.names:
            years = fit.summary.year.values[fit.summary[flag].sel(species=name).values == 1]
            details += [f"{name}, {name_years(years)}: {meaning}"] if years.size else []
    if details:
        text = "These have a cross in the plots, and a remark in the tables."
        part = " A part year is left out of annual M, M2 and biomass eaten." * bool(fit.summary.part_year.any())
        yield Finding("Estimates without support", "note", text + part, details)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _convergence(fit: Fit) -> Finding:
    text = f"Objective {fit.objective:.4f}, {fit.n_parameters} parameters, largest gradient {fit.max_gradient:.2g}."
    if random := int((fit.parameters.status == "random").sum()):
        text += f" The objective is the marginal one, with {random} random effects integrated out."
    return Finding("Convergence", "pass", text) if fit.converged else Finding("Convergence", "fail", text, fit.problems)


def _errors(fit: Fit) -> Finding:
    if fit.covariance is None:
        return Finding("Standard errors", "look", "There are none, so no estimate has an interval.")
    text = "The Hessian is positive definite. Intervals are by the delta method."
    text += " They include the uncertainty of the random effects." * is_marginal(fit)
    return Finding("Standard errors", "pass", text)


def _bounds(fit: Fit) -> Finding:
    table = fit.parameters[["value", "status"]].to_dataframe()
    held = table[table.status.str.endswith("bound")]
    if held.empty:
        return Finding("Parameters on bounds", "pass", "None.")
    details = [f"{label}: {row.value:.4g} ({row.status})" for label, row in held.iterrows()]
    text = f"{_count(len(held), 'parameter')}. The intervals treat a parameter on a bound as known."
    # A process that the data do not show, or errors that are not correlated, are results and not faults.
    absent = held.block.isin([*blocks_with("vanishes"), "catch_correlation", "survey_correlation"])
    return Finding("Parameters on bounds", "note" if (absent & (held.value < _ABSENT)).all() else "look", text, details)


def _idle(fit: Fit) -> Iterator[Finding]:
    idle = fit.parameters.parameter.values[fit.parameters.status.values == "no influence"].tolist()
    if idle:
        yield Finding(
            "Parameters without influence", "note", f"No data bear on {_count(len(idle), 'parameter')}.", idle
        )


def _retro(retro: Any) -> Finding:
    if retro is None:
        return Finding("Mohn's rho", "note", "Not computed: no retrospective was given.")
    rho = retro.mohn_rho.sel(quantity=list(RHO_NAMES)).to_series().dropna().sort_values(key=abs, ascending=False)
    if rho.empty:
        return Finding("Mohn's rho", "look", "It is unknown, as no peel succeeded.")
    named = {key: f"{key[0]}, {RHO_NAMES[key[1]]}: {value:+.2f}" for key, value in rho.items()}
    named = {key: text + _without_unsupported(retro, *key) for key, text in named.items()}
    # A few unsupported peels can hide a pattern as well as make one.
    supported = retro.get("mohn_rho_supported", retro.mohn_rho).to_series().reindex(rho.index)
    large = rho.index[(rho.abs() > RHO_LIMIT) | (supported.abs() > RHO_LIMIT)]
    peels = _count(retro.peel.size - 1, "peel")
    if large.empty:
        return Finding("Mohn's rho", "pass", f"Within ±{RHO_LIMIT} over {peels}. Largest: {named[rho.abs().idxmax()]}.")
    text = f"Beyond ±{RHO_LIMIT} over {peels} for {len(large)} of {len(rho)} quantities."
    return Finding("Mohn's rho", "look", text, [named[key] for key in large])


def _without_unsupported(retro: Any, species: str, quantity: str) -> str:
    if "unsupported_peels" not in retro or not (count := retro.unsupported_peels.loc[species, quantity].item()):
        return ""
    rest = retro.mohn_rho_supported.loc[species, quantity].item()
    if np.isnan(rest):
        return " (no data support the value of any peel)"
    return f" ({rest:+.2f} without {_count(count, 'peel')} whose value no data support)"


def _jitter(jitter: Any) -> Finding:
    change = jitter.objective_change.values[1:]
    converged = jitter.converged.values[1:]
    same = int((converged & (np.abs(change) <= _BETTER_OPTIMUM)).sum())
    text = f"{same} of {change.size} refits from other start values returned to this optimum."
    if (change < -_BETTER_OPTIMUM).any():
        return Finding("Jitter", "look", f"{text} The best found an objective {-np.nanmin(change):.3g} lower.")
    return Finding("Jitter", "pass" if same else "look", f"{text} None found a better one.")


def _hindcast(hindcast: Any) -> Finding:
    mase = hindcast.mase.to_series().dropna().sort_values(ascending=False)
    poor = [f"{fleet}: MASE {value:.2f}" for fleet, value in mase.items() if value >= 1]
    text = f"Surveys predicted better than by their last value (MASE below 1): {len(mase) - len(poor)} of {len(mase)}."
    return Finding("Hindcast", "look" if poor or mase.empty else "pass", text, poor)


def _selftest(selftest: Any) -> Finding:
    coverage = selftest.coverage.to_series().dropna()
    if coverage.empty:
        return Finding("Self-test", "look", "No refit of simulated data gave intervals.")
    text = (
        f"The 95% intervals hold {coverage.min():.0%} to {coverage.max():.0%} of the true values, by stock and quantity"
    )
    return Finding("Self-test", "note", f"{text}, in {_count(selftest.run.size - 1, 'simulation')}.")


def _mcmc(draws: Any) -> Finding:
    table = draws["convergence"].to_dataset()
    r_hat = float(table.r_hat.max())
    ess = float(table.ess_bulk.min())
    diverging = int(draws["sample_stats"]["diverging"].sum())
    text = f"Largest R-hat {r_hat:.3f}, smallest effective sample size {ess:.0f}, {_count(diverging, 'divergence')}."
    problems = list(draws.attrs.get("problems", ()))
    return Finding("MCMC", "look" if problems else "pass", text, problems)


def _failed_refits(results: Mapping[str, Any]) -> Iterator[Finding]:
    failed = []
    for kind, result in results.items():
        if "converged" in result and "problems" in result:
            problems = result.problems.to_series()[~result.converged.to_series()]
            where = [", ".join(map(str, key)) if isinstance(key, tuple) else key for key in problems.index]
            dim = result.converged.dims[0]
            failed += [f"{kind}, {dim} {run}: {text}" for run, text in zip(where, problems, strict=True) if text]
    if failed:
        yield Finding("Refits", "look", f"{_count(len(failed), 'refit')} did not converge.", failed)


def _refit_notices(results: Mapping[str, Any]) -> Iterator[Finding]:
    if said := [f"{kind}: {text}" for kind, result in results.items() for text in result.attrs.get("notices", ())]:
        yield Finding("Diagnostics", "note", "These notices bear on their figures.", said)


def _quirks(fit: Fit, check: Check) -> Finding:
    text = f"Conventions: {fit.model.control.conventions}. "
    if not check.quirks:
        return Finding("Quirks of the original", "pass", text + "No quirk touches these data.")
    kept = len(check.reproduced)
    text += f"Of those that touch these data, {kept} reproduced and {len(check.quirks) - kept} corrected."
    details = [
        f"{name} ({'reproduced' if name in check.reproduced else 'corrected'}): {what}"
        for name, what in check.quirks.items()
    ]
    return Finding("Quirks of the original", "note", text, details)


def _notices(check: Check) -> Iterator[Finding]:
    if lesser := [notice for notice in check.notices if notice not in check.warnings]:
        yield Finding("Inputs", "note", f"{_count(len(lesser), 'notice')} on reading the data.", lesser)
