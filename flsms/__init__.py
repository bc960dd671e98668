"""SMS, the stochastic multispecies stock assessment model. The names in `__all__` are the public ones."""

from importlib import import_module
from typing import Any

from flsms._version import __version__ as __version__

# Imported on first use, so that the command line starts at once.
_PUBLIC = {
    "flsms.objects": (
        "Assessment Control FLIndex FLIndices FLStock Fit FoodWeb InputError LengthKey Predators Stomachs"
    ),
    "flsms.estimate": "evaluate fit",
    "flsms.estimate.mcmc": "mcmc",
    "flsms.diagnostics": "compare jitter leaveout residuals retro simulate",
    "flsms.projection": "ConstantF ConstantTAC Forecast ICESRule Management forecast",
    "flsms.io.sms.forecast": "read_hcr_options read_op write_op",
    "flsms.example": "demo demo_truth",
    "flsms.io.lowestoft": "read_lowestoft write_lowestoft",
    "flsms.io.sag": "write_sag",
    "flsms.io.tables": "write_csv",
    "flsms.io.netcdf": "load",
    "flsms.io.sms": "read_par read_sms write_sms",
    "flsms.io.sms.read_summary": "read_sms_summary",
    "flsms.model.check": "check",
    "flsms.objects.verbs": "fbar rec set_plus_group ssb tsb window",
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names.split()}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'flsms' has no attribute {name!r}")
    return getattr(import_module(_HOME[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
