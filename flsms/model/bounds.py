"""Parameters on a bound, where that distorts the stock."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from flsms.objects.notices import Serious

_CONSEQUENCES = {
    "catchability": "The bound then sets the size of the stock. Rescale the index, or widen the bound",
    "f_year": "F then cannot follow the catches, and its interval is too narrow. Widen the bound",
}
_MOST_NAMED = 5


def bound_warnings(parameters: pd.DataFrame, status: np.ndarray) -> Iterator[Serious]:
    """A warning for each block whose bounds are limits of the search, and not knowledge about the stock."""
    on_bound = np.isin(status, ["lower bound", "upper bound"])
    for block, consequence in _CONSEQUENCES.items():
        labels = parameters.index[on_bound & (parameters.block == block)]
        if labels.size:
            more = f" and {labels.size - _MOST_NAMED} more" * (labels.size > _MOST_NAMED)
            yield Serious(f"On a bound: {'; '.join(labels[:_MOST_NAMED])}{more}. {consequence} in control.parameters.")
