"""The instructions behind the intrinsics of kernels/lanes.py."""

from __future__ import annotations

from functools import reduce
from typing import TYPE_CHECKING

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import models, register_model

from agc.kernels.buffers import LANES
from agc.kernels.compiler.intrinsics import (
    INT8,
    INT64,
    NEEDS_TWO_RUNS,
    Arguments,
    ArrayArgument,
    Definition,
    item_size,
    pick,
)
from agc.kernels.field_table import (
    AFFINE_ROW,
    AFFINE_SIZE,
    BYTE_ROW,
    BYTE_VALUES,
    MATRICES,
    MATRIX_ROW,
    NIBBLE_VALUES,
    SPLIT,
    SPLIT_ROW,
)
from agc.kernels.lanes import HAS_AFFINE, REGISTER, WIDE
from agc.kernels.processor import AVX2, SHUFFLE

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.datamodel import DataModelManager
    from numba.core.typing import Context, Signature

_PLANE = ir.VectorType(INT8, LANES)
_NIBBLE_TABLE = ir.VectorType(INT8, NIBBLE_VALUES)

# Which two-byte symbol has each place in a plane. Any order would do, if `load` and `store` agree on it. This one
# needs no move between the halves of an AVX2 register.
_PLANE_ORDER = [*range(8), *range(16, 24), *range(8, 16), *range(24, 32)]


class LanesType(types.Type):
    """The type that numba gives a `Lanes` value. It has a plane for each byte of a symbol."""

    def __init__(self, planes: int) -> None:
        self.planes = planes
        super().__init__(f"Lanes{planes}")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    """The note to numba that to LLVM a `Lanes` value is one vector of bytes, with the planes end to end."""

    def __init__(self, manager: DataModelManager, lanes_type: LanesType) -> None:
        super().__init__(manager, lanes_type, ir.VectorType(INT8, LANES * lanes_type.planes))


def define_load(typing: Context, array_type: types.Array, offset: types.Integer) -> Definition:
    lanes_type = LanesType(planes=item_size(array_type))

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> ir.Value:
        array, offset = arguments
        stored = ArrayArgument(context, builder, array_type, array).load(offset, INT8)
        if lanes_type.planes == 1:
            return stored
        # LLVM needs two runs to cancel these shuffles against those of `store`.
        builder.module.add_named_metadata(NEEDS_TWO_RUNS)
        low_bytes = [2 * symbol for symbol in _PLANE_ORDER]
        high_bytes = [2 * symbol + 1 for symbol in _PLANE_ORDER]
        return pick(builder, stored, stored, low_bytes + high_bytes)

    return lanes_type(array_type, types.int64), generate


def define_store(typing: Context, array_type: types.Array, offset: types.Integer, lanes_type: LanesType) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> None:
        array, offset, lanes = arguments
        if lanes_type.planes == 2:
            places = [_PLANE_ORDER.index(symbol) for symbol in range(LANES)]
            low_then_high = [index for place in places for index in (place, LANES + place)]
            lanes = pick(builder, lanes, lanes, low_then_high)
        ArrayArgument(context, builder, array_type, array).store(offset, lanes)

    return types.void(array_type, types.int64, lanes_type), generate


def define_load_planes(typing: Context, array_type: types.Array, offset: types.Integer) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> ir.Value:
        array, offset = arguments
        return ArrayArgument(context, builder, array_type, array).load(offset, INT8)

    return LanesType(planes=item_size(array_type))(array_type, types.int64), generate


def define_store_planes(
    typing: Context, array_type: types.Array, offset: types.Integer, lanes_type: LanesType
) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> None:
        array, offset, lanes = arguments
        ArrayArgument(context, builder, array_type, array).store(offset, lanes)

    return types.void(array_type, types.int64, lanes_type), generate


def define_add_lanes(typing: Context, left_type: LanesType, right_type: LanesType) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> ir.Value:
        return builder.xor(*arguments)

    return left_type(left_type, left_type), generate


def _split_planes(builder: ir.IRBuilder, lanes: ir.Value) -> list[ir.Value]:
    return [pick(builder, lanes, lanes, range(start, start + LANES)) for start in range(0, lanes.type.count, LANES)]


def split_nibbles(builder: ir.IRBuilder, lanes: ir.Value) -> list[ir.Value]:
    """Return a plane for each nibble of the symbols, from the lowest up."""
    nibbles = []
    for plane in _split_planes(builder, lanes):
        nibbles.append(builder.and_(plane, _PLANE([0x0F] * LANES)))
        nibbles.append(builder.lshr(plane, _PLANE([4] * LANES)))
    return nibbles


def _product_rows(
    builder: ir.IRBuilder, scalar: ir.Value, planes: int, first: int = SPLIT, size: int = SPLIT_ROW
) -> list[ir.Value]:
    """Return the offsets, in the field's table, of the rows whose sum holds the products of `scalar`.

    A scalar of one byte has a row of its own. One of two bytes is the sum of its low and its high byte, and each of
    those has a row.
    """
    if planes == 1:
        return [builder.mul(scalar, INT64(BYTE_ROW))]
    low_row = builder.and_(scalar, INT64(0xFF))
    high_row = builder.add(builder.lshr(scalar, INT64(8)), INT64(BYTE_VALUES))
    return [builder.add(builder.mul(row, INT64(size)), INT64(first)) for row in (low_row, high_row)]


def _nibble_table(builder: ir.IRBuilder, table_start: ir.Value, rows: list[ir.Value], index: int) -> ir.Value:
    """Return the sum of the `index`-th 16 bytes of each of the rows."""
    parts = []
    for row in rows:
        row_start = builder.bitcast(builder.gep(table_start, [row]), _NIBBLE_TABLE.as_pointer())
        part = builder.load(builder.gep(row_start, [INT64(index)]), align=1)
        # Promising that no store changes the table lets LLVM move this load out of the caller's loop.
        part.set_metadata("invariant.load", builder.module.add_metadata([]))
        parts.append(part)
    return reduce(builder.xor, parts)


def look_up(builder: ir.IRBuilder, nibble_table: ir.Value, nibbles: ir.Value) -> ir.Value:
    """Return the plane whose i-th byte is nibble_table[nibbles[i]]."""
    register = _PLANE if SHUFFLE == AVX2 else _NIBBLE_TABLE
    shuffle = cgutils.get_or_insert_function(builder.module, ir.FunctionType(register, [register, register]), SHUFFLE)
    if SHUFFLE == AVX2:
        # Each half of the register looks only in its own half of the table, so both get a copy.
        table_twice = pick(builder, nibble_table, nibble_table, range(LANES))
        return builder.call(shuffle, [table_twice, nibbles])
    half = LANES // 2
    first = builder.call(shuffle, [nibble_table, pick(builder, nibbles, nibbles, range(half))])
    second = builder.call(shuffle, [nibble_table, pick(builder, nibbles, nibbles, range(half, LANES))])
    return pick(builder, first, second, range(LANES))


def _affine_product(builder: ir.IRBuilder, table_start: ir.Value, scalar: ir.Value, plane: ir.Value) -> ir.Value:
    """Return scalar * plane, for symbols of one byte, in one instruction of GFNI."""
    offset = builder.add(builder.mul(scalar, INT64(AFFINE_SIZE)), INT64(AFFINE_ROW * BYTE_ROW))
    address = builder.bitcast(builder.gep(table_start, [offset]), ir.VectorType(INT8, AFFINE_SIZE).as_pointer())
    matrix = builder.load(address, align=1)
    matrix.set_metadata("invariant.load", builder.module.add_metadata([]))
    matrices = pick(builder, matrix, matrix, [byte % AFFINE_SIZE for byte in range(LANES)])
    function_type = ir.FunctionType(_PLANE, [_PLANE, _PLANE, INT8])
    affine = cgutils.get_or_insert_function(builder.module, function_type, "llvm.x86.vgf2p8affineqb.256")
    return builder.call(affine, [plane, matrices, INT8(0)])


def _affine_product_of_two(builder: ir.IRBuilder, table_start: ir.Value, scalar: ir.Value, lanes: ir.Value) -> ir.Value:
    """Return scalar * lanes, for symbols of two bytes. Each plane goes once to itself and once to the other."""
    parts = []
    for row in _product_rows(builder, scalar, 2, MATRICES, MATRIX_ROW):
        part = builder.load(builder.bitcast(builder.gep(table_start, [row]), _PLANE.as_pointer()), align=1)
        part.set_metadata("invariant.load", builder.module.add_metadata([]))
        parts.append(part)
    matrices = builder.xor(*parts)
    crossed = pick(builder, lanes, lanes, [*range(LANES, 2 * LANES), *range(LANES)])
    products = []
    for first, source in ((0, lanes), (2, crossed)):
        places = [(first + byte // LANES) * AFFINE_SIZE + byte % AFFINE_SIZE for byte in range(REGISTER)]
        products.append(_affine_register(builder, source, pick(builder, matrices, matrices, places)))
    return builder.xor(*products)


def _affine_register(builder: ir.IRBuilder, register: ir.Value, matrices: ir.Value) -> ir.Value:
    function_type = ir.FunctionType(register.type, [register.type, register.type, INT8])
    affine = cgutils.get_or_insert_function(builder.module, function_type, "llvm.x86.vgf2p8affineqb.512")
    return builder.call(affine, [register, matrices, INT8(0)])


def define_add_product(
    typing: Context, table_type: types.Array, total_type: LanesType, scalar: types.Integer, lanes_type: LanesType
) -> Definition:
    planes = lanes_type.planes

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> ir.Value:
        table, total, scalar, lanes = arguments
        table_start = context.make_array(table_type)(context, builder, table).data
        if HAS_AFFINE:
            product = _affine_product if planes == 1 else _affine_product_of_two
            return builder.xor(total, product(builder, table_start, scalar, lanes))
        rows = _product_rows(builder, scalar, planes)
        nibbles = split_nibbles(builder, lanes)
        sums = _split_planes(builder, total)
        for plane in range(planes):
            for place, nibble in enumerate(nibbles):
                products = _nibble_table(builder, table_start, rows, place * planes + plane)
                sums[plane] = builder.xor(sums[plane], look_up(builder, products, nibble))
        return pick(builder, sums[0], sums[-1], range(LANES * planes))

    return total_type(table_type, total_type, types.int64, lanes_type), generate


def define_load_wide(typing: Context, array_type: types.Array, offset: types.Integer) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> ir.Value:
        array, offset = arguments
        return ArrayArgument(context, builder, array_type, array).load(offset, INT8, WIDE)

    return LanesType(planes=WIDE // LANES)(array_type, types.int64), generate


def define_add_wide_product(
    typing: Context, table_type: types.Array, total_type: LanesType, scalar: types.Integer, lanes_type: LanesType
) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> ir.Value:
        table, total, scalar, lanes = arguments
        offset = builder.add(builder.mul(scalar, INT64(AFFINE_SIZE)), INT64(AFFINE_ROW * BYTE_ROW))
        matrix = ArrayArgument(context, builder, table_type, table).load(offset, INT8, AFFINE_SIZE)
        matrices = pick(builder, matrix, matrix, [byte % AFFINE_SIZE for byte in range(REGISTER)])
        halves = [pick(builder, lanes, lanes, range(start, start + REGISTER)) for start in (0, REGISTER)]
        first, second = (_affine_register(builder, half, matrices) for half in halves)
        return builder.xor(total, pick(builder, first, second, range(WIDE)))

    return total_type(table_type, total_type, types.int64, lanes_type), generate
