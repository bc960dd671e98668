"""Plots, each a matplotlib Figure, and the HTML report. The names in `__all__` are the public ones."""

from typing import TYPE_CHECKING

from flsms._lazy import lazy_names

if TYPE_CHECKING:
    from flsms.report.diagnostics import plot_diagnostic
    from flsms.report.diet import plot_diet, plot_size_preference
    from flsms.report.fan import plot_forecast
    from flsms.report.inputs import plot_coverage, plot_inputs, plot_other_predators
    from flsms.report.page import write_report
    from flsms.report.predation import plot_eaten, plot_m2, plot_partial_m2, plot_who_eats_whom
    from flsms.report.residuals import (
        plot_catch_residuals,
        plot_stomach_residuals,
        plot_survey_fit,
        plot_survey_residuals,
    )
    from flsms.report.stocks import plot_exploitation, plot_natural_mortality, plot_stock_recruit, plot_summary
    from flsms.report.walks import plot_drift
else:
    __getattr__, __dir__ = lazy_names(__name__)

__all__ = [
    "plot_catch_residuals",
    "plot_coverage",
    "plot_diagnostic",
    "plot_diet",
    "plot_drift",
    "plot_eaten",
    "plot_exploitation",
    "plot_forecast",
    "plot_inputs",
    "plot_m2",
    "plot_natural_mortality",
    "plot_other_predators",
    "plot_partial_m2",
    "plot_size_preference",
    "plot_stock_recruit",
    "plot_stomach_residuals",
    "plot_summary",
    "plot_survey_fit",
    "plot_survey_residuals",
    "plot_who_eats_whom",
    "write_report",
]
