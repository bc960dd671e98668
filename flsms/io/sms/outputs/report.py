"""sms.rep, the report for people. Scripts read no values from it, so parameters go by their labels."""

from collections.abc import Iterator

import numpy as np

from flsms._version import __version__
from flsms.io.sms.outputs.objective import fleet_objectives, observation_counts
from flsms.io.sms.outputs.result import Result
from flsms.model.results import ESTIMATED, RANDOM


def report(result: Result) -> str:
    sections = (_overview, _contributions, _fleets, _mean_f, _recruitment, _mean_m2, _parameters)
    return "\n\n".join(filter(None, ("\n".join(section(result)) for section in sections))) + "\n"


def _overview(result: Result) -> Iterator[str]:
    fit = result.fit
    conventions = f"{result.control.conventions} conventions" + ", sandeel branch" * result.sandeel
    yield f"flsms {__version__}, {fit.mode}-species mode, {conventions}: {fit.model.name}\n"
    yield f"objective function (negative log likelihood):  {fit.objective:.6f}"
    yield f"Number of parameters: {fit.n_parameters}"
    yield f"Number of observations used in likelihood: {np.sum([*observation_counts(result).values()])}"
    yield f"Maximum gradient: {fit.max_gradient:.6g}"
    yield f"Akaike information criterion (AIC):   {2 * (fit.objective + fit.n_parameters):.2f}"
    if random := (fit.parameters.status.values == RANDOM).sum():
        yield f"Random effects: {random}. The objective is marginal, with the constants of the normal densities."
        yield "It is not the sum of the contributions below, nor comparable with that of a fit without random effects."
    yield f"Converged: {'yes' if fit.converged else 'NO'}"
    yield from (f"! {problem}" for problem in fit.problems)
    yield from (f"Warning: {warning}" for warning in fit.warnings)


def _matrix(title: str, labels: list, headings: list, values: np.ndarray, decimals: int) -> Iterator[str]:
    margin = max((len(str(label)) for label in labels), default=0)
    widths = [max(len(str(heading)), 8) + 2 for heading in headings]
    yield f"{title}:"
    yield " " * margin + "".join(f"{heading:>{width}}" for heading, width in zip(headings, widths, strict=True))
    for label, row in zip(labels, values.tolist(), strict=True):
        cells = (f"{value:{width}.{decimals}f}" for value, width in zip(row, widths, strict=True))
        yield (f"{label:<{margin}}" + "".join(cells).replace("nan", "   ")).rstrip()


def _contributions(result: Result) -> Iterator[str]:
    parts = result.fit.components.reindex(species=result.species, fill_value=0.0)
    values = np.vstack([parts.values, parts.values.sum(0)])
    title = "unweighted objective function contributions"
    return _matrix(title, [*result.species, "Sum"], list(parts.component.values), values, 1)


def _fleets(result: Result) -> Iterator[str]:
    labels = [f"{index.species}: {index.name}" for index in result.fleets]
    return _matrix("contribution by fleet", labels, ["total", "mean"], np.transpose(fleet_objectives(result)), 3)


def _mean_f(result: Result) -> Iterator[str]:
    grid = result.stocks
    return _matrix("Average F", list(result.model.years), grid.names, grid(result.mean_f)[..., 0, 0].T, 3)


def _recruitment(result: Result) -> Iterator[str]:
    """Scripts that shorten the report cut from "Average F:" to this title."""
    yield "Recruit-SSB relation:"
    yield from (f"{name}: {result.control.stocks[name].recruitment}" for name in result.stocks.names)


def _mean_m2(result: Result) -> Iterator[str]:
    if result.multi:
        grid = result.stocks
        headings = [f"age {age}" for age in result.ages]
        yield from _matrix("Average M2", grid.names, headings, grid(result.fit.annual.m2).mean(1)[:, 0], 3)


def _parameters(result: Result) -> Iterator[str]:
    parameters = result.fit.parameters
    labels, values, errors, states = (
        parameters[name].values.tolist() for name in ("parameter", "value", "se", "status")
    )
    margin = max(map(len, labels))
    yield f"{'Parameters:':<{margin}}{'value':>14}{'std.dev':>14}"
    for label, value, se, status in zip(labels, values, errors, states, strict=True):
        remark = ("" if np.isnan(se) else f"{se:14.4g}") + f"  {status}" * (status != ESTIMATED)
        yield f"{label:<{margin}}{value:14.6g}{remark}"
