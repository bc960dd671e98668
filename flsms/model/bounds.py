"""Parameters on a bound, where that distorts the stock."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from flsms.objects.components.blocks import BLOCKS, blocks_with
from flsms.objects.notices import Serious

_MOST_NAMED = 5


def bound_warnings(parameters: pd.DataFrame, status: np.ndarray) -> Iterator[Serious]:
    """A warning for each block whose bounds are limits of the search, and not knowledge about the stock."""
    on_bound = np.isin(status, ["lower bound", "upper bound"])
    for block in blocks_with("on_bound"):
        consequence = BLOCKS[block].on_bound
        labels = parameters.index[on_bound & (parameters.block == block)]
        if labels.size:
            more = f" and {labels.size - _MOST_NAMED} more" * (labels.size > _MOST_NAMED)
            yield Serious(f"On a bound: {'; '.join(labels[:_MOST_NAMED])}{more}. {consequence} in control.parameters.")
