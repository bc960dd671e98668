"""Eight numbers as one value, for loops too short and irregular for the compiler to vectorise by itself.

LLVM splits the operations to suit the processor, so this runs anywhere.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from flsms.engine.compile import intrinsic

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="flsms.Lanes")


_lanes = _Lanes()


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def aligned_zeros(size: int) -> np.ndarray:
    """An array whose groups of WIDTH each fill one cache line."""
    spare = np.zeros(size + WIDTH)
    skip = -spare.ctypes.data // spare.itemsize % WIDTH
    return spare[skip : skip + size]


def _address(context: Any, builder: Any, signature: Any, array: Any, index: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, array).data
    offset = context.cast(builder, index, signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [offset]), _VECTOR.as_pointer())


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, len(order)), order))


@intrinsic
def load(context: Any, array: Any, index: Any) -> Any:
    """array[index : index + WIDTH]"""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, *arguments), align=8)

    return _lanes(array, index), generate


@intrinsic
def store(context: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, *arguments[:2]), align=8)

    return types.void(array, index, _lanes), generate


@intrinsic
def every(context: Any, number: Any) -> Any:
    """One number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), arguments[0], _INDEX(0))
        return _shuffled(builder, first, [0] * WIDTH)

    return _lanes(types.float64), generate


@intrinsic
def add_product(context: Any, total: Any, left: Any, right: Any) -> Any:
    """total + left * right"""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(arguments[0], builder.fmul(*arguments[1:], flags=["contract"]), flags=["contract"])

    return _lanes(_lanes, _lanes, _lanes), generate


@intrinsic
def lane_sum(context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        half = WIDTH // 2
        while half:
            vector = builder.fadd(*(_shuffled(builder, vector, list(range(i, i + half))) for i in (0, half)))
            half //= 2
        return builder.extract_element(vector, _INDEX(0))

    return types.float64(_lanes), generate
