"""Sixteen float32 values as one Numba number, which LLVM maps to the processor's vector registers.

Arithmetic, `min`, `max`, `abs` and `math.sqrt` work on lanes and mix with scalars, so one function
serves a single configuration, sixteen configurations, or sixteen spheres. A set of lanes is an
integer with one bit per lane. In memory, lanes are the last axis of a three-way array.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from tt_core.support.jit import inline

WIDTH = 16
Lanes: TypeAlias = Any

intrinsic: Any = extending.intrinsic  # callers leave out the first argument, as its type does not
VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
INT32, _INT64 = ir.IntType(32), ir.IntType(64)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, VECTOR)


LANES = _LanesType()


def _spread(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if numba_type == LANES:
        return value
    scalar = context.cast(builder, value, numba_type, types.float32)
    first = builder.insert_element(VECTOR(ir.Undefined), scalar, INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(INT32, WIDTH)([0] * WIDTH))


def call_llvm(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """Emit a call of one of LLVM's intrinsics."""
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _define(function: Any, arity: int, emit: Callable[..., Any]) -> None:
    """Teach Numba `function` for arguments of which at least one is lanes."""

    def result_type(*given: Any) -> Any:
        numeric = all(isinstance(one, _LanesType | types.Number) for one in given)
        return LANES if numeric and LANES in given else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, *pair) for pair in pairs))

    if arity == 1:
        type_callable(function)(lambda _: lambda a: result_type(a))
        lower_builtin(function, _LanesType)(lower)
        return
    type_callable(function)(lambda _: lambda a, b: result_type(a, b))
    for pair in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
        lower_builtin(function, *pair)(lower)


def rounded(value: Lanes) -> Lanes:
    """Each lane rounded to the nearest whole number."""
    return round(value)


def rounded_down(value: Lanes) -> Lanes:
    """The floor of each lane."""
    return math.floor(value)


_FUSE = ("contract",)
for _add in operator.add, operator.iadd:
    _define(_add, 2, lambda ir_, a, b: ir_.fadd(a, b, flags=_FUSE))
_define(operator.sub, 2, lambda ir_, a, b: ir_.fsub(a, b, flags=_FUSE))
_define(operator.mul, 2, lambda ir_, a, b: ir_.fmul(a, b, flags=_FUSE))
_define(operator.truediv, 2, lambda ir_, a, b: ir_.fdiv(a, b))
_define(operator.neg, 1, lambda ir_, a: ir_.fneg(a))
_define(min, 2, lambda ir_, a, b: ir_.select(ir_.fcmp_ordered("<", a, b), a, b))
_define(max, 2, lambda ir_, a, b: ir_.select(ir_.fcmp_ordered(">", a, b), a, b))
_define(abs, 1, lambda ir_, a: call_llvm(ir_, f"llvm.fabs.v{WIDTH}f32", VECTOR, a))
_define(math.sqrt, 1, lambda ir_, a: call_llvm(ir_, f"llvm.sqrt.v{WIDTH}f32", VECTOR, a))
_define(rounded, 1, lambda ir_, a: call_llvm(ir_, f"llvm.rint.v{WIDTH}f32", VECTOR, a))
_define(rounded_down, 1, lambda ir_, a: call_llvm(ir_, f"llvm.floor.v{WIDTH}f32", VECTOR, a))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type = signature.args[0]
    array = context.make_array(array_type)(context, builder, values[0])
    index = [context.cast(builder, values[k], signature.args[k], types.intp) for k in (1, 2)]
    item = cgutils.get_item_pointer(context, builder, array_type, array, [*index, _INT64(0)])
    return builder.bitcast(item, VECTOR.as_pointer())


def _holds_lanes(array: Any) -> bool:
    return (array.dtype, array.ndim, array.layout) == (types.float32, 3, "C")


@intrinsic
def load(_: Any, array: Any, i: Any, j: Any) -> Any:
    """`array[i, j, :]` as lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4, typ=VECTOR)

    return (LANES(array, i, j), lower) if _holds_lanes(array) else None


@intrinsic
def store(_: Any, array: Any, i: Any, j: Any, value: Any) -> Any:
    """`array[i, j, :] = value`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        lanes = _spread(context, builder, values[3], value)
        builder.store(lanes, _address(context, builder, signature, values), align=4)

    return (types.void(array, i, j, value), lower) if _holds_lanes(array) else None


def _span_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), VECTOR.as_pointer())


def _holds_span(row: Any) -> bool:
    return (row.dtype, row.ndim, row.layout) == (types.float32, 1, "C")


@intrinsic
def load_span(_: Any, row: Any, first: Any) -> Any:
    """`row[first : first + 16]` as lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _span_address(context, builder, signature, values)
        return builder.load(address, align=4, typ=VECTOR)

    return (LANES(row, types.int64), lower) if _holds_span(row) else None


@intrinsic
def store_span(_: Any, row: Any, first: Any, value: Any) -> Any:
    """`row[first : first + 16] = value`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        lanes = _spread(context, builder, values[2], value)
        builder.store(lanes, _span_address(context, builder, signature, values), align=4)

    return (types.void(row, types.int64, value), lower) if _holds_span(row) else None


@intrinsic
def spread(_: Any, value: Any) -> Any:
    """A scalar in every lane."""
    return LANES(value), lambda context, builder, _, v: _spread(context, builder, v[0], value)


@intrinsic
def lane_numbers(_: Any) -> Any:
    """0 to 15."""
    return LANES(), lambda *_: VECTOR([float(lane) for lane in range(WIDTH)])


@intrinsic
def previous_lanes(_: Any, lanes: Any) -> Any:
    """In each lane the value of the one before it. The first keeps its own."""
    order = ir.VectorType(INT32, WIDTH)([0, *range(WIDTH - 1)])
    return LANES(LANES), lambda _, builder, __, v: builder.shuffle_vector(v[0], v[0], order)


@intrinsic
def pick(_: Any, lanes: Any, lane: Any) -> Any:
    """The value in one lane."""
    return types.float32(LANES, types.int64), lambda _, builder, __, v: builder.extract_element(*v)


@intrinsic
def below(_: Any, a: Any, b: Any) -> Any:
    """The set of lanes in which a < b. A NaN counts as below, so it can never pass as clear."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        left, right = (_spread(context, builder, *p) for p in zip(values, (a, b), strict=True))
        flags = builder.fcmp_unordered("<", left, right)
        return builder.zext(builder.bitcast(flags, ir.IntType(WIDTH)), _INT64)

    return types.int64(a, b), lower


@intrinsic
def select(_: Any, chosen: Any, a: Any, b: Any) -> Any:
    """`a` in the chosen set of lanes, and `b` in the others."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        bits = builder.trunc(values[0], ir.IntType(WIDTH))
        flags = builder.bitcast(bits, ir.VectorType(ir.IntType(1), WIDTH))
        options = (_spread(context, builder, *p) for p in zip(values[1:], (a, b), strict=True))
        return builder.select(flags, *options)

    return LANES(types.int64, a, b), lower


@intrinsic
def smallest(_: Any, lanes: Any) -> Any:
    """The least value of all lanes."""

    def lower(_: Any, builder: Any, __: Any, values: Any) -> Any:
        call = call_llvm(builder, f"llvm.vector.reduce.fmin.v{WIDTH}f32", ir.FloatType(), values[0])
        call.fastmath.add("nnan")
        return call

    return types.float32(LANES), lower


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    """The sum of all lanes."""

    def lower(_: Any, builder: Any, __: Any, values: Any) -> Any:
        name, zero = f"llvm.vector.reduce.fadd.v{WIDTH}f32", ir.FloatType()(0.0)
        call = call_llvm(builder, name, ir.FloatType(), zero, values[0])
        call.fastmath.add("reassoc")
        return call

    return types.float32(LANES), lower


@inline
def first_lanes(count: int) -> int:
    """The set of the first `count` lanes: none if that is negative, and at most all."""
    return (1 << min(max(count, 0), WIDTH)) - 1


@intrinsic
def lane_count(_: Any, chosen: Any) -> Any:
    """The number of lanes in a set."""
    return types.int64(types.int64), lambda _, builder, __, v: builder.ctpop(v[0])


@intrinsic
def first_lane(_: Any, chosen: Any) -> Any:
    """The lowest lane of a set that is not empty."""
    return types.int64(types.int64), lambda _, builder, __, v: builder.cttz(v[0], cgutils.true_bit)
