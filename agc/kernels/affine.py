"""Vectors of 128 one-byte symbols, multiplied by the affine instruction of GFNI.

The product c s is linear in s, so it is a matrix of 8 x 8 bits times the bits of s, whatever the field's polynomial.
One instruction applies that matrix to the 64 bytes of an AVX-512 register. Only matrix products use this, since only
their rows are long enough. These are intrinsics (see intrinsics.py), and without them the shuffles of lanes.py serve.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from llvmlite import ir
from numba.core import cgutils, types

from agc.kernels.buffers import LANES
from agc.kernels.field_table import AFFINE_ROW, AFFINE_SIZE, BYTE_ROW
from agc.kernels.intrinsics import INT8, INT64, Arguments, ArrayArgument, Definition, intrinsic, pick
from agc.kernels.lanes import FEATURES, Lanes, LanesType
from agc.support.arrays import FieldTable, Symbols

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.typing import Context, Signature

HAS_AFFINE = {"+gfni", "+avx512f", "+avx512bw"} <= FEATURES

_REGISTER = 64  # bytes
WIDE = 2 * _REGISTER  # fetching a matrix costs more than applying it, so each serves two registers


def _define_load_wide(typing: Context, array_type: types.Array, offset: types.Integer) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> ir.Value:
        array, offset = arguments
        return ArrayArgument(context, builder, array_type, array).load(offset, INT8, WIDE)

    return LanesType(planes=WIDE // LANES)(array_type, types.int64), generate


@intrinsic(_define_load_wide)
def load_wide(array: Symbols, offset: int) -> Lanes:
    """array[offset : offset + WIDE]. `lanes.store` writes it back."""
    raise NotImplementedError


def _define_add_wide_product(
    typing: Context, table_type: types.Array, total_type: LanesType, scalar: types.Integer, lanes_type: LanesType
) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> ir.Value:
        table, total, scalar, lanes = arguments
        offset = builder.add(builder.mul(scalar, INT64(AFFINE_SIZE)), INT64(AFFINE_ROW * BYTE_ROW))
        matrix = ArrayArgument(context, builder, table_type, table).load(offset, INT8, AFFINE_SIZE)
        matrices = pick(builder, matrix, matrix, [byte % AFFINE_SIZE for byte in range(_REGISTER)])
        register = ir.VectorType(INT8, _REGISTER)
        function_type = ir.FunctionType(register, [register, register, INT8])
        affine = cgutils.get_or_insert_function(builder.module, function_type, "llvm.x86.vgf2p8affineqb.512")
        halves = [pick(builder, lanes, lanes, range(start, start + _REGISTER)) for start in (0, _REGISTER)]
        first, second = (builder.call(affine, [half, matrices, INT8(0)]) for half in halves)
        return builder.xor(total, pick(builder, first, second, range(WIDE)))

    return total_type(table_type, total_type, types.int64, lanes_type), generate


@intrinsic(_define_add_wide_product)
def add_wide_product(table: FieldTable, total: Lanes, scalar: int, lanes: Lanes) -> Lanes:
    """total + scalar * lanes. The table must be a byte table, and HAS_AFFINE must hold."""
    raise NotImplementedError
