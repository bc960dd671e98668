"""The checks of a review. Each takes a Fit and returns labelled data.

Those that refit share these keywords:

hessian: whether every refit gets standard errors.
threads: by default FLSMS_THREADS, or else all cores. The results do not depend on it.
executor: a `dask.distributed.Client` that runs the refits instead of local threads.
progress: whether to show progress; by default on a terminal or in a notebook.

A refit keeps all options of the fit, also those that were derived from the data, and starts from its estimates.
One that fails does not stop the others: its `converged` is false, and `problems` says why. Its `warnings` are those
that the fit itself does not have.
"""

from flsms.diagnostics.comparison import compare
from flsms.diagnostics.handover import natural_mortality
from flsms.diagnostics.hindcasting import hindcast
from flsms.diagnostics.jittering import jitter
from flsms.diagnostics.leave_out import leaveout
from flsms.diagnostics.process import simulate_states
from flsms.diagnostics.profiles import profile
from flsms.diagnostics.retrospective import retro
from flsms.diagnostics.self_test import selftest
from flsms.diagnostics.sensitivities import sensitivity
from flsms.diagnostics.simulation import simulate
from flsms.diagnostics.standardised_residuals import residuals

__all__ = [
    "compare",
    "hindcast",
    "jitter",
    "leaveout",
    "natural_mortality",
    "profile",
    "residuals",
    "retro",
    "selftest",
    "sensitivity",
    "simulate",
    "simulate_states",
]
