"""Estimation: the stages, the optimiser, the Hessian and the delta method."""

from flsms.estimate.fitting import evaluate, fit

__all__ = ["evaluate", "fit"]
