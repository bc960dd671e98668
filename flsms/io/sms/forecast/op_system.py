"""The contents of an SMS-OP folder as a System: its codes become words, and the projection does the rest."""

from flsms.io.sms.forecast.op_config import OpData
from flsms.projection.op_system import OpSystem, op_system

_SIZE_SELECTIONS = {0: "uniform", 1: "lognormal", 4: "confined", 11: "lognormal"}


def build_system(data: OpData, first_year: int, passes: int, tolerance: float) -> OpSystem:
    selections = [_SIZE_SELECTIONS[code] for code in data.tables.get("size.selection", ())]
    return op_system(data, selections, first_year, passes, tolerance)
