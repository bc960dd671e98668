"""An exponential and a logarithm that let a loop use vector instructions.

With the C library's, a gradient of the North Sea takes 1.16 times as long.
"""

import math
from typing import Any

import numba
from llvmlite import ir

from flsms.engine.compile import intrinsic

_ROUNDER = 6755399441055744.0  # 1.5 * 2^52: adding it leaves the nearest integer in the low bits
_LN2_HIGH = 6.93147180369123816490e-01
_LN2_LOW = 1.90821492927058770002e-10
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_REAL = ir.DoubleType()
_WHOLE = ir.IntType(64)

# These two are written as LLVM instructions, since fast-math must not reorder their argument reduction.


def _fused(builder: Any, a: Any, b: Any, c: Any) -> Any:
    function = builder.module.declare_intrinsic("llvm.fmuladd", [_REAL], ir.FunctionType(_REAL, [_REAL] * 3))
    return builder.call(function, [a, b, c])


def _polynomial(builder: Any, x: Any, coefficients: list[float]) -> Any:
    """Estrin's scheme, whose products do not wait for each other."""
    terms = [_REAL(coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        pairs = [_fused(builder, high, x, low) for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms = pairs + terms[2 * len(pairs) :]
        x = builder.fmul(x, x)
    return terms[0]


@intrinsic
def exp(context: Any, x: Any) -> Any:
    """e^x to one unit in the last place, for -708 < x < 709. Unlike the C library's, it vectorises."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (x,) = arguments
        x = builder.select(builder.fcmp_ordered("<", x, _REAL(-708.0)), _REAL(-708.0), x)
        x = builder.select(builder.fcmp_ordered(">", x, _REAL(709.0)), _REAL(709.0), x)
        bits = builder.bitcast(_fused(builder, x, _REAL(math.log2(math.e)), _REAL(_ROUNDER)), _WHOLE)
        power = builder.sitofp(builder.trunc(bits, ir.IntType(32)), _REAL)
        rest = _fused(builder, power, _REAL(-_LN2_LOW), _fused(builder, power, _REAL(-_LN2_HIGH), x))
        series = _polynomial(builder, rest, [1 / math.factorial(k) for k in range(1, 14)])
        two_to_power = builder.bitcast(builder.shl(builder.add(bits, _WHOLE(1023)), _WHOLE(52)), _REAL)
        return builder.fmul(_fused(builder, series, rest, _REAL(1.0)), two_to_power)

    return numba.float64(numba.float64), generate


@intrinsic
def log(context: Any, x: Any) -> Any:
    """ln x to two units in the last place, and vectorising. NaN unless x is a positive normal number."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (x,) = arguments
        bits = builder.bitcast(x, _WHOLE)
        exponent = builder.ashr(builder.sub(bits, _WHOLE(_ROOT_HALF_BITS)), _WHOLE(52))
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, _WHOLE(52))), _REAL)
        ratio = builder.fdiv(builder.fsub(mantissa, _REAL(1.0)), builder.fadd(mantissa, _REAL(1.0)))
        series = _polynomial(builder, builder.fmul(ratio, ratio), [2 / (2 * k + 1) for k in range(11)])
        power = builder.sitofp(builder.trunc(exponent, ir.IntType(32)), _REAL)
        rest = _fused(builder, ratio, series, builder.fmul(power, _REAL(_LN2_LOW)))
        normal = builder.and_(
            *(builder.fcmp_ordered(test, x, _REAL(limit)) for test, limit in ((">", 2.3e-308), ("<", math.inf)))
        )
        return builder.select(normal, _fused(builder, power, _REAL(_LN2_HIGH), rest), _REAL(math.nan))

    return numba.float64(numba.float64), generate
