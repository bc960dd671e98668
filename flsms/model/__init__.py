"""From labels to flat arrays and back: data preparation, the parameter layout and the results."""

from flsms.model.problem import Problem, prepare
from flsms.model.results import parameter_table

__all__ = ["Problem", "parameter_table", "prepare"]
