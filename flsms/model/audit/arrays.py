"""Quick summaries of small arrays with gaps."""

from typing import Any

import numpy as np

from flsms.objects.labelled import Labelled, raw


def on_labels(part: Labelled, slot: str, **labels: Any) -> np.ndarray:
    """A slot with an axis for each of `labels`, of length 1 where it does not vary. Of any other, the first."""
    variable, indexes = raw(part, slot)
    present = [dim for dim in labels if dim in variable.dims]
    values = variable.values[tuple(slice(None) if dim in labels else 0 for dim in variable.dims)]
    values = np.transpose(values, [[d for d in variable.dims if d in labels].index(dim) for dim in present])
    values = values.reshape([variable.sizes.get(dim, 1) for dim in labels]).astype(float)
    for axis, (dim, wanted) in enumerate(labels.items()):
        if dim in present and not np.array_equal(indexes[dim], wanted):
            places = indexes[dim].get_indexer(wanted)
            values = values.take(places, axis)
            values[(slice(None),) * axis + (places < 0,)] = np.nan
    return values


def middle(values: np.ndarray) -> float:
    """The median of the positive values; NaN if there are none."""
    return float(middles(np.append(values, np.nan)))


def middles(values: np.ndarray) -> np.ndarray:
    """As `middle`, along the first axis. Of two middle values it takes the larger."""
    usable = (values > 0) & (values < np.inf)
    ordered = np.sort(np.where(usable, values, np.nan), axis=0)
    return np.take_along_axis(ordered, np.expand_dims(usable.sum(0) // 2, 0), 0)[0]


def largest(values: np.ndarray) -> float:
    """NaN if there are no values."""
    return float(np.fmax.reduce(values, axis=None, initial=np.nan))


def apart(ratio: Any, factor: float) -> Any:
    """Whether a ratio is beyond this factor from 1, either way. NaN is not."""
    return (ratio > factor) | (ratio < 1 / factor)
