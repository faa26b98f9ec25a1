"""A value for each lane, from an index of that lane's own."""

from typing import Any

from llvmlite import ir
from numba.core import types

from tt_robot.geometry.kernels.lanes import INT32, LANES, VECTOR, WIDTH, call_llvm, intrinsic


@intrinsic
def gather(_: Any, values: Any, first: Any, row: Any, stride: Any, column: Any) -> Any:
    """`values[first + row · stride + column]`, of float32, for lanes of whole rows and columns."""

    def lower(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, given[0]).data
        whole = ir.VectorType(INT32, WIDTH)
        rows, columns = builder.fptosi(given[2], whole), builder.fptosi(given[4], whole)
        strides = builder.insert_element(whole(ir.Undefined), given[3], INT32(0))
        strides = builder.shuffle_vector(strides, strides, whole([0] * WIDTH))
        offsets = builder.add(builder.mul(rows, strides), columns)
        start, result = builder.gep(data, [given[1]]), VECTOR(ir.Undefined)
        for lane in map(INT32, range(WIDTH)):
            item = builder.gep(start, [builder.extract_element(offsets, lane)])
            result = builder.insert_element(result, builder.load(item), lane)
        return result

    return LANES(values, types.int64, LANES, types.int32, LANES), lower


@intrinsic
def permute(_: Any, lanes: Any, sources: Any) -> Any:
    """In each lane the value of the lane that `sources` names. It is far quicker than `gather`."""

    def lower(context: Any, builder: Any, _: Any, given: Any) -> Any:
        whole, features = ir.VectorType(INT32, WIDTH), context.codegen().magic_tuple()[2].split(",")
        numbers = builder.and_(builder.fptosi(given[1], whole), whole([WIDTH - 1] * WIDTH))
        # LLVM has no portable operation for this, and does not find the processor's own.
        if "+avx512f" in features:
            return call_llvm(builder, "llvm.x86.avx512.permvar.sf.512", VECTOR, given[0], numbers)
        if "+avx2" in features:
            return _permute_halves(builder, given[0], numbers)
        result = VECTOR(ir.Undefined)
        for lane in map(INT32, range(WIDTH)):
            value = builder.extract_element(given[0], builder.extract_element(numbers, lane))
            result = builder.insert_element(result, value, lane)
        return result

    return LANES(LANES, LANES), lower


def _permute_halves(builder: Any, values: Any, numbers: Any) -> Any:
    half, name = ir.VectorType(INT32, WIDTH // 2), "llvm.x86.avx2.permps"
    masks = half(list(range(WIDTH // 2))), half(list(range(WIDTH // 2, WIDTH)))
    low, high = (builder.shuffle_vector(values, values, mask) for mask in masks)
    results = []
    for own in (builder.shuffle_vector(numbers, numbers, mask) for mask in masks):
        options = (call_llvm(builder, name, low.type, source, own) for source in (low, high))
        is_low = builder.icmp_signed("<", own, half([WIDTH // 2] * (WIDTH // 2)))
        results.append(builder.select(is_low, *options))
    return builder.shuffle_vector(*results, numbers.type(list(range(WIDTH))))
