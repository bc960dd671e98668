"""What loops need in order to use vector instructions."""

import math
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from flsms.engine.compile import inline, kernel

_ROUNDER = 6755399441055744.0  # 1.5 * 2^52: adding it leaves the nearest integer in the low bits
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13, -1, -1))


@intrinsic
def _exp(context: Any, x: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        real, whole = ir.DoubleType(), ir.IntType(64)

        def fused(a: Any, b: Any, c: Any) -> Any:
            return builder.call(
                builder.module.declare_intrinsic("llvm.fmuladd", [real], ir.FunctionType(real, [real] * 3)), [a, b, c]
            )

        (x,) = arguments
        x = builder.select(builder.fcmp_ordered("<", x, real(-708.0)), real(-708.0), x)
        x = builder.select(builder.fcmp_ordered(">", x, real(709.0)), real(709.0), x)
        bits = builder.bitcast(fused(x, real(math.log2(math.e)), real(_ROUNDER)), whole)
        power = builder.sitofp(builder.trunc(bits, ir.IntType(32)), real)
        rest = fused(power, real(-_LN2_LOW), fused(power, real(-_LN2_HIGH), x))
        series = real(_EXP_SERIES[0])
        for coefficient in _EXP_SERIES[1:]:
            series = fused(series, rest, real(coefficient))
        return builder.fmul(series, builder.bitcast(builder.shl(builder.add(bits, whole(1023)), whole(52)), real))

    return numba.float64(numba.float64), generate


@inline
def exp(x: float) -> float:
    """e^x to about one unit in the last place, for -708 < x < 709. Unlike the C library's, it vectorises."""
    return _exp(x)  # type: ignore[call-arg]


@inline
def span(step: int, cells: int) -> tuple[Any, Any]:
    """A step's first `at` and its number of cells, unsigned: a signed index costs a test that blocks vectors."""
    return np.uint64(step * cells), np.uint64(cells)


@kernel
def clear(values: np.ndarray) -> None:
    for i in range(values.size):
        values[i] = 0.0
