"""Plots, each a matplotlib Figure, and the HTML report. The names in `__all__` are the public ones."""

from importlib import import_module
from typing import Any

# Imported on first use, as matplotlib is slow to load.
_PUBLIC = {
    "diagnostics": "plot_diagnostic",
    "diet": "plot_diet plot_size_preference",
    "fan": "plot_forecast",
    "inputs": "plot_coverage plot_inputs plot_other_predators",
    "page": "write_report",
    "predation": "plot_eaten plot_m2 plot_partial_m2 plot_who_eats_whom",
    "residuals": "plot_catch_residuals plot_stomach_residuals plot_survey_fit plot_survey_residuals",
    "stocks": "plot_exploitation plot_natural_mortality plot_stock_recruit plot_summary",
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names.split()}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'flsms.report' has no attribute {name!r}")
    return getattr(import_module(f"flsms.report.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
