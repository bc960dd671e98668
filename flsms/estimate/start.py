"""Start values that are worked out from a rough fit."""

import numpy as np

from flsms.model.evaluator import Evaluator
from flsms.model.problem import Problem
from flsms.objects.components import RELATIONS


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
