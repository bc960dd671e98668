"""The labelled classes, results included, and their checks."""

from flsms.objects.assessment import Assessment
from flsms.objects.control import Control
from flsms.objects.diet import OTHER_FOOD, FoodWeb, LengthKey, Stomachs
from flsms.objects.errors import InputError
from flsms.objects.fit import Fit
from flsms.objects.index import FLIndex, FLIndices
from flsms.objects.notices import ResultWarning
from flsms.objects.stock import FLStock, Predators

__all__ = [
    "OTHER_FOOD",
    "Assessment",
    "Control",
    "FLIndex",
    "FLIndices",
    "FLStock",
    "Fit",
    "FoodWeb",
    "InputError",
    "LengthKey",
    "Predators",
    "ResultWarning",
    "Stomachs",
]
