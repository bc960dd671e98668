"""SMS, the stochastic multispecies stock assessment model.

The names in `__all__` are the public ones, with those of `flsms.projection`, `flsms.diagnostics`, `flsms.report`
and `flsms.adapters`. Each is imported when it is first used.
"""

from typing import TYPE_CHECKING

from flsms._lazy import lazy_names
from flsms._version import __version__ as __version__

if TYPE_CHECKING:
    from flsms import adapters as adapters
    from flsms import diagnostics as diagnostics
    from flsms import estimate as estimate
    from flsms import example as example
    from flsms import io as io
    from flsms import model as model
    from flsms import objects as objects
    from flsms import projection as projection
    from flsms import report as report
    from flsms.diagnostics import compare, jitter, leaveout, natural_mortality, residuals, retro, simulate
    from flsms.estimate import evaluate, fit
    from flsms.estimate.mcmc import mcmc
    from flsms.example import demo, demo_truth
    from flsms.io.lowestoft import read_lowestoft, write_lowestoft
    from flsms.io.natural_mortality import write_natural_mortality
    from flsms.io.netcdf import load
    from flsms.io.sag import write_sag
    from flsms.io.sms import read_par, read_sms, write_sms
    from flsms.io.sms.forecast import read_hcr_options, read_op, write_op
    from flsms.io.sms.read_summary import read_sms_summary
    from flsms.io.tables import write_csv
    from flsms.io.workbook import read_tables, write_tables
    from flsms.model.check import check
    from flsms.objects import (
        Assessment,
        Control,
        Fit,
        FLIndex,
        FLIndices,
        FLStock,
        FoodWeb,
        InputError,
        LengthKey,
        Predators,
        ResultWarning,
        Stomachs,
    )
    from flsms.objects.edits.difference import diff
    from flsms.objects.verbs import fbar, rec, set_plus_group, ssb, tsb, window
    from flsms.projection import ConstantF, ConstantTAC, Forecast, ICESRule, Management, forecast
else:
    __getattr__, __dir__ = lazy_names(__name__)

__all__ = [
    "Assessment",
    "ConstantF",
    "ConstantTAC",
    "Control",
    "FLIndex",
    "FLIndices",
    "FLStock",
    "Fit",
    "FoodWeb",
    "Forecast",
    "ICESRule",
    "InputError",
    "LengthKey",
    "Management",
    "Predators",
    "ResultWarning",
    "Stomachs",
    "check",
    "compare",
    "demo",
    "demo_truth",
    "diff",
    "evaluate",
    "fbar",
    "fit",
    "forecast",
    "jitter",
    "leaveout",
    "load",
    "mcmc",
    "natural_mortality",
    "read_hcr_options",
    "read_lowestoft",
    "read_op",
    "read_par",
    "read_sms",
    "read_sms_summary",
    "read_tables",
    "rec",
    "residuals",
    "retro",
    "set_plus_group",
    "simulate",
    "ssb",
    "tsb",
    "window",
    "write_csv",
    "write_lowestoft",
    "write_natural_mortality",
    "write_op",
    "write_sag",
    "write_sms",
    "write_tables",
]
