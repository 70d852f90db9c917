"""Moving symbols about: clear, copy and transpose.

As intrinsics these compile far quicker than loops. With NUMBA_BOUNDSCHECK they check their ranges too.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, config, types
from numba.extending import intrinsic

BLOCK = 16  # the side of the square that `transpose_block` moves
_INT32, _INT64 = ir.IntType(32), ir.IntType(64)


def pointer(context: Any, builder: Any, kind: Any, value: Any, offset: Any, count: Any) -> Any:
    """To `count` items of a contiguous array, from item `offset` on."""
    if kind.layout != "C":
        raise TypeError(f"kernels need contiguous arrays, not {kind}")
    array = context.make_array(kind)(context, builder, value)
    if config.BOUNDSCHECK:
        with builder.if_then(builder.icmp_signed("!=", count, _INT64(0))):
            last = builder.sub(count, _INT64(1))
            for index in (offset, last, builder.add(offset, last)):
                cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.gep(array.data, [offset])


@intrinsic
def clear(typing: Any, target: Any, at: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        size = builder.mul(arguments[2], _INT64(target.dtype.bitwidth // 8))
        cgutils.memset(builder, pointer(context, builder, target, *arguments), size, 0)

    return types.void(target, types.int64, types.int64), generate


@intrinsic
def copy(typing: Any, target: Any, at: Any, source: Any, start: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        to = pointer(context, builder, target, arguments[0], arguments[1], arguments[4])
        origin = pointer(context, builder, source, *arguments[2:])
        cgutils.raw_memmove(builder, to, origin, arguments[4], target.dtype.bitwidth // 8)

    index = types.int64
    return (types.void(target, index, source, index, index), generate) if target.dtype == source.dtype else None


@intrinsic
def transpose_block(typing: Any, source: Any, target: Any, row: Any, column: Any) -> Any:
    """target[column:, row:] = source[row:, column:].T on a square, by four rounds of interleaving its rows."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.IntType(source.dtype.bitwidth), BLOCK)

        def rows(kind: Any, value: Any, top: Any, left: Any) -> list[Any]:
            width = builder.extract_value(context.make_array(kind)(context, builder, value).shape, 1)
            offsets = (builder.add(builder.mul(builder.add(top, _INT64(i)), width), left) for i in range(BLOCK))
            starts = (pointer(context, builder, kind, value, offset, _INT64(BLOCK)) for offset in offsets)
            return [builder.bitcast(start, vector.as_pointer()) for start in starts]

        half = BLOCK // 2
        masks = [
            ir.VectorType(_INT32, BLOCK)([low + i // 2 + i % 2 * BLOCK for i in range(BLOCK)]) for low in (0, half)
        ]
        lines = [builder.load(address, align=1) for address in rows(source, arguments[0], arguments[2], arguments[3])]
        for _ in range(4):
            lines = [builder.shuffle_vector(lines[i], lines[i + half], mask) for i in range(half) for mask in masks]
        for line, address in zip(lines, rows(target, arguments[1], arguments[3], arguments[2])):
            builder.store(line, address, align=1)

    return types.void(source, target, types.int64, types.int64), generate
