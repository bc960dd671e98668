"""Forecasts, management strategy evaluation, the operating model and reference points."""

from typing import TYPE_CHECKING

from flsms._lazy import lazy_names

if TYPE_CHECKING:
    from flsms.projection.forecast_result import Forecast
    from flsms.projection.forecasting import forecast
    from flsms.projection.management import Error, Management, Recruitment, Trend
    from flsms.projection.operating_model import OperatingModel
    from flsms.projection.optimum import Optimum, Penalty, optimise
    from flsms.projection.reference_points import catch_options, f_grid, msy
    from flsms.projection.results import load_forecast
    from flsms.projection.rules import (
        BalticCodPlan,
        BlueWhitingPlan,
        ConstantF,
        ConstantTAC,
        Custom,
        Escapement,
        GivenCatch,
        GivenF,
        ICESRule,
        Logistic,
        NorthSeaCodPlan,
        Perceived,
        Ramp,
        Trigger,
    )
else:
    __getattr__, __dir__ = lazy_names(__name__)

__all__ = [
    "BalticCodPlan",
    "BlueWhitingPlan",
    "ConstantF",
    "ConstantTAC",
    "Custom",
    "Error",
    "Escapement",
    "Forecast",
    "GivenCatch",
    "GivenF",
    "ICESRule",
    "Logistic",
    "Management",
    "NorthSeaCodPlan",
    "OperatingModel",
    "Optimum",
    "Penalty",
    "Perceived",
    "Ramp",
    "Recruitment",
    "Trend",
    "Trigger",
    "catch_options",
    "f_grid",
    "forecast",
    "load_forecast",
    "msy",
    "optimise",
]
