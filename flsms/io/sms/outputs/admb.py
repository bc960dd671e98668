"""admodel.cov and admodel.hes, ADMB's binary files of the covariance and the Hessian.

Each holds the number n of parameters, an n by n matrix, a flag for the kind of bounds, and n scales. A reader gets
the parameters' covariance by multiplying the rows and columns by the scales. Here the matrices are those of sms.par's
own parameters, so the scales are 1.
"""

import numpy as np

from flsms.io.sms.outputs.estimates import free_labels, require_exact_predators
from flsms.io.sms.outputs.result import Result

# The scale of a parameter on a bound or without influence, which has no variance. The scripts divide by it.
_HELD_SCALE = 1e-12


def covariance(result: Result) -> bytes:
    assert result.fit.covariance is not None
    return _file(result, result.fit.covariance.values)


def hessian(result: Result) -> bytes:
    assert result.fit.covariance is not None
    require_exact_predators(result)
    inverse = np.linalg.inv(result.fit.covariance.values)
    return _file(result, (inverse + inverse.T) / 2)


def _file(result: Result, estimated: np.ndarray) -> bytes:
    assert result.fit.covariance is not None
    labels = free_labels(result)
    place = labels.get_indexer(result.fit.covariance.indexes["parameter"])
    matrix = np.eye(labels.size, dtype="<f8")
    matrix[np.ix_(place, place)] = estimated
    scales = np.full(labels.size, _HELD_SCALE, "<f8")
    scales[place] = 1
    return b"".join([labels.size.to_bytes(4, "little"), matrix.data, bytes(4), scales.data])
