"""How kernels are compiled, and the two things they need beyond Numba: stack arrays and short vectors."""

import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numba.np.arrayobj import populate_array

Lanes = Any  # a few float32 numbers in one register
Components = tuple[int, ...]  # (0, 1, 2) or (0,): a tuple's length is known to the compiler, which unrolls over it

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cpython_wrapper": False, "no_cfunc_wrapper": True}
_ALGEBRA = {"contract", "reassoc", "nsz", "arcp"}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, cache on disk, and release the GIL so that threads can share the work."""
    return numba.njit(function, cache=True, nogil=True, fastmath=_ALGEBRA, **_OPTIONS)


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """A piece of a kernel."""
    options = {**_OPTIONS, "no_cpython_wrapper": True}
    return numba.njit(function, forceinline=True, fastmath=_ALGEBRA, **options)


@intrinsic(prefer_literal=True)
def scratch(_: Any, shape: Any) -> Any:
    """An uninitialized float64 array of constant shape on the stack, which the compiler can keep in registers."""
    if not all(isinstance(extent, types.IntegerLiteral) for extent in shape):
        return None
    extents = [extent.literal_value for extent in shape]
    array_type = types.Array(types.float64, len(extents), "C")

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        array = context.make_array(array_type)(context, builder)
        populate_array(
            array,
            data=cgutils.alloca_once(builder, ir.DoubleType(), size=int(np.prod(extents))),
            shape=[cgutils.intp_t(extent) for extent in extents],
            strides=[cgutils.intp_t(stride) for stride in np.empty(extents).strides],
            itemsize=8,
            meminfo=None,
        )
        return array._getvalue()

    return array_type(shape), generate


class _LanesType(types.Type):
    """LLVM maps this to whatever registers the processor has. It does not vectorize loops this short by itself."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Lanes{width}")

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.FloatType(), self.width)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        super().__init__(manager, lanes, lanes.vector)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, lanes: _LanesType) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    offset = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [offset]), lanes.vector.as_pointer())


@intrinsic(prefer_literal=True)
def zeros(_: Any, width: Any) -> Any:
    lanes = _LanesType(width.literal_value)
    return lanes(width), lambda *_: ir.Constant(lanes.vector, None)


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, offset: Any, width: Any) -> Any:
    """array[offset : offset + width] of a contiguous float32 array."""
    if array.dtype != types.float32:
        return None
    lanes = _LanesType(width.literal_value)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, lanes), align=4)

    return lanes(array, offset, width), generate


@intrinsic
def store(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments, lanes), align=4)

    return types.void(array, offset, lanes), generate


@intrinsic
def lane(_: Any, lanes: Any, index: Any) -> Any:
    return types.float32(lanes, index), lambda _, builder, __, arguments: builder.extract_element(*arguments)


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.FloatType(), [ir.FloatType(), lanes.vector])
        name = f"llvm.vector.reduce.fadd.v{lanes.width}f32"
        reduce = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(reduce, [ir.FloatType()(-0.0), arguments[0]], fastmath=("reassoc",))

    return types.float32(lanes), generate


def _define(symbol: Callable[..., Any], instruction: str) -> None:
    """Lanes ∘ Lanes, and number ∘ Lanes."""

    @type_callable(symbol)
    def infer(_: Any) -> Any:
        return lambda left, right: right if isinstance(right, _LanesType) else None

    @lower_builtin(symbol, _LanesType, _LanesType)
    @lower_builtin(symbol, types.Float, _LanesType)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (left, right), (first, second) = signature.args, arguments
        if left != right:
            number = context.cast(builder, first, left, types.float32)
            first = builder.insert_element(ir.Constant(right.vector, None), number, cgutils.int32_t(0))
            everywhere = ir.Constant(ir.VectorType(cgutils.int32_t, right.width), None)
            first = builder.shuffle_vector(first, first, everywhere)
        return getattr(builder, instruction)(first, second, flags=("contract",))


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
