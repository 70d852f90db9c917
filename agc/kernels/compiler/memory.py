"""The instructions behind the intrinsics of kernels/memory.py."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from llvmlite import ir
from numba.core import cgutils, types

from agc.kernels.buffers import LANES
from agc.kernels.compiler.intrinsics import (
    INT8,
    INT64,
    Arguments,
    ArrayArgument,
    Definition,
    item_size,
    item_type,
    pick,
)
from agc.kernels.memory import BLOCK, GROUP, TILE

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.typing import Context, Signature


_INTEGERS = GROUP // 8  # in a group that is packed
_VECTOR = ir.VectorType(INT64, _INTEGERS)
_ONE_INTEGER = ir.VectorType(INT64, 1)


def define_clear(typing: Context, target_type: types.Array, at: types.Integer, count: types.Integer) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> None:
        target, at, count = arguments
        address = ArrayArgument(context, builder, target_type, target).pointer(at, count)
        size = builder.mul(count, INT64(item_size(target_type)))
        cgutils.memset(builder, address, size, 0)

    return types.void(target_type, types.int64, types.int64), generate


def define_copy(
    typing: Context,
    target_type: types.Array,
    at: types.Integer,
    source_type: types.Array,
    start: types.Integer,
    count: types.Integer,
) -> Definition | None:
    if target_type.dtype != source_type.dtype:
        return None

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> None:
        target, at, source, start, count = arguments
        destination = ArrayArgument(context, builder, target_type, target).pointer(at, count)
        origin = ArrayArgument(context, builder, source_type, source).pointer(start, count)
        cgutils.raw_memmove(builder, destination, origin, count, item_size(target_type))

    return types.void(target_type, types.int64, source_type, types.int64, types.int64), generate


def _row_offsets(builder: ir.IRBuilder, matrix: ArrayArgument, top: ir.Value, left: ir.Value) -> list[ir.Value]:
    """Return where each row of the square starts, whose first entry is matrix[top, left]."""
    width = matrix.row_length()
    rows = [builder.add(top, INT64(i)) for i in range(BLOCK)]
    return [builder.add(builder.mul(row, width), left) for row in rows]


def _interleave_rows(builder: ir.IRBuilder, rows: list[ir.Value]) -> list[ir.Value]:
    """Return rows in which 2i and 2i + 1 take their entries from rows i and i + BLOCK / 2 in turn.

    Write an entry's place as the bits of its row and then of its column. This rotates those bits by one, so doing it
    once for each bit of a row swaps row and column.
    """
    half = BLOCK // 2
    interleaved = []
    for upper, lower in zip(rows[:half], rows[half:]):
        for columns in (range(half), range(half, BLOCK)):
            in_turn = [index for column in columns for index in (column, BLOCK + column)]
            interleaved.append(pick(builder, upper, lower, in_turn))
    return interleaved


def define_transpose_block(
    typing: Context, source_type: types.Array, target_type: types.Array, row: types.Integer, column: types.Integer
) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> None:
        source_value, target_value, row, column = arguments
        source = ArrayArgument(context, builder, source_type, source_value)
        target = ArrayArgument(context, builder, target_type, target_value)
        item = item_type(source_type)
        square = [source.load(offset, item, BLOCK) for offset in _row_offsets(builder, source, row, column)]
        for _ in range(BLOCK.bit_length() - 1):
            square = _interleave_rows(builder, square)
        for offset, vector in zip(_row_offsets(builder, target, column, row), square):
            target.store(offset, vector)

    return types.void(source_type, target_type, types.int64, types.int64), generate


def _in_every_element(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    vector = builder.insert_element(_VECTOR(None), value, INT64(0))
    return pick(builder, vector, vector, [0] * _INTEGERS)


def _with_bytes_swapped(builder: ir.IRBuilder, vector: ir.Value) -> ir.Value:
    swap = cgutils.get_or_insert_function(builder.module, ir.FunctionType(_VECTOR, [_VECTOR]), "llvm.bswap.v4i64")
    return builder.call(swap, [vector])


def _halvings(builder: ir.IRBuilder, bits: ir.Value, symbol_bytes: int) -> Iterator[tuple[ir.Value, ...]]:
    """Yield, largest first, the width of a half, how many of its bits are used, and a mask of the low half's."""
    for width in (32, 16, 8)[: 4 - symbol_bytes]:
        used = builder.mul(bits, INT64(width // (8 * symbol_bytes)))
        ones = builder.sub(builder.shl(INT64(1), used), INT64(1))
        mask = builder.mul(ones, INT64(sum(1 << start for start in range(0, 64, 2 * width))))
        yield tuple(_in_every_element(builder, value) for value in (INT64(width), used, mask))


def define_unpack_group(
    typing: Context,
    symbols_type: types.Array,
    at: types.Integer,
    packed_type: types.Array,
    start: types.Integer,
    bits: types.Integer,
) -> Definition:
    symbol_bytes = item_size(symbols_type)

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> None:
        symbols, at, packed, start, bits = arguments
        source = ArrayArgument(context, builder, packed_type, packed)
        share = builder.mul(bits, INT64(8 // symbol_bytes))  # bits for each integer
        vector = _VECTOR(None)
        early_bits = _VECTOR(None)  # four symbols of two bytes may begin in the middle of a byte
        for index in range(_INTEGERS):
            bit = builder.mul(share, INT64(index))
            loaded = source.load(builder.add(start, builder.lshr(bit, INT64(3))), INT64, 8)
            vector = builder.insert_element(vector, builder.bitcast(loaded, INT64), INT64(index))
            early_bits = builder.insert_element(early_bits, builder.and_(bit, INT64(7)), INT64(index))
        vector = builder.shl(_with_bytes_swapped(builder, vector), early_bits)
        vector = builder.lshr(vector, _in_every_element(builder, builder.sub(INT64(64), share)))
        for width, used, mask in _halvings(builder, bits, symbol_bytes):
            # The high bits come first, and so they belong in the low half, which has the lower address.
            first = builder.and_(builder.lshr(vector, used), mask)
            vector = builder.or_(first, builder.shl(builder.and_(vector, mask), width))
        ArrayArgument(context, builder, symbols_type, symbols).store(at, vector)

    return types.void(symbols_type, types.int64, packed_type, types.int64, types.int64), generate


def _pieces_to_store(
    builder: ir.IRBuilder, vector: ir.Value, bits: ir.Value, symbol_bytes: int
) -> Iterator[tuple[ir.Value, ir.Value]]:
    """Yield offsets in the packed group, each with eight bytes to store there. Later ones overwrite the excess."""
    share = builder.mul(bits, INT64(8 // symbol_bytes))
    vector = builder.shl(vector, _in_every_element(builder, builder.sub(INT64(64), share)))
    offsets = [builder.mul(bits, INT64(index)) for index in range(_INTEGERS)]
    if symbol_bytes == 2:
        # Only eight symbols are sure to fill whole bytes, so each second integer moves up against the one before.
        firsts = pick(builder, vector, _VECTOR(None), [0, 4, 2, 4])
        seconds = pick(builder, vector, vector, [1, 1, 3, 3])
        moved_down = builder.lshr(seconds, _in_every_element(builder, share))
        moved_up = builder.shl(seconds, _in_every_element(builder, builder.sub(INT64(64), share)))
        vector = builder.or_(firsts, pick(builder, moved_down, moved_up, [0, 5, 2, 7]))
        offsets = [INT64(0), INT64(8), bits, builder.add(bits, INT64(8))]
    vector = _with_bytes_swapped(builder, vector)
    for index, offset in enumerate(offsets):
        yield offset, builder.bitcast(builder.extract_element(vector, INT64(index)), _ONE_INTEGER)


def define_pack_group(
    typing: Context,
    packed_type: types.Array,
    start: types.Integer,
    symbols_type: types.Array,
    at: types.Integer,
    bits: types.Integer,
) -> Definition:
    symbol_bytes = item_size(symbols_type)

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> None:
        packed, start, symbols, at, bits = arguments
        vector = ArrayArgument(context, builder, symbols_type, symbols).load(at, INT64, GROUP // symbol_bytes)
        for width, used, mask in reversed(list(_halvings(builder, bits, symbol_bytes))):
            second = builder.and_(builder.lshr(vector, width), mask)
            vector = builder.or_(builder.shl(builder.and_(vector, mask), used), second)
        target = ArrayArgument(context, builder, packed_type, packed)
        for offset, piece in _pieces_to_store(builder, vector, bits, symbol_bytes):
            target.store(builder.add(start, offset), piece)

    return types.void(packed_type, types.int64, symbols_type, types.int64, types.int64), generate


def _ones(builder: ir.IRBuilder, vector: ir.Value) -> ir.Value:
    """Return the number of bits that are set in each element."""
    function_type = ir.FunctionType(vector.type, [vector.type])
    count = cgutils.get_or_insert_function(builder.module, function_type, f"llvm.ctpop.v{TILE}{vector.type.element}")
    return builder.call(count, [vector])


def _distances(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> ir.Value:
    """Return the distances for the arguments of either intrinsic below, as a vector of the type of its counts."""
    counts_type, _, word_type, tile_type = signature.args
    _, _, word, tile = arguments
    item = item_type(word_type)
    is_packed = item == INT64
    counts_vector = ir.VectorType(item_type(counts_type), TILE)
    sums_vector = ir.VectorType(INT64, TILE) if is_packed else counts_vector

    length = builder.extract_value(context.make_array(word_type)(context, builder, word).shape, 0)
    sums = cgutils.alloca_once_value(builder, sums_vector(None))
    with cgutils.for_range(builder, length) as loop:
        own = ArrayArgument(context, builder, word_type, word).load(loop.index, item, 1)
        repeated = pick(builder, own, own, [0] * TILE)
        row = builder.mul(loop.index, INT64(TILE))
        others = ArrayArgument(context, builder, tile_type, tile).load(row, item, TILE)
        if is_packed:
            differences = _ones(builder, builder.xor(repeated, others))
        else:
            differences = builder.zext(builder.icmp_unsigned("!=", repeated, others), sums_vector)
        builder.store(builder.add(builder.load(sums), differences), sums)
    return builder.trunc(builder.load(sums), counts_vector)


def define_store_distances(
    typing: Context, counts_type: types.Array, at: types.Integer, word_type: types.Array, tile_type: types.Array
) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> None:
        counts, at, _, _ = arguments
        distances = _distances(context, builder, signature, arguments)
        ArrayArgument(context, builder, counts_type, counts).store(at, distances)

    return types.none(counts_type, types.int64, word_type, tile_type), generate


def define_lower_to_distances(
    typing: Context, counts_type: types.Array, first: types.Integer, word_type: types.Array, tile_type: types.Array
) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> None:
        counts, first, _, _ = arguments
        distances = _distances(context, builder, signature, arguments)
        array = ArrayArgument(context, builder, counts_type, counts)
        old = array.load(INT64(0), item_type(counts_type), TILE)
        first_lane = builder.bitcast(builder.trunc(first, INT8), ir.VectorType(INT8, 1))
        lanes = ir.VectorType(INT8, TILE)(list(range(TILE)))
        is_wanted = builder.icmp_unsigned(">=", lanes, pick(builder, first_lane, first_lane, [0] * TILE))
        is_lower = builder.and_(is_wanted, builder.icmp_unsigned("<", distances, old))
        array.store(INT64(0), builder.select(is_lower, distances, old))

    return types.none(counts_type, types.int64, word_type, tile_type), generate


def define_add_differing_bits(
    typing: Context,
    counts_type: types.Array,
    at: types.Integer,
    data_type: types.Array,
    start: types.Integer,
    value: types.Integer,
    mask: types.Integer,
) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> None:
        counts, at, data, start, *scalars = arguments
        one_lane = (builder.bitcast(scalar, ir.VectorType(INT8, 1)) for scalar in scalars)
        value, mask = (pick(builder, lane, lane, [0] * TILE) for lane in one_lane)
        loaded = ArrayArgument(context, builder, data_type, data).load(start, INT8, TILE)
        ones = _ones(builder, builder.and_(builder.xor(loaded, value), mask))
        array = ArrayArgument(context, builder, counts_type, counts)
        array.store(at, builder.add(array.load(at, INT8, TILE), ones))

    return types.none(counts_type, types.int64, data_type, types.int64, types.uint8, types.uint8), generate


def define_zero_bits(typing: Context, values_type: types.Array, at: types.Integer) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> ir.Value:
        values, at = arguments
        symbols = ArrayArgument(context, builder, values_type, values).load(at, item_type(values_type))
        is_zero = builder.icmp_unsigned("==", symbols, symbols.type(None))
        return builder.zext(builder.bitcast(is_zero, ir.IntType(LANES)), INT64)

    return types.int64(values_type, types.int64), generate


def define_lowest_bit(typing: Context, bits: types.Integer) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> ir.Value:
        (bits,) = arguments
        is_undefined_for_zero = ir.IntType(1)(0)
        return builder.cttz(bits, is_undefined_for_zero)

    return types.int64(types.int64), generate
