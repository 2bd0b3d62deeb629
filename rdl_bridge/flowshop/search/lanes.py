"""Work on sixteen integers at a time, inside numba code.

LLVM does not vectorize loops as short as a line of machines, so these intrinsics use its
vector type directly. It compiles to whatever the processor has.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

WIDTH = 16
WHOLE_SHARE = 2**16
_CACHE_LINE_BYTES = 64


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"lanes({dtype})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(ir.IntType(lanes.dtype.bitwidth), WIDTH))


def padded(size: int) -> int:
    return -(-size // WIDTH) * WIDTH


def empty(size: int, dtype: Any) -> np.ndarray:
    """Make an array that begins on a cache line, since lanes across two take twice as long."""
    return _on_a_cache_line(np.empty(size + WIDTH, dtype), size)


def zeros(size: int, dtype: Any) -> np.ndarray:
    return _on_a_cache_line(np.zeros(size + WIDTH, dtype), size)


def _on_a_cache_line(whole: np.ndarray, size: int) -> np.ndarray:
    first = -whole.__array_interface__["data"][0] % _CACHE_LINE_BYTES // whole.itemsize
    return whole[first : first + size]


def aligned(array: np.ndarray) -> np.ndarray:
    """Make a flat copy that begins on a cache line."""
    flat = empty(array.size, array.dtype)
    flat.reshape(array.shape)[...] = array
    return flat


def _pointer(context: Any, builder: Any, array_type: Any, array: Any, offset: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    vector = context.get_value_type(_Lanes(array_type.dtype))
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """Load lanes from a contiguous array, at a flat offset."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.load(_pointer(context, builder, array, *args), align=1)

    return _Lanes(array.dtype)(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        builder.store(args[2], _pointer(context, builder, array, *args[:2]), align=1)

    return types.void(array, types.intp, _Lanes(array.dtype)), generate


def _spread(builder: Any, vector: Any, scalar: Any) -> Any:
    one = builder.insert_element(vector(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), WIDTH)(None))


@intrinsic
def spread(_: Any, array: Any, value: Any) -> Any:
    """Put one value in every lane, of the array's integer type."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        return _spread(builder, vector, context.cast(builder, args[1], value, array.dtype))

    return _Lanes(array.dtype)(array, value), generate


def _lane_by_lane(operation: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        return left(left, left), lambda _c, builder, _s, args: operation(builder, *args)

    return apply


def _across(name: str) -> Any:
    @intrinsic
    def apply(_: Any, lanes: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
            vector = args[0].type
            kind = ir.FunctionType(vector.element, [vector])
            full_name = f"llvm.vector.reduce.{name}.v{WIDTH}i{vector.element.width}"
            module = builder.module
            function = module.globals.get(full_name) or ir.Function(module, kind, full_name)
            outcome = builder.call(function, args)
            return context.cast(builder, outcome, lanes.dtype, types.int64)

        return types.int64(lanes), generate

    return apply


largest, smallest, total = _across("smax"), _across("smin"), _across("add")
add = _lane_by_lane(lambda builder, a, b: builder.add(a, b))
subtract = _lane_by_lane(lambda builder, a, b: builder.sub(a, b))
multiply = _lane_by_lane(lambda builder, a, b: builder.mul(a, b))
maximum = _lane_by_lane(lambda builder, a, b: builder.select(builder.icmp_signed(">", a, b), a, b))
minimum = _lane_by_lane(lambda builder, a, b: builder.select(builder.icmp_signed("<", a, b), a, b))


@intrinsic
def greater(_: Any, left: Any, right: Any) -> Any:
    """Set a bit for each lane in which `left` is greater."""

    def generate(_c: Any, builder: Any, _s: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.icmp_signed(">", *args), ir.IntType(WIDTH))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(left, left), generate


@intrinsic
def share(_: Any, part: Any, whole: Any) -> Any:
    """Give `part / whole` in units of 1 / WHOLE_SHARE."""

    def generate(_c: Any, builder: Any, _s: Any, args: Any) -> Any:
        floats = ir.VectorType(ir.FloatType(), WIDTH)
        above, below = (builder.sitofp(argument, floats) for argument in args)
        ratio = builder.fdiv(above, below)
        return builder.fptosi(builder.fmul(ratio, floats([WHOLE_SHARE] * WIDTH)), args[0].type)

    return part(part, part), generate


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    return types.int64(types.int64), lambda _c, builder, _s, args: builder.cttz(
        args[0], ir.IntType(1)(1)
    )


@intrinsic
def count_bits(_: Any, bits: Any) -> Any:
    return types.int64(types.int64), lambda _c, builder, _s, args: builder.ctpop(args[0])


@intrinsic
def get(_: Any, array: Any, offset: Any) -> Any:
    """Read one integer at a flat offset, without numba's check for a negative index."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        return context.cast(
            builder, builder.load(builder.gep(data, [args[1]])), array.dtype, types.int64
        )

    return types.int64(array, types.intp), generate


@intrinsic
def put(_: Any, array: Any, offset: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        builder.store(
            context.cast(builder, args[2], value, array.dtype), builder.gep(data, [args[1]])
        )

    return types.void(array, types.intp, value), generate


@intrinsic
def where_positive(_: Any, test: Any, chosen: Any, otherwise: Any) -> Any:
    def generate(_c: Any, builder: Any, _s: Any, args: Any) -> Any:
        return builder.select(builder.icmp_signed(">", args[0], args[0].type(None)), *args[1:])

    return test(test, test, test), generate


@intrinsic
def only(_: Any, array: Any, lane: Any, value: Any) -> Any:
    """Put a value in one lane and 0 in the others, of the array's integer type."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        place, amount = (
            _spread(builder, vector, context.cast(builder, scalar, kind, array.dtype))
            for scalar, kind in zip(args[1:], (lane, value))
        )
        return builder.select(
            builder.icmp_signed("==", place, vector(list(range(WIDTH)))), amount, vector(None)
        )

    return _Lanes(array.dtype)(array, lane, value), generate


@intrinsic
def first(_: Any, lanes: Any, count: Any) -> Any:
    """Keep the first `count` lanes, and put 0 in the others."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        vector = args[0].type
        limit = _spread(builder, vector, context.cast(builder, args[1], count, lanes.dtype))
        is_kept = builder.icmp_signed("<", vector(list(range(WIDTH))), limit)
        return builder.select(is_kept, args[0], vector(None))

    return lanes(lanes, count), generate
