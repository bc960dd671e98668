"""Start values that are worked out from a rough fit."""

import numpy as np

from flsms.model.build import Group
from flsms.model.evaluator import Evaluator
from flsms.model.problem import Problem
from flsms.objects.components import RELATIONS

_BREAKPOINTS_TRIED = 40  # about one for each year of a long series


def level_catchability(problem: Problem, theta: np.ndarray, unset: np.ndarray) -> None:
    """Centre each survey's residuals. `unset` marks the places in theta that may change."""
    evaluator = Evaluator(problem.single_species("survey"))
    evaluator(theta)
    surveys = evaluator.tables.observed.surveys
    count = np.bincount(surveys["catchability"], minlength=theta.size)
    mean = np.bincount(surveys["catchability"], evaluator.work.residuals.value, theta.size) / count.clip(min=1)
    logged = np.isin(np.arange(theta.size), surveys["catchability"][surveys["log_q"] > 0])
    theta[unset] = np.where(logged, theta - mean, theta * np.exp(-mean))[unset]


def guess_recruitment(problem: Problem, theta: np.ndarray, unset: np.ndarray) -> None:
    """Put each stock-recruit curve through the middle of its points, with its bend among them."""
    evaluator = Evaluator(problem.single_species("recruitment"))
    evaluator(theta)
    groups = [group for group in problem.groups if group.kind == "recruitment"]
    relations = [RELATIONS[problem.model.control.stocks[group.species].recruitment] for group in groups]
    for group, relation in zip(groups, relations, strict=True):
        beta = group.rows["beta"][0]
        if relation.beta_at and unset[beta]:
            typical_ssb = float(np.median(evaluator.work.ssb[group.rows["ssb"]]))
            theta[beta] = relation.beta_at(typical_ssb) * group.rows["beta_scale"][0]
    evaluator(theta)
    for group, relation, span in zip(groups, relations, evaluator.tables.observed.groups, strict=True):
        alpha = group.rows["alpha"][0]
        miss = np.median(evaluator.work.residuals.value[span["first"] : span["last"]])
        if unset[alpha]:
            theta[alpha] = theta[alpha] * np.exp(miss) if relation.alpha.log else theta[alpha] + miss


def recall_breakpoints(problem: Problem, theta: np.ndarray) -> np.ndarray | None:
    """A better start for the breakpoints that have left the range of SSB, or None if there is none.

    Out there the curve is level or straight through all its points, so no gradient leads a search back.
    """
    best = theta
    for group, span in zip(problem.groups, problem.tables.observed.groups, strict=True):
        if _estimates_breakpoint(problem, group):
            best = _recall_breakpoint(problem, group, slice(span["first"], span["last"]), best)
    return None if best is theta else best


def _estimates_breakpoint(problem: Problem, group: Group) -> bool:
    if group.kind != "recruitment":
        return False
    relation = RELATIONS[problem.model.control.stocks[group.species].recruitment]
    table = problem.parameters
    return relation.has_breakpoint and group.rows["beta"][0] in table.place[~table.fixed].to_numpy()


def _recall_breakpoint(problem: Problem, group: Group, residuals: slice, theta: np.ndarray) -> np.ndarray:
    """Profile one stock's breakpoint over its SSBs, with the stock held. `theta` itself if nothing is lower."""
    alpha = group.rows["alpha"][0]
    beta = group.rows["beta"][0]
    evaluator = Evaluator(problem.tables)
    lowest = evaluator(theta)[0]
    log_ssb = np.log(evaluator.work.ssb[group.rows["ssb"]])
    if log_ssb.min() < theta[beta] < log_ssb.max():
        return theta
    best = theta
    for log_breakpoint in np.linspace(log_ssb.min(), log_ssb.max(), _BREAKPOINTS_TRIED + 2)[1:-1]:
        trial = theta.copy()
        _set_if_free(problem, trial, beta, log_breakpoint)
        evaluator(trial)
        _set_if_free(problem, trial, alpha, trial[alpha] + evaluator.work.residuals.value[residuals].mean())
        value = evaluator(trial)[0]
        if value < lowest:
            lowest = value
            best = trial
    return best


def _set_if_free(problem: Problem, theta: np.ndarray, place: int, value: float) -> None:
    """Within the parameter's bounds."""
    table = problem.parameters
    row = np.flatnonzero(table.place.to_numpy() == place)[0]
    if not table.fixed.iloc[row]:
        theta[place] = np.clip(value, table.lower.iloc[row], table.upper.iloc[row])
