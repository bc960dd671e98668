"""Start values that are worked out from a rough fit."""

import numpy as np

from flsms.engine import recruitment as engine
from flsms.model.evaluator import Evaluator
from flsms.model.problem import Problem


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
    for rows in (group.rows for group in problem.groups if group.kind == "recruitment"):
        relation, alpha, beta, scale = (rows[0][name] for name in ("relation", "alpha", "beta", "beta_scale"))
        typical = np.median(evaluator.work.ssb[rows["ssb"]])
        if unset[beta]:
            theta[beta] = {engine.RICKER: 0.5 * scale / typical, engine.BEVERTON_HOLT: scale / typical}.get(
                relation, np.log(typical)
            )
    evaluator(theta)
    for span in evaluator.tables.observed.groups:
        row, members = evaluator.tables.observed.recruits[span["first"]], slice(span["first"], span["last"])
        miss, alpha = np.median(evaluator.work.residuals.value[members]), row["alpha"]
        if unset[alpha]:
            linear = row["relation"] in (engine.RICKER, engine.BEVERTON_HOLT)
            theta[alpha] = theta[alpha] * np.exp(miss) if linear else theta[alpha] + miss
