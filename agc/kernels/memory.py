"""Work on integer arrays in kernels that needs no field: moving, packing, comparing and searching their items.

As intrinsics (see jit.py) these compile far quicker than loops, and they work on any processor. The arrays must be
contiguous. With NUMBA_BOUNDSCHECK they check their ranges.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from agc.kernels.arithmetic import unsigned
from agc.kernels.buffers import LANES, Item
from agc.kernels.jit import helper, intrinsic
from agc.support.arrays import Bytes, Integers, Mask, Symbols

# The side of the square that `transpose_block` moves. A row of 16 bytes is a register on every processor.
BLOCK = 16
GROUP = 32  # bytes of symbols that are packed at a time. A call may also read or write as many of the packed ones.
TILE = 64  # words that are compared at a time. With a byte of each, they fill the widest register.


@intrinsic
def clear(target: NDArray[np.integer], at: int, count: int) -> None:
    """Set target[at : at + count] to 0, as if `target` had one axis."""
    raise NotImplementedError


@intrinsic
def copy(target: NDArray[Item], at: int, source: NDArray[Item], start: int, count: int) -> None:
    """Copy source[start : start + count] to target[at : at + count], as if each had one axis. The two may overlap."""
    raise NotImplementedError


@intrinsic
def transpose_block(source: NDArray[Item], target: NDArray[Item], row: int, column: int) -> None:
    """Copy source[row:, column:].T to target[column:, row:], on a square of side BLOCK."""
    raise NotImplementedError


@intrinsic
def unpack_group(symbols: Symbols, at: int, packed: Bytes, start: int, bits: int) -> None:
    """Fill a group from symbols[at] on with the numbers of so many bits that begin at packed[start], high bit first.

    The group is four integers of 64 bits, and each gets its share of the packed bits. That is split between its two
    halves, then each half is split in the same way, and so on down to the symbols.
    """
    raise NotImplementedError


@intrinsic
def pack_group(packed: Bytes, start: int, symbols: Symbols, at: int, bits: int) -> None:
    """Undo `unpack_group`. Symbols of two bytes must have more than 8 bits."""
    raise NotImplementedError


@intrinsic
def store_distances(counts: Symbols, at: int, word: Symbols, tile: Symbols) -> None:
    """Set counts[at + i] to the Hamming distance from the word to tile[:, i], for i < TILE.

    A tile is an array [item, word]. An item of 64 bits holds 64 binary symbols, and any other item holds one symbol.
    """
    raise NotImplementedError


@intrinsic
def lower_to_distances(counts: Symbols, first: int, word: Symbols, tile: Symbols) -> None:
    """Lower counts[i] to the distance from the word to tile[:, i] if that is less, for `first` <= i < TILE."""
    raise NotImplementedError


@intrinsic
def add_differing_bits(counts: Bytes, at: int, data: Bytes, start: int, value: int, mask: int) -> None:
    """Add to counts[at + i] the number of bits of the mask in which data[start + i] is not the value, for i < TILE."""
    raise NotImplementedError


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
        while bits and at + lowest_bit(bits) < length:
            positions[unsigned(count)] = at + lowest_bit(bits)
            count += 1
            bits &= bits - 1  # clears the lowest bit
        at += LANES
    return count


@intrinsic
def _zero_bits(values: Symbols, at: int) -> int:
    """Return an integer whose bit i, for i < LANES, says that values[at + i] is 0. It works in any field."""
    raise NotImplementedError


@intrinsic
def lowest_bit(bits: int) -> int:
    """Return the index of the lowest bit that is set."""
    raise NotImplementedError
