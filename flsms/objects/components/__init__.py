"""The parts that a model is made of, each defined once.

The lists of options, the stages of a fit and the manual's tables follow from these definitions. A size curve or a
stock-recruit relation finds its kernel in the engine by name.
"""

from flsms.objects.components.blocks import BLOCKS, PREDATION_BLOCKS, Range, Stage
from flsms.objects.components.relations import RELATIONS
from flsms.objects.components.size_curves import SIZE_CURVES
from flsms.objects.components.terms import TERMS

__all__ = ["BLOCKS", "PREDATION_BLOCKS", "RELATIONS", "SIZE_CURVES", "TERMS", "Range", "Stage"]
