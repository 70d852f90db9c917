"""Vectors of 32 symbols of a binary field, multiplied by byte shuffles.

The product c s is linear in s, so it is the sum, over the nibbles of s, of c times that nibble alone. Each of those is
a look-up in a table of 16 entries (see field_table.py), and a shuffle instruction does 16 or 32 such look-ups at once.

A shuffle yields bytes. So a vector is held in planes of 32 bytes: one plane for symbols of one byte, and for symbols
of two a plane of low bytes and then a plane of high bytes. `load` and `store` convert from and to arrays.

These are intrinsics (see intrinsics.py). Their portable twin is in arithmetic.py, and AGC_PORTABLE=1 forces it.
"""

from __future__ import annotations

import platform
from functools import reduce
from typing import TYPE_CHECKING

from llvmlite import binding, ir
from numba.core import cgutils, config, types
from numba.extending import models, register_model

from agc.kernels.buffers import LANES
from agc.kernels.field_table import BYTE_ROW, BYTE_VALUES, NIBBLE_VALUES, SPLIT, SPLIT_ROW
from agc.kernels.intrinsics import INT8, INT64, Arguments, ArrayArgument, Definition, intrinsic, item_size, pick
from agc.kernels.jit import PORTABLE
from agc.support.arrays import FieldTable, Symbols

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.datamodel import DataModelManager
    from numba.core.typing import Context, Signature

# LLVM's names for the shuffle instructions. The first makes 32 look-ups at once, and the others 16.
_AVX2 = "llvm.x86.avx2.pshuf.b"
_SSSE3 = "llvm.x86.ssse3.pshuf.b.128"
_NEON = "llvm.aarch64.neon.tbl1.v16i8"

_PLANE = ir.VectorType(INT8, LANES)
_NIBBLE_TABLE = ir.VectorType(INT8, NIBBLE_VALUES)

# Which two-byte symbol has each place in a plane. Any order would do, if `load` and `store` agree on it. This one
# needs no move between the halves of an AVX2 register.
_PLANE_ORDER = [*range(8), *range(16, 24), *range(8, 16), *range(24, 32)]


def _usable_features() -> set[str]:
    """Of the processor that numba compiles for, as LLVM writes them. The portable twin uses none."""
    if PORTABLE or config.CPU_NAME == "generic":
        return set()
    if platform.machine().lower() in ("aarch64", "arm64"):
        return {"+neon"}
    features = config.CPU_FEATURES
    if features is None:
        features = binding.get_host_cpu_features().flatten()
    return {feature for feature in features.split(",") if config.ENABLE_AVX or not feature.startswith("+avx")}


FEATURES = _usable_features()
_SHUFFLES = {"+neon": _NEON, "+avx2": _AVX2, "+ssse3": _SSSE3}  # the best first
SHUFFLE = next((shuffle for feature, shuffle in _SHUFFLES.items() if feature in FEATURES), None)


class Lanes:
    """For annotations: LANES symbols in registers. Such a value exists only inside compiled code."""


class LanesType(types.Type):
    """What numba calls a `Lanes` value. It has a plane for each byte of a symbol."""

    def __init__(self, planes: int) -> None:
        self.planes = planes
        super().__init__(f"Lanes{planes}")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    """Tells numba that to LLVM a `Lanes` value is one vector of bytes, with the planes end to end."""

    def __init__(self, manager: DataModelManager, lanes_type: LanesType) -> None:
        super().__init__(manager, lanes_type, ir.VectorType(INT8, LANES * lanes_type.planes))


def _define_load(typing: Context, array_type: types.Array, offset: types.Integer) -> Definition:
    lanes_type = LanesType(planes=item_size(array_type))

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> ir.Value:
        array, offset = arguments
        stored = ArrayArgument(context, builder, array_type, array).load(offset, INT8)
        if lanes_type.planes == 1:
            return stored
        low_bytes = [2 * symbol for symbol in _PLANE_ORDER]
        high_bytes = [2 * symbol + 1 for symbol in _PLANE_ORDER]
        return pick(builder, stored, stored, low_bytes + high_bytes)

    return lanes_type(array_type, types.int64), generate


@intrinsic(_define_load)
def load(array: Symbols, offset: int) -> Lanes:
    """array[offset : offset + LANES]."""
    raise NotImplementedError


def _define_store(typing: Context, array_type: types.Array, offset: types.Integer, lanes_type: LanesType) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> None:
        array, offset, lanes = arguments
        if lanes_type.planes == 2:
            places = [_PLANE_ORDER.index(symbol) for symbol in range(LANES)]
            low_then_high = [index for place in places for index in (place, LANES + place)]
            lanes = pick(builder, lanes, lanes, low_then_high)
        ArrayArgument(context, builder, array_type, array).store(offset, lanes)

    return types.void(array_type, types.int64, lanes_type), generate


@intrinsic(_define_store)
def store(array: Symbols, offset: int, lanes: Lanes) -> None:
    """array[offset : offset + LANES] = lanes."""
    raise NotImplementedError


def _split_planes(builder: ir.IRBuilder, lanes: ir.Value) -> list[ir.Value]:
    return [pick(builder, lanes, lanes, range(start, start + LANES)) for start in range(0, lanes.type.count, LANES)]


def _split_nibbles(builder: ir.IRBuilder, lanes: ir.Value) -> list[ir.Value]:
    """A plane for each nibble of the symbols, from the lowest up."""
    nibbles = []
    for plane in _split_planes(builder, lanes):
        nibbles.append(builder.and_(plane, _PLANE([0x0F] * LANES)))
        nibbles.append(builder.lshr(plane, _PLANE([4] * LANES)))
    return nibbles


def _product_rows(builder: ir.IRBuilder, scalar: ir.Value, planes: int) -> list[ir.Value]:
    """The offsets, in the field's table, of the rows whose sum holds the nibble products of `scalar`.

    A scalar of one byte has a row of its own. One of two bytes is the sum of its low and its high byte, and each of
    those has a row.
    """
    if planes == 1:
        return [builder.mul(scalar, INT64(BYTE_ROW))]
    low_row = builder.and_(scalar, INT64(0xFF))
    high_row = builder.add(builder.lshr(scalar, INT64(8)), INT64(BYTE_VALUES))
    return [builder.add(builder.mul(row, INT64(SPLIT_ROW)), INT64(SPLIT)) for row in (low_row, high_row)]


def _nibble_table(builder: ir.IRBuilder, table_start: ir.Value, rows: list[ir.Value], index: int) -> ir.Value:
    """The sum of the `index`-th 16 bytes of each of the rows."""
    parts = []
    for row in rows:
        row_start = builder.bitcast(builder.gep(table_start, [row]), _NIBBLE_TABLE.as_pointer())
        part = builder.load(builder.gep(row_start, [INT64(index)]), align=1)
        # Promising that no store changes the table lets LLVM move this load out of the caller's loop.
        part.set_metadata("invariant.load", builder.module.add_metadata([]))
        parts.append(part)
    return reduce(builder.xor, parts)


def _look_up(builder: ir.IRBuilder, nibble_table: ir.Value, nibbles: ir.Value) -> ir.Value:
    """The plane whose i-th byte is nibble_table[nibbles[i]]."""
    register = _PLANE if SHUFFLE == _AVX2 else _NIBBLE_TABLE
    shuffle = cgutils.get_or_insert_function(builder.module, ir.FunctionType(register, [register, register]), SHUFFLE)
    if SHUFFLE == _AVX2:
        # Each half of the register looks only in its own half of the table, so both get a copy.
        table_twice = pick(builder, nibble_table, nibble_table, range(LANES))
        return builder.call(shuffle, [table_twice, nibbles])
    half = LANES // 2
    first = builder.call(shuffle, [nibble_table, pick(builder, nibbles, nibbles, range(half))])
    second = builder.call(shuffle, [nibble_table, pick(builder, nibbles, nibbles, range(half, LANES))])
    return pick(builder, first, second, range(LANES))


def _define_add_product(
    typing: Context, table_type: types.Array, total_type: LanesType, scalar: types.Integer, lanes_type: LanesType
) -> Definition:
    planes = lanes_type.planes

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> ir.Value:
        table, total, scalar, lanes = arguments
        table_start = context.make_array(table_type)(context, builder, table).data
        rows = _product_rows(builder, scalar, planes)
        nibbles = _split_nibbles(builder, lanes)
        sums = _split_planes(builder, total)
        for plane in range(planes):
            for place, nibble in enumerate(nibbles):
                products = _nibble_table(builder, table_start, rows, place * planes + plane)
                sums[plane] = builder.xor(sums[plane], _look_up(builder, products, nibble))
        return pick(builder, sums[0], sums[-1], range(LANES * planes))

    return total_type(table_type, total_type, types.int64, lanes_type), generate


@intrinsic(_define_add_product)
def add_product(table: FieldTable, total: Lanes, scalar: int, lanes: Lanes) -> Lanes:
    """total + scalar * lanes. The field must be binary, and SHUFFLE must not be None."""
    raise NotImplementedError
