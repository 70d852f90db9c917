"""Listing, in kernels, the positions of an array that are marked or that are zero."""

from __future__ import annotations

from typing import TYPE_CHECKING

from llvmlite import ir
from numba.core import types

from agc.kernels.arithmetic import unsigned
from agc.kernels.buffers import LANES
from agc.kernels.intrinsics import INT64, Arguments, ArrayArgument, Definition, intrinsic, item_type
from agc.kernels.jit import helper
from agc.support.arrays import Integers, Mask, Symbols

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.typing import Context, Signature


@helper
def list_erasures(erased: Mask, positions: Integers) -> int:
    """Write the positions that are marked to the start of `positions`, in rising order, and return their number."""
    count = 0
    for position in range(len(erased)):
        if erased[position]:
            positions[count] = position
            count += 1
    return count


@helper
def list_zeros(values: Symbols, length: int, positions: Integers) -> int:
    """Write the positions of the zeros in values[:length] to the start of `positions`, and return their number.

    `values` is padded to whole vectors. The padding may hold anything.
    """
    count = 0
    at = 0
    while at < length:
        bits = _zero_bits(values, at)
        while bits and at + _lowest_bit(bits) < length:
            positions[unsigned(count)] = at + _lowest_bit(bits)
            count += 1
            bits &= bits - 1  # clears the lowest bit
        at += LANES
    return count


def _define_zero_bits(typing: Context, values_type: types.Array, at: types.Integer) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> ir.Value:
        values, at = arguments
        symbols = ArrayArgument(context, builder, values_type, values).load(at, item_type(values_type))
        is_zero = builder.icmp_unsigned("==", symbols, symbols.type(None))
        return builder.zext(builder.bitcast(is_zero, ir.IntType(LANES)), INT64)

    return types.int64(values_type, types.int64), generate


@intrinsic(_define_zero_bits)
def _zero_bits(values: Symbols, at: int) -> int:
    """An integer whose bit i, for i < LANES, says that values[at + i] is 0. It works on any processor and field."""
    raise NotImplementedError


def _define_lowest_bit(typing: Context, bits: types.Integer) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Arguments) -> ir.Value:
        (bits,) = arguments
        is_undefined_for_zero = ir.IntType(1)(0)
        return builder.cttz(bits, is_undefined_for_zero)

    return types.int64(types.int64), generate


@intrinsic(_define_lowest_bit)
def _lowest_bit(bits: int) -> int:
    """The index of the lowest bit that is set."""
    raise NotImplementedError
