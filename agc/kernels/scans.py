"""Listing the positions of an array that are marked, or zero."""

from __future__ import annotations

from agc.kernels.arithmetic import unsigned
from agc.kernels.buffers import LANES
from agc.kernels.jit import helper
from agc.kernels.lanes import lowest_bit, zero_bits
from agc.support.arrays import Integers, Mask, Symbols


@helper
def list_erasures(erased: Mask, positions: Integers) -> int:
    count = 0
    for position in range(len(erased)):
        if erased[position]:
            positions[count] = position
            count += 1
    return count


@helper
def list_zeros(values: Symbols, length: int, positions: Integers) -> int:
    """List and count the zeros among the first `length` of the padded values."""
    count = at = 0
    while at < length:
        bits = zero_bits(values, at)
        while bits and at + lowest_bit(bits) < length:
            positions[unsigned(count)] = at + lowest_bit(bits)
            count += 1
            bits &= bits - 1
        at += LANES
    return count
